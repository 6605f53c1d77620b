//! The open elements.

use std::ops::Range;

use hashbrown::HashMap;

use super::Context;
use crate::handler::Wants;
use crate::input::Input;

/// What is wanted inside an open element, and what its end has to do.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Frame {
    pub(crate) wants: Wants,
    /// The handler saw it open.
    pub(crate) reported: bool,
}

struct Element {
    name_start: usize,
    /// The bindings made outside it.
    bindings: usize,
    /// The offset of its tag in the window, or its line once that has left the window.
    place: u64,
    tag_length: u32,
    outer: Frame,
}

#[derive(Default)]
pub(crate) struct Stack {
    /// Of the innermost element, or the root.
    pub(crate) frame: Frame,
    elements: Vec<Element>,
    names: String,
    /// This many elements have lines as their places.
    located: usize,
    /// Of the outermost elements, as far as they have been kept.
    tags: Context,
    /// By name, the indices of the outermost `indexed` elements. Only recovery fills it.
    by_name: HashMap<Box<str>, Vec<usize>>,
    indexed: usize,
}

impl Stack {
    pub(super) fn clear(&mut self) {
        self.elements.clear();
        self.names.clear();
        self.located = 0;
        self.tags.truncate(0);
        self.by_name.clear();
        self.indexed = 0;
    }

    pub(crate) fn depth(&self) -> usize {
        self.elements.len()
    }

    pub(super) fn push(&mut self, name: &str, tag: Range<usize>, bindings: usize, frame: Frame) {
        self.elements.push(Element {
            name_start: self.names.len(),
            bindings,
            place: tag.start as u64,
            tag_length: tag.len() as u32,
            outer: std::mem::replace(&mut self.frame, frame),
        });
        self.names.push_str(name);
    }

    /// The number of bindings that stay.
    pub(super) fn pop(&mut self) -> usize {
        let element = self.elements.pop().expect("an element is open");
        if self.indexed > self.elements.len() {
            self.indexed -= 1;
            let name = &self.names[element.name_start..];
            let namesakes = self.by_name.get_mut(name).expect("it is indexed");
            namesakes.pop();
            if namesakes.is_empty() {
                self.by_name.remove(name);
            }
        }
        self.names.truncate(element.name_start);
        self.located = self.located.min(self.elements.len());
        self.tags.truncate(self.elements.len());
        self.frame = element.outer;
        element.bindings
    }

    /// Of the innermost element.
    pub(super) fn name(&self) -> &str {
        let innermost = self.elements.last();
        innermost.map_or("", |element| &self.names[element.name_start..])
    }

    /// The name of the element that has so many around it.
    pub(crate) fn name_at(&self, index: usize) -> Option<&str> {
        let next = self.elements.get(index + 1);
        let end = next.map_or(self.names.len(), |next| next.name_start);
        Some(&self.names[self.elements.get(index)?.name_start..end])
    }

    /// How many elements are around the innermost of this name. Amortised constant time, since a
    /// damaged document may be very deep and full of stray end tags.
    pub(super) fn depth_outside(&mut self, name: &str) -> Option<usize> {
        while let Some(open) = self.name_at(self.indexed) {
            self.by_name
                .entry(open.into())
                .or_default()
                .push(self.indexed);
            self.indexed += 1;
        }
        self.by_name.get(name)?.last().copied()
    }

    /// Of the innermost element.
    pub(super) fn line(&mut self, input: &Input) -> u64 {
        self.locate_open(input);
        self.elements.last().map_or(0, |element| element.place)
    }

    /// Copies the start tags out of the window, before `locate_open`.
    pub(crate) fn keep_tags(&mut self, input: &Input) {
        if self.tags.tags().len() == self.located {
            let mut unlocated = self.elements[self.located..].iter();
            unlocated.try_for_each(|element| {
                let rest = &input.text()[element.place as usize..];
                self.tags.open(&rest[..element.tag_length as usize])
            });
        }
    }

    /// If every open element's tag has been kept.
    pub(crate) fn context(&self) -> Option<&Context> {
        (self.tags.tags().len() == self.depth()).then_some(&self.tags)
    }

    /// Must be called before the window moves.
    pub(crate) fn locate_open(&mut self, input: &Input) {
        for element in &mut self.elements[self.located..] {
            element.place = input.locate(element.place as usize).line;
        }
        self.located = self.elements.len();
    }
}
