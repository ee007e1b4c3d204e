//! A profile that is smoothed no more than the data asks.
//!
//! The candidates run from one harmonic, through kernels, to the plain mean of each bin. Whole cycles are held out
//! in turn to choose among them, so noise that lingers within a cycle is not taken for shape.

use std::f64::consts::TAU;

use cpd_numeric::solve::cholesky_solve;

const HARMONICS: [usize; 7] = [1, 2, 3, 4, 6, 8, 12];

/// By bin, a number of values and their sum.
#[derive(Debug, Clone)]
pub(super) struct Bins {
    pub(super) counts: Vec<f64>,
    pub(super) sums: Vec<f64>,
}

impl Bins {
    pub(super) fn new(bins: usize) -> Self {
        Self { counts: vec![0.0; bins], sums: vec![0.0; bins] }
    }

    fn plus(&self, sign: f64, other: &Self) -> Self {
        let plus = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a + sign * b).collect();
        Self { counts: plus(&self.counts, &other.counts), sums: plus(&self.sums, &other.sums) }
    }

    /// How much lower the squared error is about a profile than about 0.
    fn saving(&self, profile: &[f64]) -> f64 {
        let each = profile.iter().zip(&self.counts).zip(&self.sums);
        each.map(|((value, count), sum)| value * (2.0 * sum - count * value)).sum()
    }

    /// The local means under a triangular kernel that reaches twice `radius`. NaN where it meets no value.
    fn kernel_means(&self, radius: usize) -> Vec<f64> {
        let smooth = |values: &[f64]| circular_sums(&circular_sums(values, radius), radius);
        let mean = |(sum, count): (f64, f64)| if count > 0.5 { sum / count } else { f64::NAN };
        smooth(&self.sums).into_iter().zip(smooth(&self.counts)).map(mean).collect()
    }
}

/// The sum within `radius` of each place on a circle.
fn circular_sums(values: &[f64], radius: usize) -> Vec<f64> {
    if radius == 0 {
        return values.to_vec();
    }
    let len = values.len();
    let wrapped = [&values[len - radius..], values, &values[..radius]].concat();
    let mut sum: f64 = wrapped[..2 * radius].iter().sum();
    let slide = |(leaving, entering): (&f64, &f64)| {
        let whole = sum + entering;
        sum = whole - leaving;
        whole
    };
    wrapped.iter().zip(&wrapped[2 * radius..]).map(slide).collect()
}

/// Gives each NaN the value before it on the circle.
fn without_holes(mut profile: Vec<f64>) -> Vec<f64> {
    let mut latest = profile.iter().rev().copied().find(|value| !value.is_nan()).unwrap_or(0.0);
    for value in &mut profile {
        latest = if value.is_nan() { latest } else { *value };
        *value = latest;
    }
    profile
}

/// The cosine and sine of each bin's angle.
struct Circle(Vec<(f64, f64)>);

impl Circle {
    fn new(bins: usize) -> Self {
        let point = |bin: usize| (TAU * bin as f64 / bins as f64).sin_cos();
        Self((0..bins).map(point).map(|(sine, cosine)| (cosine, sine)).collect())
    }

    /// A harmonic's cosine and sine at each bin in turn.
    fn wave(&self, harmonic: usize) -> impl Iterator<Item = (f64, f64)> {
        let (len, mut at) = (self.0.len(), 0);
        let stride = harmonic % len;
        std::iter::repeat_with(move || {
            let point = self.0[at];
            at += stride;
            at -= if at >= len { len } else { 0 };
            point
        })
    }

    /// The sums against the cosine and the sine of harmonics 0 to `highest`.
    fn transform(&self, values: &[f64], highest: usize) -> Vec<(f64, f64)> {
        let moment = |harmonic: usize| {
            let terms = values.iter().zip(self.wave(harmonic));
            terms.fold((0.0, 0.0), |(c, s), (value, wave)| (c + value * wave.0, s + value * wave.1))
        };
        (0..=highest).map(moment).collect()
    }

    fn profile(&self, weights: &[f64]) -> Vec<f64> {
        let mut profile = vec![weights[0]; self.0.len()];
        for (harmonic, pair) in (1..).zip(weights[1..].chunks_exact(2)) {
            for (value, (cosine, sine)) in profile.iter_mut().zip(self.wave(harmonic)) {
                *value += pair[0] * cosine + pair[1] * sine;
            }
        }
        profile
    }
}

/// The normal equations of 1, and then the cosine and sine of each harmonic.
#[derive(Clone)]
struct Equations {
    products: Vec<f64>,
    targets: Vec<f64>,
}

