//! The levels and lines of one track.
//!
//! Changes look like dependence, and dependence like changes, so neither is estimated first. Each candidate of a
//! path gets its own best noise model, and the lowest deviance plus prices wins. Each of its changes must then be
//! significant against the same segmentation without it, with the noise fitted again.

use std::ops::Range;

use cpd_core::Result;
use cpd_stats::robust::noise_deviation;

use super::noise::{Arma, Sums};
use super::path::Path;
use super::rival;
use super::tails::Tails;
use super::whitened::{Curve, Track, Whitened};

/// A path starts at this share of the price that the noise calls for.
const FIRST_PRICE: f64 = 0.6;
/// Each price of a path is at least this many times the last.
const PRICE_STEP: f64 = 1.3;
/// A fit with less memory than this is no different from least squares.
const LITTLE_MEMORY: f64 = 0.15;
const MAX_MEMORY: f64 = 0.98;
const MANY_CHANGES: f64 = 8.0;
const MAX_PATHS: usize = 3;

#[derive(Debug, Clone)]
pub(super) struct Piece {
    pub(super) rows: Range<usize>,
    pub(super) curve: Curve,
}

#[derive(Debug, Clone)]
pub(super) struct Trend {
    pub(super) pieces: Vec<Piece>,
    /// What each change gains in deviance.
    pub(super) gains: Vec<f64>,
    pub(super) noise: Arma,
    /// The AR(1) coefficient with which the pieces were fitted.
    pub(super) memory: f64,
}

struct Candidate {
    edges: Vec<usize>,
    sums: Sums,
    score: f64,
}

struct Job<'a> {
    track: Track<'a>,
    /// The prices of a change and of a slope, in deviance.
    change: f64,
    slope: f64,
    tick: &'a dyn Fn() -> Result<()>,
}

impl Trend {
    /// `bar` is the least gain of a change. `tick` is called now and then, and can cancel.
    pub(super) fn fit(
        track: Track<'_>,
        bar: f64,
        slope: f64,
        tick: &dyn Fn() -> Result<()>,
    ) -> Result<Self> {
        let job = Job { track, change: bar, slope, tick };
        let (mut whitened, mut memory) = (Whitened::new(track, 0.0), 0.0);
        let mut best = job.best_of_path(&whitened)?;
        for _ in 1..MAX_PATHS {
            let next = best.sums.memory(&track).min(MAX_MEMORY);
            if ((1.0 - next) / (1.0 - memory)).ln().abs() < LITTLE_MEMORY {
                break;
            }
            memory = next;
            let again = Whitened::new(track, memory);
            let other = job.best_of_path(&again)?;
            if other.score < best.score {
                (best, whitened) = (other, again);
            }
        }
        let trend = job.confirm(&whitened, best)?;
        if trend.gains.is_empty() {
            return Ok(trend);
        }
        // The noise starts afresh at each change, so the segmentation has not paid for the size of its jumps.
        let each = bar + (1.0 - trend.noise.phi.powi(2)).recip().ln();
        let slopes = trend.pieces.iter().filter(|piece| piece.curve.is_sloped).count();
        let prices = each * trend.gains.len() as f64 + slope * slopes as f64
            - discount(trend.gains.len() as f64);
        if !rival::wins(&track, || trend.shocks(&track), prices, bar) {
            return Ok(trend);
        }
        job.confirm(&whitened, job.unbroken(&whitened))
    }

    pub(super) fn shocks(&self, track: &Track<'_>) -> Vec<f64> {
        let mut shocks = Vec::with_capacity(track.len());
        self.pieces.iter().for_each(|piece| {
            shocks.extend(self.noise.shocks(track, &piece.curve, piece.rows.clone()))
        });
        shocks
    }

    /// The curves' value at each row.
    pub(super) fn values<'a>(&'a self, times: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        self.pieces
            .iter()
            .flat_map(|piece| times[piece.rows.clone()].iter().map(|&time| piece.curve.at(time)))
    }
}

