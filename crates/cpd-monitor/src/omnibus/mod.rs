//! omnibus: charts for each column and for all together, on one scale, whose highest is the score.

mod bank;
mod charts;
mod dependence;
mod joint;
mod lesson;
mod rehearsal;
mod scorer;
mod tuning;

use cpd_core::Direction;
use cpd_numeric::prelude::*;
use cpd_numeric::{Level, Simd, dispatch, f32x8};

use bank::{Bank, Mode};
pub(crate) use charts::Aspect;
use charts::{EVENTS, Features, REPEATS, TABLE};
use joint::{Joint, Leader};
pub(crate) use lesson::Lesson;
pub(crate) use rehearsal::Pool;
pub use scorer::Omnibus;
use tuning::{Stance, Tuning};

use crate::prepare::Cell;
use crate::prepare::filter::CLIP;
use crate::relations::Relations;

pub(crate) const NAME: &str = "omnibus";
/// The charts, on residuals that may have gaps.
#[derive(Debug, Clone)]
pub(crate) struct Panel {
    banks: Vec<Bank>,
    relations: Relations,
    /// For several columns.
    joint: Option<Joint>,
    /// Whether the relations between the columns are those of this regime.
    is_settled: bool,
    /// The most rows that it has learned from at once.
    known: u64,
    /// The rows since its reset.
    seen: u64,
    features: Vec<Features>,
    level: Level,
}

/// The chart that is highest.
pub(crate) struct Finding {
    pub(crate) aspect: Aspect,
    pub(crate) direction: Direction,
    /// Its column, and for a relation the partners too. None for a chart of all the columns.
    pub(crate) columns: Vec<usize>,
    /// The rows that it rests on.
    pub(crate) age: u64,
}

impl Panel {
    /// For independent standard Gaussian columns.
    pub(crate) fn new(columns: usize) -> Self {
        Self {
            banks: vec![Bank::new(*Tuning::gaussian()); columns],
            relations: Relations::none(columns),
            joint: (columns > 1).then(|| Joint::new(columns)),
            is_settled: true,
            known: 0,
            seen: 0,
            features: vec![Features::NONE; columns],
            level: Level::new(),
        }
    }

    pub(crate) fn columns(&self) -> usize {
        self.banks.len()
    }

    /// Forgets how much it knew, so that what it learns next replaces all of that.
    pub(crate) fn forget(&mut self) {
        self.known = 0;
        self.banks.iter_mut().for_each(Bank::clear);
        self.joint.iter_mut().for_each(Joint::clear);
    }

    /// Whether a column has rare events in only one of the two. They then need different thresholds.
    pub(crate) fn differs_in_form(&self, other: &Self) -> bool {
        (0..self.columns())
            .any(|column| self.has_rare_events(column) != other.has_rare_events(column))
    }

    /// Learns from a lesson for each column, all of one length. The sums carry on, and a column with no residuals stays
    /// as it is.
    pub(crate) fn learn(&mut self, mut lessons: Vec<Lesson>) -> Pool {
        let (columns, len) = (self.columns(), lessons[0].cells.len());
        let knew_more = self.known > len as u64;
        let are_followed: Vec<bool> = lessons.iter_mut().map(Lesson::standardise).collect();
        let residuals: Vec<Vec<f64>> = lessons
            .iter()
            .map(|lesson| lesson.cells.iter().map(|cell| cell.residual).collect())
            .collect();
        if columns > 1 {
            self.relations = Relations::fit(&residuals);
        }
        let mut pool = vec![Features::NONE; len * columns];
        for (column, lesson) in lessons.iter().enumerate() {
            if residuals[column].iter().all(|residual| residual.is_nan()) {
                continue;
            }
            let (mut features, blank) = lesson.features();
            for (row, cell) in features.iter_mut().enumerate() {
                cell.unexplained = self.unexplained(column, |other| residuals[other][row]);
                pool[row * columns + column] = *cell;
            }
            let (bank, margin) = (&mut self.banks[column], f64::from(!are_followed[column]));
            let before = bank.tuning();
            let stance = Stance {
                margin,
                seasonality: lesson.seasonality,
                earlier: knew_more.then_some(&before),
            };
            let mut tuning = blank.fit(&features, stance);
            if lesson.is_known {
                tuning = bank.tuning().with_relation_of(&tuning);
            }
            bank.tune(tuning, Mode::Settled);
        }
        self.joint = self.joint.as_ref().map(|joint| joint.fit(&pool, knew_more));
        (self.known, self.is_settled) = (self.known.max(len as u64), true);
        Pool { features: pool, columns }
    }

