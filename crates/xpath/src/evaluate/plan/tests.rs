use std::sync::Arc;

use fastrand::Rng;
use xq_testing::{Queries, document, pick};

use super::Planner;
use crate::evaluate::Evaluator;
use crate::item::Focus;
use crate::pattern::{Expr, Options, Scope};
use crate::syntax::{Version, parse};
use crate::tree::{Node, Tree};

fn resolved(text: &str, version: Version) -> Option<Expr> {
    let options = Options {
        version: Some(version),
        ..Options::default()
    };
    let syntax = parse(text).unwrap();
    Scope::default().resolve_test(&syntax, &options).ok()
}

/// What rule sets for XPath 2.0 write, with `P` and `Q` for paths and `C` for a condition.
const IDIOMS: [&str; 24] = [
    "C",
    "C",
    "C",
    "normalize-space(upper-case(P)) = 'P'",
    "string-length(substring-after(P, '.')) <= 1",
    "contains(' 1 p ', concat(' ', P, ' '))",
    "substring(P, 1, 1) = translate(Q, 'pq', P)",
    "P[@x = true()] or P = false()",
    "self::*[parent::a[../self::node()[C]]][P] or exists(parent::b)",
    "some $i in 1 to 2 satisfies (//*)[$i]/not(@x != current()/@x)",
    "parse-xml('<a/>')//(/a) and not(P//(/b))",
    "P[C][@x]",
    "P >= 1.5 and 2 != Q",
    "//(a | b)[C]/xs:decimal(@x) = 1",
    "sum(P[. > 0]/xs:decimal(.)) > count(//@y) div 3",
    "every $v in P satisfies exists(//*[@x = $v]) or Q = $v",
    "some $v in P satisfies count(Q[. != $v]) eq 1",
    "P/string-length(@x) instance of xs:integer+",
    "string-length(P) instance of xs:integer",
    "P ! (position() = last() and C)",
    "//*[@y = current()/@x][C]",
    "(P except Q)/.. intersect P",
    "parse-xml('<a x=\"1\"/>')/a/(@x = P or C)",
    "namespace::*/(name() = 'm' and C)",
];

#[test]
fn a_plan_agrees_with_the_evaluator() {
    let (mut rng, mut answered, mut asked) = (Rng::with_seed(22), 0, 0);
    for round in 0..80 {
        let version = [Version::Compatible, Version::Three][round % 2];
        let (mut planner, mut tests) = (Planner::default(), Vec::new());
        for _ in 0..30 {
            let idiom = pick(&mut rng, &IDIOMS).replace("'P'", "'\0'");
            let mut queries = Queries(&mut rng);
            let text = idiom
                .replace('P', &format!("({})", queries.operand(1)))
                .replace('Q', &format!("({})", queries.operand(0)))
                .replace('C', &format!("({})", queries.condition(1)))
                .replace('\0', "P");
            tests.extend(resolved(&text, version).map(|expr| (planner.test(&expr), expr, text)));
        }
        let plan = Arc::new(planner.finish());
        let documents = [(); 2].map(|()| document(&mut rng, 7));
        let trees = documents.each_ref().map(|text| Tree::parse(text).unwrap());
        let mut planned = Evaluator::default();
        for (tree, document) in trees.iter().zip(&documents) {
            planned.replace_document(Some(crate::evaluate::Document::Borrowed(tree)));
            planned.set_repeated(true);
            planned.prepare(&plan);
            let mut plain = Evaluator::on(tree);
            for node in tree.nodes() {
                for (test, expr, text) in &tests {
                    // XPath lets either leave out a part whose error would not change the rest.
                    let Ok(due) = plain.boolean(expr, &Focus::on(node)) else {
                        continue;
                    };
                    let found = planned.test(*test, node.into());
                    assert!(found != Some(!due), "{text} at {node:?} of {document}");
                    asked += 1;
                    answered += usize::from(found.is_some());
                }
            }
        }
    }
    assert!(answered * 10 > asked * 9, "{answered} of {asked}");
}

fn answers(condition: &str, document: &str) -> Vec<Option<bool>> {
    let (mut planner, tree) = (Planner::default(), Tree::parse(document).unwrap());
    let test = planner.test(&resolved(condition, Version::Three).unwrap());
    let mut evaluator = Evaluator::on(&tree);
    evaluator.prepare(&planner.finish().into());
    let elements = tree
        .children_of(Node::ROOT)
        .flat_map(|top| tree.children_of(top));
    elements
        .map(|node| evaluator.test(test, node.into()))
        .collect()
}

#[test]
fn it_gives_up_where_the_evaluator_fails() {
    for condition in [
        "normalize-space(b) = 'p'",
        "b = true()",
        "b > 1",
        "comment() = 1",
        "translate('p', c, 'q') = 'p'",
        "xs:decimal(b[1]) = 1",
    ] {
        let document = "<r><a><b>p</b><b>q</b><!--1--></a></r>";
        assert_eq!(answers(condition, document), [None], "{condition}");
    }
}

#[test]
fn it_leaves_a_join_to_the_evaluator_but_keeps_what_is_the_same_everywhere() {
    let items: String = (0..1000).map(|id| format!("<a id='{id}'/>")).collect();
    let last = |condition| {
        *answers(condition, &format!("<r>{items}</r>"))
            .last()
            .unwrap()
    };
    assert_eq!(last("@id = //a/@id"), None);
    assert_eq!(last("count(//a[@id = current()/@id]) = 1"), None);
    assert_eq!(last("@id < count(//a)"), Some(true));
    assert_eq!(
        last("xs:decimal(@id) < sum(//a/xs:decimal(@id))"),
        Some(true)
    );
}
