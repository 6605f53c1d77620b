//! The functions of the `map` namespace.

use std::rc::Rc;

use super::{Call, Function, function};
use crate::atomic::{Atomic, AtomicType, Failure, Result, quoted};
use crate::item::{Array, Item, ItemType, Map, Sequence, SequenceType};
use crate::syntax::Occurrence;

pub(super) static FUNCTIONS: &[Function] = &[
    function(
        "map:merge(map(*)*, [map(*)]) as map(*)",
        "One map of all entries. The option `duplicates` says which value a repeated key gets.",
        merge,
    ),
    function(
        "map:size(map(*)) as xs:integer",
        "How many entries it has.",
        |call| Ok(call.map(0).map_or(0, Map::len).into()),
    ),
    function(
        "map:keys(map(*)) as xs:anyAtomicType*",
        "The keys, in the order in which they came.",
        |call| Ok(own(call).entries().map(|(key, _)| key.clone()).collect()),
    ),
    function(
        "map:contains(map(*), xs:anyAtomicType) as xs:boolean",
        "Whether it has the key.",
        |call| Ok(value(call).is_some().into()),
    ),
    function(
        "map:get(map(*), xs:anyAtomicType) as item()*",
        "The value of a key.",
        |call| Ok(value(call).cloned().unwrap_or_default()),
    ),
    function(
        "map:find(item()*, xs:anyAtomicType) as array(*)",
        "The values of a key, at any depth of maps and arrays.",
        |call| {
            let mut found = Vec::new();
            call.atomic(1)
                .into_iter()
                .for_each(|key| find(&call.arguments[0], key, &mut found));
            Array::new(found).map(Into::into)
        },
    ),
    function(
        "map:put(map(*), xs:anyAtomicType, item()*) as map(*)",
        "With this entry.",
        |call| with_entry(own(call), call, 1),
    ),
    function(
        "map:entry(xs:anyAtomicType, item()*) as map(*)",
        "A map of one entry.",
        |call| with_entry(Map::default(), call, 0),
    ),
    function(
        "map:remove(map(*), xs:anyAtomicType*) as map(*)",
        "Without these keys.",
        |call| {
            let mut map = own(call);
            call.take(1).atomics().for_each(|key| map.remove(&key));
            Ok(map.into())
        },
    ),
    function(
        "map:for-each(map(*), function(xs:anyAtomicType, item()*) as item()*) as item()*",
        "Calls a function for each entry.",
        |call| {
            Sequence::concatenated(
                own(call)
                    .entries()
                    .map(|(key, value)| call.apply(1, [key.clone().into(), value.clone()])),
            )
        },
    ),
];

fn own(call: &Call<'_>) -> Map {
    call.map(0).cloned().unwrap_or_default()
}

fn value<'a>(call: &'a Call<'_>) -> Option<&'a Sequence> {
    call.map(0)?.get(call.atomic(1)?)
}

fn with_entry(mut map: Map, call: &mut Call<'_>, index: usize) -> Result<Sequence> {
    if let Some(key) = call.atomic(index).cloned() {
        map.insert(key, call.take(index + 1))?;
    }
    Ok(map.into())
}

fn find(items: &Sequence, key: &Atomic, found: &mut Vec<Sequence>) {
    for item in items.iter() {
        match item {
            Item::Map(map) => {
                found.extend(map.get(key).cloned());
                map.entries().for_each(|(_, value)| find(value, key, found));
            }
            Item::Array(array) => array
                .members()
                .iter()
                .for_each(|member| find(member, key, found)),
            _ => {}
        }
    }
}

impl Call<'_> {
    /// An entry of the map of options at `index`, which must be one value of this type.
    pub fn option(&self, index: usize, name: &str, kind: AtomicType) -> Result<Option<Atomic>> {
        let Some(value) = self
            .map(index)
            .and_then(|options| options.get(&Atomic::string(name)))
        else {
            return Ok(None);
        };
        let wanted = SequenceType::new(ItemType::Atomic(kind), Occurrence::One);
        Ok(wanted
            .convert(
                value.clone(),
                self.runtime,
                &format_args!("the option `{name}`"),
            )?
            .atomics()
            .next())
    }
}

fn merge(call: &mut Call<'_>) -> Result<Sequence> {
    let policy = call
        .option(1, "duplicates", AtomicType::String)?
        .map_or("use-first".into(), |policy| policy.to_text());
    if !["use-first", "use-any", "use-last", "combine", "reject"].contains(&&*policy) {
        return Err(Failure::new(
            "FOJS0005",
            format!("{} is no way to treat duplicates", quoted(&policy)),
        ));
    }
    let maps = call.take(0);
    let mut maps = maps.iter().filter_map(|item| {
        if let Item::Map(map) = item {
            Some(map)
        } else {
            None
        }
    });
    let mut merged = maps.next().map(Rc::unwrap_or_clone).unwrap_or_default();
    // Values that are combined wait here, since appending to a sequence copies it.
    let mut combined = hashbrown::HashMap::<_, (_, Vec<_>)>::new();
    for map in maps {
        for (key, value) in map.entries() {
            match (merged.get(key), &*policy) {
                (None, _) | (_, "use-last") => merged.insert(key.clone(), value.clone())?,
                (Some(first), "combine") => combined
                    .entry(key.map_key())
                    .or_insert_with(|| (key.clone(), vec![first.clone()]))
                    .1
                    .push(value.clone()),
                (_, "reject") => {
                    return Err(Failure::new(
                        "FOJS0003",
                        format!("the key {} comes twice", quoted(&key.text())),
                    ));
                }
                _ => {}
            }
        }
    }
    for (key, values) in combined.into_values() {
        merged.insert(key, Sequence::concatenated(values.into_iter().map(Ok))?)?;
    }
    Ok(merged.into())
}
