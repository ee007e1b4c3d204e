#![doc = include_str!("../README.md")]

mod registry;

pub use cpd_chart as chart;
pub use cpd_core::{
    AlarmLevel, Change, Comparison, Context, Direction, Error, Method, Result, Score, Scorer,
    Segmentation, Segmenter, Series, SettingInfo, Settings, State, Value, WindowTest, ndarray,
};
pub use cpd_memory as memory;
pub use registry::{method, methods, scorer};
