//! The verdict on a whole expression, with its witness or the reason for neither.

use std::sync::OnceLock;

use xq_rules::{Context, Expression, Goal};
use xq_xpath::pattern::{Expr, ExprKind, Form, Role};

use super::provers::{Documents, Provers};
use super::{Finding, Record, Rule, Verdict, witness};
use crate::prove::{self, Doubt};

/// The fraction of the budget for an expression whose context is in doubt.
const SHARE_IN_DOUBT: u64 = 32;

/// What is known of a context. All its expressions share it.
#[derive(Default)]
pub(super) struct ContextFacts {
    documents: OnceLock<Option<Documents>>,
    /// If no document with such a node was found, the reason.
    doubt: OnceLock<Option<Doubt>>,
}

impl ContextFacts {
    /// The documents in which the context is looked at, or `None` if it has no node in any.
    pub(super) fn documents(
        &self,
        provers: &Provers,
        context: &Context,
        budget: u64,
    ) -> Option<Documents> {
        *self.documents.get_or_init(|| {
            let mut choices = vec![provers.narrowest(context.origin)];
            choices.extend((choices[0] == Documents::Declared).then_some(Documents::Valid));
            choices.into_iter().find(|&documents| {
                context.nodes.kind == ExprKind::Root
                    || !provers.is_empty(&context.nodes, documents, budget)
            })
        })
    }
}

pub(super) struct Question<'a> {
    pub(super) provers: &'a Provers,
    pub(super) expression: &'a Expression,
    pub(super) context: &'a ContextFacts,
    pub(super) goal: Goal,
    /// Holds at the root of every document that meets the goal.
    pub(super) expr: &'a Expr,
    pub(super) documents: Documents,
    pub(super) budget: u64,
}

impl Question<'_> {
    pub(super) fn answer(&self, record: &mut Record) {
        let mut is_open = false;
        self.expr.visit(&mut |part| {
            if let ExprKind::Residual(residual) = &part.kind {
                is_open |= match &residual.form {
                    Form::Call(function, _) => matches!(&*function.name.local, "doc" | "document"),
                    Form::Unknown | Form::Extension(_) => true,
                    _ => residual.role == Role::Current,
                };
            }
        });
        // This comes first, since the prover can search long for what it cannot compute.
        if is_open && self.show(record) {
            return;
        }
        let doubt = match self.decide() {
            prove::Verdict::Unsatisfiable => return record.verdict = Verdict::Unsatisfiable,
            prove::Verdict::Satisfiable(witness) => {
                return (record.verdict, record.witness) =
                    (Verdict::Satisfiable, Some(witness.document));
            }
            prove::Verdict::Unknown(doubt) => doubt,
        };
        let span = doubt
            .span
            .filter(|span| !span.is_empty())
            .unwrap_or(self.expression.written);
        let message = format!(
            "it is not known whether this can match, because {}",
            doubt.reason
        );
        let mut finding = Finding::new(
            Rule::Unknown,
            message,
            self.expression.text.place(span),
            "not decided",
        );
        finding.help = doubt
            .out_of_budget
            .then(|| "a larger `--budget` may decide it".to_owned());
        record.findings.push(finding);
        record.reason = Some(doubt.reason);
    }

    /// Looks for a witness with values for the variables, and says whether there is one.
    fn show(&self, record: &mut Record) -> bool {
        let Some(witness) = witness::search(
            self.provers,
            self.expression,
            self.goal,
            self.documents,
            self.budget,
        ) else {
            return false;
        };
        (record.verdict, record.witness, record.parameters) = (
            Verdict::Satisfiable,
            Some(witness.document),
            witness.parameters,
        );
        true
    }

    /// Where no document has been found for the context alone, none is sought for what stands in it.
    fn decide(&self) -> prove::Verdict {
        let (provers, nodes) = (self.provers, &self.expression.context.nodes);
        let doubt = self.context.doubt.get_or_init(|| {
            match (nodes.kind != ExprKind::Root)
                .then(|| provers.decide(nodes, self.documents, self.budget))?
            {
                prove::Verdict::Unknown(doubt) => Some(doubt),
                _ => None,
            }
        });
        match doubt {
            None => provers.decide(self.expr, self.documents, self.budget),
            Some(_)
                if provers.is_empty(self.expr, self.documents, self.budget / SHARE_IN_DOUBT) =>
            {
                prove::Verdict::Unsatisfiable
            }
            Some(doubt) => prove::Verdict::Unknown(doubt.clone()),
        }
    }
}
