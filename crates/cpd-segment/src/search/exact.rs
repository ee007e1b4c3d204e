//! The exact search: best(t) = min over s ≤ t − `min_size` of entry(s) + cost(s..t).
//!
//! With a penalty, entry(s) is best(s) plus that penalty. With a given number of changes there is a pass for
//! each segment, and entry(s) is best(s) of the pass before.

use cpd_core::{Context, Result};

/// What settles the number of changes.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Goal {
    Penalty(f64),
    Changes(usize),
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

/// The places of the changes. `pass` fills a table.
pub(super) fn search(
    len: usize,
    goal: Goal,
    context: &Context<'_>,
    pass: impl Fn(Entry<'_>, &Pass<'_>) -> Result<Table>,
) -> Result<Vec<usize>> {
    let mut places = vec![len];
    match goal {
        Goal::Penalty(penalty) => {
            let table = pass(Entry::Penalty(penalty), &Pass { context, index: 0, count: 1 })?;
            while let start @ 1.. = table.start[places[places.len() - 1]] {
                places.push(start);
            }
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
        }
    }
    Ok(places[1..].iter().rev().copied().collect())
}
