//! Functions that fold a sequence of values. Each takes them one at a time, so it can fold a stream.

use hashbrown::HashSet;

use super::{Call, Function, function};
use crate::atomic::{
    Arithmetic, Atomic, AtomicType, Collation, Failure, Key, Result, Timezone, arithmetic, order,
};
use crate::item::Sequence;

pub(super) static FUNCTIONS: &[Function] = &[
    function(
        "count(item()*) as xs:integer",
        "How many items there are.",
        |call| Ok(call.take(0).len().into()),
    ),
    function(
        "sum(xs:anyAtomicType*, [xs:anyAtomicType?]) as xs:anyAtomicType?",
        "The total, or without any value the second argument, or 0.",
        |call| match call.arguments[0].is_empty() && call.has(1) {
            true => Ok(call.take(1)),
            false => fold(call, Aggregate::Sum, Collation::Codepoint),
        },
    ),
    function(
        "avg(xs:anyAtomicType*) as xs:anyAtomicType?",
        "The mean.",
        |call| fold(call, Aggregate::Average, Collation::Codepoint),
    ),
    function(
        "min(xs:anyAtomicType*, [xs:string]) as xs:anyAtomicType?",
        "The least value. Nodes count as numbers.",
        |call| fold(call, Aggregate::Least, call.collation(1)?),
    ),
    function(
        "max(xs:anyAtomicType*, [xs:string]) as xs:anyAtomicType?",
        "The greatest value. Nodes count as numbers.",
        |call| fold(call, Aggregate::Greatest, call.collation(1)?),
    ),
    function(
        "distinct-values(xs:anyAtomicType*, [xs:string]) as xs:anyAtomicType*",
        "Each value once, in order of first appearance.",
        |call| fold(call, Aggregate::Distinct, call.collation(1)?),
    ),
];

fn fold(call: &mut Call<'_>, aggregate: Aggregate, collation: Collation) -> Result<Sequence> {
    let mut fold = Fold::new(aggregate, collation, call.zone(), call.site.is_compatible);
    call.take(0)
        .atomics()
        .try_for_each(|value| fold.push(value))?;
    Ok(fold.finish()?.into_iter().collect())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aggregate {
    Sum,
    Average,
    Least,
    Greatest,
    Distinct,
}

/// The state of an aggregate. `Send`.
#[derive(Clone, Debug)]
pub struct Fold {
    aggregate: Aggregate,
    collation: Collation,
    zone: Timezone,
    is_compatible: bool,
    count: i64,
    /// The total or the extreme so far; or all distinct values.
    values: Vec<Atomic>,
    seen: HashSet<Key>,
}

impl Fold {
    pub fn new(
        aggregate: Aggregate,
        collation: Collation,
        zone: Timezone,
        is_compatible: bool,
    ) -> Self {
        Self {
            aggregate,
            collation,
            zone,
            is_compatible,
            count: 0,
            values: Vec::new(),
            seen: HashSet::new(),
        }
    }

    pub fn push(&mut self, value: Atomic) -> Result<()> {
        self.count += 1;
        if self.aggregate == Aggregate::Distinct {
            if self
                .seen
                .insert(value.equality_key(self.collation, self.zone))
            {
                self.values.push(value);
            }
            return Ok(());
        }
        let value = match value {
            Atomic::Untyped(_) => match value.cast(AtomicType::Double)? {
                Atomic::Double(number) if self.is_compatible => Atomic::Number(number),
                double => double,
            },
            other => other,
        };
        let so_far = self.values.pop();
        let next = match self.aggregate {
            Aggregate::Sum | Aggregate::Average => self.added(so_far, value),
            _ => self.extreme(so_far, value),
        };
        self.values
            .push(next.map_err(|failure| match failure.code() {
                "XPTY0004" => Failure::new("FORG0006", failure.message()),
                _ => failure,
            })?);
        Ok(())
    }

    fn added(&self, total: Option<Atomic>, value: Atomic) -> Result<Atomic> {
        if !value.is_numeric()
            && !matches!(
                value.type_of(),
                AtomicType::YearMonthDuration | AtomicType::DayTimeDuration
            )
        {
            return Err(Failure::new(
                "FORG0006",
                format!("an {} cannot be added up", value.type_of()),
            ));
        }
        match total {
            Some(total) => arithmetic(Arithmetic::Add, &total, &value, self.zone),
            None => Ok(value),
        }
    }

    fn extreme(&self, so_far: Option<Atomic>, value: Atomic) -> Result<Atomic> {
        let so_far = so_far.unwrap_or_else(|| value.clone());
        let is_better = match order(&value, &so_far, self.collation, self.zone)? {
            Some(order) if self.aggregate == Aggregate::Least => order.is_lt(),
            Some(order) => order.is_gt(),
            None => value.is_nan(),
        };
        let (best, other) = if is_better {
            (value, so_far)
        } else {
            (so_far, value)
        };
        // The result has the type that all values promote to.
        match (best.type_of(), other.type_of()) {
            (AtomicType::Double, _) => Ok(best),
            (_, wider @ (AtomicType::Double | AtomicType::Float)) => best.cast(wider),
            (AtomicType::AnyUri, kind) if kind != AtomicType::AnyUri => {
                best.cast(AtomicType::String)
            }
            _ => Ok(best),
        }
    }

    pub fn finish(self) -> Result<Vec<Atomic>> {
        Ok(match (self.aggregate, &self.values[..]) {
            (Aggregate::Sum, []) if self.is_compatible => vec![Atomic::Number(0.0)],
            (Aggregate::Sum, []) => vec![Atomic::integer(0)],
            (Aggregate::Average, [total]) => vec![arithmetic(
                Arithmetic::Divide,
                total,
                &Atomic::integer(self.count),
                self.zone,
            )?],
            _ => self.values,
        })
    }
}
