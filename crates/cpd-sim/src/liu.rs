use std::f64::consts::E;

use cpd_core::{Error, Result, Series};

use crate::{Generator, Run, Stream, check_length};

const BLOCK: usize = 100;
const BLOCKS: usize = 50;

/// ω(1) = 1 and ω(N) = ω(N − 1)·ln(e + N/2), modulo 2π. They were worked out to 90 digits: ω passes 10²⁰, and in double precision
/// nothing would be left of the phase.
const FREQUENCIES: [f64; BLOCKS] = [
    1.000000000000,
    1.313261687518,
    1.890345507086,
    2.932766544474,
    4.845423611297,
    2.165626634590,
    2.873779434437,
    4.278157486696,
    1.585413171205,
    5.704994303603,
    5.196386762841,
    1.522639039641,
    3.521714939891,
    3.834413731889,
    2.739428047001,
    2.817576221828,
    3.826811506612,
    2.989069070280,
    0.642638332618,
    0.103764182396,
    5.629116881539,
    3.647823170331,
    0.849398479796,
    3.250950905207,
    4.963823679742,
    0.024144721338,
    2.280916409778,
    1.167774522970,
    4.705002388452,
    6.240684039991,
    2.489542674738,
    0.157882289151,
    2.326162188706,
    5.883954879488,
    1.643638689358,
    4.410758873896,
    0.137621847041,
    4.135584825898,
    3.021242647380,
    3.501021968065,
    6.245735393385,
    5.820768435035,
    4.406531278988,
    3.664436483528,
    0.915088287511,
    2.111614639870,
    5.311110570625,
    2.653102255320,
    1.293338268912,
    5.791120626499,
];

/// The four artificial series of Liu, Yamada, Collier and Sugiyama (2013). They are recalled, and were not checked against the paper.
///
/// Each has up to 50 blocks of 100 rows, numbered N from 1, and changes at the start of each block.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Liu {
    /// y(t) = 0.6·y(t − 1) − 0.5·y(t − 2) + noise, from two zeros. The noise has a standard deviation of 1.5, and its mean starts at 0
    /// and grows by N/16.
    JumpingMean,
    /// The same, with noise of mean 0. Its standard deviation is 1 for odd N, and ln(e + N/4) for even.
    ScalingVariance,
    /// Two unit Gaussians, whose correlation is ±(0.8 + (N − 2)/500), and negative for odd N.
    SwitchingCovariance,
    /// sin(ωt) in noise with a standard deviation of 0.8. ω starts at 1, and is multiplied by ln(e + N/2).
    ChangingFrequency,
}

impl Liu {
    /// `block` gives each row's N.
    fn series(self, len: usize, block: fn(usize) -> usize, stream: &mut Stream) -> Result<Series> {
        let mut values: Vec<f64> = Vec::with_capacity(len * self.columns());
        for row in 0..len {
            let (n, is_odd, noise) = (block(row) as f64, block(row) % 2 == 1, stream.normal());
            let autoregressive = |innovation: f64| match values[..] {
                [.., second, first] => 0.6 * first - 0.5 * second + innovation,
                _ => 0.0,
            };
            match self {
                Self::JumpingMean => {
                    values.push(autoregressive((n * (n + 1.0) - 2.0) / 32.0 + 1.5 * noise))
                }
                Self::ScalingVariance => {
                    values.push(autoregressive(
                        noise * if is_odd { 1.0 } else { (E + n / 4.0).ln() },
                    ));
                }
                Self::SwitchingCovariance => {
                    let correlation = (0.8 + (n - 2.0) / 500.0) * if is_odd { -1.0 } else { 1.0 };
                    let own = (1.0 - correlation * correlation).sqrt() * stream.normal();
                    values.extend([noise, correlation * noise + own]);
                }
                Self::ChangingFrequency => {
                    values
                        .push((FREQUENCIES[block(row) - 1] * (row + 1) as f64).sin() + 0.8 * noise);
                }
            }
        }
        Series::from_row_major(values, self.columns())
    }
}

impl Generator for Liu {
    fn columns(&self) -> usize {
        if *self == Self::SwitchingCovariance { 2 } else { 1 }
    }

    fn generate(&self, len: usize, stream: &mut Stream) -> Result<Run> {
        if !(BLOCK + 1..=BLOCK * BLOCKS).contains(&len) {
            return Err(Error::invalid(
                "length",
                len,
                format!("from {} to {}", BLOCK + 1, BLOCK * BLOCKS),
            ));
        }
        let series = self.series(len, |row| row / BLOCK + 1, stream)?;
        Ok(Run { series, changes: (BLOCK..len).step_by(BLOCK).collect() })
    }

    fn twin(&self, len: usize, stream: &mut Stream) -> Result<Series> {
        check_length(len, self.columns(), 0)?;
        self.series(len, |_| 1, stream)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The mean of a function of the rows of a block, over many runs.
    fn mean(set: Liu, block: usize, of: impl Fn(usize, &[f64]) -> f64) -> f64 {
        let in_run = |run: u64| -> f64 {
            let series = set.generate(5000, &mut Stream::new(0, run)).unwrap().series;
            series
                .iter()
                .enumerate()
                .skip(BLOCK * block - 80)
                .take(80)
                .map(|(row, values)| of(row, values))
                .sum()
        };
        (0..50).map(in_run).sum::<f64>() / 4000.0
    }

    #[test]
    fn the_frequencies_follow_their_recurrence_while_a_double_can() {
        let mut frequency = 1.0_f64;
        for (stored, n) in FREQUENCIES[1..20].iter().zip(2..) {
            frequency *= (E + f64::from(n) / 2.0).ln();
            assert!((frequency % std::f64::consts::TAU - stored).abs() < 1e-8, "{n}");
        }
    }

    #[test]
    fn each_set_has_its_moments() {
        let level = (2..=8).sum::<i32>();
        assert!(
            (mean(Liu::JumpingMean, 8, |_, row| row[0]) - f64::from(level) / 16.0 / 0.9).abs()
                < 0.1
        );
        let [odd, even] =
            [39, 40].map(|block| mean(Liu::ScalingVariance, block, |_, row| row[0] * row[0]));
        assert!(((even / odd).sqrt() - (E + 10.0).ln()).abs() < 0.15);
        assert!((mean(Liu::SwitchingCovariance, 27, |_, row| row[0] * row[1]) + 0.85).abs() < 0.07);
        let wave = |row: usize| (FREQUENCIES[49] * (row + 1) as f64).sin();
        assert!(
            (mean(Liu::ChangingFrequency, 50, |at, row| (row[0] - wave(at)).powi(2)) - 0.64).abs()
                < 0.05
        );
    }
}
