//! The two segmenters: their settings, and the way from a series to its changes.

use std::cell::Cell;
use std::marker::PhantomData;
use std::ops::Range;

use cpd_core::{
    Change, Context, Error, Method, Result, Segmentation, Segmenter, Series, SettingInfo, Settings,
    Value,
};
use cpd_numeric::linalg::Moments;

use crate::describe::describe;
use crate::residuals::{Split, White};
use crate::shuffle::checked_split;
use crate::{Varima, VarimaFit, cusum, lrt};

const MAX_COLUMNS: usize = 256;

/// Residuals whose variance is below this share of their column's are rounding error, as on an exact line.
const EXACT_FIT: f64 = 1e-22;

/// The settings of both, and then that of cov-lrt alone.
const SETTINGS: [SettingInfo; 7] = [
    SettingInfo::new("alpha", "0.05", "the chance of any change in a change-free series"),
    SettingInfo::new("order", "by BIC, from 0 to 8", "p, the lags of the series in the model"),
    SettingInfo::new("difference", "0", "d, how many times the series is differenced"),
    SettingInfo::new("ma_order", "0", "q, the lags of the shocks in the model"),
    SettingInfo::new(
        "min_size",
        "k(p + q + 1) + k(k + 1)/2 + 1",
        "the fewest residuals in a segment",
    ),
    SettingInfo::new("robust", "true", "whether heavy tails are tamed; false is the paper's form"),
    SettingInfo::new(
        "refit",
        "false",
        "whether the model is fitted again on each side of a change",
    ),
];

#[derive(Debug, Clone, Copy)]
struct Options {
    model: Varima,
    alpha: f64,
    min_size: Option<usize>,
    robust: bool,
    refit: bool,
}

/// The settings of the segmenter `M`. They are checked by `build`.
#[derive(Debug, Clone)]
#[must_use]
pub struct Builder<M>(Options, PhantomData<M>);

impl<M> Builder<M> {
    /// The model whose residuals are tested: [`Varima::new`] unless set.
    pub fn model(mut self, model: Varima) -> Self {
        self.0.model = model;
        self
    }

    /// The chance of any change in a change-free series: 0.05 unless set, and at most 0.5.
    pub fn alpha(mut self, alpha: f64) -> Self {
        self.0.alpha = alpha;
        self
    }

    /// The fewest residuals in a segment. For k independent columns it is k(p + q + 1) + k(k + 1)/2 + 1
    /// unless set, and at least 2k.
    pub fn min_size(mut self, min_size: usize) -> Self {
        self.0.min_size = Some(min_size);
        self
    }

    /// Whether residuals get Gaussian lengths by rank, so that heavy tails raise few false alarms. On unless set.
    pub fn robust(mut self, robust: bool) -> Self {
        self.0.robust = robust;
        self
    }

    fn new() -> Self {
        Self(
            Options {
                model: Varima::new(),
                alpha: 0.05,
                min_size: None,
                robust: true,
                refit: false,
            },
            PhantomData,
        )
    }

    fn from_settings(settings: &Settings) -> Result<Self> {
        let defaults = Self::new().0;
        let (difference, ma_order) = (settings.count("difference")?, settings.count("ma_order")?);
        let options = Options {
            model: Varima {
                order: settings.count("order")?,
                difference: difference.unwrap_or(0),
                ma_order: ma_order.unwrap_or(0),
            },
            alpha: settings.number("alpha")?.unwrap_or(defaults.alpha),
            min_size: settings.count("min_size")?,
            robust: settings.flag("robust")?.unwrap_or(defaults.robust),
            refit: settings.flag("refit")?.unwrap_or(defaults.refit),
        };
        Ok(Self(options, PhantomData))
    }

    fn checked(&self) -> Result<Options> {
        let Options { model, alpha, min_size, .. } = self.0;
        model.check()?;
        match min_size {
            _ if !(alpha > 0.0 && alpha <= 0.5) => {
                Err(Error::invalid("alpha", Value::from(alpha), "above 0 and at most 0.5"))
            }
            Some(size) if !(2..=1 << 30).contains(&size) => {
                Err(Error::invalid("min_size", size, "from 2 to 2^30"))
            }
            _ => Ok(self.0),
        }
    }
}

impl Builder<CovLrt> {
    /// Whether the model is fitted again on each side of a change, which is the paper's second form. Off unless set.
    pub fn refit(mut self, refit: bool) -> Self {
        self.0.refit = refit;
        self
    }
}

