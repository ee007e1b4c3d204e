//! A column's seasons: finding them, taking them out, and putting them back into the fit.

use cpd_stats::robust::sampled_quantile;
use cpd_stats::season::{
    Jump, Periods, Phases, Rhythms, SeasonSearch, SeasonalModel, Transform, YEAR,
};

use super::sample::{Sample, Task, without};
use super::symbols::{Shape, common_value};
use crate::auto::finding::{ColumnFit, FoundSeason};
use crate::line::Line;

/// A phase is idle if this share of its rows have the column's commonest value, as a shop's night has 0.
const IDLE: f64 = 0.9;
/// The noise model of neighbouring rows reaches across a shorter cycle than this.
const LONG_CYCLE: usize = 16;
/// It does not reach across so many, even of short ones.
const MANY_CYCLES: usize = 100;
const SHORTEST_BLOCK: usize = 5;
/// As a share of a season's height.
const RESOLUTION: f64 = 0.005;
/// A season whose quiet phases are this many times the logarithm's offset never comes near 0.
const FAR_FROM_ZERO: f64 = 4.0;

pub(super) fn times(indices: &[usize], task: &Task<'_>) -> Vec<f64> {
    indices.iter().map(|&row| task.clock.elapsed[row]).collect()
}

/// What recurs in some rows. The `jumps` count the series' rows.
pub(super) fn rhythms(
    indices: &[usize],
    periods: Periods<'_>,
    jumps: &[Jump],
    task: &Task<'_>,
) -> Rhythms {
    let among_rows =
        |jump: &Jump| Jump { row: indices.partition_point(|&row| row < jump.row), ..*jump };
    let jumps: Vec<Jump> = jumps.iter().map(among_rows).collect();
    if indices.len() == task.values.len() {
        return SeasonSearch {
            times: &task.clock.elapsed,
            values: task.values,
            periods,
            jumps: &jumps,
        }
        .run();
    }
    SeasonSearch {
        times: &times(indices, task),
        values: &task.values_at(indices),
        periods,
        jumps: &jumps,
    }
    .run()
}

/// Some rows with their seasons.
pub(super) struct Seasonal {
    pub(super) model: SeasonalModel,
    /// The rows that can tell of a change.
    pub(super) live: Vec<usize>,
    /// The others.
    idle: Vec<usize>,
}

impl Seasonal {
    /// Leaves out the idle rows and fits the seasons again, unless what is left is still sparse.
    pub(super) fn new(
        indices: &[usize],
        model: SeasonalModel,
        jumps: &[Jump],
        task: &Task<'_>,
    ) -> Self {
        let values = task.values_at(indices);
        let whole = |model| Self { model, live: indices.to_vec(), idle: Vec::new() };
        let Some(usual) = common_value(&values, 0.05) else { return whole(model) };
        let (times, mut is_idle) = (times(indices, task), vec![false; indices.len()]);
        for season in model.seasons() {
            let bins = season.fold(&times).0;
            let (mut all, mut alike) = (vec![0.0; season.bins], vec![0.0; season.bins]);
            for (&bin, &value) in bins.iter().zip(&values) {
                all[bin as usize] += 1.0;
                alike[bin as usize] += f64::from(value == usual);
            }
            for ((is_idle, &bin), &value) in is_idle.iter_mut().zip(&bins).zip(&values) {
                let bin = bin as usize;
                *is_idle |= value == usual && all[bin] >= 3.0 && alike[bin] >= IDLE * all[bin];
            }
        }
        let live = without(indices.iter().copied(), &is_idle);
        let is_sparse = matches!(Shape::of(&task.values_at(&live), true), Some(Shape::Sparse(value)) if value == usual);
        if 20 * live.len() > 19 * indices.len() || is_sparse {
            return whole(model);
        }
        let periods: Vec<f64> = model.seasons().map(|season| season.period).collect();
        let model = rhythms(&live, Periods::Given(&periods), jumps, task).model.unwrap_or(model);
        let is_live: Vec<bool> = is_idle.iter().map(|is_idle| !is_idle).collect();
        Self { model, live, idle: without(indices.iter().copied(), &is_live) }
    }

    pub(super) fn periods(&self) -> Vec<f64> {
        self.model.seasons().map(|season| season.period).collect()
    }

