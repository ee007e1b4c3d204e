//! Two whole windows, with the kernel of every pair kept so that a permutation only moves labels.
//!
//! Large windows are dealt into blocks, as in Zaremba's B-test. The statistic is then the mean of the blocks', and labels move only
//! within a block.

use cpd_numeric::dense::{Matrix, Vectors};
use cpd_numeric::lanes::padded;
use cpd_stats::resample::{Shuffler, jitter};
use cpd_stats::rows::Rows;

use super::discrepancy;

/// The kernels that are kept, unless blocks of the least size need more.
const KERNELS: usize = 1 << 22;
const LEAST_SIZE: usize = 32;

struct Block {
    kernels: Matrix,
    /// Each row's sum, and the sum of those.
    sums: Vec<f64>,
    total: f64,
    /// Its rows, with those of the first window first.
    order: Vec<usize>,
    lens: [usize; 2],
}

pub(super) struct Blocks {
    vectors: Vectors,
    blocks: Vec<Block>,
    /// 1 for each row of a block's smaller window.
    labels: Vec<f64>,
}

impl Blocks {
    pub(super) fn new(before: Rows<'_>, after: Rows<'_>, gamma: f64) -> Self {
        let len = before.len() + after.len();
        let size = (KERNELS / len).max(LEAST_SIZE);
        // A block needs a pair from each window. If one has too few, the other is thinned.
        let count = len.div_ceil(size).min(before.len().min(after.len()) / 2);
        let most = (KERNELS / count).isqrt().max(LEAST_SIZE);
        let vectors = Vectors::default();
        let block = |index: usize| {
            let [first, second] = [before, after].map(|rows| {
                let step = count.max(rows.len().div_ceil(most));
                // Each stretch deals a row to each block, and starts at another.
                let places = (0..rows.len().div_ceil(step))
                    .map(|at| at * step + (index + jitter(at, step)) % step);
                places
                    .filter(|&place| place < rows.len())
                    .map(|place| rows.row(place))
                    .collect::<Vec<_>>()
            });
            Block::new(vectors, first, second, gamma)
        };
        Self { vectors, blocks: (0..count).map(block).collect(), labels: Vec::new() }
    }

    pub(super) fn shuffle(&mut self, shuffler: &mut Shuffler) -> &mut Self {
        self.blocks.iter_mut().for_each(|block| shuffler.shuffle(&mut block.order, 1));
        self
    }

    pub(super) fn statistic(&mut self) -> f64 {
        let each = self.blocks.iter().map(|block| block.statistic(self.vectors, &mut self.labels));
        each.sum::<f64>() / self.blocks.len() as f64
    }
}

impl Block {
    fn new(vectors: Vectors, first: Vec<&[f64]>, second: Vec<&[f64]>, gamma: f64) -> Self {
        let (lens, rows) = ([first.len(), second.len()], [first, second].concat());
        let mut coordinates = Matrix::new(rows[0].len(), rows.len());
        for (index, row) in rows.iter().enumerate() {
            row.iter().enumerate().for_each(|(axis, &value)| coordinates[axis][index] = value);
        }
        let (mut kernels, mut sums) = (Matrix::new(rows.len(), rows.len()), Vec::new());
        for (index, (kernels, row)) in kernels.rows_mut().zip(&rows).enumerate() {
            vectors.gaussian_kernels(kernels, row, |axis| &coordinates[axis], gamma);
            kernels[rows.len()..].fill(0.0);
            kernels[index] = 0.0;
            sums.push(vectors.sum(kernels));
        }
        Self { kernels, total: sums.iter().sum(), sums, order: (0..rows.len()).collect(), lens }
    }

    fn statistic(&self, vectors: Vectors, labels: &mut Vec<f64>) -> f64 {
        let (first, second) = self.order.split_at(self.lens[0]);
        let (fewer, more) =
            if first.len() <= second.len() { (first, second) } else { (second, first) };
        labels.clear();
        labels.resize(padded(self.order.len()), 0.0);
        fewer.iter().for_each(|&row| labels[row] = 1.0);
        // These count each pair twice.
        let within: f64 = fewer.iter().map(|&row| vectors.dot(&self.kernels[row], labels)).sum();
        let across = fewer.iter().map(|&row| self.sums[row]).sum::<f64>() - within;
        let within_rest = self.total - within - 2.0 * across;
        discrepancy([within / 2.0, within_rest / 2.0], across, [fewer.len(), more.len()])
    }
}
