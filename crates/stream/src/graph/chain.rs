//! Chains of gathers along `following` and the later siblings, where each context's cell waits for
//! the next one's.
//!
//! One undecided context keeps the chain from there on alive. The links of contexts that nobody asks
//! about any more are taken out from time to time, so that it does not grow with the document.

use std::rc::Rc;

use super::Graph;
use super::cell::{Cell, Status};
use super::signal::Signal;

impl Graph {
    /// The successor takes the items from now on, and so it takes the comparisons that wait for them.
    pub(crate) fn succeed(&mut self, last: &Rc<Cell>, successor: Signal) {
        last.with_gather(|last| {
            last.is_link = true;
            if let (Some(waiting), Signal::Cell(successor)) = (last.thresholds(), &successor) {
                successor.with_gather(|successor| successor.extras().thresholds.append(waiting));
            }
        });
        self.add(last, successor);
        self.seal(last);
    }

    /// Shortens the chain that leads up to this link, and gives the number of links that are left.
    #[cold]
    pub(crate) fn shorten_chain(&mut self, mut link: Rc<Cell>) -> usize {
        let mut left = 1;
        while let Some(earlier) = predecessor(&link) {
            // Its only owners are this function and the earlier link.
            if Rc::strong_count(&link) > 2 || self.bypass(&earlier, &link).is_none() {
                left += 1;
            }
            link = earlier;
        }
        left
    }

    /// Lets the earlier link wait for what the link waits for, if that is one cell.
    fn bypass(&mut self, earlier: &Rc<Cell>, link: &Rc<Cell>) -> Option<()> {
        let (next, untold) = match (
            &mut earlier.inner.borrow_mut().status,
            &mut link.inner.borrow_mut().status,
        ) {
            (Status::Gather(outer), Status::Gather(inner)) => {
                outer.take_over(link, inner, &self.tuning)?
            }
            _ => return None,
        };
        for watcher in &mut next.inner.borrow_mut().watchers {
            if watcher.cell.as_ptr() == Rc::as_ptr(link) {
                watcher.cell = Rc::downgrade(earlier);
            }
        }
        self.receive(earlier, untold, false);
        Some(())
    }
}

fn predecessor(link: &Rc<Cell>) -> Option<Rc<Cell>> {
    let inner = link.inner.borrow();
    let mut watchers = inner
        .watchers
        .iter()
        .filter_map(|watcher| watcher.cell.upgrade());
    watchers.find(|watcher| matches!(&watcher.inner.borrow().status, Status::Gather(gather) if gather.is_link))
}
