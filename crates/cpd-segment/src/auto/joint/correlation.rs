//! Changes in the correlation of two columns.
//!
//! Fisher's transform of the correlation in a short block has the same noise at any correlation and any scale. So
//! it is searched like any other track, which also allows for a correlation that wanders.

use cpd_core::{ChangeKind, Result};

use super::innovations::Innovations;
use super::{Group, JointFinding};
use crate::auto::column::despike;
use crate::auto::finding::{Finding, Test};
use crate::auto::location::Location;
use crate::auto::piecewise::{Penalties, Piece, Track, Trend, jump_error};
use crate::auto::significance::Budget;

/// The rows in a block, unless that would give more than so many blocks.
const BLOCK: usize = 8;
const MAX_BLOCKS: usize = 2048;
const MIN_SIZE: usize = 4;
/// Closer correlations than this are all alike.
const CLOSEST: f64 = 0.995;
/// A correlation that moves by less than this, after Fisher's transform, has not changed to speak of.
const LEAST_CHANGE: f64 = 0.25;

pub(super) fn test(group: &Group<'_>) -> Result<Vec<JointFinding>> {
    let count = group.columns.len();
    let budget = group.budget.divided((count * (count - 1) / 2) as f64);
    // The longest lists of partners come first, which shares the work evenly.
    let with_later = |first: usize| {
        let pairs = group.columns[first + 1..]
            .iter()
            .map(|second| Pair::new(&group.columns[first], second));
        let each = pairs.map(|pair| pair.search(group, budget)).collect::<Result<Vec<_>>>()?;
        Ok(each.into_iter().flatten().collect::<Vec<_>>())
    };
    Ok(group.workers.map(count - 1, with_later)?.into_iter().flatten().collect())
}

/// Two columns, on the rows that both have.
struct Pair<'a> {
    columns: [usize; 2],
    values: [std::borrow::Cow<'a, [f32]>; 2],
    /// `None` if they have all the rows.
    indices: Option<Vec<usize>>,
}

impl<'a> Pair<'a> {
    fn new(first: &'a Innovations, second: &'a Innovations) -> Self {
        let has_gaps = !(first.is_present.is_empty() && second.is_present.is_empty());
        let shared = || {
            (0..first.values.len())
                .filter(|&row| first.has(row) && second.has(row))
                .collect::<Vec<_>>()
        };
        let indices = has_gaps.then(shared);
        let values = [first, second].map(|column| match &indices {
            Some(indices) => indices.iter().map(|&row| column.values[row]).collect(),
            None => column.values.as_slice().into(),
        });
        Self { columns: [first.column, second.column], values, indices }
    }

    /// Fisher's transform of the correlation about 0 of some rows.
    fn fisher(&self, rows: std::ops::Range<usize>) -> f64 {
        let [mut xx, mut xy, mut yy] = [[0.0_f32; BLOCK]; 3];
        for (xs, ys) in
            self.values[0][rows.clone()].chunks(BLOCK).zip(self.values[1][rows].chunks(BLOCK))
        {
            for (lane, (x, y)) in xs.iter().zip(ys).enumerate() {
                xx[lane] += x * x;
                xy[lane] += x * y;
                yy[lane] += y * y;
            }
        }
        let [xx, xy, yy] = [xx, xy, yy].map(|lanes| f64::from(lanes.iter().sum::<f32>()));
        (xy / (xx * yy).sqrt().max(1e-30)).clamp(-CLOSEST, CLOSEST).atanh()
    }

