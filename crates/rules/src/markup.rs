//! What Schematron and XSLT share: expressions that stand in the attributes of an XML file.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use super::context::matched_by;
use super::{Context, Directive, Expression, File, Place, Role, RuleSet, Text};
use xq_source::Error;
use xq_source::{Fault, Span};
use xq_xml::node::Node;
use xq_xpath::pattern::{Expr, ExprKind, Options, Scope};
use xq_xpath::syntax;
use xq_xpath::value::Type;

pub struct Document {
    /// As it was named.
    pub path: PathBuf,
    pub file: Arc<File>,
    pub root: Node,
}

impl Document {
    pub fn load(path: &Path) -> Result<Self, Error> {
        let name = path.to_string_lossy().into_owned();
        let root = Node::load_rules(path).map_err(xq_xml::Error::into_error)?;
        let bytes = std::fs::read(path).map_err(|error| Error::of_file(path, error))?;
        let text = xq_xml::decode(&bytes).map_err(|error| error.into_error().in_file(&name))?;
        Ok(Self {
            path: path.into(),
            file: File::new(name, path.canonicalize().ok(), text),
            root,
        })
    }

    /// The local file that a reference in this one names, without `.` and `..` inside its path.
    pub fn beside(&self, reference: &str) -> Option<PathBuf> {
        if reference.is_empty() {
            return Some(self.path.clone());
        }
        let (path, mut tidied) = (
            xq_xml::dtd::local_file(reference, &self.path)?,
            PathBuf::new(),
        );
        for component in path.components() {
            match component {
                Component::CurDir => {}
                Component::ParentDir if tidied.file_name().is_some() => _ = tidied.pop(),
                _ => tidied.push(component),
            }
        }
        // A symbolic link can make that another file.
        let is_same = tidied.canonicalize().ok() == path.canonicalize().ok();
        Some(if is_same { tidied } else { path })
    }
}

/// An expression as it is written.
#[derive(Clone, Debug)]
pub struct Source {
    pub text: Text,
    /// The attribute's value, between its quotes.
    pub place: Place,
}

impl Source {
    /// A fault at a span of the text, as an error at its place in the file.
    pub fn error(&self, fault: Fault) -> Error {
        if self.text.is_placed() {
            self.text.error(fault)
        } else {
            self.place.error(fault)
        }
    }
}

#[derive(Clone, Copy)]
pub enum Content<'a> {
    Text(&'a str),
    Element(Element<'a>),
}

/// An element, with the file that it is written in.
#[derive(Clone, Copy)]
pub struct Element<'a> {
    pub node: &'a Node,
    pub document: &'a Document,
}

impl<'a> Element<'a> {
    pub fn root(document: &'a Document) -> Self {
        Self {
            node: &document.root,
            document,
        }
    }

    pub fn children(self) -> impl DoubleEndedIterator<Item = Self> {
        self.node
            .children
            .iter()
            .map(move |node| Self { node, ..self })
    }

    /// The children and the texts between them, none of which is empty.
    pub fn content(self) -> impl Iterator<Item = Content<'a>> {
        let (text, mut start) = (&self.node.text, 0);
        let children = self.children().map(Some).chain([None]);
        children.flat_map(move |child| {
            let end = child.map_or(text.len(), |child| child.node.text_before);
            let before = &text[std::mem::replace(&mut start, end)..end];
            let before = (!before.is_empty()).then_some(Content::Text(before));
            before.into_iter().chain(child.map(Content::Element))
        })
    }

    /// This and all inside it, in document order.
    pub fn subtree(self) -> Vec<Self> {
        [self]
            .into_iter()
            .chain(self.children().flat_map(Self::subtree))
            .collect()
    }

    pub fn place(self) -> Place {
        let file = self.document.file.clone();
        let start = file.offset(self.node.location);
        let end = file
            .text
            .floor_char_boundary(start + 1 + self.node.name.written.len());
        Place {
            file,
            span: Span::new(start, end),
        }
    }

    pub fn error(self, message: impl Into<String>) -> Error {
        self.place().error(Fault::new(message, Span::default()))
    }

    /// The value of an attribute in no namespace, and where it is written.
    pub fn attribute(self, wanted: &str) -> Option<Source> {
        let index = self
            .node
            .attributes
            .iter()
            .position(|(name, _)| name.written == wanted)?;
        let file = self.document.file.clone();
        let start = file.offset(self.node.attribute_locations[index]);
        // A default, or an element that comes from an entity, has no quotes of its own here.
        let quoted = file.text[start..].strip_prefix(wanted).and_then(|rest| {
            let rest = rest.trim_start().strip_prefix('=')?.trim_start();
            let (quote, value) = rest.split_at_checked(1)?;
            let start = file.text.len() - value.len();
            Some(Span::new(start, start + value.find(quote)?))
        });
        let place = Place {
            span: quoted.unwrap_or_else(|| self.place().span),
            file,
        };
        Some(Source {
            text: Text::of_attribute(&self.node.attributes[index].1, &place),
            place,
        })
    }

    /// Those in the comments right before the element.
    pub(super) fn directives(self) -> impl Iterator<Item = Directive> {
        self.node
            .comments
            .iter()
            .filter_map(move |(text, location)| {
                Directive::parse(text, || {
                    let file = self.document.file.clone();
                    let start = file.offset(*location);
                    Place {
                        span: Span::new(
                            start,
                            file.text
                                .floor_char_boundary(start + text.len() + "<!---->".len()),
                        ),
                        file,
                    }
                })
            })
    }
}

