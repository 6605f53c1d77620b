//! Verdicts that are known, and attempts to refute proofs with the tree evaluator.

mod instances;
mod refutation;
mod relax;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Options, Prover, Verdict, Witness};
use crate::schema::Schema;
use xq_xml::node::Node;
use xq_xpath::pattern::{self, Binding, Expr, Mode};

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src/prove/tests")
}

fn expr(xpath: &str) -> Expr {
    expr_under(xpath, Binding::Query)
}

fn expr_under(xpath: &str, binding: Binding) -> Expr {
    let namespaces = [
        ("d", "http://docbook.org/ns/docbook"),
        ("xs", "http://www.w3.org/2001/XMLSchema"),
        ("t", "urn:t"),
        ("u", "urn:u"),
        ("xsi", "http://www.w3.org/2001/XMLSchema-instance"),
    ];
    let options = pattern::Options {
        namespaces: namespaces
            .map(|(prefix, uri)| (prefix.into(), uri.into()))
            .into(),
        mode: Mode::Lint(binding),
        ..pattern::Options::default()
    };
    let syntax =
        xq_xpath::syntax::parse(xpath).unwrap_or_else(|fault| panic!("{xpath}: {fault:?}"));
    pattern::resolve(&syntax, &options).unwrap_or_else(|fault| panic!("{xpath}: {fault:?}"))
}

fn prover(schema: &Path, root: &str) -> Prover {
    let schema = Schema::load(&[schema.into()], &[root.into()], &[])
        .unwrap_or_else(|error| panic!("{error}"));
    Prover::new(Some(Arc::new(schema)))
}

/// What a tool or a package gave, if it is installed. In CI it must be.
fn is_needed<T>(name: &str, given: Option<T>) -> Option<T> {
    if given.is_none() {
        assert!(std::env::var_os("CI").is_none(), "{name} is needed in CI");
        eprintln!("{name} is not installed: nothing was checked against it");
    }
    given
}

/// The witness, if there is one. An independent parser must find in it what ours does.
fn witness(verdict: Verdict) -> Option<String> {
    let Verdict::Satisfiable(Witness { document, .. }) = verdict else {
        return None;
    };
    let theirs =
        roxmltree::Document::parse(&document).unwrap_or_else(|error| panic!("{error}: {document}"));
    assert_same(&Node::parse(&document).unwrap(), theirs.root_element());
    Some(document)
}

fn assert_same(ours: &Node, theirs: roxmltree::Node<'_, '_>) {
    let name = theirs.tag_name();
    assert_eq!(
        (&*ours.name.uri, &*ours.name.local),
        (name.namespace().unwrap_or(""), name.name())
    );
    let attributes = theirs
        .attributes()
        .map(|a| (a.namespace().unwrap_or(""), a.name(), a.value()));
    assert!(
        ours.attributes
            .iter()
            .map(|(name, value)| (&*name.uri, &*name.local, &**value))
            .eq(attributes)
    );
    let texts = theirs
        .children()
        .filter(|child| child.is_text())
        .filter_map(|text| text.text());
    assert_eq!(ours.text, String::from_iter(texts));
    let elements: Vec<_> = theirs
        .children()
        .filter(|child| child.is_element())
        .collect();
    assert_eq!(ours.children.len(), elements.len());
    ours.children
        .iter()
        .zip(elements)
        .for_each(|(ours, theirs)| assert_same(ours, theirs));
}

