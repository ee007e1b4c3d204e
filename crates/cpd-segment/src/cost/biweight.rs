//! The cost `biweight`: the least over θ of f(θ) = Σ min((x − θ)², `clip`²).
//!
//! f is not convex. Its minimum is the least, over the runs of the sorted values, of a run's squared error plus `clip`² for each
//! value left out. A short segment is sorted. For a long one, branch and bound finds θ from a wavelet matrix.

use std::cell::OnceCell;
use std::ops::Range;

use cpd_core::{ChangeKind, Result, Setting, Settings};
use cpd_stats::columns::ascending_order;
use cpd_stats::whole_series::check_at_most;

use super::any::{AnyCost, Description, Prepared};
use super::properties::{Fit, Properties, Scaling};
use super::wavelet::{Moments, Wavelet};
use crate::search::functional::clipped;
use crate::search::{Data, NO_ROWS, Problem, Search, Solution, Summaries, extended};

pub(crate) const CLIP: Setting<f64> = Setting::number(
    "clip",
    "3 for biweight",
    "the distance, in units of `deviation`, beyond which an outlier costs no more",
)
.within(1e-100, 1e100);
const DEFAULT_CLIP: f64 = 3.0;

/// So few rows are sorted.
const FEW: usize = 64;
/// The wavelet matrices take about 180 bytes for each value.
const MAX_VALUES: usize = 4_000_000;

/// Fearnhead and Rigaill's biweight loss, which is the squared error up to a bound: for changes of level among outliers of any size.
#[derive(Debug, Clone, Copy, Default)]
pub struct Biweight;

impl AnyCost for Biweight {
    fn describe(&self, columns: usize, _: &Settings) -> Description {
        let properties = Properties {
            kinds: &[ChangeKind::Level],
            scaling: Scaling::Standardised,
            uses_time: false,
            fit: Fit::Median,
            own_settings: const { &[CLIP.key()] },
            ..Properties::default()
        };
        Description { name: "biweight", parameters: columns, least_size: 1, properties }
    }

    fn prepare<'a>(
        &'a self,
        data: Data<'a>,
        settings: &mut Settings,
    ) -> Result<Box<dyn Prepared + 'a>> {
        let clip = CLIP.given(settings)?.unwrap_or(DEFAULT_CLIP);
        *settings = settings.clone().with(CLIP.key(), clip);
        let columns = (0..data.columns).map(|column| without_voids(&data.column(column), clip));
        Ok(Box::new(Columns { columns: columns.collect(), clip, wavelets: OnceCell::new() }))
    }
}

/// The values about their median, with each wide gap between neighbours in size made narrower. No θ is within `clip` of both
/// sides of such a gap, so the costs stay as they are, and no outlier is so large that it swamps a sum.
fn without_voids(values: &[f64], clip: f64) -> Vec<f64> {
    let (order, widest) = (ascending_order(values), 4.0 * clip);
    let (mut moved, mut base) = (vec![0.0; values.len()], 0.0);
    for cluster in order.chunk_by(|&a, &b| values[b] - values[a] <= widest) {
        cluster.iter().for_each(|&row| moved[row] = base + (values[row] - values[cluster[0]]));
        base = moved[cluster[cluster.len() - 1]] + widest;
    }
    let median = moved[order[order.len() / 2]];
    moved.into_iter().map(|value| value - median).collect()
}

struct Columns {
    columns: Vec<Vec<f64>>,
    clip: f64,
    wavelets: OnceCell<Vec<Wavelet>>,
}

impl Prepared for Columns {
    fn solve(&self, problem: &Problem<'_>) -> Result<Solution> {
        let is_exact = problem.search == Search::Exact;
        if is_exact && self.columns.len() == 1 && problem.min_size <= clipped::MAX_MIN_SIZE {
            return problem.solve_with(&Ranges { of: self, wavelets: &[] }, |entry, pass| {
                clipped::pass(&self.columns[0], self.clip, problem.min_size, entry, pass)
            });
        }
        let reason = "for the biweight cost in this search; pelt on one column takes any number";
        check_at_most("rows", problem.len, MAX_VALUES / self.columns.len(), reason)?;
        let build = || self.columns.iter().map(|values| Wavelet::new(values, true)).collect();
        problem.solve(&Ranges { of: self, wavelets: self.wavelets.get_or_init(build) })
    }
}

/// With no wavelet matrices, every segment is sorted.
struct Ranges<'a> {
    of: &'a Columns,
    wavelets: &'a [Wavelet],
}

