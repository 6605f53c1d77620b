//! What the known edges tell of an element before it is read, so that its letters can be left out.
//! Nothing here builds an edge.

use super::{Detour, Dfa, Edge, Label, Labels, Lookup, Selects, StateId};
use crate::automaton::ValueTest;
use crate::stream::circuit::Test;
use crate::xml::{Glimpse, Shortcut, Tag};

impl Dfa {
    /// What the reader may do with an element, as far as known edges and the cheapest tests tell.
    #[inline(always)]
    pub(in crate::stream) fn shortcuts(
        &self,
        labels: &Labels,
        from: StateId,
    ) -> impl Fn(Glimpse<'_>) -> Shortcut {
        let (row, label) = (
            &self.table[from.row() << self.width_bits..][..1 << self.width_bits],
            labels.of_glimpses(),
        );
        let unwrapped = if from.0 & (StateId::SIBLINGS | StateId::ATTRIBUTES) == 0 {
            Edge(from.0)
        } else {
            Edge::UNKNOWN
        };
        #[inline(always)]
        move |tag| {
            let mut edge = row
                .get(label(tag).0 as usize)
                .copied()
                .unwrap_or(Edge::UNKNOWN);
            while edge.0 >= Edge::DETOUR {
                edge = match self.detours.get((edge.0 - Edge::DETOUR) as usize) {
                    Some(Detour::Refine {
                        attribute,
                        test,
                        outcomes,
                        ..
                    }) => {
                        match passes_at_a_glance(test, labels.glimpsed_attribute(tag, *attribute)) {
                            Some(true) => outcomes[1],
                            Some(false) => outcomes[0],
                            None => return Shortcut::None,
                        }
                    }
                    Some(&Detour::Run {
                        counts: Some(tally),
                        ..
                    }) => return Shortcut::Count(tally),
                    Some(Detour::Run {
                        lookup: Some(_), ..
                    }) => return Shortcut::Offer,
                    _ => return Shortcut::None,
                };
            }
            match edge {
                _ if StateId(edge.0).flags() == 0 => Shortcut::Skip,
                _ if edge == unwrapped && !tag.is_leaf() => Shortcut::Unwrap,
                _ => Shortcut::None,
            }
        }
    }

    /// The same for the content of an element that has not been entered, in which nothing may be wanted.
    #[inline(always)]
    pub(in crate::stream) fn shortcuts_inside(
        &self,
        labels: &Labels,
        inside: StateId,
    ) -> impl Fn(Glimpse<'_>) -> Shortcut {
        let shortcut = self.shortcuts(labels, inside);
        #[inline(always)]
        move |tag| match inside.flags() {
            0 => Shortcut::Skip,
            _ => shortcut(tag),
        }
    }

    /// The state inside an element, its look-up and the literal that this finds, if a known edge says
    /// that nothing else is to be done for it.
    #[inline(always)]
    pub(in crate::stream) fn lookup(
        &self,
        labels: &Labels,
        from: StateId,
        tag: Glimpse<'_>,
    ) -> Option<(StateId, &Lookup, Option<usize>)> {
        let mut edge = self.edge(from, labels.of_glimpses()(tag));
        loop {
            edge = match self.detour(edge)? {
                Detour::Run { target, lookup, .. } => {
                    let lookup = lookup.as_deref()?;
                    let value = labels.glimpsed_attribute(tag, lookup.attribute)?;
                    let literal = value.and_then(|value| lookup.literals.find(value));
                    return Some((*target, lookup, literal));
                }
                Detour::Refine {
                    attribute,
                    test,
                    outcomes,
                    ..
                } => {
                    let value = labels.glimpsed_attribute(tag, *attribute);
                    outcomes[usize::from(passes_at_a_glance(test, value)?)]
                }
            };
        }
    }

    #[inline(always)]
    fn detour(&self, edge: Edge) -> Option<&Detour> {
        self.detours.get(edge.0.checked_sub(Edge::DETOUR)? as usize)
    }

    /// The state inside an element and its query, if a known edge says that it is a match and that
    /// nothing else is to be done for it.
    #[inline(always)]
    pub(in crate::stream) fn selection(
        &self,
        labels: &mut Labels,
        from: StateId,
        label: Label,
        tag: &Tag<'_>,
    ) -> Option<(StateId, Selects)> {
        let mut edge = self.edge(from, label);
        loop {
            edge = match self.detour(edge)? {
                Detour::Run {
                    target, selects, ..
                } => return Some((*target, (*selects)?)),
                Detour::Refine {
                    attribute,
                    test,
                    outcomes,
                    ..
                } => {
                    outcomes[usize::from(
                        labels
                            .attribute(tag, *attribute)
                            .is_some_and(|value| test.accepts(value)),
                    )]
                }
            };
        }
    }
}

/// `value` is as `Glimpse::attribute` gives it. `None` for a test that takes more than comparing bytes.
#[inline(always)]
fn passes_at_a_glance(test: &Test, value: Option<Option<&[u8]>>) -> Option<bool> {
    match (test, value?) {
        (_, None) => Some(false),
        (Test::Present, _) => Some(true),
        (Test::Value(ValueTest::Equals(literal)), Some(value)) => Some(
            value.len() == literal.len()
                && value
                    .iter()
                    .zip(literal.bytes())
                    .all(|(&one, other)| one == other),
        ),
        _ => None,
    }
}
