//! An iterator whose items other threads may take and work on, and which keeps their order.

use std::io;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};

/// `None` stands for the end, so that a thread that has died is not taken for that.
type Item<T> = Option<io::Result<T>>;

pub(super) enum Ordered<I, T> {
    Inline(I),
    /// Dropping it stops the threads, but does not wait for one that is blocked in a read.
    Threads(Receiver<Receiver<Item<T>>>),
    Ended,
}

struct Shared<I, T> {
    items: Mutex<Option<I>>,
    order: SyncSender<Receiver<Item<T>>>,
    work: Box<dyn Fn(&mut T) + Send + Sync>,
}

impl<I: Iterator<Item = io::Result<T>> + Send + 'static, T: Send + 'static> Ordered<I, T> {
    /// At most `lead` items are worked on, or wait, behind the one that is asked for.
    pub(super) fn use_threads(
        &mut self,
        threads: usize,
        lead: usize,
        work: impl Fn(&mut T) + Send + Sync + 'static,
    ) -> io::Result<()> {
        let (order, receiver) = sync_channel(lead);
        let Self::Inline(items) = std::mem::replace(self, Self::Threads(receiver)) else {
            unreachable!("threads start once, before the first item");
        };
        let shared = Shared {
            items: Mutex::new(Some(items)),
            order,
            work: Box::new(work),
        };
        Arc::new(shared).spawn(threads)
    }
}

impl<I: Iterator<Item = io::Result<T>> + Send + 'static, T: Send + 'static> Shared<I, T> {
    /// Each thread starts the next once it has an item, so that a short input starts few.
    fn spawn(self: Arc<Self>, mut threads: usize) -> io::Result<()> {
        let run = move || {
            while let Some((mut item, place)) = self.take() {
                if let (Some(Ok(item)), others) = (&mut item, std::mem::take(&mut threads)) {
                    if others > 1 {
                        // A refusal costs only speed.
                        _ = self.clone().spawn(others - 1);
                    }
                    (self.work)(item);
                }
                _ = place.send(item);
            }
        };
        std::thread::Builder::new().spawn(run).map(drop)
    }

    /// The next item, and its place in the order.
    fn take(&self) -> Option<(Item<T>, SyncSender<Item<T>>)> {
        let mut items = self.items.lock().ok()?;
        let (source, (place, receiver)) = (items.as_mut()?, sync_channel(1));
        self.order.send(receiver).ok()?;
        let item = source.next();
        if !matches!(item, Some(Ok(_))) {
            *items = None;
        }
        Some((item, place))
    }
}

impl<I: Iterator<Item = io::Result<T>>, T> Iterator for Ordered<I, T> {
    type Item = io::Result<T>;

    fn next(&mut self) -> Item<T> {
        let item = match self {
            Self::Inline(items) => items.next(),
            Self::Threads(order) => order
                .recv()
                .and_then(|place| place.recv())
                .unwrap_or_else(|_| Some(Err(io::Error::other("decompression has stopped")))),
            Self::Ended => None,
        };
        if !matches!(item, Some(Ok(_))) {
            *self = Self::Ended;
        }
        item
    }
}
