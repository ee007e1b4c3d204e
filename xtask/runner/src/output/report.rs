//! The outcome in words and tables: as a Markdown page, and for a terminal.

use super::plots::Plot;
use crate::Outcome;
use crate::claims::Verdict;
use crate::measure::Metric;

pub(crate) fn terminal(outcome: &Outcome<'_>) -> String {
    let mut lines = vec![outcome.experiment.title.clone()];
    for scenario in outcome.experiment.scenarios() {
        let origin = origin(outcome, scenario).replace(char::is_control, " ");
        lines.extend([String::new(), format!("{scenario}. {origin}"), String::new()]);
        let rows = figure_rows(outcome, scenario);
        let width =
            |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        let widths: Vec<usize> = (0..rows[0].len()).map(|column| width(column).min(200)).collect();
        for row in &rows {
            let cells: Vec<_> =
                row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}")).collect();
            lines.push(cells.join("  ").trim_end().into());
        }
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
    blocks.push(format!(
        "Written by the runner from {}.toml: {} runs and as many change-free twins, from seed {}. \
         Figures are ± one standard error. The paper's curves are averaged {}.",
        escape(&experiment.name),
        experiment.runs,
        experiment.seed,
        if experiment.protocol.by_threshold { "by threshold" } else { "vertically" },
    ));
    blocks.push(format!(
        "- `auc_pooled` uses one threshold for all runs, on the {} samples from the change on. Chance is 0.5.\n\
         - `auc_paper` gives each run its own curve, as Nikovski and Jain do. Pure noise scores 0.83, so read it \
         beside `auc_paper_no_change`, the same figure on the twins.",
        experiment.protocol.horizon
    ));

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
    for scenario in experiment.scenarios() {
        blocks.extend([format!("## {}", escape(scenario)), escape(&origin(outcome, scenario))]);
        blocks.push(table(&figure_rows(outcome, scenario)));
        let own = plots.iter().filter(|plot| plot.scenario == scenario);
        blocks.extend(own.map(|plot| format!("![{}]({})", escape(&plot.title), plot.file)));
    }
    blocks.retain(|block| !block.is_empty());
    blocks.join("\n\n") + "\n"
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
    let mut parts: Vec<&str> = Vec::new();
    for part in accounts.chain(sources().map(|(source, _)| source.note.as_str())) {
        if !part.is_empty() && !parts.contains(&part) {
            parts.push(part);
        }
    }
    parts.join(" ")
}

/// A header, and a row for each cell, in the order of the sweep.
fn figure_rows(outcome: &Outcome<'_>, scenario: &str) -> Vec<Vec<String>> {
    let experiment = outcome.experiment;
    let figures = if outcome.is_whole() { &outcome.figures } else { &outcome.ci_figures };
    let used = experiment.variables_in(scenario);
    let row = |swept: Vec<String>, method: &str, figures: [String; 3]| {
        let swept = swept.into_iter().zip(&used).filter_map(|(cell, &used)| used.then_some(cell));
        swept.chain([method.into()]).chain(figures).collect()
    };
    let names = experiment.sweep.names().into_iter().map(Into::into).collect();
    let mut rows = vec![row(names, "method", Metric::ALL.map(|metric| metric.name().into()))];

    let mut cells: Vec<_> = experiment.cells_in(scenario).collect();
    cells.sort_by_key(|(_, cell)| {
        cell.point.iter().map(|index| index.unwrap_or(usize::MAX)).collect::<Vec<_>>()
    });
    for (index, cell) in cells {
        let shown = figures[index].map(|figure| match figure.std_error {
            Some(error) => format!("{:.3} ± {error:.3}", figure.value),
            None => format!("{:.3}", figure.value),
        });
        rows.push(row(experiment.sweep.cells(&cell.point), &cell.detector.label, shown));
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

fn table(rows: &[Vec<String>]) -> String {
    let line = |row: &Vec<String>| {
        format!("| {} |", row.iter().map(|cell| escape(cell)).collect::<Vec<_>>().join(" | "))
    };
    let mut lines: Vec<String> = rows.iter().map(line).collect();
    lines.insert(1, format!("|{}", "---|".repeat(rows[0].len())));
    lines.join("\n")
}

/// Text on one line, with a backslash before whatever Markdown would take for markup.
fn escape(text: &str) -> String {
    let words =
        text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty());
    let chars: Vec<char> = words.collect::<Vec<_>>().join(" ").chars().collect();
    let in_word = |at: usize| chars.get(at).is_some_and(|c| c.is_alphanumeric());
    let leading_digits = chars.iter().take_while(|c| c.is_ascii_digit()).count();
    let mut escaped = String::new();
    for (at, &c) in chars.iter().enumerate() {
        let is_markup = match c {
            '\\' | '`' | '*' | '[' | ']' | '<' | '>' | '|' | '&' | '#' | '~' | '$' => true,
            '_' => !(in_word(at.wrapping_sub(1)) && in_word(at + 1)),
            '-' | '+' => at == 0 && !in_word(1),
            '.' | ')' => at > 0 && at == leading_digits && !in_word(at + 1),
            _ => false,
        };
        escaped.extend(is_markup.then_some('\\').into_iter().chain([c]));
    }
    escaped
}
