//! A schema in the form that the search needs, prepared once: a graph of labels and shapes.
//!
//! A label is a kind of node with a name and a shape; a shape is what may stand in it. Whatever has
//! no finite instance is left out, so every content model can be completed from every position.

use std::ops::Range;
use std::sync::Arc;

use hashbrown::HashMap;

use super::content::{Piece, PieceId, Term};
use super::sizes::{ENDLESS, sizes};
use crate::schema::{self, DeclarationId, ElementType, Name, Particle, Schema, Text, Wildcard};
use crate::unfold::bits::{Bits, index};
use crate::unfold::values::Domain;
use xq_xpath::pattern::NodeKind;

index!(LabelId);
index!(ShapeId);
index! {
    /// A place for nodes whose labels depend on the query: a wildcard, or instructions.
    PlaceholderId
}

impl LabelId {
    pub(crate) const ROOT: Self = Self(0);
    pub(crate) const TEXT: Self = Self(1);
    /// A text that must be white space.
    pub(crate) const SPACE: Self = Self(2);
    pub(crate) const COMMENT: Self = Self(3);
}

impl ShapeId {
    pub(crate) const LEAF: Self = Self(0);
    const ROOT: Self = Self(1);
    /// Of an element that may have any attributes and content.
    pub(crate) const FREE: Self = Self(2);
    const FIRST_TYPE: usize = 3;
}

impl PlaceholderId {
    pub(crate) const INSTRUCTIONS: Self = Self(0);
    const ELEMENTS: Self = Self(1);
    const ATTRIBUTES: Self = Self(2);
}

#[derive(Clone, Debug)]
pub(crate) struct Label {
    pub(crate) kind: NodeKind,
    pub(crate) name: Name,
    /// Whether the label also stands for every local name, or namespace, that the query lacks.
    pub(crate) other_local: bool,
    pub(crate) other_uri: bool,
    pub(crate) shape: ShapeId,
    /// The nodes of its smallest instance.
    pub(crate) size: u64,
}

impl Label {
    pub(crate) fn new(kind: NodeKind, name: Name, shape: ShapeId, size: u64) -> Self {
        Self {
            kind,
            name,
            other_local: false,
            other_uri: false,
            shape,
            size,
        }
    }
}

/// What may stand in a node: a type of the schema, in terms of labels.
#[derive(Debug, Default)]
pub(crate) struct Shape {
    /// The labels that have this shape.
    pub(crate) labels: Vec<LabelId>,
    /// Its possible children and attributes, apart from those of its placeholders.
    pub(crate) members: Vec<LabelId>,
    pub(crate) placeholders: Vec<PlaceholderId>,
    /// One for each of the type's attributes.
    pub(crate) attributes: Vec<LabelId>,
    pub(crate) other_attributes: Option<PlaceholderId>,
    pub(crate) content: Option<PieceId>,
    /// What may stand anywhere in the content; with a comment, so may instructions.
    pub(crate) anywhere: &'static [LabelId],
    pub(crate) has_interleave: bool,
}

#[derive(Debug)]
pub(crate) struct Placeholder {
    pub(crate) kind: NodeKind,
    pub(crate) wildcard: Option<Arc<Wildcard>>,
    pub(crate) parents: Vec<ShapeId>,
}

#[derive(Debug)]
pub(crate) struct Grammar {
    schema: Option<Arc<Schema>>,
    pub(crate) labels: Vec<Label>,
    pub(crate) shapes: Vec<Shape>,
    pub(crate) placeholders: Vec<Placeholder>,
    pub(crate) pieces: Vec<Piece>,
    /// For each label, the shapes of which it is a member.
    pub(crate) parents: Vec<Vec<ShapeId>>,
    pub(crate) by_local: HashMap<Arc<str>, Vec<LabelId>>,
    /// By `NodeKind`.
    pub(crate) by_kind: [Bits; 7],
    /// For each declaration, its labels.
    declared: Vec<Range<usize>>,
    /// The groups that have pieces, by address and bounds. A schema shares them among its types.
    shared: HashMap<(usize, u32, Option<u32>), Option<PieceId>>,
}

const COMMENTS: &[LabelId] = &[LabelId::COMMENT];
const BLANK: &[LabelId] = &[LabelId::COMMENT, LabelId::SPACE];
const MIXED: &[LabelId] = &[LabelId::COMMENT, LabelId::TEXT];

pub(crate) fn plain_name(uri: &str, local: &str) -> Name {
    Name {
        uri: uri.into(),
        local: local.into(),
        prefix: "".into(),
        any_namespace: false,
    }
}

