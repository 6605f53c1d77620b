//! The tests that are regular languages, intersected: a breadth-first search of the product of
//! their lazy DFAs. Leaving a test out only makes the intersection larger.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use regex::escape;
use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::nfa::thompson;
use regex_automata::util::start;
use regex_automata::{Anchored, MatchKind};

use super::refute::{compares, comparisons};
use super::{Condition, Domain, Function, Test};
use xq_xpath::automaton::ValueTest;
use xq_xpath::value::{Operation, Relation, is_space};

const MOST_STATES: usize = 4_000;
const MOST_LANGUAGES: usize = 64;
const MOST_REMEMBERED: usize = 512;
/// In bytes.
const LARGEST_NFA: usize = 1 << 20;
/// A length is spelt out as a repetition up to this.
const LONGEST: f64 = 256.0;

const ANY: &str = "(?s:.)*";
const SPACE: &str = r"[ \t\n\r]";
const XML_TEXT: &str = r"[\t\n\r -\x{D7FF}\x{E000}-\x{FFFD}\x{10000}-\x{10FFFF}]*";

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Intersection {
    Empty,
    /// A shortest string in all the languages. It may fail the tests that were left out.
    Found(String),
    GaveUp,
}

struct Language {
    dfa: Rc<DFA>,
    cache: Cache,
    holds: bool,
}

pub(super) fn search(conditions: &[Condition<'_>], domains: &[Domain<'_>]) -> Intersection {
    let mut patterns: Vec<_> = conditions
        .iter()
        .filter_map(|&(test, holds)| Some((pattern(test)?, holds)))
        .collect();
    patterns.extend(number_patterns(conditions));
    patterns.extend(
        domains
            .iter()
            .flat_map(Domain::patterns)
            .map(|pattern| (pattern, true)),
    );
    patterns.sort_by_key(|(_, holds)| !holds);
    patterns.truncate(MOST_LANGUAGES);
    patterns.push((XML_TEXT.into(), true));
    MEMORY.with_borrow_mut(|memory| memory.search(patterns))
}

/// Compiling a pattern costs more than most questions do, and a schema's patterns recur.
#[derive(Default)]
struct Memory {
    compiled: HashMap<String, Option<Rc<DFA>>>,
    searched: HashMap<Vec<(String, bool)>, Intersection>,
}

thread_local! {
    static MEMORY: RefCell<Memory> = RefCell::default();
}

impl Memory {
    fn search(&mut self, patterns: Vec<(String, bool)>) -> Intersection {
        if self.compiled.len() + self.searched.len() > MOST_REMEMBERED {
            *self = Self::default();
        }
        let search = self
            .searched
            .entry(patterns)
            .or_insert_with_key(|patterns| {
                let language = |(pattern, holds): &(String, bool)| {
                    let dfa = self
                        .compiled
                        .entry_ref(pattern)
                        .or_insert_with(|| compile(pattern))
                        .clone()?;
                    Some(Language {
                        cache: dfa.create_cache(),
                        dfa,
                        holds: *holds,
                    })
                };
                let mut languages: Vec<_> = patterns.iter().filter_map(language).collect();
                intersect(&mut languages).unwrap_or(Intersection::GaveUp)
            });
        search.clone()
    }
}

/// A pattern for exactly the whole strings that pass.
fn pattern(test: &Test) -> Option<String> {
    let (function, test) = match test {
        Test::Passes(function, test) => (function, test),
        Test::Numeral => return Some(r"[0-9.\- \t\n\r]*".into()),
        Test::Blank => return Some(format!("{SPACE}*")),
        _ => return None,
    };
    Some(match (function, test) {
        (Function::Argument, ValueTest::Equals(literal)) => escape(literal),
        (Function::Argument, ValueTest::StartsWith(part)) => format!("{}{ANY}", escape(part)),
        (Function::Argument, ValueTest::EndsWith(part)) => format!("{ANY}{}", escape(part)),
        (Function::Argument, ValueTest::Contains(part)) => format!("{ANY}{}{ANY}", escape(part)),
        (Function::Argument, ValueTest::Matches(regex)) => {
            format!("{ANY}(?:{}){ANY}", regex.translated())
        }
        (_, ValueTest::Equals(literal)) if function.is(&Operation::NormalizeSpace) => {
            let words: Vec<_> = literal
                .split(is_space)
                .filter(|word| !word.is_empty())
                .collect();
            (words.join(" ") == **literal).then(|| spaced(literal))?
        }
        (_, &ValueTest::Number(relation, bound)) if function.is(&Operation::StringLength) => {
            let length = bound.get();
            let range = match relation {
                _ if length.fract() != 0.0 || !(0.0..=LONGEST).contains(&length) => return None,
                Relation::Equal => format!("{length}"),
                Relation::Less if length > 0.0 => format!("0,{}", length - 1.0),
                Relation::LessOrEqual => format!("0,{length}"),
                Relation::Greater => format!("{},", length + 1.0),
                Relation::GreaterOrEqual => format!("{length},"),
                Relation::Less | Relation::NotEqual => return None,
            };
            format!("(?s:.){{{range}}}")
        }
        _ => return None,
    })
}

