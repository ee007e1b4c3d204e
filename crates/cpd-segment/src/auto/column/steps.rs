//! Whether what looks like a season or a cycle is better told as so many steps.

use cpd_core::Result;
use cpd_stats::robust::noise_deviation;

use super::levels::Draft;
use super::sample::{Sample, Task};
use super::symbols::LONG_PLATEAU;

/// A pattern of steps with no calendar behind it is a season only beyond so many cycles,
const FEW_CYCLES: f64 = 10.5;
/// or if its steps come within so many rows of each other.
const SHORT_PLATEAU: usize = 20;
/// A profile has many free values, so plain steps win even if they leave this many times its variance. Lines can
/// follow any wave, and get less allowance.
const STEPS_ALLOWANCE: f64 = 1.3;
const LINES_ALLOWANCE: f64 = 1.03;

/// A better account than a season.
pub(super) enum Alternative {
    Steps(Box<Draft>),
    /// Uneven ones, of about so many rows.
    Cycles(usize),
}

/// The better account, if there is one, than a season that only the periodogram vouches for. `seasonal` is the fit
/// without that season.
pub(super) fn in_place_of_season(
    indices: &[usize],
    period: f64,
    seasonal: &Draft,
    task: &Task<'_>,
) -> Result<Option<Alternative>> {
    let cycles = task.span(indices) / period;
    let rows = ((indices.len() as f64 / cycles) as usize).min(indices.len());
    if 2 * rows < SHORT_PLATEAU {
        return Ok(None);
    }
    let values = task.values_at(indices);
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let rise = (mean(&values[values.len() - rows..]) - mean(&values[..rows])) / cycles;
    let may_be_stairs = rise.abs() > 2.0 * noise_deviation(&values);
    // The peak may be a harmonic of steps whose own was too slow to be seen.
    let may_be_few = cycles <= 5.0 * FEW_CYCLES;
    let explains_nothing = seasonal.change_count() as f64 > cycles / 2.0;
    if !(may_be_few || may_be_stairs || explains_nothing) {
        return Ok(None);
    }

    let plain = Draft::new(Sample::plain(indices, task), None, task)?;
    let steps = plain.change_count();
    let lasts = steps > 0 && indices.len() >= SHORT_PLATEAU * (steps + 1);
    let has_all_rows = 10 * plain.len() > 9 * indices.len();
    let allowance =
        if plain.is_steps() || plain.is_flat() { STEPS_ALLOWANCE } else { LINES_ALLOWANCE };
    if !(lasts && has_all_rows && plain.misfit() < allowance * seasonal.misfit()) {
        return Ok(None);
    }
    let is_few = steps as f64 <= 2.0 * FEW_CYCLES;
    let never_returns = plain.jumps().iter().all(|jump| (jump.after - jump.before) / rise > -0.5);
    Ok(match is_few || explains_nothing || (may_be_stairs && never_returns) {
        true if is_few || plain.is_flat() => Some(Alternative::Steps(Box::new(plain))),
        // Many ramps that each start over are a saw-tooth.
        true => Some(Alternative::Cycles(rows)),
        false => None,
    })
}

/// The fit by steps, if uneven cycles of so many rows are only long plateaus.
pub(super) fn in_place_of_cycles(
    sample: &Sample,
    rows: usize,
    task: &Task<'_>,
) -> Result<Option<Draft>> {
    if rows < 2 * LONG_PLATEAU {
        return Ok(None);
    }
    let plain = Draft::new(sample.clone(), None, task)?;
    let lasts = sample.len() >= LONG_PLATEAU * (plain.change_count() + 1);
    Ok((lasts && plain.is_steps() && plain.is_flat()).then_some(plain))
}
