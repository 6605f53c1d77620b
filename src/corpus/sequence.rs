//! Puts the events of many threads in the order of one.
//!
//! The order is a linked list of slots, and work that divides splits its slot. Events of the first
//! slot go straight to the consumer. Those of later slots are held, up to a limit on them all; past
//! it their threads wait. The first slot never waits, so one slow file costs time but no memory.

use std::any::Any;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, PoisonError};

use hashbrown::HashMap;

use super::{Name, lock};
use crate::Error;

/// The bytes of events that may wait for their turn.
pub(super) const MOST_HELD: usize = 8 << 20;

/// The longest piece of output, so that a huge match is not copied whole.
const PIECE: usize = 256 << 10;

#[derive(Debug)]
pub(crate) enum Event {
    /// Matches, as they are to be written.
    Output(Vec<u8>),
    /// What a search of another kind has found, and about how many bytes that holds.
    Found(Box<dyn Any + Send>, usize),
    Warning(Error),
    /// A document that is large, and about to be held as a tree.
    LargeTree,
    /// A document has ended well. `counts` has the queries with a match, and how many.
    Read {
        name: Name,
        counts: Vec<(usize, u64)>,
    },
    /// The last `written` matches before this event came from the input that failed.
    Failed {
        name: Name,
        error: Error,
        written: u64,
    },
}

impl Event {
    pub(crate) fn failure(name: Name, error: Error) -> Self {
        Self::Failed {
            name,
            error,
            written: 0,
        }
    }

    pub(crate) fn warning(name: &Name, warning: Error) -> Self {
        Self::Warning(warning.in_file(name.printable()).into_warning())
    }

    /// Roughly the bytes that holding it takes, with a share of its slot.
    fn weight(&self) -> usize {
        512 + match self {
            Self::Output(bytes) => bytes.len(),
            Self::Found(_, bytes) => *bytes,
            Self::Read { name, counts } => name.bytes().len() + size_of_val(&counts[..]),
            Self::Warning(_) | Self::LargeTree | Self::Failed { .. } => 1024,
        }
    }
}

pub(crate) trait Consumer: Send {
    /// `Break` ends the scan, and no event follows it.
    fn take(&mut self, event: Event) -> ControlFlow<()>;
}

pub(super) struct Sequence<'a> {
    state: Mutex<State<'a>>,
    has_moved: Condvar,
    is_stopped: AtomicBool,
    most_held: usize,
}

type SlotId = u64;

struct State<'a> {
    consumer: &'a mut dyn Consumer,
    links: HashMap<SlotId, Link>,
    first: Option<SlotId>,
    newest: SlotId,
    held: usize,
    waiting: usize,
}

#[derive(Default)]
struct Link {
    events: Vec<Event>,
    is_finished: bool,
    next: Option<SlotId>,
}

impl<'c> Sequence<'c> {
    pub(super) fn new(consumer: &'c mut dyn Consumer, most_held: usize) -> Self {
        Self {
            state: Mutex::new(State {
                consumer,
                links: HashMap::from([(0, Link::default())]),
                first: Some(0),
                newest: 0,
                held: 0,
                waiting: 0,
            }),
            has_moved: Condvar::new(),
            is_stopped: AtomicBool::new(false),
            most_held,
        }
    }

    /// The slot that all others are split from.
    pub(super) fn start(&self) -> Slot<'_, 'c> {
        Slot(self.nowhere())
    }

    /// A sender to hold until there is a slot to send to.
    pub(super) fn nowhere(&self) -> Sender<'_, 'c> {
        Sender {
            sequence: self,
            id: 0,
        }
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.is_stopped.load(Relaxed)
    }

    pub(super) fn stop(&self) {
        let _state = lock(&self.state);
        self.is_stopped.store(true, Relaxed);
        self.has_moved.notify_all();
    }

    fn deliver(&self, state: &mut State<'_>, event: Event) {
        if !self.is_stopped() && state.consumer.take(event).is_break() {
            self.is_stopped.store(true, Relaxed);
            self.has_moved.notify_all();
        }
    }

    fn finish(&self, id: SlotId) {
        let state = &mut *lock(&self.state);
        state.links.entry(id).or_default().is_finished = true;
        if state.first != Some(id) {
            return;
        }
        while let Some(first) = state.first {
            let link = state.links.entry(first).or_default();
            let (is_finished, next) = (link.is_finished, link.next);
            for event in std::mem::take(&mut link.events) {
                state.held -= event.weight();
                self.deliver(state, event);
            }
            if !is_finished {
                break;
            }
            state.links.remove(&first);
            state.first = next;
        }
        if state.waiting > 0 {
            self.has_moved.notify_all();
        }
    }
}

