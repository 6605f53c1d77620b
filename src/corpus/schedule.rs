//! Hands out files, and the jobs into which archives divide.
//!
//! Work stealing could start a late job while an early one lies unclaimed, and with a limit on held
//! results that is a deadlock. Here files and jobs start in order, and a thread that has queued jobs
//! does those that are left before it sends any later event. So the first slot always has a thread.

use std::collections::VecDeque;
use std::iter::Fuse;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, PoisonError};

use super::archive::Zip;
use super::sequence::Slot;
use super::walk::{Found, Walk};
use super::{Name, lock, pipe};

pub(super) enum Work {
    File(Found),
    /// Small members of a tar or 7z archive, each with its range of the bytes.
    Unpacked(Vec<(Name, Range<usize>)>, Vec<u8>),
    /// Members of a zip archive, by index.
    Zipped(Zip, Vec<(Name, usize)>),
    /// A large member, which another thread is unpacking.
    Piped(Name, pipe::Outlet),
}

pub(super) struct Job<'a, 'c> {
    pub(super) work: Work,
    pub(super) slot: Slot<'a, 'c>,
    /// How many archives it lies in.
    pub(super) depth: usize,
}

/// Stands for one reading of an archive.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Owner(usize);

pub(super) struct Schedule<'a, 'c> {
    files: Mutex<Files<'a, 'c>>,
    queue: Mutex<Queue<'a, 'c>>,
    has_job: Condvar,
    /// The files that have been found and not finished.
    unfinished: AtomicUsize,
    owners: AtomicUsize,
    threads: usize,
}

struct Files<'a, 'c> {
    walk: Fuse<Walk<'a>>,
    /// A file for each thread is found in advance, to know when too few are left to go round.
    ahead: VecDeque<Found>,
    rest: Slot<'a, 'c>,
}

struct Queue<'a, 'c> {
    jobs: VecDeque<(Option<Owner>, Job<'a, 'c>)>,
    /// Threads that have run out of files, and wait for a job.
    idle: usize,
    is_over: bool,
}

impl<'a, 'c> Schedule<'a, 'c> {
    pub(super) fn new(walk: Walk<'a>, rest: Slot<'a, 'c>, threads: usize) -> Self {
        Self {
            files: Mutex::new(Files {
                walk: walk.fuse(),
                ahead: VecDeque::new(),
                rest,
            }),
            queue: Mutex::new(Queue {
                jobs: VecDeque::new(),
                idle: 0,
                is_over: false,
            }),
            has_job: Condvar::new(),
            unfinished: AtomicUsize::new(0),
            owners: AtomicUsize::new(0),
            threads,
        }
    }

    /// `None` when every thread has run out of work.
    pub(super) fn next(&self) -> Option<Job<'a, 'c>> {
        let queued = lock(&self.queue).jobs.pop_front();
        queued
            .map(|(_, job)| job)
            .or_else(|| self.next_file())
            .or_else(|| self.wait())
    }

    fn next_file(&self) -> Option<Job<'a, 'c>> {
        let mut files = lock(&self.files);
        while files.ahead.len() < self.threads
            && let Some(found) = files.walk.next()
        {
            files.ahead.push_back(found);
            self.unfinished.fetch_add(1, Relaxed);
        }
        let work = Work::File(files.ahead.pop_front()?);
        Some(Job {
            work,
            slot: files.rest.split(),
            depth: 0,
        })
    }

    fn wait(&self) -> Option<Job<'a, 'c>> {
        let mut queue = lock(&self.queue);
        queue.idle += 1;
        while !queue.is_over {
            if let Some((_, job)) = queue.jobs.pop_front() {
                queue.idle -= 1;
                return Some(job);
            }
            if queue.idle == self.threads {
                break;
            }
            queue = self
                .has_job
                .wait(queue)
                .unwrap_or_else(PoisonError::into_inner);
        }
        None
    }

    /// A thread has left, because the work is done or given up. Either way nobody need wait.
    pub(super) fn close(&self) {
        let mut queue = lock(&self.queue);
        queue.is_over = true;
        queue.jobs.clear();
        self.has_job.notify_all();
    }

    pub(super) fn finish_file(&self) {
        self.unfinished.fetch_sub(1, Relaxed);
    }

    /// The threads that one file may use: more than one when there are fewer files than threads.
    pub(super) fn share(&self) -> usize {
        (self.threads / self.unfinished.load(Relaxed).max(1)).max(1)
    }

    pub(super) fn new_owner(&self) -> Owner {
        Owner(self.owners.fetch_add(1, Relaxed))
    }

    /// Queues a job. If enough are waiting, the owner gets its oldest back, to do by itself.
    pub(super) fn offer(&self, owner: Owner, job: Job<'a, 'c>) -> Option<Job<'a, 'c>> {
        let mut queue = lock(&self.queue);
        queue.jobs.push_back((Some(owner), job));
        if queue.idle > 0 {
            self.has_job.notify_one();
        }
        let is_full = queue.jobs.len() > 2 * (self.threads - 1);
        drop(queue);
        is_full.then(|| self.take_back(owner)).flatten()
    }

    /// The owner's oldest job that has not been started.
    pub(super) fn take_back(&self, owner: Owner) -> Option<Job<'a, 'c>> {
        let jobs = &mut lock(&self.queue).jobs;
        let index = jobs.iter().position(|(other, _)| *other == Some(owner))?;
        jobs.remove(index).map(|(_, job)| job)
    }

    /// Queues a job only if another thread is sure to start it at once.
    pub(super) fn hand_over(&self, job: impl FnOnce() -> Job<'a, 'c>) -> bool {
        let mut queue = lock(&self.queue);
        let is_free = !queue.is_over && queue.idle > queue.jobs.len();
        if is_free {
            queue.jobs.push_back((None, job()));
            self.has_job.notify_one();
        }
        is_free
    }
}
