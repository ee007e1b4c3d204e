//! Periods that nobody named: a sharp peak of the periodogram is a season, and a broad one is an uneven cycle.

use std::array::from_fn;
use std::f64::consts::{LN_2, PI, TAU};

use realfft::RealFftPlanner;
use realfft::num_complex::Complex;

use super::detrend::{cut_rare_jumps, mean};
use super::spacing::Spacing;
use crate::robust::median;

const LEAST_CYCLES: f64 = 3.0;
/// What happens no more often than this is not yet a pattern, unless it keeps strict time.
const RECURRENCES: usize = 10;
/// A peak is compared with the median of up to so many frequencies on each side.
const NEIGHBOURS: usize = 32;
/// The chance of a sharp peak where there is no season.
const ALPHA: f64 = 0.002;
/// A broad peak has this many times the power of the frequencies below it, and this likelihood ratio.
const PROMINENCE: f64 = 3.0;
const EVIDENCE: f64 = 16.0;

/// A sharp peak.
#[derive(Debug, Clone, Copy)]
pub(super) struct Peak {
    /// How many of its cycles the rows span.
    pub(super) cycles: f64,
    pub(super) power: f64,
    /// Its power over that of its neighbours.
    pub(super) ratio: f64,
}

/// A rhythm whose cycles vary in length, as a thermostat's do.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cycle {
    /// About how many cycles the rows span.
    pub count: f64,
    /// Its share of the variance at its own pace and faster.
    pub share: f64,
}

pub(super) struct Periodogram {
    /// Of the values under a Hann taper, on an even grid whose gaps are interpolated.
    power: Vec<f64>,
    /// From slow to fast.
    pub(super) peaks: Vec<Peak>,
    /// The places of that grid.
    slots: usize,
    /// Frequencies to one cycle over all the rows.
    resolution: f64,
    /// The power that rounding can imitate.
    floor: f64,
}

/// e^(i·angle·k) for each k from 0, by rotation.
fn rotation(angle: f64) -> impl Iterator<Item = Complex<f64>> {
    let turn = Complex::cis(angle);
    std::iter::successors(Some(Complex::new(1.0, 0.0)), move |now| Some(now * turn))
}

impl Periodogram {
    pub(super) fn new(
        times: &[f64],
        mut values: Vec<f64>,
        spacing: &Spacing,
        planner: &mut RealFftPlanner<f64>,
    ) -> Option<Self> {
        let len = values.len();
        if (len as f64) < 4.0 * LEAST_CYCLES {
            return None;
        }
        cut_rare_jumps(&mut values, times, spacing.step, (RECURRENCES - 1).min(len / 8));
        let slots = ((spacing.span / spacing.step).round() as usize).clamp(12, 4 * len);
        let size = if slots < 10_000 { 2 * slots } else { slots }.next_power_of_two();
        let place = |time: f64| (time - spacing.start) / spacing.span;

        // A line is taken out first, as the taper does not hide all of a steep one.
        let [mut t, mut v, mut tt, mut tv] = [0.0; 4];
        for (&time, value) in times.iter().zip(&values) {
            let (time, value) = (place(time), value - values[0]);
            t += time;
            v += value;
            tt += time * time;
            tv += time * value;
        }
        let (mean_time, mean_value) = (t / len as f64, v / len as f64);
        let slope = (tv - t * mean_value) / (tt - t * mean_time).max(f64::MIN_POSITIVE);
        let transform = planner.plan_fft_forward(size);
        let (mut input, mut output) = (transform.make_input_vec(), transform.make_output_vec());
        let largest = values.iter().fold(0.0_f64, |most, value| most.max(value.abs()));
        let (mut filled, mut count) = (0, 0.0);
        for (&time, value) in times.iter().zip(&values) {
            let slot = ((place(time) * slots as f64 + 0.5) as usize).min(slots - 1);
            let value = value - values[0] - mean_value - slope * (place(time) - mean_time);
            if slot == filled {
                count += 1.0;
                input[slot] += (value - input[slot]) / count;
                continue;
            }
            // Zeros in regular gaps would echo the slow part of the column at the pace of the gaps.
            for gap in filled + 1..slot {
                input[gap] = input[filled]
                    + (value - input[filled]) * (gap - filled) as f64 / (slot - filled) as f64;
            }
            input[slot] = value;
            (filled, count) = (slot, 1.0);
        }
        for (value, turn) in input[..slots].iter_mut().zip(rotation(TAU / slots as f64)) {
            *value *= (1.0 - turn.re) / 2.0;
        }
        transform.process(&mut input, &mut output).ok()?;
        let periodogram = Self {
            power: output.iter().map(Complex::norm_sqr).collect(),
            peaks: Vec::new(),
            slots,
            resolution: size as f64 / slots as f64,
            floor: (1e-13 * largest * slots as f64).powi(2),
        };
        Some(Self { peaks: periodogram.sharp_peaks(), ..periodogram })
    }

