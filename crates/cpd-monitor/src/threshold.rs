//! The threshold for a mean run length, by resampling a reference's rows.
//!
//! Each simulated run starts from a reset, as after an alarm, and notes when its score sets a new record. That
//! gives its first alarm at every threshold at once. The run length is the samples watched over the alarms. Each run
//! has its own stream of random numbers, so the result does not depend on the cores.

use cpd_core::{Error, Result};
use cpd_stats::parallel::Workers;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const REPORT_EVERY: u64 = 64;
/// A threshold that fewer than this share of the runs pass is extrapolated from their highest scores.
const FEW_ALARMS: f64 = 0.42;

pub(crate) fn generator(seed: u64, stream: u64) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(stream);
    rng
}

/// A method, with rows to draw from.
pub(crate) trait Simulated {
    fn reset(&mut self);

    /// Takes the row of this index, and gives the score.
    fn step(&mut self, row: usize) -> Result<Option<f64>>;
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Design {
    pub(crate) runs: usize,
    /// The scores in a run.
    pub(crate) samples: u64,
    /// The rows to draw from, and how many are drawn together.
    pub(crate) rows: usize,
    pub(crate) block: usize,
    pub(crate) seed: u64,
    /// The samples that are not scored after an alarm.
    pub(crate) pause: u64,
    /// Whether the score is a log-likelihood ratio, so that each unit more makes an alarm e times rarer.
    pub(crate) is_in_nats: bool,
}

pub(crate) struct Run {
    /// The samples before its first score.
    filling: u64,
    records: Vec<Record>,
}

#[derive(Clone, Copy)]
struct Record {
    score: f64,
    /// The scores up to it.
    samples: u64,
}

impl Design {
    /// The run of this index. It counts its samples as the workers' progress.
    pub(crate) fn run(
        &self,
        index: usize,
        method: &mut impl Simulated,
        workers: &Workers<'_>,
    ) -> Result<Run> {
        let mut rng = generator(self.seed, ((self.block as u64) << 32) + index as u64);
        let mut run = Run { filling: 0, records: Vec::new() };
        let (mut row, mut left, mut scored, mut record) = (0, 0, 0, f64::NEG_INFINITY);
        method.reset();
        while scored < self.samples {
            if scored % REPORT_EVERY == 1 {
                workers.count(REPORT_EVERY.min(self.samples + 1 - scored));
                workers.tick()?;
            }
            if scored == 0 && run.filling % REPORT_EVERY == 1 {
                workers.tick()?;
            }
            if left == 0 {
                (row, left) = (rng.gen_range(0..self.rows as u64) as usize, self.block);
            }
            let score = method.step(row)?;
            (row, left) = (if row + 1 == self.rows { 0 } else { row + 1 }, left - 1);
            match score {
                None if scored == 0 && run.filling < 1 << 26 => run.filling += 1,
                None if scored == 0 => {
                    return Err(Error::invalid("method", "silent", "one that gives scores"));
                }
                score => {
                    scored += 1;
                    if let Some(score) = score.filter(|&score| score > record) {
                        record = score;
                        run.records.push(Record { score, samples: scored });
                    }
                }
            }
        }
        Ok(run)
    }

    /// The threshold at which these runs have this mean run length.
    pub(crate) fn threshold(&self, runs: &[Run], run_length: u64) -> Result<f64> {
        let blind = runs[0].filling + self.pause;
        if run_length <= blind {
            let allowed =
                format!("above {blind}, the samples that this method needs after an alarm");
            return Err(Error::invalid("false_alarm_every", run_length, allowed));
        }
        let wanted = (run_length - blind) as f64;
        let delivered = |threshold: f64| {
            let first = |run: &Run| {
                let record = run.records.iter().find(|record| record.score > threshold)?;
                Some(record.samples)
            };
            let watched: u64 = runs.iter().map(|run| first(run).unwrap_or(self.samples)).sum();
            watched as f64 / runs.iter().filter_map(first).count() as f64
        };
        let mut highest: Vec<f64> =
            runs.iter().filter_map(|run| Some(run.records.last()?.score)).collect();
        highest.sort_unstable_by(|a, b| b.total_cmp(a));
        let count = (FEW_ALARMS * highest.len() as f64) as usize;
        let edge = highest[count];
        if delivered(edge) < wanted {
            // Past the edge, each mean excess makes an alarm e times rarer. Lighter tails make it rarer still.
            let excess = highest[..count].iter().map(|score| score - edge).sum::<f64>();
            let excess = if self.is_in_nats { 1.0 } else { excess / count as f64 };
            return Ok(edge + excess * (wanted / delivered(edge)).ln());
        }
        let mut scores: Vec<f64> =
            runs.iter().flat_map(|run| &run.records).map(|record| record.score).collect();
        scores.sort_unstable_by(f64::total_cmp);
        Ok(scores[scores.partition_point(|&score| delivered(score) < wanted)])
    }
}
