//! Which types derive from which, and which elements may stand for which.

use hashbrown::HashMap;

use super::DEEPEST;
use super::documents::XsdElement;
use super::index::Index;
use crate::schema::SimpleType;
use crate::schema::simple::Builtin;
use xq_xml::Error;
use xq_xml::node::XSD;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum TypeName<'a> {
    Builtin(&'a str),
    Defined(XsdElement<'a>),
    /// Of an import that was not found.
    Unknown,
}

pub(super) const ANY_TYPE: TypeName<'static> = TypeName::Builtin("anyType");
pub(super) const ANY_SIMPLE_TYPE: TypeName<'static> = TypeName::Builtin("anySimpleType");

impl<'a> TypeName<'a> {
    /// `None` for an anonymous type.
    pub(super) fn name(self) -> Option<(&'a str, &'a str)> {
        match self {
            Self::Builtin(name) => Some((XSD, name)),
            Self::Unknown => None,
            Self::Defined(part) => Some((&part.document.target, part.get("name")?)),
        }
    }

    pub(super) fn complex(self) -> Option<XsdElement<'a>> {
        match self {
            Self::Defined(part) if part.kind() == "complexType" => Some(part),
            _ => None,
        }
    }
}

/// Ways to put one thing in the place of another.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Methods(u8);

impl Methods {
    const EXTENSION: Self = Self(1);
    const RESTRICTION: Self = Self(2);
    const SUBSTITUTION: Self = Self(4);

    /// What an element or a complex type forbids.
    fn blocked_by(part: XsdElement<'_>) -> Self {
        let list = part.get("block").or(part.schema.get("blockDefault"));
        let method = |word| match word {
            "extension" => Self::EXTENSION.0,
            "restriction" => Self::RESTRICTION.0,
            "substitution" => Self::SUBSTITUTION.0,
            "#all" => u8::MAX,
            _ => 0,
        };
        Self(
            list.unwrap_or_default()
                .split_ascii_whitespace()
                .map(method)
                .fold(0, |all, one| all | one),
        )
    }

    /// What an element forbids, with its type.
    fn blocked(element: XsdElement<'_>, of_type: TypeName<'_>) -> Self {
        let by_type = of_type
            .complex()
            .map_or(0, |part| Self::blocked_by(part).0 & !Self::SUBSTITUTION.0);
        Self(Self::blocked_by(element).0 | by_type)
    }

    fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

/// The `extension` or `restriction` of a complex type.
pub(super) fn derivation(complex: XsdElement<'_>) -> Option<XsdElement<'_>> {
    complex
        .child(&["simpleContent", "complexContent"])?
        .child(&["extension", "restriction"])
}

impl<'a> Index<'a> {
    pub(super) fn named_type(
        &self,
        from: XsdElement<'a>,
        name: &'a str,
    ) -> Result<TypeName<'a>, Error> {
        match from.resolve(name)? {
            (XSD, local)
                if local == "anyType"
                    || !local.contains(' ') && SimpleType::builtin(local).is_some() =>
            {
                Ok(TypeName::Builtin(local))
            }
            (uri, _) if self.is_missing(uri) => Ok(self
                .find("type", from, name)
                .map_or(TypeName::Unknown, TypeName::Defined)),
            _ => self.find("type", from, name).map(TypeName::Defined),
        }
    }

    /// The type that an attribute of the part names, or else that stands inside it.
    pub(super) fn type_in(
        &self,
        part: XsdElement<'a>,
        attribute: &str,
    ) -> Result<Option<TypeName<'a>>, Error> {
        match part.get(attribute) {
            Some(name) => self.named_type(part, name).map(Some),
            None => Ok(part
                .child(&["simpleType", "complexType"])
                .map(TypeName::Defined)),
        }
    }

