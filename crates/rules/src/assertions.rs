//! A Schematron schema as a `Program`: each expression in its rule's context.

use xq_xpath::pattern::{Binding, Mode, Options};
use xq_xpath::syntax::SyntaxKind;

use crate::markup::{Document, Element};
use crate::program::{Declaration, Definition, Environment, Items, Program, VariableKind};
use crate::schematron::{Assertion, Files, Form, Pattern, Piece, Statement, Variable};
use crate::xslt::{Position, Reading};
use crate::{Contents, Origin, Role, RuleSet};

pub(crate) fn read(document: Document, names: &Options) -> Contents {
    let mut set = RuleSet::default();
    match Form::of(Element::root(&document)) {
        Some(Form::Schema) => {}
        Some(Form::Grammar) => set.schemas.push(document.path.clone()),
        Some(Form::Fragment) => return Contents::Fragment,
        None => return Contents::Other,
    }
    let files = Files::load(document, &mut set.errors);
    let mut schema = files.schema();
    if !set.schemas.is_empty() && schema.patterns.is_empty() {
        return Contents::Rules(RuleSet {
            schemas: set.schemas,
            ..RuleSet::default()
        });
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
    let mut program = Program::default();
    let root = program.focus(Items::Root, Origin::INPUT);
    let mut top = Environment::new(options, schema.element, root, Some(0));
    top.directives.extend(schema.element.directives());
    let of_phases = schema.phases.iter().flat_map(|phase| &phase.variables);
    for (index, variable) in schema.variables.iter().chain(of_phases).enumerate() {
        let Some(mut declaration) = declaration(variable, &top, &mut program) else {
            continue;
        };
        // A caller may set a constant of the schema. A phase's is in force only while that is active.
        let reads_document = |part: &SyntaxKind| {
            matches!(
                part,
                SyntaxKind::Step(_)
                    | SyntaxKind::Root
                    | SyntaxKind::Context
                    | SyntaxKind::Variable(_)
            )
        };
        let is_derived = matches!(declaration.definition, Definition::Select(site) if program.has_part(site, reads_document));
        if !is_derived
            || index >= schema.variables.len()
            || declaration.kind == VariableKind::Parameter
        {
            declaration.kind = VariableKind::Overridable;
        }
        program.declare_global(declaration, &top);
    }
    for &element in &schema.declarations {
        Reading::new(&mut program, None).declaration(element, &Position::new(top.clone()));
    }
    for part in &schema.patterns {
        pattern(part, &top, &mut program);
    }
    program.report(std::slice::from_mut(&mut set));
    Contents::Rules(set)
}

fn declaration(
    variable: &Variable<'_>,
    around: &Environment,
    program: &mut Program,
) -> Option<Declaration> {
    let at = Position::new(around.at(variable.element, None));
    Reading::new(program, None).definition(variable.element, variable.value.clone(), &at)
}

fn declare(variable: &Variable<'_>, around: &mut Environment, program: &mut Program) {
    if let Some(declaration) = declaration(variable, around, program) {
        program.declare(declaration, around);
    }
}

fn pattern(pattern: &Pattern<'_>, top: &Environment, program: &mut Program) {
    let mut around = top.at(pattern.element, pattern.id);
    if let Some(documents) = &pattern.documents {
        program.add(Role::Select, documents.clone(), &around);
        around.focus = program.focus(Items::Root, Origin::DOCUMENT);
    }
    if let Some(template) = pattern.template {
        around = around.at(template, None);
    }
    for variable in &pattern.variables {
        declare(variable, &mut around, program);
    }
    let mut earlier_rules = Vec::new();
    for rule in &pattern.rules {
        let mut inner = around.at(rule.element, rule.id);
        let context = program.add(Role::Pattern, rule.context.clone(), &inner);
        program
            .site_mut(context)
            .earlier_rules
            .clone_from(&earlier_rules);
        earlier_rules.push(context);
        inner.focus = program.matched(context);
        for statement in &rule.content {
            match statement {
                Statement::Let(variable) => declare(variable, &mut inner, program),
                Statement::Assertion(part) => assertion(part, &inner, program),
            }
        }
        if let Some(subject) = &rule.subject {
            program.add(Role::Select, subject.clone(), &inner);
        }
    }
}

fn assertion(assertion: &Assertion<'_>, outer: &Environment, program: &mut Program) {
    let around = outer.at(assertion.element, assertion.id);
    let role = if assertion.is_report {
        Role::Report
    } else {
        Role::Assert
    };
    program.add(role, assertion.test.clone(), &around);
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
        program.add(Role::Select, select.clone(), &around);
    }
}
