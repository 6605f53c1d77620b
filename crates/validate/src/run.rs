//! Validates one document after another. Time is one pass over the tree, plus that of the tests.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use hashbrown::HashMap;
use xq_source::{Error, Span};
use xq_xml::Location;
use xq_xpath::atomic::{Failure, Result, collapse_space};
use xq_xpath::evaluate::{Document, Evaluator};
use xq_xpath::functions::{self, Files, NAMESPACES, Site};
use xq_xpath::item::{Focus, NodeRef, Runtime};
use xq_xpath::pattern::Expr;
use xq_xpath::tree::{Node, Paths, Tree};

use crate::patterns::{Automaton, Matcher};
use crate::program::{Note, Program};
use crate::xslt::{Environment, Instruction, Interpreter};

/// An assertion that failed, or a report that succeeded.
#[derive(Clone, Debug)]
pub struct Finding {
    /// Its index in the program.
    pub assertion: usize,
    /// Set if the node is in another document than the one that was given.
    pub file: Option<PathBuf>,
    pub location: Location,
    pub path: String,
    /// With its white space normalised, as are the next two.
    pub message: String,
    /// Their ids and texts.
    pub diagnostics: Vec<(String, String)>,
    pub properties: Vec<(String, String)>,
    /// The path with the namespaces of its names, if the session keeps details.
    pub(crate) expanded_path: String,
}

#[derive(Debug, Default)]
pub struct Outcome {
    /// By the order of their context nodes.
    pub findings: Vec<Finding>,
    /// The first that each assertion raised. The other assertions were still tested.
    pub errors: Vec<Error>,
    /// If the session keeps details: each rule that fired at a node, with how many findings there were by then.
    pub fired: Vec<(usize, usize)>,
}

/// One thread's runs of a program. Not `Send`.
pub struct Session {
    program: Arc<Program>,
    environment: Rc<Environment>,
    evaluator: Evaluator<'static>,
    /// Of the program's contexts.
    automaton: Automaton,
    /// Whether to keep what only SVRL and coverage need.
    pub keeps_details: bool,
}

struct Run<'r> {
    program: &'r Program,
    interpreter: Interpreter<'r>,
    keeps_details: bool,
    paths: HashMap<u32, Paths>,
    /// The assertions that have raised an error.
    failed: Vec<usize>,
    outcome: Outcome,
}

impl Session {
    pub fn new(program: Arc<Program>) -> Self {
        let (environment, mut evaluator) = (
            Rc::new(Environment::new(program.declarations.clone())),
            Evaluator::default(),
        );
        evaluator.host = Some(environment.clone());
        evaluator.set_repeated(true);
        Self {
            program,
            environment,
            evaluator,
            automaton: Automaton::default(),
            keeps_details: false,
        }
    }

    /// The tree must have its locations. The names of other documents are relative to its `file`.
    pub fn validate(&mut self, tree: Tree, file: Option<&Path>) -> Outcome {
        let folder = file.and_then(Path::parent).unwrap_or(Path::new(""));
        self.evaluator.file = file.and_then(|file| std::path::absolute(file).ok());
        self.evaluator
            .replace_document(Some(Document::Shared(tree.into())));
        let program = &*self.program;
        self.evaluator.prepare(&program.plan);
        let mut run = Run {
            program,
            interpreter: Interpreter {
                environment: &self.environment,
                evaluator: &mut self.evaluator,
            },
            keeps_details: self.keeps_details,
            paths: HashMap::new(),
            failed: Vec::new(),
            outcome: Outcome::default(),
        };
        run.walk(Node::ROOT.into(), &program.contexts, &mut self.automaton);
        for (names, contexts) in program
            .patterns
            .iter()
            .filter_map(|pattern| pattern.documents.as_ref())
        {
            match run.load(names, folder) {
                Ok(roots) => roots
                    .into_iter()
                    .for_each(|root| run.walk(root, contexts, &mut Automaton::default())),
                Err(failure) => run.fail(&failure, names.span, Node::ROOT.into()),
            }
        }
        let outcome = run.outcome;
        self.environment.forget_document();
        self.evaluator.replace_document(None);
        outcome
    }
}