    /// Whether the band round so many cycles has more than this variance beyond that of the frequencies below it.
    pub(super) fn has_broad_peak(&self, cycles: f64, least_variance: f64) -> bool {
        let bin = |share: f64| ((share * cycles * self.resolution) as usize).min(self.power.len());
        let (inside, below) = (&self.power[bin(0.8)..bin(1.25)], &self.power[bin(0.3)..bin(0.65)]);
        let excess = (mean(inside) - mean(below)) * inside.len() as f64;
        // By Parseval's theorem, with the taper's mean square of 3/8.
        let variance = excess / ((self.power.len() - 1) * self.slots) as f64 * 8.0 / 3.0;
        cycles > RECURRENCES as f64 + 0.5
            && mean(inside) > PROMINENCE * mean(below)
            && variance > least_variance
    }

    /// The peaks are judged in the periodogram of the first differences, in which
    /// steps and a random walk are flat.
    fn sharp_peaks(&self) -> Vec<Peak> {
        let size = 2 * (self.power.len() - 1);
        let differenced =
            |(power, turn): (&f64, Complex<f64>)| power.max(self.floor) * turn.im * turn.im;
        let power: Vec<f64> =
            self.power.iter().zip(rotation(PI / size as f64)).map(differenced).collect();
        // The periodogram is mirrored at its last frequency.
        let at =
            |bin: usize| power[if bin < power.len() { bin } else { bin.min(size - bin % size) }];
        let bins = |cycles: f64| (cycles * self.resolution).round() as usize;
        let lobe = bins(1.5);
        let apart: [usize; NEIGHBOURS + 1] = from_fn(|step| bins(step as f64));
        let critical = (self.slots as f64 / 2.0 / ALPHA).ln();
        let (mut peaks, mut near) = (Vec::new(), Vec::new());
        for (bin, &height) in power.iter().enumerate().skip(bins(LEAST_CYCLES - 0.3)) {
            if (1..=lobe).any(|step| height < at(bin - step) || height < at(bin + step)) {
                continue;
            }
            let cycles = (bin as f64 / self.resolution) as usize;
            let reach = NEIGHBOURS.min(self.slots / 4);
            let above = (2..=reach.min(cycles.max(8))).map(|step| at(bin + apart[step]));
            let below = (2..=reach.min(cycles - 1)).map(|step| at(bin - apart[step]));
            let neighbours = above.chain(below);
            // Most local maxima are soon seen to be below a few times the median.
            if neighbours.clone().take(16).filter(|other| critical * other > 2.0 * height).count()
                > 12
            {
                continue;
            }
            near.clear();
            near.extend(neighbours);
            // Even a median that was certain would have to be below this.
            if near.iter().filter(|&&other| critical * other < LN_2 * height).count()
                <= near.len() / 2
            {
                continue;
            }
            let ratio = (height / median(&mut near)).min(1e12);
            // The median is itself uncertain, as if it were the mean of this many.
            let freedom = near.len() as f64 * 0.4;
            if freedom * (ratio * LN_2 / freedom).ln_1p() > critical {
                let side = |other: usize| self.power[other.min(size - other)] / self.power[bin];
                let [low, high] = [bin - 1, bin + 1].map(|other| side(other).max(1e-9).ln());
                let offset = ((low - high) / (2.0 * (low + high)).min(-1e-9)).clamp(-1.0, 1.0);
                peaks.push(Peak {
                    cycles: (bin as f64 + offset) / self.resolution,
                    power: self.power[bin],
                    ratio,
                });
            }
        }
        peaks
    }

