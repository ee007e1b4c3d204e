#![doc = include_str!("../README.md")]

mod column;
mod counts;
mod histogram;
mod joint;
mod ranks;

pub use cpd_core;
use cpd_core::{Comparison, Drift, Error, MAX_MAGNITUDE, Result, Series, Values, Variable};

/// Compares the columns of the same name in two tables.
///
/// `joint_test` gets the rows in which the numeric columns are all there, and the columns' own corrected p-value, by which it may
/// spare itself work. It gives its name and its result. If it has too few rows, a note says so. It has half of the false-alarm rate, and the columns' tests share the other half.
///
/// # Errors
/// If a table has no rows, or columns of unequal length; if the tables differ in their columns' names or types; if a number is
/// infinite or beyond ±1e100; or as `joint_test`.
pub fn compare(
    before: &[Variable],
    after: &[Variable],
    joint_test: impl FnOnce(&Series, &Series, f64) -> Result<(&'static str, Comparison)>,
) -> Result<Drift> {
    let mut drift = Drift::default();
    drift.rows = [check(before)?, check(after)?];
    let pairs = paired(before, after)?;
    for &pair in &pairs {
        drift.columns.push(column::compare(pair, &mut drift.notes)?);
    }
    let of_columns = {
        let mut alone = drift.clone();
        correct(&mut alone);
        alone.p_value
    };
    let complete = joint::CompleteRows::of(&pairs)?;
    match complete
        .as_ref()
        .map(|rows| joint_test(&rows.tables[0], &rows.tables[1], of_columns))
        .transpose()
    {
        Ok(joint) => drift.joint = joint,
        Err(error @ Error::TooFewRows { .. }) => {
            drift.notes.push(format!("the columns were not tested together: {error}"));
        }
        Err(error) => return Err(error),
    }
    correct(&mut drift);
    if drift.is_found() {
        drift.correlation = complete.and_then(|rows| rows.moved_correlation());
    }
    drift.columns.sort_by(|a, b| {
        b.has_drifted().cmp(&a.has_drifted()).then(b.distance.total_cmp(&a.distance))
    });
    Ok(drift)
}

/// Gives its number of rows.
fn check(table: &[Variable]) -> Result<usize> {
    let rows = table.first().map_or(0, Variable::rows);
    for (column, variable) in table.iter().enumerate() {
        if variable.rows() != rows {
            let what = format!("rows in {:?}", variable.name);
            return Err(Error::wrong_length(what, rows, variable.rows()));
        }
        if let Values::Numbers(numbers) = &variable.values
            && let Some(row) = numbers.iter().position(|number| number.abs() > MAX_MAGNITUDE)
        {
            let mut sample = vec![0.0; table.len()];
            sample[column] = numbers[row];
            cpd_core::check_sample(&sample, table.len(), row as u64)?;
        }
    }
    if rows == 0 { Err(Error::too_few_rows(1, 0)) } else { Ok(rows) }
}

fn paired<'a>(before: &'a [Variable], after: &'a [Variable]) -> Result<Vec<[&'a Variable; 2]>> {
    let [earlier, later] = [before, after].map(|table| {
        let mut places: Vec<usize> = (0..table.len()).collect();
        places.sort_by_key(|&place| &table[place].name);
        places
    });
    let mut places: Vec<(usize, usize)> = earlier.into_iter().zip(later).collect();
    places.sort_unstable();
    let pairs: Vec<_> = places.into_iter().map(|(a, b)| [&before[a], &after[b]]).collect();
    if before.len() != after.len() || pairs.iter().any(|[a, b]| a.name != b.name) {
        let [wanted, found] = [before, after]
            .map(|table| table.iter().map(|column| &column.name).collect::<Vec<_>>());
        return Err(Error::invalid("columns", format!("{found:?}"), format!("{wanted:?}")));
    }
    Ok(pairs)
}

/// Bonferroni's correction, in which the joint test weighs as much as all the others.
fn correct(drift: &mut Drift) {
    let of_columns: Vec<&mut f64> = (drift.columns.iter_mut())
        .flat_map(|column| column.values_p_value.iter_mut().chain(&mut column.missing_p_value))
        .collect();
    let of_joint = drift.joint.as_mut().and_then(|(_, result)| result.p_value.as_mut());
    let count = of_columns.len() as f64;
    let families = if of_joint.is_some() && count > 0.0 { 2.0 } else { 1.0 };
    let weighted = of_columns.into_iter().map(|p_value| (p_value, families * count));
    drift.p_value = 1.0;
    for (p_value, factor) in weighted.chain(of_joint.map(|p_value| (p_value, families))) {
        *p_value = (*p_value * factor).clamp(f64::MIN_POSITIVE, 1.0);
        drift.p_value = drift.p_value.min(*p_value);
    }
}
