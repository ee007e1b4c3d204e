//! Two samples in the same few bins.

use cpd_core::{Bin, BinContent};

use crate::counts::{Count, shares, total};

/// At most so many categories have a bin, and about so many ranges do.
const BINS: usize = 12;

fn quantile(sorted: &[f64], share: f64) -> f64 {
    let rank = share * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[rank as usize], sorted[rank.ceil() as usize]);
    below + (above - below) * rank.fract()
}

pub(crate) fn quartiles(sorted: &[f64]) -> [f64; 3] {
    [0.25, 0.5, 0.75].map(|share| quantile(sorted, share))
}

pub(crate) fn of_values(contents: impl Iterator<Item = BinContent>, counts: &[Count]) -> Vec<Bin> {
    let total = total(counts);
    contents.zip(counts).map(|(content, &count)| Bin::new(content, shares(count, total))).collect()
}

/// Those that moved most come first, and of those that moved alike, the one that rose.
pub(crate) fn of_categories(mut named: Vec<(&str, Count)>) -> Vec<Bin> {
    let counts = |named: &[(&str, Count)]| named.iter().map(|each| each.1).collect::<Vec<_>>();
    let [m, n] = total(&counts(&named)).map(i128::from);
    named.sort_by_key(|&(_, [a, b])| {
        let rise = i128::from(b) * m - i128::from(a) * n;
        (-rise.abs(), -rise)
    });
    let (shown, rest) = named.split_at(named.len().min(BINS));
    let mut counts_shown = counts(shown);
    counts_shown.extend((!rest.is_empty()).then(|| total(&counts(rest))));
    let contents = shown.iter().map(|&(name, _)| BinContent::Category(name.into()));
    of_values(contents.chain([BinContent::Others]), &counts_shown)
}

/// Equal ranges with round edges, over all but the far tails of both samples. Those go in a bin at either end.
pub(crate) fn of_ranges(sorted: &[Vec<f64>; 2]) -> Vec<Bin> {
    let ends = |tail: f64| {
        let [a, b] = [0, 1].map(|side| [tail, 1.0 - tail].map(|at| quantile(&sorted[side], at)));
        (a[0].min(b[0]), a[1].max(b[1]))
    };
    let (low, high) = Some(ends(0.01)).filter(|(low, high)| low < high).unwrap_or(ends(0.0));
    let rough = ((high - low) / (2 * BINS) as f64).max(1e-300).max(1e-14 * high.abs());
    let decade = 10_f64.powf(rough.log10().floor());
    let width =
        [1.0, 2.0, 5.0].into_iter().find(|step| step * decade >= rough).unwrap_or(10.0) * decade;
    let (first, last) = ((low / width).floor(), (high / width).floor() + 1.0);
    let inner = (0..=(last - first) as usize).map(|step| (first + step as f64) * width);
    let edges: Vec<f64> =
        [f64::NEG_INFINITY].into_iter().chain(inner).chain([f64::INFINITY]).collect();
    // A number that rounding has put just under an edge belongs above it.
    let below = |side: usize, edge: f64| {
        sorted[side].partition_point(|&number| number < edge - 1e-9 * width)
    };
    let bin = |edge: &[f64]| {
        let share = |side: usize| {
            (below(side, edge[1]) - below(side, edge[0])) as f64 / sorted[side].len() as f64
        };
        let shares = [0, 1].map(share);
        let is_shown = shares != [0.0; 2] || (edge[1] - edge[0]).is_finite();
        is_shown.then(|| Bin::new(BinContent::Range(edge[0], edge[1]), shares))
    };
    edges.windows(2).filter_map(bin).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_hold_every_number_once_and_a_spike_does_not_widen_them() {
        let even: Vec<f64> = (0..200).map(|row| f64::from(row) / 10.0).collect();
        let bins = of_ranges(&[even.clone(), [even, vec![1e90]].concat()]);
        assert_eq!(bins[0].content, BinContent::Range(0.0, 1.0));
        assert_eq!(bins[bins.len() - 1].content, BinContent::Range(20.0, f64::INFINITY));
        for side in [0, 1] {
            assert!((bins.iter().map(|bin| bin.shares[side]).sum::<f64>() - 1.0).abs() < 1e-12);
        }
    }
}
