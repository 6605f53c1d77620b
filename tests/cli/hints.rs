//! An empty answer explains itself, unless it is an honest one.

use crate::program::run_on;

const DOCUMENT: &str = r#"<people xmlns:dc="urn:dc">
<person id="1" born="1990-05-01" seen="2024-05-01T10:00:00Z">
  <name>Ada</name><dc:title>Dr</dc:title><home><city> Bath </city></home><note xmlns="urn:n"/>
</person></people>"#;

/// What `eval` and `scan` both say.
fn remark(arguments: &[&str], document: &str) -> String {
    let eval = run_on(&[&["eval"], arguments].concat(), document).stderr;
    let scan = run_on(
        &[&["scan", "--no-summary", "-"], arguments].concat(),
        document,
    )
    .stderr;
    assert!(scan.ends_with(&eval), "{eval}{scan}");
    eval
}

#[test]
fn a_slip_in_a_query_is_named() {
    for (query, said) in [
        ("//persn/name", "did you mean `person`?"),
        ("count(//Person)", "did you mean `person`?"),
        ("//person[@id = 2 or nmae]", "did you mean `name`?"),
        ("//person/id", "did you mean `@id`?"),
        ("//person[@name]", "did you mean `name`?"),
        ("//person/city", "did you mean `home/city`?"),
        ("/person", "did you mean `/people/person`?"),
        ("/staff/person", "the document element is `people`"),
        ("/people/id", "did you mean `person/@id`?"),
        ("//person ! nmae", "did you mean `name`?"),
        ("for $p in //person return $p/nmae", "did you mean `name`?"),
        ("//person[name = Ada]", "needs quotes"),
        ("//home[text() = 'Bath']", "as in `city`"),
        ("//title", "did you mean `dc:title`?"),
        ("//dc:titel", "did you mean `dc:title`?"),
        ("//dc:name", "in no namespace"),
        ("//note", "--default-ns 'urn:n'"),
        ("//person[name = 'ada']", "did you mean \"Ada\"?"),
        ("//home[city = 'Bath']", "normalize-space(city)"),
        (
            "//dc:title[0]",
            "can never match: `position() = 0` never holds",
        ),
        (
            "//person[@born < '2000-01-01']",
            "xs:date(@born) < xs:date('2000-01-01')",
        ),
        (
            "//person[@seen > 2024-01-01]",
            "xs:date(xs:dateTime(@seen)) > xs:date('2024-01-01')",
        ),
    ] {
        let remark = remark(&["-e", query], DOCUMENT);
        assert!(
            remark.contains(said) && !remark.contains("MiB"),
            "{query}: {remark}"
        );
    }
}

#[test]
fn a_slip_in_a_field_is_named() {
    for (field, said) in [
        ("home/ctiy", "did you mean `city`?"),
        ("string(note)", "--default-ns 'urn:n'"),
        ("person/name", "`.` stands for it"),
        ("fax", "there is `name`, `dc:title`, `home`, `note`"),
    ] {
        let remark = remark(
            &["--format", "csv", "-e", "//person", "-f", field],
            DOCUMENT,
        );
        assert!(remark.contains(said), "{field}: {remark}");
    }
}

#[test]
fn a_field_that_leaves_its_match_by_mistake_is_named() {
    let remark = |field| {
        remark(
            &["--format", "csv", "-e", "//a", "-f", field],
            "<r><t/><a><b/></a><a/></r>",
        )
    };
    assert!(remark("//b").contains("`.//`"));
    assert_eq!(remark("//t"), "");
}

#[test]
fn an_honest_miss_is_quiet() {
    for query in [
        "//person[@id > 1]",
        "//person[2]",
        "//error",
        "//person[fax]",
        "//person[name = 'Bo']",
    ] {
        assert_eq!(remark(&["-e", query], DOCUMENT), "", "{query}");
    }
    assert_eq!(remark(&["-q", "-e", "//persn"], DOCUMENT), "");
    assert_eq!(
        remark(
            &["--format", "csv", "-e", "//person", "-f", "count(fax)"],
            DOCUMENT
        ),
        ""
    );
}

#[test]
fn a_hint_says_when_it_knows_only_the_start() {
    let document = format!("<r><person/><x>{}</x></r>", "long text ".repeat(120_000));
    assert!(remark(&["-e", "//persn"], &document).contains("first MiB"));
}
