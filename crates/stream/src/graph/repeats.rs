//! Functions of a long string that many nodes share, such as their parent's value, are worked out once.

use std::rc::Rc;

use hashbrown::HashMap;

use super::Graph;
use super::call::Arguments;
use super::signal::Signal;
use crate::circuit::Function;

/// In bytes. A shorter string is quicker to read again.
const LONG: usize = if cfg!(test) { 2 } else { 256 };

/// By the address of a function: its latest such arguments, and the result.
#[derive(Default)]
pub(super) struct Repeats(HashMap<usize, (Arguments, Signal)>);

#[inline]
pub(super) fn is_long_and_shared(value: &Signal) -> bool {
    matches!(value, Signal::Text(text) if text.len() > LONG && Rc::strong_count(text) > 1)
}

fn are_equal(pair: (&Signal, &Signal)) -> bool {
    match pair {
        (Signal::Text(left), Signal::Text(right)) => Rc::ptr_eq(left, right) || left == right,
        (Signal::Number(left), Signal::Number(right)) => left.to_bits() == right.to_bits(),
        (Signal::True, Signal::True) | (Signal::Nothing, Signal::Nothing) => true,
        _ => false,
    }
}

impl Repeats {
    /// Lets go of the strings that no node has any more.
    pub(super) fn sweep(&mut self) {
        let mut own = HashMap::<_, usize>::new();
        let values = self.0.values();
        for value in values.flat_map(|(arguments, result)| arguments.iter().chain([result])) {
            if let Signal::Text(text) = value {
                *own.entry(Rc::as_ptr(text)).or_default() += 1;
            }
        }
        let is_in_use = |value: &Signal| matches!(value, Signal::Text(text) if text.len() > LONG && Rc::strong_count(text) > own[&Rc::as_ptr(text)]);
        if !self
            .0
            .values()
            .any(|(arguments, _)| arguments.iter().any(is_in_use))
        {
            self.0.clear();
        }
    }
}

impl Graph {
    /// The function has no effect, and gives a scalar.
    #[inline(never)]
    pub(super) fn compute_once(&mut self, function: &Function, arguments: &mut [Signal]) -> Signal {
        let address = std::ptr::from_ref(function).addr();
        if let Some((known, result)) = self.repeats.0.get(&address)
            && known.iter().zip(&*arguments).all(are_equal)
        {
            return result.clone();
        }
        let known = arguments.iter().cloned().collect();
        let result = self.compute_anew(function, arguments);
        self.repeats.0.insert(address, (known, result.clone()));
        result
    }
}
