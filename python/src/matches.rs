//! The iterator of matches: it starts a search, feeds it, and hands out what it finds.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::mpsc::RecvTimeoutError;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use xq_rpda::Error;
use xq_rpda::bindings::{Parts, Search};

use crate::errors::{document_error, warn, warn_of_namespace};
use crate::found::Match;
use crate::input::{FileObject, Input, Opened};
use crate::searching::{Event, Worker, search_at_once};

/// How long Ctrl-C may go unnoticed.
const PATIENCE: Duration = Duration::from_millis(50);

/// The matches of one input, in document order. It ends after an exception.
#[pyclass(module = "xq_rpda")]
pub(crate) struct Matches {
    search: Arc<Search>,
    parts: Parts,
    file: Option<Arc<str>>,
    /// Never locked: it makes the class `Sync`, and PyO3 refuses two borrowers at once.
    stage: Mutex<Stage>,
    ready: VecDeque<xq_rpda::Match>,
    /// In their place, from a search that packs them.
    rows: Vec<u8>,
    counted: u64,
}

enum Stage {
    Unread(Input),
    Searched(VecDeque<Event>),
    Running {
        worker: Worker,
        file: Option<FileObject>,
        /// A forked child has the iterator, but not its thread.
        process: u32,
    },
    /// With the error that comes after the matches that are ready.
    Ended(Option<Error>),
}

impl Stage {
    fn start(py: Python<'_>, search: &Arc<Search>, input: Input) -> PyResult<Self> {
        let Opened { head, rest } = input.open(py)?;
        let (stored, file): (Option<Box<dyn Read + Send>>, _) = match rest {
            Some(Input::Stored(rest)) => (Some(rest), None),
            Some(Input::Object(file)) => (None, Some(file)),
            None => match py.detach(|| search_at_once(search, head[..].into())) {
                Some(events) => return Ok(Self::Searched(events)),
                None => (Some(Box::new(io::empty())), None),
            },
        };
        Ok(Self::Running {
            worker: Worker::start(search.clone(), head, stored)?,
            file,
            process: std::process::id(),
        })
    }
}

fn wait(py: Python<'_>, worker: &mut Worker, process: u32) -> PyResult<Event> {
    let events = &mut worker.events;
    loop {
        py.check_signals()?;
        if let Ok(event) = events.try_recv() {
            return Ok(event);
        }
        let events = &mut *events;
        match py.detach(move || events.recv_timeout(PATIENCE)) {
            Ok(event) => return Ok(event),
            Err(RecvTimeoutError::Timeout) if process == std::process::id() => {}
            Err(RecvTimeoutError::Timeout) => {
                return Err(PyRuntimeError::new_err(
                    "the process that began this search has forked",
                ));
            }
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("the search's thread has panicked"));
            }
        }
    }
}

impl Matches {
    pub(crate) fn new(
        search: Arc<Search>,
        parts: Parts,
        source: &Bound<'_, PyAny>,
        name: Option<&str>,
    ) -> PyResult<Self> {
        let (input, own_name) = Input::of(source)?;
        Ok(Self {
            search,
            parts,
            file: name.map(Arc::from).or(own_name),
            stage: Mutex::new(Stage::Unread(input)),
            ready: VecDeque::new(),
            rows: Vec::new(),
            counted: 0,
        })
    }

    pub(crate) fn of_scan(
        search: Arc<Search>,
        paths: Vec<PathBuf>,
        globs: Vec<String>,
    ) -> PyResult<Self> {
        let stage = Stage::Running {
            worker: Worker::scan(search.clone(), paths, globs)?,
            file: None,
            process: std::process::id(),
        };
        Ok(Self {
            search,
            parts: Parts::default(),
            file: None,
            stage: Mutex::new(stage),
            ready: VecDeque::new(),
            rows: Vec::new(),
            counted: 0,
        })
    }

    /// For a search that packs rows, the next of their bytes.
    pub(crate) fn next_rows(&mut self, py: Python<'_>) -> PyResult<Option<Vec<u8>>> {
        while self.rows.is_empty() && self.advance(py)? {}
        Ok(Some(std::mem::take(&mut self.rows)).filter(|rows| !rows.is_empty()))
    }

    /// Runs a search that only counts.
    pub(crate) fn count(mut self, py: Python<'_>) -> PyResult<u64> {
        while self.advance(py)? {}
        Ok(self.counted)
    }

    fn stage(&mut self) -> &mut Stage {
        self.stage.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    /// Deals with one event. False at the end, which any exception also is.
    fn advance(&mut self, py: Python<'_>) -> PyResult<bool> {
        let mut stage = std::mem::replace(self.stage(), Stage::Ended(None));
        let file = self.file.as_deref();
        let event = match stage {
            Stage::Unread(input) => {
                *self.stage() = Stage::start(py, &self.search, input)?;
                return Ok(true);
            }
            Stage::Ended(None) => return Ok(false),
            Stage::Ended(Some(error)) => return Err(document_error(py, &error, file)),
            Stage::Searched(ref mut events) => events.pop_front(),
            Stage::Running {
                ref mut worker,
                process,
                ..
            } => Some(wait(py, worker, process)?),
        };
        match event {
            None => return Ok(false),
            Some(Event::Hungry) => {
                if let Stage::Running {
                    worker,
                    file: Some(object),
                    ..
                } = &stage
                {
                    // If the thread has gone, the next wait says so.
                    let _ = worker.chunks.send(object.read(py)?);
                }
            }
            Some(Event::MissedNamespace(uri)) => warn_of_namespace(py, &uri, file)?,
            Some(Event::Batch(batch)) => {
                for warning in &batch.warnings {
                    warn(py, warning, file)?;
                }
                (self.ready, self.rows) = (batch.matches, batch.rows);
                self.counted += batch.counted;
                if let Some(end) = batch.end {
                    stage = Stage::Ended(end.err());
                }
            }
        }
        *self.stage() = stage;
        Ok(true)
    }
}

#[pymethods]
impl Matches {
    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__(&mut self, py: Python<'_>) -> PyResult<Option<Match>> {
        while self.ready.is_empty() && self.advance(py)? {}
        Ok(self.ready.pop_front().map(|found| Match {
            found,
            file: self.file.clone(),
            parts: self.parts,
        }))
    }

    /// Stops reading. A file object that was given stays open.
    fn close(&mut self) {
        self.ready.clear();
        *self.stage() = Stage::Ended(None);
    }

    fn __enter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    #[pyo3(signature = (*_exception))]
    fn __exit__(&mut self, _exception: &Bound<'_, PyAny>) {
        self.close();
    }
}
