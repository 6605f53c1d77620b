//! The calls that only the surroundings can answer: functions, keys, and inputs.

use xq_source::Span;
use xq_xpath::item::{SequenceType, Signature, VariableId};
use xq_xpath::pattern::{Dependence, Expr, ExprKind, Form, Options, Scope};
use xq_xpath::tree::{Node, Tree};
use xq_xpath::value::{Operation, Relation, Type};

use super::variables::replace;
use super::{Building, MOST_PARTS, apply, compare, literal};
use crate::program::SiteId;

/// The functions whose value is the processor's to choose.
const PROCESSOR_FACTS: [&str; 4] = [
    "system-property",
    "function-available",
    "element-available",
    "type-available",
];

/// How deep calls of the rule file's functions are followed.
const DEEPEST_CALL: usize = 4;

/// The numbers for the parameters of one function. They begin above those of any expression's own variables.
const NUMBERS_OF_A_CALL: u32 = 1 << 20;

fn residual(form: Form, parts: Vec<Expr>) -> Expr {
    Expr::residual(
        form,
        "a function of the rule file",
        Type::Unknown,
        parts,
        Span::default(),
    )
}

/// Calls an inline function, which converts the arguments and the result.
fn called(signature: Signature, first: u32, body: Expr, arguments: &[Expr]) -> Expr {
    let form = Form::Function {
        name: None,
        signature: signature.into(),
        first: VariableId(first),
    };
    residual(
        Form::DynamicCall,
        [&[residual(form, vec![body])], arguments].concat(),
    )
}

fn sequence_type(declared: Option<&str>, options: &Options) -> Option<SequenceType> {
    Scope::default()
        .resolve_type(declared.unwrap_or("item()*"), options)
        .ok()
}

impl Building<'_> {
    fn next_number(&self) -> u32 {
        self.calls.last().unwrap_or(&0) + NUMBERS_OF_A_CALL
    }

    pub(super) fn converted(&self, value: Expr, declared: &str, options: &Options) -> Option<Expr> {
        let signature = Signature {
            parameters: vec![sequence_type(Some(declared), options)?],
            result: sequence_type(None, options)?,
        };
        let first = self.next_number();
        Some(called(
            signature,
            first,
            residual(Form::Variable(VariableId(first)), Vec::new()),
            &[value],
        ))
    }

    /// Replaces a call by the function's body, or by the value of the input that it reads.
    pub(super) fn call(&mut self, part: &mut Expr, site: SiteId) {
        let ExprKind::Residual(residual) = &part.kind else {
            return;
        };
        let value = match (&residual.form, &residual.parts[..]) {
            (
                Form::Extension(name),
                [
                    Expr {
                        kind: ExprKind::String(subject),
                        ..
                    },
                    ..,
                ],
            ) if PROCESSOR_FACTS.contains(&&*name.local) => {
                let usage = if &*name.local == "system-property" {
                    Type::String
                } else {
                    Type::Boolean
                };
                Some(self.input(&format!("{}('{subject}')", name.local), usage))
            }
            (Form::Extension(name), arguments) => {
                self.function(&format!("Q{{{}}}{}", name.uri, name.local), arguments)
            }
            (Form::Call(function, _), _)
                if matches!(&*function.name.local, "doc" | "document") && !is_readable(part) =>
            {
                let written = self.program.sites[site.0].text.slice(part.span);
                // A call that a variable has brought here has been replaced already.
                written
                    .ends_with(')')
                    .then(|| self.input(written, Type::Nodes))
            }
            _ => None,
        };
        if let Some(value) = value {
            replace(part, value);
        }
    }

    fn function(&mut self, name: &str, arguments: &[Expr]) -> Option<Expr> {
        let [function] = &self
            .program
            .functions
            .get(&(name.to_owned(), arguments.len()))?[..]
        else {
            return None;
        };
        if self.calls.len() >= DEEPEST_CALL || self.parts > MOST_PARTS {
            return None;
        }
        let parameters = function
            .parameters
            .iter()
            .map(|declared| sequence_type(declared.as_deref(), &function.options));
        let signature = Signature {
            parameters: parameters.collect::<Option<_>>()?,
            result: sequence_type(function.result.as_deref(), &function.options)?,
        };
        let (first, outer) = (self.next_number(), std::mem::take(&mut self.variables));
        self.calls.push(first);
        let body = self.items(&function.body, function.result.as_deref());
        self.calls.pop();
        self.variables = outer;
        Some(called(signature, first, body, arguments))
    }

    /// Replaces `key(name, value)` by the path to the nodes that have that value.
    pub(super) fn look_up_key(&mut self, part: &mut Expr, site: SiteId, has_own_context: bool) {
        let environment = &self.program.sites[site.0].environment;
        let ExprKind::Residual(residual) = &part.kind else {
            return;
        };
        let (
            Form::Extension(function),
            [
                Expr {
                    kind: ExprKind::String(name),
                    ..
                },
                wanted,
            ],
        ) = (&residual.form, &residual.parts[..])
        else {
            return;
        };
        let is_text = |value: &Expr| matches!(value.result(), Type::Nodes | Type::String);
        if &*function.local != "key"
            || !is_text(wanted)
            || !has_own_context && wanted.dependence() > Dependence::Document
        {
            return;
        }
        let Some(declarations) = self.program.keys.get(&environment.expanded(name)) else {
            return;
        };
        let (wanted, mut members) = (self.absolute(wanted.clone(), environment.focus), Vec::new());
        for declaration in declarations {
            let found =
                declaration.and_then(|(pattern, value)| self.expr(pattern).zip(self.expr(value)));
            let Some((nodes, value)) = found.filter(|(_, value)| is_text(value)) else {
                return;
            };
            let member = nodes
                .filtered(compare(Relation::Equal, value, wanted.clone()))
                .unplaced();
            if !members.contains(&member) {
                members.push(member);
            }
        }
        replace(part, literal(ExprKind::Union(members)));
    }
}

/// Whether a call names a file by a constant, and that file is there.
fn is_readable(call: &Expr) -> bool {
    let exists = apply(Operation::Boolean, vec![call.clone()]);
    Tree::parse("<any/>").is_ok_and(|tree| tree.test(&exists, Node::ROOT) == Some(true))
}
