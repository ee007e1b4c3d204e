//! A penalty path as a table, as a record and as a plot.

use cpd_core::{PathStep, PenaltyPath};
use serde::Serialize;

use crate::grid::{Grid, Line, Row, WIDTH, Weight};
use crate::text::counted;
use crate::{Error, Figure, Panel};

/// A row of the table names so many changes.
const NAMED: usize = 8;

/// A path, and the time of each row as its source spells it.
#[derive(Clone, Copy)]
pub struct PathFindings<'a> {
    /// The path.
    pub path: &'a PenaltyPath,
    /// By index.
    pub time: &'a dyn Fn(usize) -> Option<String>,
}

impl std::fmt::Debug for PathFindings<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.path.fmt(f)
    }
}

/// A path in JSON, for the command and for Python.
#[derive(Debug, Serialize)]
pub struct PathRecord {
    /// The penalty that pelt takes unless it is given one.
    pub default_penalty: f64,
    /// By rising penalty.
    pub segmentations: Vec<PathStepRecord>,
}

/// One segmentation on a path.
#[derive(Debug, Default, Serialize)]
pub struct PathStepRecord {
    /// The number of changes.
    pub changes: usize,
    /// Without penalties.
    pub cost: f64,
    /// The lowest penalty at which it is the best.
    pub penalty_low: f64,
    /// The highest.
    pub penalty_high: f64,
    /// The first row of each new regime.
    pub indices: Vec<usize>,
    /// The times of those rows, if they have any.
    pub times: Option<Vec<String>>,
}

impl PathFindings<'_> {
    /// All of it.
    pub fn to_record(&self) -> PathRecord {
        let record = |step: &PathStep| PathStepRecord {
            changes: step.indices.len(),
            cost: step.cost,
            penalty_low: *step.penalties.start(),
            penalty_high: *step.penalties.end(),
            indices: step.indices.clone(),
            times: (self.time)(0)
                .and_then(|_| step.indices.iter().map(|&index| (self.time)(index)).collect()),
        };
        PathRecord {
            default_penalty: self.path.default_penalty,
            segmentations: self.path.segmentations.iter().map(record).collect(),
        }
    }

    /// From the fewest changes to the most. Each row names the changes that the one above lacks.
    pub fn to_lines(&self, title: &str) -> Vec<Line> {
        let (steps, default) = (&self.path.segmentations, self.path.at(self.path.default_penalty));
        let row = |(place, step): (usize, &PathStep)| {
            let above = steps.get(place + 1).map_or(&[][..], |above| &above.indices);
            let is_default = default == Some(step);
            let cells = [
                format!("{}{}", step.indices.len(), if is_default { " (default)" } else { "" }),
                figure(step.cost),
                format!("{} to {}", figure(*step.penalties.start()), figure(*step.penalties.end())),
                self.lacking(&step.indices, above),
                self.lacking(above, &step.indices),
            ];
            Row { is_strong: is_default, ..Row::new(cells) }
        };
        let rows = steps.iter().enumerate().rev().map(row).collect();
        let grid = Grid::new(&["changes", "cost", "best at penalties", "adds", "drops"], rows);
        let heading = format!("{title}: {} on the path", counted(steps.len(), "segmentation"));
        Line::wrapped(&heading, Weight::Plain).chain(grid.to_lines(WIDTH, &[])).collect()
    }

    /// The places of the changes that are not among the `others`.
    fn lacking(&self, indices: &[usize], others: &[usize]) -> String {
        let lacking: Vec<usize> =
            indices.iter().copied().filter(|index| others.binary_search(index).is_err()).collect();
        let place = |&index: &usize| (self.time)(index).unwrap_or_else(|| index.to_string());
        let named = lacking.iter().take(NAMED).map(place).collect::<Vec<_>>().join(", ");
        match lacking.len().saturating_sub(NAMED) {
            0 => named,
            more => format!("{named} and {more} more"),
        }
    }
}

fn figure(value: f64) -> String {
    match value.abs() {
        0.0 | 0.1..1e12 => format!("{value:.2}"),
        _ => format!("{value:.3e}"),
    }
}

/// Each path's cost against its number of changes, under its title.
///
/// # Errors
/// As [`Figure::to_svg`].
pub fn path_svg<'a>(
    paths: impl IntoIterator<Item = (&'a str, &'a PenaltyPath)>,
) -> Result<String, Error> {
    let point = |step: &PathStep| (step.indices.len() as f64, step.cost);
    let panel = |(title, path): (&str, &PenaltyPath)| {
        let panel =
            Panel::new(title).line("best segmentations", path.segmentations.iter().map(point));
        path.at(path.default_penalty)
            .into_iter()
            .fold(panel, |panel, step| panel.line("at the default penalty", [point(step)]))
    };
    let figure = Figure::new(
        "The penalty path: look for the elbow, after which changes save little",
        "changes",
        "cost",
    );
    paths
        .into_iter()
        .map(panel)
        .fold(Figure { counts_x: true, ..figure.separate_scales() }, Figure::panel)
        .to_svg()
}
