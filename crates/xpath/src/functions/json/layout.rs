//! Indentation, for JSON and for what `serialize` writes.

/// The white space of output that may be indented.
#[derive(Clone, Copy)]
pub(in crate::functions) struct Layout {
    pub(in crate::functions) indents: bool,
}

impl Layout {
    pub(in crate::functions) fn new_line(self, depth: usize, output: &mut String) {
        if self.indents {
            output.push('\n');
            output.extend(std::iter::repeat_n("  ", depth));
        }
    }

    /// For a JSON array or object at `depth`.
    pub(in crate::functions) fn begin_member(self, index: usize, depth: usize, json: &mut String) {
        json.extend((index > 0).then_some(','));
        self.new_line(depth + 1, json);
    }

    pub(in crate::functions) fn end_members(self, count: usize, depth: usize, json: &mut String) {
        if count > 0 {
            self.new_line(depth, json);
        }
    }

    pub(in crate::functions) fn colon(self) -> &'static str {
        if self.indents { ": " } else { ":" }
    }
}
