//! Which files of a folder, and which members of an archive, are read.

use std::path::Path;

use ignore::Match;
use ignore::gitignore::{Gitignore, GitignoreBuilder};

use super::Name;
use crate::Error;

const DOCUMENTS: &[&str] = &[
    "xml", "atom", "dita", "ditamap", "fb2", "gml", "gpx", "jats", "kml", "mathml", "mml", "nxml",
    "opml", "osm", "rdf", "rng", "rss", "sch", "svg", "tei", "tmx", "wsdl", "xbrl", "xhtml", "xlf",
    "xliff", "xsd", "xsl", "xslt",
];
const TARS: &[&str] = &["tar", "tbz", "tbz2", "tgz", "txz", "tzst"];
const COMPRESSED: &[&str] = &["bz2", "gz", "xz", "zst", "zstd"];

/// Zip archives by another name. Like 7z archives, they are read only when they are asked for.
const PACKAGES: &[&str] = &[
    "docm", "docx", "dotx", "epub", "kmz", "odg", "odp", "ods", "odt", "potx", "pptm", "pptx",
    "vsdx", "xlsm", "xlsx", "xltx",
];
/// Further documents, within those.
const PARTS: &[&str] = &["ncx", "opf", "rels", "smil"];
/// In an EPUB, these are XHTML.
const CHAPTERS: &[&str] = &["htm", "html"];

/// Why a file is not read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reason {
    /// No extension and no glob takes it.
    Name,
    Hidden,
    /// By an ignore file.
    Ignored,
    /// The user has said so, or there is nothing in it.
    Unwanted,
}

#[derive(Clone, Debug)]
pub(crate) struct Selection {
    /// In the syntax of `.gitignore`, where what such a file would ignore is what is chosen.
    globs: Gitignore,
    /// Whether all the globs that choose name packages or 7z archives, and none a member.
    chooses_only_archives: bool,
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
        let names_archives = |glob: &String| {
            let (_, end) = glob.rsplit_once('.').unwrap_or_default();
            let mut extensions = end.trim_matches(['{', '}']).split(',');
            glob.starts_with('!') || extensions.any(|own| is_among(own, PACKAGES) || own == "7z")
        };
        Ok(Self {
            globs: builder.build().map_err(describe)?,
            chooses_only_archives: globs.iter().all(names_archives),
            hidden,
        })
    }

    /// Here and below, a path is relative to the folder or the archive that was named.
    pub(super) fn enters(&self, folder: &Path) -> bool {
        !self.globs.matched(folder, true).is_whitelist()
    }

    /// For the files of a folder.
    pub(super) fn files(&self) -> Members<'_> {
        Members {
            selection: self,
            has_usual_documents: self.globs.num_ignores() == 0,
            is_package: false,
            is_epub: false,
        }
    }

    pub(super) fn members(&self, archive: &Name) -> Members<'_> {
        let name = archive.text();
        let is_asked_for = |part| has_extension(part, PACKAGES) || has_extension(part, &["7z"]);
        let mut members = self.files();
        members.has_usual_documents |=
            self.chooses_only_archives && name.split("!/").any(is_asked_for);
        members.is_package = has_extension(&name, PACKAGES);
        members.is_epub = has_extension(&name, &["epub"]);
        members
    }

    /// Whether a file with this path, in a folder, is read.
    pub(crate) fn takes(&self, path: &[u8]) -> bool {
        self.files().judge(path, 1).is_ok()
    }
}

/// The selection within one folder or archive.
#[derive(Clone, Copy)]
pub(super) struct Members<'a> {
    selection: &'a Selection,
    has_usual_documents: bool,
    is_package: bool,
    is_epub: bool,
}

impl Members<'_> {
    /// `a.xml.gz` is also taken for `a.xml`. An archive is read for the sake of its members.
    pub(super) fn judge_name(self, file: &Path) -> Result<(), Reason> {
        let (globs, name) = (&self.selection.globs, file.to_string_lossy());
        let plain = without_compression(&name);
        let is_document = || {
            has_extension(plain, DOCUMENTS)
                || self.is_package && has_extension(plain, PARTS)
                || self.is_epub && has_extension(plain, CHAPTERS)
        };
        match globs.matched(file, false).or(globs.matched(plain, false)) {
            Match::Ignore(_) => Ok(()),
            Match::Whitelist(_) => Err(Reason::Unwanted),
            Match::None if self.has_usual_documents && is_document() => Ok(()),
            Match::None if has_extension(plain, TARS) || has_extension(plain, &["zip"]) => Ok(()),
            Match::None => Err(Reason::Name),
        }
    }

    /// Also by the folders on its path.
    pub(super) fn judge(self, path: &[u8], size: u64) -> Result<(), Reason> {
        let (selection, path) = (self.selection, String::from_utf8_lossy(path));
        let file = Path::new(path.trim_start_matches("./").trim_start_matches('/'));
        let is_left_out = selection.globs.num_whitelists() > 0
            && !(file.ancestors().skip(1)).all(|folder| selection.enters(folder));
        // OpenDocument files have parts with no bytes at all.
        if is_left_out || path.ends_with('/') || self.is_package && size == 0 {
            return Err(Reason::Unwanted);
        }
        self.judge_name(file)?;
        let is_hidden = |part: &str| {
            part.starts_with('.')
                && !matches!(part, "." | "..")
                && !(self.is_package && part == ".rels")
        };
        if !selection.hidden && path.split('/').any(is_hidden) {
            return Err(Reason::Hidden);
        }
        Ok(())
    }
}

/// Whether the name is that of a tar archive, once any compression has been taken off.
pub(super) fn names_tar(name: &Name, was_compressed: bool) -> bool {
    let name = name.text();
    has_extension(&name, &["tar"])
        || was_compressed && has_extension(without_compression(&name), TARS)
}

pub(super) fn without_compression(name: &str) -> &str {
    match name.rsplit_once('.') {
        Some((plain, own)) if is_among(own, COMPRESSED) => plain,
        _ => name,
    }
}

fn has_extension(name: &str, known: &[&str]) -> bool {
    (name.rsplit_once('.')).is_some_and(|(_, own)| is_among(own, known))
}

fn is_among(extension: &str, known: &[&str]) -> bool {
    (known.iter()).any(|known| extension.eq_ignore_ascii_case(known))
}
