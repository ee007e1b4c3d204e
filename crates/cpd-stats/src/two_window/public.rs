//! The public face of a two-window test, which names nothing of this internal crate.

/// Defines a window test's type round a [`TwoWindowTest`](crate::two_window::TwoWindowTest), and its builder with these
/// setters. The crate must use cpd-core.
#[macro_export]
macro_rules! two_window_method {
    (
        $(#[$doc:meta])*
        pub struct $name:ident($test:ty);
        pub struct $builder:ident { $($(#[$setter_doc:meta])* $setter:ident: $type:ty = $setting:expr,)* }
    ) => {
        $(#[$doc])*
        #[derive(Debug, Clone)]
        pub struct $name(pub(crate) $crate::two_window::Configured<$test>);

        #[doc = concat!("The settings of [`", stringify!($name), "`]. They are checked by `build`.")]
        #[derive(Debug, Clone, Default)]
        #[must_use]
        pub struct $builder {
            settings: cpd_core::Settings,
            seed: u64,
        }

        impl $name {
            /// Its name and settings, for building it from text.
            pub const METHOD: cpd_core::Method = $crate::two_window::method::<$test>();

            /// The default settings, to change and build from.
            pub fn builder() -> $builder {
                $builder::default()
            }
        }

        impl $builder {
            $($(#[$setter_doc])*
            pub fn $setter(self, $setter: $type) -> Self {
                Self { settings: self.settings.with($setting.key(), $setter), ..self }
            })*

            /// The most draws behind a p-value: 999 unless set, so that the least p-value is 0.001.
            pub fn permutations(self, permutations: usize) -> Self {
                let key = $crate::two_window::PERMUTATIONS.key();
                Self { settings: self.settings.with(key, permutations), ..self }
            }

            /// The seed of those draws: 0 unless set.
            pub fn seed(self, seed: u64) -> Self {
                Self { seed, ..self }
            }

            /// Builds the test.
            ///
            /// # Errors
            /// If a setting is out of range.
            pub fn build(&self) -> cpd_core::Result<$name> {
                $crate::two_window::Configured::new(&self.settings, self.seed).map($name)
            }
        }

        impl cpd_core::WindowTest for $name {
            fn compare(
                &self,
                before: &cpd_core::Series,
                after: &cpd_core::Series,
            ) -> cpd_core::Result<cpd_core::Comparison> {
                self.0.compare(before, after)
            }

            fn evidence(
                &self,
                before: &cpd_core::Series,
                after: &cpd_core::Series,
            ) -> cpd_core::Result<f64> {
                self.0.evidence(before, after)
            }
        }
    };
}
