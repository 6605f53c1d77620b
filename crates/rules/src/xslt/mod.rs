//! XSLT: stylesheets as a `Program`.

mod declarations;
mod instructions;
mod modules;
mod position;
mod variables;

pub(crate) use instructions::Reading;
pub(crate) use modules::{Named, read};
pub(crate) use position::Position;

use crate::markup::Element;

pub const NAMESPACE: &str = "http://www.w3.org/1999/XSL/Transform";

/// The name of an XSLT element.
pub fn kind(element: Element<'_>) -> Option<&str> {
    (element.node.name.uri == NAMESPACE).then(|| element.node.kind())
}

/// Whether a file's root makes it a stylesheet, if only a simplified one.
pub(crate) fn is_stylesheet(root: Element<'_>) -> bool {
    kind(root).is_some() || root.node.raw(NAMESPACE, "version").is_some()
}

/// An attribute that any element may have: plain on XSLT's own, prefixed on others.
fn standard<'a>(element: Element<'a>, name: &str) -> Option<&'a str> {
    let uri = if kind(element).is_some() {
        ""
    } else {
        NAMESPACE
    };
    element.node.raw(uri, name).map(str::trim_ascii)
}
