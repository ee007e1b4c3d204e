//! Fits at one penalty, which test nothing.

use super::gls::{Gls, cost};
use super::path::Path;
use super::track::{Curve, Track};
use super::trend::{Penalties, Trend};

/// In critical values.
const ROUGH_PENALTY: f64 = 2.0;

impl Trend {
    /// The least-squares fit at a penalty, in squared error, as if the noise were independent. A slope costs half.
    pub(crate) fn least_squares(track: Track<'_>, penalty: f64) -> Self {
        let gls = Gls::new(track, 0.0);
        let mut path = Path::new(&gls, 0.5, penalty);
        for _ in 0..3 {
            path.polish(penalty);
        }
        Self::between(&gls, &path.edges, vec![0.0; path.edges.len() - 2], penalty / 2.0)
    }

    /// A quick fit at one penalty, which only suggests changes. Its autocorrelation is read from the variogram, which
    /// steps hardly affect.
    pub(crate) fn rough(track: Track<'_>, penalties: Penalties) -> Self {
        let variogram = |lag: usize| {
            let pairs = track.values[lag.min(track.len())..]
                .iter()
                .zip(track.values)
                .zip(&track.weights[lag.min(track.len())..]);
            pairs.map(|((now, then), weight)| (now - then).powi(2) * weight).sum::<f64>()
        };
        let autocorrelation =
            (variogram(2) / variogram(1).max(f64::MIN_POSITIVE) - 1.0).clamp(0.0, 0.9);
        let variance =
            variogram(1) / track.len() as f64 * (1.0 + autocorrelation) / 2.0 + track.nugget;
        let (gls, penalty) =
            (Gls::new(track, autocorrelation), ROUGH_PENALTY * penalties.change * variance);
        let mut path = Path::new(&gls, penalties.slope / penalties.change, penalty);
        path.polish(penalty);
        let slope_penalty = penalties.slope * variance;
        let error = |start: usize, end: usize| cost(gls.stretch(start..end), slope_penalty);
        let gain = |edges: &[usize]| {
            (error(edges[0], edges[2]) - error(edges[0], edges[1]) - error(edges[1], edges[2]))
                / variance
        };
        Self::between(&gls, &path.edges, path.edges.windows(3).map(gain).collect(), slope_penalty)
    }

    /// The fit with each of some change points moved to its least-squares place between its neighbours, unless it is fixed.
    pub(crate) fn settled(
        track: Track<'_>,
        change_points: Vec<usize>,
        is_fixed: &[bool],
        gains: Vec<f64>,
        slope_penalty: f64,
    ) -> Self {
        let gls = Gls::new(track, 0.0);
        let mut path =
            Path::from_edges(&gls, 1.0, [vec![0], change_points, vec![track.len()]].concat());
        (1..=is_fixed.len())
            .filter(|edge| !is_fixed[edge - 1])
            .for_each(|edge| path.settle_one(edge, slope_penalty));
        Self::between(&gls, &path.edges, gains, slope_penalty)
    }

    fn between(gls: &Gls<'_>, edges: &[usize], gains: Vec<f64>, slope_penalty: f64) -> Self {
        let segment = |pair: &[usize]| {
            (pair[0]..pair[1], Curve::best(gls.stretch(pair[0]..pair[1]), slope_penalty).is_sloped)
        };
        Self::given(gls.track, edges.windows(2).map(segment).collect(), gains, gls.autocorrelation)
    }
}
