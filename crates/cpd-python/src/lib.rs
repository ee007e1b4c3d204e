//! The native half of the Python package. It only translates, and python/cpdkit/_native.pyi describes it.
#![cfg(feature = "extension")]

mod batch;
mod call;
mod drift;
mod found;
mod frame;
mod monitor;
mod path;
mod reading;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::batch::{compare, detect, detect_file, detect_many, methods, missing_for, score};
    #[pymodule_export]
    use crate::drift::drift;
    #[pymodule_export]
    use crate::found::{Found, report, summary};
    #[pymodule_export]
    use crate::frame::Frame;
    #[pymodule_export]
    use crate::monitor::{Monitor, Recording};
    #[pymodule_export]
    use crate::path::{path, path_of_file};
    #[pymodule_export]
    use crate::reading::{File, choose, find_label, mask_codes};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
