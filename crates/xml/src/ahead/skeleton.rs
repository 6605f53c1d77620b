//! Which elements are open around each chunk, worked out from the tapes alone.
//!
//! Nothing here checks anything. The answer may be wrong, and the reader compares it with its own stack.

use std::ops::Range;
use std::sync::Arc;

use crate::careful::{Context, DEEPEST, LONGEST_TAG};
use crate::pending::markup_length;
use crate::vector::Buffer;
use crate::vector::tape::{Kind, Tape};

pub(super) enum Step {
    /// An element that ends after the tape.
    Open(Arc<str>),
    /// The end of one that began before it.
    Close,
    Segment {
        records: Range<usize>,
        end: usize,
    },
}

/// The top level of a tape.
pub(crate) struct Skeleton {
    pub(super) steps: Vec<Step>,
    /// The last piece of markup, which is on no tape, as far as the chunk has it.
    tail: Vec<u8>,
}

impl Skeleton {
    pub(super) fn of(tape: &Tape, buffer: &Buffer, shortest_segment: usize) -> Option<Self> {
        let (text, mut steps) = (buffer.text(), Vec::new());
        let (mut index, mut offset) = (Tape::FIRST, 0);
        let (mut records, mut end) = (0..0, 0);
        let segment = |records: Range<usize>, end| {
            (records.len() >= shortest_segment).then_some(Step::Segment { records, end })
        };
        while let Some(record) = tape.records.get(index) {
            let (start, next) = (record.start as usize, index + record.size as usize);
            offset = record.end as usize;
            let step = match record.kind {
                Kind::Element => {
                    let first = if end == 0 { index } else { records.start };
                    (records, end) = (first..next, offset);
                    None
                }
                Kind::Opening if offset - start > LONGEST_TAG => return None,
                Kind::Opening => Some(Step::Open(text[start..offset].into())),
                Kind::Token if text[start..].starts_with("</") => Some(Step::Close),
                _ => None,
            };
            if let Some(step) = step {
                steps.extend(segment(
                    std::mem::take(&mut records),
                    std::mem::take(&mut end),
                ));
                steps.push(step);
                (steps.len() < 4 * DEEPEST).then_some(())?;
            }
            index = next;
        }
        steps.extend(segment(records, end));
        let rest = &text.as_bytes()[offset..];
        let tail = memchr::memchr(b'<', rest)
            .map(|start| [&rest[start..], buffer.unchecked()].concat())
            .unwrap_or_default();
        Some(Self { steps, tail })
    }
}

impl Step {
    pub(super) fn apply_to(&self, context: &mut Context) -> Option<()> {
        match self {
            Self::Open(tag) => context.open(tag.clone()),
            Self::Close => context.close(),
            Self::Segment { .. } => Some(()),
        }
    }
}

/// Goes from one skeleton to the next.
pub(super) struct ContextTracker {
    /// The number of the chunk that it has yet to pass.
    pub(super) next: u64,
    context: Context,
    tail: Vec<u8>,
}

impl ContextTracker {
    /// `context` holds where the tape of this chunk begins.
    pub(super) fn after(chunk: u64, mut context: Context, skeleton: &Skeleton) -> Option<Self> {
        skeleton
            .steps
            .iter()
            .try_for_each(|step| step.apply_to(&mut context))?;
        Some(Self {
            next: chunk + 1,
            context,
            tail: skeleton.tail.clone(),
        })
    }

    /// The context after the bytes that come before the next tape. `None` if they end in mid-markup.
    pub(super) fn cross(mut self, head: &[u8]) -> Option<Context> {
        if self.tail.is_empty() {
            return Some(self.context);
        }
        self.tail.extend_from_slice(head);
        let seam = String::from_utf8_lossy(&self.tail);
        let ends = |closing| {
            seam.split_once(closing)
                .is_some_and(|(_, after)| !after.contains('<'))
        };
        match seam.as_bytes() {
            [_, b'/', ..] => self.context.close(),
            [_, b'!', b'-', ..] => ends("-->").then_some(()),
            [_, b'!', ..] => ends("]]>").then_some(()),
            [_, b'?', ..] => ends("?>").then_some(()),
            bytes => match &seam[..markup_length(bytes)?] {
                tag if tag.ends_with("/>") => Some(()),
                tag => self.context.open(tag),
            },
        }?;
        Some(self.context)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ahead::Chunk;
    use crate::vector::{Level, Scanner};

    #[test]
    fn the_context_is_tracked_wherever_the_chunks_end() {
        let content = "<a x='1'><b>1</b><c/><d><b>2</b></d></a>".repeat(20);
        let levels = Level::available().filter(|&level| level != Level::SCALAR);
        for (level, size) in levels.flat_map(|level| (20..70).map(move |size| (level, size))) {
            let (mut scanner, mut chunk) = (Scanner::new(level), Chunk::default());
            chunk.decoding = Some(Default::default());
            let (mut context, mut tracker) = (Context(vec!["<r>".into()]), None::<ContextTracker>);
            for (number, mut bytes) in content.as_bytes().chunks_exact(size).enumerate() {
                chunk.read_stream(&mut bytes, size);
                chunk.scan(&mut scanner, 0, Some(1));
                if let Some(tracker) = tracker {
                    context = tracker.cross(&chunk.head).unwrap();
                }
                let before = &content[..number * size + chunk.head.len()];
                let count = |part| before.matches(part).count();
                let depth = 1 + count("<") - 2 * count("</") - count("/>");
                assert_eq!(context.tags().len(), depth, "after {before}");
                tracker =
                    ContextTracker::after(0, context.clone(), chunk.skeleton.as_ref().unwrap());
            }
        }
    }
}
