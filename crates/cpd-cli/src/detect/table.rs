//! A series' changes as a table for the terminal.

use cpd_plot::{TextLine, printable};
use cpdkit::{Segmentation, Series};

use crate::output::{self, Style, styled};

pub(super) fn render(
    title: &str,
    summary: &str,
    table: Vec<TextLine>,
    series: &Series,
    found: &Segmentation,
) -> String {
    let is_long = title.chars().count() + summary.chars().count() + 2 > cpd_plot::TERMINAL_WIDTH;
    let lead =
        format!("{}:{}{}", printable(title), if is_long { "\n" } else { " " }, printable(summary));
    let picture =
        if output::is_terminal() { sparkline(series, found) + "\n" } else { String::new() };
    format!("{}\n{picture}{}", styled(Style::Bold, &lead), output::lines(table))
}

/// The means of the first column that changed, in red where any did, and blank where it has no value.
fn sparkline(series: &Series, found: &Segmentation) -> String {
    const BARS: [&str; 8] = ["▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"];
    let column =
        found.changes.iter().find_map(|change| change.columns.first().copied()).unwrap_or(0);
    let size = series.len().div_ceil(60).max(1);
    let mean = |start: usize| {
        let rows = (start..start + size).filter(|&row| !series.is_missing(row, column));
        let values: Vec<f64> = rows.filter_map(|row| Some(series.row(row)?[column])).collect();
        (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
    };
    let means: Vec<Option<f64>> = (0..series.len()).step_by(size).map(mean).collect();
    let (low, high) = means
        .iter()
        .flatten()
        .fold((f64::MAX, f64::MIN), |(low, high), &mean| (low.min(mean), high.max(mean)));
    let bar = |(at, mean): (usize, &Option<f64>)| {
        let Some(mean) = mean else { return " ".into() };
        let bar =
            BARS[(((mean - low) / (high - low).max(1e-9 * high.abs()) * 8.0) as usize).min(7)];
        let is_change =
            found.changes.iter().any(|change| series.position(change.index) / size == at);
        if is_change { styled(Style::Red, bar) } else { bar.into() }
    };
    let name = series.names().map_or("", |names| &names[column]);
    means.iter().enumerate().map(bar).collect::<String>()
        + " "
        + &styled(Style::Dim, &printable(name))
}
