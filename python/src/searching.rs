//! Runs a search where it needs no GIL.
//!
//! An engine cannot move between threads, and a Python iterator may. So a small input is searched
//! whole within one call, by an engine that the calling thread keeps for the next, and any other
//! gets a thread of its own, which is at most `BATCHES_AHEAD` reads ahead. No thread outlives its
//! input, so a process can fork between inputs.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io::{self, Cursor, ErrorKind, Read};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::sync::{Arc, Weak};

use xq_rpda::Error;
use xq_rpda::bindings::{self, Batch, Run, Search};

use crate::input::read_chunk;

const BATCHES_AHEAD: usize = 4;
const ENGINES_KEPT: usize = 8;

/// That of a main thread, which the library's limits of nesting assume.
const STACK_SIZE: usize = 8 << 20;

pub(crate) enum Event {
    Batch(Batch),
    /// The thread waits for the next chunk of a file object.
    Hungry,
    /// Nothing has matched, though this default namespace has names that the query asks for.
    MissedNamespace(String),
}

thread_local! {
    /// The one used last is the last.
    static ENGINES: RefCell<Vec<(Weak<Search>, Run)>> = const { RefCell::new(Vec::new()) };
}

/// All the events of an input, unless it is larger than a chunk once it is decompressed.
pub(crate) fn search_at_once(search: &Arc<Search>, bytes: Arc<[u8]>) -> Option<VecDeque<Event>> {
    let mut document = Vec::new();
    let mut input = bindings::decompress(Cursor::new(bytes)).ok()?;
    read_chunk(&mut input, &mut document)
        .ok()
        .filter(|&has_ended| has_ended)?;
    ENGINES.with_borrow_mut(|engines| {
        engines.retain(|(search, _)| search.strong_count() > 0);
        let key = Arc::downgrade(search);
        let kept = engines.iter().position(|(other, _)| other.ptr_eq(&key));
        let mut run = kept.map_or_else(|| Run::new(search), |index| engines.remove(index).1);
        let mut events = VecDeque::new();
        report(&mut run, &mut &document[..], |event| {
            events.push_back(event)
        });
        // An engine never forgets that namespace, and would blame it for later inputs too.
        if run.missed_namespace().is_none() {
            run.reset();
            engines.drain(..engines.len().saturating_sub(ENGINES_KEPT - 1));
            engines.push((key, run));
        }
        Some(events)
    })
}

/// Emits every batch that has news, and the last.
fn report(run: &mut Run, input: &mut dyn Read, mut emit: impl FnMut(Event)) {
    let (mut counted, mut has_matched) = (0, false);
    loop {
        let batch = run.pump(input);
        counted += batch.counted;
        let has_matches = !batch.matches.is_empty() || !batch.rows.is_empty();
        has_matched |= counted > 0 || has_matches;
        if batch.end.is_some() {
            let is_whole = matches!(batch.end, Some(Ok(())));
            if let Some(uri) = run.missed_namespace().filter(|_| is_whole && !has_matched) {
                emit(Event::MissedNamespace(uri.to_owned()));
            }
            return emit(Event::Batch(Batch { counted, ..batch }));
        }
        if has_matches || !batch.warnings.is_empty() {
            emit(Event::Batch(Batch {
                counted: 0,
                ..batch
            }));
        }
    }
}

/// The caller's end of a search on its own thread. Dropping it ends the thread at its next read.
pub(crate) struct Worker {
    pub(crate) events: Receiver<Event>,
    /// For the answers to `Event::Hungry`. An empty chunk is the end.
    pub(crate) chunks: Sender<Vec<u8>>,
}

impl Worker {
    /// What follows `head` is read from `stored`, or else asked of the caller.
    pub(crate) fn start(
        search: Arc<Search>,
        head: Vec<u8>,
        stored: Option<Box<dyn Read + Send>>,
    ) -> io::Result<Self> {
        let (outbox, events) = mpsc::sync_channel(BATCHES_AHEAD);
        let (chunks, inbox) = mpsc::channel();
        let feed = Feed {
            chunk: Cursor::new(head),
            stored,
            outbox: outbox.clone(),
            inbox,
        };
        let work = move || {
            let emit = |event| drop(outbox.send(event));
            match bindings::decompress(feed) {
                Ok(mut input) => report(&mut Run::new(&search), &mut input, emit),
                Err(error) => emit(Event::Batch(failure(error))),
            }
        };
        spawn(work).map(|()| Self { events, chunks })
    }

    /// Reads files, folders and archives, with further threads. The search must pack rows.
    pub(crate) fn scan(
        search: Arc<Search>,
        paths: Vec<PathBuf>,
        globs: Vec<String>,
    ) -> io::Result<Self> {
        let ((outbox, events), (chunks, _)) = (mpsc::sync_channel(BATCHES_AHEAD), mpsc::channel());
        let work = move || {
            let emit = |event| outbox.send(event).is_ok();
            let end = search.scan(paths, &globs, &mut |batch| emit(Event::Batch(batch)));
            let end = end.map(|missed| _ = missed.map(|uri| emit(Event::MissedNamespace(uri))));
            emit(Event::Batch(Batch {
                end: Some(end),
                ..Batch::default()
            }));
        };
        spawn(work).map(|()| Self { events, chunks })
    }
}

fn spawn(work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    let thread = std::thread::Builder::new().name("xq-rpda".into());
    thread.stack_size(STACK_SIZE).spawn(work).map(drop)
}

fn failure(error: Error) -> Batch {
    Batch {
        end: Some(Err(error)),
        ..Batch::default()
    }
}

/// The worker's input, which fails once the caller has gone.
struct Feed {
    chunk: Cursor<Vec<u8>>,
    stored: Option<Box<dyn Read + Send>>,
    outbox: SyncSender<Event>,
    inbox: Receiver<Vec<u8>>,
}

impl Read for Feed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let gone = || io::Error::from(ErrorKind::BrokenPipe);
        // Chunks only come as answers, so this takes none.
        if self.inbox.try_recv() == Err(mpsc::TryRecvError::Disconnected) {
            return Err(gone());
        }
        let length = self.chunk.read(buffer)?;
        if length > 0 || buffer.is_empty() {
            return Ok(length);
        }
        if let Some(stored) = &mut self.stored {
            return stored.read(buffer);
        }
        self.outbox.send(Event::Hungry).map_err(|_| gone())?;
        let chunk = self.inbox.recv().map_err(|_| gone())?;
        if chunk.is_empty() {
            // A terminal would wait again, if it were asked after its end.
            self.stored = Some(Box::new(io::empty()));
        }
        self.chunk = Cursor::new(chunk);
        self.chunk.read(buffer)
    }
}
