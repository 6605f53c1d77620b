//! Many documents, from folders, compressed files and archives, searched on every core.
//!
//! `walk` names the files, `content` and `decompress` find out what they hold, `worker` takes archives
//! apart and `search` runs the queries. `schedule` shares that work, and `sequence` puts its results
//! back in the order of one thread. Memory depends on the number of threads, not of documents.

mod content;
mod decompress;
mod name;
mod pipe;
mod schedule;
mod search;
mod selection;
mod sequence;
mod tarball;
mod walk;
mod worker;
mod zipped;

use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(crate) use content::{Input, explain_damage};
pub(crate) use name::Name;
pub(crate) use search::Totals;
pub(crate) use selection::Selection;
pub(crate) use sequence::{Consumer, Event};
pub(crate) use walk::Roots;

use crate::Error;
use crate::output::Layout;
use crate::query::Prepared;
use schedule::Schedule;
use sequence::Sequence;
use worker::Worker;

/// The bytes of files that have been read, before any decompression.
pub(crate) type Meter = Arc<AtomicU64>;

/// More would only cost memory.
const MOST_THREADS: usize = 256;

pub(crate) struct Scan<'a> {
    pub(crate) prepared: &'a Prepared,
    pub(crate) layout: &'a Layout,
    pub(crate) roots: &'a Roots,
    pub(crate) threads: usize,
    pub(crate) meter: Meter,
}

impl Scan<'_> {
    /// Gives the consumer the same events, in the same order, at any number of threads.
    pub(crate) fn run(&self, consumer: &mut dyn Consumer) -> Result<Totals, Error> {
        let threads = self.threads.min(MOST_THREADS);
        let sequence = Sequence::new(consumer, sequence::MOST_HELD);
        let schedule = Schedule::new(self.roots.walk()?, sequence.start(), threads);
        let totals = Mutex::new(Totals::default());
        let work = || {
            let own = Worker::new(self, &schedule, &sequence).run();
            lock(&totals).add(own);
        };
        if threads == 1 {
            work();
        } else {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads - 1);
            let pool = pool.build().map_err(|error| {
                Error::new(format!("cannot start {threads} threads: {error}"))
                    .with_help("ask for fewer with `--threads`")
            })?;
            pool.in_place_scope(|scope| {
                scope.spawn_broadcast(|_, _| work());
                work();
            });
        }
        Ok(std::mem::take(&mut lock(&totals)))
    }
}

/// A panic elsewhere ends the scan, and must not be hidden behind a second one.
pub(crate) fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
