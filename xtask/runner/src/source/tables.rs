//! Tables with no labels: as pairs of windows with Kuncheva's induced change.

use std::path::Path;

use cpd_core::Series;
use cpd_io::Readings;
use cpd_sim::Stream;

use super::file_set::{self, FileSet};
use super::incidents::Incidents;
use crate::Result;
use crate::document::Node;
use crate::transform::Transform;

const OWN_KEYS: [&str; 6] = ["name", "note", "generator", "window", "change", "standardize"];

#[derive(Debug)]
pub(super) struct Tables {
    files: FileSet,
    pub(super) window: usize,
    standardize: bool,
}

/// A file that has been read.
#[derive(Clone)]
pub(crate) struct Part {
    pub(crate) name: String,
    pub(crate) series: Series,
    /// As the file spells them, if it has any.
    pub(crate) times: Vec<String>,
    /// Its rows, with any that were skipped.
    pub(crate) len: usize,
    /// The changes that each person marked.
    pub(crate) labels: Vec<Vec<usize>>,
    pub(crate) incidents: Incidents,
    /// The rows in each of its windows.
    pub(super) window: usize,
}

impl Tables {
    pub(super) fn parse(node: &Node, folder: &Path) -> Result<Self> {
        node.allow(&[&OWN_KEYS[..], &file_set::KEYS].concat())?;
        node.need("change")?.choice(&[("swap-columns", ())])?;
        Ok(Self {
            files: FileSet::parse(node, folder)?,
            window: node.need("window")?.count(1..=1_000_000)?,
            standardize: node.read("standardize", Node::flag)?.unwrap_or(false),
        })
    }

    pub(super) fn read(&self, node: &Node, data_folder: &Path) -> Result<Vec<Part>> {
        let read = |path: &Path| {
            let mut part =
                Part::of_readings(path, self.files.reader(None).read(path)?.into_readings()?);
            let len = part.series.len();
            if part.series.columns() < 2 || len < 2 {
                return Err(node
                    .error(format!("{} needs two rows, and two columns to swap", path.display())));
            }
            if self.standardize {
                part.series = Transform::Standardize(len)
                    .apply(&part.series)
                    .map_err(|error| node.place(error))?;
            }
            Ok(Part { window: self.window.min(len / 2), ..part })
        };
        self.files.paths(data_folder)?.iter().map(|path| read(path)).collect()
    }
}

impl Part {
    pub(super) fn name_of(path: &Path) -> String {
        path.file_stem().unwrap_or_default().to_string_lossy().replace(char::is_control, " ")
    }

    pub(super) fn of_readings(path: &Path, file: Readings) -> Self {
        let times = (0..file.rows()).map_while(|index| file.time(index)).map(Into::into).collect();
        Self {
            name: Self::name_of(path),
            len: file.rows(),
            series: file.series,
            times,
            labels: Vec::new(),
            incidents: Incidents::default(),
            window: 0,
        }
    }

    /// Two disjoint windows of random rows, one after the other. With `swap`, two random columns
    /// trade places in the second.
    pub(super) fn draw(&self, swap: bool, stream: &mut Stream) -> cpd_core::Result<Series> {
        let (len, columns) = (self.series.len(), self.series.columns());
        let mut order: Vec<usize> = (0..len).collect();
        let mut values = Vec::new();
        for place in 0..2 * self.window {
            order.swap(place, stream.pick(place..=len - 1));
            values.extend_from_slice(self.series.row(order[place]).unwrap_or_default());
        }
        if swap {
            let first = stream.pick(0..=columns - 1);
            let second = (first + stream.pick(1..=columns - 1)) % columns;
            values
                .chunks_exact_mut(columns)
                .skip(self.window)
                .for_each(|row| row.swap(first, second));
        }
        Series::from_row_major(values, columns)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn windows_are_disjoint_and_the_second_has_one_swap() {
        let rows: Vec<_> =
            (0..9).map(|row| [0, 1, 2].map(|column| f64::from(10 * row + column))).collect();
        let part = Part {
            incidents: Incidents::default(),
            name: String::new(),
            series: Series::from_rows(&rows).unwrap(),
            window: 4,
            times: vec![],
            len: 9,
            labels: vec![],
        };
        let mut swaps = BTreeSet::new();
        for (index, swap) in (0..60).zip([true, false].into_iter().cycle()) {
            let drawn = part.draw(swap, &mut Stream::new(0, index)).unwrap();
            assert_eq!(
                drawn.column(0).map(|value| value as u8 / 10).collect::<BTreeSet<_>>().len(),
                8
            );
            let orders: Vec<Vec<u8>> =
                drawn.iter().map(|row| row.iter().map(|&x| x as u8 % 10).collect()).collect();
            assert!(orders[..4].iter().all(|order| order == &[0, 1, 2]));
            assert!(
                orders[4..]
                    .iter()
                    .all(|order| *order == orders[4] && (order != &[0, 1, 2]) == swap)
            );
            swaps.insert(orders[4].clone());
        }
        assert_eq!(swaps.len(), 4);
    }
}