/// The pattern for a text's words with any white space about and between them.
pub(super) fn spaced(text: &str) -> String {
    let words: Vec<_> = text
        .split(is_space)
        .filter(|word| !word.is_empty())
        .map(escape)
        .collect();
    format!("{SPACE}*{}{SPACE}*", words.join(&format!("{SPACE}+")))
}

/// What the comparisons imply for the spelling: that it is a number, its sign, and its whole part.
fn number_patterns(conditions: &[Condition<'_>]) -> Option<(String, bool)> {
    let comparisons = comparisons(conditions, |function| *function == Function::Argument);
    if compares(&comparisons, f64::NAN) {
        return None;
    }
    let (mut low, mut high) = (f64::NEG_INFINITY, f64::INFINITY);
    for &(relation, bound, holds) in &comparisons {
        let (bounds_below, bounds_above) = match (relation, holds) {
            (Relation::Equal, true) | (Relation::NotEqual, false) => (true, true),
            (Relation::Equal, false) | (Relation::NotEqual, true) => (false, false),
            (Relation::Greater | Relation::GreaterOrEqual, _) => (holds, !holds),
            (Relation::Less | Relation::LessOrEqual, _) => (!holds, holds),
        };
        let is_excluded = relation.holds(&bound, &bound) != holds;
        if bounds_below {
            low = low.max(if is_excluded { bound.next_up() } else { bound });
        }
        if bounds_above {
            high = high.min(if is_excluded {
                bound.next_down()
            } else {
                bound
            });
        }
    }
    // A long fraction rounds to the next whole number, so the range of whole parts is one wider.
    let unsigned = |low: f64, high: f64| match (low.max(0.0).ceil() - 1.0, high.floor()) {
        _ if high < 0.0 => r"[^\x00-\x{10FFFF}]".into(),
        (low, high) if high < 100.0 && low <= high => {
            let wholes: Vec<_> = (low.max(0.0) as u32..=high as u32)
                .map(|whole| whole.to_string())
                .collect();
            let bare = if low <= 0.0 { r"|\.[0-9]+" } else { "" };
            format!(r"(?:0*(?:{})(?:\.[0-9]*)?{bare})", wholes.join("|"))
        }
        _ => r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)".into(),
    };
    Some((
        format!(
            "{SPACE}*(?:{}|-{}){SPACE}*",
            unsigned(low, high),
            unsigned(-high, -low)
        ),
        true,
    ))
}

fn compile(pattern: &str) -> Option<Rc<DFA>> {
    // Clearing the cache would void the states that the search holds.
    let config = DFA::config()
        .match_kind(MatchKind::All)
        .minimum_cache_clear_count(Some(0));
    let limit = thompson::Config::new().nfa_size_limit(Some(LARGEST_NFA));
    let dfa = DFA::builder()
        .configure(config)
        .thompson(limit)
        .build(&format!(r"(?:{pattern})\z"));
    dfa.ok().map(Rc::new)
}

/// `None` when a limit is reached.
fn intersect(languages: &mut [Language]) -> Option<Intersection> {
    let mut kinds = HashSet::new();
    let readable = (b'a'..=b'z')
        .chain(b'1'..=b'9')
        .chain(b'A'..=b'Z')
        .chain(b' '..=u8::MAX)
        .chain(0..b' ');
    let alphabet: Vec<u8> = readable
        .filter(|&byte| {
            kinds.insert(
                languages
                    .iter()
                    .map(|language| language.dfa.byte_classes().get(byte))
                    .collect::<Vec<_>>(),
            )
        })
        .collect();
    let anchored = start::Config::new().anchored(Anchored::Yes);
    let start: Option<Vec<LazyStateID>> = languages
        .iter_mut()
        .map(|language| {
            language
                .dfa
                .start_state(&mut language.cache, &anchored)
                .ok()
        })
        .collect();
    let start = start?;
    let mut seen: HashSet<_> = [start.clone()].into_iter().collect();
    let mut queue = VecDeque::from([(start, Vec::new())]);
    while let Some((states, text)) = queue.pop_front() {
        let mut accepted = true;
        for (language, &state) in languages.iter_mut().zip(&states) {
            accepted &= language
                .dfa
                .next_eoi_state(&mut language.cache, state)
                .ok()?
                .is_match()
                == language.holds;
        }
        if accepted {
            return String::from_utf8(text).ok().map(Intersection::Found);
        }
        'bytes: for &byte in &alphabet {
            let mut next = Vec::with_capacity(states.len());
            for (language, &state) in languages.iter_mut().zip(&states) {
                let state = language
                    .dfa
                    .next_state(&mut language.cache, state, byte)
                    .ok()?;
                if state.is_dead() && language.holds {
                    continue 'bytes;
                }
                next.push(state);
            }
            if seen.insert(next.clone()) {
                queue.push_back((next, [&text[..], &[byte]].concat()));
            }
        }
        if seen.len() > MOST_STATES {
            return None;
        }
    }
    Some(Intersection::Empty)
}
