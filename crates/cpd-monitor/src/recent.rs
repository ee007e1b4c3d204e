//! The latest residuals, from which an alarm gets its onset, its direction and its columns.

use cpd_core::{Direction, Error, Result, State};

/// The samples kept.
const KEPT: usize = 256;
/// A scorer's onset is moved only to one with this much more log-likelihood, or with this much in all.
const CLEARLY: f64 = 3.0;
const BEYOND_DOUBT: f64 = 30.0;
/// A column is responsible with this much log-likelihood, or with a third of the first column's.
const PLAINLY: f64 = 8.0;

#[derive(Debug, Clone)]
pub(crate) struct Recent {
    columns: usize,
    /// Oldest first. Up to twice as many as are needed, so that they are seldom moved.
    values: Vec<f64>,
    indices: Vec<u64>,
}

/// The sum of some residuals, and of their squares.
#[derive(Clone, Copy, Default)]
struct Sums(f64, f64);

impl Sums {
    /// The log-likelihood ratio of a mean and a variance of their own against 0 and 1. The variance is drawn towards
    /// 1 by two samples' worth, as a few values can lie close together by chance. That of a column that
    /// `is_quiet` anyway cannot fall.
    fn evidence(self, len: usize, is_quiet: bool) -> f64 {
        let (len, Self(sum, squares)) = (len as f64, self);
        let scatter = (squares - sum * sum / len).max(0.0);
        let variance = ((scatter + 2.0) / (len + 2.0)).max(f64::from(is_quiet));
        (squares - scatter / variance - len * variance.ln()) / 2.0
    }
}

impl Recent {
    pub(crate) fn new(columns: usize) -> Self {
        let (values, indices) =
            (Vec::with_capacity(2 * KEPT * columns), Vec::with_capacity(2 * KEPT));
        Self { columns, values, indices }
    }

    pub(crate) fn clear(&mut self) {
        self.values.clear();
        self.indices.clear();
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

    fn len(&self) -> usize {
        self.indices.len().min(KEPT)
    }

    /// The index of the first of the latest `len` samples. Beyond those kept, none is taken to have been skipped.
    pub(crate) fn index_of(&self, len: u64) -> u64 {
        let kept = len.clamp(1, self.len() as u64);
        self.indices[self.indices.len() - kept as usize].saturating_sub(len.saturating_sub(kept))
    }

    /// Each column's sums over the latest 1, 2, … samples.
    fn sums(&self) -> impl Iterator<Item = Vec<Sums>> {
        let rows = self.values.chunks_exact(self.columns).rev().take(KEPT);
        rows.scan(vec![Sums::default(); self.columns], |sums, row| {
            for (Sums(sum, squares), value) in sums.iter_mut().zip(row) {
                (*sum, *squares) = (*sum + value, *squares + value * value);
            }
            Some(sums.clone())
        })
    }

    /// How many samples the new regime has had: as the scorer says, unless the residuals clearly say otherwise.
    /// A test between two windows can only name their border, and it alarms long before the change is there.
    pub(crate) fn regime_len(&self, by_scorer: u64, is_quiet: &[bool]) -> u64 {
        let total = |(sums, len): (Vec<Sums>, usize)| {
            sums.iter().zip(is_quiet).map(|(own, &is_quiet)| own.evidence(len, is_quiet)).sum()
        };
        let evidence: Vec<f64> = self.sums().zip(1..).map(total).collect();
        let best =
            (0..evidence.len()).max_by(|&a, &b| evidence[a].total_cmp(&evidence[b])).unwrap_or(0);
        let own = evidence[by_scorer.clamp(1, evidence.len() as u64) as usize - 1];
        if evidence[best] > (own + CLEARLY).min(BEYOND_DOUBT) { best as u64 + 1 } else { by_scorer }
    }

    /// The columns that changed in the latest `len` samples, and which way the first moved.
    pub(crate) fn blame(&self, len: u64, is_quiet: &[bool]) -> (Vec<usize>, Option<Direction>) {
        let len = len.clamp(1, self.len() as u64) as usize;
        let sums = self.sums().nth(len - 1).unwrap_or_default();
        let evidence = |column: usize| sums[column].evidence(len, is_quiet[column]);
        let mut columns: Vec<usize> = (0..self.columns).collect();
        columns.sort_by(|&a, &b| evidence(b).total_cmp(&evidence(a)));
        let (first, most) = (columns[0], evidence(columns[0]));
        columns.retain(|&column| column == first || evidence(column) >= PLAINLY.min(most / 3.0));
        let Sums(sum, _) = sums[first];
        let is_of_level = sum * sum / len as f64 >= most;
        (columns, Direction::between(0.0, sum).filter(|_| is_of_level))
    }

    pub(crate) fn save(&self, state: State) -> State {
        let first = self.indices.len() - self.len();
        state
            .with("residuals", self.values[first * self.columns..].to_vec())
            .with("indices", self.indices[first..].iter().map(|&index| index as f64).collect())
    }

    pub(crate) fn restored(state: &State, columns: usize) -> Result<Self> {
        let mut own = Self::new(columns);
        own.values.extend_from_slice(state.rows("residuals", |rows| rows <= KEPT)?);
        own.indices.extend(state.counts("indices", own.values.len() / columns, state.seen())?);
        match own.indices.is_sorted() {
            true => Ok(own),
            false => Err(Error::bad_state("its `indices` is damaged")),
        }
    }
}
