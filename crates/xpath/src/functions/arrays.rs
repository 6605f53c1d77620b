//! The functions of the `array` namespace.

use super::higher_order::{holds, sorted};
use super::{Call, Function, function};
use crate::atomic::{Failure, Result};
use crate::item::{Array, Item, Sequence, check_length};

pub(super) static FUNCTIONS: &[Function] = &[
    function(
        "array:size(array(*)) as xs:integer",
        "How many members it has.",
        |call| Ok(members(call, 0).len().into()),
    ),
    function(
        "array:get(array(*), xs:integer) as item()*",
        "The member at a position.",
        |call| Ok(members(call, 0)[index(call, call.integer(1), 0)?].clone()),
    ),
    function(
        "array:put(array(*), xs:integer, item()*) as array(*)",
        "With that member replaced.",
        |call| spliced(call, index(call, call.integer(1), 0)?, 1, 2),
    ),
    function(
        "array:append(array(*), item()*) as array(*)",
        "With one more member at the end.",
        |call| spliced(call, members(call, 0).len(), 0, 1),
    ),
    function(
        "array:insert-before(array(*), xs:integer, item()*) as array(*)",
        "With one more member at a position.",
        |call| spliced(call, index(call, call.integer(1), 1)?, 0, 2),
    ),
    function(
        "array:subarray(array(*), xs:integer, [xs:integer]) as array(*)",
        "So many members from a position on.",
        |call| {
            let start = index(call, call.integer(1), 1)?;
            let end = match call.integer(2) {
                _ if !call.has(2) => members(call, 0).len(),
                ..0 => {
                    return Err(Failure::new(
                        "FOAY0002",
                        "the length of a subarray is negative",
                    ));
                }
                length => index(call, call.integer(1).saturating_add(length), 1)?,
            };
            array(members(call, 0)[start..end].to_vec())
        },
    ),
    function(
        "array:remove(array(*), xs:integer*) as array(*)",
        "Without the members at these positions.",
        |call| {
            let mut kept: Vec<_> = members(call, 0).iter().map(Some).collect();
            for position in call.arguments[1].atomics() {
                kept[index(call, position.to_i64().unwrap_or(0), 0)?] = None;
            }
            array(kept.into_iter().flatten().cloned().collect())
        },
    ),
    function(
        "array:head(array(*)) as item()*",
        "The first member.",
        |call| Ok(members(call, 0)[index(call, 1, 0)?].clone()),
    ),
    function(
        "array:tail(array(*)) as array(*)",
        "Without the first member.",
        |call| array(members(call, 0)[index(call, 1, 0)? + 1..].to_vec()),
    ),
    function(
        "array:reverse(array(*)) as array(*)",
        "In the opposite order.",
        |call| array(members(call, 0).iter().rev().cloned().collect()),
    ),
    function(
        "array:join(array(*)*) as array(*)",
        "The members of all, in one array.",
        |call| {
            let mut joined = Vec::new();
            for item in call.take(0).iter() {
                if let Item::Array(array) = item {
                    check_length(joined.len() + array.members().len())?;
                    joined.extend_from_slice(array.members());
                }
            }
            array(joined)
        },
    ),
    function(
        "array:flatten(item()*) as item()*",
        "With every array replaced by its members.",
        |call| flattened(&call.take(0)),
    ),
    function(
        "array:for-each(array(*), function(item()*) as item()*) as array(*)",
        "A function's result for each member.",
        |call| {
            array(
                members(call, 0)
                    .to_vec()
                    .into_iter()
                    .map(|member| call.apply(1, [member]))
                    .collect::<Result<_>>()?,
            )
        },
    ),
    function(
        "array:filter(array(*), function(item()*) as xs:boolean) as array(*)",
        "The members that pass a test.",
        |call| {
            let all = members(call, 0).to_vec();
            array(
                all.into_iter()
                    .filter_map(|member| {
                        holds(call, member.clone())
                            .map(|holds| holds.then_some(member))
                            .transpose()
                    })
                    .collect::<Result<_>>()?,
            )
        },
    ),
    function(
        "array:fold-left(array(*), item()*, function(item()*, item()*) as item()*) as item()*",
        "Folds the members from the first on.",
        |call| {
            members(call, 0)
                .to_vec()
                .into_iter()
                .try_fold(call.take(1), |state, member| call.apply(2, [state, member]))
        },
    ),
    function(
        "array:fold-right(array(*), item()*, function(item()*, item()*) as item()*) as item()*",
        "Folds them from the last on.",
        |call| {
            members(call, 0)
                .to_vec()
                .into_iter()
                .try_rfold(call.take(1), |state, member| call.apply(2, [member, state]))
        },
    ),
    function(
        "array:for-each-pair(array(*), array(*), function(item()*, item()*) as item()*) as array(*)",
        "A function's result for the members at each position.",
        |call| {
            let pairs = members(call, 0)
                .to_vec()
                .into_iter()
                .zip(members(call, 1).to_vec());
            array(
                pairs
                    .map(|pair| call.apply(2, pair.into()))
                    .collect::<Result<_>>()?,
            )
        },
    ),
    function(
        "array:sort(array(*), [xs:string?], [function(item()*) as xs:anyAtomicType*]) as array(*)",
        "In the order of the members' keys.",
        |call| array(sorted(members(call, 0).to_vec(), call)?),
    ),
];

fn array(members: Vec<Sequence>) -> Result<Sequence> {
    Array::new(members).map(Into::into)
}

fn members<'a>(call: &'a Call<'_>, index: usize) -> &'a [Sequence] {
    call.array(index).map_or(&[], Array::members)
}

fn index(call: &Call<'_>, position: i64, beyond: usize) -> Result<usize> {
    call.array(0)
        .map_or(Ok(0), |array| array.index(position, beyond))
}

/// With an argument in the place of so many members.
fn spliced(call: &Call<'_>, start: usize, removed: usize, argument: usize) -> Result<Sequence> {
    let all = members(call, 0);
    array(
        [
            &all[..start],
            &call.arguments[argument..=argument],
            &all[start + removed..],
        ]
        .concat(),
    )
}

fn flattened(items: &Sequence) -> Result<Sequence> {
    Sequence::concatenated(items.iter().map(|item| match item {
        Item::Array(array) => {
            crate::with_stack(|| Sequence::concatenated(array.members().iter().map(flattened)))
        }
        other => Ok(other.into()),
    }))
}
