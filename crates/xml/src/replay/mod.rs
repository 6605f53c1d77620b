//! Plays a tape to a handler, and jumps over what it does not want.
//!
//! The first tag of each spelling in a scope goes through the careful parser, which checks it and
//! leaves its shape. Later ones cost one comparison. Elements that open this way are not on the
//! careful parser's stack, which never notices: they also close on this tape.
//!
//! A tag that declares namespaces is known in the scope that it leads to. Its declarations are made
//! once for a run of siblings that make the same.
//!
//! `fast_paths` is what a handler may offer so as to be spared letters. The other files serve those offers.

pub(crate) mod bulk_copy;
pub(crate) mod content;
pub(crate) mod fast_forward;
pub(crate) mod fast_paths;
pub(crate) mod inline_cache;
pub(crate) mod prefilter;
pub(crate) mod projection;
pub(crate) mod speculation;
pub(crate) mod subtree;
pub(crate) mod texts;

use std::iter::successors;
use std::ops::Range;

use crate::careful::{Frame, Parser};
use crate::cursor::{Parsed, Stop};
use crate::handler::{Handler, Wants};
use crate::letter::{Meaning, Shape, SourceText, Text};
use crate::namespaces::{Namespaces, Scope};
use crate::vector::tape::{Kind, Record, Spelling, Tape};
use content::TapeContent;
use fast_forward::{FastForward, Unsure};
use fast_paths::FastHandler;
use inline_cache::InlineCache;
use speculation::Summary;
use subtree::Subtrees;

/// An element that the tape is inside.
struct Entered {
    content_end: u32,
    end: u32,
    how: Entry,
    outer: Frame,
    outer_end: u32,
}

#[derive(Clone, Copy, PartialEq)]
enum Entry {
    Known,
    /// The careful parser opened it, and must close it.
    Careful,
    /// No element, but siblings that make the same declarations: the first one's index, and the
    /// number of bindings outside them.
    Declarations {
        first: u32,
        bindings: u32,
    },
}

/// The longest run of such siblings, which bounds the cost of finding them again.
const LONGEST_RUN: usize = 64;

impl Entered {
    #[inline]
    fn new(record: &Record, how: Entry, outer: Frame, outer_end: usize) -> Self {
        Self {
            content_end: record.content.end,
            end: record.end,
            how,
            outer,
            outer_end: outer_end as u32,
        }
    }
}

/// Plays the tapes of one scanner.
#[derive(Default)]
pub(crate) struct Player {
    generation: u64,
    meanings: Vec<Meaning>,
    cache: InlineCache,
    entered: Vec<Entered>,
    subtrees: Subtrees,
}

/// A player for each thread's scanner.
#[derive(Default)]
pub(crate) struct Players(Vec<Player>);

impl Players {
    pub(crate) fn of(&mut self, thread: usize) -> &mut Player {
        if self.0.len() <= thread {
            self.0.resize_with(thread + 1, Player::default);
        }
        &mut self.0[thread]
    }
}

/// A place on a tape and in its text.
#[derive(Clone, Copy)]
pub(crate) struct Position {
    /// The next record.
    pub(crate) index: usize,
    pub(crate) offset: usize,
}

impl Position {
    /// Before and after the record at `index`, with all that is inside it.
    fn around(index: usize, record: &Record) -> [Self; 2] {
        let ends = [
            (index, record.start),
            (index + record.size as usize, record.end),
        ];
        ends.map(|(index, offset)| Self {
            index,
            offset: offset as usize,
        })
    }
}

/// The state of a walk along a tape.
struct Walk<'a> {
    at: Position,
    /// The index after the last record inside the innermost entered element.
    end: usize,
    frame: Frame,
    fast_forward: FastForward<'a>,
}

