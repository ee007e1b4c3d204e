//! Fits a stretch of many blocks, in two passes and the room of one block.
//!
//! The parts of the rows so far form a small triangle with the same inner products as those rows. The first pass
//! stacks it on each block and reduces the two to the next triangle. With the parts known, the second pass gives
//! each row's residuals and leverages without looking at any other row.

use super::{DEPENDENT, Design, Fitter, make_unit, take_part};
use crate::regression::stretch::{BLOCK, Stretch};

/// Within a few blocks, functions are far more alike than over the whole, so only less than rounding is dropped.
const DEPENDENT_SO_FAR: f64 = 1e-40;

impl Fitter {
    /// Fits each model to the whole stretch, and visits each block with each model in turn, by its rank.
    pub(super) fn each_model_by_block(
        &mut self,
        stretch: &mut Stretch<'_>,
        mut visit: impl FnMut(&mut Self, Design<'_>, usize),
    ) {
        let (form, columns) = (stretch.form, stretch.columns());
        let (sizes, width) = (form.sizes_for(stretch.len()), form.width());
        let (largest, is_long) = (sizes[sizes.len() - 1], stretch.len() > BLOCK);
        self.reset(sizes, columns, width);
        if is_long {
            stretch.each_block(|design| self.stack(design, largest, DEPENDENT_SO_FAR));
            self.stack(Design { values: &[], columns, functions: &[], width }, largest, DEPENDENT);
        }
        stretch.each_block(|design| {
            self.each_model(design, sizes, is_long, |fitter, rank| visit(fitter, design, rank));
        });
    }

    /// Takes more rows into the parts.
    fn stack(&mut self, design: Design<'_>, largest: usize, dependent: f64) {
        let len = self.load(design, largest, largest);
        self.parts.fill(0.0);
        (0..largest).for_each(|function| self.add_function(function, len, design.width, dependent));
    }

    /// As `add_function`, with the parts already known.
    pub(super) fn replay_function(&mut self, function: usize, len: usize, width: usize) {
        let (earlier, new_axis) = self.axes[..(function + 1) * len].split_at_mut(function * len);
        let parts = &self.parts[function * width..][..=function];
        if parts[function] == 0.0 {
            return new_axis.fill(0.0);
        }
        for (axis, &part) in earlier.chunks_exact(len).zip(parts) {
            take_part(new_axis, axis, part);
        }
        make_unit(new_axis, parts[function], &mut self.freedom);
        for (column, residuals) in self.residuals.chunks_exact_mut(len).enumerate() {
            take_part(residuals, new_axis, self.parts[(width + column) * width + function]);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::{Criterion, Fourier, Polynomial, Regression, RegressionBuilder};

    /// The blocks must choose the models, and give the errors, of one pass over all the rows.
    fn compare(builder: RegressionBuilder<Regression>, time: fn(f64) -> f64) {
        let form = &builder.criterion(Criterion::Residual).build().unwrap().form;
        let (mut rng, width) = (rand_chacha::ChaCha8Rng::seed_from_u64(0), form.width());
        for (len, from_end) in [(BLOCK + 1, false), (3 * BLOCK, true), (20 * BLOCK + 7, true)] {
            let times: Vec<f64> = (0..len).map(|row| time(row as f64)).collect();
            let row = |&time: &f64| {
                let (noise, share) = (rng.gen_range(-1.0..1.0), time / times[len - 1]);
                [noise, 30.0 * share * share + noise, 3.0 - 2.0 * share, 0.0]
            };
            let values: Vec<f64> = times.iter().flat_map(row).collect();
            let (origin, functions) = (times[len / 2], &mut Vec::new());
            let mut stretch =
                Stretch { form, times: &times, values: &values, origin, from_end, functions };
            let mut all = vec![0.0; len * width];
            for (row, time) in all.chunks_exact_mut(width).zip(&times) {
                form.basis.fill(time - origin, stretch.scale(), row);
            }
            let (mut plain, mut blocked) = (Fitter::default(), Fitter::default());
            let design = Design { values: &values, columns: 4, functions: &all, width };
            plain.cost(form, design, 0..len, &[0.0; 4]);
            blocked.cost_of(&mut stretch, &[0.0; 4]);
            for column in 0..4 {
                let (want, got) = (plain.choice(column), blocked.choice(column));
                let is_close = |a: f64, b: f64| (a - b).abs() <= 1e-8 * a;
                assert!(
                    want.rank == got.rank
                        && is_close(want.left_out, got.left_out)
                        && is_close(want.residual, got.residual),
                    "{len} rows, column {column}: {want:?} against {got:?}"
                );
            }
        }
    }

    #[test]
    fn blocks_agree_with_one_pass() {
        let with_degree = |degree| Regression::builder().basis(Polynomial::new(degree).unwrap());
        for degree in [0, 3, 6] {
            compare(with_degree(degree), |row| row);
            compare(with_degree(degree), |row| row * row);
        }
        // Whole blocks at one time, and too few times to tell the functions apart.
        compare(with_degree(3), |row| (row / 8000.0).floor() + 1.0);
        // The last row alone decides a slope.
        compare(with_degree(3), |row| f64::from(row >= BLOCK as f64) + 1.0);
        // At a period of 4, some waves are 0 and others repeat.
        for period in [4.0, 24.0, 5000.0] {
            compare(Regression::builder().basis(Fourier::new(period, 3).unwrap()), |row| row);
        }
    }
}
