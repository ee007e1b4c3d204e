//! Which changes to keep.

use std::str::FromStr;

use crate::{Change, ChangeKind, Direction, Effect, Error, Segmentation};

/// The least size of a change. It parses from such as `"5%"` or `"0.3"`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum MinChange {
    /// In the column's own units.
    Absolute(f64),
    /// As a share of the value before: 0.05 for 5%.
    Relative(f64),
}

impl FromStr for MinChange {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let number = |text: &str| {
            text.trim().parse().ok().filter(|number: &f64| (0.0..f64::INFINITY).contains(number))
        };
        let least = match text.trim().strip_suffix('%') {
            Some(percent) => number(percent).map(|percent| Self::Relative(percent / 100.0)),
            None => number(text).map(Self::Absolute),
        };
        let allowed = "a share such as 5%, or a size such as 0.3, and not negative";
        least.ok_or_else(|| Error::invalid("min_change", text, allowed))
    }
}

impl MinChange {
    fn admits(self, effect: &Effect) -> bool {
        let (size, least) = match self {
            Self::Absolute(least) => (effect.size, least),
            Self::Relative(least) => (effect.relative_size, least),
        };
        // A move of just the least size may come out a rounding error short.
        size.is_none_or(|size| size.abs() >= least * (1.0 - 1e-9))
    }
}

/// Conditions on [measured](Segmentation::fill_effects) changes. A change passes if any one of its columns meets them all.
/// An effect with no size, such as that on a pattern, meets those on size and direction.
///
/// ```
/// use cpd_core::{Change, Direction, Filter, Segmentation, Series, Settings};
///
/// let series = Series::from_slice(&[100.0, 100.0, 102.0, 102.0, 130.0, 130.0, 60.0, 60.0])?;
/// let mut found = Segmentation::new([2, 4, 6].map(Change::at).into(), Settings::new());
/// found.fill_regimes(&series);
/// found.fill_effects(&series);
/// Filter::new().min_change("5%".parse()?).direction(Direction::Up).apply(&mut found);
/// assert_eq!((found.indices(), found.filtered_out.len()), (vec![4], 2));
/// # Ok::<(), cpd_core::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct Filter {
    min_change: Option<MinChange>,
    direction: Option<Direction>,
    kinds: Vec<ChangeKind>,
    first_index: usize,
    top: Option<usize>,
}

impl Filter {
    /// A filter that everything passes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only changes at least so large.
    pub fn min_change(mut self, least: MinChange) -> Self {
        self.min_change = Some(least);
        self
    }

    /// Only changes in this direction.
    pub fn direction(mut self, direction: Direction) -> Self {
        self.direction = Some(direction);
        self
    }

    /// Only changes of these kinds. Size and direction are then those of the effects of these kinds, and not of the main one.
    pub fn kinds(mut self, kinds: impl IntoIterator<Item = ChangeKind>) -> Self {
        self.kinds = kinds.into_iter().collect();
        self
    }

    /// Only changes and outliers from this index on. If it is set twice, the later index holds.
    pub fn since(mut self, index: usize) -> Self {
        self.first_index = self.first_index.max(index);
        self
    }

    /// Of the changes that pass, only so many of the best rank.
    pub fn top(mut self, count: usize) -> Self {
        self.top = Some(count);
        self
    }

    /// Moves the changes that do not pass to [`filtered_out`](Segmentation::filtered_out), and drops such possible changes. The
    /// others keep their order and their ranks. In each, the columns that pass come first.
    pub fn apply(&self, found: &mut Segmentation) {
        let mut refused: Vec<Change> =
            found.changes.extract_if(.., |change| !self.admit(change)).collect();
        if let Some(count) = self.top.filter(|&count| count < found.changes.len()) {
            found.changes.sort_by_key(|change| change.rank);
            refused.extend(found.changes.drain(count..));
            found.changes.sort_by_key(|change| change.index);
        }
        found.filtered_out.append(&mut refused);
        found.filtered_out.sort_by_key(|change| change.index);
        found.possible.retain_mut(|change| self.admit(change));
        found.outliers.retain(|outlier| outlier.index >= self.first_index);
    }

