//! Residuals: the parts of XPath 3.1 that the automaton cannot express.
//!
//! A residual loses nothing: its `Form` tells the evaluator how to compute it from its parts. The
//! prover takes it for an unknown value, and knows only its type, its `Role` and its key.

use std::sync::Arc;

use super::{Expr, ExprKind};
use crate::atomic::{Arithmetic, Atomic, AtomicType, QName};
use crate::functions::{Builtin, Site};
use crate::item::{ItemType, KindTest, SequenceType, Signature, VariableId};
use crate::syntax::{Binder, Occurrence};
use crate::value::{Relation, Type};
use xq_source::Span;

#[derive(Clone, Debug, PartialEq)]
pub struct Residual {
    pub form: Form,
    /// The operands. Each has this one's context, unless `Form::moves_focus`.
    pub parts: Vec<Expr>,
    /// The construct, in the user's terms: "the function `key`".
    pub construct: String,
    pub role: Role,
    pub result: Type,
    /// Whether the form's value has yet to be converted to `result`, as XPath 1.0 would.
    pub is_converted: bool,
    /// Set for the prover when the value depends on the context node alone; equal keys then mean
    /// equal values.
    pub key: Option<String>,
    /// Whether it may depend on `position()` or `last()`.
    pub positional: bool,
}

/// How a residual is computed from its parts. `is_compatible` keeps the rules of XPath 1.0 for the
/// values that it has.
#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    /// It cannot be computed, and stands for any value.
    Unknown,
    Literal(Atomic),
    /// Its part, whose `Type` says too little, with its type in XPath 3.1.
    Typed(AtomicType),
    /// Its part, with every node and string as a number of XPath 1.0.
    Numbers,
    /// `.` where it may be no node. Its part is `Context`.
    ContextItem,
    Variable(VariableId),
    Sequence,
    Range,
    Arithmetic {
        operator: Arithmetic,
        is_compatible: bool,
    },
    Sign {
        is_minus: bool,
        is_compatible: bool,
    },
    /// `=` and its like if `is_general`, else `eq` and its like.
    Compare {
        relation: Relation,
        is_general: bool,
        is_compatible: bool,
    },
    /// `is`, `<<` or `>>`.
    Order(Relation),
    Intersect,
    Except,
    If,
    /// The parts are the range, or the value, and the body.
    Bind(Binder, VariableId),
    /// `items ! each`.
    Map,
    /// `nodes/each`.
    Path,
    /// `items[predicate]`.
    Filter,
    /// Whether its part is the context position, or is true and no number.
    Predicate,
    Call(Builtin, Arc<Site>),
    /// A call of a function that the evaluator's host may have, such as XSLT's `key`.
    Extension(Arc<QName>),
    /// Whether the call of this constructor would succeed.
    Castable(Builtin, Arc<Site>),
    InstanceOf(SequenceType),
    Treat(SequenceType),
    /// `name#arity`.
    FunctionName(Builtin, Arc<Site>),
    /// An inline function. Its part is the body, and its parameters are numbered from `first`.
    Function {
        name: Option<Arc<QName>>,
        signature: Arc<Signature>,
        first: VariableId,
    },
    /// The parts are a function and its arguments.
    DynamicCall,
    /// `?` among those arguments.
    Placeholder,
    /// The parts are keys and values in turn.
    NewMap,
    /// Each part is a member.
    NewArray,
    /// Each item of its part is a member.
    ArrayOfItems,
    /// The parts are maps or arrays, and then the keys, unless those are `*`.
    Lookup,
    /// An operator of the evaluator's plan, which `varies` if it uses a variable. Its part is `Context`.
    Planned {
        operator: u32,
        varies: bool,
    },
}

impl Form {
    /// Whether the second part has each item of the first as its context.
    pub fn moves_focus(&self) -> bool {
        matches!(self, Self::Map | Self::Path | Self::Filter)
    }
}

/// What the prover knows of a residual's value.
#[derive(Clone, Debug, PartialEq)]
pub enum Role {
    /// `current()` inside a predicate or a step: the context of the whole expression.
    Current,
    /// Nodes of the context node's document.
    SameDocument,
    /// Some of the items of its first part.
    Among,
    /// One item of the range that the nearest enclosing `Binds` of this name gives it.
    Variable(String),
    /// A variable of the surroundings, which has no value or could not be inlined here.
    Outer(String),
    /// `for`, `some` or `every`: the parts are the range and the body.
    Binds(String),
    Other,
}

