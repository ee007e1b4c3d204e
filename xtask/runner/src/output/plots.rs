//! The SVG files: for each scenario, a grid with a panel for each point of the sweep.

use cpd_core::Value;
use cpd_plot::{Error, Figure, Panel};

use super::{examples, parts};
use crate::Outcome;
use crate::protocol::{CurveKind, Metric};
use crate::sweep::{Point, agrees};

/// A larger grid goes on in another file.
const MAX_PANELS: usize = 48;

pub(super) struct Plot<'a> {
    pub(super) scenario: &'a str,
    pub(super) title: String,
    pub(super) file: String,
    pub(super) svg: String,
}

struct Grid {
    stem: String,
    title: String,
    axes: [String; 2],
    /// The rows of a dot chart.
    categories: Vec<String>,
    /// The variables that differ between panels.
    across: Vec<bool>,
    panels: Vec<Panel>,
}

pub(super) fn draw<'a>(outcome: &Outcome<'a>) -> Result<Vec<Plot<'a>>, Error> {
    let experiment = outcome.experiment;
    let (scenarios, mut plots) = (experiment.scenarios(), Vec::new());
    for (number, &scenario) in (1..).zip(&scenarios) {
        let prefix = if scenarios.len() > 1 {
            format!("{number}-{}-", slug(scenario))
        } else {
            String::new()
        };
        let simulated = experiment
            .sources
            .iter()
            .any(|source| source.name == scenario && source.is_simulated());
        let origin = if simulated { " (simulated)" } else { "" };
        let kinds = experiment.protocol.curve_kinds().iter().enumerate();
        let curves = kinds.map(|(slot, &kind)| curve_grid(outcome, scenario, slot, kind));
        for grid in trend_grid(outcome, scenario).into_iter().chain(curves).chain(
            experiment
                .protocol
                .metrics()
                .iter()
                .filter_map(|&metric| file_grid(outcome, scenario, metric)),
        ) {
            let last = grid.across.iter().rposition(|&across| across);
            let per_row = last.map_or(1, |last| experiment.sweep.variables[last].values.len());
            let title = format!("{scenario}{origin}: {}", grid.title);
            for (page, panels) in (1..).zip(grid.panels.chunks(MAX_PANELS)) {
                let figure = Figure::new(&title, &grid.axes[0], &grid.axes[1])
                    .columns(per_row.clamp(2, 4))
                    .categories(&grid.categories);
                let suffix = if page > 1 { format!("-{page}") } else { String::new() };
                plots.push(Plot {
                    scenario,
                    title: grid.title.clone(),
                    file: format!("{prefix}{}{suffix}.svg", grid.stem),
                    svg: panels.iter().cloned().fold(figure, Figure::panel).to_svg()?,
                });
            }
        }
        for (place, (index, cell)) in (1..).zip(experiment.cells_in(scenario)) {
            let shown = &outcome.whole[index].examples;
            if !shown.is_empty() {
                let title = format!("{} {}", cell.label, experiment.sweep.describe(&cell.point));
                plots.push(Plot {
                    scenario,
                    title: format!("the first run under {}", title.trim_end()),
                    file: format!("{prefix}example-{place}.svg"),
                    svg: examples::to_svg(shown)?,
                });
            }
        }
    }
    plots.extend(overview(outcome).transpose()?);
    Ok(plots)
}

/// A cell's figure in the overview, with its method's and its scenario's place.
struct Dot {
    value: f64,
    method: usize,
    scenario: usize,
}

/// With more methods than can be told apart by colour, an overview names them on its axis.
const MAX_COLOURS: usize = 8;

/// The headline figure of every scenario, if there are several and nothing is swept. Its scenario is empty.
fn overview<'a>(outcome: &Outcome<'a>) -> Option<Result<Plot<'a>, Error>> {
    let (experiment, metric) = (outcome.experiment, outcome.experiment.protocol.headline());
    let scenarios = experiment.scenarios();
    if scenarios.len() < 3 || !experiment.sweep.variables.is_empty() {
        return None;
    }
    let labels = experiment.cells.iter().map(|cell| &cell.label);
    let firsts = labels
        .clone()
        .enumerate()
        .filter(|&(at, label)| !labels.clone().take(at).any(|other| other == label));
    let methods: Vec<&str> = firsts.map(|(_, label)| label.as_str()).collect();
    let points = experiment.cells.iter().zip(&outcome.whole).filter_map(|(cell, measured)| {
        let method = methods.iter().position(|label| *label == cell.label)?;
        Some(Dot { value: measured.value(metric), method, scenario: cell.source })
    });
    let title = format!("{} by scenario", metric.name());
    let origin = if experiment.sources.iter().all(|source| source.is_simulated()) {
        " (simulated)"
    } else {
        ""
    };
    let figure = Figure::new(&format!("{title}{origin}"), metric.name(), "");
    let svg = if methods.len() <= MAX_COLOURS {
        let line = |panel: Panel, (method, label): (usize, &&str)| {
            let dots = points.clone().filter(|dot| dot.method == method);
            panel.line(label, dots.map(|dot| (dot.value, dot.scenario as f64)))
        };
        figure.categories(&scenarios).panel(methods.iter().enumerate().fold(Panel::new(""), line))
    } else {
        let panel = |(scenario, name): (usize, &&str)| {
            let dots = points.clone().filter(|dot| dot.scenario == scenario);
            Panel::new(name).line(metric.name(), dots.map(|dot| (dot.value, dot.method as f64)))
        };
        scenarios.iter().enumerate().map(panel).fold(figure.categories(&methods), Figure::panel)
    }
    .to_svg();
    Some(svg.map(|svg| Plot { scenario: "", title, file: "overview.svg".into(), svg }))
}

