//! The outcome in words and tables: as a Markdown page, and for a terminal.

use std::collections::BTreeSet;

use super::comparisons::{change_blocks, reference_rows, winner_blocks};
use super::markdown::{escape, table};
use super::plots::Plot;
use crate::Outcome;
use crate::claims::Verdict;
use crate::protocol::{Metric, Protocol};

pub(crate) fn terminal(outcome: &Outcome<'_>) -> String {
    let mut lines = vec![outcome.experiment.title.clone()];
    for scenario in outcome.experiment.scenarios() {
        let origin = origin(outcome, scenario).replace(char::is_control, " ");
        lines.extend([String::new(), format!("{scenario}. {origin}"), String::new()]);
        lines.extend(cpd_plot::aligned(&figure_rows(outcome, scenario)));
    }
    for (heading, verdicts) in
        ["Claims", "Claims at the size for CI"].into_iter().zip(outcome.verdicts())
    {
        if !verdicts.is_empty() {
            lines.extend([String::new(), heading.into()]);
            lines.extend(
                verdicts
                    .iter()
                    .map(|verdict| format!("  {:13}  {}", verdict.status(), verdict.claim.says)),
            );
        }
    }
    lines.join("\n") + "\n"
}

pub(super) fn markdown(outcome: &Outcome<'_>, plots: &[Plot<'_>]) -> String {
    let experiment = outcome.experiment;
    let mut blocks = vec![format!("# {}", escape(&experiment.title))];
    blocks.extend(experiment.description.split("\n\n").map(escape));
    let runs = match experiment.protocol {
        Protocol::Whole(_) | Protocol::Incidents(_) => String::new(),
        _ => format!(
            ": {} runs from seed {}. Figures are ± one standard error",
            experiment.runs, experiment.seed
        ),
    };
    let (name, method) = (escape(&experiment.name), explain(experiment));
    blocks.push(format!("Written by the runner from {name}.toml{runs}. {method}"));

    let pictures = |scenario: &str| {
        let shown = plots.iter().filter(|plot| plot.scenario == scenario);
        shown.map(|plot| format!("![{}]({})", escape(&plot.title), plot.file)).collect::<Vec<_>>()
    };
    blocks.extend(pictures(""));

    let [claims, ci_claims] = outcome.verdicts();
    if !claims.is_empty() {
        blocks.extend(["## Claims".into(), claim_table(&claims)]);
        blocks.push("Every comparison is in [claims.csv](claims.csv).".into());
    }
    if let (Some(runs), false) = (experiment.ci_runs, ci_claims.is_empty()) {
        blocks.extend([
            format!("## Claims on the first {runs} runs, for CI"),
            claim_table(&ci_claims),
        ]);
    }
    if !experiment.references.is_empty() {
        blocks.push("## Beside the references".into());
        let notes = experiment
            .references
            .iter()
            .map(|reference| format!("- {}: {}", escape(&reference.name), escape(&reference.note)));
        blocks.extend([notes.collect::<Vec<_>>().join("\n"), table(&reference_rows(outcome))]);
    }
    for scenario in experiment.scenarios() {
        blocks.extend([format!("## {}", escape(scenario)), escape(&origin(outcome, scenario))]);
        blocks.push(table(&figure_rows(outcome, scenario)));
        let published = experiment.published.iter().filter(|figures| figures.scenario == scenario);
        blocks.extend(published.flat_map(|figures| [escape(&figures.note), table(&figures.rows)]));
        blocks.extend(winner_blocks(outcome, scenario));
        blocks.extend(change_blocks(outcome, scenario));
        blocks.extend(pictures(scenario));
    }
    blocks.retain(|block| !block.is_empty());
    blocks.join("\n\n") + "\n"
}

