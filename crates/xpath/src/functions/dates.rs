//! Functions on dates, times and durations.

use super::{Call, Function, function};
use crate::atomic::{
    Atomic, AtomicType, DateTime, Decimal, Duration, Failure, Integer, Result, Timezone,
};
use crate::item::Sequence;

pub(super) static FUNCTIONS: &[Function] = &[
    function(
        "current-dateTime() as xs:dateTimeStamp",
        "When the run began.",
        |call| now(call, AtomicType::DateTimeStamp),
    ),
    function(
        "current-date() as xs:date",
        "The day on which it began.",
        |call| now(call, AtomicType::Date),
    ),
    function(
        "current-time() as xs:time",
        "The time of day at which it began.",
        |call| now(call, AtomicType::Time),
    ),
    function(
        "implicit-timezone() as xs:dayTimeDuration",
        "The zone that `TZ` names, in which a date without one is taken to be.",
        |call| Ok(offset(call.zone()).into()),
    ),
    function(
        "dateTime(xs:date?, xs:time?) as xs:dateTime?",
        "A time on a date.",
        combined,
    ),
    function(
        "year-from-dateTime(xs:dateTime?) as xs:integer?",
        "Its year.",
        year,
    ),
    function(
        "month-from-dateTime(xs:dateTime?) as xs:integer?",
        "Its month.",
        month,
    ),
    function(
        "day-from-dateTime(xs:dateTime?) as xs:integer?",
        "Its day.",
        day,
    ),
    function(
        "hours-from-dateTime(xs:dateTime?) as xs:integer?",
        "Its hour.",
        hours,
    ),
    function(
        "minutes-from-dateTime(xs:dateTime?) as xs:integer?",
        "Its minute.",
        minutes,
    ),
    function(
        "seconds-from-dateTime(xs:dateTime?) as xs:decimal?",
        "Its second, with the fraction.",
        seconds,
    ),
    function(
        "timezone-from-dateTime(xs:dateTime?) as xs:dayTimeDuration?",
        "Its zone, if it has one.",
        zone,
    ),
    function(
        "adjust-dateTime-to-timezone(xs:dateTime?, [xs:dayTimeDuration?]) as xs:dateTime?",
        "The same instant in another zone; `()` drops the zone.",
        adjusted,
    ),
    function("year-from-date(xs:date?) as xs:integer?", "Its year.", year),
    function(
        "month-from-date(xs:date?) as xs:integer?",
        "Its month.",
        month,
    ),
    function("day-from-date(xs:date?) as xs:integer?", "Its day.", day),
    function(
        "timezone-from-date(xs:date?) as xs:dayTimeDuration?",
        "Its zone, if it has one.",
        zone,
    ),
    function(
        "adjust-date-to-timezone(xs:date?, [xs:dayTimeDuration?]) as xs:date?",
        "The same instant in another zone; `()` drops the zone.",
        adjusted,
    ),
    function(
        "hours-from-time(xs:time?) as xs:integer?",
        "Its hour.",
        hours,
    ),
    function(
        "minutes-from-time(xs:time?) as xs:integer?",
        "Its minute.",
        minutes,
    ),
    function(
        "seconds-from-time(xs:time?) as xs:decimal?",
        "Its second, with the fraction.",
        seconds,
    ),
    function(
        "timezone-from-time(xs:time?) as xs:dayTimeDuration?",
        "Its zone, if it has one.",
        zone,
    ),
    function(
        "adjust-time-to-timezone(xs:time?, [xs:dayTimeDuration?]) as xs:time?",
        "The same instant in another zone; `()` drops the zone.",
        adjusted,
    ),
    function(
        "years-from-duration(xs:duration?) as xs:integer?",
        "Its whole years.",
        |call| whole(duration(call, 0).map(|value| value.months() / 12)),
    ),
    function(
        "months-from-duration(xs:duration?) as xs:integer?",
        "The months beyond those.",
        |call| whole(duration(call, 0).map(|value| value.months() % 12)),
    ),
    function(
        "days-from-duration(xs:duration?) as xs:integer?",
        "Its whole days, apart from any months.",
        |call| whole(duration(call, 0).map(|value| value.day_and_time()[0])),
    ),
    function(
        "hours-from-duration(xs:duration?) as xs:integer?",
        "The hours beyond those.",
        |call| whole(duration(call, 0).map(|value| value.day_and_time()[1])),
    ),
    function(
        "minutes-from-duration(xs:duration?) as xs:integer?",
        "The minutes beyond those.",
        |call| whole(duration(call, 0).map(|value| value.day_and_time()[2])),
    ),
    function(
        "seconds-from-duration(xs:duration?) as xs:decimal?",
        "The seconds beyond those, with the fraction.",
        |call| in_seconds(duration(call, 0).map(|value| (value.nanos() % 60_000_000_000) as i64)),
    ),
];

