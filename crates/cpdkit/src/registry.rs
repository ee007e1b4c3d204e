//! The one list of methods. Every front end reaches them through it.

use cpd_core::{Error, Method, Result, Scorer, Segmenter, Settings, WindowTest};

static METHODS: &[Method] = &[
    cpd_segment::Auto::METHOD,
    cpd_segment::Pelt::METHOD,
    cpd_segment::Binseg::METHOD,
    cpd_segment::Regression::METHOD,
    cpd_segment::RegressionOnline::METHOD,
    cpd_memory::MbGt::METHOD,
    cpd_memory::MbCusum::METHOD,
    cpd_memory::MbTstat::METHOD,
    cpd_memory::MbKs::METHOD,
    cpd_likelihood::Hotelling::METHOD,
    cpd_likelihood::Kl::METHOD,
    cpd_likelihood::Spll::METHOD,
    cpd_multivariate::CovLrt::METHOD,
    cpd_multivariate::CovCusum::METHOD,
    cpd_kernel::Kcd::METHOD,
    cpd_chart::Glr::METHOD,
    cpd_chart::Cusum::METHOD,
    cpd_chart::MultiCusum::METHOD,
    cpd_chart::Mcusum::METHOD,
    cpd_chart::Ewma::METHOD,
    cpd_chart::Mewma::METHOD,
    cpd_chart::SensorArray::METHOD,
];

/// Every method.
pub fn methods() -> &'static [Method] {
    METHODS
}

/// The method of this name.
///
/// # Errors
/// If there is none. The error suggests the nearest name.
pub fn method(name: &str) -> Result<&'static Method> {
    let found = METHODS.iter().find(|method| method.name() == name);
    found.ok_or_else(|| Error::unknown_method(name, METHODS.iter().map(Method::name)))
}

/// Builds the method of this name as a scorer, for samples of `columns` values.
///
/// # Errors
/// If the name or a key is unknown, a value is not allowed, or a required setting is missing.
pub fn scorer(name: &str, settings: &Settings, columns: usize) -> Result<Box<dyn Scorer>> {
    method(name)?.scorer(settings, columns)
}

/// Builds the method of this name as a test between two windows.
///
/// # Errors
/// As [`scorer`], or if the method does not compare windows.
pub fn window_test(name: &str, settings: &Settings) -> Result<Box<dyn WindowTest>> {
    method(name)?.window_test(settings)
}

/// Builds the method of this name as a segmenter.
///
/// # Errors
/// As [`scorer`], or if the method does not segment a whole series.
pub fn segmenter(name: &str, settings: &Settings) -> Result<Box<dyn Segmenter>> {
    method(name)?.segmenter(settings)
}
