//! pelt and binseg against searches that prune nothing.

use cpd_core::Settings;
use cpd_segment::{Binseg, Cost, Error, Gaussian, Mean, Pelt, Trend};

use super::*;

/// The cost of every stretch, by start and end.
fn all_costs(cost: &impl Cost, series: &Series) -> Vec<Vec<f64>> {
    let empty = cost.empty(series);
    let from = |start: usize| {
        let (mut summary, mut costs) = (empty.clone(), vec![f64::NAN; start + 1]);
        for row in start..series.len() {
            cost.add(&mut summary, series.time(row).unwrap(), series.row(row).unwrap());
            costs.push(cost.cost(&summary));
        }
        costs
    };
    (0..series.len()).map(from).collect()
}

/// The lowest cost with 0, 1, 2 … changes.
fn cheapest_by_count(costs: &[Vec<f64>], min_size: usize, most: usize) -> Vec<f64> {
    let mut best = vec![f64::INFINITY; costs.len() + 1];
    best[0] = 0.0;
    let layer = |_| {
        let to = |end: usize| {
            (0..(end + 1).saturating_sub(min_size))
                .map(|start| best[start] + costs[start][end])
                .fold(f64::INFINITY, f64::min)
        };
        best = (0..=costs.len()).map(to).collect();
        best[costs.len()]
    };
    (0..=most).map(layer).collect()
}

fn cheapest(costs: &[Vec<f64>], min_size: usize, penalty: f64) -> f64 {
    let mut best = vec![-penalty];
    while best.len() <= costs.len() {
        let end = best.len();
        let each = (0..(end + 1).saturating_sub(min_size))
            .map(|start| best[start] + penalty + costs[start][end]);
        best.push(each.fold(f64::INFINITY, f64::min));
    }
    best[costs.len()]
}

/// Regimes of any length, with steps, slopes and spreads from slight to plain; some rounded, some unevenly timed.
fn varied(rng: &mut Random, len: usize, columns: usize) -> Series {
    let (rate, size, rounds) =
        ([0.003, 0.02, 0.2][rng.gen_range(0..3)], rng.gen_range(0.2..4.0), rng.gen_bool(0.3));
    let (mut level, mut slope, mut spread, mut values) = (0.0, 0.0, 1.0, Vec::new());
    for _ in 0..len {
        if rng.gen_bool(rate) {
            level += size * gauss(rng);
            (slope, spread) =
                ([0.0, 0.0, 0.03][rng.gen_range(0..3)], [1.0, 1.0, 2.5, 0.1][rng.gen_range(0..4)]);
        }
        level += slope;
        values.extend(
            (0..columns)
                .map(|_| level + spread * gauss(rng))
                .map(|x| if rounds { x.round() } else { x }),
        );
    }
    let series = Series::from_row_major(values, columns).unwrap();
    let times = (0..len)
        .scan(0.0, |time, _| Some(std::mem::replace(time, *time + f64::from(rng.gen_range(0..4)))));
    if rounds { series.with_times(times.collect::<Vec<_>>()).unwrap() } else { series }
}

fn agrees_with_no_pruning(cost: impl Cost + Copy, columns: usize, cases: u64, longest: usize) {
    for seed in 0..cases {
        let rng = &mut random(seed);
        let min_size = cost.least_size(columns) + [0, 0, 1, 2, 5, 17][seed as usize % 6];
        let len = rng.gen_range(2 * min_size..longest);
        let series = varied(rng, len, columns);
        let (costs, builder) =
            (all_costs(&cost, &series), Pelt::builder().cost(cost).min_size(min_size));
        let check = |builder: cpd_segment::SearchBuilder<Pelt>, penalty: f64, expected: f64| {
            let result = builder.build().unwrap().segment(&series).unwrap();
            let summed: f64 = result
                .segments
                .iter()
                .map(|segment| costs[segment.rows.start][segment.rows.end])
                .sum();
            let total = summed + penalty * result.changes.len() as f64;
            assert!(result.segments.iter().all(|segment| segment.rows.len() >= min_size));
            assert!(
                (total - expected).abs() < 1e-6 && (summed - result.cost.unwrap()).abs() < 1e-6,
                "seed {seed}: {total}, not {expected}"
            );
            result.changes.len()
        };
        for penalty in [0.5, 4.0, 12.0, 40.0] {
            let penalty = penalty * cost.parameters(columns) as f64;
            check(builder.clone().penalty(penalty), penalty, cheapest(&costs, min_size, penalty));
        }
        let unscaled = if cost.name() == "gaussian" {
            builder
        } else {
            builder.deviation(&vec![1.0; columns])
        };
        for (changes, expected) in
            cheapest_by_count(&costs, min_size, 4.min(len / min_size - 1)).into_iter().enumerate()
        {
            assert_eq!(check(unscaled.clone().changes(changes), 0.0, expected), changes);
        }
    }
}

