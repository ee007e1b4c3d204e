//! How well each place fits a change.

use std::ops::RangeInclusive;

/// A place this much worse in deviance than the best is ruled out, and counts as no worse than that.
const RULED_OUT: f64 = 30.0;
/// Siegmund's bound for 95%: −2·ln(1 − √0.95).
const WITHIN_95: f64 = 7.352;

/// The profile likelihood of a change's place: the deviance at each, less the lowest.
#[derive(Debug, Clone)]
pub(super) struct Location {
    first: usize,
    losses: Vec<f64>,
    pub(super) best: usize,
}

impl Location {
    /// Known to the row.
    pub(super) fn exactly(place: usize) -> Self {
        Self { first: place, losses: vec![0.0], best: place }
    }

    /// From the loss of moving the change past each row from `first` on.
    pub(super) fn from_steps(first: usize, steps: impl Iterator<Item = f64>) -> Self {
        let sums = steps.scan(0.0, |sum, step| {
            *sum += step;
            Some(*sum)
        });
        Self::new(first, &[0.0].into_iter().chain(sums).collect::<Vec<_>>())
    }

    /// The same among all the rows of a series, of which this counted those at `indices`. A change after rows
    /// that were left out may have come at any of them.
    pub(super) fn among(&self, indices: &[usize]) -> Self {
        let mut losses = Vec::with_capacity(self.losses.len());
        for (place, &loss) in self.places().zip(&self.losses) {
            losses.extend(std::iter::repeat_n(loss, indices[place] - indices[place - 1]));
        }
        Self { first: indices[self.first - 1] + 1, losses, best: indices[self.best] }
    }

    /// The same in rows, if this counted blocks of them.
    pub(super) fn in_blocks_of(&self, size: usize) -> Self {
        let losses = self.losses.iter().flat_map(|&loss| std::iter::repeat_n(loss, size)).collect();
        Self { first: self.first * size - size / 2, losses, best: self.best * size }
    }

    /// As sure of each of some places as of any other, and best at the first.
    pub(super) fn any_of(places: RangeInclusive<usize>) -> Self {
        Self { first: *places.start(), best: *places.start(), losses: vec![0.0; places.count()] }
    }

    /// With the middle of its places as the best.
    pub(super) fn centred(self) -> Self {
        Self { best: self.first + self.losses.len() / 2, ..self }
    }

    /// From the deviance at each place from `first` on, of which there is at least one.
    pub(super) fn new(first: usize, deviances: &[f64]) -> Self {
        let lowest = deviances.iter().copied().fold(f64::INFINITY, f64::min);
        let from = deviances.iter().position(|deviance| deviance - lowest < RULED_OUT).unwrap_or(0);
        let to = deviances.iter().rposition(|deviance| deviance - lowest < RULED_OUT).unwrap_or(0);
        let losses: Vec<f64> = deviances[from..=to]
            .iter()
            .map(|deviance| (deviance - lowest).min(RULED_OUT))
            .collect();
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
    pub(super) fn blend(&self, weight: f64, other: &Self, other_weight: f64) -> Self {
        let (first, last) =
            (self.first.min(other.first), *self.places().end().max(other.places().end()));
        Self::new(
            first,
            &(first..=last)
                .map(|place| weight * self.loss(place) + other_weight * other.loss(place))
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
