//! Plays a tape to a handler, and jumps over what it does not want.
//!
//! The first tag of each spelling in a scope goes through the careful path, which checks it and
//! leaves its shape. Later ones cost one comparison. Elements that open this way are not on the
//! careful path's stack, which never notices: they also close on this tape.

use super::careful::{Frame, Parser};
use super::cursor::Parsed;
use super::handler::{Handler, Wants};
use super::letter::{Extent, Scene, Shape, Tag, Text};
use super::namespaces::Scope;
use super::tape::{Kind, Record, Spelling, Tape};

/// What a spelling means in one scope.
#[derive(Clone)]
struct Meaning {
    scope: Scope,
    /// The shape holds only for values without spaces.
    tokenised: bool,
    shape: Shape,
}

/// An element that the tape is inside.
struct Entered {
    index: usize,
    /// The careful path opened it, and must close it.
    carefully: bool,
    outer: Frame,
    outer_end: usize,
}

/// Plays the tapes of one scanner.
#[derive(Default)]
pub(super) struct Player {
    edition: u64,
    meanings: Vec<Meaning>,
    entered: Vec<Entered>,
}

/// A place on a tape and in its text.
#[derive(Clone, Copy)]
pub(super) struct Position {
    /// The next record.
    pub(super) index: usize,
    pub(super) offset: usize,
}

impl Player {
    /// Plays from a position in content to the end of the tape, or of the document element.
    pub(super) fn play<H: Handler>(
        &mut self,
        tape: &Tape,
        from: Position,
        scene: &Scene<'_>,
        parser: &mut Parser,
        handler: &mut H,
    ) -> Parsed<Position> {
        self.prepare(tape);
        let records = &tape.records[..tape.length];
        let Position {
            mut index,
            mut offset,
        } = from;
        let mut end = records.len();
        // The careful path has opened a document element whose end tag is on the tape.
        let last = &records[index - 1];
        if last.kind == Kind::Element && last.end as usize > offset {
            self.enter(index - 1, true, Frame::default(), end);
            end = last.next as usize;
        }
        let (mut frame, mut scope) = (parser.stack.frame, parser.namespaces.scope);
        let may_jump = !parser.defaults_matter;
        loop {
            if index == end {
                let Some(entered) = self.entered.pop() else {
                    break;
                };
                let record = &records[entered.index];
                text(scene, offset, record.content.end, frame.wants, handler);
                (offset, end) = (record.end as usize, entered.outer_end);
                if entered.carefully {
                    parser.stack.frame = frame;
                    parser.step(scene, record.content.end as usize, handler)?;
                    (frame, scope) = (parser.stack.frame, parser.namespaces.scope);
                    if !parser.in_content() {
                        break;
                    }
                } else {
                    if frame.reported {
                        handler.close();
                    }
                    frame = entered.outer;
                }
                continue;
            }
            let record = &records[index];
            text(scene, offset, record.start, frame.wants, handler);
            let meaning = &self.meanings[record.spelling.index()];
            let next = record.next as usize;
            if meaning.scope != scope
                || meaning.tokenised && meaning.has_spaces(tape, record, scene)
            {
                parser.stack.frame = frame;
                offset = record.end as usize;
                if self.other(record, scene, parser, handler)? {
                    self.enter(index, true, frame, end);
                    (offset, end) = (record.content.start as usize, next);
                }
                (frame, scope) = (parser.stack.frame, parser.namespaces.scope);
                index += 1;
                if !parser.in_content() {
                    break;
                }
                continue;
            }
            let mut inner = Frame::default();
            if frame.wants.has(Wants::ELEMENTS) {
                inner.reported = true;
                inner.wants = handler.open(&Tag {
                    scene,
                    namespaces: &parser.namespaces,
                    shape: &meaning.shape,
                    values: &tape.values[record.values as usize..],
                    extent: Extent {
                        start: record.start,
                        end: record.content.start,
                    },
                });
            }
            offset = record.content.start as usize;
            if next == index + 1 || inner.wants == Wants::NOTHING && record.sound && may_jump {
                text(scene, offset, record.content.end, inner.wants, handler);
                if inner.reported {
                    handler.close();
                }
                (index, offset) = (next, record.end as usize);
            } else {
                self.enter(index, false, frame, end);
                (index, end, frame) = (index + 1, next, inner);
            }
        }
        parser.stack.frame = frame;
        parser.elements += tape.elements(from.index, index);
        Ok(Position { index, offset })
    }

    fn prepare(&mut self, tape: &Tape) {
        self.entered.clear();
        if self.edition != tape.edition {
            self.edition = tape.edition;
            self.meanings.clear();
        }
        if self.meanings.len() < tape.spellings {
            let unknown = Meaning {
                scope: Scope::NONE,
                tokenised: false,
                shape: Shape::default(),
            };
            self.meanings.resize(tape.spellings, unknown);
        }
    }

    #[inline]
    fn enter(&mut self, index: usize, carefully: bool, outer: Frame, outer_end: usize) {
        self.entered.push(Entered {
            index,
            carefully,
            outer,
            outer_end,
        });
    }

    /// Plays a record that is not a tag of known meaning. True if it opens an element whose end
    /// tag is on the tape.
    #[inline(never)]
    fn other(
        &mut self,
        record: &Record,
        scene: &Scene<'_>,
        parser: &mut Parser,
        handler: &mut dyn Handler,
    ) -> Parsed<bool> {
        let (start, content) = (record.start as usize, record.content.range());
        match record.kind {
            Kind::Character => {
                let c = char::from_u32(record.values).unwrap_or_default();
                parser.text(scene, start, c.encode_utf8(&mut [0; 4]), false, handler);
            }
            Kind::Cdata => parser.text(scene, start, &scene.text[content], false, handler),
            Kind::Comment if parser.stack.frame.wants.has(Wants::ASIDES) => {
                handler.comment(&scene.text[content], &scene.place(start));
            }
            Kind::Comment => {}
            Kind::Token => _ = parser.step(scene, start, handler)?,
            Kind::Element | Kind::Opening => {
                let scope = parser.namespaces.scope;
                parser.step(scene, start, handler)?;
                // It is counted with the rest of the tape.
                parser.elements -= 1;
                if record.spelling != Spelling::NONE
                    && let Some(shape) = parser.tag.reusable_shape()
                {
                    self.meanings[record.spelling.index()] = Meaning {
                        scope,
                        tokenised: shape.slots.iter().any(|slot| slot.tokenised),
                        shape: shape.clone(),
                    };
                }
                return Ok(record.end > record.content.start);
            }
        }
        Ok(false)
    }
}

impl Meaning {
    fn has_spaces(&self, tape: &Tape, record: &Record, scene: &Scene<'_>) -> bool {
        let values = &tape.values[record.values as usize..];
        let mut pairs = self.shape.slots.iter().zip(values);
        pairs.any(|(slot, value)| slot.tokenised && scene.text[value.range()].contains(' '))
    }
}

#[inline(always)]
fn text<H: Handler>(scene: &Scene<'_>, start: usize, end: u32, wants: Wants, handler: &mut H) {
    if wants.has(Wants::TEXT) && start < end as usize {
        handler.text(&Text {
            value: &scene.text[start..end as usize],
            literal: true,
            place: scene.place(start),
        });
    }
}
