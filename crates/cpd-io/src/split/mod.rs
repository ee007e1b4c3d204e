//! From lines to cells: delimited, separated by white space, or JSON.

mod escaped;
pub(crate) mod json;

use csv_core::{ReadRecordResult, ReaderBuilder};
use serde_json::Value;

use crate::cell::date;
use crate::cell::notation::is_spelled_value;
use crate::cell::number::{self, Decimal};
use crate::error::{Error, ErrorKind};
use crate::limits::{MAX_COLUMNS, MAX_LINE};
use crate::options::Options;
use crate::record::Record;
use json::{cell_text, flatten};

/// A quoted cell may run over so many lines.
const MAX_SPAN: usize = 200;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Syntax {
    Delimited(u8),
    Spaced,
    OneColumn,
    /// Objects with these keys, or else arrays.
    Json(Vec<String>),
}

pub(crate) struct Splitter {
    pub(crate) syntax: Syntax,
    has_tags: bool,
    /// The cells of most lines that have no backslash; 0 if that is not known.
    width: usize,
    /// The texts that stand for a missing value.
    missing_values: Vec<String>,
    csv: csv_core::Reader,
    /// The cells so far of a row with quotes, and where they end.
    quoted: (Vec<u8>, Vec<usize>),
    /// The lines so far of a row whose quote is still open.
    open: Option<(usize, String)>,
    /// Whether a quote may stay open at the end of a line.
    pub(crate) spans_lines: bool,
    /// The first key that was not among those of the first lines.
    pub(crate) late_key: Option<(usize, String)>,
}

/// The line without its mark, if it is a comment. `#N/A` is a value, and so is a `#` that heads a column. With
/// `has_tags`, so is any `#` with no space after it.
fn comment(line: &str, has_tags: bool) -> Option<&str> {
    let line = line.trim_start();
    let hashed = line
        .strip_prefix('#')
        .filter(|rest| !has_tags || rest.starts_with([' ', '#']))
        .filter(|rest| {
            !["N/A", "DIV/", "VALUE", "REF!", "NUM!", "NAME?", "NULL!", ",", ";"]
                .iter()
                .any(|start| rest.starts_with(start))
        });
    hashed
        .or(line.strip_prefix("//"))
        .or(line.strip_prefix("% "))
        .or(line.starts_with("```").then_some(""))
}

/// Whether rows start with words such as `#general` or `#1042`: either all of the later ones do, or the rows
/// between them start with words too.
fn has_tags(lines: &[(usize, String)]) -> bool {
    let later =
        lines[lines.len() / 2..].iter().map(|line| line.1.as_str()).filter(|line| !line.is_empty());
    let is_row = |line: &&str| {
        line.contains([',', ';', '\t']) && line.contains(|c: char| c.is_ascii_digit())
    };
    let is_tag = |line: &str| {
        line.strip_prefix('#').is_some_and(|rest| rest.starts_with(char::is_alphanumeric))
    };
    let is_word = |line: &str| {
        let first = line.split([',', ';', '\t']).next().unwrap_or_default();
        first.starts_with(char::is_alphabetic) && !date::is_date(first)
    };
    let mut rows = later.filter(is_row);
    rows.clone().any(is_tag) && rows.all(|line| is_tag(line) || is_word(line))
}

impl Splitter {
    /// The splitter for a file that starts with these lines.
    pub(crate) fn for_lines(lines: &[(usize, String)], options: &Options) -> Result<Self, Error> {
        let is_one_number =
            |line: &(usize, String)| number::parse(line.1.trim(), Decimal::Comma).is_some();
        let has_tags = has_tags(lines);
        let syntax = match options.delimiter {
            Some(' ') => Syntax::Spaced,
            Some(delimiter) if delimiter.is_ascii() && !matches!(delimiter, '"' | '\n' | '\r') => {
                Syntax::Delimited(delimiter as u8)
            }
            Some(delimiter) => {
                return Err(Error::new(
                    ErrorKind::Layout,
                    None,
                    format!("{delimiter:?} cannot be a delimiter"),
                ));
            }
            None if options.decimal == Some(Decimal::Comma)
                && 2 * lines.iter().filter(|line| is_one_number(line)).count() > lines.len() =>
            {
                Syntax::OneColumn
            }
            None => Self::guess(lines, has_tags),
        };
        let width = Self::new(syntax.clone(), has_tags).usual_width(lines);
        Ok(Self {
            width,
            missing_values: options.missing_values.clone(),
            ..Self::new(syntax, has_tags)
        })
    }

