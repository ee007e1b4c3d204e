//! One column in two tables.

use std::collections::BTreeMap;

use cpd_core::{BinContent, ColumnDrift, Error, Result, Values, Variable};

use crate::counts::{self, Count, total};
use crate::{histogram, ranks};

/// Numbers with at most so many distinct values are also tested as categories, which they often stand for.
const FEW_VALUES: usize = 12;
/// The rank tests' approximations need the smaller sample to expect so many rows apart from the commonest number.
const LEAST_UNTIED: f64 = 10.0;
/// Among at least so many texts, those that are mostly distinct are identifiers or prose.
const LEAST_IDENTIFIERS: u64 = 20;

/// With p-values that are not yet corrected for the other columns.
pub(crate) fn compare(pair: [&Variable; 2], notes: &mut Vec<String>) -> Result<ColumnDrift> {
    let mut drift = ColumnDrift::default();
    drift.name.clone_from(&pair[0].name);
    let (missing, rows) =
        (pair.map(|side| side.missing() as u64), pair.map(|side| side.rows() as u64));
    drift.missing = counts::shares(missing, rows);
    drift.missing_p_value =
        (missing != [0; 2] && missing != rows).then(|| counts::fisher(missing, rows));
    // An empty column has no type.
    let typed = pair.iter().find(|side| side.missing() < side.rows()).unwrap_or(&pair[0]);
    drift.is_numeric = matches!(typed.values, Values::Numbers(_));
    match pair.map(|side| &side.values) {
        _ if missing[0] == rows[0] || missing[1] == rows[1] => {}
        [Values::Numbers(before), Values::Numbers(after)] => numbers([before, after], &mut drift),
        [Values::Categories { .. }, Values::Categories { .. }] => {
            categories(pair, &mut drift, notes);
        }
        _ => {
            let types = if drift.is_numeric { "numbers, then text" } else { "text, then numbers" };
            return Err(Error::invalid(&drift.name, types, "of one type in both tables"));
        }
    }
    drift.distance = drift.distance.max((drift.missing[0] - drift.missing[1]).abs());
    Ok(drift)
}

fn numbers(samples: [&[f64]; 2], drift: &mut ColumnDrift) {
    let sorted = samples.map(|sample| {
        // Adding 0 turns −0 into 0.
        let known = sample.iter().filter(|number| !number.is_nan()).map(|number| number + 0.0);
        let mut known: Vec<f64> = known.collect();
        known.sort_unstable_by(f64::total_cmp);
        known
    });
    let (values, counts) = tally(&sorted);
    drift.quartiles = Some([0, 1].map(|side| histogram::quartiles(&sorted[side])));
    drift.distance = ranks::kolmogorov_distance(&counts);
    let by_rank = are_ranks_usable(&counts);
    if counts.len() <= FEW_VALUES {
        drift.bins = histogram::of_values(values.into_iter().map(BinContent::Number), &counts);
        let ordered = by_rank.then(|| ranks::lepage(&counts));
        drift.values_p_value = counts::combined(ordered, counts::categories(&counts));
        return;
    }
    drift.bins = histogram::of_ranges(&sorted);
    drift.values_p_value = match by_rank {
        true => {
            counts::combined(Some(ranks::lepage(&counts)), Some(ranks::kolmogorov_smirnov(&counts)))
        }
        false => counts::categories(&about_the_mode(&counts)),
    };
}

/// The distinct numbers of two sorted samples, and how often each comes.
fn tally(sorted: &[Vec<f64>; 2]) -> (Vec<f64>, Vec<Count>) {
    let (mut rest, mut values, mut counts) = ([&sorted[0][..], &sorted[1]], Vec::new(), Vec::new());
    while let Some(value) = rest.iter().filter_map(|rest| rest.first().copied()).reduce(f64::min) {
        let count = rest.map(|rest| rest.iter().take_while(|&&other| other == value).count());
        rest = [0, 1].map(|side| &rest[side][count[side]..]);
        values.push(value);
        counts.push(count.map(|count| count as u64));
    }
    (values, counts)
}

fn mode(counts: &[Count]) -> usize {
    (0..counts.len()).max_by_key(|&place| counts[place][0] + counts[place][1]).unwrap_or(0)
}

/// Whether there are more than two numbers, and no one of them is nearly all there is.
fn are_ranks_usable(counts: &[Count]) -> bool {
    let ([m, n], [a, b]) = (total(counts), counts[mode(counts)]);
    let untied = 1.0 - (a + b) as f64 / (m + n) as f64;
    counts.len() > 2 && (untied > 0.5 || m.min(n) as f64 * untied >= LEAST_UNTIED)
}

/// The counts below the commonest number, at it and above it.
fn about_the_mode(counts: &[Count]) -> Vec<Count> {
    let mode = mode(counts);
    let parts = [total(&counts[..mode]), counts[mode], total(&counts[mode + 1..])];
    parts.into_iter().filter(|&count| count != [0; 2]).collect()
}

fn categories(pair: [&Variable; 2], drift: &mut ColumnDrift, notes: &mut Vec<String>) {
    let mut by_name: BTreeMap<&str, Count> = BTreeMap::new();
    for (side, variable) in pair.into_iter().enumerate() {
        let Values::Categories { names, of_row, .. } = &variable.values else { continue };
        let mut counts = vec![0; names.len()];
        of_row.iter().flatten().for_each(|&key| counts[key as usize] += 1);
        for (name, count) in names.iter().zip(counts).filter(|&(_, count)| count > 0) {
            by_name.entry(name).or_default()[side] += count;
        }
    }
    let counts: Vec<Count> = by_name.values().copied().collect();
    let rows: u64 = total(&counts).iter().sum();
    // It is judged on both tables pooled, so the choice of test tells nothing of drift.
    let unique = counts.iter().filter(|count| count[0] + count[1] <= 2).map(|[a, b]| a + b);
    if rows >= LEAST_IDENTIFIERS && 10 * unique.sum::<u64>() > 9 * rows {
        let name = &drift.name;
        notes.push(format!(
            "the texts in {name:?} hardly repeat, so only its share of missing values is tested"
        ));
        return;
    }
    drift.values_p_value = counts::categories(&counts);
    drift.distance = counts::total_variation(&counts);
    drift.bins = histogram::of_categories(by_name.into_iter().collect());
}
