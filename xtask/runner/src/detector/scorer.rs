//! What gives a score after each row: a scorer, an oracle CUSUM, or a column taken as the score.

use cpd_core::{Direction, Method, Scorer, Series, Settings};
use cpd_eval::Trace;
use cpdkit::chart::{Cusum, Density};

use super::{Detector, method_and_settings};
use crate::Result;
use crate::document::Node;
use crate::protocol::settle_ties;
use crate::source::{Source, Supply, Trial};

/// Estimated densities come from this many runs, so that they do not depend on `runs`.
const ESTIMATION_RUNS: usize = 100;

#[derive(Debug)]
pub(crate) struct ScorerEntry {
    node: Node,
    kind: Kind,
}

#[derive(Debug)]
enum Kind {
    Registered(Method, Settings),
    Oracle(Densities),
    Baseline(Baseline),
}

/// Where an oracle CUSUM gets the densities before and after the change.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Densities {
    Known,
    Estimated,
    Local,
}

/// The score is a column's value, or its first difference, ahead of any transform.
#[derive(Debug, Clone, Copy)]
struct Baseline {
    is_differenced: bool,
    direction: Direction,
}

/// An entry that has been fitted to its source. Each thread makes a [`Tracer`] from it.
pub(crate) struct FittedScorer<'a> {
    node: &'a Node,
    kind: FittedKind<'a>,
}

enum FittedKind<'a> {
    Registered {
        method: &'a Method,
        settings: &'a Settings,
        columns: usize,
    },
    /// With no densities, it estimates them from each run.
    Oracle(Option<(Density, Density)>),
    Baseline {
        baseline: Baseline,
        column: usize,
    },
}

/// Scores one run after another, and reuses its scorer.
pub(crate) struct Tracer<'a> {
    fitted: &'a FittedScorer<'a>,
    scorer: Option<Box<dyn Scorer>>,
}

impl Detector for ScorerEntry {
    fn from_method(node: &Node, source: &Source, registry: &[Method]) -> Result<Self> {
        let is_cusum = node.need("method")?.text()? == Cusum::METHOD.name();
        if is_cusum && let Some(densities) = node.get("densities") {
            node.allow(&["method", "label", "densities"])?;
            let kind = Kind::Oracle(Densities::parse(densities, source)?);
            return Ok(Self { node: node.clone(), kind });
        }
        let (method, settings) = method_and_settings(node, registry, &[])?;
        if let Some(columns) = source.columns() {
            method.scorer(&settings, columns).map_err(|error| node.place(error))?;
        }
        Ok(Self { node: node.clone(), kind: Kind::Registered(method, settings) })
    }

    fn from_baseline(node: &Node, baseline: &Node) -> Result<Self> {
        node.allow(&["baseline", "label", "direction", "column"])?;
        let is_differenced = baseline.choice(&[("data", false), ("velocity", true)])?;
        let directions = [("up", Direction::Up), ("down", Direction::Down)];
        let direction = node.need("direction")?.choice(&directions)?;
        let kind = Kind::Baseline(Baseline { is_differenced, direction });
        Ok(Self { node: node.clone(), kind })
    }
}

impl Densities {
    fn parse(node: &Node, source: &Source) -> Result<Self> {
        let options =
            [("known", Self::Known), ("estimated", Self::Estimated), ("local", Self::Local)];
        let densities = node.choice(&options)?;
        if densities == Self::Known && source.densities().is_none() {
            let reason =
                "only a gaussian or exponential generator without transforms knows its densities";
            return Err(
                node.refuse(format!("\"estimated\" or \"local\" for {:?}: {reason}", source.name))
            );
        }
        Ok(densities)
    }
}

impl ScorerEntry {
    pub(crate) fn fit(&self, supply: &Supply<'_>, seed: u64) -> Result<FittedScorer<'_>> {
        let kind = match &self.kind {
            Kind::Registered(method, settings) => {
                let columns = supply.columns();
                method.scorer(settings, columns).map_err(|error| self.node.place(error))?;
                FittedKind::Registered { method, settings, columns }
            }
            Kind::Oracle(densities) => FittedKind::Oracle(match densities {
                Densities::Known => supply.source.densities().cloned(),
                Densities::Estimated => Some(self.estimate(supply, seed)?),
                Densities::Local => None,
            }),
            &Kind::Baseline(baseline) => {
                FittedKind::Baseline { baseline, column: self.baseline_column(supply)? }
            }
        };
        Ok(FittedScorer { node: &self.node, kind })
    }

    fn estimate(&self, supply: &Supply<'_>, seed: u64) -> Result<(Density, Density)> {
        let (mut before, mut after) = (Vec::new(), Vec::new());
        for run in 0..ESTIMATION_RUNS {
            let [changed, _] = supply.trials(seed, run)?;
            let (first_half, second_half) = changed.halves();
            before.extend(first_half.iter().flatten());
            after.extend(second_half.iter().flatten());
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

impl Baseline {
    fn scores(self, series: &Series, column: usize) -> Vec<Option<f64>> {
        let sign = if self.direction == Direction::Up { 1.0 } else { -1.0 };
        let values = series.column(column).map(|value| sign * value);
        if self.is_differenced {
            values.clone().skip(1).zip(values).map(|(now, before)| Some(now - before)).collect()
        } else {
            values.map(Some).collect()
        }
    }
}

impl FittedScorer<'_> {
    pub(crate) fn tracer(&self) -> Tracer<'_> {
        Tracer { fitted: self, scorer: None }
    }
}

impl Tracer<'_> {
    pub(crate) fn trace(&mut self, trial: &Trial, horizon: usize) -> Result<Trace> {
        let node = self.fitted.node;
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
        let scorer = match &self.fitted.kind {
            FittedKind::Baseline { baseline, column } => {
                return Ok(baseline.scores(&trial.raw, *column));
            }
            FittedKind::Registered { method, settings, columns } => match self.scorer.take() {
                Some(scorer) => scorer,
                None => method.scorer(settings, *columns)?,
            },
            FittedKind::Oracle(densities) => {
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
