//! Dates and times in the proleptic Gregorian calendar, which has a year 0.
//!
//! One type serves all eight of XSD's. The parts that a type lacks hold fixed values, so that any
//! two of one type compare as instants. Calendar crates end near the year 9999, and XSD does not.

use std::fmt::Write;

use super::cast::invalid;
use super::{AtomicType, Duration, Failure, Result, Timezone};

const MOST_YEARS: i64 = 999_999_999;
const DAY: i64 = 86_400;
pub(super) const NANOS: i128 = 1_000_000_000;
/// The Gregorian calendar repeats after 400 years, which have so many days.
const CYCLE: i64 = 146_097;
/// The days from 0000-03-01 to 1970-01-01.
const EPOCH: i64 = 719_468;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Date {
    pub year: i64,
    pub month: i64,
    pub day: i64,
}

impl Date {
    /// Stands in for the parts that a type lacks. The year is a leap year, and the month is long.
    const FILLER: Self = Self {
        year: 1972,
        month: 1,
        day: 1,
    };

    fn month_length(self) -> i64 {
        match self.month {
            2 if self.year % 4 == 0 && (self.year % 100 != 0 || self.year % 400 == 0) => 29,
            2 => 28,
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        }
    }

    fn exists(self) -> bool {
        (1..=12).contains(&self.month) && (1..=self.month_length()).contains(&self.day)
    }

    /// Days since 1970-01-01. Years are counted from March, so that a leap day comes last.
    pub fn days(self) -> i64 {
        let year = self.year - i64::from(self.month <= 2);
        let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
        let month = (self.month + 9) % 12;
        year * 365 + leap_days + (153 * month + 2) / 5 + self.day - 1 - EPOCH
    }

    pub fn from_days(days: i64) -> Self {
        let (cycle, day) = (
            (days + EPOCH).div_euclid(CYCLE),
            (days + EPOCH).rem_euclid(CYCLE),
        );
        let year = (day - day / 1460 + day / 36_524 - day / (CYCLE - 1)) / 365;
        let day = day - (365 * year + year / 4 - year / 100);
        let month = (5 * day + 2) / 153;
        Self {
            year: cycle * 400 + year + i64::from(month >= 10),
            month: (month + 2) % 12 + 1,
            day: day - (153 * month + 2) / 5 + 1,
        }
    }

