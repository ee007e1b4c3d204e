//! A column that goes round cycles of uneven length, as a thermostat or a heap does.
//!
//! The cycles are the noise of slower series: the level, the amplitude and the pace, each smoothed over a cycle.
//! Those are searched at one point a cycle, and each change is then placed among the rows.

use std::ops::Range;

use cpd_core::{ChangeKind, Result};
use cpd_stats::robust::{absolute_differences, sampled_quantile};
use cpd_stats::split::segments;

use super::sample::{Sample, Task, Tested};
use super::spikes::despike;
use crate::auto::finding::{ColumnFit, Test};
use crate::auto::location::Location;
use crate::auto::piecewise::{Penalties, Piece, Track, Trend, jump_error};

/// A summary is taken over at least so many rows.
const LEAST_WIDTH: usize = 12;
/// The fewest points in a segment. Smoothing spreads a step over fewer.
const MIN_SIZE: usize = 4;
/// A summary that moves by less than this share, of the amplitude or of itself, has not moved.
const NUGGET: f64 = 0.03;
/// A large step, in median differences of the points.
const LARGE: f64 = 8.0;
/// A row is an outlier if it is this many times as far from the level as nearly all others.
const OUTLYING: f64 = 2.5;

/// The means over `width` rows round each, with the window kept inside at the ends.
fn moving_means(values: &[f64], width: usize, lead: usize) -> Vec<f64> {
    let mut sums = vec![0.0];
    values.iter().for_each(|value| sums.push(sums[sums.len() - 1] + value));
    let mean = |row: usize| {
        let start = row.saturating_sub(lead).min(values.len() - width);
        (sums[start + width] - sums[start]) / width as f64
    };
    (0..values.len()).map(mean).collect()
}

/// Under a triangular kernel, which lets far less of a cycle through than a plain mean does.
fn smooth(values: &[f64], width: usize) -> Vec<f64> {
    moving_means(&moving_means(values, width, width / 2), width, (width - 1) / 2)
}

/// A slow series, with a value for each row.
struct Summary<'a> {
    test: Test,
    smoothed: &'a [f64],
    /// Whether its logarithm is searched.
    is_ratio: bool,
    nugget: f64,
    /// By which a change is placed.
    detail: &'a [f64],
}

pub(super) fn fit(
    mut sample: Sample,
    period: usize,
    task: &Task<'_>,
    fit: &mut ColumnFit,
) -> Result<()> {
    let (len, width) = (sample.len(), period.max(1) * LEAST_WIDTH.div_ceil(period.max(1)));
    let width = width.min(len / 2).max(1);
    pull_in_outliers(&mut sample, width, fit);
    let squares_about_level = |values: &[f64]| {
        let level = smooth(values, width);
        let squares: Vec<f64> =
            values.iter().zip(&level).map(|(value, level)| (value - level).powi(2)).collect();
        (level, smooth(&squares, width))
    };
    let (level, squares) = squares_about_level(&sample.values);
    let least = NUGGET * sampled_quantile(&squares, 0.5).max(sample.rounding).sqrt();
    let of_level = Summary {
        test: Test::Level,
        smoothed: &level,
        is_ratio: false,
        nugget: least * least,
        detail: &sample.values,
    };
    // A step of the level would pass for a swing of the cycle.
    let mut values = sample.values.clone();
    for piece in search(&sample, &of_level, width, task, fit)? {
        sample.record(&piece, &sample.values, fit);
        piece.rows.for_each(|row| values[row] -= piece.curve.at(sample.times[row]));
    }

    let squares = squares_about_level(&values).1;
    let amplitude: Vec<f64> =
        squares.iter().map(|square| (square.max(0.0) + least * least).sqrt()).collect();
    let lag = lag(&values, period);
    let difference = |row: usize| {
        (values[(row + lag.div_ceil(2)).min(len - 1)] - values[row.saturating_sub(lag / 2)]).abs()
    };
    let speeds = smooth(&(0..len).map(difference).collect::<Vec<_>>(), width);
    let pace: Vec<f64> = speeds
        .iter()
        .zip(&amplitude)
        .map(|(speed, amplitude)| (speed.max(0.0) + least) / amplitude)
        .collect();

    let ratio = |test, smoothed| Summary {
        test,
        smoothed,
        is_ratio: true,
        nugget: NUGGET * NUGGET,
        detail: smoothed,
    };
    search(&sample, &ratio(Test::Spread, &amplitude), width, task, fit)?;
    search(&sample, &ratio(Test::Rhythm, &pace), width, task, fit)?;
    fit.cycle = Some(period);
    Ok(())
}

