//! Files that are taken whole, or day by day, with or without labels.

use std::path::{Path, PathBuf};

use cpd_core::{Missing, Series};
use cpd_io::{Reader, Readings, TuringSeries};

use super::Part;
use super::file_set::{self, FileSet};
use super::labels::{self, Label, Labels};
use crate::Result;
use crate::document::Node;

const KEYS: [&str; 5] = ["name", "note", "transforms", "skip", "side_by_side"];

#[derive(Debug)]
pub(super) struct WholeFiles {
    files: FileSet,
    /// For tables; JSON files have `annotations` instead.
    labels: Option<Labels>,
}

impl WholeFiles {
    pub(super) fn parse(node: &Node, folder: &Path, is_labelled: bool) -> Result<Self> {
        let is_annotated = is_labelled && node.get("annotations").is_some();
        let protocol_keys: &[&str] = match (is_labelled, is_annotated) {
            (false, _) => &["days"],
            (true, true) => &["annotations"],
            (true, false) => &labels::KEYS,
        };
        node.allow(&[&KEYS, protocol_keys, &file_set::KEYS].concat())?;
        node.read("annotations", Node::name)?;
        if let Some(key) = node.get("side_by_side").filter(|_| is_annotated) {
            return Err(key.error("`side_by_side` does not go with `annotations`"));
        }
        node.list("skip")
            .iter()
            .chain(node.list("days"))
            .try_for_each(|item| item.name().map(drop))?;
        let labels = (is_labelled && !is_annotated).then(|| Labels::parse(node)).transpose()?;
        Ok(Self { files: FileSet::parse(node, folder)?, labels })
    }

    pub(super) fn read(&self, node: &Node, data_folder: &Path) -> Result<Vec<Part>> {
        let (mut paths, mut parts): (Vec<PathBuf>, _) =
            (self.files.paths(data_folder)?, Vec::new());
        for skipped in node.list("skip") {
            let (pattern, before) = (
                glob::Pattern::new(skipped.text()?).map_err(|error| skipped.error(error))?,
                paths.len(),
            );
            paths.retain(|path| !pattern.matches(&Part::name_of(path)));
            if paths.len() == before || paths.is_empty() {
                return Err(skipped
                    .refuse("the name, without its extension, of some of the files and not all"));
            }
        }
        for path in &paths {
            let is_json =
                path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json"));
            let part = match node.get("side_by_side") {
                _ if is_json => self.turing(node, path, data_folder)?,
                None if node.get("annotations").is_some() => {
                    self.listed(node, path, data_folder)?
                }
                Some(groups) => self.side_by_side(groups, path)?,
                None => self.labelled(node, path, self.reader().read(path)?.into_readings()?)?,
            };
            match node.list("days") {
                [] => parts.push(part),
                days => days
                    .iter()
                    .try_for_each(|day| one_day(&part, day).map(|rows| parts.push(rows)))?,
            }
        }
        Ok(parts)
    }

    fn reader(&self) -> Reader {
        self.files.reader(self.labels.as_ref().map(|labels| labels.column.as_str()))
    }

    fn labelled(&self, node: &Node, path: &Path, file: Readings) -> Result<Part> {
        let changes =
            self.labels.as_ref().map(|labels| labels.changes(node, path, &file)).transpose()?;
        let wanted = |all: Vec<(usize, bool)>| {
            all.into_iter().filter_map(|(row, is_wanted)| is_wanted.then_some(row)).collect()
        };
        Ok(Part {
            labels: changes.into_iter().map(wanted).collect(),
            ..Part::of_readings(path, file)
        })
    }

