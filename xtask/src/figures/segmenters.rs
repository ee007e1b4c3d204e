//! A series with the changes that a segmenter finds in it, as `cpd detect --plot` draws them.

use anyhow::Result;
use cpd_plot::{Findings, Section};
use cpdkit::{Context, Series, Settings};

use super::{Picture, Row, made_up};

const ROWS: usize = 600;

struct Example {
    page: &'static str,
    method: &'static str,
    cost: Option<&'static str>,
    /// What is really in the series.
    truth: &'static str,
    row: Row,
}

const STEPS: Row = |row, [noise, _]| vec![noise + [0.0, 3.0, 1.0, 4.0, 2.0][row / 120]];

const EXAMPLES: [Example; 12] = [
    Example {
        page: "auto",
        method: "auto",
        cost: None,
        truth: "the mean rises at 200, and the variance at 400",
        row: |row, [noise, _]| vec![[noise, noise + 4.0, 3.0 * noise + 4.0][row / 200]],
    },
    Example {
        page: "regression",
        method: "regression",
        cost: None,
        truth: "a line, a parabola from 200, and a level from 400",
        row: |row, [noise, _]| {
            let time = row as f64;
            vec![noise + [0.05 * time, 26.0 - 0.001 * (time - 300.0).powi(2), 4.0][row / 200]]
        },
    },
    Example {
        page: "covariance",
        method: "cov-lrt",
        cost: None,
        truth: "b follows a until 300",
        row: |row, [noise, other]| vec![noise, [0.9 * noise + 0.44 * other, other][row / 300]],
    },
    Example {
        page: "cov-cusum",
        method: "cov-cusum",
        cost: None,
        truth: "both variances rise at 300",
        row: |row, [noise, other]| {
            let deviation = [1.0, 2.5][row / 300];
            vec![deviation * noise, deviation * other]
        },
    },
    Example {
        page: "pelt",
        method: "pelt",
        cost: None,
        truth: "a step every 120 rows",
        row: STEPS,
    },
    Example {
        page: "costs",
        method: "pelt",
        cost: Some("biweight"),
        truth: "steps at 200 and 400, among outliers",
        row: |row, [noise, other]| {
            vec![
                noise
                    + [0.0, 3.0, 1.0][row / 200]
                    + if other.abs() > 2.0 { 6.0 * other } else { 0.0 },
            ]
        },
    },
    Example {
        page: "seeded",
        method: "seeded",
        cost: None,
        truth: "a rise from 290 to 305",
        row: |row, [noise, _]| vec![noise + 3.0 * f64::from((290..305).contains(&row))],
    },
    Example {
        page: "e-divisive",
        method: "e-divisive",
        cost: None,
        truth: "the mean rises at 200, and the variance at 400",
        row: |row, [noise, _]| vec![[noise, noise + 2.0, 3.0 * noise + 2.0][row / 200]],
    },
    Example {
        page: "rank",
        method: "rank",
        cost: None,
        truth: "log-normal noise triples from 200 to 400",
        row: |row, [noise, _]| vec![(0.7 * noise).exp() * [1.0, 3.0, 1.0][row / 200]],
    },
    Example {
        page: "cov-aue",
        method: "cov-aue",
        cost: None,
        truth: "b's variance rises at 300",
        row: |row, [noise, other]| vec![noise, other * [1.0, 2.5][row / 300]],
    },
    Example {
        page: "corr-cusum",
        method: "corr-cusum",
        cost: None,
        truth: "b follows a until 300",
        row: |row, [noise, other]| vec![noise, [0.9 * noise + 0.44 * other, other][row / 300]],
    },
    Example {
        page: "clasp",
        method: "clasp",
        cost: None,
        truth: "a sine turns into a saw-tooth at 300",
        row: |row, [noise, _]| {
            let phase = (row % 20) as f64 / 20.0;
            vec![
                0.08 * noise
                    + [(std::f64::consts::TAU * phase).sin(), 2.2 * phase - 1.05][row / 300],
            ]
        },
    },
];

pub(super) fn pictures() -> impl Iterator<Item = Picture> {
    EXAMPLES.iter().map(|example| (example.page, draw(example))).chain([("path", path())])
}

fn named(row: Row) -> Result<Series> {
    let series = made_up(ROWS, row)?;
    let names: &[&str] = if series.columns() == 1 { &["value"] } else { &["a", "b"] };
    Ok(series.with_names(names.iter().copied())?)
}

fn draw(example: &Example) -> Result<String> {
    let settings = example
        .cost
        .into_iter()
        .fold(Settings::new(), |settings, cost| settings.with("cost", cost));
    let title = format!("{} ({})", example.method, example.truth);
    with_changes(&title, example.method, &settings, &named(example.row)?)
}

/// The README's picture: hourly orders with a daily season, which rise by a quarter.
pub(super) fn seasonal() -> Result<String> {
    // 1 January 2024, in seconds since 1970.
    const START: f64 = 1_704_067_200.0;
    let series = made_up(ROWS, |hour, [noise, _]| {
        let usual = 100.0 - 40.0 * (std::f64::consts::TAU * (hour % 24) as f64 / 24.0).cos();
        let growth = if hour < 400 { 1.0 } else { 1.25 };
        vec![usual * growth * (1.0 + 0.04 * noise)]
    })?;
    let dates: Vec<f64> = (0..ROWS).map(|hour| START + 3600.0 * hour as f64).collect();
    let series = series.with_names(["orders"])?.with_dates(dates)?;
    with_changes("Made-up hourly orders", "auto", &Settings::new(), &series)
}

fn with_changes(title: &str, method: &str, settings: &Settings, series: &Series) -> Result<String> {
    let found = cpdkit::detect(method, settings, series, &Context::new())?;
    let findings = Findings::new(series, &found);
    Ok(cpd_plot::to_svg(&[Section::new(title, &findings).with_picture(&findings)?]))
}

fn path() -> Result<String> {
    let settings = Settings::new().with("low", 5).with("high", 1000);
    let path = cpdkit::path(&settings, &named(STEPS)?, &Context::new())?;
    Ok(cpd_plot::path_svg([("A step every 120 rows", &path)])?)
}
