//! adwin: a window of n samples with variance v is cut at each boundary of its buckets into parts of n₀ and n₁. With
//! s = `min_size`,
//!
//! ```text
//! m = 1/(n₀ − s + 1) + 1/(n₁ − s + 1),  D = ln(2·ln(n)/risk),  ε = √(2mvD) + 2mD/3
//! ```
//!
//! The score is the largest |mean₀ − mean₁|/ε. While that is above 1, the oldest bucket is dropped.

mod histogram;

use cpd_core::{
    AlarmLevel, Capabilities, Direction, Result, Score, Setting, SettingInfo, Settings, State,
};
use cpd_stats::running::{DEVIATION_BEFORE, MEAN_BEFORE, Summary, placed_within};
use histogram::{Cut, Histogram, LEVELS, Rule};

use super::{check_memory, damaged, directed};

const RISK: Setting<f64> =
    Setting::number("risk", "0.002", "the bound on the chance of a false alarm at one check")
        .within(1e-300, 1.0);
const BUCKETS: Setting<usize> =
    Setting::count("buckets", "5", "the most buckets of one size").within(1, 255);
const CLOCK: Setting<usize> =
    Setting::count("clock", "32", "the samples from one check to the next").within(1, 1_000_000);
const MIN_SIZE: Setting<usize> =
    Setting::count("min_size", "5", "the fewest samples in either part").within(1, 1_000_000);
const RESTART: Setting<bool> =
    Setting::flag("restart", "true", "whether the whole window is forgotten after an alarm");

cpd_stats::running_method! {
    /// adwin: Bifet and Gavaldà's adaptive window, which shrinks when its older and its newer part differ in mean.
    ///
    /// It has an [alarm rule](Score::alarm) of its own: a score above 1.
    ///
    /// ```
    /// use cpd_chart::{Adwin, Scorer, Series};
    ///
    /// let series = Series::from_slice(&[vec![0.0; 96], vec![3.0; 32]].concat())?;
    /// let mut adwin = Adwin::builder().build(1)?;
    /// let last = adwin.update_all(&series)?[127].unwrap();
    /// assert!(last.alarm.is_some() && last.onset == 96 && adwin.width(0) < Some(64));
    /// # Ok::<(), cpd_chart::Error>(())
    /// ```
    pub struct Adwin(Windows);
    pub struct AdwinBuilder {
        /// The bound on the chance of a false alarm at one check: 0.002 unless set. It is river's `delta`.
        risk: f64 = RISK,
        /// The most buckets of one size: 5 unless set.
        buckets: usize = BUCKETS,
        /// The samples from one check to the next: 32 unless set.
        clock: usize = CLOCK,
        /// The fewest samples in either part: 5 unless set.
        min_size: usize = MIN_SIZE,
        /// Whether the whole window is forgotten after an alarm, as in river. On unless set; off is the paper's.
        restart: bool = RESTART,
    }
}

impl Adwin {
    /// The samples in a column's window, if there is such a column.
    pub fn width(&self, column: usize) -> Option<u64> {
        self.0.summary().histograms.get(column).map(Histogram::width)
    }
}

#[derive(Debug, Clone)]
struct Windows {
    rule: Rule,
    clock: u64,
    restarts: bool,
    threshold: f64,
    histograms: Vec<Histogram>,
    /// The samples since the last check.
    ticks: u64,
    /// The score of that check, with no alarm, and each column's.
    standing: Option<Score>,
    column_scores: Vec<f64>,
    is_restart_due: bool,
}

impl Windows {
    #[inline(never)]
    fn check(&mut self, index: u64) -> Option<Score> {
        let mut highest: Option<Cut> = None;
        for (histogram, score) in self.histograms.iter_mut().zip(&mut self.column_scores) {
            let Some(cut) = histogram.best_cut(self.rule) else {
                *score = 0.0;
                continue;
            };
            *score = cut.score;
            highest = highest.filter(|highest| highest.score >= cut.score).or(Some(cut));
            let mut next = Some(cut);
            while next.is_some_and(|cut| cut.score > self.threshold) {
                histogram.drop_oldest();
                next = histogram.best_cut(self.rule);
            }
        }
        let Some(cut) = highest else { return self.standing };
        let direction = Direction::between(0.0, cut.shift);
        let mut score = directed(cut.score, index + 1 - cut.later, direction);
        self.standing = Some(score);
        if cut.score > self.threshold {
            score.alarm = Some(AlarmLevel::Change);
            self.is_restart_due = self.restarts;
        }
        Some(score)
    }
}

