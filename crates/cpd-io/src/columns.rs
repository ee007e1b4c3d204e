//! What a stream's first lines showed, and how a later input is held to it.

use cpd_core::{Settings, State, Value};

use crate::date::DateOrder;
use crate::error::{Error, ErrorKind};
use crate::number::Decimal;
use crate::options::Options;

/// The columns of a [`Stream`](crate::Stream).
#[derive(Debug, Clone)]
pub struct Columns {
    pub(crate) names: Vec<String>,
    pub(crate) signals: Vec<usize>,
    pub(crate) time: Option<usize>,
    pub(crate) group: Option<usize>,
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

    /// All but the notes.
    pub fn save(&self) -> State {
        let settings = Settings::new()
            .with("names", self.names.iter().map(String::as_str).collect::<Vec<_>>());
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
        .with("group", places(self.group.as_slice()))
    }

    /// The columns that were saved.
    ///
    /// # Errors
    /// If the state is damaged.
    pub fn restore(state: &State) -> cpd_core::Result<Self> {
        let text =
            |name: &Value| if let Value::Text(text) = name { Some(text.clone()) } else { None };
        let names: Option<Vec<String>> = match state.settings().get("names") {
            Some(Value::List(names)) if !names.is_empty() => names.iter().map(text).collect(),
            _ => None,
        };
        let names =
            names.ok_or_else(|| cpd_core::Error::bad_state("its `names` is missing or damaged"))?;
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
            group: places("group")?.pop(),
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
            true => self.signals.iter().copied().chain(self.group).all(has),
            false => names.len() == self.names.len() && (!has_header || (0..names.len()).all(has)),
        };
        let message =
            || format!("the input has the columns {names:?}, but the state is of {:?}", self.names);
        fits.then_some(()).ok_or_else(|| Error::new(ErrorKind::Column, None, message()))
    }

    /// Sets the options to take the same columns, from an input that has these names.
    pub(crate) fn select(&self, options: &mut Options, names: &[String]) {
        options.columns = self.signals().into_iter().map(Into::into).collect();
        if let Some(group) = self.group {
            options.group = Some(self.names[group].clone());
        }
        let time = self.time.map(|column| &self.names[column]);
        options.set_time(time.filter(|name| names.contains(name)).map(String::as_str));
    }
}
