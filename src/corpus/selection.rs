//! Which files of a folder, and which members of an archive, are read.

use std::path::Path;

use ignore::Match;
use ignore::gitignore::{Gitignore, GitignoreBuilder};

use crate::Error;

const DOCUMENTS: &[&str] = &[
    "xml", "atom", "dita", "ditamap", "fb2", "gml", "gpx", "jats", "kml", "mathml", "mml", "nxml",
    "opml", "osm", "rdf", "rng", "rss", "sch", "svg", "tei", "tmx", "wsdl", "xbrl", "xhtml", "xlf",
    "xliff", "xsd", "xsl", "xslt",
];
const ARCHIVES: &[&str] = &["tar", "tbz", "tbz2", "tgz", "txz", "tzst", "zip"];
const COMPRESSED: &[&str] = &["bz2", "gz", "xz", "zst", "zstd"];

#[derive(Clone, Debug)]
pub(crate) struct Selection {
    /// In the syntax of `.gitignore`, where what such a file would ignore is what is chosen.
    globs: Gitignore,
    pub(super) hidden: bool,
}

impl Selection {
    /// Globs take the place of the usual extensions, unless all begin with `!`, which leaves out.
    pub(crate) fn new(globs: &[String], hidden: bool) -> Result<Self, Error> {
        let describe = |error: ignore::Error| Error::new(error.to_string());
        let mut builder = GitignoreBuilder::new(".");
        for glob in globs {
            builder.add_line(None, glob).map_err(describe)?;
        }
        let globs = builder.build().map_err(describe)?;
        Ok(Self { globs, hidden })
    }

    /// Here and below, a path is relative to the folder or the archive that was named.
    pub(super) fn enters(&self, folder: &Path) -> bool {
        !self.globs.matched(folder, true).is_whitelist()
    }

    /// `a.xml.gz` is also taken for `a.xml`. An archive is read for the sake of its members.
    pub(super) fn takes(&self, file: &Path) -> bool {
        let unpacked = has_extension(file, COMPRESSED).then(|| file.with_extension(""));
        let plain = unpacked.as_deref().unwrap_or(file);
        let verdict = self.globs.matched(file, false);
        match verdict.or(self.globs.matched(plain, false)) {
            Match::Ignore(_) => true,
            Match::Whitelist(_) => false,
            Match::None => {
                self.globs.num_ignores() == 0 && has_extension(plain, DOCUMENTS)
                    || has_extension(plain, ARCHIVES)
            }
        }
    }

    pub(crate) fn takes_member(&self, path: &[u8]) -> bool {
        let path = String::from_utf8_lossy(path);
        let is_hidden = |part: &str| part.starts_with('.') && !matches!(part, "." | "..");
        let file = Path::new(path.trim_start_matches("./").trim_start_matches('/'));
        !path.ends_with('/')
            && (self.hidden || !path.split('/').any(is_hidden))
            && self.takes(file)
            && (self.globs.num_whitelists() == 0
                || file.ancestors().skip(1).all(|folder| self.enters(folder)))
    }
}

fn has_extension(file: &Path, known: &[&str]) -> bool {
    file.extension()
        .is_some_and(|own| known.iter().any(|known| own.eq_ignore_ascii_case(known)))
}