    /// Learns one column, which has started late.
    pub(crate) fn learn_column(&mut self, column: usize, mut lesson: Lesson) {
        lesson.standardise();
        let (features, blank) = lesson.features();
        self.banks[column].tune(blank.fit(&features, Stance::WARY), Mode::Settled);
    }

    #[inline(always)]
    fn unexplained(&self, column: usize, residual_of: impl Fn(usize) -> f64) -> f32 {
        let relation = &self.relations.0[column];
        if relation.partners.is_empty() {
            return f32::NAN;
        }
        let error = residual_of(column) - relation.predict(&residual_of);
        (error / relation.deviation).clamp(-CLIP, CLIP) as f32
    }

    /// Takes a row whose residuals are clipped, and gives the score.
    #[inline]
    pub(crate) fn take(&mut self, cells: &[Cell]) -> f64 {
        dispatch!(self.level, simd => self.read_and_advance(simd, cells))
    }

    #[inline(always)]
    fn read_and_advance<S: Simd>(&mut self, simd: S, cells: &[Cell]) -> f64 {
        let mut highest = f32x8::splat(simd, 0.0);
        for (column, &cell) in cells.iter().enumerate() {
            let mut unexplained = f32::NAN;
            if self.is_settled {
                unexplained = self.unexplained(column, |other| cells[other].residual);
                self.relations.0[column].follow(unexplained.into());
            }
            let bank = &mut self.banks[column];
            let features = Features { unexplained, ..bank.read(cell) };
            highest = highest.max(bank.advance(simd, features));
            self.features[column] = features;
        }
        self.seen += 1;
        let joint = self.joint.as_mut().filter(|_| self.is_settled);
        let of_all = match joint {
            Some(joint) => joint.advance(simd, &self.features),
            None => 0.0,
        };
        highest.reduce_max().max(of_all).into()
    }

    /// Takes a row of features, and gives the score.
    #[inline(always)]
    fn advance<S: Simd>(&mut self, simd: S, features: &[Features]) -> f64 {
        let mut highest = f32x8::splat(simd, 0.0);
        for (bank, &cell) in self.banks.iter_mut().zip(features) {
            highest = highest.max(bank.advance(simd, cell));
        }
        let of_all = match &mut self.joint {
            Some(joint) => joint.advance(simd, features),
            None => 0.0,
        };
        highest.reduce_max().max(of_all).into()
    }

    /// The highest chart of one column: its evidence, the column and the chart.
    fn leader(&self) -> (f32, usize, usize) {
        let mut best = (0.0, 0, 0);
        for (column, bank) in self.banks.iter().enumerate() {
            for (lane, &sum) in bank.sums().iter().enumerate() {
                best = if sum > best.0 { (sum, column, lane) } else { best };
            }
        }
        best
    }

    /// The rows that the latest score rests on, and which way the level moved if it is that of one column's.
    pub(crate) fn age_and_direction(&self) -> (u64, Option<Direction>) {
        let (evidence, column, lane) = self.leader();
        let (age, direction) = match self.joint.as_ref().map(Joint::leader) {
            Some(joint) if joint.evidence > evidence => (joint.age, None),
            _ if evidence == 0.0 => (1, None),
            _ => {
                let is_level = TABLE[lane].aspect == Aspect::Level;
                (self.banks[column].age(lane), is_level.then(|| charts::direction(lane)))
            }
        };
        (age.min(self.seen), direction)
    }

