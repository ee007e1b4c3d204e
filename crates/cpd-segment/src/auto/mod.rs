//! auto, as stages: prepare → fit each column → test the columns together → merge → report.
//! docs/methods/auto.md gives the reasons.

mod column;
mod finding;
mod joint;
mod location;
mod merge;
mod piecewise;
mod prepare;
mod report;
mod settings;
mod significance;

use cpd_core::{Context, Method, Result, Segmentation, Segmenter, Series, Settings, Value};
use cpd_stats::whole_series::check_rows;

use column::Task;
use cpd_stats::parallel::Workers;
use prepare::{Clock, Column, varies};
use report::Report;
use settings::{ALPHA, MIN_LAST_SIZE, MIN_SIZE, Options, SEASON_LENGTH, SEASONS, SETTINGS};
use significance::Budget;

/// auto: finds changes of level, slope, spread, pattern and correlation in any time series, with no tuning.
///
/// It allows for autocorrelation, a steady trend, seasons, uneven cycles, bursts, heavy tails, counts, several modes,
/// outliers and gaps.
///
/// ```
/// use cpd_segment::{Auto, Segmenter, Series};
///
/// let values: Vec<f64> = (0..100).map(|t| f64::from(t * t).sin() + if t < 60 { 10.0 } else { 15.0 }).collect();
/// let found = Auto::new().segment(&Series::from_slice(&values)?)?;
/// assert_eq!(found.indices(), [60]);
/// assert!((found.changes[0].after[0].level - 15.0).abs() < 0.5);
/// # Ok::<(), cpd_segment::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Auto(Settings);

/// The settings of [`Auto`]. They are checked by `build`.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct AutoBuilder(Settings);

impl Auto {
    /// Its name and settings, for building it from text.
    pub const METHOD: Method = Method::of_segmenter(
        "auto",
        "Changes of level, slope, spread, pattern or correlation in any series, with no tuning",
        &SETTINGS,
        |settings| Ok(Box::new(AutoBuilder(settings.clone()).build()?)),
    )
    .with_capabilities(|_| cpd_core::Capabilities {
        takes_gaps: true,
        uses_dates: true,
        variants: &const { [(SEASON_LENGTH.key(), 12.0)] },
        ..cpd_core::Capabilities::DEFAULT
    });

    /// With the default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// The default settings, to change and build from.
    pub fn builder() -> AutoBuilder {
        AutoBuilder::default()
    }
}

impl AutoBuilder {
    /// The most that the chance of any change in a change-free series may be: 0.05 unless set, and at most 0.5.
    pub fn alpha(self, alpha: f64) -> Self {
        Self(self.0.with(ALPHA.key(), alpha))
    }

    /// The fewest rows in a segment, from 2 up. Unless set it is 5, or down to 3 in a series of under 20 rows.
    pub fn min_size(self, min_size: usize) -> Self {
        Self(self.0.with(MIN_SIZE.key(), min_size))
    }

    /// The fewest rows in the last segment, if a large step starts it. Unless set it is 3, or
    /// [`min_size`](Self::min_size) if that is set.
    pub fn min_last_size(self, min_last_size: usize) -> Self {
        Self(self.0.with(MIN_LAST_SIZE.key(), min_last_size))
    }

    /// The length of a season: a number of rows, or for a series [with dates](Series::with_dates) a time such as
    /// `"1d"` or `"1w"`. A list gives several. Seasons are found from the data unless this is set.
    pub fn season_length(self, length: impl Into<Value>) -> Self {
        Self(self.0.with(SEASON_LENGTH.key(), length))
    }

    /// Whether seasons, uneven cycles and recurring bursts are taken for a pattern. On unless set. If it is off,
    /// each of their steps is a change.
    pub fn seasons(self, seasons: bool) -> Self {
        Self(self.0.with(SEASONS.key(), seasons))
    }

    /// Builds the segmenter.
    ///
    /// # Errors
    /// If a setting is out of range.
    pub fn build(&self) -> Result<Auto> {
        settings::check(&self.0)?;
        Ok(Auto(self.0.clone()))
    }
}

/// Fewer values than this are not worth starting a thread for.
const PARALLEL_VALUES: usize = 10_000;

impl Segmenter for Auto {
    fn segment_with(&self, series: &Series, context: &Context<'_>) -> Result<Segmentation> {
        let min_size = settings::min_size(&self.0, series)?;
        check_rows(series, min_size)?;
        let clock = Clock::new(series);
        let options = Options::new(&self.0, min_size, &clock)?;
        let is_large = series.columns() > 1 && series.as_row_major().len() >= PARALLEL_VALUES;
        let workers = Workers::new(context, series.columns() as u64 + 1, is_large);

        // Each column that moves is searched twice: for its curve, and for its spread.
        let moving = (0..series.columns()).filter(|&column| varies(series, column)).count();
        let share = if moving > 1 { 1.0 - 2.0 * joint::SHARE } else { 1.0 };
        let budget = Budget { alpha: options.alpha, searches: 2.0 * moving.max(1) as f64 / share };
        let fit_column = |column: usize| {
            let Column { values, magnification } = Column::new(series, column);
            let task = Task {
                values: &values,
                clock: &clock,
                options: &options,
                budget,
                tick: &|| workers.tick(),
            };
            let fit = column::fit(&task)?;
            workers.count(1);
            Ok((fit, magnification))
        };
        let (fits, magnifications): (Vec<_>, Vec<_>) =
            workers.map(series.columns(), fit_column)?.into_iter().unzip();
        let joint = match moving {
            0 | 1 => Vec::new(),
            _ => joint::test(&fits, &clock, min_size, options.alpha, &workers)?,
        };
        let report = Report {
            series,
            clock: &clock,
            options: &options,
            fits: &fits,
            magnifications: &magnifications,
            joint: &joint,
        };
        Ok(report.result())
    }
}