impl Run<'_> {
    fn call(
        &mut self,
        local: &str,
        site: Site,
        argument: xq_xpath::item::Item,
    ) -> Result<Option<xq_xpath::item::Item>> {
        let function = functions::find(NAMESPACES[0].1, local, 1).expect("a standard function");
        Ok(function
            .call(
                self.interpreter.evaluator,
                &site.into(),
                &Focus::default(),
                [argument.into()].into_iter().collect(),
            )?
            .get(0))
    }

    fn load(&mut self, names: &Expr, folder: &Path) -> Result<Vec<NodeRef>> {
        let files = Files {
            base: folder.into(),
            own: None,
            allowed: self.program.allowed.clone(),
        };
        let is_constant = names.dependence() == xq_xpath::pattern::Dependence::Nothing;
        let site = Site {
            files: Some(files.into()),
            is_constant,
            ..Site::default()
        };
        let names = self
            .interpreter
            .evaluator
            .value(names, &Focus::on(Node::ROOT))?;
        names
            .iter()
            .filter_map(|name| {
                self.call("doc", site.clone(), name)
                    .map(|root| root?.as_node())
                    .transpose()
            })
            .collect()
    }

    fn walk(&mut self, root: NodeRef, contexts: &Matcher, automaton: &mut Automaton) {
        let (program, tree) = (
            self.program,
            self.interpreter.evaluator.document_of(root).clone(),
        );
        let (mut matching, mut rules) = (contexts.on(&tree, automaton), Vec::new());
        for node in tree.nodes().map(|node| root.beside(node)) {
            let pattern = |rule: usize| program.rules[rule].pattern;
            matching.find(self.interpreter.evaluator, node, pattern, &mut rules);
            for &rule in &rules {
                self.outcome.fired.extend(
                    self.keeps_details
                        .then_some((rule, self.outcome.findings.len())),
                );
                self.fire(rule, node);
            }
        }
    }

    fn fire(&mut self, rule: usize, node: NodeRef) {
        let (program, focus) = (self.program, Focus::on(node));
        let variables = program.rules[rule].variables.iter();
        let first_binding = variables
            .map(|variable| self.interpreter.bind(variable, &focus))
            .min();
        for index in program.rules[rule].assertions.clone() {
            let ((test, fires), assertion) = (program.tests[index], &program.assertions[index]);
            let evaluator = &mut *self.interpreter.evaluator;
            let planned = evaluator.test(test, node);
            let finding =
                match planned.map_or_else(|| evaluator.boolean(&assertion.condition, &focus), Ok) {
                    Ok(holds) if holds != fires => continue,
                    holds => holds.and_then(|_| self.finding(index, node)),
                };
            match finding {
                Ok(finding) => self.outcome.findings.push(finding),
                Err(_) if self.failed.contains(&index) => {}
                Err(failure) => {
                    self.failed.push(index);
                    self.fail(&failure, assertion.condition.span, node);
                }
            }
        }
        first_binding
            .into_iter()
            .for_each(|binding| self.interpreter.evaluator.unbind(binding));
    }

    fn fail(&mut self, failure: &Failure, otherwise: Span, context: NodeRef) {
        let evaluator = &mut *self.interpreter.evaluator;
        let node = evaluator
            .take_failed_node()
            .filter(|node| node.tree == context.tree)
            .unwrap_or(context);
        let Location { line, column } = evaluator.tree(node).location(node.node);
        let error = self
            .program
            .sources
            .error(failure, otherwise)
            .raised_at(Some((line, column)));
        self.outcome.errors.push(
            evaluator
                .path(node)
                .filter(|_| node.tree > 0)
                .iter()
                .fold(error, |error, file| error.in_file(file.to_string_lossy())),
        );
    }

    fn finding(&mut self, index: usize, context: NodeRef) -> Result<Finding> {
        let (assertion, focus) = (&self.program.assertions[index], Focus::on(context));
        let subject = assertion
            .subject
            .as_ref()
            .or(self.program.rules[assertion.rule].subject.as_ref());
        let subjects = subject
            .map(|subject| self.interpreter.evaluator.nodes(subject, &focus))
            .transpose()?;
        let node = subjects
            .and_then(|nodes| nodes.first().copied())
            .unwrap_or(context);
        let mut text = |message: &[Instruction]| {
            self.interpreter
                .text(message, &focus)
                .map(|text| collapse_space(&text).into_owned())
        };
        let message = text(&assertion.message)?;
        let mut notes = |notes: &[Note]| {
            notes
                .iter()
                .map(|note| Ok((note.id.clone(), text(&note.message)?)))
                .collect::<Result<_>>()
        };
        let (diagnostics, properties) = (
            notes(&assertion.diagnostics)?,
            notes(&assertion.properties)?,
        );
        let expanded = if self.keeps_details {
            self.call("path", Site::default(), node.into())?
        } else {
            None
        };
        let (evaluator, mut path) = (&*self.interpreter.evaluator, String::new());
        let tree = evaluator.tree(node);
        self.paths
            .entry(node.tree)
            .or_insert_with(|| Paths::new(tree))
            .write(tree, node.node, &mut path);
        Ok(Finding {
            assertion: index,
            file: evaluator
                .path(node)
                .filter(|_| node.tree > 0)
                .map(Into::into),
            location: tree.location(node.node),
            path,
            message,
            diagnostics,
            properties,
            expanded_path: expanded
                .map(|path| path.text(evaluator))
                .transpose()?
                .unwrap_or_default()
                .into(),
        })
    }
}
