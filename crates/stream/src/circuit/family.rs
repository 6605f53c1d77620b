//! Queries that differ only in one literal run as one, with the literal in a register.
//!
//! Where each query would have a Boolean, the family has the set of literals for which it is true,
//! so a value is looked up once by hash, however many queries there are.

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::lower::Lowering;
use super::{Fold, Function, Literals, Output, Reach, Role, Term, TermId, Test, number_key};
use crate::record::Needs;
use xq_xpath::automaton::{Move, ValueTest};
use xq_xpath::pattern::{Expr, ExprKind, Pattern};
use xq_xpath::value::{Relation, Type};

/// Stands for the literal. No XML text has this character.
const HOLE: &str = "\0";

/// By the number of a literal, the queries that have it.
pub(crate) type Family = Vec<SmallVec<[usize; 1]>>;

pub(super) struct Group {
    pub(super) queries: Vec<usize>,
    /// Which of the compared literals differs, and its value in each query.
    varying: Option<(usize, Vec<Literal>)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Literal {
    key: String,
    numeric: bool,
}

/// Shows each literal that is compared by `=`, with its number, and lets `visit` replace it.
fn each_literal(expr: &mut Expr, mut visit: impl FnMut(usize, Literal, &mut ExprKind)) {
    let mut count = 0;
    expr.rewrite(&mut |part| {
        let ExprKind::Compare {
            relation: Relation::Equal,
            left,
            right,
        } = &mut part.kind
        else {
            return;
        };
        for side in [left, right] {
            let literal = match &side.kind {
                // The empty string is also the value of no node at all.
                ExprKind::String(text) if !text.is_empty() => Literal {
                    key: text.clone(),
                    numeric: false,
                },
                ExprKind::Number(number) if !number.is_nan() => Literal {
                    key: number_key(*number),
                    numeric: true,
                },
                _ => continue,
            };
            visit(count, literal, &mut side.kind);
            count += 1;
        }
    });
}

/// Sorts the queries into those that may form a family of at least the smallest size, and others.
pub(super) fn group(patterns: &[Pattern], needs: Needs, smallest: usize) -> Vec<Group> {
    let mut groups = Vec::new();
    let mut shapes = Vec::new();
    for (query, pattern) in patterns.iter().enumerate() {
        if patterns.len() < smallest || needs.each || pattern.expr.result() != Type::Nodes {
            groups.push(Group {
                queries: vec![query],
                varying: None,
            });
            continue;
        }
        let (mut blank, mut literals) = (pattern.expr.clone(), Vec::new());
        each_literal(&mut blank, |_, literal, kind| {
            *kind = ExprKind::String(HOLE.repeat(1 + usize::from(literal.numeric)));
            literals.push(literal);
        });
        let fields: Vec<_> = pattern
            .fields
            .iter()
            .map(|(_, field)| field.canonical())
            .collect();
        shapes.push(((blank.canonical(), fields), (query, literals)));
    }
    for alike in partition(shapes) {
        let distinct = |place: &usize| {
            alike
                .iter()
                .map(|(_, literals)| &literals[*place])
                .collect::<HashSet<_>>()
                .len()
        };
        let Some(place) = (0..alike[0].1.len()).max_by_key(distinct) else {
            groups.push(Group {
                queries: alike.iter().map(|(query, _)| *query).collect(),
                varying: None,
            });
            continue;
        };
        let by_others = alike.into_iter().map(|(query, mut literals)| {
            let own = literals.remove(place);
            (literals, (query, own))
        });
        for members in partition(by_others) {
            let (queries, literals): (Vec<_>, _) = members.into_iter().unzip();
            groups.push(Group {
                varying: (queries.len() >= smallest).then_some((place, literals)),
                queries,
            });
        }
    }
    groups
}

/// The values by key, in the order in which the keys first come.
fn partition<K: Eq + std::hash::Hash, V>(pairs: impl IntoIterator<Item = (K, V)>) -> Vec<Vec<V>> {
    let (mut places, mut parts) = (HashMap::new(), Vec::new());
    for (key, value) in pairs {
        let place = *places.entry(key).or_insert(parts.len());
        parts.resize_with(parts.len().max(place + 1), Vec::new);
        parts[place].push(value);
    }
    parts
}

struct FamilyLiterals {
    table: Literals,
    numeric: bool,
    has_hole: Vec<bool>,
}

impl Lowering {
    /// One output for the whole group, unless the literal stands where a set cannot: under `not`, say.
    pub(super) fn family_output(
        &mut self,
        patterns: &[Pattern],
        group: &Group,
        needs: Needs,
    ) -> Option<Output> {
        let (place, literals) = group.varying.as_ref()?;
        let first = &patterns[group.queries[0]];
        let mut template = first.expr.clone();
        each_literal(&mut template, |index, _, kind| {
            if index == *place {
                *kind = ExprKind::String(HOLE.into());
            }
        });
        let selected = self.selection(&template);
        let selected = self.state(selected);
        let mut lookup = FamilyLiterals {
            table: Literals::default(),
            numeric: literals[0].numeric,
            has_hole: self.terms_with_hole(),
        };
        let mut family = Family::new();
        for (literal, &query) in literals.iter().zip(&group.queries) {
            let number = lookup.table.insert(literal.key.as_str().into());
            family.resize_with(family.len().max(number + 1), SmallVec::new);
            family[number].push(query);
        }
        let verdict = self.literals_for(selected, &lookup)?;
        let values = [verdict]
            .into_iter()
            .chain(self.fields(first, needs))
            .collect();
        Some(Output {
            query: group.queries[0],
            role: Role::of_nodes(needs),
            gate: verdict,
            values,
            family: Some(family),
        })
    }

