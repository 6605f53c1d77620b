//! From a schema to a `Program`: the phase, the scopes of variables, and every expression.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use xq_rules::markup::{Document, Element, Source};
use xq_rules::schematron::{self, Files, Form, Piece, Schema, Statement};
use xq_source::Error;
use xq_xpath::evaluate::Planner;
use xq_xpath::pattern::{Expr, Scope};
use xq_xpath::syntax::{Version, nearest};
use xq_xpath::value::Type;

use crate::expressions::Compiler;
use crate::patterns::Matcher;
use crate::program::{Assertion, Note, Pattern, Program, Rule};
use crate::xslt::{Declarations, Instruction, Variable};

#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// An id, `#ALL` or `#DEFAULT`, which is also what `None` means.
    pub phase: Option<String>,
    /// Each takes the place of a variable of the schema, or is one more.
    pub variables: BTreeMap<String, String>,
    /// The folders in which a document may name files.
    pub allowed: Vec<PathBuf>,
}

impl Program {
    pub fn load(path: &Path, settings: &Settings) -> Result<Self, Error> {
        let (mut program, mut planner) = (Self::read(path, settings)?, Planner::default());
        program.contexts.plan(&mut planner);
        let test =
            |assertion: &Assertion| (planner.test(&assertion.condition), assertion.is_report);
        program.tests = program.assertions.iter().map(test).collect();
        program.plan = planner.finish().into();
        Ok(program)
    }

    /// All but the plan.
    fn read(path: &Path, settings: &Settings) -> Result<Self, Error> {
        let (document, mut errors) = (Document::load(path)?, Vec::new());
        let form = Form::of(Element::root(&document));
        let files = Files::load(document, &mut errors);
        let mut schema = files.schema();
        if let Some(error) = errors.into_iter().chain(schema.errors.drain(..)).next() {
            return Err(error);
        }
        match form {
            None => Err(schema
                .element
                .error("this is no Schematron schema")
                .with_help("the rules come first, and then the documents")),
            Some(Form::Fragment) => Err(schema
                .element
                .error("this is only a part of a Schematron schema")
                .with_help("name the file that includes it")),
            Some(Form::Grammar) if schema.patterns.is_empty() => Err(schema
                .element
                .error("this grammar has no Schematron rules in it")),
            Some(_) => compile(&schema, settings),
        }
    }
}

fn version(schema: &Schema<'_>) -> Result<Version, Error> {
    match schema.query_binding.map(str::to_lowercase).as_deref() {
        None | Some("xslt" | "xslt1" | "xpath" | "xpath1" | "exslt") => Ok(Version::Compatible),
        Some("xslt2" | "xslt3" | "xpath2" | "xpath3" | "xpath31") => Ok(Version::Three),
        Some(other) => Err(schema
            .element
            .error(format!("the query binding `{other}` is not supported"))
            .with_help("the bindings are `xslt`, `xslt2`, `xslt3` and their `xpath` twins")),
    }
}

/// `None` for all patterns.
fn phase<'a>(
    schema: &'a Schema<'a>,
    wanted: Option<&str>,
) -> Result<Option<&'a schematron::Phase<'a>>, Error> {
    let Some(id) = wanted
        .filter(|id| *id != "#DEFAULT")
        .or(schema.default_phase)
        .filter(|id| *id != "#ALL")
    else {
        return Ok(None);
    };
    let ids: Vec<_> = schema
        .phases
        .iter()
        .map(|phase| phase.id)
        .chain(["#ALL", "#DEFAULT"])
        .collect();
    let phase = schema
        .phases
        .iter()
        .find(|phase| phase.id == id)
        .ok_or_else(|| {
            let help = nearest(id, ids.iter().copied()).map_or_else(
                || format!("the phases are {}", ids.join(", ")),
                |near| format!("did you mean `{near}`?"),
            );
            schema
                .element
                .error(format!("there is no phase `{id}`"))
                .with_help(help)
        })?;
    match phase
        .active
        .iter()
        .find(|&&id| schema.patterns.iter().all(|pattern| pattern.id != Some(id)))
    {
        Some(id) => Err(phase.element.error(format!(
            "the phase names the pattern `{id}`, which does not exist"
        ))),
        None => Ok(Some(phase)),
    }
}

