//! A state as text. docs/formats.md describes the format.

use std::borrow::Cow;
use std::collections::BTreeMap;

use cpd_core::{Error, Result, Settings, State};
use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};

const FORMAT: &str = "cpdkit-state";
const VERSION: u64 = 1;

/// The fields that every version has. They are read first, as a newer version may change all the others.
#[derive(Deserialize)]
#[serde(expecting = "an object")]
struct Header {
    format: Option<String>,
    version: Option<u64>,
}

/// The whole line, in this version.
#[derive(Serialize, Deserialize)]
struct Envelope<'a> {
    format: Cow<'a, str>,
    version: u64,
    /// The checksum of `state`, exactly as written.
    crc32: u32,
    /// The text of a [`StateRecord`].
    #[serde(borrow)]
    state: &'a RawValue,
}

#[derive(Serialize, Deserialize)]
struct StateRecord<'a> {
    method: Cow<'a, str>,
    columns: usize,
    seen: u64,
    settings: Cow<'a, Settings>,
    numbers: BTreeMap<Cow<'a, str>, Cow<'a, [f64]>>,
    parts: BTreeMap<Cow<'a, str>, StateRecord<'a>>,
}

/// The state of any scorer or monitor as one line of JSON, which later releases will read too.
pub fn encode(state: &State) -> String {
    let line = to_raw_value(&StateRecord::new(state)).and_then(|body| {
        let crc32 = checksum(&body);
        serde_json::to_string(&Envelope {
            format: FORMAT.into(),
            version: VERSION,
            crc32,
            state: &body,
        })
    });
    line.expect("every key of a state is a string") + "\n"
}

/// Reads what [`encode`] wrote.
///
/// # Errors
/// If it is something else, is cut off or damaged, or comes from a newer release.
pub fn decode(bytes: &[u8]) -> Result<State> {
    let header: Header =
        serde_json::from_slice(bytes).map_err(|error| unreadable(bytes, &error))?;
    if header.format.as_deref() != Some(FORMAT) {
        return Err(Error::bad_state("it is not a saved state"));
    }
    if let Some(version) = header.version.filter(|&version| version > VERSION) {
        let reason =
            format!("it has version {version}, and needs a newer cpdkit; this one reads {VERSION}");
        return Err(Error::bad_state(reason));
    }
    verified_state(bytes).ok_or_else(|| Error::bad_state("it is damaged, or has been edited"))
}

fn checksum(body: &RawValue) -> u32 {
    crc32fast::hash(body.get().as_bytes())
}

fn unreadable(bytes: &[u8], error: &serde_json::Error) -> Error {
    let is_unclosed = bytes.starts_with(b"{") && !bytes.trim_ascii_end().ends_with(b"}");
    if error.is_eof() || is_unclosed {
        Error::bad_state("it is cut off")
    } else {
        Error::bad_state(format!("it is damaged, or not a saved state: {error}"))
    }
}

fn verified_state(bytes: &[u8]) -> Option<State> {
    let envelope: Envelope<'_> = serde_json::from_slice(bytes).ok()?;
    if envelope.version != VERSION || envelope.crc32 != checksum(envelope.state) {
        return None;
    }
    serde_json::from_str::<StateRecord<'_>>(envelope.state.get()).ok()?.into_state()
}

impl<'a> StateRecord<'a> {
    fn new(state: &'a State) -> Self {
        Self {
            method: state.method().into(),
            columns: state.columns(),
            seen: state.seen(),
            settings: Cow::Borrowed(state.settings()),
            numbers: state.entries().map(|(name, numbers)| (name.into(), numbers.into())).collect(),
            parts: state.parts().map(|(name, part)| (name.into(), Self::new(part))).collect(),
        }
    }

    /// `None` if a count of samples is so large that counting on could overflow.
    fn into_state(self) -> Option<State> {
        if self.seen >= u64::MAX / 2 {
            return None;
        }
        let mut state =
            State::new(&self.method, self.settings.into_owned(), self.columns, self.seen);
        for (name, numbers) in self.numbers {
            state = state.with(&name, numbers.into_owned());
        }
        for (name, part) in self.parts {
            state = state.with_part(&name, part.into_state()?);
        }
        Some(state)
    }
}
