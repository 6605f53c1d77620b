use crate::pattern::{Axis, Binding, Expr, Mode, Options, resolve};
use crate::syntax::parse;
use crate::tree::{Node, Tree};

fn expr(text: &str) -> Expr {
    let options = Options {
        mode: Mode::Lint(Binding::Query),
        ..Options::default()
    };
    resolve(&parse(text).unwrap(), &options).unwrap()
}

fn in_order(mut nodes: Vec<Node>) -> Vec<Node> {
    nodes.sort();
    nodes.dedup();
    nodes
}

fn count(tree: &Tree, query: &str) -> usize {
    tree.select(&expr(query)).unwrap().len()
}

#[test]
fn an_axis_from_many_nodes_is_the_union_of_that_from_each() {
    let tree = Tree::parse("<?p?><a xmlns:n='u' x='1'>t<b y='2' z='3'><c/>u<c><d/></c></b><!--c--><b x='4'><c/></b></a>").unwrap();
    let all = tree
        .select(&expr("/ | //node() | //@* | //namespace::*"))
        .unwrap();
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..300 {
        let from: Vec<_> = all
            .iter()
            .copied()
            .filter(|_| random.u8(..5) == 0)
            .collect();
        for axis in Axis::ALL {
            let (mut together, mut apart) = (Vec::new(), Vec::new());
            tree.search_all(axis, from.iter().copied(), |node| {
                together.push(node);
                false
            });
            for &node in &from {
                tree.search(axis, node, |node| {
                    apart.push(node);
                    false
                });
            }
            assert_eq!(
                in_order(together),
                in_order(apart),
                "{axis:?} from {from:?}"
            );
        }
    }
}

#[test]
fn deep_and_wide_documents_take_no_recursion() {
    const SIZE: usize = 30_000;
    let deep = format!("{}x{}", "<a>".repeat(SIZE), "</a>".repeat(SIZE));
    let tree = Tree::parse(&deep).unwrap();
    assert_eq!(count(&tree, "//a//a/ancestor::a[. = 'x']"), SIZE - 1);
    let mut written = String::new();
    tree.write_xml(Node::ROOT, &mut written);
    assert_eq!(written, deep);

    let wide: String = (0..SIZE)
        .map(|index| format!("<a i='{index}' r='{}'/>", index * 2))
        .collect();
    let tree = Tree::parse(&format!("<r>{wide}</r>")).unwrap();
    assert_eq!(
        count(&tree, "//a[@r = //@i]/following-sibling::a[1]/preceding::a"),
        SIZE / 2
    );
}

#[test]
fn nested_predicates_do_not_multiply() {
    let tree = Tree::parse("<r><a/><a/><a/></r>").unwrap();
    assert_eq!(
        count(
            &tree,
            &format!("//a{}[z]{}", "[../a".repeat(60), "]".repeat(60))
        ),
        0
    );
}

#[test]
fn a_result_that_rests_on_a_residual_is_withheld() {
    let tree = Tree::parse("<a/>").unwrap();
    let verdicts = ["a[$v]", "not($v)", "$v or a", "b[$v]", "$v and b"]
        .map(|query| tree.test(&expr(query), Node::ROOT));
    assert_eq!(verdicts, [None, None, Some(true), Some(false), Some(false)]);
}

#[test]
fn each_version_gives_the_listed_outcome() {
    use crate::syntax::{Version, parse_as};
    let mut lines = include_str!("versions.txt")
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'));
    let (tree, mut wrong) = (Tree::parse(lines.next().unwrap()).unwrap(), Vec::new());
    for line in lines {
        let (query, outcomes) = line.split_once(" ==> ").unwrap();
        for (version, due) in [Version::Compatible, Version::Three, Version::One]
            .into_iter()
            .zip(outcomes.split(" ==> "))
        {
            let options = Options {
                version: Some(version),
                ..Options::default()
            };
            let expr = parse_as(query, version).and_then(|syntax| resolve(&syntax, &options));
            let outcome = expr.map_err(|fault| fault.message).and_then(|expr| {
                let mut evaluator = super::Evaluator::on(&tree);
                let value = evaluator
                    .value(&expr, &crate::item::Focus::on(Node::ROOT))
                    .map_err(|failure| failure.to_string())?;
                Ok(value
                    .detached(&evaluator)
                    .iter()
                    .map(|item| item.text())
                    .collect::<Vec<_>>()
                    .join(" "))
            });
            let outcome = outcome.unwrap_or_else(|message| message[..8].into());
            if outcome != due.trim_matches(['(', ')']) {
                wrong.push(format!("{query}, {version:?}: {outcome}"));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}
