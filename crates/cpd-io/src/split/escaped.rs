//! Lines in which a backslash makes the next character plain, as MySQL and Spark write them.

use crate::record::Record;

/// The cells, if the line escapes a quote or a delimiter, and leaves no quote open.
pub(super) fn split(line: &str, delimiter: char) -> Option<Record> {
    let (mut record, mut cell) = (Record::default(), String::new());
    let (mut is_quoted, mut has_escape) = (false, false);
    let mut characters = line.chars().peekable();
    while let Some(c) = characters.next() {
        match c {
            '\\' if let Some(next) =
                characters.next_if(|next| [delimiter, '"', '\\'].contains(next)) =>
            {
                has_escape |= next != '\\';
                cell.push(next);
            }
            '"' if is_quoted || cell.trim().is_empty() => is_quoted = !is_quoted,
            _ if c == delimiter && !is_quoted => record.push(&std::mem::take(&mut cell)),
            _ => cell.push(c),
        }
    }
    record.push(&cell);
    (has_escape && !is_quoted).then_some(record)
}
