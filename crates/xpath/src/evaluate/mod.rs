//! The tree evaluator: all of XPath 3.1 over documents in memory. It defines what a query means.
//!
//! `core` has the expressions that the automaton has too, `paths` and `compare` their steps and
//! comparisons, and `residual` and `operators` all the rest. A path is evaluated a step at a time, in
//! time linear in the document. Inside a loop, `cache` evaluates what does not change only once, and
//! `index` answers a look-up by `=` from a hash table. `plan` is a quicker way for many small tests.
//!
//! Caches know an expression by its address, so every `Expr` that an evaluator is given must stay
//! where it is, unchanged, for as long as the evaluator is used.

mod cache;
mod compare;
mod core;
mod index;
mod operators;
mod paths;
mod plan;
mod residual;
#[cfg(test)]
mod tests;

use std::cell::OnceCell;
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use self::cache::Caches;
use self::plan::{Execution, Memory};
pub use self::plan::{Plan, Planner, Test};
use crate::atomic::{Clock, Failure, QName, Result};
use crate::item::{Arguments, Closure, Focus, Item, NodeRef, Runtime, Sequence, VariableId};
use crate::pattern::Expr;
use crate::tree::{Node, Tree};

/// The code of the failure of a value that cannot be computed, such as a variable that has none.
pub const UNKNOWN: &str = "XPDY0002-unknown";

/// Takes the items of a sequence as they are computed.
pub type Take<'t, 'a> = &'t mut dyn FnMut(&mut Evaluator<'a>, Item) -> Result<()>;

/// A tree that an evaluator reads. Cheap to clone.
#[derive(Clone)]
pub enum Document<'a> {
    Borrowed(&'a Tree),
    Shared(Rc<Tree>),
}

impl Deref for Document<'_> {
    type Target = Tree;

    fn deref(&self) -> &Tree {
        match self {
            Self::Borrowed(tree) => tree,
            Self::Shared(tree) => tree,
        }
    }
}

/// The variables and functions of a language around XPath, such as Schematron.
pub trait Host<'a> {
    /// A variable that `Evaluator::bind` has not bound.
    fn variable(&self, evaluator: &mut Evaluator<'a>, id: VariableId) -> Result<Sequence>;
    fn call(
        &self,
        evaluator: &mut Evaluator<'a>,
        name: &QName,
        arguments: Arguments,
        focus: &Focus,
    ) -> Result<Sequence>;
}

/// Answers queries in the evaluator's place, which leaves an engine only to write the answers.
pub trait Judge {
    fn answer(
        &mut self,
        tree: &Tree,
        query: usize,
    ) -> std::result::Result<Sequence, xq_source::Error>;
}

/// Not `Send`. One can serve document after document, and keeps what does not depend on them.
#[derive(Default)]
pub struct Evaluator<'a> {
    pub host: Option<Rc<dyn Host<'a> + 'a>>,
    /// What is queried. Without it, only expressions that need no context can be evaluated.
    document: Option<Document<'a>>,
    /// Its absolute path, if queries are to know it.
    pub file: Option<PathBuf>,
    /// The trees that functions gave, numbered from 1, each with its file.
    others: Vec<(Document<'a>, Option<PathBuf>)>,
    /// How many of those outlast the document.
    lasting: usize,
    variables: Vec<(VariableId, Result<Sequence>)>,
    /// The inline functions that closures name.
    functions: Vec<Rc<Expr>>,
    caches: Caches,
    /// The plan that is prepared for the document, if any.
    execution: Option<Rc<Execution<'a>>>,
    memory: Memory,
    /// Whether what is being evaluated is likely to be evaluated again.
    is_repeated: bool,
    /// How many residuals, and how many predicates, are being evaluated.
    depth: usize,
    predicates: usize,
    failed_at: Option<NodeRef>,
    clock: OnceCell<Clock>,
}

impl<'a> Evaluator<'a> {
    pub fn on(tree: &'a Tree) -> Self {
        Self {
            document: Some(Document::Borrowed(tree)),
            ..Self::default()
        }
    }

