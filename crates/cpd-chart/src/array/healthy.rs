//! What sensor-array learns from healthy data.

use cpd_core::{Error, Result, State};
use cpd_stats::robust::interpolated_quantile;

use super::anchor::Anchor;
use super::options::ArrayRule;
use super::scores::{ALL_MOVED, Past, Scores};

/// Scores of real sensors stay high for long spells, which a quantile does not show. So under the persistent
/// rule a threshold is also this many times the highest healthy score that persisted.
const MARGIN: f64 = 1.5;
/// A sensor's noise is at most this many times its median gap from the array: about three deviations.
const NOISE_PER_GAP: f64 = 4.5;

#[derive(Debug, Clone)]
pub(super) struct Healthy {
    pub(super) anchor: Anchor,
    /// For the deviation score and the standard score.
    pub(super) thresholds: [f64; 2],
    pub(super) past: Vec<Past>,
}

impl Healthy {
    /// Leaves `scores` at the end of the rows, of which there are more than a window.
    pub(super) fn of(rows: &[f64], scores: &mut Scores) -> Self {
        let options = scores.options;
        let is_printed = options.rule == ArrayRule::Printed;
        let rows = rows.chunks_exact(options.sensors);
        let means: Vec<f64> =
            rows.clone().map(|row| row.iter().sum::<f64>() / row.len() as f64).collect();
        let median_gap = |of: &dyn Fn(&[f64], f64) -> f64| {
            let gaps = rows.clone().zip(&means).map(|(row, &mean)| of(row, mean));
            interpolated_quantile(&mut gaps.collect::<Vec<_>>(), 0.5)
        };
        // Medians, as the sensors' lags part them during a start-up.
        let offset = |sensor: usize| median_gap(&|row, mean| row[sensor] - mean);
        let mut anchor = Anchor {
            offsets: (0..options.sensors).map(offset).collect(),
            level: median_gap(&|_, mean| mean),
        };
        let mut past = vec![Past::default(); options.sensors];
        if is_printed {
            anchor.offsets.fill(0.0);
        } else {
            // A first pass finds each sensor's noise, which a start-up in these rows must not swell.
            scores.start(Some((&past, &anchor)));
            rows.clone().for_each(|row| _ = scores.take(row, &anchor));
            past.copy_from_slice(&scores.past);
            for (sensor, past) in past.iter_mut().enumerate() {
                let offset = anchor.offsets[sensor];
                let usual = median_gap(&|row, mean| (row[sensor] - mean - offset).abs());
                past.renew(means[0] + offset, options.window, NOISE_PER_GAP * usual);
            }
        }

        let (mut seen, mut lasted) = ([Vec::new(), Vec::new()], [0.0_f64; 2]);
        scores.start(Some((&past, &anchor)));
        for row in rows {
            if scores.take(row, &anchor) {
                for (sensor, at) in
                    (0..options.sensors).flat_map(|sensor| [(sensor, 0), (sensor, 1)])
                {
                    // In a move of the array, the standard score shows the sensors' gains and lags.
                    if at == 1 && scores.is_moving() {
                        continue;
                    }
                    seen[at].push(scores.latest(sensor)[at]);
                    lasted[at] = lasted[at].max(scores.lasting(sensor)[at]);
                }
            }
        }
        // Identical sensors differ by rounding, and a mean moves by its standard error, or until the array follows.
        let floors =
            [(1e-12 * anchor.level.abs()).max(1e-100), if is_printed { 1.0 } else { ALL_MOVED }];
        let thresholds = [0, 1].map(|at| {
            let least = floors[at].max(if is_printed { 0.0 } else { MARGIN * lasted[at] });
            options.thresholds[at].unwrap_or_else(|| {
                interpolated_quantile(&mut seen[at], options.quantile).max(least)
            })
        });
        Self { anchor, thresholds, past: scores.past.clone() }
    }

    pub(super) fn save(&self, state: State) -> State {
        self.anchor
            .save(state, "healthy_anchor")
            .with("thresholds", self.thresholds.into())
            .with("healthy_past", Past::flatten(&self.past))
    }

    pub(super) fn restored(state: &State, sensors: usize) -> Result<Self> {
        let &[deviation @ (1e-100..), standard @ (1e-100..)] = state.numbers("thresholds", 2)?
        else {
            return Err(Error::bad_state("its `thresholds` is damaged"));
        };
        Ok(Self {
            anchor: Anchor::restored(state, "healthy_anchor", sensors)?,
            thresholds: [deviation, standard],
            past: Past::restored(state, "healthy_past", sensors)?,
        })
    }
}