    /// The live rows in a cycle of the shortest season whose cycles can serve as blocks. Years are too few.
    pub(super) fn cycle_rows(&self, task: &Task<'_>) -> Option<usize> {
        let times = times(&self.live, task);
        let rows = |season: Phases| {
            let cycles = season.fold(&times).1.len().max(1);
            let rows = (self.live.len() as f64 / cycles as f64).round() as usize;
            (rows >= LONG_CYCLE || (rows >= SHORTEST_BLOCK && cycles >= MANY_CYCLES))
                .then_some(rows)
        };
        self.model.seasons().filter(|season| season.period != YEAR).find_map(rows)
    }

    /// The standard deviation of the seasons, on their scale.
    pub(super) fn deviation(&self, task: &Task<'_>) -> f64 {
        let rows = self.live.iter().step_by((self.live.len() / 2048) | 1);
        let effects =
            Line::through(rows.map(|&row| (0.0, self.model.effect(task.clock.elapsed[row]))));
        (effects.flat_error() / effects.weight).sqrt()
    }

    /// The live rows without their seasons, and weighted by them.
    pub(super) fn adjusted(&self, task: &Task<'_>) -> Sample {
        let time = |row: usize| task.clock.elapsed[row];
        let mut values: Vec<f64> =
            self.live.iter().map(|&row| self.model.adjust(time(row), task.values[row])).collect();
        // An outage has no season to take out.
        if let Transform::Log { offset } = self.model.transform()
            && offset > 0.0
        {
            let level = sampled_quantile(&values, 0.5);
            let expected: Vec<f64> = self
                .live
                .iter()
                .take(4096)
                .map(|&row| self.model.forecast(time(row), level))
                .collect();
            if sampled_quantile(&expected, 0.05) > FAR_FROM_ZERO * offset {
                let outage = values
                    .iter_mut()
                    .zip(&self.live)
                    .filter(|(_, row)| task.values[**row] < offset);
                outage.for_each(|(value, &row)| {
                    *value = self.model.transform().apply(task.values[row])
                });
            }
        }
        let mut sample = Sample::new(self.live.clone(), values, self.model.transform(), task.clock);
        sample.weights = self
            .live
            .iter()
            .map(|&row| self.model.relative_deviation(time(row)).powi(-2))
            .collect();
        let mean = sample.weights.iter().sum::<f64>() / sample.len() as f64;
        sample.weights.iter_mut().for_each(|weight| *weight /= mean);
        // A profile has only so many bins, and leaves a little of a season that has no noise.
        let effects = self.live.iter().take(4096).map(|&row| self.model.effect(time(row)).abs());
        sample.rounding = sample
            .rounding
            .max((RESOLUTION * effects.fold(0.0, f64::max) / sample.units.unit).powi(2));
        sample
    }

    /// Records the seasons, and the fit with them over these rows of the series. The stretches must be there.
    pub(super) fn record(
        &self,
        rows: std::ops::Range<usize>,
        task: &Task<'_>,
        fit: &mut ColumnFit,
    ) {
        let (transform, is_proportional) =
            (self.model.transform(), self.model.transform() != Transform::Identity);
        for period in self.periods() {
            if fit.seasons.iter().all(|season| (season.period / period - 1.0).abs() > 0.02) {
                fit.seasons.push(FoundSeason { period, is_proportional });
            }
        }
        fit.stretches.sort_by_key(|stretch| stretch.rows.start);
        fit.seasonal.resize(task.values.len(), f64::NAN);
        for row in rows.clone() {
            let level = fit.level_at(row, task.clock.steps(row));
            let is_stuck = fit.stuck.iter().any(|stretch| stretch.rows.contains(&row));
            fit.seasonal[row] = if is_stuck {
                level
            } else {
                self.model.forecast(task.clock.elapsed[row], transform.apply(level))
            };
        }
        for (start, end) in
            fit.findings.iter().filter_map(|finding| Some((finding.location.best, finding.end?)))
        {
            let [from, to] = [start - 1, end].map(|row| fit.level_at(row, task.clock.steps(row)));
            for row in (start..end).filter(|row| rows.contains(row)) {
                let level =
                    from + (to - from) * (row + 1 - start) as f64 / (end + 1 - start) as f64;
                fit.seasonal[row] =
                    self.model.forecast(task.clock.elapsed[row], transform.apply(level));
            }
        }
        self.idle.iter().for_each(|&row| fit.seasonal[row] = task.values[row]);
    }
}
