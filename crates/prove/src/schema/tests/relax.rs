//! RELAX NG in several files, and RELAX NG that is wrong.

use super::{load, load_files};

#[test]
fn an_inclusion_overrides_combines_and_inherits_its_namespace() {
    let main = "default namespace = 'urn:t' include 'base' { b = element c { empty } } more &= attribute k { text }";
    let base =
        "start = element a { more, b } div { b = element b { empty } } more = external 'd.rng'?";
    let external =
        "<element name='d' xmlns='http://relaxng.org/ns/structure/1.0'><empty/></element>";
    let schema = load_files(&[("main", main), ("base", base), ("d.rng", external)], &[]).unwrap();
    assert_eq!(
        schema.validate("<a xmlns='urn:t' k=''><d/><c/></a>"),
        Ok(())
    );
    assert!(schema.validate("<a xmlns='urn:t' k=''><b/></a>").is_err());
    assert!(schema.validate("<a xmlns='urn:t'><c/></a>").is_err());
}

#[test]
fn a_schema_without_named_roots_is_not_applied() {
    for text in [
        "element * { empty } | element a { empty }",
        "a = element a { empty }",
    ] {
        let schema = load(text).unwrap();
        assert!(
            !schema.has_documents() && schema.warnings.len() == 1,
            "{text}"
        );
    }
}

#[test]
fn faults_have_a_place_and_a_cause() {
    let doubling: String = (0..40)
        .map(|n| format!("g{n} = g{0}, g{0} ", n + 1))
        .collect();
    let chain: String = (0..200).map(|n| format!("g{n} = g{} ", n + 1)).collect();
    let cases = [
        ("element a { b, c | d }".to_owned(), "cannot be mixed"),
        ("element a { 'x }".into(), "not closed"),
        ("element a { text ".into(), "expected `}`"),
        ("element p:a { text }".into(), "`p` is not declared"),
        ("element \\x{D800} { text }".into(), "an escape"),
        ("element a { xsd:integr }".into(), "`integr` is not defined"),
        (
            "element a { xsd:int { size = '1' } }".into(),
            "not a parameter",
        ),
        ("start = a text = empty".into(), "expected a definition"),
        ("start = a".into(), "`a` is not defined"),
        ("start = a a = a?".into(), "in terms of itself"),
        ("start = a a = empty a = text".into(), "defined twice"),
        ("start = a a |= empty a &= text".into(), "combine all by"),
        ("include 'schema'".into(), "includes itself"),
        ("external 'https://example.org/x'".into(), "cannot find"),
        ("(".repeat(1000), "deeper than the limit"),
        (
            format!("start = g0 {doubling} g40 = text"),
            "exceeds the limit",
        ),
        (
            format!("start = g0 {chain} g200 = text"),
            "deeper than the limit",
        ),
    ];
    for (text, cause) in cases {
        let error = load(&format!("\n{text}")).unwrap_err();
        assert!(error.message().contains(cause), "{text}: {error}");
        assert!(
            error.file().is_some() && error.location().unwrap().line == 2,
            "{text}"
        );
    }
}