    fn usual_width(mut self, lines: &[(usize, String)]) -> usize {
        let mut record = Record::default();
        let width = |(number, line): &(usize, String)| {
            let is_row = self.push(*number, line, &mut record) == Ok(true) && !record.is_comment;
            Some(record.len()).filter(|&width| is_row && width > 0)
        };
        usual(lines.iter().filter(|(_, line)| !line.contains('\\')).take(200).filter_map(width))
    }

    fn new(syntax: Syntax, has_tags: bool) -> Self {
        let delimiter = if let Syntax::Delimited(delimiter) = syntax { delimiter } else { b' ' };
        let csv = ReaderBuilder::new()
            .delimiter(delimiter)
            .terminator(csv_core::Terminator::Any(b'\n'))
            .build();
        Self {
            syntax,
            has_tags,
            width: 0,
            missing_values: Vec::new(),
            csv,
            quoted: Default::default(),
            open: None,
            spans_lines: true,
            late_key: None,
        }
    }

    /// The syntax under which most of these lines' text is numbers and dates, in rows of one width.
    fn guess(lines: &[(usize, String)], has_tags: bool) -> Syntax {
        let content = || {
            lines
                .iter()
                .map(|line| line.1.trim())
                .filter(|line| !line.is_empty() && comment(line, has_tags).is_none())
        };
        let first = content().next().unwrap_or_default();
        if let Some(&[delimiter]) = first.trim_matches('"').strip_prefix("sep=").map(str::as_bytes)
        {
            return Syntax::Delimited(delimiter);
        }
        if first.starts_with('{')
            || first == "["
            || content().take(3).any(|line| {
                json::parse(line).is_ok_and(|value| value.is_array() || value.is_object())
            })
        {
            let mut keys = Vec::new();
            for value in
                content().filter_map(|line| json::parse(line).ok()).filter(Value::is_object)
            {
                flatten("", &value, &mut |key, _| {
                    keys.extend(
                        (keys.len() <= MAX_COLUMNS && !keys.iter().any(|known| known == key))
                            .then(|| key.to_owned()),
                    )
                });
            }
            return Syntax::Json(keys);
        }
        const DELIMITERS: [u8; 4] = [b'\t', b';', b'|', b','];
        let delimited = DELIMITERS.map(Syntax::Delimited);
        let candidates = delimited.into_iter().chain([Syntax::Spaced, Syntax::OneColumn]);
        let scored = candidates.map(|syntax| {
            (Self::new(syntax.clone(), has_tags).fit(&lines[..lines.len().min(200)]), syntax)
        });
        // With no values to go by, it is a delimiter that every line has.
        let is_in_all =
            |&byte: &u8| content().take(200).all(|line| line.as_bytes().contains(&byte));
        let by_lines = || DELIMITERS.into_iter().find(is_in_all).map(Syntax::Delimited);
        let best = scored.reduce(|best, next| if next.0 > best.0 { next } else { best });
        match best {
            Some(((0, ..), syntax)) if !first.is_empty() => by_lines().unwrap_or(syntax),
            best => best.map_or(Syntax::OneColumn, |best| best.1),
        }
    }

