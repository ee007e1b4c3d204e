//! Effect sizes: how far each column moved at a change, and which changes matter most.

use std::ops::Range;

use crate::{Change, ChangeKind, Direction, Regime, Segmentation, Series};

/// Where a method leaves it open what moved, a quantity must differ by so many standard errors. The usual 2 would not allow
/// for the search, which put the change where the sides differ most.
const SIGNIFICANT: f64 = 4.0;
/// A value this small beside the move is 0 but for rounding.
const ROUNDING: f64 = 1e-9;
const MEASURED: [ChangeKind; 3] = [ChangeKind::Level, ChangeKind::Slope, ChangeKind::Spread];

/// One thing that a change did to one column.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Effect {
    /// The column.
    pub column: usize,
    /// What changed in it.
    pub kind: ChangeKind,
    /// The move, with its sign, in the column's units: of the level, or of the standard deviation. For a slope it is how far
    /// the new line has left the old by the column's next change, or by the end. A pattern or a correlation has none.
    pub size: Option<f64>,
    /// The size as a share of the level or the standard deviation before, unless that was 0.
    pub relative_size: Option<f64>,
    /// Where this column changed, if that is surely not at the change's index. Changes of different columns that are closer
    /// than a segment's least length are reported as one.
    pub index: Option<usize>,
}

impl Effect {
    /// An effect that is yet to be [measured](Segmentation::fill_effects).
    pub const fn new(column: usize, kind: ChangeKind) -> Self {
        Self { column, kind, size: None, relative_size: None, index: None }
    }

    /// The sign of the size.
    pub fn direction(&self) -> Option<Direction> {
        Direction::between(0.0, self.size?)
    }
}

impl Change {
    /// The main effect on a column: on its level, or else its slope, or else its standard deviation.
    pub fn effect_on(&self, column: usize) -> Option<&Effect> {
        self.effects.iter().find(|effect| effect.column == column)
    }

    /// The first row of a column's new regime: the change's index, unless that column [has its own](Effect::index).
    pub fn index_in(&self, column: usize) -> usize {
        self.effect_on(column).and_then(|effect| effect.index).unwrap_or(self.index)
    }

    /// The main effect on its first column.
    pub fn effect(&self) -> Option<&Effect> {
        self.effect_on(*self.columns.first()?)
    }
}

/// One column about one change.
struct Sides<'a> {
    series: &'a Series,
    column: usize,
    regimes: [Regime; 2],
    /// By position: from the column's change before, and up to its next.
    rows: [Range<usize>; 2],
}

impl Sides<'_> {
    /// The time from the first of these rows to the last.
    fn duration(&self, rows: &Range<usize>) -> f64 {
        let last = self.series.time(rows.end.saturating_sub(1));
        last.zip(self.series.time(rows.start)).map_or(0.0, |(last, first)| (last - first).max(0.0))
    }

    /// The difference in standard errors, as if the rows were independent and Gaussian.
    fn z_score(&self, kind: ChangeKind) -> f64 {
        let [before, after] = self.regimes;
        let variance = |side: usize| {
            let (regime, rows) = (self.regimes[side], &self.rows[side]);
            let of_mean = regime.spread.powi(2) / rows.len().max(1) as f64;
            match kind {
                ChangeKind::Level if regime.slope == 0.0 => of_mean,
                ChangeKind::Level => 4.0 * of_mean,
                ChangeKind::Slope => 12.0 * of_mean / self.duration(rows).powi(2),
                _ => 0.5 / rows.len().max(1) as f64,
            }
        };
        let difference = match kind {
            ChangeKind::Level => after.level - before.level,
            ChangeKind::Slope => after.slope - before.slope,
            _ => (after.spread / before.spread).ln(),
        };
        // This also turns 0/0 into 0.
        (difference.abs() / (variance(0) + variance(1)).sqrt()).max(0.0)
    }

    /// What moved in this column, from the kinds that a method gave for the change as a whole.
    fn kinds(&self, stated: &[ChangeKind], is_first: bool) -> Vec<ChangeKind> {
        let (named, mut others): (Vec<ChangeKind>, Vec<ChangeKind>) =
            stated.iter().partition(|kind| MEASURED.contains(kind));
        others.retain(|&kind| kind != ChangeKind::Distribution);
        let significant = |among: &[ChangeKind]| -> Vec<ChangeKind> {
            among.iter().copied().filter(|&kind| self.z_score(kind) > SIGNIFICANT).collect()
        };
        let mut kinds = significant(&named);
        if kinds.is_empty() && others.is_empty() && (named.is_empty() || !is_first) {
            kinds = significant(&MEASURED);
        }
        if kinds.is_empty() && others.is_empty() {
            let among = if named.is_empty() { &MEASURED[..] } else { &named };
            let by_evidence =
                |a: &ChangeKind, b: &ChangeKind| self.z_score(*a).total_cmp(&self.z_score(*b));
            kinds.extend(among.iter().copied().rev().max_by(by_evidence));
        }
        kinds.append(&mut others);
        kinds
    }

    fn measure(&self, kind: ChangeKind) -> Effect {
        let [before, after] = self.regimes;
        let (size, base) = match kind {
            ChangeKind::Level => (after.level - before.level, before.level),
            ChangeKind::Spread => (after.spread - before.spread, before.spread),
            ChangeKind::Slope => {
                let parted = (after.slope - before.slope) * self.duration(&self.rows[1]);
                (parted, before.level)
            }
            _ => return Effect::new(self.column, kind),
        };
        let relative_size = (base.abs() > ROUNDING * size.abs()).then(|| size / base.abs());
        Effect { column: self.column, kind, size: Some(size), relative_size, index: None }
    }
}

