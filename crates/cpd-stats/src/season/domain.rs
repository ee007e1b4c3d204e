//! The seasons fitted so far on one scale, and the choice between the plain and the logarithmic one.

use super::detrend::{cut_rare_jumps, mean};
use super::fold::{Folding, SeasonFit};
use super::model::{SeasonalModel, Transform};
use super::phases::Profile;
use crate::robust::{quantile, sampled_quantile};

/// A season of three cycles has more jumps than this.
const RARE_JUMPS: usize = 3;
/// Values that span less than this ratio have the same shape on both scales.
const LEAST_RATIO: f64 = 1.2;
/// Values below this share of a high one are as good as 0.
const NEGLIGIBLE: f64 = 0.01;
/// One scale fits plainly better if it leads by so many standard errors.
const PLAIN_LEAD: f64 = 3.0;
/// No phase counts as quieter than this share of the lower quartile, nor of a tenth of the mean.
const QUIETEST: f64 = 0.7;

/// Among so many rows, chance does not explain a worthwhile share.
const MANY_ROWS: usize = 2000;
/// A season keeps loose time if the residuals at its steepest phases reach this share of the move there. It may then
/// be early or late by this share of its period.
const LOOSE: f64 = 0.15;
const JITTER: f64 = 1.0 / 24.0;

/// A known change of level, in the data's units.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Jump {
    /// The first row after it.
    pub row: usize,
    /// The level just before.
    pub before: f64,
    /// The level just after.
    pub after: f64,
}

/// The logarithm for these values, if they are not negative and span enough for it to matter.
pub(super) fn logarithm(values: &[f64]) -> Option<Transform> {
    let least = values.iter().copied().fold(f64::INFINITY, f64::min);
    let high = sampled_quantile(values, 0.9);
    let matters = least >= 0.0
        && sampled_quantile(values, 0.99) > LEAST_RATIO * sampled_quantile(values, 0.01);
    let offset = match least {
        0.0 => {
            // A count of 0 is half a unit from the next.
            let least_positive =
                values.iter().copied().filter(|&value| value > 0.0).fold(f64::INFINITY, f64::min);
            (NEGLIGIBLE * high).max(least_positive / 2.0)
        }
        _ if least > NEGLIGIBLE * NEGLIGIBLE * high => 0.0,
        _ => NEGLIGIBLE * NEGLIGIBLE * high,
    };
    matters.then_some(Transform::Log { offset })
}

#[derive(Clone)]
pub(super) struct Domain {
    transform: Transform,
    /// The transformed values, less their jumps and the seasons so far.
    pub(super) remainder: Vec<f64>,
    pub(super) profiles: Vec<Profile>,
    /// Those of the latest season, less their mean in each cycle of the first.
    residuals: Vec<f64>,
}

impl Domain {
    pub(super) fn new(
        transform: Transform,
        times: &[f64],
        values: &[f64],
        jumps: &[Jump],
        step: f64,
        has_few_cycles: bool,
    ) -> Self {
        let mut remainder: Vec<f64> = values.iter().map(|&value| transform.apply(value)).collect();
        let mut shift = 0.0;
        for (index, jump) in jumps.iter().enumerate() {
            shift += transform.apply(jump.after) - transform.apply(jump.before);
            let end = jumps.get(index + 1).map_or(values.len(), |next| next.row);
            remainder[jump.row..end].iter_mut().for_each(|value| *value -= shift);
        }
        // In two cycles, a season's own jumps are rare.
        if !has_few_cycles {
            cut_rare_jumps(&mut remainder, times, step, RARE_JUMPS);
        }
        Self { transform, remainder, profiles: Vec::new(), residuals: Vec::new() }
    }

    /// Takes a season out. `shortest` is the folding of the shortest one so far.
    pub(super) fn accept(&mut self, fit: SeasonFit, folding: &Folding<'_>, shortest: &Folding<'_>) {
        for (value, &bin) in self.remainder.iter_mut().zip(&folding.bin_of_row) {
            *value -= fit.profile.values[bin as usize];
        }
        self.profiles.push(fit.profile);
        self.residuals = fit.residuals;
        if self.profiles.len() > 1 {
            for rows in &shortest.windows {
                let level = mean(&self.residuals[rows.clone()]);
                self.residuals[rows.clone()].iter_mut().for_each(|residual| *residual -= level);
            }
        }
    }

