//! XPath's regular expressions, rewritten in the syntax of the `regex` crate.
//!
//! The two look alike and differ in `.`, `$`, `\w`, `\s`, subtraction and much else, so nothing
//! is passed through unread. Letter case is spelt out, as the flag `i` must not reach `\p{Lu}`.

use std::iter::Peekable;
use std::vec::IntoIter;

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Hir, HirKind};

use super::blocks::block;
use super::is_space;

const SPACE: &str = r"\x20\t\n\r";
const NAME_START: &str = r":A-Z_a-z\xC0-\xD6\xD8-\xF6\xF8-\x{2FF}\x{370}-\x{37D}\x{37F}-\x{1FFF}\x{200C}\x{200D}\x{2070}-\x{218F}\x{2C00}-\x{2FEF}\x{3001}-\x{D7FF}\x{F900}-\x{FDCF}\x{FDF0}-\x{FFFD}\x{10000}-\x{EFFFF}";
const NAME_REST: &str = r"\-.0-9\xB7\x{300}-\x{36F}\x{203F}\x{2040}";
const CATEGORIES: &str = "L Lu Ll Lt Lm Lo M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po Z Zs Zl Zp S Sm Sc Sk So C Cc Cf Co Cn";

pub(super) struct Translation {
    pub(super) text: String,
    /// The text has back-references or look-around, in the syntax of `fancy-regex`.
    pub(super) backtracks: bool,
    /// For each group, the one around it. Group 0 is the whole pattern.
    pub(super) parents: Vec<usize>,
}

/// The first flag that XPath does not have.
pub(crate) fn unknown_flag(flags: &str) -> Option<char> {
    flags.chars().find(|&flag| !"smixq".contains(flag))
}

pub(super) fn translate(pattern: &str, flags: &str) -> Result<Translation, String> {
    if let Some(flag) = unknown_flag(flags) {
        return Err(format!("`{flag}` is not one of the flags s, m, i, x and q"));
    }
    let literal = flags.contains('q');
    let characters = if flags.contains('x') && !literal {
        without_spaces(pattern)
    } else {
        pattern.chars().collect()
    };
    let mut translator = Translator {
        rest: characters.into_iter().peekable(),
        flags,
        output: String::new(),
        open: Vec::new(),
        parents: vec![0],
        has_back_references: false,
    };
    if literal {
        pattern
            .chars()
            .for_each(|character| translator.single(character));
    } else {
        translator.pattern()?;
    }
    let mut text = translator.output;
    let mut backtracks = translator.has_back_references;
    // For XPath no line begins or ends after a final newline. Only a match that ends there can tell.
    if (text.contains("(?m:^)") || text.contains("(?m:$)"))
        && regex_syntax::parse(&text).map_or(true, |hir| may_end_after_newline(&hir, true))
    {
        text = text.replace("(?m:^)", r"(?:\A|(?m:^)(?!\z))");
        text = text.replace("(?m:$)", r"(?:(?=\n)|(?<!\n)\z)");
        backtracks = true;
    }
    Ok(Translation {
        text,
        backtracks,
        parents: translator.parents,
    })
}

/// `before` tells whether a newline may come just before the match.
fn may_end_after_newline(hir: &Hir, before: bool) -> bool {
    match hir.kind() {
        HirKind::Empty | HirKind::Look(_) => before,
        HirKind::Literal(literal) => literal.0.ends_with(b"\n"),
        HirKind::Class(Class::Unicode(class)) => {
            let mut ranges = class.iter();
            ranges.any(|range| (range.start()..=range.end()).contains(&'\n'))
        }
        HirKind::Class(Class::Bytes(_)) => true,
        HirKind::Repetition(repeated) if repeated.min == 0 && before => true,
        HirKind::Concat(parts) => {
            let parts = parts.iter();
            parts.fold(before, |before, part| may_end_after_newline(part, before))
        }
        kind => kind
            .subs()
            .iter()
            .any(|part| may_end_after_newline(part, before)),
    }
}

/// White space stays inside a character class.
fn without_spaces(pattern: &str) -> Vec<char> {
    let (mut classes, mut escaped) = (0usize, false);
    let mut kept = Vec::new();
    for character in pattern.chars() {
        match character {
            _ if classes == 0 && is_space(character) => continue,
            '[' if !escaped => classes += 1,
            ']' if !escaped => classes = classes.saturating_sub(1),
            _ => {}
        }
        escaped = character == '\\' && !escaped;
        kept.push(character);
    }
    kept
}

enum Escape {
    Single(char),
    Class(String),
}

