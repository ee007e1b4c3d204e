//! The settings of the four scorers.

use cpd_core::{Choice, Setting, SettingInfo};

use crate::search::Splits;
use crate::weights::DensityKernel;

/// mb-ks counts up to `window`²/4 in 32 bits.
pub(crate) const MAX_WINDOW: usize = 65_536;

pub(crate) const WINDOW: Setting<usize> =
    Setting::count("window", "100", "how many of the latest samples are searched")
        .within(2, MAX_WINDOW);
/// Its range depends on the window.
pub(crate) const MIN_SIZE: Setting<usize> =
    Setting::count("min_size", "a fifth of the window", "the fewest samples in either part");
pub(crate) const SPLITS: Setting<Splits> =
    Setting::choice("splits", "all", "\"all\", or \"equal\" for parts of one size");
pub(crate) const FORM: Setting<Form> =
    Setting::choice("form", "recurrent", "\"recurrent\" (Eq. 8) or \"exact\" (Eq. 6)");
pub(crate) const KERNEL: Setting<DensityKernel> =
    Setting::choice("kernel", "gaussian", "\"gaussian\", \"tricube\" or \"epanechnikov\"");
/// Within its range, 1/bandwidth² is neither zero nor infinite.
pub(crate) const BANDWIDTH: Setting<f64> =
    Setting::number("bandwidth", "half the median distance between samples", "the kernel's width")
        .within(1e-150, 1e150);

pub(crate) const OF_ALL: &[SettingInfo] = &[WINDOW.info(), MIN_SIZE.info(), SPLITS.info()];
pub(crate) const OF_CUSUM: &[SettingInfo] =
    &[WINDOW.info(), MIN_SIZE.info(), SPLITS.info(), FORM.info(), BANDWIDTH.info(), KERNEL.info()];

/// Which of the paper's two statistics [`MbCusum`](crate::MbCusum) computes.
///
/// The paper presents one as a rewriting of the other, but they differ.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// Eq. 8 and Algorithm 2: each right sample is compared with the samples after it and before it.
    #[default]
    Recurrent,
    /// Eq. 6: each right sample is compared with the whole right part and the whole left part.
    Exact,
}

impl Choice for Form {
    const NAMED: &[(&str, Self)] = &[("recurrent", Self::Recurrent), ("exact", Self::Exact)];
}

impl Choice for Splits {
    const NAMED: &[(&str, Self)] = &[("all", Self::All), ("equal", Self::Equal)];
}
