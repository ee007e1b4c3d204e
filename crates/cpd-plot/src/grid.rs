//! A table of text, laid out for a terminal or as Markdown.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::text::{aligned, printable};

/// The columns of a terminal that a table keeps within.
pub const WIDTH: usize = 100;
/// A column is not wrapped to less.
const NARROWEST: usize = 12;

/// Cells under a header.
#[derive(Debug, Clone, Default)]
pub(crate) struct Grid {
    pub(crate) header: Vec<&'static str>,
    pub(crate) rows: Vec<Row>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Row {
    pub(crate) cells: Vec<String>,
    pub(crate) is_strong: bool,
    /// The mark on a chart that it stands for.
    pub(crate) mark: Option<String>,
}

/// A line for a terminal.
#[derive(Debug, Clone)]
pub struct Line {
    /// With nothing in it that a terminal would act on.
    pub text: String,
    /// How it is shown.
    pub weight: Weight,
}

/// How much a line stands out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Weight {
    /// As a header does.
    Faint,
    /// As most do.
    Plain,
    /// As the largest change does.
    Strong,
}

impl Line {
    /// A sentence, on as many lines as it needs.
    pub fn wrapped(text: &str, weight: Weight) -> impl Iterator<Item = Self> + use<> {
        wrap(&printable(text), WIDTH).into_iter().map(move |text| Self { text, weight })
    }
}

impl Row {
    pub(crate) fn new(cells: impl IntoIterator<Item = String>) -> Self {
        Self { cells: cells.into_iter().map(|cell| printable(&cell)).collect(), ..Self::default() }
    }
}

