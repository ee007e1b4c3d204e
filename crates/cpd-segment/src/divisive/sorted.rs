//! Q for one column and the exponent 1, in O(m log m) time, from the values' ranks.
//!
//! A value x is at the distance (2c − n)·x + (T − 2S) from n others with the sum T, if the c of them below it have the sum S. That
//! gives W(h) as the rows come, and the sum tᵢ of row i's distances to the rows below e. Then B(h) = Σ tᵢ − 2W(h), over i < h.

use cpd_core::Result;
use cpd_numeric::lanes::{RunningSum, chunks, chunks_mut, load, padded};
use cpd_numeric::prelude::*;
use cpd_numeric::{Level, Simd, dispatch, f64x8};
use cpd_stats::columns::ascending_order;
use cpd_stats::parallel::Workers;
use cpd_stats::resample::Shuffler;

use super::pairs::{Sums, Weights};
use super::search::{Best, Form};

/// Each node of the tree of sums has 2 to this power children.
const BITS: usize = 3;
const FAN: usize = 1 << BITS;

/// By child: 1 for each later child.
static LATER: [[f64; FAN]; FAN] = {
    let (mut masks, mut at) = ([[0.0; FAN]; FAN], 0);
    while at < FAN * FAN {
        masks[at / FAN][at % FAN] = if at % FAN > at / FAN { 1.0 } else { 0.0 };
        at += 1;
    }
    masks
};

/// The count and the sum of the values before each child of a node. Unlike a Fenwick tree, it has no branch to mispredict.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Node {
    counts: [f64; FAN],
    sums: [f64; FAN],
}

pub(super) struct Sorted {
    /// In order, about their median.
    values: Vec<f64>,
    /// Each row's place among them.
    ranks: Vec<u32>,
    /// From the last to the first.
    ends: Vec<usize>,
    weights: Weights,
}

/// Room for one scan.
struct Scratch {
    /// By level, from the leaves.
    tree: Vec<Vec<Node>>,
    sums: Sums,
    /// The values below the current end in order, and their rows.
    values: Vec<f64>,
    rows: Vec<u32>,
    totals: Vec<f64>,
    /// By e: the sum of the values below it.
    prefix_sums: Vec<f64>,
}

impl Sorted {
    pub(super) fn new(form: Form, values: &[f64]) -> Self {
        let (order, len) = (ascending_order(values), values.len());
        let mut ranks = vec![0; len];
        (0..).zip(&order).for_each(|(rank, &row)| ranks[row] = rank);
        let values = order.iter().map(|&row| values[row] - values[order[len / 2]]).collect();
        Self {
            values,
            ranks,
            ends: form.ends.of(len, form.min_size),
            weights: Weights::new(len, form.min_size),
        }
    }

    pub(super) fn scan(
        &self,
        mut shuffler: Option<Shuffler>,
        count: usize,
        workers: &Workers<'_>,
    ) -> Result<Vec<Best>> {
        let (len, mut ranks) = (self.ranks.len(), self.ranks.clone());
        let levels = 1..=(len - 1).ilog2() as usize / BITS + 1;
        let mut scratch = Scratch {
            tree: levels.map(|level| vec![Node::default(); (len >> (BITS * level)) + 1]).collect(),
            sums: Sums::new(len),
            values: vec![0.0; len],
            rows: vec![0; len],
            totals: vec![0.0; padded(len)],
            prefix_sums: vec![0.0; len + 1],
        };
        let mut one_scan = || {
            workers.tick()?;
            shuffler.iter_mut().for_each(|shuffler| shuffler.shuffle_indices(&mut ranks));
            workers.count(len as u64);
            Ok(self.best(&ranks, &mut scratch))
        };
        (0..count).map(|_| one_scan()).collect()
    }

    fn best(&self, ranks: &[u32], scratch: &mut Scratch) -> Best {
        let mut best = Best::NONE;
        dispatch!(Level::new(), simd => {
            self.fill_within(simd, ranks, scratch);
            let mut len = ranks.len();
            for &end in &self.ends {
                fill_totals(scratch, std::mem::replace(&mut len, end), end);
                let Scratch { sums, totals, .. } = scratch;
                let (totals, within) = (chunks(totals, end), chunks(&sums.within[1..], end));
                let mut running = RunningSum::new(simd);
                for (k, across) in chunks_mut(&mut sums.across[1..], end).iter_mut().enumerate() {
                    (running.add(load(simd, &totals[k])) - load(simd, &within[k]) * 2.0).store_array(across);
                }
                self.weights.judge(simd, sums, end, &mut best);
            }
        });
        best
    }

    #[inline(always)]
    fn fill_within<S: Simd>(&self, simd: S, ranks: &[u32], scratch: &mut Scratch) {
        scratch.tree.iter_mut().for_each(|level| level.fill(Node::default()));
        scratch.values.copy_from_slice(&self.values);
        let (mut total, mut within) = (0.0, 0.0);
        for ((row, &rank), slot) in (0_u32..).zip(ranks).zip(&mut scratch.sums.within[1..]) {
            let (value, mut place) = (self.values[rank as usize], rank as usize);
            scratch.rows[place] = row;
            let (mut count, mut sum) = (0.0, 0.0);
            for level in &mut scratch.tree {
                let (Node { counts, sums }, child) = (&mut level[place >> BITS], place % FAN);
                (count, sum) = (count + counts[child], sum + sums[child]);
                let later = f64x8::load_array_ref(simd, &LATER[child]);
                (f64x8::load_array_ref(simd, counts) + later).store_array(counts);
                (f64x8::load_array_ref(simd, sums) + later * value).store_array(sums);
                place >>= BITS;
            }
            within += (2.0 * count - f64::from(row)) * value + (total - 2.0 * sum);
            total += value;
            (*slot, scratch.prefix_sums[row as usize + 1]) = (within, total);
        }
    }
}

/// Keeps those of the `len` sorted values whose rows are below `end`, and gives each of those rows its t.
#[inline(always)]
fn fill_totals(scratch: &mut Scratch, len: usize, end: usize) {
    let (values, rows) = (&mut scratch.values[..len], &mut scratch.rows[..len]);
    if end < len {
        let mut kept = 0;
        for index in 0..len {
            let row = rows[index];
            (values[kept], rows[kept]) = (values[index], row);
            kept += usize::from((row as usize) < end);
        }
    }
    // T − 2S, and 2c − n.
    let (mut balance, mut excess) = (scratch.prefix_sums[end], -(end as f64));
    let totals = &mut scratch.totals[..];
    for (value, &row) in values[..end].iter().zip(&*rows) {
        totals[row as usize] = excess * value + balance;
        (balance, excess) = (balance - 2.0 * value, excess + 2.0);
    }
}
