//! Functions that take or give functions.

use std::cmp::Ordering;

use super::{Call, Function, find, function};
use crate::atomic::{Atomic, Collation, Failure, Result, Timezone, compare, order};
use crate::item::Sequence;
use crate::value::Relation;

pub(super) static FUNCTIONS: &[Function] = &[
    function(
        "for-each(item()*, function(item()) as item()*) as item()*",
        "A function's results for each item.",
        |call| Sequence::concatenated(call.take(0).iter().map(|item| call.apply(1, [item.into()]))),
    ),
    function(
        "filter(item()*, function(item()) as xs:boolean) as item()*",
        "The items that pass a test.",
        |call| {
            call.take(0)
                .iter()
                .filter_map(|item| {
                    holds(call, item.clone().into())
                        .map(|holds| holds.then_some(item))
                        .transpose()
                })
                .collect()
        },
    ),
    function(
        "fold-left(item()*, item()*, function(item()*, item()) as item()*) as item()*",
        "Folds the items from the first on.",
        |call| {
            call.take(0).iter().try_fold(call.take(1), |state, item| {
                call.apply(2, [state, item.into()])
            })
        },
    ),
    function(
        "fold-right(item()*, item()*, function(item(), item()*) as item()*) as item()*",
        "Folds them from the last on.",
        |call| {
            call.take(0).iter().try_rfold(call.take(1), |state, item| {
                call.apply(2, [item.into(), state])
            })
        },
    ),
    function(
        "for-each-pair(item()*, item()*, function(item(), item()) as item()*) as item()*",
        "A function's results for the items at each position.",
        |call| {
            let (firsts, seconds) = (call.take(0), call.take(1));
            Sequence::concatenated(
                firsts
                    .iter()
                    .zip(seconds.iter())
                    .map(|(first, second)| call.apply(2, [first.into(), second.into()])),
            )
        },
    ),
    function(
        "sort(item()*, [xs:string?], [function(item()) as xs:anyAtomicType*]) as item()*",
        "In the order of the items' keys; equal ones keep their order.",
        |call| {
            let items = call.take(0).iter().map(Sequence::from).collect();
            Sequence::concatenated(sorted(items, call)?.into_iter().map(Ok))
        },
    ),
    function(
        "apply(function(*), array(*)) as item()*",
        "Calls a function with an array's members as its arguments.",
        |call| {
            let arguments = call
                .array(1)
                .map(|array| array.members().to_vec())
                .unwrap_or_default();
            match call.item(0).filter(|_| arity(call) == arguments.len()) {
                Some(function) => function.call(call.runtime, arguments),
                None => Err(Failure::new(
                    "FOAP0001",
                    format!(
                        "the function takes {} arguments, but the array has {}",
                        arity(call),
                        arguments.len()
                    ),
                )),
            }
        },
    ),
    function(
        "function-lookup(xs:QName, xs:integer) as function(*)?",
        "The standard function with this name and arity.",
        |call| {
            let found = match (call.atomic(0), usize::try_from(call.integer(1))) {
                (Some(Atomic::QName(name)), Ok(arity)) => find(&name.uri, &name.local, arity),
                _ => None,
            };
            found
                .map(|function| function.into_item(call.site, call.focus))
                .transpose()
                .map(Sequence::optional)
        },
    ),
    function(
        "function-name(function(*)) as xs:QName?",
        "Its name, if it has one.",
        |call| {
            Ok(Sequence::optional(call.item(0).and_then(|function| {
                function.name().cloned().map(Atomic::from)
            })))
        },
    ),
    function(
        "function-arity(function(*)) as xs:integer",
        "How many arguments it takes.",
        |call| Ok(arity(call).into()),
    ),
];

fn arity(call: &Call<'_>) -> usize {
    call.item(0)
        .and_then(|function| function.signature())
        .map_or(0, |signature| signature.parameters.len())
}

/// Whether a value passes the test that is the second argument.
pub(super) fn holds(call: &mut Call<'_>, value: Sequence) -> Result<bool> {
    call.apply(1, [value])?.effective_boolean()
}

/// By the collation and the key function that are the second and third arguments.
pub(super) fn sorted(members: Vec<Sequence>, call: &mut Call<'_>) -> Result<Vec<Sequence>> {
    let (collation, zone) = (call.collation(1)?, call.zone());
    let mut keyed = Vec::with_capacity(members.len());
    for member in members {
        let key = if call.has(2) {
            call.apply(2, [member.clone()])
        } else {
            member.clone().atomized(call.runtime)
        };
        keyed.push((key?, member));
    }
    merge_sort(&mut keyed, &|first, second| {
        compare_keys(&first.0, &second.0, collation, zone)
    })?;
    Ok(keyed.into_iter().map(|(_, member)| member).collect())
}

/// The standard library's sort cannot fail, and may panic on keys that have no total order.
fn merge_sort<T>(items: &mut Vec<T>, order: &impl Fn(&T, &T) -> Result<Ordering>) -> Result<()> {
    if items.len() < 2 {
        return Ok(());
    }
    let mut second = items.split_off(items.len() / 2);
    let mut first = std::mem::take(items);
    merge_sort(&mut first, order)?;
    merge_sort(&mut second, order)?;
    items.reserve(first.len() + second.len());
    let (mut first, mut second) = (first.into_iter().peekable(), second.into_iter().peekable());
    while let (Some(left), Some(right)) = (first.peek(), second.peek()) {
        items.extend(if order(right, left)?.is_lt() {
            second.next()
        } else {
            first.next()
        });
    }
    items.extend(first.chain(second));
    Ok(())
}

fn compare_keys(
    first: &Sequence,
    second: &Sequence,
    collation: Collation,
    zone: Timezone,
) -> Result<Ordering> {
    for (left, right) in first.atomics().zip(second.atomics()) {
        let found = match order(&left, &right, collation, zone) {
            Ok(found) => found.unwrap_or(right.is_nan().cmp(&left.is_nan())),
            // Values without an order can still be equal.
            Err(_) if compare(Relation::Equal, &left, &right, collation, zone) == Ok(true) => {
                Ordering::Equal
            }
            Err(failure) => return Err(failure),
        };
        if found.is_ne() {
            return Ok(found);
        }
    }
    Ok(first.len().cmp(&second.len()))
}
