//! Schemas: which documents count, whatever the syntax that says so.
//!
//! Two sides are kept apart. The model allows at least every valid document, as any reader may see
//! it, so proofs may rest on it. `Schema::validate` accepts at most the valid ones, so witnesses may.
//!
//! `dtd`, `xsd` and `relax` each make the model of one syntax, in time about linear in its files.

mod catalog;
mod dtd;
mod load;
mod model;
mod patterns;
mod relax;
mod simple;
#[cfg(test)]
mod tests;
mod validate;
mod xsd;

pub(crate) use model::{
    Attribute, Binding, Constraint, ConstraintKind, DeclarationId, ElementType, Name, Namespaces,
    Particle, Processing, Schema, Step, Term, Text, TypeId, Wildcard,
};
pub(crate) use simple::{Role, SimpleType, Whitespace};
