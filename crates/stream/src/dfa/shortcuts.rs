//! What the known edges tell of an element before it is read, so that its letters can be left out.
//! Nothing here builds an edge.

use super::{
    Dfa, Edge, Label, Labels, LiteralLookup, Program, Selects, SpecialEdge, StateId, Subject,
};
use crate::circuit::Test;
use xq_xml::{
    Generation, HandlerState, Prefilter, Projection, RawTag, Rule, Shortcut, Site, Tag, Wants,
};
use xq_xpath::automaton::ValueTest;

#[derive(Clone, Copy)]
pub(crate) struct Shortcuts<'a> {
    pub(crate) dfa: &'a Dfa,
    pub(crate) labels: &'a Labels,
}

pub(crate) enum SubtreeUse {
    Evaluate,
    /// It is a match, with this state inside, and nothing else is to be done for it.
    Copy(StateId, Selects),
}

impl StateId {
    #[inline(always)]
    pub(crate) fn handler_state(self) -> HandlerState {
        HandlerState(self.0)
    }

    /// `None` if nothing inside is wanted.
    #[inline(always)]
    pub(crate) fn inner_handler_state(self) -> Option<HandlerState> {
        (self.flags() != 0).then_some(self.handler_state())
    }

    /// Whether child elements matter, and no other node.
    #[inline(always)]
    pub(super) fn wants_only_elements(self) -> bool {
        self.flags() & !Self::SIBLINGS == u32::from(Wants::ELEMENTS.0)
    }
}

impl Projection for Shortcuts<'_> {
    #[inline(always)]
    fn generation(&self) -> Generation {
        self.dfa.generation.max(self.labels.generation())
    }

    /// Follows the edges of an element that fails every test of a string.
    fn rule(&self, from: HandlerState, tag: RawTag<'_>) -> Rule {
        let from = StateId(from.0);
        let mut edge = self.dfa.edge(from, self.labels.of_raw_tag(tag));
        let mut rule = Rule::always(Shortcut::None);
        while let Some(SpecialEdge::Refine {
            subject,
            test,
            outcomes,
            ..
        }) = self.dfa.special(edge)
        {
            let site = match (self.site(tag, *subject), test) {
                (None, _) => return rule,
                (Some(site @ None), _) | (Some(site), Test::Present) => {
                    edge = outcomes[usize::from(site.is_some())];
                    continue;
                }
                (Some(Some(site)), _) => site,
            };
            if rule.exceptions == Prefilter::Empty {
                (rule.site, rule.question) = (site, edge.0);
            }
            rule.exceptions = match test {
                _ if site != rule.site => Prefilter::FULL,
                Test::Value(ValueTest::Equals(literal)) => rule.exceptions.with(literal),
                Test::Value(
                    ValueTest::Contains(part)
                    | ValueTest::StartsWith(part)
                    | ValueTest::EndsWith(part),
                ) => rule.exceptions.with_part(part),
                _ => Prefilter::FULL,
            };
            edge = outcomes[0];
        }
        rule.usual = self.way(from, edge, tag);
        rule
    }

    #[inline(always)]
    fn judge(&self, from: HandlerState, question: u32, string: &str, tag: RawTag<'_>) -> Shortcut {
        let mut first = None;
        let edge = self.dfa.refined(Edge(question), |subject, test| {
            if *first.get_or_insert(subject) == subject {
                passes_cheaply(test, string)
            } else {
                self.passes(tag, subject, test)
            }
        });
        self.way(StateId(from.0), edge, tag)
    }

    #[inline(always)]
    fn inside(&self, number: u32) -> Option<HandlerState> {
        match &self.dfa.specials[number as usize] {
            SpecialEdge::Program { content_state, .. } => content_state.inner_handler_state(),
            SpecialEdge::Refine { .. } => None,
        }
    }
}

