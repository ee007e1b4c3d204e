//! Any scorer in a monitor: what it learns, its threshold, and what stands in for a missing residual.

use cpd_core::{Context, Preparation, Result, Score, Scorer, Series};
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::calibration::{Calibration, Recipe, block_length};
use crate::plan::Goal;
use crate::prepare::filter::{CLIP, Filter};
use crate::prepare::{Cell, SETTLING};
use crate::relations::Relations;
use crate::shape::Shape;
use crate::threshold;

/// A column with less variance than this hardly moved in the reference, and gets Gaussian noise.
const QUIET: f64 = 0.1;

#[derive(Debug)]
pub(crate) struct Wrapped {
    pub(crate) scorer: Box<dyn Scorer>,
    /// Whether the columns' filters are left out.
    pub(crate) is_raw: bool,
    pub(crate) preparation: Preparation,
    /// For a scorer of shape, once it has learned.
    pub(crate) shape: Option<Shape>,
    pub(super) recipe: Option<Recipe>,
    pub(super) seed: u64,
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
    /// A scorer that compares the stream with these very rows `keeps_constants`, as the stream will not be padded.
    fn new(
        mut columns: Vec<Vec<f64>>,
        keeps_constants: bool,
        rng: &mut ChaCha8Rng,
    ) -> Result<Self> {
        let centred = |columns: &mut [Vec<f64>]| {
            for column in columns.iter_mut() {
                let mean = column.iter().sum::<f64>() / column.len() as f64;
                column.iter_mut().for_each(|residual| *residual -= mean);
            }
            Series::from_columns(columns)
        };
        let found = centred(&mut columns)?;
        for column in &mut columns {
            let squares: f64 = column.iter().map(|residual| residual * residual).sum();
            if squares < QUIET * column.len() as f64 && !(keeps_constants && squares == 0.0) {
                column
                    .iter_mut()
                    .for_each(|residual| *residual += rng.sample::<f64, _>(StandardNormal));
            }
        }
        Ok(Self { found, padded: centred(&mut columns)? })
    }
}

/// As many rows, drawn with replacement.
fn resampled(rows: &Series, rng: &mut ChaCha8Rng) -> Result<Series> {
    let row =
        |_| cpd_stats::rows::Rows::from(rows).row(rng.gen_range(0..rows.len() as u64) as usize);
    Series::from_rows(&(0..rows.len()).map(row).collect::<Vec<_>>())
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
        let (preparation, filled) = (scorer.preparation(), vec![0.0; scorer.columns()]);
        let is_raw = scorer.needs_raw_values() || preparation != Preparation::Whitened;
        Self { scorer, is_raw, preparation, shape: None, recipe, seed, relations: None, filled }
    }

    /// Learns, or else leaves the scorer as it was, under this threshold.
    pub(crate) fn or_as_before(
        &mut self,
        threshold: Option<f64>,
        learn: impl FnOnce(&mut Self) -> Result<Learned>,
    ) -> Result<Learned> {
        let before = self.scorer.save();
        let learned = learn(self);
        if learned.is_err() {
            self.scorer.restore(&before)?;
            threshold.into_iter().for_each(|threshold| self.scorer.overrule(threshold));
        }
        learned
    }

    /// Takes the row of this index, whose residuals are clipped.
    #[inline]
    pub(crate) fn score(&mut self, cells: &[Cell], index: u64) -> Result<Option<Score>> {
        if self.shape.as_ref().is_some_and(Shape::is_pausing) {
            return Ok(None);
        }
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
        match (self.preparation, raw) {
            (Preparation::Standardised, Some((rows, _))) => {
                return self.learn_shape(rows, goal, context);
            }
            (Preparation::Counts, Some((rows, _))) => {
                return self.learn_counts(rows, goal, context);
            }
            _ => {}
        }
        residuals.iter_mut().flatten().for_each(|residual| *residual = residual.clamp(-CLIP, CLIP));
        let relations = (residuals.len() > 1 && !self.is_raw).then(|| Relations::fit(&residuals));
        let mut rng = threshold::generator(self.seed, 0);
        for row in 0..residuals[0].len() {
            self.filled.iter_mut().zip(&residuals).for_each(|(cell, column)| *cell = column[row]);
            fill(&mut self.filled, relations.as_ref(), &mut rng);
            self.filled.iter().zip(&mut residuals).for_each(|(cell, column)| column[row] = *cell);
        }
        let noise = Noise::new(residuals, self.scorer.keeps_reference(), &mut rng)?;
        self.scorer.learn(raw.map_or(&noise.padded, |(values, _)| values))?;

        // Its own rule must not act on the simulation, nor on the reference.
        if goal != Goal::OwnRule {
            self.scorer.overrule(f64::MAX);
        }
        let filters = raw.map_or(&[][..], |(_, filters)| filters);
        let threshold =
            goal.threshold(|samples| self.threshold(&noise, filters, samples, context))?;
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
        let (rows, columns) = (noise.found.len(), noise.found.columns());
        let calibration = Calibration {
            scorer: self.scorer.as_mut(),
            recipe: self.recipe.as_ref(),
            seed: self.seed,
            rows,
            blocks: &[1, block_length(rows)],
            pause: if self.is_raw { 0 } else { SETTLING as u64 },
        };
        calibration.threshold(run_length, context, |block, scorer, mut rng| {
            // A stream drawn from the very rows that it is compared with would match them better than a real one does.
            if block == 1 && scorer.keeps_reference() {
                scorer.learn(&resampled(&noise.padded, &mut rng)?)?;
            }
            let drawn = if block == 1 { &noise.padded } else { &noise.found };
            // For a scorer of raw values, these turn the noise back into those.
            let mut filters = filters.to_vec();
            Ok(move |row: usize, sample: &mut [f64]| {
                sample.copy_from_slice(&drawn.as_row_major()[row * columns..][..columns]);
                for (value, filter) in sample.iter_mut().zip(&mut filters) {
                    *value = filter.colour(*value);
                }
            })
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
