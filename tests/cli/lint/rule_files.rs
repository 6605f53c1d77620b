//! Schematron.

use super::{DTD, XSD};
use crate::folder::Folder;
use crate::program::run;

const ISO: &str = "xmlns='http://purl.oclc.org/dsdl/schematron'";

/// The rules of the findings on one file, against the catalogue's DTD.
#[track_caller]
pub(super) fn rules(name: &str, text: String) -> String {
    let folder = Folder::new();
    folder.add("c.dtd", DTD).add(name, text);
    let places = folder.findings(&format!("{name} --schema c.dtd --root catalogue"));
    places
        .iter()
        .filter_map(|place| place.split(' ').nth(1))
        .collect::<Vec<_>>()
        .join(" ")
}

#[track_caller]
fn in_schema(binding: &str, content: &str) -> String {
    rules(
        "a.sch",
        format!("<schema {ISO} queryBinding='{binding}'>{content}</schema>"),
    )
}

#[track_caller]
fn at_item(binding: &str, content: &str) -> String {
    in_schema(
        binding,
        &format!("<pattern><rule context='item'>{content}</rule></pattern>"),
    )
}

#[test]
fn a_test_is_judged_in_its_rules_context() {
    for (content, expected) in [
        ("<assert test='note'/>", ""),
        ("<assert test='price'/>", ""),
        ("<assert test='count(price) = 2'/>", "always-false"),
        ("<assert test='not(section/item)'/>", "dead-path"),
        ("<assert test='not(tested)'/>", ""),
        ("<assert test='not(nots)'/>", "dead-path"),
        (
            "<let name='p' value='price'/><report test='$p/@curency'/>",
            "dead-path",
        ),
        (
            "<report test='note'><value-of select='@name'/></report>",
            "dead-path",
        ),
        ("<report test='unheard-of(prise)'/>", "dead-path"),
        ("<report test='(needs except needs[1])/@id'/>", "dead-path"),
        ("<report test='reverse(needs)[1]/@item'/>", ""),
        ("<report test='subsequence(needs, 2)/@id'/>", "dead-path"),
        ("<report test='note' subject='nam'/>", "dead-path"),
        (
            "<report test='some $n in needs satisfies $n/@id = 1'/>",
            "dead-path",
        ),
        ("<report test='for $n in needs return $n/@item'/>", ""),
        (
            "<report test='if (note) then nam else needs'/>",
            "dead-path",
        ),
        (
            "<report test=\"@status = ('new', 'used')\"/>",
            "always-false",
        ),
        ("<report test=\"doc('rates.xml')/rates/rate = price\"/>", ""),
    ] {
        assert_eq!(at_item("xslt2", content), expected, "{content}");
    }
}

#[test]
fn a_proof_holds_for_the_binding_in_force() {
    // XPath 1.0 orders strings as numbers, and 2.0 as text.
    let test = "<report test=\"name > 'a'\"/>";
    assert_eq!(
        ["xslt", "xslt2", "xquery"].map(|binding| at_item(binding, test)),
        ["always-false", "", ""]
    );
}

#[test]
fn a_diagnostic_is_judged_where_it_is_used() {
    let rule =
        "<pattern><rule context='item'><assert test='note' diagnostics='d'/></rule></pattern>";
    for (select, expected) in [("name", ""), ("item", "dead-path")] {
        assert_eq!(
            in_schema(
                "xslt",
                &format!(
                    "{rule}<diagnostics><diagnostic id='d'><value-of select='{select}'/></diagnostic></diagnostics>"
                )
            ),
            expected
        );
    }
}

#[test]
fn a_rule_is_shadowed_only_by_earlier_ones_of_its_pattern() {
    let rule = |context: &str| format!("<rule context='{context}'><assert test='note'/></rule>");
    for (contexts, expected) in [
        (&["item", "item[needs]"][..], "shadowed-rule"),
        (&["item[needs]", "item"], ""),
        (
            &["item[needs]", "item[not(needs)]", "item"],
            "shadowed-rule",
        ),
    ] {
        let rules: String = contexts.iter().map(|context| rule(context)).collect();
        assert_eq!(
            in_schema("xslt", &format!("<pattern>{rules}</pattern>")),
            expected
        );
    }
    assert_eq!(
        in_schema(
            "xslt",
            &format!("<pattern>{0}</pattern><pattern>{0}</pattern>", rule("item"))
        ),
        ""
    );
}

#[test]
fn an_abstract_rule_is_at_fault_only_if_it_is_so_in_every_use() {
    let base = "<pattern><rule abstract='true' id='b'><assert test='note'/></rule></pattern>";
    let uses = |contexts: &[&str]| {
        let patterns = contexts.iter().map(|context| {
            format!("<pattern><rule context='{context}'><extends rule='b'/></rule></pattern>")
        });
        in_schema("xslt", &(base.to_owned() + &patterns.collect::<String>()))
    };
    assert_eq!(
        [uses(&["item", "section"]), uses(&["price", "section"])],
        ["", "dead-path"]
    );
}

