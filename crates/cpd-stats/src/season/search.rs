//! The search for a column's seasons: the calendar's first, and then any that the periodogram shows.

use realfft::RealFftPlanner;

use super::domain::{Domain, Jump, logarithm};
use super::fold::{Folding, SeasonFit};
use super::model::{SeasonalModel, Transform};
use super::periodogram::{Cycle, Peak, Periodogram, fundamental};
use super::phases::{Phases, Profile};
use super::spacing::{CALENDAR, HOUR, Spacing, YEAR};

/// Three cycles, less a margin for short months and leap days.
const LEAST_CYCLES: f64 = 2.95;
/// The most seasons that are taken from the periodogram.
const MAX_PEAKS: usize = 4;
/// The share of the variance within a cycle that the first of those must explain, and that a further season must.
const FIRST_SHARE: f64 = 0.03;
const LATER_SHARE: f64 = 0.12;
/// What a season with this share leaves is only the error of its bins.
const ALL: f64 = 0.999;
/// Fewer cycles than this cannot show that they agree, unless their noise is slight.
const FEW_CYCLES: f64 = 8.0;
/// What is left after a season is an uneven cycle if a broad peak has this share of its variance.
const DOMINANT: f64 = 0.5;

/// So it is if a broad peak where the season was has this share of the season's variance.
const LEFT_OVER: f64 = 0.04;

/// A season is absent from rows that lack this share of it.
const ABSENT: f64 = 0.75;

/// Which periods to try.
#[derive(Debug, Clone, Copy)]
pub enum Periods<'a> {
    /// Any that the data shows.
    Any,
    /// An hour, a day, a week and a year, for times in seconds, and then any other.
    CalendarFirst,
    /// These, shortest first, without a test.
    Given(&'a [f64]),
}

/// A column whose seasons are sought.
#[derive(Debug, Clone, Copy)]
pub struct SeasonSearch<'a> {
    /// In order.
    pub times: &'a [f64],
    /// One for each time.
    pub values: &'a [f64],
    /// Which periods to try.
    pub periods: Periods<'a>,
    /// The changes of level that are known, in order.
    pub jumps: &'a [Jump],
}

/// What recurs in a column.
#[derive(Debug, Clone, Default)]
pub struct Rhythms {
    /// Its seasons.
    pub model: Option<SeasonalModel>,
    /// The longest period among them that only the periodogram vouches for.
    pub inferred_period: Option<f64>,
    /// An uneven cycle in what they leave.
    pub cycle: Option<Cycle>,
}

/// The seasons so far, on both scales.
#[derive(Clone)]
struct Fits {
    /// The better one.
    leading: Domain,
    other: Option<Domain>,
    is_log_leading: bool,
}

struct Progress<'a> {
    search: SeasonSearch<'a>,
    spacing: Spacing,
    fits: Fits,
    foldings: Vec<Folding<'a>>,
}

impl SeasonSearch<'_> {
    /// Finds and fits the seasons.
    pub fn run(self) -> Rhythms {
        let Some(spacing) = Spacing::of(self.times) else { return Rhythms::default() };
        let mut planner = RealFftPlanner::new();
        let mut periodogram =
            |values: &[f64]| Periodogram::new(self.times, values.to_vec(), &spacing, &mut planner);
        let mut first = None;
        if let Periods::Any = self.periods {
            let Some(plain) = periodogram(self.values) else { return Rhythms::default() };
            if plain.peaks.is_empty() {
                return Rhythms { cycle: plain.cycle(), ..Rhythms::default() };
            }
            first = Some(plain);
        }
        let mut progress = Progress::new(self, spacing);
        match self.periods {
            Periods::Any => {}
            Periods::CalendarFirst => {
                CALENDAR.into_iter().for_each(|period| progress.try_calendar(period))
            }
            Periods::Given(periods) => {
                periods.iter().for_each(|&period| progress.impose(period));
                return progress.finish(None, None);
            }
        }

        let Some(first) = first.or_else(|| periodogram(&progress.fits.leading.remainder)) else {
            return progress.finish(None, None);
        };
        progress.follow_periodogram(&first, periodogram)
    }
}

impl<'a> Progress<'a> {
    fn new(search: SeasonSearch<'a>, spacing: Spacing) -> Self {
        let SeasonSearch { times, values, periods, jumps } = search;
        let covered = times.len() as f64 * spacing.step;
        let has_few_cycles =
            matches!(periods, Periods::Given([shortest, ..]) if covered < 2.5 * shortest);
        let domain =
            |transform| Domain::new(transform, times, values, jumps, spacing.step, has_few_cycles);
        let plain = domain(Transform::Identity);
        // Skewed noise hides a season less on the logarithmic scale, so the search starts there.
        let fits = match logarithm(search.values) {
            Some(log) => Fits { leading: domain(log), other: Some(plain), is_log_leading: true },
            None => Fits { leading: plain, other: None, is_log_leading: false },
        };
        Self { search, spacing, fits, foldings: Vec::new() }
    }

