//! Large sets that many contexts have almost in common.
//!
//! Plain lists and hash sets are the quickest, as long as few are copied or read again. That work has
//! a budget for each node. Past it, a set becomes a trie. Tries share their parts, and what is
//! worked out of a part is remembered, so a context pays only for what is new in its set.
//!
//! That is little, whatever the path: a context sees the k nodes or keys of one part from one of O(k)
//! places in the tree, in one of the path's finitely many states. So there are O(n log n) parts in all.

mod budget;
mod estimate;
mod leeway;
mod memo;
mod mirror;
mod pairs;
mod passage;
mod scale;
mod sift;
mod signature;
mod sum;
mod trie;
mod watch;

use std::rc::Rc;

use super::signal::{Member, Signal};
use super::{Graph, Token};
use crate::circuit::Fold;
pub(crate) use budget::Budget;
pub(super) use budget::KEY_STEPS;
pub(super) use memo::Memo;
pub(super) use mirror::Mirror;
pub(super) use trie::{Store, Trie};
pub(super) use watch::Accounts;

/// A part with so few elements is quicker to go through than to keep notes on.
const FEW: usize = if cfg!(test) { 1 } else { 8 };

/// What has been worked out of one trie. It goes with that, and holds no trie but of fewer elements.
#[derive(Default)]
struct Notes {
    folded: Vec<(Fold, Signal)>,
    relay: Option<Rc<Token>>,
    sifted: sift::Notes,
    summed: Option<Box<sum::Notes>>,
}

impl Graph {
    /// What the members carry, folded.
    pub(super) fn fold_carried(&mut self, trie: &Trie, fold: Fold) -> Signal {
        let Some([low, high]) = trie.halves() else {
            return trie.member().map_or(Signal::Nothing, Member::carried);
        };
        if trie.len() > FEW
            && let Some((_, known)) = trie.notes().folded.iter().find(|(by, _)| *by == fold)
        {
            return known.current();
        }
        let (low, high) = (self.fold_carried(low, fold), self.fold_carried(high, fold));
        let folded = self.merge(fold, low, high);
        if trie.len() > FEW {
            trie.notes().folded.push((fold, folded.clone()));
        }
        folded
    }

    /// Tells the token that each member carries. A large part has a token of its own, which passes on
    /// all that it is told.
    pub(super) fn tell_carried(&mut self, trie: &Trie, news: &Signal) {
        let token = match trie.halves() {
            None => trie.member().and_then(Member::token),
            Some(halves) if trie.len() <= FEW => {
                return halves.iter().for_each(|half| self.tell_carried(half, news));
            }
            Some(halves) => {
                let known = trie.notes().relay.clone();
                known.or_else(|| {
                    let relay = self.new_token(trie.members().next()?.token()?.fold);
                    for half in halves {
                        self.tell_carried(half, &Signal::Cell(relay.marks.clone()));
                    }
                    Some(trie.notes().relay.insert(relay).clone())
                })
            }
        };
        if let Some(token) = token {
            self.add(&token.marks, news.clone());
        }
    }
}
