//! These tests are inside the crate because they choose the instruction set and the kernel.

mod agreement;
mod behaviour;
mod oracle;

use cpd_core::Choice;
use cpd_numeric::Level;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::engine::Engine;
use crate::kernel::Statistic;
use crate::{Builder, DensityKernel, Form, Score, Splits};

const STATISTICS: [Statistic; 7] = [
    Statistic::Gt,
    Statistic::Cusum(Form::Recurrent, DensityKernel::Gaussian),
    Statistic::Cusum(Form::Exact, DensityKernel::Gaussian),
    Statistic::Tstat,
    Statistic::Ks,
    Statistic::Cusum(Form::Recurrent, DensityKernel::Tricube),
    Statistic::Cusum(Form::Exact, DensityKernel::Epanechnikov),
];

#[derive(Debug, Clone, Copy)]
struct Case {
    statistic: Statistic,
    window: usize,
    min_size: usize,
    splits: Splits,
}

impl Case {
    const BANDWIDTH: f64 = 0.8;

    fn engine(self, columns: usize, level: Level, tables: bool) -> Engine {
        let mut settings = cpd_core::Settings::new();
        if let Statistic::Cusum(form, kernel) = self.statistic {
            settings = settings
                .with("bandwidth", Self::BANDWIDTH)
                .with("form", form.spelling())
                .with("kernel", kernel.spelling());
        }
        let builder = Builder::<()>::new(self.statistic, settings);
        let builder = builder.window(self.window).min_size(self.min_size).splits(self.splits);
        builder.engine_on(columns, level, tables).unwrap()
    }

    /// Whether there is a kernel with O(N) memory.
    fn has_lean_kernel(self) -> bool {
        !matches!(self.statistic, Statistic::Cusum(Form::Exact, _))
    }

    /// An engine for each instruction set and kind of kernel.
    fn engines(self, columns: usize) -> Vec<Engine> {
        let kinds = if self.has_lean_kernel() { vec![true, false] } else { vec![true] };
        let on = |level| kinds.iter().map(move |&tables| self.engine(columns, level, tables));
        cpd_numeric::levels().into_iter().flat_map(on).collect()
    }
}

fn run(engine: &mut Engine, rows: &[Vec<f64>]) -> Vec<Option<Score>> {
    rows.iter().map(|row| engine.update(row).unwrap()).collect()
}

fn close(found: f64, expected: f64) -> bool {
    (found - expected).abs() <= 1e-9 * expected.abs().max(1.0)
}

#[derive(Debug, Clone, Copy)]
enum Data {
    Noise,
    Steps,
    Ties,
    Constant,
    ConstantStretches,
    Offset,
    LoneOutlier,
    Walk,
    Ramp,
    HeavyTails,
}

impl Data {
    const ALL: [Self; 10] = [
        Self::Noise,
        Self::Steps,
        Self::Ties,
        Self::Constant,
        Self::ConstantStretches,
        Self::Offset,
        Self::LoneOutlier,
        Self::Walk,
        Self::Ramp,
        Self::HeavyTails,
    ];

    fn rows(self, len: usize, columns: usize, seed: u64) -> Vec<Vec<f64>> {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let outlier = rng.gen_range(0..len / 2);
        let (mut level, mut walk) = (0.1, 0.0);
        let mut value = |t: usize, column: usize| {
            let noise: f64 = rng.sample(StandardNormal);
            if column == 0 && rng.gen_bool(6.0 / len.max(60) as f64) {
                level = 3.0 * noise;
            }
            walk += noise;
            match self {
                Self::Noise => noise,
                Self::Steps => level + noise * level.abs().min(1.0),
                Self::Ties => noise.round(),
                Self::Constant => 0.1,
                Self::ConstantStretches => level,
                Self::Offset => 1e9 + noise,
                Self::LoneOutlier if (t, column) == (outlier, 0) => 1e12,
                Self::LoneOutlier => noise,
                Self::Walk => walk,
                Self::Ramp => 0.25 * t as f64,
                Self::HeavyTails => noise / rng.sample::<f64, _>(StandardNormal),
            }
        };
        (0..len).map(|t| (0..columns).map(|column| value(t, column)).collect()).collect()
    }
}
