//! Drives the parser over the input, one read at a time.

use std::io::Read;
use std::path::Path;

use super::careful::{Parser, Request};
use super::cursor::{Parsed, Stop, fault};
use super::error::{Error, context_after};
use super::handler::Handler;
use super::input::Input;
use super::letter::Scene;
use super::wait::Wait;
use super::{Options, limits};
use crate::source::Fault;

/// Keeps its buffers and its names from one input to the next.
pub(crate) struct Reader {
    input: Input,
    parser: Parser,
    /// The offset in the window of the next token.
    at: usize,
    /// Set while that token is unfinished.
    wait: Option<Wait>,
    /// A fault that waits for the rest of its snippet.
    fault: Option<Fault>,
    warnings: Vec<Error>,
    done: bool,
}

impl Reader {
    pub(crate) fn new(options: Options) -> Self {
        Self {
            input: Input::new(options.multiple),
            parser: Parser::new(options),
            at: 0,
            wait: None,
            fault: None,
            warnings: Vec::new(),
            done: false,
        }
    }

    /// Forgets the last input.
    pub(crate) fn reset(&mut self) {
        self.input.reset();
        self.parser.reset();
        self.warnings.clear();
        (self.at, self.wait, self.fault, self.done) = (0, None, None, false);
    }

    /// Lets the next input, which is this file, load its DTD and entities from local files.
    /// For rule files and schemas only: a document is never trusted to name a file.
    pub(crate) fn load_entities_beside(&mut self, file: &Path) {
        self.parser.entities.trusted = Some(file.into());
    }

    /// Reads from the input once, and hands over every letter that is then complete.
    /// False when the input has ended well. After an error, only `reset` is of use.
    pub(crate) fn pump<H: Handler>(
        &mut self,
        input: &mut dyn Read,
        handler: &mut H,
    ) -> Result<bool, Error> {
        if self.done {
            return Ok(false);
        }
        self.move_window();
        self.input.read(input)?;
        self.digest(handler)?;
        self.conclude(handler)
    }

    pub(crate) fn bytes_read(&self) -> u64 {
        self.input.bytes_read()
    }

    /// Skipped ones too.
    pub(crate) fn elements_read(&self) -> u64 {
        self.parser.elements
    }

    /// The references left out since the last call: one warning for each entity of an input.
    pub(crate) fn take_warnings(&mut self) -> Vec<Error> {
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
            self.parser.stack.settle(&self.input);
            self.input.discard(std::mem::take(&mut self.at));
            self.parser.entities.earned = self.input.base();
        }
    }

    /// Parses all that has been read.
    fn digest<H: Handler>(&mut self, handler: &mut H) -> Result<(), Error> {
        while self.input.advance() {
            let pending = &self.input.text().as_bytes()[self.at..];
            let may_end = self.input.is_final() || pending.len() > limits::MARKUP;
            let waits = self
                .wait
                .as_mut()
                .is_some_and(|wait| !wait.is_over(pending));
            if self.fault.is_some() || waits && !may_end {
                continue;
            }
            match self.parse(handler) {
                Ok(()) => {}
                Err(Stop::Starved) if self.input.text().len() - self.at > limits::MARKUP => {
                    self.fault = Some(fault(
                        self.at,
                        "this markup is longer than the limit of 1 GiB",
                    ));
                }
                Err(Stop::Starved) => _ = self.wait.get_or_insert_default(),
                Err(Stop::Fault(fault)) => self.fault = Some(*fault),
                Err(Stop::Elsewhere(error)) => return Err(error),
            }
        }
        Ok(())
    }

    fn parse<H: Handler>(&mut self, handler: &mut H) -> Parsed {
        while self.at < self.input.text().len() {
            self.at = self
                .parser
                .step(&Scene::new(&self.input), self.at, handler)?;
            self.wait = None;
            match self.parser.request.take() {
                Some(Request::Encoding(label, at)) => {
                    _ = self.input.declare(&label, at, self.at)?
                }
                Some(Request::NextDocument) => _ = self.input.next_document(self.at),
                None => {}
            }
        }
        Ok(())
    }

    /// Reports the error that is due, or the end.
    fn conclude(&mut self, handler: &mut dyn Handler) -> Result<bool, Error> {
        let (input, is_final) = (&self.input, self.input.is_final());
        if let Some(fault) = &self.fault {
            if is_final || context_after(&input.text()[fault.span.start..]).is_some() {
                return Err(input.error(fault.clone()));
            }
        } else if let Some(flaw) = input.flaw() {
            return Err(flaw);
        } else if is_final {
            let finished = self.parser.finish(&Scene::new(input), self.at, handler);
            finished.map_err(|fault| input.error(fault))?;
            self.done = true;
        }
        Ok(!self.done)
    }
}
