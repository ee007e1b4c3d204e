//! One change in words: its size, what moved, and how sure its place is.

use cpd_core::{Change, ChangeKind, Effect, Regime};

use crate::findings::Findings;
use crate::spans;

/// A move of more times its starting value is given in its own units.
const MAX_RATIO: f64 = 10.0;

impl Findings<'_> {
    /// Its time and its label, or else its index.
    pub(crate) fn place(&self, index: usize) -> String {
        match ((self.time)(index), self.short_label(index)) {
            (Some(time), Some(label)) => format!("{time} ({label})"),
            (time, label) => time.or(label).unwrap_or_else(|| format!("index {index}")),
        }
    }

    /// Its label. A commit's full hash is cut short, as git does.
    pub(crate) fn short_label(&self, index: usize) -> Option<String> {
        let mut label = (self.label)(index)?;
        if [40, 64].contains(&label.len()) && label.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            label.truncate(10);
        }
        Some(label)
    }

    /// What became of the change's column at this place in its list.
    pub(crate) fn in_words(&self, change: &Change, at: usize) -> String {
        let (Some(before), Some(after)) = (change.before.get(at), change.after.get(at)) else {
            return change.kinds.iter().map(|kind| kind.name()).collect::<Vec<_>>().join(", ");
        };
        let of_column =
            change.effects.iter().filter(|each| Some(&each.column) == change.columns.get(at));
        let mut kinds: Vec<ChangeKind> = of_column.map(|effect| effect.kind).collect();
        if kinds.is_empty() {
            kinds = match change.kinds.iter().all(|&kind| kind == ChangeKind::Distribution) {
                true => vec![ChangeKind::Level, ChangeKind::Slope, ChangeKind::Spread],
                false => change.kinds.clone(),
            };
        }
        let phrase = |kind: ChangeKind| {
            let (from, to, unit) = match kind {
                ChangeKind::Level => (before.level, after.level, ""),
                ChangeKind::Spread => (before.spread, after.spread, ""),
                ChangeKind::Slope => {
                    let (length, unit) = self.slope_unit();
                    (before.slope * length, after.slope * length, unit)
                }
                _ => return Some(format!("{} changed", kind.name())),
            };
            let ([from_text, to_text], verb) = (pair(from, to), verb(from, to));
            (from != to)
                .then(|| format!("{} {verb} from {from_text} to {to_text}{unit}", kind.name()))
        };
        let mut words: Vec<String> = kinds.into_iter().filter_map(phrase).collect();
        words.extend(
            change.end.filter(|_| at == 0).map(|end| format!("settled at {}", self.place(end))),
        );
        words.join("; ")
    }

    /// The span that slopes are given for, in the unit of the series' times, and its words.
    fn slope_unit(&self) -> (f64, &'static str) {
        let span = |times: &[f64]| Some(times.last()? - times.first()?).filter(|&span| span > 0.0);
        match (self.series.times().and_then(span), self.seconds.and_then(span)) {
            (Some(own), Some(seconds)) => {
                let (length, words) = spans::rate_unit(seconds, self.series.len());
                (length * own / seconds, words)
            }
            _ if self.step() == 1.0 => (1.0, " a row"),
            _ => (1.0, " a unit of time"),
        }
    }

    /// Its confidence interval: with dates, as spans of time from the change.
    pub(crate) fn interval_in_words(&self, change: &Change) -> Option<String> {
        let (low, high) = change.interval.clone()?.into_inner();
        let seconds = |index: usize| self.seconds?.get(self.series.position(index)).copied();
        Some(match [low, change.index, high].map(seconds) {
            _ if low == high => "exact".into(),
            [Some(low), Some(here), Some(high)] if low < high => {
                spans::about(low - here, high - here)
            }
            _ => {
                let time = |index| (self.time)(index).filter(|time| time.parse::<f64>().is_ok());
                match (time(low), time(high)) {
                    (Some(low), Some(high)) if low != high => format!("{low} to {high}"),
                    _ => format!("rows {low} to {high}"),
                }
            }
        })
    }
}

/// Where the change's column at this place in its list changed.
pub(crate) fn index_at(change: &Change, at: usize) -> usize {
    change.columns.get(at).map_or(change.index, |&column| change.index_in(column))
}

pub(crate) fn verb(from: f64, to: f64) -> &'static str {
    if to > from { "rose" } else { "fell" }
}

/// The size of the change's column at this place in its list, as a share of the level before, or of the noise if that is larger. One
/// with no size counts as a move of the noise's standard deviation.
pub(crate) fn severity(change: &Change, at: usize) -> f64 {
    let effect = change.columns.get(at).and_then(|&column| change.effect_on(column));
    let Some((effect, before)) = effect.zip(change.before.get(at)) else { return 0.0 };
    let base = before.level.abs().max(before.spread).max(f64::MIN_POSITIVE);
    effect.size.unwrap_or(before.spread).abs() / base
}

