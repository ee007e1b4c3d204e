//! The tails of the limit distributions that the tests of a whole series share.

use std::f64::consts::{FRAC_2_PI, SQRT_2};

/// The mean amount by which a Gaussian random walk's maximum falls short of Brownian motion's, in steps.
pub const OVERSHOOT: f64 = 0.5826;

/// A tail that is 1 less a sum says nothing below this.
pub const LEAST_P_VALUE: f64 = 1e-12;

/// The chance that a standard Gaussian is further than `z` from 0.
pub fn two_sided_normal_tail(z: f64) -> f64 {
    libm::erfc(z / SQRT_2)
}

/// The p-value of max‖S(h)‖²/m, for the partial sums S of m = `rows` centred and whitened vectors of `degrees` values.
pub fn bridge_p_value(statistic: f64, degrees: usize, rows: usize) -> f64 {
    kiefer_tail((statistic.sqrt() + OVERSHOOT / (rows as f64).sqrt()).powi(2), degrees)
}

/// Kiefer's law: the chance that the sum of d = `degrees` squared Brownian bridges ever exceeds x. With ν = d/2 − 1, and z over
/// the positive zeros of Bessel's J_ν, it is 1 less
///
/// ```text
/// 4/(Γ(d/2)·(2x)^(d/2)) · Σ z^(d−2)·exp(−z²/(2x))/J_(ν+1)(z)²
/// ```
pub fn kiefer_tail(x: f64, degrees: usize) -> f64 {
    let (d, half) = (degrees as f64, degrees as f64 / 2.0);
    // The supremum of the bridges' length has a mean below √(0.83d), and a Gaussian tail with the variance ¼.
    if x.sqrt() > (0.83 * d).sqrt() + 3.8 {
        return LEAST_P_VALUE;
    }
    let scale = 4_f64.ln() - libm::lgamma(half) - half * (2.0 * x).ln();
    // The terms are those of a chi density in z/√x.
    let last = x.sqrt() * (d.sqrt() + 9.0);
    let term = |z: f64| {
        let next_order = bessel_pair(degrees, z)[1];
        (scale + (d - 2.0) * z.ln() - z * z / (2.0 * x) - 2.0 * next_order.abs().ln()).exp()
    };
    (1.0 - bessel_zeros(degrees, last).map(term).sum::<f64>()).clamp(LEAST_P_VALUE, 1.0)
}

/// J_ν(z) and J_(ν+1)(z) for ν = `degrees`/2 − 1. The upward recurrence is stable for z above ν.
fn bessel_pair(degrees: usize, z: f64) -> [f64; 2] {
    let first = match degrees % 2 {
        0 => [libm::j0(z), libm::j1(z)],
        _ => [z.cos(), z.sin()].map(|wave| wave * (FRAC_2_PI / z).sqrt()),
    };
    let twice_the_orders = (2 - degrees % 2..degrees).step_by(2);
    twice_the_orders.fold(first, |[lower, upper], twice| [upper, twice as f64 / z * upper - lower])
}

/// The zeros of that J_ν, up to about `last`. They are all above ν, and more than 3 apart.
fn bessel_zeros(degrees: usize, last: f64) -> impl Iterator<Item = f64> {
    let order = degrees as f64 / 2.0 - 1.0;
    let value = move |z: f64| bessel_pair(degrees, z)[0];
    let grid = std::iter::successors(Some(order.max(0.5)), |z| Some(z + 1.0));
    let cells = grid.take_while(move |&z| z <= last);
    cells.filter(move |&z| (value(z) > 0.0) != (value(z + 1.0) > 0.0)).map(move |low| {
        let newton = |z: f64, _| {
            let [own, next] = bessel_pair(degrees, z);
            z - own / (order / z * own - next)
        };
        (0..5).fold(low + 0.5, newton)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_bridge_follows_kolmogorovs_law() {
        for x in [0.05, 0.3, 1.0, 2.5, 6.0, 11.0, 13.5, 30.0] {
            let term = |j: i32| -2.0 * (-1_f64).powi(j) * (-2.0 * f64::from(j * j) * x).exp();
            let expected = (1..100).map(term).sum::<f64>().max(LEAST_P_VALUE);
            assert!((kiefer_tail(x, 1) - expected).abs() < 1e-13, "{x}");
        }
    }

    #[test]
    fn the_quantiles_are_those_of_the_reference() {
        let quantiles = [
            (2, [2.11408152648, 2.5084009396, 3.39564033384]),
            (3, [2.62311544569, 3.05291731837, 4.00367332021]),
            (4, [3.083277586, 3.54292063442, 4.54786531284]),
            (6, [3.92521549202, 4.43513964471, 5.5323596614]),
            (10, [5.45049235641, 6.04100414369, 7.2875678596]),
            (15, [7.21118788606, 7.88306248293, 9.28136504729]),
            (21, [9.21215284128, 9.96611291269, 11.5180181147]),
            (55, [19.6553583893, 20.7430854534, 22.9215954318]),
        ];
        for (degrees, each) in quantiles {
            for (x, tail) in each.into_iter().zip([0.1, 0.05, 0.01]) {
                assert!((kiefer_tail(x, degrees) - tail).abs() < 1e-10, "{degrees}, {x}");
            }
        }
    }

    #[test]
    fn with_many_degrees_the_tail_falls_from_one_to_the_floor() {
        for degrees in [127, 528, 1000] {
            let x = |step: i32| degrees as f64 / 4.0 * 1.05_f64.powi(step);
            let tails: Vec<f64> = (-15..35).map(|step| kiefer_tail(x(step), degrees)).collect();
            assert!(tails.is_sorted_by(|a, b| a + 1e-10 >= *b), "{tails:?}");
            assert!(tails[0] > 0.999 && tails[15] > 0.5 && tails[49] == LEAST_P_VALUE);
        }
    }
}
