//! The operators of XPath 3.1 on numbers, dates, nodes, maps and arrays.

use super::Evaluator;
use super::compare::weakened;
use crate::atomic::{Arithmetic, Atomic, AtomicType, Failure, Integer, Result, arithmetic, quoted};
use crate::item::{
    Focus, Item, ItemType, KindTest, Map, NodeSet, Runtime, Sequence, SequenceType, check_length,
};
use crate::pattern::Expr;
use crate::syntax::Occurrence;
use crate::value::{Relation, Type};

impl Evaluator<'_> {
    fn optional(&self, value: Sequence, item: ItemType) -> Result<Option<Item>> {
        Ok(SequenceType::new(item, Occurrence::ZeroOrOne)
            .convert(value, self, &"the operand")?
            .get(0))
    }

    /// By default, of several nodes the first counts.
    fn atomic_operand(
        &mut self,
        expr: &Expr,
        is_compatible: bool,
        focus: &Focus,
    ) -> Result<Option<Atomic>> {
        let value = match self.value(expr, focus)? {
            Sequence::One(Item::Atomic(value)) => return Ok(Some(value)),
            nodes if is_compatible && nodes.iter().all(|item| item.as_node().is_some()) => {
                nodes.slice(0..1)
            }
            other => other,
        };
        Ok(self
            .optional(value, ItemType::Atomic(AtomicType::AnyAtomic))?
            .and_then(|item| item.as_atomic().cloned()))
    }

    pub(super) fn arithmetic(
        &mut self,
        operator: Arithmetic,
        is_compatible: bool,
        exprs: [&Expr; 2],
        focus: &Focus,
    ) -> Result<Sequence> {
        let values = [
            self.atomic_operand(exprs[0], is_compatible, focus)?,
            self.atomic_operand(exprs[1], is_compatible, focus)?,
        ];
        let follows_1_0 = is_compatible && operator != Arithmetic::IntegerDivide;
        let (mut left, mut right) = match values {
            [Some(left), Some(right)] => (left, right),
            // No node is NaN to XPath 1.0.
            _ if follows_1_0
                && (0..2).all(|side| {
                    values[side]
                        .as_ref()
                        .map_or(exprs[side].result() == Type::Nodes, |value| {
                            value.as_scalar().is_some()
                        })
                }) =>
            {
                return Ok(Atomic::Number(f64::NAN).into());
            }
            _ => return Ok(Sequence::empty()),
        };
        if follows_1_0 {
            left = weakened(left, exprs[0], &right, exprs[1]);
            right = weakened(right, exprs[1], &left, exprs[0]);
            if left.as_scalar().is_some() && right.as_scalar().is_some() {
                (left, right) = (
                    Atomic::Number(left.to_number()),
                    Atomic::Number(right.to_number()),
                );
            }
        }
        let is_double = matches!(left, Atomic::Double(_)) || matches!(right, Atomic::Double(_));
        Ok(
            match arithmetic(operator, &left, &right, self.clock().zone())? {
                Atomic::Double(number) if is_compatible && !is_double => {
                    Atomic::Number(number).into()
                }
                result => result.into(),
            },
        )
    }

    pub(super) fn sign(
        &mut self,
        is_minus: bool,
        is_compatible: bool,
        operand: &Expr,
        focus: &Focus,
    ) -> Result<Sequence> {
        let number = match self.atomic_operand(operand, is_compatible, focus)? {
            None => return Ok(Sequence::empty()),
            Some(value) if is_compatible && value.as_scalar().is_some() => {
                Atomic::Number(value.to_number())
            }
            Some(value) => value,
        };
        // Negating twice checks the type, and gives the primitive one.
        let negated = number.negate()?;
        Ok(if is_minus { negated } else { negated.negate()? }.into())
    }

    pub(super) fn numbers(&mut self, values: &Expr, focus: &Focus) -> Result<Sequence> {
        let values = self.value(values, focus)?.atomized(self)?;
        Ok(values
            .atomics()
            .map(|value| {
                if value.as_scalar().is_some() {
                    Atomic::Number(value.to_number())
                } else {
                    value
                }
            })
            .collect())
    }

    pub(super) fn range(&mut self, [first, last]: [&Expr; 2], focus: &Focus) -> Result<Sequence> {
        let ends = [self.value(first, focus)?, self.value(last, focus)?]
            .map(|end| self.optional(end, ItemType::Atomic(AtomicType::Integer)));
        let [first, last] = ends;
        let (
            Some(Item::Atomic(Atomic::Integer(first, _))),
            Some(Item::Atomic(Atomic::Integer(last, _))),
        ) = (first?, last?)
        else {
            return Ok(Sequence::empty());
        };
        let length = ((&last - &first).to_f64() + 1.0) as usize;
        check_length(length)?;
        Ok(
            match first
                .to_i64()
                .filter(|_| length > 1 && last.to_i64().is_some())
            {
                Some(first) => Sequence::Range(first, length),
                None => (0..length as i64)
                    .map(|index| Atomic::from(&first + &Integer::from(index)))
                    .collect(),
            },
        )
    }

    pub(super) fn order(
        &mut self,
        relation: Relation,
        [left, right]: [&Expr; 2],
        focus: &Focus,
    ) -> Result<Sequence> {
        let sides = [self.value(left, focus)?, self.value(right, focus)?];
        let [left, right] =
            sides.map(|side| self.optional(side, ItemType::Node(KindTest::default())));
        Ok(Sequence::optional(left?.zip(right?).map(
            |(left, right)| relation.holds(&left.as_node(), &right.as_node()),
        )))
    }

    /// The nodes of the first that are, or are not, among the second.
    pub(super) fn among(
        &mut self,
        are_among: bool,
        [nodes, others]: [&Expr; 2],
        focus: &Focus,
    ) -> Result<Sequence> {
        let (nodes, others) = (
            self.operand_of_set(nodes, focus)?,
            self.operand_of_set(others, focus)?,
        );
        Ok(NodeSet::Few(
            nodes
                .iter()
                .copied()
                .filter(|node| others.binary_search(node).is_ok() == are_among)
                .collect(),
        )
        .into())
    }

    pub(super) fn new_map(&mut self, entries: &[Expr], focus: &Focus) -> Result<Sequence> {
        let (mut map, one) = (
            Map::default(),
            SequenceType::new(ItemType::Atomic(AtomicType::AnyAtomic), Occurrence::One),
        );
        for [key, value] in entries.as_chunks().0 {
            let key = self.value(key, focus)?;
            for key in one.convert(key, self, &"the key of a map")?.atomics() {
                let size = map.len();
                map.insert(key.clone(), self.value(value, focus)?)?;
                if map.len() == size {
                    return Err(Failure::new(
                        "XQDY0137",
                        format!("the key {} comes twice", quoted(&key.text())),
                    ));
                }
            }
        }
        Ok(map.into())
    }

    pub(super) fn lookup(
        &mut self,
        containers: &Expr,
        keys: Option<&Expr>,
        focus: &Focus,
    ) -> Result<Sequence> {
        let (containers, mut found) = (self.value(containers, focus)?, Vec::new());
        let keys = keys
            .filter(|_| !containers.is_empty())
            .map(|keys| self.value(keys, focus)?.atomized(self))
            .transpose()?;
        for container in containers.iter() {
            match (&container, &keys) {
                (Item::Map(map), Some(keys)) => {
                    found.extend(keys.atomics().filter_map(|key| map.get(&key).cloned()))
                }
                (Item::Map(map), None) => {
                    found.extend(map.entries().map(|(_, value)| value.clone()))
                }
                (Item::Array(array), None) => found.extend_from_slice(array.members()),
                (Item::Array(_), Some(keys)) => {
                    for key in keys.iter() {
                        found.push(container.call(self, [key.into()])?);
                    }
                }
                _ => {
                    return Err(Failure::new(
                        "XPTY0004",
                        format!(
                            "`?` looks into a map or an array, but this is {}",
                            container.described()
                        ),
                    ));
                }
            }
            check_length(found.len())?;
        }
        match found.len() {
            1 => Ok(found.remove(0)),
            _ => Sequence::concatenated(found.into_iter().map(Ok)),
        }
    }
}
