//! A series as a picture: a panel for each column, with its changes, its fit and its outliers.

use std::ops::Range;

use cpd_core::Change;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::draw::{Area, Drawn, GRID, PALETTE, UNITS, at, font, left, render, text_width};
use crate::trace::{self, Point};
use crate::{Error, Findings, printable, spans, ticks};

pub(crate) const WIDTH: i32 = 960;
const PANEL_HEIGHT: i32 = 170;
const HEADER: i32 = 52;
const MAX_PANELS: usize = 12;
/// A long series is drawn as the lowest and the highest value in each of so many stretches, which keeps its spikes.
const STRETCHES: usize = 900;
const DATA: RGBColor = RGBColor(125, 125, 125);
const CHANGE: RGBColor = PALETTE[1];
const FIT: RGBColor = PALETTE[0];
const SEASON: RGBColor = PALETTE[2];
const OUTLIER: RGBColor = PALETTE[8];
/// A season with more cycles than this is drawn by its highs and lows, as its line would be a blot over the data.
const MAX_CYCLES: f64 = 60.0;

type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

/// How an entry of the legend is drawn.
#[derive(Clone, Copy)]
enum Mark {
    Line(ShapeStyle),
    Dashes,
    Ring,
}

fn possible_style() -> ShapeStyle {
    CHANGE.mix(0.6).stroke_width(5)
}

fn ring<C>(centre: C) -> Circle<C, i32> {
    Circle::new(centre, 7 * UNITS / 2, OUTLIER.stroke_width(5))
}

/// The picture, and its height.
pub(crate) fn draw(findings: &Findings<'_>, title: &str) -> Result<(String, i32), Error> {
    let (all, mut columns) = (findings.series.columns(), findings.shown_columns(MAX_PANELS));
    columns.sort_unstable();
    let height = HEADER + columns.len() as i32 * PANEL_HEIGHT;
    let svg = render((WIDTH, height), |area| {
        let shown = if all > MAX_PANELS {
            format!(" ({MAX_PANELS} of {all} columns)")
        } else {
            String::new()
        };
        area.draw_text(&format!("{}{shown}", printable(title)), &left(16), at(14, 18))?;
        legend(area, findings)?;
        (0..).zip(&columns).try_for_each(|(place, &column)| {
            panel(
                &area.clone().shrink(at(0, HEADER + place * PANEL_HEIGHT), at(WIDTH, PANEL_HEIGHT)),
                findings,
                column,
            )
        })
    })?;
    Ok((svg, height))
}

fn legend(area: &Area<'_>, findings: &Findings<'_>) -> Drawn {
    let Findings { series, found, .. } = *findings;
    let any = |test: fn(&Change) -> bool| found.changes.iter().any(test);
    let keys = [
        ("change", Mark::Line(CHANGE.stroke_width(6)), any(|_| true)),
        (
            "its 95% interval",
            Mark::Line(CHANGE.mix(0.2).stroke_width(44)),
            any(|change| change.interval.is_some()),
        ),
        ("until settled", Mark::Line(CHANGE.stroke_width(20)), any(|change| change.end.is_some())),
        (
            "in another column",
            Mark::Line(DATA.mix(0.4).stroke_width(4)),
            series.columns() > 1 && any(|_| true),
        ),
        ("possible", Mark::Dashes, !found.possible.is_empty()),
        ("fit", Mark::Line(FIT.stroke_width(8)), !found.segments.is_empty()),
        ("with season", Mark::Line(SEASON.stroke_width(5)), !found.seasonal_fits.is_empty()),
        ("outlier", Mark::Ring, !found.outliers.is_empty()),
    ];
    let mut x = 14;
    for (name, mark, _) in keys.into_iter().filter(|&(.., is_shown)| is_shown) {
        let line =
            |from: i32, to: i32, style| PathElement::new([at(x + from, 41), at(x + to, 41)], style);
        match mark {
            Mark::Line(style) => area.draw(&line(0, 22, style))?,
            Mark::Dashes => [0, 9, 18]
                .into_iter()
                .try_for_each(|from| area.draw(&line(from, from + 5, possible_style())))?,
            Mark::Ring => area.draw(&ring(at(x + 16, 41)))?,
        }
        area.draw_text(name, &left(12), at(x + 28, 41))?;
        x += 38 + text_width(name, 12);
    }
    Ok(())
}

/// One column's panel, once its ranges are known.
struct ColumnPanel<'a> {
    findings: &'a Findings<'a>,
    column: usize,
    /// The rows in a stretch.
    stride: usize,
    /// The last index.
    last: f64,
    /// The range drawn, in `unit`s.
    values: Range<f64>,
    /// plotters puts no ticks on a very small range, so tiny values are drawn as multiples of a power of ten.
    unit: f64,
}

