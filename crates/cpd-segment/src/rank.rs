//! rank: Lung-Yut-Fong, Lévy-Leduc and Cappé's test for a change of level in several columns, by their ranks.
//!
//! With S(h) the sum of the first h of m whitened ranks, two windows are compared by T(h) = m‖S(h)‖²/(h(m − h)). A whole stretch
//! is tested by max‖S(h)‖²/m, and split where T is largest.

use cpd_core::{
    Capabilities, ChangeKind, Comparison, Context, Result, Segmentation, Segmenter, Series,
    Setting, SettingInfo, Settings, WindowTest,
};
use cpd_stats::columns::whitened_ranks;
use cpd_stats::laws::bridge_p_value;
use cpd_stats::rows::{Rows, check_windows};
use cpd_stats::split::{Split, first_highest};
use cpd_stats::whole_series::{
    self, ALPHA, CHANGES, Definition, check_at_most, resolve_test_or_changes, split_recursively,
};
use statrs::function::gamma::gamma_ur;

use crate::cost::{Fit, MAX_RANKED_COLUMNS};
use crate::describe::describe_splits;
use crate::{Pelt, Rank};

const MIN_SIZE: Setting<usize> = whole_series::MIN_SIZE.with_default("10");

cpd_stats::segmenter_method! {
    /// rank: a test for changes of level that assumes nothing of the noise but independent rows. It also compares two windows, as
    /// a Wilcoxon–Mann–Whitney test of several columns.
    ///
    /// ```
    /// use cpd_segment::cpd_core::WindowTest;
    /// use cpd_segment::{RankTest, Segmenter, Series};
    ///
    /// let values: Vec<f64> = (0..100).map(|t| f64::from(t * t).tan() + if t < 60 { 0.0 } else { 50.0 }).collect();
    /// let (series, test) = (Series::from_slice(&values)?, RankTest::builder().build()?);
    /// assert_eq!(test.segment(&series)?.indices(), [60]);
    /// assert!(test.compare(&series.slice(0..60), &series.slice(60..100))?.p_value < Some(1e-9));
    /// # Ok::<(), cpd_segment::Error>(())
    /// ```
    pub struct RankTest(ByRanks);
    pub struct RankTestBuilder {
        /// The significance level of each test: 0.05 unless set.
        alpha: f64 = ALPHA,
        /// The fewest rows in a segment: 10 unless set.
        min_size: usize = MIN_SIZE,
        /// The number of changes, which are then found exactly, by [`Pelt`] with the cost [`Rank`].
        changes: usize = CHANGES,
    }
    window_test = |given| {
        given.forbid(&[ALPHA.key(), MIN_SIZE.key(), CHANGES.key()], "when two windows are compared")?;
        Ok(Box::new(RankTest::builder().build()?))
    };
}

struct ByRanks;

impl Definition for ByRanks {
    const NAME: &str = "rank";
    const PURPOSE: &str = "Changes of level in noise of any distribution, by a rank test";
    const SETTINGS: &[SettingInfo] = &[ALPHA.info(), MIN_SIZE.info(), CHANGES.info()];

    fn resolve(given: &Settings) -> Result<Settings> {
        resolve_test_or_changes(given, Self::SETTINGS, &[ALPHA.key()])
    }

    fn capabilities(_: &Settings) -> Capabilities {
        Capabilities::DEFAULT
    }

    fn segment(
        settings: &Settings,
        _: u64,
        series: &Series,
        context: &Context<'_>,
    ) -> Result<Segmentation> {
        check_at_most("columns", series.columns(), MAX_RANKED_COLUMNS, "for rank")?;
        if let Some(changes) = CHANGES.given(settings)? {
            let pelt =
                Pelt::builder().cost(Rank).changes(changes).min_size(MIN_SIZE.get(settings)?);
            let mut found = pelt.build()?.segment_with(series, context)?;
            found.settings = settings.clone();
            return Ok(found);
        }
        let splits = split_recursively(settings, series, context, |rows, min_size| {
            Ok(Bridge::new(rows).best_split(min_size))
        })?;
        let splits =
            placed_again(splits, series.into(), MIN_SIZE.get(settings)?, ALPHA.get(settings)?);
        Ok(describe_splits(series, &splits, settings.clone(), Fit::Median, ChangeKind::Level))
    }
}

