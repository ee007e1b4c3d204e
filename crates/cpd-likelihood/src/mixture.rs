//! The model that kl and spll share: k-means clusters with one pooled covariance.

use cpd_core::{Capabilities, Result, Setting};
use cpd_numeric::linalg::{FLOOR, Moments, Whitener};
use cpd_numeric::squared_distance;
use cpd_stats::rows::Rows;
use cpd_stats::two_window::{MinRows, Motion, Side};

use crate::kmeans;
use crate::limits::check_matrices;

pub(crate) const MAX_CLUSTERS: usize = 1000;
pub(crate) const CLUSTERS: Setting<usize> =
    Setting::count("clusters", "3", "how many clusters k-means finds in the first window")
        .within(1, MAX_CLUSTERS);

/// k-means allocates, and draws its starts.
pub(crate) const CAPABILITIES: Capabilities =
    Capabilities { allocates: true, is_seeded: true, ..Capabilities::DEFAULT };

/// Lloyd's descent ends long before this, unless rounding makes it go round in a circle.
const MAX_PASSES: usize = 50;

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
    pub(crate) fn new(clusters: usize, seed: u64, columns: usize) -> Result<Self> {
        check_matrices(clusters + 2, columns)?;
        Ok(Self {
            seed,
            clusters: vec![Moments::new(columns); clusters],
            labels: Vec::new(),
            base: 0,
            whitener: Whitener::new(columns),
            centres: vec![0.0; clusters * columns],
            variances: vec![0.0; columns],
            scratch: [vec![0.0; columns], vec![0.0; columns]],
        })
    }

    /// The first window must leave the covariance a degree of freedom.
    pub(crate) fn min_rows(&self) -> MinRows {
        let clusters = self.clusters.len();
        MinRows { before: clusters + 1, after: 1, reason: format!("for {clusters} clusters") }
    }

    /// Keeps the clusters up to date with a window.
    pub(crate) fn follow(&mut self, side: Side<'_>) {
        match side.motion {
            Motion::Fixed => {}
            Motion::Fresh | Motion::Renewed(_) => self.fit(side.rows),
            Motion::Slid(left) => self.slide(side.rows, left),
        }
    }

    /// Clusters the rows from scratch.
    pub(crate) fn fit(&mut self, rows: Rows<'_>) {
        self.labels = kmeans::labels(rows, self.clusters.len(), self.seed);
        (0..self.clusters.len()).for_each(|cluster| self.refill(cluster, rows));
        self.settle(rows);
    }

    /// Follows a window that has lost the row `left` and gained its last, from the clusters so far.
    fn slide(&mut self, rows: Rows<'_>, left: &[f64]) {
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

    /// The cluster with the nearest mean in Euclidean distance, which is `current` in a tie.
    fn nearest_mean(&self, row: &[f64], current: usize) -> (usize, f64) {
        let distance = |cluster: &Moments| match cluster.count() {
            0 => f64::INFINITY,
            _ => cluster.mean_from(row).map(|gap| gap * gap).sum(),
        };
        let others = self.clusters.iter().enumerate().filter(|&(index, _)| index != current);
        let start = (current, distance(&self.clusters[current]));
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
