//! Page's cusum: S ← max(0, S + ln p₁(x) − ln p₀(x)), for densities p₀ before and p₁ after a change.
//!
//! S is the largest log-likelihood ratio over all onsets, or 0 if none is positive.

use cpd_core::{
    Direction, Error, Method, Result, Score, Scorer, Series, SettingInfo, Settings, State,
    check_columns, check_sample,
};
use cpd_numeric::linalg::diagonal;

use crate::TwoSidedCusum;
use crate::density::{AFTER, BEFORE, Density, Keys};

const NAME: &str = "cusum";
/// Whether each is Gaussian.
const FAMILIES: [(&str, bool); 2] = [("gaussian", true), ("exponential", false)];

const SETTINGS: [SettingInfo; 8] = [
    SettingInfo::new(
        "shift",
        "1",
        "the shift looked for either way, in deviations, if nothing after is set",
    ),
    SettingInfo::new("family", "gaussian", "\"gaussian\" or \"exponential\""),
    SettingInfo::new(BEFORE.mean, "0, or 1 if exponential", "the mean before, or one per column"),
    SettingInfo::new(BEFORE.deviation, "1", "the deviation before, or one per column"),
    SettingInfo::new(BEFORE.covariance, "none", "a matrix, in place of the deviation"),
    SettingInfo::new(AFTER.mean, "as before", "the mean after, for a chart of that one change"),
    SettingInfo::new(AFTER.deviation, "as before", "the deviation after"),
    SettingInfo::new(AFTER.covariance, "as before", "a matrix, in place of the deviation"),
];

/// Page's cusum, for a change from one known density to another.
///
/// The onset is the first sample since the score was last 0, or the latest sample while it is 0.
/// With one column, a positive score has the direction in which the mean moves.
#[derive(Debug, Clone)]
pub struct Cusum {
    before: Density,
    after: Density,
    sum: f64,
    /// How many of the latest samples make up the sum.
    run: u64,
    seen: u64,
    scratch: [Vec<f64>; 3],
}

impl Cusum {
    /// Its name and settings, for building it from text. With no density after, that gives a [`TwoSidedCusum`].
    pub const METHOD: Method = Method::of_scorer(
        NAME,
        "A shift of a known size, or a change between two known distributions",
        &SETTINGS,
        |settings, columns| {
            let told = [AFTER.mean, AFTER.deviation, AFTER.covariance, BEFORE.covariance];
            let is_gaussian = settings.choice("family", &FAMILIES)?.unwrap_or(true);
            if is_gaussian && told.iter().all(|key| settings.get(key).is_none()) {
                return TwoSidedCusum::boxed(settings, columns);
            }
            settings.forbid(&["shift"], "when the densities are given")?;
            Ok(Box::new(Self::from_settings(settings, columns)?))
        },
    );

    /// A chart for a change from `before` to `after`. See [`Density::estimate`] if they are unknown.
    ///
    /// # Errors
    /// If the densities differ in width or family.
    pub fn new(before: Density, after: Density) -> Result<Self> {
        let columns = before.mean().len();
        if after.mean().len() != columns {
            return Err(Error::wrong_length(
                "columns after the change",
                columns,
                after.mean().len(),
            ));
        }
        if before.is_gaussian() != after.is_gaussian() {
            return Err(Error::invalid("family", "mixed", "the same before and after"));
        }
        Ok(Self {
            before,
            after,
            sum: 0.0,
            run: 0,
            seen: 0,
            scratch: [(); 3].map(|()| vec![0.0; columns]),
        })
    }

    fn from_settings(settings: &Settings, columns: usize) -> Result<Self> {
        check_columns(columns)?;
        let gaussian = settings.choice("family", &FAMILIES)?;
        let mean = |keys: Keys, default: &[f64]| -> Result<Vec<f64>> {
            Ok(settings.per_column(keys.mean, columns)?.unwrap_or_else(|| default.to_vec()))
        };
        let ones = vec![1.0; columns];
        let (before, after) = if gaussian.unwrap_or(true) {
            let first = Density::read_covariance(settings, BEFORE, columns)?;
            let first = first.unwrap_or_else(|| diagonal(&ones));
            let second = Density::read_covariance(settings, AFTER, columns)?;
            let second = second.unwrap_or_else(|| first.clone());
            let before =
                Density::checked_gaussian(mean(BEFORE, &vec![0.0; columns])?, first, BEFORE)?;
            let after = Density::checked_gaussian(mean(AFTER, before.mean())?, second, AFTER)?;
            (before, after)
        } else {
            let spreads = [BEFORE.deviation, BEFORE.covariance, AFTER.deviation, AFTER.covariance];
            settings.forbid(&spreads, "for the exponential family")?;
            let before = Density::checked_exponential(mean(BEFORE, &ones)?, BEFORE)?;
            let after = Density::checked_exponential(mean(AFTER, before.mean())?, AFTER)?;
            (before, after)
        };
        match settings.get(AFTER.mean) {
            _ if before != after => Self::new(before, after),
            Some(mean) => Err(Error::invalid(AFTER.mean, mean, "different from `mean_before`")),
            None => Err(Error::missing(NAME, AFTER.mean)),
        }
    }
}

impl Scorer for Cusum {
    fn columns(&self) -> usize {
        self.before.mean().len()
    }

    fn update(&mut self, sample: &[f64]) -> Result<Option<Score>> {
        check_sample(sample, self.columns(), self.seen)?;
        let ratio = self.after.ln_ratio(&self.before, sample, &mut self.scratch);
        self.seen += 1;
        self.sum = (self.sum + ratio).max(0.0);
        self.run = if self.sum > 0.0 { self.run + 1 } else { 0 };
        let mut score = Score::new(self.sum, self.seen - self.run.max(1));
        if let ([before], [after], 1..) = (self.before.mean(), self.after.mean(), self.run) {
            score.direction = Direction::between(*before, *after);
        }
        Ok(Some(score))
    }

    fn learn(&mut self, reference: &Series) -> Result<()> {
        reference.check_width(self.columns())?;
        self.reset();
        Ok(())
    }

    fn reset(&mut self) {
        (self.sum, self.run, self.seen) = (0.0, 0, 0);
    }

    fn settings(&self) -> Settings {
        let family = if self.before.is_gaussian() { "gaussian" } else { "exponential" };
        self.after.write(self.before.write(Settings::new().with("family", family), BEFORE), AFTER)
    }

    fn save(&self) -> State {
        State::new(NAME, self.settings(), self.columns(), self.seen)
            .with("sum", vec![self.sum])
            .with("run", vec![self.run as f64])
    }

    fn restore(&mut self, state: &State) -> Result<()> {
        state.check_origin(NAME, &self.settings(), self.columns())?;
        match (state.get("sum"), state.get("run")) {
            (Some(&[sum]), Some(&[run]))
                if (0.0..=1e300).contains(&sum) && (0.0..=state.seen() as f64).contains(&run) =>
            {
                (self.sum, self.run, self.seen) = (sum, run as u64, state.seen());
                Ok(())
            }
            _ => Err(Error::bad_state("its sum is missing or damaged")),
        }
    }
}
