//! From text to trees.

use std::cell::RefCell;
use std::sync::LazyLock;

use regex::Regex;
use xq_xml::{Options, Reader};

use super::{Call, Function, function};
use crate::atomic::{Failure, Result};
use crate::item::{NodeRef, Sequence};
use crate::tree::Tree;

/// For the top element of what `analyze-string` and `json-to-xml` build.
pub(super) const ROOT_DECLARATION: &str = " xmlns=\"http://www.w3.org/2005/xpath-functions\"";

pub(super) static FUNCTIONS: &[Function] = &[
    function(
        "parse-xml(xs:string?) as document-node(element(*))?",
        "The document that a string holds.",
        |call| {
            if call.atomic(0).is_none() {
                return Ok(Sequence::empty());
            }
            // A string is decoded already, whatever it declares.
            let text = DECLARATION
                .replace(call.text(0), "$start$version$rest")
                .into_owned();
            built_tree(call, &text).map(Into::into)
        },
    ),
    function(
        "parse-xml-fragment(xs:string?) as document-node()?",
        "Likewise for any content: text, and any number of elements.",
        |call| {
            if call.atomic(0).is_none() {
                return Ok(Sequence::empty());
            }
            let declaration = DECLARATION
                .captures(call.text(0))
                .filter(|parts| parts["rest"].trim_start() == "?>");
            let content = &call.text(0)[declaration.map_or(0, |parts| parts[0].len())..];
            let tree = with_reader(|reader| Tree::read_fragment(reader, content))?;
            Ok(call.runtime.add_tree(tree).into())
        },
    ),
];

/// An XML declaration that names an encoding.
static DECLARATION: LazyLock<Regex> = LazyLock::new(|| {
    let value = r#"\s*=\s*(?:"[\w.-]+"|'[\w.-]+')"#;
    let pattern = format!(
        r"(?-u)^(?<start><\?xml)(?<version>\s+version{value})?\s+encoding{value}(?<rest>(?u:[^>]*)>)"
    );
    Regex::new(&pattern).expect("a fixed pattern")
});

/// Reads XML, and gives its root.
pub(super) fn built_tree(call: &mut Call<'_>, xml: &str) -> Result<NodeRef> {
    let tree = with_reader(|reader| Tree::read(reader, xml.as_bytes()))?;
    Ok(call.runtime.add_tree(tree))
}

/// Reads XML, and gives its top element, which then has no parent.
pub(super) fn built_element(call: &mut Call<'_>, xml: &str) -> Result<NodeRef> {
    let tree = with_reader(|reader| Tree::read(reader, xml.as_bytes()))?.without_root();
    let top = tree.top();
    Ok(call.runtime.add_tree(tree).beside(top))
}

/// A reader's buffers cost more than a short document does, so a thread keeps one.
fn with_reader(
    read: impl FnOnce(&mut Reader) -> std::result::Result<Tree, xq_xml::Error>,
) -> Result<Tree> {
    thread_local! {
        static READER: RefCell<Reader> = RefCell::new(Reader::new(Options::default()));
    }
    READER.with_borrow_mut(read).map_err(|error| {
        Failure::new(
            "FODC0006",
            format!("the string is not well-formed XML: {error}"),
        )
    })
}
