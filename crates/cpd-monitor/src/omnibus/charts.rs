//! The CUSUM charts that a column has, and the features that they take.
//!
//! Chart i adds λᵢ·g − ln E exp(λᵢ·g) for a feature g of each sample, and never falls below 0. That is the
//! log-likelihood ratio of the reference's own distribution of g, exponentially tilted by λᵢ. So every chart is in nats,
//! whether the column is a bell, a count or a flag. Its sum is then tempered, by a weight of at most 1.

use cpd_core::Direction;

pub(super) const CHARTS: usize = 24;
/// The others are of the range, and seldom run.
pub(super) const COMMON: usize = 16;
pub(super) type Lanes = [f32; CHARTS];

/// What a cell of a row shows. Each is NaN if it does not apply.
#[derive(Debug, Clone, Copy)]
pub(super) struct Features {
    /// Clipped.
    pub(super) residual: f32,
    /// Huber's score of it.
    pub(super) robust: f32,
    /// The standardised and clipped part of it that the other columns do not explain.
    pub(super) unexplained: f32,
    /// 1 if the value is the same as the last, else 0.
    pub(super) repeat: f32,
    /// 1 if the value is not the usual one, in a column that has one, else 0.
    pub(super) event: f32,
    /// Where the value lies among the reference's: 0 between the quartiles, ±1 beyond one, and ±2 in a tail.
    pub(super) zone: f32,
}

impl Features {
    pub(super) const NONE: Self = Self::of_residual(f32::NAN);

    pub(super) const fn of_residual(residual: f32) -> Self {
        let none = f32::NAN;
        Self {
            residual,
            robust: residual,
            unexplained: none,
            repeat: none,
            event: none,
            zone: none,
        }
    }

    /// The features of the eight charts from 8 × `group` on, in the order of [`TABLE`].
    #[inline(always)]
    pub(super) fn group(self, group: usize) -> [f32; 8] {
        let Self { residual: z, robust, unexplained, repeat, event, zone } = self;
        let (square, other) = (z * z, unexplained * unexplained);
        let flag = |excess: f32| excess.clamp(0.0, 1.0);
        match group {
            0 => [robust, robust, robust, robust, z, z, other, other],
            1 => [square, square, square, square, repeat, event, event, event],
            _ => [zone - 1.0, zone - 1.0, -zone - 1.0, -zone - 1.0, zone, zone, -zone, -zone]
                .map(flag),
        }
    }

    #[inline(always)]
    pub(super) fn lanes(self) -> Lanes {
        let groups = [self.group(0), self.group(1), self.group(2)];
        std::array::from_fn(|lane| groups[lane / 8][lane % 8])
    }
}

/// What a chart watches.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Aspect {
    Level,
    Relation,
    Spread,
    Repeats,
    Events,
    Range,
}

#[derive(Clone, Copy)]
pub(super) struct Chart {
    pub(super) aspect: Aspect,
    pub(super) tilt: f32,
    /// About how many samples its alarm takes, and so over how many it matters whether they are independent.
    pub(super) span: usize,
    /// Its further weight in a regime of which little is known yet. A slow chart suffers more from that.
    pub(super) when_young: f32,
}

impl Chart {
    const fn new(aspect: Aspect, tilt: f32, span: usize, when_young: f32) -> Self {
        Self { aspect, tilt, span, when_young }
    }

    /// For Gaussian noise whose standard deviation is multiplied by `ratio`.
    const fn of_variance(aspect: Aspect, ratio: f32, span: usize, when_young: f32) -> Self {
        Self::new(aspect, (1.0 - 1.0 / (ratio * ratio)) / 2.0, span, when_young)
    }
}

/// Which way a chart's feature moves, or for the range the level.
pub(super) fn direction(lane: usize) -> Direction {
    let is_of_low_zone = lane >= COMMON && lane % 4 >= 2;
    if (TABLE[lane].tilt > 0.0) != is_of_low_zone { Direction::Up } else { Direction::Down }
}

/// The shifts of level, in standard deviations, are so spaced that any between them keeps 85% of its evidence. A flag's
/// tilt is the logarithm of an odds ratio.
pub(super) const TABLE: [Chart; CHARTS] = [
    Chart::new(Aspect::Level, 0.45, 64, 0.6),
    Chart::new(Aspect::Level, -0.45, 64, 0.6),
    Chart::new(Aspect::Level, 1.0, 16, 0.6),
    Chart::new(Aspect::Level, -1.0, 16, 0.6),
    Chart::new(Aspect::Level, 2.2, 4, 0.8),
    Chart::new(Aspect::Level, -2.2, 4, 0.8),
    Chart::of_variance(Aspect::Relation, 1.5, 48, 0.0),
    Chart::of_variance(Aspect::Relation, 3.0, 8, 0.0),
    Chart::of_variance(Aspect::Spread, 1.5, 48, 0.0),
    Chart::of_variance(Aspect::Spread, 3.0, 8, 0.8),
    Chart::of_variance(Aspect::Spread, 0.55, 48, 0.0),
    Chart::of_variance(Aspect::Spread, 0.25, 12, 0.0),
    Chart::new(Aspect::Repeats, 8.0, 8, 0.8),
    Chart::new(Aspect::Events, 2.3, 32, 0.0),
    Chart::new(Aspect::Events, 1.1, 64, 0.0),
    Chart::new(Aspect::Events, -1.1, 64, 0.0),
    Chart::new(Aspect::Range, 3.5, 8, 0.0),
    Chart::new(Aspect::Range, 1.6, 48, 0.0),
    Chart::new(Aspect::Range, 3.5, 8, 0.0),
    Chart::new(Aspect::Range, 1.6, 48, 0.0),
    Chart::new(Aspect::Range, 2.3, 64, 0.0),
    Chart::new(Aspect::Range, -2.3, 64, 0.0),
    Chart::new(Aspect::Range, 2.3, 64, 0.0),
    Chart::new(Aspect::Range, -2.3, 64, 0.0),
];

/// So many of the first charts take Huber's score.
pub(super) const ROBUST: usize = 4;
pub(super) const REPEATS: usize = 12;
pub(super) const EVENTS: usize = 13;