    /// Gives the last document back. Its nodes, and the values of variables, are of no use after this.
    pub fn replace_document(&mut self, document: Option<Document<'a>>) -> Option<Document<'a>> {
        self.others.truncate(self.lasting);
        self.caches.forget_document(self.lasting as u32);
        self.variables.clear();
        (self.failed_at, self.execution) = (None, None);
        std::mem::replace(&mut self.document, document)
    }

    /// Says whether the expressions to come are each evaluated many times, as fields and rules are.
    pub fn set_repeated(&mut self, is_repeated: bool) {
        self.is_repeated = is_repeated;
    }

    /// Makes `current-dateTime()` the same as in other evaluators of one run.
    pub fn set_clock(&mut self, clock: Clock) {
        self.clock = clock.into();
    }

    /// Keeps the trees made so far, for a host that keeps values from one document to the next.
    pub fn keep_trees(&mut self) {
        self.lasting = self.others.len();
    }

    /// Gives a variable a value, and returns what `unbind` needs to take that back.
    pub fn bind(&mut self, id: VariableId, value: Sequence) -> usize {
        self.bind_result(id, Ok(value))
    }

    /// Likewise. An error is raised where the variable is used.
    pub fn bind_result(&mut self, id: VariableId, value: Result<Sequence>) -> usize {
        self.variables.push((id, value));
        self.variables.len() - 1
    }

    /// Takes back this binding and all later ones.
    pub fn unbind(&mut self, binding: usize) {
        self.variables.truncate(binding);
    }

    /// The node that the last failure was about, if there was one.
    pub fn take_failed_node(&mut self) -> Option<NodeRef> {
        self.failed_at.take()
    }

    pub fn failed_node(&self) -> Option<NodeRef> {
        self.failed_at
    }

    /// Says which node a failure is about that the caller raises.
    pub fn blame(&mut self, node: Option<NodeRef>) {
        self.failed_at = node;
    }

    pub fn document_of(&self, node: NodeRef) -> &Document<'a> {
        match node.tree.checked_sub(1) {
            Some(index) => &self.others[index as usize].0,
            None => self
                .document
                .as_ref()
                .expect("a node of the document is used while that is set"),
        }
    }

    pub fn string_value(&self, node: NodeRef) -> &str {
        self.tree(node).string_value(node.node)
    }

    /// Runs the body of a loop.
    fn repeating<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let was_repeated = std::mem::replace(&mut self.is_repeated, true);
        let result = work(self);
        self.is_repeated = was_repeated;
        result
    }
}

impl Runtime for Evaluator<'_> {
    fn tree(&self, node: NodeRef) -> &Tree {
        self.document_of(node)
    }

    fn add_tree(&mut self, tree: Tree) -> NodeRef {
        self.others.push((Document::Shared(tree.into()), None));
        NodeRef {
            tree: self.others.len() as u32,
            node: Node::ROOT,
        }
    }

    fn load(&mut self, path: &Path) -> Result<NodeRef> {
        if let Some(index) = self
            .others
            .iter()
            .position(|(_, file)| file.as_deref() == Some(path))
        {
            return Ok(NodeRef {
                tree: index as u32 + 1,
                node: Node::ROOT,
            });
        }
        let tree = Tree::load(path).map_err(|error| Failure::new("FODC0002", error.to_string()))?;
        let root = self.add_tree(tree);
        self.others[root.tree as usize - 1].1 = Some(path.into());
        self.keep_trees();
        Ok(root)
    }

    fn path(&self, node: NodeRef) -> Option<&Path> {
        match node.tree.checked_sub(1) {
            Some(index) => self.others[index as usize].1.as_deref(),
            None => self.file.as_deref(),
        }
    }

    fn clock(&self) -> Clock {
        *self.clock.get_or_init(Clock::now)
    }

    fn run(&mut self, closure: &Closure, arguments: Arguments) -> Result<Sequence> {
        self.run_closure(closure, arguments)
    }
}

impl Tree {
    /// The value as a Boolean. `None` if it cannot be computed, or raises an error.
    pub fn test(&self, expr: &Expr, context: Node) -> Option<bool> {
        Evaluator::on(self).boolean(expr, &Focus::on(context)).ok()
    }

    /// The nodes selected from the root. `None` likewise, and for any other value.
    pub fn select(&self, expr: &Expr) -> Option<Vec<Node>> {
        let nodes = Evaluator::on(self)
            .value(expr, &Focus::on(Node::ROOT))
            .ok()?
            .into_nodes()
            .ok()?;
        nodes
            .iter()
            .map(|node| (node.tree == 0).then_some(node.node))
            .collect()
    }
}
