//! The choice of a segmentation.
//!
//! Changes look like dependence, and dependence like changes, so neither is estimated first. Each candidate of a
//! path gets its own best noise model, and the lowest deviance plus penalties wins. Each of its changes must then be
//! significant against the same segmentation without it, with the noise fitted again.

use std::ops::Range;

use cpd_core::Result;
use cpd_stats::robust::{median, noise_deviation};

use super::gls::Gls;
use super::noise::Sums;
use super::path::Path;
use super::random_walk;
use super::tails::Tails;
use super::track::{Curve, Track};
use super::trend::{Penalties, Piece, Trend};

/// A path starts at this share of the penalty that the noise calls for.
const FIRST_PENALTY: f64 = 0.6;
/// Each penalty of a path is at least this many times the last.
const PENALTY_STEP: f64 = 1.3;
/// A path is not made again unless 1 − φ has changed by this share.
const LITTLE_CHANGE: f64 = 0.15;
const MAX_AUTOCORRELATION: f64 = 0.98;
const MANY_CHANGES: f64 = 8.0;
const MAX_PATHS: usize = 3;
/// In deviance.
const NO_WORSE: f64 = 1.0;

struct Candidate {
    edges: Vec<usize>,
    sums: Sums,
    score: f64,
}

struct Search<'a> {
    track: Track<'a>,
    /// The penalties of a change and of a slope, in deviance.
    change: f64,
    slope: f64,
    tick: &'a dyn Fn() -> Result<()>,
}

impl Trend {
    /// `tick` is called now and then, and can cancel.
    pub(crate) fn fit(
        track: Track<'_>,
        penalties: Penalties,
        tick: &dyn Fn() -> Result<()>,
    ) -> Result<Self> {
        let trend = Self::fit_steps(track, penalties, tick)?;
        if trend.gains.is_empty() || !trend.loses_to_a_walk(&track, penalties) {
            return Ok(trend);
        }
        let search = Search { track, change: penalties.change, slope: penalties.slope, tick };
        let gls = Gls::new(track, trend.autocorrelation);
        search.confirm(&gls, search.unbroken(&gls))
    }

    /// As [`fit`](Self::fit), for a track that cannot be a random walk with heavy tails.
    pub(crate) fn fit_steps(
        track: Track<'_>,
        penalties: Penalties,
        tick: &dyn Fn() -> Result<()>,
    ) -> Result<Self> {
        let Penalties { change: critical, slope } = penalties;
        let search = Search { track, change: critical, slope, tick };
        let (mut gls, mut autocorrelation) = (Gls::new(track, 0.0), 0.0);
        let mut best = search.best_of_path(&gls)?;
        for _ in 1..MAX_PATHS {
            let next = best.sums.autocorrelation(&track).min(MAX_AUTOCORRELATION);
            if ((1.0 - next) / (1.0 - autocorrelation)).ln().abs() < LITTLE_CHANGE {
                break;
            }
            autocorrelation = next;
            let again = Gls::new(track, autocorrelation);
            let other = search.best_of_path(&again)?;
            // The same changes are better placed, and judged, with the autocorrelation that they leave.
            let same = search.candidate(
                &again,
                &best.edges,
                slope * best.sums.fit(&track).long_run_variance(autocorrelation),
            );
            let other = if same.score < other.score { same } else { other };
            if other.score < best.score + NO_WORSE {
                (best, gls) = (other, again);
            }
        }
        search.confirm(&gls, best)
    }

    fn loses_to_a_walk(
        &self,
        track: &Track<'_>,
        Penalties { change: critical, slope }: Penalties,
    ) -> bool {
        // The noise starts afresh at each change, so the segmentation has not paid for the size of its jumps.
        // Where it wanders anyway, each also costs what a slope does.
        let parameter = if self.wanders_like_its_jumps(track) { slope } else { 0.0 };
        let each = critical + parameter + (1.0 - self.noise.phi.powi(2)).recip().ln();
        let changes = self.gains.len() as f64;
        let slopes = self.pieces.iter().filter(|piece| piece.curve.is_sloped).count();
        let penalties = each * changes + slope * slopes as f64 - discount(changes);
        random_walk::wins(track, self.noise.phi, || self.innovations(track), penalties, critical)
    }

