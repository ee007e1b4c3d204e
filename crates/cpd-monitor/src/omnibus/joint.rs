//! The statistics of all the columns together, on what the other columns do not explain of each.
//!
//! Two multivariate EWMA charts see a faint shift of many columns. Their sum of squares is about a shifted and scaled
//! χ², whose Chernoff bound puts it in nats. CUSUM charts of the rows' sum of squares, which is a Mahalanobis
//! distance, see many columns grow a little noisier. Those of the product of two columns' residuals see a correlation
//! arise.

use cpd_core::{Result, State};
use cpd_numeric::Simd;
use cpd_numeric::prelude::*;

use super::bank::{Bank, Mode, shortest};
use super::charts::{Aspect, CHARTS, Features, TABLE};
use super::tuning::{Stance, Tuning};
use crate::prepare::filter::CLIP;
use crate::relations::dot;
use crate::rows::{damaged, part};
use crate::settings::LEAST_ROWS;

/// The weight of the latest row in each moving average.
const RATES: [f32; 2] = [0.1, 0.025];
/// The filters' variances are a little off, and alike. So the distance is taken to vary by at least this share.
const LEAST_VARIATION: f64 = 0.1;

/// Up to so many columns, every pair is watched for a correlation that arises.
const FEW_COLUMNS: usize = 8;

/// The law of the moving averages' sum of squares: `mean` + `scale`·(χ² − `freedom`).
#[derive(Debug, Clone, Copy)]
struct Law {
    mean: f64,
    scale: f64,
    freedom: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Joint {
    /// By column.
    averages: Vec<[f32; 2]>,
    mean_squares: Vec<f32>,
    law: Law,
    /// By rate: the long-run variance over the variance, and what the nats are multiplied by.
    inflations: [f64; 2],
    weights: [f64; 2],
    /// By rate, the latest evidence.
    shifts: [f32; 2],
    /// Of a row's sum of squares.
    deviation: f32,
    distance: Bank,
    /// For each of [`pairs`], the charts of the product of its residuals.
    products: Vec<Bank>,
}

/// The joint statistic that is highest.
pub(super) struct Leader {
    pub(super) evidence: f32,
    pub(super) aspect: Aspect,
    /// The rows that it rests on.
    pub(super) age: u64,
    /// The columns of a product.
    pub(super) pair: Option<(usize, usize)>,
}

#[inline(always)]
fn value_of(cell: &Features) -> f32 {
    if cell.unexplained.is_nan() { cell.residual } else { cell.unexplained }
}

/// Of the distance's charts, only those of a plain rise run.
fn of_distance(mut tuning: Tuning) -> Tuning {
    for (weight, chart) in tuning.weights.iter_mut().zip(TABLE) {
        *weight *= f32::from(chart.aspect == Aspect::Level && chart.tilt >= 1.0);
    }
    tuning
}

/// Each pair of a few columns.
fn pairs(columns: usize) -> impl Iterator<Item = (usize, usize)> {
    let columns = if columns <= FEW_COLUMNS { columns } else { 0 };
    (0..columns).flat_map(|second| (0..second).map(move |first| (first, second)))
}

#[inline(always)]
fn product(row: &[Features], (first, second): (usize, usize)) -> Features {
    let residual = (row[first].residual * row[second].residual).clamp(-CLIP as f32, CLIP as f32);
    Features::of_residual(residual)
}

/// Of a product's charts, only those of a small shift either way run.
fn of_product(mut tuning: Tuning) -> Tuning {
    for (weight, chart) in tuning.weights.iter_mut().zip(TABLE) {
        *weight *= f32::from(chart.aspect == Aspect::Level && chart.tilt.abs() < 1.0);
    }
    tuning
}

impl Law {
    fn evidence(&self, squares: f64) -> f64 {
        let excess = (squares - self.mean) / (self.scale * self.freedom);
        if excess > 0.0 { self.freedom / 2.0 * (excess - excess.ln_1p()) } else { 0.0 }
    }

