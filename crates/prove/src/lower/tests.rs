//! A query's RPDA against the tree evaluator, on small random documents.

use fastrand::Rng;

use super::{Export, Labelling, Textbook, for_each_letter, inexactness};
use xq_pushdown::{DEFAULT_BUDGET, Rpda, Word, within};
use xq_xpath::evaluate::Judge;
use xq_xpath::pattern::{Pattern, resolve};
use xq_xpath::tree::{Node, Tree};

const EXACT: &[&str] = &[
    "/",
    "//a/b",
    "//node()[not(self::b)] | //@y",
    "//a[b and not(.//a)]",
    "//*[@x = '1' or not(@* > 1)]/@x",
    "//b[contains(., '1')]/text()",
    "//*[name() = 'a'][normalize-space(@x) = '2']",
    "//b/ancestor::a[not(parent::b)]",
    "//@x/../following-sibling::*",
    "//a[not(preceding-sibling::b[@x])]",
    "//a/following::b",
    "//b[preceding::*/@y]",
    "//a/*[2]",
    "//*[count(*) > 1]/*[last()]",
    "//*[@x = @y]",
    "//*[not(*[@x != @y])]",
    "//a[@x = .//b/@y]",
    "//*[not(@x = //*/@y)]",
    "//*[. = @x]",
    "//*[text() != ../@x]",
    "//*[@x = preceding-sibling::*/@x]",
];

const INEXACT: &[&str] = &[
    "//*[@x < @y]",
    "//*[not(*/@x = */@y)]",
    "/*[not(*[@x = */@y])]",
    "//*[sum(*/@x) = 2]",
];

fn element(rng: &mut Rng, depth: usize) -> String {
    let name = ["a", "b"][rng.usize(..2)];
    let mut text = format!("<{name}");
    for attribute in ["x", "y"] {
        if rng.u8(..3) > 0 {
            text += &format!(" {attribute}='{}'", rng.u8(1..3));
        }
    }
    text.push('>');
    for _ in 0..rng.usize(depth / 2..=depth + 1) {
        text += &match rng.u8(..6) {
            0 => "<!--c-->".to_owned(),
            2.. if depth > 0 => element(rng, depth - 1),
            _ => rng.u8(1..3).to_string(),
        };
    }
    format!("{text}</{name}>")
}

fn trees() -> Vec<(String, Tree)> {
    let texts = (0..12).map(|seed| element(&mut Rng::with_seed(seed), 2));
    texts
        .map(|text| (text.clone(), Tree::parse(&text).unwrap()))
        .collect()
}

fn compile(xpath: &str) -> Pattern {
    let syntax = xq_xpath::syntax::parse(xpath).unwrap();
    Pattern {
        name: None,
        expr: resolve(&syntax, &Default::default()).unwrap(),
        fields: Vec::new(),
    }
}

#[test]
fn the_textbook_engine_selects_what_the_evaluator_does() {
    let trees = trees();
    for xpath in EXACT {
        let pattern = compile(xpath);
        assert_eq!(Textbook::refusal(&pattern, false), None, "{xpath}");
        let mut engine = Textbook::new(std::slice::from_ref(&pattern), None);
        let mut selected = 0;
        for (text, tree) in &trees {
            let expected = tree.select(&pattern.expr).unwrap();
            selected += expected.len();
            assert_eq!(
                engine
                    .answer(tree, 0)
                    .unwrap()
                    .iter()
                    .map(|item| item.as_node().unwrap().node)
                    .collect::<Vec<_>>(),
                expected,
                "{xpath} on {text}"
            );
        }
        assert!(selected > 0, "{xpath} selects nothing");
    }
}

#[test]
fn the_exported_automaton_accepts_the_matching_words() {
    let trees = trees();
    for (xpath, exact) in EXACT
        .iter()
        .map(|xpath| (xpath, true))
        .chain(INEXACT.iter().map(|xpath| (xpath, false)))
    {
        let expr = compile(xpath).expr;
        assert_eq!(inexactness(&expr).is_none(), exact, "{xpath}");
        let rpda: Rpda = within(DEFAULT_BUDGET, |budget| {
            Export::new(&expr, budget)?.strict(budget)
        })
        .unwrap()
        .parse()
        .unwrap();
        let mut labelling = Labelling::of_query(&expr);
        for (text, tree) in &trees {
            let mut word = Word::default();
            let push = |label: &str, value: Option<&str>| {
                word.push(label, value);
                Ok::<_, ()>(())
            };
            for_each_letter(tree, &mut labelling, push).unwrap();
            let (accepted, matches) = (
                rpda.accepts(&word, DEFAULT_BUDGET).unwrap(),
                tree.test(&expr, Node::ROOT).unwrap(),
            );
            assert!(
                accepted == matches || accepted && !exact,
                "{xpath} on {text}"
            );
        }
    }
}

#[test]
fn a_contradiction_has_an_empty_automaton() {
    for (xpath, empty) in [
        ("//a[@x = 'p' and @x = 'q']/b[not(..)]", true),
        ("//a[b][not(*)]", true),
        ("//a[b]", false),
    ] {
        let text = within(DEFAULT_BUDGET, |budget| {
            Export::new(&compile(xpath).expr, budget)?.strict(budget)
        })
        .unwrap();
        assert_eq!(
            text.parse::<Rpda>()
                .unwrap()
                .is_empty(DEFAULT_BUDGET)
                .unwrap(),
            empty,
            "{xpath}"
        );
    }
}
