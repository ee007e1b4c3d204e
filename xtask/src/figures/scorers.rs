//! A series with one change, beside a scorer's score.

use anyhow::Result;
use cpd_plot::{Figure, Panel};
use cpdkit::Settings;

use super::{Picture, Row, made_up};

const ROWS: usize = 700;
const CHANGE: usize = 500;

/// What happens at the change, and the rows.
type Example = (&'static str, Row);

fn either(row: usize, before: f64, after: f64) -> f64 {
    if row < CHANGE { before } else { after }
}

const MEAN: Example = ("the mean rises", |row, [noise, _]| vec![noise + either(row, 0.0, 1.5)]);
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

const PICTURES: [(&str, Example); 13] = [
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
];

pub(super) fn pictures() -> impl Iterator<Item = Picture> {
    PICTURES.into_iter().map(|(method, example)| (method, draw(method, example)))
}

fn draw(method: &str, (change, row): Example) -> Result<String> {
    let series = made_up(ROWS, row)?;
    let scores = cpdkit::scorer(method, &Settings::new(), series.columns())?.update_all(&series)?;

    let places = || (0..).map(f64::from);
    let products = series.iter().map(|row| row.iter().product());
    let name = if series.columns() == 1 { "The series" } else { "The product of its two columns" };
    let data = Panel::new(name).line("data", places().zip(products));
    let points = places().zip(scores).filter_map(|(row, score)| Some((row, score?.value)));
    let figure =
        Figure::new(&format!("{method}: {change} at row {CHANGE}"), "row", "").separate_scales();
    Ok(figure.panel(data).panel(Panel::new("The score").line("score", points)).to_svg()?)
}
