//! Both protocols against cases worked by hand, and against what theory says of noise.

use cpd_eval::{Curve, Estimate, Trace, paper, pooled};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn trace(scores: &[f64], change: usize) -> Trace {
    Trace::new(scores.iter().copied().map(Some), change).unwrap()
}

fn corners(curve: &Curve) -> Vec<(f64, f64)> {
    curve.points().iter().map(|point| (point.x, point.y)).collect()
}

/// Runs of uniform noise, raised by `shift` in their second half.
fn noise(rng: &mut ChaCha8Rng, runs: usize, len: usize, shift: f64) -> Vec<Trace> {
    let mut score = |t: usize| Some(rng.r#gen::<f64>() + if 2 * t < len { 0.0 } else { shift });
    (0..runs).map(|_| Trace::new((0..len).map(&mut score), len / 2).unwrap()).collect()
}

#[test]
fn a_runs_curve_has_a_point_for_each_first_crossing() {
    let curve = paper::roc(&trace(&[1.0, 0.0, 2.0, 2.0, 1.0, 3.0, 0.0, 4.0], 4));
    assert_eq!(
        corners(&curve),
        [(0.0, 0.0), (0.0, 0.25), (0.0, 0.75), (0.5, 1.0), (1.0, 1.0), (1.0, 1.0)]
    );
    assert_eq!(curve.area(), 0.9375);
    assert_eq!(corners(&paper::amoc(&curve))[2], (0.0, 0.25));
}

#[test]
fn the_two_averages_differ_when_runs_differ_in_scale() {
    let curves = [trace(&[0.0, 1.0], 1), trace(&[2.0, 3.0], 1)].map(|run| paper::roc(&run));
    let vertical = Curve::average_vertically(&curves, 2).unwrap();
    assert_eq!(corners(&vertical), [(0.0, 1.0), (0.5, 1.0), (1.0, 1.0)]);
    let by_threshold = Curve::average_by_threshold(&curves, 10).unwrap();
    assert_eq!(corners(&by_threshold)[1..5], [(0.0, 0.5), (0.5, 0.5), (0.5, 1.0), (1.0, 1.0)]);
    assert_eq!(by_threshold.points()[1].std_error, Some(0.5));
}

#[test]
fn noise_scores_what_theory_says() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let [changed, free] = [0.0, 0.0].map(|shift| noise(&mut rng, 2000, 1000, shift));
    let near = |found: Estimate, expected: f64| {
        (found.value - expected).abs() < 4.0 * found.std_error.unwrap()
    };
    let area = paper::auc(&changed).unwrap();
    assert!(near(area, 1.0 - 2_f64.ln() / 4.0), "{area:?}");
    assert!(near(pooled::auc(&changed, &free, 50).unwrap(), 0.5));

    let curves: Vec<Curve> = changed.iter().map(paper::roc).collect();
    assert!((Curve::average_vertically(&curves, 500).unwrap().area() - area.value).abs() < 1e-9);

    // Uniform noise reaches h once in 1/(1 − h) samples.
    for point in &pooled::amoc(&changed, &free, 6).unwrap().points()[1..5] {
        let rate = 1000.0 * (1.0 - point.threshold.unwrap());
        assert!((point.x / rate - 1.0).abs() < 0.15, "{point:?}");
    }
}

#[test]
fn the_pooled_area_counts_ties_as_half_and_stops_at_the_horizon() {
    let changed = [trace(&[9.0, 2.0, 9.0], 1), trace(&[0.0, 1.0, 9.0], 1)];
    let free = [trace(&[0.0, 1.0, 0.0], 1), Trace::new([None, None, Some(5.0)], 1).unwrap()];
    assert_eq!(pooled::auc(&changed, &free, 1).unwrap().value, 0.875);
    assert_eq!(pooled::roc(&changed, &free, 1).unwrap().area(), 0.875);
    assert_eq!(pooled::auc(&changed, &free, 2).unwrap().value, 1.0);
}