    /// Whether this logarithmic fit is better than a plain one. The errors in the data's units decide, row by row.
    /// If those are alike, the scale on which the noise is more even wins.
    pub(super) fn beats(&self, plain: &Self, values: &[f64]) -> bool {
        let Transform::Log { offset } = self.transform else { return false };
        let (mut lead, mut squares) = (0.0, 0.0);
        let (mut log_sizes, mut plain_sizes, mut jacobian) = (Vec::new(), Vec::new(), 0.0);
        let stride = if values.len() > 8192 { (values.len() / 4096) | 1 } else { 1 };
        for row in (0..values.len()).step_by(stride) {
            let (value, residual) = (values[row] + offset, self.residuals[row].clamp(-50.0, 50.0));
            let log_error = (value - value * (-residual).exp()).abs();
            let plain_error = plain.residuals[row].abs();
            let contrast =
                (plain_error - log_error) / (plain_error + log_error).max(f64::MIN_POSITIVE);
            lead += contrast;
            squares += contrast * contrast;
            log_sizes.push(residual.abs());
            plain_sizes.push(plain_error);
            jacobian += value.ln();
        }
        if lead.abs() > PLAIN_LEAD * squares.sqrt() {
            return lead > 0.0;
        }
        let ln_scale = |sizes: &mut [f64]| {
            let limit = quantile(sizes, 0.98);
            sizes.iter().map(|size| size.min(limit).powi(2)).sum::<f64>().ln() / 2.0
        };
        ln_scale(&mut log_sizes) + jacobian / (log_sizes.len() as f64) < ln_scale(&mut plain_sizes)
    }

    /// Fits the seasons of the spread too. `foldings` are those of the seasons.
    pub(super) fn into_model(self, foldings: &[Folding<'_>]) -> SeasonalModel {
        let Self { transform, profiles: mut levels, residuals, .. } = self;
        let mut sizes: Vec<f64> = residuals.iter().map(|residual| residual.abs()).collect();
        let limit = 2.0 * sampled_quantile(&sizes, 1.0 - 3.0 / sizes.len().min(2048) as f64);
        sizes.iter_mut().for_each(|size| *size = size.min(limit));
        let usual = mean(&sizes).max(f64::MIN_POSITIVE);
        sizes.iter_mut().for_each(|size| *size /= usual);
        let jitter = levels
            .iter()
            .zip(foldings)
            .filter_map(|(level, folding)| jitter(level, folding, &sizes, usual))
            .collect();
        let (mut spreads, mut fitted) = (Vec::new(), vec![1.0; sizes.len()]);
        for folding in foldings {
            let fit = folding.fit_means(&sizes);
            // The period is known by now, so among many rows it is enough that other cycles predict each.
            if fit.is_worthwhile() && (fit.is_consistent || sizes.len() >= MANY_ROWS) {
                for ((size, fitted), &bin) in
                    sizes.iter_mut().zip(&mut fitted).zip(&folding.bin_of_row)
                {
                    *size -= fit.profile.values[bin as usize];
                    *fitted += fit.profile.values[bin as usize];
                }
                spreads.push(fit.profile);
            }
        }
        if transform != Transform::Identity {
            let effect = |row: usize| {
                let each = levels.iter().zip(foldings);
                each.map(|(profile, folding)| profile.values[folding.bin_of_row[row] as usize])
                    .sum::<f64>()
            };
            let factors: Vec<f64> =
                (0..sizes.len()).map(|row| effect(row).min(240.0).exp()).collect();
            let excess = mean(&factors).ln();
            levels[0].values.iter_mut().for_each(|value| *value -= excess);
        }
        levels.sort_by(|a, b| a.phases.period.total_cmp(&b.phases.period));
        let least_spread = QUIETEST * sampled_quantile(&fitted, 0.25).max(0.1);
        SeasonalModel { transform, levels, spreads, jitter, least_spread }
    }
}

/// For a season that keeps loose time, as a job of varying length does, the relative standard deviation that allows
/// for that at each phase. `sizes` are those of the residuals, in units of `usual`.
fn jitter(level: &Profile, folding: &Folding<'_>, sizes: &[f64], usual: f64) -> Option<Profile> {
    let bins = level.values.len();
    let reach = Some(((JITTER * bins as f64) as usize).min(60))
        .filter(|&reach| reach >= 2 && sizes.len() >= 3 * bins)?;
    let range = |bin: usize| {
        let near = (bin + bins - reach..=bin + bins + reach)
            .map(|at| level.values[if at < bins { at } else { (at - bins) % bins }]);
        let (low, high) =
            near.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        (high - low) / usual
    };
    let ranges: Vec<f64> = (0..bins).map(range).collect();
    let (mut sums, mut counts) = (vec![0.0; bins], vec![0.0_f64; bins]);
    for (&bin, size) in folding.bin_of_row.iter().zip(sizes) {
        sums[bin as usize] += size;
        counts[bin as usize] += 1.0;
    }
    let means: Vec<f64> =
        sums.iter().zip(counts).map(|(sum, count)| sum / count.max(1.0)).collect();
    let (widest, quiet) =
        (ranges.iter().copied().fold(0.0, f64::max), sampled_quantile(sizes, 0.5));
    let mut steep: Vec<f64> = means
        .iter()
        .zip(&ranges)
        .filter(|(_, range)| **range > widest / 2.0)
        .map(|(mean, _)| *mean)
        .collect();
    let is_loose = quantile(&mut steep, 0.9) > (LOOSE * widest).max(5.0 * quiet);
    is_loose.then(|| Profile {
        phases: level.phases,
        values: ranges.iter().map(|range| range / 2.0).collect(),
    })
}
