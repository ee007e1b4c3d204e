//! A scorer whose onsets are judged as well as its scores.

use cpd_core::{Method, Score, Settings};

use super::{Detector, method_and_settings};
use crate::Result;
use crate::document::Node;
use crate::protocol::settle_ties;
use crate::source::{Source, Trial};

#[derive(Debug)]
pub(crate) struct OnsetEntry {
    node: Node,
    method: Method,
    settings: Settings,
}

impl Detector for OnsetEntry {
    fn from_method(node: &Node, source: &Source, registry: &[Method]) -> Result<Self> {
        let (method, settings) = method_and_settings(node, registry, &[])?;
        method
            .scorer(&settings, source.columns().unwrap_or(1))
            .map_err(|error| node.place(error))?;
        Ok(Self { node: node.clone(), method, settings })
    }
}

impl OnsetEntry {
    /// Their onsets count the source's rows, whatever a transform has used up.
    pub(crate) fn scores(&self, trial: &Trial) -> Result<Vec<Option<Score>>> {
        let (series, lost) = (&trial.transformed, trial.raw.len() - trial.transformed.len());
        let scorer = self.method.scorer(&self.settings, series.columns());
        let scores = scorer.and_then(|mut scorer| scorer.update_all(series));
        let scores = scores.map_err(|error| self.node.place(error))?;
        if scores.iter().all(Option::is_none) {
            return Err(self.node.error("the method gives no score in a run; lower its `window`"));
        }
        let settled =
            |score: Score| Score::new(settle_ties(score.value), score.onset + lost as u64);
        Ok(scores.into_iter().map(|score| score.map(settled)).collect())
    }
}