/// A place in the order. Later ones have their turn when it is dropped.
pub(super) struct Slot<'a, 'c>(Sender<'a, 'c>);

impl<'a, 'c> Slot<'a, 'c> {
    /// A slot after all that has been sent to this one, and before all that will be.
    pub(super) fn split(&mut self) -> Self {
        let mut state = lock(&self.0.sequence.state);
        state.newest += 1;
        let later = state.newest;
        let next = state
            .links
            .entry(self.0.id)
            .or_default()
            .next
            .replace(later);
        state.links.insert(
            later,
            Link {
                next,
                ..Link::default()
            },
        );
        let earlier = Self(self.0);
        self.0.id = later;
        earlier
    }

    /// Good until the slot is split or dropped.
    pub(super) fn sender(&self) -> Sender<'a, 'c> {
        self.0
    }

    pub(super) fn send(&self, event: Event) {
        self.0.send(event);
    }
}

impl Drop for Slot<'_, '_> {
    fn drop(&mut self) {
        self.0.sequence.finish(self.0.id);
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Sender<'a, 'c> {
    sequence: &'a Sequence<'c>,
    id: SlotId,
}

impl Sender<'_, '_> {
    pub(crate) fn is_stopped(self) -> bool {
        self.sequence.is_stopped()
    }

    pub(crate) fn send(self, event: Event) {
        let (sequence, weight) = (self.sequence, event.weight());
        let mut state = lock(&sequence.state);
        while !sequence.is_stopped() {
            if state.first == Some(self.id) {
                return sequence.deliver(&mut state, event);
            }
            if state.held + weight <= sequence.most_held {
                state.held += weight;
                return state.links.entry(self.id).or_default().events.push(event);
            }
            state.waiting += 1;
            state = sequence
                .has_moved
                .wait(state)
                .unwrap_or_else(PoisonError::into_inner);
            state.waiting -= 1;
        }
    }
}

impl Write for Sender<'_, '_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let piece = &bytes[..bytes.len().min(PIECE)];
        self.send(Event::Output(piece.to_vec()));
        Ok(piece.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Consumer for Vec<u8> {
        fn take(&mut self, event: Event) -> ControlFlow<()> {
            if let Event::Output(bytes) = event {
                self.extend(bytes);
            }
            ControlFlow::Continue(())
        }
    }

    /// Sends the numbers of the range, giving random parts of it to other threads.
    fn count(mut slot: Slot<'_, '_>, numbers: std::ops::Range<u8>, seed: u64) {
        let mut random = fastrand::Rng::with_seed(seed);
        std::thread::scope(move |scope| {
            let mut next = numbers.start;
            while next < numbers.end {
                let part = next..random.u8(next + 1..=numbers.end);
                next = part.end;
                if part.len() == 1 {
                    slot.send(Event::Output(vec![part.start]));
                } else {
                    let (earlier, seed) = (slot.split(), random.u64(..));
                    scope.spawn(move || count(earlier, part, seed));
                }
            }
        });
    }

    #[test]
    fn events_keep_their_order_however_slots_are_split() {
        for seed in 0..20 {
            let mut seen = Vec::new();
            let sequence = Sequence::new(&mut seen, seed as usize * 300);
            count(sequence.start(), 0..60, seed);
            drop(sequence);
            assert_eq!(seen, Vec::from_iter(0..60));
        }
    }

    #[test]
    fn a_later_slot_waits_at_the_limit() {
        let mut seen = Vec::new();
        let sequence = Sequence::new(&mut seen, 10_000);
        let mut later = sequence.start();
        let slow = later.split();
        std::thread::scope(|scope| {
            let sender = scope
                .spawn(move || (0..100).for_each(|_| later.send(Event::Output(vec![1; 1000]))));
            while lock(&sequence.state).waiting == 0 && !sender.is_finished() {
                std::thread::yield_now();
            }
            let held = lock(&sequence.state).held;
            slow.send(Event::Output(vec![0]));
            drop(slow);
            assert!((5000..=10_000).contains(&held));
        });
        drop(sequence);
        assert_eq!((seen[0], seen.len()), (0, 100_001));
    }
}
