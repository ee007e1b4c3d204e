//! Searches over the penalty, which rest on one fact. Two segmentations with c₁ > c₂ changes and the costs Q₁ and Q₂ tie at the
//! penalty (Q₂ − Q₁)/(c₁ − c₂). If each is the best at some penalty, any other that is the best between those is the best there.
//!
//! That is CROPS (changepoints for a range of penalties), by Haynes, Eckley and Fearnhead.

use cpd_core::Result;

use super::problem::Solution;

/// A search for a number of changes moves the penalty by this factor, so many times at most, until it has passed that number.
const STRIDE: f64 = 3.0;
const MOST_STRIDES: usize = 4;

/// The penalty at which two segmentations tie.
pub(crate) fn crossing(more: &Solution, fewer: &Solution) -> f64 {
    (fewer.cost - more.cost) / (more.change_points.len() - fewer.change_points.len()) as f64
}

/// The best segmentation at the crossing of two, if its number of changes lies between theirs.
fn between(
    more: &Solution,
    fewer: &Solution,
    solve: &mut impl FnMut(f64) -> Result<Solution>,
) -> Result<Option<Solution>> {
    let counts = fewer.change_points.len() + 1..more.change_points.len();
    if counts.is_empty() || crossing(more, fewer) <= 0.0 {
        return Ok(None);
    }
    let found = solve(crossing(more, fewer))?;
    Ok(counts.contains(&found.change_points.len()).then_some(found))
}

/// All the best segmentations from the one with the `most` changes to the one with the `fewest`.
pub(crate) fn all_between(
    most: Solution,
    fewest: Solution,
    mut solve: impl FnMut(f64) -> Result<Solution>,
) -> Result<Vec<Solution>> {
    if fewest.change_points.len() >= most.change_points.len() {
        return Ok(vec![fewest]);
    }
    let (mut settled, mut ahead) = (vec![most], vec![fewest]);
    while let Some(next) = ahead.pop() {
        match between(&settled[settled.len() - 1], &next, &mut solve)? {
            Some(found) => ahead.extend([next, found]),
            None => settled.push(next),
        }
    }
    Ok(settled)
}

/// The best segmentation with so many changes, if some penalty near this one gives it. A penalty prunes far better than a
/// pass for each change does.
pub(crate) fn with_count(
    changes: usize,
    mut penalty: f64,
    mut solve: impl FnMut(f64) -> Result<Solution>,
) -> Result<Option<Solution>> {
    let (mut more, mut fewer) = (None, None);
    let mut strides = 0..=MOST_STRIDES;
    loop {
        let found = match (&more, &fewer) {
            (Some(more), Some(fewer)) => between(more, fewer, &mut solve)?,
            _ => strides.next().map(|_| solve(penalty)).transpose()?,
        };
        match found {
            Some(found) if found.change_points.len() > changes => {
                (more, penalty) = (Some(found), penalty * STRIDE)
            }
            Some(found) if found.change_points.len() < changes => {
                (fewer, penalty) = (Some(found), penalty / STRIDE)
            }
            found => return Ok(found),
        }
    }
}
