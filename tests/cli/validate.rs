//! `validate`, on small rule sets.

use std::path::Path;

use crate::program::{Outcome, run_on};

fn validate(content: &str, document: &str, options: &[&str]) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let rules = folder.path().join("rules.sch");
    let namespaces = r#"xmlns="http://purl.oclc.org/dsdl/schematron" xmlns:xsl="http://www.w3.org/1999/XSL/Transform""#;
    std::fs::write(
        &rules,
        format!("<schema {namespaces} queryBinding='xslt2'>{content}</schema>"),
    )
    .unwrap();
    std::fs::write(folder.path().join("codes.xml"), "<codes><c>x</c></codes>").unwrap();
    run_on(
        &[&["validate", rules.to_str().unwrap(), "-"], options].concat(),
        document,
    )
}

fn column(outcome: &Outcome, key: &str) -> String {
    let values: Vec<_> = outcome
        .records()
        .iter()
        .map(|record| record[key].as_str().unwrap_or("null").to_owned())
        .collect();
    values.join(" ")
}

const JSON: [&str; 2] = ["--format", "json"];

#[test]
fn a_context_matches_what_its_path_selects() {
    let document = "<r k='1'><a k='1'><b/><b k='2'>t</b></a><a k='x'><c><b/></c></a><!--c--></r>";
    for (context, path) in [
        ("/", "/"),
        ("b", "//b"),
        ("a/b | c", "//a/b | //c"),
        ("a//b", "//a//b"),
        ("/r/a/@k", "/r/a/@k"),
        ("@*", "//@*"),
        ("node()", "//node()"),
        ("b[2] | a[last()]", "//b[2] | //a[last()]"),
        ("(a | c)/b[1]", "//(a | c)/b[1]"),
        ("a/(b | c)", "//a/(b | c)"),
        ("* except b", "//* except //b"),
        ("*[@k = 1]", "//*[@k = '1']"),
        ("*[@k = current()/../@k]", "/r/a[1]"),
        ("document-node()", "/"),
    ] {
        let rules = format!(
            "<pattern><rule context=\"{context}\"><assert test='false()'/></rule></pattern>"
        );
        let selected = run_on(&["eval", "--format", "json", "-e", path], document);
        assert_eq!(
            column(&validate(&rules, document, &JSON), "path"),
            column(&selected, "path"),
            "{context}"
        );
    }
}

#[test]
fn a_node_fires_the_first_rule_of_each_pattern() {
    let rule =
        |context, id| format!("<rule context='{context}'><report id='{id}' test='true()'/></rule>");
    let rules = format!(
        "<pattern>{}{}</pattern><pattern>{}</pattern>",
        rule("a[@k]", 1),
        rule("*", 2),
        rule("a", 3)
    );
    assert_eq!(
        column(&validate(&rules, "<a><a k=''/></a>", &JSON), "id"),
        "2 3 1 3"
    );
}

#[test]
fn a_test_is_skipped_only_where_it_cannot_fire() {
    let tests = [
        "z",
        "not(z)",
        "a/z or a",
        "not(a and z)",
        "count(z) = 0",
        "count(z) > 0",
        "z = ''",
        "z = false()",
        "(a | z)[not(z)]",
        "document('codes.xml')//c",
    ];
    for test in tests {
        let rules = format!(
            "<pattern><rule context='r'><assert test=\"{test}\"/><report test=\"{test}\"/></rule></pattern>"
        );
        let holds = !matches!(test, "z" | "count(z) > 0" | "z = ''" | "z = false()");
        assert_eq!(
            column(&validate(&rules, "<r><a/></r>", &JSON), "kind"),
            if holds { "report" } else { "assert" },
            "{test}"
        );
    }
}

#[test]
fn functions_and_keys_give_what_their_messages_say() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/validate");
    let rules = xq_rpda::validate::Rules::load(folder.join("functions.sch")).unwrap();
    let report = rules
        .validator()
        .validate_file(folder.join("shop.xml"))
        .unwrap();
    assert!(
        report.errors.is_empty() && report.findings.len() == 11,
        "{report:?}"
    );
    for finding in report.findings {
        let (expected, got) = finding.message.split_once(" =").unwrap();
        assert_eq!(got.trim(), expected);
    }
}

#[test]
fn phases_and_variables_have_their_scopes() {
    let rules = "<let name='a' value='$b + 1'/><let name='b' value='count(//x)'/>
        <phase id='p'><let name='c' value='10'/><active pattern='one'/></phase>
        <pattern id='one'><let name='d' value='1'/><rule context='r'><let name='b' value='5'/>
          <report test='true()'><value-of select='$a + $b + $c + $d'/></report></rule></pattern>
        <pattern id='two'><let name='d' value='2'/><rule context='r'><report test='true()'><value-of select='$d'/></report></rule></pattern>";
    let messages = |options: &[&str]| {
        column(
            &validate(rules, "<r><x/></r>", &[&JSON[..], options].concat()),
            "message",
        )
    };
    assert_eq!(messages(&["--phase", "p"]), "18");
    assert_eq!(messages(&["--phase", "#ALL", "--var", "c=100"]), "108 2");
}

