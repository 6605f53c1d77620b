//! Letters to an outline. A name costs one lookup by number, and a path whose values can no longer
//! change anything is not asked for them.

use hashbrown::HashMap;
use xq_xml::{Handler, Name, NameId, Place, Tag, Text, Wants};

use super::{Outline, Path, PathId, ROOT};
use crate::table::Datatype;

/// The bytes that are kept of a value. A longer one is a string.
const LONGEST: usize = 120;

pub(crate) struct Outliner {
    outline: Outline,
    /// By parent, whether it is an attribute, and name.
    by_id: HashMap<u64, PathId>,
    /// The root and the open elements, as far as they have paths.
    open: Vec<Open>,
    /// The open elements within those.
    unlisted: usize,
    /// The start of each open element's own text, from its first character that is no white space.
    text: String,
}

#[derive(Default)]
struct Open {
    path: PathId,
    text_start: usize,
    has_children: bool,
    begins_with_space: bool,
    is_long: bool,
}

impl Path {
    #[inline]
    fn wants_values(&self, most_examples: usize) -> bool {
        self.examples.len() < most_examples || !self.datatypes.has(Datatype::String)
    }

    fn add_value(&mut self, value: &str, is_long: bool, most_examples: usize) {
        let trimmed = value.trim_ascii();
        if is_long || trimmed.len() > LONGEST {
            self.datatypes.add(Datatype::String);
            let start = &trimmed[..trimmed.floor_char_boundary(LONGEST)];
            self.add_example(&format!("{start}…"), most_examples);
        } else if !trimmed.is_empty() {
            self.datatypes.add_guess(trimmed);
            self.add_example(trimmed, most_examples);
        }
    }
}

impl Outliner {
    pub(crate) fn new(most_examples: usize) -> Self {
        Self {
            outline: Outline::new(most_examples),
            by_id: HashMap::new(),
            open: Vec::new(),
            unlisted: 0,
            text: String::new(),
        }
    }

    /// The input may have broken off anywhere.
    pub(crate) fn finish(mut self) -> Outline {
        self.outline.paths.iter_mut().for_each(Path::end_run);
        self.outline
    }

    /// Counts one more node, and gives its path if the outline has room for that.
    #[inline(always)]
    fn count<'a>(
        &mut self,
        parent: PathId,
        is_attribute: bool,
        id: NameId,
        name: impl FnOnce() -> Name<'a>,
    ) -> Option<PathId> {
        let key = (parent as u64) << 33 | u64::from(is_attribute) << 32 | u64::from(id.0);
        let child = match self.by_id.get(&key) {
            Some(&child) => child,
            None => self.learn(
                parent,
                is_attribute,
                name(),
                (id != NameId::UNLISTED).then_some(key),
            )?,
        };
        let number = self.outline.paths[parent].count;
        let path = &mut self.outline.paths[child];
        if path.run.0 != number {
            path.end_run();
        }
        path.run = (number, path.run.1 + 1);
        path.count += 1;
        Some(child)
    }

    #[cold]
    fn learn(
        &mut self,
        parent: PathId,
        is_attribute: bool,
        name: Name<'_>,
        key: Option<u64>,
    ) -> Option<PathId> {
        let child = self.outline.child(parent, is_attribute, name);
        self.outline.others += u64::from(child.is_none());
        // Any number of prefixes may spell one path.
        let key = key.filter(|_| self.by_id.len() < 4 * super::MOST_PATHS);
        self.by_id.extend(key.zip(child));
        child
    }
}

impl Handler for Outliner {
    fn start_document(&mut self) -> Wants {
        self.outline.paths[ROOT].count += 1;
        self.open.push(Open::default());
        Wants::ELEMENTS
    }

    fn end_document(&mut self) {
        self.open.clear();
    }

    #[inline]
    fn open(&mut self, tag: &Tag<'_>) -> Wants {
        let mut element = None;
        if let (0, Some(parent)) = (self.unlisted, self.open.last_mut()) {
            parent.has_children = true;
            let parent = parent.path;
            if parent == ROOT && self.outline.bindings.is_empty() {
                let own = |(prefix, uri): (&str, &str)| (prefix.to_owned(), uri.to_owned());
                self.outline.bindings.extend(tag.declarations().map(own));
            }
            element = self.count(parent, false, tag.id(), || tag.name());
        } else {
            self.outline.others += 1;
        }
        let Some(element) = element else {
            self.unlisted += 1;
            self.outline.others += tag.attributes().count() as u64;
            return Wants::ELEMENTS;
        };
        let most_examples = self.outline.most_examples;
        for attribute in tag.attributes() {
            if let Some(id) = self.count(element, true, attribute.id(), || attribute.name())
                && let path = &mut self.outline.paths[id]
                && path.wants_values(most_examples)
            {
                let value = attribute.value();
                path.has_trimmed_value |= value.trim_ascii().len() == value.len();
                path.add_value(value, false, most_examples);
            }
        }
        self.open.push(Open {
            path: element,
            text_start: self.text.len(),
            ..Open::default()
        });
        Wants::ELEMENTS
            | Wants::TEXT.only_if(self.outline.paths[element].wants_values(most_examples))
    }

    #[inline]
    fn close(&mut self) {
        if self.unlisted > 0 {
            self.unlisted -= 1;
        } else if let Some(open) = self.open.pop()
            && open.text_start < self.text.len()
        {
            let (path, text) = (
                &mut self.outline.paths[open.path],
                &self.text[open.text_start..],
            );
            // Mixed content is prose, whatever its pieces look like.
            if open.has_children {
                path.datatypes.add(Datatype::String);
            }
            path.has_trimmed_value |=
                !open.begins_with_space && text.trim_ascii_end().len() == text.len();
            path.add_value(text, open.is_long, self.outline.most_examples);
            self.text.truncate(open.text_start);
        }
    }

    #[inline]
    fn text(&mut self, piece: &Text<'_>) {
        let Some(open) = self.open.last_mut().filter(|open| !open.is_long) else {
            return;
        };
        let (mut piece, kept) = (piece.value(), self.text.len() - open.text_start);
        if kept == 0 {
            let trimmed = piece.trim_ascii_start();
            open.begins_with_space |= trimmed.len() < piece.len();
            piece = trimmed;
        }
        // A little more than is shown, so that an example does not depend on where the pieces end.
        let (start, rest) =
            piece.split_at(piece.ceil_char_boundary((LONGEST + 4).saturating_sub(kept)));
        self.text.push_str(start);
        open.is_long = !rest.trim_ascii_start().is_empty();
    }

    fn comment(&mut self, _: &str, _: &Place<'_>) {}

    fn instruction(&mut self, _: &str, _: &str, _: &Place<'_>) {}
}
