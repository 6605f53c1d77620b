//! What a sequence constructor makes, as an expression.

use xq_source::Span;
use xq_xpath::atomic::AtomicType;
use xq_xpath::pattern::{Binding, Expr, ExprKind, Form, Mode};
use xq_xpath::value::{Operation, Relation, Type};

use super::{Building, apply, compare, literal, unknown};
use crate::program::{Output, SiteId};

/// How many branches of a choice are followed. Each nests the expression one level deeper.
const MOST_BRANCHES: usize = 64;

fn residual(form: Form, parts: Vec<Expr>) -> Expr {
    Expr::residual(
        form,
        "a value that instructions compute",
        Type::Unknown,
        parts,
        Span::default(),
    )
}

fn choice(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
    if then.result() != Type::String {
        return residual(Form::If, vec![condition, then, otherwise]);
    }
    literal(ExprKind::If {
        condition: condition.into(),
        then: then.into(),
        otherwise: otherwise.into(),
    })
}

impl Building<'_> {
    /// The string value of the tree that instructions make.
    pub(super) fn text(&mut self, outputs: &[Output]) -> Expr {
        let mut pieces: Vec<_> = outputs
            .iter()
            .map(|output| self.piece(output).unwrap_or_else(|| unknown(Type::String)))
            .collect();
        match pieces.len() {
            0 => literal(ExprKind::String(String::new())),
            1 => pieces.remove(0),
            _ => apply(Operation::Concat, pieces),
        }
    }

    /// The items that instructions give. New nodes are known only where an atomic type takes their text.
    pub(super) fn items(&mut self, outputs: &[Output], declared: Option<&str>) -> Expr {
        let is_atomised = declared.is_some_and(|declared| !declared.contains('('));
        let item = |output: &Output| match output {
            Output::Sequence(site) => self.expr(*site),
            Output::Choice(branches) => Some(self.branches(branches, |building, outputs| {
                building.items(outputs, declared)
            })),
            _ if is_atomised => Some(residual(
                Form::Typed(AtomicType::UntypedAtomic),
                vec![self.piece(output)?],
            )),
            _ => None,
        };
        let items = outputs
            .iter()
            .map(item)
            .map(|item| item.unwrap_or_else(|| unknown(Type::Unknown)));
        residual(Form::Sequence, items.collect())
    }

    fn branches(
        &mut self,
        branches: &[(Option<SiteId>, Vec<Output>)],
        build: impl Fn(&mut Self, &[Output]) -> Expr,
    ) -> Expr {
        let mut rest = build(
            self,
            if branches.len() > MOST_BRANCHES {
                &[Output::Unknown]
            } else {
                &[]
            },
        );
        for (test, outputs) in branches.iter().take(MOST_BRANCHES).rev() {
            let value = build(self, outputs);
            rest = match test {
                Some(test) => choice(
                    self.expr(*test).unwrap_or_else(|| unknown(Type::Boolean)),
                    value,
                    rest,
                ),
                None => value,
            };
        }
        rest
    }

    fn piece(&mut self, output: &Output) -> Option<Expr> {
        let site = match output {
            Output::ValueOf(site) => *site,
            Output::Text(text) => return Some(literal(ExprKind::String(text.clone()))),
            Output::Element(content) => return Some(self.text(content)),
            Output::Choice(branches) => return Some(self.branches(branches, Self::text)),
            Output::Sequence(_) | Output::Unknown => return None,
        };
        let value = self.expr(site)?;
        let text = apply(Operation::String, vec![value.clone()]);
        let is_first_version =
            self.program.sites[site.0].environment.options.mode == Mode::Lint(Binding::XPath1);
        match value.result() {
            Type::Unknown => None,
            Type::String => Some(value),
            _ if is_first_version => Some(text),
            Type::Boolean => Some(text),
            Type::Number => None,
            // Later versions write all of the nodes.
            Type::Nodes => {
                let [count, one] =
                    [ExprKind::Count(value.into()), ExprKind::Number(1.0)].map(literal);
                Some(choice(
                    compare(Relation::Greater, count, one),
                    unknown(Type::String),
                    text,
                ))
            }
        }
    }
}