#[test]
fn pelt_is_exact_on_the_mean_of_one_column() {
    agrees_with_no_pruning(Mean, 1, 300, 700);
}

#[test]
fn pelt_is_exact_on_means_and_trends() {
    agrees_with_no_pruning(Mean, 3, 60, 400);
    agrees_with_no_pruning(Trend, 1, 60, 400);
    agrees_with_no_pruning(Trend, 2, 30, 400);
}

#[test]
fn pelt_is_exact_on_gaussians() {
    agrees_with_no_pruning(Gaussian, 1, 48, 400);
    agrees_with_no_pruning(Gaussian, 3, 36, 300);
}

#[test]
fn the_costs_are_their_definitions() {
    let rows = [[1.0, 2.5], [2.2, 1.0], [4.0, 7.0], [5.1, 3.0], [9.0, 4.5]];
    let series = Series::from_rows(&rows).unwrap();
    let centred = |values: Vec<f64>| {
        values.iter().map(|x| x - values.iter().sum::<f64>() / 5.0).collect::<Vec<_>>()
    };
    let [a, b, t] =
        [series.column(0).collect(), series.column(1).collect(), vec![0.0, 1.0, 2.0, 3.0, 4.0]]
            .map(centred);
    let dot = |x: &[f64], y: &[f64]| x.iter().zip(y).map(|(x, y)| x * y).sum::<f64>();
    let squares = dot(&a, &a) + dot(&b, &b);
    let pairs = [
        (all_costs(&Mean, &series), squares),
        (
            all_costs(&Trend, &series),
            squares - (dot(&a, &t).powi(2) + dot(&b, &t).powi(2)) / dot(&t, &t),
        ),
        (
            all_costs(&Gaussian, &series),
            5.0 * ((dot(&a, &a) * dot(&b, &b) - dot(&a, &b).powi(2)) / 25.0).ln(),
        ),
    ];
    assert!(
        pairs.iter().all(|(costs, expected)| (costs[0][5] - expected).abs() < 1e-6),
        "{pairs:?}"
    );
}

#[test]
fn the_reference_partitions_match() {
    let reference = reference();
    let series = Series::from_slice(&numbers(&reference["steps"])).unwrap();
    for case in reference["partitions"].as_array().unwrap() {
        let [penalty, min_size, objective] =
            ["penalty", "min_size", "objective"].map(|key| case[key].as_f64().unwrap());
        let result = Pelt::builder()
            .penalty(penalty)
            .min_size(min_size as usize)
            .build()
            .unwrap()
            .segment(&series)
            .unwrap();
        assert_eq!(serde_json::json!(result.indices()), case["changes"]);
        assert!(
            (result.cost.unwrap() + penalty * result.changes.len() as f64 - objective).abs() < 1e-9
        );
    }
}

