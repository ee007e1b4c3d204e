//! From a source's table to one of cpd-sim's generators.
//!
//! The table gives the first regime. Each entry of `changes` starts another, which keeps whatever it
//! does not set.

use cpd_core::{Error, Settings, Value};
use cpd_sim::{
    Everyday, Exponential, Gaussian, Liu, Oscillator, Piecewise, Poisson, RandomVar, Regime,
    Student, Trending, Varma,
};
use cpdkit::chart::Density;

use super::{KEYS, Kind};
use crate::Result;
use crate::document::Node;

/// The rows in each flank of the saw-tooth.
const FLANK: usize = 10;
const LIU_BLOCK: usize = 100;
const MAX_COLUMNS: usize = 1000;
const GAUSSIAN_KEYS: [&str; 4] = ["mean", "shift", "deviation", "covariance"];

pub(super) fn parse(node: &Node) -> Result<Kind> {
    type Parser = fn(&Node) -> Result<Kind>;
    let parsers: [(&str, Parser); 12] = [
        ("random-var", |node| {
            node.allow(
                &[&KEYS[..], &["generator", "columns", "changing", "count", "authors"]].concat(),
            )?;
            let columns =
                node.read("columns", |columns| columns.count(1..=MAX_COLUMNS))?.unwrap_or(1);
            let of_mean =
                node.need("changing")?.choice(&[("mean", true), ("covariance", false)])?;
            let build = if of_mean { RandomVar::of_means } else { RandomVar::of_covariances };
            let generator = build(columns, node.need("count")?.count(1..=10_000)?)
                .map_err(|error| node.place(error))?;
            let is_authors = node.read("authors", Node::flag)?.unwrap_or(false);
            let generator = if is_authors { generator.as_the_authors() } else { generator };
            Ok(Kind::Piecewise { generator: Box::new(generator), densities: None })
        }),
        ("gaussian", |node| {
            let generator = piecewise(node, &GAUSSIAN_KEYS, gaussian)?;
            Ok(kind(generator, |regime| Density::gaussian(regime.mean(), regime.covariance()).ok()))
        }),
        ("exponential", |node| {
            let generator = piecewise(node, &["mean"], exponential)?;
            Ok(kind(generator, |regime| Density::exponential(regime.mean()).ok()))
        }),
        ("varma", |node| {
            let keys =
                [&GAUSSIAN_KEYS[..], &["ar", "ma", "freedom", "slope", "period", "amplitude"]]
                    .concat();
            Ok(kind(piecewise(node, &keys, trending)?, |_| None))
        }),
        ("poisson", |node| {
            let counts = |settings: &mut Settings, columns| {
                Poisson::new(&settings.per_column("mean", columns)?.unwrap_or(vec![1.0; columns]))
            };
            Ok(kind(piecewise(node, &["mean"], counts)?, |_| None))
        }),
        ("student", |node| Ok(kind(piecewise(node, &["freedom"], student)?, |_| None))),
        ("sawtooth", sawtooth),
        ("oscillator", |node| {
            node.read("columns", |columns| columns.count(1..=1))?;
            Ok(kind(piecewise(node, &["frequency", "noise"], oscillator)?, |_| None))
        }),
        ("air-conditioner", |node| fixed(node, Kind::AirConditioner)),
        ("burners", |node| fixed(node, Kind::Burners)),
        ("everyday", everyday),
        ("liu", liu),
    ];
    node.need("generator")?.choice(&parsers)?(node)
}

/// A generator that has no settings but the row of its change.
fn fixed(node: &Node, kind: Kind) -> Result<Kind> {
    node.allow(&[&KEYS[..], &["generator", "change_at"]].concat()).map(|()| kind)
}

/// One of the everyday kinds, which draw their own lengths and changes.
fn everyday(node: &Node) -> Result<Kind> {
    let shared = KEYS.into_iter().filter(|&key| key != "length");
    node.allow(&shared.chain(["generator", "kind"]).collect::<Vec<_>>())?;
    let kinds: Vec<_> = Everyday::ALL.iter().map(|&kind| (kind.name(), kind)).collect();
    node.need("kind")?.choice(&kinds).map(Kind::Everyday)
}

