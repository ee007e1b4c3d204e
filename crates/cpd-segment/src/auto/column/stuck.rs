//! Runs of one value in a column that otherwise moves: a dead sensor, an outage, a value at its limit.

use std::ops::Range;

use cpd_core::ChangeKind;
use cpd_stats::robust::{noise_deviation, quantile, rounding_deviation};

use super::bursts::RECURRENCES;
use super::sample::{Sample, Task, Tested, marks, without};
use crate::auto::finding::{ColumnFit, Stretch, Test, Units};
use crate::auto::location::Location;
use crate::auto::piecewise::Curve;
use crate::line::Line;

/// A stuck run is so many times longer than those that recur.
const UNUSUAL: usize = 6;
/// The level beside a run is taken from so many rows, and has changed if nearly all of them are on one side.
const BESIDE: usize = 32;

pub(super) struct Run {
    pub(super) rows: Range<usize>,
    gain: f64,
}

/// The runs that are too long for how often the other rows repeat a value.
pub(super) fn find(values: &[f64], task: &Task<'_>) -> Vec<Run> {
    let least = task.options.min_size.max(UNUSUAL);
    let (mut start, mut count, mut repeated) = (0, 0_usize, Vec::new());
    for run in values.chunk_by(|a, b| a == b) {
        repeated.extend((run.len() > 1).then_some(start..start + run.len()));
        start += run.len();
        count += 1;
    }
    repeated.sort_by_key(|rows| std::cmp::Reverse(rows.len()));
    let usual = repeated.get(RECURRENCES).map_or(1, Range::len);
    repeated.retain(|rows| rows.len() >= least.max(UNUSUAL * usual));
    let others = values.len() - repeated.iter().map(Range::len).sum::<usize>();
    if repeated.is_empty() || count < 2 * RECURRENCES || others < 2 * task.options.min_size {
        return Vec::new();
    }
    // Without noise, a level is only a line like the others.
    let moving = without(values.iter().copied(), &marks(values.len(), repeated.iter().cloned()));
    if noise_deviation(&moving) <= 2.0 * rounding_deviation(&moving) {
        return Vec::new();
    }
    let repeat_chance = (others + repeated.len() + 1 - count) as f64 / (others + 2) as f64;
    // A run may well come at the commonest value, which repeats more than the others.
    let gain = |rows: &Range<usize>| -((rows.len() - 1) as f64) * repeat_chance.ln() / 2.0;
    let critical = task.budget.among(values.len()).critical;
    let runs = repeated.into_iter().map(|rows| Run { gain: gain(&rows), rows });
    runs.filter(|run| run.gain > critical).collect()
}

/// Records a change at each end of a run. `values` are the column's at the sample's rows.
pub(super) fn record(
    run: &Run,
    sample: &Sample,
    values: &[f64],
    task: &Task<'_>,
    fit: &mut ColumnFit,
) {
    let (Range { start, end }, len) = (run.rows.clone(), sample.len());
    let sides = [(start, start.saturating_sub(BESIDE)..start), (end, end..len.min(end + BESIDE))];
    for (place, beside) in
        sides.into_iter().filter(|(_, beside)| beside.len() >= task.options.min_last_size)
    {
        let [low, high] =
            [0.05, 0.95].map(|share| quantile(&mut values[beside.clone()].to_vec(), share));
        let line = Line::through(beside.map(|row| (row as f64 - place as f64, values[row])));
        let gap = line.value - line.slope() * line.time - values[start];
        let kind = match (low..=high).contains(&values[start]) {
            true => None,
            // A trend that runs into its limit.
            false
                if gap * gap * line.weight < 4.0 * line.sloped_error()
                    && 10.0 * line.sloped_error() < line.flat_error() =>
            {
                Some(ChangeKind::Slope)
            }
            false => Some(ChangeKind::Level),
        };
        let kinds = kind.into_iter().chain([ChangeKind::Spread]).collect();
        let significance = task.budget.among(len);
        fit.findings.push(sample.finding(
            Test::Stuck,
            kinds,
            &Tested { gain: run.gain, location: Location::exactly(place), significance },
        ));
    }
    sample.indices[start..end].iter().for_each(|&row| fit.residuals[row] = 0.0);
    let curve = Curve { line: Line::point(0.0, values[start], 1.0), is_sloped: false };
    let after = sample.indices.get(end).copied().unwrap_or(usize::MAX);
    fit.stuck.push(Stretch { rows: sample.indices[start]..after, curve, units: Units::PLAIN });
}
