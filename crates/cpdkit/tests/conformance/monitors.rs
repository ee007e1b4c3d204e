//! What every scorer must do inside a monitor.

use cpd_core::{Placement, Preparation};
use cpd_sim::{Gaussian, Generator, Piecewise, Stream};
use cpdkit::monitor::{Alarm, Monitor, decode, encode};
use cpdkit::{AlarmLevel, Result, Segmenter, Series};

use crate::cases::{Case, Kind};
use crate::data::{constant, extremes};

fn quick(case: Case) -> Case {
    case.capabilities()
        .quick_settings
        .iter()
        .fold(case, |case, &(key, value)| case.with(key, value))
}

fn wrap(case: &Case) -> Result<Monitor> {
    Monitor::builder().train(150).false_alarm_every(300).wrap(case.scorer(3))
}

fn monitor(case: &Case) -> Monitor {
    wrap(case).unwrap()
}

fn is_default(case: &Case) -> bool {
    case.settings.iter().next().is_none()
}

/// The defaults, and every other case but those that a monitor refuses for being in the data's units.
fn cases() -> impl Iterator<Item = Case> {
    Kind::Scorer.cases().filter(|case| is_default(case) || wrap(case).is_ok())
}

/// The last of three columns steps by 8 deviations at row 160, and back at row 320.
fn stream() -> Series {
    let level = |mean| Gaussian::uncorrelated(&[0.0, 0.0, mean], &[1.0; 3]).unwrap();
    let generator = Piecewise::new(level(0.0)).then(160, level(8.0)).unwrap().then(320, level(0.0));
    generator.unwrap().generate(400, &mut Stream::new(1, 0)).unwrap().series
}

fn from_row(alarms: &[Alarm], row: usize) -> Vec<Alarm> {
    alarms.iter().filter(|alarm| alarm.index >= row as u64).cloned().collect()
}

#[test]
fn each_names_a_step_and_resumes_exactly() {
    for case in cases() {
        // Whitening follows a step, so only the defaults promise to see it in time.
        let placement =
            if is_default(&case) { case.capabilities().placement } else { Placement::Unspecified };
        let case = quick(case);
        let (mut first, mut states, mut alarms) = (monitor(&case), Vec::new(), Vec::new());
        let stream = case.adapt(&stream());
        for (row, sample) in stream.iter().enumerate() {
            states.extend((row % 11 == 7 && row > 130).then(|| (row, encode(&first.save()))));
            alarms.extend(first.update(sample).unwrap());
        }
        if let Placement::Within(rows) = placement {
            let is_change = |alarm: &Alarm| alarm.level == AlarmLevel::Change;
            let step = from_row(&alarms, 160).into_iter().find(is_change);
            let step = step.unwrap_or_else(|| panic!("{case:?}"));
            assert!(
                step.onset.abs_diff(160) <= rows as u64 && step.columns == [2],
                "{case:?}: {step:?}"
            );
        }
        // A monitor of shape simulates anew after each change, in every run that is resumed before that.
        let step = if case.scorer(3).preparation() == Preparation::Standardised { 7 } else { 1 };
        for (row, state) in states.into_iter().skip(1).step_by(step) {
            let mut second = monitor(&case);
            second.restore(&decode(state.as_bytes()).unwrap()).unwrap();
            let later = second.update_all(&stream.slice(row..400)).unwrap();
            assert_eq!(later, from_row(&alarms, row), "{case:?} from {row}");
        }
    }
}

/// states-1.jsonl has a line for each scorer that version 1 of the format knew, saved at row 250 of the stream.
#[test]
fn states_of_version_1_still_open() {
    let lines: Vec<_> = include_str!("../states-1.jsonl").lines().collect();
    assert_eq!(lines.len(), 16);
    for line in lines {
        let state = decode(line.as_bytes()).unwrap();
        let name = state.part("scorer").unwrap().method();
        let case = quick(Kind::Scorer.defaults().find(|case| case.method.name() == name).unwrap());
        let mut resumed = monitor(&case);
        resumed.restore(&state).unwrap();
        assert_eq!(resumed.save(), state);
        assert!(resumed.update_all(&stream().slice(250..400)).is_ok());
    }
}

#[test]
fn constant_and_extreme_values_give_no_error() {
    let wild = extremes(4500, 3);
    for case in cases().map(quick) {
        let segmenter = Monitor::builder()
            .false_alarm_every(200)
            .segmenter(case.method, case.settings.clone())
            .unwrap();
        assert_eq!(
            segmenter.segment(&case.adapt(&constant(0.1, 1000, 3))).unwrap().changes,
            [],
            "{case:?}"
        );
        let mut monitor = monitor(&case);
        monitor.update_all(&case.adapt(&wild)).unwrap();
        let stored = encode(&monitor.save());
        monitor.restore(&decode(stored.as_bytes()).unwrap()).unwrap();
    }
}