/// The variables of the schema, its phase and its patterns, each with its pattern. All are evaluated
/// at the root, and all are visible everywhere, but a pattern's own hides another pattern's.
struct Globals<'a>(Vec<(&'a str, Option<usize>, Option<Expr>)>);

impl Globals<'_> {
    fn scope(&self, functions: &Scope, pattern: Option<usize>) -> Scope {
        let mut scope = functions.clone();
        for (name, owner, value) in &self.0 {
            let is_hidden = *owner != pattern
                && self
                    .0
                    .iter()
                    .any(|(other, owner, _)| other == name && *owner == pattern);
            scope.bind(if is_hidden { "" } else { name }, value.clone());
        }
        scope
    }

    fn has_repeated_name(&self, pattern: Option<usize>) -> bool {
        let mut own = self.0.iter().filter(|(_, owner, _)| *owner == pattern);
        own.any(|(name, ..)| {
            self.0
                .iter()
                .any(|(other, owner, _)| other == name && *owner != pattern)
        })
    }
}

fn declared_twice(variable: &schematron::Variable<'_>) -> Error {
    variable.element.error(format!(
        "the variable `${}` is declared twice",
        variable.name
    ))
}

fn compile(schema: &Schema<'_>, settings: &Settings) -> Result<Program, Error> {
    let mut prefixes = BTreeMap::new();
    for (prefix, uri) in schema.prefixes() {
        prefixes
            .entry(prefix.to_owned())
            .or_insert_with(|| uri.to_owned());
    }
    let mut compiler = Compiler::new(prefixes, version(schema)?, settings.allowed.clone());
    let phase = phase(schema, settings.phase.as_deref())?;
    let is_active = |pattern: &&schematron::Pattern<'_>| {
        phase.is_none_or(|phase| pattern.id.is_some_and(|id| phase.active.contains(&id)))
    };
    let patterns: Vec<_> = schema.patterns.iter().filter(is_active).collect();

    let functions = Declarations::scope(&mut compiler, &schema.declarations)?;
    let shared = schema
        .variables
        .iter()
        .chain(phase.iter().flat_map(|phase| &phase.variables))
        .map(|variable| (None, variable));
    let own = patterns.iter().enumerate().flat_map(|(index, pattern)| {
        pattern
            .variables
            .iter()
            .map(move |variable| (Some(index), variable))
    });
    let written: Vec<_> = shared
        .chain(own)
        .filter(|(_, variable)| !settings.variables.contains_key(variable.name))
        .collect();
    let (mut variables, mut globals, mut earlier) =
        (Vec::new(), Globals(Vec::new()), functions.clone());
    for (name, text) in &settings.variables {
        let literal = format!("'{}'", text.replace('\'', "''"));
        let xpath = if compiler.has_sequences() {
            format!("Q{{{}}}untypedAtomic({literal})", xq_xml::node::XSD)
        } else {
            literal
        };
        let value = compiler.fixed(schema.element, &xpath, &earlier)?;
        globals.0.push((name, None, Some(value.clone())));
        variables.push(Variable::given(earlier.next_id(), value.clone()));
        earlier.bind(name, Some(value));
    }
    // A first reading finds the types, as far as each variable uses only earlier ones.
    for (owner, variable) in &written {
        if globals
            .0
            .iter()
            .any(|(name, other, _)| *name == variable.name && (other.is_none() || other == owner))
        {
            return Err(declared_twice(variable));
        }
        let value = compiler
            .variable(variable.element, variable.value.as_ref(), &earlier)
            .ok()
            .and_then(|variable| variable.known());
        globals.0.push((variable.name, *owner, value.clone()));
        earlier.bind(
            if written
                .iter()
                .filter(|(_, other)| other.name == variable.name)
                .count()
                > 1
            {
                ""
            } else {
                variable.name
            },
            value,
        );
    }
    let common = globals.scope(&functions, None);
    let scopes: Vec<_> = (0..patterns.len())
        .map(|index| {
            if globals.has_repeated_name(Some(index)) {
                globals.scope(&functions, Some(index))
            } else {
                common.clone()
            }
        })
        .collect();
    for (owner, variable) in &written {
        variables.push(compiler.variable(
            variable.element,
            variable.value.as_ref(),
            &owner.map_or(&common, |index| &scopes[index]).moved(),
        )?);
    }

    let declarations = Declarations::new(
        &mut compiler,
        &schema.declarations,
        variables,
        &common.foreign(),
    )?;
    let mut program = Program {
        title: schema.title.map(|title| title.trim().into()),
        phase: phase.map(|phase| phase.id.into()),
        namespaces: schema
            .namespaces
            .iter()
            .map(|&(prefix, uri)| (prefix.into(), uri.into()))
            .collect(),
        patterns: Vec::new(),
        rules: Vec::new(),
        assertions: Vec::new(),
        contexts: Matcher::default(),
        declarations: declarations.into(),
        plan: Default::default(),
        tests: Vec::new(),
        sources: Default::default(),
        allowed: settings.allowed.clone(),
    };
    for (pattern, scope) in patterns.iter().zip(&scopes) {
        check_extensions(schema, pattern)?;
        program.add_pattern(&mut compiler, pattern, scope)?;
    }
    program.sources = compiler.sources;
    Ok(program)
}

