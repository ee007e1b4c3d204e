//! A filter from a reference, by running over it several times.

use super::{CLIP, Filter, Input, first_level, median, robust_square};
use crate::prepare::tails;
use crate::prepare::volatility::Volatility;

const PASSES: usize = 3;
/// With fewer moves than this, a column is a constant with a few spikes.
const FEW_MOVES: usize = 5;
const LEAST_VARIANCE: f64 = 1e-280;
/// After so many clipped errors running, the reference has a step, which the past then takes whole.
const LONG_RUN: usize = 8;

/// How filters are fitted.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Treatment {
    /// With this, they also learn their spells of volatility, and their tails as far as the innovation that comes once in
    /// so many.
    pub(crate) rarity: Option<f64>,
    /// Whether an earlier filter knew more of those.
    pub(crate) is_provisional: bool,
    pub(crate) bridges_gaps: bool,
}

/// What was learned from some values.
pub(crate) struct Fit {
    pub(crate) filter: Filter,
    pub(crate) residuals: Vec<f64>,
    /// Whether they jump so far, so often, that a step passes for one more jump.
    pub(crate) is_jumpy: bool,
}

impl Filter {
    /// Learns from healthy values, of which there are several. It starts from the
    /// coefficients of an `earlier` filter.
    pub(crate) fn fit(inputs: &[Input], earlier: Option<&Self>, treatment: Treatment) -> Fit {
        let Treatment { rarity, is_provisional, .. } = treatment;
        let mut filter = Self::scaled_to(inputs, earlier, rarity.is_some());
        earlier.inspect(|earlier| filter.coefficients = earlier.coefficients);
        let knew_more = earlier.filter(|_| is_provisional);
        let (mut residuals, mut reach, mut volatility) = (Vec::new(), 0.0, Volatility::default());
        let values: Vec<f64> = inputs.iter().map(|input| input.value).collect();
        let is_jumpy = rarity.is_some() && tails::keeps_jumping(&values);
        // Each pass starts from the variance and the coefficients that the last one ended with.
        for pass in 0..PASSES {
            let blank = Self::blank(filter.variance, filter.floor);
            filter = Self { coefficients: filter.coefficients, volatility, ..blank };
            filter.start_at(first_level(inputs));
            residuals.clear();
            if let Some(rarity) = rarity.filter(|_| pass + 2 == PASSES) {
                let sizes = filter.innovation_sizes(inputs, &mut residuals);
                (reach, volatility) = (tails::reach(sizes, rarity), Volatility::fit(&residuals));
                if let Some(earlier) = knew_more {
                    reach =
                        if is_jumpy { reach.max(earlier.tails.reach) } else { earlier.tails.reach };
                    volatility.heed(&earlier.volatility);
                }
            } else {
                filter.tails.reach = reach;
                let mut run = rarity.map(|_| 0);
                residuals
                    .extend(inputs.iter().map(|&input| filter.step_in_reference(input, &mut run)));
            }
        }
        Fit { filter, residuals, is_jumpy }
    }

    /// A blank filter with the scale of these values. If it `heeds_bursts`, the moves of a column that is mostly at rest
    /// are its scale, as one step of a grid is.
    fn scaled_to(inputs: &[Input], earlier: Option<&Self>, heeds_bursts: bool) -> Self {
        let values = inputs.iter().filter(|input| !input.is_vague).map(|input| input.value);
        let differences: Vec<f64> =
            values.clone().zip(values.skip(1)).map(|(a, b)| b - a).collect();
        let sizes = || differences.iter().map(|step| step.abs()).filter(|&size| size > 0.0);
        let count = sizes().count();
        if count < FEW_MOVES {
            return Self::blank(0.0, earlier.map_or(LEAST_VARIANCE, |earlier| earlier.floor));
        }
        // Values that repeat lie on a grid.
        let step = match count < differences.len() {
            true if heeds_bursts && 2 * count < differences.len() => median(sizes()),
            true => sizes().fold(f64::MAX, f64::min),
            false => 0.0,
        };
        let usual = robust_square(&differences);
        Self::blank(usual / 2.0, (step / CLIP).powi(2).max(1e-12 * usual).max(LEAST_VARIANCE))
    }

    /// As [`step`](Self::step), and counts any `run` of clipped errors. No alarm ends one here. Left to itself, the past
    /// would feed on its own forecasts, which run away if the coefficients sum to more than 1.
    fn step_in_reference(&mut self, input: Input, run: &mut Option<usize>) -> f64 {
        let residual = self.step(input);
        if let Some(run) = run {
            *run = if residual.abs() > CLIP { *run + 1 } else { 0 };
            if *run >= LONG_RUN {
                let excess = input.value - self.origin - self.past[0];
                self.past = self.past.map(|earlier| earlier + excess);
                self.tails.excess = 0.0;
            }
        }
        residual
    }

    /// Takes the values, adds their `residuals`, and gives the size of each innovation. An additive outlier counts as
    /// clipped.
    fn innovation_sizes(&mut self, inputs: &[Input], residuals: &mut Vec<f64>) -> Vec<f64> {
        self.tails.reach = f64::MAX;
        let (mut sizes, mut latest) = (Vec::with_capacity(inputs.len()), 0.0_f64);
        let mut run = Some(0);
        for &input in inputs {
            sizes.push(if self.absorb(input) { latest } else { latest.min(CLIP) });
            let residual = self.step_in_reference(input, &mut run);
            if !residual.is_nan() {
                latest = residual.abs();
                residuals.push(latest);
            }
        }
        sizes
    }
}
