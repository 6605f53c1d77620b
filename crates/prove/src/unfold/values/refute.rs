//! Proofs that no string passes some tests. Each argument here looks at a part of the tests only,
//! so each is sound alone.

use super::language::{Intersection, search};
use super::samples::{groups, guesses};
use super::{Condition, Domain, Function, Test, passes};
use xq_xpath::automaton::ValueTest;
use xq_xpath::value::{Operation, Relation, is_space};

/// The substrings of a literal are listed if it has at most this many bytes.
const MOST_LISTED: usize = 32;

/// Whether it is proved that no value of all the domains meets all the conditions.
pub(crate) fn refutes(conditions: &[Condition<'_>], domains: &[Domain<'_>]) -> bool {
    let mut held = conditions.iter().filter(|(_, holds)| *holds);
    if held.any(|&(test, _)| {
        conditions
            .iter()
            .any(|&(other, holds)| !holds && other == test)
    }) {
        return true;
    }
    if domains.len() < 2
        && conditions
            .iter()
            .all(|(test, _)| matches!(test, Test::Same(_) | Test::Member(_)))
    {
        return false;
    }
    let numeric = Test::number(Relation::GreaterOrEqual, f64::NEG_INFINITY);
    let mut conditions = conditions.to_vec();
    if conditions.iter().any(|&(test, holds)| matches!(test, Test::Order(relation, _) if (*relation != Relation::NotEqual) == holds)) {
        conditions.push((&numeric, true));
    }
    let possible = |text: &str| {
        passes(&conditions, text) && domains.iter().all(|domain| domain.may_have(text))
    };
    if let Some(all) = listed(&conditions, domains) {
        return !all.iter().any(|text| possible(text));
    }
    if numbers_conflict(&conditions, domains) || words_fail(&conditions, domains) {
        return true;
    }
    !guesses(&conditions, domains, 1)
        .iter()
        .any(|text| possible(text))
        && (results_conflict(&conditions) || search(&conditions, domains) == Intersection::Empty)
}

/// All the strings that may pass, if they are few.
pub(super) fn listed<'a>(
    conditions: &[Condition<'a>],
    domains: &[Domain<'a>],
) -> Option<Vec<&'a str>> {
    let held = || {
        conditions
            .iter()
            .filter(|(_, holds)| *holds)
            .map(|&(test, _)| test)
    };
    if let Some(literal) = held().find_map(Test::literal) {
        return Some(vec![literal]);
    }
    if let Some(values) = domains.iter().find_map(Domain::values) {
        return Some(values);
    }
    held().find_map(|test| match test {
        Test::Within(whole) if whole.len() <= MOST_LISTED => {
            let lengths = (1..=whole.len()).rev();
            let pieces = lengths.flat_map(|length| {
                (0..=whole.len() - length).filter_map(move |start| whole.get(start..start + length))
            });
            Some(pieces.chain([""]).collect())
        }
        _ => None,
    })
}

/// The comparisons with constants that the conditions make of the function's result.
pub(super) fn comparisons(
    conditions: &[Condition<'_>],
    of: impl Fn(&Function) -> bool,
) -> Vec<(Relation, f64, bool)> {
    let comparison = |&(test, holds): &Condition<'_>| match test {
        Test::Passes(function, ValueTest::Number(relation, bound)) if of(function) => {
            Some((*relation, bound.get(), holds))
        }
        _ => None,
    };
    conditions.iter().filter_map(comparison).collect()
}

pub(super) fn compares(comparisons: &[(Relation, f64, bool)], number: f64) -> bool {
    comparisons
        .iter()
        .all(|&(relation, bound, holds)| relation.holds(&number, &bound) == holds)
}

/// Comparisons change their result only at their constants, so these and their neighbours stand
/// for all numbers; with `whole`, for all whole numbers.
fn some_number(comparisons: &[(Relation, f64, bool)], whole: bool) -> bool {
    let near = |bound: f64| match whole {
        true => [
            bound.floor(),
            bound.next_down().floor(),
            bound.next_up().ceil(),
        ],
        false => [bound, bound.next_down(), bound.next_up()],
    };
    let numbers = comparisons.iter().flat_map(|&(_, bound, _)| near(bound));
    numbers
        .chain([0.0])
        .any(|number| !number.is_nan() && compares(comparisons, number))
}

