//! Gives a draft its values: equal where a register says so, and otherwise distinct if they can be.
//!
//! Elements come first, from the inside out, since their values are made of each other's. The choice
//! is greedy; another seed makes other choices.

use hashbrown::{HashMap, HashSet};

use super::draft::{Demand, Draft, Node};
use super::repair::SplitMix;
use super::spell::{self, Known, Stretch};
use crate::schema::Role;
use crate::unfold::{
    Class, Condition, Goal, Goals, LabelId, Slot, Test, classes, passes, solutions,
};
use xq_xpath::automaton::ValueTest;
use xq_xpath::pattern::{NamespaceTest, NodeKind, NodeTest};
use xq_xpath::value::{Relation, parse_number};

struct Assignment<'a> {
    classes: &'a [Class<'a>],
    /// The classes that mention a register.
    related: Vec<usize>,
    /// For each class.
    values: Vec<Option<String>>,
    /// The string values that are final, by node.
    settled: HashMap<usize, String>,
    /// For each node with a demand on its string value, the class of that.
    class_of: HashMap<usize, usize>,
    used: HashSet<String>,
    ids: Vec<String>,
    serial: usize,
    random: Option<SplitMix>,
}

/// Where no value is found, a node is left as it is: the draft may be a witness even so.
pub(crate) fn assign(draft: &mut Draft<'_>, goals: &Goals, seed: u64) {
    if seed > 0 {
        choose_namespaces(draft, goals);
    }
    let demands = draft.demands(goals);
    let classes = classes(&demands.iter().map(Demand::value).collect::<Vec<_>>());
    let mut order: Vec<_> = classes
        .iter()
        .enumerate()
        .flat_map(|(class, members)| members.members.iter().map(move |&demand| (demand, class)))
        .collect();
    let is_related = |class: &usize| {
        classes[*class]
            .conditions
            .iter()
            .any(|(test, _)| test.register().is_some())
    };
    let mut assignment = Assignment {
        classes: &classes,
        related: (0..classes.len()).filter(is_related).collect(),
        values: vec![None; classes.len()],
        settled: HashMap::new(),
        class_of: order
            .iter()
            .filter(|&&(demand, _)| demands[demand].slot == Slot::Value)
            .map(|&(demand, class)| (demands[demand].node, class))
            .collect(),
        used: goals
            .tests()
            .iter()
            .filter_map(Test::literal)
            .map(|literal| literal.to_string())
            .collect(),
        ids: Vec::new(),
        serial: 0,
        random: (seed > 0).then(|| SplitMix::new(seed)),
    };
    order.sort_by_cached_key(|&(demand, class)| {
        let kind = draft.nodes[demands[demand].node].kind;
        let named = classes[class]
            .conditions
            .iter()
            .any(|(test, holds)| test.register().is_some() || (*holds && test.literal().is_some()));
        let refers = classes[class]
            .domains
            .iter()
            .any(|domain| domain.role() == Role::Reference);
        match kind {
            // Other texts are left to an element about them, if that has a value to spell.
            NodeKind::Text if named => (0, 0),
            NodeKind::Root | NodeKind::Element => (1, demand),
            _ => (2 + usize::from(refers), demands.len() - demand),
        }
    });
    for (demand, class) in order {
        assignment.meet(draft, &demands[demand], class);
    }
    if seed % 2 == 1 {
        assignment.tell_leaves_apart(draft);
    }
}

/// Where a DTD leaves a prefix's namespace to the document, takes the one that the query asks for.
fn choose_namespaces(draft: &mut Draft<'_>, goals: &Goals) {
    for (_, goal) in goals.iter() {
        let Goal::Is(
            NodeTest {
                namespace: NamespaceTest::Uri(uri),
                local,
                kind,
            },
            true,
        ) = goal
        else {
            continue;
        };
        let is_meant = |node: &&Node| {
            node.name.any_namespace
                && Some(node.kind) == *kind
                && local.as_ref().is_none_or(|local| *local == node.name.local)
        };
        let Some(prefix) = draft
            .nodes
            .iter()
            .find(is_meant)
            .map(|node| node.name.prefix.clone())
        else {
            continue;
        };
        for Node { name, .. } in &mut draft.nodes {
            if name.any_namespace && name.prefix == prefix {
                name.uri = uri.clone();
            }
        }
    }
}

