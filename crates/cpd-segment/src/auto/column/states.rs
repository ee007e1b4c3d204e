//! A machine that switches among a few states at random, and holds each for a while.

use std::ops::Range;

use cpd_stats::robust::{median, noise_deviation};
use cpd_stats::split::segments;

use super::symbols::LONG_PLATEAU;

pub(super) const LEAST_VISITS: usize = 30;
/// A shorter stay is a spike, or a part of the way to the next state.
pub(super) const LEAST_ROWS: usize = 5;
/// More rows running than this that hold no level are an event of their own.
const LOOSE: usize = 30;
const MAX_STATES: usize = 12;
/// Each state must be visited so often.
const RETURNS: usize = 3;
/// In standard deviations of the noise: a first difference that is a switch, and the furthest that a row or a visit
/// is from its state's usual level.
const JUMP: f64 = 6.0;
pub(super) const REACH: f64 = 3.0;
/// The least median of |a − b| / (a + b), for two holding times of a state. A Markov chain's is 0.5. Cycles and planned
/// steps are far more even.
const UNEVEN: f64 = 0.25;
/// A state with more than this share of the rows is a baseline.
const BASELINE: f64 = 0.7;
/// A timetable is looked for in so many visits.
const TIMETABLE: usize = 512;
/// A visit this many times as long as the third longest is an event of its own.
const STALLED: f64 = 4.0;

/// Levels are in standard deviations of the noise.
pub(super) struct Visit {
    /// Among the rows of its `States`.
    pub(super) start: usize,
    pub(super) state: u8,
    pub(super) level: f64,
    /// From the state's usual level.
    pub(super) offset: f64,
    /// As a multiple of the state's mean.
    pub(super) holding_time: f64,
}

pub(super) struct States {
    pub(super) count: usize,
    pub(super) visits: Vec<Visit>,
    /// Each row's place in the series, and its value in the unit of the levels.
    pub(super) indices: Vec<usize>,
    pub(super) values: Vec<f64>,
    /// Of the rows, in one state.
    largest_share: f64,
}

impl States {
    /// The states, if some values only jump among a few.
    pub(super) fn by_jumps(indices: &[usize], values: &[f64]) -> Option<Self> {
        let pieces = |values: &[f64]| {
            let least = JUMP * noise_deviation(values);
            let is_jump = |&row: &usize| (values[row] - values[row - 1]).abs() > least;
            segments(&(1..values.len()).filter(is_jump).collect::<Vec<_>>(), values.len())
        };
        let plain = pieces(values);
        // Noise is often in proportion to the level.
        let may_be_proportional =
            plain.len() >= LEAST_VISITS && values.iter().all(|&value| value > 0.0);
        Self::of(indices, values, plain).or_else(|| {
            let logs: Vec<f64> =
                may_be_proportional.then(|| values.iter().map(|value| value.ln()).collect())?;
            Self::of(indices, &logs, pieces(&logs))
        })
    }

    /// The states, if these pieces of the values are only visits to a few. `indices` are the series' rows.
    pub(super) fn of(
        indices: &[usize],
        values: &[f64],
        mut pieces: Vec<Range<usize>>,
    ) -> Option<Self> {
        pieces.retain(|rows| rows.len() >= LEAST_ROWS);
        if pieces.len() < LEAST_VISITS {
            return None;
        }
        let deviation = noise_deviation(values);
        let mut stays = stays(values, pieces, REACH * deviation)?;
        let usual = usual_levels(&stays, REACH * deviation)?;
        let state =
            |level: f64| usual.windows(2).filter(|pair| level > pair[0].midpoint(pair[1])).count();
        // A spike does not end a visit.
        stays.dedup_by_key(|(_, level)| state(*level));

        let ends = stays[1..].iter().map(|(start, _)| *start).chain([values.len()]);
        let lengths: Vec<f64> =
            stays.iter().zip(ends).map(|((start, _), end)| (end - start) as f64).collect();
        let (mut totals, mut counts) = (vec![0.0; usual.len()], vec![0.0; usual.len()]);
        for (&(_, level), length) in stays.iter().zip(&lengths) {
            totals[state(level)] += length;
            counts[state(level)] += 1.0;
        }
        let visit = |(&(start, level), length): (&(usize, f64), &f64)| {
            let state = state(level);
            Visit {
                start,
                level: level / deviation,
                state: state as u8,
                offset: (level - usual[state]) / deviation,
                holding_time: length * counts[state] / totals[state],
            }
        };
        let visits: Vec<Visit> = stays.iter().zip(&lengths).map(visit).collect();
        let largest_share = totals.iter().copied().fold(0.0, f64::max) / values.len() as f64;
        are_random(&visits, lengths).then(|| Self {
            count: usual.len(),
            visits,
            indices: indices.to_vec(),
            values: values.iter().map(|value| value / deviation).collect(),
            largest_share,
        })
    }

