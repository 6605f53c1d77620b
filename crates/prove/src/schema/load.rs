//! From the files that a user names to one model.

use std::path::{Path, PathBuf};

use super::catalog::Catalogs;
use super::{Schema, dtd, relax, xsd};
use xq_xml::compact::RELAX_NG;
use xq_xml::node::Node;
use xq_xml::{Error, decode};
use xq_xpath::syntax::nearest;

impl Schema {
    /// Loads DTDs, XSDs and RELAX NG. A document is valid if any of them accepts it, and its element has one
    /// of the local names in `roots`, or any name if there are none.
    pub(crate) fn load(
        files: &[PathBuf],
        roots: &[String],
        catalogs: &[PathBuf],
    ) -> Result<Self, Error> {
        let mut catalogs = Catalogs::new(catalogs)?;
        let mut schema = Self::default();
        let (mut xsds, mut unrestricted) = (Vec::new(), None);
        for file in files {
            match Syntax::of(file).map_err(|error| error.in_file(file))? {
                Syntax::Dtd => dtd::load(file, &mut catalogs, &mut schema)?,
                Syntax::Xsd => xsds.push(file.as_path()),
                Syntax::Relax { is_compact } => {
                    if !relax::load(file, is_compact, &mut catalogs, &mut schema)? {
                        unrestricted = Some(file);
                    }
                }
            }
        }
        xsd::load(&xsds, &mut catalogs, &mut schema)?;
        if let Some(file) = unrestricted {
            let message = "the document element may have any name, so the schema is not applied";
            schema
                .warnings
                .push(Error::plain(message.into()).in_file(file));
            schema.roots.clear();
            return Ok(schema);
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

enum Syntax {
    Dtd,
    Xsd,
    Relax { is_compact: bool },
}

impl Syntax {
    /// Tells by the content: a DTD is markup that does not go on with an element or a document type,
    /// and the compact syntax is no markup.
    fn of(file: &Path) -> Result<Self, Error> {
        let text = decode(&std::fs::read(file)?)?;
        let mut rest = text.trim_ascii_start();
        while let Some((_, end)) = [("<!--", "-->"), ("<?", "?>")]
            .into_iter()
            .find(|(start, _)| rest.starts_with(start))
            && let Some((_, after)) = rest.split_once(end)
        {
            rest = after.trim_ascii_start();
        }
        Ok(match rest.as_bytes() {
            [] | [b'%', ..] => Self::Dtd,
            [b'<', b'!', ..] if !rest.starts_with("<!DOCTYPE") => Self::Dtd,
            [b'<', ..]
                if text.contains(RELAX_NG) && Node::load_rules(file)?.name.uri == RELAX_NG =>
            {
                Self::Relax { is_compact: false }
            }
            [b'<', ..] => Self::Xsd,
            _ => Self::Relax { is_compact: true },
        })
    }
}
