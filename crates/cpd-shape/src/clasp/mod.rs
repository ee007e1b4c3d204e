//! clasp: Ermshaus, Schäfer and Leser's classification score profile (ClaSP).
//!
//! A split labels each window as earlier or later. It is a change if the windows' nearest neighbours predict those labels well.

mod neighbours;
mod profile;
mod subsequences;
mod suss;
#[cfg(test)]
mod tests;

use std::collections::BinaryHeap;
use std::ops::Range;

use cpd_core::{
    Capabilities, Change, ChangeKind, Context, Error, Placement, Result, Segmentation, Series,
    Setting, SettingInfo, Settings,
};
use cpd_stats::laws::two_sided_normal_tail;
use cpd_stats::parallel::Workers;
use cpd_stats::split::Candidate;
use cpd_stats::whole_series::{self, Definition, check_at_most};

use neighbours::Nearest;
use profile::{MARGIN, Votes};
use subsequences::Subsequences;

const WINDOW: Setting<usize> = Setting::count(
    "window",
    "by SuSS, from 10",
    "the rows in a subsequence; about a cycle, or less",
)
.within(3, MAX_ROWS / 10);
const ALPHA: Setting<f64> = whole_series::ALPHA
    .with_default("1e-15")
    .with_meaning(
        "the level of the test of each split; votes are dependent, so it is no false-alarm rate",
    )
    .positive_up_to(1.0);
const CHANGES: Setting<usize> =
    whole_series::CHANGES.with_meaning("the most changes; those of the highest profile are kept");

const MAX_ROWS: usize = 500_000;
/// From so many rows on, a search for neighbours is worth a thread.
const LONG: usize = 2000;

cpd_stats::segmenter_method! {
    /// clasp (classification score profile): finds where the repeating shape of one column changes, as in a heartbeat or a gait.
    ///
    /// Its time is quadratic, and it refuses more than 500,000 rows. It uses all cores.
    ///
    /// ```
    /// use cpd_shape::{Clasp, Segmenter, Series};
    ///
    /// let wave = |t: f64| if t < 600.0 { (0.3 * t).sin() } else { (0.3 * t).sin().signum() * 0.7 };
    /// let values: Vec<f64> = (0..1000).map(f64::from).map(|t| wave(t) + 0.1 * (t * t).sin()).collect();
    /// let found = Clasp::builder().build()?.segment(&Series::from_slice(&values)?)?.indices();
    /// assert!(found.len() == 1 && found[0].abs_diff(600) < 20);
    /// # Ok::<(), cpd_shape::Error>(())
    /// ```
    pub struct Clasp(ScoreProfile);
    pub struct ClaspBuilder {
        /// The rows in a subsequence. Unless set, it is chosen by SuSS (summary statistics subsequence).
        window: usize = WINDOW,
        /// The level of the test of each split: 1e-15 unless set. The votes are dependent, so it is no false-alarm rate.
        alpha: f64 = ALPHA,
        /// The most changes. Of the splits that pass the test, those of the highest profile are kept.
        changes: usize = CHANGES,
    }
}

struct ScoreProfile;

impl Definition for ScoreProfile {
    const NAME: &str = "clasp";
    const PURPOSE: &str =
        "Changes in the repeating shape of one column, by its subsequences' nearest neighbours";
    const SETTINGS: &[SettingInfo] = &[WINDOW.info(), ALPHA.info(), CHANGES.info()];

    /// The windows that straddle a change belong to neither side.
    fn capabilities(_: &Settings) -> Capabilities {
        Capabilities {
            max_columns: 1,
            finds: ChangeKind::Pattern,
            placement: Placement::Within(10),
            ..Capabilities::DEFAULT
        }
    }

