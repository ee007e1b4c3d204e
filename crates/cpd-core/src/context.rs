use std::fmt;
use std::ops::ControlFlow;

use crate::{Error, Result};

/// A caller's hold on a long call: it hears of progress, and can cancel.
///
/// ```
/// use std::ops::ControlFlow;
/// use cpd_core::{Context, Error};
///
/// let stop_at_half = |done: u64, total: u64| {
///     if 2 * done < total { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
/// };
/// let context = Context::new().on_progress(&stop_at_half);
/// assert_eq!(context.report(1, 10), Ok(()));
/// assert_eq!(context.report(5, 10), Err(Error::Cancelled));
/// ```
#[derive(Clone, Copy, Default)]
pub struct Context<'a> {
    observer: Option<&'a Observer<'a>>,
}

type Observer<'a> = dyn Fn(u64, u64) -> ControlFlow<()> + Sync + 'a;

impl<'a> Context<'a> {
    /// A context that ignores progress and never cancels.
    #[inline]
    pub fn new() -> Self {
        Self::default()
    }

    /// Calls `observer` now and then, from any thread, with the work done and the total. It cancels
    /// the call by breaking.
    #[must_use]
    pub fn on_progress(mut self, observer: &'a Observer<'a>) -> Self {
        self.observer = Some(observer);
        self
    }

    /// Tells the caller how far the work has come.
    ///
    /// # Errors
    /// [`Error::Cancelled`], if the caller wants the work to stop.
    pub fn report(&self, done: u64, total: u64) -> Result<()> {
        match self.observer {
            Some(observer) if observer(done, total).is_break() => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }
}

impl fmt::Debug for Context<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context").field("observed", &self.observer.is_some()).finish()
    }
}
