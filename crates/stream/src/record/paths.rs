//! The positional path of the node being read. A candidate keeps its last step and shares the rest,
//! so that only a match pays for the length of its path.

use std::rc::Rc;

use hashbrown::HashMap;

use xq_xml::{NameId, Tag};

/// The numbers of the steps that are no names.
pub(super) const TEXT: usize = 0;
pub(super) const COMMENT: usize = 1;
pub(super) const INSTRUCTION: usize = 2;

#[derive(Clone, Default)]
pub(super) struct Path {
    parent: Option<Rc<Path>>,
    /// `None` for the root, and for a path that is not needed.
    step: Option<Step>,
    pub(super) depth: usize,
}

#[derive(Clone, Copy)]
struct Step {
    name: usize,
    /// `None` for an attribute.
    position: Option<u64>,
}

impl Drop for Path {
    #[inline]
    fn drop(&mut self) {
        let mut parent = self.parent.take();
        while let Some(mut path) = parent.and_then(Rc::into_inner) {
            parent = path.parent.take();
        }
    }
}

/// How many children with one written name a parent has had.
#[derive(Clone, Copy, Default)]
struct Counter {
    /// The parent's depth, from 1.
    owner: usize,
    count: u64,
}

/// The last path that was written.
#[derive(Default)]
struct Written {
    text: String,
    parent: Option<Rc<Path>>,
    /// Of the parent's part of the text.
    parent_length: usize,
}

impl Written {
    /// That of another child of the same parent.
    #[inline]
    fn with_last(&mut self, step: Step, names: &[Rc<str>]) -> &str {
        self.text.truncate(self.parent_length);
        step.write(names, &mut self.text);
        &self.text
    }
}

pub(super) struct Paths {
    names: Vec<Rc<str>>,
    numbers: HashMap<Rc<str>, usize>,
    numbers_by_id: Vec<Option<usize>>,
    counters: Vec<Counter>,
    /// The counters of outer parents, innermost last, each with its name and who displaced it.
    displaced: Vec<(usize, usize, Counter)>,
    /// The step of each open element.
    open: Vec<Step>,
    /// The paths of the outermost of those, as far as a candidate has needed them.
    shared: Vec<Rc<Path>>,
    /// The latest child that is no element.
    leaf: Step,
    written: Written,
    /// The name that `continued` met last.
    continued_name: usize,
}

impl Paths {
    pub(super) fn new() -> Self {
        let mut paths = Self {
            names: Vec::new(),
            numbers: HashMap::new(),
            numbers_by_id: Vec::new(),
            counters: Vec::new(),
            displaced: Vec::new(),
            open: Vec::new(),
            shared: Vec::new(),
            leaf: Step {
                name: TEXT,
                position: None,
            },
            written: Written::default(),
            continued_name: TEXT,
        };
        for name in ["text()", "comment()", "processing-instruction()"] {
            paths.number(name);
        }
        paths
    }

    fn number(&mut self, name: &str) -> usize {
        if let Some(&number) = self.numbers.get(name) {
            return number;
        }
        let name: Rc<str> = name.into();
        self.numbers.insert(name.clone(), self.names.len());
        self.names.push(name);
        self.counters.push(Counter::default());
        self.names.len() - 1
    }

    #[inline]
    fn count(&mut self, name: usize) -> Step {
        self.count_many(name, 1)
    }

    #[inline]
    fn count_many(&mut self, name: usize, siblings: u64) -> Step {
        let (owner, counter) = (self.open.len() + 1, &mut self.counters[name]);
        if counter.owner != owner {
            self.displaced.push((
                owner,
                name,
                std::mem::replace(counter, Counter { owner, count: 0 }),
            ));
        }
        counter.count += siblings;
        Step {
            name,
            position: Some(counter.count),
        }
    }

    #[inline]
    pub(super) fn open(&mut self, tag: &Tag<'_>) {
        let step = self.count_element(tag);
        self.open.push(step);
    }

    #[inline]
    fn count_element(&mut self, tag: &Tag<'_>) -> Step {
        let name = match self.numbers_by_id.get(tag.id().0 as usize) {
            Some(&Some(number)) => number,
            _ => self.learn(tag),
        };
        self.count(name)
    }

    #[cold]
    fn learn(&mut self, tag: &Tag<'_>) -> usize {
        let number = self.number(tag.name().written);
        if tag.id() != NameId::UNLISTED {
            let index = tag.id().0 as usize;
            self.numbers_by_id
                .resize(self.numbers_by_id.len().max(index + 1), None);
            self.numbers_by_id[index] = Some(number);
        }
        number
    }

