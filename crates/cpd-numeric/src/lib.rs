//! Vector kernels and linear algebra for the cpdkit crates.
//!
//! This crate is internal: its API is outside cpdkit's compatibility promise.

pub mod dense;
mod elementary;
pub mod lanes;
#[cfg(feature = "linalg")]
pub mod linalg;
mod median;
pub mod solve;
mod width;

pub use elementary::{exp_in_place, ln, ln_in_place, split_from};
pub use fearless_simd::{Level, Simd, dispatch, f32x8, f64x8, i16x16, i32x8, prelude};
pub use median::{MedianDistance, squared_distance};
pub use width::Width;

/// Every instruction set that [`dispatch!`] can use on this processor, best first.
pub fn levels() -> Vec<Level> {
    let best = Level::new();
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    if best.as_sse2().is_some() {
        let offered = [
            best.as_avx512().map(Level::Avx512),
            best.as_avx2().map(Level::Avx2),
            best.as_sse4_2().map(Level::Sse4_2),
            best.as_sse2().map(Level::Sse2),
        ];
        return offered.into_iter().flatten().collect();
    }
    vec![best]
}
