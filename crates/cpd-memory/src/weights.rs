//! The kernels of mb-cusum's density estimates.

use cpd_core::Choice;
use cpd_numeric::prelude::*;
use cpd_numeric::{Simd, exp_in_place};

use crate::history::Window;

/// The kernel of [`MbCusum`](crate::MbCusum)'s density estimates. On one column, each has the bandwidth as its standard deviation.
///
/// The two that end at some distance give a sample beyond all others the weight 0, and so a very high score.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DensityKernel {
    /// exp(−d²/(2·bandwidth²)), with which the paper's experiments are run.
    #[default]
    Gaussian,
    /// (1 − u³)³, where u is the distance over 2.635 bandwidths, up to 1.
    Tricube,
    /// 1 − u², where u is the distance over √5 bandwidths, up to 1.
    Epanechnikov,
}

impl Choice for DensityKernel {
    const NAMED: &[(&str, Self)] = &[
        ("gaussian", Self::Gaussian),
        ("tricube", Self::Tricube),
        ("epanechnikov", Self::Epanechnikov),
    ];
}

/// A kernel at some bandwidth. A sample's weight to itself is 1.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Weights {
    kernel: DensityKernel,
    /// A squared distance times this is the Gaussian's exponent, or else u².
    factor: f64,
}

impl Weights {
    pub(crate) fn new(kernel: DensityKernel, bandwidth: f64) -> Self {
        let factor = match kernel {
            DensityKernel::Gaussian => -0.5,
            DensityKernel::Tricube => 35.0 / 243.0,
            DensityKernel::Epanechnikov => 0.2,
        };
        Self { kernel, factor: factor / (bandwidth * bandwidth) }
    }

    /// The weight at a squared distance.
    pub(crate) fn at(self, square: f64) -> f64 {
        let scaled = square * self.factor;
        match self.kernel {
            DensityKernel::Gaussian => scaled.exp(),
            DensityKernel::Tricube => (1.0 - scaled * scaled.sqrt()).max(0.0).powi(3),
            DensityKernel::Epanechnikov => (1.0 - scaled).max(0.0),
        }
    }

    /// Writes, by age, the weight between each sample and the newest.
    #[inline(always)]
    pub(crate) fn fill<S: Simd>(self, simd: S, window: Window<'_>, weights: &mut [f64]) {
        window.map_squared_distances(
            simd,
            weights,
            #[inline(always)]
            |squares| {
                let scaled = squares * self.factor;
                match self.kernel {
                    DensityKernel::Gaussian => scaled,
                    DensityKernel::Tricube => {
                        let rest = (-(scaled * scaled.sqrt()) + 1.0).max(0.0);
                        rest * rest * rest
                    }
                    DensityKernel::Epanechnikov => (-scaled + 1.0).max(0.0),
                }
            },
        );
        if self.kernel == DensityKernel::Gaussian {
            exp_in_place(simd, weights, window.len);
        }
    }
}
