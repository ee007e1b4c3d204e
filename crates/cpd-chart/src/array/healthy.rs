//! What sensor-array learns from healthy data.

use cpd_core::{Error, Result, State};

use super::ArrayRule;
use super::scores::{Past, Scores};

/// Scores of real sensors stay high for long spells, which a quantile does not show. So under the persistent
/// rule a threshold is also this many times the highest healthy score that persisted.
const MARGIN: f64 = 1.5;

#[derive(Debug, Clone)]
pub(super) struct Healthy {
    /// How far each sensor reads above the array.
    pub(super) offsets: Vec<f64>,
    /// The array's mean reading.
    pub(super) level: f64,
    /// For the deviation score and the standard score.
    pub(super) thresholds: [f64; 2],
    pub(super) past: Vec<Past>,
}

impl Healthy {
    /// Leaves `scores` at the end of the rows, of which there are more than a window.
    pub(super) fn of(rows: &[f64], scores: &mut Scores) -> Self {
        let (plan, first) = (scores.plan, rows[0]);
        let rows = rows.chunks_exact(plan.sensors);
        let mean =
            |sensor| rows.clone().map(|row| row[sensor] - first).sum::<f64>() / rows.len() as f64;
        let means: Vec<f64> = (0..plan.sensors).map(mean).collect();
        let middle = means.iter().sum::<f64>() / plan.sensors as f64;
        let is_printed = plan.rule == ArrayRule::Printed;
        let offsets: Vec<f64> =
            means.iter().map(|mean| if is_printed { 0.0 } else { mean - middle }).collect();
        let level = first + middle;

        let (mut seen, mut lasted) = ([Vec::new(), Vec::new()], [0.0_f64; 2]);
        scores.start(None);
        for row in rows {
            if scores.take(row, &offsets, level) {
                for (sensor, at) in (0..plan.sensors).flat_map(|sensor| [(sensor, 0), (sensor, 1)])
                {
                    seen[at].push(scores.latest(sensor)[at]);
                    lasted[at] = lasted[at].max(scores.lasting(sensor)[at]);
                }
            }
        }
        // Identical sensors differ by rounding, and no mean moves by less than its standard error.
        let floors = [(1e-12 * level.abs()).max(1e-100), 1.0];
        let thresholds = [0, 1].map(|at| {
            let least = floors[at].max(if is_printed { 0.0 } else { MARGIN * lasted[at] });
            plan.thresholds[at].unwrap_or_else(|| quantile(&mut seen[at], plan.quantile).max(least))
        });
        Self { offsets, level, thresholds, past: scores.past.clone() }
    }

    pub(super) fn save(&self, state: State) -> State {
        state
            .with("offsets", self.offsets.clone())
            .with("level", vec![self.level])
            .with("thresholds", self.thresholds.into())
            .with("healthy_past", Past::flatten(&self.past))
    }

    pub(super) fn restored(state: &State, sensors: usize) -> Result<Self> {
        let &[deviation @ (1e-100..), standard @ (1e-100..)] = state.numbers("thresholds", 2)?
        else {
            return Err(Error::bad_state("its `thresholds` is damaged"));
        };
        Ok(Self {
            offsets: state.numbers("offsets", sensors)?.to_vec(),
            level: state.numbers("level", 1)?[0],
            thresholds: [deviation, standard],
            past: Past::restored(state, "healthy_past", sensors)?,
        })
    }
}

/// The i-th of n sorted values stands at (i − 0.5)/n, as in the paper.
fn quantile(values: &mut [f64], share: f64) -> f64 {
    values.sort_unstable_by(f64::total_cmp);
    let place = (share * values.len() as f64 - 0.5).clamp(0.0, (values.len() - 1) as f64);
    let (below, above) = (values[place as usize], values[place.ceil() as usize]);
    below + (above - below) * place.fract()
}
