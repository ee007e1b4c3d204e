//! Parquet files, and folders of them, read by columns.

mod column;
mod folder;
mod footer;

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::reader::{ChunkReader, Length};
use rayon::prelude::*;

use super::pandas;
use crate::error::{Error, ErrorKind};
use crate::grid::Grid;
use crate::limits::check_values;
use crate::options::Options;
use crate::typed::{Batches, Cells};
use column::Decoder;
pub(super) use folder::read_folder;

/// The values that are decoded at a time: few enough to stay in the cache.
const BATCH: usize = 1 << 18;
const LEAST_ROWS: usize = 1024;

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::damaged("Parquet file", cause)
}

/// A file that several threads read, each at its own place.
#[derive(Clone)]
enum Source {
    File(Arc<File>, u64),
    Memory(Bytes),
}

struct SourceReader {
    source: Source,
    position: u64,
}

impl Read for SourceReader {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let len = match &self.source {
            Source::Memory(bytes) => {
                bytes.get(self.position as usize..).unwrap_or_default().read(buffer)?
            }
            #[cfg(unix)]
            Source::File(file, _) => {
                std::os::unix::fs::FileExt::read_at(&**file, buffer, self.position)?
            }
            #[cfg(windows)]
            Source::File(file, _) => {
                std::os::windows::fs::FileExt::seek_read(&**file, buffer, self.position)?
            }
        };
        self.position += len as u64;
        Ok(len)
    }
}

impl Source {
    /// A file ends with its footer, that footer's length, and the signature.
    fn metadata(&self) -> Result<ParquetMetaData, Error> {
        let footer = || {
            let end = self.len().checked_sub(8)?;
            let tail = self.get_bytes(end, 8).ok()?;
            let len = u32::from_le_bytes(tail.strip_suffix(b"PAR1")?.try_into().ok()?);
            footer::without_optional_fields(
                &self.get_bytes(end.checked_sub(len.into())?, len as usize).ok()?,
            )
        };
        let footer = footer().ok_or_else(|| damaged("its footer is damaged or cut off"))?;
        ParquetMetaDataReader::decode_metadata(&footer).map_err(damaged)
    }
}

impl Length for Source {
    fn len(&self) -> u64 {
        match self {
            Self::File(_, len) => *len,
            Self::Memory(bytes) => bytes.len() as u64,
        }
    }
}

impl ChunkReader for Source {
    type T = BufReader<SourceReader>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        Ok(BufReader::with_capacity(512, SourceReader { source: self.clone(), position: start }))
    }

    fn get_bytes(&self, start: u64, len: usize) -> Result<Bytes, ParquetError> {
        if start.saturating_add(len as u64) > self.len() {
            return Err(ParquetError::EOF("it is cut short".into()));
        }
        let mut bytes = vec![0; len];
        SourceReader { source: self.clone(), position: start }.read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}

/// One file, which is opened only while it is read.
struct Part {
    place: Place,
    size: u64,
    metadata: ParquetMetaData,
    /// Of its leaves, so that a struct's fields are columns.
    names: Vec<String>,
    /// The columns that its folders give, as `site=a` does.
    partitions: Vec<(String, String)>,
}

enum Place {
    Path(PathBuf),
    Memory(Bytes),
}

impl Place {
    fn open(&self) -> Result<Source, Error> {
        let open = |path: &Path| {
            let file = File::open(path)?;
            let len = file.metadata()?.len();
            Ok(Source::File(Arc::new(file), len))
        };
        match self {
            Self::Path(path) => open(path).map_err(Error::unreadable),
            Self::Memory(bytes) => Ok(Source::Memory(bytes.clone())),
        }
    }
}

impl Part {
    fn new(place: Place, partitions: Vec<(String, String)>) -> Result<Self, Error> {
        let source = place.open()?;
        let metadata = source.metadata()?;
        let leaves = metadata.file_metadata().schema_descr().columns().iter();
        let names: Vec<String> = leaves.map(|leaf| leaf.path().string()).collect();
        let partitions = partitions.into_iter().filter(|(name, _)| !names.contains(name)).collect();
        Ok(Self { place, size: source.len(), metadata, names, partitions })
    }

    fn all_names(&self) -> Vec<String> {
        self.names.iter().chain(self.partitions.iter().map(|(name, _)| name)).cloned().collect()
    }

