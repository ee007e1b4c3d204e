//! The chart of a series and its changes.

use std::ops::Range;

use cpd_core::{Change, Model};

use super::Drawing;
use super::chart::{self, Axis, Chart, Mark, Panel};
use super::path::Scale;
use crate::findings::Findings;
use crate::trace::{self, Point};

/// A series has at most so many panels, and fewer if each would get under so many points.
const MAX_PANELS: usize = 30;
const PANEL_POINTS: [usize; 2] = [120, 24_000];
/// About so many changes of the best rank, a long series is kept in more detail.
const CLOSE_UPS: usize = 10;
/// A click on a change shows at most so many rows on either side.
const MAX_REACH: usize = 1000;
/// A hole of so many usual steps breaks a line.
const HOLE: f64 = 5.0;
const MAX_LABELS: usize = 5000;
const CURVE_POINTS: usize = 24;

struct Painter<'a> {
    findings: &'a Findings<'a>,
    axis: Axis,
    /// Each row's place on the axis.
    places: Vec<f64>,
    /// The rows that are drawn by their lowest and highest value.
    stretches: Vec<Range<usize>>,
    widest_step: f64,
    /// The rows on either side that a click shows.
    reach: usize,
}

pub(crate) fn draw(findings: &Findings<'_>, series_on_page: usize) -> Drawing {
    let Findings { series, found, .. } = *findings;
    let points = super::points_for(series_on_page, !found.changes.is_empty());
    let columns = findings.shown_columns((points / PANEL_POINTS[0]).min(MAX_PANELS));
    let painter = Painter::new(findings, (points / columns.len().max(1)).min(PANEL_POINTS[1]));
    let mut caption = Vec::from_iter(chart::on_clock(findings.utc_offset));
    if columns.len() < series.columns() {
        caption.push(format!("These are {} of {} columns.", columns.len(), series.columns()));
    }
    if let Some(rows) = painter.stretches.iter().map(Range::len).max().filter(|&rows| rows > 2) {
        caption
            .push(format!("The lowest and the highest of up to {rows} rows stand for them all."));
    }
    let chart = Chart {
        axis: painter.axis,
        x: Scale::of_times(painter.places.iter().copied()),
        last: painter.places.last().copied().unwrap_or(0.0),
        labels: painter.labels(points),
        panels: columns.iter().map(|&column| painter.panel(column)).collect(),
        caption,
    };
    chart.draw()
}

impl<'a> Painter<'a> {
    fn new(findings: &'a Findings<'a>, points: usize) -> Self {
        let (series, offset) = (findings.series, findings.utc_offset.unwrap_or(0.0));
        let len = series.len();
        let (axis, places): (Axis, Vec<f64>) = match (findings.seconds, series.times()) {
            (Some(seconds), _) => (Axis::Dates, seconds.iter().map(|time| time + offset).collect()),
            (_, Some(times)) => (Axis::Numbers, times.into()),
            _ => (
                Axis::Indices,
                (0..len).map(|row| series.row_number(row).unwrap_or(row) as f64).collect(),
            ),
        };
        let reach = (len / 12).clamp(15, MAX_REACH);
        let stride = if len <= points { 1 } else { (3 * len).div_ceil(points) };
        // A third of the points go to the close-ups.
        let best = findings.by_rank().into_iter().take(CLOSE_UPS);
        let centres: Vec<usize> = best.map(|change| series.position(change.index)).collect();
        let fine = (12 * reach * centres.len()).div_ceil(points).clamp(1, stride);
        let (mut stretches, mut start) = (Vec::new(), 0);
        while start < len {
            let is_close = centres.iter().any(|centre| centre.abs_diff(start) <= reach + stride);
            let end = len.min(start + if is_close { fine } else { stride });
            stretches.push(start..end);
            start = end;
        }
        let mut steps: Vec<f64> = places.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let upper = steps.len() * 9 / 10;
        let usual = if steps.is_empty() {
            1.0
        } else {
            *steps.select_nth_unstable_by(upper, f64::total_cmp).1
        };
        let widest_step = usual * HOLE.max(2.5 * stride as f64);
        Self { findings, axis, places, stretches, widest_step, reach }
    }

    /// The rows' labels; or their times, where those repeat and so make no axis. Of many, those at round indices.
    fn labels(&self, points: usize) -> Vec<(f64, String)> {
        let Findings { series, time, .. } = *self.findings;
        let most = MAX_LABELS.min(points / 2);
        let every =
            (0..).map(|power| 10_usize.pow(power)).find(|every| series.len() <= most * every);
        let text = |row: usize| {
            let index = series.row_number(row).filter(|index| index % every.unwrap_or(1) == 0)?;
            let text = self
                .findings
                .short_label(index)
                .or_else(|| time(index).filter(|_| self.axis == Axis::Indices));
            Some((self.places[row], text?.chars().take(80).collect()))
        };
        (0..series.len()).filter_map(text).collect()
    }

