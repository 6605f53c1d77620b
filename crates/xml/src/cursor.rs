//! A position in a text that may be only the start of the whole.
//!
//! Parsing stops with a fault only when no continuation could mend it, and as incomplete otherwise.
//! That is why errors do not depend on where a read ends.

use super::chars::{is_name_start, name_length};
use super::error::Error;
use xq_source::{Fault, Span};

#[derive(Debug)]
pub(super) enum Stop {
    /// The text ends too early.
    Incomplete,
    Fault(Box<Fault>),
    /// A fault that recovery may not get past.
    Limit(Box<Fault>),
    /// An error in another file.
    Elsewhere(Error),
}

pub(super) type Parsed<T = ()> = Result<T, Stop>;

pub(super) fn fault(at: usize, message: impl Into<String>) -> Fault {
    Fault::new(message, Span::new(at, at))
}

impl From<Fault> for Stop {
    #[cold]
    fn from(fault: Fault) -> Self {
        Self::Fault(Box::new(fault))
    }
}

impl Stop {
    pub(super) fn at(at: usize, message: impl Into<String>) -> Self {
        fault(at, message).into()
    }

    pub(super) fn advise(at: usize, message: impl Into<String>, help: impl Into<String>) -> Self {
        fault(at, message).with_help(help).into()
    }

    pub(super) fn limit(fault: Fault) -> Self {
        Self::Limit(Box::new(fault))
    }

    /// `what` is in the plural.
    pub(super) fn too_deep(at: usize, what: &str, limit: usize) -> Self {
        let message = format!("{what} are nested deeper than the limit of {limit}");
        Self::limit(fault(at, message))
    }

    /// Moves a stop in an entity's text to the reference to it, and names the innermost entity.
    pub(super) fn in_entity(self, entity: &str, reference: usize) -> Self {
        const NOTE: &str = ", in the entity ";
        let is_limit = matches!(self, Self::Limit(_));
        let mut inner = match self {
            Self::Incomplete => fault(0, "the markup is not finished"),
            Self::Fault(inner) | Self::Limit(inner) => *inner,
            Self::Elsewhere(_) => return self,
        };
        if !inner.message.contains(NOTE) {
            inner.message += &format!("{NOTE}`{}`", brief(entity));
        }
        inner.span = Span::new(reference, reference);
        if is_limit {
            Self::limit(inner)
        } else {
            inner.into()
        }
    }

    /// The error for a stop in a text that is held whole.
    pub(super) fn within(self, text: &str) -> Error {
        match self {
            Self::Incomplete => {
                Error::within(text, fault(text.len(), "the file ends inside markup"))
            }
            Self::Fault(fault) | Self::Limit(fault) => Error::within(text, *fault),
            Self::Elsewhere(error) => error,
        }
    }
}

/// Text from the input, made fit for a message.
pub(super) fn brief(text: &str) -> String {
    let text = match text.char_indices().nth(100) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    };
    text.replace(char::is_control, " ")
}

