//! A program written against the first release. It uses every public item of that release, and must
//! compile and pass unchanged.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};

use serde::Serialize;
use serde::de::DeserializeOwned;
use xq_rpda::lint::{
    Comparison, Containment, Finding, Linter, ParseRuleError, Proof, Record, Report, Rule,
    Severity, Verdict,
};
use xq_rpda::rpda::{Class, DEFAULT_BUDGET, Grammar, Rpda, Run, Word};
use xq_rpda::{Error, Kind, Match, Matches, Query, QueryBuilder, Value};

macro_rules! has {
    ($($kind:ty),+: $($bounds:tt)+) => {{
        fn check<T: $($bounds)+>() {}
        $(check::<$kind>();)+
    }};
}

const _: fn() = || {
    has!(Query, QueryBuilder, Match, Value, Linter, Comparison, Record, Finding, Proof, Rpda, Grammar, Word, ParseRuleError: Clone + Debug + Send + Sync + Unpin);
    has!(Rpda, Grammar, Word, Value, Error, QueryBuilder: UnwindSafe + RefUnwindSafe);
    has!(Kind, Rule, Severity, Class: Copy + Debug + Eq + Hash + Send + Sync);
    has!(Verdict, Containment: Copy + Debug + Eq);
    has!(Rule, Class: Ord + Display);
    has!(Comparison, Containment, Record, Finding, Proof, Verdict, Rule, Severity: Serialize);
    has!(Rule: DeserializeOwned + TryFrom<String> + Into<&'static str>);
    has!(QueryBuilder, Linter, Report, Word: Default + Debug + Send + Sync);
    has!(Error: std::error::Error + miette::Diagnostic + From<std::io::Error> + Send + Sync + 'static);
    has!(ParseRuleError: std::error::Error);
    has!(Matches<&[u8]>: Iterator<Item = Result<Match, Error>> + Debug);
    has!(Run<'_>: Debug + Display);
    has!(Proof: Eq);
};

#[test]
fn queries() -> Result<(), Error> {
    let query = Query::builder()
        .namespace("p", "urn:p")
        .default_namespace("urn:d")
        .ignore_namespaces(false)
        .variable("v", "1")
        .field("nodes", "@p:k")
        .field("text", "string(.)")
        .field("number", "count(*)")
        .field("truth", "true()")
        .only("one")
        .multiple_documents(true)
        .build_source("query one = /a[@p:k = $v]\nquery two = /b")?;
    let document = "<a xmlns='urn:d' xmlns:p='urn:p' p:k='1'>t</a>".repeat(2);
    assert_eq!(
        (query.count(document.as_bytes())?, query.streams()),
        (2, true)
    );
    assert_eq!(query.field_names(), ["nodes", "text", "number", "truth"]);
    let mut matches = query.matches(document.as_bytes());
    let found = matches.next().unwrap()?;
    assert!(matches.take_warnings().is_empty());
    assert_eq!(
        (found.query(), found.kind(), found.line(), found.column()),
        (Some("one"), Kind::Element, Some(1), Some(1))
    );
    assert_eq!(
        (found.path(), found.text(), found.scalar()),
        ("/a[1]", "t", None)
    );
    assert_eq!(
        found.xml(),
        r#"<a xmlns="urn:d" xmlns:p="urn:p" p:k="1">t</a>"#
    );
    let values: Vec<_> = found.fields().map(|(_, value)| value.clone()).collect();
    assert_eq!(
        values,
        [
            Value::Nodes(vec!["1".into()]),
            Value::String("t".into()),
            Value::Number(0.0),
            Value::Boolean(true)
        ]
    );
    assert_eq!(found.field("number"), Some(&Value::Number(0.0)));

    for (xpath, kind, name) in [
        ("/", Kind::Root, "root"),
        ("//@*", Kind::Attribute, "attribute"),
        ("//text()", Kind::Text, "text"),
        ("//comment()", Kind::Comment, "comment"),
        (
            "//processing-instruction()",
            Kind::ProcessingInstruction,
            "processing-instruction",
        ),
        ("//namespace::*", Kind::Namespace, "namespace"),
        ("name(*)", Kind::String, "string"),
        ("count(*)", Kind::Number, "number"),
        ("false()", Kind::Boolean, "boolean"),
    ] {
        let found = Query::new(xpath)?
            .matches(&b"<a k=''>t<!--c--><?p?></a>"[..])
            .next()
            .unwrap()?;
        assert_eq!((found.kind(), kind.as_str()), (kind, name));
    }
    let file = QueryBuilder::default()
        .dtd("corpora/catalogue.dtd")
        .build_file("queries/dangling.q")?;
    assert_eq!(file.field_names(), ["book", "due"]);
    Ok(())
}

#[test]
fn errors() {
    let error = Query::builder().build("contians(., 'a')").unwrap_err();
    assert!(error.message().contains("there is no function `contians`"));
    assert_eq!(
        (error.help(), error.file(), error.line(), error.column()),
        (Some("did you mean `contains`?"), None, Some(1), Some(1))
    );
    let missing = Query::builder().build_file("missing.q").unwrap_err();
    assert_eq!(missing.io_kind(), Some(std::io::ErrorKind::NotFound));
}

#[test]
fn linting() -> Result<(), Error> {
    let linter = Linter::new()
        .schema("corpora/catalogue.dtd")
        .root("catalogue")
        .namespace("p", "urn:p")
        .variable("v", "1");
    let linter = linter
        .allow(Rule::AlwaysTrue)
        .deny(Rule::DeadPath)
        .budget(Linter::DEFAULT_BUDGET);
    let Report {
        records,
        errors,
        warnings,
        ..
    } = linter.expression("//item[not(prise)]")?;
    assert!(errors.is_empty() && warnings.is_empty());
    let Record {
        file,
        line,
        column,
        query,
        expression,
        verdict,
        witness,
        reason,
        findings,
        ..
    } = &records[0];
    assert_eq!(
        (&**file, *line, *column, query, &**expression),
        ("--expr", 1, 1, &None::<String>, "//item[not(prise)]")
    );
    assert!(*verdict == Verdict::Satisfiable && witness.is_some() && reason.is_none());
    let Finding {
        rule,
        severity,
        message,
        help,
        file,
        line,
        column,
        end_line,
        end_column,
        proved_empty,
        ..
    } = &findings[0];
    assert_eq!(
        (*rule, *severity, help.as_deref()),
        (
            Rule::DeadPath,
            Severity::Error,
            Some("did you mean `price`?")
        )
    );
    assert_eq!([*line, *column, *end_line, *end_column], [1, 12, 1, 17]);
    assert_eq!(
        findings[0].to_string(),
        format!("{file}:1:12: dead-path: {message}")
    );
    let Proof {
        xpath, namespaces, ..
    } = proved_empty.as_ref().unwrap();
    assert!(xpath.contains("prise") && *namespaces == BTreeMap::<String, String>::new());

    let verdict = |text| {
        Linter::new()
            .default_namespace("urn:d")
            .source(text)
            .map(|report| report.records[0].verdict)
    };
    assert_eq!(
        [verdict("a[b and not(b)]")?, verdict("a[extension()]")?],
        [Verdict::Unsatisfiable, Verdict::Unknown]
    );
    assert_eq!(
        Linter::new()
            .files(&["queries/dangling.q"])
            .findings()
            .count(),
        0
    );
    assert!(
        !Linter::new()
            .catalog("missing.xml")
            .files(&["queries/dangling.q"])
            .errors
            .is_empty()
    );

    let Comparison {
        verdict,
        witness,
        node,
        reason,
        reverse,
        reverse_witness,
        reverse_node,
        equivalent,
        ..
    } = Linter::new().compare("/a[b]", "/a")?;
    assert_eq!(
        (verdict, witness, node, reason),
        (Containment::Contained, None, None, None)
    );
    assert_eq!(
        (reverse, reverse_node.as_deref(), equivalent),
        (Containment::NotContained, Some("/a[1]"), false)
    );
    assert!(reverse_witness.is_some() && reverse != Containment::Unknown);
    Ok(())
}

#[test]
fn lint_rules() {
    use Rule::*;
    let released = [
        NeverMatches,
        DeadPath,
        WildcardOnly,
        AlwaysTrue,
        AlwaysFalse,
        EquivalentQueries,
        ShadowedRule,
        EmptyAutomaton,
        Unknown,
    ];
    for (number, rule) in released.into_iter().enumerate() {
        assert!(Rule::ALL.contains(&rule) && rule as usize == number);
        assert_eq!(rule.name().parse::<Rule>().unwrap(), rule);
        assert!(rule.documentation().contains(rule.summary()));
    }
    assert_eq!(
        [NeverMatches, DeadPath, Unknown].map(Rule::default_severity),
        [Some(Severity::Error), Some(Severity::Warning), None]
    );
    assert_eq!(Severity::Warning.name(), "warning");
}

#[test]
fn automata() -> Result<(), Error> {
    let rpda: Rpda =
        "registers 1\nstart p\np a load 1 -> q replace 1\nq a [x1] -> r pop".parse()?;
    let mut word: Word = "a:7".parse()?;
    word.push("a", Some("7"));
    assert_eq!(
        (word.letters().len(), word.to_string()),
        (2, "a:7 a:7".into())
    );
    assert_eq!(
        (rpda.registers(), rpda.class(), rpda.is_register_automaton()),
        (1, Class::Growing, true)
    );
    assert!(rpda.accepts(&word, DEFAULT_BUDGET)? && rpda.run(&word, DEFAULT_BUDGET)?.is_some());
    assert!(
        !rpda.to_growing().is_empty(DEFAULT_BUDGET)? && rpda.witness(DEFAULT_BUDGET)?.is_some()
    );
    assert!(rpda.to_dot().starts_with("digraph") && rpda.to_string().contains("registers 1"));

    let grammar: Grammar = std::fs::read_to_string("examples/automata/nested.rcfg")?.parse()?;
    assert!([Class::General, Class::NonDecreasing, Class::Growing].contains(&grammar.class()));
    assert!(!grammar.to_rpda().is_empty(DEFAULT_BUDGET)?);
    let (satisfiable, word) = Rpda::from_cnf("p cnf 1 1\n1 1 1 0\n")?;
    assert!(satisfiable.accepts(&word, DEFAULT_BUDGET)?);
    let (machine, word) =
        Rpda::from_turing_machine(&std::fs::read_to_string("examples/automata/parity.tm")?)?;
    assert_eq!(
        (machine.class(), word.letters().len()),
        (Class::NonDecreasing, 1)
    );
    Ok(())
}
