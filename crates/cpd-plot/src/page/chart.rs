//! Panels over one time axis. Lines are SVG. Ticks and marks are elements placed by shares of the panel, so that their text stays
//! legible at any width, and the script zooms by setting a view box and a few CSS variables.

use std::collections::BTreeSet;

use super::Drawing;
use super::html::{SECTION, escape};
use super::path::{self, Scale};
use crate::ticks::{self, Tick};
use crate::trace::{self, Point};

/// A panel has at most so many marks, and so many rings.
pub(super) const MAX_MARKS: usize = 400;
/// Sizes are written beside the marks of the best rank, if they are this share of the width apart.
const LABELS: usize = 5;
const LABEL_GAP: f64 = 0.09;
const THUMBNAIL: [f64; 2] = [160.0, 30.0];

/// The layers that a legend may name, by class.
const LEGEND: [(&str, &str); 10] = [
    ("data", "values"),
    ("season", "fit with season"),
    ("fit", "fit"),
    ("threshold", "threshold"),
    ("change", "change"),
    ("alarm", "alarm"),
    ("warning", "warning"),
    ("possible", "possible change"),
    ("filtered", "filtered out"),
    ("outlier", "outlier"),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Axis {
    Dates,
    Numbers,
    Indices,
}

/// A vertical line.
pub(super) struct Mark {
    pub(super) class: &'static str,
    /// What a table calls it.
    pub(super) id: String,
    pub(super) at: f64,
    /// The band about it.
    pub(super) band: Option<[f64; 2]>,
    /// What a click on it zooms to.
    pub(super) view: [f64; 2],
    pub(super) label: String,
    pub(super) title: String,
}

#[derive(Default)]
pub(super) struct Panel {
    pub(super) name: String,
    pub(super) data: Vec<Vec<Point>>,
    /// More lines, by class, from the lowest layer up.
    pub(super) layers: Vec<(&'static str, Vec<Vec<Point>>)>,
    /// From the one that matters most.
    pub(super) marks: Vec<Mark>,
    pub(super) outliers: Vec<Point>,
    /// Higher values run off the top.
    pub(super) ceiling: Option<f64>,
}

pub(super) struct Chart {
    pub(super) axis: Axis,
    pub(super) x: Scale,
    pub(super) last: f64,
    /// What some places on the axis are called.
    pub(super) labels: Vec<(f64, String)>,
    /// The thumbnail shows the first.
    pub(super) panels: Vec<Panel>,
    pub(super) caption: Vec<String>,
}

impl Panel {
    /// The lowest and the highest that it shows.
    fn range(&self) -> [f64; 2] {
        let thresholds =
            self.layers.iter().filter(|layer| layer.0 == "threshold").map(|layer| &layer.1);
        let values =
            || thresholds.clone().chain([&self.data]).flatten().flatten().map(|point| point.1);
        let [low, high] = [f64::min, f64::max].map(|pick| values().reduce(pick).unwrap_or(0.0));
        match high - low > 1e-13 * high.abs() + 1e-290 {
            true => [low, high],
            false => [-0.1, 0.1]
                .map(|side| high + side * if high.abs() > 1e-280 { high.abs() } else { 1.0 }),
        }
    }
}

impl Chart {
    /// Its width in units.
    fn width(&self) -> f64 {
        self.x.to_units(self.last).round().max(1.0)
    }

    /// The share of the width that lies before a place.
    fn share(&self, place: f64) -> f64 {
        (self.x.to_units(place) / self.width() * 1e8).round() / 1e8
    }

    fn x_ticks(&self) -> Vec<Tick> {
        let (low, count) = (self.x.origin, if self.labels.is_empty() { 8 } else { 5 });
        let named = |(place, number): Tick| {
            let label = self.labels.iter().find(|label| label.0 == place);
            (place, label.map_or(number, |label| label.1.clone()))
        };
        match self.axis {
            Axis::Dates => ticks::dates(low, self.last, count),
            Axis::Numbers => ticks::numbers(low, self.last, count, self.x.unit),
            Axis::Indices => {
                ticks::numbers(low, self.last, count, 1.0).into_iter().map(named).collect()
            }
        }
    }

    pub(super) fn draw(&self) -> Drawing {
        let tick = |(place, label): Tick| {
            format!("<span style=\"--x:{}\">{}</span>", self.share(place), escape(&label))
        };
        let x_ticks: String = self.x_ticks().into_iter().map(tick).collect();
        let mut ids = BTreeSet::new();
        let panels: String =
            self.panels.iter().map(|panel| self.panel(panel, &x_ticks, &mut ids)).collect();
        let labels: Vec<(i64, &String)> = self
            .labels
            .iter()
            .map(|(place, text)| (self.x.to_units(*place).round() as i64, text))
            .collect();
        let chart = format!(
            "<figure class=\"chart{}\" data-axis=\"{:?}\" {} data-width=\"{}\" data-labels=\"{}\">\n\
             <div class=\"legend\">{}</div>\n{panels}<figcaption>{}</figcaption></figure>\n",
            if self.panels.len() > 2 { " many" } else { "" },
            self.axis,
            self.x.attributes(),
            self.width(),
            escape(&serde_json::json!(labels).to_string()),
            self.legend(),
            escape(&self.caption.join(" ")),
        );
        let thumbnail = self.panels.first().map(|panel| self.thumbnail(panel));
        Drawing { chart, thumbnail: thumbnail.unwrap_or_default() }
    }

    /// Each entry is a box that hides its layer.
    fn legend(&self) -> String {
        let has = |class: &str, panel: &Panel| match class {
            "data" => true,
            "outlier" => !panel.outliers.is_empty(),
            _ => {
                panel.layers.iter().any(|layer| layer.0 == class && !layer.1.is_empty())
                    || panel.marks.iter().any(|mark| mark.class == class)
            }
        };
        let shown =
            LEGEND.iter().filter(|(class, _)| self.panels.iter().any(|panel| has(class, panel)));
        let entry = |(class, name): &(&str, &str)| {
            format!(
                "<label class=\"{class}\"><input type=\"checkbox\" checked><i></i>{name}</label>"
            )
        };
        shown.map(entry).collect()
    }

    fn panel<'a>(&self, panel: &'a Panel, x_ticks: &str, ids: &mut BTreeSet<&'a str>) -> String {
        let [low, high] = panel.range();
        let y = Scale::of_values(&panel.data, [low, high]);
        let high =
            panel.ceiling.filter(|&ceiling| ceiling > low).map_or(high, |most| high.min(most));
        // The top has room for the marks' labels.
        let (bottom, top) = (low - 0.05 * (high - low), high + 0.14 * (high - low));
        let (floor, height) = (y.to_units(bottom), y.to_units(top) - y.to_units(bottom));
        let tick = |(place, label): Tick| {
            format!("<span style=\"--y:{:.2}\">{label}</span>", y.to_units(place))
        };
        let y_ticks: String = ticks::numbers(bottom, top, 6, 0.0).into_iter().map(tick).collect();
        let layers = panel.layers.iter().map(|(class, lines)| (*class, lines));
        let path = |(class, lines): (&str, &Vec<Vec<Point>>)| {
            format!("<path class=\"{class}\" d=\"{}\"/>", path::steps(lines, self.x, y))
        };
        let paths: String = [("data", &panel.data)]
            .into_iter()
            .chain(layers)
            .filter(|each| !each.1.is_empty())
            .map(path)
            .collect();
        // Of rings that would lie on one another, the first stands for all.
        let mut taken = BTreeSet::new();
        let is_clear = |&&(place, value): &&Point| {
            taken.insert((
                (2000.0 * self.share(place)) as i64,
                (50.0 * y.to_units(value) / height) as i64,
            ))
        };
        let ring = |&(place, value): &Point| {
            format!(
                "<i class=\"outlier\" style=\"--x:{};--y:{:.0}\"></i>",
                self.share(place),
                y.to_units(value)
            )
        };
        let rings: String =
            panel.outliers.iter().filter(is_clear).take(MAX_MARKS).map(ring).collect();
        let ceiling =
            panel.ceiling.map(|ceiling| format!(" data-ceiling=\"{:.0}\"", y.to_units(ceiling)));
        format!(
            "<div class=\"panel\" {}{} style=\"--floor:{floor:.2};--height:{height:.2}\"><h3>{name}</h3><div class=\"y\">{y_ticks}</div>\
             <div class=\"plot\"><svg viewBox=\"0 {:.2} {} {height:.2}\" preserveAspectRatio=\"none\" role=\"img\" aria-label=\"{name}\">{paths}</svg>\
             {}{rings}</div><div class=\"x\">{x_ticks}</div></div>\n",
            y.attributes(),
            ceiling.unwrap_or_default(),
            -floor - height,
            self.width(),
            self.marks(panel, ids),
            name = escape(&panel.name),
        )
    }

    /// A mark has its id in the first panel that shows it.
    fn marks<'a>(&self, panel: &'a Panel, ids: &mut BTreeSet<&'a str>) -> String {
        let (mut html, mut labelled) = (String::new(), Vec::new());
        for (rank, mark) in panel.marks.iter().take(MAX_MARKS).enumerate() {
            let Mark { class, id, .. } = mark;
            let (at, [from, to]) = (self.share(mark.at), mark.view.map(|place| self.share(place)));
            if let Some([start, end]) = mark.band.map(|band| band.map(|place| self.share(place))) {
                html +=
                    &format!("<i class=\"band {class}\" style=\"--x:{start};--end:{end}\"></i>");
            }
            let has_room =
                rank < LABELS && labelled.iter().all(|other: &f64| (other - at).abs() > LABEL_GAP);
            let is_labelled = has_room && !mark.label.is_empty();
            labelled.extend(is_labelled.then_some(at));
            let own =
                if ids.insert(id) { format!(" id=\"s{SECTION}{id}\"") } else { String::new() };
            html += &format!(
                "<a class=\"mark {class}{}{}\"{own} href=\"#s{SECTION}{id}\" style=\"--x:{at}\" data-view=\"{from} {to}\" title=\"{}\" draggable=\"false\"><b>{}</b></a>",
                if is_labelled { " labelled" } else { "" },
                if at > 1.0 - LABEL_GAP { " left" } else { "" },
                escape(&mark.title),
                escape(&mark.label),
            );
        }
        html
    }

    fn thumbnail(&self, panel: &Panel) -> String {
        let ([width, height], [low, high]) = (THUMBNAIL, panel.range());
        let points: Vec<Point> = panel.data.iter().flatten().copied().collect();
        let stride = points.len().div_ceil(width as usize / 4).max(1);
        let lines = trace::lines(points.len(), stride, |row| Some(points[row]));
        let x = Scale { origin: self.x.origin, unit: self.width() * self.x.unit / width };
        let y = Scale { origin: low, unit: (high - low) / height };
        let found = panel.marks.iter().filter(|mark| ["change", "alarm"].contains(&mark.class));
        let upright = |mark: &Mark| format!("M{:.0} 1v-{}", x.to_units(mark.at), height + 2.0);
        format!(
            "<svg class=\"thumbnail\" viewBox=\"0 -{} {width} {}\" preserveAspectRatio=\"none\" aria-hidden=\"true\">\
             <path class=\"data\" d=\"{}\"/><path class=\"change\" d=\"{}\"/></svg>",
            height + 1.0,
            height + 2.0,
            path::steps(&lines, x, y),
            found.take(LABELS).map(upright).collect::<String>()
        )
    }
}

/// Splits points in time order into lines, at each hole that is wider than `widest`.
pub(super) fn broken(points: &[Point], widest: f64) -> Vec<Vec<Point>> {
    points.chunk_by(|point, next| next.0 - point.0 <= widest).map(Vec::from).collect()
}

/// Says which clock the ticks are on, if the times give their offset from UTC.
pub(super) fn on_clock(offset: Option<f64>) -> Option<String> {
    let minutes = (offset? / 60.0).round() as i64;
    let sign = if minutes < 0 { '-' } else { '+' };
    Some(match minutes.abs() {
        0 => "Times are in UTC.".into(),
        minutes => format!("Times are in UTC{sign}{:02}:{:02}.", minutes / 60, minutes % 60),
    })
}
