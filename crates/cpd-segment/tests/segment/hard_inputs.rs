//! Inputs that broke other change detectors, for every segmenter here.

use std::ops::ControlFlow;

use cpd_core::{Context, Method, Settings};
use cpd_segment::{Auto, Binseg, Error, Pelt, Regression, RegressionOnline};

use super::*;

struct Case(Method, Settings);

impl std::fmt::Debug for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} {:?}", self.0.name(), self.1)
    }
}

fn cases() -> Vec<Case> {
    let mut cases = vec![Case(Auto::METHOD, Settings::new())];
    for method in [Pelt::METHOD, Binseg::METHOD] {
        cases.extend(
            ["mean", "trend", "gaussian"]
                .map(|cost| Case(method, Settings::new().with("cost", cost))),
        );
    }
    for method in [Regression::METHOD, RegressionOnline::METHOD] {
        cases.extend(
            ["homoscedastic", "heteroscedastic"]
                .map(|noise| Case(method, Settings::new().with("noise", noise))),
        );
    }
    cases
}

impl Case {
    fn build(&self) -> Box<dyn Segmenter> {
        self.0.segmenter(&self.1).unwrap()
    }

    fn with_min_size(&self, min_size: usize) -> Self {
        Self(self.0, self.1.clone().with("min_size", min_size))
    }

    fn is_regression(&self) -> bool {
        self.0.name().starts_with("regression")
    }

    /// The paper's rules have no level of significance, and on short noise may add a change of their own.
    fn is_right(&self, found: &[usize], expected: &[usize]) -> bool {
        let holds_them = self.is_regression() && expected.iter().all(|at| found.contains(at));
        found == expected || (holds_them && !expected.is_empty())
    }

    #[track_caller]
    fn gives(&self, series: &Series, expected: &[usize]) {
        let found = places(self.build().as_ref(), series);
        assert!(self.is_right(&found, expected), "{self:?}: {found:?}");
    }
}

fn step(at: usize) -> Series {
    noisy(at + 100, 11, |t| f64::from(t >= at) * 8.0)
}

#[test]
fn constants_exact_lines_and_rounded_noise_hold_no_change() {
    for case in cases() {
        case.gives(&series(1000, |_| 0.1), &[]);
        if case.is_regression()
            || case.0.name() == "auto"
            || case.1.get("cost") == Some(&"trend".into())
        {
            case.gives(&series(500, |t| 2.0 * t as f64), &[]);
            case.gives(&series(500, |t| 1e6 + 0.1 * t as f64), &[]);
        }
        if case.0.name() != "regression-online" {
            for spread in [0.05, 1.0] {
                case.gives(
                    &map(&noisy(1000, 12, |_| 0.0), |x| {
                        vec![(x[0] * spread * 10.0).round() / 10.0]
                    }),
                    &[],
                );
            }
        }
    }
}

#[test]
fn stuck_and_clean_stretches_are_placed_exactly() {
    let near = |len, level| noisy(len, 13, |_| level).column(0).collect::<Vec<_>>();
    let gap = near(180, 10.0)
        .iter()
        .enumerate()
        .map(|(t, &x)| if t / 60 == 1 { 0.0 } else { x })
        .collect::<Vec<_>>();
    for case in cases() {
        case.gives(&Series::from_slice(&gap).unwrap(), &[60, 120]);
        case.gives(&Series::from_slice(&[near(20, 500.0), vec![0.0; 80]].concat()).unwrap(), &[20]);
        assert_eq!(
            places(case.build().as_ref(), &series(100, |t| f64::from(t >= 23))),
            [23],
            "{case:?}"
        );
        // The online rule must hold on `min_size` samples, and has only one here. One line fits these six nearly as
        // well as two.
        if case.0.name() != "regression-online" && case.1.get("cost") != Some(&"trend".into()) {
            case.with_min_size(3).gives(&series(6, |t| f64::from(t >= 3) * 9.0), &[3]);
        }
    }
}

/// Noise now and then moves a change or adds one, so this counts the series that come out right.
#[test]
fn a_level_that_returns_gives_both_changes() {
    for case in cases() {
        let segmenter = case.build();
        let right = (0..100)
            .map(|seed| noisy(300, seed, |t| f64::from(t / 100 == 1) * 9.0))
            .filter(|series| case.is_right(&places(segmenter.as_ref(), series), &[100, 200]))
            .count();
        assert!(right >= 90, "{case:?}: {right} of 100");
    }
}

