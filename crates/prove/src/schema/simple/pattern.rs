//! The regular expressions of XSD. They are compiled when first asked, since few ever are.

use std::sync::OnceLock;

use regex_syntax::hir::{Class, Hir, HirKind};

use xq_xpath::value::Regex;

/// No example is longer.
const LONGEST: usize = 1 << 12;

#[derive(Debug)]
pub(in crate::schema) struct Pattern {
    /// In XPath's syntax, where `^` and `$` are anchors unless escaped.
    source: String,
    /// `None` if it is too large or malformed, so that nothing is known.
    compiled: OnceLock<Option<Regex>>,
    parsed: OnceLock<Option<Hir>>,
}

impl Pattern {
    pub(in crate::schema) fn new(pattern: &str) -> Self {
        let mut source = String::new();
        let mut last = ('\0', false);
        for c in pattern.chars() {
            let escaped = last == ('\\', false);
            if !escaped && (c == '$' || c == '^' && last != ('[', false)) {
                source.push('\\');
            }
            source.push(c);
            last = (c, escaped);
        }
        Self {
            source,
            compiled: OnceLock::new(),
            parsed: OnceLock::new(),
        }
    }

    fn regex(&self) -> Option<&Regex> {
        let compile = || Regex::new(&format!("^({})$", self.source), "").ok();
        self.compiled.get_or_init(compile).as_ref()
    }

    pub(super) fn matches(&self, text: &str) -> Option<bool> {
        Some(self.regex()?.is_match(text))
    }

    /// In the syntax of the `regex` crate, without anchors.
    pub(super) fn translated(&self) -> Option<&str> {
        self.regex()?
            .translated()
            .strip_prefix('^')?
            .strip_suffix('$')
    }

    /// False only if no text with a space in it can match.
    pub(super) fn may_match_space(&self) -> bool {
        fn may(hir: &Hir) -> bool {
            match hir.kind() {
                HirKind::Literal(literal) => literal.0.contains(&b' '),
                HirKind::Class(class) => has(class, ' '),
                kind => kind.subs().iter().any(may),
            }
        }
        self.parsed().is_none_or(may)
    }

    fn parsed(&self) -> Option<&Hir> {
        self.parsed
            .get_or_init(|| regex_syntax::parse(self.translated()?).ok())
            .as_ref()
    }

    /// Texts that are likely to match, short ones first.
    pub(super) fn examples(&self) -> Vec<String> {
        let ways = [
            (0, 0),
            (0, 1),
            (1, 0),
            (0, 2),
            (1, 1),
            (2, 0),
            (4, 0),
            (8, 0),
        ];
        let example =
            |(extra, variant): (_, usize)| self.example(extra, &mut |choices| variant % choices);
        ways.into_iter().filter_map(example).collect()
    }

    /// One that makes its choices by the digits of a number, so that different numbers give different
    /// texts while there are any.
    pub(super) fn numbered(&self, number: usize) -> Option<String> {
        [0, 1, 2, 4].into_iter().find_map(|extra| {
            let mut rest = number;
            let text = self.example(extra, &mut |choices| {
                let digit = rest % choices;
                rest /= choices;
                digit
            });
            text.filter(|_| rest == 0)
        })
    }

    fn example(&self, extra: u32, choose: &mut dyn FnMut(usize) -> usize) -> Option<String> {
        let mut text = String::new();
        write_example(self.parsed()?, extra, choose, &mut text);
        Some(text)
    }
}

fn has(class: &Class, c: char) -> bool {
    match class {
        Class::Unicode(class) => class
            .iter()
            .any(|range| (range.start()..=range.end()).contains(&c)),
        Class::Bytes(class) => class
            .iter()
            .any(|range| (range.start()..=range.end()).contains(&(c as u8))),
    }
}

/// Repeats each part `extra` times more than it must, and has `choose` pick one of so many.
fn write_example(hir: &Hir, extra: u32, choose: &mut dyn FnMut(usize) -> usize, out: &mut String) {
    match hir.kind() {
        HirKind::Literal(literal) => *out += &String::from_utf8_lossy(&literal.0),
        HirKind::Class(class) => {
            let readable = ('a'..='z')
                .chain('1'..='9')
                .chain('A'..='Z')
                .chain((' '..='~').filter(|&c| c == '0' || !c.is_ascii_alphanumeric()));
            let mut members = Vec::from_iter(readable.filter(|&c| has(class, c)).take(9));
            members.extend(
                members
                    .is_empty()
                    .then(|| ('\u{A0}'..='\u{D7FF}').find(|&c| has(class, c)))
                    .flatten(),
            );
            out.extend(members.get(choose(members.len().max(1))));
        }
        HirKind::Repetition(repetition) => {
            let times = repetition
                .min
                .saturating_add(extra)
                .min(repetition.max.unwrap_or(u32::MAX));
            for _ in 0..times {
                let before = out.len();
                write_example(&repetition.sub, extra, choose, out);
                if out.len() == before || out.len() > LONGEST {
                    break;
                }
            }
        }
        HirKind::Alternation(choices) => {
            write_example(&choices[choose(choices.len())], extra, choose, out)
        }
        kind => kind
            .subs()
            .iter()
            .for_each(|part| write_example(part, extra, choose, out)),
    }
}
