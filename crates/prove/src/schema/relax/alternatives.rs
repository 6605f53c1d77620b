//! A pattern as a choice among types, in each of which attributes and content are independent.
//!
//! RELAX NG lets an attribute decide on another, or on the children; the model does not. So choices
//! that tie them are multiplied out, and those that need not be are merged again. Every operation
//! gives at least what its pattern matches. It gives more where text is confined to some places
//! among the children, and past `MOST` alternatives.

use std::sync::Arc;

use crate::schema::patterns::{Kind, NameClass, Pattern};
use crate::schema::{Attribute, Particle, SimpleType, Term, Text};

/// Past this many, the larger half is merged into one.
const MOST: usize = 32;

#[derive(Clone)]
pub(super) struct Alternative {
    pub(super) attributes: Vec<Attribute>,
    /// The attributes that have names without number.
    pub(super) wildcards: Vec<Arc<NameClass>>,
    /// `Blank`, `Any` or `Typed`.
    pub(super) text: Text,
    pub(super) children: Option<Particle>,
}

/// The members of a choice of datatypes, if the pattern is one.
pub(super) fn datatypes(pattern: &Pattern) -> Option<Vec<Arc<SimpleType>>> {
    match &pattern.kind {
        Kind::Data(datatype) => Some(vec![datatype.0.clone()]),
        Kind::Choice(_) | Kind::NotAllowed => {
            let parts = pattern.kind.parts().iter().map(datatypes);
            Some(parts.collect::<Option<Vec<_>>>()?.concat())
        }
        _ => None,
    }
}

fn is_same_attribute(one: &Attribute, other: &Attribute) -> bool {
    one.required == other.required
        && Arc::ptr_eq(&one.value, &other.value)
        && one.name == other.name
}

fn is_same_particle(one: &Particle, other: &Particle) -> bool {
    (one.min, one.max) == (other.min, other.max)
        && match (&one.term, &other.term) {
            (Term::Element(one), Term::Element(other)) => one == other,
            (Term::Wildcard(one), Term::Wildcard(other)) => Arc::ptr_eq(one, other),
            (Term::Sequence(one), Term::Sequence(other))
            | (Term::Choice(one), Term::Choice(other))
            | (Term::Interleave(one), Term::Interleave(other)) => Arc::ptr_eq(one, other),
            _ => false,
        }
}

fn may_be_empty(particle: &Particle) -> bool {
    particle.min == 0
        || match &particle.term {
            Term::Element(_) | Term::Wildcard(_) => false,
            Term::Choice(parts) => parts.iter().any(may_be_empty),
            Term::Sequence(parts) | Term::Interleave(parts) => parts.iter().all(may_be_empty),
        }
}

/// One particle of several. None of none.
fn compose(mut parts: Vec<Particle>, term: fn(Arc<[Particle]>) -> Term) -> Option<Particle> {
    if parts.len() > 1 {
        Some(Particle::once(term(parts.into())))
    } else {
        parts.pop()
    }
}

impl Alternative {
    pub(super) fn of_text(text: Text) -> Self {
        Self {
            attributes: Vec::new(),
            wildcards: Vec::new(),
            text,
            children: None,
        }
    }

    pub(super) fn empty() -> Self {
        Self::of_text(Text::Blank)
    }

    fn required(&self) -> usize {
        self.attributes
            .iter()
            .filter(|attribute| attribute.required)
            .count()
    }

    /// The attributes that the other has not, or has otherwise.
    fn beyond<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a Attribute> {
        self.attributes.iter().filter(|own| {
            !other
                .attributes
                .iter()
                .any(|theirs| is_same_attribute(own, theirs))
        })
    }

    /// Whether a choice between the two is one of content alone.
    fn differs_in_content(&self, other: &Self) -> bool {
        self.attributes.len() == other.attributes.len()
            && std::mem::discriminant(&self.text) == std::mem::discriminant(&other.text)
            && self.wildcards == other.wildcards
            && self.beyond(other).next().is_none()
    }

    /// Whether a choice between the two is one about a single attribute, or the other has all of this.
    fn differs_in_one_attribute(&self, other: &Self) -> bool {
        let same_text = match (&self.text, &other.text) {
            (Text::Typed(one), Text::Typed(other)) => Arc::ptr_eq(one, other),
            (one, other) => std::mem::discriminant(one) == std::mem::discriminant(other),
        };
        let same_children = match (&self.children, &other.children) {
            (Some(one), Some(other)) => is_same_particle(one, other),
            (one, other) => one.is_none() && other.is_none(),
        };
        let adds_options = |fewer: &Self, more: &Self| {
            fewer.beyond(more).next().is_none()
                && more.beyond(fewer).all(|attribute| !attribute.required)
                && fewer
                    .wildcards
                    .iter()
                    .all(|names| more.wildcards.contains(names))
        };
        let mut different = self.beyond(other).chain(other.beyond(self));
        same_text
            && same_children
            && (adds_options(self, other)
                || adds_options(other, self)
                || self.wildcards == other.wildcards
                    && different
                        .next()
                        .is_none_or(|first| different.all(|next| next.name == first.name)))
    }

    /// Whether the other is this one without content, which this one allows too, as in `(text | a)*`.
    fn includes(&self, other: &Self) -> bool {
        matches!(
            (&self.text, &other.text, &other.children),
            (Text::Any, Text::Blank, None)
        ) && self.children.as_ref().is_none_or(may_be_empty)
            && self.wildcards == other.wildcards
            && self
                .beyond(other)
                .chain(other.beyond(self))
                .next()
                .is_none()
    }

