//! Each window's three nearest neighbours by correlation, in O(m²) time and O(m) memory. Of equals, the earliest is nearer.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use cpd_core::Result;
use cpd_stats::parallel::Workers;

use super::subsequences::Subsequences;

/// A task takes so many diagonals, or so many others of a run of windows. Their numbers stay in the first cache.
const BAND: usize = 512;
/// Correlations are looked at one by one only if one of so many is high enough.
const GROUP: usize = 32;
/// Adding this rounds a correlation to about 1e-11, so that windows that repeat exactly do tie.
const ROUNDER: f64 = 65_536.0;

/// A window's neighbours, nearest first.
#[derive(Debug, Clone, Copy)]
pub(super) struct Nearest {
    /// Each plus [`ROUNDER`].
    correlations: [f64; 3],
    pub(super) starts: [u32; 3],
}

impl Nearest {
    pub(super) const NONE: Self =
        Self { correlations: [f64::NEG_INFINITY; 3], starts: [u32::MAX; 3] };

    pub(super) fn median(&self) -> usize {
        let [a, b, c] = self.starts;
        a.min(b).max(a.max(b).min(c)) as usize
    }

    /// Takes a window if it is among the nearest, and gives the correlation that the next must reach.
    #[inline]
    fn offer(&mut self, correlation: f64, start: u32) -> f64 {
        for place in (0..3).rev() {
            let held = self.correlations[place];
            if correlation < held || (correlation == held && start >= self.starts[place]) {
                break;
            }
            if place < 2 {
                (self.correlations[place + 1], self.starts[place + 1]) = (held, self.starts[place]);
            }
            (self.correlations[place], self.starts[place]) = (correlation, start);
        }
        self.correlations[2]
    }
}

/// Makes the neighbours of each of these windows the nearest among them. Those that already are stay.
pub(super) fn confine(
    windows: &Subsequences,
    starts: Range<usize>,
    nearest: &mut [Nearest],
    workers: &Workers<'_>,
) -> Result<()> {
    let has_lost = |&start: &usize| {
        nearest[start].starts.iter().any(|&other| !starts.contains(&(other as usize)))
    };
    // A new run costs about as much as a third of a window's length of steps.
    let opening = windows.window.div_ceil(3);
    let mut runs: Vec<Range<usize>> = Vec::new();
    for start in starts.clone().filter(has_lost) {
        match runs.last_mut() {
            Some(run) if start <= run.end + opening && run.len() < BAND => run.end = start + 1,
            _ => runs.push(start..start + 1),
        }
    }
    // A search of all pairs serves two windows with each product.
    if 2 * runs.iter().map(|run| run.len() + opening).sum::<usize>() > starts.len() {
        nearest[starts.clone()].copy_from_slice(&all_pairs(windows, starts, workers)?);
        return Ok(());
    }
    let found = workers.map(runs.len(), |index| {
        workers.tick()?;
        workers.count((runs[index].len() * starts.len()) as u64);
        Ok(windows.vectors.run(
            #[inline(always)]
            || one_run(windows, runs[index].clone(), starts.clone()),
        ))
    })?;
    runs.into_iter().zip(found).for_each(|(run, found)| nearest[run].copy_from_slice(&found));
    Ok(())
}

/// What one thread has found, by window from the stretch's first.
struct Table {
    nearest: Vec<Nearest>,
    /// The correlation of each window's third neighbour.
    thresholds: Vec<f64>,
}

fn all_pairs(
    windows: &Subsequences,
    starts: Range<usize>,
    workers: &Workers<'_>,
) -> Result<Vec<Nearest>> {
    let (len, first_lag) = (starts.len(), windows.window / 2 + 1);
    let tables = Mutex::new(Vec::new());
    let idle = || tables.lock().unwrap_or_else(PoisonError::into_inner);
    workers.map((len - first_lag).div_ceil(BAND), |band| {
        workers.tick()?;
        let spare = idle().pop();
        let mut table = spare.unwrap_or_else(|| Table {
            nearest: vec![Nearest::NONE; len],
            thresholds: vec![f64::NEG_INFINITY; len],
        });
        let lag = first_lag + band * BAND;
        windows.vectors.run(
            #[inline(always)]
            || one_band(windows, starts.clone(), lag, &mut table),
        );
        workers.count(((len - lag) * BAND) as u64);
        idle().push(table);
        Ok(())
    })?;
    let mut nearest = vec![Nearest::NONE; len];
    for table in idle().iter() {
        for (merged, found) in nearest.iter_mut().zip(&table.nearest) {
            for (correlation, start) in found.correlations.into_iter().zip(found.starts) {
                merged.offer(correlation, start);
            }
        }
    }
    Ok(nearest)
}

/// The pairs whose distance is `lag` or a little more.
#[inline(always)]
fn one_band(windows: &Subsequences, starts: Range<usize>, lag: usize, table: &mut Table) {
    let mut products = [0.0; BAND];
    for start in starts.start..starts.end - lag {
        let (first, own) = (start + lag, start - starts.start);
        let products = &mut products[..BAND.min(starts.end - first)];
        match own {
            0 => windows.sum_products(start, first, products),
            _ => windows.advance(start, first, products),
        }
        let weight = windows.weights[start];
        for (index, products) in products.chunks(GROUP).enumerate() {
            let (first, others) = (first + index * GROUP, own + lag + index * GROUP);
            let correlations = products
                .iter()
                .zip(&windows.weights[first..])
                .map(|(product, other)| product * weight * other + ROUNDER);
            // This thread's earlier bands gave the window only earlier neighbours, which win a tie.
            let threshold = table.thresholds[own];
            let each = correlations.clone().zip(&table.thresholds[others..]);
            if !each.fold(false, |any, (correlation, other)| {
                any | (correlation > threshold) | (correlation >= *other)
            }) {
                continue;
            }
            for (step, correlation) in correlations.enumerate() {
                for (window, neighbour) in [(own, first + step), (others + step, start)] {
                    if correlation >= table.thresholds[window] {
                        table.thresholds[window] =
                            table.nearest[window].offer(correlation, neighbour as u32);
                    }
                }
            }
        }
    }
}

/// The neighbours of a run of consecutive windows, among those of a stretch.
#[inline(always)]
fn one_run(windows: &Subsequences, run: Range<usize>, starts: Range<usize>) -> Vec<Nearest> {
    // A diagonal keeps its place, so the row of products moves one place back for each window.
    let mut diagonals = vec![0.0; run.len() + starts.len()];
    let mut found = vec![Nearest::NONE; run.len()];
    for (start, nearest) in run.clone().zip(&mut found) {
        let products = &mut diagonals[run.end - start..][..starts.len()];
        let summed = if start == run.start { starts.len() } else { 1 };
        windows.sum_products(start, starts.start, &mut products[..summed]);
        windows.advance(start, starts.start + summed, &mut products[summed..]);
        let (weight, mut threshold) = (windows.weights[start], f64::NEG_INFINITY);
        for (products, first) in products.chunks(GROUP).zip(starts.clone().step_by(GROUP)) {
            let correlations = products
                .iter()
                .zip(&windows.weights[first..])
                .map(|(product, other)| product * weight * other + ROUNDER);
            if correlations.clone().fold(false, |any, correlation| any | (correlation > threshold))
            {
                let apart = correlations
                    .zip(first..)
                    .filter(|(_, other)| other.abs_diff(start) > windows.window / 2);
                apart.for_each(|(correlation, other)| {
                    threshold = nearest.offer(correlation, other as u32)
                });
            }
        }
    }
    found
}