    /// From the trace of the columns' covariance, that of its square, and its largest eigenvalue.
    fn fit(rows: &[&[f32]], mean: f64) -> Self {
        let (len, columns) = (rows.len() as f64, rows[0].len());
        let lags = 1..rows.len().min(17);
        let pairs = lags.flat_map(|lag| rows.iter().zip(&rows[lag..]));
        let across = pairs.clone().map(|(a, b)| dot(a, b).powi(2)).sum::<f64>()
            / pairs.count().max(1) as f64;
        let within = rows.iter().map(|row| dot(row, row).powi(2)).sum::<f64>() / len;
        let trace_of_square = across + (within - across) / len;

        let mut vector: Vec<f32> = (0..columns).map(|column| 1.0 + (column % 7) as f32).collect();
        let mut scale = 0.0;
        for _ in 0..8 {
            let norm = dot(&vector, &vector).sqrt().max(1e-15);
            let mut image = vec![0.0_f32; columns];
            for row in rows {
                let weight = (dot(row, &vector) / (norm * len)) as f32;
                image.iter_mut().zip(*row).for_each(|(sum, value)| *sum += weight * value);
            }
            (scale, vector) = (dot(&image, &image).sqrt(), image);
        }
        // Columns that hardly moved may start to.
        let scale = scale.max(1.0);
        Self { mean, scale, freedom: (trace_of_square / (scale * scale)).max(1.0) }
    }
}

impl Joint {
    /// For independent standard Gaussian columns.
    pub(super) fn new(columns: usize) -> Self {
        let count = columns as f64;
        Self {
            averages: vec![[0.0; 2]; columns],
            mean_squares: vec![1.0; columns],
            law: Law { mean: count, scale: 1.0, freedom: count },
            inflations: [1.0; 2],
            weights: [1.0; 2],
            shifts: [0.0; 2],
            deviation: (2.0 * count).sqrt().max(LEAST_VARIATION * count) as f32,
            distance: Bank::new(of_distance(*Tuning::gaussian())),
            products: pairs(columns).map(|_| Bank::new(of_product(*Tuning::gaussian()))).collect(),
        }
    }

    /// Learns from rows of features. A column that they lack is taken to be Gaussian.
    /// It carries on from where this one stands, and if this one `knew_more` rows, it stays as tempered.
    pub(super) fn fit(&self, features: &[Features], knew_more: bool) -> Self {
        let columns = self.averages.len();
        let mut joint = Self::new(columns);
        let tuned = |bank: &Bank, features: &[Features], select: fn(Tuning) -> Tuning| {
            let (before, mut bank) = (bank.tuning(), bank.clone());
            let stance = Stance { earlier: knew_more.then_some(&before), ..Stance::WARY };
            let mut tuning = select(Tuning::gaussian().fit(features, stance));
            if features.iter().filter(|cell| !cell.residual.is_nan()).count() < LEAST_ROWS {
                tuning.weights = [0.0; CHARTS];
            }
            bank.tune(tuning, Mode::Settled);
            bank
        };
        let len = (features.len() / columns) as f64;
        let mut absent = 0.0;
        for (column, mean_square) in joint.mean_squares.iter_mut().enumerate() {
            let values = features[column..].iter().step_by(columns).map(value_of);
            let squares =
                values.filter(|value| !value.is_nan()).map(|value| f64::from(value * value));
            let count = squares.clone().count() as f64;
            absent += 1.0 - count / len;
            *mean_square = if count > 0.0 { (squares.sum::<f64>() / count) as f32 } else { 1.0 };
        }
        let values: Vec<f32> = features
            .iter()
            .map(value_of)
            .map(|value| if value.is_nan() { 0.0 } else { value })
            .collect();
        let rows: Vec<&[f32]> = values.chunks_exact(columns).collect();
        let mean = joint.mean_squares.iter().copied().map(f64::from).sum::<f64>();
        joint.law = Law::fit(&rows, mean);
        joint.law.freedom += absent / joint.law.scale.powi(2);

        let excesses: Vec<f32> =
            features.chunks_exact(columns).map(|row| joint.excess(row)).collect();
        let deviation = (dot(&excesses, &excesses) / len + 2.0 * absent).sqrt();
        joint.deviation = deviation.max(LEAST_VARIATION * mean).max(2.0) as f32;
        let distances: Vec<Features> =
            excesses.iter().map(|&excess| joint.standardised(excess)).collect();
        if knew_more {
            (joint.inflations, joint.weights) = (self.inflations, self.weights);
        } else {
            joint.temper(features);
        }
        joint.averages.clone_from(&self.averages);
        joint.distance = tuned(&self.distance, &distances, of_distance);
        for ((bank, before), pair) in
            joint.products.iter_mut().zip(&self.products).zip(pairs(columns))
        {
            let products: Vec<Features> =
                features.chunks_exact(columns).map(|row| product(row, pair)).collect();
            *bank = tuned(before, &products, of_product);
        }
        joint
    }

