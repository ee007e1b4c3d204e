//! What every registered method must do, by its kind.
//!
//! Nothing here knows a method's name or a setting's key. The suites go by what a method declares: its
//! capabilities, and the domain of each setting.

mod cases;
mod data;
mod driver;
mod hard_inputs;
mod monitors;
mod scorers;
mod segmenters;
mod settings;
mod toy;
mod window_tests;
