//! cov-aue: max‖C^(−½)·Σ uₜ‖²/m over the sums of the first h rows, where uₜ holds the centred products of the standardised columns,
//! and C is their long-run covariance.

use cpd_core::{
    Capabilities, ChangeKind, Context, Placement, Result, Segmentation, Series, SettingInfo,
    Settings,
};
use cpd_stats::columns::independent_scores;
use cpd_stats::laws::bridge_p_value;
use cpd_stats::rows::Rows;
use cpd_stats::split::{Split, first_highest};
use cpd_stats::whole_series::{ALPHA, Definition, MIN_SIZE, split_recursively};

use super::long_run::{Moments, Pair, ROWS_AT_ONCE, pairs};
use super::{LAGS, centred, check_columns, report};

cpd_stats::segmenter_method! {
    /// cov-aue: Aue, Hörmann, Horváth and Reimherr's cumulative sum of products, for any change of covariance. It fits no model, and
    /// needs far more rows than the covariance has entries.
    pub struct CovAue(Aue);
    pub struct CovAueBuilder {
        /// The significance level of each test: 0.05 unless set.
        alpha: f64 = ALPHA,
        /// The fewest rows in a segment: 20 unless set.
        min_size: usize = MIN_SIZE,
        /// The lags in the long-run covariance: ⌊4(m/100)^(2/9)⌋ for a stretch of m rows, unless set.
        lags: usize = LAGS,
    }
}

struct Aue;

impl Definition for Aue {
    const NAME: &str = "cov-aue";
    const PURPOSE: &str =
        "Changes of covariance in a few columns, by a cumulative sum with no model";
    const SETTINGS: &[SettingInfo] = super::SETTINGS;

    /// A cumulative sum of squares peaks late, on the side of the larger variance.
    fn capabilities(_: &Settings) -> Capabilities {
        Capabilities {
            finds: ChangeKind::Spread,
            placement: Placement::Within(10),
            ..Capabilities::DEFAULT
        }
    }

    fn segment(
        settings: &Settings,
        _: u64,
        series: &Series,
        context: &Context<'_>,
    ) -> Result<Segmentation> {
        check_columns(series, Self::NAME)?;
        let (lags, tick) = (LAGS.given(settings)?, || context.report(0, 1));
        let splits = split_recursively(settings, series, context, |rows, min_size| {
            let Some((curve, degrees)) = curve(rows, min_size, lags, &tick)? else {
                return Ok(None);
            };
            Ok(first_highest(curve).map(|(step, statistic)| Split {
                at: min_size + step,
                statistic,
                p_value: bridge_p_value(statistic, degrees, rows.len()),
            }))
        })?;
        let moments = series.columns() * (series.columns() + 1) / 2;
        report(series, &splits, settings, moments, |rows| centred(rows, false))
    }
}

struct Products<'a>(Vec<Pair<'a>>);

impl Moments for Products<'_> {
    fn len(&self) -> usize {
        self.0[0].first.len()
    }

    fn size(&self) -> usize {
        self.0.len()
    }

    fn add_to(&self, sums: &mut [f64], row: usize, factor: f64) {
        for (sum, pair) in sums.iter_mut().zip(&self.0) {
            *sum += factor * (pair.first[row] * pair.second[row] - pair.correlation);
        }
    }
}

/// The statistic at each h from `min_size` to m − `min_size`, and its degrees of freedom, unless there are none.
pub(super) fn curve(
    rows: Rows<'_>,
    min_size: usize,
    lags: Option<usize>,
    tick: &dyn Fn() -> Result<()>,
) -> Result<Option<(Vec<f64>, usize)>> {
    let columns = independent_scores(rows);
    let products = Products(pairs(&columns, 0));
    let Some(root) = products.whitener(lags, tick)? else { return Ok(None) };
    let (mut sums, mut curve) = (vec![0.0; products.size()], Vec::new());
    for row in 0..rows.len() - min_size {
        if row.is_multiple_of(ROWS_AT_ONCE) {
            tick()?;
        }
        products.add_to(&mut sums, row, 1.0);
        if row + 1 >= min_size {
            curve.push(
                root.times(&sums).map(|value| value * value).sum::<f64>() / rows.len() as f64,
            );
        }
    }
    Ok(Some((curve, root.rank())))
}
