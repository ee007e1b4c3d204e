//! Several series' findings as one picture or one page.

use crate::fleet::Headline;
use crate::grid::Grid;
use crate::page::{self, Drawing};
use crate::series::{self, WIDTH};
use crate::{Error, Findings};

/// A page lists so many of a series' changes, and tells so many in its summary.
pub(crate) const LISTED: usize = 200;
pub(crate) const TOLD: usize = 3;

/// One series' part of a report.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Section {
    pub(crate) title: String,
    pub(crate) headline: Headline,
    /// Or the error.
    pub(crate) summary: String,
    /// The changes that matter most: the mark on the chart, the size and the rest of a sentence.
    pub(crate) highlights: Vec<[String; 3]>,
    /// Each under its caption.
    pub(crate) tables: Vec<(Option<String>, Grid)>,
    pub(crate) notes: Vec<String>,
    pub(crate) drawing: Option<Drawing>,
    /// Whether it is of a monitor's run.
    pub(crate) is_run: bool,
    /// With its height.
    picture: Option<(String, i32)>,
}

impl Section {
    /// The tables of the changes and of the possible ones, and a line on the outliers, under a title.
    pub fn new(title: &str, findings: &Findings<'_>) -> Self {
        let highlight = |change: &&cpd_core::Change| {
            let at = findings.lead(change);
            let column =
                change.columns.get(at).map(|&column| format!("{}: ", findings.name(column)));
            let (words, place) =
                (findings.in_words(change, at), findings.place(crate::words::index_at(change, at)));
            let others = match findings.passing(change) {
                0 | 1 => String::new(),
                count => format!(", with {}", crate::text::counted(count - 1, "other column")),
            };
            [
                format!("c{}", change.index),
                findings.size(change, at).unwrap_or_default(),
                format!("At {place}, {}{words}{others}", column.unwrap_or_default()),
            ]
        };
        let is_cut = findings.found.changes.len() > LISTED;
        let caption = is_cut.then(|| format!("The {LISTED} changes that matter most:"));
        Self {
            title: title.into(),
            headline: Headline::new(title, findings),
            summary: findings.summary(),
            highlights: findings.by_rank().iter().take(TOLD).map(highlight).collect(),
            tables: vec![
                (caption, findings.grid(LISTED)),
                (findings.possible_caption(), findings.possible_grid()),
                (findings.outlier_line(), Grid::default()),
            ],
            ..Self::default()
        }
    }

    /// Why a series has no findings.
    pub fn failed(title: &str, error: &str) -> Self {
        let headline = Headline::failed(title);
        Self { title: title.into(), headline, summary: error.into(), ..Self::default() }
    }

    /// Adds the picture of the series. It shows up to 12 columns, those that changed first.
    ///
    /// # Errors
    /// If the drawing library fails.
    pub fn with_picture(mut self, findings: &Findings<'_>) -> Result<Self, Error> {
        self.picture = Some(series::draw(findings, &format!("{}: {}", self.title, self.summary))?);
        Ok(if self.drawing.is_some() { self } else { self.with_chart(findings, 1) })
    }

    /// Adds only what a page draws, in the detail that suits a page of so many series.
    /// For the other crates of this project, and outside the compatibility promise.
    #[doc(hidden)]
    pub fn with_chart(mut self, findings: &Findings<'_>, series_on_page: usize) -> Self {
        self.drawing = Some(page::findings::draw(findings, series_on_page));
        self
    }

    /// Gives it a shorter name among a page's series, and says more in its summary.
    /// For the other crates of this project, and outside the compatibility promise.
    #[doc(hidden)]
    pub fn called(mut self, name: &str, after_summary: &str) -> Self {
        self.headline.name = name.into();
        self.summary += after_summary;
        self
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
    page::of_sections(None, sections, false)
}

/// As [`to_html`], under a title that names the data, and with a script for zooming, values on hover and sorting.
pub fn to_interactive_html(title: &str, sections: &[Section]) -> String {
    page::of_sections(Some(title), sections, true)
}
