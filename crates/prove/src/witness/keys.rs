//! Makes a draft satisfy `unique`, `key` and `keyref`.
//!
//! Values are copied between a reference and its key where the query's tests allow, and a row is
//! added where they do not. Values are compared as they are written. One that a reference rests on
//! is never changed again.

use hashbrown::HashSet;

use super::draft::Draft;
use super::graft::{give_value, graft};
use crate::schema::{Constraint, ConstraintKind, Schema, Step};
use crate::unfold::{Alphabet, Goals, LabelId, solutions};

/// How many other values are tried for a row that is there twice.
const MOST_TRIES: usize = 16;

/// A node for each field.
type Row = Vec<usize>;

pub(super) struct Keys<'a> {
    schema: &'a Schema,
    goals: &'a Goals,
    seed: usize,
    settled: HashSet<usize>,
}

fn selected(draft: &Draft<'_>, from: usize, paths: &[Vec<Step>]) -> Vec<usize> {
    let mut selected: Vec<_> = paths
        .iter()
        .flat_map(|path| draft.select(from, path))
        .collect();
    selected.sort_unstable();
    selected.dedup();
    selected
}

fn row(draft: &Draft<'_>, node: usize, constraint: &Constraint) -> Option<Row> {
    constraint
        .fields
        .iter()
        .map(|field| selected(draft, node, field).pop())
        .collect()
}

fn rows(draft: &Draft<'_>, scope: usize, constraint: &Constraint) -> Vec<Row> {
    let nodes = selected(draft, scope, &constraint.selector).into_iter();
    nodes
        .filter_map(|node| row(draft, node, constraint))
        .collect()
}

fn values(draft: &Draft<'_>, row: &Row) -> Vec<String> {
    row.iter().map(|&node| draft.value(node)).collect()
}

/// The attribute of an element that a step names, if the step is to one.
fn attribute(alphabet: &Alphabet<'_>, element: LabelId, step: &Step) -> Option<LabelId> {
    let Step::Attribute(test) = step else {
        return None;
    };
    let mut labels = alphabet.attributes(element).map(|(label, _)| label);
    labels.find(|&label| {
        test.passes(
            &alphabet.label(label).name.uri,
            &alphabet.label(label).name.local,
        )
    })
}

/// Adds the fields that an element lacks.
fn complete(draft: &mut Draft<'_>, node: usize, constraint: &Constraint) -> Option<Row> {
    let alphabet = draft.alphabet;
    for field in &constraint.fields {
        if !selected(draft, node, field).is_empty() {
            continue;
        }
        let add = |path: &Vec<Step>| {
            let [owners @ .., last @ Step::Attribute(_)] = &path[..] else {
                return graft(draft, (node, path), 0, &|_| true, &mut |_, _| true);
            };
            let mut add = |draft: &mut Draft<'_>, owner: usize| {
                let added = attribute(alphabet, draft.nodes[owner].label, last)
                    .map(|label| draft.attribute(owner, label));
                added.map(|added| give_value(draft, added)).is_some()
            };
            draft
                .select(node, owners)
                .into_iter()
                .any(|owner| add(draft, owner))
                || graft(
                    draft,
                    (node, owners),
                    0,
                    &|label| attribute(alphabet, label, last).is_some(),
                    &mut add,
                )
        };
        field.iter().any(add).then_some(())?;
    }
    row(draft, node, constraint)
}

impl<'a> Keys<'a> {
    pub(super) fn new(schema: &'a Schema, goals: &'a Goals, seed: usize) -> Self {
        Self {
            schema,
            goals,
            seed,
            settled: HashSet::new(),
        }
    }

    /// One round, after which new rows may have references of their own.
    pub(super) fn resolve(&mut self, draft: &mut Draft<'_>) {
        let constraints = self.constraints_within(draft, 0);
        for &(scope, constraint) in &constraints {
            if constraint.kind == ConstraintKind::Key {
                for node in selected(draft, scope, &constraint.selector) {
                    complete(draft, node, constraint);
                }
            }
            if !matches!(constraint.kind, ConstraintKind::Reference(_)) {
                self.tell_rows_apart(draft, &rows(draft, scope, constraint));
            }
        }
        for &(scope, constraint) in &constraints {
            if let ConstraintKind::Reference(key) = &constraint.kind {
                rows(draft, scope, constraint)
                    .iter()
                    .for_each(|row| self.refer(draft, scope, row, key));
            }
        }
    }

