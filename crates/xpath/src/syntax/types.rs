//! Sequence types and kind tests, as written.

use super::lexer::TokenKind;
use super::parser::Parser;
use super::{Name, NodeKind, Version, is_ncname};
use crate::value::is_space;
use xq_source::Fault;

#[derive(Clone, Debug, PartialEq)]
pub struct TypeSyntax {
    pub item: ItemSyntax,
    pub occurrence: Occurrence,
    pub written: String,
}

/// How many items a sequence may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occurrence {
    Zero,
    One,
    ZeroOrOne,
    OneOrMore,
    ZeroOrMore,
}

/// `None` in a function, a map or an array is `*`.
#[derive(Clone, Debug, PartialEq)]
pub enum ItemSyntax {
    Item,
    Atomic(Name),
    Node(KindSyntax),
    /// The parameters, and then the result.
    Function(Option<Vec<TypeSyntax>>),
    Map(Option<(Name, Box<TypeSyntax>)>),
    Array(Option<Box<TypeSyntax>>),
}

/// A kind test, or a name test with its axis's kind of node.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct KindSyntax {
    /// `None` is `node()`.
    pub kind: Option<NodeKind>,
    pub name: Option<Name>,
    /// The type in `element(a, xs:date)`.
    pub annotation: Option<Name>,
    /// The name in `schema-element(a)`, which stands for its substitutes too.
    pub declaration: Option<Name>,
    /// The test in `document-node(element(a))`.
    pub element: Option<Box<KindSyntax>>,
}

impl KindSyntax {
    /// Whether it asks for more than a kind and a name.
    pub(crate) fn is_refined(&self) -> bool {
        self.annotation.is_some() || self.declaration.is_some() || self.element.is_some()
    }
}

impl Occurrence {
    pub fn allows(self, count: usize) -> bool {
        match count {
            0 => !matches!(self, Self::One | Self::OneOrMore),
            1 => self != Self::Zero,
            _ => matches!(self, Self::OneOrMore | Self::ZeroOrMore),
        }
    }
}

/// What a word before `(` tests for, if it is no function: a kind, or any node.
pub(super) fn tested_kind(word: &str) -> Option<Option<NodeKind>> {
    Some(match word {
        "node" => None,
        "text" => Some(NodeKind::Text),
        "comment" => Some(NodeKind::Comment),
        "processing-instruction" => Some(NodeKind::Instruction),
        "document-node" => Some(NodeKind::Root),
        "namespace-node" => Some(NodeKind::Namespace),
        "element" | "schema-element" => Some(NodeKind::Element),
        "attribute" | "schema-attribute" => Some(NodeKind::Attribute),
        _ => return None,
    })
}

