//! Replaces a results folder in one move.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::File;
use crate::{Error, Result};

/// Gives the format's version, and lists the files that are the runner's to replace.
const MANIFEST: &str = "manifest.txt";
const FORMAT: &str = "cpdkit results, format ";
const VERSION: u32 = 1;

/// Checks that results may be written to a folder, so that a long run need not end in a refusal.
///
/// # Errors
/// Unless the folder is missing, is empty, or holds earlier results in a known format. It must not
/// hold the working directory, as it is replaced whole.
pub fn check_destination(folder: impl AsRef<Path>) -> Result<()> {
    let folder = folder.as_ref();
    let refuse = |reason: &str| Err(Error::output(folder, reason));
    let mut entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(()),
        entries => entries.map_err(|error| Error::output(folder, error))?,
    };
    if let (Some(_), Err(reason)) = (entries.next(), listed_files(folder)) {
        return refuse(&format!("{reason}; name a new or empty folder"));
    }
    match (folder.canonicalize(), Path::new(".").canonicalize()) {
        (Ok(folder), Ok(here)) if here.starts_with(&folder) => {
            refuse("it is the working directory; run from outside it")
        }
        _ => Ok(()),
    }
}

/// The files that a results folder's manifest lists, or why there is no such list.
pub(crate) fn listed_files(folder: &Path) -> Result<Vec<String>, String> {
    let manifest = fs::read_to_string(folder.join(MANIFEST)).unwrap_or_default();
    let mut lines = manifest.lines();
    match lines.next().and_then(|line| line.strip_prefix(FORMAT)?.parse::<u32>().ok()) {
        Some(1..=VERSION) => Ok(lines.map(Into::into).collect()),
        Some(version) => {
            Err(format!("it holds results in format {version}, which needs a newer cpdkit"))
        }
        None => Err("it does not hold results of the runner".into()),
    }
}

pub(crate) fn replace_folder(folder: &Path, files: &[File]) -> Result<()> {
    check_destination(folder)?;
    replace(folder, files).map_err(|error| Error::output(folder, error))
}

fn replace(folder: &Path, files: &[File]) -> io::Result<()> {
    // Through a link, it is the folder linked to that gets replaced.
    let folder: PathBuf = folder.canonicalize().or_else(|_| std::path::absolute(folder))?;
    let parent = folder.parent().ok_or(io::ErrorKind::InvalidInput)?;
    fs::create_dir_all(parent)?;
    let mut staging = tempfile::Builder::new().prefix(".cpd-staging-").tempdir_in(parent)?;
    let (new, old) = (staging.path().join("new"), staging.path().join("old"));

    fs::create_dir(&new)?;
    let names: Vec<&str> = files.iter().map(|(name, _)| name.as_str()).collect();
    let manifest = (MANIFEST.into(), format!("{FORMAT}{VERSION}\n{}\n", names.join("\n")));
    for (name, content) in files.iter().chain([&manifest]) {
        let mut file = fs::File::create(new.join(name))?;
        io::Write::write_all(&mut file, content.as_bytes())?;
        file.sync_all()?;
    }
    if !folder.exists() {
        return fs::rename(&new, &folder);
    }

    let replaceable = listed_files(&folder).unwrap_or_default();
    let mut foreign = Vec::new();
    for entry in fs::read_dir(&folder)? {
        let name = entry?.file_name();
        if name != MANIFEST && !replaceable.iter().any(|file| name == **file) {
            if new.join(&name).exists() {
                return Err(io::Error::other(format!(
                    "{name:?} is in the way, and the runner did not write it"
                )));
            }
            foreign.push(name);
        }
    }
    fs::set_permissions(&new, fs::metadata(&folder)?.permissions())?;
    fs::rename(&folder, &old)?;
    // The staging folder now holds the user's files, and must outlive any failure.
    staging.disable_cleanup(true);
    if let Err(error) = fs::rename(&new, &folder) {
        fs::rename(&old, &folder)?;
        staging.disable_cleanup(false);
        return Err(error);
    }
    foreign.iter().try_for_each(|name| fs::rename(old.join(name), folder.join(name)))?;
    staging.disable_cleanup(false);
    Ok(())
}
