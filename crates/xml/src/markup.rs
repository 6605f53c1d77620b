//! The small constructs that documents and DTDs share.

use std::ops::Range;

use super::chars::{is_char, is_name_start, is_space};
use super::cursor::{Cursor, Parsed, Stop, brief};

pub(super) enum Reference<'a> {
    Character(char),
    Entity(&'a str),
}

pub(super) fn predefined(name: &str) -> Option<char> {
    match name {
        "lt" => Some('<'),
        "gt" => Some('>'),
        "amp" => Some('&'),
        "quot" => Some('"'),
        "apos" => Some('\''),
        _ => None,
    }
}

/// The cursor is at the `&`. XML 1.1 allows references to control characters.
pub(super) fn reference<'a>(cursor: &mut Cursor<'a>, is_1_1: bool) -> Parsed<Reference<'a>> {
    let start = cursor.at;
    let stray = || {
        let message = "this `&` does not start a reference such as `&name;`";
        Stop::advise(start, message, "write `&amp;` for the character itself")
    };
    cursor.at += 1;
    if cursor.eat("#") {
        let is_allowed = |&c: &char| is_char(c) || is_1_1 && ('\x01'..' ').contains(&c);
        let character = char::from_u32(code_point(cursor)?).filter(is_allowed);
        return character.map(Reference::Character).ok_or_else(|| {
            let written = brief(&cursor.text[start..cursor.at]);
            Stop::at(
                start,
                format!("`{written}` is not a character that XML allows"),
            )
        });
    }
    cursor.decided()?;
    if !cursor.rest().starts_with(is_name_start) {
        return Err(stray());
    }
    let name = cursor.plain_name("an entity's name")?;
    if !cursor.eat(";") {
        return Err(stray());
    }
    Ok(Reference::Entity(name))
}

/// The cursor is past the `&#`.
pub(super) fn code_point(cursor: &mut Cursor<'_>) -> Parsed<u32> {
    let radix = if cursor.eat("x") { 16 } else { 10 };
    let first = cursor.at;
    let mut code = 0u32;
    while let Some(digit) = cursor.peek().and_then(|b| char::from(b).to_digit(radix)) {
        code = code.saturating_mul(radix).saturating_add(digit);
        cursor.at += 1;
    }
    if cursor.at == first {
        return Err(cursor.expected("a digit"));
    }
    cursor.expect(";")?;
    Ok(code)
}

/// The cursor is past the `<!--`.
pub(super) fn comment<'a>(cursor: &mut Cursor<'a>) -> Parsed<&'a str> {
    let text = cursor.until("--")?;
    if !cursor.eat(">") {
        cursor.decided()?;
        return Err(Stop::at(cursor.at - 2, "a comment may not contain `--`"));
    }
    Ok(text)
}

/// The target and the data. The cursor is past the `<?`.
pub(super) fn instruction<'a>(cursor: &mut Cursor<'a>) -> Parsed<(&'a str, &'a str)> {
    let start = cursor.at - 2;
    let target = cursor.plain_name("an instruction's target")?;
    if target == "xml" {
        let message = "the XML declaration must be at the very start of the document";
        return Err(Stop::at(start, message));
    }
    if target.eq_ignore_ascii_case("xml") {
        return Err(Stop::at(
            start,
            format!("the target `{target}` is reserved"),
        ));
    }
    if cursor.eat("?>") {
        return Ok((target, ""));
    }
    cursor.expect_spaces()?;
    Ok((target, cursor.until("?>")?))
}

/// Where the text between an attribute value's quotes is.
pub(super) fn attribute_value(cursor: &mut Cursor<'_>) -> Parsed<Range<usize>> {
    let quote = cursor.opening_quote()?;
    let start = cursor.at;
    let length = memchr::memchr2(quote, b'<', cursor.rest().as_bytes()).ok_or(Stop::Incomplete)?;
    cursor.at += length;
    if cursor.peek() != Some(quote) {
        return Err(less_than_in_value(cursor.at));
    }
    cursor.at += 1;
    Ok(start..start + length)
}

