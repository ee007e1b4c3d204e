//! One watcher to a state file.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::follow::is_same_file;

/// A hold on a state file, which ends with the process however that ends.
///
/// Saving replaces the state file, so what is locked is a file beside it.
pub(super) struct Lock {
    path: PathBuf,
    _file: File,
}

impl Lock {
    /// There is none for a device or a pipe.
    pub(super) fn take(state: &Path) -> Result<Option<Self>> {
        if state.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return Ok(None);
        }
        let path = state.canonicalize().unwrap_or(state.into()).with_added_extension("cpd-lock");
        loop {
            let file = File::options().append(true).create(true).open(&path);
            let file = file.with_context(|| format!("cannot write {}", state.display()))?;
            match file.try_lock() {
                Err(TryLockError::WouldBlock) => bail!(
                    "{} is in use by another `cpd watch`; stop that one, or give each its own --state",
                    state.display()
                ),
                Err(TryLockError::Error(error)) => crate::output::note_on(
                    state.display(),
                    format_args!(
                        "it cannot be locked, so a second watcher would not be refused: {error}"
                    ),
                ),
                // The last holder removed this file as it left.
                Ok(()) if !is_same_file(&file, &path)? => continue,
                Ok(()) => {}
            }
            return Ok(Some(Self { path, _file: file }));
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // One that is left behind does no harm.
        let _ = std::fs::remove_file(&self.path);
    }
}