/// What holds where an expression stands.
#[derive(Clone)]
pub(super) struct Surroundings {
    pub(super) options: Arc<Options>,
    pub(super) prefixes: Arc<BTreeMap<String, String>>,
    pub(super) scope: Scope,
    pub(super) context: Arc<Context>,
    pub(super) directives: Vec<Directive>,
    pub(super) name: Option<String>,
}

impl Surroundings {
    pub(super) fn new(options: Options, root: Element<'_>) -> Self {
        let for_file = root
            .subtree()
            .into_iter()
            .flat_map(Element::directives)
            .filter(Directive::is_for_file);
        Self {
            prefixes: Arc::new(options.namespaces.clone()),
            options: Arc::new(options),
            scope: Scope::default(),
            context: Context::root(true),
            directives: for_file.collect(),
            name: None,
        }
    }

    /// With the comments before this element, and its name if it has one.
    pub(super) fn at(&self, element: Element<'_>, name: Option<&str>) -> Self {
        let mut inner = self.clone();
        inner.directives.extend(element.directives());
        inner.name = name.map(str::to_owned).or(inner.name);
        inner
    }

    /// The same, evaluated at other nodes.
    pub(super) fn moved(&self, context: Arc<Context>) -> Self {
        let scope = if context.is_typed {
            self.scope.moved()
        } else {
            self.scope.foreign()
        };
        Self {
            scope,
            context,
            ..self.clone()
        }
    }

    /// Adds an expression to the set, or its fault to the errors.
    pub(super) fn add<'a>(
        &self,
        set: &'a mut RuleSet,
        role: Role,
        Source { text, place }: Source,
    ) -> Option<&'a mut Expression> {
        match self.resolve(role, &text) {
            Ok(expr) => set.expressions.push(Expression {
                role,
                expr,
                fields: Vec::new(),
                written: text.whole(),
                text: Arc::new(text),
                place,
                name: self.name.clone(),
                context: if role == Role::Pattern {
                    Context::root(self.context.is_typed)
                } else {
                    self.context.clone()
                },
                prefixes: self.prefixes.clone(),
                directives: self.directives.clone(),
                rivals: Vec::new(),
            }),
            Err(fault) => {
                set.errors.push(Source { text, place }.error(fault));
                return None;
            }
        }
        set.expressions.last_mut()
    }

    fn resolve(&self, role: Role, text: &Text) -> Result<Expr, Fault> {
        let syntax = syntax::parse(&text.text)?;
        match role {
            Role::Assert | Role::Report | Role::Test => {
                self.scope.resolve_test(&syntax, &self.options)
            }
            Role::Query | Role::Select => self.scope.resolve(&syntax, &self.options),
            Role::Pattern => {
                let mut pattern = self.scope.moved().resolve(&syntax, &self.options)?;
                if pattern.result() != Type::Nodes {
                    let span = pattern.span;
                    pattern = Expr::opaque(
                        "a pattern that is no path",
                        Type::Nodes,
                        vec![pattern],
                        span,
                    );
                }
                // Here `current()` is the node being matched, not the context of the path.
                pattern.rewrite(&mut |part| {
                    if let ExprKind::Opaque(opaque) = &mut part.kind
                        && opaque.role == xq_xpath::pattern::Role::Current
                    {
                        opaque.role = xq_xpath::pattern::Role::SameDocument;
                    }
                });
                Ok(matched_by(pattern))
            }
        }
    }
}
