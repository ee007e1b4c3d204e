//! Seasons: from the reference or the stream, by time or by row, and through changes.

use super::*;

const DAY: usize = 96;

/// A load every quarter of an hour, high in working hours, which `change` may alter by the row.
fn load(days: usize, change: impl Fn(usize, &dyn Fn(usize) -> f64) -> f64) -> Vec<f64> {
    let usual = |row: usize| if (32..72).contains(&(row % DAY)) { 70.0 } else { 25.0 };
    let noise = stretches(&[(days * DAY, 0.0, 1.0)], 11);
    noise.iter().enumerate().map(|(row, z)| change(row, &usual) + z).collect()
}

fn dated(values: &[f64]) -> Series {
    let dates = (0..values.len()).map(|row| 1_704_067_200.0 + 900.0 * row as f64);
    series(values).with_dates(dates.collect::<Vec<_>>()).unwrap()
}

fn onsets_of(monitor: &mut Monitor, series: &Series) -> Vec<u64> {
    monitor.update_all(series).unwrap().iter().map(|alarm| alarm.onset).collect()
}

fn lengths(monitor: &Monitor) -> Vec<(Option<u64>, Vec<String>)> {
    let of_season = |note: &Note| match note {
        Note::Season { index, lengths, .. } => Some((*index, lengths.clone())),
        _ => None,
    };
    monitor.notes().iter().filter_map(of_season).collect()
}

#[test]
fn a_step_is_one_change_whether_the_season_grows_with_it_or_not() {
    for (factor, shift) in [(1.3, 0.0), (1.0, 6.0), (0.5, 0.0)] {
        let values = load(
            30,
            |row, usual| if row < 1500 { usual(row) } else { factor * usual(row) + shift },
        );
        let mut monitor = rare().build(1).unwrap();
        assert_eq!(onsets_of(&mut monitor, &dated(&values)), [1500], "{factor} {shift}");
        assert_eq!(lengths(&monitor), [(None, vec!["1 day".into()])]);
    }
}

#[test]
fn a_season_is_adopted_once_the_stream_has_three_cycles() {
    let values = load(12, |row, usual| usual(row) + if row < 900 { 0.0 } else { 6.0 });
    let mut monitor = rare().train(150).build(1).unwrap();
    monitor.update_all(&dated(&values).slice(0..200)).unwrap();
    let (before, mut later) =
        (monitor.threshold(), onsets_of(&mut monitor, &dated(&values).slice(200..12 * DAY)));
    later.retain(|&onset| onset > 3 * DAY as u64);
    assert_eq!((later, lengths(&monitor)), (vec![900], vec![(Some(289), vec!["1 day".into()])]));
    assert_ne!(monitor.threshold(), before);
}

#[test]
fn rows_with_no_time_go_by_their_count_and_any_scorer_gets_seasons() {
    let values = load(25, |row, usual| usual(row) + if row < 2000 { 0.0 } else { 4.0 });
    let (glr, settings) = default_scorer(1);
    let builder = rare().train(1500);
    for mut monitor in
        [builder.build(1).unwrap(), builder.wrap(glr.scorer(&settings, 1).unwrap()).unwrap()]
    {
        assert_eq!(onsets_of(&mut monitor, &series(&values)), [2000]);
        assert_eq!(lengths(&monitor), [(None, vec!["96 rows".into()])]);
    }
}

#[test]
fn a_fixed_threshold_has_no_season_unless_one_is_asked_for() {
    let (values, fixed) =
        (dated(&load(10, |row, usual| usual(row))), Monitor::builder().threshold(20.0));
    let count = |builder: MonitorBuilder| {
        let mut monitor = builder.build(1).unwrap();
        monitor.update_all(&values).unwrap();
        lengths(&monitor).len()
    };
    assert_eq!([fixed.clone(), rare().seasons(false)].map(count), [0, 0]);
    assert_eq!([fixed.clone().seasons(true), fixed.season_length("1d")].map(count), [1, 1]);
}

