//! subspace: Y(t) has the latest n = `window` subsequences of L rows as its columns, F = Y(t − lag) and P = Y(t − lag − L).
//!
//! ```text
//! A = FFᵀ/n + ridge·I,  B = PPᵀ/n + ridge·I,  M = A^(−½)·(FPᵀ/n)·B^(−½)
//! ```
//!
//! With U for the `rank` leading left singular vectors of M, Q is an orthonormal basis of A^½·U. The score is the mean square of
//! Y(t) − QQᵀY(t). Cholesky factors stand in for the roots, which leaves Q's span as it is.
//!
//! This is recalled from Kawahara, Yairi and Machida, and was not checked against their paper. The ridge is this project's own.

use cpd_core::{
    Capabilities, ChangeKind, Placement, Preparation, Result, Score, Setting, SettingInfo,
    Settings, State,
};
use cpd_numeric::dense::{Factor, LeadingEigenvectors, Matrix, Vectors};
use cpd_numeric::lanes::padded;
use cpd_stats::running::{CAPABILITIES, DEVIATION_BEFORE, MEAN_BEFORE, Summary};

use crate::hankel::{LaggedProducts, Samples};
use crate::settings::{self, LAG, RANK, Sizes, WINDOW};

const EMBEDDING: Setting<usize> = settings::EMBEDDING.with_default("10");
const RIDGE: Setting<f64> =
    Setting::number("ridge", "0.1", "what is added to the variances of the subsequences")
        .within(1e-9, 1e6);

cpd_stats::running_method! {
    /// subspace: change detection by subspace identification, after Kawahara, Yairi and Machida.
    ///
    /// ```
    /// use cpd_shape::{Scorer, Series, Subspace};
    ///
    /// let wave = |t: i32| (f64::from(t) * if t < 150 { 0.4 } else { 1.5 }).sin();
    /// let series = Series::from_slice(&(0..200).map(wave).collect::<Vec<_>>())?;
    /// let scores = Subspace::builder().rank(2).build(1)?.update_all(&series)?;
    /// assert!(scores[149].unwrap().value < 1e-9 && scores[199].unwrap().value > 0.3);
    /// # Ok::<(), cpd_shape::Error>(())
    /// ```
    pub struct Subspace(Identification);
    pub struct SubspaceBuilder {
        /// The subsequences in each window: 50 unless set.
        window: usize = WINDOW,
        /// The rows in a subsequence: 10 unless set.
        embedding: usize = EMBEDDING,
        /// The order of the state-space model: 3 unless set. A sinusoid takes 2.
        rank: usize = RANK,
        /// The samples from the earlier window to the latest: the window unless set.
        lag: usize = LAG,
        /// What is added to the variances of the subsequences: 0.1 unless set.
        ridge: f64 = RIDGE,
    }
}

#[derive(Debug, Clone)]
struct Identification {
    vectors: Vectors,
    sizes: Sizes,
    ridge: f64,
    samples: Samples,
    products: LaggedProducts,
    /// Of n·A and of n·B.
    future: Factor,
    past: Factor,
    solver: LeadingEigenvectors,
    basis: Matrix,
    square: Matrix,
    transposed: Matrix,
    vector: Vec<f64>,
}

impl Identification {
    /// Finds Q, and gives its rank.
    fn identify(&mut self) -> usize {
        let Sizes { window, embedding, lag, columns, .. } = self.sizes;
        let (size, ridge) = (self.sizes.dimension(), self.ridge * window as f64);
        for (factor, ago) in [(&mut self.future, lag), (&mut self.past, lag + embedding)] {
            self.products.moments(&mut self.square, size, columns, ago);
            factor.factor(&self.square, ridge);
        }
        self.products.cross_moments(&mut self.square, size, columns, lag);
        self.future.whiten(&mut self.square);
        for row in 0..size {
            (0..size).for_each(|column| self.transposed[row][column] = self.square[column][row]);
        }
        self.past.whiten(&mut self.transposed);
        // That is Mᵀ. The left singular vectors of M are the eigenvectors of MMᵀ.
        for row in 0..size {
            (0..size).for_each(|at| self.vector[at] = self.transposed[at][row]);
            self.vectors.combine(
                &mut self.square[row],
                self.transposed.view(),
                &self.vector[..size],
            );
        }
        let rank = self.solver.solve(&mut self.square);
        for at in 0..rank {
            let direction = &self.solver.answer()[at][..size];
            self.vectors.combine(&mut self.vector, self.future.upper(), direction);
            self.add_to_basis(at);
        }
        rank
    }

