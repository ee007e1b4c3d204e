//! Which files a source reads, and which of their columns.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use cpd_io::Reader;

use crate::document::Node;
use crate::{Error, Result};

pub(super) const KEYS: [&str; 5] = ["files", "data", "get", "columns", "time"];

#[derive(Debug)]
pub(super) struct FileSet {
    patterns: Node,
    place: Place,
    columns: Option<Vec<String>>,
    time: Option<String>,
}

#[derive(Debug)]
enum Place {
    /// Beside the experiment file.
    Folder(PathBuf),
    /// In the data folder, where they may be absent.
    DataSet { advice: String },
}

impl FileSet {
    pub(super) fn parse(node: &Node, folder: &Path) -> Result<Self> {
        let (patterns, place) = match (node.get("files"), node.get("data"), node.get("get")) {
            (Some(_), None, Some(get)) => {
                return Err(get.error("`get` goes with `data`, not with `files`"));
            }
            (Some(files), None, None) => (files, Place::Folder(folder.into())),
            (None, Some(data), _) => {
                (data, Place::DataSet { advice: node.need("get")?.text()?.trim().into() })
            }
            _ => {
                return Err(
                    node.error("a source needs exactly one of `generator`, `files` and `data`")
                );
            }
        };
        patterns.some_items()?.iter().try_for_each(|pattern| pattern.name().map(drop))?;
        let names = |list: &Node| {
            list.some_items()?.iter().map(|name| name.text().map(Into::into)).collect()
        };
        Ok(Self {
            patterns: patterns.clone(),
            place,
            columns: node.read("columns", names)?,
            time: node.read("time", Node::text)?.map(Into::into),
        })
    }

    pub(super) fn columns(&self) -> Option<usize> {
        self.columns.as_ref().map(Vec::len)
    }

    /// Where its paths start.
    pub(super) fn folder<'a>(&'a self, data_folder: &'a Path) -> &'a Path {
        match &self.place {
            Place::Folder(folder) => folder,
            Place::DataSet { .. } => data_folder,
        }
    }

    /// The files, in the order of the patterns and then of their names.
    pub(super) fn paths(&self, data_folder: &Path) -> Result<Vec<PathBuf>> {
        let folder = self.folder(data_folder);
        let (mut paths, mut seen) = (Vec::new(), BTreeSet::new());
        for node in self.patterns.items() {
            let pattern = folder.join(node.text()?);
            let escaped =
                Path::new(&glob::Pattern::escape(&folder.to_string_lossy())).join(node.text()?);
            let matches = match pattern.is_file() {
                true => vec![pattern.clone()],
                false => glob::glob(&escaped.to_string_lossy())
                    .map_err(|error| node.error(error))?
                    .collect::<Result<_, _>>()
                    .map_err(|error| node.error(error))?,
            };
            match &self.place {
                _ if !matches.is_empty() => {}
                Place::Folder(_) => {
                    return Err(node.error(format!("no file matches {}", pattern.display())));
                }
                Place::DataSet { advice } => {
                    return Err(Error::MissingData { pattern, advice: advice.clone() });
                }
            }
            let is_new = |path: &PathBuf| seen.insert(path.canonicalize().unwrap_or(path.clone()));
            paths.extend(matches.into_iter().filter(is_new));
        }
        Ok(paths)
    }

    /// The command's reader, which leaves out the label, the time and any row counter unless `columns` names them.
    pub(super) fn reader(&self, label: Option<&str>) -> Reader {
        let reader = Reader::new().columns(self.columns.iter().flatten());
        label
            .into_iter()
            .fold(self.time.as_deref().into_iter().fold(reader, Reader::time), Reader::label)
    }
}
