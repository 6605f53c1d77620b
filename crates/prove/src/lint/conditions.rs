//! Finds the conditions that always hold, and those that never do.
//!
//! If one part of an `and` never holds, neither does the whole, and the conflict that is found for the
//! whole names that part. So its parts are asked only whether they always hold, and an `or`'s only
//! whether they never do: about one question for each test.

use super::conflict::Conflict;
use super::paths::{Analysis, At, Outcome};
use xq_rules::Role;
use xq_xpath::pattern::{Dependence, Expr, ExprKind};
use xq_xpath::value::{Operation, Relation};

/// Which of the two questions are left to ask of a condition.
#[derive(Clone, Copy, Debug)]
pub(super) struct Asked {
    always: bool,
    never: bool,
}

impl Asked {
    pub(super) const BOTH: Self = Self {
        always: true,
        never: true,
    };
    pub(super) const IF_ALWAYS: Self = Self {
        always: true,
        never: false,
    };
    const IF_NEVER: Self = Self {
        always: false,
        never: true,
    };
    const NEITHER: Self = Self {
        always: false,
        never: false,
    };
}

impl Analysis<'_> {
    pub(super) fn condition(&mut self, condition: &Expr, at: &At, asked: Asked) -> Outcome {
        // One comparison with a sequence is an `or` too, whose parts all have its place.
        let is_compound = |parts: &[Expr]| parts.iter().all(|part| part.span != condition.span);
        let (inner, asked) = match &condition.kind {
            ExprKind::And(parts) if is_compound(parts) => (
                self.conditions(parts, at, Asked::IF_ALWAYS),
                Asked {
                    always: false,
                    ..asked
                },
            ),
            ExprKind::Or(parts) if is_compound(parts) => (
                self.conditions(parts, at, Asked::IF_NEVER),
                Asked {
                    never: false,
                    ..asked
                },
            ),
            ExprKind::And(parts) | ExprKind::Or(parts) => {
                (self.conditions(parts, at, Asked::NEITHER), asked)
            }
            ExprKind::Not(inner) => (self.condition(inner, at, Asked::NEITHER), asked),
            _ => (self.value(condition, at), asked),
        };
        // `true()` and `.` are meant, and a variable may be a switch.
        let is_meant = condition.dependence() == Dependence::Nothing || is_bare(condition);
        if inner.is_faulty || is_meant {
            return Outcome::FAULTY;
        }
        for (holds, is_asked) in [(false, asked.never), (true, asked.always)] {
            let counterexamples = || {
                at.passing(if holds {
                    denial(condition)
                } else {
                    condition.clone()
                })
            };
            if is_asked && self.is_empty(&counterexamples(), at.documents.sound()) {
                if !self.is_written(condition.span) {
                    return Outcome::FAULTY;
                }
                let mistake = self.constant_condition(condition, holds, counterexamples(), at);
                self.report(mistake);
                return Outcome::FAULTY;
            }
        }
        Outcome::default()
    }

    /// Whether a condition that is constant here only repeats the schema or its context, as a guard does.
    pub(super) fn is_redundant(
        &self,
        condition: &Expr,
        holds: bool,
        conflict: &Conflict,
        at: &At,
    ) -> bool {
        let is_difference = |part: &Expr| match &part.kind {
            ExprKind::Compare { relation, .. } => *relation == Relation::NotEqual,
            ExprKind::Not(inner) => matches!(inner.kind, ExprKind::Compare { .. }),
            _ => false,
        };
        let is_guard = match (&condition.kind, &conflict.parts[..]) {
            (_, parts)
                if parts
                    .iter()
                    .any(|part| condition.span.to(part.span) != condition.span) =>
            {
                false
            }
            // `a != 1 or a != 2` is a slip, though it takes the schema to show that there is an `a`.
            (ExprKind::Or(parts), _) if holds => {
                parts.iter().filter(|part| is_difference(part)).count() < 2
            }
            _ if holds => true,
            _ if self.expression.role == Role::Assert
                && condition.span == self.expression.expr.span =>
            {
                false
            }
            (_, [part]) => match &part.kind {
                ExprKind::Compare { left, .. } => matches!(left.kind, ExprKind::Count(_)),
                kind => matches!(kind, ExprKind::Not(_)),
            },
            _ => false,
        };
        if !is_guard || condition.uses_position() {
            return is_guard && self.needs_schema(conflict, at);
        }
        let otherwise = if holds {
            condition.clone().negated()
        } else {
            condition.clone()
        };
        !self.is_empty(
            &xq_rules::any_node().filtered(otherwise),
            at.documents.untyped(),
        )
    }

    fn conditions(&mut self, parts: &[Expr], at: &At, asked: Asked) -> Outcome {
        parts.iter().fold(Outcome::default(), |outcome, part| {
            outcome.or(self.condition(part, at, asked))
        })
    }
}

/// The negation, with an `or` as the `and` of its negated parts, so that each can be left out alone.
fn denial(condition: &Expr) -> Expr {
    match &condition.kind {
        ExprKind::Or(parts) => Expr::new(
            ExprKind::And(parts.iter().map(denial).collect()),
            condition.span,
        ),
        _ => condition.clone().negated(),
    }
}

/// Whether the condition asks only if there is a context node.
fn is_bare(condition: &Expr) -> bool {
    match &condition.kind {
        ExprKind::Context | ExprKind::Root => true,
        ExprKind::Not(inner) => is_bare(inner),
        ExprKind::Apply {
            operation: Operation::Boolean,
            arguments,
        } => is_bare(&arguments[0]),
        _ => false,
    }
}
