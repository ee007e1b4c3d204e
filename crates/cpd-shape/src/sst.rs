//! sst: Y(t) has the latest `window` subsequences as its columns. With u for its leading left singular vector, and U for the
//! `rank` leading ones of Y(t − lag), the score is 1 − ‖Uᵀu‖².
//!
//! The vectors are eigenvectors of YYᵀ, or come from those of YᵀY if that is smaller. Each decomposition serves twice: now, and
//! `lag` steps later.

use cpd_core::{
    Capabilities, ChangeKind, Placement, Preparation, Result, Score, Setting, SettingInfo,
    Settings, State,
};
use cpd_numeric::dense::{LeadingEigenvectors, Matrix, Vectors};
use cpd_numeric::lanes::padded;
use cpd_stats::running::{CAPABILITIES, DEVIATION_BEFORE, MEAN_BEFORE, Summary};

use crate::hankel::{LaggedProducts, Samples};
use crate::settings::{EMBEDDING, LAG, RANK, Sizes, WINDOW};

const OFFSET: Setting<f64> = Setting::number(
    "offset",
    "0",
    "what is added to each standardised value; 3 helps with a change of level",
)
.within(-1e6, 1e6);

cpd_stats::running_method! {
    /// sst: Idé and Inoue's singular spectrum transformation. Its score is from 0 to 1.
    ///
    /// ```
    /// use cpd_shape::{Scorer, Series, Sst};
    ///
    /// let wave = |t: i32| (f64::from(t) * if t < 60 { 0.5 } else { 1.5 }).sin();
    /// let series = Series::from_slice(&(0..80).map(wave).collect::<Vec<_>>())?;
    /// let scores = Sst::builder().window(16).embedding(10).rank(2).build(1)?.update_all(&series)?;
    /// assert!(scores[59].unwrap().value < 1e-9 && scores[77].unwrap().value > 0.8);
    /// # Ok::<(), cpd_shape::Error>(())
    /// ```
    pub struct Sst(Spectra);
    pub struct SstBuilder {
        /// The subsequences in each window: 50 unless set.
        window: usize = WINDOW,
        /// The rows in a subsequence: 20 unless set.
        embedding: usize = EMBEDDING,
        /// The singular vectors kept of the earlier window: 3 unless set. A sinusoid takes 2.
        rank: usize = RANK,
        /// The samples from the earlier window to the latest: the window unless set.
        lag: usize = LAG,
        /// What is added to each standardised value: 0 unless set. 3 helps with a change of level, and hurts with one of frequency.
        offset: f64 = OFFSET,
    }
}

#[derive(Debug, Clone)]
struct Spectra {
    vectors: Vectors,
    sizes: Sizes,
    offset: f64,
    samples: Samples,
    products: LaggedProducts,
    /// Whether it decomposes YᵀY.
    is_dual: bool,
    gram: Matrix,
    solver: LeadingEigenvectors,
    /// A ring of the singular vectors of the latest `lag` + 1 windows, and how many each has.
    bases: Matrix,
    ranks: Vec<usize>,
    latest: Vec<f64>,
}

impl Spectra {
    /// The rows that a window spans.
    fn span(&self) -> u64 {
        (self.sizes.window + self.sizes.embedding - 1) as u64
    }

    fn place(&self, index: u64) -> usize {
        (index % self.ranks.len() as u64) as usize
    }

    /// Finds the singular vectors of the window that ends with the latest sample, which has this index.
    fn decompose(&mut self, index: u64) {
        let Sizes { window, rank, columns, .. } = self.sizes;
        let dimension = self.sizes.dimension();
        match self.is_dual {
            true => self.products.push_inner_products(&self.samples, &mut self.latest),
            false => self.products.push(&self.samples),
        }
        if index + 1 < self.span() {
            return;
        }
        let (size, block) = if self.is_dual { (window, 1) } else { (dimension, columns) };
        self.products.moments(&mut self.gram, size, block, 0);
        let (place, found) = (self.place(index), self.solver.solve(&mut self.gram));
        self.ranks[place] = found;
        for at in 0..found {
            let (vector, answer) = (&mut self.bases[place * rank + at], &self.solver.answer()[at]);
            if !self.is_dual {
                vector.copy_from_slice(answer);
                continue;
            }
            self.vectors.combine(vector, self.samples.subsequences(), &answer[..window]);
            vector[dimension..].fill(0.0);
            let scale = self.vectors.dot(vector, vector).max(f64::MIN_POSITIVE).sqrt().recip();
            vector.iter_mut().for_each(|entry| *entry *= scale);
        }
    }
}

impl Summary for Spectra {
    const NAME: &str = "sst";
    const PURPOSE: &str = "A change in the frequency or the waveform of an oscillation";
    const SETTINGS: &[SettingInfo] = &[
        WINDOW.info(),
        EMBEDDING.info(),
        RANK.info(),
        LAG.info(),
        OFFSET.info(),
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
        let (Sizes { window, embedding, rank, lag, .. }, dimension) = (sizes, sizes.dimension());
        sizes.check_table(&[lag + 1, rank, dimension])?;
        sizes.check_table(&[lag + window + embedding, columns])?;
        let (size, terms) = (dimension.min(window), dimension.max(window));
        Ok(Self {
            vectors: Vectors::default(),
            sizes,
            offset: OFFSET.get(settings)?,
            // With padding, a row of inner products reaches a few subsequences further.
            samples: Samples::new(lag + padded(window) + embedding, columns),
            products: LaggedProducts::new(size, size, terms),
            is_dual: dimension > window,
            gram: Matrix::new(size, size),
            solver: LeadingEigenvectors::new(size, rank),
            bases: Matrix::new((lag + 1) * rank, dimension),
            ranks: vec![0; lag + 1],
            latest: vec![0.0; padded(dimension)],
        })
    }

    fn step(&mut self, sample: &[f64], index: u64) -> Option<Score> {
        self.samples.push(sample.iter().map(|z| z + self.offset));
        self.decompose(index);
        let Sizes { rank, lag, .. } = self.sizes;
        if index + 1 < self.span() + lag as u64 {
            return None;
        }
        let (now, before) = (self.place(index), self.place(index - lag as u64));
        let overlap =
            |at| self.vectors.dot(&self.bases[now * rank], &self.bases[before * rank + at]);
        let inside: f64 = (0..self.ranks[before]).map(|at| overlap(at).powi(2)).sum();
        let value = if self.ranks[now] == 0 { 0.0 } else { (1.0 - inside).max(0.0) };
        Some(Score::new(value, self.sizes.onset(index)))
    }

    fn clear(&mut self) {
        self.samples.clear();
    }

    fn save(&self, state: State) -> State {
        self.samples.save(state)
    }

    fn restore(&mut self, state: &State) -> Result<()> {
        for (index, row) in self.samples.saved(state)? {
            self.samples.push(row.iter().copied());
            self.decompose(index);
        }
        Ok(())
    }

    fn cost(&self, _: usize) -> u64 {
        let size = self.sizes.dimension().min(self.sizes.window) as u64;
        150 * size + size.pow(3) / 4 + (self.sizes.dimension() * self.sizes.window) as u64
    }

    fn preparation(&self) -> Preparation {
        Preparation::Standardised
    }
}
