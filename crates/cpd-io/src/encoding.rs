//! The encoding of text that is not UTF-8.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, REPLACEMENT, WINDOWS_1252};

use crate::error::{Error, ErrorKind};

/// By any of its usual names.
pub(crate) fn named(name: &str) -> Result<&'static Encoding, Error> {
    let bare = name.to_lowercase().replace('_', "-").replace("-sig", "");
    let labels = [
        name.into(),
        bare.replace('-', ""),
        bare.replace("cp932", "sjis").replace("cp936", "gbk"),
        bare,
    ];
    let found = labels.iter().find_map(|label: &String| Encoding::for_label(label.as_bytes()));
    found.filter(|&encoding| encoding != REPLACEMENT).ok_or_else(|| {
        let message = format!("there is no encoding {name:?}; some are utf-8, utf-16le, windows-1252, shift_jis and gbk");
        Error::new(ErrorKind::Encoding, None, message)
    })
}

/// Whether the byte here is a sign of Windows-1252 that units have, and stands as one does.
fn is_unit_sign(bytes: &[u8], at: usize) -> bool {
    let (before, after) = (bytes[..at].last().unwrap_or(&b' '), bytes.get(at + 1).unwrap_or(&b' '));
    let is_alone = before.is_ascii() && after.is_ascii();
    is_alone
        && match bytes[at] {
            // °, µ and ·
            0xb0 | 0xb5 | 0xb7 => true,
            // €, ‰, £, ±, ² and ³, some of which are letters in Polish.
            0x80 | 0x89 | 0xa3 | 0xb1..=0xb3 => !after.is_ascii_alphabetic(),
            _ => false,
        }
}

/// The detector knows languages, and takes the signs of units for their letters.
pub(crate) fn guess(bytes: &[u8]) -> &'static Encoding {
    let bytes = &bytes[..bytes.len().min(1 << 16)];
    let words: Vec<u8> =
        (0..bytes.len()).map(|at| if is_unit_sign(bytes, at) { b' ' } else { bytes[at] }).collect();
    if words.is_ascii() {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&words, false);
    detector.guess(None, Utf8Detection::Deny)
}
