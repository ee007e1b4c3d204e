//! The public face of a summary, which names nothing of this internal crate.

/// Defines a scorer's type round a [`Summary`](crate::running::Summary), and its builder with these setters. The crate must
/// use cpd-core.
#[macro_export]
macro_rules! running_method {
    (
        $(#[$doc:meta])*
        pub struct $name:ident($summary:ty);
        pub struct $builder:ident { $($(#[$setter_doc:meta])* $setter:ident: $type:ty = $setting:expr,)* }
    ) => {
        $(#[$doc])*
        #[derive(Debug, Clone)]
        pub struct $name($crate::running::Running<$summary>);

        #[doc = concat!("The settings of [`", stringify!($name), "`]. They are checked by `build`.")]
        #[derive(Debug, Clone, Default)]
        #[must_use]
        pub struct $builder(cpd_core::Settings);

        impl $name {
            /// Its name and settings, for building it from text.
            pub const METHOD: cpd_core::Method = $crate::running::method::<$summary>();

            /// The default settings, to change and build from.
            pub fn builder() -> $builder {
                $builder::default()
            }
        }

        impl $builder {
            $($(#[$setter_doc])*
            pub fn $setter(self, $setter: $type) -> Self {
                Self(self.0.with($setting.key(), $setter))
            })*

            /// Each column's mean before the change, in place of a reference's.
            pub fn mean_before(self, means: &[f64]) -> Self {
                Self(self.0.with($crate::running::MEAN_BEFORE.key(), means.to_vec()))
            }

            /// Each column's standard deviation before the change: a reference's unless set, or else 1.
            pub fn deviation_before(self, deviations: &[f64]) -> Self {
                Self(self.0.with($crate::running::DEVIATION_BEFORE.key(), deviations.to_vec()))
            }

            /// Builds the scorer, for samples of `columns` values.
            ///
            /// # Errors
            /// If a setting is out of range, or does not go with another or with the columns.
            pub fn build(&self, columns: usize) -> cpd_core::Result<$name> {
                $crate::running::Running::new(&self.0, columns).map($name)
            }
        }

        impl cpd_core::Scorer for $name {
            fn columns(&self) -> usize {
                self.0.columns()
            }

            #[inline]
            fn update(&mut self, sample: &[f64]) -> cpd_core::Result<Option<cpd_core::Score>> {
                self.0.update(sample)
            }

            fn learn(&mut self, reference: &cpd_core::Series) -> cpd_core::Result<()> {
                self.0.learn(reference)
            }

            fn reset(&mut self) {
                self.0.reset();
            }

            fn settings(&self) -> cpd_core::Settings {
                self.0.settings()
            }

            fn save(&self) -> cpd_core::State {
                self.0.save()
            }

            fn restore(&mut self, state: &cpd_core::State) -> cpd_core::Result<()> {
                self.0.restore(state)
            }

            fn column_shares(&self) -> Option<Vec<f64>> {
                self.0.column_shares()
            }

            fn own_threshold(&self) -> Option<f64> {
                self.0.own_threshold()
            }

            fn overrule(&mut self, threshold: f64) {
                self.0.overrule(threshold);
            }

            fn cost(&self) -> u64 {
                self.0.cost()
            }

            fn preparation(&self) -> cpd_core::Preparation {
                self.0.preparation()
            }

            fn check_values(&self, sample: &[f64], row: u64) -> cpd_core::Result<()> {
                self.0.check_values(sample, row)
            }
        }
    };
}
