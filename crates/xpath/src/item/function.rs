//! Function items, and calls of them, of maps and of arrays.

use std::fmt;
use std::rc::Rc;
use std::sync::Arc;

use smallvec::SmallVec;

use super::{Item, ItemType, Runtime, Sequence, SequenceType, Signature, depth_around};
use crate::atomic::{AtomicType, Failure, QName, Result};
use crate::syntax::Occurrence;

pub type Arguments = SmallVec<[Sequence; 3]>;

/// A variable, by how many others are in scope where it is bound. The latest binding of an id holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VariableId(pub u32);

impl VariableId {
    /// The item that `current()` gives.
    pub const CURRENT: Self = Self(u32::MAX);
}

/// An inline function with the values of the variables around it.
pub struct Closure {
    /// The runtime's number for the function's expression.
    pub(crate) function: usize,
    pub(crate) variables: Vec<(VariableId, Result<Sequence>)>,
}

type Body = dyn Fn(&mut dyn Runtime, Arguments) -> Result<Sequence>;

pub struct FunctionItem {
    pub name: Option<Arc<QName>>,
    pub signature: Arc<Signature>,
    body: Box<Body>,
    pub(super) depth: u32,
}

impl FunctionItem {
    /// `body` gets arguments of the signature's types. `held` are the values that it keeps.
    pub fn new<'a>(
        name: Option<Arc<QName>>,
        signature: Arc<Signature>,
        held: impl IntoIterator<Item = &'a Sequence>,
        body: impl Fn(&mut dyn Runtime, Arguments) -> Result<Sequence> + 'static,
    ) -> Result<Self> {
        Ok(Self {
            name,
            signature,
            body: Box::new(body),
            depth: depth_around(held)?,
        })
    }
}

impl fmt::Debug for FunctionItem {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Some(name) => write!(out, "{name}#{}", self.signature.parameters.len()),
            None => write!(out, "function#{}", self.signature.parameters.len()),
        }
    }
}

impl Item {
    /// Of a function, a map or an array.
    pub fn signature(&self) -> Option<Arc<Signature>> {
        let key = match self {
            Self::Function(function) => return Some(function.signature.clone()),
            Self::Map(_) => AtomicType::AnyAtomic,
            Self::Array(_) => AtomicType::Integer,
            Self::Node(_) | Self::Atomic(_) => return None,
        };
        Some(Arc::new(Signature {
            parameters: vec![SequenceType::new(ItemType::Atomic(key), Occurrence::One)],
            result: SequenceType::ANY,
        }))
    }

    /// Its signature, if it can be called with so many arguments.
    fn signature_for(&self, arity: usize) -> Result<Arc<Signature>> {
        let signature = self.signature().ok_or_else(|| {
            Failure::new("XPTY0004", format!("{} cannot be called", self.described()))
        })?;
        match signature.parameters.len() {
            due if due == arity => Ok(signature),
            due => Err(Failure::new(
                "XPTY0004",
                format!("the function takes {due} arguments, but is given {arity}"),
            )),
        }
    }

    pub fn call(
        &self,
        runtime: &mut dyn Runtime,
        arguments: impl IntoIterator<Item = Sequence>,
    ) -> Result<Sequence> {
        let mut arguments: Arguments = arguments.into_iter().collect();
        self.signature_for(arguments.len())?
            .convert(&mut arguments, runtime, self.name())?;
        match (self, arguments.first().and_then(|key| key.atomics().next())) {
            (Self::Function(function), _) => {
                crate::with_stack(|| (function.body)(runtime, arguments))
            }
            (Self::Map(map), Some(key)) => Ok(map.get(&key).cloned().unwrap_or_default()),
            (Self::Array(array), Some(key)) => array.member(key.to_i64().unwrap_or(0)).cloned(),
            _ => unreachable!("the signature has been checked"),
        }
    }

    pub fn name(&self) -> Option<&QName> {
        match self {
            Self::Function(function) => function.name.as_deref(),
            _ => None,
        }
    }

    /// The function of the arguments that are `None`.
    pub fn partly_applied(
        self,
        runtime: &dyn Runtime,
        mut given: Vec<Option<Sequence>>,
    ) -> Result<Self> {
        let whole = self.signature_for(given.len())?;
        let mut parameters = Vec::new();
        for (argument, wanted) in given.iter_mut().zip(&whole.parameters) {
            match argument {
                Some(value) => {
                    *value = wanted.convert(std::mem::take(value), runtime, &"an argument")?
                }
                None => parameters.push(wanted.clone()),
            }
        }
        let signature = Signature {
            parameters,
            result: whole.result.clone(),
        };
        let held: Vec<_> = given
            .iter()
            .flatten()
            .cloned()
            .chain([self.clone().into()])
            .collect();
        let body = move |runtime: &mut dyn Runtime, rest: Arguments| {
            let mut rest = rest.into_iter();
            self.call(
                runtime,
                given
                    .iter()
                    .filter_map(|argument| argument.clone().or_else(|| rest.next())),
            )
        };
        Ok(FunctionItem::new(None, Arc::new(signature), &held, body)?.into())
    }

    /// The same function under another signature, which each call checks.
    pub(super) fn coerced(self, signature: &Arc<Signature>) -> Result<Self> {
        if self.signature_for(signature.parameters.len())? == *signature {
            return Ok(self);
        }
        let (name, held, result) = (
            self.name().cloned().map(Arc::new),
            self.clone().into(),
            signature.result.clone(),
        );
        let body = move |runtime: &mut dyn Runtime, arguments| {
            let value = self.call(runtime, arguments)?;
            result.convert(value, runtime, &"the function's result")
        };
        FunctionItem::new(name, signature.clone(), [&held], body)
            .map(|function| Self::Function(Rc::new(function)))
    }
}