impl Player {
    /// Plays from a position in content to the end of the tape, or of the document element, but for
    /// the segments whose summaries hold. Also gives the number of records in those.
    pub(crate) fn play_around<H: FastHandler>(
        &mut self,
        tape: &Tape,
        mut at: Position,
        summaries: &[Summary],
        source_text: &SourceText<'_>,
        parser: &mut Parser,
        handler: &mut H,
    ) -> Parsed<(Position, usize)> {
        let mut adopted = 0;
        for summary in summaries {
            let Range { start: first, end } = summary.records;
            at = self.play(tape, at, first, source_text, parser, handler)?;
            if !parser.in_content() || at.index < first {
                return Ok((at, adopted));
            }
            let start = tape.records[first].start;
            text(
                source_text,
                at.offset,
                start,
                parser.stack.frame.wants,
                handler,
            );
            at.offset = start as usize;
            if summary.stands_in(source_text, at.offset, parser, handler) {
                (at.index, at.offset) = (end, summary.end);
                adopted += end - first;
            }
        }
        let end = tape.records.len();
        Ok((
            self.play(tape, at, end, source_text, parser, handler)?,
            adopted,
        ))
    }

    /// Plays from a position in content up to a record of the top level, or the end of the document element.
    /// If the parser recovers, it also stops before a token that needs repair.
    pub(crate) fn play<H: FastHandler>(
        &mut self,
        tape: &Tape,
        from: Position,
        until: usize,
        source_text: &SourceText<'_>,
        parser: &mut Parser,
        handler: &mut H,
    ) -> Parsed<Position> {
        self.prepare(tape);
        let source_text = &SourceText {
            escapes: Some(&tape.escapes),
            ..*source_text
        };
        let mut walk = Walk {
            at: from,
            end: until,
            frame: parser.stack.frame,
            fast_forward: FastForward::new(Unsure::new(
                (!parser.defaults_matter).then_some(&tape.unsure),
            )),
        };
        // The careful parser may have opened a document element whose end tag is on the tape.
        let last = &tape.records[from.index - 1];
        if last.kind == Kind::Element && last.end as usize > from.offset {
            self.enter_carefully(from.index - 1, last, &mut walk);
        }
        while parser.in_content() {
            self.play_known(tape, &mut walk, source_text, &parser.namespaces, handler);
            parser.stack.frame = walk.frame;
            let index = walk.at.index;
            if self.change_scope(tape, &mut walk, &mut parser.namespaces) {
                continue;
            } else if index < walk.end {
                let record = &tape.records[index];
                let opens = match self.other(record, source_text, parser, handler) {
                    Err(Stop::Fault(_) | Stop::Incomplete) if parser.recovers => {
                        parser.elements += tape.elements(from.index, index);
                        return Ok(walk.at);
                    }
                    played => played?,
                };
                walk.at = Position {
                    index: index + 1,
                    offset: record.end as usize,
                };
                if opens {
                    self.enter_carefully(index, record, &mut walk);
                    walk.at.offset = record.content.start as usize;
                }
            } else if let Some(entered) = self.entered.pop() {
                let end_tag = entered.content_end;
                text(
                    source_text,
                    walk.at.offset,
                    end_tag,
                    walk.frame.wants,
                    handler,
                );
                walk.at.offset = parser.step(source_text, end_tag as usize, handler)?;
                walk.end = entered.outer_end as usize;
            } else {
                break;
            }
            walk.frame = parser.stack.frame;
        }
        parser.elements += tape.elements(from.index, walk.at.index);
        // Fast-forwarding does not note where the elements that it leaves out end.
        if parser.in_content() && walk.frame.wants == Wants::ELEMENTS {
            let reach = tape
                .records
                .get(until)
                .map_or(tape.reach, |next| next.start);
            walk.at.offset = walk.at.offset.max(reach as usize);
        }
        Ok(walk.at)
    }