#[test]
fn a_length_that_cannot_be_is_refused_and_one_not_yet_seen_is_noted() {
    let values = load(6, |row, usual| usual(row));
    let run = |length: &str, series: &Series| {
        let mut monitor = rare().season_length(length).build(1)?;
        monitor.update_all(series).map(|_| monitor)
    };
    for (length, series) in
        [("soon", dated(&values)), ("1d", series(&values)), ("10min", dated(&values))]
    {
        assert_eq!(run(length, &series).unwrap_err().key(), Some("season_length"));
    }
    let waiting = run("1d,1w", &dated(&values)).unwrap();
    assert!(
        waiting
            .notes()
            .iter()
            .any(|note| matches!(note, Note::SeasonAwaited { length, .. } if length == "1 week"))
    );
    assert_eq!(lengths(&waiting), [(None, vec!["1 day".into()])]);
}

#[test]
fn a_stream_finds_its_phase_in_a_separate_reference() {
    for start in [0, 17, 70] {
        let values =
            load(30, |row, usual| usual(row) + if row < 1920 + start + 300 { 0.0 } else { 6.0 });
        let mut monitor = rare().build(1).unwrap();
        monitor.learn(&series(&values[..1500])).unwrap();
        assert_eq!(onsets_of(&mut monitor, &series(&values[1920 + start..])), [300], "{start}");
    }
}

#[test]
fn a_clock_change_stops_alarming_after_two_cycles() {
    let values = load(30, |row, usual| usual(if row < 15 * DAY { row } else { row + 4 }));
    let mut monitor = rare().build(1).unwrap();
    let found = onsets_of(&mut monitor, &dated(&values));
    assert_eq!(found, [28, 68, DAY + 28, DAY + 68].map(|row| (15 * DAY + row) as u64));
    assert!(monitor.notes().iter().any(|note| matches!(note, Note::ChangeRecurs { .. })));
}

#[test]
fn a_nightly_job_that_stops_is_one_change_of_pattern() {
    let job = |row: usize| if row % DAY == 8 && row < 20 * DAY { 100.0 } else { 0.0 };
    let alarms = rare().build(1).unwrap().update_all(&dated(&load(50, |row, _| job(row)))).unwrap();
    let found: Vec<_> = alarms.iter().map(|alarm| (alarm.kind, alarm.onset, alarm.index)).collect();
    assert_eq!(found, [(AlarmKind::Pattern, 20 * DAY as u64 + 8, 22 * DAY as u64 + 8)]);
}

#[test]
fn rows_of_an_older_shape_are_not_learned_from() {
    let job = |row: usize| if row % DAY < 12 && row < 20 * DAY { 100.0 } else { 0.0 };
    let found = onsets_of(&mut rare().build(1).unwrap(), &dated(&load(50, |row, _| job(row))));
    assert_eq!(found[0], 20 * DAY as u64);
    assert!(found.iter().all(|&onset| onset < 23 * DAY as u64), "{found:?}");
}

#[test]
fn times_that_are_missing_or_wild_do_no_harm() {
    let values = load(20, |row, usual| usual(row) + if row < 1500 { 0.0 } else { 6.0 });
    let mut monitor = rare().build(1).unwrap();
    let observe = |(row, value): (usize, &f64)| {
        let date = match row % 101 {
            7 => f64::NAN,
            // A year ahead, at the same time of day.
            50 => 900.0 * (row + 365 * DAY) as f64,
            _ => 900.0 * row as f64,
        };
        monitor.observe(Sample::new(&[*value]).with_date(date)).unwrap()
    };
    let found: Vec<u64> =
        values.iter().enumerate().filter_map(observe).map(|alarm| alarm.onset).collect();
    assert_eq!(found, [1500]);
}

#[test]
fn a_day_of_seconds_is_found_in_bounded_memory() {
    let (day, mut monitor, mut late) =
        (17_280, Monitor::builder().false_alarm_every(10_000_000).build(1).unwrap(), Vec::new());
    for (row, z) in stretches(&[(8 * day, 0.0, 1.0)], 3).into_iter().enumerate() {
        let level = if (day / 3..3 * day / 4).contains(&(row % day)) { 70.0 } else { 25.0 };
        let value = [level + z + if row < 7 * day { 0.0 } else { 6.0 }];
        let alarm = monitor.observe(Sample::new(&value).with_date(5.0 * row as f64)).unwrap();
        late.extend(alarm.map(|alarm| alarm.onset as usize).filter(|&onset| onset > 3 * day + 100));
    }
    assert_eq!(late, [7 * day]);
    assert!(encode(&monitor.save()).len() < 300_000);
}
