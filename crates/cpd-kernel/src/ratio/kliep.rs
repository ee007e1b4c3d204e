//! kliep: the Kullback–Leibler divergence, by maximum likelihood. R is Kᴺ with each column divided by its mean in Kᴰ. The value is
//! the maximum of the mean of ln(Rw), over weights w ≥ 0 that sum to 1.
//!
//! The gradient g is the column mean of R/(Rw), and the value is within ln max g of its maximum. That maximum has few weights above
//! 0, and moves little in a step. So the weights are carried over, and each iteration moves weight from the centre in use with the
//! least gradient to that with the most, which is Böhning's vertex exchange. A weight of 0 can grow again.

use cpd_core::{Capabilities, Result, Setting, SettingInfo, Settings};
use cpd_numeric::dense::Vectors;
use cpd_numeric::lanes::padded;
use cpd_stats::two_window::PERMUTATIONS;

use super::table::{Kernels, Table};
use super::{BANDWIDTH, EMBEDDING, Estimator, Ratio, SYMMETRIC, WINDOW};

/// The least mean of a column, and the least ratio at a member, so that windows far apart score high but finite.
const FLOOR: f64 = 1e-300;
/// Above this gradient some member is so badly fitted that Newton's steps would crawl. A weight of 1/|N| then surely gains.
const STEEP: f64 = 4.0;
/// No exchange takes more than this share of the ratio at any member.
const MOST_TAKEN: f64 = 0.5;
const MOST_ITERATIONS: usize = 100_000;

const TOLERANCE: Setting<f64> =
    Setting::number("tolerance", "0.01", "how far each value may be below its maximum")
        .within(1e-10, 1.0);

cpd_stats::two_window_method! {
    /// kliep: the Kullback–Leibler importance estimation procedure, as Kawahara and Sugiyama use it to find changes. The p-value is
    /// by permutation.
    ///
    /// ```
    /// use cpd_kernel::{Kliep, Series, WindowTest};
    ///
    /// let window = |mean: f64| Series::from_slice(&(0..40).map(|t| mean + f64::from(t * t).sin()).collect::<Vec<_>>());
    /// let result = Kliep::builder().permutations(99).build()?.compare(&window(0.0)?, &window(2.0)?)?;
    /// assert_eq!(result.p_value, Some(0.01));
    /// # Ok::<(), cpd_kernel::Error>(())
    /// ```
    pub struct Kliep(Ratio<Likelihood>);
    pub struct KliepBuilder {
        /// The rows in a subsequence. Unless set, it is 10 when sliding, and 1 for two whole windows.
        embedding: usize = EMBEDDING,
        /// The kernel's width: half the median distance between subsequences unless set.
        bandwidth: f64 = BANDWIDTH,
        /// How far each direction's value may be below its maximum: 0.01 unless set.
        tolerance: f64 = TOLERANCE,
        /// Whether both directions are added. On unless set; otherwise the first window is the numerator.
        symmetric: bool = SYMMETRIC,
    }
}

super::slides!(Kliep);

#[derive(Debug, Clone)]
pub(crate) struct Likelihood {
    vectors: Vectors,
    /// e to the tolerance.
    steepest: f64,
    /// By centre: w, one over the mean in Kᴰ, and g.
    weights: Vec<f64>,
    scales: Vec<f64>,
    gradient: Vec<f64>,
    /// By member of N: Rw, one over that, and the relative change in it for each unit of weight exchanged.
    ratios: Vec<f64>,
    inverses: Vec<f64>,
    changes: Vec<f64>,
    /// Working space.
    uniform: Vec<f64>,
}

impl Likelihood {
    fn maximise(&mut self, kernels: Kernels<'_>) -> f64 {
        let (vectors, [members, others]) = (self.vectors, kernels.lens);
        self.uniform.clear();
        self.uniform.resize(others, (others as f64).recip());
        vectors.combine(&mut self.scales, kernels.by_member[1], &self.uniform);
        self.scales.iter_mut().for_each(|mean| *mean = mean.max(FLOOR).recip());
        for (scaled, (weight, scale)) in
            self.gradient.iter_mut().zip(self.weights.iter().zip(&self.scales))
        {
            *scaled = weight * scale;
        }
        vectors.combine(&mut self.ratios, kernels.by_centre, &self.gradient[..kernels.centres]);
        for _ in 0..MOST_ITERATIONS {
            let (to, from) = self.steepest_pair(kernels);
            match self.gradient[to] {
                gradient if gradient <= self.steepest || to == from => break,
                gradient if gradient > STEEP => self.step_towards(kernels, to),
                _ => self.exchange(kernels, to, from),
            }
        }
        self.inverses.iter_mut().zip(&self.ratios).for_each(|(log, ratio)| *log = ratio.max(FLOOR));
        self.inverses[members..].fill(1.0);
        vectors.ln(&mut self.inverses);
        vectors.sum(&self.inverses) / members as f64
    }

