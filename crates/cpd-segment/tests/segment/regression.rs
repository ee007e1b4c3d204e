//! Both regression algorithms against their plain definitions.

use cpd_core::Settings;
use cpd_segment::{
    Basis, Criterion, Fourier, Noise, Polynomial, Regression, RegressionOnline, Scorer,
};

use super::*;

/// The least-squares polynomial's value at a time, by the normal equations.
fn predict(points: &[(f64, f64)], size: usize, time: f64) -> f64 {
    let reach = points.iter().map(|point| (point.0 - time).abs()).fold(0.0, f64::max);
    let sum = |power: usize, of: fn(f64) -> f64| {
        points.iter().map(|&(t, y)| ((t - time) / reach).powi(power as i32) * of(y)).sum::<f64>()
    };
    let mut rows: Vec<Vec<f64>> = (0..size)
        .map(|a| (0..size).map(|b| sum(a + b, |_| 1.0)).chain([sum(a, |y| y)]).collect())
        .collect();
    for pivot in (1..size).rev() {
        let pivot_row = rows[pivot].clone();
        for row in &mut rows[..pivot] {
            let factor = row[pivot] / pivot_row[pivot];
            row.iter_mut().zip(&pivot_row).for_each(|(entry, other)| *entry -= factor * other);
        }
    }
    rows[0][size] / rows[0][0]
}

/// By really leaving each point out; and the residual sum.
fn errors(points: &[(f64, f64)], size: usize) -> [f64; 2] {
    let without = |at: usize| [&points[..at], &points[at + 1..]].concat();
    let left_out = (0..points.len())
        .map(|at| (points[at].1 - predict(&without(at), size, points[at].0)).powi(2));
    [left_out.sum(), points.iter().map(|&(t, y)| (y - predict(points, size, t)).powi(2)).sum()]
}

fn plain_cost(points: &[(f64, f64)], criterion: Criterion, noise: Noise) -> f64 {
    let best =
        (1..=4).map(|size| errors(points, size)).min_by(|a, b| a[0].total_cmp(&b[0])).unwrap();
    let (error, len) = (best[usize::from(criterion == Criterion::Residual)], points.len() as f64);
    if noise == Noise::Homoscedastic { error } else { len * (error / len).ln() }
}

fn points(series: &Series) -> Vec<(f64, f64)> {
    (0..series.len()).map(|row| series.time(row).unwrap()).zip(series.column(0)).collect()
}

fn sawtooth(height: f64, seed: u64) -> Series {
    noisy(40, seed, |t| height * (1.0 - (t % 20).abs_diff(10) as f64 / 10.0))
}

fn unevenly_timed(series: Series, seed: u64) -> Series {
    let (rng, len) = (&mut random(seed), series.len());
    series
        .with_times(
            (0..len).map(|t| 1.7e9 + t as f64 + rng.gen_range(0.0..0.6)).collect::<Vec<_>>(),
        )
        .unwrap()
}

#[test]
fn the_reference_errors_match() {
    let reference = reference();
    let curve = Series::from_slice(&numbers(&reference["curve"])).unwrap();
    let expected = numbers(&reference["leave_one_out_by_degree"]);

    /// One polynomial, with no smaller ones to fall back on.
    #[derive(Debug)]
    struct Only([usize; 1]);
    impl Basis for Only {
        fn name(&self) -> &'static str {
            "only"
        }
        fn sizes(&self) -> &[usize] {
            &self.0
        }
        fn fill(&self, offset: f64, scale: f64, values: &mut [f64]) {
            Polynomial::new(3).unwrap().fill(offset, scale, values);
        }
    }
    let whole = Regression::builder().stability(0.999);
    let cost = |size| {
        whole.clone().basis(Only([size])).build().unwrap().segment(&curve).unwrap().cost.unwrap()
    };
    // The cost is in units of the estimated noise, which the constant's known error gives away.
    let unit = errors(&points(&curve), 1)[0] / cost(1);
    (1..=4).zip(&expected).for_each(|(size, expected)| {
        assert!((cost(size) * unit - expected).abs() < 1e-8, "{size}")
    });
    assert_eq!(
        whole.build().unwrap().segment(&curve).unwrap().segments[0].models[0].coefficients.len(),
        3
    );
}

