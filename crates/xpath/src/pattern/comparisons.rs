//! Comparisons, in terms of XPath 1.0's.
//!
//! XPath 2.0 differs where a node meets anything but a string, and in `<` between strings. There
//! the test moves into a predicate on the nodes, which needs the other side to be the same at each.

use std::sync::LazyLock;

use super::resolve::{Resolved, Resolver, Use, described};
use super::visit::Dependence;
use super::{Expr, ExprKind};
use crate::syntax::{Separator, Syntax, SyntaxKind};
use crate::value::{Operation, Regex, Relation, Type};
use xq_source::{Fault, Span};

/// The strings that cast to `false()`, and to `true()`.
static BOOLEAN_FORMS: LazyLock<[Regex; 2]> = LazyLock::new(|| {
    [r"^\s*(false|0)\s*$", r"^\s*(true|1)\s*$"]
        .map(|pattern| Regex::new(pattern, "").expect("a valid pattern"))
});

impl Resolver<'_> {
    pub(super) fn general_comparison(
        &mut self,
        relation: Relation,
        [left, right]: &[Syntax; 2],
        span: Span,
    ) -> Resolved {
        let mut sides = [Vec::new(), Vec::new()];
        self.items(left, &mut sides[0])?;
        self.items(right, &mut sides[1])?;
        self.pairs(relation, sides, span)
    }

    fn items(&mut self, syntax: &Syntax, items: &mut Vec<Expr>) -> Result<(), Fault> {
        match &syntax.kind {
            SyntaxKind::List(Separator::Comma, parts) => {
                parts.iter().try_for_each(|part| self.items(part, items))
            }
            _ => self.taken(syntax, Use::Any).map(|item| items.push(item)),
        }
    }

    fn pairs(
        &mut self,
        relation: Relation,
        [mut lefts, mut rights]: [Vec<Expr>; 2],
        span: Span,
    ) -> Resolved {
        if lefts.len() == 1 && rights.len() == 1 {
            return self.pair(relation, lefts.remove(0), rights.remove(0), span);
        }
        let mut alternatives = Vec::new();
        for left in &lefts {
            for right in &rights {
                let (left, right) = (self.copy(left)?, self.copy(right)?);
                alternatives.push(self.pair(relation, left, right, span)?);
            }
        }
        let kind = if alternatives.is_empty() {
            ExprKind::Boolean(false)
        } else {
            ExprKind::Or(alternatives)
        };
        Ok(Expr::new(kind, span))
    }

    fn pair(&mut self, relation: Relation, left: Expr, right: Expr, span: Span) -> Resolved {
        if let Some((nodes, each)) = left
            .as_value_step()
            .filter(|_| is_constant(&right) && right.result() != Type::Unknown)
        {
            let test = self.pair(relation, each.clone(), right, span)?;
            return Ok(Expr::apply(
                Operation::Boolean,
                vec![nodes.clone().filtered(test)],
                span,
            ));
        }
        let types = (left.result(), right.result());
        match types {
            (Type::Unknown, _) | (_, Type::Unknown) => Ok(opaque(relation, left, right, span)),
            _ if !self.is_xpath2() => Ok(Expr::compare(relation, left, right, span)),
            (Type::Nodes | Type::String, Type::Nodes | Type::String) => {
                self.as_strings(relation, left, right, span)
            }
            (Type::Number, Type::Number) | (Type::Boolean, Type::Boolean) => {
                Ok(Expr::compare(relation, left, right, span))
            }
            (Type::Nodes, _) => Ok(cast(relation, left, right, span)),
            (_, Type::Nodes) => Ok(cast(relation.flipped(), right, left, span)),
            _ => Ok(opaque(relation, left, right, span)),
        }
    }

    /// A general comparison of strings, or nodes taken as strings.
    fn as_strings(&mut self, relation: Relation, left: Expr, right: Expr, span: Span) -> Resolved {
        let is_one = |side: &Expr| side.result() == Type::String || side.is_single();
        let test = |relation, left, right| {
            Expr::apply(Operation::CompareStrings(relation), vec![left, right], span)
        };
        if relation.is_equality() {
            Ok(Expr::compare(relation, left, right, span))
        } else if left.result() == Type::Nodes && is_constant(&right) {
            Ok(any(left, |node| test(relation, node, right), span))
        } else if right.result() == Type::Nodes && is_constant(&left) {
            Ok(any(right, |node| test(relation, left, node), span))
        } else if is_one(&left) && is_one(&right) {
            self.first_strings(relation, left, right, span)
        } else {
            Ok(opaque(relation, left, right, span))
        }
    }

    /// Compares the first string of each side. It is false if a side has no node.
    fn first_strings(
        &mut self,
        relation: Relation,
        left: Expr,
        right: Expr,
        span: Span,
    ) -> Resolved {
        let mut parts = Vec::new();
        for side in [&left, &right]
            .into_iter()
            .filter(|side| side.result() == Type::Nodes)
        {
            parts.push(self.copy(side)?);
        }
        let test = Expr::apply(Operation::CompareStrings(relation), vec![left, right], span);
        if parts.is_empty() {
            return Ok(test);
        }
        parts.push(test);
        Ok(Expr::new(ExprKind::And(parts), span))
    }

    pub(super) fn value_comparison(
        &mut self,
        relation: Relation,
        sides: &[Syntax; 2],
        usage: Use,
        span: Span,
    ) -> Resolved {
        let sides = [
            self.taken(&sides[0], Use::Any)?,
            self.taken(&sides[1], Use::Any)?,
        ];
        self.values(relation, sides, usage, span)
    }

    /// XPath 2.0 fails on two nodes, or on a node beside a number, so those cases are ours to define.
    fn values(
        &mut self,
        relation: Relation,
        [left, right]: [Expr; 2],
        usage: Use,
        span: Span,
    ) -> Resolved {
        let types = [left.result(), right.result()];
        let comparison = match types {
            [Type::Nodes | Type::String, Type::Nodes | Type::String] if !relation.is_equality() => {
                self.first_strings(relation, left, right, span)?
            }
            [Type::Nodes, Type::Boolean] | [Type::Boolean, Type::Nodes] if self.is_strict() => {
                return Err(mismatch(types, span));
            }
            [first, second]
                if first != second
                    && self.is_strict()
                    && !types.contains(&Type::Nodes)
                    && !types.contains(&Type::Unknown) =>
            {
                return Err(mismatch(types, span));
            }
            _ => self.pair(relation, left, right, span)?,
        };
        let may_be_empty = types.contains(&Type::Nodes) || types.contains(&Type::Unknown);
        if may_be_empty && self.is_xpath2() && !matches!(usage, Use::Boolean | Use::Predicate) {
            return Ok(Expr::opaque(
                "a value comparison",
                Type::Unknown,
                vec![comparison],
                span,
            ));
        }
        Ok(comparison)
    }
}

