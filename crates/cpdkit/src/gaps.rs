//! Keeps the values that stand in for missing ones from the methods that would take them for data.

use cpd_core::{
    Comparison, Context, Method, Missing, Result, Segmentation, Segmenter, Series, Settings,
    WindowTest,
};

/// What `detect` does about missing values: as `given`, or else by what the method can take.
///
/// # Errors
/// If `given` would leave gaps that the method cannot take.
pub fn missing_for(
    method: &Method,
    settings: &Settings,
    given: Option<Missing>,
) -> Result<Missing> {
    if method.capabilities(settings).takes_gaps {
        return Ok(given.unwrap_or(Missing::PerColumn));
    }
    let missing = given.unwrap_or(Missing::Skip);
    missing.check_without_gaps(method.name()).map(|()| missing)
}

/// A method that refuses any series with gaps.
#[derive(Debug)]
pub(crate) struct WithoutGaps<T: ?Sized> {
    pub(crate) name: &'static str,
    pub(crate) inner: Box<T>,
}

impl Segmenter for WithoutGaps<dyn Segmenter> {
    fn segment_with(&self, series: &Series, context: &Context<'_>) -> Result<Segmentation> {
        series.check_without_gaps(self.name)?;
        self.inner.segment_with(series, context)
    }
}

impl WindowTest for WithoutGaps<dyn WindowTest> {
    fn compare(&self, before: &Series, after: &Series) -> Result<Comparison> {
        before.check_without_gaps(self.name)?;
        after.check_without_gaps(self.name)?;
        self.inner.compare(before, after)
    }

    fn evidence(&self, before: &Series, after: &Series) -> Result<f64> {
        before.check_without_gaps(self.name)?;
        after.check_without_gaps(self.name)?;
        self.inner.evidence(before, after)
    }
}
