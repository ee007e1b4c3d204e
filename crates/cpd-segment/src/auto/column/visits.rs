//! The changes in a column that switches among a few states.
//!
//! Every switch is a step, but none is news. Each visit counts as one observation, and a change is one in which
//! states are visited, at what level, or for how long.

use std::ops::Range;

use cpd_core::{ChangeKind, Result};
use cpd_stats::robust::median;
use cpd_stats::seeded::SeededSearch;
use cpd_stats::split::segments;

use super::sample::{Sample, Task, Tested};
use super::states::{LEAST_ROWS, LEAST_VISITS, REACH, States, Visit};
use super::{discrete, frequencies};
use crate::auto::finding::{ColumnFit, Test};
use crate::auto::location::Location;
use crate::auto::settings::Options;
use crate::auto::significance::as_one_degree;

/// In standard deviations of the noise, a distance between levels that is worth noting.
const OFF: f64 = 0.75;
/// There are three searches. Each tries many more intervals than there are visits, and so counts as several.
const SEARCHES: f64 = 3.0 * 4.0;
/// The fewest visits in a segment.
const FEWEST: usize = 5;
/// A change is placed among the rows of up to so many visits on each side.
const NEAR: usize = 10;

impl States {
    /// Records the changes among these rows of the series, and each segment by its mean.
    pub(super) fn fit(
        &self,
        indices: &[usize],
        task: &Task<'_>,
        fit: &mut ColumnFit,
    ) -> Result<()> {
        // In visits, of which half may go to the neighbours when the changes are placed.
        let min_size = (2 * task.options.min_size).div_ceil(LEAST_ROWS).max(FEWEST);
        let options = &Options { min_size, ..task.options.clone() };
        let task = &Task { options, budget: task.budget.divided(SEARCHES), ..*task };
        let starts: Vec<usize> =
            self.visits.iter().map(|visit| self.indices[visit.start]).collect();
        let (by_visit, contexts) = (Sample::plain(&starts, task), vec![0; starts.len()]);
        let search = |symbol: fn(&Visit) -> u8| {
            let symbols: Vec<u8> = self.visits.iter().map(symbol).collect();
            frequencies::search(&by_visit, &symbols, &contexts, task)
        };
        let side = |visit: &Visit| u8::from(visit.offset > -OFF) + u8::from(visit.offset > OFF);
        let mut changes: Vec<(Tested, ChangeKind)> = Vec::new();
        for (found, kind) in [
            (search(|visit| visit.state)?, ChangeKind::Distribution),
            (search(side)?, ChangeKind::Level),
            (self.changes_of_pace(task), ChangeKind::Pattern),
        ] {
            for change in found {
                let distance =
                    |(other, _): &(Tested, _)| other.location.best.abs_diff(change.location.best);
                if changes.iter().map(distance).all(|distance| distance >= min_size) {
                    changes.push((change, kind));
                }
            }
        }
        changes.sort_by_key(|(change, _)| change.location.best);

        let places: Vec<usize> = changes.iter().map(|(change, _)| change.location.best).collect();
        let mut edges = Vec::new();
        for ((change, kind), sides) in
            changes.iter().zip(segments(&places, starts.len()).windows(2))
        {
            let mut finding = by_visit.finding(Test::Frequencies, vec![*kind], change);
            if let Some(location) = self.place_by_rows(sides) {
                finding.location = location.among(&self.indices);
            }
            edges.push(indices.partition_point(|&row| row < finding.location.best));
            fit.findings.push(finding);
        }
        segments(&edges, indices.len())
            .into_iter()
            .for_each(|rows| discrete::record(&indices[rows], task, fit));
        fit.states = Some(self.count);
        Ok(())
    }

    /// Where the rows go over from the levels of one side's visits to the other's, if those differ.
    fn place_by_rows(&self, sides: &[Range<usize>]) -> Option<Location> {
        let levels = |side: &Range<usize>| {
            let of_state = |state: usize| {
                let visits = self.visits[side.clone()]
                    .iter()
                    .filter(|visit| usize::from(visit.state) == state);
                let mut levels: Vec<f64> = visits.map(|visit| visit.level).collect();
                // A lone one may belong to the other side.
                (levels.len() > 1).then(|| median(&mut levels))
            };
            (0..self.count).filter_map(of_state).collect::<Vec<_>>()
        };
        let (before, after) = (levels(&sides[0]), levels(&sides[1]));
        let distance = |value: f64, levels: &[f64]| {
            levels.iter().map(|level| (value - level).abs()).fold(REACH, f64::min)
        };
        let has_other =
            |these: &[f64], those: &[f64]| these.iter().any(|&level| distance(level, those) > OFF);
        if !has_other(&before, &after) && !has_other(&after, &before) {
            return None;
        }
        let [back, on] = [0, 1].map(|side| NEAR.min(sides[side].len() / 4));
        let rows = self.visits[sides[1].start - back].start..self.visits[sides[1].start + on].start;
        let step =
            |&value: &f64| distance(value, &before).powi(2) - distance(value, &after).powi(2);
        Some(Location::from_steps(rows.start, self.values[rows].iter().map(step)))
    }

    /// By the likelihood ratio of exponential holding times, with a mean for each state.
    fn changes_of_pace(&self, task: &Task<'_>) -> Vec<Tested> {
        let (len, min_size) = (self.visits.len(), task.options.min_size);
        let significance = task.budget.among(len);
        // Before each visit, each state's visits and their total time.
        let mut sums = vec![vec![[0.0; 2]; self.count]];
        for visit in &self.visits {
            let mut next = sums[sums.len() - 1].clone();
            let [count, time] = &mut next[usize::from(visit.state)];
            (*count, *time) = (*count + 1.0, *time + visit.holding_time);
            sums.push(next);
        }
        let within = |visits: &Range<usize>, state: usize| {
            [0, 1].map(|part| sums[visits.end][state][part] - sums[visits.start][state][part])
        };
        let deviance = |visits: Range<usize>| {
            let each = (0..self.count)
                .map(|state| within(&visits, state))
                .filter(|&[count, _]| count > 0.0);
            each.map(|[count, time]| 2.0 * count * (time / count).ln()).sum::<f64>()
        };
        let gain = |visits: Range<usize>, at: usize| {
            let ratio =
                deviance(visits.clone()) - deviance(visits.start..at) - deviance(at..visits.end);
            as_one_degree(ratio, self.count as f64)
        };
        let critical = significance.critical;
        let found = SeededSearch { len, min_size, shortest: LEAST_VISITS, critical, gain }.run();
        let sides = segments(&found.iter().map(|change| change.at).collect::<Vec<_>>(), len);
        let test = |(gain, sides): (f64, &[Range<usize>])| {
            let loss = |visit: &Visit, side: &Range<usize>| {
                // A side may lack the state, so one visit of the usual length is added.
                let [count, time] = within(side, visit.state.into());
                let mean = (time + 1.0) / (count + 1.0);
                2.0 * (mean.ln() + visit.holding_time / mean)
            };
            let first = sides[0].start + min_size;
            let visits = self.visits[first..sides[1].end - min_size].iter();
            let steps = visits.map(|visit| loss(visit, &sides[0]) - loss(visit, &sides[1]));
            Tested { gain, significance, location: Location::from_steps(first, steps) }
        };
        found.iter().map(|change| change.gain).zip(sides.windows(2)).map(test).collect()
    }
}
