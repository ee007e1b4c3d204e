//! An entry of `methods`: a method of the registry, or a baseline. Each kind of method has a type,
//! and each protocol takes one of those types.

mod monitor;
mod onsets;
mod scorer;
mod segmenter;
mod window_test;

use cpd_core::{Method, Settings};
use cpdkit::chart::Cusum;

pub(crate) use monitor::MonitorEntry;
pub(crate) use onsets::OnsetEntry;
pub(crate) use scorer::{FittedScorer, ScorerEntry, Tracer};
pub(crate) use segmenter::SegmenterEntry;
pub(crate) use window_test::WindowTestEntry;

use crate::Result;
use crate::document::Node;
use crate::source::Source;

/// One kind of entry.
pub(crate) trait Detector: Sized {
    /// From an entry that has a `method`.
    fn from_method(node: &Node, source: &Source, registry: &[Method]) -> Result<Self>;

    /// From an entry that has a `baseline` instead.
    fn from_baseline(_node: &Node, baseline: &Node) -> Result<Self> {
        Err(baseline.error("this protocol has no baseline"))
    }
}

/// The detector that an entry describes, and its label.
pub(crate) fn parse<D: Detector>(
    node: &Node,
    source: &Source,
    registry: &[Method],
) -> Result<(D, String)> {
    let (detector, name) = match (node.get("method"), node.get("baseline")) {
        (Some(method), _) => (D::from_method(node, source, registry)?, method),
        (None, Some(baseline)) => (D::from_baseline(node, baseline)?, baseline),
        (None, None) => {
            // A misspelt `method` is reported as such.
            node.allow(&all_keys(registry))?;
            return Err(node.error("`method` is missing"));
        }
    };
    let label = node.read("label", Node::name)?.unwrap_or(name.text()?);
    Ok((detector, label.into()))
}

fn all_keys(registry: &[Method]) -> Vec<&str> {
    let mut keys = vec!["method", "baseline", "label", "densities", "direction", "column"];
    for setting in registry.iter().flat_map(Method::settings) {
        if !keys.contains(&setting.key) {
            keys.push(setting.key);
        }
    }
    keys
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
    let runner_keys = [&["method", "label"], more].concat();
    node.allow(&[&keys[..], &runner_keys].concat())?;
    let settings = node.settings(&runner_keys)?;
    Ok((*method, settings))
}
