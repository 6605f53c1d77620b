//! From a name and a number of arguments to a function that can be called.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, PoisonError};

use super::{Body, Call, Function, Site, all};
use crate::atomic::{Atomic, AtomicType, Failure, QName, Result, Text, collapse_space, quoted};
use crate::item::{
    Arguments, Focus, FunctionItem, Item, ItemType, Runtime, SCHEMA_NAMESPACE, Sequence,
    SequenceType, Signature,
};
use crate::syntax::{Occurrence, parse_type};
use crate::tree::XML_NAMESPACE;

/// The prefixes that are bound for functions and types, unless the user binds them.
pub const NAMESPACES: [(&str, &str); 5] = [
    ("fn", "http://www.w3.org/2005/xpath-functions"),
    ("xs", SCHEMA_NAMESPACE),
    ("math", "http://www.w3.org/2005/xpath-functions/math"),
    ("map", "http://www.w3.org/2005/xpath-functions/map"),
    ("array", "http://www.w3.org/2005/xpath-functions/array"),
];

/// How many arguments `concat` may be given by name.
const MOST_ARGUMENTS: usize = 1_000_000;

/// A standard function or a constructor, for one number of arguments.
#[derive(Clone, Debug)]
pub struct Builtin {
    /// Its prefix is empty for `fn`.
    pub name: Arc<QName>,
    /// With the parameter that the context item stands for.
    pub signature: Arc<Signature>,
    /// Whether the last argument is the context item, and was not written.
    pub takes_context: bool,
    implementation: Implementation,
}

#[derive(Clone, Copy, Debug)]
enum Implementation {
    Body(Body),
    Cast(AtomicType),
    /// A list type, by the type of its members.
    List(AtomicType),
}

impl PartialEq for Builtin {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name && self.signature == other.signature
    }
}

impl Function {
    /// The texts of its parameters, and of its result.
    pub(super) fn parts(&self) -> (Vec<&'static str>, &'static str) {
        let (mut parameters, mut start, mut depth) = (Vec::new(), self.name().len() + 1, 0);
        for (index, byte) in self.signature.bytes().enumerate().skip(start) {
            depth += i32::from(byte == b'(') - i32::from(byte == b')');
            if depth < 0 || depth == 0 && byte == b',' {
                parameters.extend(
                    Some(self.signature[start..index].trim()).filter(|text| !text.is_empty()),
                );
                start = index + 1;
            }
            if depth < 0 {
                break;
            }
        }
        (
            parameters,
            self.signature[start..].trim_start_matches(" as "),
        )
    }

    fn arities(&self) -> RangeInclusive<usize> {
        let parameters = self.parts().0;
        let least = parameters
            .iter()
            .take_while(|text| !text.starts_with(['[', '.']))
            .count();
        least..=if parameters.last() == Some(&"...") {
            MOST_ARGUMENTS
        } else {
            parameters.len()
        }
    }
}

pub(super) fn sequence_type(text: &str) -> SequenceType {
    let text = text.trim_matches(['[', ']']).trim_end_matches(" = .");
    let resolved = parse_type(text)
        .and_then(|syntax| SequenceType::resolve(&syntax, &|_, _| Ok(SCHEMA_NAMESPACE.into())));
    resolved.expect("the table's signatures are tested")
}

/// The usual prefix of a standard namespace, and the entries that have this name in it.
fn entries<'a>(
    uri: &str,
    local: &'a str,
) -> Option<(
    &'static str,
    impl Iterator<Item = &'static Function> + use<'a>,
)> {
    let (prefix, _) = NAMESPACES.into_iter().find(|&(_, known)| known == uri)?;
    let prefix = prefix.trim_start_matches("fn");
    Some((
        prefix,
        all().filter(move |function| {
            function
                .name()
                .split_once(':')
                .unwrap_or(("", function.name()))
                == (prefix, local)
        }),
    ))
}

