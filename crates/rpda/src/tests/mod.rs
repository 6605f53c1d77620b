//! Each procedure against a plain one that follows the definition.

mod constructions;
mod searches;
mod texts;

use fastrand::Rng;

use super::{DEFAULT_BUDGET, Rpda, Word};

const MIRROR: &str = include_str!("../../../../examples/automata/mirror.rpda");

fn accepts(rpda: &Rpda, word: &Word) -> bool {
    rpda.accepts(word, DEFAULT_BUDGET).unwrap()
}

fn random_word(rng: &mut Rng, length: usize) -> Word {
    let mut word = Word::default();
    for _ in 0..length {
        word.push(
            ["a", "a", "b"][rng.usize(..3)],
            [None, Some("d"), Some("e")][rng.usize(..3)],
        );
    }
    word
}

/// An optional guard and an optional load.
fn random_condition(rng: &mut Rng, registers: usize, has_stack: bool) -> String {
    let atom = |rng: &mut Rng| {
        let sign = ["", "", "!"][rng.usize(..3)];
        match rng.usize(usize::from(!has_stack)..=registers) {
            0 => format!("{sign}top"),
            register => format!("{sign}x{register}"),
        }
    };
    let guard = match rng.u8(..6) {
        0 | 1 => String::new(),
        2 => format!("[{}]", atom(rng)),
        3 => format!("[!({} | {})]", atom(rng), atom(rng)),
        _ => format!("[{} & {}]", atom(rng), atom(rng)),
    };
    match rng.usize(..=registers) {
        0 => guard,
        register => format!("{guard} load {register}"),
    }
}
