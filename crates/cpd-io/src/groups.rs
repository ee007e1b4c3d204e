//! The series of a file, as its group column tells them apart.

use std::collections::HashMap;

use crate::error::Error;
use crate::grid::Grid;
use crate::names::find;
use crate::options::Options;

/// In the order in which they first appear. A file with no group column has one, with no name.
pub(crate) struct Groups {
    pub(crate) names: Vec<Option<String>>,
    pub(crate) rows: Vec<Vec<u32>>,
}

impl Groups {
    pub(crate) fn of(grid: &Grid, options: &Options) -> Result<Self, Error> {
        let all = 0..grid.lines.len() as u32;
        let column =
            options.group.as_deref().map(|name| find(&grid.layout.names, name)).transpose()?;
        let Some(texts) = column.and_then(|column| grid.columns[column].texts.as_ref()) else {
            return Ok(Self { names: vec![None], rows: vec![all.collect()] });
        };
        let mut groups = Self { names: Vec::new(), rows: Vec::new() };
        let mut places = HashMap::new();
        for row in all.filter(|&row| grid.gaps.binary_search(&(row as usize)).is_err()) {
            let place = *places.entry(texts.get(row as usize)).or_insert_with_key(|name| {
                groups.names.push(Some(name.to_string()));
                groups.rows.push(Vec::new());
                groups.rows.len() - 1
            });
            groups.rows[place].push(row);
        }
        Ok(groups)
    }
}