/// The format is described at the top of the data file.
#[test]
fn known_verdicts() {
    let (mut current, mut binding, mut wrong) = (Prover::new(None), Binding::Query, Vec::new());
    for line in include_str!("verdicts.txt")
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
    {
        let (word, rest) = line.split_once(' ').unwrap();
        let rest = rest.trim();
        let options = Options {
            wildcards: word != "wild",
            ..Options::default()
        };
        let (verdict, proved) = match (word, rest.split_once(" <: ")) {
            ("schema", _) => {
                let (file, root) = rest.split_once(' ').unwrap();
                current = prover(&folder().join(file), root);
                continue;
            }
            ("xpath", _) => {
                binding = if rest == "2.0" {
                    Binding::XPath2
                } else {
                    Binding::Query
                };
                continue;
            }
            (_, Some((first, second))) => {
                let (first, second) = (expr(first), expr(second));
                (
                    current.escapes(&first, &second, options),
                    current
                        .proves_contained(&first, &second, options)
                        .unwrap_or(false),
                )
            }
            (_, None) => {
                let expr = expr_under(rest, binding);
                (
                    current.decide(&expr, options),
                    current.is_empty(&expr, options),
                )
            }
        };
        let is_right = match verdict {
            Verdict::Satisfiable(_) => !proved && matches!(word, "some" | "escapes"),
            Verdict::Unsatisfiable if word == "wild" => {
                proved
                    && matches!(
                        current.decide(&expr(rest), Options::default()),
                        Verdict::Satisfiable(_)
                    )
            }
            Verdict::Unsatisfiable => proved && matches!(word, "none" | "within"),
            Verdict::Unknown(_) => !proved && word == "unknown",
        };
        if !is_right {
            wrong.push(format!("{line}\n    proved: {proved}, {verdict:?}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn witnesses_are_small() {
    for (xpath, document) in [
        ("//a[b/@x > 5]", r#"<a><b x="6"/></a>"#),
        ("/a[b = 'x' and b = 'y']", "<a><b>x</b><b>y</b></a>"),
        (
            "/r/t:a[@x = ../@y]",
            r#"<r y="v1"><a xmlns="urn:t" x="v1"/></r>"#,
        ),
        (
            "/a[@x = '<\t\n' and . = '&\r']",
            "<a x=\"&lt;&#9;&#10;\">&amp;&#13;</a>",
        ),
    ] {
        let verdict = Prover::new(None).decide(&expr(xpath), Options::default());
        assert_eq!(witness(verdict).as_deref(), Some(document));
    }
}

#[test]
fn a_type_stands_for_its_many_restrictions() {
    let restriction = |name: &str, facet| {
        format!(
            "<x:complexType name='{name}'><x:simpleContent><x:restriction base='T'>{facet}</x:restriction></x:simpleContent></x:complexType>"
        )
    };
    let many: String = (0..40).map(|n| restriction(&format!("R{n}"), "")).collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    let schema = format!(
        "<x:schema xmlns:x='http://www.w3.org/2001/XMLSchema'><x:element name='a' type='T'/>{many}{}
        <x:simpleType name='S'><x:restriction base='x:string'><x:enumeration value='p'/></x:restriction></x:simpleType>
        <x:complexType name='T'><x:simpleContent><x:extension base='S'/></x:simpleContent></x:complexType></x:schema>",
        restriction("W", "<x:whiteSpace value='collapse'/>")
    );
    std::fs::write(&file, schema).unwrap();
    let prover = prover(file.path(), "a");
    let proved = ["/a[. = 'q']", "/a[@xsi:type = 'R7']", "/a[. = ' p']"]
        .map(|query| prover.is_empty(&expr(query), Options::default()));
    assert_eq!(proved, [true, false, false]);
}

#[test]
fn containment_names_the_node_that_escapes() {
    let verdict = Prover::new(None).escapes(&expr("/a/b"), &expr("/a/b[1]"), Options::default());
    assert!(
        matches!(&verdict, Verdict::Satisfiable(witness) if witness.node.as_deref() == Some("/a[1]/b[2]")),
        "{verdict:?}"
    );
}

#[test]
fn a_doubt_names_its_cause() {
    let doubt = |xpath, budget| match Prover::new(None).decide(
        &expr(xpath),
        Options {
            budget,
            wildcards: true,
        },
    ) {
        Verdict::Unknown(doubt) => doubt,
        verdict => panic!("{xpath}: {verdict:?}"),
    };
    let tired = doubt("//a[count(b) > 200]", 100);
    assert!(
        tired.out_of_budget && tired.reason.contains("100 steps"),
        "{tired:?}"
    );
    let residual = doubt("//a[@x = $wanted]", Options::DEFAULT_BUDGET);
    assert!(
        !residual.out_of_budget && residual.reason.contains("$wanted") && residual.span.is_some(),
        "{residual:?}"
    );
}

/// Test threads have the small stack that the linter's own threads have.
#[test]
fn the_deepest_queries_fit_the_stack() {
    let nested = |open: &str, close: &str, levels| {
        format!("//a{}{}", open.repeat(levels), close.repeat(levels))
    };
    for xpath in [
        "/a".repeat(250),
        nested("[b", "]", 120),
        nested("[not(b", ")]", 60),
        nested("[count(b", ") = 2]", 8),
        nested("/..", "", 250),
        nested("/following::b[1]", "", 3),
    ] {
        let verdict = Prover::new(None).decide(&expr(&xpath), Options::default());
        assert!(
            matches!(verdict, Verdict::Satisfiable(_)),
            "{xpath}: {verdict:?}"
        );
    }
}
