//! The threshold for a mean run length, by resampling the reference's residuals.
//!
//! Each simulated run starts from a reset, as after an alarm, and notes when its score sets a new record. That
//! gives its first alarm at every threshold at once. The run length is the samples watched over the alarms.

use cpd_core::{Context, Error, Result, Scorer, Series};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::filter::{CLIP, Filter};

/// Each run is about as long as the run length asked for, so this many find it to within a fifth.
const RUNS: usize = 48;
const RUN_SAMPLES: std::ops::RangeInclusive<u64> = 200..=32_768;
const REPORT_EVERY: u64 = 1024;
/// With fewer alarms than this at the threshold, it is extrapolated from the highest scores.
const FEW_ALARMS: usize = 20;
/// A column with less variance than this hardly moved in the reference, and gets Gaussian noise.
const QUIET: f64 = 0.1;

/// A reference's residuals, clipped and centred.
pub(crate) struct Noise {
    pub(crate) found: Series,
    /// With Gaussian noise on the columns that hardly moved, so that they have a scale.
    pub(crate) lively: Series,
}

impl Noise {
    pub(crate) fn new(mut columns: Vec<Vec<f64>>, rng: &mut ChaCha8Rng) -> Result<Self> {
        let centred = |columns: &mut [Vec<f64>]| {
            for column in columns.iter_mut() {
                let mean = column.iter().sum::<f64>() / column.len() as f64;
                column.iter_mut().for_each(|own| *own -= mean);
            }
            Series::from_columns(columns)
        };
        columns.iter_mut().flatten().for_each(|own| *own = own.clamp(-CLIP, CLIP));
        let found = centred(&mut columns)?;
        for column in &mut columns {
            if column.iter().map(|own| own * own).sum::<f64>() < QUIET * column.len() as f64 {
                column.iter_mut().for_each(|own| *own += rng.sample::<f64, _>(StandardNormal));
            }
        }
        Ok(Self { found, lively: centred(&mut columns)? })
    }
}

pub(crate) fn generator(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

pub(crate) struct Simulation<'a> {
    pub(crate) noise: &'a Noise,
    /// For a scorer of raw values, what turns the noise back into those; otherwise empty.
    pub(crate) filters: &'a [Filter],
    /// The samples that are not scored after an alarm.
    pub(crate) pause: u64,
    pub(crate) context: &'a Context<'a>,
}

struct Run {
    /// The samples before its first score.
    filling: u64,
    /// Each record, and the scores up to it.
    records: Vec<(f64, u64)>,
}

impl Simulation<'_> {
    /// Blocks of rows keep what the filters leave: spells of volatility, and one column leading another. But they
    /// hold no worse few rows running than the reference did, which single rows do. So the higher threshold counts.
    pub(crate) fn threshold(
        &self,
        scorer: &mut dyn Scorer,
        run_length: u64,
        rng: &mut ChaCha8Rng,
    ) -> Result<f64> {
        let by_rows = self.resample(1, scorer, run_length, rng)?;
        Ok(by_rows.max(self.resample(
            (self.noise.found.len().isqrt() / 4).max(2),
            scorer,
            run_length,
            rng,
        )?))
    }

    fn resample(
        &self,
        block: usize,
        scorer: &mut dyn Scorer,
        run_length: u64,
        rng: &mut ChaCha8Rng,
    ) -> Result<f64> {
        let samples = run_length.clamp(*RUN_SAMPLES.start(), *RUN_SAMPLES.end());
        let runs: Vec<Run> = (0..RUNS as u64)
            .map(|run| {
                let done = (u64::from(block > 1) * RUNS as u64 + run) * samples;
                let tick =
                    |scored: u64| self.context.report(done + scored, 2 * RUNS as u64 * samples);
                self.run(block, scorer, samples, rng, &tick)
            })
            .collect::<Result<_>>()?;
        let blind = runs[0].filling + self.pause;
        if run_length <= blind {
            let allowed =
                format!("above {blind}, the samples that this method needs after an alarm");
            return Err(Error::invalid("false_alarm_every", run_length, allowed));
        }
        let wanted = (run_length - blind) as f64;
        let delivered = |threshold: f64| {
            let first =
                |run: &Run| run.records.iter().find(|own| own.0 > threshold).map(|own| own.1);
            let watched: u64 = runs.iter().map(|run| first(run).unwrap_or(samples)).sum();
            watched as f64 / runs.iter().filter_map(first).count() as f64
        };
        let mut highest: Vec<f64> =
            runs.iter().filter_map(|run| Some(run.records.last()?.0)).collect();
        highest.sort_unstable_by(|a, b| b.total_cmp(a));
        let edge = highest[FEW_ALARMS];
        if delivered(edge) < wanted {
            // Past the edge, each mean excess makes an alarm e times rarer. Lighter tails make it rarer still.
            let excess =
                highest[..FEW_ALARMS].iter().map(|own| own - edge).sum::<f64>() / FEW_ALARMS as f64;
            return Ok(edge + excess * (wanted / delivered(edge)).ln());
        }
        let mut scores: Vec<f64> =
            runs.iter().flat_map(|run| &run.records).map(|own| own.0).collect();
        scores.sort_unstable_by(f64::total_cmp);
        Ok(scores[scores.partition_point(|&score| delivered(score) < wanted)])
    }

    fn run(
        &self,
        block: usize,
        scorer: &mut dyn Scorer,
        samples: u64,
        rng: &mut ChaCha8Rng,
        tick: &dyn Fn(u64) -> Result<()>,
    ) -> Result<Run> {
        let noise = if block > 1 { &self.noise.found } else { &self.noise.lively };
        let (len, columns) = (noise.len(), noise.columns());
        let (mut filters, mut sample) = (self.filters.to_vec(), vec![0.0; columns]);
        let mut run = Run { filling: 0, records: Vec::new() };
        let (mut row, mut left, mut scored, mut record) = (0, 0, 0, f64::NEG_INFINITY);
        scorer.reset();
        while scored < samples {
            if scored % REPORT_EVERY == 1 {
                tick(scored)?;
            }
            if left == 0 {
                (row, left) = (rng.gen_range(0..len as u64) as usize, block);
            }
            sample.copy_from_slice(&noise.as_row_major()[row * columns..][..columns]);
            (row, left) = (if row + 1 == len { 0 } else { row + 1 }, left - 1);
            for (value, filter) in sample.iter_mut().zip(&mut filters) {
                *value = filter.colour(*value);
            }
            match scorer.update(&sample)? {
                None if scored == 0 && run.filling < 1 << 26 => run.filling += 1,
                None if scored == 0 => {
                    return Err(Error::invalid("method", "silent", "one that gives scores"));
                }
                score => {
                    scored += 1;
                    if let Some(score) = score.filter(|score| score.value > record) {
                        record = score.value;
                        run.records.push((record, scored));
                    }
                }
            }
        }
        Ok(run)
    }
}
