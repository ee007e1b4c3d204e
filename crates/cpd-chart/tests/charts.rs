//! The charts against run lengths known from theory, and glr against its definition.

use cpd_chart::*;
use cpd_core::Settings;
use cpd_sim::{Gaussian, Generator, Piecewise, Stream};

fn noise(mean: &[f64], rows: usize) -> Series {
    let regime = Gaussian::uncorrelated(mean, &vec![1.0; mean.len()]).unwrap();
    Piecewise::new(regime).twin(rows, &mut Stream::new(3, 0)).unwrap()
}

/// Over about 4,000 runs, which gives a standard error of 1.6% at most.
fn assert_run_length(chart: &mut dyn Scorer, threshold: f64, mean: &[f64], expected: f64) {
    let (series, mut alarms) = (noise(mean, 4000 * expected as usize), 0.0);
    chart.reset();
    for row in series.iter() {
        if chart.update(row).unwrap().unwrap().value > threshold {
            alarms += 1.0;
            chart.reset();
        }
    }
    let found = series.len() as f64 / alarms;
    assert!((found / expected - 1.0).abs() < 0.05, "{found}, not {expected}");
}

#[test]
fn a_two_sided_cusum_has_the_textbook_run_lengths() {
    let mut charts = [
        Cusum::METHOD.scorer(&Settings::new(), 1).unwrap(),
        Box::new(MultiCusum::builder().shifts(&[1.0]).build(1).unwrap()),
        Box::new(Mcusum::builder().build(1).unwrap()),
    ];
    for chart in &mut charts {
        assert_run_length(chart.as_mut(), 4.0, &[0.0], 168.0);
        assert_run_length(chart.as_mut(), 4.0, &[-1.0], 8.38);
    }
}

#[test]
fn healys_cusum_has_one_columns_run_lengths_whatever_the_width() {
    let mut chart = Mcusum::builder().mean_after(&[0.6, 0.0, -0.8]).build(3).unwrap();
    assert_run_length(&mut chart, 4.0, &[0.0; 3], 336.0);
    assert_run_length(&mut chart, 4.0, &[0.6, 0.0, -0.8], 8.38);
}

#[test]
fn healys_cusums_are_multiples_of_the_likelihood_ratio() {
    let (rows, covariance) = ([[2.0, 1.0], [1.0, 3.0]], [2.0, 1.0, 1.0, 3.0]);
    let before = || Density::gaussian(&[0.0, 0.0], &covariance).unwrap();
    let base = || Mcusum::builder().covariance_before(&rows);
    let cases = [
        (
            base().mean_after(&[1.0, 2.0]),
            Density::gaussian(&[1.0, 2.0], &covariance),
            1.4_f64.sqrt(),
        ),
        (base().inflation(2.0), Density::gaussian(&[0.0, 0.0], &covariance.map(|x| 2.0 * x)), 0.25),
    ];
    let series = noise(&[1.5, 1.0], 100);
    for (builder, after, factor) in cases {
        let page = Cusum::new(before(), after.unwrap()).unwrap().update_all(&series).unwrap();
        let found = builder.build(2).unwrap().update_all(&series).unwrap();
        for (page, found) in page.into_iter().flatten().zip(found.into_iter().flatten()) {
            assert!((page.value - factor * found.value).abs() < 1e-9 && page.onset == found.onset);
        }
    }
}

#[test]
fn the_moving_averages_have_their_tabulated_run_lengths() {
    let mut ewma = Ewma::builder().build(1).unwrap();
    assert_run_length(&mut ewma, 2.814, &[0.0], 500.0);
    assert_run_length(&mut ewma, 2.814, &[1.0], 10.3);
    let mut mewma = Mewma::builder().build(2).unwrap();
    assert_run_length(&mut mewma, 8.64, &[0.0, 0.0], 200.0);
    assert_run_length(&mut mewma, 8.64, &[0.6, 0.8], 10.15);
}

#[test]
fn a_reference_makes_the_units_irrelevant_and_a_step_is_named() {
    let plain =
        [noise(&[0.0, 0.0], 600).as_row_major(), noise(&[0.0, -8.0], 5).as_row_major()].concat();
    let moved =
        plain.iter().enumerate().map(|(at, x)| if at % 2 == 0 { 1e9 + 1e3 * x } else { 1e-6 * x });
    let series = [moved.collect(), plain].map(|values| Series::from_row_major(values, 2).unwrap());
    for method in [
        Cusum::METHOD,
        MultiCusum::METHOD,
        Mcusum::METHOD,
        Ewma::METHOD,
        Mewma::METHOD,
        Glr::METHOD,
    ] {
        let [moved, plain] = series.each_ref().map(|series| {
            let mut chart = method.scorer(&Settings::new(), 2).unwrap();
            chart.learn(&series.slice(0..500)).unwrap();
            let last = chart.update_all(&series.slice(500..605)).unwrap()[104].unwrap();
            assert!(chart.column_shares().is_none_or(|shares| shares[1] > 0.8), "{chart:?}");
            last
        });
        assert!((moved.value / plain.value - 1.0).abs() < 1e-6, "{}", method.name());
        assert!((80..=101).contains(&plain.onset) && plain.direction == Some(Direction::Down));
    }
}

#[test]
fn glr_is_the_highest_likelihood_ratio() {
    let series = noise(&[0.5, -3.0], 60);
    let mut sparse = Glr::builder().mean_before(&[0.0; 3]).allowance(2.0).build(3).unwrap();
    assert_eq!(sparse.update(&[1.0, 3.0, -4.0]).unwrap().unwrap().value, 2.5 + 6.0);
    let mean = |rows: std::ops::Range<usize>, column| {
        series.slice(rows.clone()).column(column).sum::<f64>() / rows.len() as f64
    };
    for (window, form) in
        [2, 7, 16, 100].into_iter().flat_map(|w| (0..3).map(move |form| (w, form)))
    {
        let builder = Glr::builder().window(window);
        let builder = [
            builder.clone(),
            builder.clone().before(Before::Window),
            builder.mean_before(&[0.0; 2]),
        ];
        let scores = builder[form].build(2).unwrap().update_all(&series).unwrap();
        for end in 1..=60_usize {
            let oldest = end.saturating_sub(window);
            let start = if form == 1 { oldest } else { 0 };
            let ratio = |onset: usize| {
                let (k, m) = ((end - onset) as f64, (onset - start) as f64);
                let ratio = |c| match form {
                    2 => k * mean(onset..end, c).powi(2),
                    _ => k * m / (k + m) * (mean(onset..end, c) - mean(start..onset, c)).powi(2),
                };
                ((ratio(0) + ratio(1)) / 2.0, onset as u64)
            };
            let onsets = (oldest..end).filter(|&onset| form == 2 || onset > start);
            match (onsets.map(ratio).max_by(|a, b| a.0.total_cmp(&b.0)), scores[end - 1]) {
                (Some(best), Some(found)) => {
                    assert!((best.0 - found.value).abs() < 1e-9 && best.1 == found.onset)
                }
                (best, found) => {
                    assert!(best.is_none() && found.is_none(), "{window} {form} {end}")
                }
            }
        }
    }
}
