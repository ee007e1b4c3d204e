#![doc = include_str!("../README.md")]

mod batch;
mod buffer;
mod capabilities;
mod context;
mod drift;
mod effect;
mod error;
mod filter;
#[cfg(feature = "json")]
mod json;
mod method;
mod missing;
mod model;
mod path;
mod scorer;
mod segmentation;
#[cfg(any(feature = "json", feature = "serde"))]
mod serde_impls;
mod series;
mod setting;
mod settings;
mod state;

pub use batch::{Comparison, Segmenter, WindowTest};
pub use buffer::Ring;
#[doc(hidden)]
pub use capabilities::{Capabilities, Placement, Preparation};
pub use context::Context;
pub use drift::{Bin, BinContent, ColumnDrift, Drift, Values, Variable};
pub use effect::Effect;
pub use error::{Error, Result};
// For the other crates of this project, and outside the compatibility promise.
#[doc(hidden)]
pub use error::nearest;
pub use filter::{Filter, MinChange};
pub use method::Method;
pub use missing::Missing;
pub use model::{Basis, Model};
#[cfg(feature = "ndarray")]
pub use ndarray;
pub use path::{PathStep, PenaltyPath};
pub use scorer::{AlarmLevel, Direction, Score, Scorer};
pub use segmentation::{
    Change, ChangeKind, Outlier, Regime, Season, SeasonalFit, Segment, Segmentation,
};
pub use series::{MAX_COLUMNS, MAX_MAGNITUDE, Series, check_columns, check_sample};
pub use setting::SettingInfo;
#[doc(hidden)]
pub use setting::{Choice, Domain, Matrix, PerColumn, Scalar, Setting};
pub use settings::{Settings, Value};
pub use state::State;
