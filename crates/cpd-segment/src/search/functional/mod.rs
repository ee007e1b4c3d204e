//! A pass of the exact search for the mean of one column, by Maidstone, Hocking, Rigaill and Fearnhead's
//! functional pruning.
//!
//! Each start s has the total entry(s) + Σ (x − μ)² as a function of the last segment's level μ. Every start gains
//! the same terms from then on, so one that is nowhere the lowest can be dropped. The lower envelope is kept
//! `min_size` rows behind, and those rows are added when its minimum is taken.

mod block;
pub(crate) mod clipped;
mod envelope;

use cpd_core::Result;
use cpd_numeric::{Level, dispatch};

use super::exact::{Entry, Pass, Table};
use block::{Block, BlockStep};
use envelope::{Envelope, Parabola};

/// Blocks double in length up to the longest. When even the shortest fails, that many rows go one by one.
const SHORTEST: usize = 8;
const LONGEST: usize = 256;

pub(crate) fn pass(
    values: &[f64],
    min_size: usize,
    entry: Entry<'_>,
    pass: &Pass<'_>,
) -> Result<Table> {
    let (mut table, mut envelope, mut block_step) =
        (Table::new(values.len()), Envelope::default(), BlockStep::default());
    // A block, and a round of single rows, each cost `min_size` more than their length.
    let (shortest, starts) = (SHORTEST.max(min_size), values.len() - min_size + 1);
    let (mut first, mut len, mut tails) = (0, shortest, Vec::new());
    let (level, mut reported) = (Level::new(), 0);
    while first < starts {
        if first >= reported {
            pass.report(first, values.len())?;
            reported = first + 4096;
        }
        if let (Entry::Penalty(penalty), true) = (entry, first + len <= starts) {
            let block = Block { values: &values[first..], first, len, min_size, penalty };
            if dispatch!(level, simd => block_step.take(simd, &block, &mut envelope, &mut table)) {
                (first, len) = (first + len, (2 * len).min(LONGEST.max(shortest)));
                continue;
            }
        }
        if len > shortest {
            len = shortest.max(len / 4);
            continue;
        }
        for from in (first..starts.min(first + shortest)).step_by(min_size) {
            // The sum over a sliding window, without subtracting: a tail of these rows, and a head of the next.
            tails.clear();
            tails.extend(values[from..from + min_size].iter().rev().scan(
                Parabola::default(),
                |tail, &value| {
                    *tail = tail.plus(Parabola::of(value));
                    Some(*tail)
                },
            ));
            let mut head = Parabola::default();
            for (start, tail) in (from..starts).zip(tails.iter().rev()) {
                let level = entry.at(start, &table.best);
                if level.is_finite() {
                    envelope.cap(level, start);
                }
                let end = start + min_size;
                (table.best[end], table.start[end]) = envelope.best_with(tail.plus(head));
                envelope.add(Parabola::of(values[start]));
                head = head.plus(Parabola::of(values[end.min(values.len() - 1)]));
                first = start + 1;
            }
        }
    }
    Ok(table)
}
