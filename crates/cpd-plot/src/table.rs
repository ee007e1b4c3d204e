//! What was found in one series, as tables and sentences.

use cpd_core::{Change, ChangeKind, Outlier};

use crate::findings::{Findings, LISTED};
use crate::text::{aligned, counted, listed, printable};

/// Of what is not a change, so many are spelled out: outliers, and the columns of a possible change.
const FEW: usize = 3;

impl Findings<'_> {
    /// A header, and a row for each column of each change. Columns with nothing in them are left out.
    pub fn to_rows(&self) -> Vec<Vec<String>> {
        self.rows(&self.found.changes, LISTED)
    }

    /// The same of the first few possible changes.
    pub(crate) fn possible_rows(&self) -> Vec<Vec<String>> {
        self.rows(&self.found.possible[..self.found.possible.len().min(LISTED)], FEW)
    }

    /// What goes above the table of possible changes, if there are any.
    pub(crate) fn possible_caption(&self) -> Option<String> {
        let count = self.found.possible.len();
        let cut = if count > LISTED { format!("; the first {LISTED}") } else { String::new() };
        let changes = counted(count, "possible change");
        (count > 0).then(|| format!("{changes}, which chance could explain{cut}:"))
    }

    /// How many outliers there are and the first few, if there are any.
    pub(crate) fn outlier_line(&self) -> Option<String> {
        let spell = |outlier: &Outlier| {
            let [value, _] = pair(outlier.value, outlier.expected);
            let column = match self.series.columns() {
                1 => String::new(),
                _ => format!(" in {:?}", self.name(outlier.column)),
            };
            format!("{value}{column} at {}", self.place(outlier.index))
        };
        let count = self.found.outliers.len();
        let first: Vec<String> = self.found.outliers.iter().take(FEW).map(spell).collect();
        let lead = if count > FEW { ", starting with" } else { ":" };
        let line = format!("{} set aside{lead} {}", counted(count, "outlier"), listed(&first));
        (count > 0).then(|| printable(&line))
    }

    /// The lines that follow the table of changes: the possible ones, and the outliers.
    /// For the other crates of this project, and outside the compatibility promise.
    #[doc(hidden)]
    pub fn asides(&self) -> Vec<String> {
        let mut lines = Vec::from_iter(self.possible_caption());
        if !lines.is_empty() {
            lines.extend(aligned(&self.possible_rows()).iter().map(|line| format!("  {line}")));
        }
        lines.extend(self.outlier_line());
        lines
    }

    /// The [summary](Self::summary), with the counts of possible changes and outliers.
    /// For the other crates of this project, and outside the compatibility promise.
    #[doc(hidden)]
    pub fn summary_with_asides(&self) -> String {
        let asides = [
            (self.found.possible.len(), "possible change"),
            (self.found.outliers.len(), "outlier"),
        ];
        let counts = asides.into_iter().filter(|&(count, _)| count > 0);
        counts
            .fold(self.summary(), |text, (count, noun)| format!("{text}; {}", counted(count, noun)))
    }

    fn place(&self, index: usize) -> String {
        (self.time)(index).unwrap_or_else(|| format!("index {index}"))
    }

    fn rows(&self, changes: &[Change], most_columns: usize) -> Vec<Vec<String>> {
        let mut rows = vec![
            ["time", "index", "column", "change", "between", "p-value"].map(String::from).to_vec(),
        ];
        for change in changes {
            let place = |&index: &usize| (self.time)(index).unwrap_or_else(|| index.to_string());
            let mut between =
                change.interval.as_ref().map(|interval| match interval.start() == interval.end() {
                    true => "exactly there".into(),
                    false => format!("{} and {}", place(interval.start()), place(interval.end())),
                });
            let mut p_value = change.p_value.map(crate::p_value);
            // Only the first row of a change says where it is.
            let mut time = (self.time)(change.index);
            let mut index = Some(change.index.to_string());
            for at in 0..change.columns.len().clamp(1, most_columns + 1) {
                let (column, words) = if at == most_columns {
                    (Some(format!("and {} more", change.columns.len() - most_columns)), None)
                } else {
                    (
                        change.columns.get(at).map(|&column| self.name(column)),
                        Some(self.in_words(change, at)),
                    )
                };
                let cells =
                    [time.take(), index.take(), column, words, between.take(), p_value.take()];
                rows.push(cells.map(|cell| printable(&cell.unwrap_or_default())).to_vec());
            }
        }
        let is_used: Vec<bool> =
            (0..rows[0].len()).map(|at| rows[1..].iter().any(|row| !row[at].is_empty())).collect();
        let used = |row: Vec<String>| {
            row.into_iter()
                .zip(&is_used)
                .filter_map(|(cell, is_used)| is_used.then_some(cell))
                .collect()
        };
        rows.into_iter().map(used).collect()
    }

    /// What became of the change's column at this place in its list.
    fn in_words(&self, change: &Change, at: usize) -> String {
        let (Some(before), Some(after)) = (change.before.get(at), change.after.get(at)) else {
            return change.kinds.iter().map(|kind| kind.name()).collect::<Vec<_>>().join(", ");
        };
        let is_vague = change.kinds.iter().all(|&kind| kind == ChangeKind::Distribution);
        let moves = self.quantities(before).into_iter().zip(self.quantities(after));
        let words = moves
            .filter(|((kind, from), (_, to))| {
                from != to && (is_vague || change.kinds.contains(kind))
            })
            .map(|((kind, from), (_, to))| {
                let [from_text, to_text] = pair(from, to);
                let (verb, unit) = (
                    if to > from { "rose" } else { "fell" },
                    if kind == ChangeKind::Slope { " a row" } else { "" },
                );
                format!("{} {verb} from {from_text} to {to_text}{unit}", kind.name())
            });
        let mut words: Vec<String> = words.collect();
        // The kinds are those of all the change's columns, and these two show in no number.
        let is_told =
            |kind: &&ChangeKind| matches!(kind, ChangeKind::Correlation | ChangeKind::Pattern);
        words.extend(
            change.kinds.iter().filter(is_told).map(|kind| format!("{} changed", kind.name())),
        );
        words.extend(
            change.end.filter(|_| at == 0).map(|end| format!("settled at {}", self.place(end))),
        );
        words.join("; ")
    }
}