    /// Whether this column of a change meets all the conditions but [`top`](Self::top).
    pub fn passes_column(&self, change: &Change, column: usize) -> bool {
        if change.index_in(column) < self.first_index {
            return false;
        }
        let is_large = |effect: &Effect| {
            let is_its_way = self
                .direction
                .is_none_or(|wanted| effect.size.is_none() || effect.direction() == Some(wanted));
            is_its_way && self.min_change.is_none_or(|least| least.admits(effect))
        };
        let Some(main) = change.effect_on(column) else { return self.has_kind(change) };
        let is_vague = [&self.kinds, &change.kinds]
            .iter()
            .all(|kinds| kinds.contains(&ChangeKind::Distribution));
        if self.kinds.is_empty() || is_vague {
            return is_large(main);
        }
        let is_named = |effect: &&Effect| self.kinds.contains(&effect.kind);
        change
            .effects
            .iter()
            .filter(|effect| effect.column == column)
            .filter(is_named)
            .any(is_large)
    }

    fn has_kind(&self, change: &Change) -> bool {
        self.kinds.is_empty() || change.kinds.iter().any(|kind| self.kinds.contains(kind))
    }

    /// Whether it passes. If so, the columns that do are put first.
    fn admit(&self, change: &mut Change) -> bool {
        if change.columns.is_empty() {
            return change.index >= self.first_index && self.has_kind(change);
        }
        let (passed, failed): (Vec<usize>, Vec<usize>) = (0..change.columns.len())
            .partition(|&place| self.passes_column(change, change.columns[place]));
        let order = [&passed[..], &failed].concat();
        reorder(&mut change.columns, &order);
        reorder(&mut change.before, &order);
        reorder(&mut change.after, &order);
        !passed.is_empty()
    }
}

fn reorder<T: Copy>(items: &mut Vec<T>, order: &[usize]) {
    if items.len() == order.len() {
        *items = order.iter().map(|&place| items[place]).collect();
    }
}

#[cfg(test)]
mod tests {
    use ChangeKind::{Level, Pattern, Spread};

    use super::*;
    use crate::{Regime, Settings};

    /// From the column, the kind and the relative size of each effect. Each value before is 10.
    fn change(index: usize, effects: &[(usize, ChangeKind, Option<f64>)]) -> Change {
        let mut change = Change::at(index);
        for &(column, kind, relative_size) in effects {
            let size = relative_size.map(|share| 10.0 * share);
            change.effects.push(Effect { column, kind, size, relative_size, index: None });
            change.columns.push(column);
        }
        change.columns.dedup();
        let regime = |&column: &usize| Regime::new(column as f64, 0.0, 1.0);
        change.before = change.columns.iter().map(regime).collect();
        change
    }

    fn kept(filter: &Filter, changes: &[Change]) -> Segmentation {
        let mut found = Segmentation::new(changes.into(), Settings::new());
        filter.apply(&mut found);
        assert_eq!(found.changes.len() + found.filtered_out.len(), changes.len());
        found
    }

    #[test]
    fn one_column_must_meet_every_condition() {
        let gate = Filter::new().direction(Direction::Up).min_change(MinChange::Relative(0.05));
        let changes = [
            change(1, &[(0, Level, Some(-0.5)), (1, Level, Some(0.05))]),
            change(2, &[(0, Level, Some(-0.5)), (1, Level, Some(0.01))]),
            change(3, &[(0, Level, Some(-0.5)), (0, Spread, Some(2.0))]),
            change(4, &[(0, Pattern, None)]),
        ];
        let found = kept(&gate, &changes);
        assert_eq!(found.indices(), [1, 4]);
        assert_eq!(found.changes[0].columns, [1, 0]);
        assert_eq!(found.changes[0].before[0].level, 1.0);
        assert_eq!(kept(&gate.clone().kinds([Spread]), &changes).indices(), [3]);
        assert_eq!(kept(&gate.since(4).since(2), &changes).indices(), [4]);
        assert_eq!(kept(&Filter::new().min_change("6".parse().unwrap()), &changes).indices(), [4]);
    }

    #[test]
    fn the_top_are_the_best_of_those_that_pass_in_time_order() {
        let ranked = |(index, rank)| Change { rank: Some(rank), ..Change::at(index) };
        let changes = [(1, 1), (2, 3), (3, 4), (4, 2)].map(ranked);
        assert_eq!(kept(&Filter::new().since(2).top(2), &changes).indices(), [2, 4]);
    }

    #[test]
    fn a_least_size_is_a_number_or_a_percentage() {
        assert_eq!(" 50 %".parse(), Ok(MinChange::Relative(0.5)));
        for text in ["", "%", "-5%", "nan", "inf", "5ms"] {
            assert!(text.parse::<MinChange>().is_err(), "{text}");
        }
    }
}
