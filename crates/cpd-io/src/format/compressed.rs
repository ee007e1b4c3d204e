//! gzip, zstd and zip, each of which may hold a file of any format.

use std::cell::Cell;
use std::io::{self, Cursor, Read};

use zip::ZipArchive;

use super::signature::{Format, refusal};
use super::{Context, dispatch, read_workbook};
use crate::error::{Error, ErrorKind};
use crate::grid::Grid;
use crate::limits::check_unpacked;
use crate::names::{is_among, list};
use crate::options::Options;

const TABLES: &str = "csv tsv dat json jsonl ndjson parquet feather arrow xlsx xls npy gz zst";
/// zstd's own limit on the window of a frame, as a power of 2.
const MAX_WINDOW: u32 = 27;

/// Counts the bytes that are read.
struct Counted<'a, R>(R, &'a Cell<u64>);

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&len| self.1.set(self.1.get() + len as u64))
    }
}

/// Stops a file that swells too far, and says what a damaged one was.
struct Unpacked<'a> {
    decoder: &'a mut dyn Read,
    what: &'static str,
    packed: &'a Cell<u64>,
    len: u64,
}

impl Read for Unpacked<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let damaged = |error: io::Error| match error.kind() {
            io::ErrorKind::Interrupted => error,
            _ => io::Error::other(
                error.downcast().unwrap_or_else(|cause| Error::damaged(self.what, cause)),
            ),
        };
        let len = self.decoder.read(buffer).map_err(damaged)?;
        self.len += len as u64;
        check_unpacked(self.packed.get(), self.len).map_err(io::Error::other)?;
        Ok(len)
    }
}

fn read_inside(mut input: Unpacked<'_>, depth: usize, options: &Options) -> Result<Grid, Error> {
    dispatch(&mut input, Context { file: None, depth: depth + 1 }, options)
}

pub(super) fn read_stream(
    input: impl Read,
    format: Format,
    depth: usize,
    options: &Options,
) -> Result<Grid, Error> {
    let packed = &Cell::new(0);
    let input = Counted(input, packed);
    if format == Format::Gzip {
        let decoder = &mut flate2::read::MultiGzDecoder::new(input);
        return read_inside(
            Unpacked { decoder, what: "gzip file", packed, len: 0 },
            depth,
            options,
        );
    }
    let decoder = &mut zstd::Decoder::new(input).map_err(Error::unreadable)?;
    decoder.window_log_max(MAX_WINDOW).map_err(Error::unreadable)?;
    read_inside(Unpacked { decoder, what: "zstd file", packed, len: 0 }, depth, options)
}

pub(super) fn read_zip(bytes: &[u8], depth: usize, options: &Options) -> Result<Grid, Error> {
    let damaged = |cause| Error::damaged("workbook or zip archive", cause);
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut names: Vec<String> =
        archive.file_names().filter_map(|name| Some(name.ok()?.to_string())).collect();
    let has = |start: &str| names.iter().any(|name| name.starts_with(start));
    if has("xl/") || (has("content.xml") && has("mimetype")) {
        return read_workbook(bytes, options);
    } else if has("[Content_Types].xml") {
        return Err(refusal("an Office document, but no workbook; save its table as CSV or xlsx"));
    }
    let is_hidden = |part: &str| part.is_empty() || part.starts_with('.') || part == "__MACOSX";
    names.retain(|name| !name.split('/').any(is_hidden));
    let is_table =
        |name: &&String| name.rsplit_once('.').is_some_and(|(_, end)| is_among(end, TABLES));
    let tables: Vec<&String> = names.iter().filter(is_table).collect();
    let candidates = if tables.is_empty() { names.iter().collect() } else { tables };
    let [name] = candidates[..] else {
        let message = match names.len() {
            0 => "the zip archive is empty".into(),
            _ => format!(
                "the zip archive holds several files, so unpack the one to read: {}",
                list(names.iter().map(|name| format!("{name:?}")))
            ),
        };
        return Err(Error::new(ErrorKind::Layout, None, message));
    };
    let (decoder, packed) =
        (&mut archive.by_name(name).map_err(damaged)?, &Cell::new(bytes.len() as u64));
    let mut grid =
        read_inside(Unpacked { decoder, what: "zip archive", packed, len: 0 }, depth, options)?;
    grid.layout.notes.extend(
        (names.len() > 1).then(|| format!("reading {name:?}, the one table in the archive")),
    );
    Ok(grid)
}
