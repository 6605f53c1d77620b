//! The choice of an engine, and an engine together with its reader.

use std::io::Read;
use std::sync::Arc;

use super::Compiled;
use crate::Error;
use xq_prove::lower::{Acceptor, Textbook};
use xq_pushdown::{DEFAULT_BUDGET, Rpda};
use xq_source::Fault;
use xq_stream::record::{Failure, Needs, Sink};
use xq_stream::sliced::{SlicedEngine, SlicedPlan};
use xq_stream::tree_engine::{self, TreeEngine};
use xq_xml::Reader;
use xq_xpath::evaluate::Judge;
use xq_xpath::pattern::Pattern;

/// A tree of more input than this deserves a word of warning.
#[cfg(feature = "cli")]
pub(crate) const LARGE_TREE: u64 = 32 << 20;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub(crate) enum Engine {
    /// Stream whenever every query can
    #[default]
    Auto,
    /// One pass; refuses what does not stream
    Stream,
    /// Build each document's tree
    Tree,
    /// Ask the query's RPDA about each node in turn; slow, and refuses what it has no exact form for
    Rpda,
}

/// Queries, ready for runs on any number of threads.
#[derive(Clone, Debug)]
pub(crate) struct Prepared {
    pub(crate) patterns: Arc<[Pattern]>,
    /// The same with their texts, for errors.
    pub(crate) queries: Arc<[Compiled]>,
    needs: Needs,
    plan: Plan,
    reading: xq_xml::Options,
    engine: Engine,
    /// The steps that one question to an RPDA may take.
    pub(crate) budget: Option<u64>,
    /// An automaton that answers in the query's place.
    pub(crate) automaton: Option<Arc<Rpda>>,
}

#[derive(Clone, Debug)]
enum Plan {
    Automaton(Arc<xq_stream::Plan>),
    /// For queries of which the automaton cannot express all.
    Sliced(Arc<SlicedPlan>),
    Tree,
}

impl Plan {
    fn in_one_pass(patterns: &Arc<[Pattern]>, needs: Needs) -> Self {
        match xq_stream::Plan::new(patterns, needs) {
            Some(plan) => Self::Automaton(plan.into()),
            None => Self::Sliced(SlicedPlan::new(patterns.clone(), needs).into()),
        }
    }

    fn streams(&self) -> bool {
        match self {
            Self::Automaton(_) => true,
            Self::Sliced(plan) => plan.streams(),
            Self::Tree => false,
        }
    }
}

impl Prepared {
    pub(crate) fn new(
        queries: &[Compiled],
        needs: Needs,
        engine: Engine,
        reading: xq_xml::Options,
    ) -> Result<Self, Error> {
        let patterns: Arc<[_]> = queries.iter().map(|query| query.pattern.clone()).collect();
        let plan = match engine {
            Engine::Tree | Engine::Rpda => Plan::Tree,
            Engine::Auto | Engine::Stream => Plan::in_one_pass(&patterns, needs),
        };
        if engine == Engine::Stream
            && !plan.streams()
            && let Some(refusal) = queries.iter().find_map(Compiled::refusal)
        {
            return Err(
                refusal.with_help("without `--engine stream`, the tree evaluator answers it")
            );
        }
        for query in queries.iter().filter(|_| engine == Engine::Rpda) {
            if let Some(refusal) = Textbook::refusal(&query.pattern, needs.fields) {
                return Err(query
                    .source
                    .error(refusal)
                    .with_help("without `--engine rpda`, another engine answers it"));
            }
        }
        Ok(Self {
            engine,
            budget: None,
            automaton: None,
            patterns,
            queries: queries.into(),
            needs,
            plan,
            reading,
        })
    }

    /// The same queries, for other parts of their matches.
    pub(crate) fn needing(&self, needs: Needs) -> Self {
        Self {
            needs,
            plan: match self.plan {
                Plan::Tree => Plan::Tree,
                _ => Plan::in_one_pass(&self.patterns, needs),
            },
            ..self.clone()
        }
    }

    /// Evaluates the queries without a document.
    pub(crate) fn without_input(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        let mut engine = TreeEngine::new(self.patterns.clone(), self.needs);
        engine
            .without_input(sink)
            .map_err(|failure| describe(failure, &self.queries))
    }

    pub(crate) fn streams(&self) -> bool {
        self.plan.streams() && self.automaton.is_none()
    }

    fn judge(&self) -> Option<Box<dyn Judge>> {
        let budget = self.budget.unwrap_or(DEFAULT_BUDGET);
        match (self.automaton.clone(), self.engine) {
            (Some(rpda), _) => Some(Box::new(Acceptor { rpda, budget })),
            (None, Engine::Rpda) => Some(Box::new(Textbook::new(&self.patterns, self.budget))),
            (None, _) => None,
        }
    }
}

