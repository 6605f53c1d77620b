//! Makes the values of a draft satisfy `unique`, `key` and `keyref`, as far as its nodes allow.
//!
//! Values are compared as they are written. One that a reference rests on is never changed again.

use hashbrown::HashSet;

use super::draft::Draft;
use super::references::{ConstraintId, Need};
use crate::schema::{Constraint, ConstraintKind, Schema, Step};
use crate::unfold::{Goals, Slot, solutions};

/// How many other values are tried for a row that is there twice.
const MOST_TRIES: usize = 16;

/// A node for each field.
type Row = Vec<usize>;

struct Resolver<'r, 'a> {
    draft: &'r mut Draft<'a>,
    goals: &'r Goals,
    schema: &'a Schema,
    settled: HashSet<usize>,
    needs: Vec<Need>,
}

/// Returns what the draft lacks nodes for.
pub(super) fn resolve(draft: &mut Draft<'_>, goals: &Goals) -> Vec<Need> {
    let Some(schema) = draft.alphabet.grammar.schema() else {
        return Vec::new();
    };
    let mut resolver = Resolver {
        draft,
        goals,
        schema,
        settled: HashSet::new(),
        needs: Vec::new(),
    };
    let constraints = resolver.constraints_within(0);
    for &(scope, id) in &constraints {
        if !matches!(resolver.constraint(id).kind, ConstraintKind::Reference(_)) {
            resolver.tell_rows_apart(scope, id);
        }
    }
    for &(scope, id) in &constraints {
        if let ConstraintKind::Reference(key) = &resolver.constraint(id).kind {
            resolver.refer(scope, id, key);
        }
    }
    resolver.needs
}

impl<'a> Resolver<'_, 'a> {
    fn constraint(&self, (declaration, index): ConstraintId) -> &'a Constraint {
        &self.schema.declaration(declaration).constraints[index]
    }

    /// Those of a node and its descendants, each with its element.
    fn constraints_within(&self, node: usize) -> Vec<(usize, ConstraintId)> {
        let nodes = self
            .select(node, &[vec![Step::DescendantOrSelf]])
            .into_iter();
        let grammar = self.draft.alphabet.grammar;
        let declared = nodes
            .filter_map(|node| Some((node, grammar.declaration(self.draft.nodes[node].label)?)));
        let each = |(node, id)| {
            (0..self.schema.declaration(id).constraints.len()).map(move |index| (node, (id, index)))
        };
        declared.flat_map(each).collect()
    }

    fn select(&self, from: usize, paths: &[Vec<Step>]) -> Vec<usize> {
        let nodes = &self.draft.nodes;
        let step = |reached: Vec<usize>, step: &Step| {
            let mut next = Vec::new();
            for node in reached {
                let (near, test) = match step {
                    Step::Child(test) => (&nodes[node].children, test),
                    Step::Attribute(test) => (&nodes[node].attributes, test),
                    Step::DescendantOrSelf => {
                        next.extend(
                            self.draft
                                .subtree(node)
                                .into_iter()
                                .filter(|&node| nodes[node].has_content()),
                        );
                        continue;
                    }
                };
                let passes = |&&node: &&usize| {
                    nodes[node].is_named()
                        && test.passes(&nodes[node].name.uri, &nodes[node].name.local)
                };
                next.extend(near.iter().filter(passes));
            }
            next
        };
        let mut selected: Vec<_> = paths
            .iter()
            .flat_map(|path| path.iter().fold(vec![from], step))
            .collect();
        selected.sort_unstable();
        selected.dedup();
        selected
    }

    fn rows(&mut self, scope: usize, id: ConstraintId) -> Vec<Row> {
        let constraint = self.constraint(id);
        let selected = self.select(scope, &constraint.selector);
        let row = |&node: &usize| {
            constraint
                .fields
                .iter()
                .map(|field| self.select(node, field).pop())
                .collect()
        };
        let rows: Vec<Row> = selected.iter().filter_map(row).collect();
        if rows.len() < selected.len() && constraint.kind == ConstraintKind::Key {
            self.needs.push(Need::Fields(id));
        }
        rows
    }

    fn values(&self, row: &Row) -> Vec<String> {
        row.iter().map(|&node| self.draft.value(node)).collect()
    }

    /// Gives a row these values, if its types and the query's tests allow. Whether a join minds is
    /// not known, so one is ignored only `despite_joins`.
    fn set(&mut self, row: &Row, values: &[String], despite_joins: bool) -> bool {
        let allows = |(&node, value): (&usize, &String)| {
            let guards = self.draft.nodes[node]
                .guards
                .iter()
                .filter(|guard| guard.slot == Slot::Value);
            self.draft.value(node) == *value
                || !self.settled.contains(&node) && self.draft.can_have(node, value) && { guards }
                    .all(|guard| {
                        self.goals
                            .test(guard.test)
                            .accepts(value)
                            .map_or(despite_joins, |holds| holds == guard.holds)
                    })
        };
        let is_allowed = row.iter().zip(values).all(allows);
        for (&node, value) in row.iter().zip(values).filter(|_| is_allowed) {
            self.draft.set_value(node, value);
        }
        is_allowed
    }

    fn tell_rows_apart(&mut self, scope: usize, id: ConstraintId) {
        let rows = self.rows(scope, id);
        let (mut taken, mut seen): (HashSet<_>, _) = (
            rows.iter().map(|row| self.values(row)).collect(),
            HashSet::new(),
        );
        for row in &rows {
            let own = self.values(row);
            if seen.insert(own.clone()) {
                continue;
            }
            let serials = (taken.len()..).take(MOST_TRIES);
            'tries: for (serial, field) in serials.zip((0..row.len()).cycle()) {
                for value in solutions(&[], &Vec::from_iter(self.draft.domain(row[field])), serial)
                {
                    let mut other = own.clone();
                    other[field] = value;
                    if !taken.contains(&other) && self.set(row, &other, false) {
                        taken.insert(other);
                        break 'tries;
                    }
                }
            }
        }
    }

    fn refer(&mut self, scope: usize, reference: ConstraintId, name: &str) {
        let rows = self.rows(scope, reference);
        if rows.is_empty() {
            return;
        }
        let mut tables = self.constraints_within(scope);
        tables.retain(|&(_, id)| self.constraint(id).name == name);
        let keys: Vec<Row> = tables
            .iter()
            .flat_map(|&(inner, id)| self.rows(inner, id))
            .collect();
        let Some(key) = tables
            .first()
            .map(|&(_, id)| id)
            .or_else(|| self.schema.constraint_named(name))
        else {
            return;
        };
        for row in rows {
            let own = self.values(&row);
            let mut target = keys.iter().find(|key| self.values(key) == own);
            for despite_joins in [false, true] {
                target = target
                    .or_else(|| {
                        keys.iter()
                            .find(|key| self.set(&row, &self.values(key), despite_joins))
                    })
                    .or_else(|| keys.iter().find(|key| self.set(key, &own, despite_joins)));
            }
            match target {
                Some(target) => self.settled.extend(row.iter().chain(target)),
                None if keys.is_empty() => self.needs.push(Need::Key { reference, key }),
                None => self.needs.push(Need::Row(key, own)),
            }
        }
    }
}
