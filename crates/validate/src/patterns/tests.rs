use std::sync::Arc;

use fastrand::Rng;
use xq_testing::{Queries, document, pick};
use xq_xpath::evaluate::{Document, Evaluator, Planner};
use xq_xpath::pattern::{Expr, Options, resolve};
use xq_xpath::syntax::parse;
use xq_xpath::tree::Tree;

use super::{Automaton, Matcher};

fn resolved(text: &str) -> Expr {
    resolve(&parse(text).unwrap(), &Options::default()).unwrap()
}

fn pattern(rng: &mut Rng) -> String {
    let mut text = pick(rng, &["", "", "", "/", "//"]).to_owned();
    for left in (0..rng.usize(1..=3)).rev() {
        text += match left {
            0 => pick(
                rng,
                &["a", "b", "*", "@x", "@*", "text()", "node()", "comment()"],
            ),
            _ => pick(rng, &["a", "b", "c", "*", "node()", "descendant::b"]),
        };
        let condition = Queries(rng).condition(0);
        let predicates = [
            "",
            "",
            "",
            "[C]",
            "[2]",
            "[name() != 'a']",
            "[C and name() != 'b']",
            "[C or name() = 'b']",
        ];
        text += &pick(rng, &predicates).replace('C', &condition);
        text += if left > 0 {
            pick(rng, &["/", "/", "//"])
        } else {
            ""
        };
    }
    text
}

#[test]
fn a_pattern_matches_what_it_selects_from_anywhere() {
    let mut rng = Rng::with_seed(5);
    for _ in 0..60 {
        let patterns = [(); 12].map(|()| pattern(&mut rng));
        let (mut matcher, mut planner) = (Matcher::default(), Planner::default());
        for (number, pattern) in patterns.iter().enumerate() {
            matcher.add(number, &resolved(pattern));
        }
        matcher.plan(&mut planner);
        let (plan, mut automaton) = (Arc::new(planner.finish()), Automaton::default());
        for document in [(); 4].map(|()| document(&mut rng, 10)) {
            let (tree, mut evaluator) = (Tree::parse(&document).unwrap(), Evaluator::default());
            evaluator.replace_document(Some(Document::Borrowed(&tree)));
            evaluator.prepare(&plan);
            let (mut matching, mut found) = (matcher.on(&tree, &mut automaton), Vec::new());
            let mut matches = vec![Vec::new(); patterns.len()];
            for node in tree.nodes() {
                matching.find(&mut evaluator, node.into(), |number| number, &mut found);
                found.iter().for_each(|&number| matches[number].push(node));
            }
            for (pattern, matches) in patterns.iter().zip(matches) {
                let due = tree.select(&resolved(&format!("//({pattern})")));
                assert_eq!(Some(matches), due, "{pattern} in {document}");
            }
        }
    }
}
