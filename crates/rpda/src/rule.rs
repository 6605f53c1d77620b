//! The rules of an RPDA.

use hashbrown::HashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StateId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LabelId(pub u32);

/// From 0; texts count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Register(pub usize);

/// Where a value can be seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    Register(Register),
    Top,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Guard {
    /// The step's value is the one in this place.
    Equals(Place),
    Not(Box<Guard>),
    And(Vec<Guard>),
    Or(Vec<Guard>),
}

impl Guard {
    pub(crate) const TRUE: Self = Self::And(Vec::new());
    pub const TOP: Self = Self::Equals(Place::Top);

    pub fn register(register: Register) -> Self {
        Self::Equals(Place::Register(register))
    }

    /// The guard itself, or its negation.
    pub fn is(self, holds: bool) -> Self {
        if holds {
            self
        } else {
            Self::Not(Box::new(self))
        }
    }

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut parts: Vec<_> = parts.into_iter().collect();
        if parts.len() == 1 {
            parts.remove(0)
        } else {
            Self::And(parts)
        }
    }

    pub(super) fn holds(&self, equals: &impl Fn(Place) -> bool) -> bool {
        match self {
            Self::Equals(place) => equals(*place),
            Self::Not(inner) => !inner.holds(equals),
            Self::And(parts) => parts.iter().all(|part| part.holds(equals)),
            Self::Or(parts) => parts.iter().any(|part| part.holds(equals)),
        }
    }

    pub(super) fn for_each_place(&self, visit: &mut impl FnMut(Place)) {
        match self {
            Self::Equals(place) => visit(*place),
            Self::Not(inner) => inner.for_each_place(visit),
            Self::And(parts) | Self::Or(parts) => {
                parts.iter().for_each(|part| part.for_each_place(visit))
            }
        }
    }

    /// A place whose value is the only one that can pass, if that is plain to see.
    pub(super) fn pin(&self) -> Option<Place> {
        match self {
            Self::Equals(place) => Some(*place),
            Self::And(parts) => parts.iter().find_map(Self::pin),
            _ => None,
        }
    }
}

/// What takes the place of the top cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Write {
    Pop,
    Replace(Register),
    /// The first is the new top.
    Push(Register, Register),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rule {
    pub from: StateId,
    /// `None` for ε.
    pub label: Option<LabelId>,
    pub guard: Guard,
    pub load: Option<Register>,
    pub to: StateId,
    pub write: Write,
}

impl Rule {
    /// An ε-rule that tests and loads nothing.
    pub fn silent(from: StateId, to: StateId, write: Write) -> Self {
        Self {
            from,
            label: None,
            guard: Guard::TRUE,
            load: None,
            to,
            write,
        }
    }

    /// Loads and writes, on a stack whose top has been removed.
    pub(super) fn apply<V: Copy>(&self, value: V, registers: &mut [V], stack: &mut Vec<V>) {
        if let Some(register) = self.load {
            registers[register.0] = value;
        }
        match self.write {
            Write::Pop => {}
            Write::Replace(top) => stack.push(registers[top.0]),
            Write::Push(top, below) => stack.extend([registers[below.0], registers[top.0]]),
        }
    }
}

/// Numbers for texts, in the order in which they first come.
#[derive(Clone, Debug, Default)]
pub struct Numbering {
    texts: Vec<String>,
    numbers: HashMap<String, u32>,
}

impl Numbering {
    pub fn number(&mut self, text: &str) -> u32 {
        *self.numbers.entry_ref(text).or_insert_with(|| {
            self.texts.push(text.to_owned());
            self.texts.len() as u32 - 1
        })
    }

    pub(crate) fn find(&self, text: &str) -> Option<u32> {
        self.numbers.get(text).copied()
    }

    pub(crate) fn text(&self, number: u32) -> &str {
        &self.texts[number as usize]
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn len(&self) -> usize {
        self.texts.len()
    }
}
