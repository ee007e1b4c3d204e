//! The third stage: what shows only in the columns together.

mod correlation;
mod faint;
mod innovations;

use cpd_core::Result;

use super::finding::{ColumnFit, Finding};
use super::prepare::Clock;
use super::significance::Budget;
use cpd_stats::parallel::Workers;
use innovations::Innovations;

/// Wider series are tested in groups of so many neighbouring columns, as the work grows with their square.
const GROUP: usize = 128;
/// The share of `alpha` that each of the two tests has. The columns' own tests have the rest.
pub(super) const SHARE: f64 = 0.1;

/// A finding, and the columns that it is about, most affected first.
pub(super) struct JointFinding {
    pub(super) columns: Vec<usize>,
    pub(super) finding: Finding,
}

/// What both tests need.
struct Group<'a> {
    columns: &'a [Innovations],
    min_size: usize,
    budget: Budget,
    workers: &'a Workers<'a>,
}

pub(super) fn test(
    fits: &[ColumnFit],
    clock: &Clock,
    min_size: usize,
    alpha: f64,
    workers: &Workers<'_>,
) -> Result<Vec<JointFinding>> {
    let columns =
        workers.map(fits.len(), |column| Ok(Innovations::of(column, &fits[column], clock)))?;
    let columns: Vec<Innovations> = columns.into_iter().flatten().collect();
    let count = columns.len().div_ceil(GROUP).max(1);
    let budget = Budget { alpha, searches: count as f64 / SHARE };
    let mut findings = Vec::new();
    for columns in
        columns.chunks(columns.len().div_ceil(count).max(1)).filter(|columns| columns.len() > 1)
    {
        let group = Group { columns, min_size, budget, workers };
        findings.extend(correlation::test(&group)?);
        findings.extend(faint::test(&group)?);
    }
    Ok(findings)
}
