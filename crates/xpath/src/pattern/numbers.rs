//! Numeric literals and arithmetic.
//!
//! The core has one type of number, the double. XPath 3.1 calculates in exact integers and decimals,
//! so there only small integers stay in the core, and `item` gives a number back its type where it
//! leaves the core. By default a literal is a double, except beside a value that has a type.

use super::resolve::{Resolved, Resolver, Use};
use super::{Expr, ExprKind, Form, NamePart};
use crate::atomic::{Arithmetic, Atomic, AtomicType, Decimal};
use crate::syntax::Syntax;
use crate::value::{Operation, Type};
use xq_source::{Fault, Span};

impl Resolver<'_> {
    pub(super) fn number(&mut self, text: &str, span: Span) -> Resolved {
        let kind = match text {
            _ if text.contains(['e', 'E']) => AtomicType::Double,
            _ if text.contains('.') => AtomicType::Decimal,
            _ => AtomicType::Integer,
        };
        match Atomic::untyped(text).cast(kind) {
            Ok(exact) => Ok(self.literal(exact, span)),
            Err(failure) if self.is_three() => Err(Fault::new(failure.to_string(), span)),
            Err(_) => Ok(Expr::new(
                ExprKind::Number(text.parse().unwrap_or(f64::NAN)),
                span,
            )),
        }
    }

    fn literal(&mut self, exact: Atomic, span: Span) -> Expr {
        let number = exact.to_f64().unwrap_or(f64::NAN);
        if self.is_three()
            && exact.to_decimal().is_some_and(|decimal| {
                Decimal::shortest(number) != Some(decimal) || number.abs() > 1e15
            })
        {
            return self.residual(
                Form::Literal(exact),
                "a number with more digits than a double",
                Type::Unknown,
                Vec::new(),
                span,
            );
        }
        self.literals.insert(span, exact);
        Expr::new(ExprKind::Number(number), span)
    }

    /// A literal with its type in XPath 3.1. One that was inlined from elsewhere is told by its value.
    fn exact(&self, expr: &Expr) -> Option<Atomic> {
        let ExprKind::Number(number) = expr.kind else {
            return None;
        };
        let kind = if number.fract() == 0.0 {
            AtomicType::Integer
        } else {
            AtomicType::Decimal
        };
        let by_value = || {
            Decimal::shortest(number).and_then(|decimal| Atomic::Decimal(decimal).cast(kind).ok())
        };
        Some(
            self.literals
                .get(&expr.span)
                .cloned()
                .or_else(by_value)
                .unwrap_or(Atomic::Double(number)),
        )
    }

    /// The same, or for a literal a residual that has its type in XPath 3.1.
    pub(super) fn with_exact_type(&self, expr: Expr) -> Expr {
        match self.exact(&expr) {
            Some(exact) => self.residual(
                Form::Literal(exact),
                "a literal",
                Type::Number,
                Vec::new(),
                expr.span,
            ),
            None => expr,
        }
    }

    /// A value as it leaves the core, with the type that it has in the language in force.
    pub(super) fn item(&self, expr: Expr) -> Expr {
        let (result, span) = (expr.result(), expr.span);
        let kind = match expr.kind {
            _ if !self.is_three() => return expr,
            ExprKind::Number(_) => return self.with_exact_type(expr),
            ExprKind::If {
                condition,
                then,
                otherwise,
            } => {
                let [then, otherwise] = [then, otherwise].map(|branch| self.item(*branch).into());
                return Expr::new(
                    ExprKind::If {
                        condition,
                        then,
                        otherwise,
                    },
                    span,
                );
            }
            ExprKind::Name {
                part: NamePart::NamespaceUri,
                ..
            } => AtomicType::AnyUri,
            ExprKind::Apply {
                operation: Operation::Double | Operation::Number,
                ..
            } => AtomicType::Double,
            ExprKind::Residual(_) => return expr,
            _ if result == Type::Number => AtomicType::Integer,
            _ => return expr,
        };
        let typed = Expr::residual(
            Form::Typed(kind),
            format!("a value of type {kind}"),
            result,
            vec![expr],
            span,
        );
        if self.is_eval() {
            typed
        } else {
            typed.keyed("")
        }
    }

    /// The inverse of `item`.
    pub(super) fn core(&mut self, expr: Expr) -> Expr {
        match expr.as_form() {
            Some((Form::Typed(_), [inner])) => inner.clone(),
            Some((Form::Literal(exact), _)) => self.literal(exact.clone(), expr.span),
            _ => expr,
        }
    }

    pub(super) fn arithmetic(
        &mut self,
        operation: &Operation,
        operands: &[Syntax],
        span: Span,
    ) -> Resolved {
        let operands = self.all(
            operands,
            if self.has_only_nodes() {
                Use::Number
            } else {
                Use::Any
            },
        )?;
        if let (Operation::Negate, [only]) = (operation, &operands[..])
            && let ExprKind::Number(number) = only.kind
        {
            let exact = self.exact(only).and_then(|exact| exact.negate().ok());
            self.literals.extend(exact.map(|exact| (span, exact)));
            return Ok(Expr::new(ExprKind::Number(-number), span));
        }
        if self.stays_in_core(operation, &operands) {
            return Ok(Expr::apply(operation.clone(), operands, span));
        }
        let operator = match operation {
            Operation::Add => Arithmetic::Add,
            Operation::Subtract => Arithmetic::Subtract,
            Operation::Multiply => Arithmetic::Multiply,
            Operation::Divide => Arithmetic::Divide,
            Operation::Modulo => Arithmetic::Modulo,
            _ => {
                let form = Form::Sign {
                    is_minus: *operation == Operation::Negate,
                    is_compatible: !self.is_three(),
                };
                return Ok(self.calculation(form, operands, span));
            }
        };
        Ok(self.calculation(
            Form::Arithmetic {
                operator,
                is_compatible: !self.is_three(),
            },
            operands,
            span,
        ))
    }

    pub(super) fn integer_division(&mut self, operands: &[Syntax], span: Span) -> Resolved {
        let operands = self.all(operands, Use::Any)?;
        let form = Form::Arithmetic {
            operator: Arithmetic::IntegerDivide,
            is_compatible: !self.is_three(),
        };
        Ok(self.calculation(form, operands, span))
    }

    fn calculation(&self, form: Form, operands: Vec<Expr>, span: Span) -> Expr {
        let result = self.numeric_result(&operands);
        let construct = operands
            .iter()
            .find_map(Expr::unknown_construct)
            .filter(|_| !self.is_three());
        let construct = construct.unwrap_or("XPath 3.1's arithmetic").to_owned();
        let operands = operands
            .into_iter()
            .map(|operand| self.with_exact_type(operand))
            .collect();
        self.residual(form, construct, result, operands, span)
    }

    /// With an empty operand the result is empty. Only the prover may take an exact number for a double.
    pub(super) fn numeric_result(&self, operands: &[Expr]) -> Type {
        let are_numbers = operands
            .iter()
            .all(|operand| operand.result() == Type::Number);
        if are_numbers && self.is_three() && !self.is_eval() {
            Type::Number
        } else {
            Type::Unknown
        }
    }

    /// Whether doubles give the result that is due.
    pub(super) fn stays_in_core(&self, operation: &Operation, operands: &[Expr]) -> bool {
        if !self.is_three() {
            return operands
                .iter()
                .all(|operand| operand.result() != Type::Unknown);
        }
        let is_exact = match (operation, operands) {
            (Operation::Divide | Operation::Number, _) => false,
            (Operation::Multiply, _) => !self.is_eval(),
            (Operation::Modulo, [_, divisor]) => {
                !self.is_eval() || matches!(divisor.kind, ExprKind::Number(number) if number != 0.0)
            }
            _ => true,
        };
        is_exact && operands.iter().all(|operand| self.is_integer(operand))
    }

    fn is_integer(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Apply {
                operation:
                    Operation::Add
                    | Operation::Subtract
                    | Operation::Multiply
                    | Operation::Modulo
                    | Operation::Negate,
                ..
            } => true,
            _ => self.is_small_integer(expr),
        }
    }

    /// Whether both versions of XPath print it alike.
    pub(super) fn is_small_integer(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Number(number) => {
                number.abs() < 1e6 && matches!(self.exact(expr), Some(Atomic::Integer(..)))
            }
            ExprKind::Count(_) | ExprKind::Position | ExprKind::Last => true,
            ExprKind::Apply { operation, .. } => *operation == Operation::StringLength,
            _ => false,
        }
    }
}
