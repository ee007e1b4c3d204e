//! What lets a monitor go on learning: a clock, the latest rows, and when to look at them again.
//!
//! A *review* learns the filters and omnibus's charts again, from the rows of the current regime, each time that those
//! have trebled. A *search* looks for seasons in all the rows, and fits those that are known to the latest cycles.

pub(crate) mod misses;
pub(crate) mod seasons;

use cpd_core::{Result, State};
use cpd_stats::season::{DAY, WEEK};

use crate::clock::{Clock, Unit};
use crate::history::{History, Thinning};
use crate::prepare::season::{LEAST_CYCLES, Season, periods_of};
use crate::prepare::{Column, SETTLING};
use crate::rows::{Rows, damaged, part};
use misses::{Miss, Misses};
use seasons::Search;

/// A new regime is first reviewed after so many rows, and then as they grow by this factor.
pub(crate) const FIRST_REVIEW: u64 = 64;
pub(crate) const GROWTH: u64 = 3;
/// Searches that find nothing come no further apart than this.
const LONGEST_WAIT: u64 = 1 << 18;
/// So many changes within the window may be a season's steps, and bring the next search forward.
const RESTLESS: usize = 3;
/// A working day is echoed a week later.
const ECHOING_CYCLES: f64 = 7.0;
/// In cycles.
const LONGEST_DELAY: f64 = 6.0;
const MOST_BREAKS: usize = 64;
/// Thinning leaves a season at least so many rows in a cycle.
const LEAST_PHASES: f64 = 128.0;
/// In a count or a time: not at all.
const NEVER: f64 = 9e15;

#[derive(Debug, Clone)]
pub(crate) struct Learner {
    pub(crate) clock: Clock,
    pub(crate) history: History,
    /// The rows that the history has been given, in all and in the current regime.
    stored: u64,
    pub(crate) regime_rows: u64,
    /// In `regime_rows`.
    next_review: u64,
    /// In `stored`, or at this time if that is sooner.
    next_search: u64,
    search_time: Option<f64>,
    /// The times of the latest changes.
    pub(crate) breaks: Vec<f64>,
    /// The seasons' shapes hold from this time on.
    pub(crate) shape_start: f64,
    /// The time of the first change since they were fitted, if there has been one.
    unsettled_since: Option<f64>,
    /// Whether one of those changes has been held back, as an echo of earlier ones.
    pub(crate) has_echoed: bool,
    /// Since the last alarm.
    misses: Misses,
    /// While the stream's phase is unknown, the time by which it will have shown it.
    pub(crate) aligning_until: Option<f64>,
}

pub(crate) enum Task {
    Align,
    Search,
    Review,
}

/// The shortest and the longest period of any column.
pub(crate) fn periods(columns: &[Column]) -> Option<(f64, f64)> {
    let seasons = columns.iter().filter_map(|column| column.season.as_ref());
    let all = seasons.flat_map(|season| season.model().seasons()).map(|season| season.period);
    Some((all.clone().reduce(f64::min)?, all.reduce(f64::max)?))
}

impl Learner {
    pub(crate) fn new(columns: usize, clock: Clock) -> Self {
        Self {
            clock,
            history: History::new(columns),
            stored: 0,
            regime_rows: 0,
            next_review: NEVER as u64,
            next_search: NEVER as u64,
            search_time: None,
            breaks: Vec::new(),
            shape_start: -1e101,
            unsettled_since: None,
            has_echoed: false,
            misses: Misses::default(),
            aligning_until: None,
        }
    }

    /// Keeps a row. A stuck sensor's value is left out.
    #[inline]
    pub(crate) fn keep(&mut self, time: f64, values: &[f64], columns: &[Column]) {
        if self.history.is_full() {
            self.history.make_room(self.thinning(columns));
        }
        if self.history.push(time, values) {
            self.breaks.retain(|&earlier| earlier < time);
            (self.regime_rows, self.shape_start) = (0, self.shape_start.min(time));
        }
        for (index, _) in columns.iter().enumerate().filter(|(_, column)| column.is_stuck) {
            self.history.blank_latest(index);
        }
        self.stored += 1;
        self.regime_rows += 1;
    }

    pub(crate) fn keep_all(&mut self, rows: &Rows, columns: &[Column]) {
        (0..rows.len()).for_each(|row| self.keep(rows.times[row], rows.row(row), columns));
    }

    fn thinning(&self, columns: &[Column]) -> Thinning {
        let (shortest, longest) = periods(columns).unwrap_or((f64::MAX, 0.0));
        let awaited = if self.clock.unit == Unit::Dates { WEEK } else { 0.0 };
        let most_stride = (shortest / (LEAST_PHASES * self.clock.step)).min(1e6) as usize;
        Thinning { span: 3.1 * longest.max(awaited), most_stride }
    }

