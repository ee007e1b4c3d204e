//! An entry of `methods`: a method of the registry, or one of the paper's yardsticks.

use cpd_core::{
    Change, Context, Direction, Method, Scorer, Segmentation, Segmenter, Series, Settings,
    WindowTest,
};
use cpd_eval::Trace;
use cpdkit::chart::{Cusum, Density};
use cpdkit::monitor::{Monitor, MonitorBuilder};

use crate::Result;
use crate::document::Node;
use crate::protocol::{Protocol, settle_ties};
use crate::source::{Source, Supply, Trial};
use crate::transform::Transform;

/// Estimated densities come from this many runs, so that they do not depend on `runs`.
const ESTIMATION_RUNS: usize = 100;
const DEFAULT_TRAIN: usize = 500;
const MAX_TRAIN: usize = 1_000_000;

#[derive(Debug)]
pub(crate) struct Detector {
    pub(crate) node: Node,
    pub(crate) label: String,
    kind: Kind,
}

#[derive(Debug)]
enum Kind {
    Registered(Method, Settings),
    WindowTest(Method, Settings),
    Segmenter(Box<dyn Segmenter>, Vec<Transform>),
    /// With the rows that it trains on.
    Monitored(Method, Settings, MonitorBuilder, usize),
    Told(Densities),
    /// The score is a column's value, or its step from the row before, ahead of any transform.
    Baseline {
        velocity: bool,
        direction: Direction,
    },
}

/// The baseline that never finds a change.
#[derive(Debug)]
struct NoChange;

impl Segmenter for NoChange {
    fn segment_with(&self, _: &Series, _: &Context<'_>) -> cpd_core::Result<Segmentation> {
        Ok(Segmentation::new(Vec::new(), Settings::new()))
    }
}

/// What a cusum is told of the change.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Densities {
    Known,
    Estimated,
    Local,
}

/// A detector that has been fitted to its source. Each thread makes its own [`Worker`] from it.
pub(crate) struct Recipe<'a> {
    pub(crate) detector: &'a Detector,
    columns: usize,
    column: usize,
    densities: Option<(Density, Density)>,
}

pub(crate) struct Worker<'a> {
    recipe: &'a Recipe<'a>,
    scorer: Option<Box<dyn Scorer>>,
}

impl Detector {
    pub(crate) fn parse(
        node: Node,
        source: &Source,
        registry: &[Method],
        protocol: &Protocol,
    ) -> Result<Self> {
        let (kind, default_label) = match (node.get("method"), node.get("baseline")) {
            (Some(method), _) if protocol.is_pairs() => {
                (Self::comparer(&node, registry)?, method.text()?)
            }
            (Some(name), _) if protocol.segments() => {
                let (method, settings) =
                    method_and_settings(&node, registry, &["transforms", "monitor"])?;
                let segmenter = match (method.is_segmenter(), node.get("monitor")) {
                    (true, None) => method.segmenter(&settings),
                    _ => {
                        let (builder, _) = monitored(&node, source, method, &settings)?;
                        builder.segmenter(method, settings).map(|own| Box::new(own) as _)
                    }
                };
                let segmenter = segmenter.map_err(|error| node.place(error))?;
                (
                    Kind::Segmenter(segmenter, Transform::parse_list(&node, source.length)?),
                    name.text()?,
                )
            }
            (Some(name), _) if protocol.finds_changes() => {
                let (method, settings) = method_and_settings(&node, registry, &["monitor"])?;
                let (builder, train) = monitored(&node, source, method, &settings)?;
                (Kind::Monitored(method, settings, builder, train), name.text()?)
            }
            (None, Some(baseline)) if protocol.segments() => {
                node.allow(&["baseline", "label"])?;
                baseline.choice(&[("zero", ())])?;
                (Kind::Segmenter(Box::new(NoChange), Vec::new()), baseline.text()?)
            }
            (None, Some(baseline)) if !matches!(protocol, Protocol::Stream(_)) => {
                return Err(baseline.error("this protocol has no baseline"));
            }
            (Some(method), _)
                if method.text()? == Cusum::METHOD.name() && node.get("densities").is_some() =>
            {
                (Self::told(&node, source)?, method.text()?)
            }
            (Some(method), _) => (Self::registered(&node, source, registry)?, method.text()?),
            (None, Some(baseline)) => {
                node.allow(&["baseline", "label", "direction", "column"])?;
                let velocity = baseline.choice(&[("data", false), ("velocity", true)])?;
                let direction = node
                    .need("direction")?
                    .choice(&[("up", Direction::Up), ("down", Direction::Down)])?;
                (Kind::Baseline { velocity, direction }, baseline.text()?)
            }
            (None, None) => {
                let settings = registry.iter().flat_map(Method::settings).map(|info| info.key);
                let mut keys =
                    vec!["method", "baseline", "label", "densities", "direction", "column"];
                settings.for_each(|key| keys.extend((!keys.contains(&key)).then_some(key)));
                node.allow(&keys)?;
                return Err(node.error("`method` is missing"));
            }
        };
        Ok(Self {
            label: node.read("label", Node::name)?.unwrap_or(default_label).into(),
            node,
            kind,
        })
    }

