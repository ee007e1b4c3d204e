//! auto: its settings, and the way from a series to its changes. docs/methods/auto.md gives the reasons.

mod column;
mod evidence;
mod finding;
mod merge;
mod noise;
mod path;
mod profile;
mod report;
mod rival;
mod season;
mod spikes;
mod spread;
mod tails;
mod trend;
mod whitened;

use cpd_core::{
    Context, Method, Result, Season, Segmentation, Segmenter, Series, Setting, SettingInfo,
    Settings,
};
use realfft::RealFftPlanner;

use crate::scale::{check_rows, elapsed};
use column::Job;
use evidence::Bar;
use report::Report;
use season::Grid;

const ALPHA: Setting<f64> = Setting::number(
    "alpha",
    "0.05",
    "the most that the chance of any change in a change-free series may be",
)
.within(1e-100, 0.5);
const MIN_SIZE: Setting<usize> =
    Setting::count("min_size", "5", "the fewest rows in a segment").within(2, 1_000_000_000);
const SEASONS: Setting<bool> =
    Setting::flag("seasons", "true", "whether regular seasons are found and taken out");
const SETTINGS: [SettingInfo; 3] = [ALPHA.info(), MIN_SIZE.info(), SEASONS.info()];

/// auto: finds changes of level, slope and spread in any series, with no tuning.
///
/// It allows for dependence, a steady trend, regular seasons, heavy tails, counts and spikes.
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
        "Changes of level, slope or spread in any series, with no tuning",
        &SETTINGS,
        |settings| Ok(Box::new(AutoBuilder(settings.clone()).build()?)),
    );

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

    /// The fewest rows in a segment, from 2 up. Unless set it is 5, or half of a shorter series.
    pub fn min_size(self, min_size: usize) -> Self {
        Self(self.0.with(MIN_SIZE.key(), min_size))
    }

    /// Whether regular seasons are found and taken out. On unless set.
    pub fn seasons(self, seasons: bool) -> Self {
        Self(self.0.with(SEASONS.key(), seasons))
    }

    /// Builds the segmenter.
    ///
    /// # Errors
    /// If a setting is out of range.
    pub fn build(&self) -> Result<Auto> {
        self.0.resolve(&SETTINGS)?;
        Ok(Auto(self.0.clone()))
    }
}

impl Segmenter for Auto {
    fn segment_with(&self, series: &Series, context: &Context<'_>) -> Result<Segmentation> {
        let (alpha, seasons, len) = (ALPHA.get(&self.0)?, SEASONS.get(&self.0)?, series.len());
        let min_size =
            MIN_SIZE.given(&self.0)?.unwrap_or((len / 2).clamp(3, MIN_SIZE.get(&self.0)?.max(3)));
        check_rows(series, min_size)?;
        let mut times = elapsed(series);
        let grid = seasons.then(|| Grid::new(&times));
        let step =
            Some(times[len - 1] / (len - 1) as f64).filter(|&step| step > 0.0).unwrap_or(1.0);
        times.iter_mut().for_each(|time| *time /= step);

        // Each place of each column that moves is tested twice: for its curve, and for its spread.
        let moves = |&column: &usize| {
            series.column(column).any(|value| value != series.as_row_major()[column])
        };
        let bar =
            Bar::new((2 * len * (0..series.columns()).filter(moves).count().max(1)) as f64, alpha);
        let (mut planner, mut columns) = (RealFftPlanner::new(), Vec::new());
        for column in 0..series.columns() {
            let tick = || context.report(column as u64, series.columns() as u64);
            let job =
                Job { times: &times, grid: grid.as_ref(), min_size, bar: bar.gain, tick: &tick };
            columns.push(job.fit(&series.column(column).collect::<Vec<_>>(), &mut planner)?);
        }

        let settings = self.0.resolve(&SETTINGS)?.with(MIN_SIZE.key(), min_size);
        let mut result = Segmentation::new(Vec::new(), settings);
        (result.changes, result.segments) =
            Report { series, columns: &columns, times: &times, step }
                .changes_and_segments(bar, min_size);
        let season = |(index, column): (usize, &column::Column)| {
            Some(Season::new(index, column.period? * grid.as_ref()?.step))
        };
        result.seasons = columns.iter().enumerate().filter_map(season).collect();
        Ok(result)
    }
}
