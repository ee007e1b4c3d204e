//! Candidate segmentations, from many changes to none, as the price of a change rises.
//!
//! Small blocks are merged from the bottom up. At each price, the edges are then moved, paired off and added to,
//! wherever that lowers the error plus the prices.

use super::whitened::{Whitened, cost};
use crate::line::Line;

pub(super) struct Path<'a> {
    whitened: &'a Whitened<'a>,
    /// A slope's price as a share of a change's.
    slope_share: f64,
    /// From 0 to the length.
    pub(super) edges: Vec<usize>,
}

impl<'a> Path<'a> {
    /// Starts from the smallest blocks, merged at prices that rise to this one.
    pub(super) fn new(whitened: &'a Whitened<'a>, slope_share: f64, price: f64) -> Self {
        let (len, size) = (whitened.track.len(), whitened.track.min_size);
        let edges = (0..len / size).map(|block| block * size).chain([len]).collect();
        let mut path = Self { whitened, slope_share, edges };
        path.merge(&[price / 8.0, price / 4.0, price / 2.0, price]);
        path
    }

    pub(super) fn from_edges(
        whitened: &'a Whitened<'a>,
        slope_share: f64,
        edges: Vec<usize>,
    ) -> Self {
        Self { whitened, slope_share, edges }
    }

    /// At each price in turn, drops the edges that save less. Gives the least saving of those left.
    pub(super) fn merge(&mut self, prices: &[f64]) -> f64 {
        let (whitened, len) = (self.whitened, self.whitened.track.len());
        // Each segment's start, and its rows after the first.
        let mut segments: Vec<(usize, Line)> = self
            .edges
            .windows(2)
            .map(|pair| (pair[0], whitened.inside(pair[0] + 1..pair[1])))
            .collect();
        let (mut savings, slope_price) = (Vec::new(), self.slope_share * prices[prices.len() - 1]);
        let joined = |left: &(usize, Line), right: &(usize, Line)| {
            (left.0, left.1.and(whitened.later(right.0).and(right.1)))
        };
        let error =
            |&(start, rest): &(usize, Line)| cost(rest.and(whitened.first(start)), slope_price);
        for &price in prices {
            loop {
                savings.clear();
                let mut left = error(&segments[0]);
                savings.extend(segments.windows(2).map(|pair| {
                    let right = error(&pair[1]);
                    (error(&joined(&pair[0], &pair[1]))
                        - std::mem::replace(&mut left, right)
                        - right)
                        .max(price / 8.0)
                }));
                // The weaker of two neighbouring edges goes first, unless they are near enough to be equals.
                let goes = |edge: usize| {
                    savings.get(edge).is_some_and(|&own| {
                        own < price && savings.get(edge + 1).is_none_or(|&next| own <= 1.25 * next)
                    })
                };
                let (mut from, mut kept) = (0, 0);
                while from < segments.len() {
                    segments[kept] = if goes(from) {
                        joined(&segments[from], &segments[from + 1])
                    } else {
                        segments[from]
                    };
                    (from, kept) = (from + 1 + usize::from(goes(from)), kept + 1);
                }
                if kept == segments.len() {
                    break;
                }
                segments.truncate(kept);
            }
        }
        self.edges = segments.iter().map(|segment| segment.0).chain([len]).collect();
        savings.into_iter().fold(f64::INFINITY, f64::min)
    }

    fn error(&self, edges: &[usize], price: f64) -> f64 {
        edges
            .windows(2)
            .map(|pair| cost(self.whitened.stretch(pair[0]..pair[1]), self.slope_share * price))
            .sum()
    }

    fn best_split(&self, start: usize, end: usize, price: f64) -> Option<(usize, f64)> {
        let slope_price = self.slope_share * price;
        self.whitened.best_split(start..end, |_, head, tail| {
            cost(head, slope_price) + cost(tail, slope_price)
        })
    }

    /// Moves each edge to the best place between its neighbours.
    pub(super) fn settle(&mut self, price: f64) {
        for edge in 1..self.edges.len() - 1 {
            let now = self.error(&self.edges[edge - 1..=edge + 1], price);
            let best = self.best_split(self.edges[edge - 1], self.edges[edge + 1], price);
            if let Some((place, _)) = best.filter(|best| best.1 < now) {
                self.edges[edge] = place;
            }
        }
    }

    /// Splits each segment, if that is worth the price.
    fn split(&mut self, price: f64) {
        let worth = |pair: &[usize]| {
            let best = self.best_split(pair[0], pair[1], price);
            best.filter(|best| best.1 + price < self.error(pair, price)).map(|best| best.0)
        };
        self.edges.extend(self.edges.windows(2).filter_map(worth).collect::<Vec<_>>());
        self.edges.sort_unstable();
    }

    /// Puts one edge for two, where the second is not worth the price. A step inside a block leaves two.
    fn pair_off(&mut self, price: f64) {
        let mut kept: Vec<usize> = Vec::new();
        for &edge in &self.edges {
            if let [.., start, first, second] = kept[..] {
                let now = self.error(&[start, first, second, edge], price) + price;
                if let Some((place, _)) =
                    self.best_split(start, edge, price).filter(|best| best.1 < now)
                {
                    kept.truncate(kept.len() - 2);
                    kept.push(place);
                }
            }
            kept.push(edge);
        }
        self.edges = kept;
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
