//! `figures`: draws the pictures of the README and the methods' pages, from made-up data.

mod scorers;
mod segmenters;

use anyhow::{Context, Result};
use cpd_sim::{Gaussian, Generator, Piecewise, Stream};
use cpdkit::Series;

use crate::{in_root, say};

/// The name of a page, or of a second method on a page, and its SVG.
type Picture = (&'static str, Result<String>);
/// A row from its index and two draws of unit noise.
type Row = fn(usize, [f64; 2]) -> Vec<f64>;

pub(crate) fn execute() -> Result<bool> {
    let of_methods = scorers::pictures().chain(segmenters::pictures());
    let of_methods = of_methods.map(|(page, svg)| (format!("methods/{page}"), svg));
    for (name, svg) in of_methods.chain([("seasonal".to_owned(), segmenters::seasonal())]) {
        let path = in_root(&format!("docs/{name}.svg"));
        std::fs::write(&path, svg?).with_context(|| path.display().to_string())?;
        say(path.display());
    }
    Ok(true)
}

fn made_up(rows: usize, row: Row) -> Result<Series> {
    let noise = Piecewise::new(Gaussian::uncorrelated(&[0.0; 2], &[1.0; 2])?);
    let noise = noise.twin(rows, &mut Stream::new(0, 0))?;
    let rows = noise.iter().enumerate().map(|(index, noise)| row(index, [noise[0], noise[1]]));
    Ok(Series::from_rows(&rows.collect::<Vec<_>>())?)
}
