//! The fewest conditions of an empty path that keep it empty.

use xq_source::Span;
use xq_xpath::pattern::{Expr, ExprKind};

pub(super) struct Conflict {
    /// The path with only those conditions. It too is proved empty.
    pub(super) proof: Expr,
    /// Those that are written in the expression, in order.
    pub(super) parts: Vec<Expr>,
    /// Whether one of the context's is among them.
    pub(super) rests_on_context: bool,
}

/// The conjuncts of the predicates along a path.
fn conditions<'a>(path: &'a mut Expr, into: &mut Vec<&'a mut Expr>) {
    fn conjuncts<'a>(condition: &'a mut Expr, into: &mut Vec<&'a mut Expr>) {
        if matches!(condition.kind, ExprKind::And(_)) {
            condition
                .children_mut()
                .for_each(|part| conjuncts(part, into));
        } else {
            into.push(condition);
        }
    }
    let paths = match &path.kind {
        ExprKind::Step { .. } | ExprKind::Filter { .. } => 1,
        ExprKind::Chain { .. } | ExprKind::Union(_) => usize::MAX,
        _ => return,
    };
    for (index, part) in path.children_mut().enumerate() {
        if index < paths {
            conditions(part, into)
        } else {
            conjuncts(part, into)
        }
    }
}

fn is_true(condition: &Expr) -> bool {
    condition.kind == ExprKind::Boolean(true)
}

/// The path with only the kept conditions.
fn restricted(path: &Expr, kept: &[bool]) -> Expr {
    let (mut path, mut sites) = (path.clone(), Vec::new());
    conditions(&mut path, &mut sites);
    for (site, _) in sites.into_iter().zip(kept).filter(|(_, kept)| !**kept) {
        site.kind = ExprKind::Boolean(true);
    }
    path.rewrite(&mut |part| match &mut part.kind {
        ExprKind::Step { step, .. } => step.predicates.retain(|predicate| !is_true(predicate)),
        ExprKind::Filter { nodes, predicate } if is_true(predicate) => *part = (**nodes).clone(),
        ExprKind::Union(members) if members.len() == 1 => *part = members.remove(0),
        ExprKind::And(parts) => {
            parts.retain(|part| !is_true(part));
            if parts.len() < 2 {
                *part = parts
                    .pop()
                    .unwrap_or(Expr::new(ExprKind::Boolean(true), part.span));
            }
        }
        _ => {}
    });
    path
}

/// Leaves out ever smaller runs of conditions, wherever the proof survives that.
pub(super) fn minimise(mut path: Expr, is_empty: impl Fn(&Expr) -> bool) -> Conflict {
    let mut sites = Vec::new();
    conditions(&mut path, &mut sites);
    let all: Vec<_> = sites.into_iter().map(|site| site.clone()).collect();
    let (mut kept, mut run) = (vec![true; all.len()], all.len());
    while run > 0 {
        let left: Vec<_> = (0..all.len()).filter(|&index| kept[index]).collect();
        for indices in left.chunks(run) {
            indices.iter().for_each(|&index| kept[index] = false);
            if !is_empty(&restricted(&path, &kept)) {
                indices.iter().for_each(|&index| kept[index] = true);
            }
        }
        run = if run == 1 { 0 } else { run.div_ceil(2) };
    }
    let (mut parts, context): (Vec<_>, Vec<_>) = all
        .into_iter()
        .zip(&kept)
        .filter(|(_, kept)| **kept)
        .map(|(part, _)| part)
        .partition(|part| part.span != Span::default());
    parts.sort_by_key(|part| part.span);
    parts.dedup_by_key(|part| part.span);
    Conflict {
        proof: restricted(&path, &kept),
        parts,
        rests_on_context: !context.is_empty(),
    }
}