fn constructor(local: &str) -> Option<Implementation> {
    Some(match local {
        "NMTOKENS" => Implementation::List(AtomicType::NmToken),
        "IDREFS" => Implementation::List(AtomicType::IdRef),
        "ENTITIES" => Implementation::List(AtomicType::Entity),
        "anyAtomicType" | "NOTATION" => return None,
        _ => Implementation::Cast(AtomicType::from_local_name(local)?),
    })
}

/// The least and the most arguments that the function of this name takes, if there is one.
pub fn arities(uri: &str, local: &str) -> Option<RangeInclusive<usize>> {
    if uri == SCHEMA_NAMESPACE {
        return constructor(local).map(|_| 1..=1);
    }
    entries(uri, local)?
        .1
        .map(Function::arities)
        .reduce(|first, second| *first.start().min(second.start())..=*first.end().max(second.end()))
}

/// A rule set calls the same few functions a thousand times, so each signature is read once.
pub fn find(uri: &str, local: &str, arity: usize) -> Option<Builtin> {
    static KNOWN: Mutex<BTreeMap<(usize, usize, Text), Builtin>> = Mutex::new(BTreeMap::new());
    const MOST_KEPT_ARGUMENTS: usize = 16;
    let namespace = NAMESPACES.iter().position(|&(_, known)| known == uri)?;
    let key = (namespace, arity, Text::from(local));
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    known.get(&key).cloned().or_else(|| {
        let function = read(uri, local, arity)?;
        known.extend((arity <= MOST_KEPT_ARGUMENTS).then(|| (key, function.clone())));
        Some(function)
    })
}

fn read(uri: &str, local: &str, arity: usize) -> Option<Builtin> {
    let (prefix, mut entries) = entries(uri, local)?;
    let name = Arc::new(QName::new(prefix, uri, local));
    if uri == SCHEMA_NAMESPACE {
        let implementation = constructor(local).filter(|_| arity == 1)?;
        let result = match implementation {
            Implementation::Cast(kind) => {
                SequenceType::new(ItemType::Atomic(kind), Occurrence::ZeroOrOne)
            }
            _ => sequence_type("xs:anyAtomicType*"),
        };
        let signature = Arc::new(Signature {
            parameters: vec![sequence_type("xs:anyAtomicType?")],
            result,
        });
        return Some(Builtin {
            name,
            signature,
            takes_context: false,
            implementation,
        });
    }
    let function = entries.find(|function| function.arities().contains(&arity))?;
    let (texts, result) = function.parts();
    let takes_context = texts.get(arity).is_some_and(|text| text.ends_with("= .]"));
    let mut parameters: Vec<_> = texts
        .iter()
        .filter(|&&text| text != "...")
        .map(|text| sequence_type(text))
        .collect();
    let repeated = parameters.last().cloned().unwrap_or(SequenceType::ANY);
    parameters.resize(arity + usize::from(takes_context), repeated);
    let signature = Arc::new(Signature {
        parameters,
        result: sequence_type(result),
    });
    Some(Builtin {
        name,
        signature,
        takes_context,
        implementation: Implementation::Body(function.body),
    })
}

impl Builtin {
    /// Whether it is the function of this name in the table, such as `count` or `map:get`.
    pub fn is(&self, name: &str) -> bool {
        name.split_once(':').unwrap_or(("", name)) == (&self.name.prefix, &self.name.local)
    }

    pub fn is_constructor(&self) -> bool {
        !matches!(self.implementation, Implementation::Body(_))
    }

    /// Whether it looks at the focus other than through an argument.
    pub fn uses_focus(&self) -> bool {
        ["position", "last", "function-lookup"]
            .iter()
            .any(|name| self.is(name))
    }