impl Expr {
    /// A value that cannot be computed, and shares nothing with any other.
    pub fn unknown(
        construct: impl Into<String>,
        result: Type,
        parts: Vec<Self>,
        span: Span,
    ) -> Self {
        Self::residual(Form::Unknown, construct, result, parts, span)
    }

    pub fn residual(
        form: Form,
        construct: impl Into<String>,
        result: Type,
        parts: Vec<Self>,
        span: Span,
    ) -> Self {
        let same = if form.moves_focus() { 1 } else { parts.len() };
        let positional = parts[..same].iter().any(Self::uses_position)
            || match &form {
                Form::Predicate => true,
                Form::Call(function, _) => function.uses_focus(),
                Form::FunctionName(function, _) => function.uses_focus() || function.takes_context,
                _ => false,
            };
        let residual = Residual {
            form,
            parts,
            construct: construct.into(),
            role: Role::Other,
            result,
            is_converted: false,
            key: None,
            positional,
        };
        Self::new(ExprKind::Residual(residual.into()), span)
    }

    /// The form and the parts of a residual whose value is not converted.
    pub fn as_form(&self) -> Option<(&Form, &[Self])> {
        match &self.kind {
            ExprKind::Residual(residual) if !residual.is_converted => {
                Some((&residual.form, &residual.parts))
            }
            _ => None,
        }
    }

    fn changed(mut self, change: impl FnOnce(&mut Residual)) -> Self {
        if let ExprKind::Residual(residual) = &mut self.kind {
            change(residual);
        }
        self
    }

    pub(super) fn with_role(self, role: Role) -> Self {
        self.changed(|residual| residual.role = role)
    }

    fn has_unkeyed_part(&self) -> bool {
        match &self.kind {
            ExprKind::Residual(residual) => residual.key.is_none(),
            _ => self.children().any(Self::has_unkeyed_part),
        }
    }

    /// Declares a residual to be a function of its parts, which its construct and `detail` name.
    /// It gets no key if a part depends on more than the context node.
    pub(super) fn keyed(self, detail: &str) -> Self {
        self.changed(|residual| {
            if !residual.positional
                && !residual
                    .parts
                    .iter()
                    .any(|part| part.uses_position() || part.has_unkeyed_part())
            {
                let parts: Vec<_> = residual.parts.iter().map(Self::canonical).collect();
                residual.key = Some(format!(
                    "{} {detail}({})",
                    residual.construct,
                    parts.join(",")
                ));
            }
        })
    }

    /// A residual, converted to `result`.
    pub(super) fn retyped(self, result: Type) -> Self {
        self.changed(|residual| {
            (residual.result, residual.is_converted) = (result, true);
            residual.key = residual.key.take().map(|key| format!("{result:?}({key})"));
        })
    }

    /// The construct that makes this a value of unknown type.
    pub(super) fn unknown_construct(&self) -> Option<&str> {
        match &self.kind {
            ExprKind::Residual(residual) if residual.result == Type::Unknown => {
                Some(&residual.construct)
            }
            _ => None,
        }
    }

    /// The same, with its own context as what `current()` gives.
    pub fn binding_current(self) -> Self {
        if !self.free_variables().contains(&VariableId::CURRENT) {
            return self;
        }
        let (result, span) = (self.result(), self.span);
        let context = Self::new(ExprKind::Context, Span::new(span.start, span.start));
        let form = Form::Bind(Binder::Let, VariableId::CURRENT);
        Self::residual(
            form,
            "the function `current`",
            result,
            vec![context, self],
            span,
        )
    }

    /// The variables that it uses and does not bind, each once.
    pub fn free_variables(&self) -> Vec<VariableId> {
        let mut free = Vec::new();
        for (index, part) in self.children().enumerate() {
            let is_bound = |id: &VariableId| match &self.kind {
                ExprKind::Residual(residual) => match &residual.form {
                    Form::Bind(_, bound) => index == 1 && id == bound,
                    Form::Function { first, .. } => id >= first && *id != VariableId::CURRENT,
                    _ => false,
                },
                _ => false,
            };
            free.extend(part.free_variables().into_iter().filter(|id| !is_bound(id)));
        }
        if let ExprKind::Residual(residual) = &self.kind
            && let Form::Variable(id) = residual.form
        {
            free.push(id);
        }
        free.sort();
        free.dedup();
        free
    }

