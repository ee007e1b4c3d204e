//! A series' changes as a table for the terminal.

use cpd_plot::{Findings, aligned, printable};
use cpdkit::{Segmentation, Series};

use crate::output::{self, Style, styled};

pub(super) fn render(
    title: &str,
    findings: &Findings<'_>,
    series: &Series,
    found: &Segmentation,
) -> String {
    let mut lines =
        vec![styled(Style::Bold, &printable(&format!("{title}: {}", findings.summary())))];
    if output::is_terminal() {
        lines.push(sparkline(series, found));
    }
    if let [header, rows @ ..] = &aligned(&findings.to_rows())[..]
        && !rows.is_empty()
    {
        lines.push(styled(Style::Dim, header));
        lines.extend_from_slice(rows);
    }
    lines.join("\n") + "\n"
}

/// The means of the first column that changed, in red where any did.
fn sparkline(series: &Series, found: &Segmentation) -> String {
    const BARS: [&str; 8] = ["▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"];
    let column =
        found.changes.iter().find_map(|change| change.columns.first().copied()).unwrap_or(0);
    let (values, size): (Vec<f64>, _) =
        (series.column(column).collect(), series.len().div_ceil(60).max(1));
    let means: Vec<f64> =
        values.chunks(size).map(|chunk| chunk.iter().sum::<f64>() / chunk.len() as f64).collect();
    let (low, high) = means
        .iter()
        .fold((f64::MAX, f64::MIN), |(low, high), &mean| (low.min(mean), high.max(mean)));
    let bar = |(at, mean): (usize, &f64)| {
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