    fn lines(&self, value: impl Fn(usize) -> Option<f64>) -> Vec<Vec<Point>> {
        let point = |row: usize| Some((self.places[row], value(row)?));
        let ends = self.stretches.iter().filter_map(|rows| trace::extremes_of(rows.clone(), point));
        let mut points: Vec<Point> = ends.flat_map(trace::in_order).collect();
        points.dedup();
        chart::broken(&points, self.widest_step)
    }

    fn panel(&self, column: usize) -> Panel {
        let Findings { series, found, .. } = *self.findings;
        let is_known = |row: usize| !series.is_missing(row, column);
        let seasonal = found.seasonal_fits.iter().find(|fit| fit.column == column);
        let season = seasonal.map(|fit| {
            self.lines(|row| {
                fit.values.get(row).copied().filter(|value| value.is_finite() && is_known(row))
            })
        });
        let fit = self
            .findings
            .fits(column)
            .take(self.stretches.len())
            .map(|(model, rows)| self.curve(model, rows));
        let kinds = [
            ("change", 'c', self.findings.by_rank()),
            ("possible", 'p', found.possible.iter().collect()),
            ("filtered", 'f', found.filtered_out.iter().collect()),
        ];
        let marks = kinds.into_iter().flat_map(|(class, letter, changes)| {
            changes.into_iter().filter_map(move |change| self.mark(class, letter, change, column))
        });
        let outliers = found.outliers.iter().filter(|outlier| outlier.column == column);
        Panel {
            name: self.findings.name(column),
            data: self
                .lines(|row| series.row(row).filter(|_| is_known(row)).map(|row| row[column])),
            layers: vec![("season", season.unwrap_or_default()), ("fit", fit.collect())],
            marks: marks.take(chart::MAX_MARKS).collect(),
            outliers: outliers.map(|outlier| (self.place(outlier.index), outlier.value)).collect(),
            ceiling: None,
        }
    }

    fn place_of_row(&self, row: usize) -> f64 {
        self.places.get(row).or(self.places.last()).copied().unwrap_or(0.0)
    }

    fn place(&self, index: usize) -> f64 {
        self.place_of_row(self.findings.series.position(index))
    }

    /// Just its ends, if it is straight.
    fn curve(&self, model: &Model, [first, last]: [usize; 2]) -> Vec<Point> {
        let point =
            |row: usize| Some((self.places[row], model.at(self.findings.series.time(row)?)));
        let rows =
            (first..last).step_by((last - first).div_ceil(CURVE_POINTS).max(1)).chain([last]);
        let points: Vec<Point> =
            rows.filter_map(point).filter(|point| point.1.is_finite()).collect();
        let [start, .., end] = points[..] else { return points };
        let is_on_line = |&(place, value): &Point| {
            let straight = start.1 + (end.1 - start.1) * (place - start.0) / (end.0 - start.0);
            (value - straight).abs() <= 1e-3 * (end.1 - start.1).abs()
        };
        if points.iter().all(is_on_line) { vec![start, end] } else { points }
    }

    /// `None` if it is a change of other columns.
    fn mark(
        &self,
        class: &'static str,
        letter: char,
        change: &Change,
        column: usize,
    ) -> Option<Mark> {
        let findings = self.findings;
        let at = change.columns.iter().position(|&other| other == column);
        let at = at.or(change.columns.is_empty().then_some(0))?;
        let index = change.index_in(column);
        let interval = change.interval.clone().filter(|_| index == change.index);
        let (low, high) = interval.map_or((index, index), |interval| interval.into_inner());
        let band =
            [low, high.max(change.end.unwrap_or(0))].map(|index| findings.series.position(index));
        let view = [band[0].saturating_sub(self.reach), band[1] + self.reach];
        let size = findings.size(change, at).filter(|_| class == "change");
        Some(Mark {
            class,
            id: format!("{letter}{}", change.index),
            at: self.place(index),
            band: (class == "change" && band[0] < band[1])
                .then(|| band.map(|row| self.place_of_row(row))),
            view: view.map(|row| self.place_of_row(row)),
            label: size.unwrap_or_default(),
            title: format!("{}: {}", findings.place(index), findings.in_words(change, at)),
        })
    }
}
