//! A monitor's run, kept in bounded memory and drawn with its score and threshold.

use super::chart::{self, Axis, Chart, Mark, Panel};
use super::path::Scale;
use crate::fleet::Headline;
use crate::grid::{Grid, Row};
use crate::section::{LISTED, Section, TOLD};
use crate::text::counted;
use crate::trace::Point;

/// The numbers that all the runs of a page may keep, and the fewest and the most stretches of one run.
const KEPT_NUMBERS: usize = 4_000_000;
const STRETCHES: [usize; 2] = [32, 8192];
const MAX_PANELS: usize = 12;
/// The plot of the score ends at this multiple of the threshold.
const CEILING: f64 = 3.0;

/// An alarm of a [`Run`].
#[derive(Debug, Clone)]
pub struct RunAlarm {
    /// The row that raised it.
    pub index: u64,
    /// The likeliest first row of the change.
    pub onset: u64,
    /// That row's time, as the user spells it.
    pub time: Option<String>,
    /// Whether it is only a warning.
    pub is_warning: bool,
    /// Those responsible, most affected first.
    pub columns: Vec<usize>,
    /// What happened.
    pub words: String,
}

/// Some rows running: of each column, and then of the score and the threshold, the lowest and the highest value.
#[derive(Debug, Clone)]
struct Stretch {
    /// The index and the time of its first row, and of its last.
    ends: [(u64, f64); 2],
    extremes: Vec<[f64; 2]>,
}

impl Stretch {
    /// NaN, which is no value, gives way to any number.
    fn extend(&mut self, end: (u64, f64), extremes: impl Iterator<Item = [f64; 2]>) {
        self.ends[1] = end;
        for (own, [low, high]) in self.extremes.iter_mut().zip(extremes) {
            *own = [own[0].min(low), own[1].max(high)];
        }
    }
}

/// The rows and the alarms of one monitor. As it grows, neighbouring rows are merged.
#[derive(Debug, Clone, Default)]
pub struct Run {
    stretches: Vec<Stretch>,
    /// A stretch has two to this power rows.
    halvings: u32,
    rows: u64,
    /// Whether some row had no time, or went back in time.
    lacks_times: bool,
    has_dates: bool,
    has_score: bool,
    /// The first ones.
    alarms: Vec<RunAlarm>,
    changes: usize,
    warnings: usize,
    /// How far the clock of its dates runs ahead of UTC, in seconds, if they say.
    pub utc_offset: Option<f64>,
}

impl Run {
    /// Whether it has no rows yet.
    pub fn is_empty(&self) -> bool {
        self.rows == 0
    }

    /// Adds a row: its time or NaN, whether that is a date, and its score and the threshold. There are so many `runs` in all.
    pub fn push(
        &mut self,
        index: u64,
        (time, is_date): (f64, bool),
        values: &[f64],
        judged: [Option<f64>; 2],
        runs: usize,
    ) {
        let latest = self.stretches.last().map_or(f64::MIN, |stretch| stretch.ends[1].1);
        self.lacks_times |= !time.is_finite() || time < latest;
        self.has_dates |= is_date;
        self.has_score |= judged[0].is_some();
        let judged =
            judged.map(|number| number.filter(|number| number.abs() < 1e100).unwrap_or(f64::NAN));
        let extremes = values.iter().chain(&judged).map(|&value| [value; 2]);
        let most = KEPT_NUMBERS / (2 * (values.len() + 2) * runs.max(1));
        while self.stretches.len() >= most.clamp(STRETCHES[0], STRETCHES[1]) {
            self.halve();
        }
        match self.stretches.last_mut().filter(|_| !self.rows.is_multiple_of(1 << self.halvings)) {
            Some(stretch) => stretch.extend((index, time), extremes),
            None => self
                .stretches
                .push(Stretch { ends: [(index, time); 2], extremes: extremes.collect() }),
        }
        self.rows += 1;
    }

    fn halve(&mut self) {
        let mut old = std::mem::take(&mut self.stretches).into_iter();
        while let Some(mut stretch) = old.next() {
            if let Some(next) = old.next() {
                stretch.extend(next.ends[1], next.extremes.into_iter());
            }
            self.stretches.push(stretch);
        }
        self.halvings += 1;
    }

