//! The string values of the open nodes that need theirs, in one buffer: each is a suffix of it.
//!
//! While those nodes only test their value against constants, a long stretch of text gives way to a
//! short one that passes and fails the same tests wherever it stands. So `//*[. = 'x']` keeps little
//! even of the document element's value, and spends a bounded time on each element.

use crate::circuit::Test;
use crate::dfa::TextUse;
use xq_xml::Wants;
use xq_xpath::automaton::ValueTest;
use xq_xpath::value::is_space;

/// Parts a digest's pieces. No XML text has it, so no match runs across it.
const GAP: char = '\0';

pub(super) struct Strings {
    buffer: String,
    /// Where each open node's value begins, and how long the stretch from there may grow.
    starts: Vec<(usize, usize)>,
    /// How many of those nodes need their value itself.
    whole: usize,
    wants: Wants,
    /// The longest literal of any test, plus one, in bytes.
    margin: usize,
    sought: Vec<String>,
    reads_numbers: bool,
    longest_stretch: usize,
}

impl Strings {
    pub(super) fn new(tests: &[Test], slack: usize) -> Self {
        let (mut margin, mut sought, mut reads_numbers) = (0, Vec::new(), false);
        for test in tests {
            match test {
                Test::Value(
                    ValueTest::Equals(literal)
                    | ValueTest::StartsWith(literal)
                    | ValueTest::EndsWith(literal),
                ) => margin = margin.max(literal.len()),
                Test::Value(ValueTest::Contains(literal)) => sought.push(literal.to_string()),
                Test::Value(ValueTest::Number(..)) => reads_numbers = true,
                Test::OneOf(literals) => margin = margin.max(literals.longest()),
                Test::Value(ValueTest::Matches(_)) | Test::Present => {}
            }
        }
        let margin = sought.iter().map(String::len).fold(margin, usize::max) + 1;
        let digest = 2 * (margin + 4)
            + sought
                .iter()
                .map(|literal| literal.len() + 1)
                .sum::<usize>();
        Self {
            buffer: String::new(),
            starts: Vec::new(),
            whole: 0,
            wants: Wants::NOTHING,
            margin,
            sought,
            reads_numbers,
            longest_stretch: digest + slack.max(digest / 2),
        }
    }

    pub(super) fn clear(&mut self) {
        self.buffer.clear();
        self.starts.clear();
        (self.whole, self.wants) = (0, Wants::NOTHING);
    }

    #[inline]
    pub(super) fn wants(&self) -> Wants {
        self.wants
    }

    /// The most that any open node needs.
    pub(super) fn text_use(&self) -> TextUse {
        match (self.starts.len(), self.whole) {
            (0, _) => TextUse::None,
            (_, 0) => TextUse::Tests,
            _ => TextUse::Whole,
        }
    }

    #[inline]
    pub(super) fn begin(&mut self, need: TextUse) {
        self.starts.push((self.buffer.len(), self.longest_stretch));
        self.whole += usize::from(need == TextUse::Whole);
        self.wants = Wants::ELEMENTS | Wants::TEXT | Wants::BULK_TEXT;
    }

    #[inline]
    pub(super) fn push(&mut self, text: &str) {
        if !self.starts.is_empty() {
            self.buffer.push_str(text);
            self.shorten_if_long();
        }
    }

    #[inline]
    pub(super) fn innermost(&self) -> &str {
        &self.buffer[self.starts.last().map_or(0, |&(start, _)| start)..]
    }

    #[inline]
    pub(super) fn end(&mut self, need: TextUse) {
        self.starts.pop();
        self.whole -= usize::from(need == TextUse::Whole);
        if self.starts.is_empty() {
            self.clear();
        } else {
            self.shorten_if_long();
        }
    }

    #[inline]
    fn shorten_if_long(&mut self) {
        if self.whole == 0
            && self
                .starts
                .last()
                .is_some_and(|&(start, longest)| self.buffer.len() - start > longest)
        {
            self.shorten();
        }
    }

    fn shorten(&mut self) {
        let Some((start, longest)) = self.starts.last_mut() else {
            return;
        };
        let stretch = &self.buffer[*start..];
        let digest = if self.reads_numbers && may_be_part_of_number(stretch) {
            // White space around a number counts for nothing, however long it is.
            let blank = stretch.chars().all(is_space)
                && self
                    .sought
                    .iter()
                    .all(|literal| !literal.chars().all(is_space));
            if !blank {
                *longest = 2 * stretch.len();
                return;
            }
            [
                &stretch[..self.margin],
                &stretch[stretch.len() - self.margin..],
            ]
            .concat()
        } else {
            let mut digest = stretch[..stretch.ceil_char_boundary(self.margin)].to_owned();
            for literal in self
                .sought
                .iter()
                .filter(|literal| stretch.contains(literal.as_str()))
            {
                digest.push(GAP);
                digest.push_str(literal);
            }
            digest.push(GAP);
            digest + &stretch[stretch.floor_char_boundary(stretch.len() - self.margin)..]
        };
        *longest = self.longest_stretch;
        self.buffer.replace_range(*start.., &digest);
    }
}

fn may_be_part_of_number(text: &str) -> bool {
    text.trim_matches(is_space)
        .bytes()
        .all(|byte| byte.is_ascii_digit() || matches!(byte, b'.' | b'-'))
}
