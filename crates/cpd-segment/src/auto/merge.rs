//! Joins the findings of several columns and kinds that are one change.

use std::collections::BTreeMap;

use super::finding::{Finding, Test};
use super::location::Location;

/// Two findings are one change unless a common place costs them more deviance than this.
pub(super) const SAME_PLACE: f64 = 14.0;

/// Findings with their columns, strongest first.
pub(super) struct Cluster<'a> {
    pub(super) members: Vec<(usize, &'a Finding)>,
    /// The mean of theirs. A sum would be too sure of the place when the columns are correlated.
    pub(super) location: Location,
}

impl Cluster<'_> {
    pub(super) fn loss(&self, finding: &Finding) -> f64 {
        let each = finding
            .location
            .places()
            .map(|place| finding.location.loss(place) + self.location.loss(place));
        each.fold(f64::INFINITY, f64::min)
    }

    /// One test of a column finds only one change at a place, but a column is in many pairs.
    fn has_room(&self, column: usize, finding: &Finding) -> bool {
        finding.test == Test::Correlation
            || self
                .members
                .iter()
                .all(|&(other, theirs)| other != column || theirs.test != finding.test)
    }
}

/// The clusters by their places, which are at least `min_size` apart.
pub(super) fn clusters(
    mut findings: Vec<(usize, &Finding)>,
    min_size: usize,
) -> BTreeMap<usize, Cluster<'_>> {
    findings.sort_by(|a, b| b.1.gain.total_cmp(&a.1.gain));
    let mut clusters: BTreeMap<usize, Cluster<'_>> = BTreeMap::new();
    for (column, finding) in findings {
        let best = finding.location.best;
        let neighbours =
            clusters.range(..best).next_back().into_iter().chain(clusters.range(best..).next());
        let offers = neighbours.filter_map(|(&place, cluster)| match place.abs_diff(best) {
            distance if distance < min_size => Some((place, distance as f64 - min_size as f64)),
            _ => Some((place, cluster.loss(finding)))
                .filter(|offer| offer.1 < SAME_PLACE && cluster.has_room(column, finding)),
        });
        let home = offers
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .and_then(|(place, _)| clusters.remove_entry(&place));
        let Some((place, mut cluster)) = home else {
            clusters.insert(
                best,
                Cluster { members: vec![(column, finding)], location: finding.location.clone() },
            );
            continue;
        };
        // A gradual change keeps its start, and one finding of many columns counts once.
        let agrees = cluster.loss(finding) < SAME_PLACE
            && cluster.members.iter().all(|(_, member)| member.end.is_none())
            && !cluster.members.iter().any(|(_, member)| std::ptr::eq(*member, finding));
        cluster.members.push((column, finding));
        let share = 1.0 / cluster.members.len() as f64;
        let blend = cluster.location.blend(1.0 - share, &finding.location, share);
        let (low, high) =
            (place.min(blend.best).saturating_sub(min_size - 1), place.max(blend.best) + min_size);
        if agrees && clusters.range(low..high).next().is_none() {
            cluster.location = blend;
        }
        clusters.insert(cluster.location.best, cluster);
    }
    clusters
}
