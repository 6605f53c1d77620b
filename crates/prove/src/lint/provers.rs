//! The provers for one set of schemas: one for valid documents, and one for all.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use hashbrown::HashMap;

use super::Linter;
use super::data_model::{at_any_item, in_any_tree, reads_text};
use super::vocabulary::Vocabulary;
use crate::prove::{Doubt, Options, Prover, Verdict};
use crate::schema::Schema;
use xq_pushdown::Exhausted;
use xq_rules::Origin;
use xq_source::Error;
use xq_xpath::pattern::Expr;

#[derive(Clone, Debug)]
pub(super) struct Provers {
    untyped: Arc<Prover>,
    typed: Option<Arc<(Prover, Vocabulary)>>,
    /// Whether the input may have lost text that the schema demands, to `xsl:strip-space`.
    lacks_text: bool,
}

/// What a question is about, from the most to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Documents {
    /// The context may be a namespace node, of which nothing is proved.
    Unmodelled,
    /// As the next, and the context item may be no node.
    Items,
    /// All trees that a stylesheet can make.
    Trees,
    /// The well-formed documents.
    All,
    Valid,
    /// The valid ones that use no wildcard of the schema.
    Declared,
}

impl Provers {
    /// For an input without its text nodes of white space alone.
    pub(super) fn for_stripped_input(&self) -> Self {
        let lacks_text = self
            .vocabulary()
            .is_some_and(|vocabulary| vocabulary.may_demand_space);
        Self {
            lacks_text,
            ..self.clone()
        }
    }

    pub(super) fn vocabulary(&self) -> Option<&Vocabulary> {
        self.typed.as_deref().map(|(_, vocabulary)| vocabulary)
    }

    /// The fewest documents that items of this origin are shown to be in.
    pub(super) fn narrowest(&self, origin: Origin) -> Documents {
        match self.vocabulary().filter(|_| origin == Origin::INPUT) {
            Some(vocabulary) if vocabulary.has_wildcards => Documents::Declared,
            Some(_) => Documents::Valid,
            None if origin.has(Origin::NAMESPACE) => Documents::Unmodelled,
            None if origin == Origin::NONE || origin.has(Origin::ATOMIC) => Documents::Items,
            None if origin.has(Origin::TREE) => Documents::Trees,
            None => Documents::All,
        }
    }

    /// The one that finds witnesses. Its proofs hold only for `Documents::All` and fewer.
    pub(super) fn prover(&self, documents: Documents, budget: u64) -> (&Prover, Options) {
        let typed = self.typed.as_deref().filter(|_| documents.are_valid());
        (
            typed.map_or(&self.untyped, |(prover, _)| prover),
            Options {
                budget,
                wildcards: documents != Documents::Declared,
            },
        )
    }

    pub(super) fn proves_empty(
        &self,
        question: &Expr,
        documents: Documents,
        budget: u64,
    ) -> Result<bool, Exhausted> {
        let (prover, options) = self.prover(documents, budget);
        Ok(
            prover.proves_empty(question, options)?
                && self.confirms(question, documents, budget)?,
        )
    }

    pub(super) fn is_empty(&self, question: &Expr, documents: Documents, budget: u64) -> bool {
        self.proves_empty(question, documents, budget)
            .unwrap_or(false)
    }

    pub(super) fn decide(&self, question: &Expr, documents: Documents, budget: u64) -> Verdict {
        let (prover, options) = self.prover(documents, budget);
        match prover.decide(question, options) {
            Verdict::Unsatisfiable if !self.confirms(question, documents, budget).unwrap_or(false) => Verdict::Unknown(Doubt {
                reason: "no document has a match, but the context here need not be a document as it was read".into(),
                span: None,
                out_of_budget: false,
            }),
            verdict => verdict,
        }
    }

    /// Whether a question that `prover` has proved empty is so for all that `documents` stands for.
    fn confirms(
        &self,
        question: &Expr,
        documents: Documents,
        budget: u64,
    ) -> Result<bool, Exhausted> {
        let (untyped, options) = self.prover(Documents::All, budget);
        match documents {
            Documents::Unmodelled => Ok(false),
            Documents::Items => {
                untyped.proves_empty(&in_any_tree(at_any_item(question.clone())), options)
            }
            Documents::Trees => untyped.proves_empty(&in_any_tree(question.clone()), options),
            Documents::Valid | Documents::Declared if self.lacks_text && reads_text(question) => {
                untyped.proves_empty(question, options)
            }
            _ => Ok(true),
        }
    }
}

impl Documents {
    pub(super) fn are_valid(self) -> bool {
        self >= Self::Valid
    }

    /// With wildcard content: what holds of these is proved, not merely likely.
    pub(super) fn sound(self) -> Self {
        self.min(Self::Valid)
    }

    /// The same without the schema.
    pub(super) fn untyped(self) -> Self {
        self.min(Self::All)
    }
}

type Key = (Vec<PathBuf>, Vec<String>, Vec<PathBuf>);

/// Empty until the schemas are loaded, and `None` if that failed.
type Slot = OnceLock<Option<Arc<Provers>>>;

/// The provers made so far, by schemas, roots and catalogs.
#[derive(Debug, Default)]
pub(super) struct ProverCache(Mutex<HashMap<Key, Arc<Slot>>>);

impl Linter {
    /// The provers for a file that names these schemas. Warnings are given only when they are made.
    pub(super) fn provers(
        &self,
        named: &[PathBuf],
        warnings: &mut Vec<Error>,
    ) -> Result<Arc<Provers>, Error> {
        let schemas = [&self.schemas[..], named, &self.default_schemas]
            .into_iter()
            .find(|schemas| !schemas.is_empty())
            .unwrap_or_default();
        let canonical = schemas
            .iter()
            .map(|path| path.canonicalize().unwrap_or_else(|_| path.clone()))
            .collect();
        let slot = self
            .cache
            .0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .entry((canonical, self.roots.clone(), self.catalogs.clone()))
            .or_default()
            .clone();
        let mut failure = None;
        let provers = slot.get_or_init(|| {
            self.load(schemas, warnings)
                .map_err(|error| failure = Some(error))
                .ok()
        });
        // An error cannot be copied, so a later asker meets it anew.
        provers.clone().map_or_else(
            || failure.map_or_else(|| self.load(schemas, warnings), Err),
            Ok,
        )
    }

    fn load(&self, schemas: &[PathBuf], warnings: &mut Vec<Error>) -> Result<Arc<Provers>, Error> {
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
                typed = Some(Arc::new((
                    Prover::new(Some(schema.clone())),
                    Vocabulary::new(&schema),
                )));
            }
        }
        Ok(Arc::new(Provers {
            untyped: Prover::new(None).into(),
            lacks_text: false,
            typed,
        }))
    }
}
