//! The files that a query may open, and the functions that read documents from them.

use std::path::{Path, PathBuf};

use super::{Call, Function, function};
use crate::atomic::{Atomic, Failure, Result, quoted};
use crate::item::{Item, NodeSet, Sequence};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Files {
    /// The folder that names are relative to.
    pub base: PathBuf,
    /// The query or rule file, which `document('')` reads.
    pub own: Option<PathBuf>,
    /// The folders in which a document may name files.
    pub allowed: Vec<PathBuf>,
}

pub(super) static FUNCTIONS: &[Function] = &[
    function(
        "doc(xs:string?) as document-node()?",
        "The document in a local file.",
        |call| match call.atomic(0) {
            Some(_) => load(call, None).map(Into::into),
            None => Ok(Sequence::empty()),
        },
    ),
    function(
        "doc-available(xs:string?) as xs:boolean",
        "Whether `doc` would succeed.",
        |call| Ok((call.atomic(0).is_some() && load(call, None).is_ok()).into()),
    ),
    function(
        "document(item()*, [node()]) as node()*",
        "XSLT's form of `doc`, for any number of names.",
        |call| {
            let names = call.take(0).atomized(call.runtime)?;
            let roots = names.atomics().map(|name| load(call, Some(&name.text())));
            Ok(NodeSet::sorted(roots.collect::<Result<_>>()?).into())
        },
    ),
    function(
        "collection([xs:string?]) as item()*",
        "An error: there are no collections. `scan` reads folders.",
        no_collection,
    ),
    function(
        "uri-collection([xs:string?]) as xs:anyURI*",
        "The same.",
        no_collection,
    ),
    function(
        "document-uri([node()? = .]) as xs:anyURI?",
        "The file of a root that `doc` gave, or that `validate` reads.",
        |call| {
            let root = call
                .node(0)
                .filter(|node| node.node == crate::tree::Node::ROOT);
            Ok(Sequence::optional(
                root.and_then(|root| call.runtime.path(root))
                    .map(|path| Item::from(Atomic::any_uri(file_uri(path)))),
            ))
        },
    ),
];

fn no_collection(_: &mut Call<'_>) -> Result<Sequence> {
    Err(Failure::new(
        "FODC0002",
        "there are no collections; `scan` runs a query over folders",
    ))
}

/// By default, the document that the first argument names.
fn load(call: &mut Call<'_>, name: Option<&str>) -> Result<crate::item::NodeRef> {
    let path = call.path(name.unwrap_or(call.text(0)), "FODC0002")?;
    call.runtime.load(&path)
}

pub(super) fn file_uri(path: &Path) -> String {
    const ESCAPED: &percent_encoding::AsciiSet = &percent_encoding::CONTROLS
        .add(b' ')
        .add(b'%')
        .add(b'#')
        .add(b'?');
    format!(
        "file://{}",
        percent_encoding::utf8_percent_encode(&path.to_string_lossy(), ESCAPED)
    )
}

impl Call<'_> {
    /// The file that the first argument names, if the query may open it. Errors have the given code.
    pub fn path(&self, name: &str, code: &'static str) -> Result<PathBuf> {
        let refusal =
            |cause: &str| Failure::new(code, format!("{} is not opened: {cause}", quoted(name)));
        let files = self
            .site
            .files
            .as_ref()
            .ok_or_else(|| refusal("no file is read here"))?;
        let local = match name.split_once(':') {
            Some(("file", rest)) => match rest.strip_prefix("//") {
                Some(rest) => {
                    Some(rest.trim_start_matches("localhost")).filter(|path| path.starts_with('/'))
                }
                None => Some(rest),
            },
            Some((scheme, _))
                if scheme.len() > 1 && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric()) =>
            {
                None
            }
            _ => Some(name),
        };
        let local = local.ok_or_else(|| refusal("only local files are read"))?;
        let path = match (local, &files.own) {
            ("", Some(own)) => return Ok(own.clone()),
            _ => files
                .base
                .join(&*percent_encoding::percent_decode_str(local).decode_utf8_lossy()),
        };
        // Links are followed first, so that none leads out of an allowed folder.
        let real = path.canonicalize();
        let nearest = path
            .ancestors()
            .find_map(|folder| Path::new(".").join(folder).canonicalize().ok())
            .unwrap_or_default();
        let is_allowed = |folder: &PathBuf| {
            folder
                .canonicalize()
                .is_ok_and(|folder| nearest.starts_with(folder))
        };
        if !self.site.is_constant && !files.allowed.iter().any(is_allowed) {
            return Err(refusal(
                "the name may come from a document, so its folder must be given with `--allow-files DIR`",
            ));
        }
        real.map_err(|error| refusal(xq_source::Error::from(error).message()))
    }
}