#[test]
fn mistakes_are_refused_with_their_place() {
    let in_rule = |content: &str| format!("<pattern><rule context='r'>{content}</rule></pattern>");
    for (rules, options, words) in [
        (in_rule("<assert test='$v'/>"), &[][..], "XPST0008"),
        (
            in_rule("<let name='v' value='1'/><let name='v' value='2'/>"),
            &[],
            "declared twice",
        ),
        (
            in_rule("<assert test='1'><xsl:number/></assert>"),
            &[],
            "`xsl:number` is not supported",
        ),
        (
            "<xsl:template name='t'/>".into(),
            &[],
            "`xsl:template` is not supported",
        ),
        (in_rule(""), &["--phase", "p"], "no phase `p`"),
        (
            in_rule("<assert flag='fatal' test='1'/>"),
            &["--fail-on", "fatl"],
            "fatal",
        ),
        (
            in_rule("<assert test='document(@file)'/>"),
            &[],
            "--allow-files",
        ),
        (
            "<let name='v' value='$v'/>".to_owned() + &in_rule("<assert test='$v'/>"),
            &[],
            "XTDE0640",
        ),
        (
            "<xsl:function xmlns:f='f' name='f:f'><xsl:sequence select='1 + f:f()'/></xsl:function>"
                .to_owned() + &in_rule("<assert test='f:f()'/>"),
            &[],
            "too deep",
        ),
    ] {
        let outcome = validate(&rules, "<r file='codes.xml'/>", options);
        assert!(
            outcome.status == 2 && outcome.stderr.contains(words),
            "{words}: {}",
            outcome.stderr
        );
    }
}

#[test]
fn an_error_has_both_places_and_stops_no_other_assertion() {
    let rules = "<pattern><rule context='n'><assert test='xs:integer(.) gt 0'/><report id='seen' test='true()'/></rule></pattern>";
    let outcome = validate(rules, "<r>\n<n>x</n></r>", &JSON);
    assert_eq!((outcome.status, &*column(&outcome, "id")), (2, "seen"));
    assert!(
        outcome.stderr.contains("rules.sch:1:") && outcome.stderr.contains(":2:1"),
        "{}",
        outcome.stderr
    );
}

#[test]
fn every_format_keeps_a_message_as_text() {
    let rules = "<pattern id='p'><rule context='r'><assert id='i' flag='warning' test='a'><value-of select='@m'/></assert><assert flag='fatal' test='1'/></rule></pattern>";
    let written = |options: &[&str]| validate(rules, "<r m='&lt;%{&quot;'/>", options);
    let sarif: serde_json::Value =
        serde_json::from_str(&written(&["--format", "sarif"]).stdout).unwrap();
    assert_eq!(sarif["runs"][0]["results"][0]["message"]["text"], "<%{{\"");
    let svrl = written(&["--format", "svrl"]).stdout;
    let query =
        "string(//svrl:fired-rule/following-sibling::svrl:failed-assert[@id = 'i']/svrl:text)";
    assert_eq!(run_on(&["eval", "-e", query], &svrl).stdout, "<%{\"\n");
    assert!(
        written(&["--format", "github"])
            .stdout
            .ends_with("title=i::<%25{\"\n")
    );
    assert!(written(&[]).stdout.contains("1 │ <r m="));
    assert_eq!(
        [written(&[]).status, written(&["--fail-on", "fatal"]).status],
        [1, 0]
    );
}

#[test]
fn coverage_proves_or_exercises_what_is_left() {
    let rules = "<pattern><rule context='a'><assert id='failed' test='b'/><assert id='live' test='not(c)'/><assert id='dead' test='b or not(b)'/></rule>
        <rule id='shadowed' context='a[b]'/><rule id='unreached' context='z'/></pattern>";
    let outcome = validate(rules, "<a/>", &["--coverage", "--format", "json"]);
    assert_eq!(column(&outcome, "id"), "live dead shadowed unreached");
    assert_eq!(
        column(&outcome, "verdict"),
        "satisfiable unsatisfiable unsatisfiable satisfiable"
    );
}

#[test]
fn the_rules_know_the_file_of_a_document() {
    let folder = tempfile::tempdir().unwrap();
    let [rules, document] = ["rules.sch", "a b.xml"].map(|name| folder.path().join(name));
    let content = "<pattern><rule context='a'><report test='true()'>
        <value-of select=\"(document-uri(/), base-uri()) ! tokenize(., '/')[last()]\"/>
        </report></rule></pattern>";
    let namespace = "http://purl.oclc.org/dsdl/schematron";
    let schema = format!("<schema xmlns='{namespace}' queryBinding='xslt2'>{content}</schema>");
    std::fs::write(&rules, schema).unwrap();
    std::fs::write(&document, "<a/>").unwrap();
    let [rules, document] = [&rules, &document].map(|path| path.to_str().unwrap());
    let outcome = run_on(&["validate", rules, document, "--format", "json"], "");
    assert_eq!(column(&outcome, "message"), "a%20b.xml a%20b.xml");
    assert_eq!(column(&validate(content, "<a/>", &JSON), "message"), "");
}

#[test]
fn an_error_in_a_variable_or_a_key_is_at_the_node_with_the_bad_value() {
    let total = "<let name='v' value='sum(for $a in //a return xs:integer($a))'/>";
    let key = "<xsl:key name='k' match='a' use='xs:integer(.)'/>";
    for (global, local, test) in [
        (total, "", "$v > 1"),
        ("", total, "$v > 1"),
        (key, "", "key('k', 1)"),
    ] {
        let rule = format!("<rule context='c'>{local}<assert test=\"{test}\"/></rule>");
        let rules = format!("{global}<pattern>{rule}</pattern>");
        let outcome = validate(&rules, "<r>\n<a>1</a>\n<a>x</a>\n<c/></r>", &JSON);
        assert!(outcome.stderr.contains("<stdin>:3:1"), "{}", outcome.stderr);
    }
}