/// Two different numbers, with the digits to show their gap to three places.
fn pair(from: f64, to: f64) -> [String; 2] {
    let decade = |value: f64| value.abs().max(1e-300).log10().floor() as i32;
    let (gap, size) = (decade(to - from), decade(from.abs().max(to.abs())));
    [from, to].map(|value| match size {
        _ if value == 0.0 => "0".into(),
        -4..12 => {
            let text = format!("{value:.*}", (2 - gap.min(size)).clamp(0, 15) as usize);
            if text.parse() == Ok(0.0) { "0".into() } else { text }
        }
        _ => format!("{value:.*e}", (2 + size - gap).clamp(2, 15) as usize),
    })
}

#[cfg(test)]
mod tests {
    use cpd_core::{Regime, Season, Segmentation, Series, Settings};

    use super::*;

    fn change(kind: ChangeKind, from: f64, to: f64) -> Change {
        let mut change = Change::at(4);
        change.kinds = vec![kind];
        change.columns = vec![0];
        change.before = vec![Regime::new(from, 0.0, 1.0)];
        change.after = vec![Regime::new(to, 0.0, 1.0)];
        change
    }

    fn words(change: &Change) -> String {
        let series = Series::from_slice(&[0.0; 10]).unwrap();
        Findings::new(&series, &Segmentation::new(vec![], Settings::new())).in_words(change, 0)
    }

    #[test]
    fn patterns_gradual_steps_and_tiny_values_have_words() {
        assert_eq!(words(&change(ChangeKind::Pattern, 5.0, 5.0)), "pattern changed");
        assert_eq!(
            words(&change(ChangeKind::Level, 0.0, 3e-170)),
            "level rose from 0 to 3.00e-170"
        );
        let mut gradual = change(ChangeKind::Level, 500.0, 100.0);
        gradual.end = Some(7);
        assert_eq!(words(&gradual), "level fell from 500 to 100; settled at index 7");
    }

    #[test]
    fn many_findings_take_few_lines() {
        let series = Series::from_row_major(vec![0.0; 5000], 50).unwrap();
        let mut found = Segmentation::new(vec![], Settings::new());
        found.possible = vec![change(ChangeKind::Level, 1.0, 2.0); 40];
        found.outliers = (0..50).map(|column| Outlier::new(9, column, 300.0, 0.0)).collect();
        found.seasons =
            (0..50).flat_map(|column| [4.0, 24.0].map(|rows| Season::new(column, rows))).collect();
        let findings = Findings::new(&series, &found);
        let (lines, notes) = (findings.asides(), findings.notes());
        assert_eq!(lines[0], "40 possible changes, which chance could explain; the first 10:");
        assert!(
            lines[12]
                .starts_with(r#"50 outliers set aside, starting with 300 in "0" at index 9, "#)
        );
        assert_eq!(notes[0], r#"seasons of 4 rows and 24 rows were taken out of "0""#);
        assert_eq!(notes[10..], ["seasons were also taken out of 40 other columns"]);
    }
}
