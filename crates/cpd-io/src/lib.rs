#![doc = include_str!("../README.md")]

mod cell;
mod error;
mod table;
mod text;
mod turing;

pub use error::{Error, ErrorKind};
pub use table::Table;
pub use text::read_text;
pub use turing::TuringSeries;
