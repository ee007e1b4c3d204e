//! A series with one change, beside a scorer's score.

use anyhow::Result;
use cpd_plot::{Figure, Panel};
use cpdkit::{Series, Settings};

use super::{Picture, Row, made_up};

const ROWS: usize = 700;
const CHANGE: usize = 500;

/// What happens at the change, and the rows.
type Example = (&'static str, Row);

fn either(row: usize, before: f64, after: f64) -> f64 {
    if row < CHANGE { before } else { after }
}

const MEAN: Example = ("the mean rises", |row, [noise, _]| vec![noise + either(row, 0.0, 1.5)]);
const STEP: Example = ("the mean rises", |row, [noise, _]| vec![noise + either(row, 0.0, 3.0)]);
const DROP: Example = ("a rising line drops", |row, [noise, _]| {
    vec![noise + 0.02 * row as f64 + either(row, 0.0, -8.0)]
});
const MODES: Example = ("the upper of two modes becomes the usual one", |row, [noise, other]| {
    vec![noise + 8.0 * f64::from(other > either(row, 1.0, -1.0))]
});
const JUMP: Example = ("a wave jumps", |row, [noise, _]| {
    vec![(row as f64 / 5.0).sin() + 0.15 * noise + either(row, 0.0, 2.0)]
});
const VARIANCE: Example =
    ("the variance rises", |row, [noise, _]| vec![noise * either(row, 1.0, 2.5)]);
const FREQUENCY: Example = ("the frequency rises", |row, [noise, _]| {
    vec![(row as f64 * either(row, 0.25, 0.7)).sin() + 0.25 * noise]
});
const CORRELATION: Example = ("a correlation changes sign", |row, [noise, other]| {
    vec![noise, either(row, 0.9, -0.9) * noise + 0.44 * other]
});

const PICTURES: [(&str, Example); 24] = [
    ("adwin", MEAN),
    ("page-hinkley", MEAN),
    ("np-cusum", MEAN),
    ("focus", MEAN),
    ("bocpd", VARIANCE),
    ("changefinder", JUMP),
    ("sst", FREQUENCY),
    ("subspace", FREQUENCY),
    ("rulsif", FREQUENCY),
    ("kliep", FREQUENCY),
    ("mmd", MEAN),
    ("kdq", CORRELATION),
    ("density-test", CORRELATION),
    ("omnibus", VARIANCE),
    ("regression-online", DROP),
    ("kcd", STEP),
    ("cusum", MEAN),
    ("hotelling", MEAN),
    ("kl", MODES),
    ("spll", CORRELATION),
    ("mb-gt", VARIANCE),
    ("mb-cusum", VARIANCE),
    ("mb-tstat", MEAN),
    ("mb-ks", STEP),
];

/// The methods that share the page of control charts.
const CHARTS: [&str; 5] = ["glr", "multi-cusum", "mcusum", "ewma", "mewma"];

pub(super) fn pictures() -> impl Iterator<Item = Picture> {
    let plain = PICTURES.into_iter().map(|(method, example)| (method, draw(method, example)));
    plain.chain([("charts", charts()), ("sensor-array", sensor_array())])
}

fn draw(method: &str, (change, row): Example) -> Result<String> {
    let series = made_up(ROWS, row)?;
    let score = score_panel("The score", method, &series)?;
    Ok(titled(method, change).panel(data_panel(&series)).panel(score).to_svg()?)
}

fn charts() -> Result<String> {
    let (change, row) = MEAN;
    let series = made_up(ROWS, row)?;
    let mut figure = titled("Control charts", change).panel(data_panel(&series));
    for method in CHARTS {
        figure = figure.panel(score_panel(method, method, &series)?);
    }
    Ok(figure.to_svg()?)
}

fn sensor_array() -> Result<String> {
    let series = made_up(ROWS, |row, [noise, other]| {
        vec![20.0 + 0.2 * noise, 20.0 + 0.2 * other + either(row, 0.0, 2.0)]
    })?;
    let sensors = Panel::new("Two sensors")
        .line("sensor a", by_row(series.column(0)))
        .line("sensor b", by_row(series.column(1)));
    let score = score_panel("The score", "sensor-array", &series)?;
    Ok(titled("sensor-array", "sensor b fails").panel(sensors).panel(score).to_svg()?)
}

fn titled(subject: &str, change: &str) -> Figure {
    Figure::new(&format!("{subject}: {change} at row {CHANGE}"), "row", "").separate_scales()
}

fn data_panel(series: &Series) -> Panel {
    let products = series.iter().map(|row| row.iter().product::<f64>());
    let title = if series.columns() == 1 { "The series" } else { "The product of its two columns" };
    Panel::new(title).line("data", by_row(products))
}

fn score_panel(title: &str, method: &str, series: &Series) -> Result<Panel> {
    let scores = cpdkit::scorer(method, &Settings::new(), series.columns())?.update_all(series)?;
    let points = by_row(scores.into_iter()).filter_map(|(row, score)| Some((row, score?.value)));
    Ok(Panel::new(title).line("score", points))
}

fn by_row<T>(values: impl Iterator<Item = T>) -> impl Iterator<Item = (f64, T)> {
    (0_u32..).map(f64::from).zip(values)
}
