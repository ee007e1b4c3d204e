//! The settings that the two scorers share.

use cpd_core::{Error, Result, Setting, Settings};

/// The most numbers in one of a scorer's tables.
const MOST_NUMBERS: usize = 1 << 24;

pub(crate) const WINDOW: Setting<usize> =
    Setting::count("window", "50", "the subsequences in each window").within(2, 1024);
pub(crate) const EMBEDDING: Setting<usize> =
    Setting::count("embedding", "20", "the rows in a subsequence").within(1, 1024);
pub(crate) const RANK: Setting<usize> =
    Setting::count("rank", "3", "the dimension of the subspace; a sinusoid takes 2")
        .within(1, 1024);
pub(crate) const LAG: Setting<usize> =
    Setting::count("lag", "the window", "the samples from the earlier window to the latest")
        .within(1, 1 << 16);

/// The sizes of a scorer's matrices.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sizes {
    pub(crate) window: usize,
    pub(crate) embedding: usize,
    pub(crate) rank: usize,
    pub(crate) lag: usize,
    pub(crate) columns: usize,
}

impl Sizes {
    /// From resolved settings.
    pub(crate) fn new(settings: &Settings, columns: usize) -> Result<Self> {
        let (window, embedding) = (WINDOW.get(settings)?, EMBEDDING.get(settings)?);
        let (rank, lag) = (RANK.get(settings)?, LAG.given(settings)?.unwrap_or(window));
        let sizes = Self { window, embedding, rank, lag, columns };
        // A subspace of every dimension would hold any subsequence.
        if rank >= sizes.dimension() || rank > window {
            let allowed = format!(
                "below the {} values of a subsequence, and at most the window of {window}",
                sizes.dimension()
            );
            return Err(Error::invalid(RANK.key(), rank, allowed));
        }
        Ok(sizes)
    }

    /// The values in a subsequence.
    pub(crate) fn dimension(self) -> usize {
        self.embedding * self.columns
    }

    /// The onset of a score at this index: the middle row of the latest window's first subsequence.
    pub(crate) fn onset(self, index: u64) -> u64 {
        index + 1 - (self.window + self.embedding / 2) as u64
    }

    /// Refuses a table with these sides, if it is too large.
    pub(crate) fn check_table(self, sides: &[usize]) -> Result<()> {
        if sides.iter().fold(1_usize, |numbers, &side| numbers.saturating_mul(side)) <= MOST_NUMBERS
        {
            return Ok(());
        }
        let allowed = format!(
            "less, or there must be fewer than {} columns, or a shorter lag than {}",
            self.columns, self.lag
        );
        Err(Error::invalid(EMBEDDING.key(), self.embedding, allowed))
    }
}
