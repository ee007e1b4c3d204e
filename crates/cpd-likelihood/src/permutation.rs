//! P-values from shuffling the rows between the two windows.

use cpd_core::{Comparison, Error, Result, SettingInfo};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::rows::{Pair, Rows};

pub(crate) const SETTING: SettingInfo =
    SettingInfo::new("permutations", "999", "the most shuffles behind a p-value; not for sliding");

/// Shuffling stops once this many shuffles have matched the statistic, as in Besag and Clifford's
/// sequential test. The p-value stays valid, and has a relative error of about 1/√20.
const ENOUGH: usize = 20;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Permutations {
    most: usize,
    seed: u64,
}

impl Permutations {
    pub(crate) const DEFAULT: usize = 999;

    pub(crate) fn new(most: usize, seed: u64) -> Result<Self> {
        match most {
            1..=1_000_000 => Ok(Self { most, seed }),
            _ => Err(Error::invalid(SETTING.key, most, "from 1 to 1000000")),
        }
    }

    /// `statistic` must start from scratch each time, clusters included, or the p-value is too small.
    pub(crate) fn compare(
        self,
        mut pair: Pair,
        mut statistic: impl FnMut(Rows<'_>, Rows<'_>) -> f64,
    ) -> Comparison {
        let observed = statistic(pair.windows().0, pair.windows().1);
        // A tie that rounding has broken is still a tie.
        let bar = observed - 1e-9 * observed.abs();
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        rng.set_stream(1);
        let mut matched = 0;
        for done in 1..=self.most {
            shuffle(&mut pair, &mut rng);
            matched += usize::from(statistic(pair.windows().0, pair.windows().1) >= bar);
            if matched == ENOUGH {
                return Comparison::new(observed, Some(matched as f64 / done as f64));
            }
        }
        Comparison::new(observed, Some((matched + 1) as f64 / (self.most + 1) as f64))
    }
}

fn shuffle(pair: &mut Pair, rng: &mut ChaCha8Rng) {
    let columns = pair.columns;
    for row in 1..pair.both().len() {
        let other = rng.gen_range(0..=row as u64) as usize;
        (0..columns)
            .for_each(|column| pair.values.swap(row * columns + column, other * columns + column));
    }
}
