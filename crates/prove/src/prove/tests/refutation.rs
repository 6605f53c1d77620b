//! A query that holds on a document must never be proved empty. To leave a wrong proof little room,
//! each query is a conjunction of random conditions, negated as needed to hold on one document.

use fastrand::Rng;

use super::{expr, folder, prover, witness};
use crate::prove::{Options, Prover, Verdict};
use xq_testing::{Queries, document, pick};
use xq_xpath::tree::{Node, Tree};

/// Enough for the proofs that are short, which are those that a fault would give.
pub(super) const OPTIONS: Options = Options {
    budget: 20_000,
    wildcards: true,
};

/// The seeds of a property test. `XQ_RPDA_ROUNDS` multiplies their number.
pub(super) fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("XQ_RPDA_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap())
}

/// A query that selects a node of the document.
pub(super) fn matching_query(rng: &mut Rng, tree: &Tree) -> String {
    let nodes = pick(rng, &["/*", "//*", "//*", "//*", "(//node() | //@*)"]);
    let all = tree.select(&expr(nodes)).unwrap();
    let node = all[rng.usize(..all.len())];
    let mut query = nodes.to_owned();
    for _ in 0..rng.usize(2..7) {
        let depth = rng.u8(..2);
        let condition = Queries(rng).condition(depth);
        let holds = tree.test(&expr(&condition), node).unwrap();
        query += &format!("[{}({condition})]", if holds { "boolean" } else { "not" });
    }
    query
}

pub(super) fn refute(prover: &Prover, rng: &mut Rng, document: &str) {
    let tree = Tree::parse(document).unwrap();
    let query = matching_query(rng, &tree);
    assert_eq!(tree.test(&expr(&query), Node::ROOT), Some(true), "{query}");
    assert!(
        !prover.is_empty(&expr(&query), OPTIONS),
        "{query}\nholds on {document}"
    );

    let [first, second] = [(); 2].map(|()| Queries(rng).selection());
    let union = format!("{first} | {second}");
    let count = |xpath| tree.select(&expr(xpath)).unwrap().len();
    if count(&union) > count(&second) {
        assert!(
            !prover
                .proves_contained(&expr(&first), &expr(&second), OPTIONS)
                .unwrap_or(false),
            "{first}\n{second}\ndiffer on {document}"
        );
    }
}

#[test]
fn no_document_refutes_a_proof() {
    let prover = Prover::new(None);
    for seed in seeds(300) {
        let rng = &mut Rng::with_seed(seed);
        let document = document(rng, 6);
        refute(&prover, rng, &document);
    }
}

/// An instance of `small.dtd`.
fn instance(rng: &mut Rng, name: &str, depth: u8) -> String {
    let value = |rng: &mut Rng| pick(rng, &["1", "2", "3", "02", "p", "pq", " ", ""]);
    let (attributes, children) = match name {
        "a" => {
            let more = (0..rng.u8(..=depth))
                .map(|_| pick(rng, &["a", "c"]))
                .collect();
            (
                format!(" y='{}'", value(rng)),
                [vec!["b"; rng.usize(1..3)], more].concat(),
            )
        }
        "b" => (
            [
                pick(rng, &["", " x='1'", " x='3'", " x='pq'"]),
                pick(rng, &["", " y='1'", " y='p'"]),
            ]
            .concat(),
            vec!["c"; rng.usize(..3)],
        ),
        _ => {
            return format!(
                "<c x='{}'>{}{}</c>",
                value(rng),
                value(rng),
                pick(rng, &["", "", "<!--1-->2"])
            );
        }
    };
    let content: String = children
        .into_iter()
        .map(|child| {
            pick(rng, &["", "", "", " ", "<!--2-->"]).to_owned()
                + &instance(rng, child, depth.saturating_sub(1))
        })
        .collect();
    format!("<{name}{attributes}>{content}</{name}>")
}

#[test]
fn no_valid_document_refutes_a_proof_under_a_dtd() {
    let prover = prover(&folder().join("small.dtd"), "a");
    for seed in seeds(300) {
        let rng = &mut Rng::with_seed(seed);
        let document = instance(rng, "a", 2);
        refute(&prover, rng, &document);
    }
}

#[test]
fn most_random_queries_are_decided_and_no_proof_is_refuted() {
    let prover = Prover::new(None);
    let trees: Vec<_> = (0..100)
        .map(|seed| Tree::parse(&document(&mut Rng::with_seed(seed), 8)).unwrap())
        .collect();
    let (mut proofs, mut doubts) = (0, 0);
    for seed in seeds(150) {
        let query = Queries(&mut Rng::with_seed(seed)).selection();
        let expr = expr(&query);
        match prover.decide(
            &expr,
            Options {
                budget: 200_000,
                ..OPTIONS
            },
        ) {
            Verdict::Unsatisfiable => {
                proofs += 1;
                assert!(
                    trees
                        .iter()
                        .all(|tree| tree.test(&expr, Node::ROOT) == Some(false)),
                    "{query}"
                );
            }
            verdict @ Verdict::Satisfiable(_) => assert_eq!(
                Tree::parse(&witness(verdict).unwrap())
                    .unwrap()
                    .test(&expr, Node::ROOT),
                Some(true),
                "{query}"
            ),
            Verdict::Unknown(_) => doubts += 1,
        }
    }
    assert!(
        proofs > 0 && doubts * 10 < seeds(150).end,
        "{proofs} proofs, {doubts} unknown"
    );
}
