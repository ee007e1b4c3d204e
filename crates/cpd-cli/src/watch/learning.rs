//! The wait while a monitor learns: its progress, the signal that ends it, and what is said after it.

use std::ops::ControlFlow;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use cpdkit::monitor::Monitor;
use cpdkit::{Context, Error};

use crate::output;

const UNNOTICED: Duration = Duration::from_millis(100);

/// Runs what may take long, with a bar if it reports progress. Gives `None` if a signal stopped it.
pub(super) fn patiently<T>(
    is_stopped: &AtomicBool,
    work: impl FnOnce(&Context<'_>) -> Result<T, Error>,
) -> Result<Option<T>, Error> {
    let (start, bar) = (OnceLock::new(), OnceLock::new());
    let observer = |done: u64, total: u64| {
        // Most learning is over before a bar could be seen, and a fleet learns thousands of times.
        if start.get_or_init(Instant::now).elapsed() > UNNOTICED {
            let bar = bar.get_or_init(|| output::progress(total));
            bar.set_length(total);
            bar.set_position(done);
        }
        if is_stopped.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let outcome = work(&Context::new().on_progress(&observer));
    bar.get().inspect(|bar| bar.finish_and_clear());
    match outcome {
        Err(Error::Cancelled) => Ok(None),
        outcome => outcome.map(Some),
    }
}

pub(super) fn tell(from: &str, monitor: &Monitor) {
    let threshold = monitor
        .threshold()
        .filter(|&threshold| threshold > 0.0)
        .map(|threshold| format!("; the threshold is {threshold:.3}"));
    output::note(format_args!("learned from {from}{}", threshold.unwrap_or_default()));
}

pub(super) fn tell_notes(monitor: &mut Monitor, names: &[&str], group: Option<&str>) {
    for note in monitor.take_notes() {
        output::note(output::in_group(note.describe(names), group));
    }
}
