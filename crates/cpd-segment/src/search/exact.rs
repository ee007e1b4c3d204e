//! The exact search: best(t) = min over s ≤ t − `min_size` of entry(s) + cost(s..t).
//!
//! With a penalty, entry(s) is best(s) plus that penalty. With a given number of changes there is a pass for
//! each segment, and entry(s) is best(s) of the pass before.

use cpd_core::{Context, Result};

use super::problem::Solution;

/// What settles the number of changes.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Goal {
    Penalty(f64),
    Changes(usize),
}

impl Goal {
    /// Whether a greedy search that has `found` so many changes takes one more with this gain.
    pub(super) fn admits(self, gain: f64, found: usize) -> bool {
        match self {
            Self::Penalty(penalty) => gain > penalty,
            Self::Changes(changes) => found < changes,
        }
    }
}

/// Progress through one of several passes over the rows.
pub(crate) struct Pass<'a> {
    context: &'a Context<'a>,
    index: usize,
    count: usize,
}

impl Pass<'_> {
    #[inline]
    pub(super) fn report(&self, row: usize, len: usize) -> Result<()> {
        self.context.report((self.index * len + row) as u64, (self.count * len) as u64)
    }
}

/// What it costs to start a segment at a row.
#[derive(Clone, Copy)]
pub(crate) enum Entry<'a> {
    Penalty(f64),
    After(&'a [f64]),
}

impl Entry<'_> {
    #[inline]
    pub(super) fn at(self, row: usize, best: &[f64]) -> f64 {
        match self {
            Self::Penalty(_) if row == 0 => 0.0,
            Self::Penalty(penalty) => best[row] + penalty,
            Self::After(earlier) => earlier[row],
        }
    }
}

/// For each t from 0 to the length, best(t) and the start that gives it.
pub(crate) struct Table {
    pub(super) best: Vec<f64>,
    pub(super) start: Vec<usize>,
}

impl Table {
    pub(super) fn new(len: usize) -> Self {
        Self { best: vec![f64::INFINITY; len + 1], start: vec![0; len + 1] }
    }
}

/// `pass` fills a table. The cost is what the last table leaves of its total, and has the rounding of all the passes.
pub(super) fn search(
    len: usize,
    goal: Goal,
    context: &Context<'_>,
    pass: impl Fn(Entry<'_>, &Pass<'_>) -> Result<Table>,
) -> Result<Solution> {
    let mut places = vec![len];
    let cost = match goal {
        Goal::Penalty(penalty) => {
            let table = pass(Entry::Penalty(penalty), &Pass { context, index: 0, count: 1 })?;
            while let start @ 1.. = table.start[places[places.len() - 1]] {
                places.push(start);
            }
            table.best[len] - penalty * (places.len() - 1) as f64
        }
        Goal::Changes(changes) => {
            let (mut best, mut starts) = (Table::new(len).best, Vec::new());
            best[0] = 0.0;
            for index in 0..=changes {
                let table =
                    pass(Entry::After(&best), &Pass { context, index, count: changes + 1 })?;
                best = table.best;
                starts.push(table.start);
            }
            starts[1..].iter().rev().for_each(|start| places.push(start[places[places.len() - 1]]));
            best[len]
        }
    };
    Ok(Solution { change_points: places[1..].iter().rev().copied().collect(), cost })
}
