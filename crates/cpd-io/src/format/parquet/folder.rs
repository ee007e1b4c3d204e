//! A folder of Parquet parts, as Spark and Arrow write them.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::{Part, Place, read_parts};
use crate::error::{Error, ErrorKind};
use crate::format::signature::Format;
use crate::grid::Grid;
use crate::options::Options;

/// Links could make a folder endless.
const MAX_DEPTH: usize = 8;

/// Numbers go by their values, so that `part-2` comes before `part-10`.
fn sort_key(path: &Path) -> Vec<(usize, Vec<u8>)> {
    let runs = path
        .as_os_str()
        .as_encoded_bytes()
        .chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
    runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { 0 }, run.into())).collect()
}

fn is_parquet(path: &Path) -> std::io::Result<bool> {
    let mut start = Vec::new();
    File::open(path)?.take(5).read_to_end(&mut start)?;
    Ok(Format::of(&start) == Format::Parquet
        || path.extension().is_some_and(|end| end == "parquet"))
}

/// Names that start with a dot or an underscore are the writer's own, unless they give a column.
fn find_parts(folder: &Path, depth: usize, parts: &mut Vec<PathBuf>) -> std::io::Result<()> {
    for entry in folder.read_dir()? {
        let entry = entry?;
        let (path, name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
        if path.is_dir() && name.contains('=') && depth < MAX_DEPTH {
            find_parts(&path, depth + 1, parts)?;
        } else if !name.starts_with(['.', '_']) && path.is_file() && is_parquet(&path)? {
            parts.push(path);
        }
    }
    Ok(())
}

/// Undoes escapes such as `%3A`.
fn unescaped(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes: Vec<u8> = pieces.next().unwrap_or_default().into();
    for piece in pieces {
        match piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].iter().chain(&piece.as_bytes()[2..])),
            None => bytes.extend(b"%".iter().chain(piece.as_bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).replace("__HIVE_DEFAULT_PARTITION__", "")
}

pub(crate) fn read_folder(folder: &Path, options: &Options) -> Result<Grid, Error> {
    let mut paths = Vec::new();
    find_parts(folder, 0, &mut paths).map_err(Error::unreadable)?;
    if paths.is_empty() {
        let message = "this is a folder, and it holds no Parquet parts; name the files in it";
        return Err(Error::new(ErrorKind::Unreadable, None, message));
    }
    paths.sort_by_cached_key(|path| sort_key(path));
    let in_part = |path: &Path, error: Error| {
        let name = path.strip_prefix(folder).unwrap_or(path).display();
        Error::new(error.kind(), None, format!("{name}: {}", error.message()))
    };
    let open = |path: &PathBuf| {
        let folders =
            path.parent().and_then(|parent| parent.strip_prefix(folder).ok()).into_iter().flatten();
        let pairs = folders.filter_map(|name| name.to_str()?.split_once('='));
        let partitions = pairs.map(|(name, value)| (unescaped(name), unescaped(value))).collect();
        Part::new(Place::Path(path.clone()), partitions).map_err(|error| in_part(path, error))
    };
    let parts: Vec<Part> = paths.iter().map(open).collect::<Result<_, _>>()?;
    let mut grid = read_parts(&parts, options, |part, error| match &part.place {
        Place::Path(path) => in_part(path, error),
        Place::Memory(_) => error,
    })?;
    grid.layout.notes.push(format!("the folder's {} parts are read as one table", parts.len()));
    Ok(grid)
}
