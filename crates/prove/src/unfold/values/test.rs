//! What may be asked of one value.

use std::sync::Arc;

use super::Function;
use xq_xpath::automaton::{Number, ValueTest};
use xq_xpath::value::{Relation, Scalar, is_space};

/// Holds one value, or for `Test::Member` a set of them. It is loaded once in a document; a local
/// one anew at each node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Register {
    index: u32,
    /// Which node's it is, where the values of several nodes meet.
    scope: Option<u32>,
}

impl Register {
    pub(crate) fn new(index: u32, local: bool) -> Self {
        Self {
            index,
            scope: local.then_some(0),
        }
    }

    pub(crate) fn is_local(self) -> bool {
        self.scope.is_some()
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Test {
    Passes(Function, ValueTest),
    /// Is a substring of this.
    Within(Arc<str>),
    /// Has only characters that a number may have.
    Numeral,
    /// Is empty or all white space.
    Blank,
    Same(Register),
    Member(Register),
    /// Stands in this relation to the register, both taken as numbers.
    Order(Relation, Register),
}

/// A test, and whether it is to hold.
pub(crate) type Condition<'a> = (&'a Test, bool);

/// Whether the text meets all the conditions that mention no register.
pub(crate) fn passes(conditions: &[Condition<'_>], text: &str) -> bool {
    conditions
        .iter()
        .all(|&(test, holds)| test.accepts(text) != Some(!holds))
}

impl Test {
    pub(crate) fn of(test: ValueTest) -> Self {
        Self::Passes(Function::Argument, test)
    }

    pub(crate) fn equals(literal: &str) -> Self {
        Self::of(ValueTest::Equals(literal.into()))
    }

    pub(crate) fn number(relation: Relation, bound: f64) -> Self {
        Self::of(ValueTest::Number(relation, Number::new(bound)))
    }

    /// Equality with a literal, but for white space.
    pub(crate) fn spells(words: &str) -> Self {
        let function = Function::Apply(
            xq_xpath::value::Operation::NormalizeSpace,
            [Function::Argument].into(),
        );
        let words: Vec<_> = words
            .split(is_space)
            .filter(|word| !word.is_empty())
            .collect();
        Self::Passes(function, ValueTest::Equals(words.join(" ").into()))
    }

    /// The test, if it is of the value itself.
    pub(crate) fn plain(&self) -> Option<&ValueTest> {
        match self {
            Self::Passes(Function::Argument, test) => Some(test),
            _ => None,
        }
    }

    pub(crate) fn literal(&self) -> Option<&Arc<str>> {
        match self.plain()? {
            ValueTest::Equals(literal) => Some(literal),
            _ => None,
        }
    }

    /// Whether it looks inside the string.
    pub(crate) fn is_textual(&self) -> bool {
        matches!(self, Self::Passes(..))
            && !matches!(
                self.plain(),
                Some(ValueTest::Equals(_) | ValueTest::Number(..))
            )
    }

    pub(crate) fn register(&self) -> Option<Register> {
        match *self {
            Self::Same(register) | Self::Member(register) | Self::Order(_, register) => {
                Some(register)
            }
            _ => None,
        }
    }

    /// The test with its register, if that is local, made this node's own.
    pub(crate) fn at_node(&self, node: u32) -> Self {
        let mut test = self.clone();
        if let Self::Same(register) | Self::Member(register) | Self::Order(_, register) = &mut test
        {
            register.scope = register.scope.and(Some(node));
        }
        test
    }

    /// `None` if that depends on a register.
    pub(crate) fn accepts(&self, text: &str) -> Option<bool> {
        match self {
            Self::Passes(Function::Argument, test) => Some(test.accepts(text)),
            Self::Passes(function, test) => {
                Some(test.accepts_scalar(&function.apply(&Scalar::String(text.into()))))
            }
            Self::Within(whole) => Some(whole.contains(text)),
            Self::Numeral => Some(text.chars().all(|character| {
                character.is_ascii_digit() || is_space(character) || ".-".contains(character)
            })),
            Self::Blank => Some(text.chars().all(is_space)),
            Self::Same(_) | Self::Member(_) | Self::Order(..) => None,
        }
    }

    /// A condition on every substring of a value for which this test has the result `holds`.
    pub(crate) fn of_every_piece(&self, holds: bool) -> Option<(Self, bool)> {
        use xq_xpath::value::Operation::{NormalizeSpace, StringLength};
        let Self::Passes(function, test) = self else {
            return None;
        };
        match (function, test, holds) {
            (Function::Argument, ValueTest::Equals(literal), true) => {
                Some((Self::Within(literal.clone()), true))
            }
            (Function::Argument, ValueTest::Contains(_), false) => Some((self.clone(), false)),
            (Function::Argument, ValueTest::Number(relation, _), _)
                if (*relation != Relation::NotEqual) == holds =>
            {
                Some((Self::Numeral, true))
            }
            (_, ValueTest::Equals(literal), true)
                if function.is(&NormalizeSpace) && literal.is_empty() =>
            {
                Some((Self::Blank, true))
            }
            (
                _,
                &ValueTest::Number(Relation::Equal | Relation::Less | Relation::LessOrEqual, bound),
                true,
            ) if function.is(&StringLength) => Some((
                Self::Passes(
                    function.clone(),
                    ValueTest::Number(Relation::LessOrEqual, bound),
                ),
                true,
            )),
            _ => None,
        }
    }
}