#[test]
fn a_fragment_is_linted_once_through_its_includer() {
    let fragment = "tests/dead/parts/lines.sch";
    for paths in [
        &[fragment][..],
        &["tests/dead/parts"],
        &[fragment, "tests/dead/shop.sch"],
        &["tests/dead"],
    ] {
        let places = super::places(&run(&[&["lint", "--format", "json"], paths].concat()));
        assert_eq!(
            places
                .iter()
                .filter(|place| place.starts_with(fragment))
                .count(),
            1,
            "{paths:?}"
        );
    }
}

#[test]
fn schematron_1_5_in_an_xsd_is_linted_against_that_xsd() {
    let rules = "<xs:annotation><xs:appinfo xmlns:h='http://www.ascc.net/xml/schematron'>
<h:ns prefix='s' uri='urn:example:shop'/><h:pattern name='p'><h:rule context='/s:order'>
<h:report test='s:lin'/></h:rule></h:pattern></xs:appinfo></xs:annotation><xs:element name=\"order\">";
    let folder = Folder::new();
    folder.add(
        "shop.xsd",
        XSD.replace("<xs:element name=\"order\">", rules),
    );
    assert_eq!(folder.findings("."), ["./shop.xsd:5:17 dead-path"]);
}

#[test]
fn inclusions_that_go_round_in_a_circle_are_an_error() {
    let folder = Folder::new();
    folder.add(
        "a.sch",
        format!("<schema {ISO}><include href='a.sch'/></schema>"),
    );
    let outcome = folder.run("lint a.sch");
    assert!(
        outcome.status == 2 && outcome.stderr.contains("circle"),
        "{outcome:?}"
    );
}

#[test]
fn keys_and_functions_are_linted_for_what_they_are_given() {
    let function =
        "<x:function name='f:f'><x:param name='n'/><x:sequence select='$n/prise'/></x:function>";
    for (declaration, test, expected) in [
        (
            "<x:key name='k' match='iten' use='@id'/>",
            "note",
            "never-matches",
        ),
        (
            "<x:key name='k' match='item' use='@di'/>",
            "note",
            "dead-path",
        ),
        (function, "f:f(.)", "dead-path"),
        (function, "f:f(.) or f:f(doc(name))", ""),
    ] {
        let content = format!(
            "<ns prefix='f' uri='urn:f'/><x:transform xmlns:x='http://www.w3.org/1999/XSL/Transform'>{declaration}</x:transform>
            <pattern><rule context='item'><assert test='{test}'/></rule></pattern>"
        );
        assert_eq!(
            in_schema("xslt2", &content),
            expected,
            "{declaration} {test}"
        );
    }
}

#[test]
fn a_constant_of_the_schema_is_free_in_a_proof_and_has_its_value_in_a_witness() {
    let folder = Folder::new();
    folder.add(
        "a.sch",
        format!(
            "<schema {ISO}><let name='home' value='\"IS\"'/><pattern><rule context='a'>
        <report test='@c = $home'/><report test='$home = \"NO\"'/></rule></pattern></schema>"
        ),
    );
    let records = folder.run("lint --format json a.sch").records();
    assert!(
        records[2]["witness"]
            .as_str()
            .unwrap()
            .contains(r#"c="IS""#)
    );
    assert_eq!(records[3]["verdict"], "unknown");
}

#[test]
fn a_test_that_repeats_the_schema_or_its_context_has_a_rule_of_its_own() {
    for (context, content, expected) in [
        ("item", "<assert test='price'/>", "redundant-test"),
        ("item", "<report test='not(@id)'/>", "redundant-test"),
        ("item", "<report test='count(note) > 1'/>", "redundant-test"),
        ("item[note]", "<assert test='note'/>", "redundant-test"),
        ("item", "<assert test='not(@id)'/>", "always-false"),
        ("item", "<assert test='note or not(note)'/>", "always-true"),
        (
            "item",
            "<assert test='@id != \"a\" or @id != \"b\"'/>",
            "always-true",
        ),
    ] {
        let folder = Folder::new();
        let rule = format!("<pattern><rule context='{context}'>{content}</rule></pattern>");
        folder
            .add("c.dtd", DTD)
            .add("a.sch", format!("<schema {ISO}>{rule}</schema>"));
        let found = folder.findings("a.sch --schema c.dtd --deny redundant-test");
        assert!(
            found.len() == 1 && found[0].ends_with(expected),
            "{content}: {found:?}"
        );
    }
}
