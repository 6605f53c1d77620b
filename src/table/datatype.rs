//! The type of a cell: as XPath gives it, or as a text suggests. A guess never loses a digit or a zero.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Datatype {
    /// Of 64 bits.
    Integer,
    Double,
    /// An `xs:decimal`, which must stay exact.
    Decimal,
    Boolean,
    Date,
    /// Without a time zone.
    LocalTime,
    /// With a time zone.
    Instant,
    String,
}

/// A cell's value, as Parquet and Arrow hold it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Typed<'a> {
    Integer(i64),
    Double(f64),
    /// The digits, and how many of them follow the point.
    Decimal(i128, u32),
    Boolean(bool),
    /// Since 1970.
    Days(i32),
    /// Since 1970, in UTC if there is a time zone.
    Microseconds(i64),
    String(&'a str),
}

/// A double keeps so many.
const DOUBLE_DIGITS: usize = 17;

impl Datatype {
    pub(super) const ALL: [Self; 8] = [
        Self::Integer,
        Self::Double,
        Self::Decimal,
        Self::Boolean,
        Self::Date,
        Self::LocalTime,
        Self::Instant,
        Self::String,
    ];

    /// `text` is trimmed, and not empty.
    pub(crate) fn guess(text: &str) -> Self {
        let guess = match text.as_bytes() {
            b"true" | b"false" => Some(Self::Boolean),
            [b'0'..=b'9', _, _, _, b'-', _, _, b'-', ..] => Moment::of(text).map(|it| it.datatype),
            _ => guess_number(text),
        };
        guess.unwrap_or(Self::String)
    }

    /// `None` for a text that is not of this type, such as an empty one.
    pub fn parse(self, text: &str) -> Option<Typed<'_>> {
        let trimmed = text.trim_ascii();
        let moment = || Moment::of(trimmed).filter(|moment| moment.datatype == self);
        Some(match self {
            Self::Integer => Typed::Integer(trimmed.parse().ok()?),
            Self::Double => Typed::Double(trimmed.parse().ok()?),
            Self::Decimal => {
                decimal(trimmed).map(|(digits, scale)| Typed::Decimal(digits, scale))?
            }
            Self::Boolean => Typed::Boolean(trimmed.parse().ok()?),
            Self::Date => Typed::Days(moment()?.days()),
            Self::LocalTime | Self::Instant => {
                let moment = moment()?;
                Typed::Microseconds(i64::from(moment.days()) * 86_400_000_000 + moment.microseconds)
            }
            Self::String => Typed::String(text),
        })
    }
}

/// The digits of a number without an exponent, and how many of them follow the point.
pub(super) fn decimal(text: &str) -> Option<(i128, u32)> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let digits = match fraction.as_bytes() {
        [] => whole.parse(),
        [b'0'..=b'9', ..] => [whole, fraction].concat().parse(),
        _ => return None,
    };
    Some((digits.ok()?, fraction.len().try_into().ok()?))
}

fn digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
}

fn guess_number(text: &str) -> Option<Datatype> {
    let (whole, rest) = digits(text.strip_prefix('-').unwrap_or(text).as_bytes());
    let (fraction, rest) = match (whole, rest) {
        ([b'0', _, ..], _) => return None,
        ([_, ..], []) => {
            return (whole.len() < 19 || text.parse::<i64>().is_ok()).then_some(Datatype::Integer);
        }
        (_, [b'.', rest @ ..]) if rest.first()?.is_ascii_digit() => digits(rest),
        // `12e3` is more often a hash than a number.
        ([_, ..], [b'e' | b'E', b'+' | b'-', ..]) => (&[][..], rest),
        _ => return None,
    };
    let is_number = rest.is_empty() || text.parse().is_ok_and(f64::is_finite);
    let fits = whole.len() + fraction.len() <= DOUBLE_DIGITS || {
        let all = [whole, fraction].concat();
        String::from_utf8_lossy(&all).trim_matches('0').len() <= DOUBLE_DIGITS
    };
    (is_number && fits).then_some(Datatype::Double)
}

/// An `xs:date` or `xs:dateTime` with a year of four digits.
struct Moment {
    datatype: Datatype,
    date: [i32; 3],
    /// From the start of that day, less the zone's offset.
    microseconds: i64,
}