fn panel(area: &Area<'_>, findings: &Findings<'_>, column: usize) -> Drawn {
    let Findings { series, time, .. } = *findings;
    let (len, stride) = (series.len(), series.len().div_ceil(STRETCHES).max(1));
    let index = |row: usize| series.row_number(row).unwrap_or(row) as f64;
    let point = |row: usize| {
        (!series.is_missing(row, column)).then_some((index(row), series.row(row)?[column]))
    };
    let lines = trace::lines(len, stride, point);
    let heights = || lines.iter().flatten().map(|&(_, value)| value);
    let largest = heights().map(f64::abs).fold(0.0, f64::max);
    let unit =
        if (1e-305..1e-6).contains(&largest) { 10_f64.powf(largest.log10().floor()) } else { 1.0 };
    let [low, high] = [f64::min, f64::max].map(|pick| heights().reduce(pick).unwrap_or(0.0) / unit);
    let pad = if high - low > 1e-13 * high.abs() + 1e-290 {
        0.04 * (high - low)
    } else {
        high.abs().max(1.0) / 10.0
    };
    let values = low - pad..high + pad;
    let last = len.checked_sub(1).map_or(1.0, |row| index(row).max(1.0));
    let decimals = (1.0 - ((values.end - values.start) / 5.0).log10()).clamp(0.0, 15.0) as usize;
    let size = unit * values.start.abs().max(values.end.abs());
    let value_label = |value: &f64| match (1e-4..1e10).contains(&size) {
        true => format!("{:.decimals$}", value + 0.0),
        false if *value == 0.0 => "0".into(),
        false => format!("{:.3e}", value * unit),
    };
    let time_label = |&index: &f64| match time(index as usize) {
        _ if index.fract() != 0.0 => String::new(),
        Some(text) => printable(&text).chars().take(32).collect(),
        None => index.to_string(),
    };
    let calendar = calendar_ticks(findings);
    let label_width =
        if calendar.is_empty() { text_width(&time_label(&last.floor()), 11) } else { 40 };

    let name = printable(&findings.name(column));
    area.draw_text(&name, &left(13), at(80, 11))?;
    let mut chart = ChartBuilder::on(area)
        .margin_top(22 * UNITS)
        .margin_right((label_width / 2).max(16) * UNITS)
        .x_label_area_size(26 * UNITS)
        .y_label_area_size(80 * UNITS)
        .build_cartesian_2d(0.0..last, values.clone())?;
    chart
        .configure_mesh()
        .x_labels(if calendar.is_empty() {
            (760 / (label_width + 30)).clamp(2, 11) as usize
        } else {
            0
        })
        .y_labels(5)
        .max_light_lines(0)
        .disable_x_mesh()
        .bold_line_style(GRID.stroke_width(UNITS as u32))
        .axis_style(DATA.stroke_width(UNITS as u32))
        .set_all_tick_mark_size(3 * UNITS)
        .label_style(font(11))
        .x_label_formatter(&time_label)
        .y_label_formatter(&value_label)
        .draw()?;

    let (centred, corner) =
        (font(11).pos(Pos::new(HPos::Center, VPos::Top)), area.get_base_pixel());
    for (index, label) in calendar {
        let (x, y) = chart.backend_coord(&(index, values.start));
        let below = |pixels: i32| (x - corner.0, y - corner.1 + pixels * UNITS);
        area.draw(&PathElement::new([below(0), below(3)], DATA.stroke_width(UNITS as u32)))?;
        area.draw_text(&label, &centred, below(7))?;
    }

    let panel = ColumnPanel { findings, column, stride, last, values, unit };
    for line in lines {
        let line: Vec<Point> = line.into_iter().map(|point| panel.scaled(point)).collect();
        match line[..] {
            [alone] => chart.draw_series([Circle::new(alone, 7, DATA.filled())])?,
            _ => chart.draw_series([PathElement::new(line, DATA.stroke_width(4))])?,
        };
    }
    panel.draw_season(&mut chart)?;
    panel.draw_changes(&mut chart)?;
    panel.draw_segments(&mut chart)?;
    panel.draw_asides(&mut chart)
}

/// Round dates, each at the index where the rows reach it. Of those that a hole crowds together, the first stands for all.
fn calendar_ticks(findings: &Findings<'_>) -> Vec<ticks::Tick> {
    let (Some(seconds @ [first, .., last]), offset) =
        (findings.seconds, findings.utc_offset.unwrap_or(0.0))
    else {
        return Vec::new();
    };
    let at_index = |(place, label): ticks::Tick| {
        let row = seconds.partition_point(|&time| time < place - offset);
        Some((findings.series.row_number(row)? as f64, label))
    };
    let mut ticks: Vec<_> =
        ticks::dates(first + offset, last + offset, 10).into_iter().filter_map(at_index).collect();
    ticks.dedup_by(|tick, earlier| tick.0 - earlier.0 < seconds.len() as f64 / 16.0);
    ticks
}

