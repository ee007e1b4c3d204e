//! A test of two windows.

use cpd_core::{Method, WindowTest};

use super::{Detector, method_and_settings};
use crate::Result;
use crate::document::Node;
use crate::source::Source;

#[derive(Debug)]
pub(crate) struct WindowTestEntry {
    pub(crate) node: Node,
    pub(crate) test: Box<dyn WindowTest>,
}

impl Detector for WindowTestEntry {
    fn from_method(node: &Node, _: &Source, registry: &[Method]) -> Result<Self> {
        let (method, settings) = method_and_settings(node, registry, &[])?;
        let test = method.window_test(&settings).map_err(|error| node.place(error))?;
        Ok(Self { node: node.clone(), test })
    }
}
