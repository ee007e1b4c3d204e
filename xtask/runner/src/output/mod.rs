//! An outcome as files, and as text for a terminal.

mod comparisons;
mod examples;
mod folder;
mod markdown;
mod parts;
mod plots;
mod report;
mod tables;

pub use folder::check_destination;
pub(crate) use folder::{listed_files, replace_folder};
pub(crate) use report::terminal;
pub(crate) use tables::{RESERVED_COLUMNS, csv_files};

use crate::Outcome;

/// A file's name and its content.
pub(crate) type File = (String, String);

pub(crate) fn all_files(outcome: &Outcome<'_>) -> Result<Vec<File>, cpd_plot::Error> {
    let plots = plots::draw(outcome)?;
    let mut files = csv_files(outcome);
    files.push(("README.md".into(), report::markdown(outcome, &plots)));
    files.extend(plots.into_iter().map(|plot| (plot.file, plot.svg)));
    Ok(files)
}