    /// Closes an element, or the root.
    #[inline]
    pub(super) fn close(&mut self) {
        let closing = self.open.len() + 1;
        while let Some((_, name, counter)) = self.displaced.pop_if(|(owner, ..)| *owner == closing)
        {
            self.counters[name] = counter;
        }
        self.open.pop();
        self.shared.truncate(self.open.len());
    }

    #[inline]
    pub(super) fn pass_leaf(&mut self, kind: usize) {
        self.leaf = self.count(kind);
    }

    /// Opens and closes an element, and gives its path.
    #[inline]
    pub(super) fn pass_element(&mut self, tag: &Tag<'_>) -> &str {
        let step = self.count_element(tag);
        self.text_of_child(step)
    }

    /// So many bytes of the last path that was written, and then some more steps.
    #[inline]
    pub(super) fn with_rest(&mut self, length: usize, rest: &str) -> &str {
        self.written.text.truncate(length);
        self.written.text.push_str(rest);
        &self.written.text
    }

    /// How many children of each name the root has had. It then has none.
    pub(super) fn take_siblings(&mut self) -> Vec<(Box<str>, u64)> {
        let named =
            |&(_, name, _): &(_, usize, _)| ((*self.names[name]).into(), self.counters[name].count);
        let siblings = self.displaced.iter().map(named).collect();
        self.close();
        siblings
    }

    pub(super) fn pass_siblings(&mut self, siblings: &[(Box<str>, u64)]) {
        for (name, count) in siblings {
            let name = self.number(name);
            self.count_many(name, *count);
        }
    }

    /// The whole path of a node, given the one that it would have if the root began here.
    pub(super) fn continued(&mut self, relative: &str) -> &str {
        // The parts are too short for a search that must be set up.
        let find = |sought| relative.bytes().position(|byte| byte == sought);
        let (Some(opening), Some(closing)) = (find(b'['), find(b']')) else {
            unreachable!("the path of a node in a segment begins with a position");
        };
        let (name, rest) = (&relative[1..opening], &relative[closing + 1..]);
        if *self.names[self.continued_name] != *name {
            self.continued_name = self.number(name);
        }
        let digits = relative.as_bytes()[opening + 1..closing].iter();
        let own = digits.fold(0, |number, digit| 10 * number + u64::from(digit - b'0'));
        let mut step = self.count_many(self.continued_name, 0);
        step.position = step.position.map(|before| before + own);
        self.text_of_child(step);
        self.written.text.push_str(rest);
        &self.written.text
    }

    /// The path of a child of the innermost open node.
    #[inline]
    fn text_of_child(&mut self, step: Step) -> &str {
        let is_written = self.shared.len() == self.open.len()
            && self.shared.last().map(Rc::as_ptr) == self.written.parent.as_ref().map(Rc::as_ptr);
        if !is_written {
            let path = self.below(self.open.len(), step);
            return self.text(&path);
        }
        self.written.with_last(step, &self.names)
    }

    pub(super) fn of_element(&mut self) -> Path {
        self.below(self.open.len() - 1, self.open[self.open.len() - 1])
    }

    pub(super) fn of_leaf(&mut self) -> Path {
        self.below(self.open.len(), self.leaf)
    }

    pub(super) fn of_attribute(&mut self, written: &str) -> Path {
        let name = self.number(written);
        self.below(
            self.open.len(),
            Step {
                name,
                position: None,
            },
        )
    }

    fn below(&mut self, ancestors: usize, step: Step) -> Path {
        for depth in self.shared.len()..ancestors {
            self.shared.push(Rc::new(Path {
                parent: self.shared.last().cloned(),
                step: Some(self.open[depth]),
                depth: depth + 1,
            }));
        }
        Path {
            parent: self.shared[..ancestors].last().cloned(),
            step: Some(step),
            depth: ancestors + 1,
        }
    }

    pub(super) fn text(&mut self, path: &Path) -> &str {
        let Some(step) = path.step else { return "/" };
        let Written {
            text,
            parent,
            parent_length,
        } = &mut self.written;
        if parent.as_ref().map(Rc::as_ptr) != path.parent.as_ref().map(Rc::as_ptr) {
            parent.clone_from(&path.parent);
            let steps: Vec<_> =
                std::iter::successors(path.parent.as_deref(), |path| path.parent.as_deref())
                    .filter_map(|path| path.step)
                    .collect();
            text.clear();
            steps
                .iter()
                .rev()
                .for_each(|step| step.write(&self.names, text));
            *parent_length = text.len();
        }
        self.written.with_last(step, &self.names)
    }
}

impl Step {
    fn write(self, names: &[Rc<str>], text: &mut String) {
        match self.position {
            Some(position) => {
                text.push('/');
                text.push_str(&names[self.name]);
                text.push('[');
                text.push_str(itoa::Buffer::new().format(position));
                text.push(']');
            }
            None => text.extend(["/@", &names[self.name]]),
        }
    }
}
