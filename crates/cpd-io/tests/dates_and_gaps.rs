//! Which times are dates, and what becomes of gaps under `Missing::PerColumn`.

use cpd_io::cpd_core::{Missing, Series};
use cpd_io::{Reader, numbers_as_dates};

fn timed(times: [&str; 3]) -> Series {
    let text = format!("time,x\n{},1.5\n{},7.5\n{},2.5\n", times[0], times[1], times[2]);
    Reader::new().read_from(text.as_bytes()).unwrap().into_readings().unwrap().series
}

const DAYS: [f64; 3] = [1_704_067_200.0, 1_704_153_600.0, 1_704_240_000.0];

#[test]
fn dates_are_marked_and_in_seconds() {
    let calendar = "year,month,day,x\n2024,1,1,1.5\n2024,1,2,7.5\n2024,1,3,2.5\n";
    for series in [
        timed(["2024-01-01", "2024-01-02", "2024-01-03"]),
        timed(["20240101", "20240102", "20240103"]),
        timed(["1704067200", "1704153600", "1704240000"]),
        Reader::new().read_from(calendar.as_bytes()).unwrap().into_readings().unwrap().series,
    ] {
        assert_eq!((series.has_dates(), series.times()), (true, Some(&DAYS[..])));
    }
}

#[test]
fn numbers_years_clocks_and_durations_are_no_dates() {
    for times in [
        ["0.5", "1", "1.5"],
        ["1999", "2000", "2001"],
        ["09:00", "10:00", "11:00"],
        ["23:00:00", "24:00:00", "25:00:00"],
    ] {
        let series = timed(times);
        assert!(series.times().is_some() && !series.has_dates(), "{times:?}");
        assert_eq!(numbers_as_dates(&series), None, "{times:?}");
    }
}

#[test]
fn epoch_milliseconds_keep_their_unit_until_dates_are_asked_for() {
    let series = timed(["1704067200000", "1704153600000", "1704240000000"]);
    assert_eq!(series.times(), Some(&DAYS.map(|seconds| 1000.0 * seconds)[..]));
    assert!(!series.has_dates());
    assert_eq!(numbers_as_dates(&series), Some(DAYS.into()));
}

#[test]
fn a_mostly_empty_column_is_kept_with_its_gaps_unless_it_holds_remarks() {
    let text = "x,rare,remark\n1.5,,\n7.5,3,4\n2.5,,\n,,\n4.5,,9\n0.5,8,\n3.5,,new pump\n";
    let read = |missing| Reader::new().missing(missing).read_from(text.as_bytes()).unwrap();
    assert_eq!(read(Missing::Skip).columns(), ["x"]);
    let table = read(Missing::PerColumn);
    assert_eq!(table.columns(), ["x", "rare"]);
    let readings = table.into_readings().unwrap();
    let known: Vec<_> = (0..6).filter(|&row| !readings.series.is_missing(row, 1)).collect();
    assert_eq!(known, [1, 4]);
    let note = "left out the missing values of 4 rows, and used the other columns there; \
                skipped 1 row with no value or no time";
    assert_eq!(readings.notes, [note]);
}
