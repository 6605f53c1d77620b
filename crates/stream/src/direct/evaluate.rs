//! The values of expressions, and the rows that they make.

use std::borrow::Cow;
use std::ops::ControlFlow::{self, Break, Continue};

use smallvec::SmallVec;

use super::ancestors::Copied;
use super::names::NameTable;
use super::rows::Rows;
use super::walk::{Entry, Kind, Node};
use super::{Column, DirectQuery, Expression, NameTests, Path, Steps};
use xq_xml::{Attribute, Location, Name, Subtree};
use xq_xpath::pattern::{NamePart, NodeKind};
use xq_xpath::value::{Relation, Scalar, parse_number};

/// How often each path may look at each entry, on average. More is quadratic work, which the automaton spares.
const WORK_AN_ENTRY: usize = 32;
/// So many bytes of text count as one look at an entry.
const BYTES_A_LOOK: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct Focus {
    pub(super) position: u32,
    pub(super) size: u32,
}

impl Focus {
    pub(super) const ALONE: Self = Self {
        position: 1,
        size: 1,
    };
}

/// The evaluation of one subtree. Once it has declined, its values mean nothing.
pub(super) struct SubtreeEvaluation<'s, 'a> {
    pub(super) query: &'a DirectQuery,
    pub(super) tests: &'a dyn NameTests,
    pub(super) names: &'s mut NameTable,
    pub(super) ancestors: &'a [Vec<Copied>],
    pub(super) entries: &'a [Entry],
    pub(super) subtree: &'a Subtree<'a>,
    pub(super) budget: usize,
    pub(super) depth: u32,
}

impl<'s, 'a> SubtreeEvaluation<'s, 'a> {
    #[inline]
    pub(super) fn new(
        query: &'a DirectQuery,
        tests: &'a dyn NameTests,
        names: &'s mut NameTable,
        ancestors: &'a [Vec<Copied>],
        entries: &'a [Entry],
        subtree: &'a Subtree<'a>,
    ) -> Self {
        let size = entries.len() + subtree.length() / BYTES_A_LOOK;
        let budget = WORK_AN_ENTRY * query.tests.len() * size;
        Self {
            query,
            tests,
            names,
            ancestors,
            entries,
            subtree,
            budget,
            depth: 0,
        }
    }

    /// Makes a row of each match.
    pub(super) fn select(&mut self, steps: Steps, rows: &mut Rows) {
        self.each_from_above(&self.query.selection, steps, |this, node| {
            this.row(node, rows)
        });
    }

    #[inline(never)]
    fn row(&mut self, node: &Node<'_, 'a>, rows: &mut Rows) -> ControlFlow<()> {
        let needs = self.query.needs;
        let (kind, location) = match node.kind {
            Kind::Element(at) => (
                NodeKind::Element,
                needs.location.then(|| self.subtree.tag(at).location()),
            ),
            Kind::Attribute(element, index) => (
                NodeKind::Attribute,
                needs
                    .location
                    .then(|| self.attribute(element, index).location()),
            ),
            _ => (NodeKind::Text, None::<Location>),
        };
        if needs.path {
            self.write_path(node, rows);
        }
        rows.add(kind, location.unwrap_or_default(), |value| {
            if needs.value {
                self.push_value(node, value);
            }
        });
        for column in &self.query.fields {
            match column {
                Column::Scalar(expression) => {
                    rows.add_scalar(self.scalar(expression, node, Focus::ALONE))
                }
                Column::Nodes(path) => {
                    let mut list = rows.add_list();
                    self.each(path, node, |this, node| {
                        list.add(|value| this.push_value(node, value));
                        if list.is_full() {
                            Break(())
                        } else {
                            Continue(())
                        }
                    });
                    list.finish();
                }
            }
        }
        if rows.is_full() {
            self.decline()
        } else {
            self.spend(1)
        }
    }

