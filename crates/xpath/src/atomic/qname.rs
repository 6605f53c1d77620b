//! Expanded names.

use std::fmt;

use xq_xml::is_ncname;

use super::Text;

/// A missing prefix or namespace is empty. `==` also looks at the prefix, which `eq` does not.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct QName {
    pub prefix: Text,
    pub uri: Text,
    pub local: Text,
}

impl QName {
    pub fn new(prefix: impl Into<Text>, uri: impl Into<Text>, local: impl Into<Text>) -> Self {
        Self {
            prefix: prefix.into(),
            uri: uri.into(),
            local: local.into(),
        }
    }

    /// The prefix and the local part of a well-formed `prefix:local` or `local`.
    pub fn split(lexical: &str) -> Option<(&str, &str)> {
        match lexical.split_once(':') {
            Some((prefix, local)) => {
                (is_ncname(prefix) && is_ncname(local)).then_some((prefix, local))
            }
            None => is_ncname(lexical).then_some(("", lexical)),
        }
    }
}

impl fmt::Display for QName {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let colon = if self.prefix.is_empty() { "" } else { ":" };
        write!(out, "{}{colon}{}", self.prefix, self.local)
    }
}