/// One of Liu's artificial sets, which change every 100 rows.
fn liu(node: &Node) -> Result<Kind> {
    node.allow(&[&KEYS[..], &["generator", "set"]].concat())?;
    node.need("length")?.count(LIU_BLOCK + 1..=50 * LIU_BLOCK)?;
    let generator = node.need("set")?.choice(&[
        ("jumping-mean", Liu::JumpingMean),
        ("scaling-variance", Liu::ScalingVariance),
        ("switching-covariance", Liu::SwitchingCovariance),
        ("changing-frequency", Liu::ChangingFrequency),
    ])?;
    Ok(Kind::Piecewise { generator: Box::new(generator), densities: None })
}

/// The row of the first change, once all are known to lie within the run.
/// If it `may_have_none` and has none, the length.
pub(super) fn first_change(node: &Node, length: usize, may_have_none: bool) -> Result<usize> {
    if node.get("height").is_some() {
        return Ok(FLANK);
    }
    if node.get("set").is_some() {
        return Ok(LIU_BLOCK);
    }
    if may_have_none && node.get("changes").or(node.get("count")).is_none() {
        return Ok(length);
    }
    if let Some(count) = node.get("count") {
        return Ok(length / (count.count(1..=length - 1)? + 1));
    }
    let changes = node.need("changes")?.some_items()?;
    changes
        .iter()
        .try_fold(length, |first, change| Ok(first.min(change.need("at")?.count(1..=length - 1)?)))
}

fn kind<R: Regime + 'static>(
    generator: Piecewise<R>,
    density: impl Fn(&R) -> Option<Density>,
) -> Kind {
    let densities =
        density(&generator.regimes()[0]).zip(generator.regimes().get(1).and_then(&density));
    Kind::Piecewise { generator: Box::new(generator), densities }
}

/// `build` makes a regime from its settings, and may resolve them for the next regime to inherit.
fn piecewise<R: Regime>(
    node: &Node,
    keys: &[&str],
    build: fn(&mut Settings, usize) -> cpd_core::Result<R>,
) -> Result<Piecewise<R>> {
    let outer = [&KEYS[..], &["generator", "columns", "changes"]].concat();
    node.allow(&[&outer, keys].concat())?;
    let columns = node.read("columns", |columns| columns.count(1..=MAX_COLUMNS))?.unwrap_or(1);
    let mut settings = node.settings(&outer)?;
    let mut generator =
        Piecewise::new(build(&mut settings, columns).map_err(|error| node.place(error))?);
    for change in node.list("changes") {
        change.allow(&[&["at"], keys].concat())?;
        let at = change.need("at")?.count(1..=u32::MAX as usize)?;
        if change.entries()?.len() == 1 {
            return Err(
                change.error(format!("this changes nothing; set one of {}", keys.join(", ")))
            );
        }
        settings = inherit(&settings, change.settings(&["at"])?);
        generator = build(&mut settings, columns)
            .and_then(|regime| generator.then(at, regime))
            .map_err(|error| change.place(error))?;
    }
    Ok(generator)
}

fn inherit(earlier: &Settings, regime: Settings) -> Settings {
    let variance_keys = ["deviation", "covariance"];
    let sets_variance = variance_keys.iter().any(|key| regime.get(key).is_some());
    let kept = |key: &str| key != "shift" && !(sets_variance && variance_keys.contains(&key));
    earlier.iter().fold(regime, |regime, (key, value)| match regime.get(key) {
        None if kept(key) => regime.with(key, value.clone()),
        _ => regime,
    })
}

