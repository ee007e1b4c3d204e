//! Q from the distances of all pairs, in O(m²) time and O(m) memory.
//!
//! Let W(h) sum d over the pairs below h, and B(h) over those across h. Row e adds to B(h) its distances to the rows below h.

use cpd_core::Result;
use cpd_numeric::lanes::{
    LANES, Lanes, RunningSum, chunks, chunks_mut, load, max_of, padded, splat,
};
use cpd_numeric::prelude::*;
use cpd_numeric::{Level, Simd, dispatch, exp_in_place, ln_in_place};
use cpd_stats::parallel::Workers;
use cpd_stats::resample::Shuffler;
use cpd_stats::rows::Rows;

use super::search::{Best, Form};

/// A scan can be cancelled after so many rows.
const ROWS_AT_ONCE: usize = 1024;

/// The weights in Q for a segment of some length, and room to work it out.
pub(super) struct Weights {
    min_size: usize,
    /// 0, 1, 2 and so on.
    counts: Vec<f64>,
    /// 1/(r − 1) for a part of r rows, by r, and by the length less r.
    shares: Vec<f64>,
    reversed_shares: Vec<f64>,
}

/// The sums of one order of the rows, by h, with room for a vector to reach past the last.
pub(super) struct Sums {
    pub(super) within: Vec<f64>,
    pub(super) across: Vec<f64>,
    statistics: Vec<f64>,
}

impl Sums {
    pub(super) fn new(len: usize) -> Self {
        let zeros = vec![0.0; len + 2 * LANES];
        Self { within: zeros.clone(), across: zeros.clone(), statistics: zeros }
    }
}

impl Weights {
    pub(super) fn new(len: usize, min_size: usize) -> Self {
        let share = |rows: usize| (rows.saturating_sub(1).max(1) as f64).recip();
        let all = 0..len + LANES;
        Self {
            min_size,
            counts: all.clone().map(|count| count as f64).collect(),
            shares: all.clone().map(share).collect(),
            reversed_shares: all.map(|rest| share(len.saturating_sub(rest))).collect(),
        }
    }

    /// Offers the splits of one end to `best`.
    #[inline(always)]
    pub(super) fn judge<S: Simd>(&self, simd: S, sums: &mut Sums, end: usize, best: &mut Best) {
        let (first, count) = (self.min_size, end + 1 - 2 * self.min_size);
        let rest = self.counts.len() - LANES - end;
        let (total, factor) = (splat(simd, sums.within[end]), 2.0 / end as f64);
        let (within, across) =
            (chunks(&sums.within[first..], count), chunks(&sums.across[first..], count));
        let (counts, shares) =
            (chunks(&self.counts[first..], count), chunks(&self.shares[first..], count));
        let right_shares = chunks(&self.reversed_shares[rest + first..], count);
        let statistics = chunks_mut(&mut sums.statistics, count);
        let highest = max_of(
            simd,
            count,
            #[inline(always)]
            |k| {
                let (left, across, rows) =
                    (load(simd, &within[k]), load(simd, &across[k]), load(simd, &counts[k]));
                let of_left = (splat(simd, end as f64) - rows) * (left * load(simd, &shares[k]));
                let of_right = rows * ((total - left - across) * load(simd, &right_shares[k]));
                let statistic = (across - of_left - of_right) * factor;
                statistic.store_array(&mut statistics[k]);
                statistic
            },
        );
        best.update(highest, &sums.statistics[..count], first, end);
    }
}

pub(super) struct Pairs {
    /// Row after row, scaled so that no distance exceeds 1.
    values: Vec<f64>,
    columns: usize,
    exponent: f64,
    /// What that scaling has divided Q by.
    unit: f64,
    /// By e.
    is_end: Vec<bool>,
    weights: Weights,
}

impl Pairs {
    pub(super) fn new(form: Form, rows: Rows<'_>) -> Self {
        let gaps = rows
            .iter()
            .flat_map(|row| row.iter().zip(rows.row(0)).map(|(value, first)| value - first));
        let widest = gaps.clone().fold(1e-300, |most: f64, gap| most.max(gap.abs()));
        // A power of 2 costs no digit.
        let scale = (2.0 * widest * (rows.columns as f64).sqrt()).log2().ceil().exp2();
        let mut is_end = vec![false; rows.len() + 1];
        form.ends.of(rows.len(), form.min_size).into_iter().for_each(|end| is_end[end] = true);
        Self {
            values: gaps.map(|gap| gap / scale).collect(),
            columns: rows.columns,
            exponent: form.exponent,
            unit: scale.powf(form.exponent),
            is_end,
            weights: Weights::new(rows.len(), form.min_size),
        }
    }

