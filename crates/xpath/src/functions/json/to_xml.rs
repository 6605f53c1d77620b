//! `json-to-xml`.

use hashbrown::HashSet;
use xq_xml::write::{write_attribute, write_text};

use super::parse::{Event, parse};
use super::strings::Decoder;
use super::{Call, duplicates, flag, repeated};
use crate::atomic::{Atomic, Failure, Result};
use crate::functions::markup::{ROOT_DECLARATION, built_tree};
use crate::item::Sequence;

struct Open {
    name: &'static str,
    keys: HashSet<String>,
    /// Where the XML is cut back to at its end, since its key came before.
    dropped_from: Option<usize>,
}

pub(super) fn json_to_xml(call: &mut Call<'_>) -> Result<Sequence> {
    let Some(json) = call.atomic(0).map(Atomic::to_text) else {
        return Ok(Sequence::empty());
    };
    let policy = duplicates(call, ["retain", "use-first", "reject"])?;
    let decoder = Decoder::new(call)?;
    if flag(call, "validate")? {
        return Err(Failure::new(
            "FOJS0004",
            "`validate` needs schema awareness, which is left out",
        ));
    }
    let is_escaped = |text: &str| matches!(decoder, Decoder::Escape) && text.contains('\\');
    let (mut xml, mut open, mut key) = (String::new(), Vec::<Open>::new(), None);
    parse(&json, |event| {
        let (name, content) = match event {
            Event::Key(written) => {
                key = Some(decoder.decode(written, call.runtime)?);
                return Ok(());
            }
            Event::Close => {
                open.pop()
                    .into_iter()
                    .for_each(|element| element.close(&mut xml));
                return Ok(());
            }
            Event::OpenArray => ("array", None),
            Event::OpenMap => ("map", None),
            Event::Null => ("null", Some("".into())),
            Event::Boolean(value) => ("boolean", Some(value.to_string().into())),
            Event::Number(text) => ("number", Some(text.into())),
            Event::String(written) => ("string", Some(decoder.decode(written, call.runtime)?)),
        };
        let mut element = Open {
            name,
            keys: HashSet::new(),
            dropped_from: None,
        };
        let start = xml.len();
        xml.extend([
            "<",
            name,
            if open.is_empty() {
                ROOT_DECLARATION
            } else {
                ""
            },
        ]);
        if let (Some(key), Some(map)) = (key.take(), open.last_mut()) {
            match policy {
                _ if policy == "retain" || map.keys.insert(key.to_string()) => {}
                "reject" => return Err(repeated(&key)),
                _ => element.dropped_from = Some(start),
            }
            write_attribute("key", &key, &mut xml);
            if is_escaped(&key) {
                write_attribute("escaped-key", "true", &mut xml);
            }
        }
        if content.as_deref().is_some_and(is_escaped) {
            write_attribute("escaped", "true", &mut xml);
        }
        xml.push('>');
        match content {
            Some(content) => {
                write_text(&content, &mut xml);
                element.close(&mut xml);
            }
            None => open.push(element),
        }
        Ok(())
    })?;
    built_tree(call, &xml).map(Into::into)
}

impl Open {
    fn close(self, xml: &mut String) {
        match self.dropped_from {
            Some(start) => xml.truncate(start),
            None => xml.extend(["</", self.name, ">"]),
        }
    }
}
