//! The time per sample of each scorer beside the paper's algorithm, on change-free Gaussian noise.

mod printed;

use std::hint::black_box;
use std::time::Duration;

use cpd_core::{Method, Settings};
use cpd_memory::{MbCusum, MbGt, MbKs, MbTstat};
use criterion::{Criterion, SamplingMode};
use printed::Printed;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// Too long for the processor to learn the branches of one lap.
const STREAM: usize = 1 << 16;

type Baseline<const D: usize> = (&'static str, fn(&mut Printed<D>, &[f64; D]) -> f64);

fn compare<const D: usize>(
    criterion: &mut Criterion,
    method: Method,
    baselines: &[Baseline<D>],
    (window, min_size): (usize, usize),
) {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let stream: Vec<[f64; D]> =
        (0..STREAM).map(|_| std::array::from_fn(|_| rng.sample(StandardNormal))).collect();
    let (first, rest) = stream.split_at(window);

    let mut settings = Settings::new().with("window", window).with("min_size", min_size);
    if method.name() == "mb-cusum" {
        settings = settings.with("bandwidth", 1);
    }
    let filled = || {
        let mut scorer = method.scorer(&settings, D).expect("valid settings");
        for sample in first {
            scorer.update(sample).expect("a valid sample");
        }
        scorer
    };

    let name = format!("{} window={window} columns={D} min_size={min_size}", method.name());
    let mut group = criterion.benchmark_group(name);
    group.sampling_mode(SamplingMode::Flat);
    let (mut scorer, mut samples) = (filled(), rest.iter().cycle());
    group.bench_function("cpdkit", |bencher| {
        bencher.iter(|| scorer.update(black_box(samples.next().expect("an endless stream"))));
    });
    for (name, step) in baselines {
        let (mut printed, mut samples) = (None, rest[1..].iter().cycle());
        group.bench_function(*name, |bencher| {
            let printed = printed.get_or_insert_with(|| {
                let mut printed = Printed::new(first, min_size);
                let theirs = step(&mut printed, &rest[0]);
                let ours = filled().update(&rest[0]).ok().flatten().expect("a full window").value;
                assert!((ours - theirs).abs() <= 1e-9 * ours.abs(), "{ours} is not {theirs}");
                printed
            });
            bencher.iter(|| step(printed, black_box(samples.next().expect("an endless stream"))));
        });
    }
    group.finish();
}

fn compare_all<const D: usize>(criterion: &mut Criterion, sizes: (usize, usize)) {
    let gt: [Baseline<D>; 2] =
        [("printed", Printed::gt), ("printed, no root", Printed::gt_absolute)];
    compare::<D>(criterion, MbGt::METHOD, &gt[..if D == 1 { 2 } else { 1 }], sizes);
    compare::<D>(criterion, MbCusum::METHOD, &[("printed", Printed::cusum)], sizes);
    compare::<D>(criterion, MbTstat::METHOD, &[("printed", Printed::tstat)], sizes);
    compare::<D>(criterion, MbKs::METHOD, &[("sorting each split", Printed::ks)], sizes);
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    // The paper's `min_size` of 1, and with one column also the default.
    for window in [100, 400] {
        compare_all::<1>(&mut criterion, (window, 1));
        compare_all::<1>(&mut criterion, (window, window / 5));
        compare_all::<10>(&mut criterion, (window, 1));
    }
    criterion.final_summary();
}
