//! A step that is too faint in any one column, but is in many.
//!
//! The statistic is the sum of the columns' squared two-sample statistics. Noise that many columns share is first
//! shrunk to the size of the rest, and the correlation that is left sets the degrees of freedom, by Satterthwaite's
//! rule.

use std::ops::Range;

use cpd_core::{ChangeKind, Result};
use cpd_stats::seeded::SeededSearch;
use cpd_stats::split::segments;

use super::innovations::Innovations;
use super::{Group, JointFinding};
use crate::auto::finding::{Finding, Test};
use crate::auto::location::Location;
use crate::auto::significance::as_one_degree;

/// A column with a higher AR coefficient wanders too much to vouch for a faint step.
const MAX_AUTOCORRELATION: f64 = 0.75;
/// The correlations are taken from about so many rows.
const SAMPLE: usize = 2048;
const MAX_FACTORS: usize = 4;
/// The number of short blocks, whose means show how much the noise lingers.
const BLOCKS: usize = 32;
/// The two sides of a step differ this many times more than the halves of each. Those of a trend differ 8 times more.
const SHARP: f64 = 12.0;
/// A column is named if its own statistic is above this.
const INVOLVED: f64 = 2.0;

/// A column's running sums.
struct Sums<'a> {
    column: &'a Innovations,
    values: Vec<f64>,
    /// Empty if it has every row.
    counts: Vec<u32>,
}

impl<'a> Sums<'a> {
    fn new(column: &'a Innovations) -> Self {
        let (mut values, mut counts) = (vec![0.0], Vec::new());
        column
            .values
            .iter()
            .for_each(|&value| values.push(values[values.len() - 1] + f64::from(value)));
        if !column.is_present.is_empty() {
            counts.push(0);
            column.is_present.iter().for_each(|&is_present| {
                counts.push(counts[counts.len() - 1] + u32::from(is_present))
            });
        }
        Self { column, values, counts }
    }

    fn count(&self, rows: &Range<usize>) -> f64 {
        if self.counts.is_empty() {
            rows.len() as f64
        } else {
            f64::from(self.counts[rows.end] - self.counts[rows.start])
        }
    }

    /// The difference of two means, over its standard error.
    fn contrast(&self, before: Range<usize>, after: Range<usize>) -> f64 {
        let (left, right) = (self.count(&before), self.count(&after));
        let sum = |rows: Range<usize>| self.values[rows.end] - self.values[rows.start];
        match left.min(right) {
            0.0 => 0.0,
            _ => (sum(after) / right - sum(before) / left) * (left * right / (left + right)).sqrt(),
        }
    }
}

/// The columns' common noise.
struct Factors {
    /// Unit vectors, each with the share of a squared length along it that is taken off.
    directions: Vec<(Vec<f64>, f64)>,
    /// What is left is this times a chi-square with this freedom.
    scale: f64,
    freedom: f64,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Factors {
    fn of(columns: &[Sums<'_>]) -> Self {
        let (size, len) = (columns.len(), columns[0].column.values.len());
        // First differences are blind to the steps that are sought.
        let rows: Vec<usize> = (1..len).step_by(len.div_ceil(SAMPLE)).collect();
        let differences = |sums: &Sums<'_>| {
            let values = &sums.column.values;
            let differences: Vec<f64> =
                rows.iter().map(|&row| f64::from(values[row] - values[row - 1])).collect();
            let length = dot(&differences, &differences).sqrt().max(1e-30);
            differences.iter().map(|difference| difference / length).collect::<Vec<_>>()
        };
        let samples: Vec<Vec<f64>> = columns.iter().map(differences).collect();
        let mut matrix = vec![0.0; size * size];
        for (a, b) in (0..size).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            matrix[a * size + b] = dot(&samples[a], &samples[b]);
            matrix[b * size + a] = matrix[a * size + b];
        }
        let independent = rows.len() as f64 / 1.5;
        let trace = |matrix: &[f64]| matrix.iter().step_by(size + 1).sum::<f64>();
        let mut directions = Vec::new();
        while directions.len() < MAX_FACTORS.min(size - 1) {
            let (direction, variance) = leading_eigenvector(&matrix, size);
            let rest = ((trace(&matrix) - variance) / (size - 1) as f64).max(0.05);
            // Marchenko and Pastur's edge is as far as sampling error takes an eigenvalue.
            if variance < 1.5 * rest * (1.0 + (size as f64 / independent).sqrt()).powi(2) {
                break;
            }
            for (at, entry) in matrix.iter_mut().enumerate() {
                *entry -= (variance - rest) * direction[at / size] * direction[at % size];
            }
            directions.push((direction, 1.0 - rest / variance));
        }
        let total = trace(&matrix).max(1e-9);
        let squares =
            (dot(&matrix, &matrix) - total * total / independent).max(total * total / size as f64);
        Self { directions, scale: squares / total, freedom: total * total / squares }
    }

