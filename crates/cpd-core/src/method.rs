use crate::{Error, Result, Scorer, Settings, WindowTest};

/// A method's name, its settings, and how to build it: one entry of the registry.
#[derive(Debug, Clone, Copy)]
pub struct Method {
    name: &'static str,
    purpose: &'static str,
    settings: &'static [SettingInfo],
    build: BuildScorer,
    build_test: Option<BuildTest>,
}

type BuildScorer = fn(&Settings, usize) -> Result<Box<dyn Scorer>>;
type BuildTest = fn(&Settings) -> Result<Box<dyn WindowTest>>;

impl Method {
    /// Describes a scorer. `build` gets the settings, with known keys only, and the column count.
    pub const fn of_scorer(
        name: &'static str,
        purpose: &'static str,
        settings: &'static [SettingInfo],
        build: BuildScorer,
    ) -> Self {
        Self { name, purpose, settings, build, build_test: None }
    }

    /// Says that the method is also a window test, which `build` makes.
    #[must_use]
    pub const fn with_window_test(mut self, build: BuildTest) -> Self {
        self.build_test = Some(build);
        self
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
        self.check_keys(settings)?;
        (self.build)(settings, columns)
    }

    /// Whether it can be built as a [`WindowTest`].
    pub const fn is_window_test(&self) -> bool {
        self.build_test.is_some()
    }

    /// Builds it as a test between two windows.
    ///
    /// # Errors
    /// As [`Self::scorer`], or if it is no such test.
    pub fn window_test(&self, settings: &Settings) -> Result<Box<dyn WindowTest>> {
        let wrong_kind = || Error::invalid("method", self.name, "one that compares two windows");
        let build = self.build_test.ok_or_else(wrong_kind)?;
        self.check_keys(settings)?;
        build(settings)
    }

    fn check_keys(&self, settings: &Settings) -> Result<()> {
        let known = || self.settings.iter().map(|info| info.key);
        match settings.iter().find(|(key, _)| known().all(|known| known != *key)) {
            Some((key, _)) => Err(Error::UnknownSetting {
                method: self.name.into(),
                key: key.into(),
                known: known().map(Into::into).collect(),
            }),
            None => Ok(()),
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
