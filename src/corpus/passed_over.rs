//! Counts what a scan does not read, so that its summary can say so.

use std::collections::BTreeMap;
use std::path::Path;

use super::name::printable;
use super::selection::{Reason, without_compression};

/// Files with further extensions are counted, but not by extension.
const MOST_EXTENSIONS: usize = 1000;

#[derive(Debug, Default)]
pub(crate) struct PassedOver {
    /// The files that no extension and no glob took.
    pub(crate) by_name: u64,
    extensions: BTreeMap<String, u64>,
    /// Of files, these two count only those that would else be read.
    pub(crate) hidden: Entries,
    pub(crate) ignored: Entries,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Entries {
    pub(crate) files: u64,
    pub(crate) folders: u64,
}

impl PassedOver {
    pub(super) fn add_file(&mut self, reason: Reason, path: &str) {
        match reason {
            Reason::Name => {
                self.by_name += 1;
                let extension = Path::new(without_compression(path)).extension();
                let extension = extension.unwrap_or_default().to_string_lossy();
                let has_room = self.extensions.len() < MOST_EXTENSIONS;
                match self.extensions.get_mut(&*extension) {
                    Some(count) => *count += 1,
                    None if has_room => _ = self.extensions.insert(extension.into(), 1),
                    None => {}
                }
            }
            Reason::Hidden => self.hidden.files += 1,
            Reason::Ignored => self.ignored.files += 1,
            Reason::Unwanted => {}
        }
    }

    pub(super) fn add_folder(&mut self, reason: Reason) {
        match reason {
            Reason::Hidden => self.hidden.folders += 1,
            Reason::Ignored => self.ignored.folders += 1,
            Reason::Name | Reason::Unwanted => {}
        }
    }

    /// The commonest first. That of a file without one is empty.
    pub(crate) fn extensions(&self) -> Vec<(String, u64)> {
        let mut all: Vec<_> = (self.extensions.iter())
            .map(|(extension, &count)| (printable(extension).into_owned(), count))
            .collect();
        all.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        all
    }
}
