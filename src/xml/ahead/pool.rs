//! The threads, and the queue that keeps their chunks in order.
//!
//! The caller's thread works too whenever its next chunk is not ready, so the load balances itself.
//! It never reads a stream, which could block it while a chunk is ready.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::cores::OtherCores;
use super::{Chunk, Sharing, Source};
use crate::xml::vector::Scanner;

/// Chunks in the queue, for each thread.
const LEAD: usize = 2;

enum Slot {
    Busy,
    /// Read from a stream, and not yet scanned.
    Read(Chunk),
    Ready(Chunk),
}

#[derive(Default)]
struct Queue {
    slots: VecDeque<Slot>,
    /// The number of the chunk in the first slot.
    first: u64,
    spare: Vec<Chunk>,
    /// Taken out while a thread reads it.
    stream: Option<Box<dyn Read + Send>>,
    /// No more chunks are to be read.
    ended: bool,
    /// The reader has gone, or a thread has panicked.
    abandoned: bool,
}

struct Shared {
    queue: Mutex<Queue>,
    has_work: Condvar,
    has_chunk: Condvar,
    /// With the offset of chunk 0.
    file: Option<(File, u64)>,
    sharing: Sharing,
}

/// Dropping it stops the threads, but does not wait for one that is blocked in a read.
pub(in crate::xml) struct Pool {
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
            queue: Mutex::new(Queue {
                stream,
                ..Queue::default()
            }),
            has_work: Condvar::new(),
            has_chunk: Condvar::new(),
            file,
            sharing,
        });
        let cores = OtherCores::new();
        let spawn = |thread: &usize| {
            let (worker, thread) = (Worker(shared.clone()), *thread);
            std::thread::Builder::new()
                .spawn(move || {
                    if let Some(cores) = cores {
                        cores.enter();
                    }
                    worker.run(thread)
                })
                .is_ok()
        };
        let workers = (1..sharing.threads).take_while(spawn).count();
        // A worker that has started on this core must run for a moment to leave it.
        std::thread::yield_now();
        Self { shared, workers }
    }

    /// The next chunk. None follows one that has an `end`.
    pub(in crate::xml) fn next(&self, scanner: &mut Scanner) -> io::Result<Chunk> {
        let shared = &*self.shared;
        let mut queue = shared.lock();
        loop {
            let ready = queue
                .slots
                .pop_front_if(|slot| matches!(slot, Slot::Ready(_)));
            if let Some(Slot::Ready(chunk)) = ready {
                queue.first += 1;
                // Waking a thread costs this one, so wait until there is much to wake it for.
                if queue.slots.len() <= shared.capacity() / 2 {
                    shared.has_work.notify_all();
                }
                return Ok(chunk);
            }
            if queue.abandoned || queue.ended && queue.slots.is_empty() {
                return Err(io::Error::other("reading has stopped"));
            }
            let may_read = shared.file.is_some() || self.workers == 0;
            queue = if let Some(index) = queue.slots.iter().position(is_unscanned) {
                shared.scan(queue, index, scanner, 0)
            } else if may_read && shared.can_read(&queue) {
                shared.read(queue, scanner, 0)
            } else {
                shared
                    .has_chunk
                    .wait(queue)
                    .unwrap_or_else(PoisonError::into_inner)
            };
        }
    }

    pub(in crate::xml) fn recycle(&self, chunk: Chunk) {
        self.shared.lock().spare.push(chunk);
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
        let mut scanner = Scanner::new(shared.sharing.level);
        let mut queue = shared.lock();
        while !queue.abandoned {
            queue = if shared.can_read(&queue) {
                shared.read(queue, &mut scanner, thread)
            } else if let Some(index) = queue.slots.iter().rposition(is_unscanned) {
                shared.scan(queue, index, &mut scanner, thread)
            } else {
                shared
                    .has_work
                    .wait(queue)
                    .unwrap_or_else(PoisonError::into_inner)
            };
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

fn is_unscanned(slot: &Slot) -> bool {
    matches!(slot, Slot::Read(_))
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

    fn capacity(&self) -> usize {
        LEAD * self.sharing.threads
    }

    fn can_read(&self, queue: &Queue) -> bool {
        let free = self.file.is_some() || queue.stream.is_some();
        free && !queue.ended && queue.slots.len() < self.capacity()
    }

    /// Reads the next chunk. One of a file is scanned at once, while it is in this core's cache.
    fn read(&self, mut queue: Guard<'_>, scanner: &mut Scanner, thread: usize) -> Guard<'_> {
        let number = queue.first + queue.slots.len() as u64;
        queue.slots.push_back(Slot::Busy);
        let mut chunk = queue.spare.pop().unwrap_or_default();
        let mut stream = queue.stream.take();
        drop(queue);
        let Sharing {
            chunk_size, scan, ..
        } = self.sharing;
        if let Some(stream) = &mut stream {
            chunk.read_stream(stream, chunk_size);
        } else if let Some((file, position)) = &self.file {
            chunk.read_file(file, position + number * chunk_size as u64, chunk_size);
            if scan {
                chunk.scan(scanner, thread);
            }
        }
        let mut queue = self.lock();
        queue.ended |= chunk.end.is_some();
        let slot = if scan && stream.is_some() {
            self.has_work.notify_one();
            Slot::Read(chunk)
        } else {
            Slot::Ready(chunk)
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
        let number = queue.first + index as u64;
        let Slot::Read(mut chunk) = std::mem::replace(&mut queue.slots[index], Slot::Busy) else {
            unreachable!("the slot was chosen for holding an unscanned chunk");
        };
        drop(queue);
        chunk.scan(scanner, thread);
        self.put(self.lock(), number, Slot::Ready(chunk))
    }

    fn put<'a>(&self, mut queue: Guard<'a>, number: u64, slot: Slot) -> Guard<'a> {
        let index = (number - queue.first) as usize;
        queue.slots[index] = slot;
        if index == 0 {
            self.has_chunk.notify_one();
        }
        queue
    }
}
