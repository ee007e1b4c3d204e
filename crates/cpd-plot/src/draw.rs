//! Lays a figure out, and draws it with plotters.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::{Error, Figure, Line, Panel};

/// plotters rounds to whole units, which makes curves jagged, so it gets this many to a pixel.
pub(crate) const UNITS: i32 = 4;
const PANEL_WIDTH: i32 = 340;
const PANEL_HEIGHT: i32 = 290;
const MARGIN: i32 = 14;
const LINE_HEIGHT: i32 = 22;
pub(crate) const GRID: RGBColor = RGBColor(228, 228, 228);
const MAX_ITEMS: usize = 1000;

/// Okabe and Ito's colours, which colour-blind readers can tell apart, less the yellow; and three more.
pub(crate) const PALETTE: [RGBColor; 10] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(0, 0, 0),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(150, 150, 150),
    RGBColor(110, 40, 160),
    RGBColor(120, 110, 20),
];

pub(crate) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(crate) type Drawn = Result<(), Box<dyn std::error::Error>>;

struct Layout<'a> {
    figure: &'a Figure,
    /// Each name, and where its legend entry starts.
    legend: Vec<(&'a str, (i32, i32))>,
    columns: i32,
    header: i32,
    panel_height: i32,
    size: (i32, i32),
    x_range: Range<f64>,
    y_range: Range<f64>,
}

pub(crate) fn svg(figure: &Figure) -> Result<String, Error> {
    let layout = Layout::new(figure)?;
    render(layout.size, |area| layout.draw(area))
}

