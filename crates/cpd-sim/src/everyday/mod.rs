//! The kinds of series that people bring, each with a change that anyone would see in a plot.

mod benchmarks;
mod columns;
mod draft;
mod events;
mod seasonal;
mod sensors;

use cpd_core::{Result, Series};

use self::draft::Draft;
use crate::{Run, Stream};

/// A kind of everyday series, such as a server's load or a benchmark's history.
///
/// Its length, periods, noise and change vary from draw to draw, and so it is no [`Generator`](crate::Generator), which
/// is told a length. A series has [dates](Series::has_dates) and [gaps](Series::has_gaps) if its kind does.
///
/// ```
/// use cpd_sim::{Everyday, Stream};
///
/// let kind = Everyday::named("office-hours").unwrap();
/// let run = kind.generate(&mut Stream::new(7, 0))?;
/// assert!(run.series.has_dates());
/// assert_eq!((run.changes.len(), kind.tolerance()), (1, 12));
/// # Ok::<(), cpd_core::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Everyday {
    name: &'static str,
    columns: usize,
    tolerance: usize,
    deadline: Option<usize>,
    /// It is told whether the change happens, and takes the same random numbers up to there either way.
    draw: fn(&mut Stream, bool) -> Draft,
}

impl Everyday {
    /// Every kind. More may be added at the end.
    pub const ALL: &[Self] = &[
        seasonal::OFFICE_HOURS,
        seasonal::WEB_TRAFFIC,
        seasonal::DAILY_SALES,
        seasonal::MONTHLY_GROWTH,
        seasonal::NIGHTLY_JOB,
        seasonal::UNEVEN_VISITS,
        sensors::THERMOSTAT,
        sensors::VIBRATION,
        events::RARE_ERRORS,
        events::LUMPY_COUNTS,
        events::LATENCY,
        events::BURSTS,
        benchmarks::TWO_MACHINES,
        benchmarks::BENCHMARK_HISTORY,
        benchmarks::NEWEST_RUNS,
        sensors::ROLLOUT,
        sensors::STUCK_SENSOR,
        columns::UNCOUPLED,
        columns::FAINT_EVERYWHERE,
        columns::PATCHY,
    ];

    /// The kind that has this name, if there is one.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|kind| kind.name == name)
    }

    /// Such as `"office-hours"`.
    pub const fn name(&self) -> &'static str {
        self.name
    }

    /// The number of columns.
    pub const fn columns(&self) -> usize {
        self.columns
    }

    /// The rows by which a found change may miss a true one, either way.
    pub const fn tolerance(&self) -> usize {
        self.tolerance
    }

    /// The most rows by which a monitor's alarm may follow the change. The first third of a series is change-free,
    /// for it to learn from. `None` for a kind that is not meant for monitors.
    pub const fn deadline(&self) -> Option<usize> {
        self.deadline
    }

    /// A series and its changes. They are [original row numbers](Series::row_number), as a row with no value is skipped.
    ///
    /// # Errors
    /// If [`Series`] refuses what was drawn, which no present kind gives it cause to.
    pub fn generate(&self, stream: &mut Stream) -> Result<Run> {
        (self.draw)(stream, true).into_run(self.columns)
    }

    /// A series with no change. On the same stream it has the same length, and the same readings up to the first change.
    ///
    /// # Errors
    /// As [`generate`](Self::generate).
    pub fn twin(&self, stream: &mut Stream) -> Result<Series> {
        Ok((self.draw)(stream, false).into_run(self.columns)?.series)
    }
}
