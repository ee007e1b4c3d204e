//! VARIMA(p, d, q) by least squares, after Hannan and Rissanen where q > 0.

use cpd_core::{Error, Result, Series, Settings};
use cpd_numeric::linalg::Regression;

use crate::settings::{self, DIFFERENCE, MA_ORDER, ORDER};

/// BIC chooses among the orders up to this.
const MAX_CHOSEN_ORDER: usize = 8;
/// The most regressors in an equation: columns × lags.
const MAX_REGRESSORS: usize = 2048;
/// A chosen order leaves at least this many rows for each coefficient of an equation.
const ROWS_PER_COEFFICIENT: usize = 4;

/// The orders of a model yₜ = c + A₁yₜ₋₁ + … + Aₚyₜ₋ₚ + eₜ + M₁eₜ₋₁ + … + M_q eₜ₋q, where y is the series
/// differenced d times.
///
/// ```
/// use cpd_multivariate::{Series, Varima};
///
/// let fit = Varima::new().order(1).fit(&Series::from_slice(&[10.0, 6.0, 4.0, 3.0, 2.5])?)?;
/// assert!((fit.ar()[0][0] - 0.5).abs() < 1e-12 && (fit.intercept()[0] - 1.0).abs() < 1e-12);
/// # Ok::<(), cpd_multivariate::Error>(())
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[must_use]
pub struct Varima {
    order: Option<usize>,
    difference: usize,
    ma_order: usize,
}

/// A fitted [`Varima`] model. A matrix is stored row after row, with a row for each column that it predicts.
#[derive(Debug, Clone, PartialEq)]
pub struct VarimaFit {
    intercept: Vec<f64>,
    ar: Vec<Vec<f64>>,
    ma: Vec<Vec<f64>>,
    pub(crate) residuals: Vec<f64>,
    /// The row of the series to which the first residual belongs.
    pub(crate) first_row: usize,
}

impl VarimaFit {
    /// c.
    pub fn intercept(&self) -> &[f64] {
        &self.intercept
    }

    /// A₁ to Aₚ.
    pub fn ar(&self) -> &[Vec<f64>] {
        &self.ar
    }

    /// M₁ to M_q.
    pub fn ma(&self) -> &[Vec<f64>] {
        &self.ma
    }

    /// The residuals, which end at the series' last row. Lags and differences use up its first rows.
    pub fn residuals(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.residuals.chunks_exact(self.intercept.len())
    }
}

impl Varima {
    /// A plain autoregression, whose order BIC chooses from 0 to 8.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets p.
    pub fn order(mut self, order: usize) -> Self {
        self.order = Some(order);
        self
    }

    /// Sets d.
    pub fn difference(mut self, difference: usize) -> Self {
        self.difference = difference;
        self
    }

    /// Sets q.
    pub fn ma_order(mut self, ma_order: usize) -> Self {
        self.ma_order = ma_order;
        self
    }

    pub(crate) fn from_settings(settings: &Settings) -> Result<Self> {
        Ok(Self {
            order: ORDER.given(settings)?,
            difference: DIFFERENCE.get(settings)?,
            ma_order: MA_ORDER.get(settings)?,
        })
    }

    /// Puts its orders among the settings, in place of any others.
    pub(crate) fn write(self, settings: Settings) -> Settings {
        let settings =
            settings.with(DIFFERENCE.key(), self.difference).with(MA_ORDER.key(), self.ma_order);
        match self.order {
            Some(order) => settings.with(ORDER.key(), order),
            None => settings.without(ORDER.key()),
        }
    }

    /// Fits the model, with an intercept. Constant and dependent columns are allowed.
    ///
    /// # Errors
    /// If there are too few rows for the coefficients, or more than 2,048 coefficients in an equation.
    pub fn fit(self, series: &Series) -> Result<VarimaFit> {
        let mut values = Vec::with_capacity(series.len() * series.columns());
        series.iter().for_each(|row| values.extend_from_slice(row));
        self.fit_values(values, series.columns())
    }

    /// The order of the long autoregression whose residuals stand in for e.
    fn long_order(self, rows: usize, columns: usize) -> usize {
        let affordable =
            (rows / (ROWS_PER_COEFFICIENT * columns + 1)).min(MAX_REGRESSORS / columns);
        let wanted = (1.5 * (rows as f64).ln()).ceil() as usize;
        if self.ma_order == 0 {
            0
        } else {
            wanted.min(affordable).max(self.order.unwrap_or(0) + self.ma_order)
        }
    }

