//! Comparisons, as XPath 1.0 and 3.1 have them. Between strings they take time linear in both sides.

use std::rc::Rc;

use hashbrown::HashSet;

use super::Evaluator;
use super::cache::Identity;
use super::core::Operand;
use crate::atomic::{Atomic, AtomicType, Collation, Failure, Result, Text, compare};
use crate::item::{Focus, Item, Runtime, Sequence};
use crate::pattern::{Expr, Form};
use crate::value::{Relation, Scalar, Type, parse_number};

/// Fewer items are quicker to try one by one.
const FEWEST_SUMMARISED: usize = 8;

/// All that a comparison of XPath 1.0 asks of some strings.
pub(super) struct Strings {
    distinct: HashSet<Text>,
    /// NaN if none is a number.
    bounds: std::cell::OnceCell<(f64, f64)>,
}

/// A sequence and, once it has come again, its strings, if it has nothing else.
pub(super) type Summary = (Sequence, Option<Option<Rc<Strings>>>);

impl Strings {
    /// Whether `text` stands in the relation to any of these.
    fn relate(&self, text: &str, relation: Relation) -> bool {
        let bounds = || {
            let numbers = || self.distinct.iter().map(|text| parse_number(text));
            *self.bounds.get_or_init(|| {
                (
                    numbers().fold(f64::NAN, f64::min),
                    numbers().fold(f64::NAN, f64::max),
                )
            })
        };
        match relation {
            Relation::Equal => self.distinct.contains(text),
            Relation::NotEqual => self.distinct.len() > usize::from(self.distinct.contains(text)),
            Relation::Less | Relation::LessOrEqual => {
                relation.holds(&parse_number(text), &bounds().1)
            }
            Relation::Greater | Relation::GreaterOrEqual => {
                relation.holds(&parse_number(text), &bounds().0)
            }
        }
    }
}

/// A literal has its own type only beside a value that has one.
pub(super) fn weakened(value: Atomic, expr: &Expr, other: &Atomic, other_expr: &Expr) -> Atomic {
    let is_literal = |expr: &Expr| matches!(expr.as_form(), Some((Form::Literal(_), _)));
    match value.to_f64() {
        Some(number)
            if is_literal(expr) && (other.as_scalar().is_some() || is_literal(other_expr)) =>
        {
            Atomic::Number(number)
        }
        _ => value,
    }
}

