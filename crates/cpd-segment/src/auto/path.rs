//! Candidate segmentations, from many changes to none, as the price of a change rises.
//!
//! Small blocks are merged from the bottom up. At each price, the edges are then moved, paired off and added to,
//! wherever that lowers the error plus the prices.

use std::collections::HashMap;
use std::ops::Range;

use super::whitened::{Whitened, cost};
use crate::line::Line;

pub(super) struct Path<'a> {
    whitened: &'a Whitened<'a>,
    /// A slope's price as a share of a change's.
    slope_share: f64,
    /// From 0 to the length.
    pub(super) edges: Vec<usize>,
    /// By stretch: the price at which it was last searched, and the error of its best split.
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
    fn new(whitened: &Whitened<'_>, start: usize, rest: Line, slope_price: f64) -> Self {
        Self {
            start,
            rest,
            error: cost(rest.and(whitened.first(start)), slope_price),
            saving: None,
        }
    }

    #[inline(always)]
    fn joined(&self, next: &Self, whitened: &Whitened<'_>, slope_price: f64) -> Self {
        let rest = self.rest.and(whitened.later(next.start).and(next.rest));
        Self::new(whitened, self.start, rest, slope_price)
    }
}

impl<'a> Path<'a> {
    /// Starts from the smallest blocks, merged at prices that rise to this one.
    pub(super) fn new(whitened: &'a Whitened<'a>, slope_share: f64, price: f64) -> Self {
        let (len, size) = (whitened.track.len(), whitened.track.min_size);
        let edges = (0..len / size).map(|block| block * size).chain([len]).collect();
        let mut path = Self::from_edges(whitened, slope_share, edges);
        path.merge(&[price / 8.0, price / 4.0, price / 2.0, price]);
        path
    }

    pub(super) fn from_edges(
        whitened: &'a Whitened<'a>,
        slope_share: f64,
        edges: Vec<usize>,
    ) -> Self {
        Self { whitened, slope_share, edges, searched: HashMap::new() }
    }

    /// At each price in turn, drops the edges that save less. Gives the least saving of those left.
    pub(super) fn merge(&mut self, prices: &[f64]) -> f64 {
        let (whitened, slope_price) = (self.whitened, self.slope_share * prices[prices.len() - 1]);
        let whole = |pair: &[usize]| {
            Block::new(whitened, pair[0], whitened.inside(pair[0] + 1..pair[1]), slope_price)
        };
        let (mut blocks, mut savings): (Vec<Block>, _) =
            (self.edges.windows(2).map(whole).collect(), Vec::new());
        for &price in prices {
            loop {
                savings.clear();
                for at in 1..blocks.len() {
                    let (left, right) = (&blocks[at - 1], &blocks[at]);
                    let fresh = || {
                        left.joined(right, whitened, slope_price).error - left.error - right.error
                    };
                    let saving = left.saving.unwrap_or_else(fresh);
                    blocks[at - 1].saving = Some(saving);
                    savings.push(saving.max(price / 8.0));
                }
                // The weaker of two neighbouring edges goes first, unless they are near enough to be equals.
                let goes = |edge: usize| {
                    savings.get(edge).is_some_and(|&own| {
                        own < price && savings.get(edge + 1).is_none_or(|&next| own <= 1.25 * next)
                    })
                };
                let (mut from, mut kept) = (0, 0_usize);
                while from < blocks.len() {
                    if goes(from) {
                        blocks[kept] =
                            blocks[from].joined(&blocks[from + 1], whitened, slope_price);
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
        self.edges = blocks.iter().map(|own| own.start).chain([whitened.track.len()]).collect();
        savings.into_iter().fold(f64::INFINITY, f64::min)
    }

    fn error(&self, edges: &[usize], price: f64) -> f64 {
        edges
            .windows(2)
            .map(|pair| cost(self.whitened.stretch(pair[0]..pair[1]), self.slope_share * price))
            .sum()
    }

    /// The best place to split these rows, if that brings their error below `bar`.
    fn split_below(&mut self, rows: Range<usize>, price: f64, bar: f64) -> Option<usize> {
        // No error falls as the price rises.
        let is_hopeless =
            |&(then, least): &(f64, f64)| then <= price && least >= bar * (1.0 - 1e-12);
        if self.searched.get(&rows).is_some_and(is_hopeless) {
            return None;
        }
        let slope_price = self.slope_share * price;
        let (place, least) = self.whitened.best_split(rows.clone(), |_, head, tail| {
            cost(head, slope_price) + cost(tail, slope_price)
        })?;
        self.searched.insert(rows, (price, least));
        (least < bar).then_some(place)
    }

    /// Moves each edge to the best place between its neighbours.
    pub(super) fn settle(&mut self, price: f64) {
        for edge in 1..self.edges.len() - 1 {
            let now = self.error(&self.edges[edge - 1..=edge + 1], price);
            let rows = self.edges[edge - 1]..self.edges[edge + 1];
            if let Some(place) = self.split_below(rows, price, now) {
                self.edges[edge] = place;
            }
        }
    }

    /// Splits each segment, if that is worth the price.
    fn split(&mut self, price: f64) {
        for edge in 1..self.edges.len() {
            let pair = [self.edges[edge - 1], self.edges[edge]];
            let place = self.split_below(pair[0]..pair[1], price, self.error(&pair, price) - price);
            self.edges.extend(place);
        }
        self.edges.sort_unstable();
    }

    /// Puts one edge for two, where the second is not worth the price. A step inside a block leaves two.
    fn pair_off(&mut self, price: f64) {
        for edge in std::mem::take(&mut self.edges) {
            if let [.., start, first, second] = self.edges[..] {
                let now = self.error(&[start, first, second, edge], price) + price;
                if let Some(place) = self.split_below(start..edge, price, now) {
                    self.edges.truncate(self.edges.len() - 2);
                    self.edges.push(place);
                }
            }
            self.edges.push(edge);
        }
    }

    /// Improves the segmentation at this price, and gives the least that an edge then saves.
    pub(super) fn polish(&mut self, price: f64) -> f64 {
        self.settle(price);
        self.pair_off(price);
        self.split(price);
        self.settle(price);
        self.merge(&[price])
    }
}
