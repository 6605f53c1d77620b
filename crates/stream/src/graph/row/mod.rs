//! The members of one step along siblings, descendants or `following`, for a filter on their position.
//!
//! On those axes, each context's members are a stretch of one line of nodes. So all contexts view the
//! same line, and a position is a difference of two indexes. The positions that pass are a few runs with
//! equal steps, and counting or marking a run takes constant time, however long it is.

mod choose;
mod runs;
mod solve;
mod strip;
mod sweep;
mod table;
mod tails;
mod tally;

use std::cell::{Ref, RefCell};
use std::ops::Range;
use std::rc::Rc;

use super::signal::{Member, Signal};
use crate::circuit::Keep;
use strip::Strip;

/// A member's place in its line, which grows at both ends.
type Index = isize;

#[derive(Clone)]
pub(crate) struct Row {
    line: Rc<Line>,
    span: Range<Index>,
}

#[derive(Default)]
struct Line {
    members: RefCell<Strip<Member>>,
    notes: RefCell<choose::Notes>,
}

impl Row {
    fn new(members: impl Iterator<Item = Member>) -> Self {
        let members: Strip<_> = members.collect();
        Self {
            span: members.span(),
            line: Rc::new(Line {
                members: members.into(),
                notes: RefCell::default(),
            }),
        }
    }

    fn of(list: Signal) -> Rc<Self> {
        match list {
            Signal::Row(row) => row,
            plain => Rc::new(Self::new(plain.members().iter().cloned())),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.span.len()
    }

    /// Its last members.
    pub(super) fn ending(&self, count: usize) -> Signal {
        Signal::Row(Rc::new(Self {
            line: self.line.clone(),
            span: self.span.end - count as Index..self.span.end,
        }))
    }

    fn members(&self) -> Ref<'_, Strip<Member>> {
        self.line.members.borrow()
    }

    /// Takes in the members just before or just after it. Another view may have put them in the line already.
    fn grow(&mut self, list: &Signal, at_end: bool) {
        let mut line = self.line.members.borrow_mut();
        let mut take = |member: &Member| {
            let index = if at_end {
                self.span.end += 1;
                self.span.end - 1
            } else {
                self.span.start -= 1;
                self.span.start
            };
            let placed = line.get_or_extend(index, || member.clone());
            debug_assert_eq!(placed.order, member.order);
        };
        match list {
            Signal::Row(row) if at_end => row.members().within(&row.span).for_each(take),
            Signal::Row(row) => row.members().within(&row.span).rev().for_each(take),
            _ if at_end => list.members().iter().for_each(take),
            _ => list.members().iter().rev().for_each(&mut take),
        }
    }

    fn cut(&mut self, keep: Keep) {
        let excess = |most: u32| self.len().saturating_sub(most as usize) as Index;
        match keep {
            Keep::All => return,
            Keep::First(most) => self.span.end -= excess(most),
            Keep::Last(most) => self.span.start += excess(most),
        }
        // A view that slides along must let go of what it has left behind.
        if self.members().span().len() > 2 * self.len() {
            let copy = Self::new(self.members().within(&self.span).cloned());
            *self = copy;
        }
    }
}

/// `right` goes on where `left` ends. The shorter one is copied to the line of the longer.
pub(super) fn concatenate(left: Signal, right: Signal, keep: Keep) -> Signal {
    let at_end = left.len() >= right.len();
    let (longer, shorter) = match keep {
        Keep::First(most) if left.len() >= most as usize => return left,
        Keep::Last(most) if right.len() >= most as usize => return right,
        _ if at_end => (left, right),
        _ => (right, left),
    };
    let mut row = Row::of(longer);
    let view = Rc::make_mut(&mut row);
    view.grow(&shorter, at_end);
    view.cut(keep);
    Signal::Row(row)
}
