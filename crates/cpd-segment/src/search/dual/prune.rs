//! Two ways to show that a start can never be the best again.
//!
//! **The dual test** of Runge, Truong and Querné's DUST. A start s matters only at those values of the parameter at which it beats both an
//! earlier start r and the newcomer t. Let ȳ and q be the mean of the values and the rise of `entry` for each row from s to t, and ȳ′ and q′
//! the same from r to s. By weak duality there is no such value if, for any x ≥ 0,
//!
//! ```text
//! g(ȳ + x·(ȳ − ȳ′)) > q + x·(q − q′)
//! ```
//!
//! At x = 0 that is PELT's test.
//!
//! **The hull.** Among starts that all follow a segment from one origin, `entry` is concave in the row and the running sum. So only the
//! corners of those points' convex hull matter. That takes no logarithm, and leaves about 2·ln n starts where there is no change.

use super::{Family, Start};

/// Bounds on x, which keep the rounding of the test small: by itself, and by how near to 0 it takes the mean.
const MOST_WEIGHT: f64 = 1e6;
const LEAST_SHARE: f64 = 1e-4;
/// The test must hold by this share of the terms compared.
const SLACK: f64 = 1e-13;

/// The rows from one start to a later one.
#[derive(Clone, Copy)]
struct Span {
    mean: f64,
    /// Of `entry`, for each row.
    rise: f64,
    /// How much of the rise may be rounding.
    slack: f64,
}

impl Span {
    fn new(rows: usize, sum: f64, [from, to]: [f64; 2]) -> Self {
        let share = (rows as f64).recip();
        Self {
            mean: sum * share,
            rise: (to - from) * share,
            slack: SLACK * (from.abs() + to.abs()) * share,
        }
    }

    fn is_beaten(self, earlier: Self, family: impl Family) -> bool {
        let (drift, gap) = (self.mean - earlier.mean, self.rise - earlier.rise);
        let weight = match drift == 0.0 {
            true => f64::from(gap < 0.0) * MOST_WEIGHT,
            false => {
                let mean = family.mean_at_slope(gap / drift).max(LEAST_SHARE * self.mean);
                ((mean - self.mean) / drift).clamp(0.0, MOST_WEIGHT)
            }
        };
        let cost = family.cost(self.mean + weight * drift);
        let slack = (1.0 + weight) * (self.slack + SLACK * cost.abs()) + weight * earlier.slack;
        cost > self.rise + weight * gap + slack
    }
}

/// Keeps those of the starts from the `first` on that `stays` passes, given their index and the last start that was kept.
fn retain(
    starts: &mut Vec<Start>,
    first: usize,
    stays: impl Fn(usize, &Start, Option<&Start>) -> bool,
) {
    let mut kept = first;
    for index in first..starts.len() {
        let start = starts[index];
        if start.entry.is_finite() && stays(index, &start, starts[..kept].last()) {
            starts[kept] = start;
            kept += 1;
        } else if kept > 0 {
            starts[kept - 1].link += start.link;
        }
    }
    starts.truncate(kept);
}

/// Gives the dual test to the starts from the `first` on. A segment can be entered at `end` for `newcomer`.
pub(super) fn by_dual_test(
    starts: &mut Vec<Start>,
    first: usize,
    family: impl Family,
    end: usize,
    newcomer: f64,
) {
    retain(starts, first, |_, start, earlier| {
        let span = Span::new(end - start.row, start.sum, [start.entry, newcomer]);
        let before = earlier.map(|earlier| {
            Span::new(start.row - earlier.row, earlier.link, [earlier.entry, start.entry])
        });
        !newcomer.is_finite() || !span.is_beaten(before.unwrap_or(span), family)
    });
}

/// Room to find the corners.
#[derive(Default)]
pub(super) struct Hull {
    /// The edges of one side so far: the index of each one's first start, its rows, and their sum.
    edges: Vec<(usize, f64, f64)>,
    is_corner: Vec<bool>,
}

impl Hull {
    /// Keeps only the corners among the starts from the `first` on.
    pub(super) fn prune(&mut self, starts: &mut Vec<Start>, first: usize) {
        self.is_corner.clear();
        self.is_corner.resize(starts.len() - first, false);
        let mut offset = 0;
        for run in starts[first..].chunk_by(|a, b| a.origin.is_some() && a.origin == b.origin) {
            [1.0, -1.0].into_iter().for_each(|side| self.mark(run, offset, side));
            offset += run.len();
            self.is_corner[offset - 1] = true;
        }
        retain(starts, first, |index, _, _| self.is_corner[index - first]);
    }

    /// Pools neighbouring edges until their means fall, or for the `side` −1 rise.
    fn mark(&mut self, run: &[Start], offset: usize, side: f64) {
        self.edges.clear();
        for (index, pair) in (offset..).zip(run.windows(2)) {
            let (mut index, mut rows, mut sum) =
                (index, (pair[1].row - pair[0].row) as f64, side * pair[0].link);
            while let Some(earlier) =
                self.edges.pop_if(|earlier| earlier.2 * rows <= sum * earlier.1)
            {
                (index, rows, sum) = (earlier.0, earlier.1 + rows, earlier.2 + sum);
            }
            self.edges.push((index, rows, sum));
        }
        self.edges.iter().for_each(|&(index, ..)| self.is_corner[index] = true);
    }
}