    pub fn call(
        &self,
        runtime: &mut dyn Runtime,
        site: &Arc<Site>,
        focus: &Focus,
        mut arguments: Arguments,
    ) -> Result<Sequence> {
        if self.takes_context
            && self.signature.parameters[0].item == ItemType::Atomic(AtomicType::String)
            && let [only] = &mut arguments[..]
            && let Some(item) = only.get(0)
        {
            *only = Atomic::string(item.text(runtime)?).into();
        }
        let is_double =
            |value: &Sequence| matches!(value.get(0), Some(Item::Atomic(Atomic::Double(_))));
        let keeps_doubles =
            !site.is_compatible || self.is_constructor() || arguments.iter().any(is_double);
        self.signature
            .convert(&mut arguments, runtime, Some(&self.name))?;
        let mut call = Call {
            runtime,
            site,
            focus,
            arguments,
        };
        let result = match (self.implementation, call.atomic(0)) {
            (Implementation::Body(body), _) => body(&mut call)?,
            (_, None) => Sequence::empty(),
            (Implementation::Cast(kind), Some(value)) => cast(value, kind, site)?.into(),
            (Implementation::List(kind), Some(value)) => {
                let text = value
                    .as_str()
                    .ok_or_else(|| Failure::new("XPTY0004", "only a string casts to a list"))?;
                collapse_space(text)
                    .split(' ')
                    .map(|word| Atomic::string(word).cast(kind))
                    .collect::<Result<_>>()?
            }
        };
        Ok(match result {
            Sequence::One(Item::Atomic(Atomic::Double(number))) if !keeps_doubles => {
                Atomic::Number(number).into()
            }
            other => other,
        })
    }

    /// As a value. It keeps the focus, in case it needs that.
    pub fn into_item(self, site: &Arc<Site>, focus: &Focus) -> Result<Item> {
        let mut signature = Signature::clone(&self.signature);
        signature
            .parameters
            .truncate(signature.parameters.len() - usize::from(self.takes_context));
        let prefix = if self.name.prefix.is_empty() {
            "fn"
        } else {
            &self.name.prefix
        };
        let name = QName::new(prefix, self.name.uri.clone(), self.name.local.clone());
        let site = Arc::new(Site {
            is_constant: false,
            ..Site::clone(site)
        });
        let (focus, held) = (focus.clone(), Sequence::optional(focus.item.clone()));
        let body = move |runtime: &mut dyn Runtime, mut arguments: Arguments| {
            if self.takes_context {
                arguments.push(focus.item()?.clone().into());
            }
            self.call(runtime, &site, &focus, arguments)
        };
        Ok(FunctionItem::new(Some(name.into()), signature.into(), [&held], body)?.into())
    }
}

/// A cast, also of a text to a QName, which needs the query's prefixes.
pub fn cast(value: &Atomic, to: AtomicType, site: &Site) -> Result<Atomic> {
    let Some(text) = value
        .as_str()
        .filter(|_| to == AtomicType::QName && value.type_of() != AtomicType::AnyUri)
    else {
        return value.cast(to);
    };
    let text = collapse_space(text);
    let (prefix, local) = QName::split(&text)
        .ok_or_else(|| Failure::new("FORG0001", format!("{} is no xs:QName", quoted(&text))))?;
    let standard = || {
        NAMESPACES
            .into_iter()
            .chain([("xml", XML_NAMESPACE)])
            .find(|&(known, _)| known == prefix)
            .map(|(_, uri)| uri)
    };
    let uri = match prefix {
        "" => Some(&*site.default_namespace),
        _ => site
            .namespaces
            .get(prefix)
            .map(String::as_str)
            .or_else(standard),
    };
    let uri = uri.ok_or_else(|| {
        Failure::new(
            "FONS0004",
            format!("the prefix `{prefix}` is not bound to a namespace"),
        )
    })?;
    Ok(QName::new(prefix, uri, local).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_entry_is_found_at_each_of_its_arities() {
        for function in all() {
            let (prefix, local) = function
                .name()
                .split_once(':')
                .unwrap_or(("fn", function.name()));
            let (_, uri) = NAMESPACES
                .into_iter()
                .find(|&(known, _)| known == prefix)
                .unwrap();
            for arity in function.arities().take(6) {
                let found = find(uri, local, arity).expect(function.signature);
                assert_eq!(
                    found.signature.parameters.len(),
                    arity + usize::from(found.takes_context)
                );
            }
        }
    }
}
