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
        self.parsed().is_none_or(|hir| may(&hir))
    }

    fn parsed(&self) -> Option<Hir> {
        regex_syntax::parse(self.translated()?).ok()
    }

    /// Texts that are likely to match, short ones first.
    pub(super) fn examples(&self) -> Vec<String> {
        let example = |hir: &Hir, (extra, variant)| {
            let mut text = String::new();
            write_example(hir, extra, variant, &mut text);
            text
        };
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
        self.parsed()
            .map_or(Vec::new(), |hir| ways.map(|way| example(&hir, way)).into())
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

/// Repeats each part `extra` times more than it must, and makes each choice by the `variant`.
fn write_example(hir: &Hir, extra: u32, variant: usize, out: &mut String) {
    match hir.kind() {
        HirKind::Literal(literal) => *out += &String::from_utf8_lossy(&literal.0),
        HirKind::Class(class) => {
            let readable = ('a'..='z')
                .chain('1'..='9')
                .chain('A'..='Z')
                .chain(' '..='\u{D7FF}');
            out.extend(readable.filter(|&c| has(class, c)).take(variant + 1).last());
        }
        HirKind::Repetition(repetition) => {
            let times = repetition
                .min
                .saturating_add(extra)
                .min(repetition.max.unwrap_or(u32::MAX));
            for _ in 0..times {
                let before = out.len();
                write_example(&repetition.sub, extra, variant, out);
                if out.len() == before || out.len() > LONGEST {
                    break;
                }
            }
        }
        HirKind::Alternation(choices) => {
            write_example(&choices[variant % choices.len()], extra, variant, out)
        }
        kind => kind
            .subs()
            .iter()
            .for_each(|part| write_example(part, extra, variant, out)),
    }
}