    /// Adds the seasons that the periodogram shows, or takes them for an uneven cycle. `first` is that of what the
    /// calendar has left.
    fn follow_periodogram(
        mut self,
        first: &Periodogram,
        mut periodogram: impl FnMut(&[f64]) -> Option<Periodogram>,
    ) -> Rhythms {
        // An uneven cycle of about an hour keeps step with the clock for a while.
        let is_hourly = |folding: &Folding<'_>| folding.phases.period <= HOUR;
        if let Some(cycle) = first.cycle().filter(|cycle| cycle.share > DOMINANT)
            && self.foldings.first().is_some_and(|folding| {
                first.has_broad_peak(
                    self.spacing.span / folding.phases.period,
                    LEFT_OVER * self.variance_from(0),
                )
            })
            && self.foldings.iter().all(is_hourly)
        {
            return Rhythms { cycle: Some(cycle), ..Rhythms::default() };
        }
        let calendar = self.foldings.len();
        let (mut before, mut latest) = (None, None::<Periodogram>);
        while self.foldings.len() < calendar + MAX_PEAKS {
            let Some((folding, fit)) = self.fit_peaks(&latest.as_ref().unwrap_or(first).peaks)
            else {
                break;
            };
            before.get_or_insert_with(|| self.fits.clone());
            let is_all = fit.share > ALL;
            self.accept(folding, fit);
            latest = periodogram(&self.fits.leading.remainder);
            if is_all {
                let period = self.foldings[calendar..]
                    .iter()
                    .map(|folding| folding.phases.period)
                    .reduce(f64::max);
                return self.finish(period, None);
            }
        }
        let (Some(before), Some(latest)) = (before, latest) else {
            return self.finish(None, first.cycle());
        };

        // Peaks that leave a broad one behind were only the tips of it.
        let periods = || self.foldings[calendar..].iter().map(|folding| folding.phases.period);
        let count = self.spacing.span / self.foldings[calendar].phases.period;
        let left = latest.cycle();
        if left.is_some_and(|cycle| cycle.share > DOMINANT)
            || self.take_turns(calendar)
            || latest.has_broad_peak(count, LEFT_OVER * self.variance_from(calendar))
        {
            self.fits = before;
            self.foldings.truncate(calendar);
            return self.finish(None, first.cycle().or(left).or(Some(Cycle { count, share: 1.0 })));
        }
        let longest = periods().reduce(f64::max);
        self.finish(longest, left)
    }

    fn fit(&self, period: f64) -> Option<(Folding<'a>, SeasonFit)> {
        let times = self.search.times;
        let folding = Folding::new(Phases::for_rows(period, times, &self.spacing), times)?;
        let fit = folding.fit(&self.fits.leading.remainder);
        Some((folding, fit))
    }

    fn accept(&mut self, folding: Folding<'a>, fit: SeasonFit) {
        let all = self.foldings.iter().chain([&folding]);
        let shortest =
            all.min_by(|a, b| a.phases.period.total_cmp(&b.phases.period)).unwrap_or(&folding);
        let Fits { leading, other, is_log_leading } = &mut self.fits;
        leading.accept(fit, &folding, shortest);
        if let Some(other) = other {
            other.accept(folding.fit(&other.remainder), &folding, shortest);
            let (log, plain) =
                if *is_log_leading { (&*leading, &*other) } else { (&*other, &*leading) };
            if log.beats(plain, self.search.values) != *is_log_leading {
                std::mem::swap(leading, other);
                *is_log_leading = !*is_log_leading;
            }
        }
        self.foldings.push(folding);
    }

    /// Whether there are several seasons from this one on, and one is all but absent from a quarter of the rows.
    /// Then one period has given way to another.
    fn take_turns(&self, first: usize) -> bool {
        let Domain { remainder, profiles, .. } = &self.fits.leading;
        let is_absent_somewhere = |(folding, profile): (&Folding<'_>, &Profile)| {
            let quarter = remainder.len().div_ceil(4);
            let has_cycles = self.spacing.span > 4.0 * LEAST_CYCLES * folding.phases.period;
            let is_absent = |(values, bins): (&[f64], &[u32])| {
                let effects = || bins.iter().map(|&bin| profile.values[bin as usize]);
                let mean = values.iter().sum::<f64>() / values.len() as f64;
                let product: f64 =
                    effects().zip(values).map(|(effect, value)| effect * (value - mean)).sum();
                // Where a season is absent, taking it out leaves its negative.
                product < -ABSENT * effects().map(|effect| effect * effect).sum::<f64>()
            };
            has_cycles
                && remainder.chunks(quarter).zip(folding.bin_of_row.chunks(quarter)).any(is_absent)
        };
        self.foldings.len() > first + 1
            && self.foldings.iter().zip(profiles).skip(first).any(is_absent_somewhere)
    }

    /// The variance of the seasons from this one on.
    fn variance_from(&self, first: usize) -> f64 {
        let variance = |profile: &Profile| {
            profile.values.iter().map(|value| value * value).sum::<f64>()
                / profile.values.len() as f64
        };
        self.fits.leading.profiles[first..].iter().map(variance).sum()
    }

    fn impose(&mut self, period: f64) {
        if let Some((folding, fit)) = self.fit(period) {
            self.accept(folding, fit);
        }
    }