    /// A long table made wide: each group's rows become columns of their own, as far as all have rows.
    fn side_by_side(&self, node: &Node, path: &Path) -> Result<Part> {
        node.allow(&["column", "values"])?;
        let (column, mut parts) = (node.need("column")?.text()?, Vec::new());
        let groups = self.reader().group(column).missing(Missing::Error).read(path)?.into_groups();
        for value in node.need("values")?.some_items()? {
            let label = Some(Label::parse(value)?);
            let group = groups.iter().find(|group| group.0.as_deref().map(Label::new) == label);
            let group = group.ok_or_else(|| {
                value.refuse(format!("a value of {column:?} in {}", path.display()))
            })?;
            parts.push((value.value()?, self.labelled(node, path, group.1.clone()?)?));
        }
        let len = parts.iter().map(|(_, part)| part.len).min().unwrap_or(0);
        let (mut columns, mut names, mut changes) = (Vec::new(), Vec::new(), Vec::new());
        for (value, part) in &parts {
            if part.times.iter().take(len).ne(parts[0].1.times.iter().take(len)) {
                return Err(
                    node.error(format!("the rows of {value} are at other times than the first's"))
                );
            }
            for (index, name) in part.series.names().unwrap_or_default().iter().enumerate() {
                columns.push(part.series.column(index).take(len).collect::<Vec<_>>());
                names.push(format!("{name} {value}"));
            }
            changes.extend(part.labels.concat().into_iter().filter(|&row| row < len));
        }
        let first = parts.swap_remove(0).1;
        let series = Series::from_columns(&columns).and_then(|series| series.with_names(names));
        let series = match first.series.times() {
            Some(times) if first.series.has_dates() => {
                series.and_then(|series| series.with_dates(&times[..len]))
            }
            Some(times) => series.and_then(|series| series.with_times(&times[..len])),
            None => series,
        };
        Ok(Part {
            series: series.map_err(|error| node.error(error))?,
            len,
            labels: vec![changes],
            ..first
        })
    }

    /// A table whose changes are in a list like that of the Time Series Segmentation Benchmark. Each line has a file's name
    /// without its extension, a window that is not used, and the changes.
    fn listed(&self, node: &Node, path: &Path, data_folder: &Path) -> Result<Part> {
        let (key, name) = (node.need("annotations")?, Part::name_of(path));
        let list = self.files.folder(data_folder).join(key.text()?);
        let fault = |what: String| key.error(format!("{}: {what}", list.display()));
        let text = std::fs::read_to_string(&list).map_err(|error| fault(error.to_string()))?;
        let mut lines = (1..).zip(text.lines().map(|line| line.split(',').map(str::trim)));
        let (line, cells) = lines
            .find(|(_, cells)| cells.clone().next() == Some(&name))
            .ok_or_else(|| fault(format!("no line starts with {name:?}")))?;
        let part = Part::of_readings(path, self.reader().read(path)?.into_readings()?);
        let index = |cell: &str| {
            let index = cell.parse().ok().filter(|index| (1..part.len).contains(index));
            index.ok_or_else(|| {
                fault(format!(
                    "line {line} holds {cell:?}, but a change of {name} is from 1 to {}",
                    part.len - 1
                ))
            })
        };
        let changes = cells.skip(2).map(index).collect::<Result<_>>()?;
        Ok(Part { labels: vec![changes], ..part })
    }

    fn turing(&self, node: &Node, path: &Path, data_folder: &Path) -> Result<Part> {
        if let Some(key) =
            ["columns", "time", "label", "side_by_side"].iter().find_map(|key| node.get(key))
        {
            return Err(key.error(format!("`{}` is not for JSON files", key.key)));
        }
        let file = TuringSeries::read(path)?;
        let labels = node.read("annotations", |name| {
            Ok(file.annotations(self.files.folder(data_folder).join(name.text()?))?)
        })?;
        let TuringSeries { series, len, times, .. } = file;
        Ok(Part {
            name: Part::name_of(path),
            series,
            len,
            times,
            labels: labels.unwrap_or_default(),
            incidents: Default::default(),
            window: 0,
        })
    }
}

/// The rows whose time starts with the day's text. They keep their numbers in the file.
fn one_day(file: &Part, day: &Node) -> Result<Part> {
    let text = day.text()?;
    let is_in = |row: &usize| {
        file.series
            .row_number(*row)
            .and_then(|number| file.times.get(number))
            .is_some_and(|time| time.starts_with(text))
    };
    let mut rows = (0..file.series.len()).filter(is_in);
    let first = rows
        .next()
        .ok_or_else(|| day.error(format!("no time in {} starts with {text:?}", file.name)))?;
    let series = file.series.slice(first..rows.next_back().unwrap_or(first) + 1);
    Ok(Part { name: format!("{} {text}", file.name), series, ..file.clone() })
}
