//! Data words, and their text: `label:value` letters with white space between them.

use std::fmt;
use std::str::FromStr;

use super::lexer::{Quoted, json_string};
use super::rule::Numbering;
use xq_source::Error;
use xq_source::{Fault, Span};

/// A sequence of letters, each a label and a value. The value `None` is ⊥, written `_`.
///
/// ```
/// # mod xq_rpda { pub use xq_pushdown as rpda; pub use xq_source::Error; }
/// use xq_rpda::rpda::Word;
///
/// let word: Word = r#"a:_ b:"two words""#.parse()?;
/// assert!(word.letters().eq([("a", None), ("b", Some("two words"))]));
/// # Ok::<(), xq_rpda::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Word {
    pub(super) labels: Numbering,
    pub(super) values: Numbering,
    /// A value is 0 for ⊥, or else one more than its number.
    pub(super) letters: Vec<(u32, u32)>,
}

impl Word {
    /// Adds a letter at the end.
    pub fn push(&mut self, label: &str, value: Option<&str>) {
        let value = value.map_or(0, |value| self.values.number(value) + 1);
        self.letters.push((self.labels.number(label), value));
    }

    /// The labels and values, in order.
    pub fn letters(&self) -> impl ExactSizeIterator<Item = (&str, Option<&str>)> {
        self.letters
            .iter()
            .map(|&(label, value)| (self.labels.text(label), self.value(value)))
    }

    pub(super) fn value(&self, number: u32) -> Option<&str> {
        number.checked_sub(1).map(|number| self.values.text(number))
    }

    fn read(text: &str) -> Result<Self, Fault> {
        let mut word = Self::default();
        let mut at = 0;
        loop {
            at = text.len() - text[at..].trim_start().len();
            if at == text.len() {
                return Ok(word);
            }
            let start = at;
            let (label, _) = part(text, &mut at, |c| c == ':' || c.is_whitespace())?;
            let malformed = |end| {
                Fault::new(
                    "expected a letter of the form `label:value`",
                    Span::new(start, end),
                )
                .with_help("the value ⊥ is written `_`")
            };
            if at == start || !text[at..].starts_with(':') {
                return Err(malformed(at));
            }
            at += 1;
            let (value, quoted) = part(text, &mut at, char::is_whitespace)?;
            if value.is_empty() && !quoted || text[at..].starts_with(|c: char| !c.is_whitespace()) {
                return Err(malformed(at));
            }
            word.push(&label, (quoted || value != "_").then_some(&value));
        }
    }
}

/// A label or a value, and whether it is quoted.
fn part(text: &str, at: &mut usize, ends: fn(char) -> bool) -> Result<(String, bool), Fault> {
    let rest = &text[*at..];
    if rest.starts_with('"') {
        return json_string(text, at).map(|string| (string, true));
    }
    let length = rest.find(ends).unwrap_or(rest.len());
    *at += length;
    Ok((rest[..length].to_owned(), false))
}

impl FromStr for Word {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::read(text).map_err(|fault| Error::at(text, fault))
    }
}

/// A value as it is written.
pub(crate) struct WrittenValue<'a>(pub(crate) Option<&'a str>);

impl fmt::Display for WrittenValue<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            None => f.write_str("_"),
            Some(value) => Quoted(value).fmt(f),
        }
    }
}

/// A letter as it is written.
pub struct Letter<'a>(pub &'a str, pub Option<&'a str>);

impl fmt::Display for Letter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", Quoted(self.0), WrittenValue(self.1))
    }
}

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, (label, value)) in self.letters().enumerate() {
            write!(
                f,
                "{}{}",
                if index == 0 { "" } else { " " },
                Letter(label, value)
            )?;
        }
        Ok(())
    }
}
