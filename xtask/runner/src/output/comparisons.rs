//! The report's tables of figures beside references, and of winners by file.

use std::collections::BTreeMap;

use super::markdown::table;
use super::parts::contests;
use crate::Outcome;
use crate::protocol::Metric;

/// A row for each point that a reference covers, and a column for each method and source of figures.
pub(super) fn reference_rows(outcome: &Outcome<'_>) -> Vec<Vec<String>> {
    let experiment = outcome.experiment;
    let (mut places, mut columns, mut figures) = (Vec::new(), Vec::new(), BTreeMap::new());
    fn index_in<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
        list.iter().position(|listed| *listed == item).unwrap_or_else(|| {
            list.push(item);
            list.len() - 1
        })
    }
    let mut labels = Vec::new();
    for reference in &experiment.references {
        for entry in &reference.entries {
            let cell = &experiment.cells[entry.cell];
            let row = index_in(
                &mut places,
                (experiment.scenario_of(cell), reference.metric, &entry.point),
            );
            let (label, measured) =
                (&cell.label, outcome.whole[entry.cell].value(reference.metric));
            let rank = index_in(&mut labels, label);
            figures.insert(
                (row, index_in(&mut columns, (rank, label.clone()))),
                format!("{measured:.3}"),
            );
            let column = index_in(&mut columns, (rank, format!("{label}, {}", reference.name)));
            figures.insert((row, column), entry.value.number().unwrap_or_default().to_string());
        }
    }
    let mut order: Vec<usize> = (0..columns.len()).collect();
    order.sort_by_key(|&column| columns[column].0);
    let names =
        ["scenario", "metric"].into_iter().chain(experiment.sweep.names()).map(String::from);
    let mut rows =
        vec![names.chain(order.iter().map(|&column| columns[column].1.clone())).collect()];
    for (row, (scenario, metric, point)) in places.into_iter().enumerate() {
        let shown = order.iter().map(|&column| figures.remove(&(row, column)).unwrap_or_default());
        rows.push(
            [scenario.into(), metric.name().into()]
                .into_iter()
                .chain(experiment.sweep.cells(point))
                .chain(shown)
                .collect(),
        );
    }
    rows
}

/// The method with the largest AUC on each file, at each point of the sweep.
pub(super) fn winner_blocks(outcome: &Outcome<'_>, scenario: &str) -> Vec<String> {
    let contests = contests(outcome, scenario, Metric::Auc);
    let Some(first) = contests.first() else { return Vec::new() };
    let row = |name: String, cell: &dyn Fn(usize) -> String| {
        [name].into_iter().chain((0..contests.len()).map(cell)).collect()
    };
    let mut rows: Vec<Vec<String>> = vec![row("file".into(), &|at| {
        Some(outcome.experiment.sweep.describe(&contests[at].point))
            .filter(|name| !name.is_empty())
            .unwrap_or("winner".into())
    })];
    for (index, file) in first.files.iter().enumerate() {
        rows.push(row(file.clone(), &|at| contests[at].winners(index).join(" = ")));
    }
    for label in first.labels() {
        let wins = |at: usize| {
            (0..first.files.len())
                .filter(|&file| contests[at].winners(file).contains(&label))
                .count()
        };
        rows.push(row(format!("wins of {label}"), &|at| wins(at).to_string()));
    }
    vec!["The largest area on each file; a tie counts for each. The areas are in [by-file.csv](by-file.csv).".into(), table(&rows)]
}

/// The times, or else the rows, of the changes that each method found in whole files.
pub(super) fn change_blocks(outcome: &Outcome<'_>, scenario: &str) -> Vec<String> {
    let mut rows = vec![["method", "file", "changes"].map(String::from).to_vec()];
    for (index, cell) in outcome.experiment.cells_in(scenario) {
        let name = format!("{} {}", cell.label, outcome.experiment.sweep.describe(&cell.point));
        for in_file in outcome.whole[index].found.chunk_by(|a, b| a.file == b.file) {
            let places = in_file.iter().map(|found| {
                if found.time.is_empty() {
                    found.change.index.to_string()
                } else {
                    found.time.clone()
                }
            });
            rows.push(vec![
                name.clone(),
                in_file[0].file.clone(),
                places.collect::<Vec<_>>().join(", "),
            ]);
        }
    }
    // With labels there are figures to read, and changes.csv has the rest.
    let is_survey = outcome.experiment.protocol.metrics() == [Metric::Changes];
    if is_survey && rows.len() > 1 { vec![table(&rows)] } else { Vec::new() }
}
