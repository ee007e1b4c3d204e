//! What a file is, by its first bytes.

use crate::error::{Error, ErrorKind};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Text,
    Gzip,
    Zstd,
    /// An archive, or a workbook.
    Zip,
    /// The container of Excel's older workbooks.
    Compound,
    Parquet,
    Arrow,
    Npy,
    /// One that is not read: what it is, and what to do.
    Foreign(&'static str),
}

/// The offset, the bytes there, and the format.
const SIGNATURES: [(usize, &[u8], Format); 44] = {
    use Format::{Arrow, Compound, Foreign, Gzip, Npy, Parquet, Zip, Zstd};
    const PAGE: Format = Foreign("a web page; if a download gave it, that has failed");
    const PICKLE: Format = Foreign("a Python pickle; save it as CSV or Parquet");
    const IMAGE: Format = Foreign("an image, not a table");
    const NETCDF: Format = Foreign("a NetCDF file; save it as CSV or Parquet");
    [
        (0, b"\x1f\x8b", Gzip),
        (0, b"\x28\xb5\x2f\xfd", Zstd),
        (0, b"\x50\x2a\x4d\x18", Zstd),
        (0, b"PK\x03\x04", Zip),
        (0, b"PK\x05\x06", Zip),
        (0, b"\xd0\xcf\x11\xe0", Compound),
        (0, b"PAR1", Parquet),
        (0, b"ARROW1\0", Arrow),
        (0, b"\xff\xff\xff\xff", Arrow),
        (0, b"\x93NUMPY", Npy),
        (0, b"PARE\0", Foreign("an encrypted Parquet file; decrypt it first")),
        (0, b"FEA1\0", Foreign("a Feather file of version 1; save it again, as version 2")),
        (4, b"1AY&SY", Foreign("a bzip2 file; unpack it first")),
        (0, b"\xfd7zXZ\0", Foreign("an xz file; unpack it first")),
        (0, b"\x04\x22\x4d\x18", Foreign("an LZ4 file; unpack it first")),
        (0, b"7z\xbc\xaf", Foreign("a 7-Zip archive; unpack it first")),
        (0, b"Rar!\x1a", Foreign("a RAR archive; unpack it first")),
        (257, b"ustar\0", Foreign("a tar archive; unpack it first")),
        (257, b"ustar  \0", Foreign("a tar archive; unpack it first")),
        (0, b"%PDF-", Foreign("a PDF document; export its table as CSV")),
        (0, b"\x89PNG", IMAGE),
        (0, b"\xff\xd8\xff", IMAGE),
        (0, b"GIF89a", IMAGE),
        (8, b"WAVEfmt ", Foreign("a WAV sound file; save its samples as CSV or .npy")),
        (0, b"SQLite format 3", Foreign("an SQLite database; export a query as CSV")),
        (8, b"DUCK\x40", Foreign("a DuckDB database; export a query as CSV or Parquet")),
        (0, b"\x89HDF", Foreign("an HDF5 file, as NetCDF 4 is too; save it as CSV or Parquet")),
        (0, b"CDF\x01", NETCDF),
        (0, b"CDF\x02", NETCDF),
        (0, b"Obj\x01", Foreign("an Avro file; save it as CSV or Parquet")),
        (0, b"MATLAB ", Foreign("a MATLAB file; save it as CSV")),
        (0, b"X\n\0\0", Foreign("an R data file; save it as CSV or Parquet")),
        (0, b"RDX3\n", Foreign("an R data file; save it as CSV or Parquet")),
        (0, b"<stata_dta>", Foreign("a Stata file; save it as CSV")),
        (0, b"$FL2", Foreign("an SPSS file; save it as CSV")),
        (0, b"TDSm", Foreign("a LabVIEW TDMS file; save it as CSV")),
        (0, b"\x80\x04", PICKLE),
        (0, b"\x80\x05", PICKLE),
        (0, b"\x7fELF", Foreign("a program, not a table")),
        (
            0,
            b"version https://git-lfs",
            Foreign("a Git LFS pointer; `git lfs pull` fetches the file"),
        ),
        (0, b"<!doctype html", PAGE),
        (0, b"<html", PAGE),
        (0, b"<table", Foreign("an HTML table; save it as CSV or xlsx")),
        (0, b"<?xml", Foreign("an XML document; save it as CSV or xlsx")),
    ]
};

impl Format {
    pub(crate) fn of(start: &[u8]) -> Self {
        let markup = start.strip_prefix("\u{feff}".as_bytes()).unwrap_or(start).trim_ascii_start();
        let fits = |&&(offset, bytes, _): &&(usize, &[u8], Self)| match bytes {
            [b'<', ..] => {
                markup.get(..bytes.len()).is_some_and(|tag| tag.eq_ignore_ascii_case(bytes))
            }
            _ => start.get(offset..).is_some_and(|rest| rest.starts_with(bytes)),
        };
        match SIGNATURES.iter().find(fits).map(|signature| signature.2) {
            // A header may start with these letters too.
            Some(Self::Parquet)
                if start.get(4).is_some_and(|&byte| byte >= b' ' && byte.is_ascii()) =>
            {
                Self::Text
            }
            None if start.starts_with(b"ORC") && start.contains(&0) => {
                Self::Foreign("an ORC file; save it as CSV or Parquet")
            }
            format => format.unwrap_or(Self::Text),
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Gzip => "compressed with gzip",
            Self::Zstd => "compressed with zstd",
            Self::Zip => "a workbook or a zip archive",
            Self::Compound => "a workbook",
            Self::Parquet => "a Parquet file",
            Self::Arrow => "an Arrow file",
            Self::Npy => "a NumPy array",
            Self::Foreign(what) => what,
        }
    }

    /// Refuses all but text, on behalf of a stream.
    pub(crate) fn check_streamed(self) -> Result<(), Error> {
        let advice = match self {
            Self::Text => return Ok(()),
            Self::Foreign(what) => return Err(refusal(what)),
            Self::Gzip => "pipe it through `gzip -dc`",
            Self::Zstd => "pipe it through `zstd -dc`",
            _ => "save it as CSV, or give it to `cpd detect`",
        };
        Err(refusal(&format!("{}, but a stream must be plain text; {advice}", self.name())))
    }
}

pub(crate) fn refusal(what: &str) -> Error {
    Error::new(ErrorKind::Encoding, None, format!("this is {what}"))
}