#[test]
fn a_delay_counts_from_the_change_and_a_miss_to_the_end() {
    let changed = [trace(&[9.0, 0.0, 3.0, 0.0], 1), trace(&[0.0; 4], 1)];
    let free = [
        trace(&[0.0, 2.0, 0.0, 0.0], 1),
        Trace::new([None, Some(0.0), Some(1.0), None], 1).unwrap(),
    ];
    assert_eq!(corners(&pooled::amoc(&changed, &free, 9).unwrap()), [(200.0, 2.0), (500.0, 2.0)]);
}

#[test]
fn standard_errors_match_the_scatter_of_repeats() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    // Five copies of each run must not make the figure look any surer.
    let copies = |runs: &[Trace]| -> Vec<Trace> {
        runs.iter()
            .enumerate()
            .flat_map(|(group, run)| vec![run.clone().in_group(group); 5])
            .collect()
    };
    let repeats: Vec<[Estimate; 4]> = (0..400)
        .map(|_| {
            let [changed, free] = [0.1, 0.0].map(|shift| noise(&mut rng, 60, 10, shift));
            let (many_changed, many_free) = (copies(&changed), copies(&free));
            [
                paper::auc(&changed),
                paper::auc(&many_changed),
                pooled::auc(&changed, &free, 3),
                pooled::auc(&many_changed, &many_free, 3),
            ]
            .map(Result::unwrap)
        })
        .collect();
    for kind in 0..4 {
        let mean =
            |of: &dyn Fn(Estimate) -> f64| repeats.iter().map(|r| of(r[kind])).sum::<f64>() / 400.0;
        let centre = mean(&|estimate| estimate.value);
        let scatter = mean(&|estimate| (estimate.value - centre).powi(2)).sqrt();
        let stated = mean(&|estimate| estimate.std_error.unwrap());
        assert!((stated / scatter - 1.0).abs() < 0.12, "{kind}: {stated} against {scatter}");
    }
}

#[test]
fn too_little_input_is_an_error_or_has_no_standard_error() {
    let one = [trace(&[0.0, 1.0], 1)];
    assert_eq!(paper::auc(&one).unwrap().std_error, None);
    assert!(paper::auc(&[]).is_err() && pooled::auc(&one, &[], 1).is_err());
    assert!(pooled::roc(&one, &one, 0).is_err() && Curve::average_vertically(&[], 5).is_err());
    assert!(Trace::new([Some(0.0), Some(f64::NAN)], 1).is_err());
    assert!(Trace::new([Some(0.0); 2], 0).is_err() && Trace::new([Some(0.0); 2], 2).is_err());
}

#[test]
fn several_peoples_labels_score_as_worked_by_hand() {
    let labels = cpd_eval::Annotations::new(100, vec![vec![20, 60], vec![22]]);
    // With row 0, two of three predictions are used: 21 serves only one of 20 and 22.
    let (precision, recall) = (2.0 / 3.0, (2.0 / 3.0 + 1.0) / 2.0);
    assert!(
        (labels.f1(&[21, 80], 5) - 2.0 * precision * recall / (precision + recall)).abs() < 1e-12
    );
    let squares = (0.04 + 0.16 + 0.16 + 0.22 * 0.22 + 0.78 * 0.78) / 2.0;
    assert!((labels.covering(&[]) - squares).abs() < 1e-12);
    let nobody = cpd_eval::Annotations::new(100, vec![]);
    assert_eq!((nobody.f1(&[], 5), nobody.covering(&[])), (1.0, 1.0));
}

#[test]
fn the_nab_score_is_as_worked_by_hand() {
    use cpd_eval::alarms::Nab;
    let score =
        |alarms: &[f64]| Nab::score(&[Nab::new(&[100.0, 140.0], alarms, 60.0)]).unwrap().value;
    assert_eq!(score(&[]), 0.0);
    // The second window runs from 160 to 200. Only the first alarm in a window counts.
    assert!((score(&[100.0, 120.0, 160.0]) - 100.0).abs() < 1e-9);
    assert!((score(&[180.0]) - 25.0 * (0.445 - 1.0 + 2.0)).abs() < 1e-9);
    assert!((score(&[99.0, 200.0, 201.0]) - 25.0 * (-0.33 - 1.0 + 2.0)).abs() < 1e-9);
    assert!(Nab::score(&[Nab::new(&[], &[1.0], 60.0)]).is_err());
}
