//! The state of a fold, which takes values one at a time.

use xq_xpath::atomic::{Atomic, Collation, Result, Timezone};
use xq_xpath::functions::{Aggregate, Fold};

use super::split::Combine;

pub(super) struct Accumulator {
    combine: Combine,
    aggregate: Option<Fold>,
    /// The result, where there is no aggregate; and the addends of a part of a sum.
    values: Vec<Atomic>,
    keeps_addends: bool,
}

impl Accumulator {
    /// One that `is_partial` folds a part of the stream, for another to go on with.
    pub(super) fn new(combine: Combine, zone: Timezone, is_partial: bool) -> Self {
        let aggregate = match combine {
            Combine::Aggregate(aggregate, is_compatible) => Some(Fold::new(
                aggregate,
                Collation::Codepoint,
                zone,
                is_compatible,
            )),
            _ => None,
        };
        // Rounding depends on the order of the additions.
        let keeps_addends = is_partial
            && matches!(
                combine,
                Combine::Aggregate(Aggregate::Sum | Aggregate::Average, _)
            );
        Self {
            combine,
            aggregate,
            values: Vec::new(),
            keeps_addends,
        }
    }

    /// Whether no later value can change it.
    pub(super) fn is_settled(&self) -> bool {
        match self.combine {
            Combine::Until(deciding) => self.values == [Atomic::Boolean(deciding)],
            Combine::First => !self.values.is_empty(),
            _ => false,
        }
    }

    pub(super) fn push(&mut self, value: Atomic) -> Result<()> {
        match (self.is_settled(), &mut self.aggregate, self.combine) {
            (true, ..) => {}
            (_, Some(aggregate), _) => {
                self.values
                    .extend(self.keeps_addends.then(|| value.clone()));
                aggregate.push(value)?;
            }
            (.., Combine::Until(_)) => self.values = vec![value],
            _ => self.values.push(value),
        }
        Ok(())
    }

    /// The result; of a partial one, values that have the same effect as those that it took.
    pub(super) fn finish(self) -> Result<Vec<Atomic>> {
        match self.aggregate.filter(|_| !self.keeps_addends) {
            Some(aggregate) => aggregate.finish(),
            None => Ok(self.values),
        }
    }
}