    /// The characters of values in rows of the usual width; then whether the line above those rows is as wide;
    /// then whether its cells look whole.
    fn fit(mut self, lines: &[(usize, String)]) -> (usize, bool, bool) {
        let (mut record, mut rows) = (Record::default(), Vec::new());
        let mut is_torn = false;
        for (number, line) in lines {
            if self.push(*number, line, &mut record) == Ok(true)
                && record.len() > 0
                && !record.is_comment
            {
                let values = record.iter().filter(|cell| {
                    number::parse_any(cell).is_some()
                        || date::is_date(cell)
                        || is_spelled_value(cell)
                });
                let size: usize =
                    values.map(|cell| cell.chars().filter(|c| c.is_alphanumeric()).count()).sum();
                // White space is no delimiter where it leaves another inside a cell.
                let is_joined = |cell: &str| {
                    cell.contains([',', ';', '|'])
                        && number::parse_any(cell).is_none()
                        && !date::is_date(cell)
                };
                let is_torn_apart = self.syntax == Syntax::Spaced
                    && !line.contains('"')
                    && record.iter().any(is_joined);
                let size = if is_torn_apart { 0 } else { size };
                // 1,05 is one number.
                is_torn |= record.iter().skip(1).any(|cell| {
                    cell.len() > 1
                        && cell.starts_with('0')
                        && cell.bytes().all(|byte| byte.is_ascii_digit())
                });
                rows.push((record.len(), size, line.contains(',') && !line.contains('"')));
            }
        }
        let width = usual(rows.iter().filter(|row| row.1 > 0).map(|row| row.0));
        if width < 2 && self.syntax != Syntax::OneColumn {
            return (0, false, false);
        }
        let size = rows
            .iter()
            .filter(|row| row.0.abs_diff(width) <= 1 && (row.0 > 1 || width == 1))
            .map(|row| row.1)
            .sum();
        let above = rows.iter().take_while(|row| row.1 == 0).last();
        // A header with a comma in it says that the commas below are no decimal marks.
        let size = if width == 1 && above.is_some_and(|row| row.2) { 1 } else { size };
        (size, above.is_some_and(|row| row.0 == width), !is_torn)
    }

    /// Takes a line, and says whether `record` is then a whole row.
    pub(crate) fn push(
        &mut self,
        number: usize,
        line: &str,
        record: &mut Record,
    ) -> Result<bool, Error> {
        let is_whole = self.split(number, line, record)?;
        if !self.missing_values.is_empty() {
            record.mask(&self.missing_values);
        }
        Ok(is_whole)
    }

    /// The cells of a line whose backslashes are escapes, as they are if that gives it the usual width.
    fn split_escaped(&self, line: &str) -> Option<Record> {
        let Syntax::Delimited(delimiter) = self.syntax else { return None };
        memchr::memchr(b'\\', line.as_bytes())?;
        escaped::split(line, delimiter.into())
            .filter(|cells| self.width == 0 || cells.len() == self.width)
    }

    fn split(&mut self, number: usize, line: &str, record: &mut Record) -> Result<bool, Error> {
        record.start(number);
        if let Some((first, mut so_far)) = self.open.take() {
            so_far.push('\n');
            so_far.push_str(line);
            record.line = first;
            return self.split_quoted(&so_far, number - first, record);
        }
        if line
            .trim_start_matches(|c: char| {
                c.is_whitespace() && self.syntax != Syntax::Delimited(c as u8)
            })
            .is_empty()
        {
            return Ok(true);
        }
        let remark = comment(line, self.has_tags)
            .or(line.trim_matches('"').strip_prefix("sep=").map(|_| ""));
        record.is_comment = remark.is_some();
        let line = remark.unwrap_or(line);
        match self.syntax {
            Syntax::Json(_) if record.is_comment => {}
            Syntax::Json(_) => self.split_json(line, record)?,
            Syntax::OneColumn => record.push(unquoted(line)),
            _ if let (false, Some(cells)) = (record.is_comment, self.split_escaped(line)) => {
                cells.iter().for_each(|cell| record.push(cell));
            }
            _ if !record.is_comment && memchr::memchr(b'"', line.as_bytes()).is_some() => {
                return self.split_quoted(line, 0, record);
            }
            Syntax::Spaced => spaced(line.split_whitespace(), record),
            Syntax::Delimited(delimiter) => record.fill_delimited(line, delimiter),
        }
        Ok(true)
    }

