//! The default monitor's time per sample: early in a stream, and after ten million samples.

use std::time::Duration;

use cpd_monitor::{Error, Monitor};
use cpd_sim::{Gaussian, Generator, Piecewise, Stream};
use criterion::Criterion;

fn main() -> Result<(), Error> {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(1))
        .measurement_time(Duration::from_millis(100))
        .configure_from_args();
    for columns in [1, 10] {
        let noise = Gaussian::uncorrelated(&vec![0.0; columns], &vec![1.0; columns])?;
        let series = Piecewise::new(noise).twin(100_000, &mut Stream::new(0, 0))?;
        let mut group = criterion.benchmark_group(format!("monitor columns={columns}"));
        for (name, age) in [("cpdkit", 1000), ("after ten million", 10_000_000)] {
            let (mut monitor, mut rows) =
                (Monitor::builder().build(columns)?, series.iter().cycle());
            group.bench_function(name, |bencher| {
                while monitor.seen() < age {
                    rows.next().map(|row| monitor.update(row));
                }
                bencher.iter(|| rows.next().map(|row| monitor.update(row)));
            });
        }
        group.finish();
    }
    criterion.final_summary();
    Ok(())
}
