#![doc = include_str!("../README.md")]

mod calendar;
mod columns;
mod date;
mod epoch;
mod error;
mod grid;
mod groups;
mod layout;
mod limits;
mod lines;
mod names;
mod number;
mod options;
mod order;
#[cfg(feature = "parquet")]
mod parquet;
mod plain;
mod reader;
mod record;
mod roles;
#[cfg(feature = "xlsx")]
mod sheet;
mod split;
mod steps;
mod stream;
mod stream_clock;
mod stream_sample;
mod table;
mod text;
mod text_table;
mod times;
mod turing;

pub use columns::Columns;
pub use cpd_core;
pub use date::DateOrder;
// For the other crates of this project, and outside the compatibility promise.
#[doc(hidden)]
pub use epoch::numbers_as_dates;
pub use error::{Error, ErrorKind};
pub use limits::{MAX_COLUMNS, MAX_LINE};
pub use number::Decimal;
// For the other crates of this project, and outside the compatibility promise.
#[doc(hidden)]
pub use order::TimeOrder;
pub use reader::Reader;
pub use stream::{Event, Row, Stream};
pub use stream_clock::Moment;
pub use table::{Readings, Table};
// For the other crates of this project, and outside the compatibility promise.
#[doc(hidden)]
pub use text::read_text;
pub use turing::TuringSeries;
