//! The plain definitions, one split at a time.

use crate::kernel::Statistic;
use crate::{DensityKernel, Form, Splits};

pub(super) type Rows = [Vec<f64>];

/// The value of every allowed split of a window, with the size of its right part.
pub(super) fn splits(
    statistic: Statistic,
    window: &Rows,
    min_size: usize,
    splits: Splits,
    bandwidth: f64,
) -> Vec<(f64, usize)> {
    let end = window.len();
    let mut values = Vec::new();
    for (i, j) in (0..end).flat_map(|j| (0..j).map(move |i| (i, j))) {
        let (left, right) = (&window[i..j], &window[j..]);
        if left.len().min(right.len()) < min_size
            || (splits == Splits::Equal && left.len() != right.len())
            || (statistic == Statistic::Tstat && end - i < 3)
        {
            continue;
        }
        let ratio = |l: usize, above: &Rows, below: &Rows| {
            let Statistic::Cusum(_, kernel) = statistic else { unreachable!() };
            let [above, below] =
                [above, below].map(|part| density(&window[l], part, kernel, bandwidth));
            above.ln() - below.ln()
        };
        let columns = (0..window[0].len()).map(|c| (column(left, c), column(right, c)));
        let value = match statistic {
            Statistic::Gt => {
                mean(left.iter().flat_map(|a| right.iter().map(|b| squared_distance(a, b).sqrt())))
            }
            Statistic::Cusum(Form::Recurrent, _) => {
                (j..end).map(|l| ratio(l, &window[l..], &window[i..l])).sum()
            }
            Statistic::Cusum(Form::Exact, _) => (j..end).map(|l| ratio(l, right, left)).sum(),
            Statistic::Tstat => columns.map(|(a, b)| t(&a, &b).powi(2)).sum::<f64>().sqrt(),
            Statistic::Ks => columns.map(|(a, b)| ks(&a, &b)).fold(0.0, f64::max),
        };
        values.push((value, right.len()));
    }
    values
}

fn column(rows: &Rows, index: usize) -> Vec<f64> {
    rows.iter().map(|row| row[index]).collect()
}

fn mean(values: impl Iterator<Item = f64> + Clone) -> f64 {
    values.clone().sum::<f64>() / values.count() as f64
}

fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum()
}

fn density(at: &[f64], samples: &Rows, kernel: DensityKernel, bandwidth: f64) -> f64 {
    let weight = |sample: &Vec<f64>| {
        let distance = squared_distance(at, sample).sqrt() / bandwidth;
        match kernel {
            DensityKernel::Gaussian => (-distance.powi(2) / 2.0).exp(),
            DensityKernel::Tricube => {
                (1.0 - (distance / (243.0 / 35_f64).sqrt()).min(1.0).powi(3)).powi(3)
            }
            DensityKernel::Epanechnikov => 1.0 - (distance / 5_f64.sqrt()).min(1.0).powi(2),
        }
    };
    samples.iter().map(weight).sum::<f64>().max(1e-300) / samples.len() as f64
}

fn t(left: &[f64], right: &[f64]) -> f64 {
    // Each part is taken from its own first value, so that the oracle stays exact far from zero.
    let moments = |part: &[f64]| {
        let centre = mean(part.iter().map(|x| x - part[0]));
        (centre, part.iter().map(|x| (x - part[0] - centre).powi(2)).sum::<f64>())
    };
    let ((m1, s1), (m2, s2)) = (moments(left), moments(right));
    let (n1, n2) = (left.len() as f64, right.len() as f64);
    let gap = (right[0] - left[0]) + (m2 - m1);
    let error = ((s1 + s2) / (n1 + n2 - 2.0) * (1.0 / n1 + 1.0 / n2)).sqrt();
    if gap == 0.0 { 0.0 } else { (gap.abs() / error).min(1e15) }
}

fn ks(left: &[f64], right: &[f64]) -> f64 {
    let share = |part: &[f64], at: f64| mean(part.iter().map(|&x| f64::from(x <= at)));
    let gaps = left.iter().chain(right).map(|&at| (share(left, at) - share(right, at)).abs());
    let (n1, n2) = (left.len() as f64, right.len() as f64);
    (n1 * n2 / (n1 + n2)).sqrt() * gaps.fold(0.0, f64::max)
}
