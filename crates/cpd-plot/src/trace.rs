//! A long run of values as few enough points to draw.

use std::ops::Range;

/// A place on the time axis, and a value.
pub(crate) type Point = (f64, f64);

/// The lowest and the highest of each stretch of `stride` rows, or `None` for a stretch with no value.
pub(crate) fn extremes(
    len: usize,
    stride: usize,
    point: impl Fn(usize) -> Option<Point>,
) -> impl Iterator<Item = Option<[Point; 2]>> {
    (0..len).step_by(stride).map(move |start| extremes_of(start..len.min(start + stride), &point))
}

/// The lowest and the highest of some rows.
pub(crate) fn extremes_of(
    rows: Range<usize>,
    point: impl Fn(usize) -> Option<Point>,
) -> Option<[Point; 2]> {
    let mut points = rows.filter_map(point);
    let first = points.next()?;
    Some(points.fold([first; 2], |[low, high], next| {
        [if next.1 < low.1 { next } else { low }, if next.1 > high.1 { next } else { high }]
    }))
}

/// The earlier first.
pub(crate) fn in_order([low, high]: [Point; 2]) -> [Point; 2] {
    if low.0 < high.0 { [low, high] } else { [high, low] }
}

/// Lines through those extremes, which keep every spike, and break at a stretch with no value.
pub(crate) fn lines(
    len: usize,
    stride: usize,
    point: impl Fn(usize) -> Option<Point>,
) -> Vec<Vec<Point>> {
    let stretches: Vec<_> = extremes(len, stride, point).collect();
    let line = |run: &[Option<[Point; 2]>]| {
        let mut points: Vec<Point> = run.iter().flatten().copied().flat_map(in_order).collect();
        points.dedup();
        points
    };
    stretches.split(Option::is_none).filter(|run| !run.is_empty()).map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_keep_spikes_and_break_at_gaps() {
        let values = [Some(1.0), Some(9.0), Some(0.0), None, None, None, None, Some(4.0)];
        let point = |row: usize| Some((row as f64, values[row]?));
        assert_eq!(lines(8, 3, point), [vec![(1.0, 9.0), (2.0, 0.0)], vec![(7.0, 4.0)]]);
    }
}
