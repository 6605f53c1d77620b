//! Value comparisons. An untyped value counts as a string.

use std::cmp::Ordering;

use super::arithmetic::Promoted;
use super::{Atomic, AtomicType, Collation, Failure, Result, Timezone};
use crate::value::Relation;

/// `eq`, `lt` and their kin. A date without a zone is taken to be in `zone`.
pub fn compare(
    relation: Relation,
    left: &Atomic,
    right: &Atomic,
    collation: Collation,
    zone: Timezone,
) -> Result<bool> {
    if relation.is_equality() {
        let is_equal = match (left, right) {
            (Atomic::QName(left), Atomic::QName(right)) => {
                left.local == right.local && left.uri == right.uri
            }
            (Atomic::Duration(left, _), Atomic::Duration(right, _)) => left == right,
            (Atomic::DateTime(left, kind), Atomic::DateTime(right, other)) if kind == other => {
                left.instant(zone) == right.instant(zone)
            }
            _ => order(left, right, collation, zone)? == Some(Ordering::Equal),
        };
        return Ok(is_equal == (relation == Relation::Equal));
    }
    let ordering = order(left, right, collation, zone)?;
    Ok(ordering.is_some_and(|ordering| relation.holds(&ordering, &Ordering::Equal)))
}

/// `None` if one is NaN, and an error if the types have no order.
pub fn order(
    left: &Atomic,
    right: &Atomic,
    collation: Collation,
    zone: Timezone,
) -> Result<Option<Ordering>> {
    use AtomicType as T;
    if let (Some(left), Some(right)) = (left.as_str(), right.as_str()) {
        return Ok(Some(collation.order(left, right)));
    }
    Ok(match Promoted::new(left, right) {
        Some(Promoted::Integers(left, right)) => left.partial_cmp(right),
        Some(Promoted::Decimals(left, right)) => left.partial_cmp(&right),
        Some(Promoted::Floats(left, right)) => left.partial_cmp(&right),
        Some(Promoted::Doubles(left, right)) => left.partial_cmp(&right),
        None => match (left, right) {
            (Atomic::Boolean(left), Atomic::Boolean(right)) => left.partial_cmp(right),
            (Atomic::Binary(left, kind), Atomic::Binary(right, other)) if kind == other => {
                left.partial_cmp(right)
            }
            (Atomic::Duration(left, kind), Atomic::Duration(right, other))
                if kind == other && *kind != T::Duration =>
            {
                left.partial_cmp(right)
            }
            (Atomic::DateTime(left, kind), Atomic::DateTime(right, other))
                if kind.primitive() == other.primitive()
                    && matches!(kind.primitive(), T::DateTime | T::Date | T::Time) =>
            {
                left.instant(zone).partial_cmp(&right.instant(zone))
            }
            _ => return Err(incomparable(left.type_of(), right.type_of())),
        },
    })
}

fn incomparable(left: AtomicType, right: AtomicType) -> Failure {
    let message = match left == right {
        true => format!("values of {left} have no order"),
        false => format!("an {left} cannot be compared with an {right}"),
    };
    Failure::new("XPTY0004", message)
}
