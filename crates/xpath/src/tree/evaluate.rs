//! The value of an expression at a node.
//!
//! Inside a predicate, a part that has the same value at every node is evaluated once.

use std::rc::Rc;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::compare::Strings;
use super::{Node, Tree};
use crate::pattern::{Dependence, Expr, ExprKind, NamePart, XML_NAMESPACE};
use crate::value::{Operation, Scalar, Type, is_space, parse_number};

#[derive(Clone, Debug, PartialEq)]
pub enum Value<'a> {
    /// In document order, each once.
    Nodes(Rc<Vec<Node>>),
    Scalar(Scalar<'a>),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Focus {
    pub(super) node: Node,
    pub(super) position: usize,
    pub(super) size: usize,
}

impl Focus {
    pub fn on(node: Node) -> Self {
        Self {
            node,
            position: 1,
            size: 1,
        }
    }
}

/// An expression, by its address.
pub(super) type Identity = *const Expr;

pub struct Evaluator<'a> {
    pub tree: &'a Tree,
    /// How many predicates are being evaluated.
    pub nesting: usize,
    /// Whether the result so far rests on an opaque value.
    pub(super) is_doubtful: bool,
    dependences: HashMap<Identity, Dependence>,
    constants: HashMap<Identity, Value<'a>>,
    pub(super) strings: HashMap<Identity, Rc<Strings<'a>>>,
    pub(super) verdicts: HashMap<(Identity, Focus), bool>,
}

impl Tree {
    /// `None` if the value rests on an opaque part.
    pub(crate) fn evaluate<'a>(&'a self, expr: &'a Expr, context: Node) -> Option<Value<'a>> {
        let mut evaluator = Evaluator::new(self);
        let value = evaluator.value(expr, Focus::on(context));
        (!evaluator.is_doubtful).then_some(value)
    }

    /// The value as a Boolean. `None` if it rests on an opaque part.
    pub fn test(&self, expr: &Expr, context: Node) -> Option<bool> {
        let mut evaluator = Evaluator::new(self);
        let holds = evaluator.boolean(expr, Focus::on(context));
        (!evaluator.is_doubtful).then_some(holds)
    }

    /// The nodes selected from the root. `None` for a scalar, or if they rest on an opaque part.
    pub fn select(&self, expr: &Expr) -> Option<Vec<Node>> {
        match self.evaluate(expr, Node::ROOT)? {
            Value::Nodes(nodes) => Some(Rc::unwrap_or_clone(nodes)),
            Value::Scalar(_) => None,
        }
    }

    fn language(&self, node: Node) -> Option<&str> {
        let mut attributes = self
            .ancestors_or_self(node)
            .flat_map(|node| self.attributes(node.index))
            .map(Node::at);
        let found = attributes.find(|&attribute| {
            let name = self.name(attribute);
            (name.local, name.uri) == ("lang", XML_NAMESPACE)
        });
        found.map(|attribute| self.string_value(attribute))
    }
}

impl<'a> Evaluator<'a> {
    pub fn new(tree: &'a Tree) -> Self {
        Self {
            tree,
            nesting: 0,
            is_doubtful: false,
            dependences: HashMap::new(),
            constants: HashMap::new(),
            strings: HashMap::new(),
            verdicts: HashMap::new(),
        }
    }

    pub(super) fn dependence(&mut self, expr: &'a Expr) -> Dependence {
        *self
            .dependences
            .entry(expr)
            .or_insert_with(|| expr.dependence())
    }

    /// Whether it will be asked for again, with the same answer.
    pub(super) fn is_constant(&mut self, expr: &'a Expr) -> bool {
        let is_leaf = matches!(
            expr.kind,
            ExprKind::Context | ExprKind::Number(_) | ExprKind::String(_)
        );
        self.nesting > 0 && !is_leaf && self.dependence(expr) <= Dependence::Document
    }

