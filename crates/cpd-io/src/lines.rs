//! From bytes to lines of text, in any encoding and with any line end, without reading ahead of the line.

use std::io::{self, Read};

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::encoding;
use crate::error::{Error, ErrorKind};
use crate::format::signature::Format;
use crate::limits::MAX_LINE;

const CHUNK: usize = 1 << 16;
/// Chunks grow to this size while they are taken in bulk, so that threads can share them.
const LARGE_CHUNK: usize = 1 << 21;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Next {
    Line,
    /// The input would block.
    Idle,
    End,
}

pub(crate) struct Lines<R> {
    input: R,
    chunk: Vec<u8>,
    /// In UTF-8, or in a code page that agrees with it on line ends.
    buffer: Vec<u8>,
    start: usize,
    /// There is no line end between `start` and here.
    scanned: usize,
    is_started: bool,
    /// The name of the encoding, if one was given.
    encoding: Option<String>,
    decoder: Option<Decoder>,
    /// Guessed at the first line that is not UTF-8.
    pub(crate) code_page: Option<&'static Encoding>,
    is_after_return: bool,
    /// Whether it has had nothing but NULs, as a file starts with if it was emptied while a writer had it open.
    is_in_hole: bool,
    /// The rest of a line that was too long is being dropped.
    is_dropping: bool,
    pub(crate) has_ended: bool,
    /// Whether a last line with no line end is left unread, as it may be half written.
    pub(crate) needs_line_end: bool,
    /// Of the latest line, from 1.
    pub(crate) number: usize,
}

impl<R: Read> Lines<R> {
    pub(crate) fn new(input: R, encoding: Option<String>) -> Self {
        Self {
            input,
            chunk: vec![0; CHUNK],
            buffer: Vec::new(),
            start: 0,
            scanned: 0,
            is_started: false,
            encoding,
            decoder: None,
            is_in_hole: false,
            code_page: None,
            is_after_return: false,
            is_dropping: false,
            has_ended: false,
            needs_line_end: false,
            number: 0,
        }
    }

    pub(crate) fn has_unread(&self) -> bool {
        !self.buffer[self.start..].trim_ascii().is_empty()
    }

    /// Offers the bytes at hand, and the number of the line before them, to `take`, which says how many bytes and
    /// lines it has used.
    pub(crate) fn offer(&mut self, take: impl FnOnce(&[u8], usize) -> (usize, usize)) {
        if !self.is_started || self.is_dropping || !self.pass_line_end() {
            return;
        }
        let (bytes, lines) = take(&self.buffer[self.start..], self.number);
        (self.start, self.number) = (self.start + bytes, self.number + lines);
        self.scanned = self.scanned.max(self.start);
        if 2 * bytes > self.chunk.len() {
            self.chunk.resize(LARGE_CHUNK.min(2 * self.chunk.len()), 0);
        }
    }

    /// Puts the next line into `line`. After an error about one line, it carries on with the next.
    pub(crate) fn next(&mut self, line: &mut String) -> Result<Next, Error> {
        loop {
            if self.is_started && self.pass_line_end() {
                let end = memchr::memchr2(b'\n', b'\r', &self.buffer[self.scanned..])
                    .map(|at| self.scanned + at);
                let is_last =
                    self.has_ended && !self.needs_line_end && self.start < self.buffer.len();
                if let Some(end) = end.or(is_last.then_some(self.buffer.len())) {
                    let start = self.start;
                    self.is_after_return = self.buffer.get(end) == Some(&b'\r');
                    self.start = self.buffer.len().min(end + 1);
                    self.scanned = self.start;
                    if std::mem::take(&mut self.is_dropping) {
                        continue;
                    }
                    self.number += 1;
                    return self.decode(start..end, line).map(|()| Next::Line);
                }
                self.scanned = self.buffer.len();
                if self.is_dropping || self.scanned - self.start > MAX_LINE {
                    self.start = self.scanned;
                    if !std::mem::replace(&mut self.is_dropping, true) {
                        self.number += 1;
                        let message =
                            format!("the line is longer than the limit of {MAX_LINE} bytes");
                        return Err(Error::new(ErrorKind::Limit, Some(self.number), message));
                    }
                }
            }
            if self.has_ended {
                return Ok(Next::End);
            }
            match self.fill() {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => return Ok(Next::Idle),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                filled => filled.map_err(Error::unreadable)?,
            }
        }
    }

    /// Passes the rest of `\r\n`, or of the `\r\r\n` that doubled translation leaves. False if it cannot tell yet.
    fn pass_line_end(&mut self) -> bool {
        if self.is_after_return {
            self.start += match self.buffer[self.start..] {
                [] | [b'\r'] if !self.has_ended => return false,
                [b'\n', ..] => 1,
                [b'\r', b'\n', ..] => 2,
                _ => 0,
            };
            (self.scanned, self.is_after_return) = (self.start, false);
        }
        true
    }

    fn fill(&mut self) -> io::Result<()> {
        let len = self.input.read(&mut self.chunk)?;
        self.buffer.drain(..self.start);
        (self.scanned, self.start, self.has_ended) = (self.scanned - self.start, 0, len == 0);
        let mut bytes = &self.chunk[..len];
        let first;
        if !self.is_started {
            self.buffer.extend_from_slice(bytes);
            if self.is_in_hole || self.buffer.starts_with(&[0; 4]) {
                self.buffer.drain(..self.buffer.iter().take_while(|&&byte| byte == 0).count());
                self.is_in_hole = self.buffer.is_empty();
            }
            if self.buffer.len() < 4 && !self.has_ended && !self.buffer.contains(&b'\n') {
                return Ok(());
            }
            first = std::mem::take(&mut self.buffer);
            Format::of(&first).check_streamed().map_err(io::Error::other)?;
            let given = self
                .encoding
                .as_deref()
                .map(encoding::named)
                .transpose()
                .map_err(io::Error::other)?;
            let (encoding, mark) = Encoding::for_bom(&first).unwrap_or(match (given, &first[..]) {
                (Some(given), _) => (given, 0),
                (_, [1..128, 0, 1..=255, 0, ..]) => (UTF_16LE, 0),
                (_, [0, 1..128, 0, 1..=255, ..]) => (UTF_16BE, 0),
                _ => (UTF_8, 0),
            });
            self.decoder = (encoding != UTF_8 || given.is_some())
                .then(|| encoding.new_decoder_without_bom_handling());
            (bytes, self.is_started) = (&first[mark..], true);
        }
        match &mut self.decoder {
            None => self.buffer.extend_from_slice(bytes),
            Some(decoder) => {
                let mut text = String::with_capacity(3 * bytes.len() + 16);
                let _ = decoder.decode_to_string(bytes, &mut text, self.has_ended);
                self.buffer.extend_from_slice(text.as_bytes());
            }
        }
        Ok(())
    }

    fn decode(&mut self, range: std::ops::Range<usize>, line: &mut String) -> Result<(), Error> {
        let bytes = &self.buffer[range.clone()];
        line.clear();
        if memchr::memchr(0, bytes).is_some() {
            let message =
                "this is not text, as it holds a NUL byte, nor any other format that can be read";
            return Err(Error::new(ErrorKind::Encoding, Some(self.number), message));
        }
        match str::from_utf8(bytes) {
            // Files that were joined each bring their mark.
            Ok(text) => line.push_str(text.trim_start_matches('\u{feff}')),
            Err(_) => {
                let encoding = self
                    .code_page
                    .get_or_insert_with(|| encoding::guess(&self.buffer[range.start..]));
                line.push_str(&encoding.decode_without_bom_handling(bytes).0);
            }
        }
        Ok(())
    }
}
