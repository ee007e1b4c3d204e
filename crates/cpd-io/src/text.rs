//! From bytes to text.

use std::path::Path;

use encoding_rs::{Encoding, UTF_8};

use crate::error::{Error, ErrorKind};

/// Reads a text file in UTF-8, or in UTF-16 with a byte-order mark. Every line end becomes `\n`.
///
/// # Errors
/// If the file cannot be read, or is in another encoding.
pub fn read_text(path: impl AsRef<Path>) -> Result<String, Error> {
    let path = path.as_ref();
    std::fs::read(path)
        .map_err(Error::unreadable)
        .and_then(|bytes| decode(&bytes))
        .map_err(|error| error.in_file(Some(path)))
}

fn decode(bytes: &[u8]) -> Result<String, Error> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
    let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    let text = unify_line_ends(&text);
    match text.find(|c| c == '\0' || (damaged && c == char::REPLACEMENT_CHARACTER)) {
        Some(at) => {
            let message = format!("this is not {} text; save the file as UTF-8", encoding.name());
            Err(Error::new(
                ErrorKind::Encoding,
                Some(text[..at].matches('\n').count() + 1),
                message,
            ))
        }
        None => Ok(text),
    }
}

fn unify_line_ends(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}
