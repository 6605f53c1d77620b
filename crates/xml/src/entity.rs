//! Entities as they are declared, and those of them that the scanner may expand.

use std::path::Path;
use std::sync::Arc;

use hashbrown::HashMap;

use super::limits;

#[derive(Clone, Debug)]
pub(super) enum Entity {
    Internal(Arc<str>),
    External(ExternalId),
    Unparsed,
    /// Declared after a parameter entity that was not read, and which might have overridden it.
    Unprocessed,
}

#[derive(Clone, Debug)]
pub(super) struct ExternalId {
    pub(super) public: Option<String>,
    pub(super) system: String,
    pub(super) base: Arc<Path>,
}

pub(super) type EntityTable = Arc<HashMap<Box<str>, Entity>>;

/// The entities that the scanner may expand: short texts, which cost none of the budget.
#[derive(Clone)]
pub(super) struct TextEntities {
    pub(super) own: EntityTable,
    pub(super) given: Option<EntityTable>,
}

impl TextEntities {
    pub(super) fn get(&self, name: &str) -> Option<&str> {
        let own = self.own.get(name);
        match own.or_else(|| self.given.as_ref()?.get(name))? {
            Entity::Internal(text) if is_plain_text(text) => Some(text),
            _ => None,
        }
    }
}

/// Whether they are known to be the same. The given DTD never changes.
impl PartialEq for TextEntities {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.own, &other.own) || self.own.is_empty() && other.own.is_empty()
    }
}

/// Whether an entity's text is short, and means itself both in content and in a value.
pub(super) fn is_plain_text(text: &str) -> bool {
    let is_special = |byte| matches!(byte, b'<' | b'&' | b']' | b'%' | ..b' ');
    (1..=limits::FREE_ENTITY).contains(&text.len()) && !text.bytes().any(is_special)
}