/// Measures a change, between the `places` of each column's changes.
fn measure(change: &mut Change, series: &Series, places: &[Vec<usize>]) {
    let (place, stated) = (series.position(change.index), std::mem::take(&mut change.effects));
    let regimes = change.before.iter().zip(&change.after);
    for (order, (&column, (&before, &after))) in change.columns.iter().zip(regimes).enumerate() {
        let Some(places) = places.get(column) else { continue };
        let start = places[..places.partition_point(|&other| other < place)].last();
        let end = places.get(places.partition_point(|&other| other <= place));
        let rows = [*start.unwrap_or(&0)..place, place..*end.unwrap_or(&series.len())];
        let sides = Sides { series, column, regimes: [before, after], rows };
        let known = stated.iter().filter(|effect| effect.column == column);
        let mut kinds: Vec<ChangeKind> = known.map(|effect| effect.kind).collect();
        if kinds.is_empty() {
            kinds = sides.kinds(&change.kinds, order == 0);
        } else if kinds.contains(&ChangeKind::Distribution) {
            kinds = sides.kinds(&kinds, true);
        }
        kinds.sort_unstable();
        kinds.dedup();
        let index = |kind| {
            stated.iter().find(|effect| (effect.column, effect.kind) == (column, kind))?.index
        };
        change.effects.extend(
            kinds.into_iter().map(|kind| Effect { index: index(kind), ..sides.measure(kind) }),
        );
    }
}

/// A column's root mean square and standard deviation.
fn magnitudes(series: &Series, column: usize) -> [f64; 2] {
    let (values, count) = (series.column(column), series.len().max(1) as f64);
    // In this unit the squares of tiny values do not underflow.
    let unit = values.clone().fold(f64::MIN_POSITIVE, |most, value| most.max(value.abs()));
    let [mean, square] =
        values.map(|value| value / unit).fold([0.0; 2], |[sum, squares], value| {
            [sum + value / count, squares + value * value / count]
        });
    [square, (square - mean * mean).max(0.0)].map(|square| unit * square.sqrt())
}

