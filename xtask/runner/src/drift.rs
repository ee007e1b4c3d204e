//! Compares fresh results with stored ones.
//!
//! The plots and the page are drawn from the CSV files' numbers, and need only be there.

use std::path::Path;

use crate::Outcome;
use crate::output::{csv_files, listed_files};

/// Stored numbers are rounded to six places, which a last bit can tip either way.
const TOLERANCE: f64 = 1.5e-6;

pub(crate) fn compare(outcome: &Outcome<'_>, folder: &Path) -> Vec<String> {
    let listed = match listed_files(folder) {
        Ok(listed) => listed,
        Err(reason) => return vec![format!("{}: {reason}", folder.display())],
    };
    let fresh = csv_files(outcome);
    let mut faults = Vec::new();
    let mut report =
        |name: &str, fault: &str| faults.push(format!("{}: {fault}", folder.join(name).display()));
    for name in listed.iter().filter(|name| fresh.iter().all(|file| file.0 != **name)) {
        if !folder.join(name).is_file() {
            report(name, "it is missing");
        } else if outcome.is_whole() && name.ends_with(".csv") {
            report(name, "the experiment no longer writes it");
        }
    }
    for (name, content) in &fresh {
        match std::fs::read_to_string(folder.join(name)) {
            Ok(stored) => first_difference(&stored, content)
                .into_iter()
                .for_each(|fault| report(name, &fault)),
            Err(error) => report(name, &error.to_string()),
        }
    }
    faults
}

fn first_difference(stored: &str, fresh: &str) -> Option<String> {
    let rows = |text: &str| -> Vec<csv::StringRecord> {
        let mut reader = csv::ReaderBuilder::new();
        reader
            .has_headers(false)
            .flexible(true)
            .from_reader(text.as_bytes())
            .into_records()
            .flatten()
            .collect()
    };
    let (stored, fresh) = (rows(stored), rows(fresh));
    let same = |(a, b): (&str, &str)| match (a.parse::<f64>(), b.parse::<f64>()) {
        (Ok(x), Ok(y)) if a != b => (x - y).abs() <= TOLERANCE * y.abs().max(1.0),
        _ => a == b,
    };
    let show = |row: &csv::StringRecord| row.iter().collect::<Vec<_>>().join(",");
    match stored
        .iter()
        .zip(&fresh)
        .position(|(a, b)| a.len() != b.len() || !a.iter().zip(b).all(same))
    {
        Some(at) => Some(format!(
            "line {} was `{}`, and is now `{}`",
            at + 1,
            show(&stored[at]),
            show(&fresh[at])
        )),
        None if stored.len() != fresh.len() => {
            Some(format!("it had {} lines, and now has {}", stored.len(), fresh.len()))
        }
        None => None,
    }
}