    #[inline]
    pub(crate) fn due(&self) -> Option<Task> {
        let has_come = |time: Option<f64>| time.is_some_and(|time| self.clock.latest >= time);
        let task = if self.aligning_until.is_some() {
            (has_come(self.aligning_until) || self.history.is_full()).then_some(Task::Align)
        } else if self.stored >= self.next_search || has_come(self.search_time) {
            Some(Task::Search)
        } else {
            (self.regime_rows >= self.next_review).then_some(Task::Review)
        };
        task.filter(|_| !self.history.may_end_in_stray(self.clock.step))
    }

    /// Plans a review, after learning from so many rows. Once the window is full, only charts that are not `plain` are
    /// reviewed again, lest one incident dull them for good.
    pub(crate) fn plan_review(&mut self, rows: u64, is_plain: bool) {
        let window = self.history.window() as u64;
        self.next_review = match (2 * rows <= window, is_plain) {
            (true, _) => (GROWTH * rows).min(window),
            (false, false) => rows + rows.clamp(window, LONGEST_WAIT),
            (false, true) => NEVER as u64,
        };
    }

    pub(crate) fn cancel_review(&mut self) {
        self.next_review = NEVER as u64;
    }

    /// Plans a search: for when the rows have grown by a share, or hold three cycles of a period that is awaited.
    pub(crate) fn plan_search(&mut self, search: &Search, columns: &[Column]) {
        let longest = periods(columns).map(|(_, longest)| longest);
        let window = self.history.window() as u64;
        let wait = match longest {
            Some(period) => (self.stored / 4).min(window.max((period / self.clock.step) as u64)),
            None if self.stored < self.history.capacity() as u64 => self.stored / 2,
            None => self.stored.min(LONGEST_WAIT),
        };
        self.next_search = self.stored + wait.max(FIRST_REVIEW);
        let first = self.history.first_time().unwrap_or(self.clock.latest);
        let seen_thrice = search.awaited().iter().map(|period| first + 3.0 * period);
        let settled = longest.map(|period| self.shape_start + 3.0 * period);
        // A history that is full moves on, and would await a longer period for ever.
        let reach = self.clock.latest + (self.clock.latest - first) / 20.0;
        let is_moving = self.stored >= self.history.capacity() as u64;
        let seen_thrice = seen_thrice.filter(|&time| !is_moving || time > reach);
        self.search_time =
            seen_thrice.chain(settled).filter(|&time| time > self.clock.latest).reduce(f64::min);
    }

    /// Takes it that a stream, whose reference is not in the history, starts at this time.
    pub(crate) fn expect_stream_at(&mut self, time: f64) {
        self.search_time = self.search_time.map(|_| time);
    }

    /// Takes it that a column has started late. Unless a season's next fit will do so, it is learned again with the others,
    /// if it `is_reviewed`.
    pub(crate) fn welcome_column(&mut self, is_reviewed: bool, columns: &[Column]) {
        self.hasten_search();
        if is_reviewed && periods(columns).is_none() {
            self.next_review =
                self.next_review.min(self.regime_rows + self.history.window() as u64);
        }
    }

    /// Brings the next search forward, as there is something new to search.
    fn hasten_search(&mut self) {
        if self.next_search < NEVER as u64 {
            self.next_search = self.next_search.min(self.stored + self.history.window() as u64 / 2);
        }
    }

    /// The period of a season at whose same point two recent changes began, as does one whose regime has had `len` rows.
    pub(crate) fn echoed_period(&self, len: u64, season: &Season) -> Option<f64> {
        let onset = self.history.time_of(len);
        let is_echoed = |&period: &f64| {
            let tolerance = 1.5 * self.clock.step + period / 200.0;
            let is_echo = |&&earlier: &&f64| {
                let cycles = ((onset - earlier) / period).round();
                earlier >= self.shape_start
                    && (1.0..=ECHOING_CYCLES).contains(&cycles)
                    && (onset - earlier - cycles * period).abs() <= tolerance
            };
            // In a short cycle, changes would meet by chance.
            period >= 10.0 * tolerance && self.breaks.iter().filter(is_echo).count() >= 2
        };
        // A pattern comes and goes, which a staircase of real steps does not.
        let count = self.breaks.iter().filter(|&&earlier| earlier >= self.shape_start).count();
        periods_of(season.model())
            .into_iter()
            .find(is_echoed)
            .filter(|_| self.unsettled_since.is_some() && count >= 4)
    }

    /// Takes a miss, and gives the first of those that show the season's shape to have changed, if they do. The shape is
    /// then fitted again, from there on.
    pub(crate) fn take_miss(&mut self, miss: Miss, season: &Season) -> Option<Miss> {
        if self.unsettled_since.is_some() {
            return None;
        }
        let first = self.misses.take(miss, &periods_of(season.model()), self.clock.step)?;
        self.breaks.push(first.time.max(self.breaks.last().copied().unwrap_or(f64::MIN)));
        self.breaks.drain(..self.breaks.len().saturating_sub(MOST_BREAKS));
        self.misses.clear();
        self.await_shape(first.time, season.longest());
        Some(first)
    }

