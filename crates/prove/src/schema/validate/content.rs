//! Matches children against a particle, by the sets of places where each part of it can end.
//! Occurrence bounds are counted, never written out.

use std::collections::BTreeSet;

use crate::schema::{Particle, Term};
use xq_xml::node::Node;

/// Numbers of children read.
type Places = BTreeSet<usize>;

/// Whether an element or a wildcard takes a child's name.
pub(super) type Takes<'t> = dyn Fn(&Term, &Node) -> bool + 't;

struct Matcher<'a, 't> {
    children: &'t [Node],
    takes: &'t Takes<'t>,
    /// For each child, the different leaves that were in a position to take it.
    leaves: Vec<Vec<&'a Term>>,
}

/// The leaves that can take each child, if the children fit.
pub(super) fn assign<'a>(
    particle: &'a Particle,
    children: &[Node],
    takes: &Takes<'_>,
) -> Option<Vec<Vec<&'a Term>>> {
    let mut matcher = Matcher {
        children,
        takes,
        leaves: vec![Vec::new(); children.len()],
    };
    let fits = matcher
        .particle(particle, &Places::from([0]))
        .contains(&children.len());
    fits.then_some(matcher.leaves)
}

impl<'a> Matcher<'a, '_> {
    fn particle(&mut self, particle: &'a Particle, places: &Places) -> Places {
        if (particle.min, particle.max) == (1, Some(1)) {
            return self.term(&particle.term, places);
        }
        let mut places = places.clone();
        for _ in 0..particle.min {
            let next = self.term(&particle.term, &places);
            if next == places {
                break;
            }
            places = next;
        }
        let mut reached = places.clone();
        for _ in particle.min..particle.max.unwrap_or(u32::MAX) {
            places = &self.term(&particle.term, &places) - &reached;
            if places.is_empty() {
                break;
            }
            reached.extend(&places);
        }
        reached
    }

    fn term(&mut self, term: &'a Term, places: &Places) -> Places {
        match term {
            _ if places.is_empty() => Places::new(),
            Term::Sequence(parts) => parts
                .iter()
                .fold(places.clone(), |places, part| self.particle(part, &places)),
            Term::Choice(parts) => parts
                .iter()
                .flat_map(|part| self.particle(part, places))
                .collect(),
            Term::Interleave(parts) => {
                let greedy: Places = places
                    .iter()
                    .filter_map(|&place| self.in_any_order(parts, place))
                    .collect();
                &greedy
                    | &parts
                        .iter()
                        .fold(places.clone(), |places, part| self.particle(part, &places))
            }
            Term::Element(_) | Term::Wildcard(_) => places
                .iter()
                .filter(|&&place| self.take(term, place))
                .map(|place| place + 1)
                .collect(),
        }
    }

    fn take(&mut self, leaf: &'a Term, place: usize) -> bool {
        if !self
            .children
            .get(place)
            .is_some_and(|child| (self.takes)(leaf, child))
        {
            return false;
        }
        let is_same = |known: &&Term| match (known, leaf) {
            (Term::Element(known), Term::Element(id)) => known == id,
            _ => std::ptr::eq(*known, leaf),
        };
        if !self.leaves[place].iter().any(is_same) {
            self.leaves[place].push(leaf);
        }
        true
    }

    /// Gives each child to the first part that takes it alone. That misses nothing in an `all` group,
    /// whose parts are single elements of different names.
    fn in_any_order(&mut self, parts: &'a [Particle], mut place: usize) -> Option<usize> {
        let (mut counts, mut unseen) = (Vec::new(), Vec::from_iter(parts.iter().rev()));
        while let Some(part) = unseen.pop() {
            match &part.term {
                Term::Interleave(inner) if (part.min, part.max) == (1, Some(1)) => {
                    unseen.extend(inner.iter().rev())
                }
                _ => counts.push((part, 0)),
            }
        }
        while let Some((_, count)) = counts.iter_mut().find(|(part, count)| {
            part.max != Some(*count)
                && self
                    .term(&part.term, &Places::from([place]))
                    .contains(&(place + 1))
        }) {
            *count += 1;
            place += 1;
        }
        counts
            .iter()
            .all(|(part, count)| *count >= part.min)
            .then_some(place)
    }
}
