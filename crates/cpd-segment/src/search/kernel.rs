//! A pass of the exact search for the cost m − Σ k(xᵢ, xⱼ)/m, with a Gaussian kernel k.
//!
//! Each start keeps its double sum. A new row needs its kernel values back to the oldest live start, and their running sums. The
//! oldest are dropped by PELT's test, so the time is quadratic in the length of a segment, and the memory linear.

use cpd_core::Result;
use cpd_numeric::dense::Vectors;
use cpd_numeric::lanes::{LANES, RunningSum, chunks, chunks_mut, load, max_of, padded};
use cpd_numeric::prelude::*;
use cpd_numeric::{Level, dispatch};

use super::exact::{Entry, Pass, Table};
use super::summaries::Data;

/// A total that is compared with a bound may be this much too small through rounding.
const SLACK: f64 = 1e-12;

/// The kernel of a series' rows.
pub(crate) struct Kernel {
    /// Each column, from the last row to the first, with room for a vector to reach past that.
    reversed: Vec<Vec<f64>>,
    len: usize,
    gamma: f64,
    vectors: Vectors,
}

impl Kernel {
    pub(crate) fn new(data: Data<'_>, gamma: f64) -> Self {
        let len = data.series.len();
        let column = |column: usize| {
            (0..len).rev().map(|row| data.row(row)[column]).chain([0.0; LANES]).collect()
        };
        Self {
            reversed: (0..data.columns).map(column).collect(),
            len,
            gamma,
            vectors: Vectors::default(),
        }
    }

    /// Fills whole vectors with the kernel of a point and each row from `last` backwards.
    pub(crate) fn back_from(&self, last: usize, point: &[f64], kernels: &mut [f64]) {
        let column = |column: usize| &self.reversed[column][self.len - 1 - last..];
        self.vectors.gaussian_kernels(kernels, point, column, self.gamma);
    }
}

pub(crate) fn pass(
    kernel: &Kernel,
    data: Data<'_>,
    min_size: usize,
    entry: Entry<'_>,
    pass: &Pass<'_>,
) -> Result<Table> {
    let (len, level) = (kernel.len, Level::new());
    let mut table = Table::new(len);
    // These two go by start, from the last to the first: the double sum, and `entry` less the start.
    let (mut sums, mut bases) = (vec![0.0; len + 2 * LANES], vec![0.0; len + 2 * LANES]);
    // These go by the length of the segment, from 1.
    let (mut kernels, mut savings) = (sums.clone(), sums.clone());
    let shares: Vec<f64> = (1..=sums.len()).map(|rows| (rows as f64).recip()).collect();
    // By end: the oldest start that was not yet beaten there.
    let mut unbeaten = vec![0; len + 1];
    for end in 1..=len {
        if end % 64 == 1 {
            pass.report(end, len)?;
        }
        let oldest = unbeaten[end.saturating_sub(min_size)];
        let (live, newest) = (end - oldest, len - end);
        bases[newest] = entry.at(end - 1, &table.best) - (end - 1) as f64;
        kernel.back_from(end - 1, data.row(end - 1), &mut kernels[..padded(live)]);
        let most = dispatch!(level, simd => {
            let mut running = RunningSum::new(simd);
            let (sums, savings) = (chunks_mut(&mut sums[newest..], live), &mut savings);
            let [kernels, shares, bases] = [&kernels, &shares, &bases[newest..]].map(|all| chunks(all, live));
            for (k, saving) in chunks_mut(savings, live).iter_mut().enumerate() {
                // The row meets each earlier one twice, and itself once.
                let sum = load(simd, &sums[k]) + (running.add(load(simd, &kernels[k])) * 2.0 - 1.0);
                sum.store_array(&mut sums[k]);
                (sum * load(simd, &shares[k]) - load(simd, &bases[k])).store_array(saving);
            }
            (live >= min_size).then(#[inline(always)] || {
                let ready = chunks(&savings[min_size - 1..], live + 1 - min_size);
                max_of(simd, live + 1 - min_size, #[inline(always)] |k| load(simd, &ready[k]))
            })
        });
        let Some(most) = most else { continue };
        let length =
            savings[..live].iter().rposition(|&saving| saving == most).map_or(live, |at| at + 1);
        (table.best[end], table.start[end]) = (end as f64 - most, end - length);
        let limit = entry.at(end, &table.best) + SLACK * end as f64;
        let is_beaten = |&start: &usize| end as f64 - savings[end - 1 - start] > limit;
        unbeaten[end] = (unbeaten[end - 1]..end).find(|start| !is_beaten(start)).unwrap_or(end - 1);
    }
    Ok(table)
}
