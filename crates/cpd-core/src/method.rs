use crate::{Capabilities, Error, Result, Scorer, Segmenter, SettingInfo, Settings, WindowTest};

/// A method's name, its settings, and how to build it: one entry of the registry.
#[derive(Debug, Clone, Copy)]
pub struct Method {
    name: &'static str,
    purpose: &'static str,
    settings: &'static [SettingInfo],
    build: Option<BuildScorer>,
    build_test: Option<BuildTest>,
    build_segmenter: Option<BuildSegmenter>,
    capabilities: fn(&Settings) -> Capabilities,
}

type BuildScorer = fn(&Settings, usize) -> Result<Box<dyn Scorer>>;
type BuildSegmenter = fn(&Settings) -> Result<Box<dyn Segmenter>>;
type BuildTest = fn(&Settings) -> Result<Box<dyn WindowTest>>;

impl Method {
    /// Describes a scorer. `build` gets the settings, with known keys only, and the column count.
    pub const fn of_scorer(
        name: &'static str,
        purpose: &'static str,
        settings: &'static [SettingInfo],
        build: BuildScorer,
    ) -> Self {
        Self {
            name,
            purpose,
            settings,
            build: Some(build),
            build_test: None,
            build_segmenter: None,
            capabilities: |_| Capabilities::DEFAULT,
        }
    }

    /// Describes a segmenter. `build` gets the settings, with known keys only.
    pub const fn of_segmenter(
        name: &'static str,
        purpose: &'static str,
        settings: &'static [SettingInfo],
        build: BuildSegmenter,
    ) -> Self {
        Self {
            name,
            purpose,
            settings,
            build: None,
            build_test: None,
            build_segmenter: Some(build),
            capabilities: |_| Capabilities::DEFAULT,
        }
    }

    /// Says that the method is also a segmenter, which `build` makes.
    #[must_use]
    pub const fn with_segmenter(mut self, build: BuildSegmenter) -> Self {
        self.build_segmenter = Some(build);
        self
    }

    /// Says that the method is also a window test, which `build` makes.
    #[must_use]
    pub const fn with_window_test(mut self, build: BuildTest) -> Self {
        self.build_test = Some(build);
        self
    }

    /// Declares what it can do under given settings, where that is not [`Capabilities::DEFAULT`].
    #[doc(hidden)]
    #[must_use]
    pub const fn with_capabilities(mut self, capabilities: fn(&Settings) -> Capabilities) -> Self {
        self.capabilities = capabilities;
        self
    }

    /// What it can do under these settings.
    #[doc(hidden)]
    pub fn capabilities(&self, settings: &Settings) -> Capabilities {
        (self.capabilities)(settings)
    }

    /// The name by which users ask for it, such as `mb-gt`.
    pub const fn name(&self) -> &'static str {
        self.name
    }

    /// What it is for, in one line.
    pub const fn purpose(&self) -> &'static str {
        self.purpose
    }

    /// The commands of `cpd` that take it.
    pub fn commands(&self) -> Vec<&'static str> {
        let offered = [
            ("detect", true),
            ("watch", self.is_scorer()),
            ("score", self.is_scorer()),
            ("compare", self.is_window_test()),
        ];
        offered
            .into_iter()
            .filter_map(|(command, is_offered)| is_offered.then_some(command))
            .collect()
    }

    /// The settings that it takes.
    pub const fn settings(&self) -> &'static [SettingInfo] {
        self.settings
    }

    /// Builds it as a scorer for samples of `columns` values.
    ///
    /// # Errors
    /// If it is not of this kind, a key is unknown, a value is not allowed, or a required setting is missing.
    pub fn scorer(&self, settings: &Settings, columns: usize) -> Result<Box<dyn Scorer>> {
        self.checked(self.build, "scores a stream", settings)?(settings, columns)
    }

    /// Whether it can be built as a [`Scorer`].
    pub const fn is_scorer(&self) -> bool {
        self.build.is_some()
    }

    /// Whether it can be built as a [`Segmenter`].
    pub const fn is_segmenter(&self) -> bool {
        self.build_segmenter.is_some()
    }

    /// Builds it as a segmenter.
    ///
    /// # Errors
    /// As [`Self::scorer`].
    pub fn segmenter(&self, settings: &Settings) -> Result<Box<dyn Segmenter>> {
        self.checked(self.build_segmenter, "segments a whole series", settings)?(settings)
    }

    /// Whether it can be built as a [`WindowTest`].
    pub const fn is_window_test(&self) -> bool {
        self.build_test.is_some()
    }

    /// Builds it as a test between two windows.
    ///
    /// # Errors
    /// As [`Self::scorer`].
    pub fn window_test(&self, settings: &Settings) -> Result<Box<dyn WindowTest>> {
        self.checked(self.build_test, "compares two windows", settings)?(settings)
    }

    /// The constructor of one kind, if the method has it and knows the keys.
    fn checked<B>(&self, build: Option<B>, kind: &str, settings: &Settings) -> Result<B> {
        let build =
            build.ok_or_else(|| Error::invalid("method", self.name, format!("one that {kind}")))?;
        settings.check_keys(self.name, self.settings).map(|()| build)
    }
}