    /// Takes an alarm, whose regime has had `len` rows.
    pub(crate) fn record(&mut self, len: u64) {
        self.misses.clear();
        let onset = self.history.time_of(len).max(self.breaks.last().copied().unwrap_or(f64::MIN));
        self.breaks.push(onset);
        self.breaks.drain(..self.breaks.len().saturating_sub(MOST_BREAKS));
        let window_start = self.history.time_of(self.history.window() as u64);
        if self.breaks.iter().filter(|&&time| time >= window_start).count() >= RESTLESS {
            self.hasten_search();
        }
    }

    /// The rows from a little before the latest alarm's onset to the end of the pause after it, and the place of the onset
    /// among them. `None` unless that alarm came quickly.
    pub(crate) fn incident(&self) -> Option<(Rows, usize)> {
        let (rows, onset) = (self.history.latest(3 * SETTLING), *self.breaks.last()?);
        let place = rows.times.partition_point(|&time| time < onset);
        (place >= SETTLING).then_some((rows, place))
    }

    /// Takes the end of the pause after an alarm. If the change `has_lasted`, the pause starts a regime, which is learned
    /// from once it has the rows of a first `review`.
    pub(crate) fn resume(&mut self, has_lasted: bool, review: Option<u64>, columns: &[Column]) {
        if has_lasted {
            self.regime_rows = SETTLING as u64;
            self.next_review = review.unwrap_or(NEVER as u64);
        }
        let Some((shortest, longest)) = periods(columns) else { return };
        let (&[.., onset], earlier) = (&self.breaks[..], self.breaks.iter().rev().nth(1)) else {
            return;
        };
        // Alarms in one cycle and the next may be of a new shape.
        let neighbour =
            earlier.filter(|&&earlier| onset - earlier < 1.5 * shortest.max(DAY.min(longest)));
        let start = match (self.unsettled_since, neighbour) {
            (None, _) if has_lasted => onset,
            (None, Some(&earlier)) => earlier,
            // A step would bend the shape, so the fit waits again, though not for ever.
            (Some(since), None) if has_lasted && onset - since < LONGEST_DELAY * longest => onset,
            _ => return,
        };
        self.await_shape(start, longest);
    }

    /// Plans to fit the seasons again, once there are cycles enough from this time on.
    fn await_shape(&mut self, start: f64, longest: f64) {
        self.shape_start = start;
        let settled = start + (LEAST_CYCLES + 0.05) * longest;
        self.search_time = Some(self.search_time.map_or(settled, |time| time.min(settled)));
        self.unsettled_since.get_or_insert(self.shape_start);
    }

    /// Takes it that seasons were fitted: new ones to all the rows, or else those that were known.
    pub(crate) fn settle(&mut self, is_new: bool) {
        (self.unsettled_since, self.has_echoed) = (None, false);
        if is_new {
            self.shape_start = -1e101;
        }
    }

    /// Puts the rows so far, and all to come, so much later.
    pub(crate) fn shift(&mut self, by: f64) {
        self.clock.shift(by);
        self.history.shift(by);
        self.breaks
            .iter_mut()
            .chain(&mut self.search_time)
            .chain(&mut self.unsettled_since)
            .for_each(|time| *time += by);
        self.shape_start += by;
    }

    pub(crate) fn save(&self) -> State {
        let count = |count: u64| vec![count as f64];
        self.misses
            .add_to(part("learner", 1))
            .with("stored", count(self.stored))
            .with("regime_rows", count(self.regime_rows))
            .with("next_review", count(self.next_review))
            .with("next_search", count(self.next_search))
            .with("search_time", self.search_time.into_iter().collect())
            .with("breaks", self.breaks.clone())
            .with("shape_start", vec![self.shape_start])
            .with("unsettled", self.unsettled_since.into_iter().collect())
            .with("echoed", count(self.has_echoed.into()))
            .with("aligning_until", self.aligning_until.into_iter().collect())
            .with_part("clock", self.clock.save())
            .with_part("history", self.history.save())
    }

    pub(crate) fn restored(state: &State, columns: usize) -> Result<Self> {
        let count = |name: &str| state.counts(name, 1, NEVER as u64).map(|counts| counts[0]);
        let up_to = |name: &str, most: usize| {
            let len = state.get(name).map(<[f64]>::len).filter(|&len| len <= most);
            state.numbers(name, len.ok_or_else(|| damaged(name))?)
        };
        Ok(Self {
            clock: Clock::restored(state.part("clock")?)?,
            history: History::restored(state.part("history")?, columns)?,
            stored: count("stored")?,
            regime_rows: count("regime_rows")?,
            next_review: count("next_review")?,
            next_search: count("next_search")?,
            search_time: up_to("search_time", 1)?.first().copied(),
            breaks: up_to("breaks", MOST_BREAKS)?.into(),
            shape_start: state.numbers("shape_start", 1)?[0],
            unsettled_since: up_to("unsettled", 1)?.first().copied(),
            has_echoed: count("echoed")? == 1,
            misses: Misses::restored(state)?,
            aligning_until: up_to("aligning_until", 1)?.first().copied(),
        })
    }
}
