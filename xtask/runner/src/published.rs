//! Figures of other people's methods, for the report to show beside a scenario's own.

use crate::document::Node;
use crate::{Experiment, Result};

#[derive(Debug)]
pub(crate) struct Published {
    pub(crate) scenario: String,
    pub(crate) note: String,
    /// A header, and a row for each method.
    pub(crate) rows: Vec<Vec<String>>,
}

impl Published {
    pub(crate) fn parse(node: &Node, experiment: &Experiment) -> Result<Self> {
        node.allow(&["scenario", "note", "columns", "rows"])?;
        let name = |column: &Node| Ok(experiment.protocol.metric_named(column)?.name().into());
        let metrics = node.need("columns")?.some_items()?;
        let mut rows = vec![
            [Ok("method".into())]
                .into_iter()
                .chain(metrics.iter().map(name))
                .collect::<Result<_>>()?,
        ];
        for row in node.need("rows")?.entries()? {
            if row.items().len() != metrics.len() {
                return Err(row.refuse(format!(
                    "a list of {} numbers, one for each of `columns`",
                    metrics.len()
                )));
            }
            let figures = row.items().iter().map(|figure| Ok(format!("{:.3}", figure.number()?)));
            rows.push([Ok(row.key.to_string())].into_iter().chain(figures).collect::<Result<_>>()?);
        }
        let scenario = experiment.scenario_named(node.need("scenario")?)?.into();
        Ok(Self { scenario, note: node.need("note")?.text()?.trim().into(), rows })
    }
}
