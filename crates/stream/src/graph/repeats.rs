//! Functions of a long string that many nodes share, such as their parent's value, are worked out once.

use std::rc::Rc;

use hashbrown::HashMap;

use super::signal::{Arguments, Signal};
use crate::circuit::Function;

pub(super) struct Repeats {
    /// In bytes.
    long: usize,
    /// By the address of a function: its latest such arguments, and the result.
    latest: HashMap<*const Function, (Arguments, Signal)>,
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
    pub(super) fn new(long: usize) -> Self {
        Self {
            long,
            latest: HashMap::new(),
        }
    }

    #[inline]
    pub(super) fn is_long_and_shared(&self, value: &Signal) -> bool {
        matches!(value, Signal::Text(text) if text.len() > self.long && Rc::strong_count(text) > 1)
    }

    pub(super) fn get(&self, function: &Function, arguments: &[Signal]) -> Option<Signal> {
        let (known, result) = self.latest.get(&std::ptr::from_ref(function))?;
        known
            .iter()
            .zip(arguments)
            .all(are_equal)
            .then(|| result.clone())
    }

    pub(super) fn insert(&mut self, function: &Function, arguments: Arguments, result: Signal) {
        self.latest.insert(function, (arguments, result));
    }

    /// Lets go of the strings that no node has any more.
    pub(super) fn sweep(&mut self) {
        let mut own = HashMap::<_, usize>::new();
        let values = self.latest.values();
        for value in values.flat_map(|(arguments, result)| arguments.iter().chain([result])) {
            if let Signal::Text(text) = value {
                *own.entry(Rc::as_ptr(text)).or_default() += 1;
            }
        }
        let is_in_use = |value: &Signal| matches!(value, Signal::Text(text) if text.len() > self.long && Rc::strong_count(text) > own[&Rc::as_ptr(text)]);
        if !self
            .latest
            .values()
            .any(|(arguments, _)| arguments.iter().any(is_in_use))
        {
            self.latest.clear();
        }
    }
}
