//! Making opaque values, and the keys by which equal ones are recognised.

use super::{Expr, ExprKind, Opaque, Role};
use crate::value::Type;
use xq_source::Span;

impl Expr {
    /// A value that shares nothing with any other.
    pub fn opaque(
        construct: impl Into<String>,
        result: Type,
        parts: Vec<Self>,
        span: Span,
    ) -> Self {
        let opaque = Opaque {
            construct: construct.into(),
            role: Role::Other,
            result,
            key: None,
            positional: parts.iter().any(Self::uses_position),
            parts,
        };
        Self::new(ExprKind::Opaque(opaque.into()), span)
    }

    pub(super) fn with_role(mut self, role: Role) -> Self {
        if let ExprKind::Opaque(opaque) = &mut self.kind {
            opaque.role = role;
        }
        self
    }

    pub(super) fn with_key(mut self, key: Option<String>) -> Self {
        if let ExprKind::Opaque(opaque) = &mut self.kind {
            opaque.key = key;
        }
        self
    }

    fn has_unkeyed_part(&self) -> bool {
        match &self.kind {
            ExprKind::Opaque(opaque) => opaque.key.is_none(),
            _ => self.children().any(Self::has_unkeyed_part),
        }
    }

    /// Declares an opaque value to be a function of its parts, which its construct names.
    pub(super) fn keyed(self) -> Self {
        self.keyed_as("")
    }

    /// Likewise, where it takes `detail` as well to name the function.
    pub(super) fn keyed_as(mut self, detail: &str) -> Self {
        if let ExprKind::Opaque(opaque) = &mut self.kind {
            opaque.key = key(&format!("{}{detail}", opaque.construct), &opaque.parts);
        }
        self
    }

    /// An opaque value of unknown type, converted to `result`.
    pub(super) fn retyped(mut self, result: Type) -> Self {
        if let ExprKind::Opaque(opaque) = &mut self.kind {
            opaque.result = result;
            opaque.key = opaque.key.take().map(|key| format!("{result:?}({key})"));
        }
        self
    }

    /// An opaque value of unknown type as a predicate. It may be a number, and so a position.
    pub(super) fn into_unknown_predicate(mut self) -> Self {
        if let ExprKind::Opaque(opaque) = &mut self.kind {
            (opaque.key, opaque.positional) = (None, true);
        }
        self.retyped(Type::Boolean)
    }

    /// The construct that makes this a value of unknown type.
    pub(super) fn unknown_construct(&self) -> Option<&str> {
        match &self.kind {
            ExprKind::Opaque(opaque) if opaque.result == Type::Unknown => Some(&opaque.construct),
            _ => None,
        }
    }
}

/// There is none if a part depends on more than the context node.
pub(super) fn key<'a>(function: &str, parts: impl IntoIterator<Item = &'a Expr>) -> Option<String> {
    let mut key = format!("{function}(");
    for part in parts {
        if part.uses_position() || part.has_unkeyed_part() {
            return None;
        }
        key += &part.canonical();
        key.push(',');
    }
    Some(key + ")")
}
