//! sensor-array against its definition, and on simulated burners.

use cpd_chart::*;
use cpd_sim::{Burners, Generator, Stream};

fn burners(seed: u64) -> Series {
    Burners::new(1300).unwrap().generate(2300, &mut Stream::new(seed, 0)).unwrap().series
}

/// Each change's row and sensor.
fn changes(mut array: SensorArray, series: &Series) -> Vec<(usize, usize)> {
    array.learn(&series.slice(0..500)).unwrap();
    let change = |(row, sample)| {
        array.update(sample).unwrap().filter(|score| score.alarm == Some(AlarmLevel::Change))?;
        Some((row, array.column_shares()?.iter().position(|&share| share == 1.0)?))
    };
    series.iter().enumerate().skip(500).filter_map(change).collect()
}

#[test]
fn the_printed_scores_and_thresholds_are_the_papers() {
    let series = burners(0).slice(0..300);
    let scores = |end: usize, sensor: usize| {
        let (readings, row): (Vec<f64>, _) =
            (series.column(sensor).take(end).collect(), series.row(end - 1).unwrap());
        let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
        let variance =
            readings.iter().map(|x| (x - mean(&readings)).powi(2)).sum::<f64>() / (end - 1) as f64;
        let others = (row.iter().sum::<f64>() - row[sensor]) / 5.0;
        [
            (row[sensor] - others).abs() / 2_f64.sqrt(),
            (mean(&readings) - mean(&readings[end - 20..])).abs() / (variance / 20.0).sqrt(),
        ]
    };
    let mut array = SensorArray::builder().rule(ArrayRule::Printed).build(6).unwrap();
    array.update_all(&series).unwrap();
    for (sensor, found) in array.sensor_scores().unwrap().into_iter().enumerate() {
        assert!((0..2).all(|at| (found[at] - scores(300, sensor)[at]).abs() < 1e-9));
    }
    for (at, key) in ["deviation_threshold", "standard_threshold"].into_iter().enumerate() {
        let mut healthy: Vec<f64> =
            (20..=100).flat_map(|end| (0..6).map(move |sensor| scores(end, sensor)[at])).collect();
        healthy.sort_by(f64::total_cmp);
        // 0.99 × 486 + 0.5 is 481.64, counted from 1.
        let expected = 0.36 * healthy[480] + 0.64 * healthy[481];
        assert!((array.settings().number(key).unwrap().unwrap() - expected).abs() < 1e-9);
    }
}

#[test]
fn only_the_failing_sensor_is_a_change_and_only_once() {
    for seed in 0..10 {
        let found = changes(SensorArray::builder().build(6).unwrap(), &burners(seed));
        assert!(matches!(found[..], [(1300..1400, 5)]), "{found:?}");
    }
}

#[test]
fn of_two_sensors_the_one_that_moved_is_blamed() {
    for (pair, failing) in [([0, 5], 1), ([5, 3], 0)] {
        let series =
            Series::from_columns(&pair.map(|sensor| burners(1).column(sensor).collect::<Vec<_>>()))
                .unwrap();
        let found = changes(SensorArray::builder().build(2).unwrap(), &series);
        assert!(matches!(found[..], [(1300..1400, sensor)] if sensor == failing), "{found:?}");
    }
    assert_eq!(SensorArray::builder().build(1).unwrap_err().key(), Some("columns"));
}

#[test]
fn lags_gains_and_a_start_up_neither_raise_a_change_nor_hide_one() {
    let noise =
        cpd_sim::Piecewise::new(cpd_sim::Gaussian::uncorrelated(&[0.0; 6], &[1.0; 6]).unwrap());
    let noise = noise.twin(2000, &mut Stream::new(0, 0)).unwrap();
    let load = |row: usize| [600.0, 600.0, 0.0, 600.0, 900.0, 900.0, 900.0][row / 300];
    for fault in [0.0, 15.0] {
        let (mut readings, mut rows) = ([20.0; 6], Vec::new());
        for (row, noise) in noise.iter().enumerate() {
            let mut read = |sensor: usize| {
                let (gain, lag) = (0.94 + 0.024 * sensor as f64, 8.0 + (sensor * 3 % 5) as f64);
                readings[sensor] += (gain * load(row) - readings[sensor]) / lag;
                readings[sensor] + noise[sensor]
                    - if sensor == 2 && row >= 1700 { fault } else { 0.0 }
            };
            rows.push([0, 1, 2, 3, 4, 5].map(&mut read));
        }
        let found =
            changes(SensorArray::builder().build(6).unwrap(), &Series::from_rows(&rows).unwrap());
        assert!(
            if fault > 0.0 { matches!(found[..], [(1700..1750, 2)]) } else { found.is_empty() },
            "{found:?}"
        );
    }
}