fn explain(experiment: &crate::Experiment) -> String {
    match &experiment.protocol {
        Protocol::Whole(whole) => format!(
            "{} `changes` counts those found in all files. Their details are in [changes.csv](changes.csv), and each \
             file's figures in [by-file.csv](by-file.csv).",
            whole.tolerance.map_or("The series have no labels.".into(), |tolerance| format!(
                "A labelled change counts as found within {tolerance} rows. Scores are means over the files, ± one standard error."
            ))
        ),
        Protocol::Changes(changes) => {
            let meanings = changes.metrics.iter().filter_map(|metric| match metric {
                Metric::FalseAlarms => Some(" `false_alarms` is the share of change-free series with any change."),
                Metric::Exact => Some(" `exact` is the share of runs with every change found as expected, and nothing else."),
                Metric::Intervals => Some(" `intervals` is the share of true changes inside the interval of the nearest found one."),
                Metric::Delay => Some(" `delay` is the rows from a found change to its report."),
                _ => None,
            });
            let within = changes.tolerance.map_or("its scenario's tolerance".into(), |rows| {
                format!("{rows} rows, unless its scenario says otherwise")
            });
            format!(
                "A change counts as found within {within}. Each figure is a mean over the runs.{}",
                meanings.collect::<String>()
            )
        }
        Protocol::Alarms(alarms) => {
            let meanings = alarms.metrics.iter().map(|metric| match metric {
                Metric::RunLength => " `run_length` is the change-free samples for each false alarm.",
                Metric::Delay => " `delay` is the samples from the change up to its alarm, or to the end if there is none, in runs with no earlier alarm.",
                Metric::Recall => " `recall` is the share of those runs with an alarm.",
                Metric::Exact => " `exact` is the share of runs with one alarm, after the change and naming the column expected.",
                Metric::FalseAlarms => " `false_alarms` is the share of change-free twins with any alarm of a change.",
                Metric::InTime => " `in_time` is the share of runs with an alarm by their deadline, and at most two after the change.",
                _ => " `warnings` is the number in a twin.",
            });
            let runs = if alarms.reuse == 1 { "run".into() } else { format!("{} runs", alarms.reuse) };
            let learning = match experiment.sources.iter().all(|source| source.deadline().is_some()) {
                true => "A monitor trains on the first third of each series".into(),
                false => format!("A monitor learns from a new change-free reference for every {runs}"),
            };
            format!("{learning}.{}", meanings.collect::<String>())
        }
        Protocol::Incidents(incidents) => {
            let meanings = incidents.metrics.iter().map(|metric| match metric {
                Metric::Nab => " `nab` is the standard score of the Numenta Anomaly Benchmark.",
                Metric::Missed => " `missed` counts the windows with no alarm in time.",
                Metric::Delay => " `delay` is the mean of the rows from a window's start to its alarm; a miss counts as all that were allowed.",
                _ => " `other_alarms` counts those outside the windows.",
            });
            let deadline = incidents.deadline.map_or(String::new(), |rows| format!(" An alarm is in time within {rows} rows."));
            format!("Warnings count as alarms.{deadline}{} Each file's figures are in [by-file.csv](by-file.csv).", meanings.collect::<String>())
        }
        Protocol::Stream(stream) => format!(
            "Each run has a change-free twin. The paper's curves are averaged {}.\n\n\
             - `auc_pooled` uses one threshold for all runs, on the {} samples from the change on. Chance is 0.5.\n\
             - `auc_paper` gives each run its own curve, as Nikovski and Jain do. Pure noise scores 0.83, so read it \
             beside `auc_paper_no_change`, the same figure on the twins.",
            if stream.by_threshold { "by threshold" } else { "vertically" },
            stream.horizon
        ),
        Protocol::Peaks(peaks) => format!(
            "The alarms are the onsets of the peaks of a score, at least {} rows apart, and one within {} rows of a change is \
             right. `auc` is the area under the share of changes found against the share of alarms that are wrong. Chance is \
             not 0.5.",
            peaks.separation, peaks.tolerance
        ),
        Protocol::Pairs(pairs) => format!(
            "In each run, {} pairs of windows with a change and as many without make a ROC curve, for each file \
             if there are files. `auc` is the mean area under those curves, and chance is 0.5.{}",
            pairs.pairs,
            pairs.alpha.map_or(String::new(), |alpha| format!(
                " `false_rejections` is the share of change-free pairs with a p-value of at most {alpha}."
            ))
        ),
    }
}

