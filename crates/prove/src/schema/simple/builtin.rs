//! The built-in atomic types of XSD.
//!
//! Where validators are known to differ from the specification, or from each other, a value is
//! neither surely valid nor surely invalid.

use std::cmp::Ordering;
use std::sync::{LazyLock, OnceLock};

use xq_xpath::atomic::{Atomic, AtomicType, Collation, Timezone, order};

use super::{Facet, Role, Validity, Whitespace};

/// A primitive type, as far as the differences matter here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::schema) enum Family {
    String,
    Uri,
    QName,
    Boolean,
    Decimal,
    Float,
    Double,
    Duration,
    /// Dates, times and their parts.
    Moment,
    Hex,
    Base64,
    Unknown,
}

impl Family {
    /// As the evaluator reads it. `None` for strings and moments, and past the evaluator's limits.
    pub(super) fn value(self, text: &str) -> Option<Atomic> {
        let primitive = match self {
            Self::Boolean => AtomicType::Boolean,
            Self::Decimal => AtomicType::Decimal,
            Self::Float => AtomicType::Float,
            Self::Double => AtomicType::Double,
            Self::Duration => AtomicType::Duration,
            Self::Hex => AtomicType::HexBinary,
            Self::Base64 => AtomicType::Base64Binary,
            _ => return None,
        };
        Atomic::untyped(text).cast(primitive).ok()
    }

    pub(super) fn same_value(self, first: &str, second: &str) -> Option<bool> {
        match self {
            Self::String | Self::Uri => Some(first == second),
            Self::QName => (first.rsplit(':').next() != second.rsplit(':').next()).then_some(false),
            Self::Duration => Some(self.value(first)?.text() == self.value(second)?.text()),
            _ => self.compare(first, second).map(Ordering::is_eq),
        }
    }

    /// `None` if the order is not known.
    pub(super) fn compare(self, first: &str, second: &str) -> Option<Ordering> {
        match self {
            _ if first == second && first != "NaN" => Some(Ordering::Equal),
            Self::Moment if is_plain_moment(first) && is_plain_moment(second) => {
                (first.len() == second.len()).then(|| first.cmp(second))
            }
            _ => order(
                &self.value(first)?,
                &self.value(second)?,
                Collation::default(),
                Timezone::UTC,
            )
            .ok()?,
        }
    }
}

/// The digits of a decimal before and after its point, without the zeros that mean nothing.
pub(super) fn digits(text: &str) -> Option<(String, String)> {
    let value = Family::Decimal.value(text)?.to_text();
    let (whole, fraction) = value.split_once('.').unwrap_or((&value, ""));
    Some((whole.trim_start_matches(['-', '0']).into(), fraction.into()))
}

/// Without a time zone, a negative year, a fraction or the hour 24, so that it sorts as text.
fn is_plain_moment(text: &str) -> bool {
    let zoned = text.len() >= 6
        && matches!(
            text.as_bytes()[text.len() - 6..],
            [b'+' | b'-', _, _, b':', _, _]
        );
    let negative = text.starts_with('-') && !text.starts_with("--");
    !zoned && !negative && !text.contains(['Z', '.']) && !text.contains("24:00:00")
}

#[derive(Debug)]
pub(in crate::schema) struct Builtin {
    pub(in crate::schema) name: &'static str,
    pub(in crate::schema) base: &'static str,
    pub(super) family: Family,
    /// A regular expression for at least the normalised forms; empty for all strings.
    pub(super) form: String,
    matcher: OnceLock<regex::Regex>,
    /// Separated by spaces.
    pub(super) samples: &'static str,
}

/// Each with its base, and its least and greatest value.
const INTEGERS: [(&str, &str, &str, &str); 13] = [
    ("integer", "decimal", "", ""),
    ("nonPositiveInteger", "integer", "", "0"),
    ("negativeInteger", "nonPositiveInteger", "", "-1"),
    (
        "long",
        "integer",
        "-9223372036854775808",
        "9223372036854775807",
    ),
    ("int", "long", "-2147483648", "2147483647"),
    ("short", "int", "-32768", "32767"),
    ("byte", "short", "-128", "127"),
    ("nonNegativeInteger", "integer", "0", ""),
    ("positiveInteger", "nonNegativeInteger", "1", ""),
    (
        "unsignedLong",
        "nonNegativeInteger",
        "0",
        "18446744073709551615",
    ),
    ("unsignedInt", "unsignedLong", "0", "4294967295"),
    ("unsignedShort", "unsignedInt", "0", "65535"),
    ("unsignedByte", "unsignedShort", "0", "255"),
];

