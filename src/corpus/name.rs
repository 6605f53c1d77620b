//! The name of a file or of an archive's member, which need not be UTF-8.

use std::borrow::Cow;
use std::fmt::Write;
use std::path::Path;

#[derive(Clone, Debug)]
pub(crate) struct Name(Vec<u8>);

impl Name {
    pub(crate) fn of(path: &Path) -> Self {
        match path.as_os_str().as_encoded_bytes() {
            b"-" => Self(b"<stdin>".into()),
            bytes => Self(bytes.into()),
        }
    }

    pub(super) fn member(&self, member: &[u8]) -> Self {
        let member = member.strip_prefix(b"./").unwrap_or(member);
        Self([&self.0, &b"!/"[..], member].concat())
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.0
    }

    /// A byte that is not UTF-8 becomes `\xNN`, so that different names stay different.
    pub(crate) fn text(&self) -> Cow<'_, str> {
        if let Ok(text) = str::from_utf8(&self.0) {
            return text.into();
        }
        let mut text = String::new();
        for chunk in self.0.utf8_chunks() {
            text.push_str(chunk.valid());
            for byte in chunk.invalid() {
                let _ = write!(text, "\\x{byte:02X}");
            }
        }
        text.into()
    }
}
