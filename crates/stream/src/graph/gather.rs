//! Gathering: items go into a cell, and what they add goes on to those who watch it.
//!
//! Each item and each event costs a constant, besides its fold. Parts of a large set of keys are passed
//! on only while the budget pays for it; after that, watchers hear of the whole set at its end.

use std::rc::Rc;

use super::cell::{Cell, Interest, Status};
use super::pending::Gather;
use super::signal::Signal;
use super::window::Window;
use super::{Event, Graph};
use crate::circuit::Fold;
use crate::sets::KEY_STEPS;

impl Graph {
    /// Folds two values, either of which may be open. For an ordered fold, `left` comes first.
    #[inline]
    pub(crate) fn merge(&mut self, fold: Fold, left: Signal, right: Signal) -> Signal {
        match (left.refreshed(), right.refreshed()) {
            (only, Signal::Nothing) | (Signal::Nothing, only) => only,
            (left, right) if left.cell().is_none() && right.cell().is_none() => {
                self.fold_settled(fold, left, right)
            }
            (left, right) => self.merge_open(fold, left, right),
        }
    }

    /// The conjunction of two Booleans, either of which may be open.
    #[inline]
    pub(crate) fn and(&mut self, left: Signal, right: Signal) -> Signal {
        self.merge(Fold::Any, left.negated(), right.negated())
            .negated()
    }

    fn merge_open(&mut self, fold: Fold, left: Signal, right: Signal) -> Signal {
        if fold == Fold::Any && (matches!(left, Signal::True) || matches!(right, Signal::True)) {
            return Signal::True;
        }
        let in_order = matches!(fold, Fold::Total | Fold::Latest | Fold::Nearest);
        if let Signal::Cell(cell) = &left
            && Rc::strong_count(cell) == 1
            && matches!(&cell.inner.borrow().status, Status::Gather(gather) if gather.fold == fold && gather.is_merge)
        {
            self.add(cell, right);
            return left.refreshed();
        }
        let cell = Cell::new(Status::Gather(Gather {
            is_merge: true,
            ..Gather::new(fold, in_order)
        }));
        self.add(&cell, left);
        self.add(&cell, right);
        self.seal(&cell);
        Signal::Cell(cell).refreshed()
    }

    /// Gives a gather one more item.
    pub(crate) fn add(&mut self, cell: &Rc<Cell>, item: Signal) {
        let item = item.refreshed();
        if item.is_nothing() {
            return;
        }
        let mut inner = cell.inner.borrow_mut();
        let Status::Gather(gather) = &mut inner.status else {
            return;
        };
        if gather.fold == Fold::Any && matches!(item, Signal::True) {
            drop(inner);
            return self.decide(cell, item);
        }
        if gather.in_order && gather.waiting > 0 {
            return gather.queue(item);
        }
        let (source, negated) = match item {
            Signal::Cell(source) => (source, false),
            Signal::Unless(source) => (source, true),
            settled => {
                drop(inner);
                return self.absorb(cell, settled);
            }
        };
        gather.waiting += 1;
        if gather.inputs.len() >= 2 * gather.waiting as usize {
            gather.inputs.retain(|(input, _)| !input.is_done());
        }
        gather.inputs.push((source.clone(), negated));
        drop(inner);
        self.subscribe(cell, &source, negated);
    }

    /// No more items will come.
    #[inline]
    pub(crate) fn seal(&mut self, cell: &Cell) {
        cell.with_gather(|gather| gather.open = false);
        self.finish_if_complete(cell);
    }

    /// Lets a call whose result is still open go on as a gather of that result.
    pub(crate) fn forward(&mut self, cell: &Rc<Cell>, fold: Fold, result: Signal) {
        let result = result.refreshed();
        if result.cell().is_none() {
            return self.decide(cell, result);
        }
        cell.inner.borrow_mut().status = Status::Gather(Gather::new(
            fold,
            matches!(fold, Fold::First { in_order: true, .. }),
        ));
        self.add(cell, result);
        self.seal(cell);
    }

    pub(super) fn receive(&mut self, cell: &Rc<Cell>, part: Signal, last: bool) {
        if !part.is_nothing() {
            self.absorb(cell, part);
        }
        if !last {
            return;
        }
        if let Status::Gather(gather) = &mut cell.inner.borrow_mut().status {
            gather.waiting -= 1;
            if gather.waiting == 0 {
                gather.inputs.clear();
            }
        }
        while let Some(item) = cell.with_gather(Gather::next_in_order).flatten() {
            self.add(cell, item);
        }
        self.finish_if_complete(cell);
    }

    #[inline]
    fn finish_if_complete(&mut self, cell: &Cell) {
        let mut inner = cell.inner.borrow_mut();
        if let Status::Gather(gather) = &mut inner.status
            && !gather.open
            && gather.waiting == 0
        {
            let value = std::mem::take(&mut gather.so_far);
            drop(inner);
            self.decide(cell, value);
        }
    }

