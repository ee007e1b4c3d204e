//! Searches that find many change points with a test for one.
//!
//! A test takes a range of rows, and gives its significant split if it has one.

use std::cmp::Ordering;
use std::ops::Range;

use cpd_core::Result;

/// The result of a test for one change.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Split {
    /// The first row after the change, which lies strictly inside the range tested.
    pub at: usize,
    /// The test's statistic.
    pub statistic: f64,
    /// Its p-value.
    pub p_value: f64,
}

/// A segment's best split in a greedy search. It is ordered by its gain, and of equals the earliest is greatest.
#[derive(Debug, Clone, PartialEq)]
pub struct Candidate {
    /// The fall in cost.
    pub gain: f64,
    /// The first row after the change.
    pub at: usize,
    /// The segment.
    pub rows: Range<usize>,
}

impl Eq for Candidate {}

impl Ord for Candidate {
    fn cmp(&self, other: &Self) -> Ordering {
        self.gain.total_cmp(&other.gain).then(other.at.cmp(&self.at))
    }
}

impl PartialOrd for Candidate {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The segments between 0, some change points in order, and `len`.
pub fn segments(change_points: &[usize], len: usize) -> Vec<Range<usize>> {
    let starts = [0].iter().chain(change_points);
    starts.zip(change_points.iter().chain([&len])).map(|(&start, &end)| start..end).collect()
}

/// The index and the value of the first of the highest values.
pub fn first_highest(values: impl IntoIterator<Item = f64>) -> Option<(usize, f64)> {
    values.into_iter().enumerate().reduce(|best, next| if next.1 > best.1 { next } else { best })
}

/// Binary segmentation of `len` rows: tests them all, and then both sides of each split. The splits come in order.
///
/// # Errors
/// Those of `test`.
pub fn binary_segmentation(
    len: usize,
    mut test: impl FnMut(Range<usize>) -> Result<Option<Split>>,
) -> Result<Vec<Split>> {
    let mut open = segments(&[], len);
    let mut splits = Vec::new();
    while let Some(rows) = open.pop() {
        if let Some(split) = test(rows.clone())? {
            open.extend([rows.start..split.at, split.at..rows.end]);
            splits.push(split);
        }
    }
    splits.sort_by_key(|split| split.at);
    Ok(splits)
}

/// The iterated search of Inclán and Tiao, as Galeano and Peña give it. It finds the first and the last change,
/// does the same between them, and then prunes. The splits come in order.
///
/// # Errors
/// Those of `test`.
pub fn iterated_search(
    len: usize,
    min_size: usize,
    mut test: impl FnMut(Range<usize>) -> Result<Option<Split>>,
) -> Result<Vec<Split>> {
    let mut open = 0..len;
    let mut splits = Vec::new();
    while let Some(middle) = test(open.clone())? {
        let (mut first, mut last) = (middle, middle);
        while let Some(earlier) = test(open.start..first.at)? {
            first = earlier;
        }
        while let Some(later) = test(last.at..open.end)? {
            last = later;
        }
        if last.at - first.at < min_size {
            splits.push(middle);
            break;
        }
        splits.extend([first, last]);
        open = first.at..last.at;
    }
    splits.sort_by_key(|split| split.at);
    prune(splits, len, test)
}

/// Keeps the splits that the test bears out between their neighbours. Each takes its figures from there.
fn prune(
    mut splits: Vec<Split>,
    len: usize,
    mut test: impl FnMut(Range<usize>) -> Result<Option<Split>>,
) -> Result<Vec<Split>> {
    loop {
        let count_before = splits.len();
        let mut index = 0_usize;
        while index < splits.len() {
            let start = index.checked_sub(1).map_or(0, |previous| splits[previous].at);
            let end = splits.get(index + 1).map_or(len, |next| next.at);
            match test(start..end)? {
                Some(split) => {
                    splits[index] = Split { at: splits[index].at, ..split };
                    index += 1;
                }
                None => drop(splits.remove(index)),
            }
        }
        if splits.len() == count_before {
            return Ok(splits);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TRUTH: [usize; 5] = [10, 35, 50, 70, 95];

    /// Knows the changes, and gives the one nearest the middle.
    fn oracle(rows: Range<usize>) -> Result<Option<Split>> {
        let inside = TRUTH.into_iter().filter(|&at| rows.start < at && at < rows.end);
        let at = inside.min_by_key(|at| at.abs_diff(rows.start.midpoint(rows.end)));
        Ok(at.map(|at| Split { at, statistic: rows.len() as f64, p_value: 0.0 }))
    }

    #[test]
    fn both_searches_find_every_change_in_order() {
        for splits in [binary_segmentation(100, oracle), iterated_search(100, 5, oracle)] {
            assert!(splits.unwrap().iter().map(|split| split.at).eq(TRUTH));
        }
    }

    #[test]
    fn pruning_drops_a_split_that_its_neighbours_explain() {
        let splits = [10, 20, 35].map(|at| Split { at, statistic: 0.0, p_value: 0.0 });
        let kept = prune(splits.to_vec(), 50, oracle).unwrap();
        assert!(kept.iter().map(|split| (split.at, split.statistic)).eq([(10, 35.0), (35, 40.0)]));
    }
}
