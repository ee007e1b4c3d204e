//! Text, and users' text made safe for where it goes.

/// The text with a space for each character that a terminal would act on, that XML cannot hold, or that turns the
/// direction of what follows.
pub fn printable(text: &str) -> String {
    let is_unsafe = |c: char| {
        c.is_control()
            || matches!(c, '\u{fffe}' | '\u{ffff}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    text.replace(is_unsafe, " ")
}

/// The text for a CSV cell, with an apostrophe before it if a spreadsheet would run it as a formula.
pub fn inert(text: &str) -> String {
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    if is_formula { format!("'{text}") } else { text.into() }
}

/// Rows as lines of text, with their columns lined up.
pub fn aligned(rows: &[Vec<String>]) -> Vec<String> {
    let size = |cell: &String| unicode_width::UnicodeWidthStr::width(cell.as_str());
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(size).max().unwrap_or(0).min(200)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let padded = |(cell, width): (&String, &usize)| {
        printable(cell) + &" ".repeat(width.saturating_sub(size(cell)) + 2)
    };
    rows.iter()
        .map(|row| row.iter().zip(&widths).map(padded).collect::<String>().trim_end().into())
        .collect()
}

/// A p-value, with as many digits as mean something.
pub fn p_value(value: f64) -> String {
    match value {
        0.001.. => format!("{value:.3}"),
        1e-99.. => format!("{value:.0e}"),
        _ => "<1e-99".into(),
    }
}

/// Such as "1 outlier" or "2 outliers".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Such as "a, b and c".
pub(crate) fn listed(items: &[String]) -> String {
    match items {
        [earlier @ .., last] if !earlier.is_empty() => format!("{} and {last}", earlier.join(", ")),
        _ => items.concat(),
    }
}
