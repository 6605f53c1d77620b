//! The last stage of `eval` and `scan`: it gathers a table that must wait, restyles JSON, and writes.

use std::io::{self, BufWriter, IsTerminal, Write};

use super::destination::Destination;
use super::terminal;
use crate::Error;
use crate::output::{Format, JsonStyler, Layout};
use crate::table::Table;

/// Takes what `Printer`s write.
pub(super) struct ResultWriter<'a> {
    layout: &'a Layout,
    table: Option<Table>,
    styler: Option<JsonStyler>,
    destination: Destination,
    /// The cause of the error that `Write::write` has given.
    failure: Option<Error>,
}

impl<'a> ResultWriter<'a> {
    pub(super) fn new(layout: &'a Layout, destination: Destination) -> Result<Self, Error> {
        let is_json = matches!(layout.format, Format::Json | Format::Nested);
        Ok(Self {
            layout,
            table: layout.gathering.as_ref().map(|it| it.table()).transpose()?,
            styler: (is_json && !layout.style.is_plain()).then(|| JsonStyler::new(layout.style)),
            destination,
            failure: None,
        })
    }

    pub(super) fn is_terminal(&self) -> bool {
        matches!(self.destination, Destination::StandardOutput) && io::stdout().is_terminal()
    }

    pub(super) fn take(&mut self, bytes: &[u8]) -> Result<(), Error> {
        match (&mut self.table, &mut self.styler) {
            (Some(table), _) => table.take(bytes),
            (_, Some(styler)) => self.destination.write(&styler.restyle(bytes)),
            _ => self.destination.write(bytes),
        }
    }

    /// What lies behind an error of `Write`.
    pub(super) fn cause(&mut self, error: impl Into<Error>) -> Error {
        self.failure.take().unwrap_or_else(|| error.into())
    }

    /// Gives the warnings. Without success, a file is left alone.
    pub(super) fn finish(mut self, is_success: bool) -> Result<Vec<Error>, Error> {
        let (layout, mut warnings) = (self.layout, Vec::new());
        if let Some((table, gathering)) = self.table.take().zip(layout.gathering.as_ref())
            && (is_success || !self.destination.is_draft())
        {
            let mut out = BufWriter::with_capacity(64 << 10, &mut self);
            let written = gathering
                .write(layout, table, &mut out)
                .and_then(|warnings| Ok(out.flush().map(|()| warnings)?));
            drop(out);
            match written {
                Ok(more) => warnings = more,
                Err(error) => terminal::unless_closed(self.cause(error))?,
            }
        }
        warnings.extend(layout.seen.guarded_cell());
        warnings.extend(self.destination.finish(is_success)?);
        Ok(warnings)
    }
}

impl Write for ResultWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.take(bytes).map(|()| bytes.len()).map_err(|error| {
            self.failure = Some(error);
            io::ErrorKind::Other.into()
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
