//! A change in the shape of a season, as when a nightly job moves, starts or stops.
//!
//! One profile then fits neither side, and the residuals of each cycle resemble those of its neighbours.

use std::ops::Range;

use cpd_stats::season::{Phases, less_level};

use super::sample::{Sample, Tested};
use crate::auto::location::Location;
use crate::auto::significance::{Budget, as_one_degree};

/// The residuals are averaged in at most so many phases, and so many groups of cycles.
const PHASES: usize = 96;
const GROUPS: usize = 100;
/// The fewest cycles with a shape of their own.
const LEAST_CYCLES: usize = 3;
/// A new shape must explain this share of how the cycles differ. Real seasons always drift a little.
const LEAST_SHARE: f64 = 0.5;

/// And it must differ by this share of the seasons' amplitude.
const VISIBLE: f64 = 0.5;

/// The mean residual at each phase of some rows, less their overall mean.
fn shape(rows: Range<usize>, phase_of_row: &[usize], values: &[f64], phases: usize) -> Vec<f64> {
    let mean = values[rows.clone()].iter().sum::<f64>() / rows.len() as f64;
    let (mut sums, mut counts) = (vec![0.0; phases], vec![0.0_f64; phases]);
    for row in rows {
        sums[phase_of_row[row]] += values[row] - mean;
        counts[phase_of_row[row]] += 1.0;
    }
    sums.iter().zip(counts).map(|(sum, count)| sum / count.max(1.0)).collect()
}

/// The start or the end of the run of cycles whose shape differs most from the others', if it does so plainly.
/// `times` are the sample's, in the unit of `season`, and `amplitude` is the seasons' standard deviation.
pub(super) fn find(
    sample: &Sample,
    times: &[f64],
    season: Phases,
    amplitude: f64,
    budget: Budget,
) -> Option<Tested> {
    let (bins, cycles) = season.fold(times);
    let per_group = cycles.len().div_ceil(GROUPS);
    let groups: Vec<Range<usize>> =
        cycles.chunks(per_group).map(|group| group[0].start..group[group.len() - 1].end).collect();
    let (count, least) = (groups.len(), LEAST_CYCLES);
    let phases = season.bins.min(PHASES).min(sample.len() / cycles.len());
    if count < 2 * least || phases < 3 {
        return None;
    }
    let phase_of_row: Vec<usize> =
        bins.iter().map(|&bin| bin as usize * phases / season.bins).collect();
    // A trend would tilt every cycle.
    let level =
        |rows: Range<usize>| sample.values[rows.clone()].iter().sum::<f64>() / rows.len() as f64;
    let values = less_level(times, &sample.values, &groups, level);
    let mut shapes: Vec<Vec<f64>> =
        groups.iter().map(|rows| shape(rows.clone(), &phase_of_row, &values, phases)).collect();
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    // A cycle with a step or a spike in it counts no more than the few that differ most.
    let mut norms: Vec<f64> = shapes.iter().map(|shape| dot(shape, shape)).collect();
    norms.sort_by(|a, b| b.total_cmp(a));
    for shape in &mut shapes {
        let factor = (norms[least - 1] / dot(shape, shape).max(f64::MIN_POSITIVE)).min(1.0).sqrt();
        shape.iter_mut().for_each(|value| *value *= factor);
    }
    let mean: Vec<f64> = (0..phases)
        .map(|phase| shapes.iter().map(|shape| shape[phase]).sum::<f64>() / count as f64)
        .collect();
    let mut sums = vec![vec![0.0; phases]];
    let mut total = 0.0;
    for shape in &shapes {
        let centred: Vec<f64> = shape.iter().zip(&mean).map(|(value, mean)| value - mean).collect();
        total += dot(&centred, &centred);
        sums.push(
            sums[sums.len() - 1].iter().zip(centred).map(|(sum, value)| sum + value).collect(),
        );
    }
    let between = |&(start, end): &(usize, usize)| {
        let squares: f64 = sums[end].iter().zip(&sums[start]).map(|(a, b)| (a - b).powi(2)).sum();
        squares * count as f64 / ((end - start) * (count - end + start)) as f64
    };
    let ends =
        |start: usize| (start + least..=count - least).chain([count]).map(move |end| (start, end));
    let (start, end) =
        (least..=count - least).flat_map(ends).max_by(|a, b| between(a).total_cmp(&between(b)))?;
    let share = (between(&(start, end)) / total.max(f64::MIN_POSITIVE)).min(1.0 - 1e-12);
    // Neighbouring phases move together, so a cycle counts as two observations and not as one a phase.
    let gain = as_one_degree(-2.0 * (count - 2) as f64 * (1.0 - share).ln(), 2.0);
    let significance = budget.among(count * count / 2);
    let difference = between(&(start, end)) * count as f64
        / ((end - start) * (count - end + start) * phases) as f64;
    if share < LEAST_SHARE
        || difference.sqrt() < VISIBLE * amplitude
        || gain < significance.critical
    {
        return None;
    }

    let near = groups[start - 1].start..groups[start].end;
    let before = shape(groups[0].start..near.start, &phase_of_row, &values, phases);
    let after = shape(near.end..groups[end - 1].end, &phase_of_row, &values, phases);
    let (level_before, level_after) =
        (level(groups[start - 2].clone()), level(groups[start + 1].clone()));
    let errors = |row: usize| {
        let (value, phase) = (sample.values[row], phase_of_row[row]);
        [
            (value - level_before - before[phase]).powi(2),
            (value - level_after - after[phase]).powi(2),
        ]
    };
    let variance = near.clone().map(errors).map(|[a, b]| a.min(b)).sum::<f64>() / near.len() as f64
        + sample.rounding;
    let steps = near.clone().map(errors).map(|[a, b]| (a - b) / (4.0 * variance));
    Some(Tested { gain, significance, location: Location::from_steps(near.start, steps) })
}
