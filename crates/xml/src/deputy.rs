//! How a handler has other threads do its work.
//!
//! A stretch is a run of whole siblings on a tape, from an element to an element. A deputy reads one
//! ahead of the handler, inside a guess at the open elements, and writes a summary of what it assumed
//! and what it found. The summary takes the place of the letters only if all that was assumed is so.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use super::careful::{Frame, Parser};
use super::handler::{Handler, Wants};
use super::letter::{Scene, Tag};
use super::replay::{Player, Position};
use super::tape::Tape;

/// What a deputy has to say to its handler.
pub type Findings = Box<dyn Any + Send>;

/// Makes a deputy, on the thread where it will work.
pub type Hiring = Arc<dyn Fn() -> Box<dyn Deputy> + Send + Sync>;

pub trait Deputy {
    /// Goes into an element that is open around the next stretches, the document element first.
    fn descend(&mut self, tag: &Tag<'_>);
    fn ascend(&mut self);
    /// `None` leaves the stretch to the handler.
    fn read(&mut self, stretch: Stretch<'_>) -> Option<Findings>;
}

pub struct Stretch<'a> {
    pub(super) tape: &'a Tape,
    pub(super) records: Range<usize>,
    pub(super) scene: &'a Scene<'a>,
    pub(super) player: &'a mut Player,
    pub(super) parser: &'a mut Parser,
    pub(super) has_failed: &'a mut bool,
}

impl Stretch<'_> {
    /// Hands over the letters, located as if the input began with the chunk. False if they end early.
    pub fn play<H: Handler>(self, wants: Wants, handler: &mut H) -> bool {
        let (index, until) = (self.records.start, self.records.end);
        let offset = self.tape.records[index].start as usize;
        let reported = true;
        let frame = std::mem::replace(&mut self.parser.stack.frame, Frame { wants, reported });
        let from = Position { index, offset };
        let played = self
            .player
            .play(self.tape, from, until, self.scene, self.parser, handler);
        self.parser.stack.frame = frame;
        *self.has_failed = played.is_err();
        played.is_ok()
    }
}

/// A stretch that is well-formed under some namespaces, and gives no warning.
pub(super) struct Summary {
    pub(super) records: Range<usize>,
    /// The offset after its last element.
    pub(super) end: usize,
    pub(super) namespaces: Arc<[(Box<str>, Box<str>)]>,
    pub(super) elements: u64,
    /// What its references cost.
    pub(super) expansion: u64,
    pub(super) findings: Findings,
}

impl Summary {
    /// Has the effect of the stretch, which begins at this offset, or else says no and has none.
    pub(super) fn stands_in<H: Handler>(
        &self,
        scene: &Scene<'_>,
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
                || handler.adopt(&*self.findings, scene.input.origin()));
        if holds {
            parser.entities.spent += self.expansion;
            parser.elements += self.elements;
        }
        holds
    }
}
