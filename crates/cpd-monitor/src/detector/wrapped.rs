//! Any scorer in a monitor: what it learns, its threshold, and what stands in for a missing residual.

use cpd_core::{Context, Method, Result, Score, Scorer, Series, Settings};
use cpd_stats::parallel::Workers;
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::plan::Goal;
use crate::prepare::filter::{CLIP, Filter};
use crate::prepare::{Cell, SETTLING};
use crate::relations::Relations;
use crate::threshold::{self, Design, Run, Simulated};

/// Runs that are as long as the run length asked for find it to within a fifth.
const RUNS: usize = 48;
const RUN_SAMPLES: std::ops::RangeInclusive<u64> = 200..=32_768;
/// A reference says little of what happens less often than once in so many times its length. Longer runs would only
/// refine an estimate that is already better than the reference, so the rest is extrapolated.
const ENOUGH: u64 = 4;
/// A slow scorer is simulated for about so many nanoseconds for each row of the reference, in runs no shorter than this.
const BUDGET: u64 = 7_000_000;
const FEWEST_SAMPLES: u64 = 16;
/// A shorter reference counts as one of so many rows.
const SHORT: u64 = 100;
/// Less simulation than this, in nanoseconds, is not worth a thread.
const PARALLEL_WORK: u64 = 2_000_000;
/// A column with less variance than this hardly moved in the reference, and gets Gaussian noise.
const QUIET: f64 = 0.1;

/// How to build another scorer of the same kind, for another core.
pub(crate) type Recipe = (Method, Settings);

#[derive(Debug)]
pub(crate) struct Wrapped {
    pub(crate) scorer: Box<dyn Scorer>,
    pub(crate) is_raw: bool,
    recipe: Option<Recipe>,
    seed: u64,
    /// Known once it has learned from several columns.
    pub(crate) relations: Option<Relations>,
    filled: Vec<f64>,
}

/// What a scorer has learned.
pub(crate) struct Learned {
    pub(crate) threshold: Option<f64>,
    /// The rows of the reference that it has been shown.
    pub(crate) lead_in: u64,
}

/// A reference's residuals, clipped and centred.
struct Noise {
    found: Series,
    /// With Gaussian noise on the columns that hardly moved, so that they have a scale.
    padded: Series,
}

impl Noise {
    fn new(mut columns: Vec<Vec<f64>>, rng: &mut ChaCha8Rng) -> Result<Self> {
        let centred = |columns: &mut [Vec<f64>]| {
            for column in columns.iter_mut() {
                let mean = column.iter().sum::<f64>() / column.len() as f64;
                column.iter_mut().for_each(|residual| *residual -= mean);
            }
            Series::from_columns(columns)
        };
        let found = centred(&mut columns)?;
        for column in &mut columns {
            if column.iter().map(|residual| residual * residual).sum::<f64>()
                < QUIET * column.len() as f64
            {
                column
                    .iter_mut()
                    .for_each(|residual| *residual += rng.sample::<f64, _>(StandardNormal));
            }
        }
        Ok(Self { found, padded: centred(&mut columns)? })
    }
}

/// A scorer on rows of noise.
struct Trial<'a> {
    scorer: &'a mut dyn Scorer,
    noise: &'a Series,
    /// For a scorer of raw values, what turns the noise back into those; otherwise empty.
    fresh_filters: &'a [Filter],
    filters: Vec<Filter>,
    sample: Vec<f64>,
}

impl Simulated for Trial<'_> {
    fn reset(&mut self) {
        self.scorer.reset();
        self.filters = self.fresh_filters.into();
    }

    fn step(&mut self, row: usize) -> Result<Option<f64>> {
        let columns = self.sample.len();
        self.sample.copy_from_slice(&self.noise.as_row_major()[row * columns..][..columns]);
        for (value, filter) in self.sample.iter_mut().zip(&mut self.filters) {
            *value = filter.colour(*value);
        }
        Ok(self.scorer.update(&self.sample)?.map(|score| score.value))
    }
}

/// Puts noise in the gaps of a row of residuals, as the other columns and the reference make likely. A constant would
/// look like a change to a scorer of spread or of correlation.
fn fill(row: &mut [f64], relations: Option<&Relations>, rng: &mut ChaCha8Rng) {
    for column in 0..row.len() {
        if row[column].is_nan() {
            let noise: f64 = rng.sample(StandardNormal);
            let likely = relations.map(|relations| &relations.0[column]).map(|relation| {
                relation.predict(|partner| row[partner]) + relation.deviation * noise
            });
            row[column] =
                likely.filter(|value| !value.is_nan()).unwrap_or(noise).clamp(-CLIP, CLIP);
        }
    }
}

impl Wrapped {
    pub(crate) fn new(scorer: Box<dyn Scorer>, recipe: Option<Recipe>, seed: u64) -> Self {
        let (is_raw, filled) = (scorer.needs_raw_values(), vec![0.0; scorer.columns()]);
        Self { scorer, is_raw, recipe, seed, relations: None, filled }
    }

