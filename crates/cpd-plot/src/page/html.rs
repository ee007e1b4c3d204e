//! The parts of a page. Users' text goes into elements and quoted attributes, always escaped, and never into the script.

use crate::grid::Grid;
use crate::text::printable;

/// Stands in an id for the number of its section, which is known only once the page is put together. Escaped text cannot hold it.
pub(super) const SECTION: char = '\u{1}';

pub(super) fn escape(text: &str) -> String {
    let text = printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    text.replace('"', "&quot;")
}

/// With a capital, if it starts with one of our words.
pub(super) fn sentence(text: &str) -> String {
    let mut text = escape(text);
    text.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
    text
}

pub(super) fn list(class: &str, items: &[String]) -> String {
    let items: String = items.iter().map(|item| format!("<li>{}</li>", escape(item))).collect();
    if items.is_empty() { items } else { format!("<ul class=\"{class}\">{items}</ul>\n") }
}

/// Text that is a link to a mark on the section's chart.
pub(super) fn link(mark: &str, html: &str) -> String {
    format!("<a href=\"#s{SECTION}{mark}\">{html}</a>")
}

/// Nothing, if it has no rows. Unless it `has_marks` to go to, it has no links.
pub(super) fn table(grid: &Grid, has_marks: bool) -> String {
    if grid.rows.is_empty() {
        return String::new();
    }
    let linked = grid.header.iter().position(|name| *name != "rank");
    let mut html = String::from("<div class=\"scroll\"><table class=\"findings\">\n<thead><tr>");
    html.extend(grid.header.iter().map(|name| format!("<th class=\"is-{name}\">{name}</th>")));
    html += "</tr></thead>\n<tbody>\n";
    for row in &grid.rows {
        let mark = row.mark.as_ref().filter(|_| has_marks);
        html += if row.is_strong { "<tr class=\"strong\"" } else { "<tr" };
        html.extend(mark.map(|mark| format!(" data-mark=\"s{SECTION}{mark}\"")));
        html += ">";
        for (at, (cell, name)) in row.cells.iter().zip(&grid.header).enumerate() {
            let text = escape(cell);
            let is_link = Some(at) == linked && !text.is_empty();
            let text = mark.filter(|_| is_link).map_or(text.clone(), |mark| link(mark, &text));
            html += &format!("<td class=\"is-{name}\">{text}</td>");
        }
        html += "</tr>\n";
    }
    html + "</tbody></table></div>\n"
}

/// A whole page, which may load nothing else.
pub(super) fn document(title: &str, body: &str, footer: &str, has_script: bool) -> String {
    let (title, style) = (escape(title), include_str!("style.css"));
    let script = match has_script {
        true => concat!("<script>\n", include_str!("script.js"), "</script>\n"),
        false => "",
    };
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:\">\n\
         <link rel=\"icon\" href=\"data:,\">\n<title>{title}</title>\n<style>\n{style}</style>\n\
         <main>\n<h1>{title}</h1>\n{body}<footer>{footer} Made by cpdkit.</footer>\n</main>\n{script}</html>\n"
    )
}
