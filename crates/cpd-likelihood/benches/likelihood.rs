//! The time per sample of the sliding tests, beside comparing the two windows from scratch.

use std::hint::black_box;
use std::time::Duration;

use cpd_likelihood::{Against, Hotelling, Kl, Scorer, Series, Sliding, Spll, WindowTest};
use cpd_sim::{Gaussian, Generator, Piecewise, Stream};
use criterion::{Criterion, SamplingMode};

const COLUMNS: usize = 10;
type Row = [f64; COLUMNS];

/// Hotelling's F by the textbook: two passes over the rows, and a Cholesky solve. It has its width at
/// compile time, fills one triangle, allocates nothing, and has no care for singular data.
fn recompute(before: &[Row], after: &[Row]) -> f64 {
    let (mut means, mut scatter) = ([[0.0; COLUMNS]; 2], [[0.0; COLUMNS]; COLUMNS]);
    for (mean, rows) in means.iter_mut().zip([before, after]) {
        rows.iter().for_each(|row| (0..COLUMNS).for_each(|c| mean[c] += row[c]));
        mean.iter_mut().for_each(|sum| *sum /= rows.len() as f64);
        for row in rows {
            let gap: Row = std::array::from_fn(|c| row[c] - mean[c]);
            (0..COLUMNS).for_each(|a| (0..=a).for_each(|b| scatter[a][b] += gap[a] * gap[b]));
        }
    }
    let mut solved = [0.0; COLUMNS];
    for a in 0..COLUMNS {
        for b in 0..=a {
            let rest = scatter[a][b] - (0..b).map(|c| scatter[a][c] * scatter[b][c]).sum::<f64>();
            scatter[a][b] = if a == b { rest.sqrt() } else { rest / scatter[b][b] };
        }
        let known: f64 = (0..a).map(|c| scatter[a][c] * solved[c]).sum();
        solved[a] = (means[0][a] - means[1][a] - known) / scatter[a][a];
    }
    let [m1, m2, n] = [before.len(), after.len(), COLUMNS].map(|count| count as f64);
    m1 * m2 * (m1 + m2 - n - 1.0) / (n * (m1 + m2)) * solved.iter().map(|x| x * x).sum::<f64>()
}

/// A baseline gets the rows of the first and the second window.
type Baseline<'a> = (&'a str, &'a dyn Fn(&[Row], &[Row]) -> f64);

fn compare(
    criterion: &mut Criterion,
    name: &str,
    mut scorer: Sliding,
    stream: &[Row],
    baselines: &[Baseline<'_>],
) {
    let settings = scorer.settings();
    let window = settings.count("window").ok().flatten().expect("a window");
    let fixed = settings.get("against") == Some(&"reference".into());
    let first = stream[..2 * window]
        .iter()
        .filter_map(|row| scorer.update(row).expect("a valid sample"))
        .last();

    let mut group = criterion.benchmark_group(format!("{name} window={window} columns={COLUMNS}"));
    group.sampling_mode(SamplingMode::Flat);
    let mut rows = stream[2 * window..].iter().cycle();
    group.bench_function("cpdkit", |bencher| {
        bencher.iter(|| scorer.update(black_box(rows.next().expect("an endless stream"))));
    });
    for (name, baseline) in baselines {
        let (ours, theirs) = (
            first.expect("a score").value,
            baseline(&stream[..window], &stream[window..2 * window]),
        );
        assert!((ours - theirs).abs() <= 1e-9 * ours, "{ours} is not {theirs}");
        let mut spans = stream.windows(2 * window).cycle();
        group.bench_function(*name, |bencher| {
            bencher.iter(|| {
                let (before, after) = spans.next().expect("an endless stream").split_at(window);
                baseline(
                    black_box(if fixed { &stream[..window] } else { before }),
                    black_box(after),
                )
            });
        });
    }
    group.finish();
}

fn main() -> Result<(), cpd_likelihood::Error> {
    let mut criterion = Criterion::default()
        .sample_size(20)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(2))
        .configure_from_args();
    let noise = Piecewise::new(Gaussian::uncorrelated(&[0.0; COLUMNS], &[1.0; COLUMNS])?);
    let series = noise.twin(1 << 15, &mut Stream::new(0, 0))?;
    let stream: Vec<Row> =
        series.iter().map(|row| std::array::from_fn(|column| row[column])).collect();
    let window =
        |rows: &[Row]| Series::from_row_major(rows.as_flattened(), COLUMNS).expect("finite rows");
    let (kl, spll) = (Kl::builder().build()?, Spll::builder().build()?);

    let by_compare = |a: &[Row], b: &[Row]| {
        Hotelling::new().compare(&window(a), &window(b)).expect("enough rows").statistic
    };
    let scorer = Hotelling::new().sliding(100, Against::Previous, COLUMNS)?;
    compare(
        &mut criterion,
        "hotelling",
        scorer,
        &stream,
        &[("recomputing, lean", &recompute), ("recomputing", &by_compare)],
    );

    let sliders: [(&str, &dyn WindowTest, Sliding); 2] = [
        ("kl", &kl, kl.sliding(100, Against::Previous, COLUMNS)?),
        ("spll", &spll, spll.sliding(100, Against::Previous, COLUMNS)?),
    ];
    for (name, test, scorer) in sliders {
        let afresh =
            |a: &[Row], b: &[Row]| test.evidence(&window(a), &window(b)).expect("enough rows");
        compare(&mut criterion, name, scorer, &stream, &[("recomputing", &afresh)]);
    }
    for size in [20, 100, 1000, 10_000] {
        let scorer = spll.sliding(size, Against::Reference, COLUMNS)?;
        compare(&mut criterion, "spll reference", scorer, &stream, &[]);
    }
    criterion.final_summary();
    Ok(())
}
