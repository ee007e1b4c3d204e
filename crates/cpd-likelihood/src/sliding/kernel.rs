//! Each statistic, kept up to date as its windows move.

use cpd_core::{Result, Settings};
use cpd_numeric::linalg::{Moments, WEAR};

use crate::categories::{Categories, Counts};
use crate::hotelling::Sums;
use crate::mixture::{Clustering, Mixture};
use crate::rows::{Rows, check_matrices};
use crate::{Hotelling, Kl, Spll, kl, spll};

#[derive(Debug, Clone)]
pub(crate) enum Test {
    Hotelling,
    Kl(Kl),
    Spll(Spll),
}

impl Test {
    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::Hotelling => Hotelling::METHOD.name(),
            Self::Kl(_) => Kl::METHOD.name(),
            Self::Spll(_) => Spll::METHOD.name(),
        }
    }

    pub(super) fn clustering(&self) -> Option<Clustering> {
        match self {
            Self::Hotelling => None,
            Self::Kl(test) => test.clustering,
            Self::Spll(test) => Some(test.clustering),
        }
    }

    /// The fewest rows in each window, and why.
    pub(super) fn min_rows(&self, columns: usize) -> (usize, String) {
        match (self, self.clustering()) {
            (Self::Hotelling, _) => (columns.div_ceil(2) + 1, format!("for {columns} columns")),
            (_, Some(clustering)) => {
                (clustering.min_rows(), format!("for {} clusters", clustering.clusters))
            }
            (_, None) => (1, "for categories".into()),
        }
    }

    pub(super) fn settings(&self) -> Settings {
        let settings = self
            .clustering()
            .map_or(Settings::new(), |c| Settings::new().with("clusters", c.clusters));
        match self {
            Self::Hotelling => settings,
            Self::Kl(test) => {
                settings.with("form", test.clustering.map_or("categorical", |_| "clustered"))
            }
            Self::Spll(test) => settings.with("symmetric", test.symmetric),
        }
    }
}

/// A window, and what has become of it since the last sample.
#[derive(Clone, Copy)]
pub(super) struct Side<'a> {
    pub(super) rows: Rows<'a>,
    pub(super) motion: Motion<'a>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Motion<'a> {
    /// It is a reference that the kernel has seen.
    Fixed,
    /// The kernel has not seen it, or must forget what it has seen.
    Fresh,
    /// It has lost this row, and gained its last. The sums are to be worked out afresh.
    Renewed(&'a [f64]),
    /// It has lost this row, and gained its last.
    Slid(&'a [f64]),
}

#[derive(Debug, Clone)]
pub(super) enum Kernel {
    Hotelling(Box<Sums>),
    Clustered(Box<Mixture>, Vec<Counts>),
    Categorical(Categories),
    Spll(Box<Direction>, Option<Box<Direction>>),
}

/// spll one way round.
#[derive(Debug, Clone)]
pub(super) struct Direction {
    mixture: Mixture,
    total: f64,
    peak: f64,
}

impl Kernel {
    pub(super) fn new(test: &Test, columns: usize) -> Result<Self> {
        test.clustering().map(|clustering| clustering.check_columns(columns)).transpose()?;
        Ok(match test {
            Test::Hotelling => {
                check_matrices(Sums::MATRICES, columns)?;
                Self::Hotelling(Box::new(Sums::new(columns)))
            }
            Test::Kl(Kl { clustering: None, .. }) => Self::Categorical(Categories::new(columns)),
            Test::Kl(Kl { clustering: Some(clustering), .. }) => {
                let mixture = Mixture::new(*clustering, columns);
                let counts = vec![[0, 0]; mixture.bins()];
                Self::Clustered(Box::new(mixture), counts)
            }
            Test::Spll(test) => {
                let mixture = || Mixture::new(test.clustering, columns);
                let direction =
                    || Box::new(Direction { mixture: mixture(), total: 0.0, peak: 0.0 });
                Self::Spll(direction(), test.symmetric.then(direction))
            }
        })
    }

    /// The statistic. If one side is [`Motion::Fresh`], so is the other.
    pub(super) fn update(&mut self, before: Side<'_>, after: Side<'_>) -> f64 {
        match self {
            Self::Hotelling(sums) => {
                follow_moments(&mut sums.before, before);
                follow_moments(&mut sums.after, after);
                sums.statistic().0
            }
            Self::Clustered(mixture, counts) => {
                follow_mixture(mixture, before);
                if let (Motion::Fixed, Motion::Slid(left) | Motion::Renewed(left)) =
                    (before.motion, after.motion)
                {
                    counts[mixture.bin(left)][1] -= 1;
                    counts[mixture.bin(after.rows.last())][1] += 1;
                } else {
                    kl::count(mixture, before.rows, 0, counts);
                    kl::count(mixture, after.rows, 1, counts);
                }
                kl::divergence(counts)
            }
            Self::Categorical(categories) => {
                if after.motion == Motion::Fresh {
                    *categories = Categories::of(before.rows, after.rows);
                    categories.reserve(2 * after.rows.len());
                }
                for (index, side) in [before, after].into_iter().enumerate() {
                    if let Motion::Slid(left) | Motion::Renewed(left) = side.motion {
                        categories.remove(left, index);
                        categories.add(side.rows.last(), index);
                    }
                }
                kl::divergence(&categories.counts)
            }
            Self::Spll(forward, backward) => {
                let other_way =
                    backward.as_mut().map_or(0.0, |backward| backward.update(after, before));
                forward.update(before, after).max(other_way)
            }
        }
    }
}

impl Direction {
    fn update(&mut self, model: Side<'_>, probe: Side<'_>) -> f64 {
        follow_mixture(&mut self.mixture, model);
        let mut is_current = false;
        if let (Motion::Fixed, Motion::Slid(left)) = (model.motion, probe.motion) {
            self.total += self.mixture.place(probe.rows.last()).distance;
            self.peak = self.peak.max(self.total);
            self.total -= self.mixture.place(left).distance;
            is_current = self.total >= WEAR * self.peak;
        }
        if !is_current {
            (self.total, self.peak) = (spll::total_distance(&mut self.mixture, probe.rows), 0.0);
        }
        self.total / probe.rows.len() as f64
    }
}

fn follow_moments(moments: &mut Moments, side: Side<'_>) {
    match side.motion {
        Motion::Fixed => return,
        Motion::Fresh | Motion::Renewed(_) => {}
        Motion::Slid(left) => {
            moments.replace(left, side.rows.last());
            if !moments.is_worn() {
                return;
            }
        }
    }
    moments.refill(side.rows.iter());
}

fn follow_mixture(mixture: &mut Mixture, side: Side<'_>) {
    match side.motion {
        Motion::Fixed => {}
        Motion::Fresh | Motion::Renewed(_) => mixture.fit(side.rows),
        Motion::Slid(left) => mixture.slide(side.rows, left),
    }
}
