//! The latest residuals, and the evidence in them that a column has changed.

use cpd_core::{Result, State};
use cpd_stats::robust::median;

use crate::prepare::filter::CLIP;
use crate::rows::{damaged, restored, stored};

/// The samples kept.
const KEPT: usize = 256;

#[derive(Debug, Clone)]
pub(crate) struct Recent {
    columns: usize,
    /// Oldest first, with NaN in the gaps. Up to twice as many as are needed, so that they are seldom moved.
    values: Vec<f64>,
    indices: Vec<u64>,
}

/// Of some residuals of one column.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sums {
    pub(crate) count: f64,
    pub(crate) sum: f64,
    pub(crate) squares: f64,
}

impl Sums {
    /// NaN adds nothing.
    pub(crate) fn add(&mut self, residual: f64) {
        if !residual.is_nan() {
            self.count += 1.0;
            self.sum += residual;
            self.squares += residual * residual;
        }
    }

    /// The log-likelihood ratio of a mean and a variance of their own against 0 and 1. The variance is drawn towards
    /// 1 by two samples' worth, as a few values can lie close together by chance. That of a column that
    /// `is_quiet` anyway cannot fall.
    pub(crate) fn evidence(self, is_quiet: bool) -> f64 {
        let Self { count, sum, squares } = self;
        let scatter = (squares - sum * sum / count.max(1.0)).max(0.0);
        let variance = ((scatter + 2.0) / (count + 2.0)).max(f64::from(is_quiet));
        (squares - scatter / variance - count * variance.ln()) / 2.0
    }

    /// Whether the mean alone gives half of that.
    pub(crate) fn is_of_level(self, is_quiet: bool) -> bool {
        self.sum * self.sum / self.count.max(1.0) >= self.evidence(is_quiet)
    }
}

impl Recent {
    pub(crate) fn new(columns: usize) -> Self {
        Self { columns, values: Vec::new(), indices: Vec::new() }
    }

    /// Forgets the rows, and makes room for all that it will keep.
    pub(crate) fn clear(&mut self) {
        self.values.clear();
        self.indices.clear();
        self.values.reserve_exact(2 * KEPT * self.columns);
        self.indices.reserve_exact(2 * KEPT);
    }

    /// Starts a row, whose residuals must follow.
    #[inline]
    pub(crate) fn start_row(&mut self, index: u64) {
        if self.indices.len() == 2 * KEPT {
            self.indices.drain(..KEPT);
            self.values.drain(..KEPT * self.columns);
        }
        self.indices.push(index);
    }

    #[inline]
    pub(crate) fn push(&mut self, residual: f64) {
        self.values.push(residual);
    }

    #[inline]
    pub(crate) fn last_row(&self) -> &[f64] {
        &self.values[self.values.len() - self.columns..]
    }

    pub(crate) fn len(&self) -> usize {
        self.indices.len().min(KEPT)
    }

    /// The index of the first of the latest `len` samples. Beyond those kept, none is taken to have been skipped.
    pub(crate) fn index_of(&self, len: u64) -> u64 {
        let kept = len.clamp(1, self.len() as u64);
        self.indices[self.indices.len() - kept as usize].saturating_sub(len.saturating_sub(kept))
    }

    /// The same rows, with what `map` makes of each row and column in place of its residual.
    pub(crate) fn mapped(&self, map: impl Fn(&[f64], usize) -> f64) -> Self {
        let cells = self
            .values
            .chunks_exact(self.columns)
            .flat_map(|row| (0..row.len()).map(move |at| (row, at)));
        let values = cells.map(|(row, column)| map(row, column)).collect();
        Self { columns: self.columns, values, indices: self.indices.clone() }
    }

    /// A column's residuals, latest first.
    pub(crate) fn column(&self, column: usize) -> impl Iterator<Item = f64> {
        self.values.chunks_exact(self.columns).rev().take(KEPT).map(move |row| row[column])
    }

    /// The size beyond which one of a column's latest `len` residuals is a spike among them.
    pub(crate) fn limit(&self, column: usize, len: u64) -> f64 {
        let sizes = self.column(column).take(len as usize).filter(|residual| !residual.is_nan());
        CLIP.max(2.0 * median(&mut sizes.map(f64::abs).collect::<Vec<_>>()))
    }

    /// A column's sums over its latest 1, 2, … samples, with each residual kept within ±`limit`.
    pub(crate) fn sums(&self, column: usize, limit: f64) -> impl Iterator<Item = Sums> {
        self.column(column).scan(Sums::default(), move |sums, residual| {
            sums.add(residual.clamp(-limit, limit));
            Some(*sums)
        })
    }

    pub(crate) fn save(&self, state: State) -> State {
        let first = self.indices.len() - self.len();
        state
            .with("residuals", stored(&self.values[first * self.columns..]))
            .with("indices", self.indices[first..].iter().map(|&index| index as f64).collect())
    }

    pub(crate) fn restored(state: &State, columns: usize, is_training: bool) -> Result<Self> {
        let fits = |len: usize| len.is_multiple_of(columns) && len <= KEPT * columns;
        let values = restored(state, "residuals", fits)?;
        let indices = state.counts("indices", values.len() / columns, state.seen())?;
        if !indices.is_sorted() {
            return Err(damaged("indices"));
        }
        let mut recent = Self::new(columns);
        if !is_training {
            recent.clear();
        }
        recent.values.extend(values);
        recent.indices.extend(indices);
        Ok(recent)
    }
}
