//! Strings that may pass some tests, made from the tests' own constants, the most readable first.

use super::language::{Intersection, search};
use super::refute::{compares, comparisons, listed};
use super::{Condition, Domain, Function, Test, passes};
use xq_xpath::automaton::ValueTest;
use xq_xpath::value::{Operation, format_number, is_space};

/// Strings are padded to a wanted length up to this one.
const LONGEST: f64 = 100_000.0;
const MOST_SOLUTIONS: usize = 8;
/// As a fraction, these round up to the next whole number.
const NINES: &str = "999999999999999999";

/// Values of all the domains that meet the conditions without a register. Different serial numbers
/// give different values first, where the conditions leave a choice.
pub(crate) fn solutions(
    conditions: &[Condition<'_>],
    domains: &[Domain<'_>],
    serial: usize,
) -> Vec<String> {
    let is_solution =
        |text: &str| passes(conditions, text) && domains.iter().all(|domain| domain.has(text));
    if let Some(all) = listed(conditions, domains) {
        return all
            .into_iter()
            .filter(|text| is_solution(text))
            .take(MOST_SOLUTIONS)
            .map(String::from)
            .collect();
    }
    let guesses = guesses(conditions, domains, serial).into_iter();
    let mut solutions: Vec<_> = guesses
        .filter(|text| is_solution(text))
        .take(MOST_SOLUTIONS)
        .collect();
    if solutions.is_empty()
        && let Intersection::Found(text) = search(conditions, domains)
    {
        // The search knows little of a number's size, which more digits may mend.
        let endings = ["", ".5", "0", "000", "000000", &format!(".{NINES}")]
            .map(|ending| format!("{text}{ending}"));
        solutions.extend(endings.into_iter().filter(|text| is_solution(text)));
    }
    solutions
}

/// For each function but the identity, the conditions on its result, as conditions on a value.
pub(super) fn groups<'a>(conditions: &[Condition<'a>]) -> Vec<(&'a Function, Vec<(Test, bool)>)> {
    let mut groups: Vec<(&Function, Vec<_>)> = Vec::new();
    for &(test, holds) in conditions {
        if let Test::Passes(function @ Function::Apply(..), test) = test {
            let condition = (Test::of(test.clone()), holds);
            match groups.iter_mut().find(|(known, _)| *known == function) {
                Some((_, group)) => group.push(condition),
                None => groups.push((function, vec![condition])),
            }
        }
    }
    groups
}