impl Shortcuts<'_> {
    /// As `RawTag::attribute`.
    #[inline(always)]
    fn site(&self, tag: RawTag<'_>, subject: Subject) -> Option<Option<Site>> {
        match subject {
            Subject::Own => Some(Some(Site::TEXT)),
            Subject::Attribute(name) => self.labels.raw_attribute(tag, name),
        }
    }

    #[inline(never)]
    fn passes(&self, tag: RawTag<'_>, subject: Subject, test: &Test) -> Option<bool> {
        self.site(tag, subject)?
            .map_or(Some(false), |site| passes_cheaply(test, tag.string(site)))
    }

    /// `edge` tests nothing more.
    #[inline(always)]
    fn way(&self, from: StateId, edge: Edge, tag: RawTag<'_>) -> Shortcut {
        if edge.0 >= Edge::SPECIAL {
            return match self.dfa.special(edge) {
                // These look at fewer names, and a missed one must be noticed on every path.
                Some(SpecialEdge::Program {
                    shortcut:
                        Shortcut::Lookahead(_)
                        | Shortcut::SkipUnlessLast(_)
                        | Shortcut::Specialised(_)
                        | Shortcut::Evaluate,
                    ..
                }) if !tag.is_leaf() && self.labels.may_miss_in(tag.has_default_namespace()) => {
                    Shortcut::None
                }
                Some(SpecialEdge::Program { shortcut, .. }) => *shortcut,
                _ => Shortcut::None,
            };
        }
        match StateId(edge.0) {
            target if target.flags() == 0 => Shortcut::Skip,
            _ if tag.is_leaf() => Shortcut::None,
            target if target == from && from.0 & (StateId::SIBLINGS | StateId::ATTRIBUTES) == 0 => {
                Shortcut::Unwrap
            }
            target if target.wants_only_elements() => Shortcut::Descend(target.handler_state()),
            _ => Shortcut::None,
        }
    }
}

impl Dfa {
    #[inline(always)]
    pub(super) fn special(&self, edge: Edge) -> Option<&SpecialEdge> {
        self.specials
            .get(edge.0.checked_sub(Edge::SPECIAL)? as usize)
    }

    /// For the number of a shortcut that is no count.
    #[inline(always)]
    pub(crate) fn program(&self, number: u32) -> Option<&Program> {
        match self.specials.get(number as usize)? {
            SpecialEdge::Program { program, .. } => Some(program),
            SpecialEdge::Refine { .. } => None,
        }
    }

    /// The edge after all of this one's tests; `Edge::UNKNOWN` where one has no answer.
    #[inline(always)]
    fn refined(
        &self,
        mut edge: Edge,
        mut passes: impl FnMut(Subject, &Test) -> Option<bool>,
    ) -> Edge {
        while let Some(SpecialEdge::Refine {
            subject,
            test,
            outcomes,
            ..
        }) = self.special(edge)
        {
            edge = passes(*subject, test)
                .map_or(Edge::UNKNOWN, |outcome| outcomes[usize::from(outcome)]);
        }
        edge
    }

    /// The state inside an element, its look-up and the literal that this finds, if a known edge says
    /// that nothing else is to be done for it.
    #[inline(always)]
    pub(crate) fn lookup(
        &self,
        labels: &Labels,
        from: StateId,
        tag: RawTag<'_>,
    ) -> Option<(StateId, &LiteralLookup, Option<usize>)> {
        let edge = self.edge(from, labels.of_raw_tag(tag));
        let passes =
            |subject, test: &Test| Shortcuts { dfa: self, labels }.passes(tag, subject, test);
        let SpecialEdge::Program { target, lookup, .. } =
            self.special(self.refined(edge, passes))?
        else {
            return None;
        };
        let lookup = lookup.as_deref()?;
        let site = labels.raw_attribute(tag, lookup.attribute)?;
        let literal = site.and_then(|site| lookup.literals.find(tag.bytes(site)));
        Some((*target, lookup, literal))
    }

    /// The edge that an element takes, if that is known and has a program. `text` is set for a leaf.
    #[inline(always)]
    fn known_edge(
        &self,
        labels: &mut Labels,
        from: StateId,
        tag: &Tag<'_>,
        text: Option<&str>,
    ) -> Option<&SpecialEdge> {
        let label = labels.of_element(tag);
        let edge = self.edge(from, text.map_or(label, |_| Label::as_leaf(label)));
        let passes = |subject, test: &Test| {
            let string = labels.string(subject, Some(tag), text.unwrap_or_default());
            Some(string.is_some_and(|string| test.accepts(string)))
        };
        self.special(self.refined(edge, passes))
    }

    /// What a known edge says is to be done with a whole element.
    #[inline(always)]
    pub(crate) fn subtree_use(
        &self,
        labels: &mut Labels,
        from: StateId,
        tag: &Tag<'_>,
        text: Option<&str>,
    ) -> Option<SubtreeUse> {
        match self.known_edge(labels, from, tag, text)? {
            SpecialEdge::Program {
                shortcut: Shortcut::Evaluate,
                ..
            } => (text.is_some() || !labels.may_miss_in(tag.has_default_namespace()))
                .then_some(SubtreeUse::Evaluate),
            SpecialEdge::Program {
                target, selects, ..
            } => Some(SubtreeUse::Copy(*target, (*selects)?)),
            SpecialEdge::Refine { .. } => None,
        }
    }
}

/// `None` for a test that is too dear to make twice.
#[inline(always)]
fn passes_cheaply(test: &Test, string: &str) -> Option<bool> {
    match test {
        Test::Value(ValueTest::Matches(_)) => None,
        _ => Some(test.accepts(string)),
    }
}
