//! Nikovski and Jain's Algorithms 1 to 3 with their bounds corrected, and mb-ks by sorting each split.
//!
//! As in the paper, each call starts from scratch, but for the sums μ of Algorithm 2. They are given
//! what costs nothing: the column count at compile time, no allocation, no work on splits that
//! `min_size` rules out, and no search for the onset.

pub(crate) struct Printed<const D: usize> {
    samples: Vec<[f64; D]>,
    window: usize,
    min_size: usize,
    sums: Vec<f64>,
    mu: Vec<f64>,
    sorted: [Vec<f64>; 2],
}

fn squared_distance<const D: usize>(a: &[f64; D], b: &[f64; D]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum()
}

/// The kernel at bandwidth 1.
fn weight<const D: usize>(a: &[f64; D], b: &[f64; D]) -> f64 {
    (-0.5 * squared_distance(a, b)).exp()
}

fn raise(best: &mut f64, value: f64) {
    if value > *best {
        *best = value;
    }
}

impl<const D: usize> Printed<D> {
    /// Starts with a full window.
    pub(crate) fn new(samples: &[[f64; D]], min_size: usize) -> Self {
        let window = samples.len();
        let later = |j: usize| samples[j..].iter().map(|x| weight(&samples[j], x)).sum();
        Self {
            samples: samples.to_vec(),
            window,
            min_size,
            sums: vec![0.0; window],
            mu: (0..window).map(later).collect(),
            sorted: [Vec::with_capacity(window), Vec::with_capacity(window)],
        }
    }

    fn slide(&mut self, sample: &[f64; D]) {
        self.samples.copy_within(1.., 0);
        self.samples[self.window - 1] = *sample;
        self.sums.fill(0.0);
    }

    /// Algorithm 1.
    pub(crate) fn gt(&mut self, sample: &[f64; D]) -> f64 {
        self.gt_with(sample, |a, b| squared_distance(a, b).sqrt())
    }

    /// Algorithm 1 for one column, where a distance needs no square root.
    pub(crate) fn gt_absolute(&mut self, sample: &[f64; D]) -> f64 {
        self.gt_with(sample, |a, b| (a[0] - b[0]).abs())
    }

    fn gt_with(
        &mut self,
        sample: &[f64; D],
        distance: impl Fn(&[f64; D], &[f64; D]) -> f64,
    ) -> f64 {
        self.slide(sample);
        let (n, least, mut best) = (self.window as i32, self.min_size as i32, f64::MIN);
        for j in (least..n).rev() {
            let (left, onset) = (&self.samples[..j as usize], &self.samples[j as usize]);
            let (mut across, mut left_len) = (0.0, 0);
            for (x, beta) in left.iter().zip(&mut self.sums[..j as usize]).rev() {
                *beta += distance(x, onset);
                across += *beta;
                left_len += 1;
                if left_len >= least && n - j >= least {
                    raise(&mut best, across / f64::from(left_len * (n - j)));
                }
            }
        }
        best
    }

    /// Algorithm 2.
    pub(crate) fn cusum(&mut self, sample: &[f64; D]) -> f64 {
        self.slide(sample);
        let (n, least, mut best) = (self.window, self.min_size, f64::MIN);
        for i in 0..n - 1 {
            self.mu[i] = self.mu[i + 1] + weight(&self.samples[i], sample);
        }
        self.mu[n - 1] = 1.0;
        let (x, mu, nu) = (&self.samples[..n], &self.mu[..n], &mut self.sums[..n]);
        for i in (0..n - 1).rev() {
            let mut sum = 0.0;
            for j in (i + 1..n).rev() {
                nu[j] += weight(&x[i], &x[j]);
                if j - i >= least && n - i >= 2 * least {
                    let (left_len, right_len) = ((j - i) as i32, (n - j) as i32);
                    sum += (mu[j] * f64::from(left_len)
                        / (nu[j].max(1e-300) * f64::from(right_len)))
                    .ln();
                    if n - j >= least {
                        raise(&mut best, sum);
                    }
                }
            }
        }
        best
    }

    /// Algorithm 3.
    pub(crate) fn tstat(&mut self, sample: &[f64; D]) -> f64 {
        self.slide(sample);
        let (n, least, mut best) = (self.window, self.min_size, f64::MIN);
        let (mut total, mut squares) = ([0.0; D], [0.0; D]);
        for i in (0..n).rev() {
            for (c, x) in self.samples[i].iter().enumerate() {
                total[c] += x;
                squares[c] += x * x;
            }
            if n - i < 3.max(2 * least) {
                continue;
            }
            let (size, mut right) = (f64::from((n - i) as i32), [0.0; D]);
            for (right_len, x) in (1_i32..).zip(self.samples[i + least..].iter().rev()) {
                (0..D).for_each(|c| right[c] += x[c]);
                if right_len < least as i32 {
                    continue;
                }
                let (n2, n1) = (f64::from(right_len), size - f64::from(right_len));
                let scale = size / ((size - 2.0) * n1 * n2);
                let t_squared = |c: usize| {
                    let left = total[c] - right[c];
                    let (m1, m2) = (left / n1, right[c] / n2);
                    (m2 - m1) * (m2 - m1) / ((squares[c] - left * m1 - right[c] * m2) * scale)
                };
                raise(&mut best, (0..D).map(t_squared).sum::<f64>().sqrt());
            }
        }
        best
    }

    /// The O(N³ log N) procedure of the paper's section 4.
    pub(crate) fn ks(&mut self, sample: &[f64; D]) -> f64 {
        self.slide(sample);
        let (n, least, mut best) = (self.window, self.min_size, f64::MIN);
        let [left, right] = &mut self.sorted;
        let sort = |out: &mut Vec<f64>, part: &[[f64; D]], column: usize| {
            out.clear();
            out.extend(part.iter().map(|x| x[column]));
            out.sort_unstable_by(f64::total_cmp);
        };
        for (column, j) in (0..D).flat_map(|column| (least..=n - least).map(move |j| (column, j))) {
            sort(right, &self.samples[j..], column);
            for i in 0..=j - least {
                sort(left, &self.samples[i..j], column);
                let (n1, n2) = (left.len(), right.len());
                let (mut a, mut b, mut gap) = (0, 0, 0);
                while a < n1 && b < n2 {
                    let next = left[a].min(right[b]);
                    a += left[a..].iter().take_while(|&&x| x <= next).count();
                    b += right[b..].iter().take_while(|&&x| x <= next).count();
                    gap = gap.max((a * n2).abs_diff(b * n1));
                }
                raise(&mut best, gap as f64 / ((n1 * n2 * (n1 + n2)) as f64).sqrt());
            }
        }
        best
    }
}
