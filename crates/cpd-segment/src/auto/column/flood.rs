//! Changes that come so thick and fast, and return so surely, that they are one pattern.

use cpd_stats::robust::quantile;

use crate::auto::piecewise::{Piece, Trend};

/// So many changes running are ten cycles.
const MANY: usize = 20;
/// A person no longer sees segments that are this short, on average.
const SHORT: usize = 16;

/// If a trend has such a flood anywhere, the rows in a block that would hold a few of its cycles.
pub(super) fn block_size(trend: &Trend) -> Option<usize> {
    let dense =
        trend.pieces.windows(MANY).filter(|pieces| mean_length(pieces) < SHORT && returns(pieces));
    dense.map(|pieces| 4 * mean_length(pieces)).max()
}

/// If most of a trend is a saw-tooth, the rows in one of its longer teeth.
pub(super) fn tooth(trend: &Trend) -> Option<usize> {
    let pieces = &trend.pieces;
    let is_tooth = |pair: &[Piece], sign: f64| {
        let time = pair[1].curve.line.time.midpoint(pair[0].curve.line.time);
        pair[0].curve.slope() * sign > 0.0
            && (pair[1].curve.at(time) - pair[0].curve.at(time)) * sign < 0.0
    };
    let teeth = |sign: f64| {
        pieces
            .windows(2)
            .filter(|pair| is_tooth(pair, sign))
            .map(|pair| pair[0].rows.len() as f64)
            .collect::<Vec<_>>()
    };
    let mut lengths = [1.0, -1.0].map(teeth).into_iter().max_by_key(Vec::len)?;
    let is_saw = 2 * lengths.len() > MANY
        && 3.0 * lengths.iter().sum::<f64>() > 2.0 * pieces[pieces.len() - 1].rows.end as f64;
    is_saw.then(|| quantile(&mut lengths, 0.75) as usize)
}

fn mean_length(pieces: &[Piece]) -> usize {
    (pieces[pieces.len() - 1].rows.end - pieces[0].rows.start) / pieces.len()
}

/// Whether the levels go back and forth within one band, and do not wander off.
fn returns(pieces: &[Piece]) -> bool {
    let mut levels: Vec<f64> = pieces.iter().map(|piece| piece.curve.line.value).collect();
    let travel: f64 = levels.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum();
    travel / (MANY - 1) as f64 > 0.4 * (quantile(&mut levels, 0.85) - quantile(&mut levels, 0.15))
}
