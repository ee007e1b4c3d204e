//! Results file by file, for a source of several tables: the winners, and a chart.

use cpd_plot::Panel;

use crate::Outcome;
use crate::protocol::Metric;
use crate::sweep::{Point, agrees};

/// The methods' figures on each file, at one point of the sweep.
pub(super) struct Contest<'a> {
    pub(super) point: Point,
    pub(super) files: &'a [String],
    /// Each method's label, and its figure on each file.
    methods: Vec<(&'a str, Vec<f64>)>,
}

/// One for each point of the sweep; none unless the scenario is made of the same tables at all of them.
pub(super) fn contests<'a>(
    outcome: &'a Outcome<'_>,
    scenario: &'a str,
    metric: Metric,
) -> Vec<Contest<'a>> {
    let experiment = outcome.experiment;
    let mut lists =
        experiment.cells_in(scenario).map(|(_, cell)| outcome.parts[cell.source].as_slice());
    let Some(files) = lists.next().filter(|first| {
        outcome.whole[0].on_each_part(metric).is_some()
            && !first.is_empty()
            && lists.all(|list| list == *first)
    }) else {
        return Vec::new();
    };
    let contest = |point: Point| {
        let cells = experiment.cells_in(scenario).filter(|(_, cell)| agrees(&cell.point, &point));
        let values = |index: usize| {
            let figures = outcome.whole[index].on_each_part(metric).unwrap_or_default();
            figures.iter().map(|figure| figure.value).collect()
        };
        let methods = cells.map(|(index, cell)| (cell.label.as_str(), values(index))).collect();
        Contest { point, files, methods }
    };
    let sweep = &experiment.sweep;
    sweep
        .points(&sweep.origin(), &experiment.variables_in(scenario))
        .into_iter()
        .map(contest)
        .collect()
}

impl Contest<'_> {
    pub(super) fn labels(&self) -> impl Iterator<Item = &str> {
        self.methods.iter().map(|method| method.0)
    }

    /// The methods with the largest AUC on a file; more than one, in a tie.
    pub(super) fn winners(&self, file: usize) -> Vec<&str> {
        let best = self.methods.iter().map(|method| method.1[file]).fold(0.0, f64::max);
        self.methods
            .iter()
            .filter(|method| method.1[file] > best - 1e-9)
            .map(|method| method.0)
            .collect()
    }

    pub(super) fn panel(&self, title: &str) -> Panel {
        let dots =
            |values: &[f64]| values.iter().copied().zip((0..).map(f64::from)).collect::<Vec<_>>();
        self.methods
            .iter()
            .fold(Panel::new(title), |panel, (label, values)| panel.line(label, dots(values)))
    }
}
