//! Pictures of single runs, with what a method found in them.

use cpd_plot::{Error, Findings, Section};

use crate::protocol::Example;

/// The examples, one above the other.
pub(super) fn to_svg(examples: &[Example]) -> Result<String, Error> {
    let section = |example: &Example| {
        let rows: Vec<String> = example.truths.iter().map(usize::to_string).collect();
        let title = match rows.is_empty() {
            true => "Simulated with no change".into(),
            false => format!("Simulated with a change at {}", rows.join(", ")),
        };
        let findings = Findings::new(&example.series, &example.found);
        Section::new(&title, &findings).with_picture(&findings)
    };
    Ok(cpd_plot::to_svg(&examples.iter().map(section).collect::<Result<Vec<_>, _>>()?))
}
