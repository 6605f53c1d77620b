//! Direct evaluation: the matches in an element that is whole in the buffer, with their fields.
//!
//! The automaton must keep whatever a later letter may need. Once an element's end has been read, nothing
//! in it has to wait, and its fields can be read where they stand. So the table brings the run to the
//! element and says how far the query's path has come; `evaluate` takes the rest of the path, the
//! predicates and the fields on the tape; and `rows` holds the result until all of it is known.
//!
//! This changes nothing but the speed. `compile` declines a query that it has no form for, and an
//! evaluation declines an element if it needs more than that element and the start tags around it.
//! The automaton then reads the letters, as it does for every element that a read cuts.
//!
//! Work is at most a constant for each node and path, past which the element is declined too. Once its
//! buffers have grown, a row of plain paths allocates nothing.

mod ancestors;
mod compile;
mod evaluate;
mod names;
mod rows;
mod walk;

use ancestors::Ancestors;
use evaluate::SubtreeEvaluation;
use names::NameTable;
pub(crate) use rows::Rows;

use crate::record::Needs;
use xq_xml::{Subtree, Tag};
use xq_xpath::pattern::{NamePart, NodeTest};
use xq_xpath::value::{Operation, Relation, Scalar};

/// A set of the steps of one path, a bit for each.
pub(crate) type Steps = u32;

/// A query in the form that is evaluated directly.
#[derive(Debug)]
pub(crate) struct DirectQuery {
    selection: Path,
    fields: Vec<Column>,
    /// By path, the name test of each step that has one.
    tests: Vec<Vec<(Steps, NodeTest)>>,
    looks_up: bool,
    needs: Needs,
}

#[derive(Debug)]
enum Column {
    Nodes(Path),
    Scalar(Expression),
}

/// Some steps up, each to one node, and then a union of paths down.
///
/// Those run as one nondeterministic automaton, whose state at a node is the set of steps that its
/// children and attributes may take. So nodes come in document order, each once.
#[derive(Debug, Default)]
struct Path {
    /// Its place in `DirectQuery::tests`.
    number: usize,
    ups: Vec<UpStep>,
    /// By step. After each member of the union comes a step that only marks its end.
    filters: Vec<Filter>,
    first: Steps,
    ends: Steps,
    /// The steps to elements, and those of them that go to any depth.
    elements: Steps,
    descendants: Steps,
    /// The steps to following siblings, and those of them that take only the nearest.
    siblings: Steps,
    nearest: Steps,
    attributes: Steps,
    texts: Steps,
    /// The steps that have predicates, and those of them that ask for a position.
    filtered: Steps,
    positional: Steps,
    /// Whether its only step to attributes asks for one name, and for nothing else.
    has_one_attribute: bool,
    /// As in `(…)[1]`.
    takes_first: bool,
}

#[derive(Debug)]
struct UpStep {
    /// The levels above the context at which the node may be.
    levels: std::ops::RangeInclusive<usize>,
    /// The number of a path whose first step has the name test. `None` for `node()`.
    test: Option<usize>,
    predicates: Vec<Expression>,
    /// Otherwise a second node that passes makes the evaluation decline.
    takes_nearest: bool,
}

/// The predicates of a step.
#[derive(Debug, Default)]
struct Filter {
    /// The first predicate, if it is of the commonest form.
    key: Option<Key>,
    /// Positions count among the nodes that pass these.
    before: Vec<Expression>,
    /// Only the first of these asks for a position.
    positional: Vec<Expression>,
    needs_size: bool,
}

/// A predicate like `[@k = 'name']`.
#[derive(Debug)]
struct Key {
    /// The number of the first path that is just this attribute.
    path: u32,
    literal: String,
    fingerprint: u32,
}

#[derive(Debug)]
enum Expression {
    Constant(Scalar<'static>),
    Position,
    Last,
    AtPosition(Relation, f64),
    And(Vec<Expression>),
    Or(Vec<Expression>),
    Not(Box<Expression>),
    If(Box<[Expression; 3]>),
    Apply(Operation, Vec<Expression>),
    Exists(Box<Path>),
    /// The string value of the first node.
    First(Box<Path>),
    Name(NamePart, Box<Path>),
    Count(Box<Path>),
    Sum(Box<Path>),
    /// Some node's value stands in the relation to a string or a number.
    Any(Box<Path>, Relation, Box<Expression>),
    Join(Box<Path>, Relation, Box<Path>),
}

/// Says whether a name test takes a namespace and a local name.
pub(crate) trait NameTests {
    fn takes(&self, test: &NodeTest, uri: &str, local: &str) -> bool;
}

/// What one run keeps for direct evaluation.
#[derive(Default)]
pub(crate) struct Direct {
    names: NameTable,
    ancestors: Ancestors,
    entries: Vec<walk::Entry>,
    rows: Rows,
}

impl Direct {
    /// For when the prefixes of the tests have been bound anew.
    pub(crate) fn forget_names(&mut self) {
        self.names = NameTable::default();
    }

    /// Notes an element that comes letter by letter, inside so many others.
    #[inline]
    pub(crate) fn open(
        &mut self,
        query: &DirectQuery,
        tests: &dyn NameTests,
        tag: &Tag<'_>,
        depth: usize,
    ) {
        if query.looks_up {
            let class = |id, name| self.names.class(query, tests, id, || name);
            self.ancestors.open(tag, depth, class);
        }
    }

    /// The matches in an element inside so many others, which may take these steps of the query's path.
    #[inline]
    pub(crate) fn evaluate(
        &mut self,
        query: &DirectQuery,
        tests: &dyn NameTests,
        subtree: &mut Subtree<'_>,
        depth: usize,
        steps: Steps,
    ) -> Option<&Rows> {
        let (path, tag) = (&query.selection, subtree.tag(0));
        // Its siblings are out of sight.
        if steps & path.positional != 0 {
            let class = self.names.class(query, tests, tag.id(), || tag.name());
            if self.names.steps(class, path.number) & steps & path.positional != 0 {
                return None;
            }
        }
        let (names, entries) = (&mut self.names, &mut self.entries);
        entries.clear();
        let is_known = subtree.survey(|size, tag| {
            let class = tag.map_or(NameTable::NO_TEST, |tag| {
                names.class(query, tests, tag.id(), || tag.name())
            });
            entries.push(walk::Entry::new(size, class));
        });
        if !is_known {
            return None;
        }
        self.rows.clear();
        let ancestors = self.ancestors.outermost(depth);
        let mut evaluation =
            SubtreeEvaluation::new(query, tests, names, ancestors, entries, subtree);
        evaluation.select(steps, &mut self.rows);
        if evaluation.has_declined() {
            subtree.give_up();
            return None;
        }
        Some(&self.rows)
    }
}
