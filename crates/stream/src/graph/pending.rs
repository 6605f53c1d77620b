//! A fold whose items are not all known yet, or have not all come yet.

use std::collections::VecDeque;
use std::rc::{Rc, Weak};

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::cell::Cell;
use super::signal::Signal;
use super::thresholds::Thresholds;
use super::window::Window;
use crate::circuit::Fold;
use crate::tuning::Tuning;

pub(super) struct Gather {
    pub(super) fold: Fold,
    pub(super) so_far: Signal,
    /// Whether more items may come.
    pub(super) open: bool,
    pub(super) in_order: bool,
    /// Whether it only merges its inputs. Others may be given items, or be decided, from outside.
    pub(super) is_merge: bool,
    /// Whether a successor has taken its place in a chain. Nothing but its inputs then reaches it.
    pub(super) is_link: bool,
    /// Whether a set of keys has stopped passing on its parts, since that cost too much.
    pub(super) withholds: bool,
    /// How many of the inputs are undecided.
    pub(super) waiting: u32,
    /// Each with whether it counts negated.
    pub(super) inputs: SmallVec<[(Rc<Cell>, bool); 2]>,
    pub(super) extras: Option<Box<Extras>>,
}

#[derive(Default)]
pub(super) struct Extras {
    /// Under `in_order`, the items behind the one input.
    behind: VecDeque<Signal>,
    /// How many members stand in those.
    members_behind: usize,
    /// For a set of keys, the cells that wait for one key.
    pub(super) lookups: HashMap<Rc<str>, Weak<Cell>>,
    pub(super) thresholds: Thresholds<Cell>,
    pub(super) window: Option<Box<Window<Cell>>>,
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
    pub(super) fn tells_parts(&self, tuning: &Tuning) -> bool {
        match self.fold {
            Fold::Count { most } => most <= tuning.longest_told,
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

    pub(super) fn thresholds(&mut self) -> Option<&mut Thresholds<Cell>> {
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
        tuning: &Tuning,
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
            if inner.tells_parts(tuning) {
                Signal::Nothing
            } else {
                so_far
            },
        ))
    }

    /// The first of the items that were queued, once nothing undecided is before it.
    pub(super) fn next_in_order(&mut self) -> Option<Signal> {
        let extras = self.extras.as_mut().filter(|_| self.waiting == 0)?;
        let item = extras.behind.pop_front()?;
        extras.members_behind -= item.len();
        Some(item)
    }

    pub(super) fn queue(&mut self, item: Signal) {
        let most = match self.fold {
            Fold::First { most, .. } => most,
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
