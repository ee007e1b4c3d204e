use super::*;

#[test]
fn one_step_gives_one_alarm_at_one_false_alarm_in_a_million() {
    let mut monitor = Monitor::builder().false_alarm_every(1_000_000).build(1).unwrap();
    let alarms =
        monitor.update_all(&series(&stretches(&[(600, 0.0, 1.0), (2000, 8.0, 1.0)], 0))).unwrap();
    assert!(matches!(alarms[..], [Alarm { onset: 600, index: ..606, .. }]), "{alarms:?}");
    assert!(matches!(monitor.notes(), [Note::ShortReference { rows: 500, advised: 50_000, .. }]));
}

#[test]
fn a_step_is_placed_whatever_its_offset_scale_or_size() {
    for seed in 0..10 {
        for (scale, offset, size) in
            [(1.0, 1e9, 8.0), (1e-6, 0.0, 8.0), (1e6, 0.0, -8.0), (1.0, 0.0, 1e12)]
        {
            let parts = [(100, offset, scale), (500, offset + size * scale, scale)];
            assert_eq!(onsets(&stretches(&parts, seed)), [100], "{parts:?}");
        }
    }
}

#[test]
fn a_new_spread_becomes_normal() {
    let counts =
        (0..50).map(|seed| onsets(&stretches(&[(300, 0.0, 1.0), (1000, 0.0, 10.0)], seed)).len());
    assert!(counts.filter(|&count| count == 1).count() >= 45);
}

#[test]
fn levels_there_and_back_have_opposite_directions() {
    for sign in [1.0, -1.0] {
        let values = stretches(&[(100, 0.0, 1.0), (100, 5.0 * sign, 1.0), (100, 0.0, 1.0)], 1);
        let alarms = strict(1).update_all(&series(&values)).unwrap();
        let found: Vec<_> = alarms.iter().map(|alarm| (alarm.onset, alarm.direction)).collect();
        assert_eq!(
            found,
            [(100, Direction::between(0.0, sign)), (200, Direction::between(sign, 0.0))]
        );
    }
}

#[test]
fn constants_spikes_and_lines_are_no_change_but_a_stuck_sensor_is() {
    let mut spiked = stretches(&[(1000, 0.0, 1.0)], 2);
    (spiked[20], spiked[500]) = (1e12, 30.0);
    let line = (0..5000).map(|t| 2.0 * f64::from(t)).collect();
    for values in [vec![0.1; 1000], vec![0.0; 1000], spiked, line] {
        assert_eq!(onsets(&values), [0; 0]);
    }
    assert_eq!(
        onsets(&stretches(&[(60, 10.0, 1.0), (60, 0.0, 0.0), (600, 10.0, 1.0)], 2)),
        [60, 120]
    );
    assert_eq!(onsets(&stretches(&[(73, 0.0, 0.0), (100, 1.0, 0.0)], 2)), [73]);
}

#[test]
fn a_jump_in_a_random_walk_is_found() {
    let walk = stretches(&[(400, 0.0, 1.0), (1, 30.0, 1.0), (400, 0.0, 1.0)], 3).into_iter().scan(
        0.0,
        |sum, x| {
            *sum += x;
            Some(*sum)
        },
    );
    assert_eq!(onsets(&walk.collect::<Vec<_>>()), [400]);
}

#[test]
fn the_columns_responsible_are_named_and_skipped_rows_count() {
    let column = |step, seed| stretches(&[(100, 0.0, 1.0), (100, step, 1.0)], seed);
    let rows =
        Series::from_columns(&[column(0.0, 1), column(6.0, 2), vec![0.1; 200], column(-9.0, 3)])
            .unwrap();
    let (mut monitor, mut alarms) = (strict(4), Vec::new());
    for (index, row) in rows.iter().enumerate() {
        match index {
            10..20 | 101 => monitor.skip(1),
            _ => alarms.extend(monitor.update(row).unwrap()),
        }
        assert!(
            matches!(monitor.update(&[f64::NAN; 4]), Err(Error::BadValue { row, .. }) if row == index as u64 + 1)
        );
    }
    assert_eq!((alarms.len(), alarms[0].onset, &alarms[0].columns[..]), (1, 100, &[3, 1][..]));
}

#[test]
fn a_stream_that_starts_away_from_its_reference_is_a_change() {
    for (level, count) in [(0.0, 0), (4.0, 1)] {
        let mut monitor = strict(1);
        monitor.learn(&series(&stretches(&[(500, 0.0, 1.0)], 4))).unwrap();
        assert_eq!(monitor.notes(), []);
        assert_eq!(
            monitor.update_all(&series(&stretches(&[(300, level, 1.0)], 5))).unwrap().len(),
            count
        );
    }
}

#[test]
fn a_bad_reference_is_noted_or_refused() {
    let mut monitor = strict(1);
    monitor.learn(&series(&stretches(&[(100, 0.0, 1.0), (100, 8.0, 1.0)], 0))).unwrap();
    assert!(matches!(monitor.notes(), [Note::ChangeInReference { index: 100, .. }]));
    assert!(matches!(
        monitor.learn(&series(&[0.0; 5])),
        Err(Error::TooFewRows { needed: 20, found: 5, .. })
    ));
    let new = Monitor::builder;
    for (builder, key) in [
        (new().train(3), "train"),
        (new().false_alarm_every(1), "false_alarm_every"),
        (new().threshold(f64::NAN), "threshold"),
        (new().threshold(1.0).false_alarm_every(100), "false_alarm_every"),
    ] {
        assert_eq!(builder.build(1).unwrap_err().key(), Some(key));
    }
}

#[test]
fn the_threshold_follows_the_rate_and_the_seed() {
    let threshold = |samples, seed| {
        let mut monitor =
            Monitor::builder().false_alarm_every(samples).seed(seed).build(1).unwrap();
        monitor.learn(&series(&stretches(&[(1000, 0.0, 1.0)], 0))).unwrap();
        monitor.threshold().unwrap()
    };
    assert!(threshold(100, 0) + 1.0 < threshold(1000, 0));
    assert!(threshold(100, 0) == threshold(100, 0) && threshold(100, 0) != threshold(100, 1));
}

#[test]
fn ten_million_steady_samples_allocate_nothing() {
    let (rows, mut monitor) = (series(&stretches(&[(10_007, 0.0, 1.0)], 6)), strict(1));
    monitor.update_all(&rows).unwrap();
    let counted = allocation_counter::measure(|| {
        rows.iter()
            .cycle()
            .take(10_000_000)
            .for_each(|row| assert_eq!(monitor.update(row), Ok(None)));
    });
    assert_eq!(counted.count_total, 0);
    assert!(encode(&monitor.save()).len() < 16_000);
}
