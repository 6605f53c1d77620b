//! Queries of one file that select the same nodes.
//!
//! Proving every pair would be quadratic. The queries' own witnesses tell nearly all of them apart, so
//! only those that agree on all witnesses of their group go to the prover.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::data_model::last_test;
use super::provers::Provers;
use xq_rules::Expression;
use xq_xpath::pattern::{Expr, ExprKind};
use xq_xpath::tree::Tree;
use xq_xpath::value::Type;

/// Each query that is equivalent to an earlier one, with that one. `witnesses` is by query.
pub(super) fn equivalent(
    provers: &Provers,
    budget: u64,
    queries: &[&Expression],
    witnesses: &[Option<&str>],
) -> Vec<(usize, usize)> {
    let trees: Vec<_> = witnesses
        .par_iter()
        .map(|witness| Tree::parse((*witness)?).ok())
        .collect();
    let mut by_fields: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (index, query) in queries
        .iter()
        .enumerate()
        .filter(|(index, query)| trees[*index].is_some() && query.expr.result() == Type::Nodes)
    {
        by_fields
            .entry(
                query
                    .fields
                    .iter()
                    .map(|(name, field)| (name, field.canonical()))
                    .collect::<Vec<_>>(),
            )
            .or_default()
            .push(index);
    }
    let needed: Vec<_> = queries
        .iter()
        .map(|query| needed_words(&query.expr))
        .collect();
    // Each group with the number of its members whose witnesses have been tried on it.
    let (mut open, mut groups): (Vec<_>, _) = (
        by_fields
            .into_values()
            .map(|members| (members, 0))
            .collect(),
        Vec::new(),
    );
    while let Some((members, tried)) = open.pop() {
        let Some((&judging, tree)) = members
            .get(tried)
            .filter(|_| members.len() > 1)
            .and_then(|index| Some((index, trees[*index].as_ref()?)))
        else {
            groups.push(members);
            continue;
        };
        let text = witnesses[judging].unwrap_or_default();
        let mut parts: BTreeMap<_, (Vec<_>, usize)> = BTreeMap::new();
        for (place, &index) in members.iter().enumerate() {
            let may_select = needed[index].iter().all(|word| text.contains(&**word));
            let part = parts
                .entry(if may_select {
                    tree.select(&queries[index].expr).unwrap_or_default()
                } else {
                    Vec::new()
                })
                .or_default();
            part.0.push(index);
            part.1 += usize::from(place <= tried);
        }
        open.extend(parts.into_values());
    }
    let (prover, options) =
        provers.prover(provers.narrowest(xq_rules::Origin::INPUT).sound(), budget);
    let is_same = |first: usize, second: usize| {
        [(first, second), (second, first)]
            .iter()
            .all(|&(one, other)| {
                prover
                    .proves_contained(&queries[one].expr, &queries[other].expr, options)
                    .unwrap_or(false)
            })
    };
    let pairs = groups.par_iter().flat_map_iter(|members| {
        (1..members.len()).filter_map(|later| {
            Some((
                members[later],
                *members[..later]
                    .iter()
                    .find(|&&earlier| is_same(earlier, members[later]))?,
            ))
        })
    });
    pairs.collect()
}

/// Names that a document must have for the path to select anything.
fn needed_words(mut path: &Expr) -> Vec<std::sync::Arc<str>> {
    let mut words = Vec::new();
    while let ExprKind::Step { from, .. } = &path.kind {
        words.extend(last_test(path).and_then(|test| test.local));
        path = from;
    }
    words
}