fn mismatch(types: [Type; 2], span: Span) -> Fault {
    let [left, right] = types.map(described);
    Fault::new(
        format!("a value comparison cannot compare {left} with {right}"),
        span,
    )
    .with_help("convert one side, or use `=`, `<` and the like, which convert for you")
}

fn is_constant(expr: &Expr) -> bool {
    expr.dependence() == Dependence::Nothing
}

/// Whether any of the nodes passes a test, which is given the context node.
fn any(nodes: Expr, test: impl FnOnce(Expr) -> Expr, span: Span) -> Expr {
    if nodes.kind == ExprKind::Context {
        return test(nodes);
    }
    let end = Span::new(nodes.span.end, nodes.span.end);
    let test = test(Expr::new(ExprKind::Context, end));
    Expr::apply(Operation::Boolean, vec![nodes.filtered(test)], span)
}

/// XPath 2.0 casts each node to the type of the number or Boolean on the other side.
fn cast(relation: Relation, nodes: Expr, other: Expr, span: Span) -> Expr {
    let double = |node: Expr| Expr::apply(Operation::Double, vec![node], span);
    match (&other.kind, other.result()) {
        (&ExprKind::Boolean(value), _) if relation.is_equality() => {
            let forms = BOOLEAN_FORMS[usize::from(value == (relation == Relation::Equal))].clone();
            any(
                nodes,
                |node| Expr::apply(Operation::Matches(forms), vec![node], span),
                span,
            )
        }
        (_, Type::Number) if is_constant(&other) => any(
            nodes,
            |node| Expr::compare(relation, double(node), other, span),
            span,
        ),
        (_, Type::Number) if nodes.is_single() && relation != Relation::NotEqual => {
            Expr::compare(relation, double(nodes), other, span)
        }
        _ => opaque(relation, nodes, other, span),
    }
}

fn opaque(relation: Relation, left: Expr, right: Expr, span: Span) -> Expr {
    let construct = left.unknown_construct().or(right.unknown_construct());
    let construct = construct
        .unwrap_or("this comparison of XPath 2.0")
        .to_owned();
    Expr::opaque(construct, Type::Boolean, vec![left, right], span)
        .keyed_as(&format!(" {relation:?}"))
}
