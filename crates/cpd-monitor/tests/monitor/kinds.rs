//! Each kind of change that omnibus tells apart, in one column and in many.

use super::*;

/// The alarms after training on the first 500 rows of these columns.
fn alarms(columns: &[Vec<f64>]) -> Vec<Alarm> {
    let rows: Vec<f64> = (0..columns[0].len())
        .flat_map(|row| columns.iter().map(move |column| column[row]))
        .collect();
    let mut monitor = rare().build(columns.len()).unwrap();
    rows.chunks(columns.len())
        .filter_map(|row| monitor.observe(Sample::new(row)).unwrap())
        .collect()
}

/// In at least nine of ten draws, the only alarm is of this kind and these columns, within so many rows of row 800.
#[track_caller]
fn is_found(kind: AlarmKind, named: &[usize], delay: u64, draw: impl Fn(u64) -> Vec<Vec<f64>>) {
    let all: Vec<Vec<Alarm>> = (0..10).map(|seed| alarms(&draw(100 * seed))).collect();
    let is_right = |alarms: &&Vec<Alarm>| {
        let [alarm] = &alarms[..] else { return false };
        let mut columns = alarm.columns.clone();
        columns.sort_unstable();
        alarm.kind == kind
            && (named.is_empty() || columns == named)
            && (800..=800 + delay).contains(&alarm.index)
    };
    assert!(all.iter().filter(is_right).count() >= 9, "{all:?}");
}

fn changing(mean: f64, deviation: f64, seed: u64) -> Vec<f64> {
    stretches(&[(800, 0.0, 1.0), (600, mean, deviation)], seed)
}

fn steady(seed: u64) -> Vec<f64> {
    changing(0.0, 1.0, seed)
}

#[test]
fn a_level_and_a_spread_either_way() {
    is_found(AlarmKind::Level, &[0], 30, |seed| vec![changing(-1.5, 1.0, seed)]);
    is_found(AlarmKind::SpreadUp, &[0], 30, |seed| vec![changing(0.0, 4.0, seed)]);
    is_found(AlarmKind::SpreadDown, &[0], 60, |seed| vec![changing(0.0, 0.25, seed)]);
}

#[test]
fn a_stuck_sensor_gives_one_alarm_and_one_more_when_it_is_back() {
    let found = alarms(&[stretches(&[(800, 0.0, 1.0), (3000, 0.3, 0.0), (600, 0.0, 1.0)], 0)]);
    let found: Vec<_> = found.iter().map(|alarm| (alarm.kind, alarm.onset)).collect();
    assert_eq!(found, [(AlarmKind::Stuck, 800), (AlarmKind::SpreadUp, 3800)]);
}

#[test]
fn rare_events_become_common() {
    // A Gaussian passes 2.33 once in 100 times, and 1.04 about 15 times.
    let flags = |seed| {
        let flag = |(row, z): (usize, f64)| f64::from(z > if row < 800 { 2.33 } else { 1.04 });
        vec![steady(seed).into_iter().enumerate().map(flag).collect()]
    };
    is_found(AlarmKind::Rate, &[0], 200, flags);
}

#[test]
fn a_correlation_breaks_or_arises() {
    let with = |correlations: [f64; 2], seed: u64| {
        let (first, noise) = (steady(seed), steady(seed + 1));
        let mix = |row: usize| {
            let correlation = correlations[usize::from(row >= 800)];
            correlation * first[row] + (1.0 - correlation * correlation).sqrt() * noise[row]
        };
        vec![steady(seed + 2), first.clone(), (0..first.len()).map(mix).collect()]
    };
    is_found(AlarmKind::Correlation, &[1, 2], 30, |seed| with([0.95, 0.0], seed));
    is_found(AlarmKind::Correlation, &[1, 2], 120, |seed| with([0.0, 0.9], seed));
}

#[test]
fn a_faint_shift_of_sixty_columns() {
    let draw = |seed| (0..60).map(|column| changing(1.0 / 3.0, 1.0, seed + column)).collect();
    is_found(AlarmKind::Level, &[], 30, draw);
}

#[test]
fn a_step_in_one_of_500_columns_is_named_within_15_rows() {
    let column = |column| {
        stretches(&[(520, 0.0, 1.0), (16, if column == 321 { 3.0 } else { 0.0 }, 1.0)], column)
    };
    let found = alarms(&(0..500).map(column).collect::<Vec<_>>());
    assert!(
        matches!(&found[..], [Alarm { index: 520.., columns, .. }] if columns == &[321]),
        "{found:?}"
    );
}

#[test]
fn a_step_among_a_machines_own_jumps() {
    let draw = |seed| {
        let lengths = steady(seed + 1).into_iter().map(|z| (12.0 + 3.0 * z).max(4.0) as usize);
        let states =
            lengths.zip([0.0, 1.0].into_iter().cycle()).flat_map(|(len, state)| vec![state; len]);
        let reading = |(row, (z, state)): (usize, (f64, f64))| {
            z + state * if row < 800 { 100.0 } else { 150.0 }
        };
        vec![steady(seed).into_iter().zip(states).enumerate().map(reading).take(900).collect()]
    };
    is_found(AlarmKind::Level, &[0], 60, draw);
}

#[test]
fn a_passing_incident_leaves_the_monitor_as_keen_as_before() {
    let values = stretches(&[(800, 0.0, 1.0), (6, 20.0, 1.0), (14, 0.0, 1.0), (100, 3.0, 1.0)], 0);
    let found: Vec<_> =
        alarms(&[values]).iter().map(|alarm| (alarm.onset, alarm.direction)).collect();
    assert_eq!(found, [(800, Some(Direction::Up)), (820, Some(Direction::Up))]);
}

/// On such a ramp, a refit whose coefficients sum to more than 1 could run away, and leave a huge variance.
#[test]
fn a_steep_ramp_in_a_smooth_column_does_not_blind_it() {
    for seed in 0..10 {
        let steps = stretches(
            &[(700, 0.0, 1.0), (40, 12.0, 1.0), (2260, 0.0, 1.0), (1, 100.0, 1.0), (50, 0.0, 1.0)],
            seed,
        );
        let walk = steps.into_iter().scan((0.0, 0.0), |(level, pace), step| {
            *pace = 0.5 * *pace + step;
            *level += *pace;
            Some(*level)
        });
        let found = alarms(&[walk.collect()]);
        assert!(found.iter().any(|alarm| alarm.index >= 3000), "{seed}: {found:?}");
    }
}

#[test]
fn the_default_is_glr_under_a_fixed_threshold() {
    assert_eq!(Monitor::builder().build(1).unwrap().method(), "omnibus");
    assert_eq!(strict(1).method(), "glr");
    let named = Monitor::builder().threshold(12.0).wrap(Box::new(Omnibus::new(1).unwrap()));
    assert_eq!(named.unwrap().method(), "omnibus");
}
