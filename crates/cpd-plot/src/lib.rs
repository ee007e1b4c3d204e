#![doc = include_str!("../README.md")]

mod draw;
mod drift;
mod findings;
mod fleet;
mod grid;
mod page;
mod penalty_path;
mod records;
mod section;
mod series;
mod spans;
mod table;
mod text;
mod ticks;
mod trace;
mod words;

use std::fmt;

pub use cpd_core;
pub use findings::Findings;
pub use section::{Section, to_html, to_interactive_html, to_svg};
// For the other crates of this project, and outside the compatibility promise.
#[doc(hidden)]
pub use {
    drift::{DriftFindings, DriftRecord},
    fleet::{Fleet, Headline},
    grid::{Line as TextLine, WIDTH as TERMINAL_WIDTH, Weight},
    page::{Run, RunAlarm},
    penalty_path::{PathFindings, PathRecord, PathStepRecord, path_svg},
    records::{
        ChangeRecord, EffectRecord, FindingsRecord, OutlierRecord, RegimeRecord, SeasonRecord,
    },
    table::{Layout, SHOWN},
    text::{aligned, inert, p_value, printable},
};

/// A grid of panels under one title.
#[derive(Debug, Clone)]
#[must_use]
pub struct Figure {
    title: String,
    x_label: String,
    y_label: String,
    columns: usize,
    categories: Vec<String>,
    shares_y: bool,
    /// Whether x is a count. Every point then has a dot.
    counts_x: bool,
    panels: Vec<Panel>,
}

impl Figure {
    /// A figure with no panels yet.
    pub fn new(title: &str, x_label: &str, y_label: &str) -> Self {
        let [title, x_label, y_label] = [title, x_label, y_label].map(printable);
        Self {
            title,
            x_label,
            y_label,
            columns: 3,
            categories: Vec::new(),
            shares_y: true,
            counts_x: false,
            panels: Vec::new(),
        }
    }

    /// The most panels in a row: 3 unless set.
    pub fn columns(mut self, columns: usize) -> Self {
        self.columns = columns.max(1);
        self
    }

    /// Makes it a dot chart: y is an index into these names, from the top down, and points are not joined.
    pub fn categories(mut self, names: &[impl AsRef<str>]) -> Self {
        self.categories = names.iter().map(|name| printable(name.as_ref())).collect();
        self
    }

    /// Gives each panel a y axis that fits its own lines.
    #[doc(hidden)]
    pub fn separate_scales(mut self) -> Self {
        self.shares_y = false;
        self
    }

    /// Adds a panel. Panels fill the grid row by row.
    pub fn panel(mut self, panel: Panel) -> Self {
        self.panels.push(panel);
        self
    }

    /// The figure as a self-contained SVG document.
    ///
    /// # Errors
    /// If there are more than 1,000 panels, names or categories, or the drawing library fails.
    pub fn to_svg(&self) -> Result<String, Error> {
        draw::svg(self)
    }
}

/// One plot of a [`Figure`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Panel {
    title: String,
    lines: Vec<Line>,
}

#[derive(Debug, Clone)]
struct Line {
    name: String,
    points: Vec<(f64, f64)>,
}

impl Panel {
    /// A panel with no lines yet.
    pub fn new(title: &str) -> Self {
        Self { title: printable(title), lines: Vec::new() }
    }

    /// Adds a line through the points that lie within ±1e300. A name has one colour in every panel.
    pub fn line(mut self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let points = points.into_iter().filter(|(x, y)| x.abs() <= 1e300 && y.abs() <= 1e300);
        self.lines.push(Line { name: printable(name), points: points.collect() });
        self
    }
}

/// Why a figure could not be drawn.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error(String);

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "cannot draw the plot: {}", self.0)
    }
}

impl std::error::Error for Error {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_in_names_stays_text() {
        let text = "</text><script>&\u{1}";
        let panel = Panel::new(text).line(text, [(0.0, 0.0), (1.0, 1.0)]);
        let svg = Figure::new(text, text, text).panel(panel).to_svg().unwrap();
        assert_eq!(svg.matches("&lt;script&gt;&amp;").count(), 5);
        let dots = Panel::new("").line("", [(0.5, 1.0)]);
        let chart = Figure::new("", "", "").categories(&["a", text]).panel(dots).to_svg().unwrap();
        assert_eq!(chart.matches("&lt;script&gt;&amp;").count(), 1);
        assert!(!svg.contains("<script") && !svg.contains('\u{1}'));
    }

    #[test]
    fn degenerate_data_still_draws() {
        let lines =
            [vec![], vec![(1.0, 1e9)], vec![(f64::NAN, 0.0)], vec![(-1e300, 0.0), (1e300, 1e-320)]];
        for points in lines {
            let figure = Figure::new("", "", "").panel(Panel::new("").line("only", points));
            assert!(figure.to_svg().unwrap().contains("only"));
        }
        assert!(Figure::new("bare", "", "").to_svg().unwrap().contains("bare"));
    }
}