/// A rule may extend only an abstract rule of its own pattern. Published rule sets let abstract rules
/// extend each other across patterns, so those are left alone.
fn check_extensions(schema: &Schema<'_>, pattern: &schematron::Pattern<'_>) -> Result<(), Error> {
    for extends in pattern
        .rules
        .iter()
        .flat_map(|rule| rule.element.children())
        .filter(|child| schematron::kind(*child) == Some("extends"))
    {
        let Some(id) = extends.node.get("rule") else {
            continue;
        };
        let find = |pattern: &schematron::Pattern<'_>| {
            let mut rules = pattern.template.unwrap_or(pattern.element).children();
            rules
                .find(|rule| rule.node.get("id") == Some(id))
                .map(|rule| rule.node.is_set("abstract"))
        };
        if find(pattern).map_or_else(
            || schema.patterns.iter().any(|other| find(other).is_some()),
            |is_abstract| !is_abstract,
        ) {
            return Err(extends.error(format!(
                "this pattern has no abstract rule with the id `{id}`"
            )));
        }
    }
    Ok(())
}

fn owned(text: Option<&str>) -> Option<String> {
    text.map(str::to_owned)
}

impl Program {
    fn add_pattern(
        &mut self,
        compiler: &mut Compiler,
        pattern: &schematron::Pattern<'_>,
        scope: &Scope,
    ) -> Result<(), Error> {
        let documents = pattern
            .documents
            .as_ref()
            .map(|names| compiler.value(pattern.element, names, &scope.moved()))
            .transpose()?;
        let scope = if documents.is_some() {
            scope.foreign()
        } else {
            scope.moved()
        };
        let mut own = Matcher::default();
        for rule in &pattern.rules {
            let context = compiler.pattern(rule.element, &rule.context, &scope)?;
            if documents.is_some() {
                &mut own
            } else {
                &mut self.contexts
            }
            .add(self.rules.len(), &context);
            self.add_rule(compiler, rule, scope.clone())?;
        }
        self.patterns.push(Pattern {
            id: owned(pattern.id),
            title: owned(pattern.title.map(str::trim)),
            documents: documents.map(|names| (names, own)),
        });
        Ok(())
    }

