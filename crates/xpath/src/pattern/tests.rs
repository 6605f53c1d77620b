use std::collections::BTreeMap;

use super::*;
use crate::syntax::{MAX_DEPTH, MAX_NESTING, parse};
use xq_source::Fault;

fn options(mode: Mode) -> Options {
    Options {
        namespaces: [("p".into(), "urn:p".into())].into(),
        mode,
        ..Options::default()
    }
}

fn printed(text: &str, mode: Mode) -> Result<String, Fault> {
    let options = options(mode);
    Ok(resolve(&parse(text)?, &options)?
        .print(&options.namespaces)
        .xpath)
}

#[test]
fn eval_lowers_xpath_2_to_the_core() {
    for (text, expected) in [
        (
            "//p:a[2]/@b | .//c[last()]/..",
            "//p:a[2]/@b | .//c[last()]/..",
        ),
        (
            "1 - (2 - 3) * -a|b = 4 < 5",
            "1 - (2 - 3) * -(a | b) = (4 < 5)",
        ),
        ("@a = ('x', 'y')", "@a = 'x' or @a = 'y'"),
        ("exists(a) and empty(b)", "boolean(a) and not(b)"),
        ("a/(b|c)/*:d", "(a/b | a/c)/*[local-name() = 'd']"),
        ("@a lt 'x'", "@a and string(@a) lt string('x')"),
        (
            "a[if (b) then 1 else c]",
            "a[if (b) then position() = 1 else boolean(c)]",
        ),
        (
            "replace(string(), 'a', '''\"', 'i')",
            "replace(string(.), 'a', concat('', \"'\", '\"'), 'i')",
        ),
    ] {
        assert_eq!(printed(text, Mode::Eval).unwrap(), expected);
    }
}

#[test]
fn eval_refuses_by_name() {
    for (text, words) in [
        ("contians(a, 'b')", "did you mean `contains`"),
        ("transform(map {})", "left out"),
        ("a cast as xs:itn", "did you mean `xs:int`"),
        ("1 | a", "expected nodes"),
        ("schema-element(a)", "schema awareness"),
        ("round()", "takes 1 or 2 arguments"),
        ("matches(a, '(')", "regular expression"),
        ("$v", "--var v="),
        ("q:a", "--ns q="),
    ] {
        let fault = printed(text, Mode::Eval).unwrap_err();
        assert!(format!("{fault:?}").contains(words), "{fault:?}");
    }
}

#[test]
fn xpath_2_keeps_only_what_is_sound() {
    for (text, expected) in [
        (
            "a = 'x' and count(a) + 1 > 2",
            "a = 'x' and count(a) + 1 > 2",
        ),
        ("5 < a", "boolean(a[number(.) > 5])"),
        ("a < b", "$unknown1"),
        ("a + 1 != 2", "$unknown1"),
        ("0.1 + 0.2 = 0.3", "$unknown1 = 0.3"),
        ("a = true()", r"boolean(a[matches(., '^\s*(true|1)\s*$')])"),
        ("(a eq 'x') = false()", "$unknown1"),
        (
            "every $x in a satisfies $x/@b = 'c'",
            "not(a[not(@b = 'c')])",
        ),
        ("some $x in a satisfies $x = b", "$unknown1"),
        ("current()/a[current()]", "a[$unknown1]"),
    ] {
        assert_eq!(
            printed(text, Mode::Lint(Binding::XPath2)).unwrap(),
            expected
        );
    }
}

#[test]
fn keys_are_shared_only_by_functions_of_the_node() {
    let key = |text| match resolve(&parse(text).unwrap(), &options(Mode::Lint(Binding::XPath2)))
        .unwrap()
        .kind
    {
        ExprKind::Residual(residual) => residual.key,
        other => panic!("{other:?}"),
    };
    assert!(key("a/xs:decimal(.) > 1").is_some());
    assert_eq!(key("abs(a) > 1"), key("abs( child::a )>1"));
    assert_ne!(key("abs(a) > 1"), key("abs(a) < 1"));
    for text in [
        "abs(position())",
        "abs($v)",
        "abs(a[current()])",
        "p:random()",
    ] {
        assert_eq!(key(text), None, "{text}");
    }
}

#[test]
fn variables_are_inlined_where_their_context_holds() {
    let options = options(Mode::Lint(Binding::XPath1));
    let mut scope = Scope::default();
    scope.bind(
        "global",
        scope.resolve(&parse("/g").unwrap(), &options).ok(),
    );
    scope.bind("local", scope.resolve(&parse("l").unwrap(), &options).ok());
    let inlined = |scope: &Scope, text| {
        scope
            .resolve(&parse(text).unwrap(), &options)
            .unwrap()
            .print(&BTreeMap::new())
            .xpath
    };
    assert_eq!(
        inlined(&scope, "$local/a[$local = $global]"),
        "l/a[$unknown1 = /g]"
    );
    assert_eq!(
        inlined(&scope.moved(), "$local | $global"),
        "$unknown1 | /g"
    );
    assert_eq!(inlined(&scope.foreign(), "$global"), "$unknown1");
    assert_eq!(
        inlined(&scope, "document('a')/b[$global]"),
        "$unknown1/b[$unknown2]"
    );
}

#[test]
fn the_deepest_queries_fit_the_stack_and_deeper_ones_are_refused() {
    for (open, close, most) in [
        ("(", ")", MAX_NESTING),
        ("not(", ")", MAX_NESTING),
        ("a[", "]", MAX_NESTING),
        ("a[. = ", "]", MAX_DEPTH / 2 - 1),
        ("(a)[", "]", MAX_NESTING),
        ("if (a) then a else ", "", MAX_NESTING),
        ("-", "", MAX_NESTING),
        ("a/", "", MAX_DEPTH - 1),
        ("1 + ", "", MAX_DEPTH - 1),
    ] {
        let nested = |times| format!("{}a{}", open.repeat(times), close.repeat(times));
        assert!(printed(&nested(most), Mode::Eval).is_ok(), "{open}");
        assert!(
            printed(&nested(100_000), Mode::Eval)
                .unwrap_err()
                .message
                .contains("limit"),
            "{open}"
        );
    }
    for separator in [" or ", " | ", " and "] {
        let flat = ["a"; 5_000].join(separator);
        assert_eq!(printed(&flat, Mode::Eval).unwrap(), flat);
    }
    let doubling = format!("{}a{}", "a[".repeat(60), " = (1, 2)]".repeat(60));
    assert!(
        printed(&doubling, Mode::Eval)
            .unwrap_err()
            .message
            .contains("limit")
    );
}
