//! Counts the rows that are skipped or have gaps, and chooses which are worth a note.

use cpd_io::{Error, ErrorKind};

/// Each of the first so many bad cells gets a note, and then one in ever more.
const TOLD: u64 = 10;

#[derive(Default)]
pub(super) struct Faults {
    skipped: u64,
    /// Those among them that had more wrong than a missing value.
    bad_rows: u64,
    /// How many of the latest rows were all skipped.
    streak: u64,
    /// The rows that were used without a missing cell, and without a bad one.
    with_gaps: u64,
    with_bad_cells: u64,
}

fn is_milestone(count: u64) -> bool {
    count >= TOLD && count == 10_u64.pow(count.ilog10())
}

impl Faults {
    /// Takes a row's fault, if it has one, and gives any note on it.
    pub(super) fn take(&mut self, fault: Option<&Error>, is_skipped: bool) -> Option<String> {
        self.streak = if is_skipped { self.streak + 1 } else { 0 };
        self.skipped += u64::from(is_skipped);
        let fault = fault?;
        let is_missing = fault.kind() == ErrorKind::Missing;
        match (is_skipped, is_missing) {
            // Missing values are common, but a monitor that sees nothing must not keep quiet about it.
            (true, _) if is_milestone(self.streak) => {
                Some(format!("{fault}; the last {} rows were all skipped", self.streak))
            }
            (true, true) => (self.skipped == 1).then(|| format!("{fault}; the row is skipped")),
            (true, false) => {
                self.bad_rows += 1;
                match self.bad_rows {
                    ..TOLD => Some(format!("{fault}; the row is skipped")),
                    count => is_milestone(count)
                        .then(|| format!("{fault}; {count} such rows were skipped")),
                }
            }
            (false, true) => {
                self.with_gaps += 1;
                (self.with_gaps == 1).then(|| format!("{fault}; the other columns are used"))
            }
            (false, false) => {
                self.with_bad_cells += 1;
                match self.with_bad_cells {
                    ..TOLD => Some(format!("{fault}; the other columns are used")),
                    count => is_milestone(count)
                        .then(|| format!("{fault}; {count} rows have had such a cell")),
                }
            }
        }
    }

    /// What follows the count of the rows.
    pub(super) fn summary(&self) -> String {
        match (self.skipped, self.with_gaps + self.with_bad_cells) {
            (0, 0) => String::new(),
            (skipped, 0) => format!(", with {skipped} skipped"),
            (0, partial) => format!(", {partial} of them without some column"),
            (skipped, partial) => {
                format!(", with {skipped} skipped and {partial} without some column")
            }
        }
    }
}
