//! kcd over a whole series: one change for each peak of the score above a threshold.

use cpd_core::{
    Change, Context, Error, MAX_MAGNITUDE, Result, Scorer, Segmentation, Segmenter, Series,
};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::scorer::choose_gamma;
use crate::{Builder, Kcd, rolling_covariance};

const DEFAULT_ALPHA: f64 = 0.05;

/// Change-free runs shuffle blocks of this share of a window: long enough to keep short-range
/// dependence, and short enough that a window mixes several.
const BLOCKS_PER_WINDOW: usize = 5;

/// A peak is an obvious step if it is this many times the highest score of the rows in random order.
const OBVIOUS: f64 = 2.0;
/// It must also pass this score, at which the windows are as far apart as they are wide.
const APART: f64 = 0.5;

/// Kernel change detection on a whole series.
///
/// A peak is the highest score within a window on either side, so changes closer than that, or nearer to an
/// end, are not found. Unless the threshold is set, it is the highest score of 1/`alpha` − 1 copies of the
/// series, with its obvious steps taken out and blocks of its rows shuffled.
#[derive(Debug, Clone)]
pub struct KcdSegmenter(Builder);

impl KcdSegmenter {
    pub(crate) fn new(settings: Builder) -> Self {
        Self(settings)
    }
}

impl Segmenter for KcdSegmenter {
    fn segment_with(&self, series: &Series, context: &Context<'_>) -> Result<Segmentation> {
        let (window, columns) = (self.0.window, series.columns());
        let lost = self.0.covariance.map_or(0, |rows| rows - 1);
        if series.len() < 2 * window + lost {
            return Err(Error::too_few_rows_because(
                2 * window + lost,
                series.len(),
                "kcd needs two windows",
            ));
        }
        let rows: Vec<&[f64]> = series.iter().collect();
        let features = |rows: &[&[f64]]| {
            let plain = Series::from_row_major(rows.concat(), columns)?;
            self.0
                .covariance
                .into_iter()
                .try_fold(plain, |plain, rows| rolling_covariance(&plain, rows))
        };
        let own = features(&rows)?;
        let (width, values) = (own.columns(), own.iter().flatten().copied().collect::<Vec<_>>());
        // From the first window if it can be, since a change would stretch the distances.
        let from = |values: &[f64]| choose_gamma(values, width, &mut Vec::new());
        let chosen =
            || from(&values[..window * width]).filter(|choice| choice.1).or_else(|| from(&values));
        let gamma = self.0.gamma.or_else(|| chosen().map(|choice| choice.0)).unwrap_or(1.0);
        let mut scorer = Kcd::new(self.0.clone().gamma(gamma), width)?;

        let alpha = self.0.alpha.unwrap_or(DEFAULT_ALPHA);
        let shuffles =
            if self.0.threshold.is_some() { 0 } else { (1.0 / alpha - 1.0 - 1e-9).ceil() as usize };
        let (mut done, total) = (0, ((shuffles + 1 + shuffles.min(1)) * series.len()) as u64);
        let mut scores = |features: &Series| -> Result<Vec<f64>> {
            scorer.reset();
            let mut scores = Vec::new();
            for row in features.iter() {
                done += 1;
                if done % 1024 == 1 {
                    context.report(done, total)?;
                }
                scores.extend(scorer.update(row)?.map(|score| score.value));
            }
            Ok(scores)
        };
        let highest = |scores: &[f64]| scores.iter().copied().fold(0.0, f64::max);

        // A rolling covariance stands for the middle of its rows.
        let (own, row_of) = (scores(&own)?, |at: usize| at + window + lost / 2);
        let (mut threshold, mut rng) =
            (self.0.threshold.unwrap_or(0.0), ChaCha8Rng::seed_from_u64(self.0.seed));
        if shuffles > 0 {
            // Shuffled blocks of different levels would make steps of their own, and raise the threshold.
            let mut mixed = rows.clone();
            shuffle(&mut mixed, &mut rng);
            let steps =
                peaks(&own, (OBVIOUS * highest(&scores(&features(&mixed)?)?)).max(APART), window)
                    .map(row_of);
            let level = without_steps(&rows, steps);
            let mut blocks: Vec<&[f64]> =
                level.chunks(window.div_ceil(BLOCKS_PER_WINDOW) * columns).collect();
            // Once a copy has matched the series, more copies cannot bring a change back.
            for _ in 0..shuffles {
                if threshold >= highest(&own) {
                    break;
                }
                shuffle(&mut blocks, &mut rng);
                let copy: Vec<&[f64]> =
                    blocks.iter().flat_map(|block| block.chunks(columns)).collect();
                threshold = threshold.max(highest(&scores(&features(&copy)?)?));
            }
        }
        let change = |at: usize| {
            let mut change = Change::at(series.row_number(row_of(at)).unwrap_or_default());
            change.statistic = Some(own[at]);
            change
        };
        let settings = self.0.settings(Some(gamma)).with("threshold", threshold);
        let settings = self
            .0
            .covariance
            .into_iter()
            .fold(settings, |settings, rows| settings.with("covariance", rows));
        Ok(Segmentation::new(peaks(&own, threshold, window).map(change).collect(), settings))
    }
}

fn shuffle<T>(items: &mut [T], rng: &mut ChaCha8Rng) {
    (1..items.len()).for_each(|item| items.swap(item, rng.gen_range(0..=item as u64) as usize));
}

/// The rows, each less the median of its stretch between the steps.
fn without_steps(rows: &[&[f64]], steps: impl Iterator<Item = usize>) -> Vec<f64> {
    let (mut values, mut start) = (Vec::new(), 0);
    for end in steps.chain([rows.len()]) {
        let stretch = &rows[std::mem::replace(&mut start, end)..end];
        let median = |column: usize| {
            let mut own: Vec<f64> = stretch.iter().map(|row| row[column]).collect();
            *own.select_nth_unstable_by(stretch.len() / 2, f64::total_cmp).1
        };
        let medians: Vec<f64> = (0..rows[0].len()).map(median).collect();
        let gaps = stretch
            .iter()
            .flat_map(|row| row.iter().zip(&medians).map(|(value, median)| value - median));
        values.extend(gaps.map(|gap| gap.clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE)));
    }
    values
}

/// The places above the threshold that no score less than `reach` away exceeds. Of equals, the first.
fn peaks(scores: &[f64], threshold: f64, reach: usize) -> impl Iterator<Item = usize> {
    (0..scores.len()).filter(move |&at| {
        let (before, after) = (scores[..at].iter().rev(), scores[at + 1..].iter());
        scores[at] > threshold
            && before.take(reach - 1).all(|&other| other < scores[at])
            && after.take(reach - 1).all(|&other| other <= scores[at])
    })
}
