//! Time zones, and the one moment that a whole run takes for now.

use std::fmt;

use jiff::tz::TimeZone;

use super::DateTime;

/// An offset from UTC, of at most 14 hours.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Timezone(i16);

impl Timezone {
    pub const UTC: Self = Self(0);

    pub fn from_minutes(east: i64) -> Option<Self> {
        (-14 * 60..=14 * 60)
            .contains(&east)
            .then_some(Self(east as i16))
    }

    /// Minutes east of UTC.
    pub fn minutes(self) -> i64 {
        self.0.into()
    }
}

impl fmt::Display for Timezone {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sign, size) = (if self.0 < 0 { '-' } else { '+' }, self.0.abs());
        match size {
            0 => out.write_str("Z"),
            _ => write!(out, "{sign}{:02}:{:02}", size / 60, size % 60),
        }
    }
}

/// The current date and time, and the implicit time zone.
#[derive(Clone, Copy, Debug)]
pub struct Clock(DateTime);

impl Clock {
    /// The zone is that of `TZ`, or else the system's.
    pub fn now() -> Self {
        let now = jiff::Timestamp::now();
        let zone = Timezone::from_minutes((local_zone().to_offset(now).seconds() / 60).into());
        let nanos = now.subsec_nanosecond().unsigned_abs();
        Self(DateTime::from_unix(
            now.as_second(),
            nanos,
            zone.unwrap_or_default(),
        ))
    }

    pub fn zone(self) -> Timezone {
        self.0.zone().unwrap_or_default()
    }

    pub fn date_time(self) -> DateTime {
        self.0
    }
}

/// `TimeZone::system` lists all zones to name this one, which takes longer than a short run.
fn local_zone() -> TimeZone {
    let is_chosen = std::env::var_os("TZ").is_some();
    let rules = (!is_chosen).then(|| std::fs::read("/etc/localtime").ok());
    let zone = rules
        .flatten()
        .and_then(|rules| TimeZone::tzif("", &rules).ok());
    zone.unwrap_or_else(TimeZone::system)
}
