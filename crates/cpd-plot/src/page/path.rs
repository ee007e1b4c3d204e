//! Lines as SVG paths in whole units. They are short, and the script reads each point's time and value back from them.

use std::fmt::Write;

use crate::spans::DAY;
use crate::trace::Point;

/// A browser holds coordinates in single precision, which has whole numbers up to 1.6e7.
const MAX_UNITS: f64 = 1e7;
/// A value is kept to about this share of the usual move from one point to the next.
const PRECISION: f64 = 0.002;

/// From an axis's numbers to whole units.
#[derive(Debug, Clone, Copy)]
pub(super) struct Scale {
    pub(super) origin: f64,
    pub(super) unit: f64,
}

fn is_whole(number: f64) -> bool {
    (number - number.round()).abs() < 1e-3
}

fn power_of_ten(least: f64) -> f64 {
    10_f64.powf(least.max(1e-300).log10().ceil())
}

impl Scale {
    /// For rising times: the coarsest unit that keeps each of them exactly, or else the finest that fits.
    pub(super) fn of_times(times: impl Iterator<Item = f64> + Clone) -> Self {
        let origin = times.clone().next().unwrap_or(0.0);
        let span = times.clone().last().unwrap_or(0.0) - origin;
        let steps = times.clone().zip(times.clone().skip(1)).map(|(time, next)| next - time);
        let step = steps.filter(|&step| step > 0.0).reduce(f64::min).unwrap_or(1.0);
        let fits = |&unit: &f64| {
            span / unit <= MAX_UNITS
                && unit <= 1.01 * step
                && times.clone().all(|time| is_whole((time - origin) / unit))
        };
        // Times since 1970 hold a short step only to a few digits.
        let rounded = format!("{step:.2e}").parse().unwrap_or(step);
        let unit = [rounded, step, DAY, 60.0, 1.0, 0.1, 0.01, 0.001].into_iter().find(fits);
        Self { origin, unit: unit.unwrap_or_else(|| power_of_ten(span / MAX_UNITS)) }
    }

    /// For values from `low` to `high`: a power of ten, so that they keep their own digits.
    pub(super) fn of_values(lines: &[Vec<Point>], [low, high]: [f64; 2]) -> Self {
        let moves =
            lines.iter().flat_map(|line| line.windows(2)).map(|pair| (pair[1].1 - pair[0].1).abs());
        let mut moves: Vec<f64> = moves.filter(|&size| size > 0.0).collect();
        moves.sort_unstable_by(f64::total_cmp);
        let usual = moves.get(moves.len() / 2).copied().unwrap_or(high - low);
        let finest = ((high - low) / MAX_UNITS).max(1e-14 * high.abs());
        let unit = power_of_ten((PRECISION * usual / 10.0).max(finest));
        Self { origin: (low / unit).floor() * unit, unit }
    }

    pub(super) fn to_units(self, number: f64) -> f64 {
        (number - self.origin) / self.unit
    }

    /// The attributes from which the script makes this scale.
    pub(super) fn attributes(self) -> String {
        format!("data-origin=\"{:e}\" data-unit=\"{:e}\"", self.origin, self.unit)
    }
}

/// The `d` of a path. Each line is a move to its first point and then steps from there, with y upside down as SVG has it.
pub(super) fn steps(lines: &[Vec<Point>], x: Scale, y: Scale) -> String {
    let mut text = String::new();
    for line in lines {
        let whole = |number: f64| number.clamp(-2.0 * MAX_UNITS, 2.0 * MAX_UNITS).round() as i64;
        let mut points =
            line.iter().map(|point| [x.to_units(point.0), -y.to_units(point.1)].map(whole));
        let Some(mut last) = points.next() else { continue };
        // A step of no length makes a lone point show.
        let _ = write!(text, "M{} {}l0 0", last[0], last[1]);
        for point in points {
            let [right, down] = [point[0] - last[0], point[1] - last[1]];
            let _ = write!(text, " {right}{}{down}", if down < 0 { "" } else { " " });
            last = point;
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_and_values_keep_their_digits() {
        let months = [0.0, 31.0, 59.0, 90.0].map(|days| 1e9 + days * DAY);
        let x = Scale::of_times(months.into_iter());
        let lines = [months.into_iter().zip([10.25, 30.5, 20.75, 10.0]).collect()];
        let y = Scale::of_values(&lines, [10.0, 30.5]);
        assert_eq!((x.unit, y.origin, y.unit), (DAY, 10.0, 0.01));
        assert_eq!(steps(&lines, x, y), "M0 -25l0 0 31-2025 28 975 31 1075");
    }
}