    fn try_calendar(&mut self, period: f64) {
        if period < 1.9 * self.spacing.step || self.spacing.span < LEAST_CYCLES * period {
            return;
        }
        let Some((folding, fit)) = self.fit(period) else { return };
        if !fit.is_present() {
            // Only the spread may follow it.
            let sizes = || {
                let pairs = self.fits.leading.remainder.windows(2);
                let sizes: Vec<f64> = pairs.map(|pair| (pair[1] - pair[0]).abs().sqrt()).collect();
                [&sizes[..1], &sizes].concat()
            };
            if self.foldings.is_empty() && folding.fit_means(&sizes()).is_present() {
                self.accept(folding, fit);
            }
            return;
        }
        // A pattern of a quarter of an hour also repeats every hour.
        let shorter =
            repeats(&fit.profile.values).and_then(|count| self.fit(period / count as f64));
        let (folding, fit) = shorter.unwrap_or((folding, fit));
        self.accept(folding, fit);
    }

    /// The season of the strongest peak that is not an echo of one already found.
    fn fit_peaks(&self, peaks: &[Peak]) -> Option<(Folding<'a>, SeasonFit)> {
        let Spacing { step, span, .. } = self.spacing;
        let known = || {
            self.foldings
                .iter()
                .map(|folding| folding.phases.period)
                .filter(|&period| period != YEAR)
        };
        let mut peaks = peaks.to_vec();
        peaks.retain(|peak| {
            known().map(|period| span / period).all(|cycles| {
                let harmonic = (peak.cycles / cycles).round().max(1.0);
                (peak.cycles - harmonic * cycles).abs() > (0.05 * cycles).max(1.5)
            })
        });
        let cycles = fundamental(&peaks)?;
        let estimate = (span / cycles).max(2.0 * step);
        // A whole number of a shorter season, or of rows, is far likelier than a period just beside it.
        let whole = |unit: f64| (estimate / unit).round() * unit;
        let is_near = |&period: &f64| (period / estimate - 1.0).abs() * cycles < 0.25;
        let calendar =
            CALENDAR.into_iter().filter(|_| matches!(self.search.periods, Periods::CalendarFirst));
        let round = calendar.chain(known().chain([step]).map(whole)).find(is_near);
        let round = round.and_then(|period| self.fit(period));
        let mut free = self.fit(estimate)?;
        for _ in 0..2 {
            let is_round_as_good =
                |(_, fit): &(_, SeasonFit)| 1.0 - fit.share < 1.03 * (1.0 - free.1.share);
            let next =
                round.as_ref().filter(|round| is_round_as_good(round)).map_or(&free, |round| round);
            let period = next.0.better_period(&next.1);
            match self.fit(period).filter(|better| better.1.share > free.1.share) {
                Some(better) => free = better,
                None => break,
            }
        }
        // Within half a row over the whole series, the free period only gains by its finer bins.
        let drift = |folding: &Folding<'_>| {
            (folding.phases.period - free.0.phases.period).abs() * cycles / step
        };
        let margin = if round.as_ref().is_some_and(|(folding, _)| drift(folding) < 0.5) {
            1.6
        } else {
            1.15
        } + 8.0 / self.search.times.len() as f64;
        let round = round.filter(|(_, fit)| 1.0 - fit.share < margin * (1.0 - free.1.share));
        // The period was chosen to fit, so the cycles agree all too easily, and it must also explain much.
        let least_share = if self.foldings.is_empty() { FIRST_SHARE } else { LATER_SHARE };
        let least_share = least_share + 10.0 / self.search.times.len() as f64;
        let is_plain =
            |fit: &SeasonFit| (fit.is_consistent || cycles < FEW_CYCLES) && fit.share > least_share;
        Some(round.unwrap_or(free)).filter(|(_, fit)| is_plain(fit))
    }

    fn finish(self, inferred_period: Option<f64>, cycle: Option<Cycle>) -> Rhythms {
        // A season varies from one of its cycles to the next, which makes broad peaks at its own pace.
        let is_apart = |cycle: &Cycle| {
            let mut counts =
                self.foldings.iter().map(|folding| self.spacing.span / folding.phases.period);
            self.foldings.is_empty()
                || (cycle.share > DOMINANT && counts.all(|count| cycle.count > 6.0 * count))
        };
        let cycle = cycle.filter(is_apart);
        let model =
            (!self.foldings.is_empty()).then(|| self.fits.leading.into_model(&self.foldings));
        Rhythms { model, inferred_period, cycle }
    }
}

/// How many times a profile repeats within its period, if more than once.
fn repeats(profile: &[f64]) -> Option<usize> {
    let len = profile.len();
    let variance: f64 = profile.iter().map(|value| value * value).sum();
    (2..=len / 2).rev().filter(|count| len.is_multiple_of(*count) && *count <= 60).find(|&count| {
        let sum = |bin: usize| profile[bin..].iter().step_by(len / count).sum::<f64>();
        (0..len / count).map(|bin| sum(bin).powi(2)).sum::<f64>() / count as f64 > 0.9 * variance
    })
}
