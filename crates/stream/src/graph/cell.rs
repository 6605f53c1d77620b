//! A value that is not known yet, and those who wait for it.

use std::cell::RefCell;
use std::rc::{Rc, Weak};
use std::sync::Arc;

use smallvec::SmallVec;

use super::pending::Gather;
use super::signal::{Arguments, Signal};
use crate::circuit::{Fold, Function};
use crate::sets::{Extent, Index, Lookup};

pub(crate) struct Cell {
    pub(super) inner: RefCell<Inner>,
}

pub(super) struct Inner {
    pub(super) status: Status,
    pub(super) watchers: SmallVec<[Watcher; 1]>,
}

pub(super) enum Status {
    /// The value is never a cell.
    Done(Signal),
    /// The engine will decide it, when a node closes.
    Awaited,
    Gather(Gather),
    Call {
        function: Arc<Function>,
        arguments: Arguments,
    },
    /// A question that the set lists and will answer: whether one key comes, or what a window holds.
    Lookup {
        set: Rc<Cell>,
    },
    /// Passes on the keys of its source as they come, and is false when all have.
    Feeder {
        source: Rc<Cell>,
        target: Target,
    },
}

/// Where a feeder sends its keys.
pub(super) enum Target {
    /// Each is looked up in the table, and the answer goes to `found`.
    Lookup { table: Signal, found: Weak<Cell> },
    Index {
        index: Rc<Index<Cell>>,
        node: Rc<Extent>,
    },
}

/// Lets contexts tell a node that they picked it, for as long as one of them may.
pub(crate) struct Token {
    pub(super) marks: Rc<Cell>,
    /// Where its cell goes to be sealed, once no list holds it.
    pub(super) abandoned: Rc<RefCell<Vec<Rc<Cell>>>>,
}

impl Drop for Token {
    fn drop(&mut self) {
        self.abandoned.borrow_mut().push(self.marks.clone());
    }
}

pub(super) struct Watcher {
    pub(super) cell: Weak<Cell>,
    pub(super) interest: Interest,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Interest {
    /// Only wants to be woken.
    Whole,
    Parts,
    Negation,
}

impl Cell {
    #[inline]
    pub(super) fn new(status: Status) -> Rc<Self> {
        Rc::new(Self {
            inner: RefCell::new(Inner {
                status,
                watchers: SmallVec::new(),
            }),
        })
    }

    pub(crate) fn awaited() -> Rc<Self> {
        Self::new(Status::Awaited)
    }

    /// A gather that takes items until it is sealed; if `in_order`, it takes each after the last.
    #[inline]
    pub(crate) fn open(fold: Fold, in_order: bool) -> Rc<Self> {
        Self::new(Status::Gather(Gather::new(fold, in_order)))
    }

    #[inline]
    pub(crate) fn is_done(&self) -> bool {
        matches!(self.inner.borrow().status, Status::Done(_))
    }

    #[inline]
    pub(crate) fn is_blank(&self) -> bool {
        matches!(&self.inner.borrow().status, Status::Gather(gather) if gather.is_blank())
    }

    /// `None` unless it is a gather that is still undecided.
    #[inline]
    pub(super) fn with_gather<T>(&self, visit: impl FnOnce(&mut Gather) -> T) -> Option<T> {
        match &mut self.inner.borrow_mut().status {
            Status::Gather(gather) => Some(visit(gather)),
            _ => None,
        }
    }

    #[inline]
    pub(super) fn value(&self) -> Option<Signal> {
        match &self.inner.borrow().status {
            Status::Done(value) => Some(value.clone()),
            _ => None,
        }
    }

    #[inline]
    pub(super) fn truth(&self) -> Option<bool> {
        match &self.inner.borrow().status {
            Status::Done(value) => Some(!value.is_nothing()),
            _ => None,
        }
    }
}

impl Lookup for Cell {
    fn is_answered(&self) -> bool {
        self.is_done()
    }
}

impl Inner {
    #[inline]
    pub(super) fn watch(&mut self, watcher: &Rc<Cell>, interest: Interest) {
        if self.watchers.len() == self.watchers.capacity() {
            self.watchers
                .retain(|watcher| watcher.cell.upgrade().is_some_and(|cell| !cell.is_done()));
            // Room for as many again, so that sweeping costs a constant for each watcher.
            self.watchers.reserve(self.watchers.len());
        }
        self.watchers.push(Watcher {
            cell: Rc::downgrade(watcher),
            interest,
        });
    }
}

impl Status {
    /// Moves out the undecided cells that only this one keeps.
    fn release(&mut self, orphans: &mut Vec<Rc<Cell>>) {
        let mut take = |value: Signal| {
            if let Signal::Cell(cell) | Signal::Unless(cell) = value
                && Rc::strong_count(&cell) == 1
                && !cell.is_done()
            {
                orphans.push(cell);
            }
        };
        match std::mem::replace(self, Self::Awaited) {
            Self::Done(_) | Self::Awaited => {}
            Self::Gather(gather) => gather.into_inputs().for_each(take),
            Self::Call { arguments, .. } => arguments.into_iter().for_each(take),
            Self::Feeder { source, .. } | Self::Lookup { set: source } => {
                take(Signal::Cell(source))
            }
        }
    }
}

/// A chain of siblings is as long as the document, so it must not be dropped by recursion.
impl Drop for Cell {
    #[inline]
    fn drop(&mut self) {
        let status = &mut self.inner.get_mut().status;
        if matches!(status, Status::Done(_) | Status::Awaited) {
            return;
        }
        let mut orphans = Vec::new();
        status.release(&mut orphans);
        while let Some(orphan) = orphans.pop() {
            orphan.inner.borrow_mut().status.release(&mut orphans);
        }
    }
}
