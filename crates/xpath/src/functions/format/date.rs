//! `format-date`, `format-time` and `format-dateTime`, in English and the Gregorian calendar.

use super::digits::{DigitPattern, reversed, zero_of};
use super::integer::{in_case_of, in_digits, in_letters, is_ordinal};
use crate::atomic::{Atomic, AtomicType, Date, DateTime, Failure, QName, Result, Timezone, quoted};
use crate::value::is_space;

pub(super) const MONTHS: &str =
    "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";
const CALENDARS: &str =
    "AD AH AME AM AP AS BE CB CE CL CS EE FE ISO JE KE KY ME MS NS OS RS SE SH SS TE VE VS";
/// A width beyond this is refused.
const WIDEST: usize = 1_000;

/// The last three arguments of the functions.
pub(super) struct Locale<'a> {
    pub(super) language: Option<&'a str>,
    pub(super) calendar: Option<&'a str>,
    pub(super) place: Option<&'a str>,
}

/// What a picture has between `[` and `]`.
struct Marker<'a> {
    component: char,
    token: &'a str,
    modifier: &'a str,
    /// The least and the most characters.
    width: Option<(usize, Option<usize>)>,
}

type Written = std::result::Result<String, &'static str>;

pub(super) fn format_date(
    mut value: DateTime,
    kind: AtomicType,
    picture: &str,
    locale: &Locale<'_>,
) -> Result<String> {
    let invalid = |why| {
        Failure::new(
            "FOFD1340",
            format!("the picture {} is invalid: {why}", quoted(picture)),
        )
    };
    let mut text = fallback_notice(locale)?;
    let is_iso = locale
        .calendar
        .is_some_and(|name| name.trim_matches(is_space).trim_start_matches("Q{}") == "ISO");
    let mut zone_name = None;
    if let Some((zone, name)) = locale.place.and_then(|place| zone_at(place, value))
        && kind != AtomicType::Time
    {
        (value, zone_name) = (value.adjusted(zone)?, Some(name));
    }
    let mut rest = picture;
    while let Some(bracket) = rest.find(['[', ']']) {
        text += &rest[..bracket];
        rest = &rest[bracket..];
        if rest.starts_with("[[") || rest.starts_with("]]") {
            text += &rest[..1];
            rest = &rest[2..];
            continue;
        }
        let split = rest.strip_prefix('[').and_then(|rest| rest.split_once(']'));
        let (inside, after) = split.ok_or_else(|| invalid("a bracket has no partner"))?;
        let inside = inside.replace(is_space, "");
        let marker = Marker::parse(&inside).map_err(invalid)?;
        let lacking = match kind {
            AtomicType::Date => "HhPmsf",
            AtomicType::Time => "YMDdFWwE",
            _ => "",
        };
        if lacking.contains(marker.component) {
            let message = format!("an {kind} has no component `{}`", marker.component);
            return Err(Failure::new("FOFD1350", message));
        }
        text += &marker
            .write(value, zone_name.as_deref(), is_iso)
            .map_err(invalid)?;
        rest = after;
    }
    Ok(text + rest)
}

/// The standard asks that the output say so where another language or calendar was wanted.
fn fallback_notice(locale: &Locale<'_>) -> Result<String> {
    let mut notice = String::new();
    if let Some(calendar) = locale.calendar.map(|name| name.trim_matches(is_space)) {
        let name = match calendar
            .strip_prefix("Q{")
            .and_then(|rest| rest.split_once('}'))
        {
            Some((uri, local)) => xq_xml::is_ncname(local).then_some((uri, local)),
            None => QName::split(calendar),
        };
        match name {
            Some(("", "AD" | "CE" | "ISO")) => {}
            Some((space, local))
                if !space.is_empty() || CALENDARS.split(' ').any(|known| known == local) =>
            {
                notice += "[Calendar: AD]";
            }
            _ => {
                return Err(Failure::new(
                    "FOFD1340",
                    format!("{} is no calendar", quoted(calendar)),
                ));
            }
        }
    }
    let is_other = |tag: &str| {
        let is_english = tag
            .split('-')
            .next()
            .is_some_and(|first| first.eq_ignore_ascii_case("en"));
        !is_english && Atomic::string(tag).cast(AtomicType::Language).is_ok()
    };
    if locale.language.is_some_and(is_other) {
        notice += "[Language: en]";
    }
    Ok(notice)
}