    pub(super) fn scan(
        &self,
        mut shuffler: Option<Shuffler>,
        count: usize,
        workers: &Workers<'_>,
    ) -> Result<Vec<Best>> {
        let (len, level) = (self.is_end.len() - 1, Level::new());
        let mut order: Vec<u32> = (0..len as u32).collect();
        let mut columns = vec![vec![0.0; len + LANES]; self.columns];
        let (mut sums, mut distances) = (Sums::new(len), vec![0.0; len + LANES]);
        let mut one_scan = || {
            shuffler.iter_mut().for_each(|shuffler| shuffler.shuffle_indices(&mut order));
            for (column, values) in columns.iter_mut().enumerate() {
                values.iter_mut().zip(&order).for_each(|(value, &row)| {
                    *value = self.values[row as usize * self.columns + column]
                });
            }
            let mut best = Best::NONE;
            for first in (1..len).step_by(ROWS_AT_ONCE) {
                workers.tick()?;
                dispatch!(level, simd => {
                    for row in first..len.min(first + ROWS_AT_ONCE) {
                        self.add_row(simd, &columns, row, &mut distances, &mut sums);
                        if self.is_end[row + 1] {
                            self.weights.judge(simd, &mut sums, row + 1, &mut best);
                        }
                    }
                });
            }
            workers.count(len as u64);
            Ok(Best { statistic: best.statistic * self.unit, ..best })
        };
        (0..count).map(|_| one_scan()).collect()
    }

    #[inline(always)]
    fn add_row<S: Simd>(
        &self,
        simd: S,
        columns: &[Vec<f64>],
        row: usize,
        distances: &mut [f64],
        sums: &mut Sums,
    ) {
        if let ([only], 1.0) = (columns, self.exponent) {
            let (others, value) = (chunks(only, row), only[row]);
            return add_distances(
                simd,
                sums,
                row,
                #[inline(always)]
                |k| (load(simd, &others[k]) - value).abs(),
            );
        }
        let distances = &mut distances[..padded(row)];
        distances.fill(0.0);
        for values in columns {
            let value = values[row];
            distances
                .iter_mut()
                .zip(values)
                .for_each(|(square, other)| *square += (other - value) * (other - value));
        }
        if self.exponent == 1.0 {
            let squares = chunks(distances, row);
            return add_distances(
                simd,
                sums,
                row,
                #[inline(always)]
                |k| load(simd, &squares[k]).sqrt(),
            );
        }
        distances.iter_mut().for_each(|square| *square = square.max(LEAST_SQUARE));
        ln_in_place(simd, distances, row);
        let (half, zero) = (self.exponent / 2.0, LEAST_SQUARE.ln() + 1.0);
        distances.iter_mut().for_each(|log| {
            *log = if *log < zero { f64::NEG_INFINITY } else { (*log * half).min(0.0) }
        });
        exp_in_place(simd, distances, row);
        let powers = chunks(distances, row);
        add_distances(
            simd,
            sums,
            row,
            #[inline(always)]
            |k| load(simd, &powers[k]),
        );
    }
}

/// A squared distance this small counts as 0.
const LEAST_SQUARE: f64 = 1e-300;

/// `distances` gives those of a row to each four earlier ones.
#[inline(always)]
fn add_distances<S: Simd>(
    simd: S,
    sums: &mut Sums,
    row: usize,
    distances: impl Fn(usize) -> Lanes<S>,
) {
    // The lanes beyond the earlier rows hold nothing of use, so each h starts afresh.
    sums.across[row] = 0.0;
    let mut running = RunningSum::new(simd);
    for (k, across) in chunks_mut(&mut sums.across[1..], row).iter_mut().enumerate() {
        (load(simd, across) + running.add(distances(k))).store_array(across);
    }
    sums.within[row + 1] = sums.within[row] + sums.across[row];
}
