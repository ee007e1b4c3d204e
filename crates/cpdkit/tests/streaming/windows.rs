//! The plain definitions of the methods that compare two windows.

use cpd_numeric::linalg::{Svd, dot};
use cpd_numeric::squared_distance;

use crate::{Rows, mean, solve};

/// The `count` subsequences of `len` rows, of which the last ends `ago` rows before the last row.
pub(crate) fn subsequences(rows: &Rows, len: usize, count: usize, ago: usize) -> Vec<Vec<f64>> {
    let end = rows.len() - ago;
    rows[end + 1 - count - len..end].windows(len).map(<[Vec<f64>]>::concat).collect()
}

fn svd(rows: &Rows) -> Svd {
    Svd::new(&rows.concat(), rows[0].len()).unwrap()
}

/// AᵀB, over the number of their rows, with a ridge.
fn moments(a: &Rows, b: &Rows, ridge: f64) -> Vec<Vec<f64>> {
    let entry = |i: usize, j: usize| {
        mean(a.iter().zip(b).map(|(a, b)| a[i] * b[j])) + ridge * f64::from(i == j)
    };
    (0..a[0].len()).map(|i| (0..b[0].len()).map(|j| entry(i, j)).collect()).collect()
}

fn product(a: &Rows, b: &Rows) -> Vec<Vec<f64>> {
    let entry = |row: &[f64], j: usize| row.iter().zip(b).map(|(a, b)| a * b[j]).sum();
    a.iter().map(|row| (0..b[0].len()).map(|j| entry(row, j)).collect()).collect()
}

/// Of a symmetric, positive definite matrix.
fn power(matrix: &Rows, exponent: f64) -> Vec<Vec<f64>> {
    let Svd { values, left, .. } = svd(matrix);
    let entry = |i: usize, j: usize| {
        values.iter().zip(&left).map(|(s, u)| s.powf(exponent) * u[i] * u[j]).sum()
    };
    (0..values.len()).map(|i| (0..values.len()).map(|j| entry(i, j)).collect()).collect()
}

fn squared_length_within(basis: &Rows, vector: &[f64]) -> f64 {
    basis.iter().map(|direction| dot(direction, vector).powi(2)).sum()
}

pub(crate) fn sst(earlier: &Rows, latest: &Rows, rank: usize) -> f64 {
    1.0 - squared_length_within(&svd(earlier).right[..rank], &svd(latest).right[0])
}

pub(crate) fn subspace([past, future, latest]: [&Rows; 3], rank: usize, ridge: f64) -> f64 {
    let (a, b) = (moments(future, future, ridge), moments(past, past, ridge));
    let m = product(&product(&power(&a, -0.5), &moments(future, past, 0.0)), &power(&b, -0.5));
    let basis = svd(&product(&svd(&m).left[..rank], &power(&a, 0.5))).right;
    mean(latest.iter().map(|y| (dot(y, y) - squared_length_within(&basis, y)) / y.len() as f64))
}

fn kernels(members: &Rows, centres: &Rows, gamma: f64) -> Vec<Vec<f64>> {
    let row =
        |y: &Vec<f64>| centres.iter().map(|c| (-gamma * squared_distance(y, c)).exp()).collect();
    members.iter().map(row).collect()
}

fn column_means(matrix: &Rows) -> Vec<f64> {
    (0..matrix[0].len()).map(|column| mean(matrix.iter().map(|row| row[column]))).collect()
}

/// One way, with a mixture of 0.1.
pub(crate) fn rulsif(numerator: &Rows, denominator: &Rows, gamma: f64, ridge: f64) -> f64 {
    let [n, d] = [numerator, denominator].map(|members| kernels(members, numerator, gamma));
    let with_ridge = |ridge: f64| -> Vec<Vec<f64>> {
        let rows = moments(&n, &n, ridge).into_iter().zip(moments(&d, &d, ridge));
        rows.map(|(n, d)| n.iter().zip(d).map(|(n, d)| 0.1 * n + 0.9 * d).collect()).collect()
    };
    let (h, theta) = (column_means(&n), solve(with_ridge(ridge), column_means(&n)));
    let image: Vec<f64> = with_ridge(0.0).iter().map(|row| dot(row, &theta)).collect();
    dot(&h, &theta) - dot(&theta, &image) / 2.0 - 0.5
}

