//! The methods and the settings that the suites run.

use std::fmt;

use cpd_core::{Capabilities, Domain, Preparation};
use cpdkit::{
    Error, Method, Result, Score, Scorer, Segmentation, Series, SettingInfo, Settings, Value,
    WindowTest,
};

use crate::data::{map_values, noise, step_lasting};
use crate::toy;

/// The registry, and a toy that shows how little a new method needs.
pub(crate) fn methods() -> impl Iterator<Item = Method> {
    cpdkit::methods().iter().copied().chain([toy::METHOD])
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Scorer,
    WindowTest,
    Segmenter,
}

impl Kind {
    pub(crate) const ALL: [Self; 3] = [Self::Scorer, Self::WindowTest, Self::Segmenter];

    /// Each method of this kind, with no settings.
    pub(crate) fn defaults(self) -> impl Iterator<Item = Case> {
        let is_of_kind = move |method: &Method| match self {
            Self::Scorer => method.is_scorer(),
            Self::WindowTest => method.is_window_test(),
            Self::Segmenter => method.is_segmenter(),
        };
        methods().filter(is_of_kind).map(move |method| Case {
            kind: self,
            method,
            settings: Settings::new(),
        })
    }

    /// The defaults, every other value of each choice and flag, and the variants that a method declares.
    pub(crate) fn cases(self) -> impl Iterator<Item = Case> {
        self.defaults().flat_map(|default| {
            [vec![default.clone()], default.choices(), default.variants()].concat()
        })
    }
}

/// A method of one kind, with some settings.
#[derive(Clone)]
pub(crate) struct Case {
    pub(crate) kind: Kind,
    pub(crate) method: Method,
    pub(crate) settings: Settings,
}

impl fmt::Debug for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} as a {:?}", self.method.name(), self.kind)?;
        self.settings.iter().try_for_each(|(key, value)| write!(f, ", {key} = {value}"))
    }
}

impl Case {
    pub(crate) fn capabilities(&self) -> Capabilities {
        self.method.capabilities(&self.settings)
    }

    pub(crate) fn with(&self, key: &str, value: impl Into<Value>) -> Self {
        self.with_only(self.settings.clone().with(key, value))
    }

    pub(crate) fn with_only(&self, settings: Settings) -> Self {
        Self { settings, ..*self }
    }

    pub(crate) fn seeded(&self, seed: usize) -> Self {
        self.with("seed", seed)
    }

    /// Whether the method takes the settings.
    pub(crate) fn check(&self) -> Result<()> {
        match self.kind {
            Kind::Scorer => {
                self.method.scorer(&self.settings, self.capabilities().min_columns).map(drop)
            }
            Kind::WindowTest => self.method.window_test(&self.settings).map(drop),
            Kind::Segmenter => self.method.segmenter(&self.settings).map(drop),
        }
    }

    /// With a value for each setting that the others call for, if the method then takes them.
    pub(crate) fn completed(self) -> Result<Self> {
        match self.check() {
            Err(Error::MissingSetting { key, .. }) if self.settings.get(&key).is_none() => {
                let info = self.method.settings().iter().find(|info| info.key == key).unwrap();
                self.with(&key, self.trial_values(info).remove(0)).completed()
            }
            result => result.map(|()| self),
        }
    }

    /// Values from a setting's domain: all of a choice or flag, and a few of any other.
    pub(crate) fn trial_values(&self, info: &SettingInfo) -> Vec<Value> {
        let within = |numbers: &[f64], low: f64, high: f64| {
            let inside = numbers.iter().copied().filter(|number| (low..=high).contains(number));
            inside.chain([low.midpoint(high).floor().max(low)]).map(Value::from).collect()
        };
        let numbers = [5.0, 0.1, 0.9999, 30.0, 0.001, 0.5];
        match info.domain() {
            Domain::Flag => vec![false.into(), true.into()],
            Domain::Choice(name_at) => (0..).map_while(name_at).map(Value::from).collect(),
            Domain::Count { low, high } => {
                within(&[7.0, 30.0, 0.0, 1.0, 2.0, 70.0], low as f64, high.min(low + 100) as f64)
            }
            Domain::Number { low, high }
            | Domain::PerColumn { low, high }
            | Domain::List { low, high, .. } => within(&numbers, low, high),
            Domain::Matrix => {
                let size = self.capabilities().min_columns;
                let row = |row| (0..size).map(|column| if row == column { 7 } else { 0 }).collect();
                vec![(0..size).map(row).collect::<Vec<Vec<i32>>>().into()]
            }
            Domain::Any => {
                let variants = self.capabilities().variants.iter();
                let declared = variants.filter(|(key, _)| *key == info.key);
                let values: Vec<_> =
                    declared.flat_map(|&(_, value)| [value, 2.0 * value]).collect();
                assert!(!values.is_empty(), "{self:?} declares no variant of `{}`", info.key);
                values.into_iter().map(Value::from).collect()
            }
        }
    }