    fn registered(node: &Node, source: &Source, registry: &[Method]) -> Result<Kind> {
        let (method, settings) = method_and_settings(node, registry, &[])?;
        if let Some(columns) = source.columns() {
            method.scorer(&settings, columns).map_err(|error| node.place(error))?;
        }
        Ok(Kind::Registered(method, settings))
    }

    fn comparer(node: &Node, registry: &[Method]) -> Result<Kind> {
        let (method, settings) = method_and_settings(node, registry, &[])?;
        method.window_test(&settings).map_err(|error| node.place(error))?;
        Ok(Kind::WindowTest(method, settings))
    }

    pub(crate) fn segment(&self, series: &Series) -> Result<Vec<Change>> {
        self.try_segment(series).map_err(|error| self.node.place(error))
    }

    pub(crate) fn try_segment(&self, series: &Series) -> cpd_core::Result<Vec<Change>> {
        let Kind::Segmenter(segmenter, transforms) = &self.kind else {
            return Err(cpd_core::Error::invalid(
                "method",
                &self.label,
                "one that segments a whole series",
            ));
        };
        Ok(segmenter.segment(&Transform::apply_all(transforms, series)?)?.changes)
    }

    pub(crate) fn window_test(&self) -> Result<Box<dyn WindowTest>> {
        match &self.kind {
            Kind::WindowTest(method, settings) => {
                method.window_test(settings).map_err(|error| self.node.place(error))
            }
            _ => Err(self.node.error("this does not compare two windows")),
        }
    }

    fn told(node: &Node, source: &Source) -> Result<Kind> {
        node.allow(&["method", "label", "densities"])?;
        let entry = node.need("densities")?;
        let options = [
            ("known", Densities::Known),
            ("estimated", Densities::Estimated),
            ("local", Densities::Local),
        ];
        let densities = entry.choice(&options)?;
        if densities == Densities::Known && source.densities().is_none() {
            let reason =
                "only a gaussian or exponential generator without transforms knows its densities";
            return Err(
                entry.refuse(format!("\"estimated\" or \"local\" for {:?}: {reason}", source.name))
            );
        }
        Ok(Kind::Told(densities))
    }

    pub(crate) fn recipe(&self, supply: &Supply<'_>, seed: u64) -> Result<Recipe<'_>> {
        let mut recipe =
            Recipe { detector: self, columns: supply.columns(), column: 0, densities: None };
        match &self.kind {
            Kind::Registered(method, settings) => {
                method.scorer(settings, recipe.columns).map_err(|error| self.node.place(error))?;
            }
            Kind::Told(Densities::Known) => recipe.densities = supply.source.densities().cloned(),
            Kind::Told(Densities::Estimated) => {
                recipe.densities = Some(self.estimate(supply, seed)?)
            }
            Kind::Told(Densities::Local)
            | Kind::WindowTest(..)
            | Kind::Segmenter(..)
            | Kind::Monitored(..) => {}
            Kind::Baseline { .. } => recipe.column = self.baseline_column(supply)?,
        }
        Ok(recipe)
    }

    fn estimate(&self, supply: &Supply<'_>, seed: u64) -> Result<(Density, Density)> {
        let (mut before, mut after) = (Vec::new(), Vec::new());
        for run in 0..ESTIMATION_RUNS {
            let [changed, _] = supply.trials(seed, run)?;
            let halves = changed.halves();
            before.extend(halves.0.iter().flatten());
            after.extend(halves.1.iter().flatten());
        }
        let pooled = |values: Vec<f64>| Series::from_row_major(values, supply.columns());
        let densities =
            pooled(before).and_then(|before| Density::estimate(&before, &pooled(after)?));
        densities.map_err(|error| self.node.place(error))
    }

    fn baseline_column(&self, supply: &Supply<'_>) -> Result<usize> {
        let named: Vec<(&str, usize)> =
            supply.names().iter().map(String::as_str).zip(0..).collect();
        match self.node.get("column") {
            Some(column) if column.text().is_ok() && !named.is_empty() => column.choice(&named),
            Some(column) => column.count(0..=supply.raw_columns() - 1),
            None if supply.raw_columns() == 1 => Ok(0),
            None => Err(self
                .node
                .error(format!("`column` is missing, as {:?} has several", supply.source.name))),
        }
    }
}

/// The monitor that a method's `monitor` describes, and the rows that it is to train on.
fn monitored(
    node: &Node,
    source: &Source,
    method: Method,
    settings: &Settings,
) -> Result<(MonitorBuilder, usize)> {
    let (mut builder, mut train) = (Monitor::builder(), DEFAULT_TRAIN);
    if let Some(own) = node.get("monitor") {
        own.allow(&["train", "false_alarm_every", "threshold"])?;
        for entry in own.entries()? {
            builder = match entry.key.as_str() {
                "train" => {
                    train = entry.count(0..=MAX_TRAIN)?;
                    builder.train(train)
                }
                "false_alarm_every" => {
                    builder.false_alarm_every(entry.count(0..=usize::MAX)? as u64)
                }
                _ => builder.threshold(entry.number()?),
            };
        }
        builder.build(1).map_err(|error| own.place(error))?;
    }
    if source.columns().is_some() || !method.is_scorer() {
        method
            .scorer(settings, source.columns().unwrap_or(1))
            .map_err(|error| node.place(error))?;
    }
    Ok((builder, train))
}

/// `more` are keys that the caller reads.
fn method_and_settings(
    node: &Node,
    registry: &[Method],
    more: &[&str],
) -> Result<(Method, Settings)> {
    let named: Vec<(&str, &Method)> =
        registry.iter().map(|method| (method.name(), method)).collect();
    let method = node.need("method")?.choice(&named)?;
    let mut keys: Vec<&str> = method.settings().iter().map(|info| info.key).collect();
    keys.extend((method.name() == Cusum::METHOD.name()).then_some("densities"));
    let own = [&["method", "label"], more].concat();
    node.allow(&[&keys[..], &own].concat())?;
    let settings = node.settings(&own)?;
    Ok((*method, settings))
}

impl Recipe<'_> {
    /// A new monitor, and the rows that it is to learn from.
    pub(crate) fn monitor(&self) -> Result<(Monitor, usize)> {
        let Detector { node, kind: Kind::Monitored(method, settings, builder, train), .. } =
            self.detector
        else {
            return Err(self.detector.node.error("this is not a monitor"));
        };
        let monitor = method.scorer(settings, self.columns).and_then(|scorer| builder.wrap(scorer));
        Ok((monitor.map_err(|error| node.place(error))?, *train))
    }

