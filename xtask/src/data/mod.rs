//! `data`: fills the data folder with the files of `files.txt`, each checked and then moved into place.

mod fetch;
mod uci;

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use sha2::{Digest, Sha256};

use crate::{in_root, note, say};

const FILES: &str = include_str!("files.txt");

/// Files are written here first. It is no set's folder, so no experiment's pattern can match it.
const STAGING: &str = ".partial";

#[derive(clap::Args)]
pub(crate) struct Data {
    /// The sets, such as uci or skab [default: all]
    sets: Vec<String>,
    /// Copy from a folder laid out like the data folder; only the UCI sets may be missing there
    #[arg(long, value_name = "DIR")]
    from: Option<PathBuf>,
    /// Where OWNER/REPOSITORY/REVISION/PATH is served
    #[arg(
        long,
        value_name = "URL",
        default_value = "https://raw.githubusercontent.com",
        conflicts_with = "from"
    )]
    mirror: String,
}

/// One line of `files.txt`.
#[derive(Debug, Clone, Copy)]
struct Entry<'a> {
    checksum: &'a str,
    path: &'a str,
    source: Source<'a>,
}

/// Where a file comes from when there is no folder to copy it from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Source<'a> {
    /// Its path on the file server.
    Repository(&'a str),
    PythonPackage,
    /// Nowhere: it was derived from a repository, which does not hold it as such.
    CopyOnly,
}

impl Entry<'_> {
    fn set(&self) -> &str {
        self.path.split('/').next().unwrap_or_default()
    }
}

/// `$CPD_DATA`, or else data/ in the checkout.
pub(crate) fn folder() -> PathBuf {
    std::env::var_os("CPD_DATA")
        .filter(|folder| !folder.is_empty())
        .map_or_else(|| in_root("data"), Into::into)
}

fn entries() -> Vec<Entry<'static>> {
    let entry = |line: &'static str| match line.split_whitespace().collect::<Vec<_>>()[..] {
        [checksum, path, source] if !line.starts_with('#') => {
            let source = match source {
                "python" => Source::PythonPackage,
                "copy" => Source::CopyOnly,
                path => Source::Repository(path),
            };
            Some(Entry { checksum, path, source })
        }
        _ => None,
    };
    FILES.lines().filter_map(entry).collect()
}

/// Whether a pattern in the data folder stands for listed files, none of which can be downloaded.
pub(crate) fn is_copy_only(pattern: &Path) -> bool {
    let relative = pattern.strip_prefix(folder()).ok().and_then(Path::to_str);
    let Some(pattern) = relative.and_then(|text| glob::Pattern::new(text).ok()) else {
        return false;
    };
    let options = glob::MatchOptions { require_literal_separator: true, ..Default::default() };
    let mut matches = entries();
    matches.retain(|entry| pattern.matches_with(entry.path, options));
    !matches.is_empty() && matches.iter().all(|entry| entry.source == Source::CopyOnly)
}

