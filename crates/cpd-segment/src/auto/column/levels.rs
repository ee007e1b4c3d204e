//! A column whose noise is a bell, once stuck runs, bursts and spikes are set aside: its levels, lines and spread.

use std::ops::Range;

use cpd_core::{ChangeKind, Result};
use cpd_stats::robust::{quantisation_variance, sampled_quantile};
use cpd_stats::season::Jump;

use super::blocks::{Judged, Scale, fit_trend};
use super::bursts::Bursts;
use super::sample::{Sample, Task, Tested, marks, without};
use super::set_aside::{self, SetAside};
use super::spikes::{Despiked, despike};
use super::states::States;
use super::{blocks, flood, possible, ramps, spread};
use crate::auto::finding::{ColumnFit, Test};
use crate::auto::location::Location;
use crate::auto::piecewise::{Penalties, Track, Trend, place};
use crate::line::Line;

/// A smooth column gets a nugget of this share of its standard deviation.
const NUGGET: f64 = 0.05;
/// It sets in as the mean squared difference over two rows goes between these multiples of that over one.
const ROUGH: f64 = 1.2;
const SMOOTH: f64 = 1.7;

/// In standard deviations. The search puts a smaller jump where the noise happens to make one.
const LARGE_JUMP: f64 = 2.5;

/// Below so many rows, a change must pass the cautious critical value. A leap of so many standard deviations of the
/// first differences owes nothing to autocorrelation, and is spared that.
const FEW_ROWS: usize = 400;
const LEAP: f64 = 4.5;

/// A jump stands out if it has this share of the largest, and no more than so many do. The echoes of a step in
/// a season of three cycles have half its size.
const MAIN_JUMP: f64 = 0.65;
const MAIN_JUMPS: usize = 4;

/// A first fit of the levels and lines, by which the other stages choose among their accounts of a column.
pub(super) struct Draft {
    /// What has been found on the way.
    set_aside: Vec<SetAside>,
    /// The rows that are left.
    sample: Sample,
    despiked: Despiked,
    /// The series' rows on the way of each gradual step, up to the first settled one.
    ramps: Vec<Range<usize>>,
    nugget: f64,
    scale: Scale,
    judged: Judged,
}

impl Draft {
    /// `cycle` is the rows in the shortest season that was taken out.
    pub(super) fn new(mut sample: Sample, cycle: Option<usize>, task: &Task<'_>) -> Result<Self> {
        let min_size = task.options.min_size;
        let quantisation = quantisation_variance(&sample.values);
        let set_aside = set_aside::take_out(&mut sample, quantisation, task);
        // Among many tall bursts, a short excursion is one more of them, however far out.
        let bursts = set_aside.iter().find_map(|rows| match rows {
            SetAside::Bursts(bursts) if bursts.are_many() => Some(bursts),
            _ => None,
        });
        let mut scale = match (cycle, bursts) {
            (Some(rows), Some(_)) => Scale::Flood(rows),
            (Some(rows), None) => Scale::Cycle(rows),
            (None, _) => bursts.and_then(Bursts::longest).map_or(Scale::Rows, Scale::Flood),
        };
        let mut despiked = despike(&sample.values, &sample.weights, min_size, quantisation);
        let nugget = quantisation.max(sample.rounding).max(smooth_nugget(&despiked.values));
        let mut judged = fit(sample.track(&despiked.values, nugget, min_size), &mut scale, task)?;

        // Once a ramp is out of the way, an overshoot after it may show.
        let mut ramps: Vec<Range<usize>> = Vec::new();
        for _ in 0..2 {
            let found = find_ramps(&sample.track(&despiked.values, nugget, min_size), &judged);
            if found.is_empty()
                || sample.len() < found.iter().map(Range::len).sum::<usize>() + 2 * min_size
            {
                break;
            }
            for rows in &found {
                let (start, end) = (sample.indices[rows.start], sample.indices[rows.end]);
                match ramps.iter_mut().find(|ramp| ramp.end == start) {
                    Some(ramp) => ramp.end = end,
                    None => ramps.push(start..end),
                }
            }
            sample.remove(&marks(sample.len(), found));
            despiked = despike(&sample.values, &sample.weights, min_size, quantisation);
            judged = fit(sample.track(&despiked.values, nugget, min_size), &mut scale, task)?;
        }
        Ok(Self { set_aside, sample, despiked, ramps, nugget, scale, judged })
    }

    /// How many changes the rows suggest.
    pub(super) fn change_count(&self) -> usize {
        self.judged.suggested.len() - 1
    }