    /// For a residual that moves the focus, a path that evaluates its parts where it does.
    pub fn as_chain(&self) -> Option<Self> {
        let ExprKind::Residual(residual) = &self.kind else {
            return None;
        };
        let [base, each] = residual
            .parts
            .first_chunk()
            .filter(|_| residual.form.moves_focus())?;
        let nodes = |part: &Self| {
            Self::unknown(
                &residual.construct,
                Type::Nodes,
                vec![part.clone()],
                part.span,
            )
        };
        let from = if base.result() == Type::Nodes {
            base.clone()
        } else {
            nodes(base)
        };
        Some(Self::new(
            ExprKind::Chain {
                from: from.into(),
                to: nodes(each).into(),
            },
            self.span,
        ))
    }

    /// A type that each of its values has.
    pub fn static_type(&self) -> SequenceType {
        let one = |kind| SequenceType::new(ItemType::Atomic(kind), Occurrence::One);
        let some = |item, is_single| {
            SequenceType::new(
                item,
                if is_single {
                    Occurrence::ZeroOrOne
                } else {
                    Occurrence::ZeroOrMore
                },
            )
        };
        let is_single = |part: &Self| !part.static_type().occurrence.allows(2);
        match (self.as_form(), self.result()) {
            (Some((Form::Call(function, _), [items, ..])), _) if matches!(&self.kind, ExprKind::Residual(residual) if residual.role == Role::Among) => {
                SequenceType::new(
                    items.static_type().item,
                    function.signature.result.occurrence,
                )
            }
            (Some((Form::Call(function, _), _)), _) => function.signature.result.clone(),
            (Some((Form::Literal(value), _)), _) => one(value.type_of()),
            (Some((Form::Typed(kind), _)), _) => one(*kind),
            (Some((Form::Bind(Binder::Let, _), [_, body])), _) => body.static_type(),
            (_, Type::Nodes) => some(ItemType::Node(KindTest::default()), self.is_single()),
            (_, Type::Boolean) => one(AtomicType::Boolean),
            (_, Type::String) => one(AtomicType::String),
            (None, Type::Number) => one(AtomicType::Double),
            (Some((Form::Treat(wanted), _)), _) => wanted.clone(),
            (Some((Form::Range, _)), _) => some(ItemType::Atomic(AtomicType::Integer), false),
            (Some((Form::Compare { .. } | Form::Order(_), _)), _) => {
                some(ItemType::Atomic(AtomicType::Boolean), true)
            }
            (Some((Form::Arithmetic { .. } | Form::Sign { .. }, parts)), _) => {
                let kinds: Vec<_> = parts.iter().map(|part| part.static_type().item).collect();
                let is_number = |item: &ItemType| {
                    matches!(item, ItemType::Node(_))
                        || matches!(item, ItemType::Atomic(kind) if kind.derives_from(AtomicType::Numeric))
                };
                some(
                    ItemType::Atomic(if kinds.iter().all(is_number) {
                        AtomicType::Numeric
                    } else {
                        AtomicType::AnyAtomic
                    }),
                    true,
                )
            }
            (Some((Form::Map | Form::Path | Form::Bind(..), [items, each])), _) => {
                some(each.static_type().item, is_single(items) && is_single(each))
            }
            (Some((Form::Filter, [items, predicate])), _) => some(
                items.static_type().item,
                is_single(items) || predicate.wanted_position().is_some(),
            ),
            (Some((Form::If, [_, then, otherwise])), _) => {
                let [first, second] = [then, otherwise].map(|branch| branch.static_type().item);
                let item = if first == second || otherwise.kind == ExprKind::Union(Vec::new()) {
                    first
                } else {
                    ItemType::Item
                };
                some(item, is_single(then) && is_single(otherwise))
            }
            (Some((Form::NewMap, _)), _) => some(ItemType::Map(None), true),
            (Some((Form::NewArray | Form::ArrayOfItems, _)), _) => {
                some(ItemType::Array(None), true)
            }
            (Some((Form::ContextItem | Form::Function { .. } | Form::FunctionName(..), _)), _) => {
                some(ItemType::Item, true)
            }
            _ => some(ItemType::Item, self.is_single()),
        }
    }
}
