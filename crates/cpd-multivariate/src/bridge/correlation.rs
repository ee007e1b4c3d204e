//! corr-cusum: max (h/√m)·‖C^(−½)·P(h)‖₁, where P(h) holds the correlations of the first h rows less those of all m, and C is the
//! long-run covariance of each row's influence on them.

use cpd_core::{
    Capabilities, ChangeKind, Context, Error, Placement, Result, Segmentation, Series, SettingInfo,
    Settings,
};
use cpd_stats::columns::independent_scores;
use cpd_stats::rows::Rows;
use cpd_stats::split::{Split, first_highest};
use cpd_stats::whole_series::{ALPHA, Definition, MIN_SIZE, split_recursively};

use super::long_run::{Moments, Pair, ROWS_AT_ONCE, pairs};
use super::{LAGS, absolute_law, centred, check_columns, report};

cpd_stats::segmenter_method! {
    /// corr-cusum: Wied's test for a change of correlation between two or more columns.
    pub struct CorrCusum(Wied);
    pub struct CorrCusumBuilder {
        /// The significance level of each test: 0.05 unless set.
        alpha: f64 = ALPHA,
        /// The fewest rows in a segment: 20 unless set.
        min_size: usize = MIN_SIZE,
        /// The lags in the long-run covariance: ⌊4(m/100)^(2/9)⌋ for a stretch of m rows, unless set.
        lags: usize = LAGS,
    }
    seed = "The seed from which the statistic's limit distribution is simulated: 0 unless set.";
}

struct Wied;

impl Definition for Wied {
    const NAME: &str = "corr-cusum";
    const PURPOSE: &str =
        "Changes of correlation between columns, by a cumulative sum with no model";
    const SETTINGS: &[SettingInfo] = super::SETTINGS;

    fn capabilities(_: &Settings) -> Capabilities {
        Capabilities {
            min_columns: 2,
            finds: ChangeKind::Correlation,
            placement: Placement::Within(10),
            is_seeded: true,
            ..Capabilities::DEFAULT
        }
    }

    fn segment(
        settings: &Settings,
        seed: u64,
        series: &Series,
        context: &Context<'_>,
    ) -> Result<Segmentation> {
        check_columns(series, Self::NAME)?;
        if series.columns() < 2 {
            return Err(Error::invalid(
                "columns",
                series.columns(),
                "at least 2 for a test of correlation",
            ));
        }
        let (lags, tick) = (LAGS.given(settings)?, || context.report(0, 1));
        let splits = split_recursively(settings, series, context, |rows, min_size| {
            let Some(Curves { whitened, plain, degrees }) = curves(rows, min_size, lags, &tick)?
            else {
                return Ok(None);
            };
            let statistic = whitened.into_iter().fold(0.0, f64::max);
            let p_value = absolute_law::p_value(statistic, degrees, rows.len(), seed, context)?;
            Ok(first_highest(plain).map(|(step, _)| Split {
                at: min_size + step,
                statistic,
                p_value,
            }))
        })?;
        let moments = series.columns() * (series.columns() - 1) / 2;
        let mut found = report(series, &splits, settings, moments, |rows| centred(rows, true))?;
        for change in &mut found.changes {
            (change.covariance_change, change.kinds) = (None, vec![ChangeKind::Correlation]);
        }
        Ok(found)
    }
}

pub(super) struct Influences<'a>(pub(super) Vec<Pair<'a>>);

impl Moments for Influences<'_> {
    fn len(&self) -> usize {
        self.0[0].first.len()
    }

    fn size(&self) -> usize {
        self.0.len()
    }

    fn add_to(&self, sums: &mut [f64], row: usize, factor: f64) {
        for (sum, pair) in sums.iter_mut().zip(&self.0) {
            let (a, b) = (pair.first[row], pair.second[row]);
            *sum += factor * (a * b - pair.correlation * (a * a + b * b) / 2.0);
        }
    }
}

/// The moments of a pair's first rows, by Welford's method.
#[derive(Clone, Default)]
struct Running {
    means: [f64; 2],
    squares: [f64; 2],
    product: f64,
}

impl Running {
    /// Adds a row, and gives the correlation so far. It is 0 while a column is constant.
    fn add(&mut self, pair: &Pair<'_>, row: usize) -> f64 {
        let gaps = [pair.first[row] - self.means[0], pair.second[row] - self.means[1]];
        let (share, kept) = (1.0 / (row + 1) as f64, row as f64 / (row + 1) as f64);
        for side in [0, 1] {
            self.means[side] += share * gaps[side];
            self.squares[side] += kept * gaps[side] * gaps[side];
        }
        self.product += kept * gaps[0] * gaps[1];
        match (self.squares[0] * self.squares[1]).sqrt() {
            0.0 => 0.0,
            scale => self.product / scale,
        }
    }
}

/// At each h from `min_size` to m − `min_size`.
pub(super) struct Curves {
    /// The statistic.
    pub(super) whitened: Vec<f64>,
    /// h‖P(h)‖₁, whose peak is much nearer to a change.
    plain: Vec<f64>,
    pub(super) degrees: usize,
}

/// `None` if there is no correlation to test.
pub(super) fn curves(
    rows: Rows<'_>,
    min_size: usize,
    lags: Option<usize>,
    tick: &dyn Fn() -> Result<()>,
) -> Result<Option<Curves>> {
    let columns = independent_scores(rows);
    let influences = Influences(pairs(&columns, 1));
    let Some(root) = influences.whitener(lags, tick)? else { return Ok(None) };
    let mut curves = Curves { whitened: Vec::new(), plain: Vec::new(), degrees: root.rank() };
    let (mut running, mut gaps) =
        (vec![Running::default(); influences.size()], vec![0.0; influences.size()]);
    for row in 0..rows.len() - min_size {
        if row.is_multiple_of(ROWS_AT_ONCE) {
            tick()?;
        }
        for ((gap, running), pair) in gaps.iter_mut().zip(&mut running).zip(&influences.0) {
            *gap = (row + 1) as f64 * (running.add(pair, row) - pair.correlation);
        }
        if row + 1 >= min_size {
            curves
                .whitened
                .push(root.times(&gaps).map(f64::abs).sum::<f64>() / (rows.len() as f64).sqrt());
            curves.plain.push(gaps.iter().map(|gap| gap.abs()).sum());
        }
    }
    Ok(Some(curves))
}