/// Whether a scenario is simulated or what was read for it, and its author's note.
fn origin(outcome: &Outcome<'_>, scenario: &str) -> String {
    let sources = || {
        outcome
            .experiment
            .sources
            .iter()
            .zip(&outcome.accounts)
            .filter(|pair| pair.0.name == scenario)
    };
    let accounts = sources()
        .map(|(source, account)| if source.is_simulated() { "Simulated." } else { account });
    let notes = sources().map(|(source, _)| source.note.as_str());
    let tolerance = match &outcome.experiment.protocol {
        Protocol::Changes(changes) if changes.tolerance.is_none() => tolerance(outcome, scenario),
        _ => String::new(),
    };
    let mut parts: Vec<&str> = Vec::new();
    for part in accounts.chain(notes).chain([tolerance.as_str()]) {
        if !part.is_empty() && !parts.contains(&part) {
            parts.push(part);
        }
    }
    parts.join(" ")
}

/// A sentence on a scenario's own tolerance, which a sweep may give several values.
fn tolerance(outcome: &Outcome<'_>, scenario: &str) -> String {
    let sources = outcome.experiment.sources.iter().filter(|source| source.name == scenario);
    let distinct = BTreeSet::from_iter(sources.filter_map(|source| source.expected.tolerance));
    let rows: Vec<String> = distinct.iter().map(usize::to_string).collect();
    format!("Tolerance in rows: {}.", rows.join(" or "))
}

/// A header, and a row for each cell, in the order of the sweep.
fn figure_rows(outcome: &Outcome<'_>, scenario: &str) -> Vec<Vec<String>> {
    let experiment = outcome.experiment;
    let figures = if outcome.is_whole() { &outcome.whole } else { &outcome.small };
    let (used, metrics) = (experiment.variables_in(scenario), experiment.protocol.metrics());
    let row = |swept: Vec<String>, method: &str, figures: Vec<String>| {
        let swept = swept.into_iter().zip(&used).filter_map(|(cell, &used)| used.then_some(cell));
        swept.chain([method.into()]).chain(figures).collect()
    };
    let names = experiment.sweep.names().into_iter().map(Into::into).collect();
    let mut rows =
        vec![row(names, "method", metrics.iter().map(|metric| metric.name().into()).collect())];

    let mut cells: Vec<_> = experiment.cells_in(scenario).collect();
    cells.sort_by_key(|(_, cell)| {
        cell.point.iter().map(|index| index.unwrap_or(usize::MAX)).collect::<Vec<_>>()
    });
    for (index, cell) in cells {
        let shown = metrics.iter().map(|&metric| {
            match figures[index].figure(metric).map(|figure| (figure.value, figure.std_error)) {
                Some((value, Some(error))) => format!("{value:.3} ± {error:.3}"),
                Some((value, None)) if value.fract() == 0.0 => value.to_string(),
                Some((value, None)) => format!("{value:.3}"),
                None => "none".into(),
            }
        });
        rows.push(row(experiment.sweep.cells(&cell.point), &cell.label, shown.collect()));
    }
    rows
}

fn claim_table(verdicts: &[Verdict<'_>]) -> String {
    let header =
        ["Verdict", "Claim", "Source", "Comparisons passed", "Worst comparison"].map(String::from);
    let row = |verdict: &Verdict<'_>| {
        let passed = format!("{} of {}", verdict.passed(), verdict.findings.len());
        vec![
            verdict.status().into(),
            verdict.claim.says.clone(),
            verdict.claim.source.clone(),
            passed,
            verdict.worst(),
        ]
    };
    table(&[header.to_vec()].into_iter().chain(verdicts.iter().map(row)).collect::<Vec<_>>())
}
