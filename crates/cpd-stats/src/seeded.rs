//! Seeded binary segmentation, after Kovács, Li, Bühlmann and Munk, for a gain that is quick at any split.
//!
//! Intervals of halving length overlap by half, so a short segment fills a good part of some interval. Each is
//! searched from coarse to fine.

use std::ops::Range;

use crate::split::Candidate;

/// An interval is first tried at about so many splits.
const GRID: usize = 8;

/// A search of `len` rows. `gain` is the evidence for a split of some rows.
#[derive(Debug, Clone, Copy)]
pub struct SeededSearch<G> {
    /// The number of rows.
    pub len: usize,
    /// The fewest rows in a segment, from 1.
    pub min_size: usize,
    /// The length of the shortest intervals.
    pub shortest: usize,
    /// The gain that a change must exceed.
    pub critical: f64,
    /// Of some rows, and the first row after the split.
    pub gain: G,
}

impl<G: Fn(Range<usize>, usize) -> f64> SeededSearch<G> {
    /// The changes in order, each with its gain between its neighbours.
    pub fn run(&self) -> Vec<Candidate> {
        let mut candidates = Vec::new();
        let mut width = self.len;
        loop {
            let starts =
                (0..self.len - width).step_by((width / 2).max(1)).chain([self.len - width]);
            candidates.extend(starts.filter_map(|start| self.best_split(start..start + width)));
            width /= 2;
            if width < self.shortest.max(2 * self.min_size) {
                break;
            }
        }
        candidates.retain(|candidate| candidate.gain > self.critical);
        candidates.sort_unstable_by(|a, b| b.cmp(a));
        let mut edges = std::collections::BTreeSet::from([0, self.len]);
        for Candidate { at, rows, .. } in candidates {
            if edges.range(rows.start + 1..rows.end).next().is_none() {
                edges.insert(at);
            }
        }
        self.prune(edges.into_iter().collect())
    }

    /// The best split. One that is far from the critical value is left at its coarse place.
    fn best_split(&self, rows: Range<usize>) -> Option<Candidate> {
        let mut low = rows.start + self.min_size;
        let mut high = rows.end.checked_sub(self.min_size).filter(|&high| high >= low)?;
        let mut best = Candidate { gain: f64::NEG_INFINITY, at: low, rows: rows.clone() };
        loop {
            let stride = (high - low).div_ceil(GRID).max(1);
            for at in (low..high).step_by(stride).chain([high]) {
                best = best.max(Candidate {
                    gain: (self.gain)(rows.clone(), at),
                    at,
                    rows: rows.clone(),
                });
            }
            if stride == 1 || best.gain < self.critical / 2.0 {
                return Some(best);
            }
            low = low.max(best.at.saturating_sub(stride));
            high = high.min(best.at + stride);
        }
    }

    /// Moves each edge to its best place between its neighbours, and drops those that then gain too little.
    fn prune(&self, mut edges: Vec<usize>) -> Vec<Candidate> {
        loop {
            for edge in 1..edges.len() - 1 {
                let rows = edges[edge - 1]..edges[edge + 1];
                let now = (self.gain)(rows.clone(), edges[edge]);
                if let Some(better) = self.best_split(rows).filter(|split| split.gain > now) {
                    edges[edge] = better.at;
                }
            }
            let judge = |edges: &[usize]| {
                let (rows, at) = (edges[0]..edges[2], edges[1]);
                Candidate { gain: (self.gain)(rows.clone(), at), at, rows }
            };
            let changes: Vec<Candidate> = edges.windows(3).map(judge).collect();
            let is_dropped = |index: usize| {
                let neighbours = &changes[index.saturating_sub(1)..changes.len().min(index + 2)];
                changes[index].gain <= self.critical
                    && neighbours.iter().min() == Some(&changes[index])
            };
            if !(0..changes.len()).any(is_dropped) {
                return changes;
            }
            let kept = (0..changes.len())
                .filter(|&index| !is_dropped(index))
                .map(|index| changes[index].at);
            edges = [0].into_iter().chain(kept).chain([self.len]).collect();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_segment_between_two_like_ones_is_found_exactly() {
        let value =
            |row: usize| f64::from((4001..4020).contains(&row)) * 3.0 + f64::from(row >= 7777);
        let mut sums = vec![0.0];
        (0..10_000).for_each(|row| sums.push(sums[row] + value(row)));
        let gain = |rows: Range<usize>, at: usize| {
            let fit = |a: usize, b: usize| (sums[b] - sums[a]).powi(2) / (b - a) as f64;
            fit(rows.start, at) + fit(at, rows.end) - fit(rows.start, rows.end)
        };
        let search = SeededSearch { len: 10_000, min_size: 5, shortest: 16, critical: 25.0, gain };
        assert!(search.run().iter().map(|change| change.at).eq([4001, 4020, 7777]));
    }
}
