//! The limit on the memory that a test takes.

use cpd_core::{Error, Result};

/// The most values in the covariance matrices that one test keeps: matrices × columns².
const MAX_MATRIX_VALUES: usize = 1 << 24;

/// Checks that so many covariance matrices are of a sane size.
pub(crate) fn check_matrices(matrices: usize, columns: usize) -> Result<()> {
    let most = (MAX_MATRIX_VALUES / matrices).isqrt();
    if columns <= most {
        return Ok(());
    }
    Err(Error::invalid(
        "columns",
        columns,
        format!("at most {most} for {matrices} covariance matrices"),
    ))
}
