//! Functions of one value, so that `normalize-space(.) = 'x'` is a test like any other.

use std::sync::Arc;

use xq_xpath::automaton::{Automaton, Number, State, StateId};
use xq_xpath::value::{Operation, Scalar};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Function {
    Argument,
    Boolean(bool),
    Number(Number),
    String(Arc<str>),
    Apply(Operation, Arc<[Function]>),
}

impl Function {
    /// The state as a function of the one thing that it takes from the document, and that thing.
    pub(crate) fn of(automaton: &Automaton, state: StateId) -> Option<(Self, StateId)> {
        let mut source = None;
        let function = Self::gather(automaton, state, &mut source)?;
        Some((function, source?))
    }

    fn gather(automaton: &Automaton, state: StateId, source: &mut Option<StateId>) -> Option<Self> {
        match automaton.state(state) {
            State::Boolean(value) => Some(Self::Boolean(*value)),
            State::Number(number) => Some(Self::Number(*number)),
            State::String(text) => Some(Self::String(text.clone())),
            State::Value
            | State::Name(_)
            | State::First { .. }
            | State::Count(_)
            | State::Sum(_) => (*source.get_or_insert(state) == state).then_some(Self::Argument),
            State::Apply {
                operation,
                arguments,
            } => {
                let arguments: Option<_> = arguments
                    .iter()
                    .map(|&argument| Self::gather(automaton, argument, source))
                    .collect();
                Some(Self::Apply(operation.clone(), arguments?))
            }
            _ => None,
        }
    }

    /// The state that applies the function to another state.
    pub(crate) fn state(&self, automaton: &mut Automaton, argument: StateId) -> StateId {
        let state = match self {
            Self::Argument => return argument,
            Self::Boolean(value) => State::Boolean(*value),
            Self::Number(number) => State::Number(*number),
            Self::String(text) => State::String(text.clone()),
            Self::Apply(operation, parts) => State::Apply {
                operation: operation.clone(),
                arguments: parts
                    .iter()
                    .map(|part| part.state(automaton, argument))
                    .collect(),
            },
        };
        automaton.add(state)
    }

    pub(crate) fn apply<'a>(&'a self, argument: &Scalar<'a>) -> Scalar<'a> {
        match self {
            Self::Argument => argument.clone(),
            Self::Boolean(value) => Scalar::Boolean(*value),
            Self::Number(number) => Scalar::Number(number.get()),
            Self::String(text) => Scalar::String((&**text).into()),
            Self::Apply(operation, parts) => {
                let parts: Vec<_> = parts.iter().map(|part| part.apply(argument)).collect();
                operation.apply(&parts)
            }
        }
    }

    /// Whether the function is just this operation on its argument.
    pub(super) fn is(&self, operation: &Operation) -> bool {
        matches!(self, Self::Apply(own, parts) if own == operation && parts[..] == [Self::Argument])
    }

    /// The constants inside, as strings.
    pub(super) fn constants(&self, found: &mut Vec<String>) {
        match self {
            Self::Argument | Self::Boolean(_) => {}
            Self::Number(number) => found.push(xq_xpath::value::format_number(number.get())),
            Self::String(text) => found.push(text.to_string()),
            Self::Apply(_, parts) => parts.iter().for_each(|part| part.constants(found)),
        }
    }
}
