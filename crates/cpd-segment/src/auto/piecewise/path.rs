//! Candidate segmentations, from many changes to none, as the penalty of a change rises.
//!
//! Small blocks are merged from the bottom up. At each penalty, the edges are then moved, paired off and added to,
//! wherever that lowers the error plus the penalties.

use std::collections::HashMap;
use std::ops::Range;

use super::gls::{Gls, cost};
use crate::line::Line;

pub(crate) struct Path<'a> {
    gls: &'a Gls<'a>,
    /// A slope's penalty as a share of a change's.
    slope_share: f64,
    /// From 0 to the length.
    pub(crate) edges: Vec<usize>,
    /// By stretch: the penalty at which it was last searched, and the error of its best split.
    searched: HashMap<Range<usize>, (f64, f64)>,
}

/// A segment while edges are being dropped.
#[derive(Clone, Copy)]
struct Block {
    start: usize,
    /// Its rows after the first.
    rest: Line,
    error: f64,
    /// Of the edge at its end, until either side grows.
    saving: Option<f64>,
}

impl Block {
    #[inline(always)]
    fn new(gls: &Gls<'_>, start: usize, rest: Line, slope_penalty: f64) -> Self {
        Self { start, rest, error: cost(rest.and(gls.first(start)), slope_penalty), saving: None }
    }

    #[inline(always)]
    fn joined(&self, next: &Self, gls: &Gls<'_>, slope_penalty: f64) -> Self {
        let rest = self.rest.and(gls.later(next.start).and(next.rest));
        Self::new(gls, self.start, rest, slope_penalty)
    }
}

impl<'a> Path<'a> {
    /// Starts from the smallest blocks, merged at penalties that rise to this one.
    pub(crate) fn new(gls: &'a Gls<'a>, slope_share: f64, penalty: f64) -> Self {
        let (len, size) = (gls.track.len(), gls.track.min_size);
        let edges = (0..len / size).map(|block| block * size).chain([len]).collect();
        let mut path = Self::from_edges(gls, slope_share, edges);
        path.merge(&[penalty / 8.0, penalty / 4.0, penalty / 2.0, penalty]);
        path
    }

    pub(crate) fn from_edges(gls: &'a Gls<'a>, slope_share: f64, edges: Vec<usize>) -> Self {
        Self { gls, slope_share, edges, searched: HashMap::new() }
    }

    /// At each penalty in turn, drops the edges that save less. Gives the least saving of those left.
    pub(crate) fn merge(&mut self, penalties: &[f64]) -> f64 {
        let (gls, slope_penalty) = (self.gls, self.slope_share * penalties[penalties.len() - 1]);
        let whole = |pair: &[usize]| {
            Block::new(gls, pair[0], gls.inside(pair[0] + 1..pair[1]), slope_penalty)
        };
        let (mut blocks, mut savings): (Vec<Block>, _) =
            (self.edges.windows(2).map(whole).collect(), Vec::new());
        for &penalty in penalties {
            loop {
                savings.clear();
                for at in 1..blocks.len() {
                    let (left, right) = (&blocks[at - 1], &blocks[at]);
                    let fresh =
                        || left.joined(right, gls, slope_penalty).error - left.error - right.error;
                    let saving = left.saving.unwrap_or_else(fresh);
                    blocks[at - 1].saving = Some(saving);
                    savings.push(saving.max(penalty / 8.0));
                }
                // The weaker of two neighbouring edges goes first, unless they are near enough to be equals.
                let goes = |edge: usize| {
                    savings.get(edge).is_some_and(|&saving| {
                        saving < penalty
                            && savings.get(edge + 1).is_none_or(|&next| saving <= 1.25 * next)
                    })
                };
                let (mut from, mut kept) = (0, 0_usize);
                while from < blocks.len() {
                    if goes(from) {
                        blocks[kept] = blocks[from].joined(&blocks[from + 1], gls, slope_penalty);
                        blocks[kept.saturating_sub(1)].saving = None;
                        from += 1;
                    } else if kept < from {
                        blocks[kept] = blocks[from];
                    }
                    (from, kept) = (from + 1, kept + 1);
                }
                if kept == blocks.len() {
                    break;
                }
                blocks.truncate(kept);
            }
        }
        self.edges = blocks.iter().map(|block| block.start).chain([gls.track.len()]).collect();
        savings.into_iter().fold(f64::INFINITY, f64::min)
    }

    fn error(&self, edges: &[usize], penalty: f64) -> f64 {
        edges
            .windows(2)
            .map(|pair| cost(self.gls.stretch(pair[0]..pair[1]), self.slope_share * penalty))
            .sum()
    }

    /// The best place to split these rows, if that brings their error below `limit`.
    fn split_below(&mut self, rows: Range<usize>, penalty: f64, limit: f64) -> Option<usize> {
        // No error falls as the penalty rises.
        let is_hopeless =
            |&(then, least): &(f64, f64)| then <= penalty && least >= limit * (1.0 - 1e-12);
        if self.searched.get(&rows).is_some_and(is_hopeless) {
            return None;
        }
        let slope_penalty = self.slope_share * penalty;
        let (place, least) = self.gls.best_split(rows.clone(), |_, head, tail| {
            cost(head, slope_penalty) + cost(tail, slope_penalty)
        })?;
        self.searched.insert(rows, (penalty, least));
        (least < limit).then_some(place)
    }

    /// Moves each edge to the best place between its neighbours.
    pub(crate) fn settle(&mut self, penalty: f64) {
        (1..self.edges.len() - 1).for_each(|edge| self.settle_one(edge, penalty));
    }

    pub(crate) fn settle_one(&mut self, edge: usize, penalty: f64) {
        let now = self.error(&self.edges[edge - 1..=edge + 1], penalty);
        let rows = self.edges[edge - 1]..self.edges[edge + 1];
        if let Some(place) = self.split_below(rows, penalty, now) {
            self.edges[edge] = place;
        }
    }

    /// Splits each segment, if that is worth the penalty.
    fn split(&mut self, penalty: f64) {
        for edge in 1..self.edges.len() {
            let pair = [self.edges[edge - 1], self.edges[edge]];
            let place =
                self.split_below(pair[0]..pair[1], penalty, self.error(&pair, penalty) - penalty);
            self.edges.extend(place);
        }
        self.edges.sort_unstable();
    }

    /// Puts one edge for two, where the second is not worth the penalty. A step inside a block leaves two.
    fn pair_off(&mut self, penalty: f64) {
        for edge in std::mem::take(&mut self.edges) {
            if let [.., start, first, second] = self.edges[..] {
                let now = self.error(&[start, first, second, edge], penalty) + penalty;
                if let Some(place) = self.split_below(start..edge, penalty, now) {
                    self.edges.truncate(self.edges.len() - 2);
                    self.edges.push(place);
                }
            }
            self.edges.push(edge);
        }
    }

    /// Improves the segmentation at this penalty, and gives the least that an edge then saves.
    pub(crate) fn polish(&mut self, penalty: f64) -> f64 {
        self.settle(penalty);
        self.pair_off(penalty);
        self.split(penalty);
        self.settle(penalty);
        self.merge(&[penalty])
    }
}