impl<'a> Assignment<'a> {
    fn meet(&mut self, draft: &mut Draft<'_>, demand: &Demand<'_>, class: usize) -> Option<()> {
        let node = demand.node;
        match (demand.slot, draft.nodes[node].kind) {
            (Slot::Value, _) if self.settled.contains_key(&node) => {}
            (Slot::Value, NodeKind::Element) if self.only_inherits(draft, node, class) => {}
            (Slot::Value, NodeKind::Root | NodeKind::Element) => self.spell(draft, node, class)?,
            (Slot::Value, _) => {
                let candidates = self.candidates(class, None);
                let value = self.choose(class, candidates, |_| true)?;
                draft.nodes[node].value.clone_from(&value);
                self.settled.insert(node, value);
            }
            (Slot::QualifiedName | Slot::LocalName | Slot::NamespaceUri, _) => {
                self.name(draft, demand)?
            }
            (Slot::Result(_) | Slot::Rank(_), _) => {}
        }
        Some(())
    }

    /// Whether all that is asked of an element's value follows from the value of an ancestor.
    fn only_inherits(&self, draft: &Draft<'_>, node: usize, class: usize) -> bool {
        let ancestors = std::iter::successors(Some(node), |&node| {
            (node > 0).then(|| draft.nodes[node].parent)
        })
        .skip(1);
        let outer = ancestors
            .filter_map(|node| self.class_of.get(&node))
            .flat_map(|&class| &self.classes[class].conditions);
        let inherited: Vec<_> = outer
            .filter_map(|(test, holds)| test.of_every_piece(*holds))
            .collect();
        let Class {
            conditions,
            domains,
            ..
        } = &self.classes[class];
        domains.is_empty()
            && conditions
                .iter()
                .all(|&(test, holds)| inherited.contains(&(test.clone(), holds)))
    }

    /// Where the label leaves a part of the name open, and the query tests it.
    fn name(&mut self, draft: &mut Draft<'_>, demand: &Demand<'_>) -> Option<()> {
        let node = &mut draft.nodes[demand.node];
        let (label, conditions) = (draft.alphabet.label(node.label), demand.value().conditions);
        let name = &mut node.name;
        if demand.slot == Slot::NamespaceUri {
            if !passes(&conditions, &name.uri) {
                name.uri = solutions(&conditions, &[], 1).into_iter().next()?.into();
            }
            return Some(());
        }
        let current = if demand.slot == Slot::LocalName {
            name.local.to_string()
        } else {
            name.to_string()
        };
        let mut candidates = vec![current];
        if demand.slot == Slot::QualifiedName && !name.uri.is_empty() {
            candidates.extend([name.local.to_string(), format!("p:{}", name.local)]);
        }
        candidates.extend(solutions(&conditions, &[], 1).into_iter().flat_map(|text| {
            [format!("{text}{}", name.local), format!("n{text}"), text]
                .into_iter()
                .rev()
        }));
        let fits = |text: &&String| {
            let (prefix, local) = text.split_once(':').unwrap_or(("p", text));
            [prefix, local].into_iter().all(xq_xml::is_ncname)
                && (label.other_local || *local == *name.local)
                && passes(&conditions, text)
        };
        let chosen = candidates.iter().find(fits)?;
        let (prefix, local) = chosen.split_once(':').unwrap_or(("", chosen));
        if demand.slot == Slot::QualifiedName {
            name.prefix = prefix.into();
        }
        name.local = local.into();
        Some(())
    }

