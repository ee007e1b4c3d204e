//! k-means, from linfa-clustering.

use cpd_stats::rows::Rows;
use linfa::DatasetBase;
use linfa::traits::{Fit, Predict};
use linfa_clustering::KMeans;
use ndarray::{Array1, Array2};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

/// The best of this many k-means++ starts is kept.
const STARTS: usize = 3;

/// linfa's tolerance is absolute, and the rows are scaled to a spread of 1. It can be loose, as its
/// centres are damped and the caller finishes the descent.
const TOLERANCE: f64 = 1e-2;

/// Each row's cluster. Some clusters stay empty if there are too few distinct rows.
pub(crate) fn labels(rows: Rows<'_>, clusters: usize, seed: u64) -> Vec<usize> {
    let origin = rows.row(0);
    let shape = (rows.len(), rows.columns);
    let mut points =
        Array2::from_shape_fn(shape, |(row, column)| rows.row(row)[column] - origin[column]);
    // One divisor for all columns leaves the clusters as they are.
    let spread = points.var_axis(ndarray::Axis(0), 0.0).sum().sqrt();
    if clusters == 1 || spread == 0.0 {
        return vec![0; rows.len()];
    }
    points /= spread;
    let search = KMeans::params_with_rng(clusters, ChaCha8Rng::seed_from_u64(seed));
    // linfa hands each pass to rayon, which costs far less from one of rayon's own threads.
    let labels = cpd_stats::parallel::in_pool(|| {
        let model =
            search.n_runs(STARTS).tolerance(TOLERANCE).fit(&DatasetBase::from(points.view()));
        model.map(|model| Array1::to_vec(&model.predict(&points)))
    });
    // It fails only on a sum of squares that is not finite, which the scaling rules out.
    labels.unwrap_or_else(|_| vec![0; rows.len()])
}