    pub(crate) fn fit_values(self, mut values: Vec<f64>, columns: usize) -> Result<VarimaFit> {
        self.write(Settings::new()).resolve(settings::OF_MODEL)?;
        let (found, q) = (values.len() / columns, self.ma_order);
        let least_lags = self.order.unwrap_or(0) + q;
        if columns * least_lags.max(1) > MAX_REGRESSORS {
            let allowed =
                format!("at most {} for {least_lags} lags", MAX_REGRESSORS / least_lags.max(1));
            return Err(Error::invalid("columns", columns, allowed));
        }
        let rows = found.saturating_sub(self.difference);
        let long = self.long_order(rows, columns);
        let needed = self.difference + long.max(least_lags) * (columns + 1) + q + 2;
        if found < needed {
            return Err(Error::too_few_rows_because(
                needed,
                found,
                "the model has too many coefficients",
            ));
        }
        for _ in 0..self.difference {
            values =
                values[columns..].iter().zip(&values).map(|(now, before)| now - before).collect();
        }
        let means = centre(&mut values, columns);
        let centred =
            Lagged { values: &values, innovations: &[], innovations_from: 0, columns, q: 0 };
        let innovations = if q == 0 {
            Vec::new()
        } else {
            centred.regression(long).fit(long * columns).residuals
        };
        let lagged = Lagged { innovations: &innovations, innovations_from: long, q, ..centred };

        let p = self.order.unwrap_or_else(|| lagged.best_order());
        let fitted = lagged.regression(p).fit((p + q) * columns);
        let matrix = |lag: usize| -> Vec<f64> {
            let entry = |at: usize| {
                fitted.coefficients[(lag * columns + at % columns) * columns + at / columns]
            };
            (0..columns * columns).map(entry).collect()
        };
        let (ma, ar): (_, Vec<_>) =
            ((0..q).map(matrix).collect(), (q..q + p).map(matrix).collect());
        let intercept = |column: usize| {
            let carried = ar.iter().flat_map(|lag| lag[column * columns..].iter().zip(&means));
            fitted.intercepts[column] + means[column]
                - carried.map(|(a, mean)| a * mean).sum::<f64>()
        };
        let first_row = self.difference + lagged.first_row(p);
        Ok(VarimaFit {
            intercept: (0..columns).map(intercept).collect(),
            ar,
            ma,
            residuals: fitted.residuals,
            first_row,
        })
    }
}

/// Subtracts each column's mean, and gives the means. A constant column becomes exactly 0.
fn centre(values: &mut [f64], columns: usize) -> Vec<f64> {
    let (origin, count) = (values[..columns].to_vec(), (values.len() / columns) as f64);
    let mut means = vec![0.0; columns];
    for row in values.chunks_exact_mut(columns) {
        for ((value, origin), sum) in row.iter_mut().zip(&origin).zip(&mut means) {
            *value -= origin;
            *sum += *value;
        }
    }
    means.iter_mut().for_each(|sum| *sum /= count);
    values
        .chunks_exact_mut(columns)
        .for_each(|row| row.iter_mut().zip(&means).for_each(|(value, mean)| *value -= mean));
    means.iter().zip(origin).map(|(mean, origin)| mean + origin).collect()
}

/// The table of a row, the q innovations before it, and the rows before it.
#[derive(Clone, Copy)]
struct Lagged<'a> {
    values: &'a [f64],
    innovations: &'a [f64],
    /// The row of the first innovation.
    innovations_from: usize,
    columns: usize,
    q: usize,
}

impl Lagged<'_> {
    fn first_row(self, p: usize) -> usize {
        p.max(self.innovations_from + self.q)
    }

    fn regression(self, p: usize) -> Regression<impl Fn(usize, &mut [f64])> {
        let Self { values, innovations, innovations_from, columns, q } = self;
        let fill = move |row: usize, out: &mut [f64]| {
            for (place, out) in out.chunks_exact_mut(columns).enumerate() {
                let source = match place {
                    0 => &values[row * columns..],
                    _ if place <= q => &innovations[(row - place - innovations_from) * columns..],
                    _ => &values[(row + q - place) * columns..],
                };
                out.copy_from_slice(&source[..columns]);
            }
        };
        Regression::new(
            self.first_row(p)..values.len() / columns,
            columns,
            (1 + q + p) * columns,
            fill,
        )
    }

    /// By BIC, with every order fitted to the same rows.
    fn best_order(self) -> usize {
        let rows = self.values.len() / self.columns;
        let affordable = (rows - self.first_row(0)) / (ROWS_PER_COEFFICIENT * self.columns + 1);
        let most = affordable
            .min(MAX_REGRESSORS / self.columns)
            .saturating_sub(self.q)
            .min(MAX_CHOSEN_ORDER);
        let (regression, count) = (self.regression(most), (rows - self.first_row(most)) as f64);
        let bic = |p: usize| {
            let volume = regression.ln_residual_volume((self.q + p) * self.columns);
            (p, count * volume + (p * self.columns * self.columns) as f64 * count.ln())
        };
        (0..=most).map(bic).min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |best| best.0)
    }
}
