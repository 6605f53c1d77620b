use super::*;

#[test]
fn numbers_parse_as_the_standard_library_rounds_them() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        let mut text: String = (0..random.usize(1..22)).map(|_| random.digit(10)).collect();
        text.insert(random.usize(..=text.len()), '.');
        if random.bool() {
            text.insert(0, '-');
        }
        let expected: f64 = text.parse().unwrap();
        assert_eq!(parse_number(&text).to_bits(), expected.to_bits(), "{text}");
    }
}

#[test]
fn only_xpath_2_reads_exponents_signs_and_infinity() {
    for (text, value) in [("1e3", 1e3), (" +1\n", 1.0), ("-INF", f64::NEG_INFINITY)] {
        assert!(parse_number(text).is_nan(), "{text}");
        assert_eq!(parse_double(text), value);
    }
    for text in [
        "", ".", "-", "- 1", "1.2.3", "inf", "Infinity", "\u{a0}1", "1e",
    ] {
        assert!(
            parse_number(text).is_nan() && parse_double(text).is_nan(),
            "{text}"
        );
    }
}

#[test]
fn numbers_print_without_an_exponent() {
    let printed = [-0.0, 1e21, 1e-7, f64::NAN, -2.5].map(format_number);
    assert_eq!(
        printed,
        ["0", "1000000000000000000000", "0.0000001", "NaN", "-2.5"]
    );
}

#[test]
fn regular_expressions_follow_xpath() {
    for (pattern, flags, accepted, rejected) in [
        ("^a.c$", "", "abc", "a\rc"),
        ("^a.c$", "s", "a\nc", "abc\n"),
        ("^b$", "m", "a\nb\nc", "ab"),
        ("^[a-z-[aeiou]]+$", "", "xyz", "xaz"),
        ("^[^a-c-[x]]$", "", "y", "x"),
        (r"^\w$", "", "+", "_"),
        (r"^\s$", "", "\t", "\u{a0}"),
        (r"^\i\c*$", "", "a-1", "1a"),
        (r"^\p{IsGreek}\P{Lu}$", "", "λx", "λX"),
        (r"^[a-c]é\p{Lu}$", "i", "BÉX", "béx"),
        ("^a b [ ]$", "x", "ab ", "a b "),
        ("^[a&&b~~-]+#$", "", "&~-#", "c#"),
        ("a.*", "q", "a.*", "ab"),
    ] {
        let regex = Regex::new(pattern, flags).unwrap();
        assert!(
            regex.is_match(accepted) && !regex.is_match(rejected),
            "{pattern}"
        );
    }
    for pattern in [
        "(", "a**", "[]", "[b-a]", r"(a)\1", r"\b", "(?i)a", "a{x}", r"\p{Foo}", "[a",
    ] {
        assert!(Regex::new(pattern, "").is_err(), "{pattern}");
    }
}

#[test]
fn replacements_name_groups() {
    let regex = Regex::new("(a)(b)?", "").unwrap();
    assert_eq!(regex.replace("abxa", r"[$2$1\$$12$7]"), "[ba$a2]x[a$a2]");
    assert!(!regex.admits_replacement("$x"));
}

#[test]
fn backtracking_is_only_for_patterns_that_need_it() {
    for (pattern, flags, is_regular, accepted, rejected) in [
        (r"^(a|b)\1$", "", false, "bb", "ab"),
        (r"^(a)?b\1$", "", false, "b", "ab"),
        (r"^(.)\11$", "i", false, "éÉ1", "éÉ"),
        ("^$", "m", false, "a\n\n", "a\n"),
        (r"a\s$", "m", false, "a\n\n", "a\n"),
        ("^.+$", "m", true, "\na\n", "\n"),
        ("^k[h-j]$", "i", true, "\u{212A}ı", "kİ"),
        (
            r"^\p{IsOldItalic}\P{IsLowSurrogates}$",
            "",
            true,
            "𐌀a",
            "aa",
        ),
    ] {
        let matcher = Matcher::new(pattern, flags).unwrap();
        let found = [accepted, rejected].map(|text| matcher.is_match(text));
        assert_eq!(found, [Ok(true), Ok(false)], "{pattern}");
        assert_eq!(Regex::new(pattern, flags).is_ok(), is_regular, "{pattern}");
    }
}