impl Parser<'_> {
    pub(super) fn sequence_type(&mut self) -> Result<TypeSyntax, Fault> {
        let start = self.next;
        let (item, occurrence) = if self.peek(1).text == "(" && self.eat("empty-sequence") {
            self.next += 1;
            self.expect(")")?;
            (ItemSyntax::Item, Occurrence::Zero)
        } else {
            let item = self.nested(Self::item_type)?;
            let marks = [
                ("?", Occurrence::ZeroOrOne),
                ("+", Occurrence::OneOrMore),
                ("*", Occurrence::ZeroOrMore),
            ];
            let mark = marks.into_iter().find(|(mark, _)| self.eat(mark));
            (
                item,
                mark.map_or(Occurrence::One, |(_, occurrence)| occurrence),
            )
        };
        Ok(TypeSyntax {
            item,
            occurrence,
            written: self.written_since(start),
        })
    }

    /// The type of a cast.
    pub(super) fn single_type(&mut self) -> Result<TypeSyntax, Fault> {
        let start = self.next;
        if self.peek(1).text == "(" {
            return Err(self.unexpected("an atomic type"));
        }
        let item = ItemSyntax::Atomic(self.plain_name("a type")?);
        let occurrence = if self.eat("?") {
            Occurrence::ZeroOrOne
        } else {
            Occurrence::One
        };
        Ok(TypeSyntax {
            item,
            occurrence,
            written: self.written_since(start),
        })
    }

    fn item_type(&mut self) -> Result<ItemSyntax, Fault> {
        let word = self.peek(0).text;
        let item = match (word, self.peek(1).text) {
            ("(", _) => {
                self.advance();
                self.nested(Self::item_type)?
            }
            ("function", "(") if self.peek(2).text != "*" => {
                self.advance();
                let mut types = self.list("(", ")", Self::sequence_type)?;
                self.expect("as")?;
                types.push(self.sequence_type()?);
                return Ok(ItemSyntax::Function(Some(types)));
            }
            ("item" | "function" | "map" | "array", "(") => {
                self.next += 2;
                let is_any = word != "item" && self.eat("*");
                match word {
                    "item" => ItemSyntax::Item,
                    "function" => ItemSyntax::Function(None),
                    "map" if is_any => ItemSyntax::Map(None),
                    "map" => {
                        let key = self.plain_name("the type of the keys")?;
                        self.expect(",")?;
                        ItemSyntax::Map(Some((key, self.sequence_type()?.into())))
                    }
                    _ if is_any => ItemSyntax::Array(None),
                    _ => ItemSyntax::Array(Some(self.sequence_type()?.into())),
                }
            }
            (_, "(") => return self.kind_test().map(ItemSyntax::Node),
            _ => return self.plain_name("a type").map(ItemSyntax::Atomic),
        };
        self.expect(")").map(|()| item)
    }

    pub(super) fn kind_test(&mut self) -> Result<KindSyntax, Fault> {
        let word = self.peek(0).text;
        let kind =
            tested_kind(word).ok_or_else(|| self.unexpected("a node test such as `text()`"))?;
        if !matches!(
            kind,
            None | Some(NodeKind::Text | NodeKind::Comment | NodeKind::Instruction)
        ) {
            self.after_1_0(&format!("`{word}()`"))?;
        }
        self.advance();
        self.expect("(")?;
        let mut test = KindSyntax {
            kind,
            ..KindSyntax::default()
        };
        match kind {
            _ if word.starts_with("schema-") => test.declaration = Some(self.plain_name("a name")?),
            _ if self.peek(0).text == ")" => {}
            Some(NodeKind::Instruction) => test.name = Some(self.target()?),
            Some(NodeKind::Root) if self.peek(0).text.ends_with("element") => {
                test.element = Some(self.kind_test()?.into());
            }
            Some(NodeKind::Element | NodeKind::Attribute) => {
                let may_be_wild = self.peek(0).text == "*" || self.version != Version::Three;
                test.name = Some(if may_be_wild {
                    self.name("a name")
                } else {
                    self.plain_name("a name")
                }?);
                if self.eat(",") {
                    test.annotation = Some(self.plain_name("a type")?);
                    if kind == Some(NodeKind::Element) {
                        self.eat("?");
                    }
                }
            }
            _ => {}
        }
        self.expect(")").map(|()| test)
    }

    fn target(&mut self) -> Result<Name, Fault> {
        let token = self.peek(0);
        let local = match token.kind {
            TokenKind::String if self.version == Version::Three => {
                let name = token.unquoted().trim_matches(is_space).to_owned();
                if !is_ncname(&name) {
                    return Err(Fault::new(
                        "XPTY0004: no instruction can have this target",
                        token.span,
                    ));
                }
                name
            }
            TokenKind::String => token.unquoted(),
            TokenKind::Name if is_ncname(token.text) => {
                self.after_1_0("a target without quotes")?;
                token.text.into()
            }
            _ => return Err(self.unexpected("an instruction's target")),
        };
        Ok(Name {
            prefix: None,
            uri: None,
            local,
            span: self.advance().span,
        })
    }
}
