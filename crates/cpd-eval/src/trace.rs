use cpd_core::{Error, Result};

use crate::estimate::Group;

/// What the protocols need of one run's scores: where each threshold is first reached.
#[derive(Debug, Clone, PartialEq)]
pub struct Trace {
    pub(crate) len: usize,
    pub(crate) change: usize,
    pub(crate) group: Group,
    /// The scores that beat all before them; and those that beat all since the change.
    pub(crate) records: Vec<Record>,
    pub(crate) records_after: Vec<Record>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Record {
    pub(crate) index: usize,
    pub(crate) score: f64,
}

impl Trace {
    /// The score after each sample, or `None` where there was none, and the index of the change.
    /// For a change-free run, give the index at which its twin changes.
    ///
    /// # Errors
    /// If a score is not finite, or the change is at 0 or past the end.
    pub fn new(scores: impl IntoIterator<Item = Option<f64>>, change: usize) -> Result<Self> {
        let (mut records, mut records_after, mut len) = (Vec::new(), Vec::new(), 0);
        for (index, score) in scores.into_iter().enumerate() {
            len = index + 1;
            let Some(score) = score else { continue };
            if !score.is_finite() {
                return Err(Error::invalid("scores", format!("{score} at row {index}"), "finite"));
            }
            let note = |records: &mut Vec<Record>| {
                if records.last().is_none_or(|best| score > best.score) {
                    records.push(Record { index, score });
                }
            };
            note(&mut records);
            if index >= change {
                note(&mut records_after);
            }
        }
        if !(1..len).contains(&change) {
            return Err(Error::invalid("change", change, format!("above 0 and below {len}")));
        }
        Ok(Self { len, change, group: None, records, records_after })
    }

    /// Marks the run as cut from the same data as the others of its group. Standard errors then
    /// count groups, not runs.
    #[must_use]
    pub fn in_group(mut self, group: usize) -> Self {
        self.group = Some(group);
        self
    }

    /// The index of the first score, if there was one.
    pub fn first_score(&self) -> Option<usize> {
        self.records.first().map(|record| record.index)
    }
}

/// The index of the first score that reaches a threshold.
pub(crate) fn first_reaching(records: &[Record], threshold: f64) -> Option<usize> {
    records
        .get(records.partition_point(|record| record.score < threshold))
        .map(|record| record.index)
}