    fn rows(&self) -> u64 {
        let groups = self.metadata.row_groups().iter();
        groups.fold(0, |sum, group| sum.saturating_add(group.num_rows().unsigned_abs()))
    }

    /// Adds its rows. `names` are those of all the parts, and `needed` says which columns of numbers to read.
    fn read_into(
        &self,
        batches: &mut Batches<'_>,
        names: &[String],
        needed: &[bool],
    ) -> Result<(), Error> {
        let own = self.all_names();
        let place = |(at, name): (usize, &String)| {
            if own.get(at) == Some(name) {
                Some(at)
            } else {
                own.iter().position(|other| other == name)
            }
        };
        let places: Option<Vec<usize>> = names.iter().enumerate().map(place).collect();
        let places = places.filter(|_| own.len() == names.len()).ok_or_else(|| {
            Error::new(
                ErrorKind::Column,
                None,
                format!("it has the columns {own:?}, but the first part has {names:?}"),
            )
        })?;
        let pairs = self.metadata.file_metadata().key_value_metadata().into_iter().flatten();
        let mut notes =
            pairs.filter(|pair| pair.key == pandas::KEY).filter_map(|pair| pair.value.as_deref());
        let (types, source) = (pandas::types(notes.next()), Arc::new(self.place.open()?));
        for group in self.metadata.row_groups() {
            let mut left = usize::try_from(group.num_rows()).map_err(damaged)?;
            let decoder =
                |(&place, &is_needed): (&usize, &bool)| match place.checked_sub(self.names.len()) {
                    Some(partition) => Ok(Decoder::Constant(self.partitions[partition].1.clone())),
                    None => Decoder::new(
                        &source,
                        group.column(place),
                        left,
                        types.get(&own[place]),
                        is_needed,
                    ),
                };
            let mut decoders: Vec<Decoder> = places
                .iter()
                .zip(needed)
                .map(decoder)
                .collect::<Result<_, _>>()
                .map_err(damaged)?;
            // Each batch is put in place while the next is decoded.
            let mut decoded = None;
            while left > 0 || decoded.is_some() {
                let rows = left.min((BATCH / names.len().max(1)).max(LEAST_ROWS));
                let decode = || {
                    (rows > 0).then(|| {
                        decoders.par_iter_mut().map(|decoder| decoder.next(rows)).collect()
                    })
                };
                let earlier: Option<Vec<Cells>> = decoded.take();
                let (pushed, next): (_, Option<Result<_, _>>) =
                    rayon::join(|| earlier.map(|batch| batches.push(batch)), decode);
                pushed.transpose()?;
                decoded = next.transpose().map_err(damaged)?;
                left -= rows;
            }
        }
        Ok(())
    }
}

/// `in_part` says which part an error is of.
fn read_parts(
    parts: &[Part],
    options: &Options,
    in_part: impl Fn(&Part, Error) -> Error,
) -> Result<Grid, Error> {
    let names = parts.first().ok_or_else(Error::no_rows)?.all_names();
    // A table that may be turned needs every cell.
    let may_turn = options.columns.iter().any(|name| crate::names::find(&names, name).is_err())
        || options.transposes;
    let needed = if may_turn { vec![true; names.len()] } else { options.needs_numbers(&names) };
    let rows = parts.iter().fold(0_u64, |sum, part| sum.saturating_add(part.rows()));
    let columns = needed.iter().filter(|&&is_needed| is_needed).count().max(1) as u64;
    let chunks =
        parts.iter().flat_map(|part| part.metadata.row_groups()).flat_map(|group| group.columns());
    let unpacked = chunks
        .fold(0_u64, |sum, chunk| sum.saturating_add(chunk.uncompressed_size().unsigned_abs()));
    check_values(
        parts.iter().map(|part| part.size).sum(),
        rows.saturating_mul(columns).max(unpacked / 16),
    )?;
    let mut batches = Batches::new(&names, rows as usize, options);
    for part in parts {
        part.read_into(&mut batches, &names, &needed).map_err(|error| in_part(part, error))?;
    }
    batches.finish()
}

pub(super) fn read_file(path: &Path, options: &Options) -> Result<Grid, Error> {
    read_parts(&[Part::new(Place::Path(path.into()), Vec::new())?], options, |_, error| error)
}

pub(super) fn read_bytes(bytes: Vec<u8>, options: &Options) -> Result<Grid, Error> {
    read_parts(&[Part::new(Place::Memory(bytes.into()), Vec::new())?], options, |_, error| error)
}
