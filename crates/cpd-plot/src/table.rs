//! What was found in one series, as tables and sentences.

use cpd_core::{Change, ChangeKind, Outlier};

use crate::findings::{Findings, LISTED};
use crate::grid::{Grid, Line, Row, WIDTH, Weight, code_span, markdown};
use crate::text::{counted, listed, printable};
use crate::words::{self, index_at};

/// Of what is not a change, so many are spelled out: outliers, and the columns of a possible change.
const FEW: usize = 3;
/// Unless more are asked for, a table shows so many changes.
pub const SHOWN: usize = 20;
const HEADER: [&str; 9] =
    ["rank", "time", "label", "index", "column", "size", "change", "interval", "p-value"];

/// How a front end wants a series' table.
#[derive(Debug, Clone, Copy)]
pub struct Layout<'a> {
    /// The most changes to show.
    pub most: usize,
    /// What to give for more, up to the number, such as "--top ".
    pub top: &'a str,
    /// Whether to leave out the possible changes and the outliers.
    pub is_brief: bool,
}

impl Findings<'_> {
    /// A header, and a row for each column of each change. Columns with nothing in them are left out.
    pub fn to_rows(&self) -> Vec<Vec<String>> {
        self.grid(usize::MAX).to_rows()
    }

    /// The changes, from the one that matters most.
    pub(crate) fn by_rank(&self) -> Vec<&Change> {
        let mut changes: Vec<&Change> = self.found.changes.iter().collect();
        changes.sort_by_key(|change| change.rank);
        changes
    }

    /// So many changes of the best rank, in time order.
    pub(crate) fn grid(&self, most: usize) -> Grid {
        let mut changes = self.by_rank();
        let largest = changes.first().filter(|_| changes.len() > 1).and_then(|first| first.rank);
        changes.truncate(most);
        changes.sort_by_key(|change| change.index);
        let rows = |change: &&Change| {
            let mut rows = self.rows(change, LISTED, 'c');
            rows[0].is_strong = change.rank.is_some() && change.rank == largest;
            rows
        };
        let mut grid = Grid::new(&HEADER, changes.iter().flat_map(rows).collect());
        if largest.is_none() {
            grid.remove("rank");
        }
        grid
    }

    /// The first few possible changes.
    pub(crate) fn possible_grid(&self) -> Grid {
        let first = self.found.possible.iter().take(LISTED);
        Grid::new(&HEADER, first.flat_map(|change| self.rows(change, FEW, 'p')).collect())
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
            let [value, _] = words::pair(outlier.value, outlier.expected);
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

    /// Such as `-72% in "load" at 2024-03-01`.
    pub(crate) fn in_brief(&self, change: &Change) -> String {
        let at = self.lead(change);
        let what = self.named_size(change, at).unwrap_or_else(|| self.in_words(change, at));
        let column = change.columns.get(at).map(|&column| format!(" in {:?}", self.name(column)));
        format!("{what}{} at {}", column.unwrap_or_default(), self.place(index_at(change, at)))
    }

    /// The size of the change's column at this place in its list.
    pub(crate) fn size(&self, change: &Change, at: usize) -> Option<String> {
        words::size(change.effect_on(*change.columns.get(at)?)?, change.before.get(at)?)
    }

    /// The same where no words follow, and so with its kind unless that is the level.
    pub(crate) fn named_size(&self, change: &Change, at: usize) -> Option<String> {
        let size = self.size(change, at)?;
        Some(match change.effect_on(change.columns[at])?.kind {
            ChangeKind::Level => size,
            kind => format!("{size} ({})", kind.name()),
        })
    }

    /// What goes below the table, if it leaves changes out.
    pub(crate) fn rest(&self, layout: Layout<'_>) -> Option<String> {
        let (count, Layout { most, top, .. }) = (self.found.changes.len(), layout);
        (count > most).then(|| {
            format!("these are the {most} that matter most; {top}{count} shows all {count}")
        })
    }

    /// The lines below the [summary](Self::summary): the changes, and what was set aside.
    /// For the other crates of this project, and outside the compatibility promise.
    #[doc(hidden)]
    pub fn to_lines(&self, layout: Layout<'_>) -> Vec<Line> {
        let sentence = |text: String, weight| Line::wrapped(&text, weight);
        let is_placed = (self.time)(0).or_else(|| (self.label)(0)).is_some();
        let spare = [(self.series.columns() == 1, "column"), (is_placed, "index")];
        let spare: Vec<&str> = spare.iter().filter(|each| each.0).map(|each| each.1).collect();
        let (mut grid, mut lines) = (self.grid(layout.most), Vec::new());
        if let [largest, _, ..] = self.by_rank()[..]
            && let Some(row) = grid.rows.iter_mut().find(|row| row.is_strong)
        {
            row.cells[0] += " *";
            let text = format!("* the largest: {}", self.in_brief(largest));
            lines.extend(sentence(text, Weight::Plain));
        }
        lines.extend(grid.to_lines(WIDTH, &spare));
        lines.extend(self.rest(layout).into_iter().flat_map(|text| sentence(text, Weight::Plain)));
        if !layout.is_brief {
            let plain = |text: String| sentence(text, Weight::Plain);
            lines.extend(self.possible_caption().into_iter().flat_map(plain));
            let indented = |line: Line| Line { text: format!("  {}", line.text), ..line };
            lines
                .extend(self.possible_grid().to_lines(WIDTH - 2, &spare).into_iter().map(indented));
            lines.extend(self.outlier_line().into_iter().flat_map(plain));
        }
        lines
    }

    /// A line of `summary` under a title, and the table of changes, for a pull request.
    /// For the other crates of this project, and outside the compatibility promise.
    #[doc(hidden)]
    pub fn to_markdown(&self, title: &str, summary: &str, layout: Layout<'_>) -> String {
        let mut grid = self.grid(layout.most);
        if grid.header.iter().any(|name| ["time", "label"].contains(name)) {
            grid.remove("index");
        }
        let below = self.rest(layout).into_iter().chain(self.outlier_line());
        format!(
            "**{}**: {}\n{}{}",
            code_span(title),
            markdown(summary),
            grid.to_markdown(&["label", "column"]),
            below.map(|text| format!("\n{}\n", markdown(&text))).collect::<String>()
        )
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

    /// A row for each of the change's first columns. A row says where it is unless the one above has.
    fn rows(&self, change: &Change, most_columns: usize, mark: char) -> Vec<Row> {
        let passing = self.passing(change).max(1);
        let most_columns = most_columns.min(passing);
        let row = |at: usize| {
            let first = |cell: Option<String>| cell.filter(|_| at == 0);
            let [column, size, words] = match at == most_columns {
                true => {
                    let others = counted(change.columns.len() - at, "more column");
                    [
                        None,
                        None,
                        Some(format!(
                            "and {others}{}",
                            if at == passing { ", filtered out" } else { "" }
                        )),
                    ]
                }
                false => [
                    change.columns.get(at).map(|&column| self.name(column)),
                    self.size(change, at),
                    Some(self.in_words(change, at)),
                ],
            };
            let index = index_at(change, at);
            let is_moved = at == 0 || (at < most_columns && index != index_at(change, at - 1));
            let placed = |cell: Option<String>| cell.filter(|_| is_moved);
            let cells = [
                first(change.rank.map(|rank| rank.to_string())),
                placed((self.time)(index)),
                placed(self.short_label(index)),
                placed(Some(index.to_string())),
                column,
                size,
                words,
                first(self.interval_in_words(change).filter(|_| index == change.index)),
                first(change.p_value.map(crate::p_value)),
            ];
            let mark = Some(format!("{mark}{}", change.index));
            Row { mark, ..Row::new(cells.map(Option::unwrap_or_default)) }
        };
        (0..change.columns.len().clamp(1, most_columns + 1)).map(row).collect()
    }
}

#[cfg(test)]
mod tests {
    use cpd_core::{Season, Segmentation, Series, Settings};

    use super::*;

    fn lines(findings: &Findings<'_>) -> Vec<String> {
        let lines = findings.to_lines(Layout { most: SHOWN, top: "--top ", is_brief: false });
        lines.into_iter().map(|line| line.text).collect()
    }

    #[test]
    fn many_findings_take_few_lines() {
        let series = Series::from_row_major(vec![0.0; 5000], 50).unwrap();
        let mut found = Segmentation::new(vec![], Settings::new());
        found.possible = vec![Change::at(4); 40];
        found.outliers = (0..50).map(|column| Outlier::new(9, column, 300.0, 0.0)).collect();
        found.seasons =
            (0..50).flat_map(|column| [4.0, 24.0].map(|rows| Season::new(column, rows))).collect();
        let findings = Findings::new(&series, &found);
        let (lines, notes) = (lines(&findings), findings.notes());
        assert_eq!(lines[0], "40 possible changes, which chance could explain; the first 10:");
        assert!(
            lines[12]
                .starts_with(r#"50 outliers set aside, starting with 300 in "0" at index 9, "#)
        );
        assert_eq!(notes[0], r#"seasons of 4 rows and 24 rows were taken out of "0""#);
        assert_eq!(notes[10..], ["seasons were also taken out of 40 other columns"]);
    }

    #[test]
    fn of_many_changes_the_largest_are_shown_in_time_order() {
        // The steps are of 1, 2, 3 and so on.
        let levels: Vec<f64> = (0..31).map(|step| f64::from(100 + step * (step + 1) / 2)).collect();
        let series = Series::from_slice(&levels).unwrap();
        let mut found = Segmentation::new((1..31).map(Change::at).collect(), Settings::new());
        found.fill_regimes(&series);
        found.fill_effects(&series);
        let lines = lines(&Findings::new(&series, &found));
        assert_eq!(lines[0], r#"* the largest: +5.6% in "0" at index 30"#);
        assert!(
            lines[2].starts_with("20    11 ") && lines[21].starts_with("1 *   30 "),
            "{lines:?}"
        );
        assert_eq!(lines[22], "these are the 20 that matter most; --top 30 shows all 30");
    }
}
