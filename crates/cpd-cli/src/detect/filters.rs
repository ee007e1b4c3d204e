//! The flags that choose which changes to report.

use std::num::NonZeroUsize;

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use cpd_io::Readings;
use cpd_plot::{Layout, SHOWN};
use cpdkit::{ChangeKind, Direction, Filter, MinChange};

use crate::args::one_of;

#[derive(clap::Args)]
#[command(
    next_help_heading = "Filters (a change passes if any one of its columns passes them all)"
)]
pub(super) struct Filters {
    /// Only changes at least so large: a share such as 5%, or a size in the column's units
    #[arg(long, value_name = "SIZE", value_parser = least_size, allow_hyphen_values = true)]
    min_change: Option<MinChange>,
    /// Only rises, or only falls
    #[arg(long, value_parser = one_of(&[("up", Direction::Up), ("down", Direction::Down)]))]
    direction: Option<Direction>,
    /// Only these kinds of change
    #[arg(long, value_name = "KIND,...", value_delimiter = ',', value_parser = kind())]
    kind: Vec<ChangeKind>,
    /// Only changes from this time or label on; the whole series is still searched
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    since: Option<String>,
    /// Only changes in so many last rows; the whole series is still searched
    #[arg(long, value_name = "ROWS", value_parser = count)]
    last: Option<NonZeroUsize>,
    /// Only so many changes of each series, those that matter most [default: all, of which a table shows 20]
    #[arg(long, value_name = "N", value_parser = count)]
    top: Option<NonZeroUsize>,
}

fn least_size(text: &str) -> Result<MinChange, &'static str> {
    text.parse().map_err(
        |_| "it must be such as 5% or 0.3, with no sign or unit; --direction gives the sign",
    )
}

fn count(text: &str) -> Result<NonZeroUsize, &'static str> {
    text.parse().map_err(|_| "it must be a whole number from 1")
}

fn kind() -> impl TypedValueParser<Value = ChangeKind> {
    let named = |word: String| {
        ChangeKind::ALL.iter().copied().find(|kind| kind.name() == word).ok_or("no such kind")
    };
    PossibleValuesParser::new(ChangeKind::ALL.iter().map(|kind| kind.name())).try_map(named)
}

impl Filters {
    pub(super) fn for_series(&self, readings: &Readings) -> Result<Filter> {
        let since = self.since.as_deref().map(|time| readings.first_since(time)).transpose()?;
        let last = self.last.map(|rows| readings.rows().saturating_sub(rows.get()));
        let mut filter = Filter::new().kinds(self.kind.iter().copied());
        filter = since.into_iter().chain(last).fold(filter, Filter::since);
        filter = self.min_change.into_iter().fold(filter, Filter::min_change);
        filter = self.direction.into_iter().fold(filter, Filter::direction);
        Ok(self.top.into_iter().map(NonZeroUsize::get).fold(filter, Filter::top))
    }

    /// Whether only what is new is wanted.
    pub(super) fn wants_recent(&self) -> bool {
        self.since.is_some() || self.last.is_some()
    }

    pub(super) fn layout(&self, is_brief: bool) -> Layout<'static> {
        Layout { most: self.top.map_or(SHOWN, NonZeroUsize::get), top: "--top ", is_brief }
    }

    /// The flags as they were given, for a report.
    pub(super) fn note(&self) -> Option<String> {
        let least = self.min_change.map(|least| match least {
            MinChange::Relative(share) => format!("{}%", (share * 1e10).round() / 1e8),
            MinChange::Absolute(size) => size.to_string(),
            _ => String::new(),
        });
        let kinds: Vec<&str> = self.kind.iter().map(|kind| kind.name()).collect();
        let flags = [
            ("min-change", least),
            ("direction", self.direction.map(|direction| direction.name().into())),
            ("kind", (!kinds.is_empty()).then(|| kinds.join(","))),
            ("since", self.since.clone()),
            ("last", self.last.map(|rows| rows.to_string())),
            ("top", self.top.map(|count| count.to_string())),
        ];
        let given: String = flags
            .iter()
            .filter_map(|(flag, value)| Some(format!(" --{flag} {}", value.as_ref()?)))
            .collect();
        (!given.is_empty()).then(|| format!("the filters are{given}"))
    }
}