    /// From 1 for Monday to 7 for Sunday.
    pub fn weekday(self) -> i64 {
        (self.days() + 3).rem_euclid(7) + 1
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DateTime {
    /// What the local clock shows, counted from 1970-01-01T00:00:00.
    seconds: i64,
    nanos: u32,
    zone: Option<Timezone>,
}

impl DateTime {
    pub(super) fn from_unix(seconds: i64, nanos: u32, zone: Timezone) -> Self {
        let seconds = seconds + zone.minutes() * 60;
        Self {
            seconds,
            nanos,
            zone: Some(zone),
        }
    }

    /// Reads a lexical form of `kind`, which is one of the date and time types.
    pub(super) fn parse(text: &str, kind: AtomicType) -> Result<Self> {
        let (date, seconds, nanos, zone) = fields(text, kind).ok_or_else(|| invalid(text, kind))?;
        let seconds = if kind == AtomicType::Time {
            seconds % DAY
        } else {
            seconds
        };
        Self {
            seconds,
            nanos,
            zone,
        }
        .on(date)
    }

    /// Moves a time of day, which may be 24:00, to a date.
    fn on(self, date: Date) -> Result<Self> {
        if date.year.unsigned_abs() > MOST_YEARS.unsigned_abs() {
            return Err(out_of_range());
        }
        let seconds = date.days() * DAY + self.seconds;
        Ok(Self { seconds, ..self })
    }

    pub fn date(self) -> Date {
        Date::from_days(self.seconds.div_euclid(DAY))
    }

    /// The hour, the minute and the second.
    pub fn time(self) -> [i64; 3] {
        let seconds = self.seconds.rem_euclid(DAY);
        [seconds / 3600, seconds / 60 % 60, seconds % 60]
    }

    /// The fraction of the second.
    pub fn nanos(self) -> u32 {
        self.nanos
    }

    pub fn zone(self) -> Option<Timezone> {
        self.zone
    }

    /// The same reading of the clock in another zone, or in none.
    pub fn with_zone(self, zone: Option<Timezone>) -> Self {
        Self { zone, ..self }
    }

    /// The same instant as seen from `zone`. A value without a zone is just given that one.
    pub fn adjusted(self, zone: Timezone) -> Result<Self> {
        let minutes = zone.minutes() - self.zone.unwrap_or(zone).minutes();
        self.with_zone(Some(zone))
            .plus_nanos(i128::from(minutes) * 60 * NANOS)
    }

    /// This time of day on another date.
    pub fn with_date(self, date: Date) -> Result<Self> {
        let seconds = self.seconds.rem_euclid(DAY);
        Self { seconds, ..self }.on(date)
    }

    /// Nanoseconds since 1970-01-01T00:00:00Z.
    pub fn instant(self, implicit: Timezone) -> i128 {
        let seconds = self.seconds - self.zone.unwrap_or(implicit).minutes() * 60;
        i128::from(seconds) * NANOS + i128::from(self.nanos)
    }

    /// Drops the parts that `kind` lacks.
    pub fn narrowed(self, kind: AtomicType) -> Self {
        let [year, month, day, time] = kind.calendar_parts().unwrap_or([true; 4]);
        let own = self.date();
        let source = |is_kept| if is_kept { own } else { Date::FILLER };
        let date = Date {
            year: source(year).year,
            month: source(month).month,
            day: source(day).day,
        };
        Self {
            seconds: date.days() * DAY
                + if time {
                    self.seconds.rem_euclid(DAY)
                } else {
                    0
                },
            nanos: if time { self.nanos } else { 0 },
            zone: self.zone,
        }
    }

    pub(super) fn plus(self, duration: Duration) -> Result<Self> {
        let date = self.date();
        let months = (date.year * 12 + date.month - 1).saturating_add(duration.months());
        let mut moved = Date {
            year: months.div_euclid(12),
            month: months.rem_euclid(12) + 1,
            ..date
        };
        moved.day = moved.day.min(moved.month_length());
        self.with_date(moved)?.plus_nanos(duration.nanos())
    }

    fn plus_nanos(self, nanos: i128) -> Result<Self> {
        let nanos = i128::from(self.seconds) * NANOS + i128::from(self.nanos) + nanos;
        let seconds = i64::try_from(nanos.div_euclid(NANOS)).map_err(|_| out_of_range())?;
        let nanos = nanos.rem_euclid(NANOS) as u32;
        let sum = Self {
            seconds,
            nanos,
            ..self
        };
        sum.with_date(sum.date())
    }

    pub(super) fn text(self, kind: AtomicType) -> String {
        let [has_year, has_month, has_day, has_time] = kind.calendar_parts().unwrap_or([true; 4]);
        let Date { year, month, day } = self.date();
        let mut text = String::new();
        if has_year {
            _ = write!(text, "{}{:04}", if year < 0 { "-" } else { "" }, year.abs());
        } else if has_month || has_day {
            text += if has_month { "-" } else { "--" };
        }
        if has_month {
            _ = write!(text, "-{month:02}");
        }
        if has_day {
            _ = write!(text, "-{day:02}");
        }
        if has_time {
            let [hour, minute, second] = self.time();
            let mark = if has_day { "T" } else { "" };
            _ = write!(
                text,
                "{mark}{hour:02}:{minute:02}:{second:02}{}",
                fraction_text(self.nanos)
            );
        }
        if let Some(zone) = self.zone {
            _ = write!(text, "{zone}");
        }
        text
    }
}

fn out_of_range() -> Failure {
    Failure::new("FODT0001", "a year can have at most nine digits")
}

/// The date, the second of the day, its fraction and the zone of a well-formed text.
fn fields(text: &str, kind: AtomicType) -> Option<(Date, i64, u32, Option<Timezone>)> {
    let [has_year, has_month, has_day, has_time] = kind.calendar_parts()?;
    let (mut rest, mut date) = (text, Date::FILLER);
    if has_year {
        let sign = if eat(&mut rest, "-") { -1 } else { 1 };
        let year = digits(&mut rest);
        if year.len() < 4 || year.len() > 4 && year.starts_with('0') {
            return None;
        }
        date.year = sign * year.parse().unwrap_or(i64::MAX);
    } else if has_month || has_day {
        rest = rest.strip_prefix(if has_month { "-" } else { "--" })?;
    }
    if has_month {
        date.month = two_digits(&mut rest, "-")?;
    }
    if has_day {
        date.day = two_digits(&mut rest, "-")?;
    }
    let (mut seconds, mut nanos) = (0, 0);
    if has_time {
        let hour = two_digits(&mut rest, if has_day { "T" } else { "" })?;
        let (minute, second) = (two_digits(&mut rest, ":")?, two_digits(&mut rest, ":")?);
        (seconds, nanos) = (hour * 3600 + minute * 60 + second, fraction(&mut rest)?);
        if minute > 59 || second > 59 || (seconds, nanos) > (DAY, 0) {
            return None;
        }
    }
    let zone = match rest {
        "" if kind != AtomicType::DateTimeStamp => None,
        "Z" => Some(Timezone::UTC),
        _ => {
            let (mark, sign) = if rest.starts_with('-') {
                ("-", -1)
            } else {
                ("+", 1)
            };
            let (hours, minutes) = (two_digits(&mut rest, mark)?, two_digits(&mut rest, ":")?);
            let zone = Timezone::from_minutes(sign * (hours * 60 + minutes));
            Some(zone.filter(|_| minutes < 60 && rest.is_empty())?)
        }
    };
    date.exists().then_some((date, seconds, nanos, zone))
}

pub(super) fn eat(rest: &mut &str, mark: &str) -> bool {
    rest.strip_prefix(mark).map(|after| *rest = after).is_some()
}

pub(super) fn digits<'a>(rest: &mut &'a str) -> &'a str {
    let digits;
    (digits, *rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    digits
}

fn two_digits(rest: &mut &str, mark: &str) -> Option<i64> {
    *rest = rest.strip_prefix(mark)?;
    match digits(rest).as_bytes() {
        [tens, ones] => Some(i64::from((tens - b'0') * 10 + (ones - b'0'))),
        _ => None,
    }
}

/// Reads an optional fraction of a second, and cuts it off after the nanoseconds.
pub(super) fn fraction(rest: &mut &str) -> Option<u32> {
    if !eat(rest, ".") {
        return Some(0);
    }
    let digits = digits(rest);
    let kept = &digits[..digits.len().min(9)];
    Some(kept.parse::<u32>().ok()? * 10u32.pow(9 - kept.len() as u32))
}

pub(super) fn fraction_text(nanos: u32) -> String {
    match nanos {
        0 => String::new(),
        _ => format!(".{nanos:09}").trim_end_matches('0').into(),
    }
}
