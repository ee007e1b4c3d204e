//! The median heuristic, by which kernel methods take their width from the data.

/// The median is taken among this many evenly spaced rows at most.
const MAX_ROWS: usize = 256;

/// The median of the squared distances between rows that differ. Leaving out the zeros keeps it sound
/// on counts and on mostly constant data.
#[derive(Debug, Clone, Copy)]
pub struct MedianDistance {
    /// The squared distance.
    pub squared: f64,
    /// Whether at least half of the pairs differ. If not, a single row may have set the value.
    pub is_firm: bool,
}

impl MedianDistance {
    /// Room for [`Self::of`] to work on `rows` rows without allocating.
    pub fn scratch(rows: usize) -> Vec<f64> {
        vec![0.0; rows.min(MAX_ROWS).pow(2) / 2]
    }

    /// `None` if all rows are equal.
    pub fn of(
        rows: usize,
        squared_distance: impl Fn(usize, usize) -> f64,
        scratch: &mut Vec<f64>,
    ) -> Option<Self> {
        let any = (1..rows).map(|row| squared_distance(0, row)).find(|&square| square > 0.0)?;
        let taken = rows.min(MAX_ROWS);
        let row = |index: usize| index * rows / taken;
        scratch.clear();
        for a in 0..taken {
            let squares = (0..a).map(|b| squared_distance(row(a), row(b)));
            scratch.extend(squares.filter(|&square| square > 0.0));
        }
        let squared = match scratch.len() {
            0 => any,
            count => *scratch.select_nth_unstable_by(count / 2, f64::total_cmp).1,
        };
        Some(Self { squared, is_firm: 4 * scratch.len() >= taken * (taken - 1) })
    }
}

/// The squared Euclidean distance between two rows.
pub fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}
