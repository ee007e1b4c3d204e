//! The fit of one season of a known period, and the test of whether it is there.

use std::ops::Range;

use super::detrend::{self, Groups, mean};
use super::phases::{Phases, Profile};
use super::smooth::{Bins, cross_validate};
use crate::robust::median;

const MAX_FOLDS: usize = 5;
/// The median of so many cycles owes little to any one.
const MANY_CYCLES: usize = 12;
/// Rows for each bin.
const SCATTERED: usize = 2;
/// The chance of finding a season of a given period where there is none.
const ALPHA: f64 = 0.002;
/// A season that explains less than this share of the variance within a cycle is not worth having.
const LEAST_SHARE: f64 = 0.02;

/// The median cycle must have this share of the mean amplitude.
const TYPICAL: f64 = 0.5;

/// Rows, folded at a period.
pub(super) struct Folding<'a> {
    pub(super) phases: Phases,
    times: &'a [f64],
    pub(super) bin_of_row: Vec<u32>,
    cycles: Vec<Range<usize>>,
    /// Over which the level is taken.
    pub(super) windows: Vec<Range<usize>>,
}

pub(super) struct SeasonFit {
    /// Its mean over the rows is 0.
    pub(super) profile: Profile,
    /// The values less their level and the profile.
    pub(super) residuals: Vec<f64>,
    /// The cross-validated share of the variance within a cycle that it explains.
    pub(super) share: f64,
    /// Whether the cycles agree on it beyond chance.
    pub(super) is_consistent: bool,
}

impl SeasonFit {
    pub(super) fn is_present(&self) -> bool {
        self.is_consistent && self.is_worthwhile()
    }

    pub(super) fn is_worthwhile(&self) -> bool {
        self.share > LEAST_SHARE
    }
}

impl<'a> Folding<'a> {
    /// `None` if the rows lie in one cycle.
    pub(super) fn new(phases: Phases, times: &'a [f64]) -> Option<Self> {
        let (bin_of_row, cycles) = phases.fold(times);
        let windows = detrend::windows(&cycles);
        (cycles.len() > 1).then_some(Self { phases, times, bin_of_row, cycles, windows })
    }

    /// The season in the level of some values, which outliers and odd cycles do not disturb.
    pub(super) fn fit(&self, values: &[f64]) -> SeasonFit {
        let groups = Groups::new(&self.bin_of_row, self.phases.bins);
        let mut detrended = detrend::by_medians(self.times, values, &self.windows, &groups);
        // Medians of a few scattered rows are rough, and a smooth profile makes for a better level.
        if values.len() < SCATTERED * self.phases.bins {
            let profile = self.smooth(&detrended.winsorised, Vec::new()).profile.values;
            let season: Vec<f64> =
                self.bin_of_row.iter().map(|&bin| profile[bin as usize]).collect();
            detrended = detrend::about(self.times, values, &self.windows, &groups, &season);
        }
        if self.cycles.len() >= MANY_CYCLES {
            return self.smooth(&detrended.winsorised, detrended.values);
        }
        // Pulling values towards the median of a few cycles makes those agree, so the test must do without.
        let (low, high) = detrended
            .winsorised
            .iter()
            .fold((0.0_f64, 0.0_f64), |(low, high), &value| (low.min(value), high.max(value)));
        let clipped: Vec<f64> =
            detrended.values.iter().map(|value| value.clamp(low, high)).collect();
        let is_consistent = self.smooth(&clipped, Vec::new()).is_consistent;
        SeasonFit { is_consistent, ..self.smooth(&detrended.winsorised, detrended.values) }
    }

    /// As [`fit`](Self::fit), by plain means.
    pub(super) fn fit_means(&self, values: &[f64]) -> SeasonFit {
        let detrended =
            detrend::less_level(self.times, values, &self.windows, |rows| mean(&values[rows]));
        self.smooth(&detrended, detrended.clone())
    }