    /// The inner loop. It stops at the first tag or token that needs more than its spelling.
    #[inline(never)]
    fn play_known<H: FastHandler>(
        &mut self,
        tape: &Tape,
        walk: &mut Walk<'_>,
        source_text: &SourceText<'_>,
        namespaces: &Namespaces,
        handler: &mut H,
    ) {
        let Position {
            mut index,
            mut offset,
        } = walk.at;
        let mut frame = walk.frame;
        let mut content = TapeContent {
            records: &tape.records[..walk.end],
            values: &tape.values,
            source_text,
            source: source_text.text,
            meanings: &self.meanings,
            cache: &self.cache,
            namespaces,
            scope: namespaces.scope,
        };
        loop {
            let records = content.records;
            if index < records.len() {
                let can_end = !frame.wants.has(Wants::BULK_TO_END)
                    || matches!(
                        self.entered[..],
                        [
                            ..,
                            Entered {
                                how: Entry::Known | Entry::Careful,
                                ..
                            }
                        ]
                    );
                if frame.wants == Wants::ELEMENTS {
                    index = walk
                        .fast_forward
                        .run(&content, index, &mut self.subtrees, handler);
                } else if frame.wants.has(Wants::BULK) && can_end {
                    Position { index, offset } = self.subtrees.bulk_copy.offer(
                        &content,
                        Position { index, offset },
                        frame.wants,
                        handler,
                    );
                }
            }
            let Some(record) = records.get(index) else {
                let Some(entered) = self.entered.pop_if(|entered| entered.how == Entry::Known)
                else {
                    break;
                };
                text(
                    source_text,
                    offset,
                    entered.content_end,
                    frame.wants,
                    handler,
                );
                if frame.reported {
                    handler.close();
                }
                (offset, frame) = (entered.end as usize, entered.outer);
                content.records = &tape.records[..entered.outer_end as usize];
                continue;
            };
            text(source_text, offset, record.start, frame.wants, handler);
            let Some(shape) = content.shape(record) else {
                break;
            };
            let (reported, next) = (
                frame.wants.has(Wants::ELEMENTS),
                index + record.size as usize,
            );
            let tag = || content.tag(record, shape);
            if reported
                && handler.takes_subtrees()
                && handler.subtree(self.subtrees.at(&content, index))
            {
                (index, offset) = (next, record.end as usize);
                continue;
            }
            if record.size == 1 {
                if reported {
                    handler.leaf(&tag(), &plain_text(source_text, record.content.range()));
                }
                (index, offset) = (next, record.end as usize);
                continue;
            }
            let wants = if reported {
                handler.open(&tag())
            } else {
                Wants::NOTHING
            };
            if wants == Wants::NOTHING && !walk.fast_forward.unsure.any(index + 1..next) {
                if reported {
                    handler.close();
                }
                (index, offset) = (next, record.end as usize);
            } else {
                self.entered
                    .push(Entered::new(record, Entry::Known, frame, records.len()));
                (index, offset) = (index + 1, record.content.start as usize);
                (content.records, frame) = (&records[..next], Frame { wants, reported });
            }
        }
        (walk.at, walk.end, walk.frame) =
            (Position { index, offset }, content.records.len(), frame);
    }

    /// Ends or begins a run of siblings that declare namespaces, and says whether it has.
    fn change_scope(
        &mut self,
        tape: &Tape,
        walk: &mut Walk<'_>,
        namespaces: &mut Namespaces,
    ) -> bool {
        let (records, index) = (&tape.records[..walk.end], walk.at.index);
        // The text before the record has been handed over.
        walk.at.offset = records
            .get(index)
            .map_or(walk.at.offset, |next| next.start as usize);
        let after = |&index: &usize| Some(index + records.get(index)?.size as usize);
        if let Some(entered) = self.entered.last()
            && let Entry::Declarations { first, bindings } = entered.how
            && successors(Some(first as usize), after).any(|sibling| sibling == index)
        {
            namespaces.unwind(bindings as usize);
            walk.end = entered.outer_end as usize;
            self.entered.pop();
            return true;
        }
        let Some(record) = records.get(index) else {
            return false;
        };
        let meaning = &self.meanings[record.spelling.index()];
        let Some((outer, declarations)) = &meaning.declares else {
            return false;
        };
        if *outer != namespaces.scope || meaning.tokenised {
            return false;
        }
        let how = Entry::Declarations {
            first: index as u32,
            bindings: namespaces.mark() as u32,
        };
        self.entered
            .push(Entered::new(record, how, walk.frame, walk.end));
        for declared in declarations {
            namespaces.redeclare(declared.clone());
        }
        let is_alike = |&index: &usize| {
            let next = records
                .get(index)
                .map(|next| &self.meanings[next.spelling.index()]);
            next.is_some_and(|next| {
                next.scope == meaning.scope
                    && next.declares.as_ref().is_some_and(|(its, _)| its == outer)
            })
        };
        let run = successors(Some(index), after)
            .take_while(is_alike)
            .take(LONGEST_RUN);
        walk.end = run.last().as_ref().and_then(after).unwrap_or(index);
        true
    }