/// The rows over which the pace is taken: enough for the cycle to move more than the noise on it, and too few for
/// a pulse to come and go.
fn lag(values: &[f64], period: usize) -> usize {
    let over =
        |lag: usize| values.iter().zip(&values[lag..]).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
    let (noise, whole, longest) = (over(1), over(period / 2), period.div_ceil(8));
    let lags = (0..).map(|power| 1 << power).take_while(|&lag| lag < longest);
    lags.into_iter().find(|&lag| over(lag) - noise > 0.15 * (whole - noise)).unwrap_or(longest)
}

/// Replaces the rows that lie far outside the cycles on both sides of them.
fn pull_in_outliers(sample: &mut Sample, width: usize, fit: &mut ColumnFit) {
    let range = |cycle: &[f64]| {
        cycle
            .iter()
            .fold((f64::MAX, f64::MIN), |(low, high), &value| (low.min(value), high.max(value)))
    };
    let ranges: Vec<(f64, f64)> = sample.values.chunks(2 * width).map(range).collect();
    for (index, rows) in sample.values.chunks_mut(2 * width).enumerate() {
        let near =
            (index.saturating_sub(2)..ranges.len().min(index + 3)).filter(|&other| other != index);
        let (low, high) = near.fold((f64::MAX, f64::MIN), |(low, high), other| {
            (low.min(ranges[other].0), high.max(ranges[other].1))
        });
        let is_outlier =
            |value: f64| (value - low.midpoint(high)).abs() > OUTLYING * (high - low) / 2.0;
        if low < high
            && rows.iter().filter(|&&value| is_outlier(value)).count() <= super::spikes::WIDEST
        {
            for (row, value) in
                (index * 2 * width..).zip(rows).filter(|(_, value)| is_outlier(**value))
            {
                *value = low.midpoint(high);
                fit.outliers.push(sample.indices[row]);
            }
        }
    }
}

/// Records the changes of one summary, and gives the pieces of the rows between them.
fn search(
    sample: &Sample,
    summary: &Summary<'_>,
    width: usize,
    task: &Task<'_>,
    fit: &mut ColumnFit,
) -> Result<Vec<Piece>> {
    let points: Vec<usize> =
        (width..sample.len().saturating_sub(width / 2)).step_by(width).collect();
    let min_size = MIN_SIZE.max(task.options.min_size.div_ceil(width));
    if points.len() < 2 * min_size {
        return Ok(vec![sample.piece(0..sample.len(), false)]);
    }
    let searched = |value: f64| if summary.is_ratio { value.ln() } else { value };
    let times: Vec<f64> = points.iter().map(|&row| sample.times[row]).collect();
    let values: Vec<f64> = points.iter().map(|&row| searched(summary.smoothed[row])).collect();
    let weights = vec![1.0; points.len()];
    let values =
        sharpened(despike(&values, &weights, min_size, summary.nugget).values, summary.nugget);
    let track = Track {
        times: &times,
        values: &values,
        weights: &weights,
        nugget: summary.nugget,
        min_size,
    };
    let significance = task.budget.among(4 * points.len());
    let slope = if summary.is_ratio { significance.critical } else { (points.len() as f64).ln() };
    let trend =
        Trend::fit_steps(track, Penalties { change: significance.critical, slope }, task.tick)?;

    let settled = settled_pieces(&trend, min_size);
    let (mut change_points, mut sloped) = (Vec::new(), vec![trend.pieces[0].curve.is_sloped]);
    for pair in settled.windows(2) {
        let (left, right) = (&trend.pieces[pair[0]], &trend.pieces[pair[1]]);
        let gain = trend.gains[pair[0]..pair[1]].iter().copied().fold(0.0, f64::max);
        let (last, first) = (points[left.rows.end - 1], points[right.rows.start]);
        let time = sample.times[last.midpoint(first)];
        let noise =
            trend.noise.long_run_variance(trend.autocorrelation).min(25.0 * trend.noise.variance);
        let is_jump = !(left.curve.is_sloped || right.curve.is_sloped)
            || jump_error(&left.curve, &right.curve, time) > significance.critical * noise;
        let earliest = last
            .saturating_sub(2 * width)
            .max(change_points.last().map_or(1, |previous| previous + 1));
        let rows = earliest..(first + 2 * width).min(sample.len() - 1).max(earliest);
        let plain = |value: f64| if summary.is_ratio { value.exp() } else { value };
        let (location, kind) = match (is_jump, summary.test) {
            (false, Test::Level) => {
                (Location::any_of(rows.start..=rows.end).centred(), ChangeKind::Slope)
            }
            (false, _) => continue,
            (true, test) => {
                let sides = [left, right].map(|piece| plain(piece.curve.at(time)));
                let kind = match test {
                    Test::Level => ChangeKind::Level,
                    Test::Spread => ChangeKind::Spread,
                    _ => ChangeKind::Pattern,
                };
                (locate(summary, rows, sides, width), kind)
            }
        };
        change_points.push(location.best);
        sloped.push(right.curve.is_sloped);
        fit.findings.push(sample.finding(
            summary.test,
            vec![kind],
            &Tested { gain, location, significance },
        ));
    }
    let pieces = segments(&change_points, sample.len()).into_iter().zip(sloped);
    Ok(pieces.map(|(rows, is_sloped)| sample.piece(rows, is_sloped)).collect())
}