pub(super) fn date_time(call: &Call<'_>, index: usize) -> Option<(DateTime, AtomicType)> {
    match call.atomic(index)? {
        Atomic::DateTime(value, kind) => Some((*value, kind.primitive())),
        _ => None,
    }
}

fn duration(call: &Call<'_>, index: usize) -> Option<Duration> {
    match call.atomic(index)? {
        Atomic::Duration(value, _) => Some(*value),
        _ => None,
    }
}

fn whole(part: Option<i64>) -> Result<Sequence> {
    Ok(Sequence::optional(part.map(Atomic::integer)))
}

fn in_seconds(nanos: Option<i64>) -> Result<Sequence> {
    Ok(Sequence::optional(nanos.map(|nanos| {
        Atomic::Decimal(Decimal::from(Integer::from(nanos)).shifted(-9))
    })))
}

fn offset(zone: Timezone) -> Atomic {
    Atomic::Duration(
        Duration::from_minutes(zone.minutes()),
        AtomicType::DayTimeDuration,
    )
}

fn now(call: &Call<'_>, kind: AtomicType) -> Result<Sequence> {
    Ok(Atomic::DateTime(call.runtime.clock().date_time().narrowed(kind), kind).into())
}

fn year(call: &mut Call<'_>) -> Result<Sequence> {
    whole(date_time(call, 0).map(|(value, _)| value.date().year))
}

fn month(call: &mut Call<'_>) -> Result<Sequence> {
    whole(date_time(call, 0).map(|(value, _)| value.date().month))
}

fn day(call: &mut Call<'_>) -> Result<Sequence> {
    whole(date_time(call, 0).map(|(value, _)| value.date().day))
}

fn hours(call: &mut Call<'_>) -> Result<Sequence> {
    whole(date_time(call, 0).map(|(value, _)| value.time()[0]))
}

fn minutes(call: &mut Call<'_>) -> Result<Sequence> {
    whole(date_time(call, 0).map(|(value, _)| value.time()[1]))
}

fn seconds(call: &mut Call<'_>) -> Result<Sequence> {
    in_seconds(
        date_time(call, 0)
            .map(|(value, _)| value.time()[2] * 1_000_000_000 + i64::from(value.nanos())),
    )
}

fn zone(call: &mut Call<'_>) -> Result<Sequence> {
    Ok(Sequence::optional(
        date_time(call, 0)
            .and_then(|(value, _)| value.zone())
            .map(offset),
    ))
}

fn combined(call: &mut Call<'_>) -> Result<Sequence> {
    let (Some((date, _)), Some((time, _))) = (date_time(call, 0), date_time(call, 1)) else {
        return Ok(Sequence::empty());
    };
    if date
        .zone()
        .zip(time.zone())
        .is_some_and(|(first, second)| first != second)
    {
        return Err(Failure::new(
            "FORG0008",
            "the date and the time are in different zones",
        ));
    }
    let value = time
        .with_date(date.date())?
        .with_zone(date.zone().or(time.zone()));
    Ok(Atomic::DateTime(value, AtomicType::DateTime).into())
}

fn adjusted(call: &mut Call<'_>) -> Result<Sequence> {
    let Some((value, kind)) = date_time(call, 0) else {
        return Ok(Sequence::empty());
    };
    let value = match duration(call, 1) {
        Some(offset) => {
            let minutes = i64::try_from(offset.nanos() / 60_000_000_000).ok();
            let zone = minutes
                .and_then(Timezone::from_minutes)
                .filter(|zone| Duration::from_minutes(zone.minutes()) == offset);
            value.adjusted(zone.ok_or_else(|| {
                Failure::new(
                    "FODT0003",
                    "a zone is a whole number of minutes, and at most 14 hours",
                )
            })?)?
        }
        None if call.has(1) => value.with_zone(None),
        None => value.adjusted(call.zone())?,
    };
    Ok(Atomic::DateTime(value.narrowed(kind), kind).into())
}
