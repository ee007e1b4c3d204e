//! The lowest total of any start, as a function of the last segment's level μ.

/// The parabola lowest + rows·(μ − mean)².
#[derive(Clone, Copy, Default)]
pub(super) struct Parabola {
    pub(super) rows: f64,
    pub(super) mean: f64,
    pub(super) lowest: f64,
}

impl Parabola {
    pub(super) fn of(value: f64) -> Self {
        Self { rows: 1.0, mean: value, lowest: 0.0 }
    }

    #[inline]
    pub(super) fn plus(self, other: Self) -> Self {
        let (rows, gap) = (self.rows + other.rows, other.mean - self.mean);
        let step = gap * (other.rows / rows);
        Self {
            rows,
            mean: self.mean + step,
            lowest: self.lowest + other.lowest + self.rows * step * gap,
        }
    }
}

/// A stretch of the envelope, from the end of the one before up to `end`.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub(super) curve: Parabola,
    pub(super) start: usize,
    end: f64,
}

#[derive(Default)]
pub(super) struct Envelope {
    pub(super) pieces: Vec<Piece>,
    spare: Vec<Piece>,
}

impl Envelope {
    /// Adds rows to every start.
    #[inline]
    pub(super) fn add(&mut self, rows: Parabola) {
        self.pieces.iter_mut().for_each(|piece| piece.curve = piece.curve.plus(rows));
    }

    /// Adds one row's loss min((μ − `value`)², `clip`²) to every start.
    pub(super) fn add_clipped(&mut self, value: f64, clip: f64) {
        let edges = [value - clip, value + clip, f64::INFINITY];
        let mut zone = 0;
        self.spare.clear();
        for piece in &self.pieces {
            loop {
                let curve = match zone {
                    1 => piece.curve.plus(Parabola::of(value)),
                    _ => Parabola { lowest: piece.curve.lowest + clip * clip, ..piece.curve },
                };
                self.spare.push(Piece { curve, end: piece.end.min(edges[zone]), ..*piece });
                if piece.end <= edges[zone] {
                    break;
                }
                zone += 1;
            }
        }
        std::mem::swap(&mut self.pieces, &mut self.spare);
    }

    /// The lowest total and its start; of equals, the earliest.
    pub(super) fn best(&self) -> (f64, usize) {
        let each = self.pieces.iter().map(|piece| (piece.curve.lowest, piece.start));
        each.fold((f64::INFINITY, 0), |best, next| if next < best { next } else { best })
    }

    /// The lowest total once these rows are added, and its start; of equals, the earliest.
    #[inline]
    pub(super) fn best_with(&self, rows: Parabola) -> (f64, usize) {
        let each = self.pieces.iter().map(|piece| (piece.curve.plus(rows).lowest, piece.start));
        each.fold((f64::INFINITY, 0), |best, next| if next < best { next } else { best })
    }

    /// Takes in a new start, whose total is `level` for every μ.
    #[inline]
    pub(super) fn cap(&mut self, level: f64, start: usize) {
        let flat =
            |end| Piece { curve: Parabola { lowest: level, ..Parabola::default() }, end, start };
        let capped = &mut self.spare;
        capped.clear();
        let (mut begin, mut covered) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
        for piece in &self.pieces {
            let Parabola { rows, mean, lowest } = piece.curve;
            let (mut low, mut high) = (std::mem::replace(&mut begin, piece.end), piece.end);
            // Only a clipped loss leaves a piece with no rows, and so flat.
            if rows == 0.0 && lowest > level {
                continue;
            }
            if rows * (low - mean).powi(2).max((high - mean).powi(2)) > level - lowest {
                let reach = ((level - lowest) / rows).sqrt();
                (low, high) = (low.max(mean - reach), high.min(mean + reach));
                // A piece may be a single number, when its reach is below the rounding of its mean.
                if level <= lowest || low > high {
                    continue;
                }
            }
            if low > covered {
                capped.push(flat(low));
            }
            capped.push(Piece { end: high, ..*piece });
            covered = high;
        }
        capped.push(flat(f64::INFINITY));
        std::mem::swap(&mut self.pieces, capped);
    }
}
