use cpd_core::{Score, Scorer};
use cpd_likelihood::Against;

use super::*;

const WINDOW: usize = 24;

fn slider(method: Method, settings: &Settings, against: &str, columns: usize) -> Box<dyn Scorer> {
    method
        .scorer(&settings.clone().with("window", WINDOW).with("against", against), columns)
        .unwrap()
}

fn statistic(method: Method, settings: &Settings, before: &Series, after: &Series) -> f64 {
    let test = method.window_test(settings).unwrap();
    match method.name() {
        "hotelling" => test.compare(before, after).unwrap().statistic,
        _ => test.evidence(before, after).unwrap(),
    }
}

/// Checks the scores after the rows that `wanted` picks against a comparison from scratch.
fn assert_agrees(
    method: Method,
    settings: &Settings,
    series: &Series,
    against: &str,
    wanted: impl Fn(usize) -> bool,
) {
    let scores = slider(method, settings, against, series.columns()).update_all(series).unwrap();
    assert!(scores[..2 * WINDOW - 1].iter().all(Option::is_none));
    for end in (2 * WINDOW..=series.len()).filter(|&end| wanted(end)) {
        let start = if against == "previous" { end - 2 * WINDOW } else { 0 };
        let (before, after) =
            (series.slice(start..start + WINDOW), series.slice(end - WINDOW..end));
        let Score { value, onset, .. } = scores[end - 1].unwrap();
        assert_close(
            value,
            statistic(method, settings, &before, &after),
            1e-9,
            (method.name(), settings, against, end),
        );
        assert_eq!(onset as usize, end - WINDOW);
    }
}

fn awkward() -> [Series; 5] {
    let base = noise(200, 2, 5);
    [
        map(&base, |_, x| vec![x[0] + 1e9, x[1] * 1e-9]),
        map(&base, |t, x| vec![if t == 61 { 1e12 } else { x[0] }, x[1]]),
        map(&base, |t, x| vec![x[0], if (65..140).contains(&t) { 0.1 } else { x[1] }]),
        map(&base, |_, x| vec![x[0], x[1], x[0] + x[1], 0.1]),
        map(&base, |t, x| vec![(x[0] * 0.6).round(), f64::from(t > 100)]),
    ]
}

#[test]
fn every_score_equals_a_comparison_from_scratch() {
    for (method, settings) in forms() {
        for against in ["previous", "reference"] {
            assert_agrees(method, &settings, &clustered(200, 0), against, |_| true);
        }
    }
}

#[test]
fn outliers_offsets_and_constants_leave_no_trace() {
    for (index, (method, settings)) in forms().into_iter().enumerate() {
        for (series, against) in
            awkward().iter().flat_map(|series| [(series, "previous"), (series, "reference")])
        {
            // Moving clusters need match fresh ones only when they are renewed.
            let clusters_move = index == 2 || (against == "previous" && [1, 3].contains(&index));
            assert_agrees(method, &settings, series, against, |end| {
                !clusters_move || end % WINDOW == 0
            });
        }
    }
    let single = Settings::new().with("clusters", 1).with("symmetric", true);
    awkward()
        .iter()
        .for_each(|series| assert_agrees(Spll::METHOD, &single, series, "previous", |_| true));
}

#[test]
fn a_million_steps_do_not_drift() {
    let series = clustered(1_000_007, 1);
    let last = |end: usize| end > series.len() - WINDOW;
    assert_agrees(Hotelling::METHOD, &Settings::new(), &series, "previous", last);
    for method in [Hotelling::METHOD, Spll::METHOD, Kl::METHOD] {
        assert_agrees(method, &Settings::new(), &series, "reference", last);
    }
}

#[test]
fn a_learned_reference_of_any_size_is_used_and_survives_a_reset_and_a_restore() {
    let (reference, series) = (clustered(100, 2), clustered(90, 3));
    for (method, settings) in forms() {
        let mut scorer = slider(method, &settings, "reference", 2);
        assert!(scorer.learn(&reference.slice(0..0)).is_err());
        scorer.learn(&reference).unwrap();
        let scores = scorer.update_all(&series).unwrap();
        assert!(scores[WINDOW - 2].is_none());
        let expected = statistic(method, &settings, &reference, &series.slice(0..WINDOW));
        assert_close(scores[WINDOW - 1].unwrap().value, expected, 1e-9, method.name());
        for cut in [0, 5, 24, 37, 48] {
            scorer.reset();
            scorer.update_all(&series.slice(0..cut)).unwrap();
            let mut resumed = slider(method, &settings, "reference", 2);
            resumed.restore(&scorer.save()).unwrap();
            assert_eq!(resumed.update_all(&series.slice(cut..90)).unwrap(), scores[cut..]);
        }
    }
}

#[test]
fn resuming_at_any_sample_is_exact() {
    for (method, settings) in forms() {
        for (series, against) in awkward().iter().zip(["previous", "reference"].into_iter().cycle())
        {
            let build = || slider(method, &settings, against, series.columns());
            let (mut unbroken, mut resumed) = (build(), build());
            for sample in series.iter() {
                let state = resumed.save();
                resumed = build();
                resumed.restore(&state).unwrap();
                assert_eq!(resumed.update(sample), unbroken.update(sample), "{}", method.name());
            }
        }
    }
}

#[test]
fn a_damaged_state_or_another_seed_is_refused() {
    let build = |seed| {
        Spll::builder().seed(seed).build().unwrap().sliding(WINDOW, Against::Reference, 2).unwrap()
    };
    let mut scorer = build(0);
    scorer.update_all(&clustered(60, 0)).unwrap();
    let state = scorer.save();
    assert!(build(1).restore(&state).is_err());
    for name in ["samples", "stream_reference", "learned_reference"] {
        assert!(scorer.restore(&state.clone().with(name, vec![0.0; 4])).is_err());
        assert_eq!(scorer.save(), state);
    }
}

#[test]
fn only_k_means_allocates() {
    let series = map(&noise(300, 3, 0), |_, x| vec![x[0], x[1], 0.1, x[2]]);
    for (index, (method, settings)) in forms().into_iter().enumerate() {
        for against in ["previous", "reference"] {
            let clusters_move = index == 2 || (against == "previous" && [1, 3].contains(&index));
            let mut scorer = slider(method, &settings, against, 4);
            for (end, sample) in (1..).zip(series.iter()) {
                let counted = allocation_counter::measure(|| drop(scorer.update(sample)));
                let may = end == 2 * WINDOW || (clusters_move && end % WINDOW == 0);
                assert!(may || counted.count_total == 0, "{} at {end}", method.name());
            }
        }
    }
}