/// One way, by multiplicative updates.
pub(crate) fn kliep(numerator: &Rows, denominator: &Rows, gamma: f64, tolerance: f64) -> f64 {
    let scales = column_means(&kernels(denominator, numerator, gamma));
    let over = |row: &Vec<f64>, by: &dyn Fn(usize) -> f64| {
        (0..row.len()).map(|at| row[at] / by(at)).collect()
    };
    let r: Vec<Vec<f64>> = kernels(numerator, numerator, gamma)
        .iter()
        .map(|row| over(row, &|at| scales[at]))
        .collect();
    let mut weights = vec![1.0 / r.len() as f64; r.len()];
    loop {
        let shares: Vec<_> = r.iter().map(|row| over(row, &|_| dot(row, &weights))).collect();
        let gradient = column_means(&shares);
        if gradient.iter().all(|g| g.ln() <= tolerance) {
            return mean(r.iter().map(|row| dot(row, &weights).ln()));
        }
        weights.iter_mut().zip(gradient).for_each(|(weight, g)| *weight *= g);
    }
}

pub(crate) fn mmd(first: &Rows, second: &Rows, gamma: f64) -> f64 {
    let sum = |a: &Rows, b: &Rows| kernels(a, b, gamma).concat().iter().sum::<f64>();
    let within = |rows: &Rows| {
        (sum(rows, rows) - rows.len() as f64) / (rows.len() * (rows.len() - 1)) as f64
    };
    within(first) + within(second) - 2.0 * sum(first, second) / (first.len() * second.len()) as f64
}

/// For continuous values, where the first column tried is always cut.
pub(crate) fn kdq(first: &Rows, second: &Rows, leaf_size: usize) -> f64 {
    fn leaves(windows: [Vec<Vec<f64>>; 2], column: usize, leaf_size: usize) -> Vec<[f64; 2]> {
        if windows[0].len() <= leaf_size {
            return vec![windows.map(|rows| rows.len() as f64 + 0.5)];
        }
        let (values, next) =
            (windows[0].iter().map(|row| row[column]), (column + 1) % windows[0][0].len());
        let middle =
            (values.clone().fold(f64::MAX, f64::min) + values.fold(f64::MIN, f64::max)) / 2.0;
        let [(a, b), (c, d)] =
            windows.map(|rows| rows.into_iter().partition(|row| row[column] <= middle));
        [leaves([a, c], next, leaf_size), leaves([b, d], next, leaf_size)].concat()
    }
    let counts = leaves([first.to_vec(), second.to_vec()], 0, leaf_size);
    let [m, n] = [0, 1].map(|side| counts.iter().map(|leaf| leaf[side]).sum::<f64>());
    counts.iter().map(|[a, b]| a / m * ((a / m) / (b / n)).ln()).sum()
}

/// One way, for one column.
pub(crate) fn density_test(first: &[f64], second: &[f64], iterations: usize) -> f64 {
    let [centres, held]: [Vec<f64>; 2] =
        [0, 1].map(|skip| first.iter().skip(skip).step_by(2).copied().collect());
    let variance = |values: &[f64]| {
        let centre = mean(values.iter().copied());
        values.iter().map(|value| (value - centre).powi(2)).sum::<f64>() / (values.len() - 1) as f64
    };
    let (m, start) = (centres.len(), variance(&centres) * (centres.len() as f64).powf(-0.4));
    let kernel = |i: usize, x: f64, variances: &[f64]| {
        (-(x - centres[i]).powi(2) / (2.0 * variances[i])).exp() / variances[i].sqrt()
    };
    let mut variances = vec![start; m];
    for _ in 0..iterations {
        let others = |than: usize| (0..m).filter(move |&other| other != than);
        let share = |i: usize, j: usize| {
            kernel(i, centres[j], &variances)
                / others(j).map(|k| kernel(k, centres[j], &variances)).sum::<f64>()
        };
        let updated = |i: usize| {
            let scatter: f64 =
                others(i).map(|j| share(i, j) * (centres[j] - centres[i]).powi(2)).sum();
            (start + scatter) / (1.0 + others(i).map(|j| share(i, j)).sum::<f64>())
        };
        variances = (0..m).map(updated).collect();
    }
    let logs = |values: &[f64]| -> Vec<f64> {
        values.iter().map(|&x| mean((0..m).map(|i| kernel(i, x, &variances))).ln()).collect()
    };
    let (usual, len) = (logs(&held), second.len() as f64);
    let delta = len * (mean(logs(second)) - mean(usual.iter().copied()));
    -delta / (variance(&usual) * (len + len * len / held.len() as f64)).sqrt()
}