    /// As a column's charts are tempered.
    fn temper(&mut self, features: &[Features]) {
        let rows = features.chunks_exact(self.averages.len());
        let path: Vec<[f64; 2]> = rows.map(|row| self.smooth(row)).collect();
        for rate in 0..RATES.len() {
            let squares = path.iter().map(|squares| squares[rate]);
            let mean = squares.clone().sum::<f64>() / path.len() as f64;
            self.inflations[rate] = (mean / self.law.mean.max(1.0)).max(1.0);
            // A rise at the very end may be a change.
            let settled = squares.take(path.len().saturating_sub(10));
            let peak = self.law.evidence(settled.fold(0.0, f64::max) / self.inflations[rate]);
            // An average starts anew a few times in its own span.
            let surprising = (4.0 * f64::from(RATES[rate]) * path.len() as f64).ln().max(3.0);
            self.weights[rate] = (surprising / peak).min(1.0);
        }
        self.clear();
    }

    pub(super) fn untemper(&mut self) {
        (self.inflations, self.weights) = ([1.0; 2], [1.0; 2]);
        [&mut self.distance].into_iter().chain(&mut self.products).for_each(Bank::untemper);
    }

    pub(super) fn clear(&mut self) {
        self.averages.fill([0.0; 2]);
        self.shifts = [0.0; 2];
        [&mut self.distance].into_iter().chain(&mut self.products).for_each(Bank::clear);
    }

    /// A row's sum of squares, less its mean.
    #[inline(always)]
    fn excess(&self, row: &[Features]) -> f32 {
        let excesses =
            row.iter().zip(&self.mean_squares).map(|(cell, mean)| value_of(cell).powi(2) - mean);
        excesses.map(|excess| if excess.is_nan() { 0.0 } else { excess }).sum()
    }

    #[inline(always)]
    fn standardised(&self, excess: f32) -> Features {
        let residual = (excess / self.deviation).clamp(-CLIP as f32, CLIP as f32);
        Features::of_residual(residual)
    }

    /// Moves the averages on, and gives their standardised sums of squares.
    #[inline(always)]
    fn smooth(&mut self, row: &[Features]) -> [f64; 2] {
        let mut squares = [0.0_f32; 2];
        for (cell, averages) in row.iter().zip(&mut self.averages) {
            // The small term keeps the averages of a silent column from becoming subnormal, which is slow.
            let value = if value_of(cell).is_nan() { 0.0 } else { value_of(cell) } + 1e-12;
            for rate in 0..RATES.len() {
                averages[rate] += RATES[rate] * (value - averages[rate]);
                squares[rate] += averages[rate] * averages[rate];
            }
        }
        std::array::from_fn(|rate| f64::from(squares[rate] * ((2.0 - RATES[rate]) / RATES[rate])))
    }