    /// Adds an alarm. Of very many, the later ones are only counted.
    pub fn raise(&mut self, alarm: RunAlarm) {
        let count = if alarm.is_warning { &mut self.warnings } else { &mut self.changes };
        *count += 1;
        if *count <= LISTED {
            self.alarms.push(alarm);
        }
    }

    /// Its part of a page of so many runs, at so many rows to a false alarm.
    pub fn to_section(
        mut self,
        title: &str,
        names: &[impl AsRef<str>],
        false_alarm_every: Option<f64>,
        runs: usize,
    ) -> Section {
        let mut columns: Vec<usize> = Vec::new();
        let points = super::points_for(runs, self.changes > 0);
        let alarmed = self.alarms.iter().flat_map(|alarm| alarm.columns.iter().copied());
        for column in alarmed.chain(0..names.len()).filter(|&column| column < names.len()) {
            if columns.len() < MAX_PANELS.min(points / 120) && !columns.contains(&column) {
                columns.push(column);
            }
        }
        while self.stretches.len() * (columns.len() + 2) > points.max(4 * STRETCHES[0]) {
            self.halve();
        }
        let changes = || self.alarms.iter().filter(|alarm| !alarm.is_warning);
        let place =
            |alarm: &RunAlarm| alarm.time.clone().unwrap_or(format!("index {}", alarm.index));
        let mut section = Section::failed(title, "");
        section.is_run = true;
        section.summary = match self.changes {
            0 => format!("no change found in {} rows", self.rows),
            count => format!("{} in {} rows", counted(count, "change"), self.rows),
        };
        if !self.has_score {
            section.summary = format!(
                "nothing was judged: the monitor was still training after {} rows",
                self.rows
            );
        }
        if self.warnings > 0 {
            section.summary += &format!("; {}", counted(self.warnings, "warning"));
        }
        let highlight = |alarm: &RunAlarm| {
            [
                format!("a{}", alarm.index),
                String::new(),
                format!("At {}, {}", place(alarm), alarm.words),
            ]
        };
        section.highlights = changes().take(TOLD).map(highlight).collect();
        let name = |alarm: &RunAlarm| Some(names.get(*alarm.columns.first()?)?.as_ref().into());
        let first = changes().next().map(|alarm| {
            [String::new(), name(alarm).unwrap_or_default(), place(alarm), alarm.words.clone()]
        });
        section.headline = Headline {
            changes: Some(self.changes),
            severity: self.changes as f64,
            largest: first.unwrap_or_default(),
            false_findings: false_alarm_every.map(|every| self.rows as f64 / every),
            ..Headline::failed(title)
        };
        let is_cut = self.alarms.len() < self.changes + self.warnings;
        section.tables =
            vec![(is_cut.then(|| format!("The first {LISTED} of each level:")), self.grid())];
        section.drawing = (!self.is_empty()).then(|| self.chart(names, &columns).draw());
        section
    }

    fn grid(&self) -> Grid {
        let row = |alarm: &RunAlarm| {
            let level = if alarm.is_warning { "warning" } else { "change" };
            let cells = [
                alarm.time.clone().unwrap_or_default(),
                alarm.index.to_string(),
                level.into(),
                alarm.words.clone(),
            ];
            Row { mark: Some(format!("a{}", alarm.index)), ..Row::new(cells) }
        };
        Grid::new(&["time", "index", "level", "change"], self.alarms.iter().map(row).collect())
    }

    fn place(&self, (index, time): (u64, f64)) -> f64 {
        if self.lacks_times { index as f64 } else { time + self.utc_offset.unwrap_or(0.0) }
    }

    /// Within a stretch, rows are taken to be evenly spaced.
    fn place_of(&self, index: u64) -> f64 {
        let at = self.stretches.partition_point(|stretch| stretch.ends[1].0 < index);
        let [first, last] = self.stretches[at.min(self.stretches.len() - 1)].ends;
        let share =
            index.saturating_sub(first.0) as f64 / last.0.saturating_sub(first.0).max(1) as f64;
        self.place(first) + share.min(1.0) * (self.place(last) - self.place(first))
    }