    fn terms_with_hole(&self) -> Vec<bool> {
        let mut has_hole = Vec::new();
        for id in self.circuit.term_ids() {
            let own = match self.circuit.as_test(id) {
                Some((Test::Value(ValueTest::Equals(literal)), _)) => &**literal == HOLE,
                Some((Test::OneOf(literals), _)) => literals.find(HOLE.as_bytes()).is_some(),
                _ => false,
            };
            let item = self.circuit.as_gather(id).map(|(.., item)| item);
            has_hole.push(
                own || self
                    .circuit
                    .term(id)
                    .parts()
                    .iter()
                    .chain(&item)
                    .any(|part| has_hole[part.index()]),
            );
        }
        has_hole
    }

    /// The term that gives the literals for which the Boolean `term` holds.
    fn literals_for(&mut self, term: TermId, lookup: &FamilyLiterals) -> Option<TermId> {
        if !lookup.has_hole[term.index()] {
            return None;
        }
        if let Some((Test::Value(ValueTest::Equals(_)), subject)) = self.circuit.as_test(term) {
            if lookup.has_hole[subject.index()] {
                return None;
            }
            let key = if lookup.numeric {
                self.circuit
                    .call(Function::NumberKey { nan_differs: false }, [subject])
            } else {
                subject
            };
            return Some(
                self.circuit
                    .call(Function::Literal(lookup.table.clone()), [key]),
            );
        }
        match self.circuit.term(term).clone() {
            Term::And(parts) => {
                let (open, fixed): (Vec<_>, Vec<_>) =
                    parts.iter().partition(|part| lookup.has_hole[part.index()]);
                let &[open] = &open[..] else { return None };
                let (condition, literals) =
                    (self.circuit.and(fixed), self.literals_for(open, lookup)?);
                Some(self.circuit.when(Fold::EVERY, condition, literals))
            }
            Term::Gather {
                axis:
                    axis @ Reach::Move(
                        Move::Child
                        | Move::Attribute
                        | Move::Descendant
                        | Move::Parent
                        | Move::Ancestor,
                    ),
                item,
                ..
            } => {
                let item = self.literals_for(item, lookup)?;
                Some(self.circuit.gather(axis, Fold::EVERY, item))
            }
            _ => None,
        }
    }
}