pub(super) struct Cursor<'a> {
    pub(super) text: &'a str,
    pub(super) at: usize,
    /// The text ended in what could have been a keyword.
    cut_short: bool,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(text: &'a str, at: usize) -> Self {
        Self {
            text,
            at,
            cut_short: false,
        }
    }

    #[inline]
    pub(super) fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    #[inline]
    pub(super) fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    #[inline]
    pub(super) fn eat(&mut self, word: &str) -> bool {
        let rest = &self.text.as_bytes()[self.at..];
        if rest.starts_with(word.as_bytes()) {
            self.at += word.len();
            return true;
        }
        self.cut_short |= rest.len() < word.len() && word.as_bytes().starts_with(rest);
        false
    }

    /// Stops as incomplete if the text ended in a word that `eat` was asked for.
    pub(super) fn decided(&self) -> Parsed {
        if self.cut_short {
            return Err(Stop::Incomplete);
        }
        Ok(())
    }

    #[inline]
    pub(super) fn expect(&mut self, word: &str) -> Parsed {
        if self.eat(word) {
            return Ok(());
        }
        Err(self.expected(&format!("`{word}`")))
    }

    #[cold]
    pub(super) fn expected(&self, what: &str) -> Stop {
        let found = match self.rest().chars().next() {
            _ if self.cut_short => return Stop::Incomplete,
            None => return Stop::Incomplete,
            Some('\n') => "the end of the line".to_owned(),
            Some(' ' | '\t') => "white space".to_owned(),
            Some(c) if c.is_ascii_graphic() || c.is_alphanumeric() => format!("`{c}`"),
            Some(c) => format!("U+{:04X}", u32::from(c)),
        };
        Stop::at(self.at, format!("expected {what}, found {found}"))
    }

    /// Skips white space, and says whether there was any.
    #[inline]
    pub(super) fn spaces(&mut self) -> bool {
        let start = self.at;
        while let Some(b' ' | b'\t' | b'\n' | b'\r') = self.peek() {
            self.at += 1;
        }
        self.at > start
    }

    pub(super) fn expect_spaces(&mut self) -> Parsed {
        if self.spaces() {
            return Ok(());
        }
        Err(self.expected("white space"))
    }

    pub(super) fn name(&mut self, what: &str) -> Parsed<&'a str> {
        if !self.rest().starts_with(is_name_start) {
            return Err(self.expected(what));
        }
        self.name_token(what)
    }

    /// A name of an entity, a notation or an instruction's target, where namespaces allow no colon.
    pub(super) fn plain_name(&mut self, what: &str) -> Parsed<&'a str> {
        let start = self.at;
        let name = self.name(what)?;
        if name.contains(':') {
            let message = format!("`{}` has a colon, which {what} may not have", brief(name));
            return Err(Stop::at(start, message));
        }
        Ok(name)
    }

    pub(super) fn name_token(&mut self, what: &str) -> Parsed<&'a str> {
        let rest = self.rest();
        match name_length(rest) {
            0 => Err(self.expected(what)),
            length if length == rest.len() => Err(Stop::Incomplete),
            length => {
                self.at += length;
                Ok(&rest[..length])
            }
        }
    }

    /// An equals sign, with any white space around it.
    pub(super) fn equals(&mut self) -> Parsed {
        self.spaces();
        self.expect("=")?;
        self.spaces();
        Ok(())
    }

    pub(super) fn opening_quote(&mut self) -> Parsed<u8> {
        let Some(quote @ (b'"' | b'\'')) = self.peek() else {
            return Err(self.expected("a value in quotes"));
        };
        self.at += 1;
        Ok(quote)
    }

    /// What stands between two quotes.
    pub(super) fn quoted(&mut self) -> Parsed<&'a str> {
        let quote = self.opening_quote()?;
        let rest = self.rest();
        let length = memchr::memchr(quote, rest.as_bytes()).ok_or(Stop::Incomplete)?;
        self.at += length + 1;
        Ok(&rest[..length])
    }

    /// Moves past the next `end`, and gives what stands before it.
    pub(super) fn until(&mut self, end: &str) -> Parsed<&'a str> {
        let rest = self.rest();
        let length = find(rest.as_bytes(), end.as_bytes()).ok_or(Stop::Incomplete)?;
        self.at += length + end.len();
        Ok(&rest[..length])
    }

    /// Moves past the next `end`, and says so; or else past all that cannot be the start of it.
    pub(super) fn skip_past(&mut self, end: &str) -> Parsed<bool> {
        if self.until(end).is_ok() {
            return Ok(true);
        }
        let rest = self.rest();
        let is_begun = |&length: &usize| rest.ends_with(&end[..length]);
        let undecided = (1..end.len()).rfind(is_begun).unwrap_or(0);
        if undecided == rest.len() {
            return Err(Stop::Incomplete);
        }
        self.at += rest.len() - undecided;
        Ok(false)
    }
}

/// Finds a short delimiter, with less to set up than a general substring search.
pub(super) fn find(text: &[u8], word: &[u8]) -> Option<usize> {
    memchr::memchr_iter(word[0], text).find(|&at| text[at..].starts_with(word))
}
