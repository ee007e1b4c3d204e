//! The CSV files.

use cpd_plot::inert as text;

use super::{File, parts};
use crate::claims::Verdict;
use crate::experiment::Cell;
use crate::protocol::{CurveKind, Measured, Metric, Protocol};
use crate::sweep::Point;
use crate::{Experiment, Outcome};

/// Swept variables get columns beside these, and so cannot take their names.
pub(crate) const RESERVED_COLUMNS: [&str; 21] = [
    "reported_at",
    "kinds",
    "index",
    "time",
    "involved",
    "statistic",
    "p_value",
    "file",
    "reference",
    "reference_value",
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
    let sizes = [("", &outcome.whole), ("-ci", &outcome.small)];
    for ((suffix, figures), verdicts) in sizes.into_iter().zip(outcome.verdicts()) {
        if !figures.is_empty() {
            files.push((format!("summary{suffix}.csv"), summary(experiment, figures)));
        }
        if !verdicts.is_empty() {
            files.push((format!("claims{suffix}.csv"), claims(&verdicts)));
        }
    }
    if !outcome.is_whole() {
        return files;
    }
    for (slot, &kind) in experiment.protocol.curve_kinds().iter().enumerate() {
        files.push((format!("{}.csv", kind.file_stem()), curves(outcome, slot, kind)));
    }
    if !experiment.references.is_empty() {
        files.push(("references.csv".into(), references(outcome)));
    }
    if let Protocol::Whole(_) = experiment.protocol {
        files.extend([
            ("changes.csv".into(), changes(outcome)),
            ("by-file.csv".into(), by_file(outcome)),
        ]);
    } else if let Protocol::Incidents(_) = experiment.protocol {
        files.push(("by-file.csv".into(), by_file(outcome)));
    } else if outcome.parts.iter().any(|parts| !parts.is_empty()) {
        files.extend([
            ("by-file.csv".into(), by_file(outcome)),
            ("winners.csv".into(), winners(outcome)),
        ]);
    }
    files
}

fn summary(experiment: &Experiment, measured: &[Measured]) -> String {
    let rows = experiment.cells.iter().zip(measured).flat_map(|(cell, measured)| {
        experiment.protocol.metrics().iter().map(move |&metric| {
            let error = measured.figure(metric).and_then(|figure| figure.std_error);
            (cell, vec![metric.name().into(), number(measured.value(metric)), optional(error)])
        })
    });
    by_cell(experiment, &["metric", "value", "std_error"], rows)
}

fn references(outcome: &Outcome<'_>) -> String {
    let experiment = outcome.experiment;
    let rows = experiment.references.iter().flat_map(|reference| {
        reference.entries.iter().map(move |entry| {
            let measured = outcome.whole[entry.cell].value(reference.metric);
            let figures = vec![
                reference.metric.name().into(),
                number(measured),
                text(&reference.name),
                optional(entry.value.number().ok()),
            ];
            let cell = &experiment.cells[entry.cell];
            (experiment.scenario_of(cell), cell.label.clone(), figures, &entry.point)
        })
    });
    by_point(experiment, &["metric", "value", "reference", "reference_value"], rows)
}

fn changes(outcome: &Outcome<'_>) -> String {
    let rows = outcome.experiment.cells.iter().zip(&outcome.whole).flat_map(|(cell, measured)| {
        measured.found.iter().map(move |found| {
            let (change, involved) = (&found.change, text(&found.columns.join(", ")));
            let p_value =
                change.p_value.map(|p_value| format!("{p_value:.2e}")).unwrap_or_default();
            (
                cell,
                vec![
                    text(&found.file),
                    change.index.to_string(),
                    text(&found.time),
                    involved,
                    change.kinds.iter().map(|kind| kind.name()).collect::<Vec<_>>().join(", "),
                    optional(change.statistic),
                    p_value,
                    change.reported_at.map(|row| row.to_string()).unwrap_or_default(),
                ],
            )
        })
    });
    by_cell(
        outcome.experiment,
        &["file", "index", "time", "involved", "kinds", "statistic", "p_value", "reported_at"],
        rows,
    )
}

fn by_file(outcome: &Outcome<'_>) -> String {
    let rows = outcome.experiment.cells.iter().zip(&outcome.whole).flat_map(|(cell, measured)| {
        measured.by_part.iter().flat_map(move |(metric, figures)| {
            outcome.parts[cell.source].iter().zip(figures).map(move |(file, figure)| {
                (
                    cell,
                    vec![
                        text(file),
                        metric.name().into(),
                        number(figure.value),
                        optional(figure.std_error),
                    ],
                )
            })
        })
    });
    by_cell(outcome.experiment, &["file", "metric", "value", "std_error"], rows)
}

/// A row for each method that has the largest AUC on a file.
fn winners(outcome: &Outcome<'_>) -> String {
    let scenarios = outcome.experiment.scenarios();
    let contests: Vec<_> =
        scenarios.iter().map(|scenario| parts::contests(outcome, scenario, Metric::Auc)).collect();
    let mut rows = Vec::new();
    for (&scenario, contests) in scenarios.iter().zip(&contests) {
        for contest in contests {
            for (index, file) in contest.files.iter().enumerate() {
                let row = |label: &str| (scenario, label.into(), vec![text(file)], &contest.point);
                rows.extend(contest.winners(index).into_iter().map(row));
            }
        }
    }
    by_point(outcome.experiment, &["file"], rows.into_iter())
}

fn curves(outcome: &Outcome<'_>, slot: usize, kind: CurveKind) -> String {
    let rows = outcome.experiment.cells.iter().zip(&outcome.whole).flat_map(|(cell, measured)| {
        measured.curves[slot].points().iter().map(move |point| {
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

fn by_cell<'a>(
    experiment: &'a Experiment,
    columns: &[&str],
    rows: impl Iterator<Item = (&'a Cell, Vec<String>)>,
) -> String {
    let rows = rows.map(|(cell, fields)| {
        (experiment.scenario_of(cell), cell.label.clone(), fields, &cell.point)
    });
    by_point(experiment, columns, rows)
}

/// A table whose rows start with a scenario and a method, and end with the swept values.
fn by_point<'a>(
    experiment: &Experiment,
    columns: &[&str],
    rows: impl Iterator<Item = (&'a str, String, Vec<String>, &'a Point)>,
) -> String {
    let header = [&["scenario", "method"], columns, &experiment.sweep.names()].concat();
    let row = |(scenario, method, fields, point): (&str, String, Vec<String>, &Point)| {
        let swept = experiment.sweep.cells(point);
        [scenario, &method]
            .map(text)
            .into_iter()
            .chain(fields)
            .chain(swept.iter().map(|value| text(value)))
            .collect()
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

/// Six decimals at most, and nothing for NaN.
fn number(value: f64) -> String {
    if value.is_nan() { String::new() } else { ((value * 1e6).round() / 1e6 + 0.0).to_string() }
}

fn optional(value: Option<f64>) -> String {
    value.map(number).unwrap_or_default()
}