    /// The attributes of all. With `is_choice`, one is required only if all require it.
    fn with_attributes_of(all: &[&Self], is_choice: bool) -> Self {
        let mut found: Vec<Vec<&Attribute>> = Vec::new();
        let mut merged = Self::empty();
        for alternative in all {
            for attribute in &alternative.attributes {
                match found.iter_mut().find(|uses| uses[0].name == attribute.name) {
                    Some(uses) => uses.push(attribute),
                    None => found.push(vec![attribute]),
                }
            }
            for names in &alternative.wildcards {
                if !merged.wildcards.contains(names) {
                    merged.wildcards.push(names.clone());
                }
            }
        }
        merged.attributes.extend(found.iter().map(|uses| {
            let required = uses.iter().filter(|attribute| attribute.required).count();
            Attribute {
                required: if is_choice {
                    required == all.len()
                } else {
                    required > 0
                },
                value: SimpleType::any_of(uses.iter().map(|attribute| attribute.value.clone())),
                ..uses[0].clone()
            }
        }));
        merged
    }

    /// One that allows all that any of them does.
    fn merge(all: &[&Self]) -> Self {
        if let [only] = all {
            return (*only).clone();
        }
        let typed = all.iter().map(|one| match &one.text {
            Text::Typed(value) => Some(value.clone()),
            _ => None,
        });
        let text = match typed.collect::<Option<Vec<_>>>() {
            Some(values) => Text::Typed(SimpleType::any_of(values)),
            None if all.iter().all(|one| matches!(one.text, Text::Blank)) => Text::Blank,
            None => Text::Any,
        };
        let mut parts: Vec<Particle> = all.iter().filter_map(|one| one.children.clone()).collect();
        let is_optional = parts.len() < all.len();
        parts.dedup_by(|one, other| is_same_particle(one, other));
        let children = compose(parts, Term::Choice).map(|mut choice| {
            choice.min *= u32::from(!is_optional);
            choice
        });
        Self {
            text,
            children,
            ..Self::with_attributes_of(all, true)
        }
    }

    /// All of them, with their children put together by `term`.
    fn join(all: &[&Self], term: fn(Arc<[Particle]>) -> Term) -> Self {
        let children = compose(
            all.iter().filter_map(|one| one.children.clone()).collect(),
            term,
        );
        let mut texts = all
            .iter()
            .map(|one| &one.text)
            .filter(|text| !matches!(text, Text::Blank));
        let text = match (texts.next(), texts.next()) {
            (None, _) => Text::Blank,
            (Some(only), None) if children.is_none() => only.clone(),
            _ => Text::Any,
        };
        Self {
            text,
            children,
            ..Self::with_attributes_of(all, false)
        }
    }
}

/// The same choice among as few as can be, the plainest first.
pub(super) fn choice(all: &[&Alternative]) -> Vec<Alternative> {
    let mut groups: Vec<Vec<&Alternative>> = Vec::new();
    for &one in all {
        match groups
            .iter_mut()
            .find(|group| group[0].differs_in_content(one))
        {
            Some(group) => group.push(one),
            None => groups.push(vec![one]),
        }
    }
    let mut distinct: Vec<Alternative> = Vec::new();
    for one in groups.iter().map(|group| Alternative::merge(group)) {
        match distinct.iter_mut().find(|known| {
            known.differs_in_one_attribute(&one) || known.includes(&one) || one.includes(known)
        }) {
            Some(known) => *known = Alternative::merge(&[known, &one]),
            None => distinct.push(one),
        }
    }
    distinct.sort_by_key(Alternative::required);
    at_most(MOST, distinct)
}

/// The plainest stay as they are, so that the smallest instances are valid.
fn at_most(most: usize, mut all: Vec<Alternative>) -> Vec<Alternative> {
    if all.len() > most {
        let rest = all.split_off(most / 2);
        all.push(Alternative::merge(&Vec::from_iter(&rest)));
    }
    all
}

/// One of each part.
pub(super) fn product(
    parts: &[&[Alternative]],
    term: fn(Arc<[Particle]>) -> Term,
) -> Vec<Alternative> {
    let mut parts: Vec<Vec<Alternative>> = parts.iter().map(|part| part.to_vec()).collect();
    let count = |parts: &[Vec<_>]| parts.iter().map(Vec::len).fold(1, usize::saturating_mul);
    let mut all = Vec::new();
    if count(&parts) > MOST {
        all.push(Alternative::join(
            &Vec::from_iter(parts.iter().map(|part| &part[0])),
            term,
        ));
    }
    while count(&parts) > MOST
        && let Some(widest) = parts.iter_mut().max_by_key(|part| part.len())
    {
        *widest = at_most(widest.len() - 1, std::mem::take(widest));
    }
    all.extend((0..count(&parts)).map(|mut number| {
        let chosen = parts.iter().map(|part| {
            let index = number % part.len();
            number /= part.len();
            &part[index]
        });
        Alternative::join(&Vec::from_iter(chosen), term)
    }));
    all
}

/// Any of them, one or more times.
pub(super) fn repetition(all: &[Alternative]) -> Vec<Alternative> {
    let Some(first) = all.first() else {
        return Vec::new();
    };
    let mut merged = Alternative::merge(&Vec::from_iter(all));
    if let Some(children) = &mut merged.children {
        children.max = None;
    }
    if let Text::Typed(_) = merged.text {
        merged.text = Text::Any;
    }
    let plainest = (first.required() > merged.required()).then(|| first.clone());
    plainest.into_iter().chain([merged]).collect()
}
