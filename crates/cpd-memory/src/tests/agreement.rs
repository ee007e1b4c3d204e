//! Every kernel against answers that were reached another way.

use serde_json::Value;

use super::*;

#[test]
fn every_instruction_set_matches_the_reference_answers() {
    let reference: Value = serde_json::from_str(include_str!("memory.json")).unwrap();
    assert_eq!(reference["bandwidth"], Case::BANDWIDTH);
    let cases = reference["cases"].as_array().unwrap();
    assert_eq!(cases.len(), 42);
    for answer in cases {
        let names = ["mb-gt", "mb-cusum/recurrent", "mb-cusum/exact", "mb-tstat", "mb-ks"];
        let case = Case {
            statistic: STATISTICS[names.iter().position(|name| answer["method"] == *name).unwrap()],
            window: reference["window"].as_u64().unwrap() as usize,
            min_size: answer["min_size"].as_u64().unwrap() as usize,
            splits: if answer["splits"] == "all" { Splits::All } else { Splits::Equal },
        };
        let series = reference["series"][answer["series"].as_str().unwrap()].clone();
        let rows: Vec<Vec<f64>> = serde_json::from_value(series).unwrap();
        for mut engine in case.engines(rows[0].len()) {
            for (t, score) in run(&mut engine, &rows).into_iter().enumerate() {
                let expected = answer["scores"][t].as_f64();
                assert_eq!(score.is_some(), expected.is_some(), "{case:?} at {t}");
                if let (Some(score), Some(expected)) = (score, expected) {
                    assert!((score.value - expected).abs() <= 1e-9, "{case:?} at {t}: {score:?}");
                    assert!(answer["onsets"][t].as_u64().is_none_or(|onset| onset == score.onset));
                }
            }
        }
    }
}

fn random_case(
    statistic: Statistic,
    windows: std::ops::Range<usize>,
    rng: &mut ChaCha8Rng,
) -> Case {
    let window = rng.gen_range(windows);
    let min_size = if rng.gen_bool(0.4) { 1 } else { rng.gen_range(1..=window / 2) };
    let splits = if rng.gen_bool(0.25) { Splits::Equal } else { Splits::All };
    Case { statistic, window, min_size, splits }
}

#[test]
fn every_kernel_agrees_with_brute_force() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for (statistic, data) in STATISTICS.into_iter().flat_map(|s| Data::ALL.map(|data| (s, data))) {
        for columns in [1, 1, 1, 1, 2, 3] {
            let case = random_case(statistic, 4..24, &mut rng);
            let rows = data.rows(60, columns, rng.r#gen());
            let mut engines = case.engines(columns);
            for end in 1..=rows.len() {
                let window = &rows[end.saturating_sub(case.window)..end];
                let splits =
                    oracle::splits(statistic, window, case.min_size, case.splits, Case::BANDWIDTH);
                let best = splits.iter().map(|split| split.0).reduce(f64::max);
                for engine in &mut engines {
                    let score = engine.update(&rows[end - 1]).unwrap();
                    let agrees = score.zip(best).is_some_and(|(score, best)| {
                        let right_len = end - score.onset as usize;
                        let there =
                            |split: &(f64, usize)| split.1 == right_len && close(split.0, best);
                        close(score.value, best) && splits.iter().any(there)
                    });
                    let neither = score.is_none() && best.is_none();
                    assert!(
                        agrees || neither,
                        "{case:?} on {data:?} at {end}: {score:?}, not {best:?}"
                    );
                }
            }
        }
    }
}

/// At windows where most rows are skipped, and brute force would be slow.
#[test]
fn pruning_never_loses_the_best_split() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for statistic in [
        Statistic::Gt,
        Statistic::Cusum(Form::Recurrent, DensityKernel::Gaussian),
        Statistic::Tstat,
    ] {
        for (data, columns) in
            Data::ALL.into_iter().flat_map(|data| [1, 1, 1, 3].map(|c| (data, c)))
        {
            let case = random_case(statistic, 40..150, &mut rng);
            let rows = data.rows(400, columns, rng.r#gen());
            let [pruned, swept] = [true, false]
                .map(|tables| run(&mut case.engine(columns, Level::new(), tables), &rows));
            for (t, (pruned, swept)) in pruned.iter().zip(swept).enumerate() {
                let [pruned, swept] = [*pruned, swept].map(|score| score.map_or(-1e9, |s| s.value));
                assert!(close(pruned, swept), "{case:?} on {data:?} at {t}: {pruned}, not {swept}");
            }
        }
    }
}

/// The last score of a long window: on either side of the switch from 16 to 32 bits, and with a
/// right part long enough that the exact form takes its logarithms in several runs.
#[test]
fn long_windows_agree_with_brute_force() {
    let exact = Statistic::Cusum(Form::Exact, DensityKernel::Gaussian);
    for (statistic, window) in [(Statistic::Ks, 362), (Statistic::Ks, 364), (exact, 540)] {
        for data in [Data::Ramp, Data::Ties, Data::Steps] {
            let case = Case { statistic, window, min_size: window / 2 - 1, splits: Splits::All };
            let rows = data.rows(window + 10, 1, 3);
            let splits =
                oracle::splits(statistic, &rows[10..], case.min_size, case.splits, Case::BANDWIDTH);
            let best = splits.iter().map(|split| split.0).fold(f64::MIN, f64::max);
            let found =
                run(&mut case.engine(1, Level::new(), true), &rows).pop().flatten().unwrap();
            assert!(close(found.value, best), "{case:?} on {data:?}: {found:?}, not {best}");
        }
    }
}

#[test]
fn all_instruction_sets_give_the_same_bits() {
    for (statistic, columns) in STATISTICS.into_iter().flat_map(|s| [(s, 1), (s, 3)]) {
        let case = Case { statistic, window: 70, min_size: 3, splits: Splits::All };
        let rows = Data::Steps.rows(300, columns, 4);
        let expected = run(&mut case.engine(columns, Level::new(), true), &rows);
        for level in cpd_numeric::levels() {
            assert_eq!(run(&mut case.engine(columns, level, true), &rows), expected, "{level:?}");
        }
    }
}

#[test]
fn after_a_million_steps_the_score_is_that_of_a_fresh_scorer() {
    let rows = Data::LoneOutlier.rows(1_000_000, 1, 5);
    for statistic in STATISTICS {
        let case = Case { statistic, window: 32, min_size: 2, splits: Splits::All };
        let last_score = |rows: &[Vec<f64>]| {
            let score = run(&mut case.engine(1, Level::new(), true), rows).pop().flatten().unwrap();
            (score.value, rows.len() as u64 - score.onset)
        };
        assert_eq!(last_score(&rows), last_score(&rows[rows.len() - case.window..]), "{case:?}");
    }
}
