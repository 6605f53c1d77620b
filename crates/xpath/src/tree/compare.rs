//! Comparisons. Between two sets of nodes they take time linear in both.

use std::rc::Rc;

use hashbrown::HashSet;

use super::Node;
use super::evaluate::{Evaluator, Focus, Identity};
use crate::pattern::Expr;
use crate::value::{Operation, Relation, Scalar, Type, parse_number};

/// All that a comparison asks of the string values of some nodes.
pub(super) struct Strings<'a> {
    distinct: HashSet<&'a str>,
    /// NaN if none is a number.
    least: f64,
    greatest: f64,
}

impl Strings<'_> {
    /// Whether `text` stands in the relation to any of these.
    fn relate(&self, text: &str, relation: Relation) -> bool {
        match relation {
            Relation::Equal => self.distinct.contains(text),
            Relation::NotEqual => self.distinct.len() > usize::from(self.distinct.contains(text)),
            Relation::Less | Relation::LessOrEqual => {
                relation.holds(&parse_number(text), &self.greatest)
            }
            Relation::Greater | Relation::GreaterOrEqual => {
                relation.holds(&parse_number(text), &self.least)
            }
        }
    }
}

impl<'a> Evaluator<'a> {
    pub(super) fn compare(
        &mut self,
        relation: Relation,
        left: &'a Expr,
        right: &'a Expr,
        focus: Focus,
    ) -> bool {
        match (left.result(), right.result()) {
            (Type::Nodes, Type::Nodes) if self.is_constant(left) => {
                self.join(relation.flipped(), right, left, focus)
            }
            (Type::Nodes, Type::Nodes) => self.join(relation, left, right, focus),
            (Type::Nodes, Type::Number | Type::String) => {
                self.any_node(relation.flipped(), right, left, focus)
            }
            (Type::Number | Type::String, Type::Nodes) => {
                self.any_node(relation, left, right, focus)
            }
            _ => {
                let sides = [self.side(left, focus), self.side(right, focus)];
                Operation::Compare(relation).apply(&sides).to_boolean()
            }
        }
    }

    /// Beside a Boolean, nodes are one too.
    fn side(&mut self, expr: &'a Expr, focus: Focus) -> Scalar<'a> {
        match expr.result() {
            Type::Nodes => Scalar::Boolean(self.boolean(expr, focus)),
            _ => self.scalar(expr, focus),
        }
    }

    fn any_node(
        &mut self,
        relation: Relation,
        scalar: &'a Expr,
        nodes: &'a Expr,
        focus: Focus,
    ) -> bool {
        let (tree, scalar) = (self.tree, self.scalar(scalar, focus));
        if let Scalar::String(text) = &scalar
            && self.is_constant(nodes)
        {
            return self.strings(nodes, focus).relate(text, relation);
        }
        let nodes = self.nodes(nodes, focus);
        let mut values = nodes.iter().map(|&node| tree.string_value(node));
        match &scalar {
            Scalar::String(text) if relation.is_equality() => {
                values.any(|value| relation.holds(&**text, value))
            }
            _ => {
                let number = scalar.to_number();
                values.any(|value| relation.holds(&number, &parse_number(value)))
            }
        }
    }

    fn join(&mut self, relation: Relation, left: &'a Expr, right: &'a Expr, focus: Focus) -> bool {
        let (tree, nodes) = (self.tree, self.nodes(left, focus));
        if nodes.is_empty() {
            return false;
        }
        let strings = self.strings(right, focus);
        nodes
            .iter()
            .any(|&node| strings.relate(tree.string_value(node), relation))
    }

    fn strings(&mut self, expr: &'a Expr, focus: Focus) -> Rc<Strings<'a>> {
        if let Some(known) = self.strings.get(&Identity::from(expr)) {
            return Rc::clone(known);
        }
        let nodes = self.nodes(expr, focus);
        let strings = Rc::new(self.strings_of(&nodes));
        if self.is_constant(expr) && !self.is_doubtful {
            self.strings.insert(expr, Rc::clone(&strings));
        }
        strings
    }

    fn strings_of(&self, nodes: &[Node]) -> Strings<'a> {
        let distinct: HashSet<_> = nodes
            .iter()
            .map(|&node| self.tree.string_value(node))
            .collect();
        let (least, greatest) = distinct
            .iter()
            .map(|text| parse_number(text))
            .fold((f64::NAN, f64::NAN), |(least, greatest), number| {
                (least.min(number), greatest.max(number))
            });
        Strings {
            distinct,
            least,
            greatest,
        }
    }
}
