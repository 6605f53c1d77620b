//! The chunks between the threads that prepare them and the reader that takes them in order.

use std::collections::VecDeque;
use std::io::Read;
use std::time::Duration;

use super::Chunk;
use super::skeleton::ContextTracker;
use crate::careful::Context;

pub(super) enum ChunkSlot {
    Busy,
    /// Read from a stream, and not yet scanned.
    Read(Chunk),
    /// The reader can take it, but a speculative worker could do more for it.
    Scanned(Chunk),
    Ready(Chunk),
}

#[derive(Default)]
pub(super) struct Queue {
    pub(super) slots: VecDeque<ChunkSlot>,
    /// The number of the chunk in the first slot.
    pub(super) first: u64,
    pub(super) spare: Vec<Chunk>,
    /// Taken out while a thread reads it.
    pub(super) stream: Option<Box<dyn Read + Send>>,
    /// No more chunks are to be read.
    pub(super) ended: bool,
    /// The reader has gone, or a thread has panicked.
    pub(super) abandoned: bool,
    /// Waking costs a system call, even where nobody sleeps.
    pub(super) sleeping_workers: usize,
    pub(super) reader_sleeps: bool,
    /// How long the workers have had nothing to do, in all.
    pub(super) idleness: Duration,
    /// `None` until the reader says where it is, and again once the way is lost.
    tracker: Option<ContextTracker>,
    pause: u64,
    /// No chunk before this one is summarised.
    resume: u64,
}

impl Queue {
    /// If `is_patient`, a chunk that waits for a speculative worker stays.
    pub(super) fn pop(&mut self, is_patient: bool) -> Option<Chunk> {
        let awaits_speculation = is_patient && self.first >= self.resume;
        let is_done = |slot: &mut ChunkSlot| match slot {
            ChunkSlot::Scanned(chunk) => !awaits_speculation || chunk.context.is_none(),
            other => matches!(other, ChunkSlot::Ready(_)),
        };
        let chunk = self.slots.pop_front_if(is_done)?.into_chunk();
        self.first += 1;
        chunk
    }

    /// Takes a chunk out to work on it, with its number.
    pub(super) fn borrow(&mut self, index: usize) -> Option<(u64, Chunk)> {
        let chunk = std::mem::replace(&mut self.slots[index], ChunkSlot::Busy).into_chunk()?;
        Some((self.first + index as u64, chunk))
    }

    pub(super) fn put(&mut self, number: u64, slot: ChunkSlot) {
        self.slots[(number - self.first) as usize] = slot;
        self.track_contexts();
    }

    /// `context` holds where the tape of the chunk that was popped last begins.
    pub(super) fn share_context(&mut self, context: Context, chunk: &Chunk) {
        let after = |skeleton| ContextTracker::after(self.first - 1, context, skeleton);
        self.tracker = chunk.skeleton.as_ref().and_then(after);
        self.track_contexts();
    }

    fn track_contexts(&mut self) {
        while let Some(number) = self.tracker.as_ref().map(|tracker| tracker.next)
            && let Some(ChunkSlot::Scanned(chunk)) =
                self.slots.get_mut((number - self.first) as usize)
        {
            let tracker = self.tracker.take().filter(|_| chunk.checked.is_some());
            chunk.context = tracker.and_then(|tracker| tracker.cross(&chunk.head));
            let known = chunk.context.clone().zip(chunk.skeleton.as_ref());
            self.tracker = known
                .and_then(|(context, skeleton)| ContextTracker::after(number, context, skeleton));
        }
    }

    pub(super) fn recycle(&mut self, chunk: Chunk, longest_pause: u64) {
        if 2 * chunk.adopted < chunk.tried {
            self.pause = (2 * self.pause + 1).min(longest_pause);
            self.resume = self.first + self.pause;
        } else if chunk.tried > 0 {
            self.pause = 0;
        }
        self.spare.push(chunk);
    }

    /// One that this thread has written to before, if there is any, since its core may still have that.
    pub(super) fn take_spare(&mut self, thread: usize) -> Chunk {
        match self.spare.iter().rposition(|chunk| chunk.thread == thread) {
            Some(own) => self.spare.remove(own),
            None => self.spare.pop().unwrap_or_default(),
        }
    }

    /// The indices of the slots that wait for a scanner.
    pub(super) fn unscanned(&self) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.slots.len()).filter(|&index| matches!(self.slots[index], ChunkSlot::Read(_)))
    }

    /// The indices of the slots that wait for a speculative worker, each with the thread that scanned it.
    pub(super) fn unsummarised(&self) -> impl DoubleEndedIterator<Item = (usize, usize)> {
        let paused = self.resume.saturating_sub(self.first) as usize;
        (paused..self.slots.len()).filter_map(|index| match &self.slots[index] {
            ChunkSlot::Scanned(chunk) if chunk.context.is_some() => Some((index, chunk.thread)),
            _ => None,
        })
    }
}

impl ChunkSlot {
    fn into_chunk(self) -> Option<Chunk> {
        match self {
            Self::Busy => None,
            Self::Read(chunk) | Self::Scanned(chunk) | Self::Ready(chunk) => Some(chunk),
        }
    }
}
