//! An expression with the values of its variables put in.

use std::collections::BTreeMap;

use xq_xpath::atomic::AtomicType;
use xq_xpath::evaluate::Evaluator;
use xq_xpath::item::{Focus, Item, VariableId as Number};
use xq_xpath::pattern::{Dependence, Expr, ExprKind, Form, Role};
use xq_xpath::value::Type;

use super::{Building, MOST_PARTS, literal};
use crate::context::rewrite_own;
use crate::program::resolve::LONGEST_CHAIN;
use crate::program::{Definition, FocusId, SiteId, VariableId, VariableKind};

/// A longer list of constants stays as it is written.
const MOST_STRINGS: usize = 200;

#[derive(Clone)]
pub(super) struct VariableValue {
    expr: Expr,
    focus: FocusId,
    /// Whether it is only the text of a temporary tree.
    is_tree: bool,
}

/// Puts a value in the place of a residual, and keeps the conversion that the place asks for.
pub(super) fn replace(part: &mut Expr, value: Expr) {
    match &mut part.kind {
        ExprKind::Residual(residual) if value.result() != residual.result => {
            (residual.form, residual.role, residual.key) = (Form::Sequence, Role::Other, None);
            residual.is_converted = residual.result != Type::Unknown;
            residual.parts = vec![value];
        }
        _ => *part = value,
    }
}

/// A computed constant as literals, which the automaton can follow, if it is made of strings.
fn as_strings(value: &Expr) -> Option<Expr> {
    if value.is_core() || value.dependence() > Dependence::Document {
        return None;
    }
    let items = Evaluator::default().value(value, &Focus::default()).ok()?;
    let string = |item: Item| {
        let text = item
            .as_atomic()
            .filter(|atomic| atomic.type_of() == AtomicType::String)?
            .text();
        Some(literal(ExprKind::String(text.into())))
    };
    let mut strings = items
        .iter()
        .take(MOST_STRINGS + 1)
        .map(string)
        .collect::<Option<Vec<_>>>()?;
    match strings.len() {
        1 => strings.pop(),
        2..=MOST_STRINGS => Some(Expr::residual(
            Form::Sequence,
            "a sequence",
            Type::Unknown,
            strings,
            value.span,
        )),
        _ => None,
    }
}

fn outer_variable(part: &Expr) -> Option<(&String, Type)> {
    match &part.kind {
        ExprKind::Residual(residual)
            if let (Form::Unknown, Role::Outer(name)) = (&residual.form, &residual.role) =>
        {
            Some((name, residual.result))
        }
        _ => None,
    }
}

