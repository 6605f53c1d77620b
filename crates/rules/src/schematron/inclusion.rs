//! Finds and loads the files that a Schematron schema includes.

use std::path::PathBuf;

use xq_source::Error;

use super::{RELAX_NG, kind};
use crate::markup::{Document, Element};

/// The file and the id that an `include` or `extends` names, or a RELAX NG grammar's inclusion.
pub(super) fn target(element: Element<'_>) -> Option<(Option<PathBuf>, Option<&str>)> {
    let includes = matches!(kind(element), Some("include" | "extends"))
        || element.node.name.uri == RELAX_NG
            && matches!(element.node.kind(), "include" | "externalRef");
    let href = element.node.get("href").filter(|_| includes)?;
    let (file, id) = href
        .split_once('#')
        .map_or((href, None), |(file, id)| (file, Some(id)));
    Some((element.document.beside(file), id))
}

/// A rule file, and all that it includes.
pub struct Files {
    /// The rule file comes first, and each file once.
    pub documents: Vec<Document>,
    /// The canonical paths of the included files, also of those that could not be read.
    pub included: Vec<PathBuf>,
}

impl Files {
    /// An included file that cannot be read is added to the errors.
    pub fn load(document: Document, errors: &mut Vec<Error>) -> Self {
        let (mut documents, mut included) = (vec![document], Vec::new());
        let mut next = 0;
        while let Some(document) = documents.get(next) {
            let mut loaded = Vec::new();
            let elements = Element::root(document).subtree().into_iter();
            for path in elements.filter_map(|element| target(element)?.0) {
                let canonical = path.canonicalize().unwrap_or_else(|_| path.clone());
                if documents[0].file.path.as_ref() != Some(&canonical)
                    && !included.contains(&canonical)
                {
                    included.push(canonical);
                    match Document::load(&path) {
                        Ok(document) => loaded.push(document),
                        Err(error) => errors.push(error),
                    }
                }
            }
            documents.extend(loaded);
            next += 1;
        }
        Self {
            documents,
            included,
        }
    }
}
