//! Schematron contexts whose nodes the earlier rules of their pattern all take: a containment.

use super::data_model::last_test;
use super::provers::{Documents, Provers};
use super::shared_budget::SharedBudget;
use super::wording::{list, quote};
use super::{Finding, Rule};
use crate::prove::Options;
use xq_rules::Expression;
use xq_xpath::pattern::{Expr, ExprKind};

fn branches(pattern: &Expr) -> Vec<&Expr> {
    match &pattern.kind {
        ExprKind::Union(members) => members.iter().flat_map(branches).collect(),
        _ => vec![pattern],
    }
}

/// Whether the same text is sure to select the same nodes.
fn is_function(pattern: &Expr) -> bool {
    let mut is_known = true;
    pattern.visit(&mut |part| is_known &= !matches!(part.kind, ExprKind::Residual(_)));
    is_known
}

/// False only if no node passes the last steps of both.
fn may_meet(first: &Expr, second: &Expr) -> bool {
    let locals = last_test(first)
        .and_then(|test| test.local)
        .zip(last_test(second).and_then(|test| test.local));
    locals.is_none_or(|(first, second)| first == second)
}

pub(super) fn shadowed(
    provers: &Provers,
    budget: u64,
    context: &Expression,
    set: &[Expression],
) -> Vec<Finding> {
    let documents: Documents = provers.narrowest(context.context.origin).sound();
    let (prover, options) = provers.prover(documents, budget);
    let steps = SharedBudget::new(budget);
    let covering = |branch: &Expr| {
        let earlier = context.earlier_rules.iter().flat_map(|&rule| {
            branches(&set[rule].expr)
                .into_iter()
                .map(move |other| (rule, other))
        });
        let mut earlier: Vec<_> = earlier
            .filter(|(_, other)| may_meet(branch, other))
            .collect();
        let cover = |earlier: &[(usize, &Expr)]| {
            let union = Expr::new(
                ExprKind::Union(earlier.iter().map(|(_, other)| (*other).clone()).collect()),
                branch.span,
            );
            steps.ask(|budget| {
                prover.proves_contained(branch, &union, Options { budget, ..options })
            })
        };
        if earlier.is_empty() || prover.is_empty(branch, options) {
            return None;
        }
        let written = branch.canonical();
        if let Some(&(rule, other)) = earlier
            .iter()
            .find(|(_, other)| is_function(other) && other.canonical() == written)
        {
            return Some(vec![(rule, other.span)]);
        }
        let by_all = cover(&earlier);
        if by_all == Some(false) {
            return None;
        }
        if let Some(&(rule, other)) = earlier.iter().find(|&&rule| cover(&[rule]) == Some(true)) {
            return Some(vec![(rule, other.span)]);
        }
        by_all?;
        for index in (0..earlier.len()).rev() {
            let left_out = earlier.remove(index);
            if earlier.is_empty() || cover(&earlier) != Some(true) {
                earlier.insert(index, left_out);
            }
        }
        Some(
            earlier
                .into_iter()
                .map(|(rule, other)| (rule, other.span))
                .collect::<Vec<_>>(),
        )
    };
    let all = branches(&context.expr);
    let taken: Vec<_> = all
        .iter()
        .filter_map(|branch| Some((branch.span, covering(branch)?)))
        .collect();
    let is_whole = taken.len() == all.len();
    let groups = if is_whole {
        vec![(
            context.expr.span,
            taken
                .into_iter()
                .flat_map(|(_, covering)| covering)
                .collect(),
        )]
    } else {
        taken
    };
    let finding = |(span, covering): (_, Vec<(usize, _)>)| {
        let places: Vec<_> = covering
            .iter()
            .map(|&(rule, span)| set[rule].text.place(span))
            .collect();
        let mut lines: Vec<_> = places
            .iter()
            .map(|place| place.file.location(place.span.start).line.to_string())
            .collect();
        lines.dedup();
        let rules = if lines.len() == 1 {
            "rule on line"
        } else {
            "rules on lines"
        };
        let outcome = if is_whole {
            "the rule never fires"
        } else {
            "the rule never fires for this branch"
        };
        let message = format!(
            "{outcome}: every node of {} goes to the earlier {rules} {}",
            quote(context.text.slice(span)),
            list(lines, "and")
        );
        let mut finding = Finding::new(
            Rule::ShadowedRule,
            message,
            context.text.place(span),
            "gets no node",
        );
        finding.labels.extend(
            places
                .into_iter()
                .map(|place| (place, "takes them first".to_owned())),
        );
        finding.help = Some("put the narrower rule first, or into a pattern of its own".into());
        finding
    };
    groups.into_iter().map(finding).collect()
}
