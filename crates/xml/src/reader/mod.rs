//! Drives the parser over the input, one read at a time.
//!
//! Inside an element it plays a tape as far as that goes, and gives the next token to the careful
//! parser. A fault is reported only once its snippet has arrived, so that it reads the same from a pipe.

mod threads;

use std::io::{self, Read};
use std::path::Path;

use crate::ahead::{Ahead, End, Source};
use crate::careful::{Parser, Request};
use crate::cursor::{Parsed, Stop, fault};
use crate::error::{Error, context_after};
use crate::handler::Handler;
use crate::input::repair::Repair;
use crate::input::{Input, READ_SIZE};
use crate::letter::SourceText;
use crate::pending::PendingMarkup;
use crate::replay::fast_paths::{FastHandler, LettersOnly};
use crate::replay::speculation::Summary;
use crate::replay::{Players, Position};
use crate::vector::tape::Tape;
use crate::vector::{Level, Scanner};
use crate::{Options, limits};
use xq_source::Fault;

/// Less text than this is not worth a tape.
const WORTH_SCANNING: usize = 32;

/// After a repair, the rest of a text is scanned anew only once the careful parser is so far into the last
/// scan: this fraction of its length. So dense damage costs linear time.
const RESCAN_FRACTION: usize = 32;

/// Keeps its buffers and its names from one input to the next.
pub struct Reader {
    input: Input,
    parser: Parser,
    scanner: Scanner,
    tape: Tape,
    /// The next record, if the tape is of the text as it is now.
    record: Option<usize>,
    /// Without one, the offset before which no scan starts.
    next_scan: usize,
    /// Which thread wrote the tape, and a player for each.
    thread: usize,
    players: Players,
    /// Of segments on the tape, and how many records those that held have spared.
    summaries: Vec<Summary>,
    adopted: usize,
    ahead: Ahead,
    /// The offset in the window of the next token.
    at: usize,
    /// Set while that token is unfinished.
    pending: Option<PendingMarkup>,
    /// A fault that waits for the rest of its snippet, and whether it is a limit.
    fault: Option<(Fault, bool)>,
    warnings: Vec<Error>,
    offers_recovery: bool,
    done: bool,
}

impl Reader {
    pub fn new(options: Options) -> Self {
        Self::at_level(options, Level::default())
    }

    pub(super) fn at_level(options: Options, level: Level) -> Self {
        let mut scanner = Scanner::new(level);
        scanner.recovers = options.recover;
        Self {
            scanner,
            next_scan: 0,
            tape: Tape::default(),
            record: None,
            thread: 0,
            players: Players::default(),
            summaries: Vec::new(),
            adopted: 0,
            ahead: Ahead::Off,
            input: Input::new(&options, level),
            parser: Parser::new(&options),
            at: 0,
            pending: None,
            fault: None,
            warnings: Vec::new(),
            offers_recovery: options.offers_recovery,
            done: false,
        }
    }

    /// Forgets the last input.
    pub fn reset(&mut self) {
        self.input.reset();
        self.parser.reset();
        self.warnings.clear();
        self.ahead = Ahead::Off;
        (self.at, self.pending, self.fault, self.done) = (0, None, None, false);
    }

    /// Lets the next input, which is this file, load its DTD and entities from local files.
    /// For rule files and schemas only: a document is never trusted to name a file.
    pub(crate) fn load_entities_beside(&mut self, file: &Path) {
        self.parser.entities.trusted = Some(file.into());
    }

    /// Reads from the input once, and hands over every letter that is then complete.
    /// False when the input has ended well. After an error, only `reset` is of use.
    pub fn pump(&mut self, input: &mut dyn Read, handler: &mut dyn Handler) -> Result<bool, Error> {
        self.pump_fast(input, &mut LettersOnly(handler))
    }

    /// As `pump`, for a handler with fast paths.
    pub fn pump_fast<H: FastHandler>(
        &mut self,
        input: &mut dyn Read,
        handler: &mut H,
    ) -> Result<bool, Error> {
        if self.done {
            return Ok(false);
        }
        let goes_on = self
            .read(input, handler)
            .and_then(|()| self.parse_all_read(handler))
            .and_then(|()| self.end_read(handler));
        if !matches!(goes_on, Ok(true)) {
            self.report_repairs();
        }
        goes_on.map_err(|error| match self.offers_recovery {
            true => error.offer_recovery(),
            false => error,
        })
    }

