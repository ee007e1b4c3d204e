//! The cost `median`.

use std::ops::Range;

use cpd_core::{ChangeKind, Result, Settings};

use super::any::{AnyCost, Description, Prepared};
use super::properties::{Fit, Properties, Scaling};
use super::wavelet::Wavelet;
use crate::search::{Data, NO_ROWS, Problem, Summaries, extended};

/// Among so few rows, a scan finds the next rank sooner than the wavelet matrix does.
const FEW: usize = 96;

/// The absolute error about each column's median (the L1 cost): for changes of level in heavy-tailed noise.
#[derive(Debug, Clone, Copy, Default)]
pub struct Median;

impl AnyCost for Median {
    fn describe(&self, columns: usize, _: &Settings) -> Description {
        let properties = Properties {
            kinds: &[ChangeKind::Level],
            scaling: Scaling::Standardised,
            uses_time: false,
            fit: Fit::Median,
            penalty_factor: Some(2.0 * (columns + 2) as f64 / 3.0),
            ..Properties::default()
        };
        Description { name: "median", parameters: columns, least_size: 1, properties }
    }

    fn prepare<'a>(&'a self, data: Data<'a>, _: &mut Settings) -> Result<Box<dyn Prepared + 'a>> {
        let column = |column: usize| Wavelet::new(&data.column(column), false);
        let columns = Columns((0..data.columns).map(column).collect());
        Ok(Box::new(move |problem: &Problem<'_>| problem.solve(&columns)))
    }
}

struct Columns(Vec<Wavelet>);

/// A new value adds its distance from the medians to the cost. So no sum is ever subtracted, and a huge value in one segment
/// costs no other a digit.
#[derive(Clone)]
struct Middles {
    rows: Range<usize>,
    cost: f64,
    /// The ranks of each column's lower and upper median.
    ranks: Vec<[u32; 2]>,
}

impl Summaries for Columns {
    type Summary = Middles;

    fn empty(&self) -> Middles {
        Middles { rows: NO_ROWS, cost: 0.0, ranks: vec![[0, u32::MAX]; self.0.len()] }
    }

    #[inline]
    fn add(&self, summary: &mut Middles, row: usize) {
        summary.rows = extended(&summary.rows, row);
        let (rows, len) = (&summary.rows, summary.rows.len());
        for (column, middle) in self.0.iter().zip(&mut summary.ranks) {
            let rank = column.ranks[row];
            let nearest = rank.max(middle[0]).min(middle[1]);
            summary.cost += (column.sorted[rank as usize] - column.sorted[nearest as usize]).abs();
            *middle = if len % 2 == 1 {
                [nearest; 2]
            } else {
                let is_above = rank > nearest;
                let other = match len <= FEW {
                    true => next_rank(&column.ranks[rows.clone()], nearest, is_above),
                    false => column.select(rows.clone(), len / 2 - usize::from(!is_above)),
                };
                [nearest.min(other), nearest.max(other)]
            };
        }
    }

    #[inline]
    fn cost(&self, summary: &Middles) -> f64 {
        summary.cost
    }
}

/// The nearest of the ranks above `rank`, or below it. There is one.
#[inline]
fn next_rank(ranks: &[u32], rank: u32, is_above: bool) -> u32 {
    // Flipping the bits reverses the order, and the ranks on the wrong side wrap round to huge distances.
    let flip = if is_above { 0 } else { u32::MAX };
    let first = (rank ^ flip).wrapping_add(1);
    let distance =
        ranks.iter().fold(u32::MAX, |least, other| least.min((other ^ flip).wrapping_sub(first)));
    first.wrapping_add(distance) ^ flip
}