static BUILTINS: LazyLock<Vec<Builtin>> = LazyLock::new(|| {
    const TOP: &str = "anySimpleType";
    const WORDS: &str = "a b c d";
    const NUMBERS: &str = "1 2 3 0 -1 -2 0.5";
    const START: &str = r"A-Za-z_\x{80}-\x{10FFFF}";
    const DECIMAL: &str = r"[+\-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)";
    const YEAR: &str = "-?(?:[1-9][0-9]{3,}|0[0-9]{3})";
    const MONTH: &str = "(?:0[1-9]|1[0-2])";
    const DAY: &str = "(?:0[1-9]|[12][0-9]|3[01])";
    const TIME: &str =
        r"(?:(?:[01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](?:\.[0-9]+)?|24:00:00(?:\.0+)?)";
    const ZONE: &str = r"(?:Z|[+\-](?:(?:0[0-9]|1[0-3]):[0-5][0-9]|14:00))?";
    const DURATION: &str =
        r"-?P(?:[0-9]+Y)?(?:[0-9]+M)?(?:[0-9]+D)?(?:T(?:[0-9]+H)?(?:[0-9]+M)?(?:[0-9.]+S)?)?";
    let ncname = format!(r"[{START}][{START}0-9.\-]*");
    let qname = format!("(?:{ncname}:)?{ncname}");
    let float = format!(r"{DECIMAL}(?:[eE][+\-]?[0-9]+)?|[+\-]?INF|NaN");
    let mut all = Vec::new();
    let mut add = |name, base, family, form: &str, samples| {
        let (form, matcher) = (form.to_owned(), OnceLock::new());
        all.push(Builtin {
            name,
            base,
            family,
            form,
            matcher,
            samples,
        });
    };
    add("string", TOP, Family::String, "", WORDS);
    add("no known type", TOP, Family::Unknown, "", "");
    add(TOP, "anyType", Family::String, "", WORDS);
    add("anyAtomicType", TOP, Family::String, "", WORDS);
    add("normalizedString", "string", Family::String, "", WORDS);
    add("token", "normalizedString", Family::String, "", WORDS);
    add(
        "language",
        "token",
        Family::String,
        "[a-zA-Z]{1,8}(?:-[a-zA-Z0-9]{1,8})*",
        "en de fr",
    );
    add(
        "NMTOKEN",
        "token",
        Family::String,
        &format!(r"[{START}:0-9.\-]+"),
        WORDS,
    );
    add(
        "Name",
        "token",
        Family::String,
        &format!(r"[{START}:][{START}:0-9.\-]*"),
        WORDS,
    );
    add("NCName", "Name", Family::String, &ncname, WORDS);
    for name in ["ID", "IDREF", "ENTITY"] {
        add(name, "NCName", Family::String, &ncname, WORDS);
    }
    // A DTD's may have colons. No XSD can name these, since a name has no space.
    for name in ["DTD ID", "DTD IDREF"] {
        add(
            name,
            "Name",
            Family::String,
            &format!(r"[{START}:][{START}:0-9.\-]*"),
            WORDS,
        );
    }
    add("anyURI", TOP, Family::Uri, "", WORDS);
    add("QName", TOP, Family::QName, &qname, "a b c d xml:a xml:b");
    add("NOTATION", TOP, Family::QName, &qname, "");
    add(
        "boolean",
        TOP,
        Family::Boolean,
        "true|false|1|0",
        "true false 1 0",
    );
    add("decimal", TOP, Family::Decimal, DECIMAL, NUMBERS);
    for (name, base, ..) in INTEGERS {
        add(name, base, Family::Decimal, r"[+\-]?[0-9]+", NUMBERS);
    }
    add("float", TOP, Family::Float, &float, NUMBERS);
    add("double", TOP, Family::Double, &float, NUMBERS);
    add("duration", TOP, Family::Duration, DURATION, "P1D P2D P3D");
    add(
        "yearMonthDuration",
        "duration",
        Family::Duration,
        "-?P(?:[0-9]+Y)?(?:[0-9]+M)?",
        "P1Y P2Y P1M",
    );
    add(
        "dayTimeDuration",
        "duration",
        Family::Duration,
        &DURATION.replacen("(?:[0-9]+Y)?(?:[0-9]+M)?", "", 1),
        "P1D P2D PT1H",
    );
    add(
        "dateTimeStamp",
        "dateTime",
        Family::Moment,
        &format!("{YEAR}-{MONTH}-{DAY}T{TIME}{}", ZONE.trim_end_matches('?')),
        "2001-01-01T00:00:00Z 2002-02-02T00:00:00Z",
    );
    let moments = [
        (
            "dateTime",
            format!("{YEAR}-{MONTH}-{DAY}T{TIME}"),
            "2001-01-01T00:00:00 2002-02-02T00:00:00 2003-03-03T00:00:00Z",
        ),
        (
            "date",
            format!("{YEAR}-{MONTH}-{DAY}"),
            "2001-01-01 2002-02-02 2003-03-03 2001-01-01Z",
        ),
        ("time", TIME.to_owned(), "01:00:00 02:00:00 03:00:00Z"),
        (
            "gYearMonth",
            format!("{YEAR}-{MONTH}"),
            "2001-01 2002-02 2003-03",
        ),
        ("gYear", YEAR.to_owned(), "2001 2002 2003"),
        ("gMonthDay", format!("--{MONTH}-{DAY}"), "--01-01 --02-02"),
        ("gMonth", format!("--{MONTH}(?:--)?"), "--01 --02"),
        ("gDay", format!("---{DAY}"), "---01 ---02"),
    ];
    for (name, form, samples) in moments {
        add(name, TOP, Family::Moment, &(form + ZONE), samples);
    }
    add(
        "hexBinary",
        TOP,
        Family::Hex,
        "(?:[0-9a-fA-F]{2})*",
        "00 01 02",
    );
    add(
        "base64Binary",
        TOP,
        Family::Base64,
        r"[A-Za-z0-9+/= \t\n\r]*",
        "AAAA AAAB AAAC AA== AAA=",
    );
    all
});

