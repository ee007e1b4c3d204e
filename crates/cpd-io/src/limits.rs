//! How much of a file is accepted, and how much of it is sampled.

/// The most bytes in a line.
pub const MAX_LINE: usize = 1 << 22;

/// The most columns in a file.
pub const MAX_COLUMNS: usize = 10_000;

/// A file's layout is inferred from at most so many rows.
pub(crate) const SAMPLE_ROWS: usize = 1000;