    fn search(&self, group: &Group<'_>, budget: Budget) -> Result<Vec<JointFinding>> {
        let len = self.values[0].len();
        let size = BLOCK.max(len.div_ceil(MAX_BLOCKS));
        let (count, min_size) = (len / size, MIN_SIZE.max(group.min_size.div_ceil(size)));
        if count < 2 * min_size {
            return Ok(Vec::new());
        }
        let values: Vec<f64> =
            (0..count).map(|block| self.fisher(block * size..(block + 1) * size)).collect();
        let significance = budget.among(count);
        let variance = 1.0 / (size as f64 - 1.5);
        if highest_contrast(&values) < 0.5 * significance.critical * variance {
            return Ok(Vec::new());
        }
        let times: Vec<f64> = (0..count).map(|block| block as f64).collect();
        let weights = vec![1.0; count];
        let values = despike(&values, &weights, min_size, 0.0).values;
        let track = Track {
            times: &times,
            values: &values,
            weights: &weights,
            nugget: 0.1 * variance,
            min_size,
        };
        let penalties = Penalties { change: significance.critical, slope: significance.critical };
        let trend = Trend::fit(track, penalties, &|| group.workers.tick())?;

        let describe = |(sides, &gain): (&[Piece], &f64)| {
            let (left, right) = (&sides[0], &sides[1]);
            let time = right.rows.start as f64 - 0.5;
            let is_jump = jump_error(&left.curve, &right.curve, time)
                > significance.critical * trend.noise.variance / 2.0;
            let rows = [left, right].map(|piece| piece.rows.start * size..piece.rows.end * size);
            let is_large = (right.curve.at(time) - left.curve.at(time)).abs() > LEAST_CHANGE;
            (is_jump && is_large).then(|| {
                let location = self.locate(rows, group.min_size);
                let location = self
                    .indices
                    .as_ref()
                    .map_or_else(|| location.clone(), |indices| location.among(indices));
                let (kinds, p_value) = (vec![ChangeKind::Correlation], significance.p_value(gain));
                let finding =
                    Finding { test: Test::Correlation, kinds, gain, p_value, location, end: None };
                JointFinding { columns: self.columns.to_vec(), finding }
            })
        };
        Ok(trend.pieces.windows(2).zip(&trend.gains).filter_map(describe).collect())
    }

    /// By the likelihood of a bivariate Student's t on each side, so that an outlier does not draw the change.
    fn locate(&self, sides: [std::ops::Range<usize>; 2], min_size: usize) -> Location {
        const FREEDOM: f64 = 8.0;
        let point = |row: usize| (f64::from(self.values[0][row]), f64::from(self.values[1][row]));
        let deviance = |rows: std::ops::Range<usize>| {
            let scale = |of: fn((f64, f64)) -> f64| {
                (rows.clone().map(|row| of(point(row)).powi(2)).sum::<f64>() / rows.len() as f64)
                    .sqrt()
                    .max(1e-3)
            };
            let (x_scale, y_scale, correlation) =
                (scale(|point| point.0), scale(|point| point.1), self.fisher(rows.clone()).tanh());
            let rest = 1.0 - correlation * correlation;
            move |row: usize| {
                let (x, y) = (point(row).0 / x_scale, point(row).1 / y_scale);
                let distance = (x * x - 2.0 * correlation * x * y + y * y) / rest;
                (rest * (x_scale * y_scale).powi(2)).ln()
                    + (FREEDOM + 2.0) * (distance / FREEDOM).ln_1p()
            }
        };
        let at = sides[1].start;
        let reach = |side: usize| {
            sides[side].len().saturating_sub(min_size).min(sides[side].len() / 2).min(20_000)
        };
        let rows = at - reach(0)..at + reach(1);
        let [before, after] = sides.map(deviance);
        Location::from_steps(rows.start, rows.map(|row| before(row) - after(row)))
    }
}

/// The most that one run of values gains by a mean of its own, among runs of halving length. It rules out most
/// pairs for far less than a search costs.
fn highest_contrast(values: &[f64]) -> f64 {
    let (len, mean) = (values.len(), values.iter().sum::<f64>() / values.len() as f64);
    let mut sums = vec![0.0];
    values.iter().for_each(|value| sums.push(sums[sums.len() - 1] + value - mean));
    let gain = |start: usize, width: usize| {
        (sums[start + width] - sums[start]).powi(2) * len as f64 / (width * (len - width)) as f64
    };
    let widths = (2..).map(|power| 1 << power).take_while(|&width| width < len);
    let inside = widths
        .flat_map(|width| (0..len - width).step_by(width / 4).map(move |start| gain(start, width)));
    (1..len).map(|width| gain(0, width)).chain(inside).fold(0.0, f64::max)
}