    fn spell(&mut self, draft: &mut Draft<'_>, node: usize, class: usize) -> Option<()> {
        let classes = self.classes;
        let settled = self.settled_below(draft, node);
        let known = |node| match settled.get(&node) {
            Some(value) => Known::Value(value),
            None => Known::Conditions(
                self.class_of
                    .get(&node)
                    .map_or(&[], |&class| &classes[class].conditions),
            ),
        };
        let mut parts = spell::parts(draft, node, &known);
        if let Some(random) = &mut self.random {
            parts.retain(|part| !matches!(part, Stretch::Gap { .. }) || random.below(4) > 0);
        }
        let is_plain = |part: &&Stretch<'_>| matches!(part, Stretch::Text { conditions, .. } if conditions.iter().all(|(test, _)| !matches!(test, Test::Passes(..))));
        let solid: Vec<_> = parts
            .iter()
            .filter(|part| !matches!(part, Stretch::Gap { .. }))
            .collect();
        // One text of which the query asks nothing can be the whole value.
        let is_alone = solid.len() == 1 && is_plain(&solid[0]);
        let inner: String = parts
            .iter()
            .map(|part| match part {
                Stretch::Fixed(fixed) => fixed.clone(),
                Stretch::Text { blank: true, .. } => " ".into(),
                Stretch::Text { .. } if is_alone => String::new(),
                Stretch::Text { conditions, .. } => solutions(conditions, &[], 1)
                    .into_iter()
                    .next()
                    .unwrap_or_default(),
                Stretch::Gap { .. } => String::new(),
            })
            .collect();
        let candidates = self.candidates(class, Some(&inner));
        let value = self.choose(class, candidates, |text| {
            spell::share(&parts, text).is_some()
        })?;
        let pieces = spell::share(&parts, &value)?;
        spell::fill(draft, &parts, &pieces);
        for (part, piece) in parts.iter().zip(pieces) {
            if let Stretch::Text { node, .. } = part {
                self.settled.insert(*node, piece.into());
            }
        }
        self.settled.insert(node, value);
        Some(())
    }

    /// The final values of the outermost nodes inside one that have any.
    fn settled_below(&self, draft: &Draft<'_>, node: usize) -> HashMap<usize, String> {
        let (mut found, mut unseen) = (HashMap::new(), draft.nodes[node].children.clone());
        while let Some(node) = unseen.pop() {
            match self.settled.get(&node) {
                Some(value) => _ = found.insert(node, value.clone()),
                None => unseen.extend(&draft.nodes[node].children),
            }
        }
        found
    }

    /// `inner` is the text that an element has inside it already.
    fn candidates(&mut self, index: usize, inner: Option<&str>) -> Vec<String> {
        if let Some(value) = &self.values[index] {
            return vec![value.clone()];
        }
        let class = &self.classes[index];
        let bounds = self.bounds(index);
        let mut conditions: Vec<Condition<'_>> = class
            .conditions
            .iter()
            .copied()
            .chain(bounds.iter().map(|(test, holds)| (test, *holds)))
            .collect();
        self.serial += 1;
        let mut candidates = Vec::new();
        if class
            .domains
            .iter()
            .any(|domain| domain.role() == Role::Reference)
        {
            candidates.extend(self.ids.iter().take(8).cloned());
        }
        candidates.extend(
            inner
                .filter(|inner| inner.is_empty() && !self.related.contains(&index))
                .map(String::from),
        );
        candidates.extend(solutions(&conditions, &class.domains, self.serial));
        let inner = inner.unwrap_or_default();
        let contains = Test::of(ValueTest::Contains(inner.into()));
        if !inner.is_empty() {
            candidates.push(inner.into());
            candidates.extend(
                ["1", "x", "0", "000", " ", "0.", "-"]
                    .into_iter()
                    .flat_map(|more| [format!("{inner}{more}"), format!("{more}{inner}")]),
            );
            if !conditions.is_empty() {
                conditions.push((&contains, true));
                candidates.extend(solutions(&conditions, &class.domains, self.serial));
                conditions.pop();
            }
        }
        candidates.extend([String::new(), " ".repeat(1 + self.serial % 8)]);
        candidates.retain(|text| {
            passes(&conditions, text) && class.domains.iter().all(|domain| domain.has(text))
        });
        if let Some(random) = &mut self.random
            && !candidates.is_empty()
            && random.below(2) == 0
        {
            let turn = random.below(candidates.len());
            candidates.rotate_left(turn);
        }
        candidates
    }

