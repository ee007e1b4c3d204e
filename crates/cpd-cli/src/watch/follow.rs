//! A file that is read as it grows, and ends only once another has taken its place.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use same_file::Handle;

/// So many of the latest bytes must still be in the file, for it to be the one that was read.
const TAIL: usize = 4096;
/// A successor is read once it has kept its size for so long, as a copy that is half written would seem to be new; or after
/// the longest wait.
const SETTLING: Duration = Duration::from_millis(250);
const LONGEST_WAIT: Duration = Duration::from_secs(1);
/// A successor with one line may have had only its header written, by whatever rotated the log.
const WAIT_FOR_ROWS: Duration = Duration::from_secs(10);

pub(super) struct Followed {
    file: File,
    path: PathBuf,
    tail: Vec<u8>,
    position: u64,
    /// Whether what was read is no longer in the file.
    is_overwritten: bool,
    successor: Option<Successor>,
}

/// What has the path now, since it first had anything in it and the old file last did.
struct Successor {
    since: Instant,
    len: u64,
    grew_at: Instant,
}

/// Whether the path still names this file. It does not if it names none.
pub(super) fn is_same_file(file: &File, path: &Path) -> io::Result<bool> {
    let held = Handle::from_file(file.try_clone()?)?;
    // Opening a named pipe would wait for a writer.
    if path.metadata().is_ok_and(|named| !named.is_file()) {
        return Ok(!file.metadata()?.is_file());
    }
    match Handle::from_path(path) {
        Ok(named) => Ok(named == held),
        // A file that may no longer be opened has not thereby been replaced.
        Err(error) => Ok(error.kind() != io::ErrorKind::NotFound),
    }
}

fn has_several_lines(path: &Path) -> bool {
    let mut start = Vec::new();
    let read = File::open(path).and_then(|file| file.take(TAIL as u64).read_to_end(&mut start));
    read.is_ok_and(|len| len == TAIL) || start.iter().filter(|&&byte| byte == b'\n').count() > 1
}

impl Followed {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        Ok(Self {
            file,
            path: path.into(),
            tail: Vec::new(),
            position: 0,
            is_overwritten: false,
            successor: None,
        })
    }

    /// The next bytes, if they follow on from the last. That is checked after they are read, so no overwriting slips between.
    fn read_on(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.seek(SeekFrom::Start(self.position))?;
        let len = self.file.read(buffer)?;
        let mut earlier = Vec::new();
        self.file.seek(SeekFrom::Start(self.position - self.tail.len() as u64))?;
        (&self.file).take(self.tail.len() as u64).read_to_end(&mut earlier)?;
        self.is_overwritten = earlier != self.tail;
        if self.is_overwritten {
            return Ok(0);
        }
        self.tail.extend_from_slice(&buffer[len.saturating_sub(TAIL)..len]);
        self.tail.drain(..self.tail.len().saturating_sub(TAIL));
        self.position += len as u64;
        Ok(len)
    }

    /// Whether it is time to read what has the path now. A writer may go on with the old file long after a rotation, so that
    /// is kept until the new one has rows.
    fn is_over(&mut self) -> io::Result<bool> {
        let named = self.path.metadata().ok().filter(|named| named.len() > 0);
        let Some(named) = named else { return Ok(false) };
        if !self.is_overwritten && is_same_file(&self.file, &self.path)? {
            return Ok(false);
        }
        let now = Instant::now();
        let successor =
            self.successor.get_or_insert(Successor { since: now, len: 0, grew_at: now });
        if successor.len != named.len() {
            (successor.len, successor.grew_at) = (named.len(), now);
        }
        let waited = now - successor.since;
        let has_settled = now - successor.grew_at >= SETTLING || waited >= LONGEST_WAIT;
        Ok(has_settled
            && (self.is_overwritten || waited >= WAIT_FOR_ROWS || has_several_lines(&self.path)))
    }
}

impl Read for Followed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // Asked first, so that the old file is read once more after the new one has rows.
        let is_over = self.is_over()?;
        match if self.is_overwritten { 0 } else { self.read_on(buffer)? } {
            0 if is_over => Ok(0),
            0 => Err(io::ErrorKind::WouldBlock.into()),
            len => {
                self.successor = None;
                Ok(len)
            }
        }
    }
}