    /// Makes `vector` the basis vector of this index, by Gram and Schmidt's method.
    fn add_to_basis(&mut self, index: usize) {
        for earlier in (0..index).map(|at| &self.basis[at]) {
            let overlap = self.vectors.dot(earlier, &self.vector);
            self.vector
                .iter_mut()
                .zip(earlier)
                .for_each(|(entry, other)| *entry -= overlap * other);
        }
        let length = self.vectors.dot(&self.vector, &self.vector).max(f64::MIN_POSITIVE).sqrt();
        let entries = self.basis[index].iter_mut().zip(&self.vector);
        entries.for_each(|(entry, value)| *entry = value / length);
    }
}

impl Summary for Identification {
    const NAME: &str = "subspace";
    const PURPOSE: &str = "A change in the dynamics of a series, or a rise in its noise";
    const SETTINGS: &[SettingInfo] = &[
        WINDOW.info(),
        EMBEDDING.info(),
        RANK.info(),
        LAG.info(),
        RIDGE.info(),
        MEAN_BEFORE.info(),
        DEVIATION_BEFORE.info(),
    ];
    const CAPABILITIES: Capabilities = Capabilities {
        finds: ChangeKind::Pattern,
        placement: Placement::Unspecified,
        has_two_windows: true,
        precision: 1e-7,
        quick_settings: &[("window", 12.0), ("embedding", 4.0)],
        ..CAPABILITIES
    };

    fn new(settings: &Settings, columns: usize) -> Result<Self> {
        let sizes = Sizes::new(settings, columns)?;
        let (Sizes { window, embedding, rank, lag, .. }, size) = (sizes, sizes.dimension());
        let steps = lag + 2 * embedding;
        sizes.check_table(&[steps, columns, 2 * size])?;
        Ok(Self {
            vectors: Vectors::default(),
            sizes,
            ridge: RIDGE.get(settings)?,
            samples: Samples::new(steps + window, columns),
            products: LaggedProducts::new(steps * columns, 2 * size, window),
            future: Factor::new(size),
            past: Factor::new(size),
            solver: LeadingEigenvectors::new(size, rank),
            basis: Matrix::new(rank, size),
            square: Matrix::new(size, size),
            transposed: Matrix::new(size, size),
            vector: vec![0.0; padded(size)],
        })
    }

    fn step(&mut self, sample: &[f64], index: u64) -> Option<Score> {
        self.samples.push(sample.iter().copied());
        self.products.push(&self.samples);
        let Sizes { window, embedding, lag, columns, .. } = self.sizes;
        if index + 2 < (lag + window + 2 * embedding) as u64 {
            return None;
        }
        let (rank, size) = (self.identify(), self.sizes.dimension());
        self.products.moments(&mut self.square, size, columns, 0);
        let mut outside: f64 = (0..size).map(|at| self.square[at][at]).sum();
        for direction in (0..rank).map(|at| &self.basis[at]) {
            self.vectors.combine(&mut self.vector, self.square.view(), &direction[..size]);
            outside -= self.vectors.dot(&self.vector, direction);
        }
        Some(Score::new(outside.max(0.0) / (size * window) as f64, self.sizes.onset(index)))
    }

    fn clear(&mut self) {
        self.samples.clear();
    }

    fn save(&self, state: State) -> State {
        self.samples.save(state)
    }

    fn restore(&mut self, state: &State) -> Result<()> {
        for (_, row) in self.samples.saved(state)? {
            self.samples.push(row.iter().copied());
            self.products.push(&self.samples);
        }
        Ok(())
    }

    fn cost(&self, _: usize) -> u64 {
        let size = self.sizes.dimension() as u64;
        350 * size + size.pow(3) / 2
    }

    fn preparation(&self) -> Preparation {
        Preparation::Standardised
    }
}
