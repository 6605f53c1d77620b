//! The namespaces of names in node tests, functions and types, and the operators on types.

use std::sync::Arc;

use super::resolve::{Resolved, Resolver, Use};
use super::{Expr, Form, NamespaceTest, NodeKind, XML_NAMESPACE};
use crate::functions::{self, NAMESPACES};
use crate::item::{SCHEMA_NAMESPACE, SequenceType};
use crate::syntax::{ItemSyntax, Name, Syntax, TypeOperator, TypeSyntax, nearest};
use crate::value::Type;
use xq_source::{Fault, Span};

/// What a prefix means where nothing binds it.
pub fn standard_namespace(prefix: &str) -> Option<&'static str> {
    let others = [
        ("xml", XML_NAMESPACE),
        ("err", "http://www.w3.org/2005/xqt-errors"),
        ("xsi", "http://www.w3.org/2001/XMLSchema-instance"),
    ];
    NAMESPACES
        .into_iter()
        .chain(others)
        .find(|&(known, _)| known == prefix)
        .map(|(_, uri)| uri)
}

impl Resolver<'_> {
    pub(super) fn bound(&self, prefix: &str) -> Option<&str> {
        let given = self
            .options
            .namespaces
            .get(prefix)
            .filter(|_| prefix != "xml");
        given
            .map(String::as_str)
            .or_else(|| standard_namespace(prefix))
    }

    /// The namespace of a name, which is `default` without a prefix.
    pub(super) fn uri<'a>(&'a self, name: &'a Name, default: &'a str) -> Result<&'a str, Fault> {
        match (&name.uri, &name.prefix) {
            (Some(uri), _) => Ok(uri),
            (_, Some(prefix)) => self
                .bound(prefix)
                .ok_or_else(|| self.unbound(prefix, name.span)),
            _ => Ok(default),
        }
    }

    /// Of an element's or a type's name, or with another kind, of an attribute's.
    pub(super) fn uri_for(&self, name: &Name, kind: Option<NodeKind>) -> Result<String, Fault> {
        let default = self
            .options
            .default_namespace
            .as_deref()
            .filter(|_| kind.is_none_or(|kind| kind == NodeKind::Element));
        self.uri(name, default.unwrap_or_default())
            .map(str::to_owned)
    }

    pub(super) fn namespace_test(
        &self,
        name: &Name,
        kind: Option<NodeKind>,
    ) -> Result<NamespaceTest, Fault> {
        let is_unbound =
            |prefix: &str| prefix != "xml" && !self.options.namespaces.contains_key(prefix);
        Ok(match name.prefix.as_deref() {
            Some("*") => NamespaceTest::Any,
            None if name.local == "*" && name.uri.is_none() => NamespaceTest::Any,
            Some(prefix)
                if is_unbound(prefix) && self.options.document_prefixes && prefix != "xmlns" =>
            {
                NamespaceTest::Prefix(prefix.into())
            }
            // `eval` would take the document's binding, so the linter cannot take the standard one.
            Some(prefix) if is_unbound(prefix) && !self.is_eval() => {
                return Err(self.unbound(prefix, name.span));
            }
            _ => NamespaceTest::Uri(self.uri_for(name, kind)?.into()),
        })
    }

    pub(super) fn unbound(&self, prefix: &str, name: Span) -> Fault {
        let span = Span::new(name.start, name.start + prefix.len());
        let fault = Fault::new(
            format!("XPST0081: the prefix `{prefix}` is not bound to a namespace"),
            span,
        );
        match nearest(prefix, self.options.namespaces.keys().map(String::as_str)) {
            _ if prefix == "xmlns" => fault.with_help("namespace declarations are not attributes: use the `namespace::` axis"),
            Some(known) if prefix.len() > 1 => fault.with_help(format!("did you mean `{known}`?")),
            _ if self.is_strict() => fault.with_help(format!(
                "bind it with `--ns {prefix}=URI`, or with `namespace {prefix} = \"URI\"` in a query file"
            )),
            _ => fault,
        }
    }

    /// A rule file may import a schema, so there a type that is not known allows anything.
    pub(super) fn sequence_type(&self, syntax: &TypeSyntax) -> Result<SequenceType, Fault> {
        SequenceType::resolve(syntax, &|name, kind| self.uri_for(name, kind)).or_else(|fault| {
            if self.is_strict() {
                Err(fault)
            } else {
                Ok(SequenceType::ANY)
            }
        })
    }

    pub(super) fn typed(
        &mut self,
        operator: TypeOperator,
        operand: &Syntax,
        wanted: &TypeSyntax,
        span: Span,
    ) -> Resolved {
        let operand = self.taken(operand, Use::Counted)?;
        let resolved = || SequenceType::resolve(wanted, &|name, kind| self.uri_for(name, kind));
        let (form, result) = match operator {
            TypeOperator::Instance => (resolved().map(Form::InstanceOf), Type::Boolean),
            TypeOperator::Treat => (resolved().map(Form::Treat), Type::Unknown),
            TypeOperator::Castable => (
                self.constructor(wanted, span)
                    .map(|cast| Form::Castable(cast, self.site())),
                Type::Boolean,
            ),
            TypeOperator::Cast => (
                self.constructor(wanted, span)
                    .map(|cast| Form::Call(cast, self.site())),
                Type::Unknown,
            ),
        };
        let form = form.or_else(|fault| {
            if self.is_strict() {
                Err(fault)
            } else {
                Ok(Form::Unknown)
            }
        })?;
        let construct = format!(
            "the operator `{} {}`",
            operator.keywords().join(" "),
            wanted.written
        );
        Ok(self.residual(
            form,
            construct,
            result,
            vec![self.with_exact_type(operand)],
            span,
        ))
    }

    /// The constructor function that does a cast.
    fn constructor(&self, wanted: &TypeSyntax, span: Span) -> Result<functions::Builtin, Fault> {
        if let ItemSyntax::Atomic(name) = &wanted.item
            && self.uri_for(name, None)? == SCHEMA_NAMESPACE
            && let Some(mut cast) = functions::find(SCHEMA_NAMESPACE, &name.local, 1)
        {
            Arc::make_mut(&mut cast.signature).parameters[0].occurrence = wanted.occurrence;
            return Ok(cast);
        }
        if !wanted.written.contains("anySimpleType") {
            SequenceType::resolve(wanted, &|name, kind| self.uri_for(name, kind))?;
        }
        Err(Fault::new(
            format!("XPST0080: nothing can be cast to `{}`", wanted.written),
            span,
        ))
    }
}

impl Expr {
    /// Whether it has no residual.
    pub fn is_core(&self) -> bool {
        !matches!(self.kind, super::ExprKind::Residual(_)) && self.children().all(Self::is_core)
    }
}