fn curve_grid(outcome: &Outcome<'_>, scenario: &str, slot: usize, kind: CurveKind) -> Grid {
    let (experiment, sweep) = (outcome.experiment, &outcome.experiment.sweep);
    let panel = |point: &Point| {
        let cells = experiment.cells_in(scenario).filter(|(_, cell)| agrees(&cell.point, point));
        cells.fold(Panel::new(&sweep.describe(point)), |panel, (index, cell)| {
            let points = outcome.whole[index].curves[slot].points();
            // A ROC curve rises from the origin.
            let origin =
                matches!(kind, CurveKind::PooledRoc | CurveKind::PaperRoc | CurveKind::MeanRoc)
                    .then_some((0.0, 0.0));
            panel.line(
                &cell.label,
                origin.into_iter().chain(points.iter().map(|point| (point.x, point.y))),
            )
        })
    };
    let across = experiment.variables_in(scenario);
    Grid {
        stem: kind.file_stem().into(),
        categories: Vec::new(),
        title: kind.title().into(),
        axes: kind.axes().map(axis_label),
        panels: sweep.points(&sweep.origin(), &across).iter().map(panel).collect(),
        across,
    }
}

/// The headline figure against the last variable that takes three or more numbers, if there is one.
fn trend_grid(outcome: &Outcome<'_>, scenario: &str) -> Option<Grid> {
    let (experiment, sweep) = (outcome.experiment, &outcome.experiment.sweep);
    let mut across = experiment.variables_in(scenario);
    let (along, mut xs) =
        (0..across.len()).rev().filter(|&index| across[index]).find_map(|index| {
            let number = |(at, value): (usize, &Value)| {
                if let Value::Number(x) = value { Some((*x, at)) } else { None }
            };
            let xs: Vec<_> = sweep.variables[index]
                .values
                .iter()
                .enumerate()
                .map(number)
                .collect::<Option<_>>()?;
            (xs.len() >= 3).then_some((index, xs))
        })?;
    xs.sort_by(|a, b| a.0.total_cmp(&b.0));
    across[along] = false;
    let metric = experiment.protocol.headline();

    let panel = |point: &Point| {
        let mut lines: Vec<(&str, Vec<(f64, f64)>)> = Vec::new();
        for &(x, value) in &xs {
            let mut point = point.clone();
            point[along] = Some(value);
            for (index, cell) in
                experiment.cells_in(scenario).filter(|(_, cell)| agrees(&cell.point, &point))
            {
                let (label, y) = (cell.label.as_str(), outcome.whole[index].value(metric));
                match lines.iter_mut().find(|line| line.0 == label) {
                    Some(line) => line.1.push((x, y)),
                    None => lines.push((label, vec![(x, y)])),
                }
            }
        }
        lines.into_iter().fold(Panel::new(&sweep.describe(point)), |panel, (label, points)| {
            panel.line(label, points)
        })
    };
    let name = sweep.variables[along].name();
    Some(Grid {
        stem: metric.name().replace('_', "-"),
        categories: Vec::new(),
        title: format!("{} by {name}", metric.name()),
        axes: [name.into(), metric.name().into()],
        panels: sweep.points(&sweep.origin(), &across).iter().map(panel).collect(),
        across,
    })
}

fn file_grid(outcome: &Outcome<'_>, scenario: &str, metric: Metric) -> Option<Grid> {
    let (contests, sweep) = (parts::contests(outcome, scenario, metric), &outcome.experiment.sweep);
    Some(Grid {
        stem: format!("{}-by-file", metric.name().replace('_', "-")),
        title: format!("{} by file", metric.name()),
        axes: [metric.name().into(), String::new()],
        categories: contests.first().filter(|first| first.files.len() > 1)?.files.to_vec(),
        across: outcome.experiment.variables_in(scenario),
        panels: contests
            .iter()
            .map(|contest| contest.panel(&sweep.describe(&contest.point)))
            .collect(),
    })
}

fn axis_label(column: &str) -> String {
    match column {
        "false_alarms_per_1000" => "false alarms per 1,000 samples".into(),
        "mean_delay" => "mean delay in samples".into(),
        "relative_delay" => "delay, as a share of the rest".into(),
        _ => column.replace('_', " "),
    }
}

/// The part of a name that is safe in any file name.
fn slug(name: &str) -> String {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("-").to_lowercase().chars().take(40).collect()
}