    /// Whether the noise goes a good part of the way that a typical jump does.
    fn wanders_like_its_jumps(&self, track: &Track<'_>) -> bool {
        let jump = |pair: &[Piece]| {
            let time = track.times[pair[1].rows.start];
            (pair[1].curve.at(time) - pair[0].curve.at(time)).powi(2)
        };
        let squares = |piece: &Piece| {
            piece
                .rows
                .clone()
                .map(|row| (track.values[row] - piece.curve.at(track.times[row])).powi(2))
                .sum::<f64>()
        };
        self.noise.phi > random_walk::STRONG
            && 25.0 * self.pieces.iter().map(squares).sum::<f64>() / track.len() as f64
                > median(&mut self.pieces.windows(2).map(jump).collect::<Vec<_>>())
    }
}

impl Search<'_> {
    /// The penalties grow as the parameters near the rows, as in the corrected AIC.
    fn score(&self, sums: &Sums) -> f64 {
        let len = self.track.len() as f64;
        let crowding = len / (len - sums.changes() - sums.slopes - 2.0).max(0.5);
        sums.fit(&self.track).deviance
            + crowding * (self.change * sums.changes() + self.slope * sums.slopes)
    }

    fn candidate(&self, gls: &Gls<'_>, edges: &[usize], slope_penalty: f64) -> Candidate {
        let each = edges.windows(2).map(|pair| {
            gls.sums(&Curve::best(gls.stretch(pair[0]..pair[1]), slope_penalty), pair[0]..pair[1])
        });
        let sums = each.fold(Sums::default(), |all, sums| all.plus(1.0, &sums));
        Candidate {
            edges: edges.to_vec(),
            score: self.score(&sums) - discount(sums.changes()),
            sums,
        }
    }

    fn unbroken(&self, gls: &Gls<'_>) -> Candidate {
        let [flat, sloped] = [f64::INFINITY, -1.0]
            .map(|penalty| self.candidate(gls, &[0, self.track.len()], penalty));
        if sloped.score < flat.score { sloped } else { flat }
    }

    fn best_of_path(&self, gls: &Gls<'_>) -> Result<Candidate> {
        let (track, autocorrelation, share) =
            (&self.track, gls.autocorrelation, self.slope / self.change);
        let mut best = self.unbroken(gls);

        let innovations = (1..track.len()).map(|row| {
            (track.values[row] - autocorrelation * track.values[row - 1])
                * track.weights[row].sqrt()
        });
        let nugget = track.nugget * best.sums.weight() / track.len() as f64;
        let variance = noise_deviation(&innovations.collect::<Vec<_>>())
            .powi(2)
            .min(best.sums.fit(track).variance)
            + nugget;
        let mut penalty = FIRST_PENALTY * self.change * variance;
        let (mut path, mut last) = (Path::new(gls, share, penalty), Vec::new());
        loop {
            (self.tick)()?;
            let least = path.polish(penalty);
            if path.edges.len() == 2 {
                return Ok(best);
            }
            let mut next = (PENALTY_STEP * penalty).max(1.001 * least);
            if path.edges != last {
                let candidate = self.candidate(gls, &path.edges, share * penalty);
                let noise = candidate.sums.fit(track);
                // Fewer changes cannot fit better, and penalties far below the noise's own give no winner.
                if noise.deviance > best.score {
                    return Ok(best);
                }
                next = next.max(
                    (FIRST_PENALTY * self.change * noise.long_run_variance(autocorrelation))
                        .min(4.0 * penalty),
                );
                last.clone_from(&candidate.edges);
                if candidate.score < best.score {
                    best = candidate;
                }
            }
            penalty = next;
            path.merge(&[penalty]);
        }
    }

    /// The level or the line on these rows, whichever is better beside the `others`.
    fn piece(&self, gls: &Gls<'_>, rows: Range<usize>, others: &Sums) -> (Piece, Sums) {
        let line = gls.stretch(rows.clone());
        let [flat, sloped] = [false, true].map(|is_sloped| {
            let curve = Curve { line, is_sloped };
            (Piece { rows: rows.clone(), curve }, gls.sums(&curve, rows.clone()))
        });
        let score = |sums: &Sums| self.score(&others.plus(1.0, sums));
        if score(&sloped.1) < score(&flat.1) { sloped } else { flat }
    }

    /// Drops the changes that are not significant, weakest first.
    fn confirm(&self, gls: &Gls<'_>, best: Candidate) -> Result<Trend> {
        let (track, autocorrelation) = (&self.track, gls.autocorrelation);
        let mut path = Path::from_edges(gls, self.slope / self.change, best.edges);
        let (mut noise, mut tails) = (best.sums.fit(track), None);
        loop {
            (self.tick)()?;
            let slope_penalty = self.slope * noise.long_run_variance(autocorrelation);
            let stretches = path.edges.windows(2).map(|pair| pair[0]..pair[1]);
            let mut sums: Vec<Sums> = stretches
                .clone()
                .map(|rows| gls.sums(&Curve::best(gls.stretch(rows.clone()), slope_penalty), rows))
                .collect();
            let mut all = sums.iter().fold(Sums::default(), |all, sums| all.plus(1.0, sums));
            let mut pieces = Vec::new();
            for (rows, sums) in stretches.zip(&mut sums) {
                let others = all.plus(-1.0, sums);
                let (piece, better) = self.piece(gls, rows, &others);
                (all, *sums) = (others.plus(1.0, &better), better);
                pieces.push(piece);
            }
            all = sums.iter().fold(Sums::default(), |all, sums| all.plus(1.0, sums));
            noise = all.fit(track);
            let mut trend = Trend { pieces, gains: Vec::new(), noise, autocorrelation };
            if sums.len() == 1 {
                return Ok(trend);
            }
            // Taken once: every change that is dropped leaves an innovation, which would tell against the rest.
            let tails = *tails.get_or_insert_with(|| {
                let innovations = trend
                    .innovations(track)
                    .into_iter()
                    .zip(track.weights)
                    .map(|(innovation, weight)| innovation * weight.sqrt());
                Tails::of(innovations, track.nugget * all.weight() / track.len() as f64)
            });
            let penalties = tails.penalties(2.0 * self.change);
            let shortness =
                |sums: &Sums| penalties[0] * sums.shortness[0] + penalties[1] * sums.shortness[1];
            let gain = |(pieces, sums): (&[Piece], &[Sums])| {
                let others = all.plus(-1.0, &sums[0]).plus(-1.0, &sums[1]);
                let (joined, joined_sums) =
                    self.piece(gls, pieces[0].rows.start..pieces[1].rows.end, &others);
                let without = others.plus(1.0, &joined_sums);
                let innovation = without
                    .fit(track)
                    .innovations(track, &joined.curve, joined.rows)
                    .nth(pieces[0].rows.len());
                let square = innovation.unwrap_or_default().powi(2)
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
                let gain = gains[change];
                gain < self.change
                    && (change == 0 || gain < gains[change - 1])
                    && gains.get(change + 1).is_none_or(|&next| gain <= next)
            };
            if !(0..gains.len()).any(goes) {
                return Ok(trend);
            }
            let kept = (0..gains.len())
                .filter(|&change| !goes(change))
                .map(|change| path.edges[change + 1]);
            path.edges = [0].into_iter().chain(kept).chain([track.len()]).collect();
            // Least squares moves the edges, and may take a plain jump for a bend of noise that wanders.
            let unsettled = self.candidate(gls, &path.edges, slope_penalty);
            path.settle(slope_penalty * self.change / self.slope);
            if path.edges != unsettled.edges
                && self.candidate(gls, &path.edges, slope_penalty).score > unsettled.score
            {
                path.edges = unsettled.edges;
            }
        }
    }
}

/// Many changes cost less each, as they need not be told apart: K of them can lie in n^K/K! ways.
fn discount(changes: f64) -> f64 {
    2.0 * changes * (changes / MANY_CHANGES).max(1.0).ln()
}
