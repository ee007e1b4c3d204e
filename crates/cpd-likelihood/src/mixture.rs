//! The model that kl and spll share: k-means clusters with one pooled covariance.

use cpd_core::{Error, Result};
use cpd_numeric::linalg::{FLOOR, Moments, Whitener};
use cpd_numeric::squared_distance;

use crate::kmeans;
use crate::rows::{Rows, check_matrices};

const MAX_CLUSTERS: usize = 1000;

/// Lloyd's descent ends long before this, unless rounding makes it go round in a circle.
const MAX_PASSES: usize = 50;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Clustering {
    pub(crate) clusters: usize,
    pub(crate) seed: u64,
}

impl Clustering {
    pub(crate) const DEFAULT_CLUSTERS: usize = 3;

    pub(crate) fn new(clusters: usize, least: usize, seed: u64) -> Result<Self> {
        if !(least..=MAX_CLUSTERS).contains(&clusters) {
            return Err(Error::invalid(
                "clusters",
                clusters,
                format!("from {least} to {MAX_CLUSTERS}"),
            ));
        }
        Ok(Self { clusters, seed })
    }

    /// The fewest rows that leave the covariance a degree of freedom.
    pub(crate) fn min_rows(self) -> usize {
        self.clusters + 1
    }

    pub(crate) fn check_columns(self, columns: usize) -> Result<()> {
        check_matrices(self.clusters + 2, columns)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Mixture {
    seed: u64,
    clusters: Vec<Moments>,
    /// The cluster of each row of the window.
    labels: Vec<usize>,
    /// The first cluster that is not empty. Samples are whitened relative to its mean.
    base: usize,
    whitener: Whitener,
    /// Each cluster's mean, whitened.
    centres: Vec<f64>,
    variances: Vec<f64>,
    scratch: [Vec<f64>; 2],
}

/// Where a sample falls in a [`Mixture`].
pub(crate) struct Place {
    pub(crate) cluster: usize,
    /// The squared Mahalanobis distance to that cluster's mean.
    pub(crate) distance: f64,
}

impl Mixture {
    pub(crate) fn new(clustering: Clustering, columns: usize) -> Self {
        Self {
            seed: clustering.seed,
            clusters: vec![Moments::new(columns); clustering.clusters],
            labels: Vec::new(),
            base: 0,
            whitener: Whitener::new(columns),
            centres: vec![0.0; clustering.clusters * columns],
            variances: vec![0.0; columns],
            scratch: [vec![0.0; columns], vec![0.0; columns]],
        }
    }

    /// Clusters the rows from scratch.
    pub(crate) fn fit(&mut self, rows: Rows<'_>) {
        self.labels = kmeans::labels(rows, self.clusters.len(), self.seed);
        (0..self.clusters.len()).for_each(|cluster| self.refill(cluster, rows));
        self.settle(rows);
    }

    /// Follows a window that has lost the row `left` and gained its last, from the clusters so far.
    pub(crate) fn slide(&mut self, rows: Rows<'_>, left: &[f64]) {
        let (from, (nearest, distance)) = (self.labels[0], self.nearest_mean(rows.last(), 0));
        // A cluster that had no row to hold takes the first that is new.
        let spare = self.clusters.iter().position(|cluster| cluster.count() == 0);
        let to = spare.filter(|_| distance > 0.0).unwrap_or(nearest);
        self.labels.remove(0);
        self.labels.push(to);
        self.clusters[to].add(rows.last());
        self.remove(left, from, rows);
        self.settle(rows);
    }

    fn refill(&mut self, cluster: usize, rows: Rows<'_>) {
        let members = rows.iter().zip(&self.labels).filter(|&(_, &label)| label == cluster);
        self.clusters[cluster].refill(members.map(|(row, _)| row));
    }

    fn remove(&mut self, row: &[f64], cluster: usize, rows: Rows<'_>) {
        self.clusters[cluster].remove(row);
        if self.clusters[cluster].is_worn() {
            self.refill(cluster, rows);
        }
    }

    /// The cluster with the nearest mean in Euclidean distance, which is `own` in a tie.
    fn nearest_mean(&self, row: &[f64], own: usize) -> (usize, f64) {
        let distance = |cluster: &Moments| match cluster.count() {
            0 => f64::INFINITY,
            _ => cluster.mean_from(row).map(|gap| gap * gap).sum(),
        };
        let others = self.clusters.iter().enumerate().filter(|&(index, _)| index != own);
        let start = (own, distance(&self.clusters[own]));
        others.map(|(index, cluster)| (index, distance(cluster))).fold(start, nearer)
    }

    /// Moves rows to their nearest means until none moves, and then fits the covariance.
    fn settle(&mut self, rows: Rows<'_>) {
        for _ in 0..MAX_PASSES {
            let mut moved = false;
            for (index, row) in rows.iter().enumerate() {
                let from = self.labels[index];
                let (to, _) = self.nearest_mean(row, from);
                if to != from {
                    (self.labels[index], moved) = (to, true);
                    self.clusters[to].add(row);
                    self.remove(row, from, rows);
                }
            }
            if !moved {
                break;
            }
        }
        self.fit_covariance(rows.len());
    }

    fn fit_covariance(&mut self, rows: usize) {
        let used = || self.clusters.iter().filter(|cluster| cluster.count() > 0);
        self.base = self.clusters.iter().position(|cluster| cluster.count() > 0).unwrap_or(0);
        let base = &self.clusters[self.base];

        // A column that is constant within each cluster has its variance floored by their spread.
        let [mean, _] = &mut self.scratch;
        mean.fill(0.0);
        self.variances.fill(0.0);
        for cluster in used() {
            let share = cluster.count() as f64 / rows as f64;
            for ((mean, square), gap) in
                mean.iter_mut().zip(&mut self.variances).zip(cluster.mean_less(base))
            {
                *mean += share * gap;
                *square += share * gap * gap;
            }
        }
        let least = |column: usize| FLOOR * (self.variances[column] - mean[column] * mean[column]);
        self.whitener.fit(used().map(Moments::scatter), rows - used().count(), least);
        for (centre, cluster) in
            self.centres.chunks_exact_mut(self.variances.len()).zip(&self.clusters)
        {
            self.whitener.whiten(cluster.mean_less(base), &mut self.scratch[0], centre);
        }
    }

    /// The cluster with the nearest mean in Mahalanobis distance.
    ///
    /// Each column that was constant and has moved adds 1/[`FLOOR`], as if its variance were that
    /// share of its squared gap.
    pub(crate) fn place(&mut self, row: &[f64]) -> Place {
        let ([scratch, point], base) = (&mut self.scratch, &self.clusters[self.base]);
        self.whitener.whiten(base.mean_from(row).map(|gap| -gap), scratch, point);
        let centres = self.centres.chunks_exact(row.len()).enumerate();
        let distances = centres
            .filter(|&(index, _)| self.clusters[index].count() > 0)
            .map(|(index, centre)| (index, squared_distance(centre, point)));
        let (cluster, distance) = distances.fold((self.base, f64::INFINITY), nearer);
        let moved = self.whitener.moved_constants(base.mean_from(row));
        Place { cluster, distance: distance + moved as f64 / FLOOR }
    }

    /// The number of bins that [`Self::bin`] can give.
    pub(crate) fn bins(&self) -> usize {
        self.clusters.len() + 1
    }

    /// A sample's cluster. If each cluster is a single point, all other samples share one more bin:
    /// otherwise no change could show against a constant window.
    pub(crate) fn bin(&mut self, row: &[f64]) -> usize {
        let cluster = self.place(row).cluster;
        let are_points =
            || self.clusters.iter().all(|cluster| cluster.squares().all(|square| square == 0.0));
        let is_elsewhere = || self.clusters[cluster].mean_from(row).any(|gap| gap != 0.0);
        if are_points() && is_elsewhere() { self.clusters.len() } else { cluster }
    }
}

fn nearer(best: (usize, f64), next: (usize, f64)) -> (usize, f64) {
    if next.1 < best.1 { next } else { best }
}
