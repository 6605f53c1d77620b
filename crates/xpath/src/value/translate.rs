//! XPath's regular expressions, rewritten in the syntax of the `regex` crate.
//!
//! The two look alike and differ in `.`, `$`, `\w`, `\s`, subtraction and much else, so nothing
//! is passed through unread. Letter case is spelt out, as the flag `i` must not reach `\p{Lu}`.

use std::iter::Peekable;
use std::vec::IntoIter;

use super::blocks::block;
use super::is_space;

const SPACE: &str = r"\x20\t\n\r";
const NAME_START: &str = r":A-Z_a-z\xC0-\xD6\xD8-\xF6\xF8-\x{2FF}\x{370}-\x{37D}\x{37F}-\x{1FFF}\x{200C}\x{200D}\x{2070}-\x{218F}\x{2C00}-\x{2FEF}\x{3001}-\x{D7FF}\x{F900}-\x{FDCF}\x{FDF0}-\x{FFFD}\x{10000}-\x{EFFFF}";
const NAME_REST: &str = r"\-.0-9\xB7\x{300}-\x{36F}\x{203F}\x{2040}";
const CATEGORIES: &str = "L Lu Ll Lt Lm Lo M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po Z Zs Zl Zp S Sm Sc Sk So C Cc Cf Co Cn";

pub(super) fn translate(pattern: &str, flags: &str) -> Result<String, String> {
    if let Some(flag) = flags.chars().find(|&flag| !"smixq".contains(flag)) {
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
    };
    if literal {
        pattern
            .chars()
            .for_each(|character| translator.single(character));
    } else {
        translator.pattern()?;
    }
    Ok(translator.output)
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
                    self.output.push_str("(?:");
                }
                '(' | ')' | '|' => self.output.push(character),
                '.' if self.flags.contains('s') => self.output.push_str("(?s:.)"),
                '.' => self.output.push_str(r"[^\n\r]"),
                '^' | '$' if self.flags.contains('m') => {
                    self.output += &format!("(?m:{character})")
                }
                '^' | '$' => self.output.push(character),
                '[' => self.class()?,
                '\\' => match self.escape()? {
                    Escape::Single(character) => self.single(character),
                    Escape::Class(class) => self.output += &class,
                },
                _ => self.single(character),
            }
            repeatable = !"?*+{(|".contains(character);
        }
        Ok(())
    }

    fn quantifier(&mut self, first: char) -> Result<(), String> {
        self.output.push(first);
        if first == '{' {
            let bounds = self.until_brace()?;
            if !bounds
                .chars()
                .all(|next| next.is_ascii_digit() || next == ',')
            {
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
            '1'..='9' => return Err("back-references are not supported".into()),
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
            for other in (first..=last).flat_map(other_cases) {
                if !(first..=last).contains(&other) {
                    self.literal(other);
                }
            }
        }
    }

    fn literal(&mut self, character: char) {
        self.output += &regex::escape(character.encode_utf8(&mut [0; 4]));
    }
}

fn other_cases(character: char) -> impl Iterator<Item = char> {
    fn only(mut mapped: impl ExactSizeIterator<Item = char>) -> Option<char> {
        if mapped.len() == 1 {
            mapped.next()
        } else {
            None
        }
    }
    only(character.to_lowercase())
        .into_iter()
        .chain(only(character.to_uppercase()))
}

fn property(name: &str) -> Result<String, String> {
    if CATEGORIES.split(' ').any(|category| category == name) {
        return Ok(format!(r"\p{{{name}}}"));
    }
    let (first, last) = name
        .strip_prefix("Is")
        .and_then(block)
        .ok_or_else(|| format!("`{name}` is not a known Unicode category or block"))?;
    Ok(format!(r"\x{{{first}}}-\x{{{last}}}"))
}
