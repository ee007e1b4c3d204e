//! clasp against its definition, and against the answers of offline.json.

use cpd_core::Segmenter;
use cpd_stats::resample::Shuffler;
use serde_json::Value;

use super::*;

fn noise(len: usize, seed: u64) -> Vec<f64> {
    let mut shuffler = Shuffler::new(seed, 0);
    (0..len).map(|_| shuffler.pick(1 << 30) as f64 / f64::from(1 << 28)).collect()
}

fn confine(
    windows: &Subsequences,
    starts: Range<usize>,
    nearest: &mut [Nearest],
    has_threads: bool,
) {
    neighbours::confine(windows, starts, nearest, &Workers::new(&Context::new(), 0, has_threads))
        .unwrap();
}

fn plain_neighbours(values: &[f64], window: usize, starts: Range<usize>) -> Vec<[u32; 3]> {
    let scores =
        |values: &[f64]| cpd_stats::columns::standard_scores(values.iter().copied()).unwrap();
    let windows: Vec<Vec<f64>> = values.windows(window).map(scores).collect();
    let nearest = |start: usize| {
        let others = starts.clone().filter(|other| other.abs_diff(start) > window / 2);
        let mut each: Vec<_> = others
            .map(|other| {
                (cpd_stats::columns::mean_product(&windows[start], &windows[other]), other)
            })
            .collect();
        each.sort_by(|a, b| b.0.total_cmp(&a.0));
        [0, 1, 2].map(|place| each[place].1 as u32)
    };
    starts.clone().map(nearest).collect()
}

#[test]
fn the_neighbours_are_those_of_the_definition_before_and_after_each_split() {
    for seed in 0..4 {
        let (mut values, window) = (noise(1200, seed), 9 + 4 * seed as usize);
        // After such a spike, a product that was only updated would be all rounding.
        values[300] += 1e9 * (seed % 2) as f64;
        let (windows, mut nearest) =
            (Subsequences::new(&values, window), vec![Nearest::NONE; 1200]);
        for starts in [0..1201 - window, 0..1170, 15..1170, 400..1170] {
            confine(&windows, starts.clone(), &mut nearest, seed > 1);
            let expected = starts.clone().zip(plain_neighbours(&values, window, starts));
            // The windows that hold the spike are all but equally far from each other.
            for (start, expected) in
                expected.filter(|&(start, _)| start + window <= 300 || start > 300)
            {
                assert_eq!(nearest[start].starts, expected, "seed {seed}, window {start}");
            }
        }
    }
}

#[test]
fn the_reference_answers_match() {
    let reference: Value = serde_json::from_str(include_str!("offline.json")).unwrap();
    let values: Vec<f64> = serde_json::from_value(reference["series"]["shapes"].clone()).unwrap();
    let (case, window) = (&reference["clasp"], suss::window(&values));
    assert_eq!(case["window"], window);
    let mut nearest = vec![Nearest::NONE; values.len() + 1 - window];
    confine(&Subsequences::new(&values, window), 0..nearest.len(), &mut nearest, false);
    let first: Vec<[u32; 3]> = serde_json::from_value(case["first_neighbours"].clone()).unwrap();
    assert!(nearest.iter().map(|nearest| nearest.starts).take(first.len()).eq(first));

    let votes = Votes::new(nearest.iter().map(Nearest::median), window);
    let is_close =
        |found: f64, expected: &Value| (found / expected.as_f64().unwrap() - 1.0).abs() < 1e-8;
    for (split, expected) in (MARGIN * window..).zip(case["profile"].as_array().unwrap()) {
        assert!(is_close(votes.score(split).unwrap(), expected), "{split}");
    }
    let (split, _) = votes.best().unwrap();
    assert!(case["first_split"] == split && is_close(votes.z(split), &case["z"]));

    let series = Series::from_slice(&values).unwrap();
    let indices =
        |builder: ClaspBuilder| builder.build().unwrap().segment(&series).unwrap().indices();
    assert_eq!(case["changes"], Value::from(indices(Clasp::builder())));
    assert_eq!(indices(Clasp::builder().changes(1)), [split]);
}

#[test]
fn exact_repeats_and_plain_noise_hold_no_change() {
    let sine =
        (0..3000).map(|row| 1e3 + (f64::from(row) * std::f64::consts::TAU / 25.0).sin()).collect();
    let saw = (0..3000).map(|row| 0.1 * f64::from(row % 17)).collect();
    let line = (0..3000).map(|row| 0.1 * f64::from(row)).collect();
    for values in [sine, saw, line, noise(3000, 9)] {
        let found =
            Clasp::builder().build().unwrap().segment(&Series::from_slice(&values).unwrap());
        assert_eq!(found.unwrap().indices(), [0; 0]);
    }
}
