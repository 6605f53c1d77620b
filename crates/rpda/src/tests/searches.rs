//! A "yes" must come with a run that obeys the definition. A "no" must survive a search of all runs
//! with a low stack and a few values.

use std::fmt::Write;

use fastrand::Rng;
use hashbrown::HashSet;

use super::{MIRROR, accepts, random_condition, random_word};
use crate::rule::{Place, Rule};
use crate::{DEFAULT_BUDGET, Rpda, Word};

#[derive(Clone, PartialEq, Eq, Hash)]
struct Configuration {
    state: u32,
    read: usize,
    registers: Vec<usize>,
    stack: Vec<usize>,
}

impl Configuration {
    fn start(rpda: &Rpda) -> Self {
        Self {
            state: 0,
            read: 0,
            registers: vec![0; rpda.registers],
            stack: vec![0],
        }
    }

    /// Without a word, any letter may be read.
    fn after(&self, rpda: &Rpda, word: Option<&Word>, rule: &Rule, value: usize) -> Option<Self> {
        let top = *self.stack.last().filter(|_| rule.from.0 == self.state)?;
        let holds = |place| match place {
            Place::Top => value == top,
            Place::Register(register) => value == self.registers[register.0],
        };
        rule.guard.holds(&holds).then_some(())?;
        let mut next = Self {
            state: rule.to.0,
            ..self.clone()
        };
        if let (Some(word), Some(label)) = (word, rule.label) {
            let &(written, own) = word.letters.get(self.read)?;
            (word.labels.text(written) == rpda.labels.text(label.0) && own as usize == value)
                .then_some(())?;
            next.read += 1;
        }
        next.stack.pop();
        rule.apply(value, &mut next.registers, &mut next.stack);
        Some(next)
    }

    fn is_accepting(&self, word: Option<&Word>) -> bool {
        self.stack.is_empty() && word.is_none_or(|word| self.read == word.letters.len())
    }
}

fn has_small_run(rpda: &Rpda, word: Option<&Word>) -> bool {
    let (mut pending, mut seen) = (vec![Configuration::start(rpda)], HashSet::new());
    while let Some(now) = pending.pop() {
        if now.is_accepting(word) {
            return true;
        }
        let steps = rpda
            .rules
            .iter()
            .flat_map(|rule| (0..4).map(move |value| (rule, value)));
        let next = steps.filter_map(|(rule, value)| now.after(rpda, word, rule, value));
        pending.extend(next.filter(|next| next.stack.len() <= 3 && seen.insert(next.clone())));
    }
    false
}

/// Whether it accepts, checked either way.
fn checked(rpda: &Rpda, word: &Word) -> bool {
    let Some(run) = rpda.run(word, DEFAULT_BUDGET).unwrap() else {
        assert!(!has_small_run(rpda, Some(word)), "{word} is in\n{rpda}");
        return false;
    };
    let step = |now: Configuration, &(rule, value)| now.after(rpda, Some(word), rule, value);
    let end = run.steps.iter().try_fold(Configuration::start(rpda), step);
    assert!(
        end.is_some_and(|end| end.is_accepting(Some(word))),
        "{word} has no such run:\n{run}"
    );
    true
}

/// Its start state cannot pop, so that its runs have some length.
fn random_rpda(rng: &mut Rng) -> Rpda {
    let (registers, states) = (rng.usize(1..=2), rng.usize(2..=5));
    let mut text = format!("registers {registers}\nstart q0\nq0 eps [!x1] load 1 -> q1 push 1 1\n");
    for _ in 0..rng.usize(4..12) {
        let (from, to, label) = (
            rng.usize(1..states),
            rng.usize(1..states),
            ["a", "b", "eps"][rng.usize(..3)],
        );
        let [first, second] = [(); 2].map(|()| rng.usize(1..=registers));
        let action = [
            &"pop".to_owned(),
            &format!("replace {first}"),
            &format!("push {first} {second}"),
        ][rng.usize(..3)]
        .clone();
        writeln!(
            text,
            "q{from} {label} {} -> q{to} {action}",
            random_condition(rng, registers, true)
        )
        .unwrap();
    }
    text.parse().unwrap()
}

#[test]
fn membership_and_emptiness_follow_the_definition() {
    let (mut accepted, mut empty) = (0, 0);
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let rpda = random_rpda(rng);
        assert_eq!(rpda.to_string().parse::<Rpda>().unwrap().rules, rpda.rules);
        accepted += (0..4)
            .filter(|&length| checked(&rpda, &random_word(rng, length)))
            .count();
        let witness = rpda.witness(DEFAULT_BUDGET).unwrap();
        match &witness {
            Some(word) => assert!(checked(&rpda, word), "{word} is not in\n{rpda}"),
            None => assert!(!has_small_run(&rpda, None), "not empty:\n{rpda}"),
        }
        empty += usize::from(witness.is_none());
        let growing = rpda.to_growing();
        assert_eq!(growing.class(), crate::Class::Growing);
        assert_eq!(growing.is_empty(DEFAULT_BUDGET).unwrap(), witness.is_none());
    }
    assert!(
        accepted > 20 && empty > 20,
        "{accepted} accepted, {empty} empty"
    );
}

#[test]
fn a_guess_can_be_a_value_that_is_buried_out_of_sight() {
    let with_ending = |ending| {
        let buries = "registers 3\nstart p\np eps [!x3] load 1 -> q push 3 1\nq eps [x3] load 1 -> r push 3 3\n";
        let guesses = "r eps [!x3] load 1 -> s replace 3\ns eps [!x1 & !x3] load 2 -> t pop\nt eps -> u pop\n";
        format!("{buries}{guesses}{ending}")
            .parse::<Rpda>()
            .unwrap()
    };
    assert!(checked(
        &with_ending("u eps [top & x2] -> v pop"),
        &Word::default()
    ));
    assert!(!checked(
        &with_ending("u eps [top & x1] -> v replace 1\nv eps [top & x2] -> w pop"),
        &Word::default()
    ));
}

#[test]
fn the_mirror_language() {
    let rpda: Rpda = MIRROR.parse().unwrap();
    for (word, verdict) in [
        ("a:0 a:0", true),
        ("a:_ b:1 b:2 b:2 b:1 a:_", true),
        ("a:0 b:0 b:0 a:0", false),
        ("a:0 b:1 b:2 a:0", false),
        ("", false),
    ] {
        assert_eq!(checked(&rpda, &word.parse().unwrap()), verdict, "{word}");
    }
    let half = || (1..10_000).map(|value| format!("b:{value} "));
    let long = format!(
        "a:0 {}{} a:0",
        half().collect::<String>(),
        half().rev().collect::<String>()
    );
    assert!(accepts(&rpda, &long.parse().unwrap()));
    assert!(
        rpda.accepts(&long.parse().unwrap(), 1000)
            .unwrap_err()
            .message()
            .contains("budget of 1000 steps")
    );
}

#[test]
fn a_witness_is_short_though_the_first_run_is_not() {
    let detour: String = (1..40)
        .map(|n| format!("d{n} a -> d{} push 1 1\n", n - 1))
        .collect();
    let text = format!(
        "registers 1\nstart s\ns a -> d39 replace 1\ns b -> t replace 1\nt b -> end pop\n{detour}d0 a -> d0 pop"
    );
    let witness = text
        .parse::<Rpda>()
        .unwrap()
        .witness(DEFAULT_BUDGET)
        .unwrap()
        .unwrap();
    assert_eq!(witness.to_string(), "b:d0 b:d1");
}