#[test]
fn the_batch_search_skips_no_better_split() {
    let forms = [Criterion::LeaveOneOut, Criterion::Residual]
        .map(|criterion| [(criterion, Noise::Homoscedastic), (criterion, Noise::Heteroscedastic)]);
    for (seed, (criterion, noise)) in (0..16).zip(forms.concat().into_iter().cycle()) {
        let series = unevenly_timed(sawtooth([4.0, 12.0, 40.0][seed as usize % 3], seed), seed);
        let (points, mut edges) = (points(&series), vec![0, 40]);
        let total = |edges: &[usize]| {
            edges
                .windows(2)
                .map(|pair| plain_cost(&points[pair[0]..pair[1]], criterion, noise))
                .sum::<f64>()
        };
        loop {
            let splits = edges
                .windows(2)
                .flat_map(|pair| (pair[0] + 6..=pair[1] - 6).map(move |at| [pair[0], at, pair[1]]));
            let gains =
                splits.map(|split| (total(&[split[0], split[2]]) - total(&split), split[1]));
            let demand = if noise == Noise::Homoscedastic {
                0.05 * total(&edges)
            } else {
                -40.0 * 0.95_f64.ln()
            };
            let Some((_, at)) =
                gains.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 > demand)
            else {
                break;
            };
            edges.push(at);
            edges.sort_unstable();
        }
        let found = places(
            &Regression::builder().criterion(criterion).noise(noise).build().unwrap(),
            &series,
        );
        assert_eq!(found, edges[1..edges.len() - 1], "seed {seed}");
    }
}

#[test]
fn the_tight_bounds_keep_the_best_split_of_a_long_curve() {
    for seed in 0..12 {
        let series = noisy(700, seed, |t| 0.03 * t.abs_diff(300) as f64);
        let cost = |rows| {
            let stretch = series.slice(rows);
            let result = Regression::builder()
                .stability(0.999)
                .min_size(3)
                .build()
                .unwrap()
                .segment(&stretch)
                .unwrap();
            let first = Regression::builder()
                .basis(Polynomial::new(0).unwrap())
                .stability(0.999)
                .min_size(3)
                .build()
                .unwrap()
                .segment(&stretch)
                .unwrap();
            // The constant's error is known from its spread, which gives the unit.
            let len = stretch.len() as f64;
            result.cost.unwrap() / first.cost.unwrap()
                * first.segments[0].models[0].spread.powi(2)
                * len
                * len
                / (len - 1.0)
        };
        let best = (6..=694)
            .map(|at| (cost(0..at) + cost(at..700), at))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap();
        assert_eq!(
            places(&Regression::builder().build().unwrap(), &series),
            [best.1],
            "seed {seed}"
        );
    }
}

#[test]
fn long_exact_curves_are_split_and_fitted_exactly() {
    let curve = |t: f64| if t < 4321.0 { 3.0 + 1e-6 * t * t } else { 100.0 - 0.01 * t };
    let series = series(10_000, |row| curve(row as f64));
    let result = Regression::builder().build().unwrap().segment(&series).unwrap();
    assert_eq!(result.indices(), [4321]);
    for (segment, size) in result.segments.iter().zip([3, 2]) {
        let model = &segment.models[0];
        assert_eq!(model.coefficients.len(), size);
        assert!(segment.rows.clone().all(|t| (model.at(t as f64) - curve(t as f64)).abs() < 1e-9));
    }
}

#[test]
fn segments_carry_their_curves_in_real_time() {
    let curve = |t: f64| if t < 50.0 { 3.0 + 0.02 * t * t } else { 100.0 - t };
    let times: Vec<f64> = (0..60).map(|row| f64::from(row * row) / 40.0).collect();
    let series = series(60, |row| curve(times[row])).with_times(times.clone()).unwrap();
    let result = Regression::builder().build().unwrap().segment(&series).unwrap();
    assert_eq!(result.indices(), [45]);
    for (segment, size) in result.segments.iter().zip([3, 2]) {
        let model = &segment.models[0];
        assert!(
            model.coefficients.len() == size
                && times[segment.rows.clone()]
                    .iter()
                    .all(|&t| (model.at(t) - curve(t)).abs() < 1e-9)
        );
    }
}

#[test]
fn a_fourier_basis_gives_each_harmonic() {
    let (basis, mut values) = (Fourier::new(7.3, 12).unwrap(), [f64::NAN; 25]);
    for offset in [-20.0, 0.0, 0.4, 1000.0] {
        basis.fill(offset, 1.0, &mut values);
        for (index, value) in values.into_iter().enumerate() {
            let angle = std::f64::consts::TAU * offset / 7.3 * index.div_ceil(2) as f64;
            let wave = if index > 0 && index % 2 == 0 { angle.sin() } else { angle.cos() };
            assert!((value - wave).abs() < 1e-10, "function {index} at {offset}");
        }
    }
}

#[test]
fn a_fourier_basis_sees_a_wave_change_its_phase() {
    let wave = |t: usize| {
        4.0 * (std::f64::consts::TAU * t as f64 / 6.0 + if t < 130 { 0.0 } else { 2.0 }).sin()
    };
    let (series, basis) = (noisy(240, 3, wave), Fourier::new(6.0, 3).unwrap());
    let result =
        Regression::builder().basis(basis.clone()).build().unwrap().segment(&series).unwrap();
    assert!(
        are_near(&result.indices(), &[130], 1)
            && (result.segments[1].models[0].at(200.0) - wave(200)).abs() < 0.6
    );
    assert_eq!(
        Regression::METHOD.segmenter(&result.settings).unwrap().segment(&series).unwrap(),
        result
    );
    let online = RegressionOnline::builder().basis(basis).min_size(20).segmenter().unwrap();
    assert!(places(&online, &series).iter().any(|at| at.abs_diff(130) <= 15));
}

