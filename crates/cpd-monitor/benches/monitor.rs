//! The default monitor's time per sample, early in a stream and after ten million samples; and its time to start.

use std::time::Duration;

use cpd_monitor::{Error, Monitor, Series};
use cpd_sim::{Gaussian, Generator, Piecewise, Stream};
use criterion::Criterion;

fn noise(rows: usize, columns: usize) -> Result<Series, Error> {
    let noise = Gaussian::uncorrelated(&vec![0.0; columns], &vec![1.0; columns])?;
    Piecewise::new(noise).twin(rows, &mut Stream::new(0, 0))
}

fn main() -> Result<(), Error> {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(1))
        .measurement_time(Duration::from_millis(100))
        .configure_from_args();
    for columns in [1, 10] {
        let series = noise(100_000, columns)?;
        let mut group = criterion.benchmark_group(format!("monitor columns={columns}"));
        let (default, with_glr) = (Monitor::builder(), Monitor::builder().threshold(20.0));
        for (name, builder, age) in [
            ("cpdkit", &default, 20_000),
            ("after ten million", &default, 10_000_000),
            ("glr", &with_glr, 20_000),
        ] {
            let (mut monitor, mut rows) = (builder.build(columns)?, series.iter().cycle());
            group.bench_function(name, |bencher| {
                while monitor.seen() < age {
                    rows.next().map(|row| monitor.update(row));
                }
                bencher.iter(|| rows.next().map(|row| monitor.update(row)));
            });
        }
        group.finish();
    }
    for columns in [1, 500] {
        let (reference, mut monitor) = (noise(500, columns)?, Monitor::builder().build(columns)?);
        let mut group = criterion.benchmark_group(format!("monitor start columns={columns}"));
        group.bench_function("cpdkit", |bencher| bencher.iter(|| monitor.learn(&reference)));
        group.finish();
    }
    criterion.final_summary();
    Ok(())
}
