//! Numbers and dates written by a picture, in English; and the dates of mail, read.

mod date;
mod digits;
mod ietf;
mod integer;
mod number;

use self::date::Locale;
use super::dates::date_time;
use super::strings::string;
use super::{Call, Function, function};
use crate::atomic::{Atomic, Failure, Result, quoted};
use crate::item::Sequence;

pub(super) static FUNCTIONS: &[Function] = &[
    function(
        "format-integer(xs:integer?, xs:string, [xs:string?]) as xs:string",
        "In digits (`001`), letters (`a`), Roman numerals (`I`) or words (`w`); `;o` makes an ordinal.",
        |call| match call.atomic(0) {
            Some(Atomic::Integer(value, _)) => {
                string(integer::format_integer(value, call.text(1))?)
            }
            _ => string(""),
        },
    ),
    function(
        "format-number(xs:numeric?, xs:string, [xs:string?]) as xs:string",
        "By a picture such as `#,##0.00`, `0%` or `0.0e0`.",
        |call| {
            if call.atomic(2).is_some() {
                return Err(Failure::new(
                    "FODF1280",
                    format!("there is no decimal format {}", quoted(call.text(2))),
                ));
            }
            string(number::format_number(
                call.atomic(0).unwrap_or(&Atomic::Double(f64::NAN)),
                call.text(1),
            )?)
        },
    ),
    function(
        "format-dateTime(xs:dateTime?, xs:string) as xs:string?",
        "By a picture such as `[Y]-[M01]-[D01] [H01]:[m01]`.",
        format_date,
    ),
    function(
        "format-dateTime(xs:dateTime?, xs:string, xs:string?, xs:string?, xs:string?) as xs:string?",
        "With a language, a calendar, and a place such as `Europe/Paris`.",
        format_date,
    ),
    function(
        "format-date(xs:date?, xs:string) as xs:string?",
        "By a picture such as `[FNn], [D1o] [MNn] [Y]`.",
        format_date,
    ),
    function(
        "format-date(xs:date?, xs:string, xs:string?, xs:string?, xs:string?) as xs:string?",
        "With a language, a calendar and a place.",
        format_date,
    ),
    function(
        "format-time(xs:time?, xs:string) as xs:string?",
        "By a picture such as `[h]:[m01] [P]`.",
        format_date,
    ),
    function(
        "format-time(xs:time?, xs:string, xs:string?, xs:string?, xs:string?) as xs:string?",
        "With a language, a calendar and a place.",
        format_date,
    ),
    function(
        "parse-ietf-date(xs:string?) as xs:dateTime?",
        "Reads a date of mail, HTTP or RSS: `Wed, 6 Jun 1994 07:29:35 GMT`.",
        |call| {
            Ok(Sequence::optional(
                call.atomic(0)
                    .map(|_| ietf::parse_ietf_date(call.text(0)))
                    .transpose()?,
            ))
        },
    ),
];

fn format_date(call: &mut Call<'_>) -> Result<Sequence> {
    let [language, calendar, place] =
        [2, 3, 4].map(|index| call.atomic(index).and_then(Atomic::as_str));
    match date_time(call, 0) {
        Some((value, kind)) => string(date::format_date(
            value,
            kind,
            call.text(1),
            &Locale {
                language,
                calendar,
                place,
            },
        )?),
        None => Ok(Sequence::empty()),
    }
}
