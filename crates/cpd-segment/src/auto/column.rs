//! One column from its values to its findings: season, spikes, curves and spread.

use cpd_core::Result;
use cpd_stats::robust::{
    noise_deviation, quantisation_variance, rounding_deviation, sampled_quantile,
};
use realfft::RealFftPlanner;

use super::finding::{self, Finding};
use super::season::{self, Grid};
use super::spikes::without_spikes;
use super::spread;
use super::trend::Trend;
use super::whitened::Track;
use crate::line::Line;

/// A smooth column is blurred by this share of its deviation.
const BLUR: f64 = 0.05;

/// The blur sets in as the mean squared move over two rows goes between these multiples of that over one.
const ROUGH: f64 = 1.2;
const SMOOTH: f64 = 1.7;

/// A pattern of steps that repeats this slowly, in rows, may be changes rather than a season.
const SLOW_PERIOD: f64 = 20.0;

/// In deviations. The search puts a smaller jump where the noise happens to make one.
const LARGE_JUMP: f64 = 2.5;

/// What all columns share.
pub(super) struct Job<'a> {
    /// In mean steps since the first row.
    pub(super) times: &'a [f64],
    /// `None` if seasons are not looked for.
    pub(super) grid: Option<&'a Grid>,
    pub(super) min_size: usize,
    /// The least gain of a change.
    pub(super) bar: f64,
    pub(super) tick: &'a dyn Fn() -> Result<()>,
}

/// The fit to one column, whose values have been taken from `centre` and divided by `unit`.
pub(super) struct Column {
    pub(super) centre: f64,
    pub(super) unit: f64,
    /// Less season and spikes.
    pub(super) values: Vec<f64>,
    pub(super) trend: Trend,
    pub(super) findings: Vec<Finding>,
    /// In steps of the grid.
    pub(super) period: Option<f64>,
}

/// The variances that the search cannot see below.
#[derive(Clone, Copy)]
struct Floors {
    grid: f64,
    rounding: f64,
}

struct Draft {
    values: Vec<f64>,
    blur: f64,
    trend: Trend,
}

