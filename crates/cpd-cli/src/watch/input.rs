//! An input that never blocks for long, so that signals and saves get their turn.

use std::fs::{File, Metadata};
use std::io::{self, Cursor, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use crate::args;

const PATIENCE: Duration = Duration::from_millis(50);

pub(super) enum Input {
    /// With its path, if it is followed as it grows.
    File(File, Option<PathBuf>),
    /// A thread reads the pipe.
    Pipe(Receiver<io::Result<Vec<u8>>>, Cursor<Vec<u8>>),
}

pub(super) fn is_file(path: &Path) -> bool {
    !args::is_standard_input(path)
        && !path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

impl Input {
    pub(super) fn open(path: &Path, follow: bool) -> io::Result<Self> {
        if is_file(path) {
            return Ok(Self::File(File::open(path)?, follow.then(|| path.into())));
        }
        let mut pipe: Box<dyn Read + Send> = if args::is_standard_input(path) {
            Box::new(io::stdin())
        } else {
            Box::new(File::open(path)?)
        };
        let (sender, receiver) = sync_channel(2);
        std::thread::spawn(move || {
            let mut chunk = vec![0; 1 << 16];
            loop {
                match pipe.read(&mut chunk) {
                    Ok(0) => break,
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                    read => {
                        if sender.send(read.map(|len| chunk[..len].to_vec())).is_err() {
                            break;
                        }
                    }
                }
            }
        });
        Ok(Self::Pipe(receiver, Cursor::default()))
    }
}

/// Whether the file was cut short, or another has taken its name, as when a log is rotated.
fn is_replaced(file: &mut File, path: &Path) -> io::Result<bool> {
    let Ok(named) = path.metadata() else { return Ok(false) };
    Ok(!is_same_file(file, &named)? || named.len() < file.stream_position()?)
}

/// Only Unix can tell. Elsewhere it is taken to be so.
pub(super) fn is_same_file(file: &File, named: &Metadata) -> io::Result<bool> {
    #[cfg(unix)]
    let identity = std::os::unix::fs::MetadataExt::ino;
    #[cfg(not(unix))]
    let identity = |_: &Metadata| ();
    Ok(identity(named) == identity(&file.metadata()?))
}

/// A followed file ends only when it is replaced.
impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::File(file, followed) => match (file.read(buffer)?, followed) {
                (0, Some(path)) if !is_replaced(file, path)? => {
                    std::thread::sleep(PATIENCE);
                    Err(io::ErrorKind::WouldBlock.into())
                }
                (len, _) => Ok(len),
            },
            Self::Pipe(receiver, chunk) => {
                if chunk.position() == chunk.get_ref().len() as u64 {
                    *chunk = Cursor::new(match receiver.recv_timeout(PATIENCE) {
                        Ok(bytes) => bytes?,
                        Err(RecvTimeoutError::Timeout) => {
                            return Err(io::ErrorKind::WouldBlock.into());
                        }
                        Err(RecvTimeoutError::Disconnected) => Vec::new(),
                    });
                }
                chunk.read(buffer)
            }
        }
    }
}
