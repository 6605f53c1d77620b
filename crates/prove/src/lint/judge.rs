//! The provers for one set of schemas: one for valid documents, and one for all.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use hashbrown::HashMap;

use super::Linter;
use super::vocabulary::Vocabulary;
use crate::prove::{Options, Prover};
use crate::schema::Schema;
use xq_source::Error;
use xq_xpath::pattern::Expr;

#[derive(Debug)]
pub(super) struct Judge {
    untyped: Prover,
    typed: Option<(Prover, Vocabulary)>,
}

/// Which documents a question is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Documents {
    All,
    Valid,
    /// The valid ones that use no wildcard of the schema.
    Declared,
}

impl Judge {
    pub(super) fn vocabulary(&self) -> Option<&Vocabulary> {
        self.typed.as_ref().map(|(_, vocabulary)| vocabulary)
    }

    /// The fewest documents of which the schema, if it applies, has anything to say.
    pub(super) fn narrowest(&self, is_typed: bool) -> Documents {
        match self.vocabulary().filter(|_| is_typed) {
            Some(vocabulary) if vocabulary.has_wildcards => Documents::Declared,
            Some(_) => Documents::Valid,
            None => Documents::All,
        }
    }

    pub(super) fn prover(&self, documents: Documents, budget: u64) -> (&Prover, Options) {
        let typed = self.typed.as_ref().filter(|_| documents != Documents::All);
        (
            typed.map_or(&self.untyped, |(prover, _)| prover),
            Options {
                budget,
                wildcards: documents != Documents::Declared,
            },
        )
    }

    pub(super) fn is_empty(&self, question: &Expr, documents: Documents, budget: u64) -> bool {
        let (prover, options) = self.prover(documents, budget);
        prover.is_empty(question, options)
    }
}

impl Documents {
    /// With wildcard content: what holds of these is proved, not merely likely.
    pub(super) fn sound(self) -> Self {
        if self == Self::Declared {
            Self::Valid
        } else {
            self
        }
    }
}

type Key = (Vec<PathBuf>, Vec<String>, Vec<PathBuf>);

/// Empty until the schemas are loaded, and `None` if that failed.
type Slot = OnceLock<Option<Arc<Judge>>>;

/// The judges made so far, by schemas, roots and catalogs.
#[derive(Debug, Default)]
pub(super) struct Judges(Mutex<HashMap<Key, Arc<Slot>>>);

impl Linter {
    /// The judge for a file that names these schemas. Warnings are given only when it is made.
    pub(super) fn judge(
        &self,
        named: &[PathBuf],
        warnings: &mut Vec<Error>,
    ) -> Result<Arc<Judge>, Error> {
        let schemas = [&self.schemas[..], named, &self.default_schemas]
            .into_iter()
            .find(|schemas| !schemas.is_empty())
            .unwrap_or_default();
        let canonical = schemas
            .iter()
            .map(|path| path.canonicalize().unwrap_or_else(|_| path.clone()))
            .collect();
        let slot = self
            .judges
            .0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .entry((canonical, self.roots.clone(), self.catalogs.clone()))
            .or_default()
            .clone();
        let mut failure = None;
        let judge = slot.get_or_init(|| {
            self.load(schemas, warnings)
                .map_err(|error| failure = Some(error))
                .ok()
        });
        // An error cannot be copied, so a later asker meets it anew.
        judge.clone().map_or_else(
            || failure.map_or_else(|| self.load(schemas, warnings), Err),
            Ok,
        )
    }

    fn load(&self, schemas: &[PathBuf], warnings: &mut Vec<Error>) -> Result<Arc<Judge>, Error> {
        if schemas.is_empty() && !self.roots.is_empty() {
            return Err(Error::new("a root means nothing without a schema")
                .with_help("add `--schema FILE`"));
        }
        let mut typed = None;
        if !schemas.is_empty() {
            let mut schema = Schema::load(schemas, &self.roots, &self.catalogs)
                .map_err(xq_xml::Error::into_error)?;
            warnings.extend(
                schema
                    .warnings
                    .drain(..)
                    .map(|warning| warning.into_error().into_warning()),
            );
            if schema.has_documents() {
                let schema = Arc::new(schema);
                typed = Some((Prover::new(Some(schema.clone())), Vocabulary::new(&schema)));
            }
        }
        Ok(Arc::new(Judge {
            untyped: Prover::new(None),
            typed,
        }))
    }
}
