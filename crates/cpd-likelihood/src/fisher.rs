//! The upper tail of Fisher's F distribution.

use statrs::function::beta::{beta_reg, ln_beta};

/// The logarithm of the chance of `f` or more, which stays finite where the chance underflows.
pub(crate) fn ln_tail(f: f64, numerator: usize, denominator: usize) -> f64 {
    if numerator == 0 {
        return 0.0;
    }
    // The tail is the regularised incomplete beta function Iₓ(a, b).
    let (a, b) = (denominator as f64 / 2.0, numerator as f64 / 2.0);
    let (x, rest) = (a / (a + b * f), b * f / (a + b * f));
    let tail = beta_reg(a, b, x);
    if tail > 1e-280 {
        return tail.min(1.0).ln();
    }
    // Iₓ(a, b) = xᵃ(1 − x)ᵇ/(a·B(a, b)) · Σ (a + b)ₙ/(a + 1)ₙ · xⁿ, whose terms fall this far out.
    let (mut sum, mut term, mut n) = (0.0, 1.0, 0.0);
    while term > sum * f64::EPSILON {
        sum += term;
        term *= (a + b + n) / (a + 1.0 + n) * x;
        n += 1.0;
    }
    a * x.ln() + b * rest.ln() - a.ln() - ln_beta(a, b) + sum.ln()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With 4 degrees of freedom above, the tail is xᵃ(1 + a(1 − x)).
    #[test]
    fn matches_a_closed_form_on_both_sides_of_underflow() {
        for denominator in [1, 10, 197, 100_000] {
            for f in [0.0, 0.3, 2.0, 50.0, 400.0, 1e5, 1e12, 1e240] {
                let a = denominator as f64 / 2.0;
                let x = a / (a + 2.0 * f);
                let (found, exact) =
                    (ln_tail(f, 4, denominator), a * x.ln() + (a * (1.0 - x)).ln_1p());
                assert!(
                    (found - exact).abs() < 1e-9 * exact.abs().max(1.0),
                    "{f}, {denominator}: {found}"
                );
            }
        }
    }
}