    /// Takes the row of this index, whose residuals are clipped.
    #[inline]
    pub(crate) fn score(&mut self, cells: &[Cell], index: u64) -> Result<Option<Score>> {
        let mut has_gaps = false;
        for (input, cell) in self.filled.iter_mut().zip(cells) {
            *input = if self.is_raw { cell.value } else { cell.residual };
            has_gaps |= input.is_nan();
        }
        if has_gaps {
            fill(
                &mut self.filled,
                self.relations.as_ref(),
                &mut threshold::generator(!self.seed, index),
            );
        }
        self.scorer.update(&self.filled)
    }

    /// Learns from each column's residuals, with NaN in their gaps. A scorer of raw values learns from those, and is
    /// simulated through their filters.
    pub(crate) fn learn(
        &mut self,
        mut residuals: Vec<Vec<f64>>,
        raw: Option<(&Series, &[Filter])>,
        goal: Goal,
        context: &Context<'_>,
    ) -> Result<Learned> {
        residuals.iter_mut().flatten().for_each(|residual| *residual = residual.clamp(-CLIP, CLIP));
        let relations = (residuals.len() > 1 && !self.is_raw).then(|| Relations::fit(&residuals));
        let mut rng = threshold::generator(self.seed, 0);
        for row in 0..residuals[0].len() {
            self.filled.iter_mut().zip(&residuals).for_each(|(cell, column)| *cell = column[row]);
            fill(&mut self.filled, relations.as_ref(), &mut rng);
            self.filled.iter().zip(&mut residuals).for_each(|(cell, column)| column[row] = *cell);
        }
        let noise = Noise::new(residuals, &mut rng)?;
        self.scorer.learn(raw.map_or(&noise.padded, |(values, _)| values))?;

        // Its own rule must not act on the simulation, nor on the reference.
        if goal != Goal::OwnRule {
            self.scorer.overrule(f64::MAX);
        }
        let threshold = match goal {
            Goal::OwnRule => None,
            Goal::Threshold(threshold) => Some(threshold),
            Goal::RunLength(samples) => {
                let filters = raw.map_or(&[][..], |(_, filters)| filters);
                Some(self.threshold(&noise, filters, samples, context)?)
            }
        };
        let lead_in = self.lead_in(raw.map_or(&noise.found, |(values, _)| values))?;
        threshold.into_iter().for_each(|threshold| self.scorer.overrule(threshold));
        self.relations = relations;
        Ok(Learned { threshold, lead_in: lead_in as u64 })
    }

    /// Blocks of rows keep what the filters leave: spells of volatility, and one column leading another. But they
    /// hold no worse few rows running than the reference did, which single rows do. So the higher threshold counts.
    fn threshold(
        &mut self,
        noise: &Noise,
        filters: &[Filter],
        run_length: u64,
        context: &Context<'_>,
    ) -> Result<f64> {
        let (rows, cost) = (noise.found.len(), self.scorer.cost().max(1));
        let known = (rows as u64).max(SHORT);
        let useful = run_length.min(ENOUGH * known.max(250));
        let affordable = BUDGET.saturating_mul(known) / cost.saturating_mul(2 * RUNS as u64);
        let samples = useful.clamp(*RUN_SAMPLES.start(), *RUN_SAMPLES.end());
        let samples = samples.min(affordable).max(FEWEST_SAMPLES);
        let total = 2 * RUNS as u64 * samples;
        let workers = Workers::new(context, total, total.saturating_mul(cost) >= PARALLEL_WORK);
        let mut highest = f64::MIN;
        for (block, noise) in [(1, &noise.padded), ((rows.isqrt() / 4).max(2), &noise.found)] {
            let pause = if self.is_raw { 0 } else { SETTLING as u64 };
            let seed = self.seed;
            let design =
                Design { runs: RUNS, samples, rows, block, seed, pause, is_in_nats: false };
            let runs = self.runs(&design, noise, filters, &workers)?;
            highest = highest.max(design.threshold(&runs, run_length)?);
        }
        Ok(highest)
    }

    fn runs(
        &mut self,
        design: &Design,
        noise: &Series,
        fresh_filters: &[Filter],
        workers: &Workers<'_>,
    ) -> Result<Vec<Run>> {
        let run = |index: usize, scorer: &mut dyn Scorer| {
            let (filters, sample) = (Vec::new(), vec![0.0; noise.columns()]);
            design.run(index, &mut Trial { scorer, noise, fresh_filters, filters, sample }, workers)
        };
        let Some((method, settings)) = &self.recipe else {
            return (0..design.runs).map(|index| run(index, self.scorer.as_mut())).collect();
        };
        let learned = self.scorer.save();
        workers.map(design.runs, |index| {
            let mut scorer = method.scorer(settings, noise.columns())?;
            scorer.restore(&learned)?;
            scorer.overrule(f64::MAX);
            run(index, scorer.as_mut())
        })
    }

    /// Shows the scorer the end of the reference, so that it can score the first sample after it. Any more would
    /// let the reference raise an alarm. Gives the rows shown.
    fn lead_in(&mut self, reference: &Series) -> Result<usize> {
        self.scorer.reset();
        let is_silent = |row: &&[f64]| self.scorer.update(row).is_ok_and(|score| score.is_none());
        let rows = reference.iter().take_while(is_silent).count();
        self.scorer.reset();
        let mut end = reference.iter().skip(reference.len() - rows);
        end.try_for_each(|row| self.scorer.update(row).map(drop)).map(|()| rows)
    }
}