    /// The fitted level on both sides of each change that the rows suggest, with the series' row after it.
    pub(super) fn jumps(&self) -> Vec<Jump> {
        let Sample { indices, times, units, .. } = &self.sample;
        let jump = |pair: &[crate::auto::piecewise::Piece]| {
            let row = pair[1].rows.start;
            let [before, after] = [0, 1].map(|side| units.to_data(pair[side].curve.at(times[row])));
            Jump { row: indices[row], before, after }
        };
        self.judged.suggested.windows(2).map(jump).collect()
    }

    /// The few jumps that stand out, if there are such. Lesser ones may only make up for a wrong or missing season.
    pub(super) fn main_jumps(&self) -> Vec<Jump> {
        let transform = self.sample.units.transform;
        let size = |jump: &Jump| (transform.apply(jump.after) - transform.apply(jump.before)).abs();
        let mut jumps = self.jumps();
        let least = MAIN_JUMP * jumps.iter().map(size).fold(0.0, f64::max);
        let noise = self.sample.units.unit * self.judged.trend.noise.variance.sqrt();
        jumps.retain(|jump| size(jump) > least.max(noise));
        if jumps.len() > MAIN_JUMPS { Vec::new() } else { jumps }
    }

    /// Whether its pieces meet in large jumps that the values make within a row, as no wave does.
    pub(super) fn is_steps(&self) -> bool {
        let (values, times, trend) =
            (&self.despiked.values, &self.sample.times, &self.judged.trend);
        let (mut fitted, mut made) = (0.0, 0.0);
        for pair in trend.pieces.windows(2) {
            let row = pair[1].rows.start;
            let jump = pair[1].curve.at(times[row]) - pair[0].curve.at(times[row]);
            fitted += jump.abs();
            made += jump.signum() * (values[row] - values[row - 1]);
        }
        let large = LARGE_JUMP * trend.noise.variance.sqrt() * trend.gains.len() as f64;
        fitted > large && (made / fitted - 1.0).abs() < 0.15
    }

    /// If it is a saw-tooth, the rows in a tooth.
    pub(super) fn tooth(&self) -> Option<usize> {
        flood::tooth(&self.judged.trend)
    }

    /// If its steps only switch among a few states, those.
    pub(super) fn states(&self) -> Option<States> {
        let pieces = self.judged.suggested.iter().map(|piece| piece.rows.clone()).collect();
        States::of(&self.sample.indices, &self.sample.values, pieces)
    }

    /// The rows that it has not set aside.
    pub(super) fn len(&self) -> usize {
        self.sample.len()
    }

    /// Whether most of its pieces are levels.
    pub(super) fn is_flat(&self) -> bool {
        let pieces = &self.judged.trend.pieces;
        2 * pieces.iter().filter(|piece| piece.curve.is_sloped).count() < pieces.len()
    }

    /// The variance of the innovations in the data's units, with a penalty for each slope, as lines can follow any wave.
    pub(super) fn misfit(&self) -> f64 {
        let (units, trend, len) = (self.sample.units, &self.judged.trend, self.sample.len() as f64);
        let unit = (units.to_data(0.01) - units.to_data(-0.01)) / 0.02;
        let slopes = trend.pieces.iter().filter(|piece| piece.curve.is_sloped).count() as f64;
        trend.noise.variance * unit * unit * (slopes * len.ln() / len).exp()
    }

    /// Looks for changes of spread, fits the levels again if there are any, and records it all.
    pub(super) fn finish(self, task: &Task<'_>, column: &mut ColumnFit) -> Result<()> {
        let Self { set_aside, sample, despiked, ramps, nugget, mut scale, mut judged } = self;
        let track = sample.track(&despiked.values, nugget, task.options.min_size);
        let spread_of = |track: &Track<'_>, judged: &Judged, scale: Scale| {
            spread::fit(track, &judged.trend.innovations(track), &sample.weights, scale, task)
        };
        let mut spread = spread_of(&track, &judged, scale)?;
        let mut weights = spread.weights.take();
        weights
            .iter_mut()
            .flatten()
            .zip(&sample.weights)
            .for_each(|(weight, seasonal)| *weight *= seasonal);
        let track = Track { weights: weights.as_ref().unwrap_or(&sample.weights), ..track };
        if weights.is_some() {
            judged = fit(track, &mut scale, task)?;
            spread = spread_of(&track, &judged, scale)?;
        }

