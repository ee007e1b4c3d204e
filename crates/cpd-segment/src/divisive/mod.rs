//! e-divisive: Matteson and James's hierarchical search by the energy distance.
//!
//! With d(i, j) = ‖xᵢ − xⱼ‖^`exponent`, a left part [0, h) and a right part [h, e) of a segment have
//!
//! ```text
//! Q = h(e − h)/e · (2·mean d across − mean d within the left − mean d within the right)
//! ```
//!
//! The candidate is the h of the largest Q over all segments. It is a change if few shuffles within the segments reach that Q.

mod pairs;
mod search;
mod sorted;
#[cfg(test)]
mod tests;

use cpd_core::{
    Capabilities, ChangeKind, Choice, Context, Error, Result, Segmentation, Series, Setting,
    SettingInfo, Settings, Value,
};
use cpd_stats::whole_series::{
    self, CHANGES, Definition, check_at_most, check_changes, check_reached, check_rows,
    resolve_test_or_changes,
};

use crate::cost::Fit;
use crate::describe::describe_splits;
use crate::doubts::unlike_scales;
use search::{Form, Search, Test};

/// The most shuffles can reach no lower one.
const ALPHA: Setting<f64> = whole_series::ALPHA.within(1e-6, 0.5);
const MIN_SIZE: Setting<usize> = whole_series::MIN_SIZE.with_default("30");
const EXPONENT: Setting<f64> =
    Setting::number("exponent", "1", "the power of the distances; 2 sees only changes of mean")
        .within(0.01, 2.0);
const PERMUTATIONS: Setting<usize> =
    Setting::count("permutations", "199", "the shuffles behind each p-value").within(1, 1_000_000);
const ENDS: Setting<Ends> = Setting::choice(
    "ends",
    "grid",
    "where the right part may end: \"all\" is the paper's, \"grid\" is quicker, and \"last\" is the segment's end",
);

/// Where the time is quadratic: the most rows with a test, and with a number of changes.
const MAX_TESTED_ROWS: usize = 20_000;
const MAX_ROWS: usize = 200_000;

/// Where the right part of a split may end, in a segment of m rows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ends {
    /// At any row, as in the paper. The time is quadratic.
    All,
    /// At ⌈m·2^(−j/2)⌉ for j = 0, 1, 2 and so on.
    Grid,
    /// Only at m. This may miss a regime between two like ones.
    Last,
}

impl Choice for Ends {
    const NAMED: &[(&str, Self)] =
        &[("all", Self::All), ("grid", Self::Grid), ("last", Self::Last)];
}

impl From<Ends> for Value {
    fn from(ends: Ends) -> Self {
        ends.spelling().into()
    }
}

impl Ends {
    /// Those that leave room for two parts, from the last to the first.
    fn of(self, len: usize, min_size: usize) -> Vec<usize> {
        let end = |step: usize| match self {
            Self::All => len.saturating_sub(step),
            Self::Grid => (len as f64 * (-(step as f64) / 2.0).exp2() - 1e-9).ceil() as usize,
            Self::Last => len * usize::from(step == 0),
        };
        let mut ends: Vec<usize> = (0..).map(end).take_while(|&end| end >= 2 * min_size).collect();
        ends.dedup();
        ends
    }
}

cpd_stats::segmenter_method! {
    /// e-divisive: finds any change of distribution, by the energy distance and a permutation test. Rows must be independent, and
    /// columns on like scales.
    ///
    /// One column at the default settings takes n·log n time. Otherwise the time is quadratic, and it refuses more than 20,000 rows,
    /// or 200,000 with a number of changes.
    ///
    /// ```
    /// use cpd_segment::{EDivisive, Segmenter, Series};
    ///
    /// let values: Vec<f64> = (0..200).map(|t| f64::from(t * t).sin() + if t < 120 { 0.0 } else { 3.0 }).collect();
    /// let found = EDivisive::builder().build()?.segment(&Series::from_slice(&values)?)?;
    /// assert_eq!((found.indices(), found.changes[0].p_value), (vec![120], Some(0.005)));
    /// # Ok::<(), cpd_segment::Error>(())
    /// ```
    pub struct EDivisive(Divisive);
    pub struct EDivisiveBuilder {
        /// The significance level of each test: 0.05 unless set.
        alpha: f64 = ALPHA,
        /// The shuffles behind each p-value: 199 unless set, so that the least p-value is 0.005.
        permutations: usize = PERMUTATIONS,
        /// The number of changes, in place of a test.
        changes: usize = CHANGES,
        /// The fewest rows in a segment: 30 unless set.
        min_size: usize = MIN_SIZE,
        /// The power of the distances, up to 2: 1 unless set.
        exponent: f64 = EXPONENT,
        /// Where the right part of a split may end: [`Ends::Grid`] unless set.
        ends: Ends = ENDS,
    }
    seed = "The seed of the shuffles: 0 unless set.";
}

struct Divisive;

impl Definition for Divisive {
    const NAME: &str = "e-divisive";
    const PURPOSE: &str =
        "Any change of distribution, by the energy distance and a permutation test";
    const SETTINGS: &[SettingInfo] = &[
        ALPHA.info(),
        PERMUTATIONS.info(),
        CHANGES.info(),
        MIN_SIZE.info(),
        EXPONENT.info(),
        ENDS.info(),
    ];

    fn resolve(given: &Settings) -> Result<Settings> {
        let settings =
            resolve_test_or_changes(given, Self::SETTINGS, &[ALPHA.key(), PERMUTATIONS.key()])?;
        let (alpha, permutations) = (ALPHA.get(&settings)?, PERMUTATIONS.get(&settings)?);
        if 1.0 / (permutations + 1) as f64 > alpha {
            let allowed = format!(
                "at least {}, or no p-value can reach the `alpha` of {alpha}",
                (1.0 / alpha).ceil() - 1.0
            );
            return Err(Error::invalid(PERMUTATIONS.key(), permutations, allowed));
        }
        Ok(settings)
    }

    fn capabilities(given: &Settings) -> Capabilities {
        Capabilities { is_seeded: !CHANGES.is_set(given), ..Capabilities::DEFAULT }
    }

    fn segment(
        settings: &Settings,
        seed: u64,
        series: &Series,
        context: &Context<'_>,
    ) -> Result<Segmentation> {
        let form = Form {
            min_size: MIN_SIZE.get(settings)?,
            exponent: EXPONENT.get(settings)?,
            ends: ENDS.get(settings)?,
        };
        let changes = CHANGES.given(settings)?;
        check_rows(series, form.min_size)?;
        if form.is_quadratic(series.columns()) {
            let reason = "for e-divisive, whose time is quadratic except on one column with `exponent` 1 and `ends` other than \"all\"";
            check_at_most(
                "rows",
                series.len(),
                changes.map_or(MAX_TESTED_ROWS, |_| MAX_ROWS),
                reason,
            )?;
        }
        let search = Search::new(form, series.into(), context)?;
        let splits = match changes {
            Some(changes) => {
                check_changes(series, changes, form.min_size)?;
                let splits = search.take(changes)?;
                check_reached(changes, splits.len()).map(|()| splits)?
            }
            None => search.test(Test {
                alpha: ALPHA.get(settings)?,
                permutations: PERMUTATIONS.get(settings)?,
                seed,
            })?,
        };
        let mut found =
            describe_splits(series, &splits, settings.clone(), Fit::Mean, ChangeKind::Distribution);
        if changes.is_some() {
            found.changes.iter_mut().for_each(|change| change.p_value = None);
        }
        found.notes.extend(unlike_scales(series, Self::NAME));
        Ok(found)
    }
}