impl Job<'_> {
    /// The prices grow as the parameters near the rows, as in the corrected AIC.
    fn score(&self, sums: &Sums) -> f64 {
        let len = self.track.len() as f64;
        let crowding = len / (len - sums.changes() - sums.slopes - 2.0).max(0.5);
        sums.fit(&self.track).deviance
            + crowding * (self.change * sums.changes() + self.slope * sums.slopes)
    }

    fn candidate(&self, whitened: &Whitened<'_>, edges: &[usize], slope_price: f64) -> Candidate {
        let each = edges.windows(2).map(|pair| {
            whitened.sums(
                &Curve::best(whitened.stretch(pair[0]..pair[1]), slope_price),
                pair[0]..pair[1],
            )
        });
        let sums = each.fold(Sums::default(), |all, own| all.plus(1.0, &own));
        Candidate {
            edges: edges.to_vec(),
            score: self.score(&sums) - discount(sums.changes()),
            sums,
        }
    }

    fn unbroken(&self, whitened: &Whitened<'_>) -> Candidate {
        let [flat, sloped] = [f64::INFINITY, -1.0]
            .map(|price| self.candidate(whitened, &[0, self.track.len()], price));
        if sloped.score < flat.score { sloped } else { flat }
    }

    fn best_of_path(&self, whitened: &Whitened<'_>) -> Result<Candidate> {
        let (track, memory, share) = (&self.track, whitened.memory, self.slope / self.change);
        let mut best = self.unbroken(whitened);

        let shocks = (1..track.len()).map(|row| {
            (track.values[row] - memory * track.values[row - 1]) * track.weights[row].sqrt()
        });
        let blur = track.blur * best.sums.weight() / track.len() as f64;
        let variance =
            noise_deviation(&shocks.collect::<Vec<_>>()).powi(2).min(best.sums.fit(track).variance)
                + blur;
        let mut price = FIRST_PRICE * self.change * variance;
        let (mut path, mut last) = (Path::new(whitened, share, price), Vec::new());
        loop {
            (self.tick)()?;
            let least = path.polish(price);
            if path.edges.len() == 2 {
                return Ok(best);
            }
            let mut next = (PRICE_STEP * price).max(1.001 * least);
            if path.edges != last {
                let own = self.candidate(whitened, &path.edges, share * price);
                let noise = own.sums.fit(track);
                // Fewer changes cannot fit better, and prices far below the noise's own give no winner.
                if noise.deviance > best.score {
                    return Ok(best);
                }
                next = next.max(
                    (FIRST_PRICE * self.change * noise.long_run_variance(memory)).min(4.0 * price),
                );
                last.clone_from(&own.edges);
                if own.score < best.score {
                    best = own;
                }
            }
            price = next;
            path.merge(&[price]);
        }
    }

    /// The level or the line on these rows, whichever is better beside the `others`.
    fn piece(&self, whitened: &Whitened<'_>, rows: Range<usize>, others: &Sums) -> (Piece, Sums) {
        let line = whitened.stretch(rows.clone());
        let [flat, sloped] = [false, true].map(|is_sloped| {
            let curve = Curve { line, is_sloped };
            (Piece { rows: rows.clone(), curve }, whitened.sums(&curve, rows.clone()))
        });
        let score = |own: &Sums| self.score(&others.plus(1.0, own));
        if score(&sloped.1) < score(&flat.1) { sloped } else { flat }
    }

    /// Drops the changes that are not significant, weakest first.
    fn confirm(&self, whitened: &Whitened<'_>, best: Candidate) -> Result<Trend> {
        let (track, memory) = (&self.track, whitened.memory);
        let mut path = Path::from_edges(whitened, self.slope / self.change, best.edges);
        let (mut noise, mut tails) = (best.sums.fit(track), None);
        loop {
            (self.tick)()?;
            let slope_price = self.slope * noise.long_run_variance(memory);
            let stretches = path.edges.windows(2).map(|pair| pair[0]..pair[1]);
            let mut sums: Vec<Sums> = stretches
                .clone()
                .map(|rows| {
                    whitened.sums(&Curve::best(whitened.stretch(rows.clone()), slope_price), rows)
                })
                .collect();
            let mut all = sums.iter().fold(Sums::default(), |all, own| all.plus(1.0, own));
            let mut pieces = Vec::new();
            for (rows, own) in stretches.zip(&mut sums) {
                let (others, piece) = (all.plus(-1.0, own), rows);
                let (piece, better) = self.piece(whitened, piece, &others);
                (all, *own) = (others.plus(1.0, &better), better);
                pieces.push(piece);
            }
            all = sums.iter().fold(Sums::default(), |all, own| all.plus(1.0, own));
            noise = all.fit(track);
            let mut trend = Trend { pieces, gains: Vec::new(), noise, memory };
            if sums.len() == 1 {
                return Ok(trend);
            }
            // Taken once: every change that is dropped leaves a shock, which would tell against the rest.
            let tails = *tails.get_or_insert_with(|| {
                let shocks = trend
                    .shocks(track)
                    .into_iter()
                    .zip(track.weights)
                    .map(|(shock, weight)| shock * weight.sqrt());
                Tails::of(shocks, track.blur * all.weight() / track.len() as f64)
            });
            let prices = tails.prices(2.0 * self.change);
            let shortness =
                |sums: &Sums| prices[0] * sums.shortness[0] + prices[1] * sums.shortness[1];
            let gain = |(pieces, sums): (&[Piece], &[Sums])| {
                let others = all.plus(-1.0, &sums[0]).plus(-1.0, &sums[1]);
                let (joined, own) =
                    self.piece(whitened, pieces[0].rows.start..pieces[1].rows.end, &others);
                let without = others.plus(1.0, &own);
                let shock = without
                    .fit(track)
                    .shocks(track, &joined.curve, joined.rows)
                    .nth(pieces[0].rows.len());
                let square = shock.unwrap_or_default().powi(2)
                    * track.weights[pieces[1].rows.start]
                    / noise.variance;
                self.score(&without) - self.score(&all) + self.change
                    - tails
                        .allowance(square, track.len())
                        .max(shortness(&all) - shortness(&without))
            };
            trend.gains = trend.pieces.windows(2).zip(sums.windows(2)).map(gain).collect();
            let gains = &trend.gains;
            let goes = |change: usize| {
                let own = gains[change];
                own < self.change
                    && (change == 0 || own < gains[change - 1])
                    && gains.get(change + 1).is_none_or(|&next| own <= next)
            };
            if !(0..gains.len()).any(goes) {
                return Ok(trend);
            }
            let kept = (0..gains.len())
                .filter(|&change| !goes(change))
                .map(|change| path.edges[change + 1]);
            path.edges = [0].into_iter().chain(kept).chain([track.len()]).collect();
            path.settle(slope_price * self.change / self.slope);
        }
    }
}

/// Many changes cost less each, as they need not be told apart: K of them can lie in n^K/K! ways.
fn discount(changes: f64) -> f64 {
    2.0 * changes * (changes / MANY_CHANGES).max(1.0).ln()
}
