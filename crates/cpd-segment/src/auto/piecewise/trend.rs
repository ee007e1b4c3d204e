//! The levels and lines of one track, and its noise.

use std::ops::Range;

use super::gls::Gls;
use super::noise::{Arma, Sums};
use super::track::{Curve, Track};

#[derive(Debug, Clone)]
pub(crate) struct Piece {
    pub(crate) rows: Range<usize>,
    pub(crate) curve: Curve,
}

#[derive(Debug, Clone)]
pub(crate) struct Trend {
    pub(crate) pieces: Vec<Piece>,
    /// What each change gains in deviance.
    pub(crate) gains: Vec<f64>,
    pub(crate) noise: Arma,
    /// The AR(1) coefficient with which the pieces were fitted.
    pub(crate) autocorrelation: f64,
}

/// In deviance.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Penalties {
    /// The critical value of a change.
    pub(crate) change: f64,
    pub(crate) slope: f64,
}

impl Penalties {
    /// A slope costs what it does in BIC.
    pub(crate) fn new(critical: f64, len: usize) -> Self {
        Self { change: critical, slope: (len as f64).ln() }
    }
}

impl Trend {
    /// The fit with given segments, and whether each is sloped. Its changes have these gains.
    pub(crate) fn given(
        track: Track<'_>,
        segments: Vec<(Range<usize>, bool)>,
        gains: Vec<f64>,
        autocorrelation: f64,
    ) -> Self {
        let gls = Gls::new(track, autocorrelation);
        let fit = |(rows, is_sloped): (Range<usize>, bool)| Piece {
            curve: Curve { line: gls.stretch(rows.clone()), is_sloped },
            rows,
        };
        let pieces: Vec<Piece> = segments.into_iter().map(fit).collect();
        let sums = pieces.iter().map(|piece| Sums::of(&track, &piece.curve, piece.rows.clone()));
        let noise = sums.fold(Sums::default(), |all, sums| all.plus(1.0, &sums)).fit(&track);
        Self { pieces, gains, noise, autocorrelation }
    }

    /// The piece that holds a row.
    pub(crate) fn piece_at(&self, row: usize) -> &Piece {
        &self.pieces
            [self.pieces.partition_point(|piece| piece.rows.end <= row).min(self.pieces.len() - 1)]
    }

    pub(crate) fn innovations(&self, track: &Track<'_>) -> Vec<f64> {
        let mut innovations = Vec::with_capacity(track.len());
        self.pieces.iter().for_each(|piece| {
            innovations.extend(self.noise.innovations(track, &piece.curve, piece.rows.clone()))
        });
        innovations
    }
}
