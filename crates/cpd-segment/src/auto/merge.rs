//! Joins the findings of several columns and kinds that are one change.

use std::collections::BTreeMap;

use cpd_core::ChangeKind;

use super::finding::Finding;
use super::profile::Profile;

/// Two findings are one change unless a common place costs them more deviance than this.
const SAME_PLACE: f64 = 14.0;

/// Findings with their columns, strongest first.
pub(super) struct Cluster<'a> {
    pub(super) members: Vec<(usize, &'a Finding)>,
    /// The mean of theirs. A sum would be too sure of the place when the columns are correlated.
    pub(super) profile: Profile,
}

impl Cluster<'_> {
    fn loss(&self, finding: &Finding) -> f64 {
        let each = finding
            .profile
            .places()
            .map(|place| finding.profile.loss(place) + self.profile.loss(place));
        each.fold(f64::INFINITY, f64::min)
    }

    /// A column's curve changes only once at a place, and so does its spread.
    fn has_room(&self, column: usize, finding: &Finding) -> bool {
        let is_spread = |finding: &Finding| finding.kinds == [ChangeKind::Spread];
        !self
            .members
            .iter()
            .any(|&(other, theirs)| other == column && is_spread(theirs) == is_spread(finding))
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
        let own = finding.profile.best;
        let neighbours =
            clusters.range(..own).next_back().into_iter().chain(clusters.range(own..).next());
        let offers = neighbours.filter_map(|(&place, cluster)| match place.abs_diff(own) {
            distance if distance < min_size => Some((place, distance as f64 - min_size as f64)),
            _ => Some((place, cluster.loss(finding)))
                .filter(|offer| offer.1 < SAME_PLACE && cluster.has_room(column, finding)),
        });
        let home = offers
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .and_then(|(place, _)| clusters.remove_entry(&place));
        let Some((place, mut cluster)) = home else {
            clusters.insert(
                own,
                Cluster { members: vec![(column, finding)], profile: finding.profile.clone() },
            );
            continue;
        };
        let agrees = cluster.loss(finding) < SAME_PLACE;
        cluster.members.push((column, finding));
        let share = 1.0 / cluster.members.len() as f64;
        let blend = cluster.profile.blend(1.0 - share, &finding.profile, share);
        let (low, high) =
            (place.min(blend.best).saturating_sub(min_size - 1), place.max(blend.best) + min_size);
        if agrees && clusters.range(low..high).next().is_none() {
            cluster.profile = blend;
        }
        clusters.insert(cluster.profile.best, cluster);
    }
    clusters
}