    fn choices(&self) -> Vec<Self> {
        let is_listed =
            |info: &&SettingInfo| matches!(info.domain(), Domain::Flag | Domain::Choice(_));
        let mut cases = Vec::new();
        for info in self.method.settings().iter().filter(is_listed) {
            let others = self
                .trial_values(info)
                .into_iter()
                .filter(|value| Some(value) != info.default_value().as_ref());
            cases.extend(others.filter_map(|value| self.where_it_applies(info.key, value)));
        }
        cases
    }

    pub(crate) fn variants(&self) -> Vec<Self> {
        let variants = self.capabilities().variants.iter();
        variants.filter_map(|&(key, value)| self.where_it_applies(key, value.into())).collect()
    }

    /// `None` if the setting is for another kind, or goes only with other settings.
    fn where_it_applies(&self, key: &str, value: Value) -> Option<Self> {
        match self.with(key, value).completed() {
            Ok(case) => Some(case),
            Err(error) if does_not_apply(&error) && error.key() == Some(key) => None,
            Err(error) => panic!("{self:?}: {error}"),
        }
    }

    pub(crate) fn scorer(&self, columns: usize) -> Box<dyn Scorer> {
        self.method.scorer(&self.settings, columns).unwrap()
    }

    /// The series, or for a scorer of counts whether each value is large.
    pub(crate) fn adapt(&self, series: &Series) -> Series {
        match self.scorer(self.capabilities().min_columns).preparation() {
            Preparation::Counts => map_values(series, |_, value| f64::from(value > 1.0)),
            _ => series.clone(),
        }
    }

    /// The row of a step that a scorer is ready for: 100, unless it takes longer to give a score.
    pub(crate) fn ready(&self) -> usize {
        let columns = self.capabilities().min_columns;
        let mut scorer = self.scorer(columns);
        let rows = self.adapt(&noise(1000, columns, 0));
        (rows.iter().position(|row| scorer.update(row).unwrap().is_some()).unwrap() + 1).max(100)
    }

    /// A step at that row, with as many rows after it.
    pub(crate) fn step(&self, columns: usize) -> Series {
        self.adapt(&step_lasting(self.ready(), self.ready(), columns))
    }

    pub(crate) fn scores(&self, series: &Series) -> Vec<Option<Score>> {
        self.scorer(series.columns()).update_all(series).unwrap()
    }

    pub(crate) fn window_test(&self) -> Box<dyn WindowTest> {
        self.method.window_test(&self.settings).unwrap()
    }

    pub(crate) fn segment(&self, series: &Series) -> Result<Segmentation> {
        self.method.segmenter(&self.settings)?.segment(series)
    }

    /// The nearest number of columns that it takes.
    pub(crate) fn width(&self, columns: usize) -> usize {
        columns.clamp(self.capabilities().min_columns, self.capabilities().max_columns)
    }

    /// The series, or for a segmenter of counts the sizes of its values, rounded.
    pub(crate) fn counted(&self, series: Series) -> Series {
        match self.capabilities().needs_counts {
            true => map_values(&series, |_, value| value.abs().min(1e15).round()),
            false => series,
        }
    }
}

/// Whether a setting was refused for being there at all.
pub(crate) fn does_not_apply(error: &Error) -> bool {
    matches!(error, Error::InvalidSetting { allowed, .. } if allowed.starts_with("left out"))
}