impl Summaries for Ranges<'_> {
    type Summary = Range<usize>;

    fn empty(&self) -> Range<usize> {
        NO_ROWS
    }

    fn add(&self, rows: &mut Range<usize>, row: usize) {
        *rows = extended(rows, row);
    }

    fn cost(&self, rows: &Range<usize>) -> f64 {
        let clip = self.of.clip;
        let of_column = |(column, values): (usize, &Vec<f64>)| match self.wavelets.get(column) {
            Some(wavelet) if rows.len() > FEW => Bounding { wavelet, rows, clip }.least(),
            _ => least_over_runs(&values[rows.clone()], clip),
        };
        self.of.columns.iter().enumerate().map(of_column).sum()
    }
}

/// The squared error of some values about their mean, plus `clip`² for each other one of `len`.
fn run_cost(run: Moments, len: usize, clip: f64) -> f64 {
    let error = (run.squares - run.sum * run.sum / run.count.max(1) as f64).max(0.0);
    error + (len - run.count) as f64 * clip * clip
}

/// Tries each run that a window of the width 2·`clip` holds as it slides.
fn least_over_runs(values: &[f64], clip: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let (len, centre) = (sorted.len(), sorted[sorted.len() / 2]);
    let (mut run, mut end, mut least) = (Moments::default(), 0, f64::INFINITY);
    while end < len || run.count > 1 {
        let first = end - run.count;
        let grows = end < len && sorted[end] - sorted[first] <= 2.0 * clip;
        let (value, sign) =
            if grows { (sorted[end] - centre, 1.0) } else { (sorted[first] - centre, -1.0) };
        end += usize::from(grows);
        run.count = end - first - usize::from(!grows);
        run.sum += sign * value;
        run.squares += sign * value * value;
        least = least.min(run_cost(run, len, clip));
    }
    least
}

struct Bounding<'a> {
    wavelet: &'a Wavelet,
    rows: &'a Range<usize>,
    clip: f64,
}

/// What is known at one θ.
#[derive(Clone, Copy)]
struct Probe {
    theta: f64,
    /// The values below θ − `clip`, and below θ + `clip`.
    counts: [usize; 2],
    /// The mean of those between, and their cost as a run.
    mean: f64,
    run_cost: f64,
}

impl Probe {
    /// f(θ).
    fn loss(&self) -> f64 {
        self.run_cost + (self.counts[1] - self.counts[0]) as f64 * (self.theta - self.mean).powi(2)
    }
}

impl Bounding<'_> {
    fn probe(&self, theta: f64) -> Probe {
        let [low, high] =
            [-self.clip, self.clip].map(|side| self.wavelet.below(self.rows.clone(), theta + side));
        let run = high - low;
        let mean = if run.count > 0 { run.sum / run.count as f64 } else { theta };
        let run_cost = run_cost(run, self.rows.len(), self.clip);
        Probe { theta, counts: [low.count, high.count], mean, run_cost }
    }

    fn least(&self) -> f64 {
        let len = self.rows.len();
        let [lowest, median, highest] = [0, len / 2, len - 1].map(|below| {
            self.probe(self.wavelet.sorted[self.wavelet.select(self.rows.clone(), below) as usize])
        });
        let centre = self.probe(median.mean);
        let mut least = [lowest, median, centre, highest]
            .iter()
            .fold(f64::INFINITY, |least, probe| least.min(probe.run_cost));
        let mut open = vec![[lowest, centre], [centre, highest]];
        while let Some([from, to]) = open.pop() {
            if let Some(theta) = self.worth_probing(from, to, least) {
                let probe = self.probe(theta);
                least = least.min(probe.run_cost);
                open.extend([[from, probe], [probe, to]]);
            }
        }
        least
    }

    /// A θ between two probes, unless f cannot fall below `least` there. If k values are within `clip` of some such θ, then
    /// f − kθ² is concave there, and lies above its chord.
    fn worth_probing(&self, from: Probe, to: Probe, least: f64) -> Option<f64> {
        let (near, width) = (to.counts[1].saturating_sub(from.counts[0]), to.theta - from.theta);
        let (rise, sag) = (to.loss() - from.loss(), near as f64 * width * width);
        if from.counts == to.counts || sag <= rise.abs() {
            return None;
        }
        let share = (sag - rise) / (2.0 * sag);
        let of_the_others = (self.rows.len() - near) as f64 * self.clip * self.clip;
        let bound = (from.loss() - sag * share * share).max(of_the_others);
        let theta = from.theta + width * share.clamp(0.01, 0.99);
        (bound < least * (1.0 - 1e-12) && from.theta < theta && theta < to.theta).then_some(theta)
    }
}