#[test]
fn only_heteroscedastic_noise_sees_a_change_of_spread() {
    let mut rng = random(4);
    let series = series(600, |t| gauss(&mut rng) * if t < 300 { 1.0 } else { 6.0 });
    let found = |noise| places(&Regression::builder().noise(noise).build().unwrap(), &series);
    assert!(
        found(Noise::Homoscedastic).is_empty()
            && are_near(&found(Noise::Heteroscedastic), &[300], 3)
    );
}

#[test]
fn the_printed_online_rule_is_its_definition() {
    for seed in 0..4 {
        let series = unevenly_timed(sawtooth(20.0, seed), seed);
        let (points, mut start) = (points(&series), 0);
        let cost = |rows: std::ops::Range<usize>| {
            plain_cost(&points[rows], Criterion::LeaveOneOut, Noise::Homoscedastic)
        };
        let scores = RegressionOnline::builder()
            .delta(0.45)
            .window(15)
            .build(1)
            .unwrap()
            .update_all(&series)
            .unwrap();
        for (end, score) in (1_usize..).zip(scores).skip(11) {
            start = start.max(end.saturating_sub(15));
            let shares = (start + 6..=end - 6)
                .map(|at| (1.0 - (cost(start..at) + cost(at..end)) / cost(start..end), at));
            let (share, at) = shares.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, start));
            let score = score.unwrap();
            assert!(
                (score.value - share.max(0.0)).abs() < 1e-6 && score.onset == at as u64,
                "{score:?} at {end}"
            );
            assert_eq!(score.alarm.is_some(), share > 0.45);
            start = if share > 0.45 { at } else { start };
        }
    }
}

#[test]
fn the_online_form_says_when_it_knew() {
    let result =
        RegressionOnline::builder().segmenter().unwrap().segment(&sawtooth(60.0, 0)).unwrap();
    assert!(are_near(&result.indices(), &[10, 20, 30], 2));
    assert!(
        result
            .changes
            .iter()
            .all(|change| (3..=8).contains(&(change.reported_at.unwrap() - change.index)))
    );
    let mut scorer = RegressionOnline::builder().build(1).unwrap();
    assert!(
        scorer.update_at(5.0, &[0.0]).is_ok()
            && scorer.update_at(4.0, &[0.0]).is_err()
            && scorer.update_at(f64::NAN, &[0.0]).is_err()
    );
}

#[test]
fn each_bad_setting_is_refused_by_name() {
    let (new, fourier) = (Settings::new, || Settings::new().with("basis", "fourier"));
    let both = [
        (new().with("degree", 7), "degree"),
        (new().with("period", 7), "period"),
        (fourier(), "period"),
        (fourier().with("period", 0), "period"),
        (fourier().with("period", 9).with("harmonics", 0), "harmonics"),
        (fourier().with("period", 9).with("degree", 1), "degree"),
        (new().with("noise", 1), "noise"),
        (new().with("criterion", "aic"), "criterion"),
        (new().with("min_size", 1), "min_size"),
    ];
    let batch = [(new().with("stability", 1), "stability")];
    let online = [
        (new().with("window", 7), "window"),
        (new().with("window", 4000), "window"),
        (new().with("delta", 1), "delta"),
        (new().with("threshold", -1), "threshold"),
        (new().with("threshold", 9).with("delta", 0.3), "delta"),
    ];
    for (method, particular) in
        [(Regression::METHOD, &batch[..]), (RegressionOnline::METHOD, &online)]
    {
        both.iter().chain(particular).for_each(|(settings, key)| {
            assert_eq!(method.segmenter(settings).unwrap_err().key(), Some(*key))
        });
    }
}

#[test]
fn online_finds_a_step_in_one_column_of_many_and_stays_quiet() {
    let online = RegressionOnline::METHOD.segmenter(&cpd_core::Settings::new()).unwrap();
    for columns in [2, 5, 10] {
        let (mut found, mut false_changes) = (0, 0);
        for seed in 0..20 {
            let mut rng = random(seed);
            let mut row = |t: usize| {
                let step = |column| if column == 0 && t >= 60 { 5.0 } else { 0.0 };
                (0..columns).map(|column| gauss(&mut rng) + step(column)).collect::<Vec<_>>()
            };
            let series = Series::from_rows(&(0..120).map(&mut row).collect::<Vec<_>>()).unwrap();
            found += usize::from(are_near(&places(&*online, &series), &[60], 2));
            let copies = map(&series, |row| vec![row[1]; columns]);
            false_changes += places(&*online, &copies).len();
        }
        assert!(found >= 16 && false_changes <= 3, "{columns}: {found}, {false_changes}");
    }
}
