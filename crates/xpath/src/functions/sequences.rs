//! Functions on sequences of any items, and on the focus.

use super::{Call, Function, function};
use crate::atomic::{Atomic, Failure, Result, compare};
use crate::item::{Sequence, deep_equal};
use crate::value::{Relation, round};

pub(super) static FUNCTIONS: &[Function] = &[
    function("true() as xs:boolean", "True.", |_| Ok(true.into())),
    function("false() as xs:boolean", "False.", |_| Ok(false.into())),
    function(
        "boolean(item()*) as xs:boolean",
        "The effective Boolean value.",
        |call| call.take(0).effective_boolean().map(Into::into),
    ),
    function("not(item()*) as xs:boolean", "Its opposite.", |call| {
        Ok((!call.take(0).effective_boolean()?).into())
    }),
    function(
        "position() as xs:integer",
        "The position of the context item.",
        |call| call.focus.item().map(|_| call.focus.position.into()),
    ),
    function("last() as xs:integer", "The last such position.", |call| {
        call.focus.item().map(|_| call.focus.size.into())
    }),
    function(
        "empty(item()*) as xs:boolean",
        "Whether there is no item.",
        |call| Ok(call.take(0).is_empty().into()),
    ),
    function(
        "exists(item()*) as xs:boolean",
        "Whether there is an item.",
        |call| Ok((!call.take(0).is_empty()).into()),
    ),
    function("head(item()*) as item()?", "The first item.", |call| {
        Ok(Sequence::optional(call.item(0)))
    }),
    function("tail(item()*) as item()*", "All but the first.", |call| {
        Ok(call.take(0).slice(1..usize::MAX))
    }),
    function(
        "insert-before(item()*, xs:integer, item()*) as item()*",
        "With more items at a position.",
        |call| {
            let (items, index) = (call.take(0), call.integer(1).max(1) as usize - 1);
            Sequence::concatenated(
                [
                    items.slice(0..index),
                    call.take(2),
                    items.slice(index..usize::MAX),
                ]
                .map(Ok),
            )
        },
    ),
    function(
        "remove(item()*, xs:integer) as item()*",
        "Without the item at a position.",
        |call| {
            let items = call.take(0);
            Ok(items
                .iter()
                .zip(1..)
                .filter(|&(_, position)| position != call.integer(1))
                .map(|(item, _)| item)
                .collect())
        },
    ),
    function(
        "reverse(item()*) as item()*",
        "In the opposite order.",
        |call| Ok(call.take(0).iter().rev().collect()),
    ),
    function(
        "subsequence(item()*, xs:double, [xs:double]) as item()*",
        "So many items from a position on.",
        |call| {
            let start = round(call.number(1).unwrap_or(1.0));
            let end = call
                .number(2)
                .map_or(f64::INFINITY, |length| start + round(length));
            // The casts saturate, and NaN becomes 0.
            Ok(call.take(0).slice(
                (start - 1.0) as usize..if start.is_nan() {
                    0
                } else {
                    (end - 1.0) as usize
                },
            ))
        },
    ),
    function("unordered(item()*) as item()*", "The same items.", |call| {
        Ok(call.take(0))
    }),
    function(
        "index-of(xs:anyAtomicType*, xs:anyAtomicType, [xs:string]) as xs:integer*",
        "The positions of a value.",
        |call| {
            let (values, collation, zone) = (call.take(0), call.collation(2)?, call.zone());
            let is_wanted = |value: &Atomic| {
                call.atomic(1).is_some_and(|wanted| {
                    compare(Relation::Equal, value, wanted, collation, zone) == Ok(true)
                })
            };
            Ok(values
                .atomics()
                .zip(1usize..)
                .filter(|(value, _)| is_wanted(value))
                .map(|(_, position)| position)
                .collect())
        },
    ),
    function(
        "deep-equal(item()*, item()*, [xs:string]) as xs:boolean",
        "Whether both have the same content.",
        |call| {
            deep_equal(
                &call.arguments[0],
                &call.arguments[1],
                call.collation(2)?,
                call.runtime,
            )
            .map(Into::into)
        },
    ),
    function(
        "zero-or-one(item()*) as item()?",
        "The items, or an error if there are several.",
        |call| counted(call, 0..=1, "FORG0003", "at most"),
    ),
    function(
        "one-or-more(item()*) as item()+",
        "The items, or an error if there is none.",
        |call| counted(call, 1..=usize::MAX, "FORG0004", "at least"),
    ),
    function(
        "exactly-one(item()*) as item()",
        "The item, or an error if there is not just one.",
        |call| counted(call, 1..=1, "FORG0005", "exactly"),
    ),
    function(
        "error([xs:QName?], [xs:string], [item()*]) as item()*",
        "Stops with this code and message.",
        |call| {
            let code = match call.atomic(0) {
                Some(Atomic::QName(name)) => name.local.to_string(),
                _ => "FOER0000".into(),
            };
            Err(Failure::with_code(
                code,
                if call.has(1) {
                    call.text(1)
                } else {
                    "the query called `error`"
                },
            ))
        },
    ),
    function(
        "trace(item()*, [xs:string]) as item()*",
        "The same items; nothing is logged.",
        |call| Ok(call.take(0)),
    ),
];

fn counted(
    call: &mut Call<'_>,
    counts: std::ops::RangeInclusive<usize>,
    code: &'static str,
    bound: &str,
) -> Result<Sequence> {
    let items = call.take(0);
    if counts.contains(&items.len()) {
        return Ok(items);
    }
    Err(Failure::new(
        code,
        format!("expected {bound} one item, but found {}", items.len()),
    ))
}