pub(super) fn guesses(
    conditions: &[Condition<'_>],
    domains: &[Domain<'_>],
    serial: usize,
) -> Vec<String> {
    let fresh = format!("v{serial}");
    let mut guesses = affixed(conditions, &fresh);
    guesses.extend(numerals(conditions, domains, serial));
    for domain in domains {
        guesses.extend(domain.samples(serial));
    }
    let mut lengths = Vec::new();
    for (function, tests) in groups(conditions) {
        let tests: Vec<_> = tests.iter().map(|(test, holds)| (test, *holds)).collect();
        let results = solutions(&tests, &[], serial)
            .into_iter()
            .take(if function.is_length() { 2 } else { 4 });
        if function.is_length() {
            lengths.extend(results.filter_map(|length| length.parse::<f64>().ok()));
        } else {
            let results: Vec<_> = results.collect();
            guesses.extend(arguments(function, results, &fresh));
        }
    }
    for length in lengths
        .into_iter()
        .filter(|length| (0.0..=LONGEST).contains(length))
    {
        let padded: Vec<_> = guesses
            .iter()
            .take(8)
            .flat_map(|text| padded(text, length as usize))
            .collect();
        guesses.extend(padded);
        guesses.push(" ".repeat(length as usize));
    }
    guesses.extend([String::new(), " ".repeat(serial.min(40)), " ".into()]);
    guesses
}

/// The required prefix, parts and suffix, put together with and without a filler.
fn affixed(conditions: &[Condition<'_>], fresh: &str) -> Vec<String> {
    let (mut prefix, mut suffix, mut parts) = ("", "", Vec::new());
    for test in conditions
        .iter()
        .filter(|(_, holds)| *holds)
        .filter_map(|(test, _)| test.plain())
    {
        match test {
            ValueTest::StartsWith(part) if part.len() > prefix.len() => prefix = part,
            ValueTest::EndsWith(part) if part.len() > suffix.len() => suffix = part,
            ValueTest::Contains(part) => parts.push(&**part),
            _ => {}
        }
    }
    parts.retain(|part| !prefix.contains(part) && !suffix.contains(part));
    let middle = parts.concat();
    let bare = format!("{prefix}{middle}{suffix}");
    if bare.is_empty() {
        return vec![fresh.into()];
    }
    let digits = &fresh[1..];
    vec![
        bare,
        format!("{prefix}{middle}{digits}{suffix}"),
        format!("{prefix}{fresh}{middle}{suffix}"),
        format!("{prefix}{digits}{middle}{suffix}"),
        format!("{prefix}0.{middle}{suffix}"),
        format!("{prefix}{middle}000000{suffix}"),
        format!("{prefix}_{}_{suffix}", parts.join("_")),
    ]
}

/// Numbers that pass the comparisons, each in several spellings.
fn numerals(conditions: &[Condition<'_>], domains: &[Domain<'_>], serial: usize) -> Vec<String> {
    let mut comparisons = comparisons(conditions, |function| {
        *function == Function::Argument || function.is(&Operation::Double)
    });
    for domain in domains {
        domain.bounds(&mut comparisons);
    }
    let serial = serial as f64;
    let bounds = || {
        comparisons
            .iter()
            .map(|&(_, bound, _)| bound)
            .filter(|bound| bound.is_finite())
    };
    let mut numbers = vec![serial];
    numbers.extend(bounds().flat_map(|bound| {
        [
            bound.floor() + serial,
            bound.ceil() - serial,
            bound,
            bound.floor() + 1.0,
            bound.ceil() - 1.0,
        ]
    }));
    for low in bounds() {
        let high = bounds()
            .filter(|&high| high > low)
            .fold(f64::INFINITY, f64::min);
        numbers.extend([low + (high - low) / (serial + 1.0), low.next_up()]);
    }
    numbers.retain(|&number| number.is_finite() && compares(&comparisons, number));
    numbers.dedup();
    let plain: Vec<_> = numbers.into_iter().take(4).map(format_number).collect();
    let digits: String = conditions
        .iter()
        .filter_map(|&(test, holds)| match test.plain()? {
            ValueTest::Contains(part) | ValueTest::EndsWith(part) if holds => Some(&**part),
            _ => None,
        })
        .collect();
    let mut numerals = plain.clone();
    for number in plain.iter().take(2) {
        let point = if number.contains('.') { "" } else { "." };
        let zeros = "0".repeat(1 + serial as usize % 7);
        numerals.extend([
            format!("{number}{point}0"),
            format!("0{number}"),
            format!("{number}{point}{zeros}"),
            format!(" {number}"),
            format!("+{number}"),
        ]);
        if let Ok(whole @ 1..) = number.parse::<u32>() {
            numerals.push(format!("{}.{NINES}", whole - 1));
        }
        if !digits.is_empty() {
            // The last has its digits where they no longer change the number.
            numerals.extend([
                format!("{number}{point}{digits}"),
                format!("{number}{point}{:0>24}{digits}", ""),
            ]);
        }
    }
    numerals
}

/// Arguments for which the function may give one of the results.
fn arguments(function: &Function, results: Vec<String>, fresh: &str) -> Vec<String> {
    let mut constants = Vec::new();
    function.constants(&mut constants);
    let mut arguments = results.clone();
    for result in &results {
        arguments.extend([
            result.to_lowercase(),
            result.to_uppercase(),
            format!(" {result}"),
        ]);
    }
    for constant in constants.iter().take(4) {
        arguments.extend(
            constant
                .split(is_space)
                .filter(|word| !word.is_empty())
                .take(4)
                .map(String::from),
        );
        for result in results.iter().take(2) {
            arguments.extend([
                format!("{result}{constant}{fresh}"),
                format!("1{constant}{result}"),
                result.replace(constant, ""),
            ]);
            if let (Ok(result), Ok(constant)) = (result.parse::<f64>(), constant.parse::<f64>()) {
                arguments.extend(
                    [
                        result - constant,
                        result + constant,
                        result * constant,
                        result / constant,
                    ]
                    .map(format_number),
                );
            }
            if let Ok(start @ 2..100) = constant.parse::<usize>() {
                arguments.push(format!("{}{result}", "x".repeat(start - 1)));
            }
        }
        arguments.extend([
            constant.clone(),
            format!("1{constant}1"),
            format!("1{constant}1111111"),
        ]);
    }
    arguments
}

fn padded(text: &str, length: usize) -> [String; 3] {
    let text: String = text
        .chars()
        .rev()
        .take(length)
        .collect::<Vec<_>>()
        .into_iter()
        .rev()
        .collect();
    let missing = length - text.chars().count();
    [
        format!("{text}{}", "x".repeat(missing)),
        format!("{}{text}", "0".repeat(missing)),
        format!("{text}{}", " ".repeat(missing)),
    ]
}
