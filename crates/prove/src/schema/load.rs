//! From the files that a user names to one model.

use std::path::{Path, PathBuf};

use super::catalog::Catalogs;
use super::{Schema, dtd, xsd};
use xq_xml::{Error, decode};
use xq_xpath::syntax::nearest;

impl Schema {
    /// Loads DTDs and XSDs. A document is valid if any of them accepts it, and its element has one
    /// of the local names in `roots`, or any name if there are none.
    pub(crate) fn load(
        files: &[PathBuf],
        roots: &[String],
        catalogs: &[PathBuf],
    ) -> Result<Self, Error> {
        let mut catalogs = Catalogs::new(catalogs)?;
        let mut schema = Self::default();
        for file in files {
            if is_dtd(file).map_err(|error| error.in_file(file))? {
                dtd::load(file, &mut catalogs, &mut schema)?;
            } else {
                xsd::load(file, &mut catalogs, &mut schema)?;
            }
        }
        schema.keep_roots(roots)?;
        if let ([], [first, ..]) = (&*schema.roots, files) {
            let warning = Error::plain(
                "the schema declares no document element, so it is not applied".into(),
            );
            schema.warnings.push(
                warning
                    .in_file(first)
                    .with_help("name the main file, which includes this one"),
            );
        }
        Ok(schema)
    }

    /// False for a library of types, under which every query would be proved empty.
    pub(crate) fn has_documents(&self) -> bool {
        !self.roots.is_empty()
    }

    fn keep_roots(&mut self, wanted: &[String]) -> Result<(), Error> {
        let declarations = &self.declarations;
        let name = |root: &super::DeclarationId| &declarations[root.0 as usize].name;
        let has = |root: &_, wanted: &String| {
            *name(root).local == **wanted || name(root).to_string() == *wanted
        };
        if let Some(missing) = wanted
            .iter()
            .find(|wanted| !self.roots.iter().any(|root| has(root, wanted)))
        {
            let error = Error::plain(format!(
                "no schema allows `{missing}` as the document element"
            ));
            return Err(
                match nearest(missing, self.roots.iter().map(|root| &*name(root).local)) {
                    Some(near) => error.with_help(format!("did you mean `{near}`?")),
                    None => error.with_help("a root is the local name of a top-level element"),
                },
            );
        }
        self.roots
            .retain(|root| wanted.is_empty() || wanted.iter().any(|wanted| has(root, wanted)));
        Ok(())
    }
}

/// Tells by the content: a DTD is what does not go on with an element or a document type.
fn is_dtd(file: &Path) -> Result<bool, Error> {
    let text = decode(&std::fs::read(file)?)?;
    let mut rest = text.trim_ascii_start();
    loop {
        let aside = [("<!--", "-->"), ("<?", "?>")]
            .into_iter()
            .find(|(start, _)| rest.starts_with(start));
        match aside.and_then(|(_, end)| rest.split_once(end)) {
            Some((_, after)) => rest = after.trim_ascii_start(),
            None => break,
        }
    }
    Ok(rest.is_empty()
        || rest.starts_with('%')
        || rest.starts_with("<!") && !rest.starts_with("<!DOCTYPE"))
}
