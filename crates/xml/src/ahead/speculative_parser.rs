//! A thread's own parser, which plays the segments of a chunk to a speculative worker.

use std::ops::Range;
use std::sync::Arc;

use super::Chunk;
use super::skeleton::Step;
use crate::careful::{Context, Parser};
use crate::dtd::entities::Entities;
use crate::handler::{Handler, Wants};
use crate::input::Input;
use crate::letter::{Place, SourceText, Tag, Text};
use crate::namespaces::Scope;
use crate::replay::Players;
use crate::replay::speculation::{Segment, SpeculativeWorker, Summary, WorkerFactory};
use crate::vector::tape::Tape;

/// What holds for the whole document.
pub(crate) struct DocumentSetup {
    pub(crate) entities: Entities,
    pub(crate) defaults_matter: bool,
    pub(crate) worker_factory: WorkerFactory,
}

type Bindings = Arc<[(Box<str>, Box<str>)]>;

pub(super) struct SpeculativeParser {
    parser: Parser,
    players: Players,
    worker: Box<dyn SpeculativeWorker>,
    /// The elements that the parser and the speculative worker are in.
    open: Vec<Arc<str>>,
    /// Of the latest segment.
    bindings: (Scope, Bindings),
}

impl SpeculativeParser {
    pub(super) fn new(setup: &DocumentSetup) -> Self {
        Self {
            parser: Parser::for_content(setup.entities.clone(), setup.defaults_matter),
            players: Players::default(),
            worker: (setup.worker_factory)(),
            open: Vec::new(),
            bindings: (Scope::NONE, Arc::default()),
        }
    }

    /// Gives the chunk its summaries. After a fault, which it leaves to the reader, it is of no more use.
    pub(super) fn summarise(mut self, chunk: &mut Chunk) -> Option<Self> {
        let (Some(mut context), Some(skeleton), Some(checked)) =
            (chunk.context.clone(), &chunk.skeleton, chunk.checked)
        else {
            return Some(self);
        };
        let input = Input::of_chunk(&mut chunk.buffer, checked);
        self.parser.entities.start_afresh();
        let mut is_sound = true;
        for step in &skeleton.steps {
            if step.apply_to(&mut context).is_none() {
                break;
            }
            if let Step::Segment { records, end } = step {
                chunk.tried += records.len();
                let (source_text, tape) = (SourceText::new(&input), (&chunk.tape, chunk.thread));
                let read = self
                    .enter(&context, &input)
                    .and_then(|()| self.read(tape, &source_text, records.clone(), *end));
                is_sound = read
                    .map(|summary| chunk.summaries.extend(summary))
                    .is_some();
                if !is_sound {
                    break;
                }
            }
        }
        input.give_back(&mut chunk.buffer);
        is_sound.then_some(self)
    }

    /// `None` after a fault.
    fn enter(&mut self, context: &Context, input: &Input) -> Option<()> {
        let (tags, mut handler) = (context.tags(), ContextHandler(&mut *self.worker));
        let shared = self.open.iter().zip(tags);
        let shared = shared.take_while(|(open, tag)| open == tag).count();
        for _ in self.open.drain(shared..) {
            self.parser.close(&mut handler);
        }
        for tag in &tags[shared..] {
            let source_text = SourceText {
                text: tag,
                reference: Some(0),
                ..SourceText::new(input)
            };
            self.parser.step(&source_text, 0, &mut handler).ok()?;
            self.open.push(tag.clone());
        }
        (self.parser.stack.depth() == tags.len()).then_some(())
    }

    /// The outer `None` is for a fault.
    fn read(
        &mut self,
        (tape, thread): (&Tape, usize),
        source_text: &SourceText<'_>,
        records: Range<usize>,
        end: usize,
    ) -> Option<Option<Summary>> {
        let parser = &mut self.parser;
        if self.bindings.0 != parser.namespaces.scope {
            let bindings = parser.namespaces.in_force();
            let bindings = bindings.map(|(prefix, uri)| (prefix.into(), uri.into()));
            self.bindings = (parser.namespaces.scope, bindings.collect());
        }
        parser.entities.forget_warnings();
        let (elements, spent, mut has_failed) = (parser.elements, parser.entities.spent, false);
        let result = self.worker.read(Segment {
            tape,
            records: records.clone(),
            source_text,
            player: self.players.of(thread),
            parser,
            has_failed: &mut has_failed,
        });
        let result = result.filter(|_| parser.entities.warnings.is_empty());
        (!has_failed).then(|| {
            result.map(|result| Summary {
                records,
                end,
                namespaces: self.bindings.1.clone(),
                elements: parser.elements - elements,
                expansion: parser.entities.spent - spent,
                result,
            })
        })
    }
}

/// Leads a speculative worker through the tags of a context.
struct ContextHandler<'a>(&'a mut dyn SpeculativeWorker);

impl Handler for ContextHandler<'_> {
    fn open(&mut self, tag: &Tag<'_>) -> Wants {
        self.0.descend(tag);
        Wants::ELEMENTS
    }

    fn close(&mut self) {
        self.0.ascend();
    }

    fn start_document(&mut self) -> Wants {
        Wants::ELEMENTS
    }

    fn end_document(&mut self) {}
    fn text(&mut self, _: &Text<'_>) {}
    fn comment(&mut self, _: &str, _: &Place<'_>) {}
    fn instruction(&mut self, _: &str, _: &str, _: &Place<'_>) {}
}
