//! The name of a file or of an archive's member, which need not be UTF-8.

use std::borrow::Cow;
use std::fmt::Write;
use std::path::Path;

const STANDARD_INPUT: &[u8] = b"<stdin>";

#[derive(Clone, Debug)]
pub(crate) struct Name {
    bytes: Vec<u8>,
    is_member: bool,
}

impl Name {
    pub(crate) fn of(path: &Path) -> Self {
        let bytes = match path.as_os_str().as_encoded_bytes() {
            b"-" => STANDARD_INPUT.into(),
            bytes => bytes.into(),
        };
        Self {
            bytes,
            is_member: false,
        }
    }

    pub(super) fn member(&self, member: &[u8]) -> Self {
        let member = member.strip_prefix(b"./").unwrap_or(member);
        Self {
            bytes: [&self.bytes, &b"!/"[..], member].concat(),
            is_member: true,
        }
    }

    pub(crate) fn is_standard_input(&self) -> bool {
        self.bytes() == STANDARD_INPUT
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The text for a terminal, and for messages.
    pub(crate) fn printable(&self) -> String {
        printable(&self.text()).into_owned()
    }

    /// The text for a line of results, if that is not the name itself. A program that reads the
    /// line may want to open a file by its name, but cannot open a member.
    pub(crate) fn escaped(&self, is_terminal: bool) -> Option<String> {
        let is_escaped = (is_terminal || self.is_member) && self.text().contains(char::is_control);
        is_escaped.then(|| self.printable())
    }

    /// A byte that is not UTF-8 becomes `\xNN`, so that different names stay different.
    pub(crate) fn text(&self) -> Cow<'_, str> {
        if let Ok(text) = str::from_utf8(&self.bytes) {
            return text.into();
        }
        let mut text = String::new();
        for chunk in self.bytes.utf8_chunks() {
            text.push_str(chunk.valid());
            for byte in chunk.invalid() {
                let _ = write!(text, "\\x{byte:02X}");
            }
        }
        text.into()
    }
}

/// A control character becomes `\xNN`, so that a name cannot steer a terminal or forge a line.
pub(super) fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(char::is_control) {
        return text.into();
    }
    let escape = |c: char| match c.is_control() {
        true => format!("\\x{:02X}", u32::from(c)),
        false => c.into(),
    };
    text.chars().map(escape).collect()
}
