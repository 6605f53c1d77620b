//! Simple types: the values that an attribute, or an element without children, may have.
//!
//! All questions are about the value as XPath sees it, before the type's white space is dealt with.
//! `allows`, `tokens`, `patterns` and `bounds` cover at least the valid values, so proofs may rest
//! on them; `accepts` and `samples` give only valid ones.

mod builtin;
mod describe;
mod facet;
mod pattern;
mod samples;

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

pub(super) use builtin::{Builtin, Family};
pub(super) use facet::Facet;
pub(super) use pattern::Pattern;
use xq_xml::is_space;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Whitespace {
    Preserve,
    /// Tabs and line ends count as spaces.
    Replace,
    /// As `normalize-space`.
    Collapse,
}

impl Whitespace {
    pub(crate) fn apply(self, text: &str) -> Cow<'_, str> {
        match self {
            _ if !text.contains(is_space) => text.into(),
            Self::Preserve => text.into(),
            Self::Replace => text.replace(is_space, " ").into(),
            Self::Collapse => words(text).collect::<Vec<_>>().join(" ").into(),
        }
    }
}

pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(is_space).filter(|word| !word.is_empty())
}

/// What a value has to do with others in its document.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Plain,
    /// No other ID has the same value.
    Id,
    /// Each of its words is the value of an ID.
    Reference,
}

/// Ordered, so that `min` is "and" and `max` is "or".
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Validity {
    Invalid,
    Unsure,
    Valid,
}

impl From<bool> for Validity {
    fn from(valid: bool) -> Self {
        if valid { Self::Valid } else { Self::Invalid }
    }
}

#[derive(Clone, Debug)]
enum Variety {
    Atomic(&'static Builtin),
    List(Arc<SimpleType>),
    Union(Vec<Arc<SimpleType>>),
}

#[derive(Clone, Debug)]
pub(crate) struct SimpleType {
    variety: Variety,
    whitespace: Whitespace,
    /// Those of its bases too.
    facets: Vec<Facet>,
    samples: OnceLock<Vec<String>>,
}

impl SimpleType {
    fn new(variety: Variety, whitespace: Whitespace) -> Self {
        Self {
            variety,
            whitespace,
            facets: Vec::new(),
            samples: OnceLock::new(),
        }
    }

    /// A built-in type of XSD, by its local name.
    pub(crate) fn builtin(name: &str) -> Option<Self> {
        let item = match name {
            "NMTOKENS" => "NMTOKEN",
            "IDREFS" => "IDREF",
            "ENTITIES" => "ENTITY",
            "error" => return Some(Self::union(Vec::new())),
            _ => return Builtin::named(name).map(Self::atomic),
        };
        let list = Self::list(Arc::new(Self::builtin(item)?));
        Some(list.with(Facet::Length(1..=usize::MAX)))
    }

    /// For a name that is surely that of a built-in type.
    pub(super) fn known(name: &str) -> Self {
        Self::builtin(name).expect("the name of a built-in type")
    }

    fn atomic(builtin: &'static Builtin) -> Self {
        let mut atomic = Self::new(Variety::Atomic(builtin), builtin.whitespace());
        atomic.facets.extend(builtin.facets());
        atomic
    }

    /// The type of all strings.
    pub(super) fn text() -> Self {
        Self::atomic(Builtin::string())
    }

    /// A type that may allow any value, and is not known to accept one.
    pub(super) fn unknown() -> Self {
        Self::atomic(Builtin::unknown())
    }

    pub(super) fn is_unknown(&self) -> bool {
        self.family() == Some(Family::Unknown)
    }

    pub(super) fn list(item: Arc<Self>) -> Self {
        Self::new(Variety::List(item), Whitespace::Collapse)
    }

    pub(super) fn union(members: Vec<Arc<Self>>) -> Self {
        Self::new(Variety::Union(members), Whitespace::Preserve)
    }

    /// A union in its plainest form, in which the enumerations of one built-in type are one.
    pub(super) fn any_of(types: impl IntoIterator<Item = Arc<Self>>) -> Arc<Self> {
        let (mut members, mut unseen): (Vec<Arc<Self>>, Vec<_>) =
            (Vec::new(), Vec::from_iter(types));
        if let [first, others @ ..] = &unseen[..]
            && others.iter().all(|other| Arc::ptr_eq(first, other))
        {
            return first.clone();
        }
        let mut enumerations: Vec<(&Builtin, Vec<String>)> = Vec::new();
        unseen.reverse();
        while let Some(next) = unseen.pop() {
            let own_facets = |builtin: &Builtin| {
                (next.whitespace == builtin.whitespace())
                    .then(|| &next.facets[builtin.facets().count()..])
            };
            match &next.variety {
                Variety::Union(inner) if next.facets.is_empty() => {
                    unseen.extend(inner.iter().rev().cloned())
                }
                Variety::Atomic(builtin) if builtin.name == "string" && next.facets.is_empty() => {
                    return next;
                }
                &Variety::Atomic(builtin)
                    if let Some([Facet::Enumeration(values)]) = own_facets(builtin) =>
                {
                    match enumerations
                        .iter_mut()
                        .find(|(known, _)| known.name == builtin.name)
                    {
                        Some((_, known)) => known.extend_from_slice(values),
                        None => enumerations.push((builtin, values.to_vec())),
                    }
                }
                _ if members.iter().any(|known| Arc::ptr_eq(known, &next)) => {}
                _ => members.push(next),
            }
        }
        let enumerations = enumerations.into_iter().map(|(builtin, mut values)| {
            let mut seen = hashbrown::HashSet::new();
            values.retain(|value| seen.insert(value.clone()));
            Arc::new(Self::atomic(builtin).with(Facet::Enumeration(values.into())))
        });
        members.splice(..0, enumerations);
        if members.len() == 1 {
            members.remove(0)
        } else {
            Arc::new(Self::union(members))
        }
    }

