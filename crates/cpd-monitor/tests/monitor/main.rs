//! The default monitor. The run lengths and delays that it delivers are held by experiments.

mod alarms;
mod gaps;
mod kinds;
mod seasons;
mod state;

use cpd_monitor::*;
use cpd_sim::{Gaussian, Generator, Piecewise, Stream};

/// One column of Gaussian stretches, each given as its rows, mean and deviation.
fn stretches(parts: &[(usize, f64, f64)], seed: u64) -> Vec<f64> {
    let rows = parts.iter().map(|part| part.0).sum();
    let noise =
        Piecewise::new(Gaussian::normal(0.0, 1.0).unwrap()).twin(rows, &mut Stream::new(seed, 0));
    let regimes = parts.iter().flat_map(|part| std::iter::repeat_n(part, part.0));
    noise
        .unwrap()
        .column(0)
        .zip(regimes)
        .map(|(z, (_, mean, deviation))| mean + deviation * z)
        .collect()
}

fn series(values: &[f64]) -> Series {
    Series::from_slice(values).unwrap()
}

/// The default monitor, at one false alarm in a million.
fn rare() -> MonitorBuilder {
    Monitor::builder().false_alarm_every(1_000_000)
}

/// glr, at about one false alarm in a million.
fn strict(columns: usize) -> Monitor {
    Monitor::builder().train(50).threshold(13.0 + 2.0 * columns as f64).build(columns).unwrap()
}

fn onsets(values: &[f64]) -> Vec<u64> {
    strict(1).update_all(&series(values)).unwrap().iter().map(|alarm| alarm.onset).collect()
}
