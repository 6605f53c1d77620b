//! XSLT.

use serde_json::json;

use super::DTD;
use super::rule_files::rules;
use crate::folder::Folder;

fn stylesheet(version: &str, content: &str) -> String {
    let content = content
        .replace('‹', "<x:template match='item'>")
        .replace('›', "</x:template>");
    format!(
        "<x:stylesheet version='{version}' xmlns:x='http://www.w3.org/1999/XSL/Transform' xmlns:e='http://exslt.org/common'>{content}</x:stylesheet>"
    )
}

#[test]
fn each_stylesheet_has_the_findings_that_are_listed() {
    let lines = include_str!("stylesheets.txt").lines();
    let cases = lines
        .filter(|line| !line.starts_with('#'))
        .filter_map(|line| line.split_once('|'));
    let wrong: Vec<_> = cases
        .map(|(expected, content)| {
            (
                expected.trim(),
                rules("a.xsl", stylesheet("3.0", content)),
                content,
            )
        })
        .filter(|(expected, found, _)| expected != found)
        .collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn modules_are_followed_and_those_below_the_stylesheet_are_linted_once() {
    let folder = Folder::new();
    let rows = "<x:template match='row' mode='m'/>";
    folder
        .add("c.dtd", DTD)
        .add(
            "other/lib.xsl",
            stylesheet(
                "1.0",
                "<x:template match='cell'><x:apply-templates mode='m'/></x:template>",
            ),
        )
        .add(
            "site/parts/rows.xsl",
            stylesheet("1.0", &format!("<x:include href='../main.xsl'/>\n{rows}")),
        )
        .add(
            "site/main.xsl",
            stylesheet(
                "1.0",
                "<x:import href='../other/lib.xsl'/><x:include href='parts/rows.xsl'/>",
            ),
        );
    for paths in ["site/main.xsl", "site"] {
        let found = folder.findings(&format!("{paths} --schema c.dtd"));
        assert_eq!(found, ["site/parts/rows.xsl:2:20 never-matches"]);
    }
    folder.add("copy.xsl", stylesheet("1.0", "<x:import href='site/main.xsl'/>‹<x:apply-templates select='e:node-set($t)' mode='m'/>›"));
    assert_eq!(
        folder.findings("site/parts/rows.xsl --schema c.dtd"),
        [""; 0]
    );
    let outcome = folder.run("lint copy.xsl --schema c.dtd");
    assert!(!outcome.stdout.contains("`row`"), "{outcome:?}");
    assert!(
        outcome.stderr.contains("copy.xsl:1:") && outcome.stderr.contains("set aside for 1 of"),
        "{outcome:?}"
    );
}

#[test]
fn stripped_space_may_leave_an_element_empty_that_the_schema_wants_filled() {
    let folder = Folder::new();
    folder.add("a.xsd", "<schema xmlns='http://www.w3.org/2001/XMLSchema'><element name='item'><simpleType>
        <restriction base='string'><minLength value='1'/></restriction></simpleType></element></schema>");
    for (top, count) in [("", 2), ("<x:strip-space elements='*'/>", 1)] {
        folder.add(
            "a.xsl",
            stylesheet(
                "1.0",
                &format!("{top}‹<x:if test='. = \"\"'/><x:if test='typo'/>›"),
            ),
        );
        assert_eq!(
            folder.findings("a.xsl --schema a.xsd").len(),
            count,
            "{top}"
        );
    }
    let empty = "<x:strip-space elements='*'/><x:template match='item[not(text())]'><x:if test='.'/></x:template>";
    folder.add("a.xsl", stylesheet("1.0", empty));
    let records = folder
        .run("lint --format json a.xsl --schema a.xsd")
        .records();
    assert_eq!(records[1]["verdict"], "unknown");
}

#[test]
fn a_witness_has_the_defaults_or_names_other_values() {
    let folder = Folder::new();
    folder.add("c.dtd", DTD);
    let top = "<x:param name='p' select='7'/><x:key name='k' match='item' use='name'/>";
    let choice = "<x:variable name='v'><x:choose><x:when test='note'>a</x:when><x:otherwise/></x:choose></x:variable>";
    for (before, test, expected) in [
        ("", "price = $p", Some(json!(null))),
        ("", "$p = 8", Some(json!({"$p": "8"}))),
        (
            "",
            "function-available(\"e:f\")",
            Some(json!({"function-available('e:f')": "true()"})),
        ),
        ("", "key(\"k\", note)/needs", Some(json!(null))),
        (
            "<x:variable name='v' select='note'/>",
            "../item[name = $v]",
            Some(json!(null)),
        ),
        ("", "../item[name = current()/note]", Some(json!(null))),
        (choice, "$v = \"a\"", Some(json!(null))),
        (choice, "$v = \"b\"", None),
        (choice, "not($v)", None),
        (
            "<x:variable name='v'><x:call-template name='n'/></x:variable>",
            "$v = \"a\"",
            None,
        ),
    ] {
        folder.add(
            "a.xsl",
            stylesheet("1.0", &format!("{top}‹{before}<x:if test='{test}'/>›")),
        );
        let record = folder
            .run("lint --format json --schema c.dtd a.xsl")
            .records()
            .pop()
            .unwrap();
        let found = (record["verdict"] == "satisfiable").then(|| record["parameters"].clone());
        assert_eq!(found, expected, "{record}");
    }
}

#[test]
fn a_value_template_is_placed_in_its_file() {
    let folder = Folder::new();
    let content = "‹\n<a x:expand-text='yes' b='&lt;{prise}'>&amp;\n é{1 &lt; nam}</a>›";
    folder
        .add("c.dtd", DTD)
        .add("a.xsl", stylesheet("3.0", content));
    assert_eq!(
        folder.findings("a.xsl --schema c.dtd"),
        ["a.xsl:2:32 dead-path", "a.xsl:3:11 dead-path"]
    );
    folder.add("b.xsl", stylesheet("1.0", "‹\n<a b='{name'/>›"));
    let outcome = folder.run("lint b.xsl");
    assert!(
        outcome.status == 2 && outcome.stderr.contains("b.xsl:2:7"),
        "{outcome:?}"
    );
}

#[test]
fn a_stylesheet_may_load_a_local_entity_file() {
    let folder = Folder::new();
    folder
        .add("c.dtd", DTD)
        .add("names.ent", "<!ENTITY cost 'prise'>");
    let content = stylesheet("1.0", "\n‹<x:if test='&cost; > 1'/>›");
    folder.add(
        "a.xsl",
        format!("<!DOCTYPE x:stylesheet [<!ENTITY % n SYSTEM 'names.ent'>%n;]>{content}"),
    );
    assert_eq!(
        folder.findings("a.xsl --schema c.dtd"),
        ["a.xsl:2:38 dead-path"]
    );
}

#[test]
fn a_witness_computes_functions_and_reads_files() {
    let folder = Folder::new();
    folder
        .add("c.dtd", DTD)
        .add("codes.xml", "<codes><code v='EUR'/></codes>");
    let function =
        "<x:function name='e:f' as='xs:boolean'><x:param name='n' as='xs:string'/><x:choose>
        <x:when test='$n = \"two\"'><x:value-of select='true()'/></x:when>
        <x:otherwise><x:sequence select='false()'/></x:otherwise></x:choose></x:function>";
    for (test, part) in [
        ("e:f(note)", ">two<"),
        ("price/@currency = doc(\"codes.xml\")//@v", "EUR"),
        (
            "some $c in doc(\"absent.xml\")//code satisfies $c/@v = note",
            "parse-xml",
        ),
    ] {
        folder.add(
            "a.xsl",
            stylesheet("3.0", &format!("{function}‹<x:if test='{test}'/>›")),
        );
        let record = folder
            .run("lint --format json --schema c.dtd a.xsl")
            .records()
            .pop()
            .unwrap();
        assert!(
            record["verdict"] == "satisfiable" && record.to_string().contains(part),
            "{record}"
        );
    }
}
