//! The way from a series to its changes: fit the model, search its residuals, and describe what is found.

use std::cell::Cell;
use std::ops::Range;

use cpd_core::{Change, Context, Error, Result, Segmentation, Series, Settings};
use cpd_numeric::linalg::Moments;
use cpd_stats::split::{Split, binary_segmentation, iterated_search, segments};

use crate::describe::describe;
use crate::residuals::Whitened;
use crate::settings::{ALPHA, MIN_SIZE, REFIT, ROBUST};
use crate::shuffle::checked_split;
use crate::varima::{Varima, VarimaFit};
use crate::{cusum, lrt};

const MAX_COLUMNS: usize = 256;

/// Residuals whose variance is below this share of their column's are rounding error, as on an exact line.
const EXACT_FIT: f64 = 1e-22;

/// A search of one series' residuals.
pub(crate) struct ResidualSearch<'a> {
    settings: &'a Settings,
    series: &'a Series,
    context: &'a Context<'a>,
    /// With the order that was chosen.
    model: Varima,
    fit: VarimaFit,
    alpha: f64,
    min_size: usize,
    is_robust: bool,
    /// The residuals tested so far.
    work: Cell<u64>,
}

/// The fit to some rows, with the residuals of exactly fitted columns set to 0.
fn fit(model: Varima, series: &Series) -> Result<VarimaFit> {
    let (mut fit, columns) = (model.fit(series)?, series.columns());
    let mut moments = Moments::new(columns);
    moments.refill(series.iter());
    for (column, squares) in moments.squares().enumerate() {
        if fit.residuals().map(|row| row[column] * row[column]).sum::<f64>() <= EXACT_FIT * squares
        {
            fit.residuals[column..]
                .iter_mut()
                .step_by(columns)
                .for_each(|residual| *residual = 0.0);
        }
    }
    Ok(fit)
}

impl<'a> ResidualSearch<'a> {
    pub(crate) fn new(
        settings: &'a Settings,
        series: &'a Series,
        context: &'a Context<'a>,
    ) -> Result<Self> {
        if series.columns() > MAX_COLUMNS {
            return Err(Error::invalid(
                "columns",
                series.columns(),
                format!("at most {MAX_COLUMNS}"),
            ));
        }
        let too_few = |needed| {
            Error::too_few_rows_because(
                needed,
                series.len(),
                "two segments need `min_size` residuals each",
            )
        };
        let given_min_size = MIN_SIZE.given(settings)?;
        let least = 2 * given_min_size.unwrap_or(3);
        if series.len() < least {
            return Err(too_few(least));
        }
        let model = Varima::from_settings(settings)?;
        let fit = fit(model, series)?;
        let k = Whitened::new(&fit.residuals, series.columns(), false)
            .map_or(1, |whitened| whitened.columns);
        let min_size = given_min_size
            .unwrap_or(k * (fit.ar().len() + fit.ma().len() + 1) + k * (k + 1) / 2 + 1);
        if min_size < 2 * k {
            return Err(Error::invalid(
                MIN_SIZE.key(),
                min_size,
                format!("at least {}, twice the columns", 2 * k),
            ));
        }
        if fit.residuals().len() < 2 * min_size {
            return Err(too_few(fit.first_row + 2 * min_size));
        }
        Ok(Self {
            settings,
            series,
            context,
            model: model.order(fit.ar().len()),
            fit,
            alpha: ALPHA.get(settings)?,
            min_size,
            is_robust: ROBUST.get(settings)?,
            work: Cell::new(0),
        })
    }

    fn residuals(&self, stretch: Range<usize>) -> &[f64] {
        &self.fit.residuals
            [stretch.start * self.series.columns()..stretch.end * self.series.columns()]
    }

    /// The significant split of some residuals, the first of which has the index `start`.
    fn test(
        &self,
        values: &[f64],
        start: usize,
        best: impl Fn(Whitened) -> Split,
    ) -> Result<Option<Split>> {
        let (columns, rows) = (self.series.columns(), values.len() / self.series.columns());
        // The total is not known in advance, so it stays one pass ahead.
        self.context.report(self.work.get(), self.work.get() + self.series.len() as u64)?;
        self.work.update(|work| work + rows as u64);
        let whitened =
            (rows >= 2 * self.min_size).then(|| Whitened::new(values, columns, self.is_robust));
        let split = whitened.flatten().map(best);
        Ok(split
            .filter(|split| split.p_value <= self.alpha)
            .map(|split| Split { at: start + split.at, ..split }))
    }

    /// cov-lrt: binary segmentation by the likelihood ratio.
    pub(crate) fn by_likelihood_ratio(&self, seed: u64) -> Result<Segmentation> {
        let len = self.fit.residuals().len();
        let first_row = self.fit.first_row;
        let refits = REFIT.get(self.settings)?;
        let best = |whitened: Whitened| match self.is_robust {
            true => checked_split(whitened, self.min_size, self.alpha, seed),
            false => lrt::best_split(&whitened, self.min_size),
        };
        let splits = binary_segmentation(len, |stretch| {
            if !refits || stretch.len() == len {
                return self.test(self.residuals(stretch.clone()), stretch.start, best);
            }
            // A stretch too short for the model is too short to split.
            let rows = self.series.slice(first_row + stretch.start..first_row + stretch.end);
            let Ok(refitted) = fit(self.model, &rows) else { return Ok(None) };
            self.test(&refitted.residuals, stretch.start + refitted.first_row, best)
        })?;
        Ok(self.report(&splits))
    }

    /// cov-cusum: Galeano and Peña's Algorithm 1.
    pub(crate) fn by_cumulative_sum(&self) -> Result<Segmentation> {
        let best = |whitened: Whitened| cusum::best_split(&whitened, self.min_size);
        let splits = iterated_search(self.fit.residuals().len(), self.min_size, |stretch| {
            self.test(self.residuals(stretch.clone()), stretch.start, best)
        })?;
        Ok(self.report(&splits))
    }

    fn report(&self, splits: &[Split]) -> Segmentation {
        let change_points: Vec<usize> = splits.iter().map(|split| split.at).collect();
        let segments = segments(&change_points, self.fit.residuals().len());
        let change = |(split, sides): (&Split, &[Range<usize>])| {
            let index = self.series.row_number(self.fit.first_row + split.at);
            let mut change = Change::at(index.unwrap_or_default());
            let before = self.residuals(sides[0].clone());
            let after = self.residuals(sides[1].clone());
            (change.covariance_change, change.columns, change.kinds) =
                describe(before, after, self.series.columns());
            change.statistic = Some(split.statistic);
            change.p_value = Some(split.p_value);
            change
        };
        let settings = self.model.write(self.settings.clone()).with(MIN_SIZE.key(), self.min_size);
        Segmentation::new(splits.iter().zip(segments.windows(2)).map(change).collect(), settings)
    }
}