pub(super) fn less_than_in_value(at: usize) -> Stop {
    let help = "write `&lt;`, or look for a missing quote before it";
    Stop::advise(at, "an attribute value may not contain `<`", help)
}

/// The XML declaration of a document, or the text declaration of an entity file.
#[derive(Default)]
pub(super) struct Declaration<'a> {
    /// With its offset.
    pub(super) encoding: Option<(&'a str, usize)>,
    pub(super) standalone: bool,
    pub(super) is_1_1: bool,
}

impl<'a> Declaration<'a> {
    /// Whether one starts at the cursor.
    pub(super) fn is_next(cursor: &Cursor<'_>) -> Parsed<bool> {
        let mut ahead = Cursor::new(cursor.text, cursor.at);
        if ahead.eat("<?xml") {
            return Ok(ahead.spaces() || ahead.peek().ok_or(Stop::Incomplete)? == b'?');
        }
        ahead.decided().map(|()| false)
    }

    pub(super) fn parse(cursor: &mut Cursor<'a>, needs_version: bool) -> Parsed<Self> {
        cursor.expect("<?xml")?;
        let version = Self::part(cursor, "version")?;
        match version {
            Some((version, at)) => {
                let minor = version.strip_prefix("1.").unwrap_or_default();
                if minor.is_empty() || !minor.bytes().all(|b| b.is_ascii_digit()) {
                    let message = format!("`{}` is not a version of XML 1", brief(version));
                    return Err(Stop::at(at, message));
                }
            }
            None if needs_version => {
                cursor.spaces();
                return Err(cursor.expected("`version`"));
            }
            None => {}
        }
        let encoding = Self::part(cursor, "encoding")?;
        if let Some((name, at)) = encoding
            && !name.starts_with(|c: char| c.is_ascii_alphabetic())
        {
            return Err(Stop::at(at, "an encoding's name must start with a letter"));
        }
        let standalone = match Self::part(cursor, "standalone")? {
            None | Some(("no", _)) => false,
            Some(("yes", _)) => true,
            Some((_, at)) => return Err(Stop::at(at, "`standalone` must be `yes` or `no`")),
        };
        cursor.spaces();
        cursor.expect("?>")?;
        Ok(Self {
            encoding,
            standalone,
            is_1_1: matches!(version, Some(("1.1", _))),
        })
    }

    /// What a declaration that may be misspelt seems to say.
    pub(super) fn guess(text: &'a str, range: Range<usize>) -> Self {
        let value = |name: &str| {
            let written = Some(&text[range.clone()]).filter(|written| written.is_ascii())?;
            let (_, rest) = written.split_once(name)?;
            let rest = rest.trim_start_matches(|c| is_space(c) || matches!(c, '=' | '"' | '\''));
            let length = rest.bytes().take_while(|&byte| is_in_value(byte)).count();
            Some((&rest[..length], range.end - rest.len()))
        };
        Self {
            encoding: value("encoding"),
            standalone: matches!(value("standalone"), Some(("yes", _))),
            is_1_1: matches!(value("version"), Some(("1.1", _))),
        }
    }

    fn part(cursor: &mut Cursor<'a>, name: &str) -> Parsed<Option<(&'a str, usize)>> {
        let before = cursor.at;
        if !(cursor.spaces() && cursor.eat(name)) {
            cursor.at = before;
            return Ok(None);
        }
        cursor.equals()?;
        let quote = cursor.opening_quote()?;
        let start = cursor.at;
        while cursor.peek().is_some_and(is_in_value) {
            cursor.at += 1;
        }
        if cursor.peek() != Some(quote) {
            return Err(cursor.expected("the closing quote"));
        }
        cursor.at += 1;
        Ok(Some((&cursor.text[start..cursor.at - 1], start)))
    }
}

/// Whether a value of a declaration may have this byte.
fn is_in_value(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'_' | b'-')
}