impl Moment {
    fn of(text: &str) -> Option<Self> {
        let (&[c0, c1, y0, y1, b'-', m0, m1, b'-', d0, d1], rest) =
            text.as_bytes().split_first_chunk()?
        else {
            return None;
        };
        let (year, month) = (
            pair(c0, c1, 99)? * 100 + pair(y0, y1, 99)?,
            pair(m0, m1, 12)?,
        );
        let days = match month {
            0 => return None,
            2 => 28 + i32::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)),
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        };
        let date = [year, month, pair(d0, d1, days).filter(|&day| day > 0)?];
        let (time, zone) = match *rest {
            [b'T', h0, h1, b':', m0, m1, b':', s0, s1, ref rest @ ..] => {
                let seconds = (pair(h0, h1, 23)? * 60 + pair(m0, m1, 59)?) * 60 + pair(s0, s1, 59)?;
                let (fraction, zone) = match rest {
                    [b'.', b'0'..=b'9', ..] => digits(&rest[1..]),
                    _ => (&[][..], rest),
                };
                let fraction = fraction.iter().chain(b"000000").take(6);
                let append = |time, digit: &u8| time * 10 + i64::from(digit - b'0');
                (Some(fraction.fold(i64::from(seconds), append)), zone)
            }
            _ => (None, rest),
        };
        let offset = match *zone {
            [] | [b'Z'] => 0,
            [sign @ (b'+' | b'-'), h0, h1, b':', m0, m1] => {
                (pair(h0, h1, 14)? * 60 + pair(m0, m1, 59)?) * if sign == b'+' { 1 } else { -1 }
            }
            _ => return None,
        };
        Some(Self {
            datatype: match (time, zone) {
                (None, _) => Datatype::Date,
                (_, []) => Datatype::LocalTime,
                _ => Datatype::Instant,
            },
            date,
            microseconds: time.unwrap_or(0) - i64::from(offset) * 60_000_000,
        })
    }

    /// Since 1970. Years are counted from March, so that a leap day is a year's last.
    fn days(&self) -> i32 {
        let [year, month, day] = self.date;
        let year = year - i32::from(month < 3);
        let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
        year * 365 + leap_days + (153 * ((month + 9) % 12) + 2) / 5 + day - 719_469
    }
}

fn pair(tens: u8, ones: u8, most: i32) -> Option<i32> {
    (tens.is_ascii_digit() && ones.is_ascii_digit())
        .then(|| i32::from((tens - b'0') * 10 + (ones - b'0')))
        .filter(|&number| number <= most)
}

/// The types that have been seen in one place.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Datatypes(u8);

impl Datatypes {
    pub(crate) fn add(&mut self, datatype: Datatype) {
        self.0 |= 1 << datatype as u8;
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.0 |= other.0;
    }

    pub(crate) fn has(self, datatype: Datatype) -> bool {
        self.0 & 1 << datatype as u8 != 0
    }

    /// Adds the type that a text suggests, unless it is blank.
    #[inline]
    pub(crate) fn add_guess(&mut self, text: &str) {
        if !self.has(Datatype::String) && !text.trim_ascii().is_empty() {
            self.add(Datatype::guess(text.trim_ascii()));
        }
    }

    pub(crate) fn are_among(self, datatypes: &[Datatype]) -> bool {
        let allowed = datatypes.iter().fold(0, |set, &it| set | 1 << it as u8);
        self.0 != 0 && self.0 & !allowed == 0
    }

    /// The one that holds them all. `None` if there is none at all.
    pub(crate) fn common(self) -> Option<Datatype> {
        use Datatype::{Decimal, Double, Integer, String};
        match self.0.count_ones() {
            0 => None,
            1 => Some(Datatype::ALL[self.0.trailing_zeros() as usize]),
            _ if self.are_among(&[Integer, Decimal]) => Some(Decimal),
            _ if self.are_among(&[Integer, Decimal, Double]) => Some(Double),
            _ => Some(String),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_guess_loses_nothing() {
        use Datatype::*;
        for (datatype, texts) in [
            (Integer, "0 -7 9223372036854775807"),
            (Double, "0.5 -.5 1.10 1E-4 2.5e3 0.00000000000000000012"),
            (Boolean, "true false"),
            (Date, "2024-02-29 2024-05-01Z"),
            (LocalTime, "2008-07-31T21:42:52.667"),
            (Instant, "2024-05-01T00:00:00Z 2024-05-01T23:59:59-05:00"),
            (
                String,
                "007 00.5 +7 5. - . 1.2.3 12e3 1e+999 NaN True 9223372036854775808",
            ),
            (
                String,
                "0.123456789012345678 2023-02-29 2024-13-01 2024-05-01T25:00:00",
            ),
        ] {
            for text in texts.split(' ') {
                assert_eq!(Datatype::guess(text), datatype, "{text}");
                assert!(datatype.parse(text).is_some(), "{text}");
            }
        }
    }

    #[test]
    fn moments_count_from_1970() {
        for (text, days) in [
            ("1970-01-01", 0),
            ("2000-03-01", 11_017),
            ("0001-01-01", -719_162),
        ] {
            assert_eq!(Datatype::Date.parse(text), Some(Typed::Days(days)));
        }
        assert_eq!(
            Datatype::Instant.parse("1970-01-01T01:00:01.5+01:00"),
            Some(Typed::Microseconds(1_500_000))
        );
    }
}