    /// Whether most rows are in one state, so that the others may be bursts.
    pub(super) fn has_baseline(&self) -> bool {
        self.largest_share > BASELINE
    }
}

/// The start and the level of each piece that holds one, if nearly all rows lie within `reach` of such a level, and
/// the others are scattered.
fn stays(values: &[f64], pieces: Vec<Range<usize>>, reach: f64) -> Option<Vec<(usize, f64)>> {
    let (mut stays, mut is_held) = (Vec::new(), vec![false; values.len()]);
    for rows in pieces {
        let level = median(&mut values[rows.clone()].to_vec());
        let held = rows.clone().filter(|&row| (values[row] - level).abs() <= reach);
        if held.clone().count() >= LEAST_ROWS {
            stays.push((rows.start, level));
            held.for_each(|row| is_held[row] = true);
        }
    }
    let loose = || is_held.split(|&is_held| is_held).map(<[bool]>::len);
    (4 * loose().sum::<usize>() <= values.len() && loose().all(|rows| rows <= LOOSE))
        .then_some(stays)
}

/// The level of each state in order, if the stays fall into a few tight groups, each within `reach` of its middle.
fn usual_levels(stays: &[(usize, f64)], reach: f64) -> Option<Vec<f64>> {
    let mut levels: Vec<f64> = stays.iter().map(|&(_, level)| level).collect();
    levels.sort_unstable_by(f64::total_cmp);
    // Stray levels between two states must not join them.
    let crowds = levels.windows(RETURNS).filter(|near| near[RETURNS - 1] - near[0] <= reach / 4.0);
    let crowded: Vec<f64> = crowds.map(|near| near[RETURNS / 2]).collect();
    let groups = crowded.chunk_by(|a, b| b - a <= reach / 2.0);
    let usual: Vec<f64> = groups.map(|group| group[group.len() / 2]).collect();
    let has_state = |level: &f64| usual.iter().any(|usual| (level - usual).abs() <= reach);
    ((2..=MAX_STATES).contains(&usual.len()) && levels.iter().all(has_state)).then_some(usual)
}

/// Whether the visits, of these `lengths` in rows, are many, short, and as uneven as chance makes them.
fn are_random(visits: &[Visit], mut lengths: Vec<f64>) -> bool {
    if visits.len() < LEAST_VISITS {
        return false;
    }
    let contrast = |a: f64, b: f64| (a - b).abs() / (a + b);
    // Each is held against the next of its state, so that a change in a cycle's pace makes it no less even.
    let with_next = |(at, visit): (usize, &Visit)| {
        let next = visits[at + 1..].iter().find(|next| next.state == visit.state)?;
        Some(contrast(visit.holding_time, next.holding_time))
    };
    let is_uneven =
        median(&mut visits.iter().enumerate().filter_map(with_next).collect::<Vec<_>>()) >= UNEVEN;
    // A timetable is uneven too, but repeats itself.
    let first = &lengths[..lengths.len().min(TIMETABLE)];
    let repeats = |lag: usize| {
        let pairs = first.iter().zip(&first[lag..]);
        median(&mut pairs.map(|(&a, &b)| contrast(a, b)).collect::<Vec<_>>()) < UNEVEN / 2.0
    };
    let is_timetable = (1..=first.len() / 3).any(repeats);
    lengths.sort_unstable_by(|a, b| b.total_cmp(a));
    let are_short =
        lengths[lengths.len() / 2] < LONG_PLATEAU as f64 && lengths[0] <= STALLED * lengths[2];
    is_uneven && !is_timetable && are_short
}
