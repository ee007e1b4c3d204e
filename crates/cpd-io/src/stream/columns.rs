//! What a stream's first lines showed, and how a later input is held to it.

use cpd_core::{Settings, State, Value};

use crate::cell::date::DateOrder;
use crate::cell::number::Decimal;
use crate::error::{Error, ErrorKind};
use crate::options::Options;

/// The columns of a [`Stream`](crate::Stream).
#[derive(Debug, Clone)]
pub struct Columns {
    pub(crate) names: Vec<String>,
    pub(crate) signals: Vec<usize>,
    pub(crate) time: Option<usize>,
    pub(crate) group: Vec<usize>,
    /// By a signal's name, the unit that it is given in, if its cells have units.
    pub(crate) units: Vec<(String, String)>,
    pub(crate) skipped: Vec<String>,
    pub(crate) decimal: Option<Decimal>,
    /// The likely order of day and month, if it matters.
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) notes: Vec<String>,
}

impl Columns {
    /// The names of those that give a row's values.
    pub fn signals(&self) -> Vec<&str> {
        self.signals.iter().map(|&column| self.names[column].as_str()).collect()
    }

    /// As [`Table::notes`](crate::Table::notes).
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// As [`Table::skipped`](crate::Table::skipped).
    pub fn skipped(&self) -> &[String] {
        &self.skipped
    }

    /// Whether the rows are of several series, each of which has a [group](crate::Row::group).
    pub fn has_groups(&self) -> bool {
        !self.group.is_empty()
    }

    /// All but the notes.
    pub fn save(&self) -> State {
        let settings = Settings::new()
            .with("names", self.names.iter().map(String::as_str).collect::<Vec<_>>());
        let units: Vec<&str> =
            self.units.iter().flat_map(|(name, unit)| [name.as_str(), unit]).collect();
        let lists =
            [("units", units), ("skipped", self.skipped.iter().map(String::as_str).collect())];
        let lists = lists.into_iter().filter(|(_, texts)| !texts.is_empty());
        let settings = lists.fold(settings, |settings, (key, texts)| settings.with(key, texts));
        let order = DateOrder::NAMED.iter().filter(|&&(_, order)| Some(order) == self.date_order);
        let settings =
            order.fold(settings, |settings, &(name, _)| settings.with("date_order", name));
        let decimal = Decimal::NAMED.iter().filter(|&&(_, mark)| Some(mark) == self.decimal);
        let places = |columns: &[usize]| columns.iter().map(|&place| place as f64).collect();
        State::new(
            "columns",
            decimal.fold(settings, |settings, &(name, _)| settings.with("decimal", name)),
            self.signals.len(),
            0,
        )
        .with("signals", places(&self.signals))
        .with("time", places(self.time.as_slice()))
        .with("group", places(&self.group))
    }

    /// The columns that were saved.
    ///
    /// # Errors
    /// If the state is damaged.
    pub fn restore(state: &State) -> cpd_core::Result<Self> {
        let text =
            |name: &Value| if let Value::Text(text) = name { Some(text.clone()) } else { None };
        let texts = |key: &str| -> Option<Vec<String>> {
            match state.settings().get(key) {
                Some(Value::List(items)) if !items.is_empty() => items.iter().map(text).collect(),
                _ => None,
            }
        };
        let names = texts("names")
            .ok_or_else(|| cpd_core::Error::bad_state("its `names` is missing or damaged"))?;
        let units = texts("units").unwrap_or_default();
        let places = |key: &str| -> cpd_core::Result<Vec<usize>> {
            let places = state.counts(
                key,
                state.get(key).map_or(0, <[f64]>::len),
                names.len() as u64 - 1,
            )?;
            Ok(places.into_iter().map(|place| place as usize).collect())
        };
        Ok(Self {
            signals: places("signals")?,
            time: places("time")?.pop(),
            group: places("group")?,
            units: units
                .as_chunks()
                .0
                .iter()
                .map(|[name, unit]| (name.clone(), unit.clone()))
                .collect(),
            skipped: texts("skipped").unwrap_or_default(),
            decimal: state.settings().choice("decimal", &Decimal::NAMED)?,
            date_order: state.settings().choice("date_order", &DateOrder::NAMED)?,
            notes: Vec::new(),
            names,
        })
    }

    /// Objects may come with other keys, so long as they have those in use.
    pub(crate) fn check(
        &self,
        names: &[String],
        has_header: bool,
        is_keyed: bool,
    ) -> Result<(), Error> {
        let has = |column: usize| names.contains(&self.names[column]);
        let fits = match is_keyed {
            true => self.signals.iter().chain(&self.group).copied().all(has),
            false => names.len() == self.names.len() && (!has_header || (0..names.len()).all(has)),
        };
        let message =
            || format!("the input has the columns {names:?}, but the state is of {:?}", self.names);
        fits.then_some(()).ok_or_else(|| Error::new(ErrorKind::Column, None, message()))
    }

    /// Sets the options to take the same columns, from an input that has these names.
    pub(crate) fn select(&self, options: &mut Options, names: &[String]) {
        options.columns = self.signals().into_iter().map(Into::into).collect();
        let group: Vec<&str> =
            self.group.iter().map(|&column| self.names[column].as_str()).collect();
        if !group.is_empty() {
            options.group = Some(group.join(","));
        }
        options.finds_groups = false;
        let time = self.time.map(|column| &self.names[column]);
        options.set_time(time.filter(|name| names.contains(name)).map(String::as_str));
    }
}
