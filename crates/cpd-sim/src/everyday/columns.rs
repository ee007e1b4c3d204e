//! Series of several columns.

use super::Everyday;
use super::draft::{Draft, MINUTE, Onset, ar_noise, sign};
use crate::Stream;

pub(super) const UNCOUPLED: Everyday =
    Everyday { name: "uncoupled", columns: 4, tolerance: 25, deadline: Some(60), draw: uncoupled };

/// The first two columns lose their correlation. No column changes when seen alone.
fn uncoupled(stream: &mut Stream, has_change: bool) -> Draft {
    const ROWS: usize = 2400;
    let noises = [(); UNCOUPLED.columns].map(|()| ar_noise(stream, 0.5, ROWS));
    let onset = Onset::draw(stream, ROWS, has_change);
    let sample = |row: usize| {
        let correlation: f64 = onset.choose(row, 0.95, 0.0);
        let mut sample = noises.each_ref().map(|noise| noise[row]);
        sample[1] = correlation * sample[0] + (1.0 - correlation.powi(2)).sqrt() * sample[1];
        sample
    };
    Draft::new((0..ROWS).flat_map(sample), &[onset.row])
}

pub(super) const FAINT_EVERYWHERE: Everyday = Everyday {
    name: "faint-everywhere",
    columns: 60,
    tolerance: 5,
    deadline: None,
    draw: faint_everywhere,
};

/// White noise, in which every mean shifts up or down by too little to show in its column.
fn faint_everywhere(stream: &mut Stream, has_change: bool) -> Draft {
    const ROWS: usize = 300;
    let shifts = [(); FAINT_EVERYWHERE.columns].map(|()| sign(stream) / 3.0);
    let onset = Onset::draw(stream, ROWS, has_change);
    let sample = |row| shifts.map(|shift| onset.choose(row, 0.0, shift) + stream.normal());
    Draft::new((0..ROWS).flat_map(sample), &[onset.row])
}

pub(super) const PATCHY: Everyday =
    Everyday { name: "patchy", columns: 3, tolerance: 10, deadline: Some(30), draw: patchy };

/// Half of all values are missing. The second column steps up during an outage of the third, when no row is whole.
fn patchy(stream: &mut Stream, has_change: bool) -> Draft {
    const ROWS: usize = 3000;
    let onset = Onset::draw(stream, ROWS, has_change);
    let outage = onset.row - 100..onset.row + 100;
    let sample = |row: usize| {
        let means = [0.0, onset.choose(row, 0.0, 4.0), 0.0];
        let mut sample =
            means.map(|mean| if stream.chance(0.5) { f64::NAN } else { mean + stream.normal() });
        if outage.contains(&row) {
            sample[2] = f64::NAN;
        }
        sample
    };
    Draft::new((0..ROWS).flat_map(sample), &[onset.row]).dated((0..ROWS).map(|row| row * MINUTE))
}
