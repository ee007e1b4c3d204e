//! page-hinkley: with g the gap of z from the mean of all z so far, U ← fade·U ± g − allowance for each sign. The score is the
//! larger rise of U above its minimum.

use std::hint::select_unpredictable as select;

use cpd_core::{Result, Score, Setting, SettingInfo, Settings, State};
use cpd_stats::running::{DEVIATION_BEFORE, MEAN_BEFORE, Summary};

use super::{DIRECTIONS, SIGNS, directed};

const ALLOWANCE: Setting<f64> = Setting::number(
    "allowance",
    "0.5",
    "the gap from the mean that is tolerated, in standard deviations",
)
.within(0.0, 1e6);
const FADE: Setting<f64> =
    Setting::number("fade", "1", "the share of each sum that is kept at every sample")
        .within(0.0, 1.0);
const MIN_SIZE: Setting<usize> =
    Setting::count("min_size", "30", "the samples needed for a score").within(1, 1_000_000);

cpd_stats::running_method! {
    /// page-hinkley: a two-sided CUSUM of each sample's gap from the running mean.
    ///
    /// ```
    /// use cpd_chart::{PageHinkley, Scorer, Series};
    ///
    /// let series = Series::from_slice(&[vec![0.0; 50], vec![2.0; 10]].concat())?;
    /// let last = PageHinkley::builder().build(1)?.update_all(&series)?[59].unwrap();
    /// assert!(last.value > 12.0 && last.onset == 50);
    /// # Ok::<(), cpd_chart::Error>(())
    /// ```
    pub struct PageHinkley(Sums);
    pub struct PageHinkleyBuilder {
        /// The gap from the mean that is tolerated, in standard deviations: 0.5 unless set. It is river's `delta`.
        allowance: f64 = ALLOWANCE,
        /// The share of each sum that is kept at every sample: 1 unless set. It is river's `alpha`.
        fade: f64 = FADE,
        /// The samples needed for a score: 30 unless set.
        min_size: usize = MIN_SIZE,
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Column {
    total: f64,
    sums: [f64; 2],
    minima: [f64; 2],
    /// The index after each minimum.
    onsets: [u64; 2],
}

impl Column {
    #[inline]
    fn rise(&self, side: usize) -> f64 {
        self.sums[side] - self.minima[side]
    }
}

#[derive(Debug, Clone)]
struct Sums {
    allowance: f64,
    fade: f64,
    min_size: u64,
    columns: Vec<Column>,
}

impl Summary for Sums {
    const NAME: &str = "page-hinkley";
    const PURPOSE: &str = "A shift of the mean away from its running average";
    const SETTINGS: &[SettingInfo] = &[
        ALLOWANCE.info(),
        FADE.info(),
        MIN_SIZE.info(),
        DEVIATION_BEFORE.info(),
        MEAN_BEFORE.info(),
    ];

    fn new(settings: &Settings, columns: usize) -> Result<Self> {
        Ok(Self {
            allowance: ALLOWANCE.get(settings)?,
            fade: FADE.get(settings)?,
            min_size: MIN_SIZE.get(settings)? as u64,
            columns: vec![Column::default(); columns],
        })
    }

    #[inline]
    fn step(&mut self, sample: &[f64], index: u64) -> Option<Score> {
        let count = index + 1;
        let (mut highest, mut onset, mut highest_side) = (0.0, index, 0);
        for (column, z) in self.columns.iter_mut().zip(sample) {
            column.total += z;
            let gap = z - column.total / count.cast_signed() as f64;
            for (side, sign) in SIGNS.into_iter().enumerate() {
                let sum = self.fade * column.sums[side] + (sign * gap - self.allowance);
                // In noise these go either way, so that branches would be mispredicted.
                let is_lowest = sum < column.minima[side];
                column.sums[side] = sum;
                column.minima[side] = select(is_lowest, sum, column.minima[side]);
                column.onsets[side] = select(is_lowest, count, column.onsets[side]);
                let is_highest = column.rise(side) > highest;
                highest = select(is_highest, column.rise(side), highest);
                onset = select(is_highest, column.onsets[side], onset);
                highest_side = select(is_highest, side, highest_side);
            }
        }
        let direction = (highest > 0.0).then_some(DIRECTIONS[highest_side]);
        (count >= self.min_size).then(|| directed(highest, onset, direction))
    }

    fn clear(&mut self) {
        self.columns.fill(Column { minima: [f64::MAX; 2], ..Column::default() });
    }

    fn save(&self, state: State) -> State {
        let columns = || self.columns.iter();
        let onsets = columns().flat_map(|column| column.onsets.map(|onset| onset as f64));
        state
            .with("totals", columns().map(|column| column.total).collect())
            .with("sums", columns().flat_map(|column| column.sums).collect())
            .with("minima", columns().flat_map(|column| column.minima).collect())
            .with("onsets", onsets.collect())
    }

    fn restore(&mut self, state: &State) -> Result<()> {
        let len = self.columns.len();
        let totals = state.numbers("totals", len)?;
        let sums = state.numbers("sums", 2 * len)?.as_chunks().0;
        let minima = state.numbers("minima", 2 * len)?.as_chunks().0;
        let onsets = state.counts("onsets", 2 * len, state.seen())?;
        for (at, column) in self.columns.iter_mut().enumerate() {
            let onsets = onsets.as_chunks().0[at];
            *column = Column { total: totals[at], sums: sums[at], minima: minima[at], onsets };
        }
        Ok(())
    }

    fn column_scores(&self) -> Option<Vec<f64>> {
        Some(
            self.columns.iter().map(|column| column.rise(0).max(column.rise(1)).max(0.0)).collect(),
        )
    }
}
