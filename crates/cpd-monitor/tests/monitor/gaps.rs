//! Missing cells, columns that come and go, and outliers.

use cpd_chart::Mewma;

use super::*;

fn observe_all(monitor: &mut Monitor, columns: &[Vec<f64>]) -> Vec<Alarm> {
    let observe = |row: usize| {
        let values: Vec<f64> = columns.iter().map(|column| column[row]).collect();
        monitor.observe(Sample::new(&values)).unwrap()
    };
    (0..columns[0].len()).filter_map(observe).collect()
}

fn without(mut values: Vec<f64>, rows: std::ops::Range<usize>) -> Vec<f64> {
    values[rows].fill(f64::NAN);
    values
}

fn stepping(at: usize, seed: u64) -> Vec<f64> {
    stretches(&[(at, 0.0, 1.0), (2000 - at, 5.0, 1.0)], seed)
}

#[test]
fn a_dead_column_silences_no_other_under_any_scorer() {
    let first = stepping(1500, 0);
    let second: Vec<f64> =
        first.iter().zip(stretches(&[(2000, 0.0, 0.3)], 1)).map(|(a, b)| a + b).collect();
    let columns = [first, without(second, 700..2000)];
    let mewma = Mewma::METHOD.scorer(&cpd_core::Settings::new(), 2).unwrap();
    for mut monitor in [rare().build(2).unwrap(), rare().wrap(mewma).unwrap()] {
        let found = observe_all(&mut monitor, &columns);
        assert!(
            matches!(&found[..], [Alarm { onset: 1500, columns, .. }] if columns == &[0]),
            "{found:?}"
        );
        let stopped =
            |note: &&Note| matches!(note, Note::ColumnStopped { index: 799, column: 1, .. });
        assert_eq!(monitor.notes().iter().filter(stopped).count(), 1);
    }
}

#[test]
fn a_column_that_starts_late_is_watched() {
    let columns = [stepping(2000, 0), without(stepping(1500, 1), 0..900)];
    for mut monitor in [rare().build(2).unwrap(), strict(2)] {
        let found = observe_all(&mut monitor, &columns);
        assert!(
            matches!(&found[..], [Alarm { onset: 1500, columns, .. }] if columns == &[1]),
            "{found:?}"
        );
        let notes: Vec<String> =
            monitor.take_notes().iter().map(|note| note.describe(&["a", "b"])).collect();
        assert!(notes.iter().any(|note| note.contains("too few values of \"b\"")), "{notes:?}");
        assert!(
            notes
                .iter()
                .any(|note| note.contains("\"b\" has values, and is watched from index 1000"))
        );
        assert_eq!(monitor.notes(), []);
    }
}

#[test]
fn an_empty_row_is_skipped_and_an_infinite_value_is_named() {
    let mut monitor = rare().build(2).unwrap();
    assert_eq!((monitor.observe(Sample::new(&[f64::NAN; 2])), monitor.seen()), (Ok(None), 1));
    let error = monitor.observe(Sample::new(&[f64::NAN, f64::INFINITY])).unwrap_err();
    assert!(matches!(error, Error::BadValue { row: 1, column: 1, .. }), "{error}");
    assert!(matches!(monitor.observe(Sample::new(&[1.0])), Err(Error::WrongLength { .. })));
}

#[test]
fn an_incident_gives_one_warning_and_only_if_asked() {
    let mut values = stretches(&[(2000, 0.0, 1.0)], 4);
    for (row, spike) in [(800, 12.0), (805, -15.0), (815, 14.0), (1200, -12.0), (1600, 12.0)] {
        values[row] = spike;
    }
    let run =
        |builder: MonitorBuilder| observe_all(&mut builder.build(1).unwrap(), &[values.clone()]);
    let summary = |alarm: &Alarm| (alarm.index, alarm.level, alarm.kind, alarm.direction);
    let warning =
        |index, direction| (index, AlarmLevel::Warning, AlarmKind::Outlier, Some(direction));
    let found: Vec<_> = run(rare().outliers(true)).iter().map(summary).collect();
    assert_eq!(
        found,
        [warning(800, Direction::Up), warning(1200, Direction::Down), warning(1600, Direction::Up)]
    );
    assert_eq!(run(rare()), []);
}

#[test]
fn spikes_that_keep_coming_are_no_news() {
    let mut values = stretches(&[(5000, 0.0, 1.0)], 5);
    values.iter_mut().step_by(97).for_each(|value| *value += 30.0);
    values[4000] = 90.0;
    let found = observe_all(&mut rare().outliers(true).build(1).unwrap(), &[values]);
    assert_eq!(found.iter().map(|alarm| alarm.index).collect::<Vec<_>>(), [4000]);
}