    pub fn value(&mut self, expr: &'a Expr, focus: Focus) -> Value<'a> {
        if !self.is_constant(expr) {
            return self.compute(expr, focus);
        }
        if let Some(known) = self.constants.get(&Identity::from(expr)) {
            return known.clone();
        }
        let value = self.compute(expr, focus);
        if !self.is_doubtful {
            self.constants.insert(expr, value.clone());
        }
        value
    }

    fn compute(&mut self, expr: &'a Expr, focus: Focus) -> Value<'a> {
        let nodes = match &expr.kind {
            ExprKind::Context => vec![focus.node],
            ExprKind::Root => vec![Node::ROOT],
            ExprKind::Step { from, step } => self.step(from, step, focus),
            ExprKind::Chain { from, to } => self.chain(from, to, focus),
            ExprKind::Filter { nodes, predicate } => self.filter(nodes, predicate, focus),
            ExprKind::Union(members) => self.union(members, focus),
            ExprKind::Id(names) => self.id(names, focus),
            ExprKind::If {
                condition,
                then,
                otherwise,
            } => {
                let branch = if self.boolean(condition, focus) {
                    then
                } else {
                    otherwise
                };
                return self.value(branch, focus);
            }
            ExprKind::Opaque(opaque) if opaque.result == Type::Nodes => {
                self.is_doubtful = true;
                Vec::new()
            }
            _ => return Value::Scalar(self.compute_scalar(expr, focus)),
        };
        Value::Nodes(nodes.into())
    }

    fn compute_scalar(&mut self, expr: &'a Expr, focus: Focus) -> Scalar<'a> {
        match &expr.kind {
            ExprKind::Boolean(value) => Scalar::Boolean(*value),
            ExprKind::Number(number) => Scalar::Number(*number),
            ExprKind::String(text) => Scalar::String(text.into()),
            ExprKind::Position => Scalar::Number(focus.position as f64),
            ExprKind::Last => Scalar::Number(focus.size as f64),
            ExprKind::And(parts) => Scalar::Boolean(!self.any_is(false, parts, focus)),
            ExprKind::Or(parts) => Scalar::Boolean(self.any_is(true, parts, focus)),
            ExprKind::Not(inner) => Scalar::Boolean(!self.boolean(inner, focus)),
            ExprKind::Compare {
                relation,
                left,
                right,
            } => Scalar::Boolean(self.compare(*relation, left, right, focus)),
            ExprKind::Apply {
                operation,
                arguments,
            } => self.apply(operation, arguments, focus),
            ExprKind::Count(nodes) => Scalar::Number(self.nodes(nodes, focus).len() as f64),
            ExprKind::Sum(nodes) => Scalar::Number(self.sum(nodes, focus)),
            ExprKind::Name { part, nodes } => Scalar::String(self.name(*part, nodes, focus).into()),
            ExprKind::Lang(wanted) => Scalar::Boolean(self.lang(wanted, focus)),
            _ => {
                self.is_doubtful = true;
                Scalar::Boolean(false)
            }
        }
    }

    pub(super) fn nodes(&mut self, expr: &'a Expr, focus: Focus) -> Rc<Vec<Node>> {
        match self.value(expr, focus) {
            Value::Nodes(nodes) => nodes,
            Value::Scalar(_) => Rc::default(),
        }
    }

    /// Of nodes, the first string value.
    pub(super) fn scalar(&mut self, expr: &'a Expr, focus: Focus) -> Scalar<'a> {
        match self.value(expr, focus) {
            Value::Nodes(nodes) => Scalar::String(
                nodes
                    .first()
                    .map_or("", |&node| self.tree.string_value(node))
                    .into(),
            ),
            Value::Scalar(scalar) => scalar,
        }
    }

    pub(super) fn boolean(&mut self, expr: &'a Expr, focus: Focus) -> bool {
        if let ExprKind::Step { from, step } = &expr.kind
            && !self.is_constant(expr)
            && !self.is_positional(step)
        {
            return self.reaches(from, step, focus);
        }
        match self.value(expr, focus) {
            Value::Nodes(nodes) => !nodes.is_empty(),
            Value::Scalar(scalar) => scalar.to_boolean(),
        }
    }

    /// One part that is sure to have the wanted truth settles the matter, whatever the others rest on.
    fn any_is(&mut self, wanted: bool, parts: &'a [Expr], focus: Focus) -> bool {
        let (before, mut any_doubtful) = (self.is_doubtful, false);
        for part in parts {
            self.is_doubtful = false;
            if self.boolean(part, focus) == wanted && !self.is_doubtful {
                self.is_doubtful = before;
                return true;
            }
            any_doubtful |= self.is_doubtful;
        }
        self.is_doubtful = before || any_doubtful;
        false
    }

    fn apply(&mut self, operation: &Operation, arguments: &'a [Expr], focus: Focus) -> Scalar<'a> {
        if *operation == Operation::Boolean {
            return Scalar::Boolean(self.boolean(&arguments[0], focus));
        }
        let mut scalars = SmallVec::<[_; 3]>::new();
        for argument in arguments {
            scalars.push(self.scalar(argument, focus));
        }
        operation.apply(&scalars)
    }

    fn sum(&mut self, nodes: &'a Expr, focus: Focus) -> f64 {
        let nodes = self.nodes(nodes, focus);
        nodes.iter().fold(0.0, |sum, &node| {
            sum + parse_number(self.tree.string_value(node))
        })
    }

    fn name(&mut self, part: NamePart, nodes: &'a Expr, focus: Focus) -> &'a str {
        let name = self.tree.name(
            self.nodes(nodes, focus)
                .first()
                .copied()
                .unwrap_or(Node::ROOT),
        );
        match part {
            NamePart::Qualified => name.written,
            NamePart::Local => name.local,
            NamePart::NamespaceUri => name.uri,
        }
    }

    fn lang(&mut self, wanted: &'a Expr, focus: Focus) -> bool {
        let wanted = self.scalar(wanted, focus).to_text().to_lowercase();
        self.tree.language(focus.node).is_some_and(|language| {
            let language = language.to_lowercase();
            language
                .strip_prefix(&wanted)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
        })
    }

    fn id(&mut self, names: &'a Expr, focus: Focus) -> Vec<Node> {
        let (tree, mut found) = (self.tree, Vec::new());
        let mut look_up = |names: &str| {
            let names = names.split(is_space).filter(|name| !name.is_empty());
            found.extend(names.filter_map(|name| tree.ids.get(name).copied().map(Node::at)));
        };
        match self.value(names, focus) {
            Value::Nodes(nodes) => nodes
                .iter()
                .for_each(|&node| look_up(tree.string_value(node))),
            Value::Scalar(scalar) => look_up(&scalar.to_text()),
        }
        super::select::in_order(found)
    }
}
