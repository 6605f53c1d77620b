//! Schematron contexts whose nodes the earlier rules of their pattern all take: a containment.

use super::allowance::Allowance;
use super::judge::{Documents, Judge};
use super::wording::{last_test, list, quote};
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
    pattern.visit(&mut |part| is_known &= !matches!(part.kind, ExprKind::Opaque(_)));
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
    judge: &Judge,
    budget: u64,
    context: &Expression,
    set: &[Expression],
) -> Vec<Finding> {
    let documents: Documents = judge.narrowest(context.context.is_typed).sound();
    let (prover, options) = judge.prover(documents, budget);
    let allowance = Allowance::new(budget);
    let takers = |branch: &Expr| {
        let rivals = context.rivals.iter().flat_map(|&rival| {
            branches(&set[rival].expr)
                .into_iter()
                .map(move |other| (rival, other))
        });
        let mut rivals: Vec<_> = rivals
            .filter(|(_, other)| may_meet(branch, other))
            .collect();
        let cover = |rivals: &[(usize, &Expr)]| {
            let union = Expr::new(
                ExprKind::Union(rivals.iter().map(|(_, other)| (*other).clone()).collect()),
                branch.span,
            );
            allowance.ask(|budget| {
                prover.proves_contained(branch, &union, Options { budget, ..options })
            })
        };
        if rivals.is_empty() || prover.is_empty(branch, options) {
            return None;
        }
        let written = branch.canonical();
        if let Some(&(rival, other)) = rivals
            .iter()
            .find(|(_, other)| is_function(other) && other.canonical() == written)
        {
            return Some(vec![(rival, other.span)]);
        }
        let by_all = cover(&rivals);
        if by_all == Some(false) {
            return None;
        }
        if let Some(&(rival, other)) = rivals.iter().find(|&&rival| cover(&[rival]) == Some(true)) {
            return Some(vec![(rival, other.span)]);
        }
        by_all?;
        for index in (0..rivals.len()).rev() {
            let left_out = rivals.remove(index);
            if rivals.is_empty() || cover(&rivals) != Some(true) {
                rivals.insert(index, left_out);
            }
        }
        Some(
            rivals
                .into_iter()
                .map(|(rival, other)| (rival, other.span))
                .collect::<Vec<_>>(),
        )
    };
    let all = branches(&context.expr);
    let taken: Vec<_> = all
        .iter()
        .filter_map(|branch| Some((branch.span, takers(branch)?)))
        .collect();
    let is_whole = taken.len() == all.len();
    let groups = if is_whole {
        vec![(
            context.expr.span,
            taken.into_iter().flat_map(|(_, takers)| takers).collect(),
        )]
    } else {
        taken
    };
    let finding = |(span, takers): (_, Vec<(usize, _)>)| {
        let places: Vec<_> = takers
            .iter()
            .map(|&(rival, span)| set[rival].text.place(span))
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
