//! The parts of the two-window driver that no registered method uses.

use cpd_stats::rows::Rows;
use cpd_stats::two_window::{AGAINST, Slider, TwoWindowTest, WINDOW};
use cpdkit::{Result, Scorer, Series, SettingInfo, Settings, Value};

use crate::data::{map_values, noise};
use crate::toy::{METHOD, SCALE};

fn scale(scorer: &dyn Scorer) -> Option<Value> {
    scorer.settings().get(SCALE.key()).cloned()
}

/// Restores a new scorer before every sample.
fn assert_resumes(build: impl Fn() -> Box<dyn Scorer>, series: &Series) {
    let mut unbroken = build();
    for sample in series.iter() {
        let mut resumed = build();
        resumed.restore(&unbroken.save()).unwrap();
        assert_eq!(resumed.update(sample), unbroken.update(sample));
        assert_eq!(resumed.save(), unbroken.save());
    }
}

#[test]
fn a_choice_from_the_stream_waits_for_variation_and_is_then_fixed() {
    let values = [&[0.0; 50][..], &[1.0], &[3.0; 49], &[9.0; 50]].concat();
    let series = Series::from_slice(&values).unwrap();
    let build = || METHOD.scorer(&Settings::new(), 1).unwrap();
    let mut scorer = build();
    let mut scale_after = |rows| {
        scorer.reset();
        scorer.update_all(&series.slice(0..rows)).unwrap();
        scale(scorer.as_ref())
    };
    // The choice at row 50 rests on one row, and is made again from rows 51 to 70, which are all equal.
    assert_eq!([150, 51, 50].map(&mut scale_after), [Some(1.into()), Some(1.into()), None]);
    assert_resumes(build, &series);
    assert_resumes(build, &map_values(&series, |row, value| value * row as f64));
}

#[test]
fn a_choice_from_a_reference_outlasts_a_reset_and_a_restore() {
    let mut scorer = METHOD.scorer(&Settings::new(), 1).unwrap();
    scorer.learn(&Series::from_slice(&[1.0, 5.0]).unwrap()).unwrap();
    scorer.update_all(&noise(70, 1, 0)).unwrap();
    scorer.reset();
    let mut resumed = METHOD.scorer(&Settings::new(), 1).unwrap();
    resumed.restore(&scorer.save()).unwrap();
    assert_eq!(scale(resumed.as_ref()), Some(4.into()));
    assert!(resumed.restore(&scorer.save().with("learned_scale", vec![-1.0])).is_err());
}

/// Its windows come with three earlier rows, as subsequences of four do. It scores the sum of their first rows.
#[derive(Debug)]
struct Embedded;

impl TwoWindowTest for Embedded {
    const NAME: &str = "embedded";
    const PURPOSE: &str = "";
    const SETTINGS: &[SettingInfo] = &[WINDOW.with_default("5").info(), AGAINST.info()];

    fn new(_: &Settings, _: u64, _: usize) -> Result<Self> {
        Ok(Self)
    }

    fn lead_in(&self) -> usize {
        3
    }

    fn statistic(&mut self, before: Rows<'_>, after: Rows<'_>) -> f64 {
        assert_eq!([before.len(), after.len()], [8, 8]);
        before.row(0)[0] + after.row(0)[0]
    }
}

#[test]
fn windows_of_subsequences_overlap() {
    let indices = map_values(&noise(70, 1, 0), |row, _| row as f64);
    for (against, moves) in [("previous", true), ("reference", false)] {
        let settings = Settings::new().with(AGAINST.key(), against);
        let build =
            || Box::new(Slider::<Embedded>::new(&settings, 0, 1).unwrap()) as Box<dyn Scorer>;
        for (latest, score) in (0_u64..).zip(build().update_all(&indices).unwrap()) {
            let expected = latest
                .checked_sub(12)
                .map(|start| ((u64::from(moves) * start + start + 5) as f64, latest - 6));
            assert_eq!(score.map(|score| (score.value, score.onset)), expected);
        }
        assert_resumes(build, &indices);
    }
}