    /// Fails if a quote is still open.
    pub(crate) fn finish(&mut self) -> Result<(), Error> {
        self.open.take().map_or(Ok(()), |(line, _)| Err(unclosed(line)))
    }

    fn split_quoted(
        &mut self,
        text: &str,
        span: usize,
        record: &mut Record,
    ) -> Result<bool, Error> {
        let input = match self.syntax {
            // A quote opens a cell only at its very start.
            Syntax::Delimited(delimiter) => {
                text.replace(
                    &format!("{} \"", delimiter as char),
                    &format!("{}\"", delimiter as char),
                )
                .trim_start_matches(' ')
                .to_owned()
                    + "\n"
            }
            _ => text.replace('\t', " ") + "\n",
        };
        let (cells, ends) = &mut self.quoted;
        cells.resize(input.len(), 0);
        ends.resize(input.len() + 1, 0);
        self.csv.reset();
        let (result, _, _, count) = self.csv.read_record(input.as_bytes(), cells, ends);
        if result != ReadRecordResult::Record {
            if !self.spans_lines || span >= MAX_SPAN || text.len() > MAX_LINE {
                return Err(unclosed(record.line));
            }
            self.open = Some((record.line, text.into()));
            return Ok(false);
        }
        let starts = [0].into_iter().chain(ends[..count].iter().copied());
        let cells = starts
            .zip(&ends[..count])
            .map(|(start, &end)| unquoted(str::from_utf8(&cells[start..end]).unwrap_or_default()));
        match self.syntax {
            Syntax::Spaced => spaced(cells.filter(|cell| !cell.is_empty()), record),
            _ => cells.for_each(|cell| record.push(cell)),
        }
        Ok(true)
    }

    fn split_json(&mut self, line: &str, record: &mut Record) -> Result<(), Error> {
        let (Syntax::Json(keys), number) = (&self.syntax, record.line) else { return Ok(()) };
        let fault = |reason: String| {
            Error::new(
                ErrorKind::Layout,
                Some(number),
                format!("this is not JSON Lines, with a row on each line: {reason}"),
            )
        };
        match json::parse(line).map_err(|error| fault(error.to_string().replace("line 1 ", "")))? {
            Value::Array(items) if items.first().is_some_and(Value::is_object) => {
                return Err(fault("it is one array of them, which `cpd detect` reads".into()));
            }
            Value::Array(items) if keys.is_empty() => {
                items.iter().for_each(|item| record.push(&cell_text(item)))
            }
            object @ Value::Object(_) if !keys.is_empty() => {
                let (mut cells, mut next) = (vec![String::new(); keys.len()], 0);
                flatten("", &object, &mut |key, value| match (next..keys.len())
                    .chain(0..next)
                    .find(|&at| keys[at] == key)
                {
                    Some(at) => (cells[at], next) = (cell_text(value).into(), at + 1),
                    None => drop(self.late_key.get_or_insert((number, key.into()))),
                });
                cells.iter().for_each(|cell| record.push(cell));
            }
            _ => return Err(fault("it is unlike the first".into())),
        }
        Ok(())
    }
}

fn unclosed(line: usize) -> Error {
    Error::new(ErrorKind::Layout, Some(line), "a quote opens here, and is not closed")
}

fn unquoted(cell: &str) -> &str {
    let cell = cell.trim();
    cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell)
}

/// A date and the clock after it stay one cell.
fn spaced<'a>(words: impl Iterator<Item = &'a str>, record: &mut Record) {
    for word in words {
        let last = record.get(record.len().wrapping_sub(1));
        let is_rest = word.contains(':') || matches!(word, "AM" | "PM" | "UTC");
        if is_rest && date::is_date(last) && date::is_date(&format!("{last} {word}")) {
            record.extend_last(word);
        } else {
            record.push(word);
        }
    }
}

/// The commonest, and of equals the largest; 0 of none.
pub(crate) fn usual(widths: impl Iterator<Item = usize>) -> usize {
    let mut widths: Vec<usize> = widths.collect();
    widths.sort_unstable();
    widths.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map_or(0, |run| run[0])
}
