//! From a file's label column to its changes.

use std::path::Path;

use cpd_core::Value;
use cpd_io::Readings;

use crate::Result;
use crate::document::Node;

pub(super) const KEYS: [&str; 3] = ["label", "labels_mark", "change_to"];

#[derive(Debug)]
pub(super) struct Labels {
    pub(super) column: String,
    /// Whether a label other than 0 marks a change, rather than naming the regime.
    pub(super) mark_changes: bool,
    change_to: Option<Label>,
}

/// Numbers are compared as numbers, so that 1 and 1.0 are one label.
#[derive(Debug, PartialEq)]
pub(super) enum Label {
    Number(f64),
    Text(String),
}

impl Label {
    pub(super) fn new(text: &str) -> Self {
        let number = text.parse().ok().filter(|number: &f64| number.is_finite());
        number.map_or(Self::Text(text.into()), Self::Number)
    }

    pub(super) fn parse(node: &Node) -> Result<Self> {
        match node.value()? {
            Value::Text(text) => Ok(Self::new(&text)),
            Value::Bool(flag) => Ok(Self::Text(flag.to_string())),
            _ => node.number().map(Self::Number),
        }
    }
}

impl Labels {
    pub(super) fn parse(node: &Node) -> Result<Self> {
        let marks = |node: &Node| node.choice(&[("regimes", false), ("changes", true)]);
        let column = node.need("label")?.text()?;
        if let Some(signal) = node.list("columns").iter().find(|name| name.text() == Ok(column)) {
            return Err(
                signal.error(format!("{column:?} is the label, and cannot be a signal too"))
            );
        }
        Ok(Self {
            column: column.into(),
            mark_changes: node.read("labels_mark", marks)?.unwrap_or(false),
            change_to: node.read("change_to", Label::parse)?,
        })
    }

    /// Each change's row, and whether it is of the kind asked for.
    pub(super) fn changes(
        &self,
        node: &Node,
        path: &Path,
        file: &Readings,
    ) -> Result<Vec<(usize, bool)>> {
        let label = |index: usize| match (file.label(index).unwrap_or_default(), self.mark_changes)
        {
            (text, marks)
                if text.is_empty() || (marks && matches!(Label::new(text), Label::Text(_))) =>
            {
                let (line, wanted) =
                    (file.line(index).unwrap_or(0), if marks { "a number" } else { "a label" });
                Err(node.error(format!(
                    "{}, line {line}: column {:?} holds {text:?}, but needs {wanted}",
                    path.display(),
                    self.column
                )))
            }
            (text, _) => Ok(Label::new(text)),
        };
        let labels: Vec<Label> = (0..file.rows()).map(label).collect::<Result<_>>()?;
        let is_change = |row: &usize| match self.mark_changes {
            true => labels[*row] != Label::Number(0.0),
            false => labels[*row] != labels[row - 1],
        };
        let wanted = |row: usize| self.change_to.as_ref().is_none_or(|label| *label == labels[row]);
        Ok((1..labels.len()).filter(is_change).map(|row| (row, wanted(row))).collect())
    }
}
