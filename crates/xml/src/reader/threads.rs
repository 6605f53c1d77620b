//! The reader's side of reading ahead: when the threads start, and when their work is taken.
//!
//! A chunk's tape is used only if the parser arrives exactly at its start, in the encoding that was
//! assumed; its summaries only if the open elements are those assumed too. Otherwise it is just a read.

use super::Reader;
use crate::ahead::{Ahead, Chunk, DocumentSetup, End, Prolog, Sharing, Source, Tuning};
use crate::error::Error;
use crate::limits;
use crate::replay::fast_paths::FastHandler;
use crate::vector::tape::Tape;

impl Reader {
    /// Makes this the next input, to be read with so many threads in all. Until `reset`, `pump`
    /// ignores the input that it is given. A short input starts no thread.
    pub fn read_ahead(&mut self, source: Source, threads: usize) {
        self.read_ahead_with(source, threads, Tuning::default());
    }

    pub fn read_ahead_with(&mut self, source: Source, threads: usize, tuning: Tuning) {
        let sharing = Sharing {
            threads: threads.min(limits::THREADS),
            tuning,
            level: self.scanner.level(),
            recovers: self.parser.recovers,
            prolog: Prolog::default(),
        };
        self.ahead = Ahead::Waiting(source, sharing);
    }

    /// Unless they run already, or the input has yet to show how it is to be read.
    pub(super) fn start_threads(&mut self, handler: &impl FastHandler) {
        if matches!(self.ahead, Ahead::Waiting(..)) && self.parser.is_past_prolog() {
            self.scanner.entities = Some(self.parser.entities.text_entities());
            let prolog = Prolog {
                entities: self.scanner.entities.clone(),
                decoding: self.input.decoding(),
                // Each of several documents may have a DTD of its own.
                speculates: !self.parser.is_multiple() && handler.worker_factory().is_some(),
            };
            self.ahead.start(self.input.bytes_read(), prolog);
        }
    }

    pub(super) fn take_chunk<H: FastHandler>(
        &mut self,
        mut chunk: Chunk,
        handler: &mut H,
    ) -> Result<(), Error> {
        self.input.count(chunk.length);
        self.input.feed(&chunk.head);
        self.parse_all_read(handler)?;
        self.move_window();
        let guessed_right = self.fault.is_none() && self.parser.between_tokens();
        if let Some(checked) = chunk.checked.filter(|_| guessed_right)
            && let Some(decoding) = &chunk.decoding
            && self.input.adopt(&mut chunk.buffer, checked, decoding)
        {
            std::mem::swap(&mut self.tape, &mut chunk.tape);
            std::mem::swap(&mut self.thread, &mut chunk.thread);
            (self.record, self.next_scan) = (Some(Tape::FIRST), 0);
            if self.parser.in_content() && self.pending.is_none() && self.parser.is_first_document {
                if chunk.context.is_some() && chunk.context.as_ref() == self.parser.stack.context()
                {
                    std::mem::swap(&mut self.summaries, &mut chunk.summaries);
                } else {
                    self.share_context(&chunk, handler);
                }
            }
            let parsed = self.parse_text(handler);
            chunk.summaries.append(&mut self.summaries);
            chunk.adopted = std::mem::take(&mut self.adopted);
            parsed?;
        } else {
            chunk.feed_to(&mut self.input);
        }
        // The next `pump` reports the end, as it would after any other read.
        if let Some(end) = chunk.end.take() {
            self.ahead = Ahead::Alone(Source::Stream(Box::new(End(end.err()))));
        } else if let Ahead::Running(pool) = &self.ahead {
            pool.recycle(chunk);
        }
        Ok(())
    }

    /// Tells the other threads which elements are open.
    fn share_context(&self, chunk: &Chunk, handler: &impl FastHandler) {
        if let (Ahead::Running(pool), Some(_)) = (&self.ahead, &chunk.skeleton)
            && let Some((context, worker_factory)) =
                self.parser.stack.context().zip(handler.worker_factory())
        {
            pool.share_context(context.clone(), chunk, || DocumentSetup {
                entities: self.parser.entities.clone(),
                defaults_matter: self.parser.defaults_matter,
                worker_factory,
            });
        }
    }
}
