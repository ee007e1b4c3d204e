//! The Fourier transform for other crates. Its library is generic and large, so this is the one crate that compiles it.

use std::fmt;

use realfft::RealFftPlanner;

/// Plans for transforms, which are kept for the next of the same size.
pub struct Fourier(RealFftPlanner<f64>);

impl fmt::Debug for Fourier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Fourier")
    }
}

impl Default for Fourier {
    #[inline(never)]
    fn default() -> Self {
        Self(RealFftPlanner::new())
    }
}

impl Fourier {
    /// The squared size of each bin up to half of the values' number, or none if the transform fails.
    #[inline(never)]
    pub fn powers(&mut self, mut values: Vec<f64>) -> Vec<f64> {
        let transform = self.0.plan_fft_forward(values.len());
        let mut spectrum = transform.make_output_vec();
        match transform.process(&mut values, &mut spectrum) {
            Ok(()) => spectrum.iter().map(|bin| bin.norm_sqr()).collect(),
            Err(_) => Vec::new(),
        }
    }
}
