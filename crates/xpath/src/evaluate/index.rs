//! Indexes: by value, for look-ups such as `//a[@id = $wanted]`, and by name, for `//a`.
//!
//! An index by value only narrows the candidates. The predicate is still tested on each, so the
//! index may hold too many, and needs to know little of how values compare. Either index is built
//! only once it is clear that the same nodes are searched again.

use std::cell::OnceCell;
use std::ops::Range;
use std::rc::Rc;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::Evaluator;
use crate::atomic::{Atomic, Result, Text};
use crate::item::{Focus, Item, NodeRef, Sequence};
use crate::pattern::{Axis, Dependence, Expr, ExprKind, Form, NodeKind, NodeTest};
use crate::tree::Node;
use crate::value::{Relation, parse_double};

/// Fewer items are quicker to try one by one.
const FEWEST_INDEXED: usize = 8;
/// A smaller subtree is quicker to walk.
const FEWEST_DESCENDANTS: usize = 64;

/// A condition `key = probe`, where only the key depends on the item.
pub(super) struct LookUp<'e> {
    key: &'e Expr,
    probe: &'e Expr,
}

pub(super) struct Index {
    /// What the items came from, the last time.
    pub(super) origin: Sequence,
    /// Set the second time, to `None` if the items are few or their keys are of other types.
    table: Option<Option<Rc<Table>>>,
}

type Places = SmallVec<[u32; 2]>;

struct Table {
    items: Sequence,
    by_text: HashMap<Text, Places>,
    by_number: HashMap<u64, Places>,
    /// The keys of `by_text`, read as numbers.
    by_text_as_number: OnceCell<HashMap<u64, Places>>,
}

#[derive(Default)]
pub(super) struct NameIndex {
    /// How many nodes have been walked for want of it.
    walks: usize,
    elements: Option<HashMap<Box<str>, Rc<[Node]>>>,
}

/// The same for both zeros.
fn bits(number: f64) -> u64 {
    (number + 0.0).to_bits()
}

/// A float is left out, since a number beside it is rounded to one.
fn as_double(value: &Atomic) -> Option<f64> {
    value
        .to_f64()
        .filter(|_| !matches!(value, Atomic::Float(_)))
}

impl Table {
    fn add_places(&self, probe: &Atomic, places: &mut Vec<u32>) -> Option<()> {
        let (number, texts) = match probe.as_str() {
            Some(text) => (
                (!self.by_number.is_empty()).then(|| parse_double(text)),
                self.by_text.get(text),
            ),
            None => {
                let number = as_double(probe)?;
                (
                    Some(number),
                    self.by_text_as_number
                        .get_or_init(|| self.texts_as_numbers())
                        .get(&bits(number)),
                )
            }
        };
        let numbers = number.and_then(|number| self.by_number.get(&bits(number)));
        places.extend(texts.into_iter().chain(numbers).flatten());
        Some(())
    }

    fn texts_as_numbers(&self) -> HashMap<u64, Places> {
        let mut numbers = HashMap::<_, Places>::new();
        for (text, places) in &self.by_text {
            numbers
                .entry(bits(parse_double(text)))
                .or_default()
                .extend_from_slice(places);
        }
        numbers
    }
}

