//! Cells that fold items of which some are not known yet, or have not come yet.

use std::collections::VecDeque;
use std::rc::{Rc, Weak};

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::cell::{Cell, Role, Status};
use super::shared::KEY_STEPS;
use super::signal::Signal;
use super::thresholds::Thresholds;
use super::window::Window;
use super::{Event, Graph};
use crate::circuit::{Fold, Keep, LONGEST_TOLD};

pub(super) struct Gather {
    pub(super) fold: Fold,
    pub(super) so_far: Signal,
    /// Whether more items may come.
    open: bool,
    in_order: bool,
    /// Whether it only merges its inputs. Others may be given items, or be decided, from outside.
    is_merge: bool,
    /// Whether a successor has taken its place in a chain. Nothing but its inputs then reaches it.
    pub(super) is_link: bool,
    /// Whether a set of keys has stopped passing on its parts, since that cost too much.
    pub(super) withholds: bool,
    /// How many of the inputs are undecided.
    waiting: u32,
    /// Each with whether it counts negated.
    inputs: SmallVec<[(Rc<Cell>, bool); 2]>,
    extras: Option<Box<Extras>>,
}

#[derive(Default)]
pub(super) struct Extras {
    /// Under `in_order`, the items behind the one input.
    behind: VecDeque<Signal>,
    /// How many members stand in those.
    members_behind: usize,
    /// For a set of keys, the cells that wait for one key.
    pub(super) lookups: HashMap<Rc<str>, Weak<Cell>>,
    pub(super) thresholds: Thresholds,
    pub(super) window: Option<Box<Window>>,
}

impl Gather {
    #[inline]
    pub(super) fn new(fold: Fold, in_order: bool) -> Self {
        Self {
            fold,
            so_far: Signal::Nothing,
            open: true,
            in_order,
            is_merge: false,
            is_link: false,
            withholds: false,
            waiting: 0,
            inputs: SmallVec::new(),
            extras: None,
        }
    }

    /// Whether watchers hear of each part as it comes, and not of the whole at the end. So the
    /// cells of a chain can each stop as soon as they have enough.
    #[inline]
    pub(super) fn tells_parts(&self) -> bool {
        match self.fold {
            Fold::Count { most } => most <= LONGEST_TOLD as u64,
            Fold::Differing | Fold::Keys => !self.withholds,
            Fold::First { .. } => self.in_order,
            _ => false,
        }
    }

    /// Whether it is as good as new.
    #[inline]
    pub(super) fn is_blank(&self) -> bool {
        self.open && self.waiting == 0 && self.so_far.is_nothing()
    }

    pub(super) fn extras(&mut self) -> &mut Extras {
        self.extras.get_or_insert_default()
    }

    pub(super) fn lookups(&self) -> impl Iterator<Item = (&Rc<str>, &Weak<Cell>)> {
        self.extras.iter().flat_map(|extras| &extras.lookups)
    }

    pub(super) fn thresholds(&mut self) -> Option<&mut Thresholds> {
        self.extras
            .as_mut()
            .filter(|_| matches!(self.fold, Fold::Least | Fold::Greatest))
            .map(|extras| &mut extras.thresholds)
    }

    pub(super) fn into_inputs(self) -> impl Iterator<Item = Signal> {
        let behind = self.extras.map(|extras| extras.behind).unwrap_or_default();
        self.inputs
            .into_iter()
            .map(|(input, _)| Signal::Cell(input))
            .chain(behind)
    }

    /// The one input that is left to decide an "or".
    pub(super) fn last_input(&self) -> Option<Signal> {
        let is_left = self.fold == Fold::Any && self.is_merge && self.waiting == 1;
        let (input, negated) = self
            .inputs
            .iter()
            .filter(|_| is_left)
            .find(|(input, _)| !input.is_done())?;
        Some(if *negated {
            Signal::Unless(input.clone())
        } else {
            Signal::Cell(input.clone())
        })
    }

    /// Puts the one input that `inner` still waits for in the place of `inner`, which is in `cell`.
    /// Gives that input, and what `inner` has gathered and not passed on.
    pub(super) fn take_over(
        &mut self,
        cell: &Rc<Cell>,
        inner: &mut Self,
    ) -> Option<(Rc<Cell>, Signal)> {
        let is_alike = (self.fold, self.in_order) == (inner.fold, inner.in_order);
        let has_queue = inner
            .extras
            .as_ref()
            .is_some_and(|extras| !extras.behind.is_empty());
        if !is_alike || has_queue || !inner.is_link || inner.waiting != 1 {
            return None;
        }
        let next = inner.inputs.iter().find(|(input, _)| !input.is_done())?;
        let place = self
            .inputs
            .iter_mut()
            .find(|(input, negated)| Rc::ptr_eq(input, cell) && !negated)?;
        place.clone_from(next);
        let next = next.0.clone();
        let so_far = std::mem::take(&mut inner.so_far);
        Some((
            next,
            if inner.tells_parts() {
                Signal::Nothing
            } else {
                so_far
            },
        ))
    }

