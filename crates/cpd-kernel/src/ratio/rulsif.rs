//! rulsif: the relative Pearson divergence, by least squares. With β = `mixture`, and h for the column means of Kᴺ,
//!
//! ```text
//! H = β·KᴺᵀKᴺ/|N| + (1 − β)·KᴰᵀKᴰ/|D|,  θ = (H + ridge·I)⁻¹h,  value = hᵀθ − θᵀHθ/2 − ½
//! ```
//!
//! When it slides, H takes three updates of rank one, and one new row and column.

use cpd_core::{Capabilities, Result, Setting, SettingInfo, Settings};
use cpd_numeric::dense::{Factor, Matrix, Vectors};
use cpd_numeric::lanes::padded;
use cpd_stats::two_window::PERMUTATIONS;

use super::table::{Kernels, Table};
use super::{BANDWIDTH, EMBEDDING, Estimator, Ratio, SYMMETRIC, WINDOW};

const MIXTURE: Setting<f64> = Setting::number(
    "mixture",
    "0.1",
    "the numerator's share of the denominator, which bounds the ratio; 0 is uLSIF",
)
.within(0.0, 0.99);
const RIDGE: Setting<f64> =
    Setting::number("ridge", "0.01", "the penalty on the squared weights").within(1e-9, 1e6);
const CLIP: Setting<bool> = Setting::flag("clip", "false", "whether negative weights are set to 0");

cpd_stats::two_window_method! {
    /// rulsif: relative unconstrained least-squares importance fitting, as Liu and others use it to find changes. The p-value is by
    /// permutation.
    ///
    /// ```
    /// use cpd_kernel::{Rulsif, Scorer, Series};
    ///
    /// let wave = |t: i32| (f64::from(t) * if t < 150 { 0.3 } else { 0.9 }).sin();
    /// let series = Series::from_slice(&(0..210).map(wave).collect::<Vec<_>>())?;
    /// let scores = Rulsif::builder().build()?.sliding(50, 1)?.update_all(&series)?;
    /// assert!(scores[149].unwrap().value < 0.1 && scores[204].unwrap().value > 3.0);
    /// # Ok::<(), cpd_kernel::Error>(())
    /// ```
    pub struct Rulsif(Ratio<LeastSquares>);
    pub struct RulsifBuilder {
        /// The rows in a subsequence. Unless set, it is 10 when sliding, and 1 for two whole windows.
        embedding: usize = EMBEDDING,
        /// The kernel's width: half the median distance between subsequences unless set.
        bandwidth: f64 = BANDWIDTH,
        /// The numerator's share of the denominator: 0.1 unless set. 0 gives uLSIF.
        mixture: f64 = MIXTURE,
        /// The penalty on the squared weights: 0.01 unless set.
        ridge: f64 = RIDGE,
        /// Whether negative weights are set to 0, as in densratio. Off unless set.
        clip: bool = CLIP,
        /// Whether both directions are added. On unless set; otherwise the first window is the numerator.
        symmetric: bool = SYMMETRIC,
    }
}

super::slides!(Rulsif);

#[derive(Debug, Clone)]
pub(crate) struct LeastSquares {
    vectors: Vectors,
    mixture: f64,
    ridge: f64,
    clips: bool,
    /// H and h.
    moments: Matrix,
    means: Vec<f64>,
    factor: Factor,
    weights: Vec<f64>,
    /// Working space.
    by_member: Vec<f64>,
    by_centre: Vec<f64>,
}

impl LeastSquares {
    /// The weight in H of a member of N, and of D.
    fn shares(&self, kernels: Kernels<'_>) -> [f64; 2] {
        [self.mixture / kernels.lens[0] as f64, (1.0 - self.mixture) / kernels.lens[1] as f64]
    }

    fn work_out_row(&mut self, kernels: Kernels<'_>, centre: usize) {
        self.moments[centre].fill(0.0);
        for (side, share) in self.shares(kernels).into_iter().enumerate() {
            let rows = kernels.by_member[side];
            let column = rows.values[centre..].iter().step_by(rows.stride).take(kernels.lens[side]);
            self.by_member.clear();
            self.by_member.extend(column);
            self.vectors.combine(&mut self.by_centre, rows, &self.by_member);
            let entries = self.moments[centre].iter_mut().zip(&self.by_centre);
            entries.for_each(|(entry, sum)| *entry += share * sum);
        }
    }

    fn value(&mut self, kernels: Kernels<'_>) -> f64 {
        self.by_member.clear();
        self.by_member.resize(kernels.lens[0], (kernels.lens[0] as f64).recip());
        self.vectors.combine(&mut self.means, kernels.by_member[0], &self.by_member);
        self.weights.copy_from_slice(&self.means);
        self.factor.factor(&self.moments, self.ridge);
        self.factor.solve(&mut self.weights);
        if self.clips {
            self.weights.iter_mut().for_each(|weight| *weight = weight.max(0.0));
        }
        let weights = &self.weights;
        self.vectors.combine(&mut self.by_centre, self.moments.view(), &weights[..kernels.centres]);
        let quadratic = self.vectors.dot(&self.by_centre, weights);
        self.vectors.dot(&self.means, weights) - quadratic / 2.0 - 0.5
    }
}

impl Estimator for LeastSquares {
    const NAME: &str = "rulsif";
    const PURPOSE: &str =
        "A change in the distribution of subsequences, by their relative density ratio";
    const SETTINGS: &[SettingInfo] = &[
        EMBEDDING.info(),
        BANDWIDTH.info(),
        MIXTURE.info(),
        RIDGE.info(),
        CLIP.info(),
        SYMMETRIC.info(),
        PERMUTATIONS.info(),
        WINDOW.info(),
    ];
    const CAPABILITIES: Capabilities = Capabilities { on_constant: 1e-6, ..Capabilities::DEFAULT };

    fn new(settings: &Settings, centres: usize, members: usize) -> Result<Self> {
        let zeros = vec![0.0; padded(centres)];
        Ok(Self {
            vectors: Vectors::default(),
            mixture: MIXTURE.get(settings)?,
            ridge: RIDGE.get(settings)?,
            clips: CLIP.get(settings)?,
            moments: Matrix::new(centres, centres),
            means: zeros.clone(),
            factor: Factor::new(centres),
            weights: zeros.clone(),
            by_member: vec![0.0; members],
            by_centre: zeros,
        })
    }

    fn fit(&mut self, kernels: Kernels<'_>) -> f64 {
        (0..kernels.centres).for_each(|centre| self.work_out_row(kernels, centre));
        self.value(kernels)
    }

    fn follow(&mut self, table: &Table, half: usize) -> f64 {
        let kernels = table.kernels(half);
        let shares = self.shares(kernels);
        let (earlier, later) = (shares[half], shares[1 - half]);
        let changes = [-earlier, earlier - later, later];
        self.vectors.add_squares(&mut self.moments, kernels.centres, table.moved(half), changes);
        self.work_out_row(kernels, table.slot);
        for centre in 0..kernels.centres {
            self.moments[centre][table.slot] = self.moments[table.slot][centre];
        }
        self.value(kernels)
    }

    fn cost(window: u64) -> u64 {
        2 * window.pow(2) + window.pow(3) / 40
    }
}