impl Building<'_> {
    pub(super) fn expr(&mut self, id: SiteId) -> Option<Expr> {
        if self.depth > LONGEST_CHAIN || self.parts > MOST_PARTS {
            return None;
        }
        let (program, site) = (self.program, &self.program.sites[id.0]);
        let here = site.environment.focus;
        // With every variable left open, it shows what each is taken as.
        let open = program
            .resolve(
                id,
                site.mentions.iter().map(|name| (name.clone(), None, here)),
            )
            .ok()?;
        let (mut usages, mut values) = (Vec::new(), BTreeMap::new());
        open.visit(&mut |part| usages.extend(outer_variable(part)));
        self.depth += 1;
        for &(name, usage) in &usages {
            values.extend(self.variable(name, usage, id).map(|value| (name, value)));
        }
        // A tree is true whatever its text, and has nodes that its text does not show.
        let is_text =
            |usage| !matches!(usage, Type::Boolean | Type::Nodes) && open.result() != Type::Unknown;
        let is_put_in = |name, value: &VariableValue| {
            !value.is_tree
                || usages
                    .iter()
                    .all(|&(other, usage)| other != name || is_text(usage))
        };
        let bindings = site.mentions.iter().map(|name| match values.get(name) {
            Some(value) if is_put_in(name, value) => {
                (name.clone(), Some(value.expr.clone()), value.focus)
            }
            _ => (name.clone(), None, here),
        });
        let expr = program.resolve(id, bindings).ok().map(|mut expr| {
            expr.rewrite(&mut |part| {
                self.close(part, &values, here);
                self.call(part, id);
            });
            rewrite_own(&mut expr, &mut |part| self.look_up_key(part, id, true));
            expr.rewrite(&mut |part| self.look_up_key(part, id, false));
            expr.visit(&mut |_| self.parts += 1);
            expr
        });
        self.depth -= 1;
        expr
    }

    /// Replaces `current()`, and a variable that the resolver could not put in.
    fn close(&mut self, part: &mut Expr, values: &BTreeMap<&String, VariableValue>, here: FocusId) {
        if matches!(&part.kind, ExprKind::Residual(residual) if residual.role == Role::Current) {
            return replace(part, self.absolute(literal(ExprKind::Context), here));
        }
        let Some((name, usage)) = outer_variable(part) else {
            return;
        };
        match values.get(name).filter(|_| self.parts <= MOST_PARTS) {
            Some(value) if value.is_tree && usage == Type::Boolean => {
                *part = literal(ExprKind::Boolean(true))
            }
            Some(value) if !value.is_tree || usage == Type::String => {
                value.expr.visit(&mut |_| self.parts += 1);
                replace(part, self.absolute(value.expr.clone(), value.focus));
            }
            // It must not be taken for a variable of this name elsewhere.
            _ => *part = super::unknown(usage),
        }
    }

    fn variable(&mut self, name: &str, mut usage: Type, site: SiteId) -> Option<VariableValue> {
        let (program, input) = (self.program, format!("${name}"));
        let environment = &program.sites[site.0].environment;
        let value = |expr, focus| {
            Some(VariableValue {
                expr,
                focus,
                is_tree: false,
            })
        };
        let Some(id) = program.variable(name, environment) else {
            if let Some(given) = environment.options.variables.get(name) {
                return value(literal(ExprKind::String(given.clone())), environment.focus);
            }
            // It is for the stylesheet that includes this one to say what the variable is.
            self.note(&input, usage, false);
            let chosen = self
                .values
                .get(&input)
                .filter(|value| value.dependence() <= Dependence::Document)?;
            return value(chosen.clone(), environment.focus);
        };
        let (declaration, focus) = (
            &program.variables[id.0].declaration,
            program.variables[id.0].focus,
        );
        match (declaration.kind, self.calls.last()) {
            (VariableKind::Argument(index), Some(first)) => {
                let form = Form::Variable(Number(first + index as u32));
                return value(
                    Expr::residual(form, &input, Type::Unknown, Vec::new(), Default::default()),
                    focus,
                );
            }
            (VariableKind::Argument(_) | VariableKind::Parameter, _) => {
                usage = program.kept_type(id).unwrap_or(usage);
                self.note(
                    &input,
                    usage,
                    !matches!(declaration.definition, Definition::Unknown),
                );
                if let Some(chosen) = self.values.get(&input) {
                    return value(self.as_declared(id, chosen.clone(), site)?, focus);
                }
            }
            _ => {}
        }
        if let Some(known) = self.variables.get(&id) {
            return known.clone();
        }
        self.variables.insert(id, None);
        let found = match (&declaration.definition, &declaration.declared_type) {
            (Definition::Select(site), _) => {
                let selected = self.expr(*site)?;
                let selected = as_strings(&selected).unwrap_or(selected);
                value(self.as_declared(id, selected, *site)?, focus)
            }
            (Definition::Content(outputs), Some(declared)) => {
                let items = self.items(outputs, Some(declared));
                value(self.as_declared(id, items, site)?, focus)
            }
            (Definition::Content(outputs), None) => Some(VariableValue {
                expr: self.text(outputs),
                focus,
                is_tree: !outputs.is_empty(),
            }),
            (Definition::Unknown, _) => None,
        };
        self.variables.insert(id, found.clone());
        found
    }

    /// A value as a variable's type converts it, which is as a function's parameter would.
    fn as_declared(&mut self, variable: VariableId, value: Expr, site: SiteId) -> Option<Expr> {
        match &self.program.variables[variable.0].declaration.declared_type {
            Some(declared) if self.program.kept_type(variable) != Some(value.result()) => self
                .converted(
                    value,
                    declared,
                    &self.program.sites[site.0].environment.options,
                ),
            _ => Some(value),
        }
    }
}