/// One thread's runs, input after input. Buffers and the automaton's cache are kept between them.
pub(crate) struct Runner {
    pub(crate) reader: Reader,
    engine: Box<dyn xq_stream::Engine>,
    queries: Arc<[Compiled]>,
    /// The prefixes that the queries leave to each document.
    prefixes: Vec<Arc<str>>,
    /// One that an input does not bind is the caller's to judge.
    defers_prefixes: bool,
}

impl Runner {
    pub(crate) fn new(prepared: &Prepared) -> Self {
        let engine: Box<dyn xq_stream::Engine> = match (&prepared.plan, prepared.judge()) {
            (Plan::Automaton(plan), None) => Box::new(plan.clone().engine()),
            (Plan::Sliced(plan), None) => Box::new(SlicedEngine::new(plan.clone())),
            (_, judge) => {
                let mut engine = TreeEngine::new(prepared.patterns.clone(), prepared.needs);
                engine.judge = judge;
                Box::new(engine)
            }
        };
        Self {
            reader: Reader::new(prepared.reading.clone()),
            engine,
            queries: prepared.queries.clone(),
            prefixes: tree_engine::open_prefixes(&prepared.patterns),
            defers_prefixes: false,
        }
    }

    /// From now on, a prefix that a document does not bind matches nothing there.
    #[cfg(feature = "cli")]
    pub(crate) fn defer_prefixes(&mut self) {
        self.reader.allow_unbound_prefixes();
        self.defers_prefixes = true;
    }

    /// After that, or under recovery: those that nothing in this input has bound.
    pub(crate) fn unbound_prefixes(&self) -> impl Iterator<Item = &Arc<str>> {
        self.prefixes
            .iter()
            .filter(|prefix| !self.reader.has_bound(prefix))
    }

    /// Forgets the last input, also one that failed.
    pub(crate) fn reset(&mut self) {
        self.reader.reset();
        self.engine.reset();
    }

    /// Reads once, and gives the sink all that is then decided. False when the input has ended well.
    pub(crate) fn pump(
        &mut self,
        input: &mut dyn Read,
        sink: &mut dyn Sink,
    ) -> Result<bool, Error> {
        self.engine
            .pump(&mut self.reader, input, sink)
            .and_then(|goes_on| {
                // Recovery may bind a prefix anywhere, so only the end shows that it has not.
                let is_due =
                    !goes_on && self.reader.allows_unbound_prefixes() && !self.defers_prefixes;
                match self.unbound_prefixes().find(|_| is_due) {
                    Some(prefix) => Err(Failure::UnboundPrefix(prefix.to_string())),
                    None => Ok(goes_on),
                }
            })
            .map_err(|failure| describe(failure, &self.queries))
    }

    /// The references that the reader has left out since the last call.
    pub(crate) fn take_warnings(&mut self) -> impl Iterator<Item = Error> + use<> {
        self.reader
            .take_warnings()
            .into_iter()
            .map(|warning| warning.into_error().into_warning())
    }

    /// A default namespace in which a document has elements that the queries name in none.
    pub(crate) fn missed_namespace(&self) -> Option<&str> {
        self.engine.missed_namespace()
    }

    /// `None` for a tree of the document.
    pub(crate) fn stats(&self) -> Option<xq_stream::Stats> {
        self.engine.stats()
    }
}

pub(crate) fn describe(failure: Failure, queries: &[Compiled]) -> Error {
    match failure {
        Failure::Xml(error) => error.into_error(),
        Failure::UnboundPrefix(prefix) => Error::new(format!(
            "XPST0081: the prefix `{prefix}` is bound neither by the query nor by the document element"
        ))
        .with_help(format!("bind it with `--ns {prefix}=URI`, or write `*:` in its place for any namespace")),
        Failure::Spill(error) => Error::from(std::io::Error::new(
            error.kind(),
            format!("cannot keep waiting matches in a temporary file: {error}"),
        ))
        .with_help("set TMPDIR to a folder with room"),
        Failure::Dynamic(raised) => {
            let (expr, source) = queries[raised.query].part(raised.field);
            let fault = Fault::new(raised.failure.to_string(), raised.failure.span().unwrap_or(expr.span));
            let error = source.error(fault).raised_at(raised.location.map(|at| (at.line, at.column)));
            raised.file.iter().fold(error, |error, file| error.in_file(file.to_string_lossy()))
        }
        Failure::Undecided(error) => error,
        Failure::TooLarge => Error::new("the document has more nodes than a tree can hold")
            .with_help("`xq-rpda explain` says why the query does not stream"),
    }
}