/// A document of this size in pixels, with what `draw` puts on white.
pub(crate) fn render(
    (width, height): (i32, i32),
    draw: impl FnOnce(&Area<'_>) -> Drawn,
) -> Result<String, Error> {
    let mut svg = String::new();
    let size = ((width * UNITS) as u32, (height * UNITS) as u32);
    let paint = |area: Area<'_>| -> Drawn {
        area.fill(&WHITE)?;
        draw(&area)?;
        Ok(area.present()?)
    };
    paint(SVGBackend::with_string(&mut svg, size).into_drawing_area())
        .map_err(|error| Error(error.to_string()))?;
    let drawn = format!(r#"width="{}" height="{}""#, size.0, size.1);
    Ok(svg.replacen(&drawn, &format!(r#"width="{width}" height="{height}""#), 1))
}

impl<'a> Layout<'a> {
    fn new(figure: &'a Figure) -> Result<Self, Error> {
        let lines = || figure.panels.iter().flat_map(|panel| &panel.lines);
        let mut names: Vec<&str> = Vec::new();
        for line in lines() {
            if !names.contains(&line.name.as_str()) {
                names.push(&line.name);
            }
        }
        let categories = figure.categories.len();
        if figure.panels.len().max(names.len()).max(categories) > MAX_ITEMS {
            return Err(Error(format!("it has more than {MAX_ITEMS} panels, names or categories")));
        }
        let columns = figure.columns.min(figure.panels.len()).max(1);
        let rows = figure.panels.len().div_ceil(columns) as i32;
        let width = (columns as i32 * PANEL_WIDTH).max(text_width(&figure.title, 17) + 2 * MARGIN);

        let (mut x, mut y) = (MARGIN, 2 * LINE_HEIGHT + 4);
        let place = |name: &'a str| {
            let entry = 44 + text_width(name, 13);
            if x > MARGIN && x + entry > width {
                (x, y) = (MARGIN, y + LINE_HEIGHT);
            }
            x += entry;
            (name, (x - entry, y))
        };
        let legend = names.into_iter().map(place).collect();
        let points = || lines().flat_map(|line| &line.points);
        let panel_height = if categories == 0 { PANEL_HEIGHT } else { 90 + 15 * categories as i32 };
        Ok(Self {
            figure,
            panel_height,
            legend,
            columns: columns as i32,
            header: y + MARGIN,
            size: (width, y + MARGIN + rows * panel_height),
            x_range: match range(points().map(|point| point.0)) {
                counts if figure.counts_x => counts.start.min(-0.2)..counts.end.max(3.0) + 0.2,
                any => any,
            },
            y_range: if categories == 0 {
                range(points().map(|point| point.1))
            } else {
                0.4 - categories as f64..0.6
            },
        })
    }

    fn draw(&self, area: &Area<'_>) -> Drawn {
        area.draw_text(&self.figure.title, &left(17), at(MARGIN, LINE_HEIGHT - 2))?;
        for &(name, (x, y)) in &self.legend {
            area.draw(&PathElement::new([at(x, y), at(x + 22, y)], self.style(name)))?;
            area.draw_text(name, &left(13), at(x + 28, y))?;
        }
        let width = (self.size.0 / self.columns).min(2 * PANEL_WIDTH);
        for (index, panel) in (0..).zip(&self.figure.panels) {
            let corner = at(
                index % self.columns * width,
                self.header + index / self.columns * self.panel_height,
            );
            self.draw_panel(&area.clone().shrink(corner, at(width, self.panel_height)), panel)?;
        }
        Ok(())
    }

    fn draw_panel(&self, area: &Area<'_>, panel: &Panel) -> Drawn {
        let width = area.dim_in_pixel().0 as i32 / UNITS;
        let size = (13 * (width - 30) / text_width(&panel.title, 13).max(1)).clamp(7, 13);
        let centred = font(size).pos(Pos::new(HPos::Center, VPos::Center));
        area.draw_text(&panel.title, &centred, ((width + 30) / 2 * UNITS, 16 * UNITS))?;
        let categories = &self.figure.categories;
        let label_width = categories
            .iter()
            .map(|name| text_width(name, 11) + 4)
            .max()
            .unwrap_or(48)
            .min(width / 2);
        let tick_width = text_width(&tick(&self.x_range.end.round()), 11) + 6;
        let y_range = match self.figure.shares_y {
            true => self.y_range.clone(),
            false => range(panel.lines.iter().flat_map(|line| &line.points).map(|point| point.1)),
        };
        let mut chart = ChartBuilder::on(area)
            .margin(8 * UNITS)
            .margin_top(28 * UNITS)
            .margin_right(MARGIN * UNITS)
            .x_label_area_size(38 * UNITS)
            .y_label_area_size(label_width * UNITS)
            .build_cartesian_2d(self.x_range.clone(), y_range)?;
        chart
            .configure_mesh()
            .x_labels(((width - label_width - 22) / tick_width - 1).clamp(3, 7) as usize)
            .y_labels(if categories.is_empty() { 7 } else { 0 })
            .max_light_lines(0)
            .bold_line_style(GRID.stroke_width(UNITS as u32))
            .axis_style(RGBColor(110, 110, 110).stroke_width(UNITS as u32))
            .set_all_tick_mark_size(3 * UNITS)
            .label_style(font(11))
            .x_label_formatter(&|x| {
                if self.figure.counts_x && x.fract() != 0.0 { String::new() } else { tick(x) }
            })
            .y_label_formatter(&tick)
            .axis_desc_style(font(12))
            .x_desc(&self.figure.x_label)
            .y_desc(&self.figure.y_label)
            .draw()?;
        for (row, name) in (0..).zip(categories) {
            let (start, end) =
                ((self.x_range.start, f64::from(-row)), (self.x_range.end, f64::from(-row)));
            chart.draw_series([PathElement::new([start, end], GRID.stroke_width(UNITS as u32))])?;
            let ((x, y), (left, top)) = (chart.backend_coord(&start), area.get_base_pixel());
            let right = font(11).pos(Pos::new(HPos::Right, VPos::Center));
            area.draw_text(name, &right, (x - left - 4 * UNITS, y - top))?;
        }
        for (index, Line { name, points }) in panel.lines.iter().enumerate() {
            let style = self.style(name);
            let dot = |point| Circle::new(point, 3 * UNITS, style.stroke_width(0).filled());
            if !categories.is_empty() {
                // Each name sits at a height of its own within the row, so that equal values all show.
                let lift = 0.5 * (0.5 - (index as f64 + 0.5) / panel.lines.len() as f64);
                chart.draw_series(points.iter().map(|&(x, row)| dot((x, lift - row))))?;
                continue;
            }
            chart.draw_series([PathElement::new(points.clone(), style)])?;
            if points.len() <= 12 || self.figure.counts_x {
                chart.draw_series(points.iter().copied().map(dot))?;
            }
        }
        Ok(())
    }

    /// Once the colours run out, they come round again on thinner lines.
    fn style(&self, name: &str) -> ShapeStyle {
        let index = self.legend.iter().position(|entry| entry.0 == name).unwrap_or(0);
        let width = if index < PALETTE.len() { 7 } else { 3 };
        PALETTE[index % PALETTE.len()].stroke_width(width)
    }
}

/// plotters writes a font of size s as s/1.24.
pub(crate) fn font(pixels: i32) -> TextStyle<'static> {
    ("sans-serif", f64::from(pixels * UNITS) * 1.24).into_font().color(&BLACK)
}

/// For text that starts at a point, and is level with it.
pub(crate) fn left(pixels: i32) -> TextStyle<'static> {
    font(pixels).pos(Pos::new(HPos::Left, VPos::Center))
}

/// A point, from pixels to units.
pub(crate) fn at(x: i32, y: i32) -> (i32, i32) {
    (x * UNITS, y * UNITS)
}

/// A generous guess, as the viewer chooses the font.
pub(crate) fn text_width(text: &str, pixels: i32) -> i32 {
    let percent = |c: char| match c {
        'm' | 'w' | 'M' | 'W' => 95,
        'f' | 'i' | 'j' | 'l' | 'r' | 't' | ' ' | ',' | '.' | ':' | '-' | '\'' | '(' | ')' => 38,
        _ if c.is_ascii() && !c.is_uppercase() => 63,
        _ => 76,
    };
    text.chars().take(200).map(percent).sum::<i32>() * pixels / 100
}

fn tick(value: &f64) -> String {
    if *value != 0.0 && !(1e-4..1e6).contains(&value.abs()) {
        return format!("{value:.2e}");
    }
    format!("{:.6}", value + 0.0).trim_end_matches('0').trim_end_matches('.').into()
}

/// A little more than the values span, so that no line lies on the frame.
fn range(values: impl Iterator<Item = f64> + Clone) -> Range<f64> {
    let low = values.clone().reduce(f64::min).unwrap_or(0.0);
    let high = values.reduce(f64::max).unwrap_or(1.0);
    let pad = (0.025 * (high - low)).max(1e-3 * high.abs()).max(1e-100);
    low - pad..high + pad
}
