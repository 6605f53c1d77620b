use super::*;

#[test]
fn all_of_xpath_2_parses() {
    for text in [
        "for $a in b, $c in $a/d return ($a, $c)",
        "every $x in (1 to 3) satisfies $x idiv 2 ge -1e-3",
        "a instance of element(*, xs:date?)+ and b treat as item()* or c cast as xs:int? + 1",
        "document-node(schema-element(a))/attribute(b)/processing-instruction(c)",
        "a is b or a << b (: a (: nested :) comment :) or (a union b intersect c except d)",
        "div div div * * mod mod",
        "if (if) then then else else",
        "*:a/p:*/'it''s'",
        "let $a := b ! c return $a || d => concat('e')",
    ] {
        assert_eq!(
            parse(text).map(|syntax| syntax.span),
            Ok(Span::new(0, text.len())),
            "{text}"
        );
    }
}

#[test]
fn faults_point_at_their_cause() {
    for (text, place, words) in [
        ("a[b", "b", "expected `]`"),
        ("a[@b == 1]", "=", "equality is written"),
        ("//a/", "/", "a step after `/`"),
        ("decendant::a", "decendant", "`descendant`"),
        ("a AND b", "AND", "`and`"),
        ("f('a)", "'", "never closed"),
        ("1 eq 1 eq 1", "eq", "parentheses"),
        ("text(1)", "1", "expected `)`"),
        ("a&&b", "&", "`and`"),
    ] {
        let fault = parse(text).unwrap_err();
        assert_eq!(&text[fault.span.start..fault.span.end], place, "{text}");
        assert!(format!("{fault:?}").contains(words), "{fault:?}");
    }
}

#[test]
fn no_soup_of_tokens_panics() {
    let words: Vec<_> = "a p:* * ( ) [ ] / // . .. @ :: $ ' (: 1 e - | , = if for in cast as element é # \n query field => !".split(' ').collect();
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..20_000 {
        let text: String = (0..random.usize(..9))
            .flat_map(|_| {
                [
                    words[random.usize(..words.len())],
                    if random.bool() { " " } else { "" },
                ]
            })
            .collect();
        for fault in [parse(&text).err(), QueryFile::parse(&text).err()]
            .into_iter()
            .flatten()
        {
            assert!(
                text.get(fault.span.start..fault.span.end).is_some(),
                "{text}"
            );
        }
    }
}

#[test]
fn a_file_has_declarations_queries_and_comments() {
    let text = "# Loans\nnamespace l = \"urn:l#1\"\nschema 'a.dtd'\n\nquery root = /\n\
        query 2nd-late = //l:loan # why\n  [field = '\nquery x = y']\n  field due = @due\n";
    let file = QueryFile::parse(text).unwrap();
    let at = |span: Span| &text[span.start..span.end];
    assert_eq!(
        file.comments.iter().copied().map(at).collect::<Vec<_>>(),
        ["# Loans", "# why"]
    );
    assert_eq!(
        (&*file.namespaces[0].value, &*file.schemas[0].0),
        ("urn:l#1", "a.dtd")
    );
    assert_eq!(file.queries.len(), 2);
    assert_eq!(at(file.queries[1].name.as_ref().unwrap().1), "2nd-late");
    assert_eq!(at(file.queries[1].fields[0].value.span), "@due");
    assert!(QueryFile::parse("namespace a = 'u'\n//a:b\nfield c = d").is_ok());
}

#[test]
fn a_bad_file_says_why() {
    for (text, words) in [
        ("# nothing", "no query"),
        ("query a = b\nquery a = c", "declared twice"),
        ("field a = b", "must follow"),
        ("a\nquery b = c", "needs a name"),
        ("query a =\nquery b = c", "empty"),
        ("namespace a = urn:a\na", "in quotes"),
        ("qeury a = b", "query NAME"),
    ] {
        let fault = QueryFile::parse(text).unwrap_err();
        assert!(format!("{fault:?}").contains(words), "{fault:?}");
    }
}

#[test]
fn files_decode_from_utf_16_and_windows_line_ends() {
    let wide = |text: &str| {
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>()
    };
    for bytes in [wide("\u{FEFF}é\r\n"), wide("é\r\n"), "\u{FEFF}é\r".into()] {
        assert_eq!(decode(&bytes).unwrap(), "é\n");
    }
    assert_eq!(decode(b"a\n\xE9").unwrap_err(), "line 2 is not valid UTF-8");
}
