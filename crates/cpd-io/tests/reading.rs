//! Files that must read as the clean one does, and files that must be refused at the right line.

use cpd_core::Series;
use cpd_io::{Error, ErrorKind, Table};

const CLEAN: &str = "when,flow\n2020-03-09 10:00:00,1.5\n2020-03-09 10:00:02,-2\n";

fn read(bytes: impl AsRef<[u8]>) -> Result<Series, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let table = Table::read(&file)?;
    table.series(&["flow"], table.time_column())
}

#[test]
fn plain_variants_read_as_the_clean_file() {
    let clean = read(CLEAN).unwrap();
    assert_eq!(clean.column(0).collect::<Vec<_>>(), [1.5, -2.0]);
    assert_eq!(clean.times(), Some(&[1_583_748_000.0, 1_583_748_002.0][..]));
    let utf16: Vec<u8> =
        format!("\u{feff}{CLEAN}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(read(utf16).unwrap(), clean);
    for variant in [
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', "\t").replace("when", "when, exactly"),
        CLEAN.replace(',', " , "),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', "\n\n  \n"),
        CLEAN.replace('\n', ",\n"),
        format!("{CLEAN},\n,\n"),
        CLEAN.replace("1.5", "\"15e-1\""),
        CLEAN.replace(" 10:00:02", "T11:00:02+01:00"),
    ] {
        assert_eq!(read(&variant).as_ref(), Ok(&clean), "{variant:?}");
    }
}

#[test]
fn each_fault_is_named_with_its_line() {
    let refused: [(&[u8], ErrorKind, Option<usize>, &str); 13] = [
        (b"", ErrorKind::Layout, None, "empty"),
        (b"1,2\n3,4\n", ErrorKind::Layout, Some(1), "header"),
        (b"time,flow\n1,2\n\n\n2,3,5\n", ErrorKind::Layout, Some(5), "3 here, but 2"),
        (b"time,flow\r\n1,2\r\n2,n/a\r\n", ErrorKind::Cell, Some(3), "\"flow\" holds \"n/a\""),
        (b"time;flow\n1;2,5\n", ErrorKind::Cell, Some(2), "\"2,5\""),
        (b"time,flow\n1,NaN\n", ErrorKind::Cell, Some(2), "NaN"),
        (b"time,flow\n1,\n", ErrorKind::Cell, Some(2), "holds \"\""),
        (b"flow\n1\n\n2\n", ErrorKind::Cell, Some(3), "missing"),
        (b"time,flow\n2,1\n1,1\n", ErrorKind::Cell, Some(3), "goes back"),
        (b"date,flow\n03/04/2020,1\n", ErrorKind::Cell, Some(2), "ISO 8601"),
        (b"time,Flow\n1,1\n", ErrorKind::Column, None, "the nearest is \"Flow\""),
        (b"flow,flow\n1,1\n", ErrorKind::Column, None, "more than one"),
        (b"note,flow\na,1\n\xb0C,1\n", ErrorKind::Encoding, Some(3), "UTF-8"),
    ];
    for (bytes, kind, line, words) in refused {
        let error = read(bytes).unwrap_err();
        assert_eq!((error.kind(), error.line()), (kind, line), "{error}");
        assert!(error.to_string().contains(words), "{error}");
    }
}