    pub(super) fn with(mut self, facet: Facet) -> Self {
        self.facets.push(facet);
        self.samples = OnceLock::new();
        self
    }

    pub(super) fn with_whitespace(mut self, whitespace: Whitespace) -> Self {
        self.whitespace = self.whitespace.max(whitespace);
        self.samples = OnceLock::new();
        self
    }

    /// The same type with only these values.
    pub(super) fn among<'a>(self, values: impl IntoIterator<Item = &'a str>) -> Self {
        let normal = |value| self.whitespace.apply(value).into_owned();
        let values = values.into_iter().map(normal).collect();
        self.with(Facet::Enumeration(values))
    }

    pub(crate) fn whitespace(&self) -> Whitespace {
        self.whitespace
    }

    pub(crate) fn role(&self) -> Role {
        match &self.variety {
            Variety::Atomic(builtin) => builtin.role(),
            Variety::List(item) => item.role(),
            Variety::Union(_) => Role::Plain,
        }
    }

    /// False only if the value is surely invalid.
    pub(crate) fn allows(&self, value: &str) -> bool {
        self.judge(value) != Validity::Invalid
    }

    /// True only if the value is surely valid, leaving its role aside.
    pub(crate) fn accepts(&self, value: &str) -> bool {
        self.judge(value) == Validity::Valid
    }

    /// Some distinct values that it accepts, the plainest first. There may be none.
    pub(crate) fn samples(&self) -> &[String] {
        self.samples.get_or_init(|| self.find_samples())
    }

    /// The levels of lists and unions, and the types in them, for the loader to limit.
    pub(super) fn size(&self) -> usize {
        let excepted = self.facets.iter().map(|facet| match facet {
            Facet::Except(other) => other.size(),
            _ => 0,
        });
        1 + excepted.sum::<usize>()
            + match &self.variety {
                Variety::Atomic(_) => 0,
                Variety::List(item) => item.size(),
                Variety::Union(members) => members.iter().map(|member| member.size()).sum(),
            }
    }

    /// Values of different families are never equal. `None` for a list or a union.
    pub(super) fn family(&self) -> Option<Family> {
        match self.variety {
            Variety::Atomic(builtin) => Some(builtin.family),
            _ => None,
        }
    }

    fn judge(&self, value: &str) -> Validity {
        let normal = self.whitespace.apply(value);
        let form = match &self.variety {
            Variety::Atomic(builtin) => builtin.judge(&normal, normal != value),
            Variety::List(item) => words(value)
                .map(|word| item.judge(word))
                .min()
                .unwrap_or(Validity::Valid),
            Variety::Union(members) => {
                // Which member takes a value decides whether it is an ID.
                let plain = members.iter().all(|member| member.role() == Role::Plain);
                let best = members.iter().map(|member| member.judge(value)).max();
                let most = if plain {
                    Validity::Valid
                } else {
                    Validity::Unsure
                };
                best.unwrap_or(Validity::Invalid).min(most)
            }
        };
        let and = |so_far: Validity, facet: &Facet| match so_far {
            Validity::Invalid => so_far,
            _ => so_far.min(facet.judge(self, &normal, normal != value)),
        };
        self.facets.iter().fold(form, and)
    }

    /// Whether two normalised forms of valid values are the same value, if that is known.
    pub(super) fn same_value(&self, first: &str, second: &str) -> Option<bool> {
        if first == second {
            return Some(true);
        }
        match &self.variety {
            Variety::Atomic(builtin) => builtin.family.same_value(first, second),
            Variety::List(item) => (item.family() == Some(Family::String)).then_some(false),
            Variety::Union(members) => {
                let collapsed = |text| Whitespace::Collapse.apply(text);
                let (first, second) = (collapsed(first), collapsed(second));
                let differ = |member: &Arc<Self>| member.same_value(&first, &second) == Some(false);
                members.iter().all(differ).then_some(false)
            }
        }
    }
}