    /// The chart that best tells what the highest is of.
    pub(crate) fn finding(&self) -> Finding {
        let (evidence, column, mut lane) = self.leader();
        // One column, or one pair, raises the distance of the whole row.
        let leads = |joint: &Leader| {
            joint.evidence > evidence * if joint.aspect == Aspect::Spread { 2.0 } else { 1.0 }
        };
        if let Some(joint) = self.joint.as_ref().map(Joint::leader).filter(leads) {
            let columns = joint.pair.map_or(Vec::new(), |pair| <[usize; 2]>::from(pair).into());
            return Finding {
                aspect: joint.aspect,
                direction: Direction::Up,
                columns,
                age: joint.age.min(self.seen),
            };
        }
        // A sensor that sticks away from its mean has shifted too.
        if 2.0 * self.banks[column].sums()[REPEATS] > evidence && !self.has_rare_events(column) {
            lane = REPEATS;
        }
        let age = self.banks[column].age(lane).min(self.seen);
        let (chart, mut columns) = (TABLE[lane], vec![column]);
        if chart.aspect == Aspect::Relation {
            columns.extend(self.relations.0[column].partners.iter().map(|partner| partner.column));
        }
        let is_revival = self.banks[column].mode() == Mode::Stuck;
        let direction = if is_revival { Direction::Down } else { charts::direction(lane) };
        Finding { aspect: chart.aspect, direction, columns, age }
    }

    /// Each column's highest sum.
    fn evidence(&self) -> Vec<f64> {
        let highest =
            |bank: &Bank| bank.sums().iter().fold(0.0, |most, &sum| f64::from(sum).max(most));
        self.banks.iter().map(highest).collect()
    }

    /// Each column's evidence that it has stuck; or that it has come back, if this one is stuck.
    pub(crate) fn evidence_of_like(&self, column: usize) -> Vec<f64> {
        let is_stuck = |bank: &Bank| bank.mode() == Mode::Stuck;
        let evidence = |bank: &Bank| match is_stuck(bank) == is_stuck(&self.banks[column]) {
            true => bank.sums()[REPEATS].into(),
            false => 0.0,
        };
        self.banks.iter().map(evidence).collect()
    }

    /// Whether most of a column's values are one and the same, so that the others are rare events.
    pub(crate) fn has_rare_events(&self, column: usize) -> bool {
        let tuning = self.banks[column].tuning();
        !tuning.usual.is_nan() && tuning.centres[EVENTS + 1] < 0.4
    }

    /// Whether a column keeps jumping within a range.
    pub(crate) fn is_jumpy(&self, column: usize) -> bool {
        !self.banks[column].tuning().edges[0].is_nan()
    }

    pub(crate) fn usual_value(&self, column: usize) -> f64 {
        self.banks[column].tuning().usual
    }

    /// The evidence that a column is stuck, from so many repeats.
    pub(crate) fn evidence_of_repeats(&self, column: usize, repeats: usize) -> f64 {
        f64::from(self.banks[column].gain_per_repeat()) * repeats as f64
    }

    /// Forgets the stream.
    pub(crate) fn reset(&mut self) {
        self.banks.iter_mut().for_each(Bank::clear);
        self.joint.iter_mut().for_each(Joint::clear);
        self.seen = 0;
    }

    /// Starts a new regime, in which it knows little of these columns and nothing of the relations, until it learns again.
    pub(crate) fn restart(&mut self, columns: &[usize]) {
        self.reset();
        self.is_settled &= columns.is_empty();
        for &column in columns {
            let bank = &mut self.banks[column];
            bank.tune(
                bank.tuning(),
                if bank.mode() == Mode::Stuck { Mode::Stuck } else { Mode::Young },
            );
        }
    }

    pub(crate) fn is_plain(&self) -> bool {
        self.banks.iter().all(|bank| bank.tuning().is_plain())
    }

    /// Whether it has learned from more rows than this at once.
    pub(crate) fn knows_more_than(&self, rows: usize) -> bool {
        self.known > rows as u64
    }

    /// Says that a column is stuck at its latest value, or that it no longer is.
    pub(crate) fn set_stuck(&mut self, column: usize, is_stuck: bool) {
        let bank = &mut self.banks[column];
        bank.tune(bank.tuning(), if is_stuck { Mode::Stuck } else { Mode::Young });
    }

    pub(crate) fn set_latest(&mut self, column: usize, value: f64) {
        self.banks[column].set_latest(value);
    }
}