    fn segment(
        settings: &Settings,
        _: u64,
        series: &Series,
        context: &Context<'_>,
    ) -> Result<Segmentation> {
        check_at_most("columns", series.columns(), 1, "for clasp; choose one")?;
        check_at_most(
            "rows",
            series.len(),
            MAX_ROWS,
            "for clasp, whose time is quadratic; average neighbouring rows first",
        )?;
        let (values, given) = (series.as_row_major(), WINDOW.given(settings)?);
        let needed = 2 * MARGIN * given.unwrap_or(suss::LEAST).min(suss::LEAST);
        if values.len() < needed {
            return Err(Error::too_few_rows_because(
                needed,
                values.len(),
                "a split needs five windows on each side",
            ));
        }
        let window = given.unwrap_or_else(|| suss::window(values));
        let most = CHANGES.given(settings)?;
        let search = Search {
            windows: Subsequences::new(values, window),
            alpha: ALPHA.get(settings)?,
            context,
        };
        let change = |(at, z): (usize, f64)| {
            let mut change = Change::at(series.row_number(at).unwrap_or_default());
            (change.columns, change.kinds, change.statistic) =
                (vec![0], vec![ChangeKind::Pattern], Some(z));
            change
        };
        let changes =
            search.run(values.len(), most.unwrap_or(usize::MAX))?.into_iter().map(change).collect();
        let mut found = Segmentation::new(changes, settings.clone().with(WINDOW.key(), window));
        if values.len() < 2 * MARGIN * window {
            found.notes.push(format!(
                "nothing was tested, as a window of {window} needs {} rows; set a shorter `window`",
                2 * MARGIN * window
            ));
        } else if let Some(most) = most.filter(|&most| found.changes.len() < most) {
            found.notes.push(format!(
                "only {} of the {most} changes pass the test; a higher `alpha` admits more",
                found.changes.len()
            ));
        }
        Ok(found)
    }
}

struct Search<'a> {
    windows: Subsequences,
    alpha: f64,
    context: &'a Context<'a>,
}

impl Search<'_> {
    /// The change points in order, each with its z.
    fn run(&self, len: usize, most: usize) -> Result<Vec<(usize, f64)>> {
        // By window: its neighbours within its stretch.
        let mut nearest = vec![Nearest::NONE; len];
        // The total is not known in advance. The first search is about half of it.
        let workers = Workers::new(self.context, (len as u64).pow(2), len >= LONG);
        workers.tick()?;
        let (mut open, mut z_by_row, mut changes) = (BinaryHeap::new(), vec![0.0; len], Vec::new());
        let mut stretches = vec![0..len; 1];
        while changes.len() < most {
            for rows in stretches.drain(..) {
                if let Some((candidate, z)) = self.test(rows, &mut nearest, &workers)? {
                    z_by_row[candidate.at] = z;
                    open.push(candidate);
                }
            }
            let Some(Candidate { at, rows, .. }) = open.pop() else { break };
            changes.push((at, z_by_row[at]));
            stretches.extend([rows.start..at, at..rows.end]);
        }
        changes.sort_by_key(|&(at, _)| at);
        Ok(changes)
    }

    /// A stretch's best split and its z, if that passes the test.
    fn test(
        &self,
        rows: Range<usize>,
        nearest: &mut [Nearest],
        workers: &Workers<'_>,
    ) -> Result<Option<(Candidate, f64)>> {
        let window = self.windows.window;
        if rows.len() < 2 * MARGIN * window {
            return Ok(None);
        }
        let starts = rows.start..rows.end + 1 - window;
        neighbours::confine(&self.windows, starts.clone(), nearest, workers)?;
        let medians = nearest[starts].iter().map(|nearest| nearest.median() - rows.start);
        let votes = Votes::new(medians, window);
        let Some((at, gain)) = votes.best() else { return Ok(None) };
        let z = votes.z(at);
        let passes = two_sided_normal_tail(z) <= self.alpha && at != rows.len() - MARGIN * window;
        Ok(passes.then(|| (Candidate { gain, at: rows.start + at, rows }, z)))
    }
}
