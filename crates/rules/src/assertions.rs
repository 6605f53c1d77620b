//! The expressions of a Schematron schema, each in its rule's context.

use xq_xpath::pattern::{Binding, Mode, Options};
use xq_xpath::value::Type;

use crate::markup::{Document, Element, Surroundings};
use crate::schematron::{Assertion, Files, Form, Pattern, Piece, Statement, Variable};
use crate::{Contents, Context, Role, RuleSet};

pub(crate) fn read(document: Document, names: &Options) -> Contents {
    let mut set = RuleSet::default();
    match Form::of(Element::root(&document)) {
        Some(Form::Schema) => {}
        Some(Form::Grammar) => set.schemas.push(document.path.clone()),
        Some(Form::Fragment) => return Contents::Fragment,
        None => return Contents::Nothing,
    }
    let files = Files::load(document, &mut set.errors);
    let mut schema = files.schema();
    if !set.schemas.is_empty() && schema.patterns.is_empty() {
        return Contents::Nothing;
    }
    set.included.clone_from(&files.included);
    set.errors.append(&mut schema.errors);
    let mut options = names.clone();
    for (prefix, uri) in schema.prefixes() {
        options
            .namespaces
            .entry(prefix.to_owned())
            .or_insert_with(|| uri.to_owned());
    }
    options.mode = Mode::Lint(if schema.has_sequences() {
        Binding::XPath2
    } else {
        Binding::XPath1
    });
    let mut outer = Surroundings::new(options, schema.element);
    outer.directives.extend(schema.element.directives());
    for variable in &schema.variables {
        bind(variable, &mut outer, &mut set);
    }
    // A phase's variables are in force only while it is active.
    for variable in schema.phases.iter().flat_map(|phase| &phase.variables) {
        outer.scope.bind(variable.name, None);
    }
    for part in &schema.patterns {
        pattern(part, &outer, &mut set);
    }
    Contents::Rules(set)
}

fn bind(variable: &Variable<'_>, around: &mut Surroundings, set: &mut RuleSet) {
    let value = variable.value.clone().and_then(|value| {
        let added = around
            .at(variable.element, None)
            .add(set, Role::Select, value)?;
        Some(added.expr.clone())
    });
    // A declared type converts the value. The caller may override one of the whole schema.
    let is_parameter = around.name.is_none()
        && value
            .as_ref()
            .is_some_and(|value| value.parts().0.is_empty() && value.result() != Type::Nodes);
    let is_fixed = variable.element.node.get("as").is_none() && !is_parameter;
    around.scope.bind(variable.name, value.filter(|_| is_fixed));
}

fn pattern(pattern: &Pattern<'_>, outer: &Surroundings, set: &mut RuleSet) {
    let mut around = outer.at(pattern.element, Some(pattern.id.unwrap_or_default()));
    if pattern.documents.is_some() {
        around = around.moved(Context::root(false));
    }
    if let Some(template) = pattern.template {
        around = around.at(template, None);
    }
    for variable in &pattern.variables {
        bind(variable, &mut around, set);
    }
    let mut rivals = Vec::new();
    for rule in &pattern.rules {
        let (around, index) = (around.at(rule.element, rule.id), set.expressions.len());
        let context = around
            .add(set, Role::Pattern, rule.context.clone())
            .map(|context| {
                context.rivals = rivals.clone();
                rivals.push(index);
                context.context.within(&context.expr)
            });
        let mut inner = around.moved(context.unwrap_or_else(|| Context::unknown(false)));
        for statement in &rule.content {
            match statement {
                Statement::Let(variable) => bind(variable, &mut inner, set),
                Statement::Assertion(part) => assertion(part, &inner, set),
            }
        }
    }
}

fn assertion(assertion: &Assertion<'_>, outer: &Surroundings, set: &mut RuleSet) {
    let around = outer.at(assertion.element, assertion.id);
    let role = if assertion.is_report {
        Role::Report
    } else {
        Role::Assert
    };
    around.add(set, role, assertion.test.clone());
    let notes = assertion.diagnostics.iter().chain(&assertion.properties);
    let pieces = assertion
        .message
        .iter()
        .chain(notes.flat_map(|note| &note.message));
    let selections = pieces.filter_map(|piece| match piece {
        Piece::ValueOf(select) | Piece::Name(Some(select)) => Some(select),
        _ => None,
    });
    for select in assertion.subject.iter().chain(selections) {
        around.add(set, Role::Select, select.clone());
    }
}
