//! Cusums for a Gaussian mean. For a gap z in deviations and a shift δ, S ← max(0, S + δ·(±z − δ/2)).
//!
//! Each sum is a log-likelihood ratio, so those of all shifts, signs and columns share one scale, and the score is
//! the highest.

use cpd_core::{Method, Result, Setting, Settings};

use crate::baseline::{Baseline, CAPABILITIES};
use crate::chart::{Reading, Statistic, Sum};
use crate::parameters::BEFORE;
use crate::{Chart, ChartBuilder};

pub(crate) const SHIFT: Setting<f64> = Setting::number(
    "shift",
    "1",
    "the shift looked for either way, in standard deviations, if nothing after is set",
)
.within(1e-6, 1e6);
const SHIFTS: Setting<Vec<f64>> = Setting::list(
    "shifts",
    "[0.5, 1, 2, 4]",
    "the shifts looked for, in standard deviations",
    SHIFT.range(),
    64,
);

/// Page's cusum for a shift of one size, either way. The registry has it as `cusum` with no density after.
pub type TwoSidedCusum = Chart<Shifts<false>>;

/// multi-cusum: two-sided cusums for several sizes of shift at once.
pub type MultiCusum = Chart<Shifts<true>>;

#[derive(Debug, Clone)]
pub struct Shifts<const SEVERAL: bool>(Vec<f64>);

impl MultiCusum {
    /// Its name and settings, for building it from text.
    pub const METHOD: Method = Method::of_scorer(
        Shifts::<true>::NAME,
        "A shift of the mean, of any of several sizes",
        &[SHIFTS.info(), BEFORE.mean.info(), BEFORE.deviation.info()],
        Self::boxed,
    )
    .with_capabilities(|_| CAPABILITIES);
}

impl ChartBuilder<MultiCusum> {
    /// The shifts looked for, in deviations: 0.5, 1, 2 and 4 unless set.
    pub fn shifts(self, shifts: &[f64]) -> Self {
        self.with(SHIFTS.key(), shifts.to_vec())
    }
}

impl ChartBuilder<TwoSidedCusum> {
    /// The shift looked for, in deviations: 1 unless set. The textbook's k is half of it.
    pub fn shift(self, shift: f64) -> Self {
        self.with(SHIFT.key(), shift)
    }
}

impl<const SEVERAL: bool> Statistic for Shifts<SEVERAL> {
    const NAME: &str = if SEVERAL { "multi-cusum" } else { "cusum" };
    const IS_JOINT: bool = false;

    fn new(settings: &Settings, _: &Baseline) -> Result<Self> {
        Ok(Self(if SEVERAL { SHIFTS.get(settings)? } else { vec![SHIFT.get(settings)?] }))
    }

    fn settings(&self) -> Settings {
        match SEVERAL {
            true => Settings::new().with(SHIFTS.key(), self.0.clone()),
            false => Settings::new().with(SHIFT.key(), self.0[0]),
        }
    }

    fn sums(&self, columns: usize) -> usize {
        2 * self.0.len() * columns
    }

    fn step(&self, _: &Baseline, gaps: &mut [f64], sums: &mut [Sum]) -> Reading {
        for (gap, column_sums) in gaps.iter().zip(sums.chunks_exact_mut(2 * self.0.len())) {
            for (shift, [up, down]) in self.0.iter().zip(column_sums.as_chunks_mut().0) {
                up.gain(shift * (gap - shift / 2.0));
                down.gain(shift * (-gap - shift / 2.0));
            }
        }
        Reading::of_highest(sums)
    }
}