    /// Writes the node's path from the subtree's own element on, and gives its number of steps.
    fn write_path(&mut self, node: &Node<'_, 'a>, rows: &mut Rows) -> usize {
        let Some(parent) = node.parent else { return 0 };
        let (level, name) = (self.write_path(parent, rows), self.name(node).written);
        let (Kind::Element(at), Kind::Element(parent)) = (node.kind, parent.kind) else {
            rows.text.extend(["/@", name]);
            return level + 1;
        };
        // Matches come in order, so the count goes on from the last one at this level.
        rows.last_steps
            .resize(rows.last_steps.len().max(level + 1), (0, 0));
        let (last, counted) = rows.last_steps[level];
        let is_namesake = |other: usize| {
            self.entries[other].class != NameTable::NO_TEST
                && self.subtree.tag(other).name().written == name
        };
        let (mut sibling, mut position) = if last > parent && is_namesake(last) {
            (last, counted)
        } else {
            (parent + 1, 1)
        };
        let mut seen = 0;
        while sibling < at {
            position += u64::from(is_namesake(sibling));
            (sibling, seen) = (sibling + self.entries[sibling].size as usize, seen + 1);
        }
        _ = self.spend(seen);
        rows.last_steps[level] = (at, position);
        rows.text
            .extend(["/", name, "[", itoa::Buffer::new().format(position), "]"]);
        level + 1
    }

    #[inline(always)]
    fn push_value(&mut self, node: &Node<'_, 'a>, text: &mut String) {
        match node.kind {
            Kind::Attribute(element, index) => self.attribute(element, index).push_value(text),
            Kind::Element(at) if let Some(plain) = self.subtree.plain_text(at) => {
                text.push_str(plain)
            }
            Kind::Element(at) => self.push_mixed(at, text),
            _ => text.push_str(&self.other_value(node)),
        }
    }

    #[inline(never)]
    fn push_mixed(&mut self, at: usize, text: &mut String) {
        let before = text.len();
        if self.spend(self.entries[at].size as usize).is_continue() {
            self.subtree.push_text(at, text);
            _ = self.spend((text.len() - before) / BYTES_A_LOOK);
        }
    }

