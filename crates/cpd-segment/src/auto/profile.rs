//! How well each place fits a change.

use std::ops::RangeInclusive;

/// A place this much worse in deviance than the best is ruled out, and counts as no worse than that.
const RULED_OUT: f64 = 30.0;
/// Siegmund's bound for 95%: −2·ln(1 − √0.95).
const WITHIN_95: f64 = 7.352;

/// The deviance at each place, less the lowest.
#[derive(Debug, Clone)]
pub(super) struct Profile {
    first: usize,
    losses: Vec<f64>,
    pub(super) best: usize,
}

impl Profile {
    /// From the deviance at each place from `first` on, of which there is at least one.
    pub(super) fn new(first: usize, deviances: &[f64]) -> Self {
        let lowest = deviances.iter().copied().fold(f64::INFINITY, f64::min);
        let from = deviances.iter().position(|own| own - lowest < RULED_OUT).unwrap_or(0);
        let to = deviances.iter().rposition(|own| own - lowest < RULED_OUT).unwrap_or(0);
        let losses: Vec<f64> =
            deviances[from..=to].iter().map(|own| (own - lowest).min(RULED_OUT)).collect();
        // The median of the likelihood errs less than its peak. Of two equal places, it takes the first.
        let chances = losses.iter().map(|loss| (-loss / 2.0).exp());
        let (half, mut below) = (0.499 * chances.clone().sum::<f64>(), 0.0);
        let middle = chances.take_while(|chance| {
            below += chance;
            below < half
        });
        Self { first: first + from, best: first + from + middle.count(), losses }
    }

    pub(super) fn loss(&self, place: usize) -> f64 {
        place
            .checked_sub(self.first)
            .and_then(|at| self.losses.get(at))
            .copied()
            .unwrap_or(RULED_OUT)
    }

    pub(super) fn places(&self) -> RangeInclusive<usize> {
        self.first..=self.first + self.losses.len() - 1
    }

    /// The weighted sum of two.
    pub(super) fn blend(&self, own: f64, other: &Self, theirs: f64) -> Self {
        let (first, last) =
            (self.first.min(other.first), *self.places().end().max(other.places().end()));
        Self::new(
            first,
            &(first..=last)
                .map(|place| own * self.loss(place) + theirs * other.loss(place))
                .collect::<Vec<_>>(),
        )
    }

    /// From the first to the last place that fits nearly as well as the best.
    pub(super) fn interval(&self) -> RangeInclusive<usize> {
        let mut near =
            self.places().filter(|&place| self.loss(place) <= WITHIN_95 || place == self.best);
        let first = near.next().unwrap_or(self.best);
        first..=near.next_back().unwrap_or(first)
    }
}
