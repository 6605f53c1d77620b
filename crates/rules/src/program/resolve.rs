//! The expressions of a program as proofs take them: constants are put in, and any other variable
//! stands for anything.

use std::sync::Arc;

use hashbrown::HashMap;
use xq_source::Fault;
use xq_xpath::pattern::{Expr, ExprKind, Form, Role as ResidualRole, Scope};
use xq_xpath::value::{Operation, Type};

use super::{Definition, FocusId, Items, Program, SiteId, VariableId, VariableKind};
use crate::context::{any_node, matched_by, selected_from};
use crate::markup::Source;
use crate::{Context, Expression, Origin, Role, RuleSet};

/// How long a chain of definitions is followed. Global ones may go round in a circle.
pub(super) const LONGEST_CHAIN: usize = 48;

/// The functions that compare strings by the default collation.
const COLLATED: &str = "compare contains contains-token deep-equal default-collation distinct-values ends-with \
    index-of max min sort starts-with substring-after substring-before";

impl Program {
    /// Adds each expression, or its error, to the set that reports it.
    pub(crate) fn report(mut self, sets: &mut [RuleSet]) {
        self.solve();
        for (report, error) in std::mem::take(&mut self.errors) {
            sets[report].errors.push(error);
        }
        let program = Arc::new(self);
        let mut resolution = Resolution {
            program: &program,
            exprs: vec![None; program.sites.len()],
            contexts: vec![None; program.foci.len()],
            depth: 0,
        };
        let mut indices = HashMap::new();
        for (index, site) in program.sites.iter().enumerate() {
            let (id, environment) = (SiteId(index), &site.environment);
            let Some(report) = environment.report.filter(|_| site.syntax.is_some()) else {
                continue;
            };
            let set = &mut sets[report];
            let expr = match resolution.expr(id) {
                Ok(expr) => expr,
                Err(fault) => {
                    let (text, place) = ((*site.text).clone(), site.place.clone());
                    set.errors.push(Source { text, place }.error(fault));
                    continue;
                }
            };
            indices.insert(id, set.expressions.len());
            set.strips_space = program.strips_space;
            set.expressions.push(Expression {
                role: site.role,
                expr,
                fields: Vec::new(),
                written: site.text.whole(),
                text: site.text.clone(),
                place: site.place.clone(),
                name: environment.name.clone(),
                context: resolution.context(environment.focus),
                variables: (site.mentions.iter())
                    .map(|name| (name.clone(), program.variable_origin(name, environment)))
                    .collect(),
                prefixes: environment.prefixes.clone(),
                directives: environment.directives.clone(),
                earlier_rules: (site.earlier_rules.iter())
                    .filter_map(|rule| indices.get(rule).copied())
                    .collect(),
                site: Some((program.clone(), id)),
            });
        }
    }

    /// Resolves an expression, given the values of the variables that it mentions. Each comes with
    /// the focus that it was computed at, and is put in wherever it would have the same value.
    pub(super) fn resolve(
        &self,
        id: SiteId,
        values: impl IntoIterator<Item = (String, Option<Expr>, FocusId)>,
    ) -> Result<Expr, Fault> {
        let site = &self.sites[id.0];
        let (here, options) = (site.environment.focus, &*site.environment.options);
        let Some(syntax) = &site.syntax else {
            return Err(Fault::new("this cannot be read", site.text.whole()));
        };
        let is_input = |focus| self.focus_origin(focus) == Origin::INPUT;
        // A pattern is tested at other nodes than the root, from which it selects.
        let is_here = |focus| focus == here && site.role != Role::Pattern;
        let (mut scope, mut same_document, mut same_node) =
            (Scope::default(), Vec::new(), Vec::new());
        for (name, value, focus) in values {
            match () {
                () if is_here(focus) => same_node.push((name, value)),
                () if is_input(focus) && is_input(here) => same_document.push((name, value)),
                () => scope.bind(&name, value),
            }
        }
        scope = scope.foreign();
        same_document
            .into_iter()
            .for_each(|(name, value)| scope.bind(&name, value));
        scope = scope.moved();
        same_node
            .into_iter()
            .for_each(|(name, value)| scope.bind(&name, value));
        let mut expr = match site.role {
            Role::Assert | Role::Report | Role::Test => scope.resolve_test(syntax, options)?,
            Role::Query | Role::Select => scope.resolve(syntax, options)?,
            Role::Pattern => as_pattern(scope.resolve(syntax, options)?),
        };
        // Their numbers would mean other variables in an expression that this one is put into.
        let outer = scope.next_id();
        expr.rewrite(&mut |part| {
            if let ExprKind::Residual(residual) = &mut part.kind
                && matches!((&residual.form, &residual.role), (Form::Variable(id), ResidualRole::Outer(name)) if *id < outer && site.mentions.contains(name))
            {
                residual.form = Form::Unknown;
            }
        });
        if site.environment.has_collation {
            expr.rewrite(&mut forget_collated);
        }
        Ok(expr)
    }

