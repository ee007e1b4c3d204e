//! What a segment costs.

use std::fmt::Debug;

use cpd_core::Series;

use crate::line::Line;
use crate::scale::{deviation, grid_variance};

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
}

/// The squared error about each column's mean: for changes of level.
#[derive(Debug, Clone, Copy, Default)]
pub struct Mean;

/// The squared error about each column's straight line in time: for changes of level or slope.
#[derive(Debug, Clone, Copy, Default)]
pub struct Trend;

/// m·ln|S + D| for m rows with the covariance S: for changes of level, spread or correlation.
///
/// The diagonal D keeps it finite on equal rows. It is the variance of rounding to the column's grid, or else
/// 1e-8 of the column's noise variance.
#[derive(Debug, Clone, Copy, Default)]
pub struct Gaussian;

/// The summaries are public only as the trait's types, and cannot be named.
#[derive(Debug, Clone)]
pub struct Means {
    rows: f64,
    squares: f64,
    means: Vec<f64>,
}

#[derive(Debug, Clone)]
pub struct Lines(Vec<Line>);

#[derive(Debug, Clone)]
pub struct Scatter {
    rows: f64,
    columns: usize,
    /// D, the means, room for a row's gaps from them, and the lower triangle of centred products.
    numbers: Vec<f64>,
}

impl Cost for Mean {
    type Summary = Means;

    fn name(&self) -> &'static str {
        "mean"
    }

    fn parameters(&self, columns: usize) -> usize {
        columns
    }

    fn empty(&self, series: &Series) -> Means {
        Means { rows: 0.0, squares: 0.0, means: vec![0.0; series.columns()] }
    }

    #[inline]
    fn add(&self, summary: &mut Means, _: f64, row: &[f64]) {
        let (share, mut squares) = (1.0 / (summary.rows + 1.0), 0.0);
        for (mean, value) in summary.means.iter_mut().zip(row) {
            let gap = value - *mean;
            *mean += share * gap;
            squares += gap * gap;
        }
        summary.squares += squares * summary.rows * share;
        summary.rows += 1.0;
    }

    fn cost(&self, summary: &Means) -> f64 {
        summary.squares
    }
}

impl Cost for Trend {
    type Summary = Lines;

    fn name(&self) -> &'static str {
        "trend"
    }

    fn parameters(&self, columns: usize) -> usize {
        2 * columns
    }

    fn least_size(&self, _: usize) -> usize {
        2
    }

    fn empty(&self, series: &Series) -> Lines {
        Lines(vec![Line::default(); series.columns()])
    }

    #[inline]
    fn add(&self, summary: &mut Lines, time: f64, row: &[f64]) {
        for (line, &value) in summary.0.iter_mut().zip(row) {
            *line = line.and(Line::point(time, value, 1.0));
        }
    }

    #[inline]
    fn cost(&self, summary: &Lines) -> f64 {
        summary.0.iter().map(Line::sloped_error).sum()
    }
}

impl Cost for Gaussian {
    type Summary = Scatter;

    fn name(&self) -> &'static str {
        "gaussian"
    }

    fn parameters(&self, columns: usize) -> usize {
        columns * (columns + 3) / 2
    }

    fn least_size(&self, columns: usize) -> usize {
        columns + 1
    }

    fn empty(&self, series: &Series) -> Scatter {
        let floor = |column: usize| {
            let values: Vec<f64> = series.column(column).collect();
            grid_variance(&values).max(1e-8 * deviation(&values).powi(2))
        };
        let columns = series.columns();
        let mut numbers: Vec<f64> = (0..columns).map(floor).collect();
        numbers.resize(3 * columns + columns * (columns + 1) / 2, 0.0);
        Scatter { rows: 0.0, columns, numbers }
    }

    fn add(&self, summary: &mut Scatter, _: f64, row: &[f64]) {
        let (columns, share) = (summary.columns, 1.0 / (summary.rows + 1.0));
        let (means, rest) = summary.numbers[columns..].split_at_mut(columns);
        let (gaps, mut products) = rest.split_at_mut(columns);
        for (column, (mean, value)) in means.iter_mut().zip(row).enumerate() {
            gaps[column] = value - *mean;
            *mean += share * gaps[column];
            let (own, weighted);
            ((own, products), weighted) =
                (products.split_at_mut(column + 1), gaps[column] * summary.rows * share);
            own.iter_mut().zip(&*gaps).for_each(|(sum, gap)| *sum += weighted * gap);
        }
        summary.rows += 1.0;
    }

    fn cost(&self, summary: &Scatter) -> f64 {
        let Scatter { rows, columns, ref numbers } = *summary;
        let (floors, products) = (&numbers[..columns], &numbers[3 * columns..]);
        let (mut small, mut large) = ([0.0; 36], Vec::new());
        let factor = small.get_mut(..products.len()).unwrap_or_else(|| {
            large.resize(products.len(), 0.0);
            &mut large
        });
        // Cholesky's factor of m·(S + D), with the reciprocals of its diagonal.
        let (mut logs, mut volume) = (0.0, 1.0_f64);
        for (a, floor) in floors.iter().enumerate() {
            let start = a * (a + 1) / 2;
            let (above, own) = factor.split_at_mut(start);
            let mut pivot = products[start + a];
            for b in 0..a {
                let other = &above[b * (b + 1) / 2..][..=b];
                let shared: f64 = own[..b].iter().zip(other).map(|(x, y)| x * y).sum();
                own[b] = (products[start + b] - shared) * other[b];
                pivot -= own[b] * own[b];
            }
            let pivot = pivot.max(0.0) + rows * floor;
            own[a] = pivot.sqrt().recip();
            // One logarithm serves all the columns, unless their product would overflow.
            volume *= pivot / rows;
            if !(1e-15..1e15).contains(&volume) {
                (logs, volume) = (logs + volume.ln(), 1.0);
            }
        }
        rows * (logs + volume.ln())
    }
}

/// [`Mean`], or if `SLOPED` [`Trend`], on one column, with a summary that fits in registers.
#[derive(Debug)]
pub(super) struct Single<const SLOPED: bool>;

/// The first row's time and value, and the sums of 1, t, v, t², t·v and v² about those.
#[derive(Clone, Copy, Default)]
pub(super) struct Shifted([f64; 2], [f64; 6]);

impl<const SLOPED: bool> Cost for Single<SLOPED> {
    type Summary = Shifted;

    fn name(&self) -> &'static str {
        if SLOPED { Trend.name() } else { Mean.name() }
    }

    fn parameters(&self, _: usize) -> usize {
        1 + usize::from(SLOPED)
    }

    fn empty(&self, _: &Series) -> Shifted {
        Shifted::default()
    }

    #[inline]
    fn add(&self, Shifted(first, sums): &mut Shifted, time: f64, row: &[f64]) {
        if sums[0] == 0.0 {
            *first = [time, row[0]];
        }
        let (t, v) = (if SLOPED { time - first[0] } else { 0.0 }, row[0] - first[1]);
        sums.iter_mut().zip([1.0, t, v, t * t, t * v, v * v]).for_each(|(sum, term)| *sum += term);
    }

    #[inline]
    fn cost(&self, &Shifted(_, [rows, t, v, tt, tv, vv]): &Shifted) -> f64 {
        let share = rows.recip();
        let (tt, tv, vv) = (tt - t * (t * share), tv - t * (v * share), vv - v * (v * share));
        if tt > 1e-100 { vv - tv / tt * tv } else { vv }
    }
}
