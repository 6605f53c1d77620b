//! Comparisons, in terms of XPath 1.0's.
//!
//! XPath 3.1 differs where a node meets anything but a string, and in `<` between strings. There
//! the test moves into a predicate on the nodes, which needs the other side to be the same at each.

use std::sync::LazyLock;

use super::resolve::{Resolved, Resolver, Use, described};
use super::visit::Dependence;
use super::{Expr, ExprKind, Form};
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
        let (mut lefts, mut rights) = (Vec::new(), Vec::new());
        self.items(left, &mut lefts)?;
        self.items(right, &mut rights)?;
        if lefts.len() == 1 && rights.len() == 1 {
            return self.pair(relation, lefts.remove(0), rights.remove(0), span);
        }
        // Each pair would evaluate a residual again.
        if self.is_eval() && !lefts.iter().chain(&rights).all(Expr::is_core) {
            let [left, right] =
                [(lefts, left), (rights, right)].map(|(mut items, side)| match items.len() {
                    1 => items.remove(0),
                    _ => self.residual(
                        Form::Sequence,
                        "a sequence",
                        Type::Unknown,
                        items,
                        side.span,
                    ),
                });
            return Ok(self.comparison(relation, true, [left, right], span));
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

    /// Adds a side's items, also those of a variable that stands for a sequence.
    fn items(&mut self, syntax: &Syntax, items: &mut Vec<Expr>) -> Result<(), Fault> {
        if let SyntaxKind::List(Separator::Comma, parts) = &syntax.kind {
            return parts.iter().try_for_each(|part| self.items(part, items));
        }
        let item = self.taken(syntax, Use::Any)?;
        match item.as_form() {
            Some((Form::Sequence, parts)) => {
                items.extend(parts.iter().map(|part| self.core(part.clone())))
            }
            _ => items.push(item),
        }
        Ok(())
    }

    /// A comparison whose truth alone matters.
    fn pair(&mut self, relation: Relation, left: Expr, right: Expr, span: Span) -> Resolved {
        if let Some((nodes, each)) = left
            .as_value_step()
            .filter(|_| is_constant(&right) && right.result() != Type::Unknown)
        {
            let each = self.core(each.clone());
            let test = self.pair(relation, each, right, span)?;
            return Ok(Expr::apply(
                Operation::Boolean,
                vec![nodes.clone().filtered(test)],
                span,
            ));
        }
        let lowered = match (left.result(), right.result()) {
            (Type::Unknown, _) | (_, Type::Unknown) => Err([left, right]),
            _ if !self.is_three() => Ok(Expr::compare(relation, left, right, span)),
            (Type::Nodes | Type::String, Type::Nodes | Type::String) => {
                return self.as_strings(relation, left, right, span);
            }
            (Type::Number, Type::Number) | (Type::Boolean, Type::Boolean) => {
                Ok(Expr::compare(relation, left, right, span))
            }
            (Type::Nodes, _) if !self.is_eval() => cast(relation, left, right, span),
            (_, Type::Nodes) if !self.is_eval() => {
                cast(relation.flipped(), right, left, span).map_err(|[right, left]| [left, right])
            }
            _ => Err([left, right]),
        };
        Ok(lowered.unwrap_or_else(|sides| self.comparison(relation, true, sides, span)))
    }

    /// A comparison as a residual.
    fn comparison(
        &self,
        relation: Relation,
        is_general: bool,
        sides: [Expr; 2],
        span: Span,
    ) -> Expr {
        let construct = sides
            .iter()
            .find_map(Expr::unknown_construct)
            .unwrap_or("this comparison of XPath 3.1")
            .to_owned();
        let form = Form::Compare {
            relation,
            is_general,
            is_compatible: !self.is_three(),
        };
        // A value comparison may give the empty sequence.
        let result = if is_general {
            Type::Boolean
        } else {
            Type::Unknown
        };
        self.residual(
            form,
            construct,
            result,
            sides.map(|side| self.with_exact_type(side)).into(),
            span,
        )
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
            Ok(self.comparison(relation, true, [left, right], span))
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

    /// XPath 3.1 fails on two nodes, or on a node beside a number. By default those cases are as for `=`.
    fn values(&mut self, relation: Relation, sides: [Expr; 2], usage: Use, span: Span) -> Resolved {
        let types = sides.each_ref().map(Expr::result);
        let is_text = |side: &Expr| {
            side.result() == Type::String || side.result() == Type::Nodes && side.is_single()
        };
        let may_be_empty =
            types.contains(&Type::Nodes) && (self.is_three() || usage == Use::Counted);
        let may_fail = self.raises_errors()
            && !sides.iter().all(is_text)
            && (types[0] != types[1] || types[0] == Type::Nodes);
        if types.contains(&Type::Unknown)
            || may_fail
            || may_be_empty && !matches!(usage, Use::Boolean | Use::Predicate)
        {
            return Ok(self.comparison(relation, false, sides, span));
        }
        let [left, right] = sides;
        match types {
            [Type::Nodes | Type::String, Type::Nodes | Type::String] if !relation.is_equality() => {
                self.first_strings(relation, left, right, span)
            }
            [Type::Nodes, Type::Boolean] | [Type::Boolean, Type::Nodes] if self.is_strict() => {
                Err(mismatch(types, span))
            }
            [first, second]
                if first != second && self.is_strict() && !types.contains(&Type::Nodes) =>
            {
                Err(mismatch(types, span))
            }
            // Where 3.1 would fail, the linter reads `eq` as `=`, as some processors do.
            _ => self.pair(relation, left, right, span),
        }
    }
}

fn mismatch(types: [Type; 2], span: Span) -> Fault {
    let [left, right] = types.map(described);
    Fault::new(
        format!("XPTY0004: a value comparison cannot compare {left} with {right}"),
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

/// XPath 3.1 casts each node to the type of the number or Boolean on the other side. The sides
/// come back if the core cannot do so.
#[allow(clippy::result_large_err)]
fn cast(relation: Relation, nodes: Expr, other: Expr, span: Span) -> Result<Expr, [Expr; 2]> {
    let double = |node: Expr| Expr::apply(Operation::Double, vec![node], span);
    Ok(match (&other.kind, other.result()) {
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
        _ => return Err([nodes, other]),
    })
}
