//! When the state is saved.

use std::time::{Duration, Instant};

const SAVE_EVERY: Duration = Duration::from_secs(1);
/// After a save, so many times its duration pass before the next. A large state then costs a tenth of the time.
const REST: u32 = 9;

/// The most urgent thing that the saved state lacks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Unsaved {
    Nothing,
    Rows,
    Alarm,
}

pub(super) struct Schedule {
    unsaved: Unsaved,
    saved_at: Instant,
    /// How long the last save took.
    cost: Duration,
}

impl Schedule {
    pub(super) fn new() -> Self {
        Self { unsaved: Unsaved::Nothing, saved_at: Instant::now(), cost: Duration::ZERO }
    }

    pub(super) fn mark(&mut self, unsaved: Unsaved) {
        self.unsaved = self.unsaved.max(unsaved);
    }

    pub(super) fn has_unsaved(&self) -> bool {
        self.unsaved != Unsaved::Nothing
    }

    pub(super) fn is_due(&self, now: Instant) -> bool {
        let (since, rest) = (now.duration_since(self.saved_at), REST * self.cost);
        match self.unsaved {
            Unsaved::Nothing => false,
            Unsaved::Rows => since >= rest.max(SAVE_EVERY),
            Unsaved::Alarm => since >= rest,
        }
    }

    pub(super) fn saved(&mut self, start: Instant, end: Instant) {
        *self = Self { unsaved: Unsaved::Nothing, saved_at: end, cost: end.duration_since(start) };
    }
}