    pub(crate) fn worker(&self) -> Worker<'_> {
        Worker { recipe: self, scorer: None }
    }
}

impl Worker<'_> {
    pub(crate) fn trace(&mut self, trial: &Trial, horizon: usize) -> Result<Trace> {
        let node = &self.recipe.detector.node;
        let trace = self.scores(trial).and_then(|scores| {
            // Rows that a difference used up have no score, so that indices count the source's rows.
            let lost = std::iter::repeat_n(None, trial.raw.len() - scores.len());
            Trace::new(
                lost.chain(scores.into_iter().map(|score| score.map(settle_ties))),
                trial.change,
            )
        });
        let trace = trace.map_err(|error| node.place(error))?;
        if trace.first_score().is_none_or(|first| first >= trial.change + horizon) {
            let last = trial.raw.len().min(trial.change + horizon) - 1;
            let fault =
                format!("the method gives no score up to row {last}, where the horizon ends");
            return Err(node.error(format!("{fault}; lower its `window`, or put the change later")));
        }
        Ok(match trial.group {
            Some(group) => trace.in_group(group),
            None => trace,
        })
    }

    fn scores(&mut self, trial: &Trial) -> cpd_core::Result<Vec<Option<f64>>> {
        let Recipe { detector, columns, column, densities } = self.recipe;
        let scorer = match (&detector.kind, self.scorer.take()) {
            (&Kind::Baseline { velocity, direction }, _) => {
                let sign = if direction == Direction::Up { 1.0 } else { -1.0 };
                let values = trial.raw.column(*column).map(|value| sign * value);
                let steps =
                    values.clone().skip(1).zip(values.clone()).map(|(now, before)| now - before);
                return Ok(if velocity {
                    steps.map(Some).collect()
                } else {
                    values.map(Some).collect()
                });
            }
            (Kind::Registered(..) | Kind::WindowTest(..), Some(scorer)) => scorer,
            (Kind::Registered(method, settings) | Kind::WindowTest(method, settings), None) => {
                method.scorer(settings, *columns)?
            }
            (Kind::Segmenter(..) | Kind::Monitored(..), _) => return Ok(Vec::new()),
            (Kind::Told(_), _) => {
                let (before, after) = match densities {
                    Some(densities) => densities.clone(),
                    None => {
                        let (before, after) = trial.halves();
                        Density::estimate(&before, &after)?
                    }
                };
                Box::new(Cusum::new(before, after)?)
            }
        };
        let scorer = self.scorer.insert(scorer);
        scorer.reset();
        let scores = scorer.update_all(&trial.transformed)?;
        Ok(scores.into_iter().map(|score| score.map(|score| score.value)).collect())
    }
}
