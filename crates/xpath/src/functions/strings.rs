//! Functions on strings. Positions and lengths count code points.

use unicode_normalization::UnicodeNormalization;

use super::{Call, Function, function};
use crate::atomic::{Atomic, AtomicType, Collation, Failure, Result, Text, collapse_space, quoted};
use crate::item::{Sequence, check_length, check_text};
use crate::value::{is_space, substring, translate};

pub(super) static FUNCTIONS: &[Function] = &[
    function(
        "concat(xs:anyAtomicType?, xs:anyAtomicType?, ...) as xs:string",
        "The arguments, one after another.",
        |call| joined(call.arguments.iter().flat_map(Sequence::atomics), ""),
    ),
    function(
        "string-join(xs:anyAtomicType*, [xs:string]) as xs:string",
        "The items, with a separator between them.",
        |call| joined(call.arguments[0].atomics(), call.text(1)),
    ),
    function(
        "string-length([xs:string? = .]) as xs:integer",
        "How many characters it has.",
        |call| Ok(call.text(0).chars().count().into()),
    ),
    function(
        "substring(xs:string?, xs:double, [xs:double]) as xs:string",
        "From a position, counted from 1, for a length.",
        |call| {
            string(substring(
                call.text(0),
                call.number(1).unwrap_or_default(),
                call.number(2),
            ))
        },
    ),
    function(
        "substring-before(xs:string?, xs:string?, [xs:string]) as xs:string",
        "What comes before the first occurrence.",
        |call| string(offset(call)?.map_or("", |start| &call.text(0)[..start])),
    ),
    function(
        "substring-after(xs:string?, xs:string?, [xs:string]) as xs:string",
        "What comes after the first occurrence.",
        |call| {
            string(offset(call)?.map_or("", |start| &call.text(0)[start + call.text(1).len()..]))
        },
    ),
    function(
        "contains(xs:string?, xs:string?, [xs:string]) as xs:boolean",
        "Whether the second occurs in the first.",
        |call| collated(call, |whole, part| whole.contains(part)).map(Into::into),
    ),
    function(
        "starts-with(xs:string?, xs:string?, [xs:string]) as xs:boolean",
        "Whether the first begins with the second.",
        |call| collated(call, |whole, part| whole.starts_with(part)).map(Into::into),
    ),
    function(
        "ends-with(xs:string?, xs:string?, [xs:string]) as xs:boolean",
        "Whether the first ends with the second.",
        |call| collated(call, |whole, part| whole.ends_with(part)).map(Into::into),
    ),
    function(
        "contains-token(xs:string*, xs:string, [xs:string]) as xs:boolean",
        "Whether a word is among those that white space separates.",
        |call| {
            let (collation, token) = (call.collation(2)?, call.text(1).trim_matches(is_space));
            let has_token = |text: Atomic| {
                text.text()
                    .split(is_space)
                    .any(|word| collation.order(word, token).is_eq())
            };
            Ok((!token.is_empty() && call.arguments[0].atomics().any(has_token)).into())
        },
    ),
    function(
        "normalize-space([xs:string? = .]) as xs:string",
        "Trimmed, with one space for each run of white space.",
        |call| string(collapse_space(call.text(0))),
    ),
    function(
        "normalize-unicode(xs:string?, [xs:string]) as xs:string",
        "In the form `NFC`, or in `NFD`, `NFKC` or `NFKD`.",
        |call| {
            let form = if call.has(1) {
                call.text(1).trim_matches(is_space)
            } else {
                "NFC"
            };
            let normal = normalized(call.text(0), &form.to_ascii_uppercase());
            string(normal.ok_or_else(|| {
                Failure::new(
                    "FOCH0003",
                    format!("{} is not NFC, NFD, NFKC or NFKD", quoted(form)),
                )
            })?)
        },
    ),
    function(
        "upper-case(xs:string?) as xs:string",
        "In capitals.",
        |call| string(call.text(0).to_uppercase()),
    ),
    function(
        "lower-case(xs:string?) as xs:string",
        "In small letters.",
        |call| string(call.text(0).to_lowercase()),
    ),
    function(
        "translate(xs:string?, xs:string, xs:string) as xs:string",
        "Replaces each character of the second by its partner in the third, or drops it.",
        |call| string(translate(call.text(0), call.text(1), call.text(2))),
    ),
    function(
        "compare(xs:string?, xs:string?, [xs:string]) as xs:integer?",
        "-1, 0 or 1, as the first sorts before, with or after the second.",
        |call| {
            let ordering = collated(call, str::cmp)?;
            Ok(Sequence::optional(
                call.atomic(0)
                    .and(call.atomic(1))
                    .map(|_| Atomic::integer(ordering as i64)),
            ))
        },
    ),
    function(
        "codepoint-equal(xs:string?, xs:string?) as xs:boolean?",
        "Whether they have the same characters.",
        |call| {
            Ok(Sequence::optional(
                call.atomic(0)
                    .and(call.atomic(1))
                    .map(|_| call.text(0) == call.text(1)),
            ))
        },
    ),
    function(
        "string-to-codepoints(xs:string?) as xs:integer*",
        "The numbers of its characters.",
        |call| {
            check_length(call.text(0).chars().count())?;
            Ok(call
                .text(0)
                .chars()
                .map(|character| character as usize)
                .collect())
        },
    ),
    function(
        "codepoints-to-string(xs:integer*) as xs:string",
        "The characters with these numbers.",
        |call| {
            string(
                call.arguments[0]
                    .atomics()
                    .map(|code| character(&code))
                    .collect::<Result<String>>()?,
            )
        },
    ),
    function(
        "collation-key(xs:string, [xs:string]) as xs:base64Binary",
        "A value that compares as the string does under a collation.",
        |call| {
            Ok(Atomic::Binary(
                call.collation(1)?.fold(call.text(0)).as_bytes().into(),
                AtomicType::Base64Binary,
            )
            .into())
        },
    ),
    function(
        "default-collation() as xs:string",
        "The URI of the code point collation.",
        |_| string(Collation::Codepoint.uri()),
    ),
    function("default-language() as xs:language", "Always `en`.", |_| {
        Ok(Atomic::String("en".into(), AtomicType::Language).into())
    }),
];

