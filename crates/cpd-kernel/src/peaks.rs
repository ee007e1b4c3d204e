//! kcd over a whole series: one change for each peak of the score above a threshold.

use cpd_core::{Change, Context, Error, Result, Scorer, Segmentation, Segmenter, Series};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::covariance::rolling_shape;
use crate::scorer::choose_gamma;
use crate::steps::without_steps;
use crate::{Builder, Kcd, rolling_covariance};

const DEFAULT_ALPHA: f64 = 0.05;

/// Change-free runs shuffle blocks of this share of a window: long enough to keep short-range
/// dependence, and short enough that a window mixes several.
const BLOCKS_PER_WINDOW: usize = 5;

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

    /// The score at each place, and the `gamma` used.
    fn scores(
        &self,
        series: &Series,
        gamma: Option<f64>,
        tick: &mut impl FnMut() -> Result<()>,
    ) -> Result<(Vec<f64>, f64)> {
        let features = match self.0.covariance {
            None => series,
            Some(rows) if self.0.log_scale.unwrap_or(true) => &rolling_shape(series, rows)?,
            Some(rows) => &rolling_covariance(series, rows)?,
        };
        let (width, values) = (features.columns(), features.as_row_major());
        // From all rows: a large change then widens the kernel, which keeps its score from levelling off.
        let chosen = || choose_gamma(values, width, &mut Vec::new());
        let gamma = gamma.or_else(|| chosen().map(|choice| choice.0)).unwrap_or(1.0);
        let (mut scorer, mut scores) = (Kcd::new(self.0.clone().gamma(gamma), width)?, Vec::new());
        for row in features.iter() {
            tick()?;
            scores.extend(scorer.update(row)?.map(|score| score.value));
        }
        Ok((scores, gamma))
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
        let alpha = self.0.alpha.unwrap_or(DEFAULT_ALPHA);
        let shuffles =
            if self.0.threshold.is_some() { 0 } else { (1.0 / alpha - 1.0 - 1e-9).ceil() as usize };
        let (mut done, total) = (0, ((shuffles + 1) * series.len()) as u64);
        let mut tick = || {
            done += 1;
            if done % 1024 == 1 { context.report(done, total) } else { Ok(()) }
        };
        let highest = |scores: &[f64]| scores.iter().copied().fold(0.0, f64::max);

        let (own, gamma) = self.scores(series, self.0.gamma, &mut tick)?;
        // A rolling covariance stands for the middle of its rows.
        let row_of = |at: usize| at + window + lost / 2;
        let (mut threshold, mut rng) =
            (self.0.threshold.unwrap_or(0.0), ChaCha8Rng::seed_from_u64(self.0.seed));
        if shuffles > 0 {
            let candidates: Vec<usize> = peaks(&own, 0.0, window).map(row_of).collect();
            let level = without_steps(series, &candidates);
            let mut blocks: Vec<&[f64]> =
                level.chunks(window.div_ceil(BLOCKS_PER_WINDOW) * columns).collect();
            // Once a copy has matched the series, more copies cannot bring a change back.
            for _ in 0..shuffles {
                if threshold >= highest(&own) {
                    break;
                }
                shuffle(&mut blocks, &mut rng);
                let copy = Series::from_row_major(blocks.concat(), columns)?;
                threshold = threshold.max(highest(&self.scores(&copy, Some(gamma), &mut tick)?.0));
            }
        }
        let change = |at: usize| {
            let mut change = Change::at(series.row_number(row_of(at)).unwrap_or_default());
            change.kinds.push(cpd_core::ChangeKind::Distribution);
            change.statistic = Some(own[at]);
            change
        };
        let mut settings = self.0.settings(Some(gamma)).with("threshold", threshold);
        if let Some(rows) = self.0.covariance {
            let log_scale = self.0.log_scale.unwrap_or(true);
            settings = settings.with("covariance", rows).with("log_scale", log_scale);
        }
        Ok(Segmentation::new(peaks(&own, threshold, window).map(change).collect(), settings))
    }
}

fn shuffle<T>(items: &mut [T], rng: &mut ChaCha8Rng) {
    (1..items.len()).for_each(|item| items.swap(item, rng.gen_range(0..=item as u64) as usize));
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
