//! How well the windows' neighbours predict each split.
//!
//! At the split h, window i votes "later" if the median Mᵢ of its neighbours is at least h, or if it straddles the split, with
//! h − w ≤ i < h. So a vote flips at most three times as h grows, and running sums of the flips give the whole profile.

use std::ops::Range;

use cpd_stats::split::first_highest;

/// A split has at least so many windows' lengths on each side.
pub(super) const MARGIN: usize = 5;

pub(super) struct Votes {
    /// By split: how many of the windows before it vote "later", and how many of the others.
    later: Vec<[i32; 2]>,
    windows: usize,
    window: usize,
}

impl Votes {
    pub(super) fn new(medians: impl ExactSizeIterator<Item = usize>, window: usize) -> Self {
        let windows = medians.len();
        let mut later = vec![[0; 2]; windows + window + 1];
        let mut count = |side: usize, splits: Range<usize>| {
            later[splits.start][side] += 1;
            later[splits.end][side] -= 1;
        };
        for (start, median) in medians.enumerate() {
            count(1, 0..start.min(median) + 1);
            count(0, start + 1..median.max(start + window) + 1);
        }
        for split in 1..later.len() {
            later[split] = [0, 1].map(|side| later[split - 1][side] + later[split][side]);
        }
        Self { later, windows, window }
    }

    /// The mean of two precisions: of the "later" votes and of the others. `None` if all vote alike.
    pub(super) fn score(&self, split: usize) -> Option<f64> {
        let [wrong, right] = self.later[split].map(f64::from);
        let (later, earlier) = (wrong + right, self.windows as f64 - wrong - right);
        (later > 0.0 && earlier > 0.0)
            .then(|| (right / later + (split as f64 - wrong) / earlier) / 2.0)
    }

    /// The split with the highest score, and that score.
    pub(super) fn best(&self) -> Option<(usize, f64)> {
        let margin = MARGIN * self.window;
        let splits = margin..=self.windows + self.window - 1 - margin;
        let (step, score) = first_highest(splits.map(|split| self.score(split).unwrap_or(-1.0)))?;
        (score >= 0.0).then_some((margin + step, score))
    }

    /// The rank-sum statistic of the votes on the two sides.
    pub(super) fn z(&self, split: usize) -> f64 {
        let [wrong, right] = self.later[split].map(f64::from);
        let (before, after) = (split as f64, (self.windows - split) as f64);
        (right / after - wrong / before).abs()
            * (3.0 * before * after / (self.windows + 1) as f64).sqrt()
    }
}
