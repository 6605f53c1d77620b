//! The text formats.

use super::{MIRROR, accepts};
use crate::{DEFAULT_BUDGET, Grammar, Rpda, Word};

#[test]
fn faults_have_a_place_and_a_cause() {
    let deep = format!("p a [{}", "!(".repeat(500));
    let cases = [
        ("p a [x3] -> q pop", "3:6: there is no register 3"),
        ("p a load 0 -> q pop", "3:10: there is no register 0"),
        (
            "p a -> q push 1",
            "3:15: expected the number of a register after this",
        ),
        (
            "p a -> q replace 99999999999999999999",
            "3:18: there is no register 99999999999999999999",
        ),
        ("p a [x1 x2] -> q pop", "3:9: expected `]`, found `x2`"),
        (
            "p a -> q drop",
            "3:10: expected `pop`, `replace` or `push`, found `drop`",
        ),
        (
            "p a -> q pop 1",
            "3:14: expected the end of the line, found `1`",
        ),
        (
            "p \"a -> q pop",
            "3:3: this is not a well-formed JSON string",
        ),
        ("start q", "3:1: this is declared twice"),
        (
            &deep,
            "3:206: the guard is nested deeper than the limit of 200",
        ),
    ];
    for (line, message) in cases {
        assert_eq!(
            format!("registers 2\nstart p\n{line}")
                .parse::<Rpda>()
                .unwrap_err()
                .to_string(),
            message
        );
    }
    assert_eq!(
        "start p".parse::<Rpda>().unwrap_err().message(),
        "`registers` is not declared"
    );
    assert!(
        "registers 10001"
            .parse::<Rpda>()
            .unwrap_err()
            .message()
            .contains("limit")
    );
    assert!(
        "grammar\nregisters 1\nstart S\nS [top] -> eps"
            .parse::<Grammar>()
            .unwrap_err()
            .message()
            .ends_with("found `top`")
    );
    assert_eq!(
        Rpda::from_cnf("p cnf 2 1\n1 3 0").unwrap_err().to_string(),
        "2:3: expected a number from -2 to 2"
    );
    for word in ["a", "a:", ":1", "a :1", "a:\"1", "a:\"1\"b"] {
        assert!(word.parse::<Word>().is_err(), "{word}");
    }
}

#[test]
fn quotes_keep_words_apart_from_keywords() {
    let text = "\"eps\":\"_\" a:_ \"a:b\":\"\" @x:\"two\\nlines\"";
    let word: Word = text.parse().unwrap();
    assert!(word.letters().eq([
        ("eps", Some("_")),
        ("a", None),
        ("a:b", Some("")),
        ("@x", Some("two\nlines"))
    ]));
    assert_eq!(word.to_string(), text);
    let rpda: Rpda =
        "\u{FEFF}start start\r\nregisters 1 # one\r\nstart \"eps\"[!x1]->registers pop"
            .parse()
            .unwrap();
    assert!(
        accepts(&rpda, &"\"eps\":\"_\"".parse().unwrap())
            && !accepts(&rpda, &"\"eps\":_".parse().unwrap())
    );
}

#[test]
fn a_run_shows_each_step() {
    let (rpda, word): (Rpda, Word) = (MIRROR.parse().unwrap(), "a:x b:y b:y a:x".parse().unwrap());
    let expected = "\
rule                              takes  registers  stack
q0 a load 1 -> q1 push 1 1        a:x    x _        x x
q1 b [!x1] load 2 -> q1 push 2 2  b:y    x y        y y x
q1 eps -> q2 pop                  g1     x y        y x
q2 b [top & !x1] -> q2 pop        b:y    x y        x
q2 a [top] -> q3 pop              a:x    x y
";
    assert_eq!(
        rpda.run(&word, DEFAULT_BUDGET)
            .unwrap()
            .unwrap()
            .to_string(),
        expected
    );
}

#[test]
fn a_picture_keeps_names_as_text() {
    let rpda: Rpda = "registers 0\nstart \"a\\\"\\\\N&lt;\"".parse().unwrap();
    assert!(rpda.to_dot().contains(r#"0 [label="a\"\\N&amp;lt;\n"]"#));
}