    fn smooth(&self, values: &[f64], mut residuals: Vec<f64>) -> SeasonFit {
        let centre = mean(values);
        let bin = |row: usize| self.bin_of_row[row] as usize;
        let mut folds = vec![Bins::new(self.phases.bins); self.cycles.len().min(MAX_FOLDS)];
        let mut squares = 0.0;
        for (cycle, fold) in self.cycles.iter().zip((0..folds.len()).cycle()) {
            for row in cycle.clone() {
                folds[fold].counts[bin(row)] += 1.0;
                folds[fold].sums[bin(row)] += values[row] - centre;
                squares += (values[row] - centre).powi(2);
            }
        }
        let smoothed = cross_validate(&folds);
        let project = |(cycle, prediction): (&Range<usize>, &Vec<f64>)| {
            cycle.clone().fold(Projection::default(), |sums, row| Projection {
                product: sums.product + (values[row] - centre) * prediction[bin(row)],
                square: sums.square + prediction[bin(row)].powi(2),
            })
        };
        let projections: Vec<_> =
            self.cycles.iter().zip(smoothed.predictions.iter().cycle()).map(project).collect();
        residuals
            .iter_mut()
            .enumerate()
            .for_each(|(row, value)| *value -= centre + smoothed.profile[bin(row)]);
        SeasonFit {
            profile: Profile { phases: self.phases, values: smoothed.profile },
            residuals,
            share: smoothed.saving / squares.max(f64::MIN_POSITIVE),
            is_consistent: are_consistent(&projections),
        }
    }

    /// The period at which the season's phase would not drift along the rows, by a step of Gauss and Newton.
    pub(super) fn better_period(&self, fit: &SeasonFit) -> f64 {
        let (profile, Phases { period, bins, .. }) = (&fit.profile.values, self.phases);
        let slope =
            |bin: usize| (profile[(bin + 1) % bins] - profile[(bin + bins - 1) % bins]) / 2.0;
        let slopes: Vec<f64> = (0..bins).map(slope).collect();
        let middle = mean(self.times);
        let (mut product, mut square) = (0.0, f64::MIN_POSITIVE);
        for ((time, &bin), residual) in self.times.iter().zip(&self.bin_of_row).zip(&fit.residuals)
        {
            let derivative = (time - middle) / period * slopes[bin as usize];
            product += derivative * residual;
            square += derivative * derivative;
        }
        let most = 0.25 / self.cycles.len() as f64;
        period / (1.0 + (product / square / bins as f64).clamp(-most, most))
    }
}

/// A cycle's regression on the profile that other cycles give.
#[derive(Default)]
struct Projection {
    product: f64,
    square: f64,
}

/// A t-test of the profile's amplitude, in which each cycle is one observation. That holds whatever the noise's
/// autocorrelation. The critical value is that of one sinusoid of free phase, which is the easiest shape to meet
/// by chance.
fn are_consistent(cycles: &[Projection]) -> bool {
    let square: f64 = cycles.iter().map(|cycle| cycle.square).sum();
    let product: f64 = cycles.iter().map(|cycle| cycle.product).sum();
    let scatter: f64 =
        cycles.iter().map(|cycle| (cycle.product - product / square * cycle.square).powi(2)).sum();
    // A cycle with few rows counts for little.
    let count = square * square / cycles.iter().map(|cycle| cycle.square.powi(2)).sum::<f64>();
    let freedom = 2.0 * (count - 1.0);
    let critical = freedom * (ALPHA.powf(-2.0 / freedom) - 1.0);
    // Nor may a few cycles carry it, as those of a nightly job would an hourly season.
    let mut amplitudes: Vec<f64> =
        cycles.iter().map(|cycle| cycle.product / cycle.square.max(f64::MIN_POSITIVE)).collect();
    let is_typical = median(&mut amplitudes) > TYPICAL * product / square;
    is_typical && product > 0.0 && product * product > critical * scatter * count / (count - 1.0)
}
