use crate::{Error, Result, Scorer, Settings};

/// A method's name, its settings, and how to build it: one entry of the registry.
#[derive(Debug, Clone, Copy)]
pub struct Method {
    name: &'static str,
    purpose: &'static str,
    settings: &'static [SettingInfo],
    build: BuildScorer,
}

type BuildScorer = fn(&Settings, usize) -> Result<Box<dyn Scorer>>;

impl Method {
    /// Describes a scorer. `build` gets the settings, with known keys only, and the column count.
    pub const fn of_scorer(
        name: &'static str,
        purpose: &'static str,
        settings: &'static [SettingInfo],
        build: BuildScorer,
    ) -> Self {
        Self { name, purpose, settings, build }
    }

    /// The name by which users ask for it, such as `mb-gt`.
    pub const fn name(&self) -> &'static str {
        self.name
    }

    /// What it is for, in one line.
    pub const fn purpose(&self) -> &'static str {
        self.purpose
    }

    /// The settings that it takes.
    pub const fn settings(&self) -> &'static [SettingInfo] {
        self.settings
    }

    /// Builds it as a scorer for samples of `columns` values.
    ///
    /// # Errors
    /// If a key is unknown, a value is not allowed, or a required setting is missing.
    pub fn scorer(&self, settings: &Settings, columns: usize) -> Result<Box<dyn Scorer>> {
        let known = || self.settings.iter().map(|info| info.key);
        match settings.iter().find(|(key, _)| known().all(|known| known != *key)) {
            Some((key, _)) => Err(Error::UnknownSetting {
                method: self.name.into(),
                key: key.into(),
                known: known().map(Into::into).collect(),
            }),
            None => (self.build)(settings, columns),
        }
    }
}

/// The description of one setting, for help texts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct SettingInfo {
    /// Its key.
    pub key: &'static str,
    /// Its default, in words.
    pub default: &'static str,
    /// What it controls.
    pub meaning: &'static str,
}

impl SettingInfo {
    /// Describes a setting.
    pub const fn new(key: &'static str, default: &'static str, meaning: &'static str) -> Self {
        Self { key, default, meaning }
    }
}
