//! Many documents, from folders, compressed files and archives, searched on every core.
//!
//! `walk` names the files and `selection` chooses among them. `content` finds out what they hold,
//! and `compression` and `archive` take off the wrappings. A `worker` on each thread gives every
//! `document` to its caller, such as `search`, which runs queries. `schedule` shares that work, and
//! `sequence` puts its results back in the order of one thread. `split` divides one file among machines.
//!
//! Memory depends on the number of threads, not of documents.

mod archive;
mod compression;
mod content;
mod damage;
mod document;
mod head;
mod input;
mod meter;
mod name;
mod passed_over;
mod pipe;
mod schedule;
mod search;
mod selection;
mod sequence;
pub(crate) mod split;
mod walk;
mod worker;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(crate) use document::Document;
pub(crate) use head::Head;
pub(crate) use input::{Input, explain_damage, is_archive};
pub(crate) use meter::Meter;
pub(crate) use name::Name;
pub(crate) use passed_over::{Entries, PassedOver};
pub(crate) use search::{Queries, Totals};
pub(crate) use selection::Selection;
pub(crate) use sequence::{Consumer, Event, Sender};
pub(crate) use walk::Roots;
pub(crate) use worker::Thread;

use crate::Error;
use schedule::Schedule;
use sequence::Sequence;

/// More would only cost memory.
const MOST_THREADS: usize = 256;

pub(crate) struct Scan<'a> {
    pub(crate) roots: &'a Roots,
    pub(crate) threads: usize,
    pub(crate) meter: Meter,
}

impl Scan<'_> {
    /// Gives the consumer the same events, in the same order, at any number of threads.
    /// `search` is called once on each, and asks it for documents.
    pub(crate) fn run(
        &self,
        consumer: &mut dyn Consumer,
        search: impl Fn(Thread<'_, '_, '_>) + Sync,
    ) -> Result<PassedOver, Error> {
        let passed_over = Arc::default();
        let threads = self.threads.min(MOST_THREADS);
        let sequence = Sequence::new(consumer, sequence::MOST_HELD);
        let schedule = Schedule::new(self.roots.walk(&passed_over)?, sequence.start(), threads);
        let work = || {
            search(Thread {
                scan: self,
                schedule: &schedule,
                sequence: &sequence,
                passed_over: &passed_over,
            });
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
        Ok(std::mem::take(&mut lock(&passed_over)))
    }
}

/// A panic elsewhere ends the scan, and must not be hidden behind a second one.
pub(crate) fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