    fn queue(&mut self, item: Signal) {
        let most = match self.fold {
            Fold::First { most, .. } => most,
            Fold::Row(Keep::First(most)) => most as usize,
            _ => usize::MAX,
        };
        let wanted = most.saturating_sub(self.so_far.len());
        let extras = self.extras();
        if extras.behind.len() == extras.behind.capacity() {
            extras.refresh_behind();
        }
        if extras.members_behind < wanted {
            extras.members_behind += item.len();
            extras.behind.push_back(item);
        }
    }
}

impl Extras {
    /// Items that have come to nothing, or that only count, must not pile up behind one that takes long.
    fn refresh_behind(&mut self) {
        let mut kept = VecDeque::new();
        for item in self.behind.drain(..).map(Signal::refreshed) {
            match (kept.back_mut(), &item) {
                (_, Signal::Nothing) => {}
                (
                    Some(count @ (Signal::True | Signal::Number(_))),
                    Signal::True | Signal::Number(_),
                ) if self.window.is_some() => {
                    *count = Signal::Number(count.amount() + item.amount())
                }
                _ => kept.push_back(item),
            }
        }
        self.behind = kept;
        self.behind.reserve(self.behind.len());
        self.members_behind = self.behind.iter().map(Signal::len).sum();
    }
}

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
        let in_order = matches!(
            fold,
            Fold::Total | Fold::Latest | Fold::Nearest | Fold::Row(_)
        );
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
        if let Status::Gather(gather) = &mut cell.inner.borrow_mut().status {
            gather.open = false;
        }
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
        while let Some(item) = next_in_order(cell) {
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
            window.end(set, &mut self.events);
        }
        for (key, lookup) in gather.lookups() {
            let part = Signal::of(gather.withholds && self.has_key(set, key));
            self.events.extend(lookup.upgrade().map(|watcher| Event {
                watcher,
                part,
                last: true,
            }));
        }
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
            self.backlog.add(cell);
        }
        if let Some(extras) = gather
            .extras
            .as_mut()
            .filter(|extras| !extras.lookups.is_empty() && !gather.withholds)
        {
            let found = part
                .keys()
                .filter_map(|key| extras.lookups.remove(key)?.upgrade());
            self.events.extend(found.map(|watcher| Event {
                watcher,
                part: Signal::True,
                last: true,
            }));
        }
        if let Some(thresholds) = gather.thresholds() {
            thresholds.pass(&part, &mut self.events);
        }
        if gather.tells_parts() && !inner.watchers.is_empty() {
            let news = self.news(gather, &part);
            if !news.is_nothing() {
                inner
                    .watchers
                    .retain(|watcher| watcher.cell.strong_count() > 0);
                let listeners = inner
                    .watchers
                    .iter()
                    .filter(|watcher| watcher.role == Role::Parts)
                    .filter_map(|watcher| watcher.cell.upgrade());
                self.events.extend(listeners.map(|watcher| Event {
                    watcher,
                    part: news.clone(),
                    last: false,
                }));
            }
        }
        let mut window = gather.extras.as_mut().and_then(|it| it.window.as_mut());
        if let Some(window) = &mut window {
            window.take(&part);
            if matches!(part, Signal::Reader(_)) {
                return;
            }
        }
        let so_far = std::mem::take(&mut gather.so_far);
        gather.so_far = self.fold_settled(gather.fold, so_far, part);
        let is_complete = match window {
            Some(window) => window.serve(&gather.so_far, &mut self.events),
            None => gather.so_far.saturates(gather.fold, gather.in_order),
        };
        if is_complete {
            let value = std::mem::take(&mut gather.so_far);
            drop(guard);
            self.decide(cell, value);
        }
    }
}

fn next_in_order(cell: &Cell) -> Option<Signal> {
    let mut inner = cell.inner.borrow_mut();
    let Status::Gather(Gather {
        waiting: 0,
        extras: Some(extras),
        ..
    }) = &mut inner.status
    else {
        return None;
    };
    let item = extras.behind.pop_front()?;
    extras.members_behind -= item.len();
    Some(item)
}
