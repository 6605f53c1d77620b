//! The escapes in JSON strings, read and written.

use std::borrow::Cow;
use std::fmt::Write;

use super::parse::escape;
use super::{Call, flag};
use crate::atomic::{Atomic, Failure, Result};
use crate::functions::lookup::sequence_type;
use crate::item::{Item, Runtime};

/// What becomes of the characters that XML cannot hold.
pub(super) enum Decoder {
    /// They stay escaped, and so do backslashes and control characters.
    Escape,
    Replace,
    Fallback(Item),
}

impl Decoder {
    pub(super) fn new(call: &Call<'_>) -> Result<Self> {
        // Nothing beyond the standard is accepted, but the option must have its type.
        flag(call, "liberal")?;
        let fallback = call
            .map(1)
            .and_then(|options| options.get(&Atomic::string("fallback")));
        let as_function = |value| {
            sequence_type("function(xs:string) as xs:string").convert(
                value,
                call.runtime,
                &"the option `fallback`",
            )
        };
        match (
            flag(call, "escape")?,
            fallback
                .cloned()
                .map(as_function)
                .transpose()?
                .and_then(|value| value.get(0)),
        ) {
            (true, Some(_)) => Err(Failure::new(
                "FOJS0005",
                "the options `escape` and `fallback` exclude each other",
            )),
            (true, None) => Ok(Self::Escape),
            (false, fallback) => Ok(fallback.map_or(Self::Replace, Self::Fallback)),
        }
    }

    pub(super) fn decode<'a>(
        &self,
        written: &'a str,
        runtime: &mut dyn Runtime,
    ) -> Result<Cow<'a, str>> {
        if written.bytes().all(|byte| byte != b'\\' && byte < 0x7F) {
            return Ok(written.into());
        }
        let mut text = String::new();
        for (code, _) in code_points(written).flatten() {
            match (
                self,
                char::from_u32(code).filter(|&character| xq_xml::is_char(character)),
            ) {
                (Self::Escape, Some(character)) if character != '\\' && !character.is_control() => {
                    text.push(character)
                }
                (Self::Escape, _) => write_escape(code, &mut text),
                (_, Some(character)) => text.push(character),
                (Self::Replace, None) => text.push(char::REPLACEMENT_CHARACTER),
                (Self::Fallback(function), None) => {
                    let mut escape = String::new();
                    write_escape(code, &mut escape);
                    text.extend(
                        function
                            .call(runtime, [Atomic::string(escape).into()])?
                            .atomics()
                            .map(|value| value.text().into_owned()),
                    );
                }
            }
        }
        Ok(text.into())
    }
}

/// Each code point of a string's content, with its spelling; `None` for a malformed escape.
pub(super) fn code_points(mut rest: &str) -> impl Iterator<Item = Option<(u32, &str)>> {
    std::iter::from_fn(move || {
        let found = match rest.chars().next()? {
            '\\' => escape(rest),
            plain => Some((plain.into(), plain.len_utf8())),
        };
        let spelling;
        (spelling, rest) = rest.split_at(found.map_or(1, |(_, length)| length));
        Some(found.map(|(code, _)| (code, spelling)))
    })
}

fn write_escape(code: u32, json: &mut String) {
    let short = b"\x08\x0C\n\r\t\"\\/"
        .iter()
        .position(|&special| u32::from(special) == code);
    match (short, code.checked_sub(0x10000)) {
        (Some(index), _) => json.extend(['\\', char::from(b"bfnrt\"\\/"[index])]),
        (_, Some(high)) => {
            _ = write!(
                json,
                "\\u{:04X}\\u{:04X}",
                0xD800 + (high >> 10),
                0xDC00 + (high & 0x3FF)
            )
        }
        _ => _ = write!(json, "\\u{code:04X}"),
    }
}

/// Appends a character of a string as the standard writes it, or escaped in any case.
pub(in crate::functions) fn write_escaped(character: char, is_forced: bool, json: &mut String) {
    match is_forced || character.is_control() || matches!(character, '"' | '\\' | '/') {
        true => write_escape(character.into(), json),
        false => json.push(character),
    }
}
