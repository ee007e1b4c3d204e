//! The second stage: from a row of residuals to a score, by omnibus or by any other scorer.

mod calibration;
mod unwhitened;
mod wrapped;

use cpd_core::{Context, Preparation, Result, Settings, State};
use cpd_stats::parallel::Workers;

pub(crate) use calibration::Recipe;
pub(crate) use wrapped::Wrapped;

use crate::omnibus::{Panel, Pool};
use crate::prepare::SETTLING;
use crate::threshold::Design;

/// omnibus is simulated on about so many cells, in runs of so many rows. Its score is in nats, so short runs suffice.
const CELLS: usize = 1 << 24;
const RUNS: std::ops::RangeInclusive<usize> = 24..=192;
/// A fleet of single columns starts thousands of times, and so many runs find its rate to within a sixth.
const RUNS_PER_COLUMN: usize = 96;
const RUN_SAMPLES: u64 = 512;
/// One chart alarms in a row with a chance of at most exp(−threshold), by Lorden's bound. The few scores of a column of
/// rare events mislead the simulation, so the threshold is at least what keeps that to twice the rate asked for.
const LEAST_CHANCES: f64 = 0.5;
const PARALLEL_COLUMNS: usize = 8;

#[derive(Debug)]
pub(crate) enum Detector {
    Omnibus(Box<Panel>),
    Wrapped(Box<Wrapped>),
}

impl Detector {
    pub(crate) fn columns(&self) -> usize {
        match self {
            Self::Omnibus(panel) => panel.columns(),
            Self::Wrapped(wrapped) => wrapped.scorer.columns(),
        }
    }

    #[inline]
    pub(crate) fn needs_raw_values(&self) -> bool {
        matches!(self, Self::Wrapped(wrapped) if wrapped.is_raw)
    }

    /// The scorer, if it is one of shape or of counts.
    #[inline]
    pub(crate) fn unwhitened(&self) -> Option<&Wrapped> {
        match self {
            Self::Wrapped(wrapped) if wrapped.preparation != Preparation::Whitened => Some(wrapped),
            _ => None,
        }
    }

    pub(crate) fn own_threshold(&self) -> Option<f64> {
        match self {
            Self::Omnibus(_) => None,
            Self::Wrapped(wrapped) => wrapped.scorer.own_threshold(),
        }
    }

    pub(crate) fn panel(&mut self) -> Option<&mut Panel> {
        match self {
            Self::Omnibus(panel) => Some(panel),
            Self::Wrapped(_) => None,
        }
    }

    /// Starts a new regime, in which these columns have started afresh.
    pub(crate) fn restart(&mut self, columns: &[usize]) {
        match self {
            Self::Omnibus(panel) => panel.restart(columns),
            Self::Wrapped(wrapped) => wrapped.scorer.reset(),
        }
    }

    pub(crate) fn settings(&self) -> Settings {
        match self {
            Self::Omnibus(_) => Settings::new(),
            Self::Wrapped(wrapped) => wrapped.scorer.settings(),
        }
    }

    /// The method's own state.
    pub(crate) fn save(&self) -> State {
        match self {
            Self::Omnibus(panel) => panel.save(),
            Self::Wrapped(wrapped) => wrapped.scorer.save(),
        }
    }
}

/// The threshold of a panel that has just learned from this pool.
pub(crate) fn omnibus_threshold(
    panel: &Panel,
    mut pool: Pool,
    run_length: u64,
    seed: u64,
    context: &Context<'_>,
) -> Result<f64> {
    pool.complete(seed);
    let runs =
        (CELLS / (panel.columns() * RUN_SAMPLES as usize)).min(RUNS_PER_COLUMN * panel.columns());
    let design = Design {
        runs: runs.clamp(*RUNS.start(), *RUNS.end()),
        samples: RUN_SAMPLES,
        rows: pool.len(),
        block: 1,
        seed,
        pause: SETTLING as u64,
        is_in_nats: true,
    };
    let is_large = panel.columns() >= PARALLEL_COLUMNS;
    let workers = Workers::new(context, design.runs as u64 * design.samples, is_large);
    let rehearsal = panel.rehearsal(&pool);
    let runs = workers.map(design.runs, |run| design.run(run, &mut rehearsal.clone(), &workers))?;
    Ok(design.threshold(&runs, run_length)?.max(least_in_nats(run_length)))
}

/// The least threshold for a log-likelihood ratio.
fn least_in_nats(run_length: u64) -> f64 {
    (LEAST_CHANCES * run_length as f64).ln()
}
