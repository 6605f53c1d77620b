//! The first k members after each context, or their count up to k, along an axis that looks ahead.
//!
//! A chain of gathers would pass each item to k contexts, or leave them all waiting until the axis ends.
//! Instead one gather takes all items in order. The contexts queue up among them, and each is answered k later.

use std::collections::VecDeque;
use std::rc::{Rc, Weak};

use super::cell::{Cell, Status};
use super::signal::Signal;
use super::{Event, Graph};
use crate::circuit::{Fold, Keep};

pub(super) struct Window {
    /// The readers' own.
    fold: Fold,
    width: u64,
    /// How much has come so far.
    taken: u64,
    /// Each with what had come before it.
    readers: VecDeque<(u64, Weak<Cell>)>,
    /// How many more stand behind an undecided item.
    queued: usize,
}

impl Window {
    /// Notes an item or a reader, whose turn it is.
    pub(super) fn take(&mut self, item: &Signal) {
        let Signal::Reader(reader) = item else {
            return self.taken += item.len() as u64 + item.amount() as u64;
        };
        if self.readers.len() == self.readers.capacity() {
            self.readers.retain(|(_, reader)| reader.strong_count() > 0);
            self.readers.reserve(self.readers.len());
        }
        self.readers.push_back((self.taken, reader.clone()));
        self.queued -= 1;
    }

    /// Answers those that have enough, and tells whether they were the last. `latest` is the gather's result.
    pub(super) fn serve(&mut self, latest: &Signal, events: &mut VecDeque<Event>) -> bool {
        let (width, taken) = (self.width, self.taken);
        while let Some(reader) = (self.readers).pop_front_if(|(start, _)| taken - *start >= width) {
            events.extend(self.answer(&reader, latest));
        }
        self.readers.is_empty() && self.queued == 0
    }

    /// No more items will come. The latest reader is the first to hear of it, as in a chain.
    pub(super) fn end(&self, latest: &Signal, events: &mut VecDeque<Event>) {
        let readers = self.readers.iter().rev();
        events.extend(readers.filter_map(|reader| self.answer(reader, latest)));
    }

    fn answer(&self, (start, reader): &(u64, Weak<Cell>), latest: &Signal) -> Option<Event> {
        let since = self.taken - start;
        let part = match (self.fold, latest) {
            _ if since == 0 => Signal::Nothing,
            (Fold::Count { .. }, _) => Signal::of_weight(self.fold, since),
            (_, Signal::Row(row)) => row.ending(since as usize),
            (_, only) => only.clone(),
        };
        Some(Event {
            watcher: reader.upgrade()?,
            part,
            last: true,
        })
    }
}

impl Graph {
    /// Lets a context's cell wait for the items that come from now on. `register` holds the gather of all.
    #[inline(never)]
    pub(crate) fn read_window(
        &mut self,
        register: &mut Signal,
        fold: Fold,
        width: u64,
        reader: &Rc<Cell>,
    ) {
        let all = match (&*register, fold) {
            (Signal::Cell(all), _) if !all.is_done() => all.clone(),
            (_, Fold::Count { .. }) => Cell::open(Fold::COUNT, true),
            _ => Cell::open(Fold::Row(Keep::Last(width as u32)), true),
        };
        if let Status::Gather(gather) = &mut all.inner.borrow_mut().status {
            let window = gather.extras().window.get_or_insert_with(|| {
                Box::new(Window {
                    fold,
                    width,
                    taken: 0,
                    readers: VecDeque::new(),
                    queued: 0,
                })
            });
            window.queued += 1;
        }
        reader.inner.borrow_mut().status = Status::Lookup { set: all.clone() };
        self.add(&all, Signal::Reader(Rc::downgrade(reader)));
        *register = Signal::Cell(all);
    }
}