impl Evaluator<'_> {
    pub(super) fn look_up_in<'e>(&mut self, predicate: &'e Expr) -> Option<LookUp<'e>> {
        if !self.is_repeated || self.facts(predicate).dependence == Dependence::Position {
            return None;
        }
        let sides = match &predicate.kind {
            ExprKind::And(parts) => return parts.iter().find_map(|part| self.look_up_in(part)),
            ExprKind::Compare {
                relation: Relation::Equal,
                left,
                right,
            } => [&**left, &**right],
            ExprKind::Residual(residual)
                if matches!(
                    residual.form,
                    Form::Compare {
                        relation: Relation::Equal,
                        ..
                    }
                ) =>
            {
                [&residual.parts[0], &residual.parts[1]]
            }
            _ => return None,
        };
        [sides, [sides[1], sides[0]]]
            .into_iter()
            .map(|[key, probe]| LookUp { key, probe })
            .find(|look_up| {
                let (key, probe) = (self.facts(look_up.key), self.facts(look_up.probe));
                key.dependence == Dependence::Node
                    && !key.varies
                    && probe.dependence == Dependence::Nothing
                    && probe.varies
            })
    }

    /// The items that may meet the condition, in their order, if an index can tell. `all` gives the
    /// items, which must be the same whenever `origin` is.
    pub(super) fn candidates(
        &mut self,
        look_up: &LookUp<'_>,
        origin: &Sequence,
        all: impl FnOnce(&mut Self) -> Result<Sequence>,
    ) -> Result<Option<Vec<Item>>> {
        let known = self
            .caches
            .indexes
            .get(&std::ptr::from_ref(look_up.key))
            .filter(|index| index.origin.is_shared_with(origin));
        let table = match known.map(|index| index.table.clone()) {
            Some(Some(table)) => table,
            seen => {
                let table = seen
                    .map(|_| all(self).map(|items| self.table(look_up.key, items)))
                    .transpose()?;
                self.caches.indexes.insert(
                    look_up.key,
                    Index {
                        origin: origin.clone(),
                        table: table.clone(),
                    },
                );
                table.flatten()
            }
        };
        Ok(table.and_then(|table| {
            let mut places = Vec::new();
            for probe in self.keys(look_up.probe, &Focus::default())?.atomics() {
                table.add_places(&probe, &mut places)?;
            }
            places.sort_unstable();
            places.dedup();
            places
                .into_iter()
                .map(|place| table.items.get(place as usize))
                .collect()
        }))
    }

    /// An error is left for the predicate to raise, if it gets so far.
    fn keys(&mut self, expr: &Expr, focus: &Focus) -> Option<Sequence> {
        let keys = self.value(expr, focus).and_then(|keys| keys.atomized(self));
        keys.inspect_err(|_| self.failed_at = None).ok()
    }

    fn table(&mut self, key: &Expr, items: Sequence) -> Option<Rc<Table>> {
        if items.len() < FEWEST_INDEXED {
            return None;
        }
        let (mut by_text, mut by_number) =
            (HashMap::<_, Places>::new(), HashMap::<_, Places>::new());
        for (item, place) in items.iter().zip(0..) {
            for key in self.keys(key, &Focus::on(item))?.atomics() {
                match key.as_str() {
                    Some(_) => by_text.entry(key.to_text()).or_default().push(place),
                    None => by_number
                        .entry(bits(as_double(&key)?))
                        .or_default()
                        .push(place),
                }
            }
        }
        Some(Rc::new(Table {
            items,
            by_text,
            by_number,
            by_text_as_number: OnceCell::new(),
        }))
    }

    /// The elements of a tree that have the test's local name, and which of them are below a node.
    pub(super) fn named_descendants(
        &mut self,
        from: &[NodeRef],
        axis: Axis,
        test: &NodeTest,
    ) -> Option<(Rc<[Node]>, Range<usize>)> {
        let (&[top], Axis::Descendant, Some(NodeKind::Element), Some(local)) =
            (from, axis, test.kind, &test.local)
        else {
            return None;
        };
        let tree = self.document_of(top).clone();
        let size = tree.subtree_size(top.node);
        if size < FEWEST_DESCENDANTS {
            return None;
        }
        let index = self.caches.names.entry(top.tree).or_default();
        index.walks += size;
        if index.walks < 3 * tree.subtree_size(Node::ROOT) {
            return None;
        }
        let elements = index.elements.get_or_insert_with(|| {
            let mut elements = HashMap::<_, Vec<_>>::new();
            for node in tree
                .nodes()
                .filter(|&node| tree.kind(node) == NodeKind::Element)
            {
                elements
                    .entry(tree.name(node).local)
                    .or_default()
                    .push(node);
            }
            elements
                .into_iter()
                .map(|(local, nodes)| (local.into(), nodes.into()))
                .collect()
        });
        let nodes = elements.get(&**local).cloned().unwrap_or_default();
        let start = nodes.partition_point(|&node| node <= top.node);
        let length = nodes[start..].partition_point(|&node| tree.is_above(top.node, node));
        Some((nodes, start..start + length))
    }
}
