//! JSON as maps and arrays, and as XML.

mod from_xml;
mod layout;
mod parse;
mod strings;
mod to_xml;

pub(super) use self::layout::Layout;
use self::parse::{Event, parse};
use self::strings::Decoder;
pub(super) use self::strings::write_escaped;
use super::texts::file_text;
use super::{Call, Function, function};
use crate::atomic::{Atomic, AtomicType, Failure, Result, Text, quoted};
use crate::item::{Array, Map, Sequence};

pub(super) static FUNCTIONS: &[Function] = &[
    function(
        "parse-json(xs:string?, [map(*)]) as item()?",
        "JSON as maps and arrays. The options are `duplicates`, `escape` and `fallback`.",
        |call| {
            let text = call.atomic(0).map(Atomic::to_text);
            text.map_or(Ok(Sequence::empty()), |text| to_items(call, &text))
        },
    ),
    function(
        "json-doc(xs:string?, [map(*)]) as item()?",
        "Likewise from a local file.",
        |call| file_text(call, None)?.map_or(Ok(Sequence::empty()), |text| to_items(call, &text)),
    ),
    function(
        "json-to-xml(xs:string?, [map(*)]) as document-node()?",
        "JSON as the elements `fn:map`, `fn:array`, `fn:string` and so on.",
        to_xml::json_to_xml,
    ),
    function(
        "xml-to-json(node()?, [map(*)]) as xs:string?",
        "The reverse. The option is `indent`.",
        from_xml::xml_to_json,
    ),
];

fn flag(call: &Call<'_>, name: &str) -> Result<bool> {
    Ok(call.option(1, name, AtomicType::Boolean)? == Some(true.into()))
}

/// The option `duplicates`. The first choice is the default.
fn duplicates(call: &Call<'_>, choices: [&'static str; 3]) -> Result<&'static str> {
    let Some(chosen) = call.option(1, "duplicates", AtomicType::String)? else {
        return Ok(choices[0]);
    };
    let known = choices.into_iter().find(|&choice| choice == chosen.text());
    known.ok_or_else(|| {
        Failure::new(
            "FOJS0005",
            format!("`duplicates` must be one of {}", choices.join(", ")),
        )
    })
}

fn repeated(key: &str) -> Failure {
    Failure::new("FOJS0003", format!("the key {} comes twice", quoted(key)))
}

enum Open {
    Array(Vec<Sequence>),
    /// With the key whose value comes next.
    Map(Map, Text),
}

fn to_items(call: &mut Call<'_>, json: &str) -> Result<Sequence> {
    let policy = duplicates(call, ["use-first", "use-last", "reject"])?;
    let decoder = Decoder::new(call)?;
    let (mut open, mut whole) = (Vec::new(), Sequence::empty());
    parse(json, |event| {
        let value: Sequence = match event {
            Event::Null => Sequence::empty(),
            Event::Boolean(value) => value.into(),
            Event::Number(text) => {
                let number = text.parse().unwrap_or(f64::NAN);
                if call.site.is_compatible {
                    Atomic::Number(number)
                } else {
                    Atomic::Double(number)
                }
                .into()
            }
            Event::String(written) => Atomic::string(decoder.decode(written, call.runtime)?).into(),
            Event::Key(written) => {
                if let Some(Open::Map(_, key)) = open.last_mut() {
                    *key = decoder.decode(written, call.runtime)?.into();
                }
                return Ok(());
            }
            Event::OpenArray | Event::OpenMap => {
                let is_map = matches!(event, Event::OpenMap);
                open.push(if is_map {
                    Open::Map(Map::default(), Text::default())
                } else {
                    Open::Array(Vec::new())
                });
                return Ok(());
            }
            Event::Close => match open.pop() {
                Some(Open::Array(members)) => Array::new(members)?.into(),
                Some(Open::Map(map, _)) => map.into(),
                None => Sequence::empty(),
            },
        };
        match open.last_mut() {
            None => whole = value,
            Some(Open::Array(members)) => members.push(value),
            Some(Open::Map(map, key)) => match (Atomic::string(key.clone()), policy) {
                (key, _) if policy == "use-last" || map.get(&key).is_none() => {
                    map.insert(key, value)?
                }
                (_, "reject") => return Err(repeated(key)),
                _ => {}
            },
        }
        Ok(())
    })?;
    Ok(whole)
}