/// XPath 2.0's number of a string is XPath 1.0's, unless that is NaN.
fn numbers_conflict(conditions: &[Condition<'_>], domains: &[Domain<'_>]) -> bool {
    let plain = comparisons(conditions, |function| *function == Function::Argument);
    let mut doubles = comparisons(conditions, |function| function.is(&Operation::Double));
    let may_be_nan = compares(&plain, f64::NAN);
    if may_be_nan && compares(&doubles, f64::NAN) {
        return false;
    }
    if !may_be_nan {
        doubles.extend(plain);
    }
    let mut whole = false;
    for domain in domains {
        whole |= domain.bounds(&mut doubles);
    }
    !some_number(&doubles, whole)
}

/// Where the value is one of a few words with any white space about them: whether each fails a
/// test that does not see that white space.
fn words_fail(conditions: &[Condition<'_>], domains: &[Domain<'_>]) -> bool {
    let spelt = conditions.iter().filter_map(|&(test, holds)| match test {
        Test::Passes(function, ValueTest::Equals(words))
            if holds && function.is(&Operation::NormalizeSpace) =>
        {
            Some(vec![&**words])
        }
        _ => None,
    });
    domains
        .iter()
        .filter_map(Domain::words)
        .chain(spelt)
        .any(|words| {
            let blind: Vec<_> = conditions
                .iter()
                .copied()
                .filter(|(test, _)| ignores_space(test))
                .collect();
            !words.iter().any(|word| passes(&blind, word))
        })
}

fn ignores_space(test: &Test) -> bool {
    fn normalises(function: &Function) -> bool {
        let Function::Apply(operation, parts) = function else {
            return *function != Function::Argument;
        };
        let cased = |part: &Function| {
            [Operation::UpperCase, Operation::LowerCase]
                .iter()
                .any(|case| part.is(case))
        };
        match operation {
            Operation::NormalizeSpace | Operation::Number | Operation::Double
                if parts[0] == Function::Argument || cased(&parts[0]) =>
            {
                true
            }
            _ => parts.iter().all(normalises),
        }
    }
    match test {
        Test::Passes(Function::Argument, ValueTest::Number(..)) | Test::Numeral | Test::Blank => {
            true
        }
        Test::Passes(Function::Argument, ValueTest::Contains(part)) => !part.contains(is_space),
        Test::Passes(function, _) => normalises(function),
        _ => false,
    }
}

/// Whether the tests on some function's result conflict, whatever the argument.
fn results_conflict(conditions: &[Condition<'_>]) -> bool {
    groups(conditions).iter().any(|(function, tests)| {
        let tests: Vec<_> = tests.iter().map(|(test, holds)| (test, *holds)).collect();
        if function.is_length() {
            let mut lengths = comparisons(&tests, |_| true);
            lengths.push((Relation::GreaterOrEqual, 0.0, true));
            return !some_number(&lengths, true);
        }
        let required = tests
            .iter()
            .filter(|(_, holds)| *holds)
            .filter_map(|(test, _)| test.plain());
        required.into_iter().any(|test| never_gives(function, test)) || refutes(&tests, &[])
    })
}

/// Whether the test needs a character, or a spacing, that the function's results never have.
fn never_gives(function: &Function, test: &ValueTest) -> bool {
    let (
        Function::Apply(operation, parts),
        ValueTest::Equals(part)
        | ValueTest::StartsWith(part)
        | ValueTest::EndsWith(part)
        | ValueTest::Contains(part),
    ) = (function, test)
    else {
        return false;
    };
    let words = || {
        part.split(is_space)
            .map(|word| ValueTest::Contains(word.into()))
    };
    match operation {
        Operation::UpperCase => part.contains(|character: char| character.is_ascii_lowercase()),
        Operation::LowerCase => part.contains(|character: char| character.is_ascii_uppercase()),
        Operation::NormalizeSpace => {
            part.contains(['\t', '\n', '\r'])
                || part.contains("  ")
                || (part.starts_with(' ')
                    && matches!(test, ValueTest::Equals(_) | ValueTest::StartsWith(_)))
                || (part.ends_with(' ')
                    && matches!(test, ValueTest::Equals(_) | ValueTest::EndsWith(_)))
                || words().any(|word| never_gives(&parts[0], &word))
        }
        Operation::Substring => match (parts.get(2), test) {
            (Some(Function::Number(length)), _) => {
                part.chars().count() as f64 > length.get().max(0.0).ceil()
            }
            _ => false,
        },
        _ => false,
    }
}

impl Function {
    pub(super) fn is_length(&self) -> bool {
        matches!(self, Self::Apply(Operation::StringLength, _))
    }
}
