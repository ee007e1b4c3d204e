use std::ops::ControlFlow;

use super::*;

fn stream() -> Series {
    series(&stretches(&[(100, 0.0, 1.0), (50, 6.0, 1.0), (50, 0.0, 1.0)], 7))
}

fn saved_at(cut: usize) -> String {
    let mut monitor = strict(1);
    monitor.update_all(&stream().slice(0..cut)).unwrap();
    encode(&monitor.save())
}

fn resumed(text: &str) -> Result<Monitor, Error> {
    let mut monitor = strict(1);
    monitor.restore(&decode(text.as_bytes())?).map(|()| monitor)
}

#[test]
fn resuming_anywhere_gives_the_alarms_of_an_unbroken_run() {
    let unbroken = strict(1).update_all(&stream()).unwrap();
    assert_eq!(unbroken.len(), 2);
    for cut in 0..200 {
        let later: Vec<_> =
            unbroken.iter().filter(|alarm| alarm.index >= cut as u64).cloned().collect();
        assert_eq!(
            resumed(&saved_at(cut)).unwrap().update_all(&stream().slice(cut..200)).unwrap(),
            later
        );
    }
}

#[test]
fn a_cut_off_damaged_or_newer_state_is_refused() {
    let text = saved_at(130);
    let complaint = |text: &str| resumed(text).unwrap_err().to_string();
    for end in (0..text.len() - 1).step_by(37) {
        assert!(complaint(&text[..end]).contains("cut off"), "{end}");
    }
    for at in (0..text.len() - 1).step_by(13) {
        let mut bytes = text.clone().into_bytes();
        bytes[at] ^= 1;
        assert!(decode(&bytes).is_err(), "{at}");
    }
    assert!(complaint(&text.replace("\"version\":1", "\"version\":2")).contains("newer"));
    assert!(complaint("time,flow\n1,2\n").contains("not a saved state"));
    let error = Monitor::builder().build(1).unwrap().restore(&decode(text.as_bytes()).unwrap());
    assert!(error.unwrap_err().to_string().contains("saved with `threshold` 15, not unset"));
}

/// Four columns every half hour, with NaN in their gaps: one with a season and a step, one that follows it and then
/// sticks, one that starts late and has a spike, and a flag.
fn eventful() -> Vec<[f64; 4]> {
    let noise = [21, 22, 23, 24].map(|seed| stretches(&[(900, 0.0, 1.0)], seed));
    let row = |row: usize| {
        let [a, b, c, d] = [0, 1, 2, 3].map(|column| noise[column][row]);
        let load = if row % 48 < 20 { 60.0 } else { 20.0 } + a + if row < 400 { 0.0 } else { 8.0 };
        let late = if row < 150 || row.is_multiple_of(7) {
            f64::NAN
        } else {
            c + 30.0 * f64::from(row == 500)
        };
        [load, if (600..750).contains(&row) { 0.5 } else { a + 0.3 * b }, late, f64::from(d > 1.8)]
    };
    (0..900).map(row).collect()
}

fn full() -> Monitor {
    rare().train(100).outliers(true).build(4).unwrap()
}

fn watch(monitor: &mut Monitor, rows: std::ops::Range<usize>) -> Vec<Alarm> {
    let all = eventful();
    rows.filter_map(|row| {
        monitor.observe(Sample::new(&all[row]).with_date(1800.0 * row as f64)).unwrap()
    })
    .collect()
}

#[test]
fn seasons_gaps_and_outliers_resume_exactly() {
    let (mut unbroken, mut broken, mut resumed) = (full(), full(), Vec::new());
    let alarms = watch(&mut unbroken, 0..900);
    for kind in [AlarmKind::Level, AlarmKind::Outlier, AlarmKind::Stuck, AlarmKind::SpreadUp] {
        assert!(alarms.iter().any(|alarm| alarm.kind == kind), "{kind:?} in {alarms:?}");
    }
    for start in (0..900).step_by(4) {
        let state = decode(encode(&broken.save()).as_bytes()).unwrap();
        broken = full();
        broken.restore(&state).unwrap();
        resumed.extend(watch(&mut broken, start..start + 4));
    }
    assert_eq!((resumed, broken.save()), (alarms, unbroken.save()));
}

/// omnibus-1.json was saved after row 550 of the stream, and has every optional part that omnibus writes.
#[test]
fn a_state_with_every_part_still_opens() {
    let (state, mut monitor) = (decode(include_bytes!("omnibus-1.json")).unwrap(), full());
    assert!(state.part("column 0").and_then(|column| column.part("season")).is_ok());
    monitor.restore(&state).unwrap();
    assert_eq!(monitor.save(), state);
    let found: Vec<_> =
        watch(&mut monitor, 550..900).iter().map(|alarm| (alarm.kind, alarm.onset)).collect();
    assert_eq!(found, [(AlarmKind::Stuck, 600), (AlarmKind::SpreadUp, 750)]);
}

/// The state with one list of numbers altered: the `target`-th, counting through its parts.
fn altered(state: &State, target: &mut isize, alter: &dyn Fn(&[f64]) -> Vec<f64>) -> State {
    let mut copy = state.clone();
    for (name, numbers) in state.entries() {
        *target -= 1;
        if *target == -1 {
            copy = copy.with(name, alter(numbers));
        }
    }
    state
        .parts()
        .fold(copy, |copy, (name, part)| copy.with_part(name, altered(part, target, alter)))
}

#[test]
fn a_state_with_wrong_numbers_is_refused_or_does_no_harm() {
    let state = decode(include_bytes!("omnibus-1.json")).unwrap();
    let mut count = -1;
    altered(&state, &mut count, &<[f64]>::to_vec);
    let mut refused = 0;
    for target in 0..-1 - count {
        for value in [None, Some(0.0), Some(-1.0), Some(1e12)] {
            let alter =
                |numbers: &[f64]| value.map_or(Vec::new(), |value| vec![value; numbers.len()]);
            let mut monitor = full();
            match monitor.restore(&altered(&state, &mut { target }, &alter)) {
                Ok(()) => assert!(
                    watch(&mut monitor, 550..640).iter().all(|alarm| alarm.score.is_finite())
                ),
                Err(_) => refused += 1,
            }
        }
    }
    assert!(refused > 100, "{refused}");
}

#[test]
fn a_cancelled_adoption_leaves_the_monitor_as_it_was() {
    let (glr, settings) = default_scorer(4);
    let wrapped = rare().train(100).wrap(glr.scorer(&settings, 4).unwrap()).unwrap();
    for mut monitor in [full(), wrapped] {
        watch(&mut monitor, 0..145);
        let (before, row) = (monitor.save(), eventful()[145]);
        // The columns report first, and then the simulation.
        let stop =
            |_, total| if total > 4 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
        let context = cpd_core::Context::new().on_progress(&stop);
        assert_eq!(monitor.observe_with(Sample::new(&row), &context), Err(Error::Cancelled));
        assert_eq!(monitor.save(), before);
    }
}

#[test]
fn the_state_stays_bounded_over_ten_million_samples() {
    let (rows, mut monitor) =
        (stretches(&[(100_003, 0.0, 1.0)], 6), Monitor::builder().build(1).unwrap());
    let counted = allocation_counter::measure(|| {
        rows.iter()
            .cycle()
            .take(10_000_000)
            .for_each(|&value| drop(monitor.update(&[value]).unwrap()));
    });
    assert!(counted.bytes_max < 3_000_000 && counted.bytes_current < 500_000, "{counted:?}");
    assert!(encode(&monitor.save()).len() < 250_000);
}