    /// Takes a row, and gives the highest evidence.
    #[inline(always)]
    pub(super) fn advance<S: Simd>(&mut self, simd: S, features: &[Features]) -> f32 {
        let squares = self.smooth(features);
        let evidence = |rate: usize| self.law.evidence(squares[rate] / self.inflations[rate]);
        self.shifts = std::array::from_fn(|rate| (self.weights[rate] * evidence(rate)) as f32);
        let distance = self.standardised(self.excess(features));
        let mut highest = self.distance.advance(simd, distance);
        for (bank, pair) in self.products.iter_mut().zip(pairs(features.len())) {
            highest = highest.max(bank.advance(simd, product(features, pair)));
        }
        highest.reduce_max().max(self.shifts[0]).max(self.shifts[1])
    }

    pub(super) fn leader(&self) -> Leader {
        let mut best = Leader { evidence: 0.0, aspect: Aspect::Level, age: 1, pair: None };
        let mut offer = |evidence: f32, aspect: Aspect, age: u64, pair: Option<(usize, usize)>| {
            if evidence > best.evidence {
                best = Leader { evidence, aspect, age, pair };
            }
        };
        for (&evidence, rate) in self.shifts.iter().zip(RATES) {
            offer(evidence, Aspect::Level, (1.0 / rate).round() as u64, None);
        }
        let products = self.products.iter().zip(pairs(self.averages.len()).map(Some));
        for (bank, pair) in [(&self.distance, None)].into_iter().chain(products) {
            let aspect = if pair.is_some() { Aspect::Relation } else { Aspect::Spread };
            (0..CHARTS).for_each(|lane| offer(bank.sums()[lane], aspect, bank.age(lane), pair));
        }
        best
    }

    pub(super) fn save(&self) -> State {
        part("joint", self.averages.len())
            .with("averages", self.averages.as_flattened().iter().copied().map(shortest).collect())
            .with("mean_squares", self.mean_squares.iter().copied().map(shortest).collect())
            .with("mean", vec![self.law.mean])
            .with("scale", vec![self.law.scale])
            .with("freedom", vec![self.law.freedom])
            .with("inflations", self.inflations.into())
            .with("weights", self.weights.into())
            .with("deviation", vec![self.deviation.into()])
            .with_part("distance", Bank::save(std::slice::from_ref(&self.distance)))
            .with_part("products", Bank::save(&self.products))
    }

    pub(super) fn restored(state: &State, columns: usize) -> Result<Self> {
        let within = |name: &str, len: usize, least: f64, most: f64| {
            let numbers = state.numbers(name, len)?;
            let is_sound = numbers.iter().all(|number| (least..=most).contains(number));
            if is_sound { Ok(numbers) } else { Err(damaged(name)) }
        };
        let one = |name: &str, least: f64| within(name, 1, least, 1e15).map(|numbers| numbers[0]);
        let (inflations, weights) =
            (within("inflations", 2, 1.0, 1e15)?, within("weights", 2, 0.0, 1.0)?);
        let averages = within("averages", 2 * columns, -10.0, 10.0)?.as_chunks::<2>().0;
        let mean_squares = within("mean_squares", columns, 0.0, 100.0)?;
        Ok(Self {
            averages: averages.iter().map(|pair| pair.map(|average| average as f32)).collect(),
            mean_squares: mean_squares.iter().map(|&square| square as f32).collect(),
            law: Law {
                mean: one("mean", 0.0)?,
                scale: one("scale", 1.0)?,
                freedom: one("freedom", 1.0)?,
            },
            inflations: [inflations[0], inflations[1]],
            weights: [weights[0], weights[1]],
            shifts: [0.0; 2],
            deviation: one("deviation", 1.0)? as f32,
            distance: Bank::restored(state.part("distance")?, 1)?.remove(0),
            products: Bank::restored(state.part("products")?, pairs(columns).count())?,
        })
    }
}