    fn constraints_of(&self, alphabet: &Alphabet<'_>, label: LabelId) -> &'a [Constraint] {
        let declaration = alphabet.grammar.declaration(label);
        declaration.map_or(&[], |id| &self.schema.declaration(id).constraints)
    }

    /// Those of a node and its descendants, each with its element.
    fn constraints_within(&self, draft: &Draft<'_>, node: usize) -> Vec<(usize, &'a Constraint)> {
        let of = |node: usize| {
            self.constraints_of(draft.alphabet, draft.nodes[node].label)
                .iter()
                .map(move |own| (node, own))
        };
        draft.subtree(node).into_iter().flat_map(of).collect()
    }

    /// Gives a row these values, if it may take them.
    fn set(
        &self,
        draft: &mut Draft<'_>,
        row: &Row,
        values: &[String],
        despite_joins: bool,
    ) -> bool {
        let allows = |(&node, value): (&usize, &String)| {
            draft.value(node) == *value
                || !self.settled.contains(&node)
                    && draft.may_take(self.goals, node, value, despite_joins)
        };
        let is_allowed = row.iter().zip(values).all(allows);
        for (&node, value) in row.iter().zip(values).filter(|_| is_allowed) {
            draft.set_value(node, value);
        }
        is_allowed
    }

    fn tell_rows_apart(&self, draft: &mut Draft<'_>, rows: &[Row]) {
        let mut taken: HashSet<_> = rows.iter().map(|row| values(draft, row)).collect();
        let mut seen = HashSet::new();
        for row in rows {
            let own = values(draft, row);
            if seen.insert(own.clone()) {
                continue;
            }
            'tries: for (serial, field) in
                (taken.len()..).take(MOST_TRIES).zip((0..row.len()).cycle())
            {
                for value in solutions(&[], &Vec::from_iter(draft.domain(row[field])), serial) {
                    let mut other = own.clone();
                    other[field] = value;
                    if !taken.contains(&other) && self.set(draft, row, &other, false) {
                        taken.insert(other);
                        break 'tries;
                    }
                }
            }
        }
    }

    fn refer(&mut self, draft: &mut Draft<'_>, scope: usize, reference: &Row, name: &str) {
        let (alphabet, own) = (draft.alphabet, values(draft, reference));
        let mut tables = self.constraints_within(draft, scope);
        tables.retain(|(_, key)| key.name == name);
        let Some(&(table, key)) = tables.first() else {
            let has_key = |label| {
                self.constraints_of(alphabet, label)
                    .iter()
                    .any(|key| key.name == name)
            };
            graft(
                draft,
                (scope, &[Step::DescendantOrSelf]),
                self.seed,
                &has_key,
                &mut |_, _| true,
            );
            return;
        };
        let keys: Vec<Row> = tables
            .iter()
            .flat_map(|&(table, key)| rows(draft, table, key))
            .collect();
        let join = |draft: &mut Draft<'_>, key: &Row, despite_joins| {
            self.set(draft, reference, &values(draft, key), despite_joins)
                || self.set(draft, key, &own, despite_joins)
        };
        let target = (keys.iter().find(|key| values(draft, key) == own).cloned())
            .or_else(|| keys.iter().find(|key| join(draft, key, false)).cloned())
            .or_else(|| {
                self.add_row(draft, table, key, &|draft, row| {
                    self.set(draft, row, &own, false) || join(draft, row, false)
                })
            })
            .or_else(|| keys.iter().find(|key| join(draft, key, true)).cloned());
        self.settled
            .extend(target.iter().flatten().chain(reference));
    }

    /// Makes a row that `takes` succeeds on, of an element that lacks a field or of a new one.
    fn add_row(
        &self,
        draft: &mut Draft<'_>,
        scope: usize,
        key: &Constraint,
        takes: &dyn Fn(&mut Draft<'_>, &Row) -> bool,
    ) -> Option<Row> {
        let (alphabet, mut added) = (draft.alphabet, None);
        let suits = |label| {
            let may_have = |path: &Vec<Step>| !matches!(&path[..], [step @ Step::Attribute(_)] if attribute(alphabet, label, step).is_none());
            key.fields.iter().all(|field| field.iter().any(may_have))
        };
        let mut adopt = |draft: &mut Draft<'_>, node| {
            added = complete(draft, node, key).filter(|row| takes(draft, row));
            added.is_some()
        };
        let mut present = selected(draft, scope, &key.selector).into_iter();
        let is_added = present.any(|node| row(draft, node, key).is_none() && adopt(draft, node))
            || key
                .selector
                .iter()
                .any(|path| graft(draft, (scope, path), self.seed, &suits, &mut adopt));
        added.filter(|_| is_added)
    }
}
