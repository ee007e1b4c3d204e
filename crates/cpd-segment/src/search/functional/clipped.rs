//! Functional pruning for the loss min((x − μ)², `clip`²) of one column, as in Fearnhead and Rigaill's R-FPOP.
//!
//! A piece of the envelope is a parabola in μ: the squared error of some of its start's rows, plus `clip`² for each of the others.
//! Its lowest point is a total that its start can reach, even if it lies outside the piece.

use cpd_core::Result;

use super::envelope::Envelope;
use crate::search::exact::{Entry, Pass, Table};

/// The envelope is kept `min_size` rows behind, and each end adds those to a copy. Beyond this, that is no longer quick.
pub(crate) const MAX_MIN_SIZE: usize = 64;

pub(crate) fn pass(
    values: &[f64],
    clip: f64,
    min_size: usize,
    entry: Entry<'_>,
    pass: &Pass<'_>,
) -> Result<Table> {
    let mut table = Table::new(values.len());
    let (mut envelope, mut ahead) = (Envelope::default(), Envelope::default());
    for (start, rows) in values.windows(min_size).enumerate() {
        if start.is_multiple_of(256) {
            pass.report(start, values.len())?;
        }
        let level = entry.at(start, &table.best);
        if level.is_finite() {
            envelope.cap(level, start);
        }
        envelope.add_clipped(rows[0], clip);
        ahead.pieces.clone_from(&envelope.pieces);
        rows[1..].iter().for_each(|&value| ahead.add_clipped(value, clip));
        (table.best[start + min_size], table.start[start + min_size]) = ahead.best();
    }
    Ok(table)
}
