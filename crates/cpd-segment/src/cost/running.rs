//! Costs that are worked out from a running summary of a segment's rows.

use std::fmt::Debug;

use cpd_core::{Result, Series};

use super::properties::Properties;
use crate::search::{Data, Problem, Solution, Summaries};

/// How badly one model fits a segment, worked out from a running summary of its rows.
///
/// [`Pelt`](crate::Pelt) is exact if splitting a segment never raises the total cost, as with any loss at its
/// best fit. The default penalty suits a cost that is −2 times a log-likelihood.
///
/// ```
/// use cpd_segment::{Cost, Pelt, Segmenter, Series};
///
/// /// Counts with one Poisson rate a segment.
/// #[derive(Debug)]
/// struct Poisson;
///
/// impl Cost for Poisson {
///     type Summary = (f64, f64);
///     fn name(&self) -> &'static str { "poisson" }
///     fn parameters(&self, _columns: usize) -> usize { 1 }
///     fn empty(&self, _: &Series) -> (f64, f64) { (0.0, 0.0) }
///     fn add(&self, (rows, sum): &mut (f64, f64), _time: f64, row: &[f64]) {
///         *rows += 1.0;
///         *sum += row[0];
///     }
///     fn cost(&self, &(rows, sum): &(f64, f64)) -> f64 {
///         if sum > 0.0 { -2.0 * sum * (sum / rows).ln() } else { 0.0 }
///     }
/// }
///
/// let counts = Series::from_slice(&[1.0, 0.0, 2.0, 1.0, 9.0, 12.0, 8.0, 11.0])?;
/// assert_eq!(Pelt::builder().cost(Poisson).build()?.segment(&counts)?.indices(), [4]);
/// # Ok::<(), cpd_segment::Error>(())
/// ```
pub trait Cost: Debug + Send + Sync + 'static {
    /// What is kept of a segment's rows.
    type Summary: Clone;

    /// Its name, for the reported settings.
    fn name(&self) -> &'static str;

    /// How many numbers are fitted to a segment, for the default penalty.
    fn parameters(&self, columns: usize) -> usize;

    /// The fewest rows that it can judge.
    fn least_size(&self, _columns: usize) -> usize {
        1
    }

    /// The summary of no rows of this series.
    fn empty(&self, series: &Series) -> Self::Summary;

    /// Adds a row, with its time since the series' first. Rows come in any order.
    fn add(&self, summary: &mut Self::Summary, time: f64, row: &[f64]);

    /// The cost of the rows added, which must be finite.
    fn cost(&self, summary: &Self::Summary) -> f64;

    /// What else the searches must know of it.
    #[doc(hidden)]
    fn properties(&self, _columns: usize) -> Properties {
        Properties::default()
    }

    /// Runs a search. A cost overrides this to use a quicker summary or pass where it has one.
    #[doc(hidden)]
    fn solve(&self, data: Data<'_>, problem: &Problem<'_>) -> Result<Solution> {
        problem.solve(&Running::new(self, data))
    }
}

/// A [`Cost`], bound to the rows of one series.
pub(super) struct Running<'a, C: Cost + ?Sized> {
    cost: &'a C,
    empty: C::Summary,
    data: Data<'a>,
}

impl<'a, C: Cost + ?Sized> Running<'a, C> {
    pub(super) fn new(cost: &'a C, data: Data<'a>) -> Self {
        Self { cost, empty: cost.empty(data.series), data }
    }
}

impl<C: Cost + ?Sized> Summaries for Running<'_, C> {
    type Summary = C::Summary;

    #[inline(always)]
    fn empty(&self) -> C::Summary {
        self.empty.clone()
    }

    #[inline(always)]
    fn add(&self, summary: &mut C::Summary, row: usize) {
        self.cost.add(summary, self.data.times[row], self.data.row(row));
    }

    #[inline(always)]
    fn cost(&self, summary: &C::Summary) -> f64 {
        self.cost.cost(summary)
    }
}