    /// The string value.
    #[inline(always)]
    fn value(&mut self, node: &Node<'_, 'a>) -> Cow<'a, str> {
        match node.kind {
            Kind::Attribute(element, index) => self.attribute(element, index).value().into(),
            Kind::Element(at) if let Some(text) = self.subtree.plain_text(at) => text.into(),
            _ => self.other_value(node),
        }
    }

    #[inline(never)]
    fn other_value(&mut self, node: &Node<'_, 'a>) -> Cow<'a, str> {
        let mut text = String::new();
        match node.kind {
            Kind::Attribute(element, index) => {
                return self.attribute(element, index).value().into();
            }
            Kind::OpenAttribute(attribute) => return attribute.value().into(),
            Kind::Text(text) => return text.clone(),
            Kind::Element(at) => self.push_mixed(at, &mut text),
            Kind::Open(_) => _ = self.decline(),
        }
        text.into()
    }

    #[inline(always)]
    fn attribute(&self, element: u32, index: u32) -> Attribute<'a> {
        self.subtree.tag(element as usize).attribute(index as usize)
    }

    fn name(&self, node: &Node<'_, 'a>) -> Name<'a> {
        match node.kind {
            Kind::Element(at) => self.subtree.tag(at).name(),
            Kind::Attribute(element, index) => self.attribute(element, index).name(),
            Kind::Open(depth) => self.ancestors[depth][0].name(),
            Kind::OpenAttribute(attribute) => attribute.name(),
            Kind::Text(_) => Name {
                written: "",
                local: "",
                uri: "",
            },
        }
    }

    #[inline(always)]
    pub(super) fn all_hold(
        &mut self,
        conditions: &'a [Expression],
        node: &Node<'_, 'a>,
        focus: Focus,
    ) -> bool {
        conditions
            .iter()
            .all(|condition| self.holds(condition, node, focus))
    }

    fn holds(&mut self, expression: &'a Expression, node: &Node<'_, 'a>, focus: Focus) -> bool {
        match expression {
            Expression::And(parts) => self.all_hold(parts, node, focus),
            Expression::Or(parts) => parts.iter().any(|part| self.holds(part, node, focus)),
            Expression::AtPosition(relation, number) => {
                relation.holds(&f64::from(focus.position), number)
            }
            Expression::Not(inner) => !self.holds(inner, node, focus),
            Expression::Exists(path) => self.any(path, node, |_, _| true),
            Expression::Any(path, relation, other) => match &**other {
                Expression::Constant(constant) => self.any_relates(path, node, *relation, constant),
                _ => {
                    let other = self.scalar(other, node, focus);
                    self.any_relates(path, node, *relation, &other)
                }
            },
            Expression::Join(left, relation, right) => self.join(left, *relation, right, node),
            _ => self.scalar(expression, node, focus).to_boolean(),
        }
    }

    #[inline(always)]
    fn any(
        &mut self,
        path: &'a Path,
        context: &Node<'_, 'a>,
        mut passes: impl FnMut(&mut Self, &Node<'_, 'a>) -> bool,
    ) -> bool {
        let mut is_found = false;
        self.each(path, context, |this, node| {
            is_found = passes(this, node);
            if is_found { Break(()) } else { Continue(()) }
        });
        is_found
    }

    #[inline(always)]
    fn any_relates(
        &mut self,
        path: &'a Path,
        context: &Node<'_, 'a>,
        relation: Relation,
        other: &Scalar<'_>,
    ) -> bool {
        self.any(path, context, |this, node| {
            relates(&this.value(node), relation, other)
        })
    }

    #[inline(never)]
    fn join(
        &mut self,
        left: &'a Path,
        relation: Relation,
        right: &'a Path,
        context: &Node<'_, 'a>,
    ) -> bool {
        let mut others = SmallVec::<[_; 2]>::new();
        self.each(right, context, |this, node| {
            others.push(Scalar::String(this.value(node)));
            Continue(())
        });
        self.any(left, context, |this, node| {
            let value = this.value(node);
            this.spend(others.len()).is_break()
                || others.iter().any(|other| relates(&value, relation, other))
        })
    }

    #[inline(never)]
    fn scalar(
        &mut self,
        expression: &'a Expression,
        node: &Node<'_, 'a>,
        focus: Focus,
    ) -> Scalar<'a> {
        match expression {
            Expression::Constant(Scalar::String(text)) => Scalar::String((&**text).into()),
            Expression::Constant(constant) => constant.clone(),
            Expression::Position => Scalar::Number(focus.position.into()),
            Expression::Last => Scalar::Number(focus.size.into()),
            Expression::If(parts) => {
                let branch = if self.holds(&parts[0], node, focus) {
                    1
                } else {
                    2
                };
                self.scalar(&parts[branch], node, focus)
            }
            Expression::Apply(operation, arguments) => match &arguments[..] {
                [only] => operation.apply(&[self.scalar(only, node, focus)]),
                [left, right] => operation.apply(&[
                    self.scalar(left, node, focus),
                    self.scalar(right, node, focus),
                ]),
                _ => {
                    let arguments = arguments
                        .iter()
                        .map(|argument| self.scalar(argument, node, focus));
                    operation.apply(&arguments.collect::<SmallVec<[_; 4]>>())
                }
            },
            Expression::First(path) | Expression::Name(_, path) => {
                let mut first = Cow::Borrowed("");
                self.each(path, node, |this, node| {
                    first = match expression {
                        Expression::Name(NamePart::Qualified, _) => this.name(node).written.into(),
                        Expression::Name(NamePart::Local, _) => this.name(node).local.into(),
                        Expression::Name(NamePart::NamespaceUri, _) => this.name(node).uri.into(),
                        _ => this.value(node),
                    };
                    Break(())
                });
                Scalar::String(first)
            }
            Expression::Count(path) | Expression::Sum(path) => {
                let (mut total, is_sum) = (0.0, matches!(expression, Expression::Sum(_)));
                self.each(path, node, |this, node| {
                    total += if is_sum {
                        parse_number(&this.value(node))
                    } else {
                        1.0
                    };
                    Continue(())
                });
                Scalar::Number(total)
            }
            Expression::And(_)
            | Expression::Or(_)
            | Expression::AtPosition(..)
            | Expression::Not(_)
            | Expression::Exists(_)
            | Expression::Any(..)
            | Expression::Join(..) => Scalar::Boolean(self.holds(expression, node, focus)),
        }
    }
}

/// XPath 1.0's comparison of a node's value with a string or a number.
#[inline(always)]
fn relates(value: &str, relation: Relation, other: &Scalar<'_>) -> bool {
    match other {
        Scalar::String(text) if relation == Relation::Equal => value == text,
        Scalar::String(text) if relation == Relation::NotEqual => value != text,
        Scalar::Number(number) => relation.holds(&parse_number(value), number),
        _ => relation.holds(&parse_number(value), &other.to_number()),
    }
}
