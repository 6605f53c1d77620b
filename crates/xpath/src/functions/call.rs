//! What the body of a function sees.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Files;
use crate::atomic::{Atomic, Collation, Result, Timezone};
use crate::item::{Arguments, Array, Focus, Item, Map, NodeRef, Runtime, Sequence};

/// What a function may need of the place where the query calls it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Site {
    /// Whether doubles are the numbers of XPath 1.0, unless the query asks for the type.
    pub is_compatible: bool,
    pub namespaces: Arc<BTreeMap<String, String>>,
    /// Of unprefixed element names; empty for none.
    pub default_namespace: Arc<str>,
    /// `None` where no file may be opened.
    pub files: Option<Arc<Files>>,
    /// Whether the first argument is the query's own, and owes nothing to any document.
    pub is_constant: bool,
}

/// One call. Its arguments have the types of the signature, so an accessor gives a default only
/// for one that is empty or left out.
pub struct Call<'a> {
    pub runtime: &'a mut dyn Runtime,
    pub site: &'a Arc<Site>,
    pub focus: &'a Focus,
    pub arguments: Arguments,
}

impl Call<'_> {
    pub fn has(&self, index: usize) -> bool {
        index < self.arguments.len()
    }

    pub fn take(&mut self, index: usize) -> Sequence {
        self.arguments
            .get_mut(index)
            .map(std::mem::take)
            .unwrap_or_default()
    }

    /// The first item of an argument.
    pub fn item(&self, index: usize) -> Option<Item> {
        self.arguments.get(index)?.get(0)
    }

    pub fn atomic(&self, index: usize) -> Option<&Atomic> {
        match self.arguments.get(index)? {
            Sequence::One(item) => item.as_atomic(),
            _ => None,
        }
    }

    pub fn text(&self, index: usize) -> &str {
        self.atomic(index)
            .and_then(Atomic::as_str)
            .unwrap_or_default()
    }

    pub fn number(&self, index: usize) -> Option<f64> {
        self.atomic(index)?.to_f64()
    }

    pub fn integer(&self, index: usize) -> i64 {
        self.atomic(index)
            .and_then(Atomic::to_i64)
            .unwrap_or_default()
    }

    pub fn node(&self, index: usize) -> Option<NodeRef> {
        self.item(index)?.as_node()
    }

    pub fn map(&self, index: usize) -> Option<&Map> {
        match self.arguments.get(index)? {
            Sequence::One(Item::Map(map)) => Some(map),
            _ => None,
        }
    }

    pub fn array(&self, index: usize) -> Option<&Array> {
        match self.arguments.get(index)? {
            Sequence::One(Item::Array(array)) => Some(array),
            _ => None,
        }
    }

    pub fn collation(&self, index: usize) -> Result<Collation> {
        self.atomic(index).map_or(Ok(Collation::Codepoint), |_| {
            Collation::from_uri(self.text(index))
        })
    }

    pub fn zone(&self) -> Timezone {
        self.runtime.clock().zone()
    }

    /// Calls the function that an argument holds.
    pub fn apply<const N: usize>(
        &mut self,
        index: usize,
        arguments: [Sequence; N],
    ) -> Result<Sequence> {
        self.item(index).map_or(Ok(Sequence::empty()), |function| {
            function.call(self.runtime, arguments)
        })
    }
}