impl Grid {
    /// Without the columns that have nothing in them.
    pub(crate) fn new(header: &[&'static str], rows: Vec<Row>) -> Self {
        let mut grid = Self { header: header.into(), rows };
        for (at, name) in header.iter().enumerate().rev() {
            if grid.rows.iter().all(|row| row.cells[at].is_empty()) {
                grid.remove(name);
            }
        }
        grid
    }

    pub(crate) fn remove(&mut self, name: &str) {
        if let Some(at) = self.header.iter().position(|other| *other == name) {
            self.header.remove(at);
            self.rows.iter_mut().for_each(|row| drop(row.cells.remove(at)));
        }
    }

    /// The header, and then the rows.
    pub(crate) fn to_rows(&self) -> Vec<Vec<String>> {
        let header = self.header.iter().map(|&name| name.into()).collect();
        [header].into_iter().chain(self.rows.iter().map(|row| row.cells.clone())).collect()
    }

    fn widths(&self) -> Vec<usize> {
        let width = |(at, name): (usize, &&str)| {
            self.rows.iter().map(|row| row.cells[at].width()).fold(name.width(), usize::max)
        };
        self.header.iter().enumerate().map(width).collect()
    }

    /// Within `width`: the `spare` columns are left out as need be, and then the widest are wrapped.
    pub(crate) fn to_lines(&self, width: usize, spare: &[&str]) -> Vec<Line> {
        if self.rows.is_empty() {
            return Vec::new();
        }
        let is_too_wide =
            |widths: &[usize]| widths.iter().map(|each| each + 2).sum::<usize>() > width + 2;
        let mut grid = self.clone();
        for name in spare {
            if is_too_wide(&grid.widths()) {
                grid.remove(name);
            }
        }
        let mut widths = grid.widths();
        while is_too_wide(&widths)
            && let Some(widest) = widths.iter_mut().filter(|each| **each > NARROWEST).max()
        {
            *widest -= 1;
        }
        let (mut rows, mut weights) = (grid.to_rows(), vec![Weight::Faint]);
        rows.truncate(1);
        for row in &grid.rows {
            let parts: Vec<Vec<String>> =
                row.cells.iter().zip(&widths).map(|(cell, &width)| wrap(cell, width)).collect();
            for line in 0..parts.iter().map(Vec::len).max().unwrap_or(0) {
                rows.push(
                    parts.iter().map(|part| part.get(line).cloned().unwrap_or_default()).collect(),
                );
                weights.push(if row.is_strong { Weight::Strong } else { Weight::Plain });
            }
        }
        aligned(&rows)
            .into_iter()
            .zip(weights)
            .map(|(text, weight)| Line { text, weight })
            .collect()
    }

    /// A table in GitHub's dialect, with a blank line before it. The columns named `literal` hold users' text.
    pub(crate) fn to_markdown(&self, literal: &[&str]) -> String {
        if self.rows.is_empty() {
            return String::new();
        }
        let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
        let mut text =
            format!("\n| {} |\n|{}\n", self.header.join(" | "), "---|".repeat(self.header.len()));
        for row in &self.rows {
            let cell = |(cell, name): (&String, &&str)| match *name {
                _ if cell.is_empty() => String::new(),
                "size" if row.is_strong => format!("**{}**", markdown(cell)),
                name if literal.contains(&name) => code_span(cell).replace('|', "\\|"),
                _ => markdown(cell),
            };
            text += &line(row.cells.iter().zip(&self.header).map(cell).collect());
        }
        text
    }
}

/// Lines of at most `width`, broken between phrases if they fit so, or else between words, or else anywhere.
fn wrap(text: &str, width: usize) -> Vec<String> {
    let (mut lines, mut rest) = (Vec::new(), text);
    while rest.width() > width {
        let mut used = 0;
        let overflows = |&(at, c): &(usize, char)| {
            used += c.width().unwrap_or(0);
            used > width && at > 0
        };
        let Some((end, next)) = rest.char_indices().find(overflows) else { break };
        let room = &rest[..end + next.len_utf8()];
        let gap = room.rfind("; ").map(|at| at + 1).or_else(|| room.rfind(' '));
        let end = gap.filter(|&at| at > 0).unwrap_or(end);
        lines.push(rest[..end].into());
        rest = rest[end..].trim_start();
    }
    lines.extend((!rest.is_empty() || lines.is_empty()).then(|| rest.into()));
    lines
}

/// The text, with nothing in it that Markdown would act on.
pub(crate) fn markdown(text: &str) -> String {
    let mut escaped = String::new();
    for c in printable(text).chars() {
        escaped.extend("\\`*_[]<>|~&#!$@".contains(c).then_some('\\'));
        escaped.push(c);
    }
    escaped
}

/// The text as a code span, in which a host makes no link and mentions nobody.
pub(crate) fn code_span(text: &str) -> String {
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let (fence, pad) = ("`".repeat(longest + 1), if longest > 0 { " " } else { "" });
    format!("{fence}{pad}{}{pad}{fence}", printable(text))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grid(cells: [&str; 3]) -> Grid {
        Grid::new(&["index", "column", "change"], vec![Row::new(cells.map(String::from))])
    }

    #[test]
    fn a_wide_table_loses_only_its_spare_columns() {
        let (name, words) =
            ("温".repeat(70), "level fell from 100.0 to 70.0; spread rose from 1 to 3");
        let lines = grid(["12", &name, words]).to_lines(WIDTH, &["index"]);
        assert!(lines.iter().all(|line| line.text.width() <= WIDTH));
        assert!(
            lines[0].text.starts_with("column")
                && lines[2].text.ends_with("  spread rose from 1 to 3")
        );
        assert_eq!(lines.iter().map(|line| line.text.matches('温').count()).sum::<usize>(), 70);
        assert!(grid(["12", "x", words]).to_lines(WIDTH, &["index"])[0].text.starts_with("index"));
    }

    #[test]
    fn markdown_keeps_text_as_text() {
        let table = grid(["", "a|b `@c`", "<b>[x](y)"]).to_markdown(&["column"]);
        assert!(
            table.ends_with("|---|---|\n| `` a\\|b `@c` `` | \\<b\\>\\[x\\](y) |\n"),
            "{table}"
        );
    }
}