    /// The slowest of the main bands that have far more power than the frequencies below them. Noise whose
    /// autocorrelation is positive has none, as its power only falls with frequency.
    pub(super) fn cycle(&self) -> Option<Cycle> {
        let total = |bins: std::ops::Range<usize>| self.power[bins].iter().sum::<f64>();
        // Quarter octaves, of which a band has two.
        let edge = |index: i32| {
            (RECURRENCES as f64 * self.resolution * 2_f64.powf(f64::from(index - 6) / 4.0)) as usize
        };
        let mut edges: Vec<usize> =
            (0..).map(edge).take_while(|&bin| bin + 4 < self.power.len()).collect();
        edges.push(self.power.len());
        let parts: Vec<f64> = edges.windows(2).map(|pair| total(pair[0]..pair[1])).collect();
        let power_and_bins = |from: usize, to: usize| {
            (parts[from..to].iter().sum::<f64>(), (edges[to] - edges[from]) as f64)
        };
        let excess = |part: usize| {
            let (inside, inside_bins) = power_and_bins(part, part + 2);
            let (below, below_bins) = power_and_bins(part - 6, part - 2);
            let (height, background) = (inside / inside_bins, (below / below_bins).max(self.floor));
            let pooled = (inside + background * below_bins) / (inside_bins + below_bins);
            // Under the taper, each cycle's worth of frequencies has about one degree of freedom.
            let evidence = (inside_bins * (pooled / height).ln()
                + below_bins * (pooled / background).ln())
                / self.resolution;
            let stands_out = height > PROMINENCE * background && evidence > EVIDENCE;
            (part, if stands_out { inside - background * inside_bins } else { 0.0 })
        };
        let bands: Vec<(usize, f64)> = (6..parts.len().saturating_sub(1)).map(excess).collect();
        let highest = bands.iter().map(|band| band.1).fold(0.0, f64::max);
        let first = bands.iter().position(|band| band.1 > 0.25 * highest)?;
        let top = (first..bands.len())
            .find(|&at| bands.get(at + 1).is_none_or(|next| next.1 <= bands[at].1))?;
        let part = bands[top].0;
        let bins = edges[part]..edges[part + 2];
        let centroid =
            bins.clone().map(|bin| bin as f64 * self.power[bin]).sum::<f64>() / total(bins);
        // The bands overlap by half.
        let explained = bands.iter().map(|band| band.1).sum::<f64>() / 2.0;
        let count = centroid / self.resolution;
        let share = explained / parts[part - 4..].iter().sum::<f64>();
        (count > RECURRENCES as f64 + 0.5).then_some(Cycle { count, share })
    }
}

/// How many cycles of one season the rows span: that of the strongest peak, or a whole fraction of it, whichever
/// first has most of the peaks' power at its harmonics.
pub(super) fn fundamental(peaks: &[Peak]) -> Option<f64> {
    let strongest = peaks.iter().max_by(|a, b| a.power.total_cmp(&b.power))?;
    let family = |divisor: u32| {
        let (mut cycles, mut weight, mut power) = (strongest.cycles / f64::from(divisor), 0.0, 0.0);
        for peak in peaks {
            let harmonic = (peak.cycles / cycles).round();
            if harmonic >= 1.0 && (peak.cycles - harmonic * cycles).abs() < 0.4 {
                let precision = peak.ratio.min(1e3) * harmonic * harmonic;
                weight += precision;
                cycles += precision / weight * (peak.cycles / harmonic - cycles);
                power += peak.power;
            }
        }
        (cycles, power)
    };
    let all: f64 = peaks.iter().map(|peak| peak.power).sum();
    // Harmonics of few cycles lie so close that any peak would be near one.
    let is_plausible = |&(cycles, power): &(f64, f64)| {
        power > 0.8 * all
            && (cycles > 8.0 || peaks.iter().any(|peak| (peak.cycles - cycles).abs() < 0.4))
    };
    Some((1..=24).map(family).find(is_plausible).unwrap_or_else(|| family(1)).0)
}
