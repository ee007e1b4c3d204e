//! The second stage: one column, from its values to its findings.
//!
//! `account` chooses what suits a column. `levels` fits levels and lines in a bell of noise, `cycles` uneven
//! cycles, `discrete` a few symbols, and `visits` switches among a few `states`; `seasonal` goes with the first three. The
//! other files serve those.

mod account;
mod blocks;
mod bursts;
mod cycles;
mod discrete;
mod flood;
mod frequencies;
mod last_rows;
mod levels;
mod possible;
mod ramps;
mod sample;
mod seasonal;
mod set_aside;
mod shape;
mod spikes;
mod spread;
mod states;
mod steps;
mod stuck;
mod symbols;
mod visits;

use cpd_core::Result;
use cpd_stats::season::Periods;
pub(super) use sample::Task;
pub(super) use spikes::despike;

use super::finding::ColumnFit;
use account::Part;

pub(super) fn fit(task: &Task<'_>) -> Result<ColumnFit> {
    let indices: Vec<usize> =
        (0..task.values.len()).filter(|&row| !task.values[row].is_nan()).collect();
    let mut fit =
        ColumnFit { residuals: vec![f64::NAN; task.values.len()], ..ColumnFit::default() };
    let periods = match (&task.options.periods, task.clock.has_dates) {
        (Some(periods), _) => Periods::Given(periods),
        (None, true) => Periods::CalendarFirst,
        (None, false) => Periods::Any,
    };
    Part::whole(&indices, task.options.has_patterns.then_some(periods), task).fit(&mut fit)?;
    fit.stretches.sort_by_key(|stretch| stretch.rows.start);
    keep_lone_outliers(&mut fit.outliers);
    for row in 0..fit.seasonal.len() {
        if fit.seasonal[row].is_nan() {
            fit.seasonal[row] = fit.level_at(row, task.clock.steps(row));
        }
    }
    Ok(fit)
}

/// Sorts the outliers, and drops those that are too common round about to be any.
fn keep_lone_outliers(rows: &mut Vec<usize>) {
    const REACH: usize = 50;
    const MOST: usize = 12;
    rows.sort_unstable();
    let all = rows.clone();
    rows.retain(|&row| {
        all.partition_point(|&other| other <= row + REACH)
            - all.partition_point(|&other| other + REACH < row)
            <= MOST
    });
}
