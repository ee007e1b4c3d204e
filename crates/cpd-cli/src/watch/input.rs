//! An input that never blocks for long, so that signals and saves get their turn.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use super::follow::Followed;
use crate::args;

const PATIENCE: Duration = Duration::from_millis(50);

pub(super) enum Input {
    File(File),
    Followed(Followed),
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
            return if follow {
                Followed::open(path).map(Self::Followed)
            } else {
                File::open(path).map(Self::File)
            };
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

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::File(file) => file.read(buffer),
            Self::Followed(file) => file.read(buffer).inspect_err(|_| std::thread::sleep(PATIENCE)),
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
