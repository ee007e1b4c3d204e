//! How far the gains of each chart depend on one another in a reference.

use super::charts::{CHARTS, Lanes, TABLE};

/// Each chart's highest sum. A rise that has not ended is left out, as it may be a change.
pub(super) fn highest_sums(gains: &[Lanes]) -> Lanes {
    let [mut sums, mut highest, mut ended] = [[0.0_f32; CHARTS]; 3];
    for row in gains {
        for lane in 0..CHARTS {
            sums[lane] = larger(sums[lane] + row[lane], 0.0);
            highest[lane] = larger(highest[lane], sums[lane]);
            ended[lane] =
                if sums[lane] <= highest[lane] / 2.0 { highest[lane] } else { ended[lane] };
        }
    }
    ended
}

#[inline(always)]
fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// Each chart's long-run variance over its variance, by overlapping batch means; 1 unless it is so many standard errors more.
pub(super) fn long_run_ratios(gains: &[Lanes], significance: f64) -> [f64; CHARTS] {
    let len = gains.len() as f64;
    let mut totals = vec![[0.0_f64; CHARTS]];
    let mut squares = [0.0_f64; CHARTS];
    for (row, gains) in gains.iter().enumerate() {
        totals.push(std::array::from_fn(|lane| totals[row][lane] + f64::from(gains[lane])));
        squares = std::array::from_fn(|lane| squares[lane] + f64::from(gains[lane]).powi(2));
    }
    std::array::from_fn(|lane| {
        let batch = TABLE[lane].span.min(gains.len() / 12);
        let mean = totals[gains.len()][lane] / len;
        let variance = squares[lane] / len - mean * mean;
        if batch < 2 || variance <= 1e-9 * mean * mean {
            return 1.0;
        }
        let starts = (0..=gains.len() - batch).step_by(batch.div_ceil(3));
        let excess =
            |start: usize| totals[start + batch][lane] - totals[start][lane] - batch as f64 * mean;
        let scatter =
            starts.clone().map(|start| excess(start).powi(2)).sum::<f64>() / starts.count() as f64;
        let share = batch as f64 / len;
        let ratio = scatter / (batch as f64 * (1.0 - share) * variance);
        if ratio > 1.0 + significance * (4.0 / 3.0 * share).sqrt() { ratio } else { 1.0 }
    })
}