/// The offset and its short name in a place such as `Europe/Paris`, at the value's instant.
fn zone_at(place: &str, value: DateTime) -> Option<(Timezone, String)> {
    let instant = jiff::Timestamp::from_nanosecond(value.instant(value.zone()?)).ok()?;
    let rules = jiff::tz::TimeZone::get(place)
        .ok()
        .filter(|_| place.contains('/'))?;
    let info = rules.to_offset_info(instant);
    let zone = Timezone::from_minutes((info.offset().seconds() / 60).into())?;
    Some((zone, info.abbreviation().into()))
}

impl<'a> Marker<'a> {
    fn parse(inside: &'a str) -> std::result::Result<Self, &'static str> {
        let component = inside
            .chars()
            .next()
            .filter(|&first| "YMDdFWwHhPmsfZzCE".contains(first));
        let component = component.ok_or("a `[` is not followed by a component")?;
        let (presentation, width) = match inside[1..].rsplit_once(',') {
            Some((presentation, width)) => (
                presentation,
                Some(parse_width(width).ok_or("a width is malformed")?),
            ),
            None => (&inside[1..], None),
        };
        let mut cuts = presentation
            .char_indices()
            .skip(1)
            .map(|(cut, _)| presentation.split_at(cut));
        let (token, modifier) = cuts
            .find(|(_, modifier)| is_ordinal(modifier).is_some())
            .unwrap_or((presentation, ""));
        // An unknown token gives way to the component's default.
        let is_known = "a A i I w W Ww n N Nn"
            .split(' ')
            .any(|known| known == token)
            || token == "Z" && matches!(component, 'Z' | 'z')
            || token.chars().any(|character| zero_of(character).is_some());
        let token = if is_known { token } else { "" };
        Ok(Self {
            component,
            token,
            modifier,
            width,
        })
    }

    fn write(&self, value: DateTime, zone_name: Option<&str>, is_iso: bool) -> Written {
        let (date, [hour, minute, second]) = (value.date(), value.time());
        let name = |list: &'static str, number: i64| {
            list.split(' ').nth(number as usize - 1).unwrap_or_default()
        };
        // A week belongs to the year, and the month, of its Thursday.
        let thursday = Date::from_days(date.days() + 4 - date.weekday());
        let day_of_year = |date: Date| {
            date.days()
                - Date {
                    month: 1,
                    day: 0,
                    ..date
                }
                .days()
        };
        let is_named = matches!(self.token, "N" | "n" | "Nn");
        let number = match self.component {
            'M' if is_named => return Ok(self.name(name(MONTHS, date.month))),
            'F' if is_named || self.token.is_empty() => {
                return Ok(self.name(name(WEEKDAYS, date.weekday())));
            }
            'P' => return Ok(self.name(if hour < 12 { "am" } else { "pm" })),
            'E' if is_iso => return Ok(if date.year < 0 { "-" } else { "" }.into()),
            'E' => return Ok(self.name(if date.year > 0 { "ad" } else { "bc" })),
            'C' => return Ok(self.name(if is_iso { "iso" } else { "ad" })),
            'f' => return self.fraction(value.nanos()),
            'Z' | 'z' => match zone_name {
                Some(name) if is_named => return Ok(self.name(&name.to_ascii_lowercase())),
                _ => {
                    let least = self.width.map_or(0, |(least, _)| least);
                    return Ok(format!(
                        "{:1$}",
                        self.zone(value.zone())?,
                        value.zone().map_or(0, |_| least)
                    ));
                }
            },
            'Y' => date.year.abs(),
            'M' => date.month,
            'D' => date.day,
            'd' => day_of_year(date),
            'F' => date.weekday(),
            'W' => (day_of_year(thursday) + 6) / 7,
            // As in Saxon, the last days of a month do not go back to week 1.
            'w' if thursday.days() > date.days() => (date.day + 4 - date.weekday() + 6) / 7,
            'w' => (thursday.day + 6) / 7,
            'H' => hour,
            'h' => (hour + 11) % 12 + 1,
            'm' => minute,
            _ => second,
        };
        self.number(number)
    }

