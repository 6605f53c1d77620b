//! From the elements of a schema to patterns: inclusions, `combine` and references are resolved.
//!
//! A definition is built once, when it is first named. An element gets its number at once and its
//! content later, from a list, so recursion never passes through one, and a cycle is an error.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use xq_xml::{Error, is_ncname, is_space};
use xq_xpath::syntax::nearest;

use super::documents::{Source, Sources};
use super::{alternatives, datatypes};
use crate::schema::patterns::{Datatype, Kind, NameClass, Pattern, Patterns, optional};
use crate::schema::simple::Facet;

/// Patterns, references and inclusions inside one another, between two elements.
const DEEPEST: usize = 128;
/// Patterns in one element, with its references written out.
const LARGEST: usize = 100_000;
/// Elements of the schema, with its inclusions written out.
const MOST_VISITS: usize = 2_000_000;

/// The name under which `start` is defined.
const START: &str = "";

struct Scope<'a> {
    parent: Option<usize>,
    definitions: HashMap<&'a str, Vec<Source<'a>>>,
    /// `None` while it is being built.
    built: HashMap<&'a str, Option<Pattern>>,
}

struct Simplifier<'a> {
    documents: &'a Sources,
    /// One for each `grammar`.
    scopes: Vec<Scope<'a>>,
    elements: Vec<Source<'a>>,
    depth: usize,
    visits: usize,
}

pub(super) fn patterns(documents: &Sources) -> Result<Patterns, Error> {
    let mut simplifier = Simplifier {
        documents,
        scopes: Vec::new(),
        elements: Vec::new(),
        depth: 0,
        visits: 0,
    };
    let start = simplifier.pattern(documents.main())?;
    let mut elements = Vec::new();
    while let Some(&element) = simplifier.elements.get(elements.len()) {
        let (names, content) = names_and_content(element)?;
        let content = simplifier.each(element, content)?;
        elements.push((names, within_limits(element, Kind::Group(content))?));
    }
    Ok(Patterns { start, elements })
}

fn within_limits(source: Source<'_>, kind: Kind) -> Result<Pattern, Error> {
    let pattern = kind.pattern();
    if pattern.size > LARGEST || pattern.depth > DEEPEST {
        return Err(source.error(format!(
            "this exceeds the limit of {LARGEST} patterns, {DEEPEST} deep"
        )));
    }
    Ok(pattern)
}

impl<'a> Simplifier<'a> {
    fn nested<T>(
        &mut self,
        source: Source<'a>,
        build: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.visits += 1;
        if self.depth == DEEPEST {
            return Err(source.error(format!(
                "this includes itself, or is nested deeper than the limit of {DEEPEST}"
            )));
        }
        if self.visits > MOST_VISITS {
            return Err(source.error(format!(
                "the schema expands to more than the limit of {MOST_VISITS} parts"
            )));
        }
        self.depth += 1;
        let built = build(self);
        self.depth -= 1;
        built
    }

    /// At least one.
    fn each(
        &mut self,
        parent: Source<'a>,
        sources: impl IntoIterator<Item = Source<'a>>,
    ) -> Result<Vec<Pattern>, Error> {
        let mut patterns = Vec::new();
        for source in sources {
            patterns.push(self.nested(source, |this| this.pattern(source))?);
        }
        if patterns.is_empty() {
            return Err(parent.error(format!("`{}` needs a pattern inside it", parent.kind())));
        }
        Ok(patterns)
    }

    fn group(&mut self, parent: Source<'a>) -> Result<Pattern, Error> {
        Ok(Kind::Group(self.each(parent, parent.children())?).pattern())
    }

    fn pattern(&mut self, source: Source<'a>) -> Result<Pattern, Error> {
        let kind = match source.kind() {
            "ref" | "parentRef" => return self.reference(source),
            "grammar" => return self.grammar(source),
            "externalRef" => Kind::Group(self.each(source, [self.documents.follow(source)?])?),
            "group" => Kind::Group(self.each(source, source.children())?),
            "choice" => Kind::Choice(self.each(source, source.children())?),
            "interleave" => Kind::Interleave(self.each(source, source.children())?),
            "optional" | "zeroOrMore" | "oneOrMore" | "mixed" | "list" => {
                let inner = self.group(source)?;
                match source.kind() {
                    "optional" => Kind::Group(vec![optional(inner)]),
                    "zeroOrMore" => Kind::Group(vec![optional(Kind::OneOrMore(inner).pattern())]),
                    "oneOrMore" => Kind::OneOrMore(inner),
                    "mixed" => Kind::Interleave(vec![Kind::Text.pattern(), inner]),
                    _ => Kind::List(inner),
                }
            }
            _ => self.leaf(source)?,
        };
        within_limits(source, kind)
    }