    fn add_rule(
        &mut self,
        compiler: &mut Compiler,
        rule: &schematron::Rule<'_>,
        mut scope: Scope,
    ) -> Result<(), Error> {
        let (mut variables, mut names, first) = (Vec::new(), Vec::new(), self.assertions.len());
        let is_own = |element: Element<'_>| {
            rule.element
                .children()
                .any(|child| std::ptr::eq(child.node, element.node))
        };
        for statement in &rule.content {
            match statement {
                Statement::Let(written)
                    if is_own(written.element) && names.contains(&written.name) =>
                {
                    return Err(declared_twice(written));
                }
                Statement::Let(written) => {
                    let variable =
                        compiler.variable(written.element, written.value.as_ref(), &scope)?;
                    scope.bind(written.name, variable.known());
                    names.extend(is_own(written.element).then_some(written.name));
                    variables.push(variable);
                }
                Statement::Assertion(assertion) => {
                    self.add_assertion(compiler, assertion, &scope)?
                }
            }
        }
        self.rules.push(Rule {
            id: owned(rule.id),
            role: owned(rule.role),
            flag: owned(rule.flag),
            context: rule.context.clone(),
            pattern: self.patterns.len(),
            subject: compiler.subject(rule.element, rule.subject.as_ref(), &scope)?,
            variables,
            assertions: first..self.assertions.len(),
        });
        Ok(())
    }

    fn add_assertion(
        &mut self,
        compiler: &mut Compiler,
        assertion: &schematron::Assertion<'_>,
        scope: &Scope,
    ) -> Result<(), Error> {
        let element = assertion.element;
        let condition = compiler.test(element, &assertion.test, scope)?;
        let mut notes = |notes: &[schematron::Note<'_>]| -> Result<Vec<_>, Error> {
            notes
                .iter()
                .map(|note| {
                    Ok(Note {
                        id: note.id.into(),
                        message: compiler.message(note.element, &note.message, scope)?,
                    })
                })
                .collect()
        };
        self.assertions.push(Assertion {
            is_report: assertion.is_report,
            id: owned(assertion.id),
            role: owned(assertion.role),
            flag: owned(assertion.flag),
            test: assertion.test.clone(),
            rule: self.rules.len(),
            condition,
            diagnostics: notes(&assertion.diagnostics)?,
            properties: notes(&assertion.properties)?,
            subject: compiler.subject(element, assertion.subject.as_ref(), scope)?,
            message: compiler.message(element, &assertion.message, scope)?,
        });
        Ok(())
    }
}

impl Compiler {
    pub(crate) fn pattern(
        &mut self,
        element: Element<'_>,
        source: &Source,
        scope: &Scope,
    ) -> Result<Expr, Error> {
        let pattern = self.value(element, source, scope)?;
        match pattern.result() {
            Type::Nodes | Type::Unknown => Ok(pattern),
            _ => Err(source.place.error(xq_source::Fault::new(
                "XTSE0340: this is no pattern, since it gives no nodes",
                Default::default(),
            ))),
        }
    }

    fn subject(
        &mut self,
        element: Element<'_>,
        source: Option<&Source>,
        scope: &Scope,
    ) -> Result<Option<Expr>, Error> {
        source
            .map(|source| self.value(element, source, scope))
            .transpose()
    }

    fn message(
        &mut self,
        element: Element<'_>,
        pieces: &[Piece<'_>],
        scope: &Scope,
    ) -> Result<Vec<Instruction>, Error> {
        let (mut instructions, mut scope) = (Vec::with_capacity(pieces.len()), scope.clone());
        for piece in pieces {
            let select = match piece {
                Piece::Text(text) => {
                    instructions.push(Instruction::Text((*text).into()));
                    continue;
                }
                Piece::Instruction(element) => {
                    instructions.push(self.instruction(*element, &mut scope)?);
                    continue;
                }
                Piece::ValueOf(select) | Piece::Name(Some(select)) => {
                    self.value(element, select, &scope)?
                }
                Piece::Name(None) => self.fixed(element, "name()", &scope)?,
            };
            instructions.push(self.value_of(select));
        }
        Ok(instructions)
    }
}
