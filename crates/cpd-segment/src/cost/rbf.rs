//! The cost `rbf`.

use std::ops::Range;

use cpd_core::{ChangeKind, Result, Segmentation, Setting, Settings};
use cpd_numeric::dense::Vectors;
use cpd_numeric::lanes::padded;
use cpd_numeric::squared_distance;
use cpd_stats::resample::thinned;
use cpd_stats::robust::interpolated_quantile;
use cpd_stats::whole_series::check_at_most;

use super::any::{AnyCost, Description, Prepared};
use super::properties::Properties;
use crate::doubts::unlike_scales;
use crate::search::kernel::{self, Kernel};
use crate::search::{Data, NO_ROWS, Problem, Solution, Summaries, extended};

pub(crate) const GAMMA: Setting<f64> = Setting::number(
    "gamma",
    "1/median squared distance, for rbf",
    "the kernel is exp(-gamma × squared distance)",
)
.within(1e-300, 1e300);

const MAX_ROWS: usize = 200_000;
/// The median distance is taken among so many rows at most.
const SAMPLE: usize = 500;
/// A row is added to a summary against so many others at a time.
const BLOCK: usize = 256;

/// The squared error in the feature space of a Gaussian kernel, as in kernel change point detection: for any change of distribution.
///
/// Its time is quadratic in the length of a segment, and it refuses more than 200,000 rows.
#[derive(Debug, Clone, Copy, Default)]
pub struct Rbf;

impl AnyCost for Rbf {
    fn describe(&self, columns: usize, _: &Settings) -> Description {
        let properties = Properties {
            kinds: &[ChangeKind::Distribution],
            uses_time: false,
            penalty_factor: Some(1.0),
            own_settings: const { &[GAMMA.key()] },
            ..Properties::default()
        };
        Description { name: "rbf", parameters: columns, least_size: 1, properties }
    }

    fn prepare<'a>(
        &'a self,
        data: Data<'a>,
        settings: &mut Settings,
    ) -> Result<Box<dyn Prepared + 'a>> {
        let reason = "for the rbf cost, whose time is quadratic; the costs rank and gaussian take any number";
        check_at_most("rows", data.series.len(), MAX_ROWS, reason)?;
        let gamma = GAMMA.given(settings)?.unwrap_or_else(|| median_heuristic(data));
        *settings = settings.clone().with(GAMMA.key(), gamma);
        Ok(Box::new(DoubleSums {
            kernel: Kernel::new(data, gamma),
            data,
            vectors: Vectors::default(),
        }))
    }
}

/// 1 over the median of the squared distances that are not 0.
fn median_heuristic(data: Data<'_>) -> f64 {
    let len = data.series.len();
    // The rows of the sample may all be equal, although the series' are not.
    let other = (1..len).find(|&row| data.row(row) != data.row(0)).filter(|_| len > SAMPLE);
    let rows: Vec<&[f64]> = thinned(len, SAMPLE).chain(other).map(|row| data.row(row)).collect();
    let pairs =
        rows.iter().enumerate().flat_map(|(index, a)| rows[..index].iter().map(move |b| (a, b)));
    let mut squares: Vec<f64> =
        pairs.map(|(a, b)| squared_distance(a, b)).filter(|&square| square > 0.0).collect();
    match interpolated_quantile(&mut squares, 0.5) {
        0.0 => 1.0,
        median => median.recip().min(*GAMMA.range().end()),
    }
}

struct DoubleSums<'a> {
    kernel: Kernel,
    data: Data<'a>,
    vectors: Vectors,
}

#[derive(Clone)]
struct DoubleSum {
    rows: Range<usize>,
    /// Of the kernel, over all ordered pairs of them.
    sum: f64,
}

impl Summaries for DoubleSums<'_> {
    type Summary = DoubleSum;

    const IS_QUADRATIC: bool = true;

    fn empty(&self) -> DoubleSum {
        DoubleSum { rows: NO_ROWS, sum: 0.0 }
    }

    fn add(&self, summary: &mut DoubleSum, row: usize) {
        let mut kernels = [0.0; BLOCK];
        for first in summary.rows.clone().step_by(BLOCK) {
            let count = BLOCK.min(summary.rows.end - first);
            let kernels = &mut kernels[..padded(count)];
            self.kernel.back_from(first + count - 1, self.data.row(row), kernels);
            kernels[count..].fill(0.0);
            summary.sum += 2.0 * self.vectors.sum(kernels);
        }
        summary.sum += 1.0;
        summary.rows = extended(&summary.rows, row);
    }

    fn cost(&self, DoubleSum { rows, sum }: &DoubleSum) -> f64 {
        rows.len() as f64 - sum / rows.len() as f64
    }
}

impl Prepared for DoubleSums<'_> {
    fn solve(&self, problem: &Problem<'_>) -> Result<Solution> {
        problem.solve_with(self, |entry, pass| {
            kernel::pass(&self.kernel, self.data, problem.min_size, entry, pass)
        })
    }

    fn doubt(&self, _: &Segmentation) -> Option<String> {
        unlike_scales(self.data.series, "the rbf cost")
    }
}