macro_rules! segmenter {
    ($(#[$doc:meta])* $type:ident, $name:literal, $purpose:literal, $settings:expr, $search:ident) => {
        $(#[$doc])*
        #[derive(Debug, Clone)]
        pub struct $type(Options);

        impl $type {
            /// Its name and settings, for building it from text.
            pub const METHOD: Method = Method::of_segmenter($name, $purpose, $settings, |settings| {
                Ok(Box::new(Builder::<Self>::from_settings(settings)?.build()?))
            });

            /// The default settings, to change and build from.
            pub fn builder() -> Builder<Self> {
                Builder::new()
            }
        }

        impl Builder<$type> {
            /// Builds the segmenter.
            ///
            /// # Errors
            /// If a setting is out of range.
            pub fn build(&self) -> Result<$type> {
                self.checked().map($type)
            }
        }

        impl Segmenter for $type {
            fn segment_with(&self, series: &Series, context: &Context<'_>) -> Result<Segmentation> {
                let job = Job::new(self.0, series, context)?;
                Ok(job.finish(&job.$search()?, $settings))
            }
        }
    };
}

segmenter! {
    /// cov-lrt: the likelihood ratio test for a change in the residuals' covariance, applied again on both
    /// sides of each change.
    CovLrt, "cov-lrt", "Changes of spread or correlation in dependent columns, by a likelihood ratio", &SETTINGS, recurse
}

segmenter! {
    /// cov-cusum: Galeano and Peña's cumulative sum of squared residuals, with their search and pruning. It
    /// is blind to a change that keeps the overall spread, such as a correlation changing sign.
    CovCusum, "cov-cusum", "Changes of overall spread in dependent columns, by a cumulative sum", SETTINGS.split_at(6).0, narrow
}

struct Job<'a> {
    options: Options,
    series: &'a Series,
    context: &'a Context<'a>,
    fit: VarimaFit,
    min_size: usize,
    /// The residuals tested so far.
    work: Cell<u64>,
}

/// The fit to some rows, with the residuals of exactly fitted columns set to 0.
fn fit(model: Varima, series: &Series) -> Result<VarimaFit> {
    let (mut fit, columns) = (model.fit(series)?, series.columns());
    let mut moments = Moments::new(columns);
    moments.refill(series.iter());
    for (column, own) in moments.squares().enumerate() {
        if fit.residuals().map(|row| row[column] * row[column]).sum::<f64>() <= EXACT_FIT * own {
            fit.residuals[column..]
                .iter_mut()
                .step_by(columns)
                .for_each(|residual| *residual = 0.0);
        }
    }
    Ok(fit)
}

impl<'a> Job<'a> {
    fn new(mut options: Options, series: &'a Series, context: &'a Context<'a>) -> Result<Self> {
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
        let least = 2 * options.min_size.unwrap_or(3);
        if series.len() < least {
            return Err(too_few(least));
        }
        let fit = fit(options.model, series)?;
        options.model.order = Some(fit.ar().len());
        let k =
            White::new(&fit.residuals, series.columns(), false).map_or(1, |white| white.columns);
        let min_size = options
            .min_size
            .unwrap_or(k * (fit.ar().len() + fit.ma().len() + 1) + k * (k + 1) / 2 + 1);
        if min_size < 2 * k {
            return Err(Error::invalid(
                "min_size",
                min_size,
                format!("at least {}, twice the columns", 2 * k),
            ));
        }
        if fit.residuals().len() < 2 * min_size {
            return Err(too_few(fit.first_row + 2 * min_size));
        }
        Ok(Self { options, series, context, fit, min_size, work: Cell::new(0) })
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
        best: impl Fn(White) -> Split,
    ) -> Result<Option<Split>> {
        let (columns, rows) = (self.series.columns(), values.len() / self.series.columns());
        // The total is not known in advance, so it stays one pass ahead.
        self.context.report(self.work.get(), self.work.get() + self.series.len() as u64)?;
        self.work.update(|work| work + rows as u64);
        let white =
            (rows >= 2 * self.min_size).then(|| White::new(values, columns, self.options.robust));
        let split = white.flatten().map(best);
        Ok(split
            .filter(|split| split.p_value <= self.options.alpha)
            .map(|split| Split { at: start + split.at, ..split }))
    }

    fn recurse(&self) -> Result<Vec<Split>> {
        let (whole, first_row) = (0..self.fit.residuals().len(), self.fit.first_row);
        let (mut open, mut splits) = (vec![whole.clone()], Vec::new());
        let best = |white: White| match self.options.robust {
            true => checked_split(white, self.min_size, self.options.alpha),
            false => lrt::best_split(&white, self.min_size),
        };
        while let Some(stretch) = open.pop() {
            let split = if self.options.refit && stretch != whole {
                // A stretch too short for the model is too short to split.
                let rows = self.series.slice(first_row + stretch.start..first_row + stretch.end);
                let Ok(own) = fit(self.options.model, &rows) else { continue };
                self.test(&own.residuals, stretch.start + own.first_row, best)?
            } else {
                self.test(self.residuals(stretch.clone()), stretch.start, best)?
            };
            if let Some(split) = split {
                open.extend([stretch.start..split.at, split.at..stretch.end]);
                splits.push(split);
            }
        }
        splits.sort_by_key(|split| split.at);
        Ok(splits)
    }

    fn narrow(&self) -> Result<Vec<Split>> {
        let test = |stretch: Range<usize>| {
            self.test(self.residuals(stretch.clone()), stretch.start, |white| {
                cusum::best_split(&white, self.min_size)
            })
        };
        cusum::search(self.fit.residuals().len(), self.min_size, test)
    }

    fn finish(&self, splits: &[Split], keys: &[SettingInfo]) -> Segmentation {
        let places = splits.iter().map(|split| split.at);
        let edges: Vec<usize> =
            [0].into_iter().chain(places).chain([self.fit.residuals().len()]).collect();
        let change = |(split, edges): (&Split, &[usize])| {
            let mut change = Change::at(
                self.series.row_number(self.fit.first_row + split.at).unwrap_or_default(),
            );
            let (before, after) =
                (self.residuals(edges[0]..edges[1]), self.residuals(edges[1]..edges[2]));
            (change.covariance_change, change.columns, change.kinds) =
                describe(before, after, self.series.columns());
            (change.statistic, change.p_value) = (Some(split.statistic), Some(split.p_value));
            change
        };
        let Options { model, alpha, robust, refit, .. } = self.options;
        let values: [Value; 7] = [
            alpha.into(),
            self.fit.ar().len().into(),
            model.difference.into(),
            model.ma_order.into(),
            self.min_size.into(),
            robust.into(),
            refit.into(),
        ];
        let settings = keys
            .iter()
            .zip(values)
            .fold(Settings::new(), |settings, (info, value)| settings.with(info.key, value));
        Segmentation::new(splits.iter().zip(edges.windows(3)).map(change).collect(), settings)
    }
}
