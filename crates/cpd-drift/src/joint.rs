//! The numeric columns together.

use cpd_core::{Result, Series, Values, Variable};
use cpd_stats::columns::centred_ranks;
use cpd_stats::resample::Shuffler;

/// A joint test may shuffle its rows a thousand times, so it gets a random sample of at most so many from each table.
const MAX_ROWS: usize = 2000;
/// Among more columns, no pair is looked for.
const MAX_PAIRED: usize = 300;

/// The rows in which every numeric column has a value. A column that is mostly missing would leave too few, and is left out.
pub(crate) struct CompleteRows {
    names: Vec<String>,
    pub(crate) tables: [Series; 2],
}

impl CompleteRows {
    pub(crate) fn of(pairs: &[[&Variable; 2]]) -> Result<Option<Self>> {
        let (mut names, mut columns) = (Vec::new(), [Vec::new(), Vec::new()]);
        for pair in
            pairs.iter().filter(|pair| pair.iter().all(|side| 2 * side.missing() <= side.rows()))
        {
            if let [Values::Numbers(before), Values::Numbers(after)] = pair.map(|side| &side.values)
            {
                names.push(pair[0].name.clone());
                columns[0].push(&before[..]);
                columns[1].push(&after[..]);
            }
        }
        if names.is_empty() {
            return Ok(None);
        }
        Ok(Some(Self { names, tables: [complete(&columns[0])?, complete(&columns[1])?] }))
    }

    /// The pair whose rank correlation moved most, if that is beyond chance among so many pairs.
    pub(crate) fn moved_correlation(&self) -> Option<([String; 2], [f64; 2])> {
        let width = Some(self.names.len()).filter(|&width| width <= MAX_PAIRED)?;
        let ranks = self.tables.each_ref().map(|table| {
            (0..width).map(|column| unit_ranks(table.column(column))).collect::<Vec<_>>()
        });
        let spearman = |a: usize, b: usize| {
            ranks.each_ref().map(|ranks| ranks[a].iter().zip(&ranks[b]).map(|(a, b)| a * b).sum())
        };
        // Fisher's transform, with the variance that Fieller, Hartley and Pearson give for ranks.
        let variance: f64 = self.tables.iter().map(|table| 1.06 / (table.len() as f64 - 3.0)).sum();
        let z_score = |pair: &[f64; 2]| {
            let [before, after] = pair.map(|correlation| correlation.clamp(-0.99, 0.99).atanh());
            ((after - before).abs() / variance.sqrt()).max(0.0)
        };
        let pairs = (0..width).flat_map(|b| (0..b).map(move |a| (a, b)));
        let (a, b, correlation) = (pairs.map(|(a, b)| (a, b, spearman(a, b))))
            .max_by(|x, y| z_score(&x.2).total_cmp(&z_score(&y.2)))?;
        let chance =
            (width * (width - 1) / 2) as f64 * (-z_score(&correlation).powi(2) / 2.0).exp();
        (chance < 0.01).then(|| ([a, b].map(|column| self.names[column].clone()), correlation))
    }
}

fn complete(columns: &[&[f64]]) -> Result<Series> {
    let is_complete = |row: &usize| columns.iter().all(|column| !column[*row].is_nan());
    let mut rows: Vec<usize> = (0..columns[0].len()).filter(is_complete).collect();
    if rows.len() > MAX_ROWS {
        Shuffler::new(0, rows.len() as u64).shuffle(&mut rows, 1);
        rows.truncate(MAX_ROWS);
    }
    let values = rows.iter().flat_map(|&row| columns.iter().map(move |column| column[row]));
    Series::from_row_major(values.collect::<Vec<_>>(), columns.len())
}

/// Mean ranks, centred and scaled to length 1, or all 0 if the numbers are equal.
fn unit_ranks(numbers: impl Iterator<Item = f64>) -> Vec<f64> {
    // Doubled ranks are whole numbers, so their length is at least 1 unless it is 0.
    let ranks = centred_ranks(&numbers.collect::<Vec<_>>());
    let ranks: Vec<f64> = ranks.into_iter().map(|rank| 2.0 * rank).collect();
    let length = ranks.iter().map(|rank| rank * rank).sum::<f64>().sqrt().max(1.0);
    ranks.into_iter().map(|rank| rank / length).collect()
}