impl Data {
    pub(crate) fn execute(self) -> Result<bool> {
        let (all, folder) = (entries(), folder());
        let mut known: Vec<&str> = all.iter().map(Entry::set).collect();
        known.dedup();
        if let Some(unknown) = self.sets.iter().find(|set| !known.contains(&set.as_str())) {
            bail!("there is no set `{unknown}`; the sets are {}", known.join(", "));
        }
        if let Some(from) = &self.from {
            ensure!(from.is_dir(), "{} is not a folder", from.display());
        }
        let mut packages = uci::Packages::new(self.from.as_deref());
        let mut obtain = |entry: Entry<'_>| self.obtain(entry, &mut packages);
        let mut failed = Vec::new();
        for set in known
            .into_iter()
            .filter(|set| self.sets.is_empty() || self.sets.iter().any(|wanted| wanted == set))
        {
            let (files, derived): (Vec<Entry<'_>>, Vec<_>) =
                all.iter().filter(|entry| entry.set() == set).partition(|entry| {
                    entry.source != Source::CopyOnly
                        || self.from.is_some()
                        || folder.join(entry.path).exists()
                });
            derived.iter().for_each(|entry| {
                say(format_args!("left out  {}: it comes only with --from", entry.path))
            });
            if files.is_empty() {
                continue;
            }
            match files
                .iter()
                .map(|&entry| store(&folder, entry, &mut obtain).map(usize::from))
                .sum::<Result<usize>>()
            {
                Ok(new) => say(format_args!(
                    "ok        {set}: {new} new, {} there already",
                    files.len() - new
                )),
                Err(error) => {
                    note(format_args!("FAILED    {set}: {error:#}"));
                    failed.push(set);
                }
            }
        }
        let _ = fs::remove_dir_all(folder.join(STAGING));
        ensure!(failed.is_empty(), "{} is incomplete: {}", folder.display(), failed.join(", "));
        Ok(true)
    }

    fn obtain(&self, entry: Entry<'_>, packages: &mut uci::Packages) -> Result<Vec<u8>> {
        let copy = self.from.as_ref().map(|from| from.join(entry.path));
        match (copy, entry.source) {
            (Some(copy), source) if copy.exists() || source != Source::PythonPackage => {
                fs::read(&copy).with_context(|| copy.display().to_string())
            }
            (_, Source::PythonPackage) => packages.table(entry.path),
            (_, Source::Repository(path)) => {
                fetch::url(&format!("{}/{path}", self.mirror.trim_end_matches('/')))
            }
            (_, Source::CopyOnly) => bail!("{} comes only with --from", entry.path),
        }
    }
}

/// Puts a file in place unless it is there, and says whether it did.
fn store(
    folder: &Path,
    entry: Entry<'_>,
    obtain: impl FnOnce(Entry<'_>) -> Result<Vec<u8>>,
) -> Result<bool> {
    let target = folder.join(entry.path);
    let place = || target.display().to_string();
    if target.exists() {
        let is_sound = text_checksum(&fs::read(&target).with_context(place)?) == entry.checksum;
        ensure!(is_sound, "{} is not the expected file; move it away, and run this again", place());
        return Ok(false);
    }
    let bytes = obtain(entry)?;
    let found = text_checksum(&bytes);
    ensure!(
        found == entry.checksum,
        "{} came with the checksum {found}, not {}",
        entry.path,
        entry.checksum
    );
    let write = || -> std::io::Result<()> {
        let staged = folder.join(STAGING).join(std::process::id().to_string());
        [&staged, &target]
            .into_iter()
            .filter_map(|path| path.parent())
            .try_for_each(fs::create_dir_all)?;
        let mut file = fs::File::create(&staged)?;
        file.write_all(&bytes)?;
        file.sync_all()?;
        fs::rename(&staged, &target)
    };
    write().with_context(place)?;
    Ok(true)
}

fn checksum(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Carriage returns are left out, as git may add them to a checkout.
fn text_checksum(bytes: &[u8]) -> String {
    checksum(&bytes.iter().copied().filter(|&byte| byte != b'\r').collect::<Vec<_>>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_line_of_the_list_is_a_file_or_a_comment() {
        let listed =
            FILES.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).count();
        assert_eq!(entries().iter().filter(|entry| entry.checksum.len() == 64).count(), listed);
        assert_eq!(
            entries().iter().filter(|entry| entry.source == Source::PythonPackage).count(),
            22
        );
    }

    #[test]
    fn a_pattern_is_copy_only_if_all_of_its_listed_files_are() {
        let is_copy_only = |pattern: &str| is_copy_only(&folder().join(pattern));
        assert!(is_copy_only("other/bitcoin_mtgox.csv"));
        assert!(is_copy_only("other/bitcoin_*.csv"));
        assert!(!is_copy_only("other/*.csv"), "the fridge's log can be downloaded");
        assert!(!is_copy_only("uci/iris.csv"));
        assert!(!is_copy_only("other/unlisted.csv"));
    }

    #[test]
    fn a_file_arrives_whole_or_not_at_all_and_none_is_overwritten() {
        let folder = tempfile::tempdir().unwrap();
        let (sum, target) = (checksum(b"a\nb\n"), folder.path().join("set/x.csv"));
        let entry = Entry { checksum: &sum, path: "set/x.csv", source: Source::CopyOnly };
        let with = |bytes: &[u8]| store(folder.path(), entry, |_| Ok(bytes.to_vec()));

        assert!(with(b"a\n").unwrap_err().to_string().contains("checksum"));
        assert!(store(folder.path(), entry, |_| bail!("cut off")).is_err());
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);

        assert!(with(b"a\r\nb\r\n").unwrap() && !with(b"never asked for").unwrap());
        fs::write(&target, "edited").unwrap();
        assert!(with(b"a\nb\n").unwrap_err().to_string().contains("move it away"));
        assert_eq!(fs::read(&target).unwrap(), b"edited");
    }
}