impl ColumnPanel<'_> {
    fn scaled(&self, (index, value): Point) -> Point {
        (index, (value / self.unit).max(self.values.start).min(self.values.end))
    }

    fn upright(&self, index: usize) -> [Point; 2] {
        [self.values.start, self.values.end].map(|value| (index as f64, value))
    }

    fn is_in_column(&self, change: &Change) -> bool {
        change.columns.is_empty() || change.columns.contains(&self.column)
    }

    fn draw_changes(&self, chart: &mut Chart<'_, '_>) -> Drawn {
        let Range { start: bottom, end: top } = self.values;
        // Of changes that fall on one stretch, the first stands for all.
        let mut drawn = [None; 2];
        for change in &self.findings.found.changes {
            let (is_here, stretch) = (self.is_in_column(change), change.index / self.stride);
            if drawn[usize::from(is_here)].replace(stretch) == Some(stretch) {
                continue;
            }
            if let Some(interval) = change.interval.as_ref().filter(|_| is_here) {
                let corners = [
                    (*interval.start() as f64 - 0.5, bottom),
                    ((*interval.end() as f64 + 0.5).min(self.last), top),
                ];
                chart.draw_series([Rectangle::new(corners, CHANGE.mix(0.2).filled())])?;
            }
            if let Some(end) = change.end.filter(|_| is_here) {
                let corners =
                    [(change.index as f64, top), (end as f64, top - 0.04 * (top - bottom))];
                chart.draw_series([Rectangle::new(corners, CHANGE.filled())])?;
                chart.draw_series([PathElement::new(self.upright(end), CHANGE.stroke_width(2))])?;
            }
            let style =
                if is_here { CHANGE.stroke_width(6) } else { DATA.mix(0.4).stroke_width(4) };
            chart.draw_series([PathElement::new(self.upright(change.index), style)])?;
        }
        Ok(())
    }

    /// Each segment's fit, from its first value to its last, and not over a gradual change.
    fn draw_segments(&self, chart: &mut Chart<'_, '_>) -> Drawn {
        let series = self.findings.series;
        let is_wide = |&(_, [first, last]): &(_, [usize; 2])| last - first + 1 >= self.stride;
        for (model, [first, last]) in self.findings.fits(self.column).filter(is_wide) {
            let fitted = |row: usize| {
                Some(self.scaled((series.row_number(row)? as f64, model.at(series.time(row)?))))
            };
            let places = (first..last).step_by(4 * self.stride).chain([last]);
            let line: Vec<Point> = places.filter_map(fitted).collect();
            chart.draw_series([PathElement::new(line, FIT.stroke_width(8))])?;
        }
        Ok(())
    }

    fn draw_season(&self, chart: &mut Chart<'_, '_>) -> Drawn {
        let Findings { series, found, .. } = *self.findings;
        let Some(fit) = found.seasonal_fits.iter().find(|fit| fit.column == self.column) else {
            return Ok(());
        };
        let point = |row: usize| {
            let value = fit.values.get(row).filter(|value| value.is_finite())?;
            let point = self.scaled((series.row_number(row)? as f64, *value));
            (!series.is_missing(row, self.column)).then_some(point)
        };
        let (len, step) = (series.len(), spans::usual_step(series));
        let in_column = found.seasons.iter().filter(|season| season.column == self.column);
        let periods = in_column.map(|season| season.period / step);
        let dense = periods.filter(|rows| len as f64 > MAX_CYCLES * rows).reduce(f64::max);
        let lines = match dense {
            None => trace::lines(len, self.stride, point),
            Some(period) => {
                let cycles = (3.0 * self.stride as f64 / period).ceil();
                let stretches: Vec<_> =
                    trace::extremes(len, (cycles * period).ceil().max(1.0) as usize, point)
                        .collect();
                let edges = |run: &[Option<[Point; 2]>]| {
                    [0, 1].map(|side| run.iter().flatten().map(|ends| ends[side]).collect())
                };
                stretches.split(Option::is_none).flat_map(edges).collect()
            }
        };
        let style =
            if dense.is_some() { SEASON.stroke_width(6) } else { SEASON.mix(0.75).stroke_width(4) };
        let lines = lines.into_iter().filter(|line| line.len() > 1);
        chart.draw_series(lines.map(|line| PathElement::new(line, style)))?;
        Ok(())
    }

    /// The possible changes and the outliers.
    fn draw_asides(&self, chart: &mut Chart<'_, '_>) -> Drawn {
        let found = self.findings.found;
        for change in found.possible.iter().filter(|change| self.is_in_column(change)) {
            let [(index, bottom), (_, top)] = self.upright(change.index);
            let height = |part: i32| bottom + (top - bottom) * f64::from(part) / 25.0;
            let dash = |part| {
                PathElement::new(
                    [(index, height(part)), (index, height(part + 1))],
                    possible_style(),
                )
            };
            chart.draw_series((0..25).step_by(2).map(dash))?;
        }
        // Of outliers whose rings would lie on one another, the first stands for all.
        let mut taken = std::collections::BTreeSet::new();
        for outlier in found.outliers.iter().filter(|outlier| outlier.column == self.column) {
            let centre = self.scaled((outlier.index as f64, outlier.value));
            let (x, y) = chart.backend_coord(&centre);
            if taken.insert((x / (5 * UNITS), y / (5 * UNITS))) {
                chart.draw_series([ring(centre)])?;
            }
        }
        Ok(())
    }
}
