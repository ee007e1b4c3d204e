//! kcd over a whole series: one change for each peak of the score above a threshold.

use std::sync::Arc;

use cpd_core::{
    Change, ChangeKind, Context, Error, Result, Scorer, Segmentation, Segmenter, Series, Settings,
};
use cpd_stats::peaks::peaks;
use cpd_stats::resample::Shuffler;

use crate::covariance::{rolling_covariance, rolling_shape};
use crate::kernel::Kernel;
use crate::scorer::{Kcd, choose_gamma};
use crate::settings::{self, ALPHA, COVARIANCE, GAMMA, LOG_SCALE, THRESHOLD, WINDOW};
use crate::steps::without_steps;

/// Change-free runs shuffle blocks of this share of a window: long enough to keep short-range
/// dependence, and short enough that a window mixes several.
const BLOCKS_PER_WINDOW: usize = 5;

/// Kernel change detection on a whole series.
///
/// A peak is the highest score within a window on either side, so changes closer than that, or nearer to an
/// end, are not found. Unless the threshold is set, it is the highest score of 1/`alpha` − 1 copies of the
/// series, with its obvious steps taken out and blocks of its rows shuffled.
#[derive(Debug, Clone)]
pub struct KcdSegmenter {
    /// Checked, with the defaults filled in.
    settings: Settings,
    kernel: Arc<dyn Kernel>,
    seed: u64,
}

impl KcdSegmenter {
    pub(crate) fn new(given: &Settings, kernel: Arc<dyn Kernel>, seed: u64) -> Result<Self> {
        Ok(Self { settings: given.resolve(settings::ALL)?, kernel, seed })
    }

    /// The settings that give the same changes with no shuffling.
    fn reported(&self, gamma: f64, threshold: f64) -> Settings {
        let settings = self.settings.clone().without(ALPHA.key());
        let settings = settings.with(GAMMA.key(), gamma).with(THRESHOLD.key(), threshold);
        if COVARIANCE.is_set(&settings) { settings } else { settings.without(LOG_SCALE.key()) }
    }

    /// The score at each place, and the `gamma` used.
    fn scores(
        &self,
        series: &Series,
        gamma: Option<f64>,
        tick: &mut impl FnMut() -> Result<()>,
    ) -> Result<(Vec<f64>, f64)> {
        let features = match COVARIANCE.given(&self.settings)? {
            None => series,
            Some(rows) if LOG_SCALE.get(&self.settings)? => &rolling_shape(series, rows)?,
            Some(rows) => &rolling_covariance(series, rows)?,
        };
        // From all rows: a large change then widens the kernel, which keeps its score from levelling off.
        let chosen = || choose_gamma(features.into(), &mut Vec::new());
        let gamma = gamma.or_else(|| chosen().map(|choice| choice.0)).unwrap_or(1.0);
        let settings = self.settings.clone().with(GAMMA.key(), gamma);
        let mut scorer = Kcd::new(&settings, self.kernel.clone(), features.columns())?;
        let mut scores = Vec::new();
        for row in features.iter() {
            tick()?;
            scores.extend(scorer.update(row)?.map(|score| score.value));
        }
        Ok((scores, gamma))
    }
}

impl Segmenter for KcdSegmenter {
    fn segment_with(&self, series: &Series, context: &Context<'_>) -> Result<Segmentation> {
        series.check_without_gaps("kcd")?;
        let window = WINDOW.get(&self.settings)?;
        let columns = series.columns();
        let lost = COVARIANCE.given(&self.settings)?.map_or(0, |rows| rows - 1);
        if series.len() < 2 * window + lost {
            return Err(Error::too_few_rows_because(
                2 * window + lost,
                series.len(),
                "kcd needs two windows",
            ));
        }
        let alpha = ALPHA.get(&self.settings)?;
        let given_threshold = THRESHOLD.given(&self.settings)?;
        let shuffles =
            if given_threshold.is_some() { 0 } else { (1.0 / alpha - 1.0 - 1e-9).ceil() as usize };
        let (mut done, total) = (0, ((shuffles + 1) * series.len()) as u64);
        let mut tick = || {
            done += 1;
            if done % 1024 == 1 { context.report(done, total) } else { Ok(()) }
        };
        let highest = |scores: &[f64]| scores.iter().copied().fold(0.0, f64::max);

        let (scores, gamma) = self.scores(series, GAMMA.given(&self.settings)?, &mut tick)?;
        // A rolling covariance stands for the middle of its rows.
        let row_of = |at: usize| at + window + lost / 2;
        let mut threshold = given_threshold.unwrap_or(0.0);
        let mut shuffler = Shuffler::new(self.seed, 0);
        if shuffles > 0 {
            let candidates: Vec<usize> = peaks(&scores, 0.0, window).map(row_of).collect();
            let levelled = without_steps(series, &candidates);
            let mut blocks: Vec<&[f64]> =
                levelled.chunks(window.div_ceil(BLOCKS_PER_WINDOW) * columns).collect();
            // Once a copy has matched the series, more copies cannot bring a change back.
            for _ in 0..shuffles {
                if threshold >= highest(&scores) {
                    break;
                }
                shuffler.shuffle(&mut blocks, 1);
                let copy = Series::from_row_major(blocks.concat(), columns)?;
                threshold = threshold.max(highest(&self.scores(&copy, Some(gamma), &mut tick)?.0));
            }
        }
        let change = |at: usize| {
            let mut change = Change::at(series.row_number(row_of(at)).unwrap_or_default());
            change.kinds.push(ChangeKind::Distribution);
            change.statistic = Some(scores[at]);
            change
        };
        let changes = peaks(&scores, threshold, window).map(change).collect();
        Ok(Segmentation::new(changes, self.reported(gamma, threshold)))
    }
}
