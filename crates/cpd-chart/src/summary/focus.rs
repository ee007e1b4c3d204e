//! focus: the log-likelihood ratio of the best change point j among all n samples,
//!
//! ```text
//! j·K(a, c) + (n − j)·K(b, c),  or (n − j)·K(b, μ) if the mean before is known to be μ
//! ```
//!
//! where a and b are the means before and after j, c is the mean of all, and K is the family's Kullback–Leibler divergence.
//! With Sⱼ for the sum of the first j samples, only a vertex of the convex hull of the points (j, Sⱼ) can win.

use cpd_core::{
    Choice, Direction, Error, Preparation, Result, Score, Setting, SettingInfo, Settings, State,
    Value,
};
use cpd_stats::running::{DEVIATION_BEFORE, MEAN_BEFORE, Summary};

use super::{SIGNS, damaged, directed};

/// Noise leaves about ln n vertices on each side, but a smooth trend would keep every point.
const MOST_VERTICES: usize = 128;

const FAMILY: Setting<Family> = Setting::choice(
    "family",
    "gaussian",
    "\"gaussian\", \"poisson\" for counts, or \"bernoulli\" for zeros and ones",
);

/// The law of the samples that [`Focus`] takes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    /// Gaussian, with a known standard deviation.
    #[default]
    Gaussian,
    /// Poisson: whole numbers from 0 up.
    Poisson,
    /// Bernoulli: zeros and ones.
    Bernoulli,
}

impl Choice for Family {
    const NAMED: &[(&str, Self)] =
        &[("gaussian", Self::Gaussian), ("poisson", Self::Poisson), ("bernoulli", Self::Bernoulli)];
}

impl Family {
    /// K(a, c).
    #[inline]
    fn divergence(self, a: f64, c: f64) -> f64 {
        let term = |a: f64, c: f64| if a > 0.0 { a * (a / c).ln() } else { 0.0 };
        match self {
            Self::Gaussian => (a - c) * (a - c) / 2.0,
            Self::Poisson => term(a, c) - a + c,
            Self::Bernoulli => term(a, c) + term(1.0 - a, 1.0 - c),
        }
    }
}

cpd_stats::running_method! {
    /// focus: the generalised likelihood ratio for one change of mean anywhere in the stream, in logarithmic time a sample.
    ///
    /// The mean before the change is estimated too, unless it is set or, for Gaussian data, [learned](cpd_core::Scorer::learn).
    ///
    /// ```
    /// use cpd_chart::{Family, Focus, Scorer, Series};
    ///
    /// let errors = Series::from_slice(&[0.0, 1.0, 0.0, 0.0, 1.0, 0.0, 6.0, 4.0, 7.0])?;
    /// let mut focus = Focus::builder().family(Family::Poisson).build(1)?;
    /// let last = focus.update_all(&errors)?[8].unwrap();
    /// assert!(last.value > 10.0 && last.onset == 6);
    /// assert!(focus.update(&[-1.0]).is_err());
    /// # Ok::<(), cpd_chart::Error>(())
    /// ```
    pub struct Focus(Hulls);
    pub struct FocusBuilder {}
}

