//! The one list of methods. Every front end reaches them through it.

use cpd_core::{Error, Method, Result, Scorer, Segmenter, Settings, Value, WindowTest};
use cpd_monitor::settings::{FALSE_ALARM_EVERY, TRAIN};
use cpd_monitor::{Monitor, MonitorBuilder};

use crate::gaps::WithoutGaps;

static METHODS: &[Method] = &[
    cpd_segment::Auto::METHOD,
    cpd_segment::Pelt::METHOD,
    cpd_segment::Binseg::METHOD,
    cpd_segment::Seeded::METHOD,
    cpd_segment::EDivisive::METHOD,
    cpd_segment::RankTest::METHOD,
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
    cpd_multivariate::CovAue::METHOD,
    cpd_multivariate::CorrCusum::METHOD,
    cpd_kernel::Kcd::METHOD,
    cpd_monitor::Omnibus::METHOD,
    cpd_chart::Glr::METHOD,
    cpd_chart::Cusum::METHOD,
    cpd_chart::MultiCusum::METHOD,
    cpd_chart::Mcusum::METHOD,
    cpd_chart::Ewma::METHOD,
    cpd_chart::Mewma::METHOD,
    cpd_chart::SensorArray::METHOD,
    cpd_chart::Adwin::METHOD,
    cpd_chart::PageHinkley::METHOD,
    cpd_chart::NpCusum::METHOD,
    cpd_chart::Focus::METHOD,
    cpd_chart::Bocpd::METHOD,
    cpd_chart::ChangeFinder::METHOD,
    cpd_shape::Sst::METHOD,
    cpd_shape::Subspace::METHOD,
    cpd_shape::Clasp::METHOD,
    cpd_kernel::Rulsif::METHOD,
    cpd_kernel::Kliep::METHOD,
    cpd_kernel::Mmd::METHOD,
    cpd_likelihood::Kdq::METHOD,
    cpd_likelihood::DensityTest::METHOD,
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
/// ```
/// use cpdkit::Settings;
///
/// let mut scorer = cpdkit::scorer("cusum", &Settings::new().with("shift", 2.0), 1)?;
/// scorer.update(&[0.0])?;
/// assert_eq!(scorer.update(&[3.0])?.map(|score| (score.value, score.onset)), Some((4.0, 1)));
/// assert!(scorer.update(&[f64::NAN]).is_err());
/// # Ok::<(), cpdkit::Error>(())
/// ```
///
/// # Errors
/// If the name or a key is unknown, a value is not allowed, or a required setting is missing.
pub fn scorer(name: &str, settings: &Settings, columns: usize) -> Result<Box<dyn Scorer>> {
    method(name)?.scorer(settings, columns)
}

/// Builds the method of this name as a test between two windows. It refuses a window [with gaps](crate::Series::has_gaps).
///
/// # Errors
/// As [`scorer`], or if the method does not compare windows.
pub fn window_test(name: &str, settings: &Settings) -> Result<Box<dyn WindowTest>> {
    let method = method(name)?;
    Ok(Box::new(WithoutGaps { name: method.name(), inner: method.window_test(settings)? }))
}

/// Builds the method of this name as a segmenter. A scorer becomes one through a monitor, whose `train`,
/// `false_alarm_every` and `threshold` may be among the settings. All but auto and omnibus refuse a series
/// [with gaps](crate::Series::has_gaps).
///
/// ```
/// use cpdkit::{Series, Settings};
///
/// let values: Vec<f64> = (0..100).map(|t| f64::from(t * t).sin() + if t < 60 { 10.0 } else { 15.0 }).collect();
/// let pelt = cpdkit::segmenter("pelt", &Settings::new().with("changes", 1))?;
/// assert_eq!(pelt.segment(&Series::from_slice(&values)?)?.indices(), [60]);
/// # Ok::<(), cpdkit::Error>(())
/// ```
///
/// # Errors
/// As [`scorer`]. A scorer's own settings are checked when it meets a series.
pub fn segmenter(name: &str, settings: &Settings) -> Result<Box<dyn Segmenter>> {
    let method = method(name)?;
    let is_monitored =
        method.is_scorer() && (TRAIN.is_set(settings) || FALSE_ALARM_EVERY.is_set(settings));
    let inner: Box<dyn Segmenter> = if method.is_segmenter() && !is_monitored {
        method.segmenter(settings)?
    } else {
        let (builder, of_scorer) = MonitorBuilder::from_settings(settings)?;
        Box::new(builder.segmenter(*method, of_scorer)?)
    };
    if method.capabilities(settings).takes_gaps {
        return Ok(inner);
    }
    Ok(Box::new(WithoutGaps { name: method.name(), inner }))
}

/// Builds a monitor round the scorer of this name. With no name it is omnibus, or glr if the settings have a `threshold`
/// or one of glr's. The monitor's `train`, `false_alarm_every`, `threshold`, `seasons`, `season_length` and `outliers`
/// may be among the settings.
///
/// ```
/// use cpdkit::{Series, Settings};
///
/// let values: Vec<f64> = (0..500).map(|t| f64::from(t * t).sin() + if t < 400 { 20.0 } else { 15.0 }).collect();
/// let mut monitor = cpdkit::monitor(None, &Settings::new().with("train", 300), 1)?;
/// let alarms = monitor.update_all(&Series::from_slice(&values)?)?;
/// assert_eq!(alarms[0].onset, 400);
/// # Ok::<(), cpdkit::Error>(())
/// ```
///
/// # Errors
/// As [`scorer`].
pub fn monitor(name: Option<&str>, settings: &Settings, columns: usize) -> Result<Monitor> {
    let method = name.map(method).transpose()?.copied();
    let (builder, of_scorer) = MonitorBuilder::from_settings(settings)?;
    builder.with_method(method, &of_scorer, columns)
}

/// Checks a monitor's settings as far as can be done before the number of columns is known.
///
/// # Errors
/// As [`monitor`], for a fault that no number of columns would mend.
pub fn check_monitor(name: Option<&str>, settings: &Settings) -> Result<()> {
    let [Some(first), Some(second)] = [1, 2].map(|columns| monitor(name, settings, columns).err())
    else {
        return Ok(());
    };
    let is_list = matches!(second.key().and_then(|key| settings.get(key)), Some(Value::List(_)));
    if is_list && first != second { Ok(()) } else { Err(second) }
}
