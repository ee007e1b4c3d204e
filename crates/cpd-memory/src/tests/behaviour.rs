//! Settings, limits and the bandwidth. What all scorers share is tested through the registry.

use cpd_core::State;

use super::*;
use crate::kernel::MAX_TABLE_WINDOW;
use crate::{Error, MbCusum, MbGt, MbKs, MbTstat, Scorer, Series};

fn series(data: Data, len: usize) -> Series {
    Series::from_rows(&data.rows(len, 1, 6)).unwrap()
}

#[test]
fn each_bad_setting_is_refused_by_name() {
    let cusum = MbCusum::builder;
    let refused: [(Option<Error>, &str); 12] = [
        (MbGt::builder().window(1).build(1).err(), "window"),
        (MbGt::builder().window(usize::MAX).build(1).err(), "window"),
        (MbKs::builder().window(10_000).build(10_000).err(), "window"),
        (MbTstat::builder().window(2).build(1).err(), "window"),
        (MbTstat::builder().window(3).splits(Splits::Equal).build(1).err(), "window"),
        (cusum().form(Form::Exact).window(MAX_TABLE_WINDOW + 1).build(1).err(), "window"),
        (MbKs::builder().min_size(0).build(1).err(), "min_size"),
        (MbKs::builder().min_size(51).build(1).err(), "min_size"),
        (MbGt::builder().build(0).err(), "columns"),
        (cusum().bandwidth(0.0).build(1).err(), "bandwidth"),
        (cusum().bandwidth(f64::NAN).build(1).err(), "bandwidth"),
        (cusum().bandwidth(f64::INFINITY).build(1).err(), "bandwidth"),
    ];
    for (index, (error, key)) in refused.iter().enumerate() {
        assert_eq!(error.as_ref().and_then(Error::key), Some(*key), "case {index}");
    }
}

#[test]
fn the_smallest_windows_score() {
    let series = Series::from_slice(&[0.0, 1.0, 5.0]).unwrap();
    let gt = MbGt::builder().window(2).build(1).unwrap().update_all(&series).unwrap();
    assert_eq!(gt, [None, Some(Score::new(1.0, 1)), Some(Score::new(4.0, 2))]);
    let t = MbTstat::builder().window(3).build(1).unwrap().update_all(&series).unwrap();
    assert!(t[1].is_none() && close(t[2].unwrap().value, 27_f64.sqrt()));
}

#[test]
fn large_windows_keep_no_tables() {
    assert!(Statistic::Gt.tables_fit(2048, 1000) && !Statistic::Gt.tables_fit(2049, 1));
    assert!(Statistic::Ks.tables_fit(400, 100) && !Statistic::Ks.tables_fit(400, 200));
    let series = series(Data::Steps, 80);
    let scores = |window| {
        let mut scorer = MbKs::builder().window(window).min_size(5).build(1).unwrap();
        scorer.update_all(&series).unwrap()
    };
    assert_eq!(scores(65_536), scores(80));
}

#[test]
fn the_bandwidth_is_fixed_by_the_first_full_window() {
    let series = series(Data::Steps, 200);
    let mut chooser = MbCusum::builder().window(30).build(1).unwrap();
    let scores = chooser.update_all(&series).unwrap();
    assert!(scores[..29].iter().all(Option::is_none));

    let first: Vec<f64> = series.column(0).take(30).collect();
    let mut gaps: Vec<f64> = (0..30)
        .flat_map(|a| (0..a).map(move |b| (a, b)))
        .map(|(a, b)| (first[a] - first[b]).abs())
        .collect();
    gaps.sort_by(f64::total_cmp);
    assert_eq!(chooser.bandwidth(), Some(gaps[217] / 2.0));

    let mut told = MbCusum::builder().window(30).bandwidth(gaps[217] / 2.0).build(1).unwrap();
    assert_eq!(told.update_all(&series).unwrap()[29..], scores[29..]);
}

#[test]
fn the_choice_of_bandwidth_waits_for_some_spread() {
    let mut scorer = MbCusum::builder().window(10).build(1).unwrap();
    let scores = scorer.update_all(&series(Data::Constant, 50)).unwrap();
    assert_eq!((scores[49].unwrap().value, scorer.bandwidth()), (0.0, None));
    assert!(scorer.update(&[4.1]).unwrap().unwrap().value > 0.0);
    assert!(close(scorer.bandwidth().unwrap(), 2.0));
}

#[test]
fn a_reset_keeps_only_a_learned_bandwidth() {
    let mut scorer = MbCusum::builder().window(10).build(1).unwrap();
    scorer.update_all(&series(Data::Noise, 20)).unwrap();
    scorer.reset();
    assert_eq!(scorer.bandwidth(), None);

    assert_eq!(scorer.learn(&series(Data::Noise, 20).slice(0..1)), Err(Error::too_few_rows(2, 1)));
    scorer.learn(&series(Data::Noise, 5000)).unwrap();
    let mut resumed = MbCusum::builder().window(10).build(1).unwrap();
    resumed.restore(&scorer.save()).unwrap();
    resumed.reset();
    // Two standard normal samples are 0.954 apart in the median.
    assert!((resumed.bandwidth().unwrap() - 0.954 / 2.0).abs() < 0.075);

    let mut told = MbCusum::builder().bandwidth(7.0).build(1).unwrap();
    told.learn(&series(Data::Noise, 20)).unwrap();
    assert_eq!(told.bandwidth(), Some(7.0));
}

#[test]
fn a_damaged_state_is_refused_and_changes_nothing() {
    let mut scorer = MbCusum::builder().window(10).build(1).unwrap();
    scorer.update_all(&series(Data::Noise, 20)).unwrap();
    let state = scorer.save();
    let damaged: [State; 3] = [
        state.clone().with("samples", vec![0.0; 9]),
        state.clone().with("samples", vec![f64::NAN; 10]),
        state.clone().with("stream_bandwidth", vec![-1.0]),
    ];
    for bad in damaged {
        assert!(matches!(scorer.restore(&bad), Err(Error::BadState { .. })));
        assert_eq!(scorer.save(), state);
    }
}

#[test]
fn one_odd_sample_after_a_constant_start_does_not_fix_the_bandwidth() {
    let values: Vec<f64> =
        [0.0; 50].into_iter().chain([0.01]).chain(series(Data::Noise, 100).column(0)).collect();
    let build = || MbCusum::builder().window(40).build(1).unwrap();
    let (mut unbroken, mut resumed) = (build(), build());
    for value in values {
        let state = resumed.save();
        resumed = build();
        resumed.restore(&state).unwrap();
        assert_eq!(resumed.update(&[value]), unbroken.update(&[value]));
    }
    assert!((0.3..0.7).contains(&unbroken.bandwidth().unwrap()));
}

#[test]
fn no_sample_allocates_in_a_window_too_large_for_tables() {
    let settings = cpd_core::Settings::new().with("window", 3000).with("min_size", 240);
    let rows = Data::Steps.rows(500, 3, 0);
    for method in [crate::MbGt::METHOD, crate::MbTstat::METHOD, crate::MbKs::METHOD] {
        let mut scorer = method.scorer(&settings, 3).unwrap();
        let counted = allocation_counter::measure(|| {
            for row in &rows {
                scorer.update(row).unwrap();
            }
        });
        assert_eq!(counted.count_total, 0, "{}", method.name());
    }
}
