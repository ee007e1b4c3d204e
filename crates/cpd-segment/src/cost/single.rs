//! The squared error of one column, with a summary that fits in registers.

use crate::search::{Data, Summaries};

/// About the mean, or if `SLOPED` about a straight line in time.
pub(super) struct SingleColumn<'a, const SLOPED: bool>(pub(super) Data<'a>);

#[derive(Clone, Copy, Default)]
pub(super) struct ShiftedSums {
    first_time: f64,
    first_value: f64,
    /// Of 1, t, v, t², t·v and v², about the first row added.
    sums: [f64; 6],
}

impl<const SLOPED: bool> Summaries for SingleColumn<'_, SLOPED> {
    type Summary = ShiftedSums;

    #[inline(always)]
    fn empty(&self) -> ShiftedSums {
        ShiftedSums::default()
    }

    #[inline(always)]
    fn add(&self, summary: &mut ShiftedSums, row: usize) {
        let time = if SLOPED { self.0.times[row] } else { 0.0 };
        let value = self.0.values[row];
        if summary.sums[0] == 0.0 {
            summary.first_time = time;
            summary.first_value = value;
        }
        let t = if SLOPED { time - summary.first_time } else { 0.0 };
        let v = value - summary.first_value;
        let terms = [1.0, t, v, t * t, t * v, v * v];
        summary.sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
    }

    #[inline(always)]
    fn cost(&self, summary: &ShiftedSums) -> f64 {
        let [rows, t, v, tt, tv, vv] = summary.sums;
        let share = rows.recip();
        let (tt, tv, vv) = (tt - t * (t * share), tv - t * (v * share), vv - v * (v * share));
        if tt > 1e-100 { vv - tv / tt * tv } else { vv }
    }
}