pub(super) fn string(text: impl Into<Text>) -> Result<Sequence> {
    Ok(Atomic::string(text).into())
}

fn joined(values: impl Iterator<Item = Atomic>, separator: &str) -> Result<Sequence> {
    let mut text = String::new();
    for (index, value) in values.enumerate() {
        text.extend([if index == 0 { "" } else { separator }, &value.text()]);
        check_text(text.len())?;
    }
    string(text)
}

/// Works on the first two arguments as the collation in the third sees them.
fn collated<T>(call: &Call<'_>, work: impl FnOnce(&str, &str) -> T) -> Result<T> {
    let collation = call.collation(2)?;
    Ok(work(
        &collation.fold(call.text(0)),
        &collation.fold(call.text(1)),
    ))
}

fn offset(call: &Call<'_>) -> Result<Option<usize>> {
    collated(call, |whole, part| whole.find(part))
}

/// `None` for an unknown form. The empty one changes nothing.
pub(super) fn normalized(text: &str, form: &str) -> Option<String> {
    Some(match form {
        "" => text.into(),
        "NFC" => text.nfc().collect(),
        "NFD" => text.nfd().collect(),
        "NFKC" => text.nfkc().collect(),
        "NFKD" => text.nfkd().collect(),
        _ => return None,
    })
}

fn character(code: &Atomic) -> Result<char> {
    let character = code
        .to_i64()
        .and_then(|code| char::from_u32(code.try_into().ok()?));
    let allowed = character.filter(|&character| xq_xml::is_char(character));
    allowed.ok_or_else(|| {
        Failure::new(
            "FOCH0001",
            format!("XML has no character with the number {}", code.text()),
        )
    })
}
