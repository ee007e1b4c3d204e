//! What every registered scorer must do inside a monitor.

use cpd_sim::{Gaussian, Generator, Piecewise, Stream};
use cpdkit::monitor::{Alarm, Monitor, decode, encode};
use cpdkit::{AlarmLevel, Method, Segmenter, Series, Settings};

fn scorers() -> impl Iterator<Item = &'static Method> {
    cpdkit::methods().iter().filter(|method| method.is_scorer())
}

fn settings(method: &Method) -> Settings {
    match method.name() {
        "regression-online" => Settings::new().with("window", 20),
        _ => Settings::new(),
    }
}

fn monitor(method: &Method) -> Monitor {
    let builder = Monitor::builder().train(150).false_alarm_every(300);
    builder.wrap(method.scorer(&settings(method), 3).unwrap()).unwrap()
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
    for method in scorers() {
        let (mut first, mut states, mut alarms) = (monitor(method), Vec::new(), Vec::new());
        for (row, sample) in stream().iter().enumerate() {
            states.extend((row % 11 == 7 && row > 130).then(|| (row, encode(&first.save()))));
            alarms.extend(first.update(sample).unwrap());
        }
        let step =
            from_row(&alarms, 160).into_iter().find(|alarm| alarm.level == AlarmLevel::Change);
        let step = step.unwrap_or_else(|| panic!("{}", method.name()));
        // kl is so late that the whitening has followed most of the step by then.
        let miss = if method.name() == "kl" { 5 } else { 0 };
        assert!(
            step.onset.abs_diff(160) <= miss && step.columns == [2],
            "{}: {step:?}",
            method.name()
        );
        for (row, state) in states.into_iter().skip(1) {
            let mut second = monitor(method);
            second.restore(&decode(state.as_bytes()).unwrap()).unwrap();
            let later = second.update_all(&stream().slice(row..400)).unwrap();
            assert_eq!(later, from_row(&alarms, row), "{} from {row}", method.name());
        }
    }
}

/// states-1.jsonl has a line for each scorer that version 1 of the format knew, saved at row 250 of the stream.
#[test]
fn states_of_version_1_still_open() {
    let lines: Vec<_> = include_str!("states-1.jsonl").lines().collect();
    assert_eq!(lines.len(), 16);
    for line in lines {
        let state = decode(line.as_bytes()).unwrap();
        let method = cpdkit::method(state.part("scorer").unwrap().method()).unwrap();
        let mut resumed = monitor(method);
        resumed.restore(&state).unwrap();
        assert_eq!(resumed.save(), state);
        assert!(resumed.update_all(&stream().slice(250..400)).is_ok());
    }
}

#[test]
fn constant_and_extreme_values_give_no_error() {
    let extremes = [1e100, -1e100, 0.0, 5e-324, 1e-200, 1.0];
    let mut stream = Stream::new(2, 0);
    let spells = (0..200).flat_map(|_| vec![extremes[stream.pick(0..=5)]; stream.pick(1..=90)]);
    let wild = Series::from_row_major(spells.take(4500).collect::<Vec<_>>(), 3).unwrap();
    for method in scorers() {
        let segmenter =
            Monitor::builder().false_alarm_every(200).segmenter(*method, settings(method)).unwrap();
        let constant = Series::from_row_major([0.1; 3000], 3).unwrap();
        assert_eq!(segmenter.segment(&constant).unwrap().changes, [], "{}", method.name());
        let mut own = monitor(method);
        own.update_all(&wild).unwrap();
        let stored = encode(&own.save());
        own.restore(&decode(stored.as_bytes()).unwrap()).unwrap();
    }
}
