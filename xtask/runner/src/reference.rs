//! Tables of figures from elsewhere, for the report to show and for claims to match.

use crate::document::Node;
use crate::protocol::Metric;
use crate::sweep::{Point, agrees};
use crate::{Experiment, Result};

#[derive(Debug)]
pub(crate) struct Reference {
    pub(crate) name: String,
    pub(crate) note: String,
    pub(crate) metric: Metric,
    /// Row after row.
    pub(crate) entries: Vec<Entry>,
}

#[derive(Debug)]
pub(crate) struct Entry {
    /// The variables that its row sets, of which its cell may use fewer.
    pub(crate) point: Point,
    pub(crate) cell: usize,
    pub(crate) value: Node,
}

impl Reference {
    pub(crate) fn parse(node: &Node, experiment: &Experiment) -> Result<Self> {
        node.allow(&["name", "note", "scenario", "metric", "columns", "rows"])?;
        let scenario = match experiment.scenarios()[..] {
            [only] if node.get("scenario").is_none() => only,
            _ => experiment.scenario_named(node.need("scenario")?)?,
        };
        let (sweep, columns) = (&experiment.sweep, node.need("columns")?.some_items()?);
        let known = [sweep.names(), experiment.labels()].concat();
        let mut entries = Vec::new();
        for row in node.need("rows")?.some_items()? {
            if row.items().len() != columns.len() {
                return Err(row.refuse(format!(
                    "a list of {} values, one for each of `columns`",
                    columns.len()
                )));
            }
            let (mut point, mut figures) = (sweep.origin(), Vec::new());
            for (column, value) in columns.iter().zip(row.items()) {
                let name = column.text()?;
                match sweep.position(name) {
                    Some(variable) => {
                        point[variable] = Some(sweep.variables[variable].index_of(value)?)
                    }
                    None if known.contains(&name) => figures.push((name, value)),
                    None => return Err(column.unknown("variable or method", name, &known)),
                }
            }
            for (label, value) in figures {
                let mut cells = experiment.cells_in(scenario);
                let found =
                    cells.find(|(_, cell)| cell.label == label && agrees(&cell.point, &point));
                let (cell, _) = found.ok_or_else(|| {
                    row.error(format!("{label} needs a column for each variable that it uses"))
                })?;
                value.number()?;
                entries.push(Entry { point: point.clone(), cell, value: value.clone() });
            }
        }
        if entries.is_empty() {
            return Err(node.error("`columns` names no method"));
        }
        Ok(Self {
            name: node.need("name")?.name()?.into(),
            note: node.read("note", Node::text)?.unwrap_or_default().into(),
            metric: experiment.protocol.metric_named(node.need("metric")?)?,
            entries,
        })
    }
}
