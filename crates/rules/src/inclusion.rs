//! Finds and loads the files that a Schematron schema includes.

use std::path::{Component, Path, PathBuf};

use super::RuleSet;
use super::markup::{Document, Element};
use super::schematron::kind;
use xq_xml::dtd;

/// The file and the id that an `include` or `extends` names.
pub(super) fn target(element: Element<'_>) -> Option<(Option<PathBuf>, Option<&str>)> {
    let href = element
        .node
        .get("href")
        .filter(|_| matches!(kind(element), Some("include" | "extends")))?;
    let (file, id) = href
        .split_once('#')
        .map_or((href, None), |(file, id)| (file, Some(id)));
    let base = &element.document.path;
    Some((
        if file.is_empty() {
            Some(base.clone())
        } else {
            dtd::local_file(file, base).map(|path| tidy(&path))
        },
        id,
    ))
}

/// The path without `.` and `..` inside it, unless a symbolic link makes that another file.
fn tidy(path: &Path) -> PathBuf {
    let mut tidied = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if tidied.file_name().is_some() => _ = tidied.pop(),
            _ => tidied.push(component),
        }
    }
    if tidied.canonicalize().ok() == path.canonicalize().ok() {
        tidied
    } else {
        path.into()
    }
}

/// The document, and then all that it includes, each once.
pub(super) fn load_included(document: Document, set: &mut RuleSet) -> Vec<Document> {
    let mut documents = vec![document];
    let mut next = 0;
    while let Some(document) = documents.get(next) {
        let mut loaded = Vec::new();
        for path in Element::root(document)
            .subtree()
            .into_iter()
            .filter_map(|element| target(element)?.0)
        {
            let canonical = path.canonicalize().unwrap_or_else(|_| path.clone());
            if documents[0].file.path.as_ref() != Some(&canonical)
                && !set.included.contains(&canonical)
            {
                set.included.push(canonical);
                loaded.extend(
                    Document::load(&path)
                        .map_err(|error| set.errors.push(error))
                        .ok(),
                );
            }
        }
        documents.extend(loaded);
        next += 1;
    }
    documents
}