#[test]
fn binseg_makes_the_best_split_each_time() {
    for seed in 0..30 {
        let (series, min_size) =
            (varied(&mut random(seed), 150, 1 + seed as usize % 2), 2 + seed as usize % 5);
        let (costs, mut edges) = (all_costs(&Trend, &series), vec![0, 150]);
        let builder =
            Binseg::builder()
                .cost(Trend)
                .min_size(min_size)
                .deviation(&vec![1.0; series.columns()]);
        let mut stop = None;
        for changes in 1..=5 {
            let splits = edges.windows(2).flat_map(|pair| {
                (pair[0] + min_size..=pair[1] - min_size).map(move |at| (pair[0], at, pair[1]))
            });
            let gains = splits.map(|(start, at, end)| {
                (costs[start][end] - costs[start][at] - costs[at][end], at)
            });
            let (gain, at) = gains.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
            stop = stop.or((gain <= 25.0).then_some(changes - 1));
            edges.push(at);
            edges.sort_unstable();
            assert_eq!(
                places(&builder.clone().changes(changes).build().unwrap(), &series),
                edges[1..=changes]
            );
        }
        let found = places(&builder.penalty(25.0).build().unwrap(), &series).len();
        assert!(stop.map_or(found >= 5, |stop| found == stop), "seed {seed}");
    }
}

#[test]
fn a_minimum_size_does_not_fool_the_pruning() {
    let values = Series::from_slice(&[2.0, 5.0, 2.0, 2.0, 5.0]).unwrap();
    for series in [map(&values, |x| vec![x[0], 0.0]), values] {
        let result =
            Pelt::builder().min_size(2).penalty(0.9).build().unwrap().segment(&series).unwrap();
        assert!(result.changes.is_empty() && (result.cost.unwrap() - 10.8).abs() < 1e-12);
    }
}

#[test]
fn a_change_names_its_column_and_its_two_sides() {
    let (still, moving) = (
        noisy(600, 1, |_| 0.0),
        noisy(600, 2, |t| if t < 300 { 5.0 } else { 20.0 - 0.1 * (t - 300) as f64 }),
    );
    let series =
        Series::from_columns(&[still, moving].map(|series| series.column(0).collect::<Vec<_>>()))
            .unwrap();
    let result = Pelt::builder().cost(Trend).build().unwrap().segment(&series).unwrap();
    let [change] = &result.changes[..] else { panic!("{result:?}") };
    let (before, after) = (change.before[0], change.after[0]);
    assert_eq!((change.index, &change.columns[..]), (300, &[1][..]));
    assert!(
        (before.level - 5.0).abs() < 0.4
            && (after.level - 20.0).abs() < 0.4
            && (after.slope + 0.1).abs() < 0.005
    );
    assert!(
        (after.spread - 1.0).abs() < 0.15 && (result.segments[1].models[1].at(500.0)).abs() < 0.4
    );
}

#[test]
fn each_bad_setting_is_refused_by_name() {
    let series = noisy(40, 0, |_| 0.0);
    let new = Settings::new;
    let refused = [
        (new().with("cost", "mode"), "cost"),
        (new().with("penalty", 0), "penalty"),
        (new().with("penalty", 1).with("changes", 1), "changes"),
        (new().with("min_size", 0), "min_size"),
        (new().with("cost", "trend").with("min_size", 1), "min_size"),
        (new().with("deviation", -1), "deviation"),
        (new().with("deviation", vec![1, 2]), "deviation"),
        (new().with("cost", "gaussian").with("deviation", 1), "deviation"),
    ];
    for method in [Pelt::METHOD, Binseg::METHOD] {
        let error = |settings: &Settings| {
            method.segmenter(settings).and_then(|built| built.segment(&series)).unwrap_err()
        };
        refused.iter().for_each(|(settings, key)| assert_eq!(error(settings).key(), Some(*key)));
        assert!(matches!(
            error(&new().with("changes", 20)),
            Error::TooFewRows { needed: 42, found: 40, .. }
        ));
    }
    let stuck =
        Binseg::builder()
            .min_size(13)
            .changes(2)
            .build()
            .unwrap()
            .segment(&noisy(40, 0, |t| f64::from(t < 20) * 9.0));
    assert_eq!(stuck.unwrap_err().key(), Some("changes"));
}
