//! The cost `rank`.

use cpd_core::{ChangeKind, Result, Settings};
use cpd_stats::columns::whitened_ranks;

use super::any::{AnyCost, Description, Prepared};
use super::mean::Mean;
use super::properties::{Fit, Properties};
use super::running::Cost;
use crate::search::{Data, Problem};

/// Whitening takes time with the square of the columns.
pub(crate) const MAX_COLUMNS: usize = 1000;

/// [`Mean`]'s cost on the whitened ranks of the whole series, after Lung-Yut-Fong, Lévy-Leduc and Cappé: for changes of level in
/// noise of any distribution.
#[derive(Debug, Clone, Copy, Default)]
pub struct Rank;

impl AnyCost for Rank {
    fn describe(&self, columns: usize, _: &Settings) -> Description {
        let properties = Properties {
            kinds: &[ChangeKind::Level],
            uses_time: false,
            fit: Fit::Median,
            max_columns: MAX_COLUMNS,
            ..Properties::default()
        };
        Description { name: "rank", parameters: columns, least_size: 1, properties }
    }

    fn prepare<'a>(&'a self, data: Data<'a>, _: &mut Settings) -> Result<Box<dyn Prepared + 'a>> {
        let (len, mut ranks) = (data.series.len(), whitened_ranks(data.series.into()));
        if ranks.is_empty() {
            ranks.push(vec![0.0; len]);
        }
        let values: Vec<f64> =
            (0..len).flat_map(|row| ranks.iter().map(move |column| column[row])).collect();
        let columns = ranks.len();
        Ok(Box::new(move |problem: &Problem<'_>| {
            Mean.solve(Data { values: &values, columns, ..data }, problem)
        }))
    }
}