    fn lines(&self, column: usize) -> Vec<Vec<Point>> {
        let has_none =
            |stretch: &Stretch| stretch.extremes.get(column).is_none_or(|both| both[0].is_nan());
        let line = |run: &[Stretch]| {
            let ends = |stretch: &Stretch| {
                [0, 1].map(|end| (self.place(stretch.ends[end]), stretch.extremes[column][end]))
            };
            let mut points: Vec<Point> = run.iter().flat_map(ends).collect();
            points.dedup();
            points
        };
        self.stretches.split(has_none).filter(|run| !run.is_empty()).map(line).collect()
    }

    /// Of one column, or else of all.
    fn marks(&self, column: Option<usize>) -> Vec<Mark> {
        let reach = (self.rows / 12).max(15).min(100 << self.halvings);
        let mark = |alarm: &RunAlarm| Mark {
            class: if alarm.is_warning { "warning" } else { "alarm" },
            id: format!("a{}", alarm.index),
            at: self.place_of(alarm.index),
            band: (alarm.onset < alarm.index)
                .then(|| [alarm.onset, alarm.index].map(|index| self.place_of(index))),
            view: [alarm.onset.saturating_sub(reach), alarm.index + reach]
                .map(|index| self.place_of(index)),
            label: String::new(),
            title: alarm.words.clone(),
        };
        let is_here =
            |alarm: &&RunAlarm| column.is_none_or(|column| alarm.columns.contains(&column));
        self.alarms.iter().filter(is_here).map(mark).collect()
    }

    fn chart(&self, names: &[impl AsRef<str>], columns: &[usize]) -> Chart {
        let thresholds = self.lines(names.len() + 1);
        let highest = thresholds.iter().flatten().map(|point| point.1).reduce(f64::max);
        let score = Panel {
            name: "the monitor's score".into(),
            data: self.lines(names.len()),
            layers: vec![("threshold", thresholds)],
            marks: self.marks(None),
            ceiling: highest.filter(|&highest| highest > 0.0).map(|highest| CEILING * highest),
            ..Panel::default()
        };
        let panel = |&column: &usize| Panel {
            name: names[column].as_ref().into(),
            data: self.lines(column),
            marks: self.marks(Some(column)),
            ..Panel::default()
        };
        let mut panels: Vec<Panel> = columns.iter().map(panel).collect();
        panels.insert(panels.len().min(1), score);
        let places =
            self.stretches.iter().flat_map(|stretch| stretch.ends).map(|end| self.place(end));
        let mut caption =
            Vec::from_iter(chart::on_clock(self.utc_offset.filter(|_| !self.lacks_times)));
        if columns.len() < names.len() {
            caption.push(format!("These are {} of {} columns.", columns.len(), names.len()));
        }
        if self.halvings > 0 {
            caption.push(format!(
                "Each {} rows are drawn from their lowest value to their highest.",
                1_u64 << self.halvings
            ));
        }
        Chart {
            axis: match (self.lacks_times, self.has_dates) {
                (true, _) => Axis::Indices,
                (_, true) => Axis::Dates,
                _ => Axis::Numbers,
            },
            x: Scale::of_times(places),
            last: self.stretches.last().map_or(0.0, |stretch| self.place(stretch.ends[1])),
            labels: Vec::new(),
            panels,
            caption,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_stays_small_and_keeps_its_spike() {
        let mut run = Run::default();
        for index in 0..100_000 {
            let value = if index == 54_321 { 99.0 } else { (index % 2) as f64 };
            run.push(index, (60.0 * index as f64, true), &[value], [None, Some(5.0)], 1);
        }
        assert!((STRETCHES[1] / 2..=STRETCHES[1]).contains(&run.stretches.len()));
        let spike = run.lines(0).concat().into_iter().find(|point| point.1 == 99.0).unwrap();
        assert!((spike.0 / 60.0 - 54_321.0).abs() < 16.0);
        assert_eq!((run.place_of(54_321), run.lines(1).len()), (60.0 * 54_321.0, 0));
    }
}
