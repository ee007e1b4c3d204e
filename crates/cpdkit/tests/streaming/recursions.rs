//! The plain definitions of the methods that keep a running summary. Each gives the score after the last of one column's values.

use std::f64::consts::{PI, SQRT_2, TAU};

use crate::{mean, solve};

/// At the defaults, with no restart. A bucket is a stretch of the values themselves.
pub(crate) fn adwin(values: &[f64]) -> f64 {
    let (mut sizes, mut score): (Vec<usize>, f64) = (Vec::new(), 0.0);
    let highest = |sizes: &[usize], end: usize| {
        let window = &values[end - sizes.iter().sum::<usize>()..end];
        let (n, centre) = (window.len() as f64, mean(window.iter().copied()));
        let variance = mean(window.iter().map(|value| (value - centre).powi(2)));
        let d = (2.0 * n.ln() / 0.002).ln();
        let cuts = (1..sizes.len()).map(|cut| sizes[..cut].iter().sum::<usize>());
        let score = |cut: usize| {
            let m = 1.0 / (cut as f64 - 4.0) + 1.0 / (n - cut as f64 - 4.0);
            let [first, second] =
                [&window[..cut], &window[cut..]].map(|part| mean(part.iter().copied()));
            (first - second).abs() / ((2.0 * m * variance * d).sqrt() + 2.0 * m * d / 3.0)
        };
        cuts.filter(|&cut| cut >= 5 && cut + 5 <= window.len()).map(score).fold(0.0, f64::max)
    };
    for end in 1..=values.len() {
        sizes.push(1);
        while let Some(at) = sizes.windows(6).position(|run| run[0] == run[5]) {
            sizes[at] += sizes.remove(at + 1);
        }
        if end % 32 == 0 {
            score = highest(&sizes, end);
            while score > 1.0 && highest(&sizes, end) > 1.0 {
                sizes.remove(0);
            }
        }
    }
    score
}

/// At the defaults.
pub(crate) fn page_hinkley(values: &[f64]) -> f64 {
    let rise = |sign: f64| {
        let (mut total, mut sum, mut least) = (0.0, 0.0, f64::MAX);
        for (index, value) in values.iter().enumerate() {
            total += value;
            sum += sign * (value - total / (index + 1) as f64) - 0.5;
            least = least.min(sum);
        }
        sum - least
    };
    rise(1.0).max(rise(-1.0))
}

/// At the defaults, on the spread.
pub(crate) fn np_cusum(values: &[f64]) -> f64 {
    let height = |sign: f64| {
        let (mut height, mut excursion) = (0.0_f64, Vec::new());
        for u in values.iter().map(|z| sign * (z * z - 1.0) / SQRT_2) {
            if height == 0.0 {
                excursion.clear();
            }
            let shift = mean(excursion.iter().copied()).max(1.0);
            height = (height + shift * (u - shift / 2.0)).max(0.0);
            excursion.push(u);
        }
        height
    };
    height(1.0).max(height(-1.0))
}

/// The log-likelihood ratio of each change point.
pub(crate) fn focus_ratios(values: &[f64], family: &str, known: Option<f64>) -> Vec<f64> {
    let term = |a: f64, c: f64| if a > 0.0 { a * (a / c).ln() } else { 0.0 };
    let divergence = |a: f64, c: f64| match family {
        "poisson" => term(a, c) - a + c,
        "bernoulli" => term(a, c) + term(1.0 - a, 1.0 - c),
        _ => (a - c).powi(2) / 2.0,
    };
    let (n, total, mut before) = (values.len() as f64, values.iter().sum::<f64>(), 0.0);
    let ratio = |(j, value): (usize, &f64)| {
        let (j, sum) = (j as f64, before);
        before += value;
        let later = |mean: f64| (n - j) * divergence((total - sum) / (n - j), mean);
        match known {
            Some(mean) => later(mean),
            None if j > 0.0 => j * divergence(sum / j, total / n) + later(total / n),
            None => 0.0,
        }
    };
    values.iter().enumerate().map(ratio).collect()
}

pub(crate) fn focus(values: &[f64], family: &str, known: Option<f64>) -> f64 {
    focus_ratios(values, family, known).into_iter().fold(0.0, f64::max)
}

/// At the defaults, with this window.
pub(crate) fn bocpd(values: &[f64], window: usize) -> f64 {
    struct Run {
        chance: f64,
        mean: f64,
        weight: f64,
        shape: f64,
        rate: f64,
        /// Γ(a + ½)/Γ(a).
        ratio: f64,
    }
    let mut runs: Vec<Run> = Vec::new();
    for z in values {
        runs.iter_mut().for_each(|run| run.chance *= 1.0 - 0.004);
        let ratio = PI.sqrt() / 2.0;
        runs.push(Run { chance: 0.004, mean: 0.0, weight: 1.0, shape: 1.0, rate: 1.0, ratio });
        for run in &mut runs {
            let (gap, q) = (z - run.mean, 2.0 * run.rate * (run.weight + 1.0) / run.weight);
            run.chance *=
                run.ratio / (PI * q).sqrt() * (1.0 + gap * gap / q).powf(-run.shape - 0.5);
            run.rate += run.weight * gap * gap / (2.0 * (run.weight + 1.0));
            run.mean += gap / (run.weight + 1.0);
            run.weight += 1.0;
            run.ratio = run.shape / run.ratio;
            run.shape += 0.5;
        }
        let total: f64 = runs.iter().map(|run| run.chance).sum();
        runs.iter_mut().for_each(|run| run.chance /= total);
        if runs.len() > window + 1 {
            runs[0].chance += runs.remove(usize::from(runs[0].chance >= runs[1].chance)).chance;
        }
    }
    (runs[1..].iter().map(|run| run.chance).sum::<f64>() / runs[0].chance).ln()
}

/// At the defaults.
pub(crate) fn changefinder(values: &[f64]) -> f64 {
    let stage = |inputs: &[f64]| {
        let (mut level, mut variance, mut c, mut a) = (0.0, 0.0_f64, [0.0; 3], Vec::new());
        let mut losses = Vec::new();
        for (i, u) in inputs.iter().enumerate() {
            let error = |level: f64, a: &[f64]| {
                u - level
                    - (1..=a.len().min(i)).map(|j| a[j - 1] * (inputs[i - j] - level)).sum::<f64>()
            };
            if i >= 40 {
                losses.push(
                    (TAU * variance).ln() / 2.0 + error(level, &a).powi(2) / (2.0 * variance),
                );
            }
            let weight = (1.0 / (i + 1) as f64).max(0.005);
            level += weight * (u - level);
            (0..=i.min(2))
                .for_each(|j| c[j] += weight * ((u - level) * (inputs[i - j] - level) - c[j]));
            let yule_walker = |order: usize| {
                let row = |j: usize| (0..order).map(|k| c[j.abs_diff(k)]).collect();
                solve((0..order).map(row).collect(), c[1..=order].to_vec())
            };
            let stable = (1..=2).map(yule_walker).take_while(|a| a[a.len() - 1].abs() < 1.0 - 1e-9);
            a = stable.last().unwrap_or_default();
            variance += weight * (error(level, &a).powi(2) - variance);
        }
        losses.windows(7).map(|run| mean(run.iter().copied())).collect::<Vec<f64>>()
    };
    *stage(&stage(values)).last().unwrap()
}