impl Summary for Windows {
    const NAME: &str = "adwin";
    const PURPOSE: &str = "A shift of the mean, by a window that grows until its parts differ";
    const SETTINGS: &[SettingInfo] = &[
        RISK.info(),
        BUCKETS.info(),
        CLOCK.info(),
        MIN_SIZE.info(),
        RESTART.info(),
        DEVIATION_BEFORE.info(),
        MEAN_BEFORE.info(),
    ];
    // An onset is the boundary of a bucket.
    const CAPABILITIES: Capabilities = Capabilities { restarts: true, ..placed_within(4) };

    fn new(settings: &Settings, columns: usize) -> Result<Self> {
        let buckets = BUCKETS.get(settings)?;
        check_memory(BUCKETS.key(), buckets, 4 * LEVELS * columns)?;
        Ok(Self {
            rule: Rule { risk: RISK.get(settings)?, min_size: MIN_SIZE.get(settings)? as u64 },
            clock: CLOCK.get(settings)? as u64,
            restarts: RESTART.get(settings)?,
            threshold: 1.0,
            histograms: vec![Histogram::new(buckets); columns],
            ticks: 0,
            standing: None,
            column_scores: vec![0.0; columns],
            is_restart_due: false,
        })
    }

    #[inline]
    fn step(&mut self, sample: &[f64], index: u64) -> Option<Score> {
        if self.is_restart_due {
            self.clear();
        }
        for (histogram, &z) in self.histograms.iter_mut().zip(sample) {
            histogram.push(z);
        }
        self.ticks += 1;
        if self.ticks < self.clock {
            return self.standing;
        }
        self.ticks = 0;
        self.check(index)
    }

    fn clear(&mut self) {
        self.histograms.iter_mut().for_each(Histogram::clear);
        self.column_scores.fill(0.0);
        (self.ticks, self.standing, self.is_restart_due) = (0, None, false);
    }

    fn save(&self, state: State) -> State {
        let standing = self.standing.iter().flat_map(|score| {
            let sign =
                score.direction.map_or(0.0, |way| if way == Direction::Up { 1.0 } else { -1.0 });
            [score.value, score.onset as f64, sign]
        });
        let state = state
            .with("ticks", vec![self.ticks as f64])
            .with("restart", vec![self.is_restart_due.into()])
            .with("score", standing.collect())
            .with("column_scores", self.column_scores.clone());
        self.histograms.iter().enumerate().fold(state, |state, (column, histogram)| {
            state.with(&format!("buckets {column}"), histogram.save())
        })
    }

    fn restore(&mut self, state: &State) -> Result<()> {
        self.ticks = state.counts("ticks", 1, self.clock - 1)?[0];
        self.is_restart_due = state.counts("restart", 1, 1)?[0] == 1;
        self.column_scores = state.numbers("column_scores", self.histograms.len())?.into();
        self.standing = match state.get("score") {
            Some([]) => None,
            Some(&[value, onset, sign]) if (0.0..state.seen() as f64).contains(&onset) => {
                Some(directed(value, onset as u64, Direction::between(0.0, sign)))
            }
            _ => return Err(damaged("score")),
        };
        for (column, histogram) in self.histograms.iter_mut().enumerate() {
            let name = format!("buckets {column}");
            let restored = state.get(&name).and_then(|numbers| histogram.restore(numbers));
            restored
                .filter(|()| histogram.width() <= state.seen())
                .ok_or_else(|| damaged(&name))?;
        }
        Ok(())
    }

    fn column_scores(&self) -> Option<Vec<f64>> {
        Some(self.column_scores.clone())
    }

    fn own_threshold(&self) -> Option<f64> {
        Some(self.threshold)
    }

    fn overrule(&mut self, threshold: f64) {
        self.threshold = threshold;
    }
}