impl Grammar {
    pub(crate) fn new(schema: Option<Arc<Schema>>) -> Self {
        let kinds = [
            NodeKind::Root,
            NodeKind::Text,
            NodeKind::Text,
            NodeKind::Comment,
        ];
        let label = |kind| {
            Label::new(
                kind,
                plain_name("", ""),
                if kind == NodeKind::Root {
                    ShapeId::ROOT
                } else {
                    ShapeId::LEAF
                },
                1,
            )
        };
        let placeholder = |kind| Placeholder {
            kind,
            wildcard: None,
            parents: Vec::new(),
        };
        let mut grammar = Self {
            schema: schema.clone(),
            labels: kinds.map(label).into(),
            shapes: vec![Shape::default()],
            placeholders: [
                NodeKind::Instruction,
                NodeKind::Element,
                NodeKind::Attribute,
            ]
            .map(placeholder)
            .into(),
            pieces: Vec::new(),
            parents: Vec::new(),
            by_local: HashMap::new(),
            by_kind: Default::default(),
            declared: Vec::new(),
            shared: HashMap::new(),
        };
        let sizes = schema.as_deref().map(sizes).unwrap_or_default();
        let document_element = match &schema {
            Some(schema) => {
                grammar.declare(schema, &sizes);
                let roots = schema.roots.iter().filter_map(|&root| {
                    grammar.piece(&Particle {
                        term: schema::Term::Element(root),
                        min: 1,
                        max: Some(1),
                    })
                });
                Term::Choice(roots.collect())
            }
            None => Term::Placeholder(PlaceholderId::ELEMENTS),
        };
        let content = Some(grammar.add_piece(document_element, 1, 1));
        grammar.shapes.push(Shape {
            content,
            anywhere: COMMENTS,
            ..Shape::default()
        });
        let content =
            Some(grammar.add_piece(Term::Placeholder(PlaceholderId::ELEMENTS), 0, u32::MAX));
        grammar.shapes.push(Shape {
            content,
            anywhere: MIXED,
            other_attributes: Some(PlaceholderId::ATTRIBUTES),
            ..Shape::default()
        });
        let mut attribute_labels = HashMap::new();
        for element_type in schema.iter().flat_map(|schema| &schema.types) {
            let shape = grammar.shape_of(element_type, &mut attribute_labels);
            grammar.shapes.push(shape);
        }
        grammar.link();
        grammar
    }

    pub(crate) fn schema(&self) -> Option<&Schema> {
        self.schema.as_deref()
    }

    pub(crate) fn has_wildcards(&self) -> bool {
        self.placeholders
            .iter()
            .any(|placeholder| placeholder.wildcard.is_some())
    }

    pub(crate) fn element_type(&self, label: &Label) -> Option<&ElementType> {
        self.schema()?
            .types
            .get(label.shape.index().checked_sub(ShapeId::FIRST_TYPE)?)
    }

    pub(crate) fn shape(&self, label: &Label) -> &Shape {
        &self.shapes[label.shape.index()]
    }

    pub(crate) fn labels_of(
        &self,
        declaration: DeclarationId,
    ) -> impl Iterator<Item = LabelId> + use<> {
        self.declared[declaration.0 as usize]
            .clone()
            .map(LabelId::from)
    }

    pub(crate) fn declaration(&self, label: LabelId) -> Option<DeclarationId> {
        let index = self
            .declared
            .partition_point(|labels| labels.end <= label.index());
        self.declared
            .get(index)?
            .contains(&label.index())
            .then_some(DeclarationId(index as u32))
    }