    pub(super) fn members(&self, union: XsdElement<'a>) -> Result<Vec<TypeName<'a>>, Error> {
        let named = union
            .get("memberTypes")
            .unwrap_or_default()
            .split_ascii_whitespace();
        let inline = union.children().map(|member| Ok(TypeName::Defined(member)));
        named
            .map(|name| self.named_type(union, name))
            .chain(inline)
            .collect()
    }

    /// An element without a type has that of its substitution group's head.
    pub(super) fn type_of(&self, element: XsdElement<'a>) -> Result<TypeName<'a>, Error> {
        for head in self.heads(element)? {
            if let Some(found) = self.type_in(head, "type")? {
                return Ok(found);
            }
        }
        Ok(ANY_TYPE)
    }

    /// The element, the heads of its substitution groups, and so on, depth first.
    fn heads(&self, element: XsdElement<'a>) -> Result<Vec<XsdElement<'a>>, Error> {
        let (mut heads, mut unseen) = (Vec::new(), vec![element]);
        while let Some(last) = unseen.pop() {
            if heads.len() == DEEPEST {
                return Err(element.error(format!(
                    "substitution groups form a cycle, or a chain of over {DEEPEST}"
                )));
            }
            for name in last
                .get("substitutionGroup")
                .unwrap_or_default()
                .split_ascii_whitespace()
                .rev()
            {
                unseen.push(self.find("element", last, name)?);
            }
            heads.push(last);
        }
        Ok(heads)
    }

    fn base(&self, of: TypeName<'a>) -> Result<Option<(TypeName<'a>, Methods)>, Error> {
        let part = match of {
            ANY_TYPE | TypeName::Unknown => return Ok(None),
            TypeName::Builtin(name) => {
                let base = Builtin::named(name)
                    .map_or(ANY_SIMPLE_TYPE, |builtin| TypeName::Builtin(builtin.base));
                return Ok(Some((base, Methods::RESTRICTION)));
            }
            TypeName::Defined(part) => part,
        };
        let top = if of.complex().is_some() {
            ANY_TYPE
        } else {
            ANY_SIMPLE_TYPE
        };
        let Some(step) = derivation(part).or(part.child(&["restriction"])) else {
            return Ok(Some((top, Methods::RESTRICTION)));
        };
        let method = if step.kind() == "extension" {
            Methods::EXTENSION
        } else {
            Methods::RESTRICTION
        };
        Ok(Some((self.type_in(step, "base")?.unwrap_or(top), method)))
    }

    /// The type and its bases, each with the methods that lead from it to the type.
    fn lineage(
        &self,
        of: TypeName<'a>,
        from: XsdElement<'a>,
    ) -> Result<Vec<(TypeName<'a>, Methods)>, Error> {
        let mut last = (of, Methods::default());
        let mut lineage = vec![last];
        while let Some((base, method)) = self.base(last.0)? {
            if lineage.len() == DEEPEST {
                return Err(from.error(format!(
                    "base types form a cycle, or a chain of over {DEEPEST}"
                )));
            }
            last = (base, Methods(last.1.0 | method.0));
            lineage.push(last);
        }
        Ok(lineage)
    }
}

pub(super) struct Derivations<'a> {
    /// The named types that derive from each type.
    derived: HashMap<TypeName<'a>, Vec<(XsdElement<'a>, Methods)>>,
    /// The elements that may stand for each head.
    substitutes: HashMap<XsdElement<'a>, Vec<XsdElement<'a>>>,
}

impl<'a> Derivations<'a> {
    pub(super) fn new(index: &Index<'a>) -> Result<Self, Error> {
        let (mut derived, mut substitutes) =
            (HashMap::<_, Vec<_>>::new(), HashMap::<_, Vec<_>>::new());
        for &part in &index.components {
            // A simple type that is derived otherwise has only forms that its base has too.
            let respaces = || {
                part.child(&["restriction"])
                    .is_some_and(|step| step.child(&["whiteSpace"]).is_some())
            };
            if part.kind() == "complexType" || part.kind() == "simpleType" && respaces() {
                for &(base, methods) in &index.lineage(TypeName::Defined(part), part)?[1..] {
                    derived.entry(base).or_default().push((part, methods));
                }
            } else if part.get("substitutionGroup").is_some() {
                let lineage = index.lineage(index.type_of(part)?, part)?;
                for &head in &index.heads(part)?[1..] {
                    let head_type = index.type_of(head)?;
                    let methods = lineage
                        .iter()
                        .find(|(base, _)| *base == head_type)
                        .map_or(0, |(_, methods)| methods.0);
                    if !Methods::blocked(head, head_type)
                        .meets(Methods(methods | Methods::SUBSTITUTION.0))
                    {
                        let known = substitutes.entry(head).or_default();
                        known.extend((known.last() != Some(&part)).then_some(part));
                    }
                }
            }
        }
        Ok(Self {
            derived,
            substitutes,
        })
    }

    pub(super) fn substitutes(&self, head: XsdElement<'a>) -> &[XsdElement<'a>] {
        self.substitutes.get(&head).map_or(&[], Vec::as_slice)
    }

    /// The types that an element may name with `xsi:type`, and that allow more than its own; each
    /// with whether it is derived by restriction alone.
    pub(super) fn alternatives(
        &self,
        index: &Index<'a>,
        element: XsdElement<'a>,
        declared: TypeName<'a>,
    ) -> Result<Vec<(XsdElement<'a>, bool)>, Error> {
        let blocked = Methods::blocked(element, declared);
        let mut bases = if declared == ANY_TYPE {
            Vec::new()
        } else {
            vec![declared]
        };
        let mut alternatives = Vec::new();
        let mut next = 0;
        while let Some(&base) = bases.get(next) {
            next += 1;
            let derived = self.derived.get(&base).into_iter().flatten();
            alternatives.extend(
                derived
                    .filter(|(_, methods)| !methods.meets(blocked))
                    .map(|&(part, methods)| (part, methods == Methods::RESTRICTION)),
            );
            // What derives from a member of a union counts as derived from the union.
            if let TypeName::Defined(part) = base
                && let Some(union) = part.child(&["union"])
            {
                let new: Vec<_> = index
                    .members(union)?
                    .into_iter()
                    .filter(|member| !bases.contains(member))
                    .collect();
                bases.extend(new);
            }
        }
        Ok(alternatives)
    }
}
