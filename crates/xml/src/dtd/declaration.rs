//! The syntax of single declarations, whose parameter entities are already expanded.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::{AttributeType, Content, ElementDeclaration, ExternalId, Particle, Term};
use crate::cursor::{Cursor, Parsed, Stop, brief};
use crate::{limits, markup};

/// The cursor is past `<!ELEMENT` and its white space.
pub(super) fn element(cursor: &mut Cursor<'_>) -> Parsed<ElementDeclaration> {
    let name = cursor.name("an element's name")?.to_owned();
    cursor.expect_spaces()?;
    let content = if cursor.eat("EMPTY") {
        Content::Empty
    } else if cursor.eat("ANY") {
        Content::Any
    } else if cursor.eat("(") {
        cursor.spaces();
        if cursor.eat("#PCDATA") {
            Content::Mixed(mixed(cursor)?)
        } else {
            Content::Children(group(cursor, 1)?)
        }
    } else {
        return Err(cursor.expected("`EMPTY`, `ANY` or `(`"));
    };
    Ok(ElementDeclaration { name, content })
}

fn mixed(cursor: &mut Cursor<'_>) -> Parsed<Vec<String>> {
    let mut names = Vec::new();
    while another_choice(cursor)? {
        names.push(cursor.name("an element's name")?.to_owned());
    }
    if !cursor.eat("*") && !names.is_empty() {
        return Err(cursor.expected("`*` after mixed content"));
    }
    Ok(names)
}

/// True after a `|`, and false after a `)`.
fn another_choice(cursor: &mut Cursor<'_>) -> Parsed<bool> {
    cursor.spaces();
    if cursor.eat(")") {
        return Ok(false);
    }
    if !cursor.eat("|") {
        return Err(cursor.expected("`|` or `)`"));
    }
    cursor.spaces();
    Ok(true)
}

/// The cursor is past the `(`.
fn group(cursor: &mut Cursor<'_>, depth: usize) -> Parsed<Particle> {
    if depth > limits::NESTING {
        return Err(Stop::too_deep(cursor.at, "groups", limits::NESTING));
    }
    let mut parts = Vec::new();
    let mut separator = None;
    loop {
        cursor.spaces();
        parts.push(if cursor.eat("(") {
            group(cursor, depth + 1)?
        } else {
            let name = cursor.name("an element's name or `(`")?;
            occurring(cursor, Term::Element(name.to_owned()))
        });
        cursor.spaces();
        match (cursor.peek(), separator) {
            (Some(b')'), _) => break,
            (Some(next @ (b',' | b'|')), None) => separator = Some(next),
            (_, None) => return Err(cursor.expected("`,`, `|` or `)`")),
            (next, Some(same)) if next != separator => {
                return Err(cursor.expected(&format!("`{}` or `)`", char::from(same))));
            }
            _ => {}
        }
        cursor.at += 1;
    }
    cursor.at += 1;
    let term = match separator {
        Some(b'|') => Term::Choice(parts),
        _ => Term::Sequence(parts),
    };
    Ok(occurring(cursor, term))
}

fn occurring(cursor: &mut Cursor<'_>, term: Term) -> Particle {
    let optional = matches!(cursor.peek(), Some(b'?' | b'*'));
    let repeated = matches!(cursor.peek(), Some(b'+' | b'*'));
    cursor.at += usize::from(optional || repeated);
    Particle {
        term,
        optional,
        repeated,
    }
}

pub(super) fn attribute_type(cursor: &mut Cursor<'_>) -> Parsed<AttributeType> {
    if cursor.eat("(") {
        return choices(cursor, Cursor::name_token).map(AttributeType::Enumeration);
    }
    let start = cursor.at;
    Ok(match cursor.name("an attribute's type")? {
        "CDATA" => AttributeType::Cdata,
        "ID" => AttributeType::Id,
        "IDREF" => AttributeType::Idref,
        "IDREFS" => AttributeType::Idrefs,
        "ENTITY" => AttributeType::Entity,
        "ENTITIES" => AttributeType::Entities,
        "NMTOKEN" => AttributeType::Nmtoken,
        "NMTOKENS" => AttributeType::Nmtokens,
        "NOTATION" => {
            cursor.expect_spaces()?;
            cursor.expect("(")?;
            AttributeType::Notation(choices(cursor, Cursor::name)?)
        }
        other => {
            let message = format!("`{}` is not a type of attribute", brief(other));
            return Err(Stop::at(start, message));
        }
    })
}

fn choices<'a>(
    cursor: &mut Cursor<'a>,
    choice: fn(&mut Cursor<'a>, &str) -> Parsed<&'a str>,
) -> Parsed<Vec<String>> {
    cursor.spaces();
    let mut all = vec![choice(cursor, "a name")?.to_owned()];
    while another_choice(cursor)? {
        all.push(choice(cursor, "a name")?.to_owned());
    }
    Ok(all)
}

pub(super) enum WrittenPresence {
    Required,
    Implied,
    Value { fixed: bool, value: Range<usize> },
}

pub(super) fn presence(cursor: &mut Cursor<'_>) -> Parsed<WrittenPresence> {
    if cursor.eat("#REQUIRED") {
        return Ok(WrittenPresence::Required);
    }
    if cursor.eat("#IMPLIED") {
        return Ok(WrittenPresence::Implied);
    }
    let fixed = cursor.eat("#FIXED");
    if fixed {
        cursor.expect_spaces()?;
    } else if !matches!(cursor.peek(), Some(b'"' | b'\'')) {
        return Err(cursor.expected("`#REQUIRED`, `#IMPLIED`, `#FIXED` or a value in quotes"));
    }
    let value = markup::attribute_value(cursor)?;
    Ok(WrittenPresence::Value { fixed, value })
}

/// Only a notation may have a public identifier alone.
pub(super) fn external_id(
    cursor: &mut Cursor<'_>,
    base: &Arc<Path>,
    is_notation: bool,
) -> Parsed<ExternalId> {
    let public = if cursor.eat("PUBLIC") {
        cursor.expect_spaces()?;
        Some(public_id(cursor)?)
    } else if cursor.eat("SYSTEM") {
        None
    } else {
        return Err(cursor.expected("`SYSTEM` or `PUBLIC`"));
    };
    let spaced = cursor.spaces();
    let system = if is_notation && public.is_some() && cursor.peek() == Some(b'>') {
        ""
    } else if spaced {
        cursor.quoted()?
    } else {
        return Err(cursor.expected("white space and a system identifier"));
    };
    Ok(ExternalId {
        public,
        system: system.to_owned(),
        base: base.clone(),
    })
}

fn public_id(cursor: &mut Cursor<'_>) -> Parsed<String> {
    let start = cursor.at + 1;
    let id = cursor.quoted()?;
    let allowed = |c: char| c.is_ascii_alphanumeric() || " \r\n-'()+,./:=?;!*#@$_%".contains(c);
    if let Some(offset) = id.find(|c| !allowed(c)) {
        let message = "a public identifier may not contain this character";
        return Err(Stop::at(start + offset, message));
    }
    Ok(id.split_ascii_whitespace().collect::<Vec<_>>().join(" "))
}
