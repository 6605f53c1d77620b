//! Speculation: how a handler has other threads do its work.
//!
//! A segment is a run of whole siblings on a tape, from an element to an element. A speculative worker
//! reads one ahead of the handler, inside a guess at the open elements, and writes a summary of what it
//! assumed and what it found. The summary takes the place of the letters only if all that was assumed
//! is so. A wrong guess costs the worker's time and nothing else.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use super::fast_paths::FastHandler;
use super::{Player, Position};
use crate::careful::{Frame, Parser};
use crate::handler::Wants;
use crate::letter::{SourceText, Tag};
use crate::vector::tape::Tape;

/// What a speculative worker has to say to its handler.
pub type PartialResult = Box<dyn Any + Send>;

/// Makes a speculative worker, on the thread where it will work.
pub type WorkerFactory = Arc<dyn Fn() -> Box<dyn SpeculativeWorker> + Send + Sync>;

pub trait SpeculativeWorker {
    /// Goes into an element that is open around the next segments, the document element first.
    fn descend(&mut self, tag: &Tag<'_>);
    fn ascend(&mut self);
    /// `None` leaves the segment to the handler.
    fn read(&mut self, segment: Segment<'_>) -> Option<PartialResult>;
}

pub struct Segment<'a> {
    pub(crate) tape: &'a Tape,
    pub(crate) records: Range<usize>,
    pub(crate) source_text: &'a SourceText<'a>,
    pub(crate) player: &'a mut Player,
    pub(crate) parser: &'a mut Parser,
    pub(crate) has_failed: &'a mut bool,
}

impl Segment<'_> {
    /// Hands over the letters, located as if the input began with the chunk. False if they end early.
    pub fn play<H: FastHandler>(self, wants: Wants, handler: &mut H) -> bool {
        let (index, until) = (self.records.start, self.records.end);
        let offset = self.tape.records[index].start as usize;
        let reported = true;
        let frame = std::mem::replace(&mut self.parser.stack.frame, Frame { wants, reported });
        let from = Position { index, offset };
        let played = self.player.play(
            self.tape,
            from,
            until,
            self.source_text,
            self.parser,
            handler,
        );
        self.parser.stack.frame = frame;
        *self.has_failed = played.is_err();
        played.is_ok()
    }
}

/// A segment that is well-formed under some namespaces, and gives no warning.
pub(crate) struct Summary {
    pub(crate) records: Range<usize>,
    /// The offset after its last element.
    pub(crate) end: usize,
    pub(crate) namespaces: Arc<[(Box<str>, Box<str>)]>,
    pub(crate) elements: u64,
    /// What its references cost.
    pub(crate) expansion: u64,
    pub(crate) result: PartialResult,
}

impl Summary {
    /// Has the effect of the segment, which begins at this offset, or else says no and has none.
    pub(crate) fn stands_in<H: FastHandler>(
        &self,
        source_text: &SourceText<'_>,
        at: usize,
        parser: &mut Parser,
        handler: &mut H,
    ) -> bool {
        let assumed = self.namespaces.iter();
        let holds = assumed
            .map(|(prefix, uri)| (&**prefix, &**uri))
            .eq(parser.namespaces.in_force())
            && parser.entities.can_spend(self.expansion, at)
            && (parser.stack.frame.wants == Wants::NOTHING
                || handler.adopt(&*self.result, source_text.input.origin()));
        if holds {
            parser.entities.spent += self.expansion;
            parser.elements += self.elements;
        }
        holds
    }
}
