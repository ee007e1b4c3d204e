#![doc = include_str!("../README.md")]

mod cell;
mod codes;
mod column;
mod encoding;
mod epoch;
mod error;
mod format;
// For the other crates of this project, and outside the compatibility promise.
#[doc(hidden)]
pub mod frame;
mod grid;
mod groups;
mod layout;
mod limits;
mod lines;
mod names;
mod options;
mod order;
mod reader;
mod record;
mod roles;
mod since;
mod spelling;
mod split;
mod stamps;
mod stream;
mod table;
mod text;
mod texts;
mod times;
mod transpose;
mod turing;
mod typed;
mod variables;

pub use cell::date::DateOrder;
pub use cell::number::Decimal;
pub use cpd_core;
// For the other crates of this project, and outside the compatibility promise.
#[doc(hidden)]
pub use epoch::numbers_as_dates;
pub use error::{Error, ErrorKind};
pub use limits::{MAX_COLUMNS, MAX_LINE};
// For the other crates of this project, and outside the compatibility promise.
#[doc(hidden)]
pub use order::TimeOrder;
pub use reader::Reader;
pub use stream::clock::Moment;
pub use stream::columns::Columns;
pub use stream::{Event, Row, Stream};
pub use table::{Readings, Table};
// For the other crates of this project, and outside the compatibility promise.
#[doc(hidden)]
pub use text::read_text;
pub use turing::TuringSeries;
// For the other crates of this project, and outside the compatibility promise.
#[doc(hidden)]
pub use {
    since::{Timeline, find_label, utc_offset},
    variables::{Matched, Variables},
};