    /// A chi-square, from the columns' contrasts.
    fn statistic(&self, contrasts: &[f64]) -> f64 {
        let common: f64 = self
            .directions
            .iter()
            .map(|(direction, share)| share * dot(direction, contrasts).powi(2))
            .sum();
        (dot(contrasts, contrasts) - common) / self.scale
    }
}

/// By power iteration, with its eigenvalue.
fn leading_eigenvector(matrix: &[f64], size: usize) -> (Vec<f64>, f64) {
    let mut vector: Vec<f64> = (1..=size).map(|index| (index as f64).sin() + 0.5).collect();
    let mut value = 0.0;
    for _ in 0..30 {
        vector = matrix.chunks_exact(size).map(|row| dot(row, &vector)).collect();
        value = dot(&vector, &vector).sqrt().max(1e-30);
        vector.iter_mut().for_each(|entry| *entry /= value);
    }
    (vector, value)
}

pub(super) fn test(group: &Group<'_>) -> Result<Vec<JointFinding>> {
    let steady: Vec<_> = group
        .columns
        .iter()
        .filter(|column| column.autocorrelation < MAX_AUTOCORRELATION)
        .collect();
    if steady.len() < 2 {
        return Ok(Vec::new());
    }
    let columns = group.workers.map(steady.len(), |column| Ok(Sums::new(steady[column])))?;
    let (len, factors) = (steady[0].values.len(), Factors::of(&columns));
    let contrasts = |before: Range<usize>, after: Range<usize>| -> Vec<f64> {
        columns.iter().map(|sums| sums.contrast(before.clone(), after.clone())).collect()
    };
    let statistic =
        |rows: Range<usize>, at: usize| factors.statistic(&contrasts(rows.start..at, at..rows.end));
    let significance = group.budget.among(len);
    let min_size = group.min_size.max(len / 100).max(10);
    // What an AR(1) model leaves of the autocorrelation shows between short blocks, few of which hold a step.
    let block = (len / BLOCKS).max(2);
    let mut of_blocks: Vec<f64> = (block..=len - block)
        .step_by(block)
        .map(|at| statistic(at - block..at + block, at))
        .collect();
    of_blocks.sort_by(f64::total_cmp);
    of_blocks.truncate(of_blocks.len() - of_blocks.len() / 16);
    let dispersion =
        (of_blocks.iter().sum::<f64>() / of_blocks.len() as f64 / factors.freedom).max(1.0);
    let gain = |rows: Range<usize>, at: usize| {
        as_one_degree(statistic(rows, at) / dispersion, factors.freedom)
    };
    let mut changes =
        SeededSearch { len, min_size, shortest: len / 16, critical: significance.critical, gain }
            .run();

    // Slow noise and faint trends make the halves of a segment differ too. A step must stand out from them.
    let change_points: Vec<usize> = changes.iter().map(|change| change.at).collect();
    let halves = |rows: Range<usize>| {
        (rows.len() >= 4 * block).then(|| statistic(rows.clone(), rows.start.midpoint(rows.end)))
    };
    let within: Vec<f64> = segments(&change_points, len).into_iter().filter_map(halves).collect();
    let count = within.len().max(1) as f64;
    let excess = within.iter().sum::<f64>() / count / dispersion - factors.freedom;
    if excess > 2.0 * (2.0 * factors.freedom / count).sqrt() {
        changes.retain(|change| {
            statistic(change.rows.clone(), change.at) / dispersion - factors.freedom
                > SHARP * excess
        });
    }

    let describe = |change: &cpd_stats::split::Candidate| {
        let (rows, at) = (change.rows.clone(), change.at);
        let reach = |side: usize| (side - min_size).min(side / 2).min(len / 20 + 50);
        let places = at - reach(at - rows.start)..=at + reach(rows.end - at);
        let deviances: Vec<f64> =
            places.clone().map(|place| -statistic(rows.clone(), place) / dispersion).collect();
        let sizes: Vec<f64> =
            contrasts(rows.start..at, at..rows.end).into_iter().map(f64::abs).collect();
        let mut order: Vec<usize> = (0..columns.len()).collect();
        order.sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
        order.truncate(sizes.iter().filter(|&&size| size > INVOLVED).count().max(2));
        let finding = Finding {
            test: Test::ManyColumns,
            kinds: vec![ChangeKind::Level],
            gain: change.gain,
            p_value: significance.p_value(change.gain),
            location: Location::new(*places.start(), &deviances),
            end: None,
        };
        JointFinding {
            columns: order.into_iter().map(|index| columns[index].column.column).collect(),
            finding,
        }
    };
    Ok(changes.iter().map(describe).collect())
}
