//! The three tests, between two windows and sliding.

mod comparing;
mod sliding;

use cpd_core::{Method, Series, Settings};
use cpd_likelihood::{Hotelling, Kl, Spll};
use cpd_sim::{Gaussian, Generator, Piecewise, Stream};

/// Each test in each of its forms.
fn forms() -> [(Method, Settings); 5] {
    [
        (Hotelling::METHOD, Settings::new()),
        (Spll::METHOD, Settings::new()),
        (Spll::METHOD, Settings::new().with("symmetric", true)),
        (Kl::METHOD, Settings::new()),
        (Kl::METHOD, Settings::new().with("form", "categorical")),
    ]
}

fn noise(rows: usize, columns: usize, stream: u64) -> Series {
    let regime = Gaussian::uncorrelated(&vec![0.0; columns], &vec![1.0; columns]).unwrap();
    Piecewise::new(regime).twin(rows, &mut Stream::new(3, stream)).unwrap()
}

fn map(series: &Series, row: impl Fn(usize, &[f64]) -> Vec<f64>) -> Series {
    Series::from_rows(&series.iter().enumerate().map(|(t, x)| row(t, x)).collect::<Vec<_>>())
        .unwrap()
}

/// Rows that take turns among three clusters, so far apart that every k-means finds them.
fn clustered(rows: usize, stream: u64) -> Series {
    let centres = [[0.0, 0.0], [900.0, 0.0], [0.0, 900.0]];
    let cluster = |t: usize, x: &[f64]| if t % 4 == 3 { usize::from(x[2] > 0.0) } else { t % 4 };
    map(&noise(rows, 3, stream), |t, x| {
        let centre = centres[cluster(t, x)];
        vec![centre[0] + x[0], centre[1] + x[0] + x[1]]
    })
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64, what: impl std::fmt::Debug) {
    let gap = (found - expected).abs();
    assert!(gap <= tolerance * expected.abs().max(1.0), "{what:?}: {found}, not {expected}");
}
