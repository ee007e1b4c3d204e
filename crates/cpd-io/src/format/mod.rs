//! From a file of any format, which its first bytes tell, to a grid.

#[cfg(feature = "arrow")]
mod arrow;
#[cfg(feature = "compression")]
mod compressed;
mod json;
mod npy;
#[cfg(any(feature = "arrow", feature = "parquet"))]
mod pandas;
#[cfg(feature = "parquet")]
mod parquet;
mod plain;
#[cfg(feature = "xlsx")]
mod sheet;
pub(crate) mod signature;
mod text;
#[cfg(feature = "xlsx")]
mod xls;

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use crate::error::{Error, ErrorKind};
use crate::grid::Grid;
use crate::options::Options;
use signature::Format;

/// The bytes that tell a format.
const START: u64 = 1 << 16;
/// A compressed file may hold another, but that no third.
const MAX_DEPTH: usize = 2;

/// What is known of an input, beside its bytes.
#[derive(Clone, Copy, Default)]
struct Context<'a> {
    /// The regular file that it is, and its size.
    file: Option<(&'a Path, u64)>,
    /// How many compressed files it is inside.
    depth: usize,
}

pub(crate) fn read_path(path: &Path, options: &Options) -> Result<Grid, Error> {
    let metadata = path.metadata().map_err(Error::unreadable)?;
    if metadata.is_dir() {
        #[cfg(feature = "parquet")]
        return guarded("Parquet file", || parquet::read_folder(path, options));
        #[cfg(not(feature = "parquet"))]
        return Err(not_built("a folder"));
    }
    let context = Context { file: metadata.is_file().then_some((path, metadata.len())), depth: 0 };
    dispatch(&mut File::open(path).map_err(Error::unreadable)?, context, options)
}

pub(crate) fn read(input: &mut dyn Read, options: &Options) -> Result<Grid, Error> {
    dispatch(input, Context::default(), options)
}

fn all_of(mut input: impl Read) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    input.read_to_end(&mut bytes).map_err(Error::unreadable)?;
    Ok(bytes)
}

fn dispatch(input: &mut dyn Read, context: Context<'_>, options: &Options) -> Result<Grid, Error> {
    let start = all_of(input.take(START))?;
    let format = Format::of(&start);
    let is_packed = matches!(format, Format::Gzip | Format::Zstd | Format::Zip);
    if let (Some(sheet), false) = (&options.sheet, is_packed || format == Format::Compound) {
        let message = format!("this is no workbook, so it has no sheet {sheet:?}");
        return Err(Error::new(ErrorKind::Layout, None, message));
    } else if is_packed && context.depth > MAX_DEPTH {
        return Err(Error::new(
            ErrorKind::Limit,
            None,
            "the file is compressed too many times over",
        ));
    }
    let may_be_document = format == Format::Text && json::may_be_document(&start);
    let input = Cursor::new(start).chain(input);
    match format {
        Format::Text if may_be_document => {
            let bytes = all_of(input)?;
            json::read(&bytes, options).unwrap_or_else(|| text::read(&bytes[..], None, options))
        }
        Format::Text => text::read(input, context.file.map(|(_, size)| size), options),
        Format::Npy => npy::read(&all_of(input)?, options),
        #[cfg(feature = "compression")]
        Format::Gzip | Format::Zstd => {
            compressed::read_stream(input, format, context.depth, options)
        }
        #[cfg(feature = "compression")]
        Format::Zip => compressed::read_zip(&all_of(input)?, context.depth, options),
        #[cfg(all(feature = "xlsx", not(feature = "compression")))]
        Format::Zip => read_workbook(&all_of(input)?, options),
        Format::Compound => read_workbook(&all_of(input)?, options),
        #[cfg(feature = "parquet")]
        Format::Parquet => guarded("Parquet file", || match context.file {
            Some((path, _)) => parquet::read_file(path, options),
            None => parquet::read_bytes(all_of(input)?, options),
        }),
        #[cfg(feature = "arrow")]
        Format::Arrow => guarded("Arrow file", || arrow::read(&all_of(input)?, options)),
        Format::Foreign(what) => Err(signature::refusal(what)),
        #[allow(unreachable_patterns, reason = "it depends on the features")]
        _ => Err(not_built(format.name())),
    }
}

#[cfg(feature = "xlsx")]
fn read_workbook(bytes: &[u8], options: &Options) -> Result<Grid, Error> {
    guarded("workbook", || sheet::read(bytes, options))
}

#[cfg(not(feature = "xlsx"))]
fn read_workbook(_: &[u8], _: &Options) -> Result<Grid, Error> {
    Err(not_built("a workbook"))
}

fn not_built(what: &str) -> Error {
    Error::new(
        ErrorKind::Encoding,
        None,
        format!("this is {what}, which the cpd command reads, but not this build"),
    )
}

/// The libraries behind these formats may panic on a damaged file.
#[cfg(any(feature = "arrow", feature = "parquet", feature = "xlsx"))]
fn guarded<T>(what: &str, read: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(read)).unwrap_or_else(|_| {
        Err(Error::new(ErrorKind::Encoding, None, format!("the {what} is damaged")))
    })
}