impl Job<'_> {
    pub(super) fn fit(&self, raw: &[f64], planner: &mut RealFftPlanner<f64>) -> Result<Column> {
        let centre = sampled_quantile(raw, 0.5);
        let unit =
            noise_deviation(raw).max(sampled_quantile(raw, 0.95) - sampled_quantile(raw, 0.05));
        let values: Vec<f64> =
            raw.iter().map(|value| ((value - centre) / unit).clamp(-1e50, 1e50)).collect();
        let floors = Floors {
            grid: quantisation_variance(&values),
            rounding: (rounding_deviation(raw) / unit).max(1e-7).powi(2),
        };
        let even = vec![1.0; values.len()];
        let (Draft { values, blur, mut trend }, period) =
            self.draft_with_season(&values, &even, floors, planner)?;

        let track = self.track(&values, &even, blur);
        let mut spread = spread::fit(&track, &trend.shocks(&track), self.bar, self.tick)?;
        let weights = spread.weights.take();
        let track = Track { weights: weights.as_ref().unwrap_or(&even), ..track };
        if weights.is_some() {
            trend = Trend::fit(track, self.bar, self.slope(), self.tick)?;
            spread = spread::fit(&track, &trend.shocks(&track), self.bar, self.tick)?;
        }
        let mut findings = finding::of_trend(&track, &mut trend);
        findings.extend(spread.findings);
        Ok(Column { centre, unit, values, trend, findings, period })
    }

    /// The price of a slope, as in BIC.
    fn slope(&self) -> f64 {
        (self.times.len() as f64).ln()
    }

    fn track<'a>(&'a self, values: &'a [f64], weights: &'a [f64], blur: f64) -> Track<'a> {
        Track { times: self.times, values, weights, blur, min_size: self.min_size }
    }

    fn draft(
        &self,
        values: &[f64],
        even: &[f64],
        floors: Floors,
        blur: Option<f64>,
    ) -> Result<Draft> {
        let values = without_spikes(values, self.min_size, floors.grid);
        let blur =
            blur.unwrap_or_else(|| floors.grid.max(floors.rounding).max(smooth_blur(&values)));
        let trend = Trend::fit(self.track(&values, even, blur), self.bar, self.slope(), self.tick)?;
        Ok(Draft { values, blur, trend })
    }

    fn draft_with_season(
        &self,
        values: &[f64],
        even: &[f64],
        floors: Floors,
        planner: &mut RealFftPlanner<f64>,
    ) -> Result<(Draft, Option<f64>)> {
        let mut glimpse =
            |values: &[f64]| self.grid.and_then(|grid| season::glimpse(values, grid, planner));
        let period = glimpse(values);
        let mut plain = None;
        if period.is_none_or(|period| period >= SLOW_PERIOD) {
            let draft = self.draft(values, even, floors, None)?;
            if period.is_none()
                || (self.is_steps(&draft)
                    && glimpse(&less(values, draft.trend.values(self.times))).is_none())
            {
                return Ok((draft, None));
            }
            plain = Some(draft);
        }
        let mut find =
            |values: &[f64]| self.grid.and_then(|grid| season::find(values, grid, planner));
        let Some(mut waves) = find(values) else {
            return Ok((self.draft(values, even, floors, None)?, None));
        };
        let mut seasonal =
            self.draft(&less(values, waves.values.iter().copied()), even, floors, None)?;
        // Steps leak into the waves, so they are fitted again without them.
        if !seasonal.trend.gains.is_empty()
            && let Some(better) = find(&less(values, seasonal.trend.values(self.times)))
        {
            seasonal = self.draft(
                &less(values, better.values.iter().copied()),
                even,
                floors,
                Some(seasonal.blur),
            )?;
            waves = better;
        }
        if waves.period >= SLOW_PERIOD {
            let plain = match plain.filter(|plain| plain.blur == seasonal.blur) {
                Some(plain) => plain,
                None => self.draft(values, even, floors, Some(seasonal.blur))?,
            };
            if plain.lasts() && misfit(&plain) < misfit(&seasonal) {
                return Ok((plain, None));
            }
        }
        Ok((seasonal, Some(waves.period)))
    }

    /// Whether its pieces last, and meet in large jumps that the values make within a row, as no wave does.
    fn is_steps(&self, draft: &Draft) -> bool {
        let Draft { values, trend, .. } = draft;
        let (mut fitted, mut made) = (0.0, 0.0);
        for pair in trend.pieces.windows(2) {
            let row = pair[1].rows.start;
            let jump = pair[1].curve.at(self.times[row]) - pair[0].curve.at(self.times[row]);
            fitted += jump.abs();
            made += jump.signum() * (values[row] - values[row - 1]);
        }
        let large = LARGE_JUMP * trend.noise.variance.sqrt() * trend.gains.len() as f64;
        draft.lasts() && fitted > large && (made / fitted - 1.0).abs() < 0.15
    }
}

impl Draft {
    fn lasts(&self) -> bool {
        let pieces = self.trend.pieces.len();
        pieces > 1 && self.values.len() as f64 >= SLOW_PERIOD * pieces as f64
    }
}

fn less(values: &[f64], others: impl Iterator<Item = f64>) -> Vec<f64> {
    values.iter().zip(others).map(|(value, other)| value - other).collect()
}

/// The deviance, with a price for each slope, as lines can follow any wave. Levels are free: steps that fit as
/// well as a season does are the plainer account.
fn misfit(draft: &Draft) -> f64 {
    let slope = (draft.values.len() as f64).ln();
    draft.trend.noise.deviance
        + draft
            .trend
            .pieces
            .iter()
            .map(|piece| slope * f64::from(piece.curve.is_sloped))
            .sum::<f64>()
}

/// A smooth curve has no noise against which to judge a bend, and would be cut at every one. So it is blurred
/// to about what a plot shows. Independent noise makes a move over two rows no larger than one over one row;
/// a random walk makes its square twice as large.
fn smooth_blur(values: &[f64]) -> f64 {
    let over = |rows: usize| {
        let moves: Vec<f64> =
            values.iter().zip(&values[rows.min(values.len())..]).map(|(a, b)| b - a).collect();
        let usual = sampled_quantile(&moves, 0.5);
        let sizes: Vec<f64> = moves.iter().map(|own| (own - usual).abs()).collect();
        let limit = 4.0 * sampled_quantile(&sizes, 0.75);
        sizes.iter().map(|size| size.min(limit).powi(2)).sum::<f64>() / sizes.len().max(1) as f64
    };
    let (one, two) = (over(1), over(2));
    let smoothness =
        if one > 0.0 { ((two / one - ROUGH) / (SMOOTH - ROUGH)).clamp(0.0, 1.0) } else { 0.0 };
    let line = Line::through(values.iter().map(|&value| (0.0, value)));
    smoothness * BLUR.powi(2) * line.flat_error() / line.weight
}
