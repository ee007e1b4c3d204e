//! The series of a file, as its group columns tell them apart.

use std::collections::HashMap;

use crate::grid::Grid;
use crate::texts::Keys;

/// In the order in which they first appear. A file with no group column has one, with no name.
pub(crate) struct Groups {
    pub(crate) columns: Vec<usize>,
    pub(crate) rows: Vec<Vec<u32>>,
    /// Whether the columns were found, and not named.
    pub(crate) are_found: bool,
}

/// A group's name, from its cells.
pub(crate) fn name<'a>(cells: impl Iterator<Item = &'a str>) -> String {
    cells.collect::<Vec<_>>().join(" / ")
}

impl Groups {
    fn whole(grid: &Grid) -> Self {
        Self {
            columns: Vec::new(),
            rows: vec![(0..grid.lines.len() as u32).collect()],
            are_found: false,
        }
    }

    pub(crate) fn by(grid: &Grid, columns: Vec<usize>) -> Self {
        let mut keys = keys_of(grid, &columns);
        let Some(first) = keys.next() else { return Self::whole(grid) };
        let mut of_row = first.of_row.clone();
        for more in keys {
            let mut numbers = HashMap::new();
            for (key, &other) in of_row.iter_mut().zip(&more.of_row) {
                let next = numbers.len() as u32;
                *key = *numbers.entry((*key, other)).or_insert(next);
            }
        }
        Self { columns, ..Self::numbered(of_row.into_iter(), grid) }
    }

    /// From the number of each row's group.
    pub(crate) fn numbered(of_row: impl Iterator<Item = u32> + Clone, grid: &Grid) -> Self {
        let mut rows = vec![Vec::new(); of_row.clone().max().map_or(0, |last| last as usize + 1)];
        for (row, key) in
            (0..).zip(of_row).filter(|(row, _)| grid.gaps.binary_search(&(*row as usize)).is_err())
        {
            rows[key as usize].push(row);
        }
        rows.retain(|rows| !rows.is_empty());
        Self { columns: Vec::new(), rows, are_found: false }
    }

    pub(crate) fn names(&self, grid: &Grid) -> Vec<Option<String>> {
        let of_group = |rows: &Vec<u32>| {
            let cells = keys_of(grid, &self.columns).map(|keys| keys.get(rows[0] as usize));
            (!self.columns.is_empty()).then(|| name(cells))
        };
        self.rows.iter().map(of_group).collect()
    }
}

fn keys_of<'a>(grid: &'a Grid, columns: &[usize]) -> std::vec::IntoIter<&'a Keys> {
    let keys = columns.iter().filter_map(|&column| grid.columns[column].keys.as_ref());
    keys.collect::<Vec<_>>().into_iter()
}