impl Equations {
    fn new(bins: &Bins, circle: &Circle, highest: usize) -> Self {
        let counts = circle.transform(&bins.counts, 2 * highest);
        let sums = circle.transform(&bins.sums, highest);
        let function = |index: usize| (index.div_ceil(2), index > 0 && index.is_multiple_of(2));
        // A product of two waves is a sum of two others. `a` is never the lower harmonic.
        let product = |a: usize, b: usize| {
            let ((a, is_a_sine), (b, is_b_sine)) = (function(a.max(b)), function(a.min(b)));
            let (difference, sum) = (counts[a - b], counts[a + b]);
            0.5 * match (is_a_sine, is_b_sine) {
                (false, false) => difference.0 + sum.0,
                (true, true) => difference.0 - sum.0,
                (true, false) => sum.1 + difference.1,
                (false, true) => sum.1 - difference.1,
            }
        };
        let target = |index: usize| match function(index) {
            (harmonic, false) => sums[harmonic].0,
            (harmonic, true) => sums[harmonic].1,
        };
        let size = 2 * highest + 1;
        Self {
            products: (0..size * size).map(|at| product(at / size, at % size)).collect(),
            targets: (0..size).map(target).collect(),
        }
    }

    fn plus(&self, sign: f64, other: &Self) -> Self {
        let plus = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a + sign * b).collect();
        Self {
            products: plus(&self.products, &other.products),
            targets: plus(&self.targets, &other.targets),
        }
    }

    fn solve(&self, harmonics: usize) -> Vec<f64> {
        let size = 2 * harmonics + 1;
        let rows = self.products.chunks_exact(self.targets.len()).take(size);
        let mut matrix: Vec<f64> = rows.flat_map(|row| &row[..size]).copied().collect();
        let mut weights = self.targets[..size].to_vec();
        cholesky_solve(&mut matrix, &mut weights);
        weights
    }

    /// As [`Bins::saving`].
    fn saving(&self, weights: &[f64]) -> f64 {
        let rows = self.products.chunks_exact(self.targets.len()).zip(&self.targets);
        let term = |(weight, (row, target)): (&f64, (&[f64], &f64))| {
            weight * (2.0 * target - row.iter().zip(weights).map(|(a, b)| a * b).sum::<f64>())
        };
        weights.iter().zip(rows).map(term).sum()
    }
}

#[derive(Clone, Copy)]
enum Smoother {
    Harmonics(usize),
    Kernel(usize),
}

/// The profile that cross-validation chose.
pub(super) struct Smoothed {
    /// From all the folds.
    pub(super) profile: Vec<f64>,
    /// For each fold, from the others.
    pub(super) predictions: Vec<Vec<f64>>,
    /// How much those lower the squared error.
    pub(super) saving: f64,
}

/// From at least two folds.
pub(super) fn cross_validate(folds: &[Bins]) -> Smoothed {
    let len = folds[0].counts.len();
    let circle = Circle::new(len);
    let harmonics = HARMONICS.into_iter().filter(|harmonics| 2 * harmonics + 1 < len);
    let highest = harmonics.clone().max().unwrap_or(0);
    let equations: Vec<_> =
        folds.iter().map(|fold| Equations::new(fold, &circle, highest)).collect();
    let all = folds[1..].iter().fold(folds[0].clone(), |all, fold| all.plus(1.0, fold));
    let all_equations =
        equations[1..].iter().fold(equations[0].clone(), |all, fold| all.plus(1.0, fold));
    let others: Vec<_> = folds.iter().map(|fold| all.plus(-1.0, fold)).collect();
    let other_equations: Vec<_> =
        equations.iter().map(|fold| all_equations.plus(-1.0, fold)).collect();

    let fit = |smoother: Smoother, bins: &Bins, equations: &Equations| match smoother {
        Smoother::Harmonics(count) => circle.profile(&equations.solve(count)),
        Smoother::Kernel(radius) => without_holes(bins.kernel_means(radius)),
    };
    let predict =
        |smoother: Smoother, fold: usize| fit(smoother, &others[fold], &other_equations[fold]);
    let saving = |smoother: Smoother| {
        let of_fold = |fold: usize| match smoother {
            Smoother::Harmonics(count) => {
                equations[fold].saving(&other_equations[fold].solve(count))
            }
            Smoother::Kernel(_) => folds[fold].saving(&predict(smoother, fold)),
        };
        (smoother, (0..folds.len()).map(of_fold).sum::<f64>())
    };
    let radii = (0..).map(|power| 1 << power).take_while(|radius| 32 * radius <= len);
    let candidates = harmonics.map(Smoother::Harmonics).chain(radii.map(Smoother::Kernel));
    let better =
        |best: (Smoother, f64), next: (Smoother, f64)| if next.1 > best.1 { next } else { best };
    let (smoother, saving) = candidates.map(saving).fold(saving(Smoother::Kernel(0)), better);
    Smoothed {
        profile: fit(smoother, &all, &all_equations),
        predictions: (0..folds.len()).map(|fold| predict(smoother, fold)).collect(),
        saving,
    }
}
