//! Several series' findings as one picture or one page.

use crate::series::{self, WIDTH};
use crate::{Error, Findings, printable};

const STYLE: &str = "body{font:15px/1.5 system-ui,sans-serif;color:#222;background:#fff;max-width:960px;margin:2em auto;padding:0 1em}\
    h2{margin:1.6em 0 .4em;overflow-wrap:anywhere}svg{max-width:100%;height:auto}table{border-collapse:collapse;margin:.8em 0}\
    th,td{text-align:left;vertical-align:top;padding:.25em 1.2em .25em 0;border-bottom:1px solid #ddd}\
    th,td:first-child{white-space:nowrap}ul{color:#555;font-size:13px;padding-left:1.2em}.error{color:#b00020}";

/// One series' part of a report.
#[derive(Debug, Clone)]
#[must_use]
pub struct Section {
    title: String,
    error: Option<String>,
    rows: Vec<Vec<String>>,
    possible_caption: Option<String>,
    possible_rows: Vec<Vec<String>>,
    outlier_line: Option<String>,
    notes: Vec<String>,
    /// With its height.
    picture: Option<(String, i32)>,
}

impl Section {
    /// The tables of the changes and of the possible ones, and a line on the outliers, under a title.
    pub fn new(title: &str, findings: &Findings<'_>) -> Self {
        let title = format!("{title}: {}", findings.summary());
        Self {
            title,
            error: None,
            rows: findings.to_rows(),
            possible_caption: findings.possible_caption(),
            possible_rows: findings.possible_rows(),
            outlier_line: findings.outlier_line(),
            notes: Vec::new(),
            picture: None,
        }
    }

    /// Why a series has no findings.
    pub fn failed(title: &str, error: &str) -> Self {
        Self {
            title: title.into(),
            error: Some(error.into()),
            rows: Vec::new(),
            possible_caption: None,
            possible_rows: Vec::new(),
            outlier_line: None,
            notes: Vec::new(),
            picture: None,
        }
    }

    /// Adds the picture of the series. It shows up to 12 columns, those that changed first.
    ///
    /// # Errors
    /// If the drawing library fails.
    pub fn with_picture(mut self, findings: &Findings<'_>) -> Result<Self, Error> {
        self.picture = Some(series::draw(findings, &self.title)?);
        Ok(self)
    }

    /// Whether it has a picture.
    pub fn has_picture(&self) -> bool {
        self.picture.is_some()
    }

    /// Adds notes, which a page shows below it.
    pub fn with_notes(mut self, notes: impl IntoIterator<Item = String>) -> Self {
        self.notes.extend(notes);
        self
    }
}

/// The sections' pictures, one above the other, as an SVG document.
pub fn to_svg(sections: &[Section]) -> String {
    let (mut body, mut height) = (String::new(), 0);
    for (svg, picture_height) in sections.iter().filter_map(|section| section.picture.as_ref()) {
        body += &svg.replacen("<svg ", &format!("<svg y=\"{height}\" "), 1);
        height += picture_height;
    }
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" viewBox=\"0 0 {WIDTH} {height}\">\n{body}</svg>\n"
    )
}

/// The sections as one HTML page, which needs no other file and has no script.
pub fn to_html(sections: &[Section]) -> String {
    let mut page = format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>Changes found by cpdkit</title>\n<style>{STYLE}</style>\n<h1>Changes found by cpdkit</h1>\n"
    );
    for section in sections {
        page += &format!("<h2>{}</h2>\n", escape(&section.title));
        page.extend(
            section.error.iter().map(|error| format!("<p class=\"error\">{}</p>\n", escape(error))),
        );
        page.extend(section.picture.iter().map(|picture| picture.0.as_str()));
        page += &table(&section.rows);
        page += &tagged("p", section.possible_caption.as_slice());
        page += &table(&section.possible_rows);
        page += &tagged("p", section.outlier_line.as_slice());
        page += &format!("<ul>{}</ul>\n", tagged("li", &section.notes));
    }
    page + "<p>An index counts the rows in time order from 0, and a change is the first row of the new regime. It lies \
            <i>between</i> the two places given, 95 times in 100. A p-value is the chance of so strong a finding where nothing changed.</p>\n</html>\n"
}

fn tagged(tag: &str, texts: &[String]) -> String {
    texts.iter().map(|text| format!("<{tag}>{}</{tag}>", escape(text))).collect()
}

/// Nothing, if there is only a header.
fn table(rows: &[Vec<String>]) -> String {
    let [header, body @ ..] = rows else { return String::new() };
    if body.is_empty() {
        return String::new();
    }
    let body: String = body.iter().map(|row| format!("<tr>{}</tr>\n", tagged("td", row))).collect();
    format!("<table>\n<tr>{}</tr>\n{body}</table>\n", tagged("th", header))
}

fn escape(text: &str) -> String {
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
