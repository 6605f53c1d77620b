//! An RPDA whose rules are all written out, and its class.

use std::fmt;

use super::rule::{LabelId, Numbering, Rule, StateId, Write};

/// A register pushdown automaton in the strict form: a stack cell holds one value, and nothing else.
///
/// It is read with [`str::parse`] and written with [`Display`](fmt::Display), in the format of `.rpda` files.
#[derive(Clone, Debug)]
pub struct Rpda {
    pub(crate) registers: usize,
    pub(crate) states: Numbering,
    pub(crate) labels: Numbering,
    #[doc(hidden)]
    pub rules: Vec<Rule>,
}

/// What the ε-rules of an automaton may do, or the rules of a grammar. The narrowest is the greatest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Class {
    /// Anything.
    General,
    /// No ε-rule pops; of a grammar, no right side is empty.
    NonDecreasing,
    /// Every ε-rule pushes; of a grammar, no right side is empty or a lone nonterminal.
    Growing,
}

impl Class {
    /// Of membership and of emptiness, with the automaton as part of the input.
    #[doc(hidden)]
    pub fn complexity(self) -> [&'static str; 2] {
        let membership = match self {
            Self::General => "EXPTIME-complete",
            Self::NonDecreasing => "PSPACE-complete",
            Self::Growing => "NP-complete",
        };
        [membership, "EXPTIME-complete"]
    }
}

impl fmt::Display for Class {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::General => "general",
            Self::NonDecreasing => "non-decreasing",
            Self::Growing => "growing",
        })
    }
}

impl Rpda {
    #[doc(hidden)]
    pub const START: StateId = StateId(0);
    /// Each costs a word in every configuration.
    pub(super) const MOST_REGISTERS: usize = 10_000;

    #[doc(hidden)]
    pub fn new(registers: usize, start: &str) -> Self {
        let mut states = Numbering::default();
        states.number(start);
        Self {
            registers,
            states,
            labels: Numbering::default(),
            rules: Vec::new(),
        }
    }

    #[doc(hidden)]
    pub fn state(&mut self, name: &str) -> StateId {
        StateId(self.states.number(name))
    }

    #[doc(hidden)]
    pub fn label(&mut self, text: &str) -> LabelId {
        LabelId(self.labels.number(text))
    }

    /// The number of registers.
    pub fn registers(&self) -> usize {
        self.registers
    }

    /// The narrowest class that it is in.
    pub fn class(&self) -> Class {
        let silent = self.rules.iter().filter(|rule| rule.label.is_none());
        let class = |rule: &Rule| match rule.write {
            Write::Pop => Class::General,
            Write::Replace(_) => Class::NonDecreasing,
            Write::Push(..) => Class::Growing,
        };
        silent.map(class).min().unwrap_or(Class::Growing)
    }

    /// Whether its stack never grows, since no rule pushes.
    pub fn is_register_automaton(&self) -> bool {
        !self
            .rules
            .iter()
            .any(|rule| matches!(rule.write, Write::Push(..)))
    }

    /// The complexities of membership and of emptiness for the narrowest kind of automaton that it is.
    #[doc(hidden)]
    pub fn complexity(&self) -> [&'static str; 2] {
        let class = self.class();
        match self.is_register_automaton() {
            true => [
                class.max(Class::NonDecreasing).complexity()[0],
                "PSPACE-complete",
            ],
            false => class.complexity(),
        }
    }

    /// A growing automaton that is empty exactly if this one is: every ε-rule gets a new label.
    pub fn to_growing(&self) -> Self {
        let mut growing = self.clone();
        let mut name = "tick".to_owned();
        while self.labels.find(&name).is_some() {
            name.push('_');
        }
        for index in 0..self.rules.len() {
            if self.rules[index].label.is_none() {
                growing.rules[index].label = Some(growing.label(&name));
            }
        }
        growing
    }
}
