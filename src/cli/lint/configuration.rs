//! `xq-rpda.toml`: which schemas and roots go with which files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use ignore::gitignore::{Gitignore, GitignoreBuilder};
use serde::Deserialize;

use crate::Error;
use xq_prove::lint::{Linter, Rule};
use xq_source::{Fault, Span};

const FILE_NAME: &str = "xq-rpda.toml";
const VERSION: u32 = 1;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Written {
    #[serde(rename = "version")]
    _version: Option<u32>,
    baseline: Option<PathBuf>,
    #[serde(default)]
    allow: Vec<Rule>,
    #[serde(default)]
    deny: Vec<Rule>,
    #[serde(default)]
    catalogs: Vec<PathBuf>,
    #[serde(default)]
    files: Vec<Entry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Entry {
    paths: Vec<String>,
    #[serde(default)]
    schemas: Vec<PathBuf>,
    #[serde(default)]
    roots: Vec<String>,
    #[serde(default)]
    allow: Vec<Rule>,
    #[serde(default)]
    deny: Vec<Rule>,
}

/// Read first, since a later format may have keys that this one refuses.
#[derive(Deserialize)]
struct Versioned {
    version: Option<u32>,
}

struct Configuration {
    /// Canonical.
    folder: PathBuf,
    written: Written,
    /// By entry.
    patterns: Vec<Gitignore>,
}

impl Configuration {
    fn load(path: &Path) -> Result<Rc<Self>, Error> {
        let name = path.to_string_lossy();
        let bytes = std::fs::read(path).map_err(|error| Error::of_file(path, error))?;
        let text =
            xq_xpath::syntax::decode(&bytes).map_err(|cause| Error::new(cause).in_file(&*name))?;
        let fault = |error: toml::de::Error| {
            let span = error
                .span()
                .map_or_else(Span::default, |span| Span::new(span.start, span.end));
            Error::at(&text, Fault::new(error.message(), span)).in_file(&*name)
        };
        if let Some(version) = toml::from_str::<Versioned>(&text)
            .map_err(fault)?
            .version
            .filter(|&version| version != VERSION)
        {
            return Err(Error::new(format!(
                "this is format version {version}, and this release reads version {VERSION}"
            ))
            .in_file(name));
        }
        let written: Written = toml::from_str(&text).map_err(fault)?;
        let folder = path
            .canonicalize()
            .map_err(|error| Error::of_file(path, error))?
            .with_file_name("");
        let patterns = written.files.iter().map(|entry| {
            let mut builder = GitignoreBuilder::new(&folder);
            entry
                .paths
                .iter()
                .try_for_each(|line| builder.add_line(None, line).map(drop))?;
            builder.build()
        });
        let patterns = patterns
            .collect::<Result<_, _>>()
            .map_err(|error| Error::new(error.to_string()).in_file(name))?;
        Ok(Rc::new(Self {
            folder,
            written,
            patterns,
        }))
    }

    /// The first entry that matches the file gives its schemas and roots.
    fn apply(&self, linter: Linter, file: &Path) -> Linter {
        let Written {
            allow,
            deny,
            catalogs,
            files,
            ..
        } = &self.written;
        let with_levels = |linter, allow: &[Rule], deny: &[Rule]| {
            deny.iter().copied().fold(
                allow.iter().copied().fold(linter, Linter::allow),
                Linter::deny,
            )
        };
        let linter = with_levels(
            catalogs
                .iter()
                .map(|catalog| self.folder.join(catalog))
                .fold(linter, Linter::catalog),
            allow,
            deny,
        );
        let matches = |patterns: &Gitignore| {
            file.starts_with(&self.folder)
                && patterns
                    .matched_path_or_any_parents(file, false)
                    .is_ignore()
        };
        let Some(entry) = self
            .patterns
            .iter()
            .position(matches)
            .map(|index| &files[index])
        else {
            return linter;
        };
        let mut linter = with_levels(linter, &entry.allow, &entry.deny);
        linter.default_schemas = entry
            .schemas
            .iter()
            .map(|schema| self.folder.join(schema))
            .collect();
        linter.roots.clone_from(&entry.roots);
        linter
    }
}

/// The configurations that a run has met.
pub(super) struct Configurations {
    given: Option<Rc<Configuration>>,
    found: BTreeMap<PathBuf, Rc<Configuration>>,
}

impl Configurations {
    pub(super) fn new(given: Option<&Path>) -> Result<Self, Error> {
        Ok(Self {
            given: given.map(Configuration::load).transpose()?,
            found: BTreeMap::new(),
        })
    }

    /// The linter for a file, as the nearest configuration above it has it.
    pub(super) fn linter(&mut self, base: &Linter, file: &Path) -> Result<Linter, Error> {
        let Ok(file) = file.canonicalize() else {
            return Ok(base.clone());
        };
        let nearest = || {
            file.ancestors()
                .skip(1)
                .map(|folder| folder.join(FILE_NAME))
                .find(|path| path.is_file())
        };
        let configuration = match (&self.given, nearest()) {
            (Some(given), _) => given.clone(),
            (None, Some(path)) => match self.found.get(&path) {
                Some(known) => known.clone(),
                None => self
                    .found
                    .entry(path.clone())
                    .or_insert(Configuration::load(&path)?)
                    .clone(),
            },
            (None, None) => return Ok(base.clone()),
        };
        Ok(configuration.apply(base.clone(), &file))
    }

    /// The baseline that the outermost of them names.
    pub(super) fn baseline(&self) -> Option<PathBuf> {
        let named = self
            .given
            .iter()
            .chain(self.found.values())
            .filter(|configuration| configuration.written.baseline.is_some());
        let outermost =
            named.min_by_key(|configuration| configuration.folder.components().count())?;
        Some(outermost.folder.join(outermost.written.baseline.as_ref()?))
    }
}