    /// What the classes that have values imply for this one.
    fn bounds(&self, index: usize) -> Vec<(Test, bool)> {
        let mut bounds = Vec::new();
        if !self.related.contains(&index) {
            return bounds;
        }
        let own = &self.classes[index].conditions;
        for &other in self.related.iter().filter(|&&other| other != index) {
            let theirs = &self.classes[other].conditions;
            for (asker, holder, flipped) in [(own, theirs, false), (theirs, own, true)] {
                for &(test, holds) in asker {
                    match (test, &self.values[other]) {
                        (Test::Same(_) | Test::Member(_), Some(value))
                            if !holds && holder.contains(&(test, true)) =>
                        {
                            bounds.push((Test::equals(value), false))
                        }
                        (&Test::Order(relation, register), value)
                            if holder.contains(&(&Test::Same(register), true)) =>
                        {
                            bounds.extend(match value {
                                Some(value) => Some((
                                    Test::number(
                                        if flipped {
                                            relation.flipped()
                                        } else {
                                            relation
                                        },
                                        parse_number(value),
                                    ),
                                    holds,
                                )),
                                None => (holds && relation != Relation::NotEqual).then(|| {
                                    (
                                        Test::number(Relation::GreaterOrEqual, f64::NEG_INFINITY),
                                        true,
                                    )
                                }),
                            })
                        }
                        _ => {}
                    }
                }
            }
        }
        bounds
    }

    fn choose(
        &mut self,
        class: usize,
        candidates: Vec<String>,
        fits: impl Fn(&str) -> bool,
    ) -> Option<String> {
        let role = |role| {
            self.classes[class]
                .domains
                .iter()
                .any(|domain| domain.role() == role)
        };
        let (is_id, refers) = (role(Role::Id), role(Role::Reference));
        let is_piece = self.classes[class]
            .conditions
            .iter()
            .any(|(test, _)| matches!(test, Test::Within(_)));
        let is_new = |text: &String| refers || is_piece || !self.used.contains(text);
        let (new, old): (Vec<_>, Vec<_>) = candidates.into_iter().partition(is_new);
        let value = new.into_iter().chain(old).find(|text| fits(text))?;
        if !value.is_empty() || self.related.contains(&class) {
            self.used.insert(value.clone());
        }
        if is_id {
            self.ids.push(value.clone());
        }
        self.values[class] = Some(value.clone());
        Some(value)
    }

    /// Empty elements all have one value, which a join that is not followed exactly may trip on.
    fn tell_leaves_apart(&mut self, draft: &mut Draft<'_>) {
        let mut unseen = vec![0];
        while let Some(node) = unseen.pop() {
            if self.settled.contains_key(&node) {
                continue;
            }
            unseen.extend(&draft.nodes[node].children);
            if let Some(blank) = draft
                .takes_text(node)
                .filter(|_| draft.nodes[node].children.is_empty())
            {
                self.serial += 1;
                let domain = Vec::from_iter(draft.domain(node));
                let text = if blank {
                    Some(" ".repeat(self.serial))
                } else {
                    solutions(&[], &domain, self.serial).into_iter().next()
                };
                draft.insert(node, 0, LabelId::TEXT, &text.unwrap_or_default());
            }
        }
    }
}
