//! Says when unfinished markup is worth parsing again, so that a huge tag which arrives in small
//! reads costs linear time and is still handed over as soon as it is complete.

/// Markup this short is parsed again after every read.
const SHORT: usize = 256;

#[derive(Clone, Copy, Default)]
enum Inside {
    #[default]
    Markup,
    Quotes(u8),
    /// A comment or an instruction, whose end may start at this offset or later.
    CommentOrInstruction(&'static [u8], usize),
}

#[derive(Default)]
pub(super) struct PendingMarkup {
    /// The markup's length when it was last parsed.
    tried: usize,
    scanned: usize,
    inside: Inside,
    in_subset: bool,
}

/// The length of the tag, instruction or declaration that the text starts with, if it is complete
/// and well-formed. Of other markup this says nothing useful.
pub(super) fn markup_length(text: &[u8]) -> Option<usize> {
    let mut pending = PendingMarkup::default();
    pending.finds_end(text).then_some(pending.scanned)
}

impl PendingMarkup {
    /// Each call must see the same markup, grown. Doubling counts too, so that a fault is found
    /// in markup that never ends.
    pub(super) fn is_worth_retrying(&mut self, markup: &[u8]) -> bool {
        let is_worth =
            self.tried < SHORT || self.finds_end(markup) || markup.len() >= 2 * self.tried;
        if is_worth {
            self.tried = markup.len();
        }
        is_worth
    }

    fn finds_end(&mut self, markup: &[u8]) -> bool {
        while let Some(&byte) = markup.get(self.scanned) {
            self.scanned += 1;
            let seen = &markup[..self.scanned];
            match (self.inside, byte) {
                (Inside::Quotes(quote), _) if byte == quote => self.inside = Inside::Markup,
                (Inside::CommentOrInstruction(end, from), b'>') if seen[from..].ends_with(end) => {
                    self.inside = Inside::Markup;
                    if !self.in_subset {
                        return true;
                    }
                }
                (Inside::Markup, b'"' | b'\'') => self.inside = Inside::Quotes(byte),
                (Inside::Markup, b'[' | b']') => self.in_subset = byte == b'[',
                (Inside::Markup, b'-') if seen.ends_with(b"<!--") => {
                    self.inside = Inside::CommentOrInstruction(b"-->", self.scanned);
                }
                (Inside::Markup, b'?') if seen.ends_with(b"<?") => {
                    self.inside = Inside::CommentOrInstruction(b"?>", self.scanned);
                }
                (Inside::Markup, b'>' | b';') if !self.in_subset => return true,
                _ => {}
            }
        }
        false
    }
}