impl Evaluator<'_> {
    /// The comparison of the core.
    pub(super) fn compare(
        &mut self,
        relation: Relation,
        left: &Expr,
        right: &Expr,
        focus: &Focus,
    ) -> Result<bool> {
        match (left.result(), right.result()) {
            (Type::Nodes, Type::Number | Type::String) => {
                self.compare(relation.flipped(), right, left, focus)
            }
            (Type::Number | Type::String, Type::Nodes) => {
                let (operand, nodes) = (self.operand(left, focus)?, self.nodes(right, focus)?);
                if nodes.len() >= FEWEST_SUMMARISED
                    && left.result() == Type::String
                    && let Some(strings) = self.strings(right, &nodes.clone().into(), false)
                {
                    return Ok(strings.relate(&self.scalar(&operand).to_text(), relation));
                }
                Ok(nodes.iter().any(|&node| {
                    relation.relates(
                        &self.scalar(&operand),
                        &Scalar::String(self.string_value(node).into()),
                    )
                }))
            }
            (Type::Nodes, Type::Nodes) => {
                let sides = [self.value(left, focus)?, self.value(right, focus)?];
                Ok(self
                    .by_summary(relation, [left, right], &sides)
                    .unwrap_or_else(|| {
                        let texts = |side: usize| {
                            sides[side]
                                .iter()
                                .filter_map(|item| item.as_node())
                                .map(|node| Scalar::String(self.string_value(node).into()))
                        };
                        texts(0)
                            .any(|first| texts(1).any(|second| relation.relates(&first, &second)))
                    }))
            }
            _ => {
                let sides = [self.side(left, focus)?, self.side(right, focus)?];
                Ok(relation.relates(&self.scalar(&sides[0]), &self.scalar(&sides[1])))
            }
        }
    }

    /// Beside a Boolean, nodes are one too.
    fn side<'e>(&mut self, expr: &'e Expr, focus: &Focus) -> Result<Operand<'e>> {
        match expr.result() {
            Type::Nodes => Ok(Operand::Scalar(Scalar::Boolean(self.boolean(expr, focus)?))),
            _ => self.operand(expr, focus),
        }
    }

    fn text_of<'s>(&'s self, item: &'s Item) -> Option<&'s str> {
        match item {
            Item::Node(node) => Some(self.string_value(*node)),
            _ => item.as_atomic()?.as_str(),
        }
    }

    /// XPath 1.0's comparison by a summary of the longer side, if both are strings and that pays.
    fn by_summary(
        &mut self,
        relation: Relation,
        exprs: [&Expr; 2],
        sides: &[Sequence; 2],
    ) -> Option<bool> {
        let long = usize::from(sides[1].len() >= sides[0].len());
        if sides[long].len() < FEWEST_SUMMARISED {
            return None;
        }
        let (short, relation) = (
            &sides[1 - long],
            if long == 1 {
                relation
            } else {
                relation.flipped()
            },
        );
        let strings = self.strings(exprs[long], &sides[long], short.len() >= FEWEST_SUMMARISED)?;
        short.iter().try_fold(false, |holds, item| {
            Some(holds || strings.relate(self.text_of(&item)?, relation))
        })
    }

    /// The summary of a sequence of strings that has come before, or that is needed at once.
    fn strings(&mut self, expr: &Expr, items: &Sequence, is_needed: bool) -> Option<Rc<Strings>> {
        let known = self
            .caches
            .strings
            .get(&Identity::from(expr))
            .filter(|(last, _)| last.is_shared_with(items));
        if let Some((_, Some(strings))) = known {
            return strings.clone();
        }
        let strings = (known.is_some() || is_needed).then(|| {
            let distinct = items
                .iter()
                .map(|item| self.text_of(&item).map(Text::from))
                .collect::<Option<_>>()?;
            Some(Rc::new(Strings {
                distinct,
                bounds: Default::default(),
            }))
        });
        self.caches
            .strings
            .insert(expr, (items.clone(), strings.clone()));
        strings.flatten()
    }

    pub(super) fn general_comparison(
        &mut self,
        relation: Relation,
        is_compatible: bool,
        exprs: [&Expr; 2],
        focus: &Focus,
    ) -> Result<bool> {
        let mut sides = [self.value(exprs[0], focus)?, self.value(exprs[1], focus)?];
        for side in 0..2 {
            let is_nodes = sides[side].iter().all(|item| item.as_node().is_some())
                && (!sides[side].is_empty() || exprs[side].result() == Type::Nodes);
            if is_compatible
                && matches!(
                    sides[1 - side],
                    Sequence::One(Item::Atomic(Atomic::Boolean(_)))
                )
                && is_nodes
            {
                sides[side] = (!sides[side].is_empty()).into();
            }
        }
        if (is_compatible || relation.is_equality())
            && let Some(holds) = self.by_summary(relation, exprs, &sides)
        {
            return Ok(holds);
        }
        let [left, right] = sides;
        let (left, right) = (left.atomized(self)?, right.atomized(self)?);
        for first in left.atomics() {
            for second in right.atomics() {
                if self.general_pair(relation, is_compatible, exprs, first.clone(), second)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn general_pair(
        &self,
        relation: Relation,
        is_compatible: bool,
        exprs: [&Expr; 2],
        mut left: Atomic,
        mut right: Atomic,
    ) -> Result<bool> {
        if is_compatible {
            left = weakened(left, exprs[0], &right, exprs[1]);
            right = weakened(right, exprs[1], &left, exprs[0]);
            if let (Some(left), Some(right)) = (left.as_scalar(), right.as_scalar()) {
                return Ok(relation.relates(&left, &right));
            }
        }
        let (left, right) = match (&left, &right) {
            (Atomic::Untyped(_), _) => (cast_beside(&left, &right)?, right),
            (_, Atomic::Untyped(_)) => (left.clone(), cast_beside(&right, &left)?),
            _ => (left, right),
        };
        compare(
            relation,
            &left,
            &right,
            Collation::Codepoint,
            self.clock().zone(),
        )
    }

    /// By default, several nodes are each tried and text beside a plain number is one, as in the core.
    pub(super) fn value_comparison(
        &mut self,
        relation: Relation,
        is_compatible: bool,
        exprs: [&Expr; 2],
        focus: &Focus,
    ) -> Result<Sequence> {
        let sides = [self.value(exprs[0], focus)?, self.value(exprs[1], focus)?];
        let [left, right] = sides.map(|side| side.atomized(self));
        let sides = [left?, right?];
        if sides.iter().any(Sequence::is_empty) {
            return Ok(Sequence::empty());
        }
        if let Some(several) = sides.iter().find(|side| {
            side.len() > 1
                && !(is_compatible
                    && side
                        .atomics()
                        .all(|value| matches!(value, Atomic::Untyped(_))))
        }) {
            return Err(Failure::new(
                "XPTY0004",
                format!(
                    "a value comparison takes one value on each side, but one is {}",
                    several.described()
                ),
            ));
        }
        for left in sides[0].atomics() {
            for right in sides[1].atomics() {
                let is_mixed = |text: &Atomic, number: &Atomic| {
                    matches!(text, Atomic::Untyped(_)) && number.is_numeric()
                };
                let holds = if is_compatible
                    && (is_mixed(&left, &right)
                        || is_mixed(&right, &left)
                        || left.is_numeric() && right.is_numeric())
                {
                    self.general_pair(relation, true, exprs, left.clone(), right)?
                } else {
                    compare(
                        relation,
                        &left,
                        &right,
                        Collation::Codepoint,
                        self.clock().zone(),
                    )?
                };
                if holds {
                    return Ok(true.into());
                }
            }
        }
        Ok(false.into())
    }
}

/// The text of a node, in the type of the value that it is compared with.
fn cast_beside(untyped: &Atomic, other: &Atomic) -> Result<Atomic> {
    match other.type_of() {
        _ if other.is_numeric() => untyped.cast(AtomicType::Double),
        kind @ (AtomicType::DayTimeDuration | AtomicType::YearMonthDuration) => untyped.cast(kind),
        AtomicType::QName => {
            crate::functions::cast(untyped, AtomicType::QName, &Default::default())
        }
        kind => untyped.cast(kind.primitive()),
    }
}
