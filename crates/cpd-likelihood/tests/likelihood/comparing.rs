use cpd_core::{Comparison, Error, WindowTest};
use serde_json::Value;

use super::*;

fn compare(method: Method, settings: &Settings, before: &Series, after: &Series) -> Comparison {
    let few = if method.name() == "hotelling" {
        settings.clone()
    } else {
        settings.clone().with("permutations", 99)
    };
    method.window_test(&few).unwrap().compare(before, after).unwrap()
}

#[test]
fn the_reference_answers_match() {
    let reference: Value = serde_json::from_str(include_str!("likelihood.json")).unwrap();
    let [before, after] = ["w1", "w2"].map(|key| {
        Series::from_rows(&serde_json::from_value::<Vec<Vec<f64>>>(reference[key].clone()).unwrap())
            .unwrap()
    });
    assert_eq!(reference["clusters"], 3);
    let expect = |found: f64, key: &str| {
        assert!((found - reference[key].as_f64().unwrap()).abs() < 1e-9, "{key}: {found}")
    };
    let hotelling = Hotelling::new().compare(&before, &after).unwrap();
    expect(hotelling.statistic, "hotelling_f");
    expect(hotelling.p_value.unwrap(), "hotelling_p");
    for seed in 0..20 {
        let (kl, spll) =
            (Kl::builder().seed(seed).permutations(1), Spll::builder().seed(seed).permutations(1));
        expect(kl.build().unwrap().compare(&before, &after).unwrap().statistic, "kl");
        expect(spll.build().unwrap().compare(&before, &after).unwrap().statistic, "spll");
    }
}

#[test]
fn categories_are_whole_rows() {
    let before = Series::from_rows(&[[0.0, 1.0], [-0.0, 1.0], [1.0, 0.0]]).unwrap();
    let after = Series::from_rows(&[[0.0, 1.0], [1.0, 1.0]]).unwrap();
    let terms = [(1.5, 2.5), (0.5, 1.5), (1.5, 0.5)]
        .map(|(b, a): (f64, f64)| b / 3.5 * (b / 3.5 / (a / 4.5)).ln());
    let found = Kl::builder().categorical(true).build().unwrap().evidence(&before, &after).unwrap();
    assert_close(found, terms.iter().sum(), 1e-12, "kl");
}

#[test]
fn the_symmetric_form_is_the_larger_direction() {
    let (wide, narrow) =
        (noise(60, 2, 0), map(&noise(40, 2, 1), |_, x| vec![0.2 * x[0], 0.2 * x[1]]));
    let [plain, symmetric] =
        [false, true].map(|on| Spll::builder().symmetric(on).permutations(99).build().unwrap());
    assert_eq!(symmetric.evidence(&wide, &narrow), plain.evidence(&narrow, &wide));
    assert!(plain.compare(&wide, &narrow).unwrap().p_value > Some(0.5));
    assert_eq!(symmetric.compare(&wide, &narrow).unwrap().p_value, Some(0.01));
}

#[test]
fn constant_and_duplicated_columns_offsets_and_units_change_nothing() {
    let (before, after) = (clustered(60, 0), map(&clustered(45, 1), |_, x| vec![x[0] + 1.0, x[1]]));
    type Variant = fn(usize, &[f64]) -> Vec<f64>;
    let variants: [Variant; 6] = [
        |_, x| vec![x[1], 0.1, x[0]],
        |_, x| vec![x[0], x[1], x[0], x[0] - 2.0 * x[1], 0.0],
        |_, x| vec![x[0] + 1e9, x[1] - 1e9],
        |_, x| vec![x[0] * 1e-9, x[1] * 1e-9],
        |_, x| vec![x[0] * 1e60, x[1] * 1e60],
        // The first column alone tells the clusters apart, as it must when it swamps the second.
        |_, x| vec![(x[0] + 2.0 * x[1]) * 1e9, x[1]],
    ];
    for (method, settings) in forms() {
        let test = method.window_test(&settings).unwrap();
        let plain = test.evidence(&before, &after).unwrap();
        for (index, variant) in variants.into_iter().enumerate() {
            let found = test.evidence(&map(&before, variant), &map(&after, variant)).unwrap();
            assert_close(found, plain, 1e-6, (method.name(), index));
        }
    }
}

#[test]
fn a_constant_column_that_moves_is_a_change() {
    let beside = |stream, level: f64| map(&noise(40, 2, stream), |_, x| vec![x[0], level, x[1]]);
    for (method, settings) in &forms()[..3] {
        let result = compare(*method, settings, &beside(0, 0.1), &beside(1, 0.1001));
        assert!(
            (1e11..1e14).contains(&result.statistic) && result.p_value <= Some(0.01),
            "{result:?}"
        );
    }
}

