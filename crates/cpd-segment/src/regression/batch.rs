//! The batch algorithm: split the segment whose best split lowers the total cost most, until it is stable.

use std::collections::BinaryHeap;
use std::ops::Range;

use cpd_core::{Context, Result, Segmentation, Segmenter, Series, Settings};
use cpd_stats::split::{Candidate, segments};
use cpd_stats::whole_series::check_rows;

use super::fit::Fitter;
use super::stretch::Stretch;
use super::{Criterion, Form, Noise, bound};
use crate::describe::describe;
use crate::scale::{deviations, elapsed, standardised};

/// regression: Guralnik and Srivastava's batch algorithm, which fits each segment the best of several models.
#[derive(Debug, Clone)]
pub struct Regression {
    pub(super) form: Form,
    pub(super) stability: f64,
    /// As reported.
    pub(super) settings: Settings,
}

struct Search<'a> {
    form: &'a Form,
    context: &'a Context<'a>,
    times: Vec<f64>,
    values: Vec<f64>,
    floors: Vec<f64>,
    fitter: Fitter,
    functions: Vec<f64>,
    /// The rows fitted so far.
    work: u64,
}

/// Tightening the bounds costs about as much as trying this many splits.
const PATIENCE: usize = 5;

/// Each tightening reaches this many times less far to each side than the last one spanned.
const NARROWING: usize = 8;

/// A bound on the gain of a split.
#[derive(Clone, Copy)]
struct GainBound {
    at: usize,
    gain: f64,
    /// Of the places that were bounded together with it.
    span: usize,
}

/// What is known of a segment's best split: at first only a bound on its gain, with the place 0.
const UNSEARCHED: usize = 0;

impl Segmenter for Regression {
    fn segment_with(&self, series: &Series, context: &Context<'_>) -> Result<Segmentation> {
        series.check_without_gaps("regression")?;
        let form = &self.form;
        check_rows(series, form.min_size)?;
        let mut search = Search {
            form,
            context,
            times: elapsed(series),
            values: standardised(series, &deviations(series), form.has_constant),
            floors: form.floors(series),
            fitter: Fitter::default(),
            functions: Vec::new(),
            work: 0,
        };
        let moving = (0..series.columns())
            .filter(|&column| series.column(column).any(|x| x != series.as_row_major()[column]));
        let count = series.len() * moving.count().max(1);
        let mut total = search.cost(0..series.len());
        // The gain that `stability` demands of the next split.
        let least_gain = |total: f64| match form.noise {
            Noise::Homoscedastic => self.stability.max(1e-9) * total,
            Noise::Heteroscedastic => -(-self.stability.max(1e-9)).ln_1p() * count as f64,
        };
        let mut open = BinaryHeap::from([Candidate {
            gain: f64::INFINITY,
            at: UNSEARCHED,
            rows: 0..series.len(),
        }]);
        let mut places = Vec::new();
        while let Some(Candidate { gain, at, rows }) =
            open.pop().filter(|split| split.gain > least_gain(total))
        {
            if at == UNSEARCHED {
                open.extend(search.best_split(rows, least_gain(total))?);
                continue;
            }
            places.push(at);
            total -= gain;
            let sides = [rows.start..at, at..rows.end];
            open.extend(sides.map(|rows| Candidate { gain: f64::INFINITY, at: UNSEARCHED, rows }));
            // Taking off a huge gain leaves no digits of the rest.
            if form.noise == Noise::Homoscedastic && total < 1e-6 * gain {
                places.sort_unstable();
                total =
                    segments(&places, series.len()).into_iter().map(|rows| search.cost(rows)).sum();
            }
        }
        places.sort_unstable();
        let settings = self.settings.clone();
        // The models copy their rows, so the search's copy goes first.
        drop(search);
        let mut result = describe(series, &places, settings, form.modeller(series));
        result.cost = Some(total);
        Ok(result)
    }
}