/// Such as "-72%". Where a share would mean little, as from about 0 or across it, such as "+8.02".
pub(crate) fn size(effect: &Effect, before: &Regime) -> Option<String> {
    let size = effect.size?;
    let is_clear = effect.kind == ChangeKind::Spread
        || (before.level > before.spread && before.level + size >= -before.spread);
    Some(match effect.relative_size.filter(|share| is_clear && share.abs() < MAX_RATIO) {
        Some(share) if share.abs() >= 1e-4 => {
            let decimals = [0.0995, 0.001].iter().filter(|&&limit| share.abs() < limit).count();
            format!("{:+.decimals$}%", 100.0 * share)
        }
        _ => format!("{}{}", if size > 0.0 { "+" } else { "" }, pair(0.0, size)[1]),
    })
}

/// Two different numbers, with the digits to show their gap to three places.
pub(crate) fn pair(from: f64, to: f64) -> [String; 2] {
    let decade = |value: f64| value.abs().max(1e-300).log10().floor() as i32;
    let (gap, size) = (decade(to - from), decade(from.abs().max(to.abs())));
    // A small move of a large value needs a digit less.
    let digits = if size > gap { 1 } else { 2 };
    [from, to].map(|value| match size {
        _ if value == 0.0 => "0".into(),
        -4..12 => {
            let text = format!("{value:.*}", (digits - gap.min(size)).clamp(0, 15) as usize);
            if text.parse() == Ok(0.0) { "0".into() } else { text }
        }
        _ => format!("{value:.*e}", (digits + size - gap).clamp(2, 15) as usize),
    })
}

#[cfg(test)]
mod tests {
    use cpd_core::{Segmentation, Series, Settings};

    use super::*;

    fn change(kind: ChangeKind, before: Regime, after: Regime) -> Change {
        let mut change = Change::at(4);
        (change.kinds, change.columns) = (vec![kind], vec![0]);
        (change.before, change.after) = (vec![before], vec![after]);
        change
    }

    fn step(from: f64, to: f64) -> Change {
        change(ChangeKind::Level, Regime::new(from, 0.0, 1.0), Regime::new(to, 0.0, 1.0))
    }

    /// Of a change in 100 hourly rows.
    fn described<T>(change: Change, describe: impl Fn(&Findings<'_>, &Change) -> T) -> T {
        let hours: Vec<f64> = (0..100).map(|hour| 3600.0 * f64::from(hour)).collect();
        let series = Series::from_slice(&[1.0; 100]).unwrap().with_dates(hours).unwrap();
        let mut found = Segmentation::new(vec![change], Settings::new());
        found.fill_effects(&series);
        describe(&Findings::new(&series, &found), &found.changes[0])
    }

    #[test]
    fn patterns_gradual_steps_and_tiny_values_have_words() {
        let words = |change| described(change, |findings, change| findings.in_words(change, 0));
        let flat = Regime::new(5.0, 0.0, 1.0);
        assert_eq!(words(change(ChangeKind::Pattern, flat, flat)), "pattern changed");
        assert_eq!(words(step(0.0, 3e-170)), "level rose from 0 to 3.00e-170");
        let mut gradual = step(500.0, 100.0);
        gradual.end = Some(7);
        assert_eq!(words(gradual), "level fell from 500 to 100; settled at index 7");
        let turn = change(ChangeKind::Slope, flat, Regime::new(5.0, 1.0 / 3600.0, 1.0));
        assert_eq!(words(turn), "slope rose from 0 to 24.0 a day");
    }

    #[test]
    fn a_size_is_a_share_only_where_that_means_something() {
        for (from, to, expected) in [
            (90.0, 25.0, "-72%"),
            (100.0, 102.5, "+2.5%"),
            (100.0, 0.0, "-100%"),
            (0.02, 8.04, "+8.02"),
            (5.0, -5.0, "-10.0"),
            (2.0, 500.0, "+498"),
        ] {
            let text =
                |_: &Findings<'_>, change: &Change| size(&change.effects[0], &change.before[0]);
            assert_eq!(described(step(from, to), text).unwrap(), expected);
        }
    }

    #[test]
    fn an_interval_among_dates_is_a_span() {
        let mut change = step(1.0, 2.0);
        change.interval = Some(2..=5);
        let words = described(change, |findings, change| findings.interval_in_words(change));
        assert_eq!(words.unwrap(), "-2 to +1 h");
    }
}
