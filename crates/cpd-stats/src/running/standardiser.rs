//! Each column's mean and standard deviation before the change: as set, or else a reference's, or else 0 and 1.

use cpd_core::{Error, MAX_MAGNITUDE, PerColumn, Result, Series, Setting, Settings, State};

/// No standardised value is larger, so that a fourth power is finite.
pub const LARGEST: f64 = 1e50;

/// The mean before the change.
pub const MEAN_BEFORE: Setting<PerColumn> = Setting::per_column(
    "mean_before",
    "the reference's, or 0",
    "the mean before, or one per column",
)
.within(-MAX_MAGNITUDE, MAX_MAGNITUDE);

/// The standard deviation before the change. Within its range, a variance is neither zero nor infinite.
pub const DEVIATION_BEFORE: Setting<PerColumn> = Setting::per_column(
    "deviation_before",
    "the reference's, or 1",
    "the standard deviation before, or one per column",
)
.within(1e-150, 1e150);

#[derive(Debug, Clone)]
pub(super) struct Standardiser {
    pub(super) mean: Vec<f64>,
    pub(super) deviation: Vec<f64>,
    pub(super) is_learned: bool,
}

impl Standardiser {
    pub(super) fn new(given: &Settings, columns: usize) -> Result<Self> {
        Ok(Self {
            mean: MEAN_BEFORE.each(given, columns)?.unwrap_or(vec![0.0; columns]),
            deviation: DEVIATION_BEFORE.each(given, columns)?.unwrap_or(vec![1.0; columns]),
            is_learned: false,
        })
    }

    /// Takes the reference's figures for whatever was not given.
    pub(super) fn learn(&mut self, reference: &Series, given: &Settings) -> Result<()> {
        if reference.len() < 2 {
            return Err(Error::too_few_rows(2, reference.len()));
        }
        for column in 0..self.mean.len() {
            let (mean, deviation) = crate::rows::Rows::from(reference).mean_and_deviation(column);
            if !MEAN_BEFORE.is_set(given) {
                self.mean[column] = mean;
            }
            if !DEVIATION_BEFORE.is_set(given) {
                self.deviation[column] = deviation;
            }
        }
        self.is_learned = true;
        Ok(())
    }

    #[inline]
    pub(super) fn apply(&self, sample: &[f64], standardised: &mut [f64]) {
        let standardise = |value: f64, mean: f64, deviation: f64| {
            ((value - mean) / deviation).clamp(-LARGEST, LARGEST)
        };
        if let ([z], [value]) = (&mut *standardised, sample) {
            *z = standardise(*value, self.mean[0], self.deviation[0]);
            return;
        }
        let normal = self.mean.iter().zip(&self.deviation);
        for (z, (&value, (&mean, &deviation))) in
            standardised.iter_mut().zip(sample.iter().zip(normal))
        {
            *z = standardise(value, mean, deviation);
        }
    }

    pub(super) fn save(&self, state: State) -> State {
        state
            .with("mean", self.mean.clone())
            .with("deviation", self.deviation.clone())
            .with("learned", vec![self.is_learned.into()])
    }

    pub(super) fn restored(state: &State) -> Result<Self> {
        let mean = state.numbers("mean", state.columns())?.to_vec();
        let deviation = state.numbers("deviation", state.columns())?.to_vec();
        MEAN_BEFORE
            .check_each(&mean)
            .and_then(|()| DEVIATION_BEFORE.check_each(&deviation))
            .map_err(|_| Error::bad_state("its `mean` or `deviation` is damaged"))?;
        Ok(Self { mean, deviation, is_learned: state.counts("learned", 1, 1)?[0] == 1 })
    }
}