impl Builtin {
    pub(in crate::schema) fn named(name: &str) -> Option<&'static Self> {
        BUILTINS.iter().find(|builtin| builtin.name == name)
    }

    pub(super) fn string() -> &'static Self {
        &BUILTINS[0]
    }

    pub(super) fn unknown() -> &'static Self {
        &BUILTINS[1]
    }

    pub(super) fn whitespace(&self) -> Whitespace {
        match self.name {
            "string" | "anySimpleType" | "anyAtomicType" => Whitespace::Preserve,
            "normalizedString" => Whitespace::Replace,
            _ => Whitespace::Collapse,
        }
    }

    pub(super) fn role(&self) -> Role {
        match self.name {
            "ID" | "DTD ID" => Role::Id,
            "IDREF" | "DTD IDREF" => Role::Reference,
            _ => Role::Plain,
        }
    }

    pub(super) fn is_integer(&self) -> bool {
        self.family == Family::Decimal && self.name != "decimal"
    }

    pub(super) fn facets(&self) -> impl Iterator<Item = Facet> {
        let range = INTEGERS.iter().find(|(name, ..)| *name == self.name);
        let (least, most) = range.map_or(("", ""), |&(_, _, least, most)| (least, most));
        let limits = [(least, Ordering::Greater), (most, Ordering::Less)].into_iter();
        limits
            .filter(|(limit, _)| !limit.is_empty())
            .map(|(limit, side)| Facet::Bound {
                limit: limit.to_owned(),
                side,
                inclusive: true,
            })
    }

    /// Of a normalised form, which may have been `padded` with white space.
    pub(super) fn judge(&self, text: &str, padded: bool) -> Validity {
        let compile =
            || regex::Regex::new(&format!("^(?:{})$", self.form)).expect("a fixed pattern");
        if !self.form.is_empty() && !self.matcher.get_or_init(compile).is_match(text) {
            return Validity::Invalid;
        }
        let sure = match self.family {
            _ if matches!(self.name, "ENTITY" | "NOTATION") => false,
            // The editions of XML disagree on the other characters of names.
            Family::String => self.form.is_empty() || text.is_ascii(),
            Family::Unknown => false,
            Family::Uri => is_plain_uri(text),
            Family::QName => {
                text.is_ascii()
                    && !text.strip_prefix("xml:").unwrap_or(text).contains(':')
                    && !padded
            }
            Family::Boolean | Family::Hex => true,
            Family::Decimal => {
                let sized =
                    !matches!(self.name, "decimal" | "integer") && !self.name.ends_with("Integer");
                let signed = self.name.starts_with("unsigned") && text.starts_with(['+', '-']);
                text.len() <= 20 && !signed && !(sized && padded)
            }
            Family::Float | Family::Double => {
                text != "+INF" && !(padded && text.ends_with(['F', 'N']))
            }
            Family::Duration => {
                !padded && text.len() < 12 && !text.contains('.') && self.is_value(text)
            }
            Family::Moment => !padded && self.is_on_the_calendar(text),
            Family::Base64 => !text.contains(' ') && self.is_value(text),
        };
        if sure {
            Validity::Valid
        } else {
            Validity::Unsure
        }
    }

    /// Validators differ on the years before 1 and after 9999, and on the hour 24.
    fn is_on_the_calendar(&self, text: &str) -> bool {
        let year = text.split(['-', '+', 'Z']).next().unwrap_or_default();
        let has_year = self.name.starts_with("date") || self.name.starts_with("gYear");
        (!has_year || year.len() == 4 && year != "0000")
            && !text.contains("24:00:00")
            && self.is_value(text)
    }

    fn is_value(&self, text: &str) -> bool {
        AtomicType::from_local_name(self.name)
            .is_some_and(|own| Atomic::untyped(text).cast(own).is_ok())
    }
}

/// A scheme, if any, and then only characters that no parser of URIs minds.
fn is_plain_uri(text: &str) -> bool {
    let (text, fragment) = text.split_once('#').unwrap_or((text, ""));
    let (scheme, rest) = text.split_once(':').unwrap_or(("a", text));
    let plain = |c: char| c.is_ascii_alphanumeric() || "-._~/?=&+,;".contains(c);
    scheme.starts_with(|c: char| c.is_ascii_alphabetic())
        && scheme
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c))
        && rest
            .chars()
            .all(|c| plain(c) || c == ':' && !rest.starts_with("//"))
        && fragment.chars().all(plain)
}