/// Smoothing leaves a point or two on the way up a large step. Each gets the value of the nearer side.
fn sharpened(mut values: Vec<f64>, nugget: f64) -> Vec<f64> {
    let large =
        LARGE * (sampled_quantile(&absolute_differences(&values), 0.5).powi(2) + nugget).sqrt();
    for start in 0..values.len().saturating_sub(3) {
        let (from, to) = (values[start], values[start + 3]);
        let [first, middle, last] =
            [0, 1, 2].map(|at| (values[start + at + 1] - values[start + at]).abs());
        if (to - from).abs() > large && middle >= first.max(last) {
            for value in values[start + 1..start + 3]
                .iter_mut()
                .filter(|value| (**value - from) * (to - **value) > 0.0)
            {
                *value = if (*value - from).abs() < (to - *value).abs() { from } else { to };
            }
        }
    }
    values
}

/// The pieces, but for the shortest ones that only lie on the way from one to the next.
fn settled_pieces(trend: &Trend, min_size: usize) -> Vec<usize> {
    let pieces = &trend.pieces;
    let is_on_the_way = |index: usize| {
        let [before, piece, after] = [index - 1, index, index + 1].map(|at| &pieces[at]);
        let [from, here, to] =
            [before, piece, after].map(|side| side.curve.at(piece.curve.line.time));
        piece.rows.len() <= min_size + 1 && (here - from) * (to - here) > 0.0
    };
    (0..pieces.len())
        .filter(|&index| index == 0 || index + 1 == pieces.len() || !is_on_the_way(index))
        .collect()
}

/// By least squares between the levels on both sides. A place is ruled out about two cycles from the best, or sooner
/// if a step stands out from the cycle itself.
fn locate(
    summary: &Summary<'_>,
    rows: Range<usize>,
    [before, after]: [f64; 2],
    width: usize,
) -> Location {
    let detail = &summary.detail[rows.clone()];
    let square = (after - before).powi(2).max(f64::MIN_POSITIVE);
    let misfit = |value: &f64| (value - before).powi(2).min((value - after).powi(2));
    let scatter = detail.iter().map(misfit).sum::<f64>() / detail.len().max(1) as f64;
    let is_sharp = !summary.is_ratio && square > 16.0 * scatter;
    let variance = if is_sharp { scatter.max(1e-3 * square) } else { square * width as f64 / 10.0 };
    let steps =
        detail.iter().map(|value| ((value - before).powi(2) - (value - after).powi(2)) / variance);
    Location::from_steps(rows.start, steps)
}
