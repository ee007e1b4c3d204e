//! Curves fitted to segments.

use std::fmt::Debug;
use std::sync::Arc;

/// Functions of time, of which a fitted curve is a weighted sum.
pub trait Basis: Debug + Send + Sync {
    /// Its name, for settings and saved state.
    fn name(&self) -> &'static str;

    /// The models on offer, each as the number of leading functions that it uses. They rise, from at least 1.
    fn sizes(&self) -> &[usize];

    /// Writes the first `values.len()` functions, at `offset` after some origin.
    ///
    /// `scale` is about the length of the stretch being fitted, for functions that grow without bound. The
    /// curves that each model can form must depend neither on it nor on the origin.
    fn fill(&self, offset: f64, scale: f64, values: &mut [f64]);
}

/// A curve fitted to one column of one segment.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Model {
    /// The functions.
    #[cfg_attr(feature = "serde", serde(serialize_with = "serialize_name"))]
    pub basis: Arc<dyn Basis>,
    /// The [time](crate::Series::time) from which their offset counts.
    pub origin: f64,
    /// Their scale.
    pub scale: f64,
    /// The weight of each function, as far as the model uses them.
    pub coefficients: Vec<f64>,
    /// The standard deviation of the values about the curve.
    pub spread: f64,
}

impl Model {
    /// A curve from its parts.
    pub fn new(
        basis: Arc<dyn Basis>,
        origin: f64,
        scale: f64,
        coefficients: Vec<f64>,
        spread: f64,
    ) -> Self {
        Self { basis, origin, scale, coefficients, spread }
    }

    /// The curve's value at a [time](crate::Series::time).
    pub fn at(&self, time: f64) -> f64 {
        let mut values = vec![0.0; self.coefficients.len()];
        self.basis.fill(time - self.origin, self.scale, &mut values);
        values.iter().zip(&self.coefficients).map(|(value, weight)| value * weight).sum()
    }
}

/// Bases are compared by name.
impl PartialEq for Model {
    fn eq(&self, other: &Self) -> bool {
        let figures = |model: &Self| (model.basis.name(), model.origin, model.scale, model.spread);
        figures(self) == figures(other) && self.coefficients == other.coefficients
    }
}

/// A basis is code, so only its name can be written, and a model cannot be read back.
#[cfg(feature = "serde")]
fn serialize_name<S: serde::Serializer>(
    basis: &Arc<dyn Basis>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(basis.name())
}