#[test]
fn offsets_units_company_and_skipped_rows_change_nothing() {
    let plain = step(100);
    for case in cases() {
        case.gives(&plain, &[100]);
        let found = places(case.build().as_ref(), &plain);
        for (scale, offset) in [(1.0, 1e9), (1e-6, 0.0), (1e6, 0.0), (-1e90, 0.0), (1e-90, 0.0)] {
            assert_eq!(
                places(case.build().as_ref(), &map(&plain, |x| vec![x[0] * scale + offset])),
                found,
                "{case:?} × {scale}"
            );
        }
        case.gives(&map(&plain, |x| vec![x[0], 0.1, x[0]]), &[100]);
        let kept: Vec<usize> = (0..10).chain(20..200).collect();
        case.gives(
            &series(190, |row| plain.row(kept[row]).unwrap()[0]).with_row_numbers(kept).unwrap(),
            &[100],
        );
    }
}

#[test]
fn a_segmenter_keeps_nothing_and_its_reported_settings_rebuild_it() {
    for case in cases() {
        let segmenter = case.build();
        assert!(places(segmenter.as_ref(), &step(50)).contains(&50));
        let result = segmenter.segment(&step(30)).unwrap();
        assert!(result.indices().contains(&30));
        assert_eq!(case.0.segmenter(&result.settings).unwrap().segment(&step(30)).unwrap(), result);
    }
}

#[test]
fn short_series_and_cancelling_are_errors() {
    for case in cases() {
        for rows in [0, 1, 5] {
            let error =
                case.with_min_size(10).build().segment(&step(9).slice(0..rows)).unwrap_err();
            assert!(
                matches!(error, Error::TooFewRows { needed: 20, found, .. } if found == rows),
                "{case:?}"
            );
        }
        let stop = |_: u64, _: u64| ControlFlow::Break(());
        assert_eq!(
            case.build().segment_with(&step(100), &Context::new().on_progress(&stop)),
            Err(Error::Cancelled),
            "{case:?}"
        );
    }
}

#[test]
fn extreme_values_and_times_give_sound_results() {
    let extremes = [1e100, -1e100, 0.0, 5e-324, 1e-200, 1.0, 1.0 + f64::EPSILON];
    for seed in 0..150 {
        let rng = &mut random(seed);
        let (len, columns, longest) =
            (rng.gen_range(0..150), rng.gen_range(1..3), rng.gen_range(1..40));
        let mut spells = |from: &[f64], noise: f64| {
            let spell = |_| {
                (vec![from[rng.gen_range(0..from.len())]; rng.gen_range(1..=longest)], gauss(rng))
            };
            (0..300)
                .map(spell)
                .flat_map(|(row, innovation)| row.into_iter().map(move |x| x + noise * innovation))
                .take(len * columns)
                .collect::<Vec<_>>()
        };
        let mut series = Series::from_row_major(
            spells(&extremes[seed as usize % 4..], f64::from(seed % 3 == 0)),
            columns,
        )
        .unwrap();
        if seed % 2 == 0 {
            let gaps = spells(&[0.0, 1e-200, 1.0, 1e90][..1 + seed as usize / 2 % 4], 0.0);
            series = series
                .with_times(
                    gaps[..len]
                        .iter()
                        .scan(0.0, |time, gap| Some(std::mem::replace(time, *time + gap)))
                        .collect::<Vec<_>>(),
                )
                .unwrap();
        }
        for case in cases() {
            let result = match case.build().segment(&series) {
                Err(Error::TooFewRows { .. }) => continue,
                other => other.unwrap_or_else(|error| panic!("{case:?}, seed {seed}: {error}")),
            };
            let (text, edges) =
                (format!("{result:?}"), [vec![0], result.indices(), vec![len]].concat());
            assert!(
                edges.is_sorted_by(|a, b| a < b) && !text.contains("NaN") && !text.contains("inf"),
                "{case:?}, seed {seed}: {text}"
            );
        }
    }
}

#[test]
fn many_clean_steps_are_not_taken_for_noise() {
    let square = series(600, |t| 5.0 * (t / 20 % 2) as f64);
    let pelt = Pelt::builder().build().unwrap();
    assert_eq!(places(&pelt, &square), (1..30).map(|step| 20 * step).collect::<Vec<_>>());
}
