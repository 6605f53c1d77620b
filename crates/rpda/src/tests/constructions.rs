//! Formulas, Turing machines and grammars, each against direct evaluation.

use std::fmt::Write;

use fastrand::Rng;
use hashbrown::{HashMap, HashSet};

use super::{accepts, random_condition, random_word};
use crate::grammar::Symbol;
use crate::rule::Place;
use crate::{Class, DEFAULT_BUDGET, Grammar, Rpda, Word};

/// Runs a comparison for some seeds, and makes sure that both answers come up.
fn for_seeds(count: u64, mut compare: impl FnMut(&mut Rng) -> bool) {
    let yes = (0..count)
        .filter(|&seed| compare(&mut Rng::with_seed(seed)))
        .count() as u64;
    assert!(
        (count / 20..count - count / 20).contains(&yes),
        "{yes} of {count}"
    );
}

#[test]
fn a_formula_is_satisfiable_if_its_word_is_accepted() {
    for_seeds(40, |rng| {
        let literal = |rng: &mut Rng| rng.i32(1..=6) * [1, -1][rng.usize(..2)];
        let clauses: Vec<[i32; 3]> = (0..26).map(|_| [(); 3].map(|()| literal(rng))).collect();
        let holds =
            |truth: i32, literal: i32| (truth >> (literal.abs() - 1) & 1 == 1) == (literal > 0);
        let satisfiable = (0..64).any(|truth| {
            clauses
                .iter()
                .all(|clause| clause.iter().any(|&literal| holds(truth, literal)))
        });
        let text = clauses
            .iter()
            .fold("p cnf 6 26\n".to_owned(), |text, [a, b, c]| {
                format!("{text}{a} {b} {c} 0\n")
            });
        let (rpda, word) = Rpda::from_cnf(&text).unwrap();
        assert_eq!((rpda.class(), rpda.registers()), (Class::Growing, 13));
        assert_eq!(accepts(&rpda, &word), satisfiable, "{text}");
        satisfiable
    });
}

#[test]
fn a_turing_machine_accepts_if_its_word_is_accepted() {
    const SYMBOLS: [&str; 3] = ["_", "x", "y"];
    for_seeds(100, |rng| {
        let tape = [rng.usize(..3), rng.usize(..3), 0, 0];
        let mut text = format!(
            "cells 4\nstart 0\naccept 3\ninput {} {}\n",
            SYMBOLS[tape[0]], SYMBOLS[tape[1]]
        );
        let transitions: Vec<_> = (0..14)
            .map(|_| [3, 3, 4, 3, 3].map(|count| rng.usize(..count)))
            .collect();
        for &[from, read, to, written, shift] in &transitions {
            writeln!(
                text,
                "{from} {} -> {to} {} {}",
                SYMBOLS[read],
                SYMBOLS[written],
                ["left", "stay", "right"][shift]
            )
            .unwrap();
        }
        let (mut pending, mut seen) = (vec![(0, 0usize, tape)], HashSet::new());
        while let Some((state, head, tape)) = pending.pop() {
            for &[.., to, written, shift] in transitions
                .iter()
                .filter(|rule| rule[..2] == [state, tape[head]])
            {
                let mut next = (to, (head + shift).saturating_sub(1), tape);
                next.2[head] = written;
                pending.extend((next.1 < 4 && seen.insert(next)).then_some(next));
            }
        }
        let halts = seen.iter().any(|&(state, ..)| state == 3);
        let (rpda, word) = Rpda::from_turing_machine(&text).unwrap();
        assert_eq!(rpda.class(), Class::NonDecreasing);
        assert_eq!(accepts(&rpda, &word), halts, "{text}");
        halts
    });
}

/// The least fixed point of "from here, this nonterminal with these two registers derives up to there".
/// Registers only flow down, so three values beside the word's are enough.
fn derives(grammar: &Grammar, word: &Word) -> bool {
    let values = word.values.len() + 4;
    let mut ends: HashMap<_, HashSet<usize>> =
        HashMap::from([((grammar.start.as_str(), [0; 2], 0), HashSet::new())]);
    let mut size = 0;
    loop {
        for goal @ (left, registers, start) in Vec::from_iter(ends.keys().copied()) {
            for production in grammar
                .productions
                .iter()
                .filter(|production| production.left == left)
            {
                for value in 0..values {
                    let mut loaded = registers;
                    production
                        .load
                        .iter()
                        .for_each(|register| loaded[register.0] = value);
                    let passes = production.guard.holds(
                        &|place| matches!(place, Place::Register(r) if registers[r.0] == value),
                    );
                    let mut places = Vec::from_iter(passes.then_some(start));
                    for symbol in &production.right {
                        let after = |place: usize| match symbol {
                            Symbol::Nonterminal(name) => Vec::from_iter(
                                ends.entry((name, loaded, place))
                                    .or_default()
                                    .iter()
                                    .copied(),
                            ),
                            Symbol::Terminal(label, register) => {
                                let fits = |&&(own, value): &&(u32, u32)| {
                                    word.labels.text(own) == label
                                        && value as usize == loaded[register.0]
                                };
                                Vec::from_iter(
                                    word.letters.get(place).filter(fits).map(|_| place + 1),
                                )
                            }
                        };
                        places = places.into_iter().flat_map(after).collect();
                    }
                    ends.entry(goal).or_default().extend(places);
                }
            }
        }
        let grown = ends.values().map(|ends| 1 + ends.len()).sum();
        if std::mem::replace(&mut size, grown) == grown {
            return ends[&(grammar.start.as_str(), [0; 2], 0)].contains(&word.letters.len());
        }
    }
}