fn gaussian(settings: &mut Settings, columns: usize) -> cpd_core::Result<Gaussian> {
    let mut mean = settings.per_column("mean", columns)?.unwrap_or(vec![0.0; columns]);
    let unshifted =
        match (settings.matrix("covariance", columns)?, settings.per_column("deviation", columns)?)
        {
            (Some(_), Some(deviation)) => {
                return Err(Error::invalid(
                    "deviation",
                    Value::from(deviation),
                    "left out when `covariance` is given",
                ));
            }
            (Some(covariance), None) => Gaussian::new(&mean, &covariance)?,
            (None, deviation) => {
                Gaussian::uncorrelated(&mean, &deviation.unwrap_or(vec![1.0; columns]))?
            }
        };
    let variances = unshifted.covariance().iter().step_by(columns + 1);
    let shifts = settings.per_column("shift", columns)?.unwrap_or_default();
    for ((mean, variance), shift) in mean.iter_mut().zip(variances).zip(shifts) {
        *mean += shift * variance.sqrt();
    }
    *settings = settings.clone().with("mean", mean.clone());
    Gaussian::new(&mean, unshifted.covariance())
}

fn exponential(settings: &mut Settings, columns: usize) -> cpd_core::Result<Exponential> {
    Exponential::new(&settings.per_column("mean", columns)?.unwrap_or(vec![1.0; columns]))
}

fn student(settings: &mut Settings, columns: usize) -> cpd_core::Result<Student> {
    let is_infinite = settings.get("freedom") == Some(&"infinite".into());
    let freedom = if is_infinite { None } else { settings.number("freedom")? };
    Student::new(freedom.unwrap_or(f64::INFINITY), columns)
}

fn oscillator(settings: &mut Settings, _: usize) -> cpd_core::Result<Oscillator> {
    Oscillator::new(
        settings.number("frequency")?.unwrap_or(1.0),
        settings.number("noise")?.unwrap_or(1.0),
    )
}

fn varma(settings: &mut Settings, columns: usize) -> cpd_core::Result<Varma> {
    let lags = |key: &str| {
        let lags = match settings.get(key) {
            Some(Value::List(lags)) => lags.as_slice(),
            other => other.map(std::slice::from_ref).unwrap_or_default(),
        };
        let matrix = |lag: &Value| match *lag {
            Value::Number(number) => Ok((0..columns * columns)
                .map(|at| if at % (columns + 1) == 0 { number } else { 0.0 })
                .collect()),
            _ => Settings::new()
                .with(key, lag.clone())
                .matrix(key, columns)
                .ok()
                .flatten()
                .ok_or_else(|| {
                    let each =
                        format!("a number or a matrix of {columns} by {columns} for each lag");
                    let allowed = format!(
                        "a list with {each}; for one lag of two columns, [[[a, b], [c, d]]]"
                    );
                    Error::invalid(key, Value::from(lags.to_vec()), allowed)
                }),
        };
        lags.iter().map(matrix).collect::<cpd_core::Result<Vec<Vec<f64>>>>()
    };
    let (ar, ma) = (lags("ar")?, lags("ma")?);
    let regime = Varma::new(gaussian(settings, columns)?, ar, ma)?;
    settings.number("freedom")?.into_iter().try_fold(regime, Varma::with_heavy_tails)
}

fn trending(settings: &mut Settings, columns: usize) -> cpd_core::Result<Trending<Varma>> {
    let regime =
        Trending::new(varma(settings, columns)?, settings.number("slope")?.unwrap_or(0.0))?;
    match settings.number("period")? {
        Some(period) => regime.with_wave(period, settings.number("amplitude")?.unwrap_or(1.0)),
        None => settings.forbid(&["amplitude"], "unless `period` is set").map(|()| regime),
    }
}

/// Guralnik and Srivastava's triangle wave, in unit Gaussian noise.
fn sawtooth(node: &Node) -> Result<Kind> {
    node.allow(&[&KEYS[..], &["generator", "height"]].concat())?;
    let (height, length) =
        (node.need("height")?.non_negative()?, node.need("length")?.count(FLANK + 1..=100_000)?);
    let flank = |start: usize| {
        let sign = if (start / FLANK).is_multiple_of(2) { 1.0 } else { -1.0 };
        Trending::new(Gaussian::uncorrelated(&[0.0], &[1.0])?, sign * height / FLANK as f64)
    };
    let wave = flank(0).and_then(|first| {
        (FLANK..length)
            .step_by(FLANK)
            .try_fold(Piecewise::new(first), |wave, at| wave.then(at, flank(at)?))
    });
    Ok(kind(wave.map_err(|error| node.place(error))?, |_| None))
}
