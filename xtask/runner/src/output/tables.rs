//! The CSV files.

use super::File;
use crate::claims::Verdict;
use crate::experiment::Cell;
use crate::measure::{CurveKind, Figures, Metric};
use crate::{Experiment, Outcome};

/// Swept variables get columns beside these, and so cannot take their names.
pub(crate) const RESERVED_COLUMNS: [&str; 11] = [
    "scenario",
    "method",
    "metric",
    "value",
    "std_error",
    "threshold",
    "false_positive_rate",
    "true_positive_rate",
    "false_alarms_per_1000",
    "mean_delay",
    "relative_delay",
];

pub(crate) fn csv_files(outcome: &Outcome<'_>) -> Vec<File> {
    let experiment = outcome.experiment;
    let mut files = Vec::new();
    let sizes = [("", &outcome.figures), ("-ci", &outcome.ci_figures)];
    for ((suffix, figures), verdicts) in sizes.into_iter().zip(outcome.verdicts()) {
        if !figures.is_empty() {
            files.push((format!("summary{suffix}.csv"), summary(experiment, figures)));
        }
        if !verdicts.is_empty() {
            files.push((format!("claims{suffix}.csv"), claims(&verdicts)));
        }
    }
    if outcome.is_whole() {
        files.extend(
            CurveKind::ALL.map(|kind| (format!("{}.csv", kind.file_stem()), curves(outcome, kind))),
        );
    }
    files
}

fn summary(experiment: &Experiment, figures: &[Figures]) -> String {
    let rows = experiment.cells.iter().zip(figures).flat_map(|(cell, figures)| {
        let row = move |(metric, figure): (Metric, &cpd_eval::Estimate)| {
            (cell, vec![metric.name().into(), number(figure.value), optional(figure.std_error)])
        };
        Metric::ALL.into_iter().zip(figures).map(row)
    });
    by_cell(experiment, &["metric", "value", "std_error"], rows)
}

fn curves(outcome: &Outcome<'_>, kind: CurveKind) -> String {
    let rows = outcome.experiment.cells.iter().zip(&outcome.curves).flat_map(|(cell, curves)| {
        curves[kind as usize].points().iter().map(move |point| {
            let threshold =
                point.threshold.map(|threshold| format!("{threshold:.6e}")).unwrap_or_default();
            (cell, vec![number(point.x), number(point.y), optional(point.std_error), threshold])
        })
    });
    let [x, y] = kind.axes();
    by_cell(outcome.experiment, &[x, y, "std_error", "threshold"], rows)
}

fn claims(verdicts: &[Verdict<'_>]) -> String {
    let header = [
        "claim",
        "source",
        "verdict",
        "left",
        "left_value",
        "relation",
        "right",
        "right_value",
        "allowance",
        "passes",
    ];
    let rows = verdicts.iter().flat_map(|verdict| {
        verdict.findings.iter().map(|finding| {
            vec![
                text(&verdict.claim.says),
                text(&verdict.claim.source),
                verdict.status().into(),
                text(&finding.left),
                number(finding.left_value),
                finding.relation.into(),
                text(&finding.right),
                number(finding.right_value),
                optional(Some(finding.allowance).filter(|allowance| !allowance.is_nan())),
                finding.passes.to_string(),
            ]
        })
    });
    write(&header, rows)
}

/// A table whose rows start with a cell's scenario and method, and end with its swept values.
fn by_cell<'a>(
    experiment: &Experiment,
    columns: &[&str],
    rows: impl Iterator<Item = (&'a Cell, Vec<String>)>,
) -> String {
    let header = [&["scenario", "method"], columns, &experiment.sweep.names()].concat();
    let row = |(cell, own): (&Cell, Vec<String>)| {
        let names = [experiment.scenario_of(cell), &cell.detector.label].map(text);
        let swept = experiment.sweep.cells(&cell.point);
        names.into_iter().chain(own).chain(swept.iter().map(|value| text(value))).collect()
    };
    write(&header, rows.map(row))
}

fn write(header: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in [header.iter().map(|&name| name.into()).collect()].into_iter().chain(rows) {
        writer.write_record(row).expect("every row is as long as the header");
    }
    String::from_utf8_lossy(&writer.into_inner().expect("writing to memory cannot fail"))
        .into_owned()
}

/// Six decimals at most.
fn number(value: f64) -> String {
    ((value * 1e6).round() / 1e6 + 0.0).to_string()
}

fn optional(value: Option<f64>) -> String {
    value.map(number).unwrap_or_default()
}

/// An apostrophe goes before text that a spreadsheet would run as a formula.
fn text(text: &str) -> String {
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    if is_formula { format!("'{text}") } else { text.into() }
}
