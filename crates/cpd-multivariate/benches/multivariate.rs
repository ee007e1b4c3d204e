//! How the time of a whole search grows with the rows, at four changes.

use std::time::Duration;

use cpd_multivariate::{CovCusum, CovLrt, Error, Segmenter, Series};
use cpd_sim::{Gaussian, Generator, Piecewise, Stream, Varma};
use criterion::{Criterion, SamplingMode};

fn series(rows: usize) -> Result<Series, Error> {
    let regime = |deviation| {
        Varma::new(
            Gaussian::uncorrelated(&[0.0; 2], &[deviation; 2])?,
            vec![vec![0.5, 0.1, 0.1, 0.5]],
            vec![],
        )
    };
    let mut generator = Piecewise::new(regime(1.0)?);
    for (fifth, deviation) in (1..).zip([2.0, 1.0, 3.0, 1.5]) {
        generator = generator.then(fifth * rows / 5, regime(deviation)?)?;
    }
    Ok(generator.generate(rows, &mut Stream::new(0, 0))?.series)
}

fn main() -> Result<(), Error> {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(2))
        .configure_from_args();
    // A small alpha, so that both sizes give the same four changes.
    let (lrt, cusum) =
        (CovLrt::builder().alpha(0.001).build()?, CovCusum::builder().alpha(0.001).build()?);
    for (name, segmenter) in [("cov-lrt", &lrt as &dyn Segmenter), ("cov-cusum", &cusum)] {
        for rows in [3000, 30_000] {
            let mut group = criterion.benchmark_group(format!("{name} rows={rows} columns=2"));
            group.sampling_mode(SamplingMode::Flat);
            for (function, series) in
                [("cpdkit", series(rows)?), ("ten times the rows", series(10 * rows)?)]
            {
                group.bench_function(function, |bencher| {
                    bencher.iter(|| {
                        assert_eq!(
                            segmenter.segment(&series).map(|found| found.changes.len()),
                            Ok(4)
                        )
                    });
                });
            }
            group.finish();
        }
    }
    criterion.final_summary();
    Ok(())
}