/// A split of a stretch with several changes may miss one by a few rows, and so each is placed again between its neighbours. It keeps
/// the figures of the test that found it. A miss may also have pinned the next split at `min_size` from it. Such a pair first gives
/// way to one, if that leaves no change on either side.
fn placed_again(splits: Vec<Split>, rows: Rows<'_>, min_size: usize, alpha: f64) -> Vec<Split> {
    let test = |start: usize, end: usize| {
        let split = Bridge::new(rows.slice(start..end)).best_split(min_size)?;
        (split.p_value <= alpha).then_some(Split { at: start + split.at, ..split })
    };
    let mut kept: Vec<Split> = Vec::new();
    for (index, &split) in splits.iter().enumerate() {
        let start = kept.iter().nth_back(1).map_or(0, |earlier| earlier.at);
        let end = splits.get(index + 1).map_or(rows.len(), |next| next.at);
        let is_pinned = kept.last().is_some_and(|last| last.at + min_size == split.at);
        let single = is_pinned.then(|| test(start, end)).flatten();
        match single
            .filter(|single| test(start, single.at).or_else(|| test(single.at, end)).is_none())
        {
            Some(single) => drop(kept.splice(kept.len() - 1.., [single])),
            None => kept.push(split),
        }
    }
    for index in (0..kept.len()).filter(|_| splits.len() > 1) {
        let start = index.checked_sub(1).map_or(0, |earlier| kept[earlier].at);
        let end = kept.get(index + 1).map_or(rows.len(), |next| next.at);
        kept[index].at = test(start, end).map_or(kept[index].at, |split| split.at);
    }
    kept
}

/// The partial sums of a stretch's whitened ranks.
pub(crate) struct Bridge {
    /// ‖S(h)‖²/m, for each h from 0 to m.
    pub(crate) squares: Vec<f64>,
    pub(crate) degrees: usize,
}

impl Bridge {
    pub(crate) fn new(rows: Rows<'_>) -> Self {
        let (ranks, mut squares) = (whitened_ranks(rows), vec![0.0; rows.len() + 1]);
        for column in &ranks {
            let mut sum = 0.0;
            for (square, rank) in squares[1..].iter_mut().zip(column) {
                sum += rank;
                *square += sum * sum / column.len() as f64;
            }
        }
        Self { squares, degrees: ranks.len() }
    }

    /// T(h).
    pub(crate) fn two_windows(&self, at: usize) -> f64 {
        let (len, at_share) = (self.squares.len() - 1, at as f64 / (self.squares.len() - 1) as f64);
        self.squares[at] * len as f64 / (at_share * (len - at) as f64)
    }

    pub(crate) fn best_split(&self, min_size: usize) -> Option<Split> {
        let len = self.squares.len() - 1;
        let places = min_size..=len.checked_sub(min_size).filter(|&last| last >= min_size)?;
        let (_, statistic) = first_highest(self.squares[places.clone()].iter().copied())?;
        let (step, _) = first_highest(places.map(|at| self.two_windows(at)))?;
        (self.degrees > 0).then(|| Split {
            at: min_size + step,
            statistic,
            p_value: bridge_p_value(statistic, self.degrees, len),
        })
    }
}

impl WindowTest for RankTest {
    /// The p-value is that of a chi-square, which is a fair guide from about ten rows in each window.
    fn compare(&self, before: &Series, after: &Series) -> Result<Comparison> {
        check_windows(before, after, [1, 1])?;
        [before, after].iter().try_for_each(|window| window.check_without_gaps(ByRanks::NAME))?;
        check_at_most("columns", before.columns(), MAX_RANKED_COLUMNS, "for rank")?;
        let pooled = [before.as_row_major(), after.as_row_major()].concat();
        let bridge = Bridge::new(Rows { values: &pooled, columns: before.columns() });
        let statistic = bridge.two_windows(before.len());
        let p_value = if statistic > 0.0 {
            gamma_ur(bridge.degrees as f64 / 2.0, statistic / 2.0)
        } else {
            1.0
        };
        Ok(Comparison::new(statistic, Some(p_value.clamp(f64::MIN_POSITIVE, 1.0))))
    }

    fn evidence(&self, before: &Series, after: &Series) -> Result<f64> {
        Ok(self.compare(before, after)?.statistic)
    }
}