impl Segmentation {
    /// Measures the [effects](Change::effects) of each change that has a `before` and an `after`, and ranks the changes.
    ///
    /// A change matters by the largest size among its columns, as a share of that column's root mean square. So the ranks in one column are those
    /// of the sizes, and between columns they do not depend on units. A change of pattern counts as a move of the column's
    /// standard deviation, and one of correlation as a move of its noise's.
    ///
    /// ```
    /// use cpd_core::{Change, Segmentation, Series, Settings};
    ///
    /// let series = Series::from_slice(&[100.0, 100.0, 102.0, 102.0, 51.0, 51.0])?;
    /// let mut found = Segmentation::new(vec![Change::at(2), Change::at(4)], Settings::new());
    /// found.fill_regimes(&series);
    /// found.fill_effects(&series);
    /// let fall = found.changes[1].effect().unwrap();
    /// assert_eq!((fall.size, fall.relative_size), (Some(-51.0), Some(-0.5)));
    /// assert_eq!(found.changes[1].rank, Some(1));
    /// # Ok::<(), cpd_core::Error>(())
    /// ```
    pub fn fill_effects(&mut self, series: &Series) {
        let mut places = vec![Vec::new(); series.columns()];
        for change in &self.changes {
            for &column in change.columns.iter().filter(|&&column| column < series.columns()) {
                places[column].push(series.position(change.index));
            }
        }
        for change in self.changes.iter_mut().chain(&mut self.possible) {
            measure(change, series, &places);
        }

        let mut known = vec![None; series.columns()];
        let mut importance = |change: &Change| {
            let of_column = |(&column, before): (&usize, &Regime)| {
                let [magnitude, deviation] =
                    *known.get_mut(column)?.get_or_insert_with(|| magnitudes(series, column));
                let effect = change.effect_on(column)?;
                let stand_in =
                    if effect.kind == ChangeKind::Pattern { deviation } else { before.spread };
                Some(effect.size.map_or(stand_in, f64::abs) / magnitude)
            };
            change.columns.iter().zip(&change.before).filter_map(of_column).fold(0.0, f64::max)
        };
        let mut order: Vec<(usize, f64)> =
            self.changes.iter().map(&mut importance).enumerate().collect();
        order.sort_by(|a, b| b.1.total_cmp(&a.1));
        for (rank, (place, _)) in (1..).zip(order) {
            self.changes[place].rank = Some(rank);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Settings;

    /// Each column swings about a level, which with the swing may differ in each 100 rows.
    fn measured(columns: &[&[(f64, f64)]], changes: &[(usize, &[usize])]) -> Segmentation {
        let part = |&(level, swing): &(f64, f64)| [level + swing, level - swing].repeat(50);
        let columns: Vec<Vec<f64>> =
            columns.iter().map(|parts| parts.iter().flat_map(part).collect()).collect();
        let series = Series::from_columns(&columns).unwrap();
        let change = |&(index, columns): &(usize, &[usize])| Change {
            columns: columns.into(),
            ..Change::at(index)
        };
        let mut found = Segmentation::new(changes.iter().map(change).collect(), Settings::new());
        found.fill_regimes(&series);
        found.fill_effects(&series);
        found
    }

    #[test]
    fn each_column_is_measured_by_what_moved_in_it() {
        let columns: [&[_]; 3] =
            [&[(-10.0, 1.0), (-5.0, 1.0)], &[(50.0, 1.0), (50.01, 3.0)], &[(0.0, 0.0), (2.0, 0.0)]];
        let change = &measured(&columns, &[(100, &[0, 1, 2])]).changes[0];
        let [level, spread, from_zero] = change.effects[..] else { panic!("{change:?}") };
        assert_eq!((level.size, level.relative_size), (Some(5.0), Some(0.5)));
        assert_eq!(spread.kind, ChangeKind::Spread);
        assert!((spread.relative_size.unwrap() - 2.0).abs() < 1e-9);
        assert_eq!((from_zero.relative_size, from_zero.direction()), (None, Some(Direction::Up)));
    }

    #[test]
    fn ranks_do_not_depend_on_units() {
        for unit in [1e-200, 1.0, 1e50] {
            let small = [1e6, 1.02e6, 1.02e6].map(|level| (level, 1.0));
            let large = [90.0, 90.0, 25.0].map(|level| (unit * level, unit));
            let found = measured(&[&small, &large], &[(100, &[0]), (200, &[1])]);
            assert_eq!([found.changes[0].rank, found.changes[1].rank], [Some(2), Some(1)]);
        }
    }

    #[test]
    fn a_slope_is_measured_at_the_next_change_of_its_own_column() {
        let series = Series::from_row_major(vec![1.0; 200], 2).unwrap();
        let turn = |index: usize, column: usize| Change {
            columns: vec![column],
            kinds: vec![ChangeKind::Slope],
            before: vec![Regime::new(20.0, 1.0, 1.0)],
            after: vec![Regime::new(20.0, 0.5, 1.0)],
            ..Change::at(index)
        };
        let changes = vec![turn(10, 0), turn(30, 1), turn(51, 0)];
        let mut found = Segmentation::new(changes, Settings::new());
        found.fill_effects(&series);
        let sizes = found.changes.iter().map(|change| change.effect().unwrap().size.unwrap());
        assert!(sizes.eq([-20.0, -34.5, -24.0]));
        assert_eq!(found.changes[0].effect().unwrap().relative_size, Some(-1.0));
    }
}
