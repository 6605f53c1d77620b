//! Terms, built with the laws that spare work at run time.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{Circuit, Fold, Function, Literals, Reach, Sought, Term, TermId, Test, TestId};
use xq_xpath::automaton::{Move, ValueTest};
use xq_xpath::pattern::{NamespaceTest, NodeKind, NodeTest};

impl Circuit {
    pub(super) fn add(&mut self, term: Term) -> TermId {
        let (terms, positional) = (&mut self.terms, &mut self.positional);
        *self.term_ids.entry(term).or_insert_with_key(|term| {
            positional.push(
                matches!(term, Term::Position | Term::Last)
                    || term.parts().iter().any(|part| positional[part.index()]),
            );
            terms.push(term.clone());
            TermId(terms.len() as u32 - 1)
        })
    }

    pub(super) fn is(&mut self, test: &NodeTest) -> TermId {
        let tests = &mut self.tests;
        let test = *self.test_ids.entry(test.clone()).or_insert_with(|| {
            tests.push(test.clone());
            TestId(tests.len() - 1)
        });
        self.add(Term::Is(test))
    }

    pub(super) fn not(&mut self, term: TermId) -> TermId {
        match *self.term(term) {
            Term::Nothing => TermId::TRUE,
            Term::True => TermId::NOTHING,
            Term::Not(inner) => inner,
            _ => self.combine(&[term], |parts| Term::Not(parts[0])),
        }
    }

    pub(super) fn and(&mut self, terms: impl IntoIterator<Item = TermId>) -> TermId {
        let mut parts = Vec::new();
        for term in terms {
            match self.term(term) {
                Term::Nothing => return term,
                Term::True => {}
                Term::And(inner) => parts.extend(inner),
                _ => parts.push(term),
            }
        }
        parts.sort_unstable();
        parts.dedup();
        let tested: Vec<_> = parts
            .iter()
            .filter_map(|&part| self.as_test(part))
            .filter(|(test, _)| **test != Test::Present)
            .map(|(_, subject)| subject)
            .collect();
        parts.retain(|&part| !matches!(self.as_test(part), Some((Test::Present, subject)) if tested.contains(&subject)));
        match parts[..] {
            [] => TermId::TRUE,
            [only] => only,
            _ => self.combine(&parts, Term::And),
        }
    }

    pub(super) fn merge(&mut self, fold: Fold, terms: impl IntoIterator<Item = TermId>) -> TermId {
        let mut parts: Vec<_> = terms
            .into_iter()
            .filter(|&term| term != TermId::NOTHING)
            .collect();
        if fold == Fold::Any {
            if parts.contains(&TermId::TRUE) {
                return TermId::TRUE;
            }
            self.tabulate_literals(&mut parts);
        }
        match parts[..] {
            [] => TermId::NOTHING,
            [only] => only,
            _ => self.combine(&parts, |parts| Term::Merge { fold, parts }),
        }
    }

    /// Alternatives that compare one subject with literals become one look-up.
    fn tabulate_literals(&mut self, parts: &mut Vec<TermId>) {
        let mut literals: Vec<(TermId, Vec<Arc<str>>)> = Vec::new();
        parts.retain(|&part| {
            let Some((Test::Value(ValueTest::Equals(literal)), subject)) = self.as_test(part)
            else {
                return true;
            };
            match literals.iter_mut().find(|(known, _)| *known == subject) {
                Some((_, list)) => list.push(literal.clone()),
                None => literals.push((subject, vec![literal.clone()])),
            }
            false
        });
        for (subject, list) in literals {
            let test = match &list[..] {
                [only] => Test::Value(ValueTest::Equals(only.clone())),
                _ => {
                    let mut table = Literals::default();
                    for literal in list {
                        table.insert(literal);
                    }
                    Test::OneOf(table)
                }
            };
            parts.push(self.call(Function::Test(test), [subject]));
        }
    }

    pub(super) fn when(&mut self, fold: Fold, condition: TermId, then: TermId) -> TermId {
        if condition == TermId::TRUE {
            then
        } else if fold == Fold::Any || then == TermId::TRUE {
            self.and([condition, then])
        } else {
            self.call(Function::When(fold), [condition, then])
        }
    }

    pub(super) fn call(
        &mut self,
        function: Function,
        arguments: impl Into<Box<[TermId]>>,
    ) -> TermId {
        let arguments = arguments.into();
        if arguments
            .iter()
            .enumerate()
            .any(|(index, &argument)| argument == TermId::NOTHING && function.vanishes_with(index))
        {
            return TermId::NOTHING;
        }
        let function = Arc::new(function);
        self.combine(&arguments, |arguments| Term::Call {
            function,
            arguments,
        })
    }

    /// What depends on the document alone is worked out once, at the root.
    fn combine(&mut self, parts: &[TermId], make: impl FnOnce(Box<[TermId]>) -> Term) -> TermId {
        let is_constant = |part| {
            matches!(
                self.term(part),
                Term::Nothing | Term::True | Term::Number(_) | Term::String(_)
            )
        };
        let at_root: Option<Box<[_]>> = parts
            .iter()
            .map(|&part| self.root_item(part).or(is_constant(part).then_some(part)))
            .collect();
        match at_root {
            Some(at_root) if *at_root != *parts => {
                let item = self.add(make(at_root));
                self.gather(Reach::ROOT, Fold::Only, item)
            }
            _ => self.add(make(parts.into())),
        }
    }

