//! Schematron and XSLT.

use super::{DTD, XSD};
use crate::folder::Folder;
use crate::program::run;

const ISO: &str = "xmlns='http://purl.oclc.org/dsdl/schematron'";

/// The rules of the findings on one file, against the catalogue's DTD.
#[track_caller]
fn rules(name: &str, text: String) -> String {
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

fn stylesheet(content: &str) -> String {
    format!(
        "<x:stylesheet version='1.0' xmlns:x='http://www.w3.org/1999/XSL/Transform' xmlns:e='http://exslt.org/common'>{content}</x:stylesheet>"
    )
}

#[test]
fn a_test_is_judged_in_its_rules_context() {
    for (content, expected) in [
        ("<assert test='note'/>", ""),
        ("<assert test='price'/>", "always-true"),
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
fn xslt_takes_its_context_from_the_template_and_for_each() {
    for (content, expected) in [
        (
            "<x:template match='item'><x:value-of select='name'/></x:template>",
            "",
        ),
        (
            "<x:template match='item'><x:for-each select='needs'><x:value-of select='name'/></x:for-each></x:template>",
            "dead-path",
        ),
        (
            "<x:template match='item' name='n'><x:value-of select='section'/></x:template>",
            "",
        ),
        (
            "<x:template name='n'><x:if test='prise'/></x:template>",
            "dead-path",
        ),
        (
            "<x:param name='a' select='/..'/><x:param name='b' select='/nothing'/>",
            "",
        ),
        (
            "<x:template match='/'><x:for-each select='e:node-set($t)/row'><x:value-of select='cell'/></x:for-each></x:template>",
            "",
        ),
        (
            "<x:template match='/'><x:apply-templates select='e:node-set($t)' mode='m'/></x:template><x:template match='row' mode='m'/>",
            "",
        ),
        ("<x:template match='row' mode='m'/>", "never-matches"),
        ("<x:key name='k' match='row' use='@v'/>", "never-matches"),
        (
            "<x:key name='k' match='row' use='@v'/><x:template match='/'><x:for-each select='document(1)'><x:value-of select='key(\"k\", 1)'/></x:for-each></x:template>",
            "",
        ),
        (
            "<x:attribute-set name='s'><x:attribute name='a'><x:value-of select='@v'/></x:attribute></x:attribute-set><x:template match='/'><x:for-each select='document(1)'><a x:use-attribute-sets='s'/></x:for-each></x:template>",
            "",
        ),
        (
            "<x:template name='n'><x:param name='p'/><x:apply-templates select='$p' mode='e:m'/></x:template><x:template match='row' mode='f:m' xmlns:f='http://exslt.org/common'/>",
            "",
        ),
    ] {
        assert_eq!(rules("a.xsl", stylesheet(content)), expected, "{content}");
    }
}

#[test]
fn a_mode_that_one_stylesheet_runs_over_a_temporary_tree_is_untyped_in_the_others() {
    let folder = Folder::new();
    folder.add("c.dtd", DTD);
    folder.add("main.xsl", stylesheet("<x:include href='rows.xsl'/><x:template match='/'><x:apply-templates select='e:node-set($t)' mode='m'/></x:template>"));
    folder.add("rows.xsl", stylesheet("<x:include href='cells.xsl'/><x:template match='row' mode='m'><x:call-template name='cells'/></x:template>"));
    folder.add(
        "cells.xsl",
        stylesheet("<x:template name='cells'><x:value-of select='cell'/></x:template>"),
    );
    assert_eq!(folder.findings(". --schema c.dtd"), [""; 0]);
    assert_eq!(folder.findings("rows.xsl --schema c.dtd").len(), 1);
}

#[test]
fn a_stylesheet_may_load_a_local_entity_file() {
    let folder = Folder::new();
    folder
        .add("c.dtd", DTD)
        .add("names.ent", "<!ENTITY cost 'prise'>");
    let template = "\n<x:template match='item'><x:if test='&cost; > 1'/></x:template>";
    folder.add(
        "a.xsl",
        format!(
            "<!DOCTYPE x:stylesheet [<!ENTITY % n SYSTEM 'names.ent'>%n;]>{}",
            stylesheet(template)
        ),
    );
    assert_eq!(
        folder.findings("a.xsl --schema c.dtd"),
        ["a.xsl:2:38 dead-path"]
    );
}