    fn number(&self, mut number: i64) -> Written {
        let token = match self.token {
            "" | "N" | "n" | "Nn" if matches!(self.component, 'm' | 's') => "01",
            "" | "N" | "n" | "Nn" => "1",
            token => token,
        };
        let pattern = DigitPattern::of_token(token)?;
        let (least, most) = self.width.unwrap_or((1, None));
        let shown = pattern
            .as_ref()
            .map(|pattern| pattern.signs)
            .filter(|&signs| signs > 1);
        if let ('Y', Some(digits @ ..10)) =
            (self.component, most.or(shown.map(|signs| signs.max(least))))
        {
            number %= 10i64.pow(digits as u32);
        }
        let is_ordinal = self.modifier.starts_with('o');
        Ok(match pattern {
            Some(mut pattern) => {
                pattern.mandatory = pattern.mandatory.max(least);
                in_digits(&number.into(), &pattern, is_ordinal)
            }
            None => format!("{:least$}", in_letters(&number.into(), token, is_ordinal)),
        })
    }

    fn name(&self, lower: &str) -> String {
        let token = if matches!(self.token, "N" | "Nn") {
            self.token
        } else {
            "n"
        };
        let (least, most) = self.width.unwrap_or((1, None));
        // Cut at four or five letters, a name would not be its usual abbreviation.
        let length = most
            .filter(|&most| most < lower.len())
            .map_or(lower.len(), |most| most.min(least.max(3)));
        format!("{:least$}", in_case_of(token, &lower[..length]))
    }

    fn fraction(&self, nanos: u32) -> Written {
        let mut pattern = DigitPattern::of_token(&reversed(self.token))?
            .map_or_else(|| DigitPattern::parse("1"), Ok)?;
        let (least, most) = match self.width {
            Some((least, most)) => (least, most.map(|most| most.max(pattern.signs))),
            None => (1, Some(pattern.signs).filter(|&signs| signs > 1)),
        };
        pattern.mandatory = pattern.mandatory.max(least);
        Ok(pattern.write_fraction(&format!("{nanos:09}")[..most.unwrap_or(9).min(9)]))
    }

    fn zone(&self, zone: Option<Timezone>) -> Written {
        let Some(minutes) = zone.map(Timezone::minutes) else {
            return Ok(if self.token == "Z" { "J" } else { "" }.into());
        };
        let (hours, rest) = (minutes.abs() / 60, minutes.abs() % 60);
        if self.token == "Z" && rest == 0 && hours <= 12 {
            let military = b"YXWVUTSRQPONZABCDEFGHIKLM"[(minutes / 60 + 12) as usize];
            return Ok(char::from(military).into());
        }
        if minutes == 0 && self.modifier.ends_with('t') {
            return Ok("Z".into());
        }
        let mut pattern =
            DigitPattern::of_token(self.token)?.map_or_else(|| DigitPattern::parse("01:01"), Ok)?;
        pattern.period = None;
        let size = if pattern.signs <= 2 && pattern.separators.is_empty() {
            if rest != 0 {
                pattern.separators.push((2, ':'));
                pattern.mandatory += 2;
            }
            if rest == 0 { hours } else { hours * 100 + rest }
        } else {
            if let Some(&(_, mark)) = pattern.separators.first() {
                pattern.separators = vec![(2, mark)];
                pattern.mandatory = pattern.mandatory.max(3);
            }
            hours * 100 + rest
        };
        let prefix = if self.component == 'z' { "GMT" } else { "" };
        Ok([
            prefix,
            if minutes < 0 { "-" } else { "+" },
            &pattern.write(&size.to_string()),
        ]
        .concat())
    }
}

fn parse_width(width: &str) -> Option<(usize, Option<usize>)> {
    let bound = |text: &str| match text {
        "*" => Some(None),
        _ => text
            .parse()
            .ok()
            .filter(|bound| (1..=WIDEST).contains(bound) && !text.starts_with('+'))
            .map(Some),
    };
    let (least, most) = width.split_once('-').unwrap_or((width, "*"));
    let (least, most) = (bound(least)?.unwrap_or(1), bound(most)?);
    most.is_none_or(|most| least <= most)
        .then_some((least, most))
}
