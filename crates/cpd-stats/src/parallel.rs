//! Shares work among the cores, and reports progress.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use cpd_core::{Context, Result};

use rayon::prelude::*;

/// The cores, for a job of several tasks.
#[derive(Debug)]
pub struct Workers<'a> {
    context: &'a Context<'a>,
    is_worthwhile: bool,
    done: AtomicU64,
    total: u64,
}

impl<'a> Workers<'a> {
    /// For a job of `total` units of progress. Unless it `is_worthwhile` to start a thread, the caller's does it all.
    pub fn new(context: &'a Context<'a>, total: u64, is_worthwhile: bool) -> Self {
        Self { context, is_worthwhile, done: AtomicU64::new(0), total }
    }

    /// Reports progress.
    ///
    /// # Errors
    /// If the caller has cancelled.
    pub fn tick(&self) -> Result<()> {
        self.context.report(self.done.load(Ordering::Relaxed).min(self.total), self.total)
    }

    /// Counts units of progress.
    pub fn count(&self, units: u64) {
        self.done.fetch_add(units, Ordering::Relaxed);
    }

    /// The work for each index, in order.
    ///
    /// Inside a rayon pool it uses that pool. Otherwise it starts threads that end with the call, as rayon's global
    /// pool does not survive a fork. The calling thread works too, since Python hears Ctrl-C only there.
    ///
    /// # Errors
    /// The first task's that fails.
    pub fn map<T: Send>(
        &self,
        count: usize,
        work: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        if !self.is_worthwhile {
            return (0..count).map(work).collect();
        }
        if rayon::current_thread_index().is_some() {
            return (0..count).into_par_iter().with_max_len(1).map(&work).collect();
        }
        let (next, finished) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
        let take_turns = || {
            let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            for index in indices.take_while(|&index| index < count) {
                let result = work(index);
                if result.is_err() {
                    next.store(count, Ordering::Relaxed);
                }
                finished
                    .lock()
                    .unwrap_or_else(|poisoned| poisoned.into_inner())
                    .push((index, result));
            }
        };
        std::thread::scope(|scope| {
            // If a thread cannot start, the others do its share.
            (1..threads().min(count))
                .for_each(|_| drop(std::thread::Builder::new().spawn_scoped(scope, take_turns)));
            take_turns();
        });
        let mut finished = finished.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner());
        finished.sort_unstable_by_key(|(index, _)| *index);
        finished.into_iter().map(|(_, result)| result).collect()
    }
}

/// Runs work that uses rayon: in the caller's pool, or else in one that belongs to this process. A forked process has none
/// of the threads of its parent's pools, and would wait for them for ever.
pub fn in_pool<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    static POOL: Mutex<Option<(u32, &'static rayon::ThreadPool)>> = Mutex::new(None);
    if rayon::current_thread_index().is_some() {
        return work();
    }
    let known = *POOL.lock().unwrap_or_else(PoisonError::into_inner);
    let pool = known.filter(|&(owner, _)| owner == std::process::id()).or_else(|| {
        let pool = &*Box::leak(Box::new(rayon::ThreadPoolBuilder::new().build().ok()?));
        Some(
            *POOL.lock().unwrap_or_else(PoisonError::into_inner).insert((std::process::id(), pool)),
        )
    });
    match pool {
        Some((_, pool)) => pool.install(work),
        None => work(),
    }
}

/// As many as rayon would start.
fn threads() -> usize {
    let asked = std::env::var("RAYON_NUM_THREADS").ok().and_then(|text| text.parse().ok());
    asked
        .filter(|&count| count > 0)
        .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
}
