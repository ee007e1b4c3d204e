//! How much of a file is accepted, and how much of it is sampled.

/// The most bytes in a line.
pub const MAX_LINE: usize = 1 << 22;

/// The most columns in a file.
pub const MAX_COLUMNS: usize = 10_000;

/// A file's layout is inferred from at most so many rows.
pub(crate) const SAMPLE_ROWS: usize = 1000;

/// Refuses a file of so many bytes that unpacks to more than 32 MiB, and to more than 100 times its size.
#[cfg(any(feature = "compression", feature = "xlsx"))]
pub(crate) fn check_unpacked(packed: u64, unpacked: u64) -> Result<(), crate::Error> {
    if unpacked <= packed.saturating_mul(100).max(32 << 20) {
        return Ok(());
    }
    let message = "the file swells past the limit of 32 MiB and 100 times its size; if it is meant to, unpack it first";
    Err(crate::Error::new(crate::ErrorKind::Limit, None, message))
}

/// Refuses a file of so many bytes that holds more than 2²⁴ values, and more than 25 for each byte.
#[cfg(any(feature = "arrow", feature = "parquet"))]
pub(crate) fn check_values(bytes: u64, values: u64) -> Result<(), crate::Error> {
    if values <= bytes.saturating_mul(25).max(1 << 24) {
        return Ok(());
    }
    let message = format!(
        "the file swells to {values} values, past the limit of {} and 25 for each of its bytes; choose fewer with --columns, or save it as CSV",
        1 << 24
    );
    Err(crate::Error::new(crate::ErrorKind::Limit, None, message))
}
