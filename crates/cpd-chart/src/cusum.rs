//! Page's cusum: S ← max(0, S + ln p₁(x) − ln p₀(x)), for densities p₀ before and p₁ after a change.
//!
//! S is the largest log-likelihood ratio over all onsets, or 0 if none is positive.

use cpd_core::{
    Capabilities, Choice, Direction, Error, Method, Result, Score, Scorer, Series, Setting,
    SettingInfo, Settings, State, check_columns, check_sample,
};
use cpd_numeric::linalg::diagonal;

use crate::baseline;
use crate::density::Density;
use crate::parameters::{AFTER, BEFORE, Parameters};
use crate::shifts::{SHIFT, TwoSidedCusum};

const NAME: &str = "cusum";
const FAMILY: Setting<Family> =
    Setting::choice("family", "gaussian", "\"gaussian\" or \"exponential\"");

const SETTINGS: [SettingInfo; 8] = [
    SHIFT.info(),
    FAMILY.info(),
    BEFORE.mean.with_default("0, or 1 if exponential").info(),
    BEFORE.deviation.with_default("1").info(),
    BEFORE.covariance.with_default("none").info(),
    AFTER.mean.info(),
    AFTER.deviation.info(),
    AFTER.covariance.info(),
];

#[derive(Debug, Clone, Copy, PartialEq)]
enum Family {
    Gaussian,
    Exponential,
}

impl Choice for Family {
    const NAMED: &[(&str, Self)] =
        &[("gaussian", Self::Gaussian), ("exponential", Self::Exponential)];
}

fn capabilities(settings: &Settings) -> Capabilities {
    let is_told_the_step =
        AFTER.mean.is_set(settings) && FAMILY.get(settings) == Ok(Family::Gaussian);
    Capabilities {
        assumes_standard_noise: !is_told_the_step,
        variants: &const { [(AFTER.mean.key(), 8.0), (SHIFT.key(), 2.0)] },
        ..baseline::CAPABILITIES
    }
}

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
            let told = [
                AFTER.mean.key(),
                AFTER.deviation.key(),
                AFTER.covariance.key(),
                BEFORE.covariance.key(),
            ];
            let is_gaussian = FAMILY.get(settings)? == Family::Gaussian;
            if is_gaussian && told.iter().all(|key| settings.get(key).is_none()) {
                return TwoSidedCusum::boxed(settings, columns);
            }
            settings.forbid(&[SHIFT.key()], "when the densities are given")?;
            Ok(Box::new(Self::from_settings(settings, columns)?))
        },
    )
    .with_capabilities(capabilities);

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
            return Err(Error::invalid(FAMILY.key(), "mixed", "the same before and after"));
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
        let mean = |parameters: Parameters, default: &[f64]| -> Result<Vec<f64>> {
            Ok(parameters.mean.each(settings, columns)?.unwrap_or_else(|| default.to_vec()))
        };
        let ones = vec![1.0; columns];
        let (before, after) = if FAMILY.get(settings)? == Family::Gaussian {
            let first = Density::read_covariance(settings, BEFORE, columns)?;
            let first = first.unwrap_or_else(|| diagonal(&ones));
            let second = Density::read_covariance(settings, AFTER, columns)?;
            let second = second.unwrap_or_else(|| first.clone());
            let before =
                Density::checked_gaussian(mean(BEFORE, &vec![0.0; columns])?, first, BEFORE)?;
            let after = Density::checked_gaussian(mean(AFTER, before.mean())?, second, AFTER)?;
            (before, after)
        } else {
            let spreads = [
                BEFORE.deviation.key(),
                BEFORE.covariance.key(),
                AFTER.deviation.key(),
                AFTER.covariance.key(),
            ];
            settings.forbid(&spreads, "for the exponential family")?;
            let before = Density::checked_exponential(mean(BEFORE, &ones)?, BEFORE)?;
            let after = Density::checked_exponential(mean(AFTER, before.mean())?, AFTER)?;
            (before, after)
        };
        match settings.get(AFTER.mean.key()) {
            _ if before != after => Self::new(before, after),
            Some(mean) => {
                Err(Error::invalid(AFTER.mean.key(), mean, "different from `mean_before`"))
            }
            None => Err(Error::missing(NAME, AFTER.mean.key())),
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
        let family = if self.before.is_gaussian() { Family::Gaussian } else { Family::Exponential };
        self.after.write(
            self.before.write(Settings::new().with(FAMILY.key(), family.spelling()), BEFORE),
            AFTER,
        )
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