struct Translator<'a> {
    rest: Peekable<IntoIter<char>>,
    flags: &'a str,
    output: String,
    /// The groups that are not yet closed. One that does not capture has the number of its parent.
    open: Vec<usize>,
    parents: Vec<usize>,
    has_back_references: bool,
}

impl Translator<'_> {
    fn eat(&mut self, character: char) -> bool {
        self.rest.next_if_eq(&character).is_some()
    }

    fn until_brace(&mut self) -> Result<String, String> {
        let inside = std::iter::from_fn(|| self.rest.next_if(|&next| next != '}')).collect();
        self.rest
            .next()
            .map(|_| inside)
            .ok_or("a `{` is never closed".into())
    }

    fn pattern(&mut self) -> Result<(), String> {
        let mut repeatable = false;
        while let Some(character) = self.rest.next() {
            match character {
                '?' | '*' | '+' | '{' if repeatable => self.quantifier(character)?,
                '?' | '*' | '+' | '{' => {
                    return Err(format!("`{character}` has nothing to repeat"));
                }
                ']' | '}' => return Err(format!("`{character}` needs a `\\` before it")),
                '(' if self.eat('?') => {
                    if !self.eat(':') {
                        return Err("XPath has no look-around, named groups or inline flags".into());
                    }
                    self.open.push(self.innermost_group());
                    self.output.push_str("(?:");
                }
                '(' => {
                    self.parents.push(self.innermost_group());
                    self.open.push(self.parents.len() - 1);
                    self.output.push('(');
                }
                ')' if self.open.pop().is_none() => return Err("a `)` closes no group".into()),
                ')' | '|' => self.output.push(character),
                '.' if self.flags.contains('s') => self.output.push_str("(?s:.)"),
                '.' => self.output.push_str(r"[^\n\r]"),
                '^' | '$' if self.flags.contains('m') => {
                    self.output += &format!("(?m:{character})")
                }
                '^' | '$' => self.output.push(character),
                '[' => self.class()?,
                '\\' if matches!(self.rest.peek(), Some('1'..='9')) => self.back_reference()?,
                '\\' => match self.escape()? {
                    Escape::Single(character) => self.single(character),
                    Escape::Class(class) => self.output += &class,
                },
                _ => self.single(character),
            }
            repeatable = !"?*+{(|".contains(character);
        }
        match self.open.is_empty() {
            true => Ok(()),
            false => Err("a `(` is never closed".into()),
        }
    }

    fn innermost_group(&self) -> usize {
        self.open.last().copied().unwrap_or(0)
    }

    /// Takes digits for as long as they name a group that has begun.
    fn back_reference(&mut self) -> Result<(), String> {
        let mut group = 0;
        while let Some(digit) = self.rest.peek().and_then(|next| next.to_digit(10))
            && (group == 0 || group * 10 + (digit as usize) < self.parents.len())
        {
            group = group * 10 + digit as usize;
            self.rest.next();
        }
        if group >= self.parents.len() || self.open.contains(&group) {
            return Err(format!("`\\{group}` names no group that ends before it"));
        }
        // A group that took no part in the match stands for the empty string.
        let case = if self.flags.contains('i') { "i" } else { "" };
        self.output += &format!(r"(?:(?({group})(?{case}:\{group})|))");
        self.has_back_references = true;
        Ok(())
    }

    fn quantifier(&mut self, first: char) -> Result<(), String> {
        self.output.push(first);
        if first == '{' {
            let bounds = self.until_brace()?;
            let count = |text: &str| text.parse::<u64>().ok().filter(|_| !text.starts_with('+'));
            let (least, most) = match bounds.split_once(',') {
                Some((least, "")) => (count(least), Some(u64::MAX)),
                Some((least, most)) => (count(least), count(most)),
                None => (count(&bounds), Some(u64::MAX)),
            };
            if least.is_none() || least > most {
                return Err(format!("`{{{bounds}}}` is not a number of repetitions"));
            }
            self.output += &format!("{bounds}}}");
        }
        if self.eat('?') {
            self.output.push('?');
        }
        Ok(())
    }

    /// Reads a class after its `[`. A subtraction nests only at the end, so a loop will do.
    fn class(&mut self) -> Result<(), String> {
        let mut subtractions = 0;
        loop {
            self.output.push_str("[[");
            if self.eat('^') {
                self.output.push('^');
            }
            let subtracts = self.members()?;
            self.output.push(']');
            if !subtracts {
                break;
            }
            self.output.push_str("--");
            subtractions += 1;
        }
        self.output.push(']');
        for _ in 0..subtractions {
            if !self.eat(']') {
                return Err("a subtraction must end its character class".into());
            }
            self.output.push(']');
        }
        Ok(())
    }

    /// Reads up to `]`, or up to the `-[` of a subtraction, and says whether it was the latter.
    fn members(&mut self) -> Result<bool, String> {
        let start = self.output.len();
        loop {
            if self.eat(']') {
                let has_members = self.output.len() > start;
                return has_members
                    .then_some(false)
                    .ok_or("a character class is empty".into());
            }
            let hyphen = self.eat('-');
            if hyphen && self.output.len() > start && self.eat('[') {
                return Ok(true);
            }
            match if hyphen {
                Escape::Single('-')
            } else {
                self.member()?
            } {
                Escape::Class(class) => self.output += &class,
                Escape::Single(first) => {
                    let last = self.range_end()?.unwrap_or(first);
                    if last < first {
                        return Err(format!("the range `{first}-{last}` runs backwards"));
                    }
                    self.range(first, last);
                }
            }
        }
    }

    fn range_end(&mut self) -> Result<Option<char>, String> {
        if self.rest.peek() != Some(&'-') || matches!(self.rest.clone().nth(1), Some('[' | ']')) {
            return Ok(None);
        }
        self.rest.next();
        match self.member()? {
            Escape::Single(last) => Ok(Some(last)),
            Escape::Class(_) => Err("a range must end at a single character".into()),
        }
    }

    fn member(&mut self) -> Result<Escape, String> {
        match self.rest.next() {
            None => Err("a `[` is never closed".into()),
            Some('[') => Err("`[` needs a `\\` before it in a character class".into()),
            Some('\\') => self.escape(),
            Some(character) => Ok(Escape::Single(character)),
        }
    }

    fn escape(&mut self) -> Result<Escape, String> {
        let letter = self.rest.next().ok_or("it ends with a `\\`")?;
        let members = match letter {
            'n' => return Ok(Escape::Single('\n')),
            'r' => return Ok(Escape::Single('\r')),
            't' => return Ok(Escape::Single('\t')),
            _ if r"\|.?*+(){}-[]^$".contains(letter) => return Ok(Escape::Single(letter)),
            's' | 'S' => SPACE.into(),
            'd' | 'D' => r"\p{Nd}".into(),
            'w' | 'W' => r"[^\p{P}\p{Z}\p{C}]".into(),
            'i' | 'I' => NAME_START.into(),
            'c' | 'C' => format!("{NAME_START}{NAME_REST}"),
            'p' | 'P' if self.eat('{') => property(&self.until_brace()?)?,
            '1'..='9' => return Err("a character class cannot hold a back-reference".into()),
            _ => return Err(format!("`\\{letter}` is not an escape of XPath")),
        };
        let negation = if letter.is_uppercase() { "^" } else { "" };
        Ok(Escape::Class(format!("[{negation}{members}]")))
    }

    fn single(&mut self, character: char) {
        if self.flags.contains('i') {
            self.output.push('[');
            self.range(character, character);
            self.output.push(']');
        } else {
            self.literal(character);
        }
    }

    fn range(&mut self, first: char, last: char) {
        self.literal(first);
        if last != first {
            self.output.push('-');
            self.literal(last);
        }
        if self.flags.contains('i') {
            let range = first..=last;
            for other in folded(first, last).filter(|other| !range.contains(other)) {
                if folded(other, other).any(|own| range.contains(&own) && are_variants(own, other))
                {
                    self.literal(other);
                }
            }
        }
    }

    fn literal(&mut self, character: char) {
        self.output += &regex::escape(character.encode_utf8(&mut [0; 4]));
    }
}

/// Every character that may be a case variant of one in the range.
fn folded(first: char, last: char) -> impl Iterator<Item = char> {
    let mut class = ClassUnicode::new([ClassUnicodeRange::new(first, last)]);
    class.case_fold_simple();
    let ranges = class.ranges().to_vec().into_iter();
    // Unicode's folding keeps the dotless i apart, though its capital is I.
    ranges
        .flat_map(|range| range.start()..=range.end())
        .chain(['I', 'i', 'ı'])
}

fn are_variants(one: char, other: char) -> bool {
    one.to_lowercase().eq(other.to_lowercase()) || one.to_uppercase().eq(other.to_uppercase())
}

fn property(name: &str) -> Result<String, String> {
    if CATEGORIES.split(' ').any(|category| category == name) {
        return Ok(format!(r"\p{{{name}}}"));
    }
    name.strip_prefix("Is")
        .and_then(block)
        .ok_or_else(|| format!("`{name}` is not a known Unicode category or block"))
}