    /// The type of the values that a variable's declared type leaves as they are, if there is one.
    pub(super) fn kept_type(&self, variable: VariableId) -> Option<Type> {
        let declared = self.variables[variable.0]
            .declaration
            .declared_type
            .as_ref()?;
        match declared
            .trim_end_matches(['?', '*', '+', ' '])
            .rsplit(':')
            .next()?
        {
            "boolean" => Some(Type::Boolean),
            "string" => Some(Type::String),
            "integer" => Some(Type::Number),
            _ if ["item", "map", "array", "function"]
                .iter()
                .any(|kind| declared.starts_with(kind)) =>
            {
                None
            }
            _ => declared.contains('(').then_some(Type::Nodes),
        }
    }

    /// The context nodes of what an expression selects, given its own.
    pub(super) fn selected(&self, select: SiteId, outer: &Expr, items: &Expr) -> Expr {
        // `any_node` has no namespace nodes, so it cannot stand for them at the start of a path.
        match self
            .focus_origin(self.sites[select.0].environment.focus)
            .has(Origin::NAMESPACE)
        {
            true => any_node(),
            false => selected_from(outer, items),
        }
    }
}

struct Resolution<'a> {
    program: &'a Program,
    /// By site and by focus, once they are known.
    exprs: Vec<Option<Result<Expr, Fault>>>,
    contexts: Vec<Option<Arc<Context>>>,
    depth: usize,
}

impl Resolution<'_> {
    fn expr(&mut self, id: SiteId) -> Result<Expr, Fault> {
        if let Some(known) = &self.exprs[id.0] {
            return known.clone();
        }
        let (program, site) = (self.program, &self.program.sites[id.0]);
        // Whatever meets this on the way has gone round in a circle.
        self.exprs[id.0] = Some(Ok(Expr::unknown(
            "a circular definition",
            Type::Unknown,
            Vec::new(),
            site.text.whole(),
        )));
        self.depth += 1;
        let values: Vec<_> = (site.mentions.iter())
            .filter_map(|name| {
                let variable = program.variable(name, &site.environment)?;
                Some((
                    name.clone(),
                    self.constant(variable),
                    program.variables[variable.0].focus,
                ))
            })
            .collect();
        self.depth -= 1;
        self.exprs[id.0].insert(program.resolve(id, values)).clone()
    }

    fn constant(&mut self, variable: VariableId) -> Option<Expr> {
        let declaration = &self.program.variables[variable.0].declaration;
        match declaration.definition {
            Definition::Select(site)
                if declaration.kind == VariableKind::Constant && self.depth < LONGEST_CHAIN =>
            {
                let value = self.expr(site).ok()?;
                let is_kept = declaration.declared_type.is_none()
                    || self.program.kept_type(variable) == Some(value.result());
                is_kept.then_some(value)
            }
            _ => None,
        }
    }

    fn context(&mut self, id: FocusId) -> Arc<Context> {
        if let Some(known) = &self.contexts[id.0] {
            return known.clone();
        }
        let (program, focus) = (self.program, &self.program.foci[id.0]);
        let nodes = match focus.items {
            Items::Root => crate::context::root(),
            Items::Any => any_node(),
            Items::Matched(site) | Items::Selected(site, _) => {
                let outer = self.context(program.sites[site.0].environment.focus);
                match self.expr(site) {
                    Ok(items) if matches!(focus.items, Items::Matched(_)) => {
                        selected_from(&outer.nodes, &items)
                    }
                    Ok(items) => program.selected(site, &outer.nodes, &items),
                    Err(_) => any_node(),
                }
            }
        };
        let context = Context {
            nodes,
            origin: program.origins[focus.slot.0],
            cause: program.causes[focus.slot.0].map(|site| program.sites[site.0].place.clone()),
        };
        self.contexts[id.0].insert(Arc::new(context)).clone()
    }
}

fn as_pattern(mut pattern: Expr) -> Expr {
    if pattern.result() != Type::Nodes {
        let span = pattern.span;
        pattern = Expr::unknown(
            "a pattern that is no path",
            Type::Nodes,
            vec![pattern],
            span,
        );
    }
    // Here `current()` is the node being matched, not the context of the path.
    pattern.rewrite(&mut |part| {
        if let ExprKind::Residual(residual) = &mut part.kind
            && residual.role == ResidualRole::Current
        {
            residual.role = ResidualRole::SameDocument;
        }
    });
    matched_by(pattern)
}

/// Makes a part stand for anything, if the default collation has a say in its value.
fn forget_collated(part: &mut Expr) {
    let is_text = |side: &Expr| matches!(side.result(), Type::Nodes | Type::String);
    let is_collated = match &part.kind {
        ExprKind::Residual(residual) => match &residual.form {
            Form::Compare { .. } => true,
            Form::Call(function, _) => COLLATED
                .split(' ')
                .any(|name| *name == *function.name.local),
            _ => false,
        },
        ExprKind::Compare { left, right, .. } => is_text(left) && is_text(right),
        ExprKind::Apply { operation, .. } => matches!(
            operation,
            Operation::CompareStrings(_)
                | Operation::Contains
                | Operation::StartsWith
                | Operation::EndsWith
                | Operation::SubstringBefore
                | Operation::SubstringAfter
        ),
        _ => false,
    };
    if is_collated {
        let parts = part.parts().0.into_iter().cloned().collect();
        *part = Expr::unknown("the default collation", part.result(), parts, part.span);
    }
}
