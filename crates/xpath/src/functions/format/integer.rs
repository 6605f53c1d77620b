//! `format-integer`: digits, letters, Roman numerals and English words.

use super::digits::DigitPattern;
use crate::atomic::{Failure, Integer, Result, quoted};

pub(super) fn format_integer(value: &Integer, picture: &str) -> Result<String> {
    let invalid = |why| {
        Failure::new(
            "FODF1310",
            format!("the picture {} is invalid: {why}", quoted(picture)),
        )
    };
    let (token, modifier) = picture.rsplit_once(';').unwrap_or((picture, ""));
    if token.is_empty() {
        return Err(invalid("it is empty"));
    }
    let is_ordinal =
        is_ordinal(modifier).ok_or_else(|| invalid("what follows `;` is no modifier"))?;
    let size = value.abs();
    let text = match DigitPattern::of_token(token).map_err(invalid)? {
        Some(pattern) => in_digits(&size, &pattern, is_ordinal),
        None => in_letters(&size, token, is_ordinal),
    };
    Ok(if value.is_negative() {
        format!("-{text}")
    } else {
        text
    })
}

/// `None` unless the modifier has the form `([co](\(.+\))?)?[at]?`.
pub(super) fn is_ordinal(modifier: &str) -> Option<bool> {
    let kind = modifier.strip_suffix(['a', 't']).unwrap_or(modifier);
    let variant = if kind.is_empty() {
        ""
    } else {
        kind.strip_prefix(['c', 'o'])?
    };
    let is_bracketed = variant.len() > 2 && variant.starts_with('(') && variant.ends_with(')');
    (variant.is_empty() || is_bracketed).then(|| kind.starts_with('o'))
}

pub(super) fn in_digits(size: &Integer, pattern: &DigitPattern, is_ordinal: bool) -> String {
    let digits = size.to_string();
    pattern.write(&digits)
        + if is_ordinal {
            ordinal_suffix(&digits)
        } else {
            ""
        }
}

/// A token that is unknown, or that cannot write this number, gives digits.
pub(super) fn in_letters(size: &Integer, token: &str, is_ordinal: bool) -> String {
    let lower = match (token, size.to_i64()) {
        ("a" | "A", Some(size @ 1..)) => alphabetic(size),
        ("i" | "I", Some(size @ 1..4000)) => roman(size),
        ("w" | "W" | "Ww", Some(size)) if is_ordinal => ordinal(words(size)),
        ("w" | "W" | "Ww", Some(size)) => words(size),
        _ => {
            let digits = size.to_string();
            return format!(
                "{digits}{}",
                if is_ordinal {
                    ordinal_suffix(&digits)
                } else {
                    ""
                }
            );
        }
    };
    in_case_of(token, &lower)
}

/// Gives lower-case words the case of a token such as `w`, `W` or `Ww`.
pub(super) fn in_case_of(token: &str, lower: &str) -> String {
    match token.as_bytes() {
        [letter] if letter.is_ascii_uppercase() => lower.to_ascii_uppercase(),
        [_] => lower.into(),
        _ => {
            let capitalized = |word: &str| match word {
                "and " => word.into(),
                _ => word[..1].to_ascii_uppercase() + &word[1..],
            };
            lower.split_inclusive([' ', '-']).map(capitalized).collect()
        }
    }
}

fn ordinal_suffix(digits: &str) -> &'static str {
    match digits.as_bytes() {
        [.., b'1', _] => "th",
        [.., b'1'] => "st",
        [.., b'2'] => "nd",
        [.., b'3'] => "rd",
        _ => "th",
    }
}

fn alphabetic(size: i64) -> String {
    let mut text = if size > 26 {
        alphabetic((size - 1) / 26)
    } else {
        String::new()
    };
    text.push(char::from(b'a' + ((size - 1) % 26) as u8));
    text
}

fn roman(mut size: i64) -> String {
    let values = [1000, 900, 500, 400, 100, 90, 50, 40, 10, 9, 5, 4, 1];
    let mut text = String::new();
    for (value, numeral) in values
        .into_iter()
        .zip("m cm d cd c xc l xl x ix v iv i".split(' '))
    {
        text += &numeral.repeat((size / value) as usize);
        size %= value;
    }
    text
}

fn words(size: i64) -> String {
    const SMALL: &str = "zero one two three four five six seven eight nine ten eleven twelve thirteen \
        fourteen fifteen sixteen seventeen eighteen nineteen";
    const TENS: &str = "twenty thirty forty fifty sixty seventy eighty ninety";
    const POWERS: &str = "thousand million billion trillion quadrillion quintillion";
    let word =
        |list: &'static str, index: i64| list.split(' ').nth(index as usize).unwrap_or_default();
    let (head, rest) = match size {
        ..20 => return word(SMALL, size).into(),
        20..100 => (word(TENS, size / 10 - 2).into(), size % 10),
        100..1000 => (format!("{} hundred", words(size / 100)), size % 100),
        _ => {
            let power = size.ilog(1000);
            let (unit, name) = (1000i64.pow(power), word(POWERS, i64::from(power) - 1));
            (format!("{} {name}", words(size / unit)), size % unit)
        }
    };
    match rest {
        0 => head,
        _ if size < 100 => format!("{head}-{}", words(rest)),
        ..100 => format!("{head} and {}", words(rest)),
        _ => format!("{head} {}", words(rest)),
    }
}

fn ordinal(cardinal: String) -> String {
    let endings = [
        ("one", "first"),
        ("two", "second"),
        ("three", "third"),
        ("ve", "fth"),
        ("eight", "eighth"),
        ("nine", "ninth"),
        ("y", "ieth"),
    ];
    let mut irregular = endings
        .into_iter()
        .filter_map(|(old, new)| Some(format!("{}{new}", cardinal.strip_suffix(old)?)));
    irregular.next().unwrap_or_else(|| format!("{cardinal}th"))
}