    fn prepare(&mut self, tape: &Tape) {
        self.entered.clear();
        self.subtrees.new_tape();
        if self.generation != tape.generation {
            self.generation = tape.generation;
            self.meanings.clear();
            self.cache = InlineCache::default();
        }
        if self.meanings.len() < tape.spellings {
            let unknown = Meaning {
                scope: Scope::NONE,
                tokenised: false,
                plain_end_tag: None,
                shape: Shape::default(),
                declares: None,
            };
            self.meanings
                .reserve_exact(Spelling::MOST - self.meanings.len());
            self.meanings.resize(tape.spellings, unknown);
        }
        self.cache.prepare(tape.spellings);
    }

    fn enter_carefully(&mut self, index: usize, record: &Record, walk: &mut Walk<'_>) {
        self.entered
            .push(Entered::new(record, Entry::Careful, walk.frame, walk.end));
        walk.end = index + record.size as usize;
    }

    /// Plays a record that is not a tag of known meaning. True if it opens an element whose end
    /// tag is on the tape.
    fn other(
        &mut self,
        record: &Record,
        source_text: &SourceText<'_>,
        parser: &mut Parser,
        handler: &mut dyn Handler,
    ) -> Parsed<bool> {
        let (start, content) = (record.start as usize, record.content.range());
        match record.kind {
            Kind::References if parser.stack.frame.wants.has(Wants::TEXT) => {
                parser.text(
                    source_text,
                    start,
                    source_text.decoded(record.values),
                    false,
                    handler,
                );
            }
            Kind::Cdata => parser.text(
                source_text,
                start,
                &source_text.text[content],
                false,
                handler,
            ),
            Kind::Comment if parser.stack.frame.wants.has(Wants::ASIDES) => {
                handler.comment(&source_text.text[content], &source_text.place(start));
            }
            Kind::References | Kind::Comment => {}
            Kind::Token => _ = parser.step(source_text, start, handler)?,
            Kind::Element | Kind::Opening => {
                let scope = parser.namespaces.scope;
                parser.step(source_text, start, handler)?;
                // It is counted with the rest of the tape.
                parser.elements -= 1;
                if record.spelling != Spelling::NONE
                    && let Some(meaning) = parser.tag.meaning(scope, &parser.namespaces.names)
                {
                    self.meanings[record.spelling.index()] = meaning;
                }
                return Ok(record.end > record.content.start);
            }
        }
        Ok(false)
    }
}

#[inline(always)]
fn text<H: FastHandler>(
    source_text: &SourceText<'_>,
    start: usize,
    end: u32,
    wants: Wants,
    handler: &mut H,
) {
    if wants.has(Wants::TEXT) && start < end as usize {
        handler.text(&plain_text(source_text, start..end as usize));
    }
}

#[inline(always)]
fn plain_text<'a>(source_text: &'a SourceText<'a>, range: Range<usize>) -> Text<'a> {
    Text {
        literal: true,
        place: source_text.place(range.start),
        value: &source_text.text[range],
    }
}
