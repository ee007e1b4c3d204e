//! Finds regular seasons as sharp lines in the spectrum, and fits a wave to each.
//!
//! It works on the clipped moves from row to row, in which a step is one modest value and a trend a constant.
//! Every line is fitted by itself, so periods need not be whole, and there may be several.

use std::array::from_fn;
use std::f64::consts::{LN_2, PI, TAU};

use cpd_numeric::solve::gauss_jordan;
use cpd_stats::robust::sampled_quantile;
use realfft::RealFftPlanner;
use realfft::num_complex::Complex;

const LEAST_CYCLES: usize = 3;
const MAX_WAVES: usize = 24;
/// Strong lines hide weaker neighbours until they are taken out.
const ROUNDS: usize = 3;
/// A line is compared with the median of up to so many frequencies on each side.
const NEIGHBOURS: usize = 32;
/// The chance of finding a line where there is none. Fitting such a line does little harm.
const ALPHA: f64 = 0.002;
/// Moves are clipped at this many times their root mean square, which spares jumps that recur.
const CLIP: f64 = 5.0;

/// The rows' places on an even grid of time.
pub(super) struct Grid {
    slots: Vec<usize>,
    /// The time between two slots.
    pub(super) step: f64,
}

impl Grid {
    /// Rows whose times fit no grid, or leave most of it empty, count as evenly spaced.
    pub(super) fn new(times: &[f64]) -> Self {
        let (len, span) = (times.len(), times[times.len() - 1]);
        let step = sampled_quantile(
            &times.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>(),
            0.5,
        );
        if step > 0.0 && span / step <= 4.0 * len as f64 {
            let slots: Vec<usize> = times
                .windows(2)
                .scan(0, |slot, pair| {
                    *slot += ((pair[1] - pair[0]) / step + 0.5) as usize;
                    Some(*slot)
                })
                .collect();
            let slots = [vec![0], slots].concat();
            return Self { step: span / slots[len - 1] as f64, slots };
        }
        Self { slots: (0..len).collect(), step: span / (len - 1) as f64 }
    }
}

pub(super) struct Waves {
    /// Their sum at each row.
    pub(super) values: Vec<f64>,
    /// Of the strongest, in slots.
    pub(super) period: f64,
}

/// The moves into each slot, and their weights: a Hann taper, and 0 where a slot or the one before is empty.
struct Moves {
    values: Vec<f64>,
    weights: Vec<f64>,
}

/// The period, in slots, of the largest wave that [`find`] would start with. It costs far less than fitting them.
pub(super) fn glimpse(
    values: &[f64],
    grid: &Grid,
    planner: &mut RealFftPlanner<f64>,
) -> Option<f64> {
    let size = |&(power, frequency): &(f64, f64)| power.sqrt() / (frequency / 2.0).sin();
    let lines = Moves::new(values, grid)?.lines(planner);
    lines.into_iter().max_by(|a, b| size(a).total_cmp(&size(b))).map(|line| TAU / line.1)
}

pub(super) fn find(
    values: &[f64],
    grid: &Grid,
    planner: &mut RealFftPlanner<f64>,
) -> Option<Waves> {
    let mut moves = Moves::new(values, grid)?;
    let (mut fitted, mut strongest, mut count) = (vec![0.0; moves.values.len()], (0.0, 0.0), 0);
    for _ in 0..ROUNDS {
        let lines = moves.lines(planner);
        if lines.is_empty() || count == MAX_WAVES {
            break;
        }
        for (_, frequency) in lines.into_iter().take(MAX_WAVES - count) {
            let (frequency, size) = moves.take_out(frequency, &mut fitted);
            // Differencing shrinks a wave by this much.
            let size = size / (frequency / 2.0).sin();
            if size > strongest.0 {
                strongest = (size, TAU / frequency);
            }
            count += 1;
        }
    }
    if count == 0 {
        return None;
    }
    (1..fitted.len()).for_each(|slot| fitted[slot] += fitted[slot - 1]);
    let mean = fitted.iter().sum::<f64>() / fitted.len() as f64;
    Some(Waves {
        values: grid.slots.iter().map(|&slot| fitted[slot] - mean).collect(),
        period: strongest.1,
    })
}

/// e^(i·frequency·slot) for each slot from 0, by rotation.
fn turning(frequency: f64) -> impl Iterator<Item = Complex<f64>> {
    let turn = Complex::cis(frequency);
    std::iter::successors(Some(Complex::new(1.0, 0.0)), move |now| Some(now * turn))
}

impl Moves {
    fn new(values: &[f64], grid: &Grid) -> Option<Self> {
        let len = grid.slots[values.len() - 1] + 1;
        let (mut moves, mut weights) = (vec![0.0; len], vec![0.0; len]);
        for (slots, values) in grid
            .slots
            .windows(2)
            .zip(values.windows(2))
            .filter(|(slots, _)| slots[1] == slots[0] + 1)
        {
            (moves[slots[1]], weights[slots[1]]) = (values[1] - values[0], 1.0);
        }
        let count: f64 = weights.iter().sum();
        if count < (4 * LEAST_CYCLES) as f64 {
            return None;
        }
        let mut usual = sampled_quantile(&moves, 0.5);
        for _ in 0..20 {
            moves.iter_mut().zip(&weights).for_each(|(own, weight)| *own -= weight * usual);
            let limit = CLIP * (moves.iter().map(|own| own * own).sum::<f64>() / count).sqrt();
            let is_done = moves.iter().all(|own| own.abs() <= 1.2 * limit);
            moves.iter_mut().for_each(|own| *own = own.clamp(-limit, limit));
            usual = moves.iter().sum::<f64>() / count;
            if is_done {
                break;
            }
        }
        for ((own, weight), turn) in
            moves.iter_mut().zip(&mut weights).zip(turning(TAU / len as f64))
        {
            *own -= *weight * usual;
            *weight *= (1.0 - turn.re) / 2.0;
        }
        Some(Self { values: moves, weights })
    }

