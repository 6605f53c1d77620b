//! Numbers for names, so that a handler decides about each name once.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

/// The table is full at this many names, or bytes.
const MOST_NAMES: usize = 1 << 16;
const MOST_BYTES: usize = 4 << 20;

/// Small, dense, and fixed for the life of a reader: one for each pair of written name and namespace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct NameId(pub u32);

impl NameId {
    /// Every name that comes after the table is full.
    pub const UNLISTED: Self = Self(u32::MAX);
}

#[derive(Clone, Copy, Debug)]
pub struct Name<'a> {
    pub written: &'a str,
    pub local: &'a str,
    /// Empty for no namespace.
    pub uri: &'a str,
}

/// A name in the table. An unlisted one is valid only until the next tag.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Symbol {
    pub(super) id: NameId,
    index: u32,
}

struct Entry {
    written: Box<str>,
    local_start: usize,
    uri: Uri,
}

/// A namespace name, hashed once, so that a long one costs nothing more at each use.
#[derive(Clone, Default)]
pub(super) struct Uri {
    text: Option<std::sync::Arc<str>>,
    hash: u64,
}

impl Uri {
    pub(super) fn as_str(&self) -> &str {
        self.text.as_deref().unwrap_or_default()
    }
}

impl PartialEq for Uri {
    fn eq(&self, other: &Self) -> bool {
        self.hash == other.hash
            && (std::ptr::eq(self.as_str(), other.as_str()) || self.as_str() == other.as_str())
    }
}

impl Eq for Uri {}

impl std::hash::Hash for Uri {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        state.write_u64(self.hash);
    }
}

#[derive(Default)]
pub(super) struct Names {
    /// The listed names, then the current tag's unlisted ones.
    entries: Vec<Entry>,
    listed: HashTable<u32>,
    bytes: usize,
    hasher: DefaultHashBuilder,
}

impl Names {
    pub(super) fn uri(&self, text: &str) -> Uri {
        if text.is_empty() {
            return Uri::default();
        }
        Uri {
            text: Some(text.into()),
            hash: self.hasher.hash_one(text),
        }
    }

    pub(super) fn forget_unlisted(&mut self) {
        self.entries.truncate(self.listed.len());
    }

    pub(super) fn intern(&mut self, written: &str, local_start: usize, uri: &Uri) -> Symbol {
        let hash = self.hasher.hash_one((written, uri));
        let entries = &mut self.entries;
        let same = |&index: &u32| {
            let entry = &entries[index as usize];
            *entry.written == *written && entry.uri == *uri
        };
        if let Some(&index) = self.listed.find(hash, same) {
            let id = NameId(index);
            return Symbol { id, index };
        }
        let index = entries.len() as u32;
        entries.push(Entry {
            written: written.into(),
            local_start,
            uri: uri.clone(),
        });
        if self.listed.len() == MOST_NAMES || self.bytes >= MOST_BYTES {
            let id = NameId::UNLISTED;
            return Symbol { id, index };
        }
        self.bytes += written.len() + uri.as_str().len();
        self.listed.insert_unique(hash, index, |&index| {
            let entry = &entries[index as usize];
            self.hasher.hash_one((&*entry.written, &entry.uri))
        });
        let id = NameId(index);
        Symbol { id, index }
    }

    #[inline]
    pub(super) fn get(&self, symbol: Symbol) -> Name<'_> {
        let entry = &self.entries[symbol.index as usize];
        Name {
            written: &entry.written,
            local: &entry.written[entry.local_start..],
            uri: entry.uri.as_str(),
        }
    }

    /// What two attributes of a tag may not share.
    pub(super) fn expanded(&self, symbol: Symbol) -> (&str, &Uri) {
        let entry = &self.entries[symbol.index as usize];
        (&entry.written[entry.local_start..], &entry.uri)
    }
}
