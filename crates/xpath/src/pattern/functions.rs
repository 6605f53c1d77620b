//! Function calls: into the core where the arguments allow, else to the table or to the host.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::library::{self, COMPUTED, Function};
use super::resolve::{Resolved, Resolver, Use};
use super::{Expr, ExprKind, Form, Role};
use crate::atomic::QName;
use crate::functions::{self, Builtin, NAMESPACES, Site};
use crate::item::{SequenceType, Signature, VariableId};
use crate::syntax::{Name, Syntax, SyntaxKind, Version, nearest};
use crate::value::{Operation, Regex, Type};
use xq_source::{Fault, Span};

const STANDARD: &str = NAMESPACES[0].1;

impl Resolver<'_> {
    pub(super) fn call(&mut self, name: &Name, arguments: &[Syntax], span: Span) -> Resolved {
        if arguments
            .iter()
            .any(|argument| argument.kind == SyntaxKind::Placeholder)
        {
            let mut parts = vec![self.function_name(name, arguments.len(), name.span)?];
            parts.extend(self.all(arguments, Use::Any)?);
            return Ok(self.residual(
                Form::DynamicCall,
                "a partial application",
                Type::Unknown,
                parts,
                span,
            ));
        }
        let is_standard = self.uri(name, STANDARD) == Ok(STANDARD);
        let core = COMPUTED.iter().find(|(known, arity, _)| {
            is_standard && *known == name.local && arity.contains(&arguments.len())
        });
        if self.options.semantics() == Version::One
            && (core.is_none() || name.prefix.is_some() || library::is_later(&name.local))
        {
            return Err(self.not_in_1_0(name, arguments.len(), span));
        }
        match core {
            Some((_, arity, function)) => self.core_call(
                function,
                name,
                arguments,
                arguments.is_empty() && *arity.end() == 1,
                span,
            ),
            None if is_standard && arguments.is_empty() && name.local == "current" => {
                Ok(self.current(span))
            }
            None if is_standard
                && arguments.is_empty()
                && name.local == "root"
                && !self.context.is_item
                && !(self.context.is_foreign && self.is_eval()) =>
            {
                Ok(Expr::new(ExprKind::Root, span))
            }
            None => {
                let arguments = self.all(arguments, Use::Any)?;
                self.other_call(name, arguments, span)
            }
        }
    }

    /// `a || b`.
    pub(super) fn concatenation(&mut self, parts: &[Syntax], span: Span) -> Resolved {
        let name = Name {
            prefix: None,
            uri: None,
            local: "concat".into(),
            span,
        };
        self.core_call(
            &Function::OnStrings(Operation::Concat),
            &name,
            parts,
            false,
            span,
        )
    }

    fn current(&self, span: Span) -> Expr {
        if self.context.level == 0 {
            return self.context_item(span);
        }
        let result = if self.scope.has_any_context {
            Type::Unknown
        } else {
            Type::Nodes
        };
        Expr::residual(
            Form::Variable(VariableId::CURRENT),
            "the function `current`",
            result,
            Vec::new(),
            span,
        )
        .with_role(Role::Current)
    }

    fn core_call(
        &mut self,
        function: &Function,
        name: &Name,
        written: &[Syntax],
        has_context: bool,
        span: Span,
    ) -> Resolved {
        let mut arguments = Vec::with_capacity(written.len() + usize::from(has_context));
        for (index, argument) in written.iter().enumerate() {
            let usage = match function.usage(index) {
                Use::String | Use::Number | Use::Nodes if self.raises_errors() => Use::Any,
                Use::Any
                    if self.options.semantics() == Version::One
                        && matches!(function, Function::Sum) =>
                {
                    Use::Nodes
                }
                Use::Counted if self.options.semantics() == Version::One => Use::Nodes,
                // These may yet go to the table, which needs them as they are.
                _ if matches!(function, Function::Matches | Function::Replace) && index > 0 => {
                    Use::Any
                }
                usage => usage,
            };
            arguments.push(self.taken(argument, usage)?);
        }
        if has_context {
            arguments.push(self.context_item(Span::new(span.end, span.end)));
        }
        let regex = library::constant_regex(function, &arguments, self.raises_errors());
        if self.fits_core(function, &arguments)
            && regex.is_some() == matches!(function, Function::Matches | Function::Replace)
        {
            let fitted = arguments
                .into_iter()
                .enumerate()
                .map(|(index, argument)| self.fitted(argument, function.usage(index)));
            return Ok(self.in_core(function, regex, fitted.collect::<Result<_, _>>()?, span));
        }
        arguments.truncate(written.len());
        self.beyond_core(function, name, arguments, span)
    }

    /// Whether the core's function of this name means the same for these arguments.
    fn fits_core(&self, function: &Function, arguments: &[Expr]) -> bool {
        let first = arguments.first().map(Expr::result);
        let is_one = |argument: &Expr| {
            argument.result() != Type::Unknown
                && (argument.result() != Type::Nodes || argument.is_single())
        };
        match function {
            Function::Rounding(operation) => self.stays_in_core(operation, arguments),
            Function::Sum => first == Some(Type::Nodes) && !self.is_three(),
            Function::Count | Function::Exists | Function::Empty => first == Some(Type::Nodes),
            Function::Id => first != Some(Type::Unknown) && !self.raises_errors(),
            _ if !self.raises_errors() => true,
            Function::Number | Function::OnStrings(Operation::String | Operation::Concat) => {
                arguments.iter().all(is_one)
            }
            _ => arguments.iter().enumerate().all(|(index, argument)| {
                match (function.usage(index), argument.result()) {
                    (Use::String, Type::String)
                    | (Use::Number, Type::Number)
                    | (Use::Boolean, _) => true,
                    (Use::String | Use::Nodes, Type::Nodes) => argument.is_single(),
                    _ => false,
                }
            }),
        }
    }

    fn in_core(
        &self,
        function: &Function,
        regex: Option<Regex>,
        mut arguments: Vec<Expr>,
        span: Span,
    ) -> Expr {
        let apply = |operation, arguments| ExprKind::Apply {
            operation,
            arguments,
        };
        let kind = match (function, regex) {
            (Function::Constant(value), _) => ExprKind::Boolean(*value),
            (Function::Position, _) => ExprKind::Position,
            (Function::Last, _) => ExprKind::Last,
            (Function::OnStrings(operation) | Function::Rounding(operation), _) => {
                apply(operation.clone(), arguments)
            }
            (Function::Replace, Some(regex)) => apply(
                Operation::Replace(regex),
                vec![arguments.remove(0), arguments.remove(1)],
            ),
            (_, Some(regex)) => apply(Operation::Matches(regex), vec![arguments.remove(0)]),
            (Function::Number, _)
                if self.is_three()
                    && !matches!(
                        arguments[0].kind,
                        ExprKind::Apply {
                            operation: Operation::Double,
                            ..
                        }
                    ) =>
            {
                apply(Operation::Double, arguments)
            }
            (Function::Number, _) => arguments.remove(0).converted(Operation::Number).kind,
            (Function::Not | Function::Empty, _) => ExprKind::Not(arguments.remove(0).into()),
            (Function::Lang, _) => ExprKind::Lang(arguments.remove(0).into()),
            (Function::Name(part), _) => ExprKind::Name {
                part: *part,
                nodes: arguments.remove(0).into(),
            },
            (Function::Id, _) => ExprKind::Id(arguments.remove(0).into()),
            (Function::Count, _) => ExprKind::Count(arguments.remove(0).into()),
            (Function::Sum, _) => ExprKind::Sum(arguments.remove(0).into()),
            _ => arguments.remove(0).converted(Operation::Boolean).kind,
        };
        Expr::new(kind, span)
    }

    /// A function of the core, for arguments that only the table's takes. By default they are
    /// converted as the core would.
    fn beyond_core(
        &mut self,
        function: &Function,
        name: &Name,
        mut arguments: Vec<Expr>,
        span: Span,
    ) -> Resolved {
        let first = arguments.first().map(Expr::result);
        match function {
            Function::Exists | Function::Empty
                if self.is_eval() && first != Some(Type::Unknown) && arguments[0].is_core() =>
            {
                return Ok(Expr::new(
                    ExprKind::Boolean(matches!(function, Function::Exists)),
                    span,
                ));
            }
            Function::Matches | Function::Replace if self.is_strict() && !self.is_three() => {
                library::check_regex(function, &arguments)?
            }
            _ => {}
        }
        if !self.is_three() {
            let converted = arguments.into_iter().map(|argument| match function {
                Function::Sum | Function::Rounding(_) => Ok(self.residual(
                    Form::Numbers,
                    format!("the function `{name}`"),
                    Type::Unknown,
                    vec![argument],
                    span,
                )),
                Function::Matches | Function::Replace => self
                    .fitted(argument, Use::String)
                    .map(|text| text.converted(Operation::String)),
                _ => Ok(argument),
            });
            arguments = converted.collect::<Result<_, _>>()?;
        }
        let result = self.numeric_result(&arguments);
        let mut call = self.other_call(name, arguments, span)?;
        if let ExprKind::Residual(residual) = &mut call.kind {
            match function {
                Function::Count if !self.is_three() => return Ok(call.retyped(Type::Number)),
                Function::Count
                | Function::Number
                | Function::OnStrings(Operation::StringLength) => residual.result = Type::Number,
                Function::Sum
                    if self.is_three() && !self.is_eval() && first == Some(Type::Nodes) =>
                {
                    residual.result = Type::Number
                }
                Function::Rounding(_) => residual.result = result,
                _ => {}
            }
        }
        Ok(call)
    }

    /// `None` for a function of the host.
    fn builtin(
        &self,
        name: &Name,
        arity: usize,
        span: Span,
    ) -> Result<(Option<Builtin>, Arc<QName>), Fault> {
        let uri = self
            .uri(name, STANDARD)
            .or_else(|fault| if self.is_eval() { Err(fault) } else { Ok("") })?;
        let expanded = Arc::new(QName::new(
            name.prefix.as_deref().unwrap_or_default(),
            uri,
            &*name.local,
        ));
        let is_declared =
            self.scope.functions.iter().any(|(known, local, count)| {
                (&**known, local, *count) == (uri, &name.local, arity)
            });
        let found = functions::find(uri, &name.local, arity).filter(|_| !is_declared);
        if found.is_some() || is_declared || !self.is_strict() {
            return Ok((found, expanded));
        }
        if let Some(arities) = functions::arities(uri, &name.local) {
            return Err(wrong_arity(name, &arities, arity, span));
        }
        let fault = |message: String| Fault::new(format!("XPST0017: {message}"), name.span);
        if matches!(&*name.local, "transform" | "load-xquery-module") {
            return Err(fault(format!(
                "the function `{name}` is left out, since it needs XSLT or XQuery"
            )));
        }
        let written = name.to_string();
        let types = crate::atomic::AtomicType::ALL
            .iter()
            .map(|kind| kind.name());
        let known = functions::all()
            .map(|function| function.name())
            .chain(types)
            .chain(["text", "node", "comment", "current"]);
        let missing = fault(format!("there is no function `{name}`"));
        // The linter takes an unknown function for an extension, unless a query file misspells one of ours.
        match nearest(written.trim_start_matches("fn:"), known) {
            Some(known) => Err(missing.with_help(format!("did you mean `{known}`?"))),
            None if self.is_eval() => Err(missing),
            None => Ok((None, expanded)),
        }
    }

    fn other_call(&self, name: &Name, mut parts: Vec<Expr>, span: Span) -> Resolved {
        let (builtin, expanded) = self.builtin(name, parts.len(), span)?;
        let construct = format!("the function `{name}`");
        let role = if expanded.uri == STANDARD {
            library::role(&name.local, parts.len())
        } else {
            Role::Other
        };
        let Some(function) = builtin else {
            let result = if expanded.uri == STANDARD {
                library::xslt_result(&name.local)
            } else {
                Type::Unknown
            };
            return Ok(self
                .residual(Form::Extension(expanded), construct, result, parts, span)
                .with_role(role));
        };
        if function.takes_context {
            parts.push(self.context_item(Span::new(span.end, span.end)));
        }
        if function.is_constructor() {
            parts = parts
                .into_iter()
                .map(|part| self.with_exact_type(part))
                .collect();
        }
        let mut site = self.site();
        if library::opens_file(&function) && self.is_own(&parts[0]) {
            site = Arc::new(Site {
                is_constant: true,
                ..Site::clone(&site)
            });
        }
        let result = library::result(&function);
        Ok(self
            .residual(Form::Call(function, site), construct, result, parts, span)
            .with_role(role))
    }

    /// `name#arity`. For a function of the host, it is an inline function that calls it.
    pub(super) fn function_name(&mut self, name: &Name, arity: usize, span: Span) -> Resolved {
        let construct = format!("the function `{name}#{arity}`");
        let (form, parts) = match self.builtin(name, arity, span)? {
            (Some(function), _) => (Form::FunctionName(function, self.site()), Vec::new()),
            (None, _) if !self.is_eval() => (Form::Unknown, Vec::new()),
            (None, expanded) => {
                let first = self.next_id();
                let parameter = |id| {
                    Expr::residual(
                        Form::Variable(VariableId(id)),
                        "a parameter",
                        Type::Unknown,
                        Vec::new(),
                        span,
                    )
                };
                let body =
                    self.other_call(name, (first.0..).take(arity).map(parameter).collect(), span)?;
                let signature = Signature {
                    parameters: vec![SequenceType::ANY; arity],
                    result: SequenceType::ANY,
                }
                .into();
                (
                    Form::Function {
                        name: Some(expanded),
                        signature,
                        first,
                    },
                    vec![body],
                )
            }
        };
        Ok(self.residual(form, construct, Type::Unknown, parts, span))
    }

    fn not_in_1_0(&self, name: &Name, arity: usize, span: Span) -> Fault {
        match COMPUTED
            .iter()
            .find(|(known, ..)| *known == name.local && !library::is_later(known))
        {
            Some((_, arities, _)) if !arities.contains(&arity) => {
                wrong_arity(name, arities, arity, span)
            }
            _ => self.builtin(name, arity, span).err().unwrap_or_else(|| {
                crate::syntax::not_in_1_0("XPST0017", &format!("the function `{name}`"), name.span)
            }),
        }
    }
}

fn wrong_arity(name: &Name, arity: &RangeInclusive<usize>, given: usize, span: Span) -> Fault {
    let expected = match (*arity.start(), *arity.end()) {
        (0, 0) => "no arguments".into(),
        (1, 1) => "1 argument".into(),
        (least, 1_000..) => format!("at least {least} arguments"),
        (least, most) if least == most => format!("{least} arguments"),
        (least, most) if least + 1 == most => format!("{least} or {most} arguments"),
        (least, most) => format!("{least} to {most} arguments"),
    };
    Fault::new(
        format!("XPST0017: `{name}` takes {expected}, but has {given}"),
        span,
    )
}
