//! A query plan for many tests that each run at many nodes, as the rules of a schema do.
//!
//! `compile` turns the tests into one graph of operators, in which equal parts are shared and names
//! are numbers. `index` lists a document's nodes by those numbers, and `run` evaluates operators on
//! it, with `nodes` and `scalars`. An expression that has no operator is left to the evaluator, which
//! calls back for its parts.
//!
//! A plan raises no error and has no hash joins: it gives up, and the caller asks the evaluator. It
//! does so where a part fails, and once a test has used more steps in one document than a few passes
//! over it take; that test is then the evaluator's for the rest of the document. As XPath allows, it
//! may leave out a part that cannot change the result, and with it that part's error: above all, a
//! step to a name that the document lacks is empty, whatever it starts from.

mod compile;
mod index;
mod nodes;
mod run;
mod scalars;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use hashbrown::HashMap;
use smallvec::SmallVec;

pub use self::compile::Planner;
pub(super) use self::run::{Execution, Memory};
use crate::pattern::{Axis, Expr, NamePart, NodeTest};
use crate::value::{Operation, Relation};

/// It is `Send + Sync`, and never changes.
#[derive(Default)]
pub struct Plan {
    /// Each comes after its operands.
    operators: Vec<Operator>,
    /// What `Kind::Evaluated` stands for.
    evaluated: Vec<Expr>,
    /// By local name.
    labels: HashMap<Arc<str>, Vec<Namesake>>,
    label_count: usize,
    test_count: usize,
    memo_count: usize,
}

/// A condition of a plan.
#[derive(Clone, Copy)]
pub struct Test {
    number: u32,
    operator: OperatorId,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct OperatorId(u32);

/// Every plan begins with `Kind::Context`.
const CONTEXT: OperatorId = OperatorId(0);

/// The name of an element or of an attribute.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Label(u32);

/// A namespace, with the labels of an element and of an attribute in it.
type Namesake = (Arc<str>, [Option<Label>; 2]);

struct Operator {
    kind: Kind,
    scope: Scope,
    /// Where its last result is kept, if that is likely to be asked for again.
    memo: Option<u32>,
}

/// What is enough to fix the result of an operator.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Scope {
    Document,
    Node,
    /// It also depends on a variable.
    Call,
}

/// What is not described means what the `ExprKind` of that name does.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Kind {
    Context,
    Root,
    /// The children or attributes with a label.
    Children(OperatorId, Label),
    /// Likewise at any depth.
    Descendants(OperatorId, Label),
    /// Any other step.
    Step(OperatorId, Axis, StepTest),
    Filter(OperatorId, OperatorId),
    Chain(OperatorId, OperatorId),
    Union(Box<[OperatorId]>),

    Boolean(bool),
    And(Box<[OperatorId]>),
    /// With one operand, `boolean`.
    Or(Box<[OperatorId]>),
    Not(OperatorId),
    /// Two scalars.
    Compare(Relation, OperatorId, OperatorId),
    /// Any of some nodes, with a scalar or with any of other nodes.
    CompareNodes(Relation, Cast, OperatorId, OperatorId),

    /// The bits of a double.
    Number(u64),
    String(Box<str>),
    /// The string value of at most one node.
    Only(OperatorId),
    Apply(Operation, Box<[OperatorId]>),
    Count(OperatorId),
    Name(NamePart, OperatorId),

    /// The evaluator gives its value. If that is used as nodes, they are the document's.
    Evaluated(u32),
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum StepTest {
    Label(Label),
    Other(Box<NodeTest>),
}

/// How a node's text is read for a comparison.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Cast {
    /// By the rules of XPath 1.0, beside a scalar.
    Scalar,
    /// Likewise, beside nodes.
    Nodes,
    Double,
    Boolean,
}

impl Plan {
    fn operator(&self, id: OperatorId) -> &Operator {
        &self.operators[id.0 as usize]
    }

    /// Those of an element and of an attribute with this name.
    fn labels_of(&self, uri: &str, local: &str) -> [Option<Label>; 2] {
        let mut namesakes = self.labels.get(local).into_iter().flatten();
        let found = namesakes.find(|(known, _)| **known == *uri);
        found.map_or([None; 2], |&(_, labels)| labels)
    }
}

impl Kind {
    fn gives_nodes(&self) -> bool {
        matches!(
            self,
            Self::Context
                | Self::Root
                | Self::Children(..)
                | Self::Descendants(..)
                | Self::Step(..)
                | Self::Filter(..)
                | Self::Chain(..)
                | Self::Union(_)
        )
    }

    /// The operands that have its context, and the one that has another.
    fn operands(&self) -> (SmallVec<[OperatorId; 4]>, Option<OperatorId>) {
        match *self {
            Self::Filter(nodes, each) | Self::Chain(nodes, each) => {
                ([nodes][..].into(), Some(each))
            }
            Self::Children(only, _)
            | Self::Descendants(only, _)
            | Self::Step(only, ..)
            | Self::Not(only)
            | Self::Only(only)
            | Self::Count(only)
            | Self::Name(_, only) => ([only][..].into(), None),
            Self::Compare(_, left, right) | Self::CompareNodes(_, _, left, right) => {
                ([left, right][..].into(), None)
            }
            Self::Union(ref all)
            | Self::And(ref all)
            | Self::Or(ref all)
            | Self::Apply(_, ref all) => (all[..].into(), None),
            _ => (SmallVec::new(), None),
        }
    }
}