        let placed = place(&track, &mut judged.trend, judged.reach);
        for placed in without(placed, &ramps::inside_excursions(&track, &judged.trend)) {
            let change = Tested {
                gain: placed.gain,
                location: placed.location,
                significance: judged.significance,
            };
            let mut finding = sample.finding(Test::Level, placed.kinds, &change);
            if let Some(ramp) = ramps.iter().find(|ramp| ramp.end == finding.location.best) {
                finding.location = Location::any_of(ramp.start..=ramp.end);
                finding.end = Some(ramp.end);
            }
            column.findings.push(finding);
        }
        for change in spread.changes {
            let kinds = vec![ChangeKind::Spread];
            column.findings.push(sample.finding(Test::Spread, kinds, &change));
        }
        judged.trend.pieces.iter().for_each(|piece| sample.record(piece, &despiked.values, column));
        column.outliers.extend(despiked.outliers.iter().map(|&row| sample.indices[row]));
        column.possible.extend(possible::turns(
            &sample,
            &despiked.values,
            nugget,
            !judged.trend.gains.is_empty(),
            task,
        )?);
        set_aside.iter().try_for_each(|rows| rows.record(task, column))
    }
}

/// A ramp can pass for a difference between cycles, or for a few steps of a random walk, and then no change shows it.
fn find_ramps(track: &Track<'_>, judged: &Judged) -> Vec<Range<usize>> {
    let found = ramps::find(track, &judged.trend.pieces);
    let may_be_hidden = judged.trend.gains.is_empty() || judged.reach != usize::MAX;
    if found.is_empty() && may_be_hidden {
        ramps::by_differences(track).into_iter().collect()
    } else {
        found
    }
}

/// If the changes come in a flood, `scale` becomes that of the flood.
fn fit(track: Track<'_>, scale: &mut Scale, task: &Task<'_>) -> Result<Judged> {
    let significance = task.budget.among(track.len());
    let fit = |critical: f64, scale: Scale| {
        fit_trend(
            track,
            Penalties::new(critical, track.len()),
            scale,
            task.budget,
            significance,
            task.tick,
        )
    };
    let judged = fit(significance.critical, *scale)?;
    if let Some(rows) = flood::block_size(&judged.trend)
        .filter(|_| task.options.has_patterns && track.len() >= blocks::LEAST_ROWS)
    {
        *scale = Scale::Flood(rows);
        return fit(significance.critical, *scale);
    }
    let cautious = significance.cautious_given(track.len(), judged.trend.autocorrelation);
    let is_doubtful =
        judged.reach == usize::MAX && judged.trend.gains.iter().any(|&gain| gain < 2.0 * cautious);
    if is_doubtful && track.len() < FEW_ROWS && !has_leap(&track, &judged.trend) {
        fit(cautious, *scale)
    } else {
        Ok(judged)
    }
}

/// Whether some change is made in one first difference that is far larger than the others.
fn has_leap(track: &Track<'_>, trend: &Trend) -> bool {
    let square = |row: usize| (track.values[row] - track.values[row - 1]).powi(2);
    let at_changes = || trend.pieces[1..].iter().map(|piece| square(piece.rows.start));
    let others = (1..track.len()).map(square).sum::<f64>() - at_changes().sum::<f64>();
    at_changes()
        .any(|square| square * (track.len() - trend.pieces.len()) as f64 > LEAP * LEAP * others)
}

/// A smooth curve has no noise against which to judge a bend, and would be cut at every one. So it is given a
/// nugget of about what a plot shows. Independent noise makes a difference over two rows no larger than one over
/// one row; a random walk makes its square twice as large.
fn smooth_nugget(values: &[f64]) -> f64 {
    let stride = (values.len() / 16_384) | 1;
    let over = |lag: usize| {
        let pairs = values.iter().zip(&values[lag.min(values.len())..]).step_by(stride);
        let differences: Vec<f64> = pairs.map(|(a, b)| b - a).collect();
        let drift = sampled_quantile(&differences, 0.5);
        let sizes: Vec<f64> =
            differences.iter().map(|difference| (difference - drift).abs()).collect();
        let limit = 4.0 * sampled_quantile(&sizes, 0.75);
        sizes.iter().map(|size| size.min(limit).powi(2)).sum::<f64>() / sizes.len().max(1) as f64
    };
    let (one, two) = (over(1), over(2));
    let smoothness =
        if one > 0.0 { ((two / one - ROUGH) / (SMOOTH - ROUGH)).clamp(0.0, 1.0) } else { 0.0 };
    let line = Line::through(values.iter().step_by(stride).map(|&value| (0.0, value)));
    smoothness * NUGGET.powi(2) * line.flat_error() / line.weight
}
