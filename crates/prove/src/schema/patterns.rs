//! A RELAX NG schema in its simple form: patterns without references, but to elements.
//!
//! Patterns are shared and never change. The constructors take out `empty` and `notAllowed`, so a
//! pattern other than `NotAllowed` has no part that is, and they note what every pass would ask.

use std::sync::Arc;

use super::SimpleType;

#[derive(Debug)]
pub(super) struct Patterns {
    pub(super) start: Pattern,
    /// What `Kind::Element` refers to: the names, and the attributes and content.
    pub(super) elements: Vec<(NameClass, Pattern)>,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum NameClass {
    /// A namespace and a local name.
    Name(Arc<str>, Arc<str>),
    /// The names of one namespace or of all, but for some.
    Any(Option<Arc<str>>, Vec<NameClass>),
    Choice(Vec<NameClass>),
}

impl NameClass {
    pub(super) fn contains(&self, uri: &str, local: &str) -> bool {
        let any = |classes: &[Self]| classes.iter().any(|class| class.contains(uri, local));
        match self {
            Self::Name(own_uri, own_local) => **own_local == *local && **own_uri == *uri,
            Self::Any(own, except) => own.as_deref().is_none_or(|own| own == uri) && !any(except),
            Self::Choice(classes) => any(classes),
        }
    }

    /// With choices written out.
    pub(super) fn members(&self) -> Vec<&Self> {
        match self {
            Self::Choice(classes) => classes.iter().flat_map(Self::members).collect(),
            _ => vec![self],
        }
    }
}

/// Equal only to itself.
#[derive(Clone, Debug)]
pub(super) struct Datatype(pub(super) Arc<SimpleType>);

impl PartialEq for Datatype {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Datatype {}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Empty,
    NotAllowed,
    Text,
    Data(Datatype),
    List(Pattern),
    Attribute(Arc<NameClass>, Pattern),
    Element(usize),
    Choice(Vec<Pattern>),
    Group(Vec<Pattern>),
    Interleave(Vec<Pattern>),
    OneOrMore(Pattern),
}

pub(super) type Pattern = Arc<Summary>;

/// A pattern's kind, with what follows from it.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Summary {
    /// Its parts when written out, and their levels.
    pub(super) size: usize,
    pub(super) depth: usize,
    /// Whether it matches nothing at all: no attribute and no content.
    pub(super) nullable: bool,
    pub(super) has_attributes: bool,
    pub(super) has_content: bool,
    pub(super) kind: Kind,
}

impl Kind {
    pub(super) fn parts(&self) -> &[Pattern] {
        match self {
            Self::Choice(parts) | Self::Group(parts) | Self::Interleave(parts) => parts,
            Self::List(part) | Self::Attribute(_, part) | Self::OneOrMore(part) => {
                std::slice::from_ref(part)
            }
            _ => &[],
        }
    }

    pub(super) fn pattern(mut self) -> Pattern {
        let is_choice = matches!(self, Self::Choice(_));
        if !is_choice
            && let Some(part) = self
                .parts()
                .iter()
                .find(|part| part.kind == Self::NotAllowed)
        {
            return part.clone();
        }
        if let Self::Choice(parts) | Self::Group(parts) | Self::Interleave(parts) = &mut self {
            let neutral = if is_choice {
                Self::NotAllowed
            } else {
                Self::Empty
            };
            parts.retain(|part| part.kind != neutral);
            match &parts[..] {
                [] => return neutral.pattern(),
                [only] => return only.clone(),
                _ => {}
            }
        }
        let parts = || self.parts().iter();
        let (nullable, has_attributes, has_content) = match &self {
            Self::NotAllowed => (false, false, false),
            Self::Text => (true, false, true),
            Self::Data(_) | Self::List(_) | Self::Element(_) => (false, false, true),
            Self::Attribute(..) => (false, true, false),
            _ => (
                if is_choice {
                    parts().any(|part| part.nullable)
                } else {
                    parts().all(|part| part.nullable)
                },
                parts().any(|part| part.has_attributes),
                parts().any(|part| part.has_content),
            ),
        };
        Arc::new(Summary {
            size: parts().map(|part| part.size).fold(1, usize::saturating_add),
            depth: 1 + parts().map(|part| part.depth).max().unwrap_or(0),
            nullable,
            has_attributes,
            has_content,
            kind: self,
        })
    }
}

pub(super) fn optional(pattern: Pattern) -> Pattern {
    Kind::Choice(vec![Kind::Empty.pattern(), pattern]).pattern()
}
