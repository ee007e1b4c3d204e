//! The rows that are no part of a bell of noise, and are taken out ahead of the search for levels.

use cpd_core::{ChangeKind, Result};

use super::bursts::{self, Bursts};
use super::last_rows::{self, LastRows};
use super::sample::{Sample, Task, Tested, marks};
use super::stuck;
use crate::auto::finding::{ColumnFit, Test};
use crate::auto::location::Location;

/// Rows that were taken out of a sample, with that sample as it was.
pub(super) enum SetAside {
    Stuck(Sample, Vec<stuck::Run>),
    Bursts(Bursts),
    LastRows(Sample, LastRows),
}

/// Takes stuck runs, recurring bursts and a change in the last rows out of the sample.
pub(super) fn take_out(sample: &mut Sample, quantisation: f64, task: &Task<'_>) -> Vec<SetAside> {
    let mut found = Vec::new();
    let mut remove = |sample: &mut Sample,
                      marks: &[bool],
                      describe: &mut dyn FnMut(Sample) -> SetAside| {
        if marks.iter().filter(|&&is_marked| !is_marked).count() >= task.options.min_size.max(2) {
            found.push(describe(sample.clone()));
            sample.remove(marks);
        }
    };
    let mut stuck = stuck::find(&task.values_at(&sample.indices), task);
    if !stuck.is_empty() {
        let rows = marks(sample.len(), stuck.iter().map(|run| run.rows.clone()));
        remove(sample, &rows, &mut |whole| SetAside::Stuck(whole, std::mem::take(&mut stuck)));
    }
    let least_deviation = (6.0 * quantisation).max(sample.rounding).sqrt();
    if let Some(rows) =
        task.options.has_patterns.then(|| bursts::recurring(sample, least_deviation)).flatten()
    {
        remove(sample, &rows, &mut |whole| {
            SetAside::Bursts(Bursts::new(whole, rows.clone(), least_deviation))
        });
    }
    if sample.indices.last() == task.values.iter().rposition(|value| !value.is_nan()).as_ref()
        && let Some(LastRows { start, gain }) = last_rows::find(sample, task)
    {
        let rows = marks(sample.len(), std::iter::once(start..sample.len()));
        remove(sample, &rows, &mut |whole| SetAside::LastRows(whole, LastRows { start, gain }));
    }
    found
}

impl SetAside {
    pub(super) fn record(&self, task: &Task<'_>, column: &mut ColumnFit) -> Result<()> {
        match self {
            Self::Stuck(sample, runs) => {
                let values = task.values_at(&sample.indices);
                runs.iter().for_each(|run| stuck::record(run, sample, &values, task, column));
            }
            Self::Bursts(bursts) => bursts.record(task, column)?,
            Self::LastRows(sample, LastRows { start, gain }) => {
                let (location, significance) =
                    (Location::exactly(*start), task.budget.among(sample.len()));
                column.findings.push(sample.finding(
                    Test::Level,
                    vec![ChangeKind::Level],
                    &Tested { gain: *gain, location, significance },
                ));
                sample.record(&sample.piece(*start..sample.len(), false), &sample.values, column);
            }
        }
        Ok(())
    }
}
