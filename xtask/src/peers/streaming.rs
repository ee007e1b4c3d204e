//! The streaming and two-window methods beside their peers, whose half is streaming.py.

use std::hint::black_box;

use anyhow::{Context, Result};
use cpdkit::chart::{Adwin, Bocpd, ChangeFinder, Focus, PageHinkley};
use cpdkit::kernel::{Kliep, Mmd, Rulsif};
use cpdkit::likelihood::{Against, Kdq};
use cpdkit::shape::Sst;
use cpdkit::{Score, Scorer, Series};

use super::{Input, Job, Matchup, fastest, rows_of, series, steps};

/// Scores are compared at every so many rows, from that row on.
const EVERY: usize = 125;
const WINDOW: usize = 50;
const EXACT: f64 = 1e-8;

pub(super) const JOBS: [Job<'static>; 11] = [
    ("adwin", &adwin),
    ("page-hinkley", &page_hinkley),
    ("focus", &focus),
    ("bocpd", &bocpd),
    ("changefinder", &changefinder),
    ("sst", &sst),
    ("sst", &sst_krylov),
    ("rulsif", &rulsif),
    ("kliep", &kliep),
    ("mmd", &mmd),
    ("kdq", &kdq),
];

type Scores = [Option<Score>];

/// Both sides take the whole series. A time is for each sample from the first score on.
fn matchup(
    [group, peer, function]: [&'static str; 3],
    mut scorer: impl Scorer,
    series: &Series,
    tolerance: f64,
    answer: impl FnOnce(&Scores) -> Vec<f64>,
) -> Result<Matchup> {
    let scores = scorer.update_all(series)?;
    let filling = scores.iter().position(Option::is_some).context("there is no score")?;
    let seconds = fastest(3, || {
        scorer.reset();
        series.iter().for_each(|row| drop(black_box(scorer.update(row))));
    });
    Ok(Matchup {
        group: group.into(),
        peer,
        function,
        input: Input::Rows { rows: rows_of(series) },
        seconds: seconds / (series.len() - filling) as f64,
        answer: answer(&scores),
        tolerance,
    })
}

fn sampled(scores: &Scores) -> Vec<f64> {
    scores.iter().step_by(EVERY).skip(1).flatten().map(|score| score.value).collect()
}

fn highest(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let highest = values.enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
    highest.iter().map(|&(index, _)| index as f64).collect()
}

fn value(score: &Option<Score>) -> f64 {
    score.map_or(f64::MIN, |score| score.value)
}

/// 4,000 rows of unit noise, plus a signal.
fn noise_plus(signal: impl Fn(f64) -> f64) -> Result<Series> {
    let noise = series(4000, 1, 0.0)?;
    let values = noise.column(0).enumerate().map(|(row, value)| value - 1.0 + signal(row as f64));
    Ok(Series::from_slice(&values.collect::<Vec<_>>())?)
}

/// The windows meet at the step when a score is compared.
fn step() -> Result<Series> {
    noise_plus(|row| if row < 1946.0 { 0.0 } else { 8.0 })
}

fn wave() -> Result<Series> {
    noise_plus(|row| 3.0 * (row * if row < 2000.0 { 0.3 } else { 0.9 }).sin())
}

fn adwin() -> Result<Matchup> {
    let names = ["adwin", "river", "adwin"];
    matchup(names, Adwin::builder().build(1)?, &steps(200_000, 1, 9)?, 0.0, |scores| {
        let alarms =
            (0..scores.len()).filter(|&row| scores[row].is_some_and(|it| it.alarm.is_some()));
        alarms.map(|row| row as f64).collect()
    })
}

fn page_hinkley() -> Result<Matchup> {
    let names = ["page-hinkley", "river", "page_hinkley"];
    matchup(names, PageHinkley::builder().build(1)?, &series(100_000, 1, 0.0)?, EXACT, sampled)
}

fn focus() -> Result<Matchup> {
    let names = ["focus", "changepoint-online", "focus"];
    matchup(names, Focus::builder().build(1)?, &series(20_000, 1, 0.0)?, EXACT, sampled)
}

fn bocpd() -> Result<Matchup> {
    let (series, mut bocpd) = (steps(20_000, 1, 9)?, Bocpd::builder().build(1)?);
    bocpd.update_all(&series.slice(0..100))?;
    let posterior = bocpd.posterior().into_iter().map(|(_, chance)| chance).collect();
    matchup(["bocpd window=100", "fast-bocpd", "bocpd"], bocpd, &series, EXACT, |_| posterior)
}

/// The two smooth differently, over windows of 7.
fn changefinder() -> Result<Matchup> {
    let names = ["changefinder", "changefinder", "changefinder"];
    matchup(names, ChangeFinder::builder().lambda(0.02).build(1)?, &step()?, 14.0, |scores| {
        highest(scores.iter().map(value))
    })
}

fn sst() -> Result<Matchup> {
    let names = ["sst window=50 embedding=20", "changepoynt, exact", "sst"];
    matchup(names, Sst::builder().build(1)?, &wave()?, EXACT, sampled)
}

fn sst_krylov() -> Result<Matchup> {
    let names = ["sst window=50 embedding=20", "changepoynt, Krylov", "sst_krylov"];
    matchup(names, Sst::builder().build(1)?, &wave()?, 25.0, |scores| {
        scores.iter().position(|score| value(score) > 0.5).iter().map(|&row| row as f64).collect()
    })
}

fn rulsif() -> Result<Matchup> {
    let test = Rulsif::builder().bandwidth(4.0).ridge(0.1).clip(true).build()?;
    let names = ["rulsif window=50 embedding=10", "densratio", "rulsif"];
    matchup(names, test.sliding(WINDOW, 1)?, &step()?, EXACT, sampled)
}

fn kliep() -> Result<Matchup> {
    let scorer = Kliep::builder().bandwidth(4.0).build()?.sliding(WINDOW, 1)?;
    let names = ["kliep window=50 embedding=10", "densratio", "kliep"];
    matchup(names, scorer, &step()?, 0.0, |scores| highest(sampled(scores).into_iter()))
}

fn mmd() -> Result<Matchup> {
    let scorer = Mmd::builder().gamma(0.5).build()?.sliding_against_reference(WINDOW, 2)?;
    let names = ["mmd window=50 columns=2", "frouros", "mmd"];
    matchup(names, scorer, &steps(4000, 2, 1)?, EXACT, sampled)
}

fn kdq() -> Result<Matchup> {
    let scorer = Kdq::builder().leaf_size(20).build()?.sliding(200, Against::Reference, 2)?;
    let names = ["kdq window=200 columns=2", "menelaus", "kdq"];
    matchup(names, scorer, &steps(2000, 2, 1)?, EXACT, sampled)
}