impl FocusBuilder {
    /// The law of the samples: Gaussian unless set.
    pub fn family(self, family: Family) -> Self {
        Self(self.0.with(FAMILY.key(), family.spelling()))
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Point {
    count: f64,
    sum: f64,
}

#[derive(Debug, Clone)]
struct Column {
    /// The mean before the change, if that is known.
    mean: f64,
    /// What is taken off every value, so that the sums keep their digits.
    origin: f64,
    /// The lower hull, whose vertices may start a rise, and the upper. Each ends at the latest point.
    hulls: [Vec<Point>; 2],
    score: f64,
}

impl Column {
    /// Adds a value, and gives the latest point.
    #[inline]
    fn push(&mut self, value: f64, is_mean_known: bool) -> Point {
        let last = self.hulls[0].last().copied().unwrap_or_default();
        let new = Point { count: last.count + 1.0, sum: last.sum + value };
        for (hull, sign) in self.hulls.iter_mut().zip(SIGNS) {
            while let [.., before, top] = hull[..]
                && sign * (new.sum - top.sum) * (top.count - before.count)
                    <= sign * (top.sum - before.sum) * (new.count - top.count)
            {
                hull.pop();
            }
            if hull.len() == MOST_VERTICES {
                thin(hull);
            }
            hull.push(new);
            while let [bottom, next, ..] = hull[..]
                && is_mean_known
                && sign * (next.sum - bottom.sum) <= sign * self.mean * (next.count - bottom.count)
            {
                hull.remove(0);
            }
        }
        new
    }
}

/// Drops the inner vertex whose neighbours lie closest together for its age.
#[cold]
fn thin(hull: &mut Vec<Point>) {
    let now = hull[hull.len() - 1].count;
    let gap = |at: usize| (hull[at + 1].count - hull[at - 1].count) / (now - hull[at].count);
    if let Some(at) = (1..hull.len() - 1).min_by(|&a, &b| gap(a).total_cmp(&gap(b))) {
        hull.remove(at);
    }
}

#[derive(Debug, Clone)]
struct Hulls {
    family: Family,
    is_mean_known: bool,
    columns: Vec<Column>,
}

impl Summary for Hulls {
    const NAME: &str = "focus";
    const PURPOSE: &str = "A shift of any size in a mean, a count or a share, with no window";
    const SETTINGS: &[SettingInfo] = &[
        FAMILY.info(),
        MEAN_BEFORE.with_default("the reference's if Gaussian, or estimated").info(),
        DEVIATION_BEFORE.info(),
    ];
    const ASSUMES_MEAN: bool = false;

    fn new(settings: &Settings, columns: usize) -> Result<Self> {
        let family = FAMILY.get(settings)?;
        let mut means = vec![0.0; columns];
        if family != Family::Gaussian {
            settings.forbid(&[DEVIATION_BEFORE.key()], "unless the family is Gaussian")?;
            let highest = if family == Family::Bernoulli { 1.0 - 1e-12 } else { 1e50 };
            means = MEAN_BEFORE.within(1e-12, highest).each(settings, columns)?.unwrap_or(means);
        }
        let column = |mean| Column { mean, origin: 0.0, hulls: Default::default(), score: 0.0 };
        Ok(Self { family, is_mean_known: false, columns: means.into_iter().map(column).collect() })
    }

    #[inline]
    fn step(&mut self, sample: &[f64], index: u64) -> Option<Score> {
        let (family, is_mean_known) = (self.family, self.is_mean_known);
        let (mut highest, mut onset, mut direction) = (0.0, index as f64, None);
        for (column, &value) in self.columns.iter_mut().zip(sample) {
            if index == 0 && family == Family::Gaussian && !is_mean_known {
                column.origin = value;
            }
            let end = column.push(value - column.origin, is_mean_known);
            let mean = if is_mean_known { column.mean } else { end.sum / end.count };
            column.score = 0.0;
            for hull in &column.hulls {
                // With the mean unknown, the first vertex has no samples before it.
                for point in hull[..hull.len() - 1].iter().skip(usize::from(!is_mean_known)) {
                    let later = end.count - point.count;
                    let after = (end.sum - point.sum) / later;
                    let mut ratio = later * family.divergence(after, mean);
                    if !is_mean_known {
                        ratio += point.count * family.divergence(point.sum / point.count, mean);
                    }
                    column.score = column.score.max(ratio);
                    if ratio > highest {
                        (highest, onset, direction) =
                            (ratio, point.count, Direction::between(mean, after));
                    }
                }
            }
        }
        (is_mean_known || index > 0).then(|| directed(highest, onset as u64, direction))
    }

    fn clear(&mut self) {
        for column in &mut self.columns {
            (column.origin, column.score) = (0.0, 0.0);
            for hull in &mut column.hulls {
                hull.clear();
                hull.reserve(MOST_VERTICES);
                hull.push(Point::default());
            }
        }
    }

    fn save(&self, state: State) -> State {
        let hulls = self.columns.iter().flat_map(|column| &column.hulls).enumerate();
        let state = hulls.fold(state, |state, (index, hull)| {
            let numbers = hull.iter().flat_map(|point| [point.count, point.sum]);
            state.with(&format!("hull {index}"), numbers.collect())
        });
        state.with("origins", self.columns.iter().map(|column| column.origin).collect())
    }

    fn restore(&mut self, state: &State) -> Result<()> {
        let origins = state.numbers("origins", self.columns.len())?;
        self.columns.iter_mut().zip(origins).for_each(|(column, &origin)| column.origin = origin);
        for (index, hull) in
            self.columns.iter_mut().flat_map(|column| &mut column.hulls).enumerate()
        {
            let name = format!("hull {index}");
            let len = state.get(&name).map_or(0, <[f64]>::len).min(2 * MOST_VERTICES) / 2;
            let points = state.numbers(&name, 2 * len)?.as_chunks().0;
            hull.clear();
            hull.extend(points.iter().map(|&[count, sum]| Point { count, sum }));
            let is_sound = hull.is_sorted_by(|a, b| 0.0 <= a.count && a.count < b.count)
                && hull.last().is_some_and(|last| last.count == state.seen() as f64);
            if !is_sound {
                return Err(damaged(&name));
            }
        }
        Ok(())
    }

    fn cost(&self, columns: usize) -> u64 {
        150 * columns as u64
    }

    fn preparation(&self) -> Preparation {
        if self.family == Family::Gaussian { Preparation::Whitened } else { Preparation::Counts }
    }

    #[inline]
    fn check_values(&self, sample: &[f64], row: u64) -> Result<()> {
        let (highest, takes) = match self.family {
            Family::Gaussian => return Ok(()),
            Family::Poisson => (f64::MAX, "whole numbers from 0 up"),
            Family::Bernoulli => (1.0, "0 and 1"),
        };
        let is_outside = |value: &f64| !(0.0..=highest).contains(value) || value.fract() != 0.0;
        let Some(column) = sample.iter().position(is_outside) else { return Ok(()) };
        let value = Value::from(sample[column]);
        let allowed = format!(
            "one that fits the data: it takes only {takes}, and row {row}, column {column} holds {value}"
        );
        Err(Error::invalid(FAMILY.key(), self.family.spelling(), allowed))
    }

    fn know_mean(&mut self, is_known: bool) {
        self.is_mean_known = is_known;
    }

    fn column_scores(&self) -> Option<Vec<f64>> {
        Some(self.columns.iter().map(|column| column.score).collect())
    }
}
