//! A series as a picture: a panel for each column, with its changes, their intervals and the fitted segments.

use plotters::prelude::*;

use crate::draw::{Area, Drawn, GRID, PALETTE, UNITS, at, font, left, render, text_width};
use crate::{Error, Findings, printable};

pub(crate) const WIDTH: i32 = 960;
const PANEL_HEIGHT: i32 = 170;
const HEADER: i32 = 52;
const MAX_PANELS: usize = 12;
/// A long series is drawn as the lowest and the highest value in each of so many stretches, which keeps its spikes.
const STRETCHES: usize = 900;
const DATA: RGBColor = RGBColor(125, 125, 125);
const CHANGE: RGBColor = PALETTE[1];
const FIT: RGBColor = PALETTE[0];

/// The picture, and its height.
pub(crate) fn draw(findings: &Findings<'_>, title: &str) -> Result<(String, i32), Error> {
    let (all, changes) = (findings.series.columns(), &findings.found.changes);
    let mut columns: Vec<usize> = Vec::new();
    for column in changes.iter().flat_map(|change| change.columns.iter().copied()).chain(0..all) {
        if columns.len() < MAX_PANELS && column < all && !columns.contains(&column) {
            columns.push(column);
        }
    }
    columns.sort_unstable();
    let height = HEADER + columns.len() as i32 * PANEL_HEIGHT;
    let svg = render((WIDTH, height), |area| {
        let shown = if all > MAX_PANELS {
            format!(" ({MAX_PANELS} of {all} columns)")
        } else {
            String::new()
        };
        area.draw_text(&format!("{}{shown}", printable(title)), &left(16), at(14, 18))?;
        let keys = [
            ("change", CHANGE.stroke_width(6), !changes.is_empty()),
            (
                "its 95% interval",
                CHANGE.mix(0.2).stroke_width(44),
                changes.iter().any(|change| change.interval.is_some()),
            ),
            (
                "change in another column",
                DATA.mix(0.4).stroke_width(4),
                all > 1 && !changes.is_empty(),
            ),
            ("fit", FIT.stroke_width(8), !findings.found.segments.is_empty()),
        ];
        let mut x = 14;
        for (name, style, _) in keys.into_iter().filter(|key| key.2) {
            area.draw(&PathElement::new([at(x, 41), at(x + 22, 41)], style))?;
            area.draw_text(name, &left(12), at(x + 28, 41))?;
            x += 44 + text_width(name, 12);
        }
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

fn panel(area: &Area<'_>, findings: &Findings<'_>, column: usize) -> Drawn {
    let Findings { series, found, time, .. } = *findings;
    let point = |row: usize| {
        (
            series.row_number(row).unwrap_or(row) as f64,
            series.as_row_major()[row * series.columns() + column],
        )
    };
    let (len, stride) = (series.len(), series.len().div_ceil(STRETCHES).max(1));
    let extremes = |start: usize| {
        let rows = (start..len.min(start + stride)).map(point);
        let ends = [
            rows.clone().min_by(|a, b| a.1.total_cmp(&b.1)),
            rows.max_by(|a, b| a.1.total_cmp(&b.1)),
        ];
        let mut ends: Vec<_> = ends.into_iter().flatten().collect();
        ends.sort_by(|a, b| a.0.total_cmp(&b.0));
        ends.dedup();
        ends
    };
    let points: Vec<(f64, f64)> = (0..len).step_by(stride).flat_map(extremes).collect();
    let (low, high) =
        points.iter().fold((f64::MAX, f64::MIN), |(low, high), &(_, y)| (y.min(low), y.max(high)));
    let (low, high) = if low <= high { (low, high) } else { (0.0, 0.0) };
    let pad = if high - low > 1e-13 * high.abs() + 1e-290 {
        0.04 * (high - low)
    } else {
        high.abs().max(1.0) / 10.0
    };
    let (values, last) =
        (low - pad..high + pad, len.checked_sub(1).map_or(1.0, |row| point(row).0.max(1.0)));
    let decimals = (1.0 - ((values.end - values.start) / 5.0).log10()).clamp(0.0, 15.0) as usize;
    let size = values.start.abs().max(values.end.abs());
    let value_label = |value: &f64| match (1e-4..1e10).contains(&size) {
        true => format!("{:.decimals$}", value + 0.0),
        false => format!("{value:.3e}"),
    };
    let time_label = |&index: &f64| match time(index as usize) {
        _ if index.fract() != 0.0 => String::new(),
        Some(text) => printable(&text).chars().take(32).collect(),
        None => index.to_string(),
    };
    let label_width = text_width(&time_label(&last.floor()), 11);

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
        .x_labels((760 / (label_width + 30)).clamp(2, 11) as usize)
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
    chart.draw_series([PathElement::new(points, DATA.stroke_width(4))])?;

    // Of changes and segments that fall on one stretch, the first stands for all.
    let mut drawn = [None; 2];
    for change in &found.changes {
        let is_own = change.columns.is_empty() || change.columns.contains(&column);
        if drawn[usize::from(is_own)].replace(change.index / stride) == Some(change.index / stride)
        {
            continue;
        }
        if let Some(interval) = change.interval.as_ref().filter(|_| is_own) {
            let corners = [
                (*interval.start() as f64 - 0.5, values.start),
                ((*interval.end() as f64 + 0.5).min(last), values.end),
            ];
            chart.draw_series([Rectangle::new(corners, CHANGE.mix(0.2).filled())])?;
        }
        let style = if is_own { CHANGE.stroke_width(6) } else { DATA.mix(0.4).stroke_width(4) };
        chart.draw_series([PathElement::new(
            [values.start, values.end].map(|y| (change.index as f64, y)),
            style,
        )])?;
    }
    for segment in &found.segments {
        let rows = series.position(segment.rows.start)..series.position(segment.rows.end);
        let Some(model) = segment.models.get(column).filter(|_| rows.len() >= stride) else {
            continue;
        };
        let places = rows.clone().step_by(4 * stride).chain(rows.last());
        let fitted = |row: usize| {
            Some((point(row).0, model.at(series.time(row)?).max(values.start).min(values.end)))
        };
        chart.draw_series([PathElement::new(
            places.filter_map(fitted).collect::<Vec<_>>(),
            FIT.stroke_width(8),
        )])?;
    }
    Ok(())
}