#[test]
fn a_grammar_derives_what_its_automaton_accepts() {
    for_seeds(120, |rng| {
        let mut text = "grammar\nregisters 2\nstart S\n".to_owned();
        for left in ["S", "S", "S", "T", "T"] {
            let symbols =
                (0..rng.usize(..4)).map(|_| ["S", "T", "T", "a:1", "a:2", "b:1"][rng.usize(..6)]);
            let right = symbols.collect::<Vec<_>>().join(" ");
            writeln!(
                text,
                "{left} {} -> {right}",
                random_condition(rng, 2, false)
            )
            .unwrap();
        }
        let grammar: Grammar = text.parse().unwrap();
        let rpda = grammar.to_rpda();
        let derived = (0..4)
            .map(|length| random_word(rng, length))
            .filter(|word| {
                let derived = derives(&grammar, word);
                assert_eq!(accepts(&rpda, word), derived, "{word} in\n{text}");
                assert_eq!(grammar.accepts(word, DEFAULT_BUDGET).unwrap(), derived);
                derived && !word.letters.is_empty()
            });
        derived.count() > 0
    });
}

#[test]
fn the_grammar_of_an_automaton_has_its_language() {
    for_seeds(40, |rng| {
        let mut text = "registers 2\nstart 0\n".to_owned();
        for _ in 0..7 {
            let [from, to] = [(); 2].map(|()| rng.usize(..3));
            let label = ["a", "a", "b", "eps"][rng.usize(..4)];
            let writes = [
                "pop",
                "pop",
                "replace 2",
                "push 1 2",
                "push 2 1",
                "push 1 1",
            ];
            let (condition, write) = (random_condition(rng, 2, true), writes[rng.usize(..6)]);
            writeln!(text, "{from} {label} {condition} -> {to} {write}").unwrap();
        }
        let rpda: Rpda = text.parse().unwrap();
        let grammar: Grammar = rpda.to_grammar().unwrap().to_string().parse().unwrap();
        let mut has_long_word = false;
        for word in [0, 1, 2, 3, 3].map(|length| random_word(rng, length)) {
            let accepted = accepts(&rpda, &word);
            let derived = grammar.accepts(&word, DEFAULT_BUDGET).unwrap();
            assert_eq!(derived, accepted, "{word} in\n{text}");
            has_long_word |= accepted && word.letters.len() == 3;
        }
        has_long_word
    });
}

#[test]
fn a_grammar_keeps_what_is_loaded_under_a_push() {
    let rpda: Rpda = "
        registers 2
        start 0
        0 a load 2 -> 1 push 1 2
        1 b load 1 -> 2 pop
        2 a [x1 & !top] -> 3 pop"
        .parse()
        .unwrap();
    let back = rpda.to_grammar().unwrap().to_rpda();
    let words = ["a:x b:y a:y", "a:x b:y a:z", "a:x b:x a:x", "a:x b:y a:_"];
    let verdicts = words.map(|word| accepts(&back, &word.parse().unwrap()));
    assert_eq!(verdicts, [true, false, false, false]);
}

#[test]
fn a_grammar_has_polynomial_size() {
    let size = |registers: usize| {
        let mut text = format!("registers {registers}\nstart q\nq b [top] -> q pop\n");
        for own in 1..=registers {
            writeln!(text, "q a [!x{own}] load {own} -> q push {own} 1").unwrap();
        }
        let rpda: Rpda = text.parse().unwrap();
        rpda.to_grammar().unwrap().productions.len()
    };
    assert!(size(40) <= 4 * size(20));
}

#[test]
fn grammars_have_classes() {
    let class = |rules| {
        format!("grammar\nregisters 1\nstart S\nS -> a:1 S\n{rules}")
            .parse::<Grammar>()
            .unwrap()
            .class()
    };
    assert_eq!(
        ["S -> eps", "S -> T", "S -> a:1"].map(class),
        [Class::General, Class::NonDecreasing, Class::Growing]
    );
}
