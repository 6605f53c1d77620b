//! The threads, and what each does next.
//!
//! Beside a few workers, the caller's thread works too whenever its next chunk is not ready, so the
//! load balances itself. It never reads a stream, which could block it while a chunk is ready. Beside
//! many, it does only what none of them can, since they would all wait for it.

use std::fs::File;
use std::io::{self, Read};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::cores::OtherCores;
use super::queue::{ChunkSlot, Queue};
use super::speculative_parser::{DocumentSetup, SpeculativeParser};
use super::{Chunk, Sharing, Source};
use crate::careful::Context;
use crate::vector::Scanner;

/// The queue holds two chunks for each thread, and so many more for speculative workers to get ahead of the reader.
const LEAD: usize = 4;

/// A core that sleeps can take as long to wake as many chunks take to read. So among few threads on a
/// file, one with nothing to do looks out for a change for this long before it sleeps.
const SPIN: Duration = Duration::from_millis(3);
/// Only a short run notices, so nobody does after this much idleness.
const MOST_SPINNING: Duration = Duration::from_millis(50);

/// As much as a main thread has, since a speculative worker recurses on a query just as far.
const WORKER_STACK: usize = 8 << 20;

struct Shared {
    queue: Mutex<Queue>,
    /// How often a chunk has been put or taken.
    changes: AtomicUsize,
    has_work: Condvar,
    has_chunk: Condvar,
    /// With the offset of chunk 0.
    file: Option<(File, u64)>,
    sharing: Sharing,
    /// Set before any chunk has a context.
    setup: OnceLock<DocumentSetup>,
}

/// Dropping it stops the threads, but does not wait for one that is blocked in a read.
pub(crate) struct Pool {
    shared: Arc<Shared>,
    workers: usize,
}

type Guard<'a> = MutexGuard<'a, Queue>;

impl Pool {
    /// A file is read as a stream unless it has a position.
    pub(super) fn start(source: Source, position: Option<u64>, sharing: Sharing) -> Self {
        let (file, stream): (_, Option<Box<dyn Read + Send>>) = match (source, position) {
            (Source::File(file), Some(position)) => (Some((file, position)), None),
            (Source::File(file), None) => (None, Some(Box::new(file))),
            (Source::Stream(stream), _) => (None, Some(stream)),
        };
        let shared = Arc::new(Shared {
            queue: Mutex::default(),
            changes: AtomicUsize::new(0),
            has_work: Condvar::new(),
            has_chunk: Condvar::new(),
            file,
            sharing,
            setup: OnceLock::new(),
        });
        shared.lock().stream = stream;
        let cores = OtherCores::new();
        let spawn = |thread: &usize| {
            let (worker, thread) = (Worker(shared.clone()), *thread);
            std::thread::Builder::new()
                .stack_size(WORKER_STACK)
                .spawn(move || {
                    if let Some(cores) = cores {
                        cores.enter();
                    }
                    worker.run(thread)
                })
                .is_ok()
        };
        let workers = (1..shared.sharing.threads).take_while(spawn).count();
        // A worker that has started on this core must run for a moment to leave it.
        std::thread::yield_now();
        Self { shared, workers }
    }

    /// The next chunk. None follows one that has an `end`.
    pub(crate) fn next(&self, scanner: &mut Scanner) -> io::Result<Chunk> {
        let shared = &*self.shared;
        let (mut queue, is_patient) = (
            shared.lock(),
            self.workers + 1 >= shared.sharing.tuning.many_threads,
        );
        loop {
            if let Some(chunk) = queue.pop(is_patient) {
                shared.changes.fetch_add(1, Relaxed);
                // Waking a thread costs this one, so wait until there is much to wake it for.
                if queue.slots.len() <= shared.capacity(&queue) / 2 && queue.sleeping_workers > 0 {
                    shared.has_work.notify_all();
                }
                return Ok(chunk);
            }
            if queue.abandoned || queue.ended && queue.slots.is_empty() {
                return Err(io::Error::other("reading has stopped"));
            }
            let may_read = shared.file.is_some() && !is_patient || self.workers == 0;
            let unscanned = queue.unscanned().next().filter(|_| !is_patient);
            if let Some(index) = unscanned {
                queue = shared.scan(queue, index, scanner, 0);
            } else if may_read && shared.can_read(&queue) {
                queue = shared.read(queue, scanner, 0);
            } else {
                if is_patient && queue.sleeping_workers > 0 && shared.has_work_waiting(&queue) {
                    shared.has_work.notify_all();
                }
                queue = shared.watch(queue).unwrap_or_else(|mut queue| {
                    queue.reader_sleeps = true;
                    queue = wait(&shared.has_chunk, queue);
                    queue.reader_sleeps = false;
                    queue
                });
            }
        }
    }