impl Search<'_> {
    /// Runs `work` on some rows, with the functions counted from the row `origin`.
    fn with_stretch<T>(
        &mut self,
        rows: Range<usize>,
        origin: usize,
        from_end: bool,
        work: impl FnOnce(&mut Stretch<'_>, &mut Fitter, &[f64]) -> T,
    ) -> T {
        let columns = self.floors.len();
        let mut stretch = Stretch {
            form: self.form,
            values: &self.values[rows.start * columns..rows.end * columns],
            times: &self.times[rows],
            origin: self.times[origin],
            from_end,
            functions: &mut self.functions,
        };
        work(&mut stretch, &mut self.fitter, &self.floors)
    }

    fn cost(&mut self, rows: Range<usize>) -> f64 {
        self.work += rows.len() as u64;
        let middle = rows.start + rows.len() / 2;
        self.with_stretch(rows, middle, false, |stretch, fitter, floors| {
            fitter.cost_of(stretch, floors)
        })
    }

    /// The best split, if it gains more than `least_gain`. If none does, a bound on the gain, for when that
    /// has fallen.
    fn best_split(&mut self, rows: Range<usize>, least_gain: f64) -> Result<Option<Candidate>> {
        let (form, len) = (self.form, rows.len());
        if len < 2 * form.min_size {
            return Ok(None);
        }
        let whole = self.cost(rows.clone());
        let places = rows.start + form.min_size..rows.end - form.min_size + 1;
        let gains = self.gains(&rows, whole, places.clone(), false);
        let (mut bounds, mut rest) = (Vec::new(), f64::NEG_INFINITY);
        for bound in places.zip(gains).map(|(at, gain)| GainBound { at, gain, span: len }) {
            if bound.gain < least_gain {
                rest = rest.max(bound.gain);
            } else {
                bounds.push(bound);
            }
        }
        let mut best = Candidate { gain: least_gain, at: UNSEARCHED, rows: rows.clone() };
        for round in 0.. {
            rest = bounds
                .extract_if(.., |bound| bound.gain < best.gain)
                .fold(rest, |rest, bound| rest.max(bound.gain));
            let Some(top) =
                (0..bounds.len()).max_by(|&a, &b| bounds[a].gain.total_cmp(&bounds[b].gain))
            else {
                break;
            };
            // The total is not known in advance, so it stays one pass ahead.
            self.context.report(self.work, self.work + self.times.len() as u64)?;
            let GainBound { at, span, .. } = bounds[top];
            let near = bounds.partition_point(|bound| bound.at + span / NARROWING < at)
                ..bounds.partition_point(|bound| bound.at <= at + span / NARROWING);
            if form.criterion == Criterion::LeaveOneOut && round > 0 && near.len() > PATIENCE {
                self.tighten(&rows, whole, &mut bounds[near]);
                continue;
            }
            bounds.remove(top);
            let gain = whole - self.cost(rows.start..at) - self.cost(at..rows.end);
            (rest, best) = (rest.max(gain), best.max(Candidate { gain, at, rows: rows.clone() }));
        }
        Ok(Some(if best.at == UNSEARCHED { Candidate { gain: rest, ..best } } else { best }))
    }

    /// Upper bounds on the gains of splitting `rows`, which cost `whole`, at each of some places.
    fn gains(
        &mut self,
        rows: &Range<usize>,
        whole: f64,
        places: Range<usize>,
        is_tight: bool,
    ) -> Vec<f64> {
        let mut gains = vec![whole; places.len()];
        let (heads, tails) = (rows.start..places.end - 1, places.start..rows.end);
        for (side, origin, from_end) in [(heads, rows.start, false), (tails, rows.end - 1, true)] {
            // The longest heads or tails are the ones that meet the places.
            let len = side.len();
            let lower = |count: usize, cost: f64| {
                if len - count < places.len() {
                    gains[if from_end { len - count } else { places.len() - 1 - (len - count) }] -=
                        cost;
                }
            };
            self.with_stretch(side, origin, from_end, |stretch, fitter, floors| match is_tight {
                true => bound::tight(stretch, fitter, floors, lower),
                false => bound::loose(stretch, floors, lower),
            });
        }
        gains
    }

    /// Lowers the bounds of some places, which are in order. The closer they lie, the tighter their bounds.
    fn tighten(&mut self, rows: &Range<usize>, whole: f64, bounds: &mut [GainBound]) {
        let (first, last) = (bounds[0].at, bounds[bounds.len() - 1].at);
        let gains = self.gains(rows, whole, first..last + 1, true);
        for GainBound { at, gain, span } in bounds {
            *gain = gain.min(gains[*at - first]);
            *span = (last - first).min(*span);
        }
    }
}
