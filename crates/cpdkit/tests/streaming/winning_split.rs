//! Nikovski and Jain's §5.3 finds that, on the oscillator, the two parts of the winning split always span less than a cycle.

use cpd_sim::{Generator, Oscillator, Piecewise, Stream};
use cpdkit::Settings;

/// The samples in a cycle at 3 radians a second, rounded up.
const CYCLE: usize = 105;
const WINDOW: usize = 300;

/// The share of steps at which a window of one cycle holds the winning split, and so gives the same score as a long one.
fn share_within_a_cycle(method: &str, given: &Settings, noise: f64) -> f64 {
    let [before, after] = [3.0, 3.5].map(|frequency| Oscillator::new(frequency, noise).unwrap());
    let generator = Piecewise::new(before).then(315, after).unwrap();
    let same = (0..20).flat_map(|run| {
        let series = generator.generate(630, &mut Stream::new(2009, run)).unwrap().series;
        let [short, long] = [CYCLE, WINDOW].map(|window| {
            let settings = given.clone().with("window", window).with("min_size", 1);
            cpdkit::scorer(method, &settings, 1).unwrap().update_all(&series).unwrap()
        });
        (WINDOW..630)
            .map(move |row| (long[row].unwrap().value - short[row].unwrap().value).abs() < 1e-7)
    });
    same.filter(|&is_same| is_same).count() as f64 / (20 * (630 - WINDOW)) as f64
}

/// docs/reproduction.md quotes these shares.
#[test]
fn the_winning_split_is_mostly_within_a_cycle_for_mb_gt_but_not_for_mb_cusum() {
    let methods = [("mb-gt", Settings::new()), ("mb-cusum", Settings::new().with("bandwidth", 1))];
    let shares = methods.map(|(method, given)| {
        [1.0, 0.1].map(|noise| (100.0 * share_within_a_cycle(method, &given, noise)).round())
    });
    assert_eq!(shares, [[66.0, 99.0], [1.0, 21.0]]);
}
