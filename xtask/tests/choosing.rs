//! Holds the table of docs/choosing.md to the registry, and to the results of the experiment on delays.

const PAGE: &str = include_str!("../../docs/choosing.md");
const SUMMARY: &str = include_str!("../../results/delay/summary.csv");
const SCENARIOS: [&str; 8] = [
    "\"mean, 1 deviation\"",
    "\"mean, one column of five\"",
    "\"spread, doubled\"",
    "\"spread, halved\"",
    "correlation",
    "shape",
    "frequency",
    "autocorrelation",
];

#[test]
fn every_scorer_has_a_row_with_its_measured_delays() {
    for method in cpdkit::methods().iter().filter(|method| method.is_scorer()).map(|it| it.name()) {
        let row =
            PAGE.lines().find(|line| line.starts_with(&format!("| [{method}]("))).expect(method);
        let delay = |scenario: &str| {
            let start = format!("{scenario},{method},delay,");
            let figures = SUMMARY.lines().find_map(|line| line.strip_prefix(&start));
            match figures.map(|figures| figures.split(',').next().unwrap().parse::<f64>().unwrap())
            {
                Some(150.0..) => "–".into(),
                Some(delay) => format!("{delay:.0}"),
                None => String::new(),
            }
        };
        let cells: Vec<&str> = row.split('|').map(str::trim).collect();
        assert_eq!(cells[3..11], SCENARIOS.map(delay), "{method}");
    }
}
