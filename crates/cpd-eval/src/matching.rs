/// How well found changes match the true ones.
///
/// A found change is right if it is within the tolerance of a true one, and each is paired at most once.
///
/// ```
/// let matching = cpd_eval::Matching::new(&[100, 200], &[98, 103, 260], 5);
/// assert_eq!((matching.precision(), matching.recall(), matching.f1()), (1.0 / 3.0, 0.5, 0.4));
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Matching {
    pairs: usize,
    truths: usize,
    found: usize,
}

impl Matching {
    /// Pairs as many changes as can be paired. They may be in any order.
    pub fn new(truths: &[usize], found: &[usize], tolerance: usize) -> Self {
        let [truths, found] = [truths, found].map(|changes| {
            let mut changes = changes.to_vec();
            changes.sort_unstable();
            changes
        });
        // With one tolerance for all, giving each truth the earliest that it can have is optimal.
        let (mut open, mut pairs) = (found.iter().peekable(), 0);
        for &truth in &truths {
            while open.next_if(|&&found| found < truth.saturating_sub(tolerance)).is_some() {}
            pairs +=
                usize::from(open.next_if(|found| found.abs_diff(truth) <= tolerance).is_some());
        }
        Self { pairs, truths: truths.len(), found: found.len() }
    }

    /// By the rule of Buntain, Natoli and Zivkovic: a true change with any found one near it is one hit, and further ones near it count
    /// as nothing.
    ///
    /// ```
    /// let matching = cpd_eval::Matching::ignoring_repeats(&[100, 200], &[98, 103, 260], 5);
    /// assert_eq!((matching.precision(), matching.recall()), (0.5, 0.5));
    /// ```
    pub fn ignoring_repeats(truths: &[usize], found: &[usize], tolerance: usize) -> Self {
        let near_some = |these: &[usize], those: &[usize]| {
            these
                .iter()
                .filter(|this| those.iter().any(|that| this.abs_diff(*that) <= tolerance))
                .count()
        };
        let pairs = near_some(truths, found);
        Self { pairs, truths: truths.len(), found: pairs + found.len() - near_some(found, truths) }
    }

    /// The share of the found changes that are right; 1 if none was found.
    pub fn precision(&self) -> f64 {
        share(self.pairs, self.found)
    }

    /// The share of the true changes that were found; 1 if there are none.
    pub fn recall(&self) -> f64 {
        share(self.pairs, self.truths)
    }

    /// The harmonic mean of the two; 1 if there are no changes of either kind.
    pub fn f1(&self) -> f64 {
        share(2 * self.pairs, self.truths + self.found)
    }
}

fn share(part: usize, whole: usize) -> f64 {
    if whole == 0 { 1.0 } else { part as f64 / whole as f64 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn empty_sides_and_crowded_changes_have_their_documented_values() {
        let figures = |truths: &[usize], found: &[usize]| {
            let matching = Matching::new(truths, found, 5);
            [matching.precision(), matching.recall(), matching.f1()]
        };
        assert_eq!(figures(&[], &[]), [1.0; 3]);
        assert_eq!(figures(&[], &[3]), [0.0, 1.0, 0.0]);
        assert_eq!(figures(&[3], &[]), [1.0, 0.0, 0.0]);
        assert_eq!(figures(&[15, 10], &[11, 5]), [1.0; 3]);
        assert_eq!(figures(&[10], &[4, 16]), [0.0; 3]);
    }
}
