//! Rows in time order.

/// The order in which rows are taken, given their times.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct TimeOrder {
    /// The rows, oldest first. Equal times keep their order, and a row with no time stays behind its neighbour.
    pub rows: Vec<u32>,
    /// Their times, unless too many are equal to space the rows by.
    pub times: Option<Vec<f64>>,
    /// Whether the newest came first.
    pub is_reversed: bool,
    /// The first row at which the time went back even so.
    pub goes_back: Option<u32>,
    /// How many rows repeat the time before them.
    pub repeats: usize,
}

/// Whether so many rows repeat the time before them that they cannot be one series spaced by its times.
pub(crate) fn are_too_many(repeats: usize, rows: usize) -> bool {
    3 * repeats > rows
}

impl TimeOrder {
    /// Orders some rows. `time` gives NaN for a row that has none.
    pub fn new(mut rows: Vec<u32>, time: impl Fn(u32) -> f64) -> Self {
        let plain: Vec<f64> = rows.iter().map(|&row| time(row) + 0.0).collect();
        if plain.len() > 1 && plain.windows(2).all(|pair| pair[0] < pair[1]) {
            return Self {
                rows,
                times: Some(plain),
                is_reversed: false,
                goes_back: None,
                repeats: 0,
            };
        }
        let known = || rows.iter().map(|&row| time(row)).filter(|time| !time.is_nan());
        let lead: isize = known()
            .zip(known().skip(1))
            .map(|(a, b)| isize::from(b > a) - isize::from(b < a))
            .sum();
        let is_reversed = lead < 0;
        let first = if is_reversed { known().next_back() } else { known().next() };
        if is_reversed {
            rows.reverse();
        }
        let filled = |last: &mut f64, &row: &u32| {
            *last = Some(time(row)).filter(|time| !time.is_nan()).unwrap_or(*last);
            Some(*last + 0.0)
        };
        let mut times: Vec<f64> = rows.iter().scan(first.unwrap_or(0.0), filled).collect();
        let goes_back = times.windows(2).position(|pair| pair[1] < pair[0]).map(|at| rows[at + 1]);
        if goes_back.is_some() {
            let mut pairs: Vec<(f64, u32)> = times.into_iter().zip(rows).collect();
            pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
            (times, rows) = pairs.into_iter().unzip();
        }
        let repeats = times.windows(2).filter(|pair| pair[0] == pair[1]).count();
        Self {
            times: (!are_too_many(repeats, rows.len())).then_some(times),
            rows,
            is_reversed,
            goes_back,
            repeats,
        }
    }
}
