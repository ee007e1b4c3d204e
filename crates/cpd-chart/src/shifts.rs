//! Cusums for a Gaussian mean. For a gap z in deviations and a shift δ, S ← max(0, S + δ·(±z − δ/2)).
//!
//! Each sum is a log-likelihood ratio, so those of all shifts, signs and columns share one scale, and the score is
//! the highest.

use cpd_core::{Error, Method, Result, SettingInfo, Settings, Value};

use crate::baseline::{self, Baseline};
use crate::builder::number_in;
use crate::chart::{Reading, Statistic, Sum};
use crate::{Chart, ChartBuilder};

const DEFAULT_SHIFTS: [f64; 4] = [0.5, 1.0, 2.0, 4.0];
const MAX_SHIFTS: usize = 64;
pub(crate) const SIZES: std::ops::RangeInclusive<f64> = 1e-6..=1e6;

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
        &[
            SettingInfo::new("shifts", "[0.5, 1, 2, 4]", "the shifts looked for, in deviations"),
            baseline::MEAN,
            baseline::DEVIATION,
        ],
        Self::boxed,
    );
}

impl ChartBuilder<MultiCusum> {
    /// The shifts looked for, in deviations: 0.5, 1, 2 and 4 unless set.
    pub fn shifts(self, shifts: &[f64]) -> Self {
        self.with("shifts", shifts.to_vec())
    }
}

impl ChartBuilder<TwoSidedCusum> {
    /// The shift looked for, in deviations: 1 unless set. The textbook's k is half of it.
    pub fn shift(self, shift: f64) -> Self {
        self.with("shift", shift)
    }
}

impl<const SEVERAL: bool> Statistic for Shifts<SEVERAL> {
    const NAME: &str = if SEVERAL { "multi-cusum" } else { "cusum" };
    const IS_JOINT: bool = false;

    fn new(settings: &Settings, _: &Baseline) -> Result<Self> {
        if !SEVERAL {
            return Ok(Self(vec![number_in(settings, "shift", SIZES)?.unwrap_or(1.0)]));
        }
        let Some(value) = settings.get("shifts") else { return Ok(Self(DEFAULT_SHIFTS.into())) };
        let count = if let Value::List(items) = value { items.len() } else { 1 };
        let sound = |shifts: &Vec<f64>| {
            (1..=MAX_SHIFTS).contains(&count) && shifts.iter().all(|shift| SIZES.contains(shift))
        };
        let shifts = settings.per_column("shifts", count).ok().flatten().filter(sound);
        shifts.map(Self).ok_or_else(|| {
            Error::invalid("shifts", value, format!("1 to {MAX_SHIFTS} numbers from 1e-6 to 1e6"))
        })
    }

    fn settings(&self) -> Settings {
        match SEVERAL {
            true => Settings::new().with("shifts", self.0.clone()),
            false => Settings::new().with("shift", self.0[0]),
        }
    }

    fn sums(&self, columns: usize) -> usize {
        2 * self.0.len() * columns
    }

    fn step(&self, _: &Baseline, gaps: &mut [f64], sums: &mut [Sum]) -> Reading {
        for (gap, own) in gaps.iter().zip(sums.chunks_exact_mut(2 * self.0.len())) {
            for (shift, [up, down]) in self.0.iter().zip(own.as_chunks_mut().0) {
                up.gain(shift * (gap - shift / 2.0));
                down.gain(shift * (-gap - shift / 2.0));
            }
        }
        Reading::of_highest(sums)
    }
}