    fn read<H: FastHandler>(&mut self, input: &mut dyn Read, handler: &mut H) -> Result<(), Error> {
        self.move_window();
        self.start_threads(handler);
        let read = match &mut self.ahead {
            Ahead::Off => self.input.read(input, READ_SIZE),
            Ahead::Alone(source) => self.input.read(source.reader(), READ_SIZE),
            Ahead::Waiting(source, sharing) => self
                .input
                .read(source.reader(), sharing.tuning.chunk_size.min(READ_SIZE)),
            Ahead::Running(pool) => {
                let chunk = pool.next(&mut self.scanner)?;
                return self.take_chunk(chunk, handler);
            }
        };
        read.or_else(|error| self.break_off(error))
    }

    /// Recovery takes a compressed stream that breaks off for the end of the input.
    fn break_off(&mut self, error: io::Error) -> Result<(), Error> {
        let is_recoverable =
            error.kind() == io::ErrorKind::UnexpectedEof && self.parser.is_past_prolog();
        if !(is_recoverable && self.parser.recovers) {
            return Err(Error::from(error).recoverable_if(is_recoverable));
        }
        let cause = fault(self.input.text().len(), error.to_string());
        self.parser
            .repairs
            .note(Repair::CutShort, &self.input, cause);
        self.ahead = Ahead::Alone(Source::Stream(Box::new(End(None))));
        Ok(())
    }

    pub fn bytes_read(&self) -> u64 {
        self.input.bytes_read()
    }

    /// From now on a query's prefix that a document element does not bind means its
    /// `placeholder_namespace`, and is no error. That is always so under recovery.
    pub fn allow_unbound_prefixes(&mut self) {
        self.parser.namespaces.allows_unbound = true;
    }

    pub fn allows_unbound_prefixes(&self) -> bool {
        self.parser.namespaces.allows_unbound
    }

    /// If so: whether a document element of this input has bound the prefix, or recovery has.
    pub fn has_bound(&self, prefix: &str) -> bool {
        let bound = &self.parser.bound_prefixes;
        bound.contains(prefix) || bound.len() == limits::PREFIXES
    }

    /// Skipped ones too.
    pub fn elements_read(&self) -> u64 {
        self.parser.elements
    }

    /// Adds a warning for each kind of repair since the last report. The end of the input does so too,
    /// so this is for a caller that stops early.
    pub fn report_repairs(&mut self) {
        self.locate_warnings();
        self.warnings.extend(self.parser.repairs.report());
    }

    /// Those since the last call: one for each entity that is left out of an input, and the repairs reported.
    pub fn take_warnings(&mut self) -> Vec<Error> {
        self.locate_warnings();
        std::mem::take(&mut self.warnings)
    }

    fn locate_warnings(&mut self) {
        let new = self.parser.entities.warnings.drain(..);
        self.warnings
            .extend(new.map(|warning| self.input.error(warning)));
    }

    fn move_window(&mut self) {
        if self.fault.is_none() {
            self.locate_warnings();
            if matches!(self.ahead, Ahead::Waiting(..) | Ahead::Running(_)) {
                self.parser.stack.keep_tags(&self.input);
            }
            self.parser.stack.locate_open(&self.input);
            self.input.discard(std::mem::take(&mut self.at));
            self.parser.entities.earned = self.input.base();
        }
    }

    /// Parses all that has been read.
    fn parse_all_read<H: FastHandler>(&mut self, handler: &mut H) -> Result<(), Error> {
        while self
            .input
            .advance(self.parser.stack.name_at(0), &mut self.parser.repairs)
        {
            (self.record, self.next_scan) = (None, 0);
            let rest = &self.input.text().as_bytes()[self.at..];
            let may_end = self.input.is_final() || rest.len() > limits::MARKUP;
            let waits = self
                .pending
                .as_mut()
                .is_some_and(|pending| !pending.is_worth_retrying(rest));
            if self.fault.is_none() && (may_end || !waits) {
                self.parse_text(handler)?;
            }
        }
        Ok(())
    }

