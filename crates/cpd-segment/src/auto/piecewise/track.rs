//! What the search for levels and lines is given, and what it fits.

use crate::line::Line;

/// One column, as the search for levels and lines sees it.
#[derive(Clone, Copy)]
pub(crate) struct Track<'a> {
    pub(crate) times: &'a [f64],
    pub(crate) values: &'a [f64],
    /// 1 over each row's relative variance.
    pub(crate) weights: &'a [f64],
    /// The variance of white noise that is assumed on top, as in kriging, so that finer detail counts for nothing.
    pub(crate) nugget: f64,
    pub(crate) min_size: usize,
}

impl Track<'_> {
    pub(crate) fn len(&self) -> usize {
        self.values.len()
    }
}

/// A level or a line.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Curve {
    pub(crate) line: Line,
    pub(crate) is_sloped: bool,
}

impl Curve {
    /// The better of the two, if a slope costs `penalty`.
    pub(crate) fn best(line: Line, penalty: f64) -> Self {
        Self { line, is_sloped: line.sloped_error() + penalty < line.flat_error() }
    }

    pub(crate) fn slope(&self) -> f64 {
        if self.is_sloped { self.line.slope() } else { 0.0 }
    }

    pub(crate) fn error(&self) -> f64 {
        if self.is_sloped { self.line.sloped_error() } else { self.line.flat_error() }
    }

    pub(crate) fn at(&self, time: f64) -> f64 {
        self.line.value + self.slope() * (time - self.line.time)
    }
}
