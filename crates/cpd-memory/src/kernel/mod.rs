//! The statistics, and the ways to find their best split fast.
//!
//! Two ideas are common to the tuned kernels.
//!
//! **Snapshots.** What a split needs to know of its left part is settled when its onset arrives. So
//! each step stores one summary of every suffix of the window, in O(N), and a split's value is a few
//! operations on today's summary and the one stored `right_len` steps ago.
//!
//! **Bounds.** One more sample can raise a row's best value only so far. Each row keeps an upper
//! bound, and is searched again only when that reaches the best value found. No result changes.
//!
//! Every number that a split uses is made from that split's own samples, in a fixed order. So an
//! outlier leaves no trace once it is out of the window, rounding cannot pile up, and a kernel needs
//! no clearing: it starts afresh when it is shown a window of one sample.

mod cusum;
mod cusum_exact;
mod gt;
mod ks;
mod prune;
mod snapshots;
mod sweep;
mod tstat;

use cpd_core::{Error, Result};
use cpd_numeric::{Level, dispatch};

use crate::history::{Window, with_slack};
use crate::search::{Best, Search};
use crate::settings::Form;
use crate::weights::{DensityKernel, Weights};

/// The largest window for which tables of O(N²) size are kept.
pub(crate) const MAX_TABLE_WINDOW: usize = 2048;

/// The same limit for the statistics that keep tables per column, on `window`² × columns.
const MAX_TABLE_CELLS: usize = 1 << 24;

/// A sum of kernel weights is at least this, so that a far outlier scores high but finite.
pub(crate) const WEIGHT_FLOOR: f64 = 1e-300;

/// The most that a column's squared t can be. It floors the pooled variance at 1e-30 of the sum of
/// squares between the parts, which is about the level of rounding error.
pub(crate) const MAX_T_SQUARED: f64 = 1e30;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Statistic {
    Gt,
    Cusum(Form, DensityKernel),
    Tstat,
    Ks,
}

impl Statistic {
    pub(crate) const fn name(self) -> &'static str {
        match self {
            Self::Gt => "mb-gt",
            Self::Cusum(..) => "mb-cusum",
            Self::Tstat => "mb-tstat",
            Self::Ks => "mb-ks",
        }
    }

    pub(crate) fn tables_fit(self, window: usize, columns: usize) -> bool {
        let tables = if matches!(self, Self::Tstat | Self::Ks) { columns } else { 1 };
        window <= MAX_TABLE_WINDOW && (window * window).saturating_mul(tables) <= MAX_TABLE_CELLS
    }
}

#[derive(Debug, Clone)]
pub(crate) enum Kernel {
    Gt(gt::Gt),
    Cusum(cusum::Recurrent),
    CusumExact(cusum_exact::Exact),
    Tstat(tstat::Tstat),
    KsNarrow(ks::Ks<i16>),
    KsWide(ks::Ks<i32>),
    Sweep(sweep::Sweep),
}

impl Kernel {
    /// Without `tables`, the kernel's memory is O(N).
    pub(crate) fn new(
        statistic: Statistic,
        search: Search,
        columns: usize,
        tables: bool,
    ) -> Result<Self> {
        let sweep = |kind| Self::Sweep(sweep::Sweep::new(kind, search));
        Ok(match statistic {
            Statistic::Gt if tables => Self::Gt(gt::Gt::new(search)),
            Statistic::Gt => sweep(sweep::Kind::Gt),
            Statistic::Cusum(Form::Recurrent, _) if tables => {
                Self::Cusum(cusum::Recurrent::new(search))
            }
            Statistic::Cusum(Form::Recurrent, _) => sweep(sweep::Kind::Cusum),
            Statistic::Cusum(Form::Exact, _) if tables => {
                Self::CusumExact(cusum_exact::Exact::new(search))
            }
            Statistic::Cusum(Form::Exact, _) => {
                let allowed = format!("at most {MAX_TABLE_WINDOW} with the exact form");
                return Err(Error::invalid("window", search.window, allowed));
            }
            Statistic::Tstat if tables => Self::Tstat(tstat::Tstat::new(search, columns)),
            Statistic::Tstat => sweep(sweep::Kind::Tstat),
            Statistic::Ks if search.window <= ks::MAX_NARROW_WINDOW => {
                Self::KsNarrow(ks::Ks::new(search, columns, tables))
            }
            Statistic::Ks => Self::KsWide(ks::Ks::new(search, columns, tables)),
        })
    }

    /// Takes in the window's newest sample. Gives [`Best::NONE`] if no split is allowed yet.
    pub(crate) fn step(&mut self, level: Level, window: Window<'_>, weights: Weights) -> Best {
        match self {
            Self::Gt(kernel) => dispatch!(level, simd => kernel.step(simd, window)),
            Self::Cusum(kernel) => dispatch!(level, simd => kernel.step(simd, window, weights)),
            Self::CusumExact(kernel) => {
                dispatch!(level, simd => kernel.step(simd, window, weights))
            }
            Self::Tstat(kernel) => dispatch!(level, simd => kernel.step(simd, window)),
            Self::KsNarrow(kernel) => dispatch!(level, simd => kernel.step(simd, window)),
            Self::KsWide(kernel) => dispatch!(level, simd => kernel.step(simd, window)),
            Self::Sweep(kernel) => kernel.step(window, weights),
        }
    }
}

/// `of(n)` for every count n that a window can hold, and a little beyond.
fn by_count(window: usize, of: impl Fn(f64) -> f64) -> Vec<f64> {
    (0..with_slack(window)).map(|count| of(count as f64)).collect()
}

/// 1/n by count, with 1 for a count of 0.
fn reciprocals(window: usize) -> Vec<f64> {
    by_count(window, |count| count.max(1.0).recip())
}