    /// What the schema says of an element's string value.
    pub(crate) fn domain(&self, label: &Label) -> Option<Domain<'_>> {
        let element_type = self.element_type(label)?;
        match &element_type.text {
            Text::Typed(simple) => Some(Domain::Typed(simple)),
            Text::Nothing | Text::Comments if element_type.children.is_none() => {
                Some(Domain::Empty)
            }
            Text::Blank if element_type.children.is_none() => Some(Domain::Blank),
            _ => None,
        }
    }

    fn declare(&mut self, schema: &Schema, sizes: &[u64]) {
        for declaration in &schema.declarations {
            let start = self.labels.len();
            for id in declaration
                .types
                .iter()
                .map(|id| id.0 as usize)
                .filter(|&id| sizes[id] != ENDLESS)
            {
                // The plainest type is preferred, even to a smaller one.
                let size = self
                    .labels
                    .get(start)
                    .map_or(0, |plainest| plainest.size)
                    .max(sizes[id]);
                let shape = ShapeId::from(ShapeId::FIRST_TYPE + id);
                self.labels.push(Label::new(
                    NodeKind::Element,
                    declaration.name.clone(),
                    shape,
                    size,
                ));
            }
            self.declared.push(start..self.labels.len());
        }
    }

    fn shape_of(
        &mut self,
        element_type: &ElementType,
        attribute_labels: &mut HashMap<Name, LabelId>,
    ) -> Shape {
        let attributes = element_type.attributes.iter().map(|attribute| {
            *attribute_labels
                .entry(attribute.name.clone())
                .or_insert_with(|| {
                    self.labels.push(Label::new(
                        NodeKind::Attribute,
                        attribute.name.clone(),
                        ShapeId::LEAF,
                        1,
                    ));
                    LabelId::from(self.labels.len() - 1)
                })
        });
        let attributes = attributes.collect();
        let content = match (&element_type.children, &element_type.text) {
            (Some(particle), _) => self.piece(particle),
            (None, Text::Typed(simple)) if !simple.allows("") => Some(self.add_piece(
                Term::Labels(LabelId::TEXT.index()..LabelId::TEXT.index() + 1),
                1,
                1,
            )),
            (None, _) => None,
        };
        Shape {
            attributes,
            other_attributes: element_type
                .other_attributes
                .as_ref()
                .map(|wildcard| self.placeholder(NodeKind::Attribute, wildcard)),
            content,
            anywhere: match element_type.text {
                Text::Nothing => &[],
                Text::Comments => COMMENTS,
                Text::Blank => BLANK,
                Text::Any | Text::Typed(_) => MIXED,
            },
            ..Shape::default()
        }
    }

    /// `None` if the particle can match no node: it is then either optional, or in what is left out.
    fn piece(&mut self, particle: &Particle) -> Option<PieceId> {
        use schema::Term::{Choice, Interleave, Sequence};
        let (Sequence(parts) | Choice(parts) | Interleave(parts)) = &particle.term else {
            return self.new_piece(particle);
        };
        let key = (parts.as_ptr().addr(), particle.min, particle.max);
        if parts.is_empty() || !self.shared.contains_key(&key) {
            let piece = self.new_piece(particle);
            self.shared.insert(key, piece);
        }
        self.shared[&key]
    }

    fn new_piece(&mut self, particle: &Particle) -> Option<PieceId> {
        let term = match &particle.term {
            schema::Term::Element(id) => Term::Labels(
                Some(self.declared[id.0 as usize].clone()).filter(|labels| !labels.is_empty())?,
            ),
            schema::Term::Wildcard(wildcard) => {
                Term::Placeholder(self.placeholder(NodeKind::Element, wildcard))
            }
            schema::Term::Choice(parts) => {
                let mut pieces = Vec::new();
                for part in parts.iter() {
                    match self.piece(part) {
                        None if part.min == 0 => {
                            pieces.push(self.add_piece(Term::Sequence([].into()), 1, 1))
                        }
                        piece => pieces.extend(piece),
                    }
                }
                Term::Choice(Some(pieces).filter(|pieces| !pieces.is_empty())?.into())
            }
            schema::Term::Sequence(parts) | schema::Term::Interleave(parts) => {
                let mut pieces = Vec::new();
                for part in parts.iter() {
                    match self.piece(part) {
                        None if part.min > 0 => return None,
                        piece => pieces.extend(piece),
                    }
                }
                match particle.term {
                    schema::Term::Interleave(_) => Term::Interleave(pieces.into()),
                    _ => Term::Sequence(pieces.into()),
                }
            }
        };
        Some(self.add_piece(term, particle.min, particle.max.unwrap_or(u32::MAX)))
    }

    fn placeholder(&mut self, kind: NodeKind, wildcard: &Arc<Wildcard>) -> PlaceholderId {
        let alike = |known: &Arc<Wildcard>| {
            known.processing == wildcard.processing
                && known.namespaces == wildcard.namespaces
                && std::ptr::eq(known.global_elements(), wildcard.global_elements())
        };
        let known = self.placeholders.iter().position(|placeholder| {
            placeholder.kind == kind && placeholder.wildcard.as_ref().is_some_and(alike)
        });
        PlaceholderId::from(known.unwrap_or_else(|| {
            self.placeholders.push(Placeholder {
                kind,
                wildcard: Some(wildcard.clone()),
                parents: Vec::new(),
            });
            self.placeholders.len() - 1
        }))
    }

    fn link(&mut self) {
        self.parents = vec![Vec::new(); self.labels.len()];
        for (id, label) in self.labels.iter().enumerate() {
            self.shapes[label.shape.index()].labels.push(id.into());
            self.by_local
                .entry(label.name.local.clone())
                .or_default()
                .push(id.into());
            self.by_kind[label.kind as usize].insert(id);
        }
        for (id, shape) in self.shapes.iter_mut().enumerate() {
            shape.members = [shape.anywhere, &shape.attributes].concat();
            shape.placeholders.extend(shape.other_attributes);
            shape
                .placeholders
                .extend((!shape.anywhere.is_empty()).then_some(PlaceholderId::INSTRUCTIONS));
            let mut unseen = Vec::from_iter(shape.content);
            while let Some(piece) = unseen.pop() {
                let term = &self.pieces[piece.index()].term;
                shape.has_interleave |= matches!(term, Term::Interleave(_));
                match term {
                    Term::Labels(labels) => shape.members.extend(labels.clone().map(LabelId::from)),
                    Term::Placeholder(placeholder) => shape.placeholders.push(*placeholder),
                    Term::Sequence(parts) | Term::Choice(parts) | Term::Interleave(parts) => {
                        unseen.extend(parts)
                    }
                }
            }
            shape.members.sort_unstable();
            shape.members.dedup();
            shape
                .members
                .iter()
                .for_each(|member| self.parents[member.index()].push(id.into()));
            shape.placeholders.iter().for_each(|placeholder| {
                self.placeholders[placeholder.index()]
                    .parents
                    .push(id.into())
            });
        }
    }
}
