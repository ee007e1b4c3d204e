//! Files that are taken whole, or day by day, with or without labels.

use std::path::{Path, PathBuf};

use cpd_io::{Table, TuringSeries};

use super::Part;
use super::file_set::{self, FileSet};
use crate::Result;
use crate::document::Node;

const KEYS: [&str; 5] = ["name", "note", "transforms", "skip", "days"];

#[derive(Debug)]
pub(super) struct WholeFiles {
    files: FileSet,
    is_labelled: bool,
}

impl WholeFiles {
    pub(super) fn parse(node: &Node, folder: &Path, is_labelled: bool) -> Result<Self> {
        let own: &[&str] = if is_labelled { &["annotations"] } else { &KEYS[4..] };
        node.allow(&[&KEYS[..4], own, &file_set::KEYS].concat())?;
        if is_labelled {
            node.need("annotations")?.name()?;
        }
        node.list("skip")
            .iter()
            .chain(node.list("days"))
            .try_for_each(|item| item.name().map(drop))?;
        Ok(Self { files: FileSet::parse(node, folder)?, is_labelled })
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
            let part = match is_json || self.is_labelled {
                true => self.turing(node, path, data_folder)?,
                false => Part::of_table(path, &Table::read(path)?, &self.files)?,
            };
            match node.list("days") {
                [] => parts.push(part),
                days => days
                    .iter()
                    .try_for_each(|day| one_day(&part, day).map(|own| parts.push(own)))?,
            }
        }
        Ok(parts)
    }

    fn turing(&self, node: &Node, path: &Path, data_folder: &Path) -> Result<Part> {
        if let Some(key) = ["columns", "time"].iter().find_map(|key| node.get(key)) {
            return Err(key.error(format!("`{}` is not for JSON files", key.key)));
        }
        let file = TuringSeries::read(path)?;
        let labels = node.read("annotations", |own| {
            Ok(file.annotations(self.files.folder(data_folder).join(own.text()?))?)
        })?;
        let TuringSeries { series, len, times, .. } = file;
        Ok(Part {
            name: Part::name_of(path),
            series,
            len,
            times,
            labels: labels.unwrap_or_default(),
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
