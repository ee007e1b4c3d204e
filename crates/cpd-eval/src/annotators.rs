//! Scores against several people's labels, as defined by van den Burg and Williams.

use std::ops::Range;

/// The changes that each of several people marked in one series.
///
/// ```
/// use cpd_eval::Annotations;
///
/// let labels = Annotations::new(100, vec![vec![50], vec![]]);
/// assert_eq!(labels.f1(&[52], 5), 1.0);
/// assert_eq!(labels.covering(&[50]), (1.0 + 0.5) / 2.0);
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Annotations {
    len: usize,
    /// By person: row 0, and then their changes in order.
    starts: Vec<Vec<usize>>,
}

/// Row 0 and the changes inside the series, in order and once each.
fn starts(changes: impl IntoIterator<Item = usize>, len: usize) -> Vec<usize> {
    let mut starts: Vec<usize> = changes.into_iter().filter(|&at| at < len).chain([0]).collect();
    starts.sort_unstable();
    starts.dedup();
    starts
}

/// How many of the true rows, taken in order, find an unused prediction within the margin. Each takes the nearest.
fn matches(truth: &[usize], predicted: &[usize], margin: usize) -> usize {
    let mut unused = predicted.to_vec();
    let mut take = |at: usize| {
        let nearest = (0..unused.len()).min_by_key(|&index| unused[index].abs_diff(at));
        nearest
            .filter(|&index| unused[index].abs_diff(at) <= margin)
            .map(|index| unused.remove(index))
    };
    truth.iter().filter_map(|&at| take(at)).count()
}

impl Annotations {
    /// For a series of `len` rows. Changes outside it are ignored, and nobody counts as one person who marked none.
    pub fn new(len: usize, mut changes: Vec<Vec<usize>>) -> Self {
        changes.resize(changes.len().max(1), Vec::new());
        Self {
            len: len.max(1),
            starts: changes.into_iter().map(|marked| starts(marked, len)).collect(),
        }
    }

    /// The harmonic mean of the precision against everyone's changes together, and the mean recall of each
    /// person's. Row 0 counts as a change for all, so it is above 0 even with no predictions.
    pub fn f1(&self, predicted: &[usize], margin: usize) -> f64 {
        let (predicted, all) =
            (starts(predicted.iter().copied(), self.len), starts(self.starts.concat(), self.len));
        let precision = matches(&all, &predicted, margin) as f64 / predicted.len() as f64;
        let recall =
            self.mean(|marked| matches(marked, &predicted, margin) as f64 / marked.len() as f64);
        2.0 * precision * recall / (precision + recall)
    }

    /// The mean, over people and rows, of the best Jaccard overlap of the row's segment with a predicted one.
    pub fn covering(&self, predicted: &[usize]) -> f64 {
        let predicted = starts(predicted.iter().copied(), self.len);
        let predicted: Vec<_> = self.segments(&predicted).collect();
        let overlap = |a: &Range<usize>, b: &Range<usize>| {
            let shared = a.end.min(b.end).saturating_sub(a.start.max(b.start));
            shared as f64 / (a.len() + b.len() - shared) as f64
        };
        let covered = |segment: Range<usize>| {
            segment.len() as f64
                * predicted.iter().map(|other| overlap(&segment, other)).fold(0.0, f64::max)
        };
        self.mean(|marked| self.segments(marked).map(covered).sum::<f64>() / self.len as f64)
    }

    fn segments<'a>(&'a self, starts: &'a [usize]) -> impl Iterator<Item = Range<usize>> + 'a {
        starts.iter().zip(starts[1..].iter().chain([&self.len])).map(|(&start, &end)| start..end)
    }

    fn mean(&self, score: impl Fn(&[usize]) -> f64) -> f64 {
        self.starts.iter().map(|marked| score(marked)).sum::<f64>() / self.starts.len() as f64
    }
}

/// The Rand index of two segmentations of `len` rows: the share of the pairs of rows on which they agree about sharing a segment.
/// Changes outside the series are ignored, and fewer than two rows give 1.
///
/// ```
/// assert_eq!(cpd_eval::rand_index(4, &[2], &[2]), 1.0);
/// assert_eq!(cpd_eval::rand_index(4, &[2], &[]), 2.0 / 6.0);
/// assert_eq!(cpd_eval::rand_index(4, &[2], &[1]), 3.0 / 6.0);
/// ```
pub fn rand_index(len: usize, truth: &[usize], predicted: &[usize]) -> f64 {
    let pairs_within = |changes: &[usize]| {
        let edges = [starts(changes.iter().copied(), len), vec![len]].concat();
        edges
            .windows(2)
            .map(|edges| (edges[1] - edges[0]) as f64)
            .map(|rows| rows * (rows - 1.0) / 2.0)
            .sum::<f64>()
    };
    let disputed = pairs_within(truth) + pairs_within(predicted)
        - 2.0 * pairs_within(&[truth, predicted].concat());
    let all = pairs_within(&[]);
    if all > 0.0 { (all - disputed) / all } else { 1.0 }
}