    /// Says which elements are open where the tape of the latest chunk begins.
    pub(crate) fn share_context(
        &self,
        context: Context,
        chunk: &Chunk,
        setup: impl FnOnce() -> DocumentSetup,
    ) {
        self.shared.setup.get_or_init(setup);
        self.shared.lock().share_context(context, chunk);
    }

    pub(crate) fn recycle(&self, chunk: Chunk) {
        self.shared
            .lock()
            .recycle(chunk, self.shared.sharing.tuning.longest_pause);
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.shared.abandon();
    }
}

struct Worker(Arc<Shared>);

impl Worker {
    fn run(&self, thread: usize) {
        let shared = &*self.0;
        let (mut scanner, mut speculative_parser) = (Scanner::new(shared.sharing.level), None);
        scanner.entities = shared.sharing.prolog.entities.clone();
        scanner.recovers = shared.sharing.recovers;
        let mut queue = shared.lock();
        while !queue.abandoned {
            // What this thread has scanned is still in its core's cache.
            let own = shared.choose(queue.unsummarised().filter(|&(_, by)| by == thread));
            let (unscanned, any) = (
                queue.unscanned().next_back(),
                shared.choose(queue.unsummarised()),
            );
            // A stream has one reader at a time, so it comes before all else.
            if shared.can_read(&queue) && (own.is_none() || shared.file.is_none()) {
                queue = shared.read(queue, &mut scanner, thread);
            } else if let Some((index, _)) = own.or(any.filter(|_| unscanned.is_none())) {
                queue = shared.summarise(queue, index, &mut speculative_parser);
            } else if let Some(index) = unscanned {
                queue = shared.scan(queue, index, &mut scanner, thread);
            } else {
                let start = Instant::now();
                queue = shared.watch(queue).unwrap_or_else(|mut queue| {
                    queue.sleeping_workers += 1;
                    queue = wait(&shared.has_work, queue);
                    queue.sleeping_workers -= 1;
                    queue
                });
                queue.idleness += start.elapsed();
            }
        }
    }
}

/// A stream that panics must not leave the reader waiting.
impl Drop for Worker {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.abandon();
        }
    }
}

fn wait<'a>(event: &Condvar, queue: Guard<'a>) -> Guard<'a> {
    event.wait(queue).unwrap_or_else(PoisonError::into_inner)
}