    /// Works out the gradient. Gives the centre where it is highest, and the one in use where it is lowest.
    fn steepest_pair(&mut self, kernels: Kernels<'_>) -> (usize, usize) {
        let Self { vectors, weights, scales, gradient, ratios, inverses, .. } = self;
        let share = (kernels.lens[0] as f64).recip();
        vectors.run(
            #[inline(always)]
            || {
                inverses
                    .iter_mut()
                    .zip(&*ratios)
                    .for_each(|(inverse, ratio)| *inverse = ratio.max(FLOOR).recip());
            },
        );
        vectors.combine(gradient, kernels.by_member[0], &inverses[..kernels.lens[0]]);
        // Numbers that are not negative are in the order of their bits, which can carry an index in their last places.
        const INDEX: u64 = (1 << 10) - 1;
        vectors.run(
            #[inline(always)]
            || {
                let (mut highest, mut lowest) = (0, u64::MAX);
                let centres = gradient.iter_mut().zip(scales.iter().zip(&*weights));
                for (index, (gradient, (scale, &weight))) in centres.enumerate() {
                    *gradient *= share * scale;
                    let key = gradient.to_bits() & !INDEX | index as u64;
                    highest = highest.max(key);
                    lowest = lowest.min(if weight > 0.0 { key } else { u64::MAX - INDEX });
                }
                ((highest & INDEX) as usize, (lowest & INDEX) as usize)
            },
        )
    }

    fn step_towards(&mut self, kernels: Kernels<'_>, to: usize) {
        let step = (kernels.lens[0] as f64).recip();
        self.weights.iter_mut().for_each(|weight| *weight *= 1.0 - step);
        self.weights[to] += step;
        let column = kernels.by_centre.row(to, self.ratios.len());
        for (ratio, kernel) in self.ratios.iter_mut().zip(column) {
            *ratio = (1.0 - step) * *ratio + step * self.scales[to] * kernel;
        }
    }

    /// A damped Newton step along the edge between two centres.
    fn exchange(&mut self, kernels: Kernels<'_>, to: usize, from: usize) {
        let Self { vectors, weights, scales, ratios, inverses, changes, .. } = self;
        let [gains, losses] = [to, from].map(|centre| kernels.by_centre.row(centre, ratios.len()));
        let (gain_scale, loss_scale) = (scales[to], scales[from]);
        vectors.run(
            #[inline(always)]
            || {
                let members = changes.iter_mut().zip(&*inverses).zip(gains.iter().zip(losses));
                for ((change, inverse), (gain, loss)) in members {
                    *change = (loss * loss_scale - gain * gain_scale) * inverse;
                }
            },
        );
        let newton = -vectors.sum(changes) / vectors.dot(changes, changes).max(FLOOR);
        let step =
            newton.min(MOST_TAKEN / vectors.max(changes).max(FLOOR)).clamp(0.0, weights[from]);
        weights[to] += step;
        weights[from] -= step;
        vectors.run(
            #[inline(always)]
            || {
                ratios
                    .iter_mut()
                    .zip(&*changes)
                    .for_each(|(ratio, change)| *ratio *= 1.0 - step * change);
            },
        );
    }
}

impl Estimator for Likelihood {
    const NAME: &str = "kliep";
    const PURPOSE: &str =
        "A change in the distribution of subsequences, by their likeliest density ratio";
    const SETTINGS: &[SettingInfo] = &[
        EMBEDDING.info(),
        BANDWIDTH.info(),
        TOLERANCE.info(),
        SYMMETRIC.info(),
        PERMUTATIONS.info(),
        WINDOW.info(),
    ];
    // The default tolerance, in each direction.
    const CAPABILITIES: Capabilities = Capabilities { precision: 0.02, ..Capabilities::DEFAULT };

    fn new(settings: &Settings, centres: usize, members: usize) -> Result<Self> {
        let [by_centre, by_member] = [centres, members].map(|len| vec![0.0; padded(len)]);
        Ok(Self {
            vectors: Vectors::default(),
            steepest: TOLERANCE.get(settings)?.exp(),
            weights: by_centre.clone(),
            scales: by_centre.clone(),
            gradient: by_centre,
            ratios: by_member.clone(),
            inverses: by_member.clone(),
            changes: by_member.clone(),
            uniform: by_member,
        })
    }

    fn fit(&mut self, kernels: Kernels<'_>) -> f64 {
        self.weights[..kernels.centres].fill((kernels.centres as f64).recip());
        self.maximise(kernels)
    }

    fn follow(&mut self, table: &Table, half: usize) -> f64 {
        self.maximise(table.kernels(half))
    }

    fn cost(window: u64) -> u64 {
        4 * window.pow(2)
    }
}