    /// Parses the text, and notes why that stopped.
    fn parse_text<H: FastHandler>(&mut self, handler: &mut H) -> Result<(), Error> {
        match self.parse(handler) {
            Ok(()) => {}
            Err(Stop::Incomplete) if self.input.text().len() - self.at > limits::MARKUP => {
                let message = "this markup is longer than the limit of 1 GiB";
                self.fault = Some((fault(self.at, message), true));
            }
            Err(Stop::Incomplete) => _ = self.pending.get_or_insert_default(),
            Err(Stop::Fault(fault)) => self.fault = Some((*fault, false)),
            Err(Stop::Limit(fault)) => self.fault = Some((*fault, true)),
            Err(Stop::Elsewhere(error)) => return Err(error),
        }
        Ok(())
    }

    fn parse<H: FastHandler>(&mut self, handler: &mut H) -> Parsed {
        loop {
            if self.parser.in_content() && self.pending.is_none() {
                self.play(handler)?;
            }
            if self.at == self.input.text().len() {
                return Ok(());
            }
            let source_text = SourceText::new(&self.input);
            self.at = match self.parser.step(&source_text, self.at, handler) {
                Ok(after) => after,
                Err(stop) => {
                    // The tape has read the damage in its own way.
                    self.record = None;
                    let is_last = self.input.is_complete();
                    self.parser
                        .repair(stop, &source_text, self.at, is_last, handler)?
                }
            };
            self.pending = None;
            if let Some(request) = self.parser.request.take()
                && self.grant(request)?
            {
                return Ok(());
            }
        }
    }

    /// True if the text from the next token on was taken back, to be decoded anew.
    fn grant(&mut self, request: Request) -> Parsed<bool> {
        let Request::Declare { encoding, is_1_1 } = request else {
            return Ok(self.input.next_document(self.at));
        };
        let declared = encoding.map(|(label, at)| self.input.declare(&label, at, self.at));
        let taken_back = match declared.transpose() {
            Err(cause) if self.parser.recovers => {
                self.parser
                    .repairs
                    .note(Repair::Declaration, &self.input, cause);
                None
            }
            declared => declared?,
        };
        Ok(self.input.set_version(is_1_1, self.at) || taken_back == Some(true))
    }

    /// Goes as far as the vector path can. A text without damage is scanned twice at most.
    fn play<H: FastHandler>(&mut self, handler: &mut H) -> Parsed {
        // Such defaults may make a fault of any tag, and recovery needs to know where one can be.
        if self.parser.recovers && self.parser.defaults_matter {
            return Ok(());
        }
        let rest = self.input.text().len() - self.at;
        let entities = || self.parser.entities.text_entities();
        let mut index = match self.record {
            Some(index) if self.tape.escapes.hold_under(entities) => index,
            None if rest < WORTH_SCANNING || self.at < self.next_scan => return Ok(()),
            earlier => {
                // Where the documents of one text differ in their entities, the tape assumes none.
                self.scanner.entities = earlier.is_none().then(entities);
                self.scanner
                    .scan(self.input.buffer(), self.at, &mut self.tape);
                self.summaries.clear();
                self.next_scan = self.at + rest / RESCAN_FRACTION;
                self.thread = 0;
                Tape::FIRST
            }
        };
        let records = &self.tape.records;
        let passed = records[index..]
            .iter()
            .take_while(|r| (r.start as usize) < self.at);
        index += passed.count();
        // A tape does not count depth.
        if index < records.len() && self.parser.stack.depth() + records.len() < limits::DEPTH {
            let (from, source_text) = (
                Position {
                    index,
                    offset: self.at,
                },
                SourceText::new(&self.input),
            );
            let summaries = if self.at == 0 {
                &self.summaries[..]
            } else {
                &[]
            };
            let (to, adopted) = self.players.of(self.thread).play_around(
                &self.tape,
                from,
                summaries,
                &source_text,
                &mut self.parser,
                handler,
            )?;
            self.adopted += adopted;
            (index, self.at) = (to.index, to.offset);
        } else {
            index = records.len();
        }
        self.record = Some(index);
        Ok(())
    }

    /// Reports the error that is due, or the end.
    fn end_read(&mut self, handler: &mut dyn Handler) -> Result<bool, Error> {
        let (input, is_final) = (&self.input, self.input.is_final());
        if let Some((fault, is_limit)) = &self.fault {
            if is_final || context_after(&input.text()[fault.span.start..]).is_some() {
                return Err(input.error(fault.clone()).recoverable_if(!is_limit));
            }
        } else if let Some(bad_character) = input.bad_character() {
            return Err(bad_character);
        } else if is_final {
            self.parser
                .finish(&SourceText::new(input), self.at, handler)?;
            self.done = true;
        }
        Ok(!self.done)
    }
}
