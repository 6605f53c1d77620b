//! Filters on position, applied to a trie.
//!
//! Each part remembers which of its members passed. That serves another context in which the part has
//! the same signature, and is within its leeway for the clauses that have none.

use hashbrown::HashMap;

use super::leeway::{Heading, Leeway, Place};
use super::signature::{Signature, Stretch};
use super::trie::Trie;
use super::watch::Watch;
use super::{FEW, scale};
use crate::circuit::{Filter, Selection};
use crate::graph::Graph;
use crate::graph::signal::Signal;

/// Beyond one for each member, a part keeps so many results before it starts afresh.
const MOST_SIGNATURES: usize = 1024;

/// As `FEW`, under a leeway, which is dearer to find. With a long period, the memory would be dearer still.
const FEW_WATCHED: usize = 2;
const SHORT_PERIOD: u32 = 8;

/// Trying a leeway takes about as long as going through so many members of a list.
const STEPS_A_TRIAL: usize = 2;

#[derive(Default)]
pub(super) struct Notes {
    /// Most parts are asked only once, and need no table.
    first: Option<(Signature, Finding)>,
    others: Option<Box<Others>>,
}

#[derive(Default)]
struct Others {
    findings: HashMap<Signature, Finding>,
    scales: Scales,
}

/// By the gauge's address, and by whether the readings are exact.
type Scales = HashMap<(usize, bool), scale::Notes>;

struct Finding {
    passed: Passed,
    /// Only if some clause goes by leeway.
    validity: Option<Box<Validity>>,
}

/// A trie must not hold itself.
enum Passed {
    All,
    Fewer(Option<Trie>),
}

struct Validity {
    place: Place,
    leeway: Leeway,
    heading: Heading,
}

impl Notes {
    pub(super) fn scales(&mut self) -> &mut Scales {
        &mut self.others.get_or_insert_default().scales
    }

    fn get(&self, signature: &Signature) -> Option<&Finding> {
        match &self.first {
            Some((first, finding)) if first == signature => Some(finding),
            _ => self.others.as_ref()?.findings.get(signature),
        }
    }

    fn insert(&mut self, signature: Signature, finding: Finding, members: usize) {
        if self
            .first
            .as_ref()
            .is_none_or(|(first, _)| *first == signature)
        {
            self.first = Some((signature, finding));
            return;
        }
        let others = &mut self.others.get_or_insert_default().findings;
        if others.len() > members + MOST_SIGNATURES {
            others.clear();
        }
        others.insert(signature, finding);
    }
}

/// One filter at work for one context.
struct Sieve<'a> {
    filter: &'a Filter,
    watch: Watch<'a>,
    /// What it has cost, as members of a list.
    steps: usize,
}

impl Graph {
    /// The members that pass. The outer `None` says that going through them is quicker.
    pub(in crate::graph) fn sift(
        &mut self,
        selection: &Selection,
        members: &Signal,
    ) -> Option<Option<Trie>> {
        let (mut passed, mut parts_persist) = (self.trie(members), true);
        for filter in &selection.filters {
            let Some(trie) = &passed else { break };
            let whole = Stretch {
                trie,
                before: 0,
                last: trie.len(),
                reverse: selection.reverse,
            };
            let mut sieve = Sieve {
                filter,
                watch: self.watch(filter, whole, parts_persist)?,
                steps: 0,
            };
            passed = self.sift_stretch(&mut sieve, whole, Heading::default()).0;
            if !sieve.watch.clauses.is_empty() {
                self.accounts.charge(filter, sieve.steps);
            }
            parts_persist &= !filter.asks_member();
        }
        Some(passed)
    }

    /// `heading` is that of the part around it.
    fn sift_stretch(
        &mut self,
        sieve: &mut Sieve<'_>,
        stretch: Stretch<'_>,
        mut heading: Heading,
    ) -> (Option<Trie>, Leeway) {
        let (trie, place) = (stretch.trie, stretch.place(0));
        let is_watched = !sieve.watch.clauses.is_empty();
        let few = if is_watched && sieve.watch.periods[0] <= SHORT_PERIOD {
            FEW_WATCHED
        } else {
            FEW
        };
        let Some(halves) = stretch.halves().filter(|_| trie.len() > few) else {
            let (leeway, trials) = match is_watched {
                true => self.leeway(&sieve.watch, stretch, heading),
                false => (Leeway::BOUNDLESS, 0),
            };
            sieve.steps += STEPS_A_TRIAL * trials + trie.len();
            return (self.sift_few(sieve.filter, stretch), leeway);
        };
        let mut signature = self.sign(sieve.filter, &sieve.watch.clauses, stretch);
        if let Some(signature) = &mut signature {
            signature.extend(is_watched.then(|| sieve.watch.phase(place)));
            if let Some(Finding { passed, validity }) = trie.notes().sifted.get(signature) {
                let left = validity.as_ref().map_or(Some(Leeway::BOUNDLESS), |known| {
                    heading = known.heading.with_move(known.place, place);
                    known.leeway.after_move(known.place, place)
                });
                match (passed, left) {
                    (Passed::All, Some(left)) => return (Some(trie.clone()), left),
                    (Passed::Fewer(fewer), Some(left)) => return (fewer.clone(), left),
                    (_, None) => {}
                }
            }
        }
        let [(low, low_leeway), (high, high_leeway)] =
            halves.map(|half| self.sift_stretch(sieve, half, heading));
        let (kept, leeway) = (self.rejoin(trie, low, high), low_leeway.and(high_leeway));
        if let Some(signature) = signature {
            let passed = match &kept {
                Some(all) if all.len() == trie.len() => Passed::All,
                fewer => Passed::Fewer(fewer.clone()),
            };
            let validity = is_watched.then(|| {
                Box::new(Validity {
                    place,
                    leeway,
                    heading,
                })
            });
            trie.notes()
                .sifted
                .insert(signature, Finding { passed, validity }, trie.len());
        }
        (kept, leeway)
    }

    fn sift_few(&mut self, filter: &Filter, stretch: Stretch<'_>) -> Option<Trie> {
        let Some(halves) = stretch.halves() else {
            let (member, focus) = (stretch.trie.member()?, [stretch.position(0), stretch.last]);
            let passes = !self.filter(filter, &member.values, focus).is_nothing();
            return passes.then(|| stretch.trie.clone());
        };
        let [low, high] = halves.map(|half| self.sift_few(filter, half));
        self.rejoin(stretch.trie, low, high)
    }

    /// What has passed of a trie, given what has of its halves.
    fn rejoin(&mut self, trie: &Trie, low: Option<Trie>, high: Option<Trie>) -> Option<Trie> {
        match low.iter().chain(&high).map(Trie::len).sum::<usize>() == trie.len() {
            true => Some(trie.clone()),
            false => self.store.fork(low, high),
        }
    }
}