    fn leaf(&mut self, source: Source<'a>) -> Result<Kind, Error> {
        Ok(match source.kind() {
            "empty" => Kind::Empty,
            "text" => Kind::Text,
            "notAllowed" => Kind::NotAllowed,
            "element" => {
                self.elements.push(source);
                Kind::Element(self.elements.len() - 1)
            }
            "attribute" => {
                let (names, content) = names_and_content(source)?;
                let value = if content.is_empty() {
                    Kind::Text
                } else {
                    Kind::Group(self.each(source, content)?)
                };
                Kind::Attribute(Arc::new(names), value.pattern())
            }
            "value" => Kind::Data(Datatype(Arc::new(datatypes::value(source)?))),
            "data" => {
                let mut data = datatypes::data(source)?;
                for except in source.children().filter(|child| child.kind() == "except") {
                    let excepted =
                        within_limits(except, Kind::Choice(self.each(except, except.children())?))?;
                    let excepted = alternatives::datatypes(&excepted)
                        .ok_or_else(|| except.error("only values and datatypes can be excepted"))?;
                    data = excepted
                        .into_iter()
                        .map(Facet::Except)
                        .fold(data, |data, facet| data.with(facet));
                }
                if data.size() > LARGEST {
                    return Err(source.error(format!(
                        "this type is made of more than the limit of {LARGEST} others"
                    )));
                }
                Kind::Data(Datatype(Arc::new(data)))
            }
            other => return Err(source.error(format!("`{other}` is not a pattern"))),
        })
    }

    fn grammar(&mut self, source: Source<'a>) -> Result<Pattern, Error> {
        let number = self.scopes.len();
        let mut inside = source;
        inside.grammar = Some(number);
        let mut definitions = HashMap::<_, Vec<_>>::new();
        for (name, definition) in self.components(inside)? {
            definitions.entry(name).or_default().push(definition);
        }
        // A module of definitions has no documents, of which the caller warns.
        if !definitions.contains_key(START) && self.depth == 0 {
            return Ok(Kind::NotAllowed.pattern());
        }
        self.scopes.push(Scope {
            parent: source.grammar,
            definitions,
            built: HashMap::new(),
        });
        self.definition(number, START, source)
    }

    /// The definitions in a grammar, a `div` or an `include`, by name.
    fn components(&mut self, parent: Source<'a>) -> Result<Vec<(&'a str, Source<'a>)>, Error> {
        let mut components = Vec::new();
        for child in parent.children() {
            components.extend(self.nested(child, |this| match child.kind() {
                "start" => Ok(vec![(START, child)]),
                "define" => Ok(vec![(child.need("name")?, child)]),
                "div" => this.components(child),
                "include" => this.inclusion(child),
                other => Err(child.error(format!("`{other}` cannot stand in a grammar"))),
            })?);
        }
        Ok(components)
    }

