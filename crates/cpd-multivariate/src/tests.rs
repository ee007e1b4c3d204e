//! These tests are inside the crate because they read whole curves of the statistics.

use cpd_sim::{Gaussian, Generator, Piecewise, Stream};
use serde_json::Value;

use crate::residuals::Whitened;
use crate::{Series, Varima, cusum, lrt};

pub(crate) fn flatten(value: &Value) -> Vec<f64> {
    value.as_array().map_or_else(
        || vec![value.as_f64().unwrap()],
        |items| items.iter().flat_map(flatten).collect(),
    )
}

#[test]
fn the_reference_answers_match() {
    let reference: Value = serde_json::from_str(include_str!("multivariate.json")).unwrap();
    let expect = |found: &[f64], key: &str| {
        let expected = flatten(&reference[key]);
        assert_eq!(found.len(), expected.len(), "{key}");
        found
            .iter()
            .zip(expected)
            .for_each(|(a, b)| assert!((a - b).abs() < 1e-8, "{key}: {a}, not {b}"));
    };
    let series = Series::from_row_major(flatten(&reference["series"]), 2).unwrap();
    let fit = Varima::new().order(flatten(&reference["order"])[0] as usize).fit(&series).unwrap();
    expect(fit.intercept(), "intercept");
    expect(&fit.ar().concat(), "coefficients");
    expect(&fit.residuals, "residuals");
    let (whitened, first) =
        (Whitened::new(&fit.residuals, 2, false).unwrap(), flatten(&reference["h"])[0] as usize);
    expect(&lrt::curve(&whitened, first), "lrt");
    expect(&cusum::curve(&whitened, first), "cusum");
}

#[test]
fn the_bridge_has_its_known_critical_value() {
    assert!((cusum::bridge_tail(1.358) - 0.05).abs() < 1e-4 && cusum::bridge_tail(0.25) > 0.999);
}

#[test]
fn the_chance_of_the_largest_ratio_matches_simulation() {
    const RUNS: u32 = 3000;
    for (n, k, min_size) in [
        (500, 1, 4),
        (500, 2, 8),
        (500, 5, 26),
        (300, 10, 76),
        (40, 2, 8),
        (60, 3, 28),
        (200, 4, 8),
        (3000, 2, 8),
    ] {
        let noise = Piecewise::new(Gaussian::uncorrelated(&vec![0.0; k], &vec![1.0; k]).unwrap());
        let p_value = |run: u32| {
            let series = noise.twin(n, &mut Stream::new(5, run.into())).unwrap();
            let values: Vec<f64> = series.iter().flatten().copied().collect();
            lrt::best_split(&Whitened::new(&values, k, false).unwrap(), min_size).p_value
        };
        let p_values: Vec<f64> = (0..RUNS).map(p_value).collect();
        for (alpha, allowed) in [(0.01, 0.003..0.02), (0.05, 0.03..0.07), (0.2, 0.14..0.26)] {
            let share = p_values.iter().filter(|&&p| p <= alpha).count() as f64 / f64::from(RUNS);
            assert!(allowed.contains(&share), "n = {n}, k = {k}, at {alpha}: {share}");
        }
    }
}