    /// The term that gives, at the parent, what this one gives at any of its children.
    pub(super) fn at_parent(&mut self, term: TermId) -> Option<TermId> {
        match self.term(term).clone() {
            Term::Nothing | Term::True | Term::Number(_) | Term::String(_) => Some(term),
            Term::Gather {
                axis: Reach::ROOT, ..
            } => Some(term),
            Term::Gather {
                axis: Reach::PARENT,
                item,
                ..
            } => Some(item),
            Term::Call {
                function,
                arguments,
            } if matches!(
                *function,
                Function::Apply(_)
                    | Function::OrElse
                    | Function::Counted
                    | Function::Head
                    | Function::Length
                    | Function::List
                    | Function::Sum
            ) =>
            {
                let arguments = arguments.iter().map(|&part| self.at_parent(part));
                let arguments: Box<[_]> = arguments.collect::<Option<_>>()?;
                Some(self.call((*function).clone(), arguments))
            }
            _ => None,
        }
    }

    pub(super) fn root_item(&self, term: TermId) -> Option<TermId> {
        self.as_gather(term)
            .filter(|&(axis, ..)| axis == Reach::ROOT)
            .map(|(.., item)| item)
    }

    pub(super) fn gather(&mut self, axis: Reach, fold: Fold, item: TermId) -> TermId {
        match axis {
            _ if item == TermId::NOTHING => item,
            Reach::ROOT if self.root_item(item).is_some() => item,
            Reach::ROOT | Reach::PARENT => self.add(Term::Gather {
                axis,
                fold: Fold::Only,
                item,
            }),
            Reach::Move(Move::Attribute) => self
                .inline_attribute(fold, item)
                .unwrap_or_else(|| self.add(Term::Gather { axis, fold, item })),
            _ => self.add(Term::Gather { axis, fold, item }),
        }
    }

    /// The item, folded over every node of the document.
    pub(super) fn everywhere(&mut self, fold: Fold, item: TermId) -> TermId {
        let gathered = self.gather(Reach::Everywhere, fold, item);
        self.gather(Reach::ROOT, fold, gathered)
    }

    /// An item that asks only for the value of one named attribute is read off the start tag.
    fn inline_attribute(&mut self, fold: Fold, item: TermId) -> Option<TermId> {
        let name = self.required_name(item)?;
        let value = self.add(Term::Attribute(Sought::Named(name)));
        let mut inlined = self.on_tag(item, name, &mut HashMap::new())?;
        let present = self.call(Function::Test(Test::Present), [value]);
        if inlined != value {
            inlined = self.when(fold, present, inlined);
        }
        if self.tests[name.0].namespace != NamespaceTest::Any {
            return Some(inlined);
        }
        // Several can pass only in the rare tag with namesakes, whose attributes are read as nodes.
        let namesake = self.add(Term::Attribute(Sought::Namesake));
        let is_rare = self.call(Function::Test(Test::Present), [namesake]);
        let (is_usual, axis) = (self.not(is_rare), Reach::Move(Move::Attribute));
        let gathered = self.add(Term::Gather { axis, fold, item });
        let cases = [
            self.when(fold, is_usual, inlined),
            self.when(fold, is_rare, gathered),
        ];
        Some(self.merge(fold, cases))
    }

    /// The value of the first attribute at which the guard holds, if that asks for nothing but a name.
    pub(super) fn first_attribute(&mut self, guard: TermId) -> Option<TermId> {
        let name = self.required_name(guard)?;
        matches!(self.term(guard), Term::Is(_))
            .then(|| self.add(Term::Attribute(Sought::Named(name))))
    }

    /// A test of a value that counts as the empty string where it is missing.
    pub(super) fn test_or_empty(&mut self, test: ValueTest, value: TermId) -> TermId {
        let mut ways = Vec::new();
        if test.accepts("") {
            let present = self.call(Function::Test(Test::Present), [value]);
            ways.push(self.not(present));
        }
        ways.push(self.call(Function::Test(Test::Value(test)), [value]));
        self.merge(Fold::Any, ways)
    }

    fn required_name(&self, item: TermId) -> Option<TestId> {
        match self.term(item) {
            Term::Is(id) => {
                let test = &self.tests[id.0];
                (test.kind == Some(NodeKind::Attribute) && test.local.is_some()).then_some(*id)
            }
            Term::And(parts) => parts.iter().find_map(|&part| self.required_name(part)),
            Term::Call {
                function,
                arguments,
            } if matches!(**function, Function::When(_)) => self.required_name(arguments[0]),
            _ => None,
        }
    }

    /// The term that gives, at an element, what `term` gives at its attribute `name`.
    fn on_tag(
        &mut self,
        term: TermId,
        name: TestId,
        done: &mut HashMap<TermId, TermId>,
    ) -> Option<TermId> {
        if let Some(&moved) = done.get(&term) {
            return Some(moved);
        }
        let original = self.term(term).clone();
        let parts: Vec<_> = original
            .parts()
            .iter()
            .map(|&part| self.on_tag(part, name, done))
            .collect::<Option<_>>()?;
        let moved = match original {
            Term::Nothing
            | Term::True
            | Term::Number(_)
            | Term::String(_)
            | Term::Order { exact: false }
            | Term::Gather {
                axis: Reach::ROOT, ..
            } => term,
            Term::Gather {
                axis: Reach::PARENT,
                item,
                ..
            } => item,
            Term::Is(test) if test == name => TermId::TRUE,
            Term::Value => self.add(Term::Attribute(Sought::Named(name))),
            Term::Not(_) => self.not(parts[0]),
            Term::And(_) => self.and(parts),
            Term::Merge { fold, .. } => self.merge(fold, parts),
            Term::Call { function, .. } => match *function {
                Function::When(fold) => self.when(fold, parts[0], parts[1]),
                _ => self.call((*function).clone(), parts),
            },
            _ => return None,
        };
        done.insert(term, moved);
        Some(moved)
    }
}