    /// The powers that stand out from their neighbours, strongest first, with their frequencies in radians a slot.
    fn lines(&self, planner: &mut RealFftPlanner<f64>) -> Vec<(f64, f64)> {
        let len = self.values.len();
        let size =
            if len < 10_000 { (2 * len).next_power_of_two() } else { len.next_power_of_two() };
        let transform = planner.plan_fft_forward(size);
        let (mut input, mut output) = (transform.make_input_vec(), transform.make_output_vec());
        input
            .iter_mut()
            .zip(self.values.iter().zip(&self.weights))
            .for_each(|(input, (own, weight))| *input = own * weight);
        if transform.process(&mut input, &mut output).is_err() {
            return Vec::new();
        }
        let power: Vec<f64> = output.iter().map(Complex::norm_sqr).collect();
        // The spectrum is mirrored at its last frequency.
        let at =
            |bin: usize| power[if bin < power.len() { bin } else { bin.min(size - bin % size) }];
        let (cycle, floor) = (size as f64 / len as f64, 1e-14 * len as f64);
        let bins = |cycles: f64| (cycles * cycle).round() as usize;
        let (lobe, apart): (_, [usize; NEIGHBOURS + 1]) =
            (bins(1.5), from_fn(|step| bins(step as f64)));
        let needed = (len as f64 / 2.0 / ALPHA).ln();
        let (mut lines, mut near) = (Vec::new(), Vec::new());
        for (bin, &own) in power.iter().enumerate().skip(bins(LEAST_CYCLES as f64 - 0.3)) {
            if own <= floor || (1..=lobe).any(|step| own < at(bin - step) || own < at(bin + step)) {
                continue;
            }
            let cycles = (bin as f64 / cycle) as usize;
            let above =
                (2..=NEIGHBOURS.min(cycles.max(8)).min(len / 4)).map(|step| at(bin + apart[step]));
            let below =
                (2..=NEIGHBOURS.min(cycles - 1).min(len / 4)).map(|step| at(bin - apart[step]));
            // Most peaks are soon seen to be below a few times the median.
            if above
                .clone()
                .chain(below.clone())
                .take(16)
                .filter(|other| needed * other > 2.0 * own)
                .count()
                > 12
            {
                continue;
            }
            near.clear();
            near.extend(above.chain(below));
            let middle = near.len() / 2;
            // Even a median that was certain would have to be below this.
            if near.iter().filter(|&&other| needed * other < LN_2 * own).count() <= middle {
                continue;
            }
            let ratio = own / near.select_nth_unstable_by(middle, f64::total_cmp).1.max(floor);
            // The median is itself uncertain, as if it were the mean of this many.
            let freedom = near.len() as f64 * 0.4;
            if freedom * (ratio * LN_2 / freedom).ln_1p() > needed {
                let [low, high] = [bin - 1, bin + 1].map(|side| (at(side) / own).max(1e-9).ln());
                lines.push((
                    own,
                    TAU * (bin as f64 + (low - high) / (2.0 * (low + high)).min(-1e-9))
                        / size as f64,
                ));
            }
        }
        lines.sort_by(|a, b| b.0.total_cmp(&a.0));
        lines
    }

    /// The cosine and sine, and each times the place from −1 to 1, so that a wave may grow or be a little off.
    fn functions(&self, frequency: f64) -> impl Iterator<Item = [f64; 4]> + use<> {
        let step = 2.0 / self.values.len() as f64;
        (0_u32..).zip(turning(frequency)).map(move |(slot, turn)| {
            let place = f64::from(slot) * step - 1.0;
            [turn.re, turn.im, place * turn.re, place * turn.im]
        })
    }

    /// The weights of those functions, by least squares.
    fn fit(&self, frequency: f64) -> [f64; 4] {
        let (mut products, mut target) = ([[0.0; 4]; 4], [0.0; 4]);
        for ((value, weight), functions) in
            self.values.iter().zip(&self.weights).zip(self.functions(frequency))
        {
            for ((row, target), function) in products.iter_mut().zip(&mut target).zip(functions) {
                (0..4).for_each(|other| row[other] += weight * function * functions[other]);
                *target += weight * function * value;
            }
        }
        // The ridge is for a period of 2, at which the sine is 0.
        gauss_jordan(products, target, 1e-9 * (products[0][0] + products[1][1]))
    }

    /// Moves the wave near this frequency into `fitted`, and gives its frequency and size.
    fn take_out(&mut self, mut frequency: f64, fitted: &mut [f64]) -> (f64, f64) {
        let (mut weights, bin) = (self.fit(frequency), TAU / self.values.len() as f64);
        for _ in 0..2 {
            let [a, b, c, d] = weights;
            // A phase that drifts along the series is an error of frequency.
            let error = (b * c - a * d) / (a * a + b * b).max(f64::MIN_POSITIVE) * bin / PI;
            frequency = (frequency + error.clamp(-bin / 2.0, bin / 2.0)).clamp(bin, PI);
            weights = self.fit(frequency);
        }
        let functions = self.functions(frequency);
        for ((own, fitted), functions) in self.values.iter_mut().zip(fitted).zip(functions) {
            let wave: f64 =
                functions.iter().zip(weights).map(|(function, weight)| function * weight).sum();
            (*own, *fitted) = (*own - wave, *fitted + wave);
        }
        (frequency, weights[0].hypot(weights[1]))
    }
}