    /// What a part adds, for those who hear of parts.
    fn news(&self, gather: &Gather, part: &Signal) -> Signal {
        match (gather.fold, &gather.so_far, part) {
            (Fold::Count { most }, so_far, _) => {
                Signal::Number(part.amount().min(most as f64 - so_far.amount()))
            }
            (Fold::Differing | Fold::Keys, known, Signal::Text(key))
                if self.has_key(known, key) =>
            {
                Signal::Nothing
            }
            _ => part.clone(),
        }
    }

    /// Pays for passing a part of a large set of keys on, to so many watchers and to the look-ups.
    fn can_pass_on(&mut self, gather: &Gather, watchers: usize, part: &Signal) -> bool {
        let has_lookups = gather
            .extras
            .as_ref()
            .is_some_and(|extras| !extras.lookups.is_empty());
        self.budget
            .is_small(KEY_STEPS * (gather.so_far.len() + part.len()))
            || self.budget.pays(KEY_STEPS * watchers)
                && (!has_lookups || self.budget.affords_keys(part.len()))
    }

    /// Answers the look-ups that are left when a set has its final value.
    #[inline]
    pub(super) fn end_lookups(&mut self, gather: &Gather, set: &Signal) {
        if let Some(window) = gather.extras.as_ref().and_then(|it| it.window.as_ref()) {
            let readers = window.unanswered();
            self.events
                .extend(readers.map(|(reader, amount)| Event::last(reader, set.ending(amount))));
        }
        for (key, lookup) in gather.lookups() {
            let part = Signal::of(gather.withholds && self.has_key(set, key));
            self.events
                .extend(lookup.upgrade().map(|lookup| Event::last(lookup, part)));
        }
    }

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
            (_, Fold::First { most, .. }) => Cell::open(Fold::Last { most }, true),
            _ => Cell::open(Fold::COUNT, true),
        };
        all.with_gather(|gather| {
            let window = &mut gather.extras().window;
            window
                .get_or_insert_with(|| Window::new(width).into())
                .expect();
        });
        reader.inner.borrow_mut().status = Status::Lookup { set: all.clone() };
        self.add(&all, Signal::Reader(Rc::downgrade(reader)));
        *register = Signal::Cell(all);
    }

    fn absorb(&mut self, cell: &Rc<Cell>, part: Signal) {
        let mut guard = cell.inner.borrow_mut();
        let inner = &mut *guard;
        let Status::Gather(gather) = &mut inner.status else {
            return;
        };
        if gather.fold == Fold::Keys
            && !gather.withholds
            && !self.can_pass_on(gather, inner.watchers.len(), &part)
        {
            gather.withholds = true;
        }
        if let Some(extras) = gather
            .extras
            .as_mut()
            .filter(|extras| !extras.lookups.is_empty() && !gather.withholds)
        {
            let found = part
                .keys()
                .filter_map(|key| extras.lookups.remove(key)?.upgrade());
            self.events
                .extend(found.map(|lookup| Event::last(lookup, Signal::True)));
        }
        if let (Some(thresholds), Signal::Number(extreme)) = (gather.thresholds(), &part) {
            let met = thresholds.passed_by(*extreme);
            self.events
                .extend(met.map(|comparison| Event::last(comparison, Signal::True)));
        }
        if gather.tells_parts(&self.tuning) && !inner.watchers.is_empty() {
            let news = self.news(gather, &part);
            if !news.is_nothing() {
                inner
                    .watchers
                    .retain(|watcher| watcher.cell.strong_count() > 0);
                let listeners = inner
                    .watchers
                    .iter()
                    .filter(|watcher| watcher.interest == Interest::Parts)
                    .filter_map(|watcher| watcher.cell.upgrade());
                self.events.extend(listeners.map(|watcher| Event {
                    watcher,
                    part: news.clone(),
                    last: false,
                }));
            }
        }
        let mut window = gather.extras.as_mut().and_then(|it| it.window.as_mut());
        if let (Some(window), Signal::Reader(reader)) = (&mut window, &part) {
            return window.admit(reader);
        }
        let amount = part.len() as u64 + part.amount() as u64;
        let so_far = std::mem::take(&mut gather.so_far);
        gather.so_far = self.fold_settled(gather.fold, so_far, part);
        let is_complete = match window {
            Some(window) => {
                let answer = |(reader, amount)| Event::last(reader, gather.so_far.ending(amount));
                self.events.extend(window.take(amount).map(answer));
                window.is_unread()
            }
            None => gather.so_far.saturates(gather.fold, gather.in_order),
        };
        if is_complete {
            let value = std::mem::take(&mut gather.so_far);
            drop(guard);
            self.decide(cell, value);
        }
    }
}
