//! The simulation of any scorer: how much of it is needed and affordable, and how it is shared among the cores.

use cpd_core::{Context, Method, Result, Scorer, Settings};
use cpd_stats::parallel::Workers;
use rand_chacha::ChaCha8Rng;

use crate::threshold::{Design, Run, Simulated, generator};

/// Runs that are as long as the run length asked for find it to within a fifth.
const RUNS: usize = 48;
const RUN_SAMPLES: std::ops::RangeInclusive<u64> = 200..=32_768;
/// A reference says little of what happens less often than once in so many times its length. Longer runs would only
/// refine an estimate that is already better than the reference, so the rest is extrapolated.
pub(super) const ENOUGH: u64 = 4;
/// A slow scorer is simulated for about so many nanoseconds for each row of the reference, in runs no shorter than this.
const BUDGET: u64 = 7_000_000;
const FEWEST_SAMPLES: u64 = 16;
/// A shorter reference counts as one of so many rows.
const SHORT: u64 = 100;
/// Less simulation than this, in nanoseconds, is not worth a thread.
const PARALLEL_WORK: u64 = 2_000_000;

/// How to build another scorer of the same kind, for another core.
pub(crate) type Recipe = (Method, Settings);

/// The rows that are drawn together, to keep spells of volatility and one column leading another.
pub(super) fn block_length(rows: usize) -> usize {
    (rows.isqrt() / 4).max(2)
}

pub(super) struct Calibration<'a> {
    pub(super) scorer: &'a mut dyn Scorer,
    pub(super) recipe: Option<&'a Recipe>,
    pub(super) seed: u64,
    /// The rows to draw from, and the lengths of the blocks in which they are drawn.
    pub(super) rows: usize,
    pub(super) blocks: &'a [usize],
    /// The samples that are not scored after an alarm, besides those that fill the scorer.
    pub(super) pause: u64,
}

/// A scorer on drawn rows. `draw` writes the sample that a row gives.
struct Trial<'a, D> {
    scorer: &'a mut dyn Scorer,
    draw: D,
    sample: Vec<f64>,
}

impl<D: FnMut(usize, &mut [f64])> Simulated for Trial<'_, D> {
    fn reset(&mut self) {
        self.scorer.reset();
    }

    fn step(&mut self, row: usize) -> Result<Option<f64>> {
        (self.draw)(row, &mut self.sample);
        Ok(self.scorer.update(&self.sample)?.map(|score| score.value))
    }
}

impl Calibration<'_> {
    /// The highest threshold that any length of block calls for. `start` begins a run, given that length, the scorer, and random
    /// numbers of the run's own.
    pub(super) fn threshold<D: FnMut(usize, &mut [f64])>(
        mut self,
        run_length: u64,
        context: &Context<'_>,
        start: impl Fn(usize, &mut dyn Scorer, ChaCha8Rng) -> Result<D> + Sync,
    ) -> Result<f64> {
        let Self { seed, rows, pause, .. } = self;
        let (cost, all_runs) = (self.scorer.cost().max(1), (self.blocks.len() * RUNS) as u64);
        let known = (rows as u64).max(SHORT);
        let useful = run_length.min(ENOUGH * known.max(250));
        let affordable = BUDGET.saturating_mul(known) / cost.saturating_mul(all_runs);
        let samples = useful.clamp(*RUN_SAMPLES.start(), *RUN_SAMPLES.end());
        let samples = samples.min(affordable).max(FEWEST_SAMPLES);
        let total = all_runs * samples;
        let workers = Workers::new(context, total, total.saturating_mul(cost) >= PARALLEL_WORK);
        let mut highest = f64::MIN;
        for &block in self.blocks {
            let design =
                Design { runs: RUNS, samples, rows, block, seed, pause, is_in_nats: false };
            let runs = self.runs(&workers, |index, scorer| {
                let draw = start(block, scorer, generator(seed, u64::MAX - index as u64))?;
                let sample = vec![0.0; scorer.columns()];
                design.run(index, &mut Trial { scorer, draw, sample }, &workers)
            })?;
            highest = highest.max(design.threshold(&runs, run_length)?);
        }
        Ok(highest)
    }

    /// Each run gets the scorer as it has learned.
    fn runs(
        &mut self,
        workers: &Workers<'_>,
        run: impl Fn(usize, &mut dyn Scorer) -> Result<Run> + Sync,
    ) -> Result<Vec<Run>> {
        let learned = self.scorer.save();
        let Some((method, settings)) = self.recipe else {
            let runs = (0..RUNS).map(|index| run(index, self.scorer)).collect();
            return if self.scorer.keeps_reference() {
                self.scorer.restore(&learned).and(runs)
            } else {
                runs
            };
        };
        workers.map(RUNS, |index| {
            let mut scorer = method.scorer(settings, learned.columns())?;
            scorer.restore(&learned)?;
            scorer.overrule(f64::MAX);
            run(index, scorer.as_mut())
        })
    }
}
