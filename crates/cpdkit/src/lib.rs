#![doc = include_str!("../README.md")]

mod calls;
mod gaps;
mod registry;

pub use calls::{compare, detect, drift, path, score};
pub use cpd_chart as chart;
pub use cpd_core::{
    AlarmLevel, Basis, Bin, BinContent, Change, ChangeKind, ColumnDrift, Comparison, Context,
    Direction, Drift, Effect, Error, Filter, Method, MinChange, Missing, Model, Outlier, PathStep,
    PenaltyPath, Regime, Result, Score, Scorer, Season, SeasonalFit, Segment, Segmentation,
    Segmenter, Series, SettingInfo, Settings, State, Value, Values, Variable, WindowTest, ndarray,
};
pub use cpd_kernel as kernel;
pub use cpd_likelihood as likelihood;
pub use cpd_memory as memory;
pub use cpd_monitor as monitor;
pub use cpd_multivariate as multivariate;
pub use cpd_segment as segment;
pub use cpd_shape as shape;
// For the other crates of this project, and outside the compatibility promise.
#[doc(hidden)]
pub use gaps::missing_for;
pub use registry::{check_monitor, method, methods, monitor, scorer, segmenter, window_test};

/// Runs the examples in the project's docs as tests.
#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
#[doc = include_str!("../../../docs/methods/auto.md")]
#[doc = include_str!("../../../docs/methods/omnibus.md")]
#[doc = include_str!("../../../docs/methods/pelt.md")]
#[doc = include_str!("../../../docs/methods/costs.md")]
#[doc = include_str!("../../../docs/methods/seeded.md")]
#[doc = include_str!("../../../docs/methods/regression.md")]
#[doc = include_str!("../../../docs/methods/cov-aue.md")]
#[doc = include_str!("../../../docs/methods/corr-cusum.md")]
#[doc = include_str!("../../../docs/methods/covariance.md")]
#[doc = include_str!("../../../docs/methods/cusum.md")]
#[doc = include_str!("../../../docs/methods/charts.md")]
#[doc = include_str!("../../../docs/methods/sensor-array.md")]
#[doc = include_str!("../../../docs/methods/kcd.md")]
#[doc = include_str!("../../../docs/methods/hotelling.md")]
#[doc = include_str!("../../../docs/methods/kl.md")]
#[doc = include_str!("../../../docs/methods/mb-cusum.md")]
#[doc = include_str!("../../../docs/methods/mb-gt.md")]
#[doc = include_str!("../../../docs/methods/mb-ks.md")]
#[doc = include_str!("../../../docs/methods/mb-tstat.md")]
#[doc = include_str!("../../../docs/methods/spll.md")]
#[doc = include_str!("../../../docs/methods/adwin.md")]
#[doc = include_str!("../../../docs/methods/page-hinkley.md")]
#[doc = include_str!("../../../docs/methods/np-cusum.md")]
#[doc = include_str!("../../../docs/methods/focus.md")]
#[doc = include_str!("../../../docs/methods/bocpd.md")]
#[doc = include_str!("../../../docs/methods/changefinder.md")]
#[doc = include_str!("../../../docs/methods/sst.md")]
#[doc = include_str!("../../../docs/methods/subspace.md")]
#[doc = include_str!("../../../docs/methods/rulsif.md")]
#[doc = include_str!("../../../docs/methods/kliep.md")]
#[doc = include_str!("../../../docs/methods/mmd.md")]
#[doc = include_str!("../../../docs/methods/kdq.md")]
#[doc = include_str!("../../../docs/methods/density-test.md")]
struct Docs;
