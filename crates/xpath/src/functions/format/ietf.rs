//! `parse-ietf-date`: the dates of mail and HTTP headers, by the grammar of F&O 9.9.1.

use std::sync::LazyLock;

use regex::{Captures, Regex};

use super::date::MONTHS;
use crate::atomic::{Atomic, AtomicType, Failure, Result, quoted};
use crate::value::is_space;

/// The usual order of the parts, and that of C's `asctime`. Both read lower case and plain spaces.
static FORMS: LazyLock<[Regex; 2]> = LazyLock::new(|| {
    let weekday = "(?:(?:mon|tues|wednes|thurs|fri|satur|sun)day|mon|tue|wed|thu|fri|sat|sun)";
    let (day, month, year) = (
        "(?<day>[0-9]{1,2})",
        "(?<month>[a-z]{3})",
        "(?<year>(?:[0-9]{2}){1,2})",
    );
    let (gap, name) = ("(?: +| *- *)", "(?:utc?|gmt|[ecmp][sd]t)");
    let offset = format!(
        r"(?<sign>[+-])(?<hours>[0-9]{{1,2}}):?(?<minutes>[0-9]{{2}})?(?: *\( *{name} *\))?"
    );
    let clock = r"(?<hour>[0-9]{1,2}):(?<minute>[0-9]{2})(?::(?<second>[0-9]{2}(?:\.[0-9]+)?))?";
    let time = format!("{clock}(?: *(?:(?<zone>{name})|{offset}))?");
    [
        format!("{day}{gap}{month}{gap}{year} +{time}"),
        format!("{month}{gap}{day} +{time} +{year}"),
    ]
    .map(|form| Regex::new(&format!("^ *(?:{weekday},? +)?{form} *$")).expect("a fixed pattern"))
});

pub(super) fn parse_ietf_date(text: &str) -> Result<Atomic> {
    let plain = text.replace(is_space, " ").to_ascii_lowercase();
    let parts = FORMS.iter().find_map(|form| form.captures(&plain));
    let lexical = parts.and_then(|parts| lexical_form(&parts));
    let value =
        lexical.and_then(|lexical| Atomic::untyped(lexical).cast(AtomicType::DateTime).ok());
    value.ok_or_else(|| Failure::new("FORG0010", format!("{} is not an IETF date", quoted(text))))
}

fn lexical_form(parts: &Captures<'_>) -> Option<String> {
    let part = |name| parts.name(name).map_or("", |part| part.as_str());
    let century = if part("year").len() == 2 { "19" } else { "" };
    let month = MONTHS
        .split(' ')
        .position(|month| month.starts_with(part("month")))?
        + 1;
    let zone = match (part("zone").as_bytes(), part("sign")) {
        ([region, season @ (b's' | b'd'), _], _) => {
            let standard = 5 + b"ecmp".iter().position(|known| known == region)?;
            format!("-{:02}:00", standard - usize::from(*season == b'd'))
        }
        (_, "") => "Z".into(),
        (_, sign) => format!("{sign}{:0>2}:{:0>2}", part("hours"), part("minutes")),
    };
    let [year, day, hour, minute, second] = ["year", "day", "hour", "minute", "second"].map(part);
    Some(format!(
        "{century}{year}-{month:02}-{day:0>2}T{hour:0>2}:{minute}:{second:0>2}{zone}"
    ))
}
