//! Whole files with the windows in which a monitor is to alarm, and what it learns from.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use cpd_core::Series;
use cpd_io::Reader;

use super::Part;
use super::file_set::{self, FileSet};
use crate::Result;
use crate::document::Node;

const KEYS: [&str; 8] = [
    "name",
    "note",
    "windows",
    "fault_at",
    "healthy",
    "reference",
    "transposed_reference",
    "train_share",
];

/// By file, the first and the last time of each window.
type Windows = BTreeMap<String, Vec<[String; 2]>>;

#[derive(Debug)]
pub(super) struct IncidentFiles {
    files: FileSet,
}

/// What a monitor is to learn from, and to find, in a file.
#[derive(Debug, Clone, Default)]
pub(crate) struct Incidents {
    /// By row number, in order.
    pub(crate) windows: Vec<RangeInclusive<usize>>,
    pub(crate) reference: Option<Series>,
    /// With no reference, the most rows that it may train on.
    pub(crate) most_train: Option<usize>,
}

impl IncidentFiles {
    pub(super) fn parse(node: &Node, folder: &Path) -> Result<Self> {
        node.allow(&[&KEYS[..], &file_set::KEYS].concat())?;
        if node.get("windows").is_some() == node.get("fault_at").is_some() {
            return Err(node.error("a source needs exactly one of `windows` and `fault_at`"));
        }
        for (key, needed) in [("healthy", "fault_at"), ("transposed_reference", "reference")] {
            if let (Some(entry), None) = (node.get(key), node.get(needed)) {
                return Err(entry.error(format!("`{key}` goes with `{needed}`")));
            }
        }
        if let (Some(share), Some(_)) = (node.get("train_share"), node.get("reference")) {
            return Err(share.error("`train_share` is for a source with no `reference`"));
        }
        Ok(Self { files: FileSet::parse(node, folder)? })
    }

    pub(super) fn read(&self, node: &Node, data_folder: &Path) -> Result<Vec<Part>> {
        let (paths, reader) = (self.files.paths(data_folder)?, self.files.reader(None));
        let place = |name: &Node| -> Result<PathBuf> {
            Ok(self.files.folder(data_folder).join(name.name()?))
        };
        let is_transposed = node.read("transposed_reference", Node::flag)?.unwrap_or(false);
        let reference = node.read("reference", |name| match is_transposed {
            true => transposed(&place(name)?, name),
            false => Ok(reader.read(place(name)?)?.into_readings()?.series),
        })?;
        let windows: Option<Windows> = node.read("windows", |name| {
            let text = std::fs::read(place(name)?).map_err(|error| name.error(error))?;
            serde_json::from_slice(&text).map_err(|error| name.error(error))
        })?;
        let share = node.read("train_share", |share| {
            let inside = share.number().ok().filter(|&share| share > 0.0 && share < 1.0);
            inside.ok_or_else(|| share.refuse("above 0 and below 1"))
        })?;
        let healthy: Vec<&str> =
            node.list("healthy").iter().map(Node::name).collect::<Result<_>>()?;
        if let Some(name) = node
            .list("healthy")
            .iter()
            .find(|name| paths.iter().all(|path| name.name() != Ok(&Part::name_of(path))))
        {
            return Err(name.refuse("the name, without its extension, of one of the files"));
        }
        let read = |path: &PathBuf| {
            let mut part = Part::of_readings(path, reader.read(path)?.into_readings()?);
            let windows = match &windows {
                Some(windows) => rows_of(windows, path, &part.series, node.need("windows")?)?,
                None if healthy.contains(&part.name.as_str()) => Vec::new(),
                None => vec![node.need("fault_at")?.count(0..=part.len - 1)?..=part.len - 1],
            };
            let most_train = share.map(|share| (share * part.len as f64) as usize);
            part.incidents = Incidents { windows, reference: reference.clone(), most_train };
            Ok(part)
        };
        paths.iter().map(read).collect()
    }
}

/// A table that has a row for each column.
fn transposed(path: &Path, node: &Node) -> Result<Series> {
    let turned = Reader::new().no_time().header(false).read(path)?.into_readings()?.series;
    Series::from_columns(&turned.iter().collect::<Vec<_>>()).map_err(|error| node.place(error))
}

/// The rows of a file's windows. They stand under its name, after any folder.
fn rows_of(
    windows: &Windows,
    path: &Path,
    series: &Series,
    node: &Node,
) -> Result<Vec<RangeInclusive<usize>>> {
    let refuse = |reason: &str| node.error(format!("{}: {reason}", path.display()));
    let entry = windows.iter().find(|(name, _)| Path::new(name).file_name() == path.file_name());
    let (_, spans) = entry.ok_or_else(|| refuse("it has no list of windows"))?;
    let times =
        series.times().filter(|_| series.has_dates()).ok_or_else(|| refuse("it has no dates"))?;
    let rows = |[first, last]: &[String; 2]| {
        let table = format!("time,x\n{first},0\n{last},1\n");
        let ends = Reader::new().time("time").read_from(table.as_bytes())?.into_readings()?.series;
        let &[first, last] = ends.times().unwrap_or_default() else {
            return Err(refuse("a window must be two dates"));
        };
        let start = times.partition_point(|&time| time < first);
        let end =
            times.partition_point(|&time| time <= last).checked_sub(1).filter(|&end| end >= start);
        let numbers = series.row_number(start).zip(end.and_then(|end| series.row_number(end)));
        numbers
            .map(|(start, end)| start..=end)
            .ok_or_else(|| refuse("a window holds none of its rows"))
    };
    let mut all: Vec<_> = spans.iter().map(rows).collect::<Result<_>>()?;
    all.sort_by_key(|window| *window.start());
    Ok(all)
}