    fn inclusion(&mut self, include: Source<'a>) -> Result<Vec<(&'a str, Source<'a>)>, Error> {
        let grammar = self.documents.follow(include)?;
        if grammar.kind() != "grammar" {
            return Err(include.error("only a grammar can be included"));
        }
        let (mut included, own) = (self.components(grammar)?, self.components(include)?);
        let names = |components: &[(&'a str, _)]| {
            components
                .iter()
                .map(|&(name, _)| name)
                .collect::<HashSet<_>>()
        };
        let (known, overridden) = (names(&included), names(&own));
        if let Some((_, stray)) = own.iter().find(|(name, _)| !known.contains(name)) {
            return Err(stray.error("the included grammar has no such definition to override"));
        }
        included.retain(|(name, _)| !overridden.contains(name));
        Ok([included, own].concat())
    }

    fn reference(&mut self, source: Source<'a>) -> Result<Pattern, Error> {
        let scope = match source.kind() {
            "ref" => source.grammar,
            _ => source.grammar.and_then(|own| self.scopes[own].parent),
        };
        let scope =
            scope.ok_or_else(|| source.error("there is no grammar that this could refer to"))?;
        self.definition(scope, source.need("name")?, source)
    }

    fn definition(
        &mut self,
        scope: usize,
        name: &'a str,
        from: Source<'a>,
    ) -> Result<Pattern, Error> {
        let Scope {
            definitions, built, ..
        } = &mut self.scopes[scope];
        if let Some(known) = built.get(name) {
            let cycle = || {
                from.error(format!(
                    "`{name}` is defined in terms of itself, with no element between"
                ))
            };
            return known.clone().ok_or_else(cycle);
        }
        let Some(sources) = definitions.get(name).cloned() else {
            return Err(undefined(name, definitions.keys().copied().collect(), from));
        };
        built.insert(name, None);
        let combine = combination(&sources)?;
        let mut parts = Vec::new();
        for &source in &sources {
            parts.push(self.group(source)?);
        }
        let pattern = within_limits(sources[0], combine(parts))?;
        self.scopes[scope].built.insert(name, Some(pattern.clone()));
        Ok(pattern)
    }
}

fn undefined(name: &str, mut known: Vec<&str>, from: Source<'_>) -> Error {
    if name == START {
        return from.error("this grammar has no `start`");
    }
    known.sort_unstable();
    let error = from.error(format!("the pattern `{name}` is not defined"));
    match nearest(name, known.into_iter().filter(|known| *known != START)) {
        Some(near) => error.with_help(format!("did you mean `{near}`?")),
        None => error,
    }
}

/// How the definitions of one name are put together.
fn combination(sources: &[Source<'_>]) -> Result<fn(Vec<Pattern>) -> Kind, Error> {
    let (mut method, mut has_plain) = (None, false);
    for source in sources {
        match source.node.get("combine") {
            None if std::mem::replace(&mut has_plain, true) => {
                return Err(source.error("this is defined twice, without `combine`"));
            }
            None => {}
            Some(own @ ("choice" | "interleave")) if *method.get_or_insert(own) == own => {}
            Some(_) => {
                return Err(source.error(
                    "the definitions of a name combine all by `choice`, or all by `interleave`",
                ));
            }
        }
    }
    Ok(if method == Some("interleave") {
        Kind::Interleave
    } else {
        Kind::Choice
    })
}

/// Of an element or an attribute.
fn names_and_content(source: Source<'_>) -> Result<(NameClass, Vec<Source<'_>>), Error> {
    let mut children = source.children();
    let names = match source.node.get("name") {
        Some(written) if source.kind() == "attribute" => name(
            source,
            written,
            source.node.raw("", "ns").unwrap_or_default(),
        )?,
        Some(written) => name(source, written, source.namespace)?,
        None => name_class(
            children
                .next()
                .ok_or_else(|| source.error(format!("`{}` needs a name", source.kind())))?,
        )?,
    };
    Ok((names, children.collect()))
}

fn name(source: Source<'_>, written: &str, default: &str) -> Result<NameClass, Error> {
    let (uri, local) = match written.split_once(':') {
        Some((prefix, local)) => (source.node.namespace(prefix), local),
        None => (Some(default), written),
    };
    let uri =
        uri.ok_or_else(|| source.error(format!("the prefix of `{written}` is not declared")))?;
    match is_ncname(local) {
        true => Ok(NameClass::Name(uri.into(), local.into())),
        false => Err(source.error(format!("`{written}` is not a name"))),
    }
}

fn name_class(source: Source<'_>) -> Result<NameClass, Error> {
    let inner = || source.children().map(name_class).collect::<Result<_, _>>();
    Ok(match source.kind() {
        "name" => name(
            source,
            source.node.text.trim_matches(is_space),
            source.namespace,
        )?,
        "anyName" => NameClass::Any(None, inner()?),
        "nsName" => NameClass::Any(Some(source.namespace.into()), inner()?),
        "choice" | "except" => NameClass::Choice(inner()?),
        other => return Err(source.error(format!("`{other}` is not a name class"))),
    })
}
