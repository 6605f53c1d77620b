//! What a program can ask of the letter that it runs on.

use xq_xml::{Attribute, Name, Place, Tag, Text};
use xq_xpath::pattern::NamePart;

#[derive(Clone, Copy)]
pub(super) enum Letter<'a> {
    Root,
    Element(&'a Tag<'a>),
    /// An element with nothing but this text in it.
    Leaf(&'a Tag<'a>, &'a str),
    Attribute(&'a Attribute<'a>),
    /// The first piece of a text node.
    Text(&'a Text<'a>),
    Aside(&'a Aside<'a>),
    /// The end of any node, with as much of its string value as the program needs.
    Close(&'a str),
}

/// An instruction, or without a target a comment.
pub(super) struct Aside<'a> {
    pub(super) target: Option<&'a str>,
    pub(super) text: &'a str,
    pub(super) place: &'a Place<'a>,
}

impl<'a> Letter<'a> {
    #[inline]
    pub(super) fn tag(self) -> Option<&'a Tag<'a>> {
        match self {
            Self::Element(tag) | Self::Leaf(tag, _) => Some(tag),
            _ => None,
        }
    }

    #[inline]
    pub(super) fn own_text(self) -> &'a str {
        match self {
            Self::Close(text) | Self::Leaf(_, text) => text,
            Self::Attribute(attribute) => attribute.value(),
            Self::Aside(aside) => aside.text,
            Self::Root | Self::Element(_) | Self::Text(_) => "",
        }
    }

    pub(super) fn name(self, part: NamePart) -> &'a str {
        let name = match self {
            Self::Element(tag) | Self::Leaf(tag, _) => tag.name(),
            Self::Attribute(attribute) => attribute.name(),
            Self::Aside(Aside {
                target: Some(target),
                ..
            }) => Name {
                written: target,
                local: target,
                uri: "",
            },
            _ => return "",
        };
        match part {
            NamePart::Qualified => name.written,
            NamePart::Local => name.local,
            NamePart::NamespaceUri => name.uri,
        }
    }
}