impl Shared {
    fn lock(&self) -> Guard<'_> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn abandon(&self) {
        self.lock().abandoned = true;
        self.has_work.notify_all();
        self.has_chunk.notify_all();
    }

    /// Waits awake for a change. The error is for a caller that must sleep, since there has been none.
    fn watch<'a>(&'a self, queue: Guard<'a>) -> Result<Guard<'a>, Guard<'a>> {
        if self.file.is_none() || self.sharing.has_many_threads() || queue.idleness > MOST_SPINNING
        {
            return Err(queue);
        }
        let (seen, start) = (self.changes.load(Relaxed), Instant::now());
        drop(queue);
        while self.changes.load(Relaxed) == seen && start.elapsed() < SPIN {
            std::thread::yield_now();
        }
        let queue = self.lock();
        if self.changes.load(Relaxed) == seen && !queue.abandoned {
            Err(queue)
        } else {
            Ok(queue)
        }
    }

    fn speculates(&self, queue: &Queue) -> bool {
        let sharing = &self.sharing;
        sharing.prolog.speculates
            && (sharing.has_many_threads() || queue.idleness >= sharing.tuning.idleness)
    }

    /// `None` while there is no speculation.
    fn shortest_segment(&self, queue: &Queue) -> Option<usize> {
        self.speculates(queue)
            .then_some(self.sharing.tuning.fewest_records)
    }

    fn capacity(&self, queue: &Queue) -> usize {
        2 * self.sharing.threads + if self.speculates(queue) { LEAD } else { 0 }
    }

    fn can_read(&self, queue: &Queue) -> bool {
        let free = self.file.is_some() || queue.stream.is_some();
        free && !queue.ended && queue.slots.len() < self.capacity(queue)
    }

    /// A reader among few threads can do the first chunk itself, and would only wait while a worker did.
    fn choose<T>(&self, mut chunks: impl DoubleEndedIterator<Item = T>) -> Option<T> {
        if !self.sharing.has_many_threads() {
            chunks.next_back()
        } else {
            chunks.next()
        }
    }

    fn has_work_waiting(&self, queue: &Queue) -> bool {
        self.can_read(queue) || queue.unsummarised().next().is_some()
    }

    /// Reads the next chunk. One of a file is scanned at once, while it is in this core's cache.
    fn read(&self, mut queue: Guard<'_>, scanner: &mut Scanner, thread: usize) -> Guard<'_> {
        let number = queue.first + queue.slots.len() as u64;
        queue.slots.push_back(ChunkSlot::Busy);
        let mut chunk = queue.take_spare(thread);
        let (mut stream, shortest_segment) = (queue.stream.take(), self.shortest_segment(&queue));
        drop(queue);
        let (chunk_size, decoding) = (
            self.sharing.tuning.chunk_size,
            &self.sharing.prolog.decoding,
        );
        chunk.decoding.clone_from(decoding);
        if let Some(stream) = &mut stream {
            chunk.read_stream(stream, chunk_size);
        } else if let Some((file, position)) = &self.file {
            chunk.read_file(file, position + number * chunk_size as u64, chunk_size);
            chunk.scan(scanner, thread, shortest_segment);
        }
        let mut queue = self.lock();
        queue.ended |= chunk.end.is_some();
        let slot = if decoding.is_some() && stream.is_some() {
            if queue.sleeping_workers > 0 {
                self.has_work.notify_one();
            }
            ChunkSlot::Read(chunk)
        } else {
            ChunkSlot::Scanned(chunk)
        };
        queue.stream = stream;
        self.put(queue, number, slot)
    }

    fn scan<'a>(
        &'a self,
        mut queue: Guard<'a>,
        index: usize,
        scanner: &mut Scanner,
        thread: usize,
    ) -> Guard<'a> {
        let Some((number, mut chunk)) = queue.borrow(index) else {
            return queue;
        };
        let shortest_segment = self.shortest_segment(&queue);
        drop(queue);
        chunk.scan(scanner, thread, shortest_segment);
        self.put(self.lock(), number, ChunkSlot::Scanned(chunk))
    }

    fn summarise<'a>(
        &'a self,
        mut queue: Guard<'a>,
        index: usize,
        speculative_parser: &mut Option<SpeculativeParser>,
    ) -> Guard<'a> {
        let Some((number, mut chunk)) = queue.borrow(index) else {
            return queue;
        };
        drop(queue);
        *speculative_parser = speculative_parser
            .take()
            .or_else(|| self.setup.get().map(SpeculativeParser::new))
            .and_then(|speculative_parser| speculative_parser.summarise(&mut chunk));
        self.put(self.lock(), number, ChunkSlot::Ready(chunk))
    }

    fn put<'a>(&self, mut queue: Guard<'a>, number: u64, slot: ChunkSlot) -> Guard<'a> {
        queue.put(number, slot);
        self.changes.fetch_add(1, Relaxed);
        if number == queue.first && queue.reader_sleeps {
            self.has_chunk.notify_one();
        }
        // The tracker may have passed many chunks at once.
        if queue.sleeping_workers > 0 && queue.unsummarised().nth(1).is_some() {
            self.has_work.notify_one();
        }
        queue
    }
}
