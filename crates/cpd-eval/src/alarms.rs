//! Scores for a monitor's alarms.

use std::f64::consts::{FRAC_PI_2, PI};
use std::ops::RangeInclusive;

use cpd_core::Result;

use crate::Estimate;

/// What a false alarm costs in the NAB score.
const FALSE_ALARM: f64 = 0.11;

/// The average run length: the change-free samples for each false alarm, from the samples and the alarms of
/// independent streams. With no alarm at all it is the sum of the samples, which understates it.
///
/// ```
/// assert_eq!(cpd_eval::alarms::run_length(&[(1000, 3), (1000, 1)])?.value, 500.0);
/// # Ok::<(), cpd_core::Error>(())
/// ```
///
/// # Errors
/// If there are no streams.
pub fn run_length(streams: &[(usize, usize)]) -> Result<Estimate> {
    crate::check_some(streams)?;
    Estimate::of_ratio(streams.iter().map(|&(samples, alarms)| (samples as f64, alarms as f64)))
        .or_else(|_| Estimate::of_mean([streams.iter().map(|&(samples, _)| samples as f64).sum()]))
}

/// The detection delay: the samples of the new regime up to the first alarm, with the one that raised it. With no
/// alarm it is all of them, up to `len`. It is `None` if a false alarm came first.
///
/// ```
/// use cpd_eval::alarms::delay;
///
/// assert_eq!([delay(50, &[50], 100), delay(50, &[], 100), delay(50, &[7, 52], 100)], [Some(1), Some(50), None]);
/// ```
pub fn delay(change: usize, alarms: &[usize], len: usize) -> Option<usize> {
    alarms
        .iter()
        .min()
        .map_or(len, |first| first.saturating_add(1))
        .checked_sub(change)
        .filter(|&delay| delay > 0)
}

/// One series' share of the NAB score, in the standard profile that the SKAB leaderboard uses.
///
/// Each change opens a window, with both ends included, which starts where the one before ends if they overlap. The
/// first alarm in it earns from 1 at its start to −0.11 at its end. A missed window costs 1, and an alarm outside
/// all windows 0.11.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Nab {
    total: f64,
    windows: usize,
}

impl Nab {
    /// From the times of the changes and of the alarms, and the window's length in their unit.
    pub fn new(changes: &[f64], alarms: &[f64], window: f64) -> Self {
        let mut changes = changes.to_vec();
        changes.sort_by(f64::total_cmp);
        let (mut total, mut end, mut is_inside) =
            (0.0, f64::NEG_INFINITY, vec![false; alarms.len()]);
        for &change in &changes {
            let start = change.max(end);
            end = change + window;
            let inside = (0..alarms.len()).filter(|&alarm| (start..=end).contains(&alarms[alarm]));
            inside.clone().for_each(|alarm| is_inside[alarm] = true);
            total += inside.map(|alarm| alarms[alarm]).reduce(f64::min).map_or(-1.0, |first| {
                let x = PI * (first - start) / (end - start).max(f64::MIN_POSITIVE) - FRAC_PI_2;
                (1.0 + FALSE_ALARM) * (1.0 - x.tanh() / FRAC_PI_2.tanh()) / 2.0 - FALSE_ALARM
            });
        }
        total -= FALSE_ALARM * is_inside.iter().filter(|&&inside| !inside).count() as f64;
        Self { total, windows: changes.len() }
    }

    /// As the Numenta Anomaly Benchmark itself scores a series, from the rows of its windows, in order, and of its alarms.
    ///
    /// The first alarm in a window earns 2/(1 + exp 5x) − 1, scaled to be 1 at its start, for x from −1 there to 0 at its
    /// end. An alarm outside the windows costs 0.11, or less by the same curve if it comes soon after one.
    ///
    /// ```
    /// use cpd_eval::alarms::Nab;
    ///
    /// let score = |alarms: &[usize]| Nab::score(&[Nab::of_windows(&[100..=199], alarms)]).map(|score| score.value);
    /// assert_eq!((score(&[100, 150])?, score(&[])?), (100.0, 0.0));
    /// assert!((score(&[7, 100])? - 94.5).abs() < 1e-9 && score(&[100, 201])? > 99.0);
    /// # Ok::<(), cpd_core::Error>(())
    /// ```
    pub fn of_windows(windows: &[RangeInclusive<usize>], alarms: &[usize]) -> Self {
        let worth = |x: f64| if x > 3.0 { -1.0 } else { 2.0 / (1.0 + (5.0 * x).exp()) - 1.0 };
        let of_window = |window: &RangeInclusive<usize>| {
            let (start, after) = (*window.start() as f64, *window.end() as f64 + 1.0);
            let first = alarms.iter().filter(|alarm| window.contains(alarm)).min();
            first.map_or(-1.0, |&first| {
                worth((first as f64 - after) / (after - start)) / worth(-1.0)
            })
        };
        let of_other = |&alarm: &usize| {
            let last = windows.iter().rfind(|window| *window.end() < alarm);
            let since = |window: &RangeInclusive<usize>| {
                (alarm - window.end()) as f64 / window.end().saturating_sub(*window.start()) as f64
            };
            FALSE_ALARM * last.map_or(-1.0, |window| worth(since(window)))
        };
        let others =
            alarms.iter().filter(|alarm| windows.iter().all(|window| !window.contains(alarm)));
        let total = windows.iter().map(of_window).chain(others.map(of_other)).sum();
        Self { total, windows: windows.len() }
    }

    /// The score of some series together: 100 if every alarm is prompt and true, and 0 for none.
    ///
    /// # Errors
    /// If none of them has a change.
    pub fn score(series: &[Self]) -> Result<Estimate> {
        let parts = |nab: &Self| (50.0 * (nab.total + nab.windows as f64), nab.windows as f64);
        Estimate::of_ratio(series.iter().map(parts))
    }
}