#[test]
fn fewer_distinct_rows_than_clusters_still_tell_same_from_different() {
    let cycle = |values: &[f64]| Series::from_slice(&values.repeat(40 / values.len())).unwrap();
    for (method, settings) in forms() {
        for values in [&[0.1][..], &[0.1, 0.7]] {
            let same = compare(method, &settings, &cycle(values), &cycle(values));
            assert_eq!(same, Comparison::new(0.0, Some(1.0)), "{} on {values:?}", method.name());
            let moved = compare(method, &settings, &cycle(values), &cycle(&[5.0]));
            assert!(
                moved.statistic.is_finite() && moved.p_value <= Some(0.02),
                "{}: {moved:?}",
                method.name()
            );
        }
    }
}

#[test]
fn more_columns_than_rows_is_answered_or_named() {
    let (before, same) = (noise(15, 40, 0), noise(15, 40, 1));
    let error = Hotelling::new().compare(&before, &same).unwrap_err();
    assert!(matches!(error, Error::TooFewRows { needed: 42, found: 30, .. }));
    assert!(error.to_string().contains("more rows than columns"), "{error}");

    let [wide, narrow] = [40, 1].map(|copies| {
        let shape = |series| map(series, |_, x| vec![x[0]; copies]);
        Hotelling::new().evidence(&shape(&before), &shape(&same)).unwrap()
    });
    assert_close(wide, narrow, 1e-9, "copies");

    let scaled = map(&same, |_, x| x.iter().map(|x| 5.0 * x).collect());
    let spll = |after| compare(Spll::METHOD, &Settings::new(), &before, after).p_value;
    assert!(spll(&same) > Some(0.05) && spll(&scaled) <= Some(0.02));
}

#[test]
fn a_huge_shift_is_still_ranked_when_its_p_value_underflows() {
    let before = noise(500, 2, 0);
    let shifted = |by: f64| map(&noise(500, 2, 1), |_, x| vec![x[0] + by, x[1]]);
    let [large, larger] =
        [10.0, 11.0].map(|by| Hotelling::new().evidence(&before, &shifted(by)).unwrap());
    assert!(800.0 < large && large < larger && larger.is_finite());
}

/// A quick form of the experiment `false-rejections`, with unequal windows.
#[test]
fn p_values_are_uniform_without_a_change() {
    for (method, settings) in forms() {
        let rounded =
            |rows, stream| map(&noise(rows, 1, stream), |_, x| vec![(x[0] * 3.0).round()]);
        let p_value = |pair: u64| {
            compare(method, &settings, &rounded(30, 2 * pair), &rounded(17, 2 * pair + 1)).p_value
        };
        let rejected = (0..200).filter(|&pair| p_value(pair) <= Some(0.25)).count();
        // 50 are expected, give or take 6.
        assert!((30..=70).contains(&rejected), "{} {settings:?}: {rejected}", method.name());
    }
}

#[test]
fn each_bad_setting_or_window_is_refused_by_name() {
    let with = |key, value: i32| Settings::new().with(key, value);
    let refused = [
        (Spll::METHOD.window_test(&with("clusters", 0)).err(), "clusters"),
        (Kl::METHOD.window_test(&with("clusters", 1)).err(), "clusters"),
        (
            Kl::METHOD.window_test(&with("clusters", 3).with("form", "categorical")).err(),
            "clusters",
        ),
        (Kl::METHOD.window_test(&with("permutations", 0)).err(), "permutations"),
        (Spll::METHOD.window_test(&with("symmetric", 1)).err(), "symmetric"),
        (Hotelling::METHOD.window_test(&with("window", 9)).err(), "window"),
        (Spll::METHOD.scorer(&with("permutations", 9), 1).err(), "permutations"),
        (Spll::METHOD.scorer(&with("window", 3), 1).err(), "window"),
        (Hotelling::METHOD.scorer(&with("window", 5), 9).err(), "window"),
        (Hotelling::METHOD.scorer(&with("window", 1 << 30), 1).err(), "window"),
        (Hotelling::METHOD.scorer(&Settings::new(), 50_000).err(), "columns"),
    ];
    for (index, (error, key)) in refused.iter().enumerate() {
        assert_eq!(error.as_ref().and_then(Error::key), Some(*key), "case {index}");
    }
    for (method, settings) in forms() {
        let (test, good) = (method.window_test(&settings).unwrap(), noise(9, 2, 0));
        assert!(matches!(test.compare(&good, &noise(9, 3, 0)), Err(Error::WrongLength { .. })));
        assert!(matches!(
            test.compare(&good, &good.slice(0..0)),
            Err(Error::TooFewRows { found: 0, .. })
        ));
        assert!(matches!(
            test.compare(&good.slice(0..0), &good),
            Err(Error::TooFewRows { found: 0, .. })
        ));
    }
}

#[test]
fn a_column_too_small_to_square_is_not_a_change() {
    let beside = |stream| map(&noise(40, 2, stream), |_, x| vec![x[0], x[1] * 1e-200]);
    for (method, settings) in &forms()[..3] {
        assert!(compare(*method, settings, &beside(0), &beside(1)).statistic < 100.0);
    }
}
