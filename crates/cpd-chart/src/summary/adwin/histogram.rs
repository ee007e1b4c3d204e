//! One column's window, as an exponential histogram: buckets of 1, 2, 4, … samples, with the larger ones older.

/// Buckets hold up to 2⁴⁷ samples, which no stream fills.
pub(super) const LEVELS: usize = 48;

#[derive(Debug, Clone, Copy, Default)]
struct Bucket {
    mean: f64,
    /// The sum of squares about that mean.
    scatter: f64,
}

/// The places, in a ring, of the buckets of one size.
#[derive(Debug, Clone, Copy, Default)]
struct Level {
    oldest: usize,
    len: usize,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Rule {
    pub(super) risk: f64,
    pub(super) min_size: u64,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Cut {
    pub(super) score: f64,
    /// The samples after it, and how much higher their mean is.
    pub(super) later: u64,
    pub(super) shift: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Histogram {
    most: usize,
    /// The length of each level's ring, which is a power of two.
    ring: usize,
    buckets: Vec<Bucket>,
    levels: [Level; LEVELS],
    width: u64,
}

impl Histogram {
    pub(super) fn new(most: usize) -> Self {
        let ring = (most + 1).next_power_of_two();
        let buckets = vec![Bucket::default(); ring * LEVELS];
        Self { most, ring, buckets, levels: [Level::default(); LEVELS], width: 0 }
    }

    pub(super) fn width(&self) -> u64 {
        self.width
    }

    pub(super) fn clear(&mut self) {
        (self.levels, self.width) = ([Level::default(); LEVELS], 0);
    }

    #[inline]
    pub(super) fn push(&mut self, value: f64) {
        self.width += 1;
        let (mut bucket, mut half_size) = (Bucket { mean: value, scatter: 0.0 }, 0.5);
        let mask = self.ring - 1;
        for (index, level) in self.levels.iter_mut().enumerate() {
            let ring = &mut self.buckets[index * self.ring..][..=mask];
            ring[(level.oldest + level.len) & mask] = bucket;
            if level.len < self.most {
                level.len += 1;
                return;
            }
            let (first, second) = (ring[level.oldest & mask], ring[(level.oldest + 1) & mask]);
            let gap = second.mean - first.mean;
            let scatter = first.scatter + second.scatter + half_size * gap * gap;
            bucket = Bucket { mean: first.mean + gap / 2.0, scatter };
            *level = Level { oldest: (level.oldest + 2) & mask, len: level.len - 1 };
            half_size *= 2.0;
        }
    }

    /// Visits each bucket with its size, oldest first.
    #[inline]
    fn for_each(&self, mut visit: impl FnMut(f64, Bucket)) {
        let used = (u64::BITS - self.width.leading_zeros()) as usize;
        for (index, level) in self.levels.iter().enumerate().take(used).rev() {
            let (ring, size) = (&self.buckets[index * self.ring..][..self.ring], 1_i64 << index);
            for place in level.oldest..level.oldest + level.len {
                visit(size as f64, ring[place & (self.ring - 1)]);
            }
        }
    }

    pub(super) fn drop_oldest(&mut self) {
        if let Some(index) = self.levels.iter().rposition(|level| level.len > 0) {
            let Level { oldest, len } = self.levels[index];
            self.levels[index] = Level { oldest: (oldest + 1) & (self.ring - 1), len: len - 1 };
            self.width -= 1 << index;
        }
    }

    /// The cut with the highest score, unless the window is too short to be checked. With no boundary, its score is 0.
    pub(super) fn best_cut(&self, rule: Rule) -> Option<Cut> {
        if self.width <= 2 * rule.min_size {
            return None;
        }
        // The variance comes from the buckets each time, so that dropping one leaves no rounding behind. Sums are taken
        // from the mean of the oldest.
        let (len, least) = (self.width as f64, rule.min_size as f64);
        let (mut origin, mut total, mut squares) = (None, 0.0, 0.0);
        self.for_each(|size, bucket| {
            let gap = bucket.mean - *origin.get_or_insert(bucket.mean);
            total += size * gap;
            squares += bucket.scatter + size * gap * gap;
        });
        let (origin, mean) = (origin?, total / len);
        let variance = (squares / len - mean * mean).max(0.0);
        let twice_d = 2.0 * (2.0 * len.ln() / rule.risk).ln();

        let mut best = Cut { score: 0.0, later: 1, shift: 0.0 };
        let (mut earlier, mut excess, mut to_beat) = (0.0, 0.0, 0.0);
        self.for_each(|size, bucket| {
            earlier += size;
            excess += size * (bucket.mean - origin - mean);
            let later = len - earlier;
            // m is a sum of two reciprocals, and so a sum over this product.
            let (sum, product) =
                (len - 2.0 * least + 2.0, (earlier - least + 1.0) * (later - least + 1.0));
            // ε is at least its root, which rules out most cuts with no division.
            let may_win =
                (excess * len).powi(2) * product >= to_beat * sum * (earlier * later).powi(2);
            if may_win && earlier >= least && later >= least {
                let (shift, bound) = (-excess * len / (earlier * later), twice_d * sum / product);
                let score = shift.abs() / ((bound * variance).sqrt() + bound / 3.0);
                if score > best.score {
                    best = Cut { score, later: later as u64, shift };
                    to_beat = score * score * twice_d * variance;
                }
            }
        });
        Some(best)
    }

    /// Each bucket's size, mean and sum of squares, oldest first.
    pub(super) fn save(&self) -> Vec<f64> {
        let mut numbers = Vec::new();
        self.for_each(|size, bucket| numbers.extend([size, bucket.mean, bucket.scatter]));
        numbers
    }

    /// Into an empty window. `None` if the numbers are damaged.
    pub(super) fn restore(&mut self, numbers: &[f64]) -> Option<()> {
        let (buckets, []) = numbers.as_chunks() else { return None };
        for &[size, mean, scatter] in buckets {
            let index = (0..LEVELS).find(|&index| (1_u64 << index) as f64 == size)?;
            let level = &mut self.levels[index];
            if level.len == self.most || !(mean.abs() < 1e100 && (0.0..1e200).contains(&scatter)) {
                return None;
            }
            self.buckets[index * self.ring + level.len] = Bucket { mean, scatter };
            level.len += 1;
            self.width += 1 << index;
        }
        Some(())
    }
}
