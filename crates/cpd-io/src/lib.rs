#![doc = include_str!("../README.md")]

mod calendar;
mod columns;
mod date;
mod error;
mod grid;
mod layout;
mod lines;
mod number;
mod order;
#[cfg(feature = "parquet")]
mod parquet;
mod plain;
mod reader;
mod roles;
#[cfg(feature = "xlsx")]
mod sheet;
mod split;
mod stream;
mod table;
mod text;
mod times;
mod turing;

pub use columns::Columns;
pub use cpd_core;
pub use date::DateOrder;
pub use error::{Error, ErrorKind};
pub use number::Decimal;
// For the other crates of this project, and outside the compatibility promise.
#[doc(hidden)]
pub use order::TimeOrder;
pub use reader::Reader;
pub use stream::{Event, Row, Stream};
pub use table::{Readings, Table};
// For the other crates of this project, and outside the compatibility promise.
#[doc(hidden)]
pub use text::read_text;
pub use turing::TuringSeries;

/// The most bytes in a line.
pub const MAX_LINE: usize = 1 << 22;

/// The most columns in a file.
pub const MAX_COLUMNS: usize = 10_000;
