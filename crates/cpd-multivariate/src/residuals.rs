//! A stretch of residuals, made ready for a test: white, of full rank, and perhaps with Gaussian tails.

use cpd_numeric::linalg::{Whitener, dot};
use statrs::function::gamma::gamma_lr;

/// Each round cuts an outlier's share of the moments several times over.
const MAX_CLIPS: usize = 30;

/// Residuals whose uncentred second moments are the identity, or nearly so once made robust.
pub(crate) struct Whitened {
    pub(crate) values: Vec<f64>,
    /// The rank of the stretch, which is at least 1.
    pub(crate) columns: usize,
}

/// The uncentred sums of products.
pub(crate) fn products(values: &[f64], columns: usize) -> Vec<f64> {
    let mut sums = vec![0.0; columns * columns];
    for row in values.chunks_exact(columns) {
        for (sums, a) in sums.chunks_exact_mut(columns).zip(row) {
            sums.iter_mut().zip(row).for_each(|(sum, b)| *sum += a * b);
        }
    }
    sums
}

impl Whitened {
    /// `None` if the stretch is all zeros.
    pub(crate) fn new(values: &[f64], columns: usize, robust: bool) -> Option<Self> {
        let mut whitened = Self::plain(values, columns)?;
        if robust {
            // An outlier stretches the moments, and so squeezes all other rows along its direction.
            for _ in 0..MAX_CLIPS {
                if !whitened.clip() {
                    break;
                }
                whitened = Self::plain(&whitened.values, whitened.columns)?;
            }
            whitened.gaussianise();
        }
        Some(whitened)
    }

    /// Pulls in the rows that are far longer than any of so many Gaussian rows, and says if there were any.
    fn clip(&mut self) -> bool {
        let longest = self.columns as f64 + 2.0 * (self.len() as f64).ln();
        let mut clipped = false;
        for row in self.values.chunks_exact_mut(self.columns) {
            let square = dot(row, row);
            if square > 3.0 * longest {
                row.iter_mut().for_each(|value| *value *= (2.0 * longest / square).sqrt());
                clipped = true;
            }
        }
        clipped
    }

    fn plain(values: &[f64], columns: usize) -> Option<Self> {
        let mut whitener = Whitener::new(columns);
        whitener.fit([products(values, columns).as_slice()], values.len() / columns, |_| 0.0);
        let (rank, mut scratch, mut out) =
            (whitener.rank(), vec![0.0; columns], vec![0.0; columns]);
        let (mut all, mut squares) = (Vec::with_capacity(values.len()), vec![0.0; columns]);
        for row in values.chunks_exact(columns) {
            whitener.whiten(row.iter().copied(), &mut scratch, &mut out);
            squares.iter_mut().zip(&out).for_each(|(sum, x)| *sum += x * x);
            all.extend_from_slice(&out);
        }
        // Directions outside the rank come out as zeros, and the others with a mean square of 1.
        let mut kept = squares.iter().map(|&sum| sum > 0.5).cycle();
        let columns = kept.clone().take(columns).filter(|&kept| kept).count();
        if rank < out.len() {
            all.retain(|_| kept.next().unwrap_or(false));
        }
        (columns > 0).then_some(Self { values: all, columns })
    }

    pub(crate) fn len(&self) -> usize {
        self.values.len() / self.columns
    }

    pub(crate) fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.values.chunks_exact(self.columns)
    }

    /// Gives each row the length that a Gaussian row of its rank would have, and keeps its direction.
    fn gaussianise(&mut self) {
        // Lengths that agree in single precision tie, so that rounding does not rank equal rows.
        let key =
            |(index, row): (u64, &[f64])| u64::from((dot(row, row) as f32).to_bits()) << 32 | index;
        let mut order: Vec<u64> = (0..).zip(self.rows()).map(key).collect();
        order.sort_unstable();
        let (mut lengths, mut quantiles) =
            (vec![0.0; order.len()], ChiQuantiles::new(self.columns));
        let mut below = 0;
        for ties in order.chunk_by(|a, b| a >> 32 == b >> 32) {
            let length =
                quantiles.at((below as f64 + ties.len() as f64 / 2.0) / order.len() as f64);
            ties.iter().for_each(|&key| lengths[key as u32 as usize] = length);
            below += ties.len();
        }
        for (row, length) in self.values.chunks_exact_mut(self.columns).zip(lengths) {
            let scale = length / dot(row, row).sqrt().max(1e-150);
            row.iter_mut().for_each(|value| *value *= scale);
        }
    }
}

/// Quantiles of the chi distribution at rising shares, by walking along a grid of its distribution function.
struct ChiQuantiles {
    half_freedom: f64,
    /// The upper end of the current cell, and the shares at both of its ends.
    length: f64,
    shares: [f64; 2],
}

impl ChiQuantiles {
    /// The distribution's deviation is about 0.7 at any freedom, so this errs by under 0.005.
    const STEP: f64 = 0.05;

    fn new(freedom: usize) -> Self {
        Self {
            half_freedom: freedom as f64 / 2.0,
            length: ((freedom as f64).sqrt() - 7.0).max(0.0),
            shares: [0.0; 2],
        }
    }

    fn at(&mut self, share: f64) -> f64 {
        while self.shares[1] < share {
            self.length += Self::STEP;
            self.shares =
                [self.shares[1], gamma_lr(self.half_freedom, self.length * self.length / 2.0)];
        }
        self.length - Self::STEP * (self.shares[1] - share) / (self.shares[1] - self.shares[0])
    }
}
