//! A stylesheet or a Schematron schema as the linter sees it: its expressions, the variable and the
//! focus that each one has, and the ways in which items can get from one to another.
//!
//! A reader of XSLT or Schematron fills it. `flow` then works out the origin of every value,
//! `resolve` makes the expressions for proofs, and `instance` those for witnesses.

mod flow;
mod instance;
mod resolve;

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::HashMap;
use xq_source::Error;
use xq_xpath::functions::Files;
use xq_xpath::pattern::Options;
use xq_xpath::syntax::{self, Syntax, SyntaxKind};

pub use self::instance::{Goal, Input, Instance, Values};
use crate::markup::{Element, Source};
use crate::{Directive, Origin, Place, Role, Text};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct SiteId(usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct VariableId(usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct FocusId(usize);

/// A place where items gather. The flow analysis gives each an origin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Slot(usize);

/// The slots that several parts of a stylesheet name. Names are expanded.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Shared {
    /// The items that a mode is applied to.
    Mode(String),
    /// Those that reach any mode, and those that reach every one.
    SomeMode,
    EveryMode,
    /// The context item of a named template.
    Template(String),
    /// What is passed under a name to one named template, or to whichever takes it.
    Parameter(Option<String>, String),
    Argument(String, usize),
    Result(String),
    Global(String),
    Groups,
    Keys,
    AttributeSets,
    /// What a call that is made at run time may pass to any function.
    DynamicCalls,
    /// What code that cannot be followed may pass to anything.
    Unread,
}

/// An expression where it is written.
#[derive(Debug)]
pub(crate) struct Site {
    role: Role,
    text: Arc<Text>,
    place: Place,
    /// `None` if it has an error.
    syntax: Option<Syntax>,
    /// The names after its `$` signs.
    mentions: Vec<String>,
    environment: Environment,
    value: Slot,
    /// For a Schematron context, the earlier ones of its pattern.
    pub(crate) earlier_rules: Vec<SiteId>,
}

/// What holds where an expression stands.
#[derive(Clone, Debug)]
pub(crate) struct Environment {
    pub(crate) options: Arc<Options>,
    pub(crate) prefixes: Arc<BTreeMap<String, String>>,
    pub(crate) directives: Vec<Directive>,
    /// The id of the assertion or the rule, or the name of the template.
    pub(crate) name: Option<String>,
    pub(crate) focus: FocusId,
    /// The latest local variable.
    pub(crate) variables: Option<VariableId>,
    /// Whether strings compare by something other than their code points.
    pub(crate) has_collation: bool,
    /// The rule set that reports what is written here, if any does.
    pub(crate) report: Option<usize>,
}

#[derive(Debug)]
struct Focus {
    items: Items,
    slot: Slot,
}

/// The context items of a focus.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Items {
    Root,
    Any,
    /// Those that a pattern matches.
    Matched(SiteId),
    /// Those that an expression selects, and whether they are taken in its order.
    Selected(SiteId, bool),
}

#[derive(Debug)]
struct Variable {
    declaration: Declaration,
    /// Where it is declared.
    focus: FocusId,
    outer: Option<VariableId>,
}

#[derive(Debug)]
pub(crate) struct Declaration {
    pub(crate) name: String,
    pub(crate) kind: VariableKind,
    pub(crate) definition: Definition,
    /// Its `as` attribute.
    pub(crate) declared_type: Option<String>,
    pub(crate) slot: Slot,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum VariableKind {
    Constant,
    /// Free in a proof. A witness has its definition.
    Overridable,
    /// Likewise, but a witness may name another value for it.
    Parameter,
    /// A function's parameter, with its place among them.
    Argument(usize),
}

#[derive(Debug)]
pub(crate) enum Definition {
    Select(SiteId),
    /// What a sequence constructor makes. Without any, the empty string.
    Content(Vec<Output>),
    Unknown,
}

/// What an instruction adds to the result.
#[derive(Debug)]
pub(crate) enum Output {
    Text(String),
    ValueOf(SiteId),
    Sequence(SiteId),
    Element(Vec<Output>),
    /// The first branch whose test holds, or that has none.
    Choice(Vec<(Option<SiteId>, Vec<Output>)>),
    Unknown,
}

/// An `xsl:function`, with its declared types.
#[derive(Debug)]
pub(crate) struct Function {
    pub(crate) parameters: Vec<Option<String>>,
    pub(crate) result: Option<String>,
    pub(crate) body: Vec<Output>,
    pub(crate) options: Arc<Options>,
}

#[derive(Debug)]
enum Flow {
    /// An expression gives items to its slot, and to the functions that it calls.
    Evaluate(SiteId),
    /// Items of these kinds get from the first slot to the second.
    Pass(Slot, Origin, Slot),
}

#[derive(Debug, Default)]
pub struct Program {
    sites: Vec<Site>,
    foci: Vec<Focus>,
    variables: Vec<Variable>,
    globals: HashMap<String, Vec<VariableId>>,
    /// The pattern and the `use` of each declaration of a key, if it has both.
    pub(crate) keys: HashMap<String, Vec<Option<(SiteId, SiteId)>>>,
    /// The declarations of each name and arity.
    pub(crate) functions: HashMap<(String, usize), Vec<Function>>,
    shared: HashMap<Shared, Slot>,
    flows: Vec<Flow>,
    /// By slot.
    origins: Vec<Origin>,
    /// By slot, the expression that first led to it from outside the input document.
    causes: Vec<Option<SiteId>>,
    /// Whether `xsl:strip-space` may take text out of the input.
    pub(crate) strips_space: bool,
    /// Each with the rule set that reports it.
    errors: Vec<(usize, Error)>,
}

impl Environment {
    /// At the top of a file.
    pub(crate) fn new(
        mut options: Options,
        root: Element<'_>,
        focus: FocusId,
        report: Option<usize>,
    ) -> Self {
        let path = &root.document.path;
        options.files = Some(Arc::new(Files {
            base: path.with_file_name(""),
            own: Some(path.clone()),
            allowed: Vec::new(),
        }));
        let directives = root.subtree().into_iter().flat_map(Element::directives);
        Self {
            prefixes: Arc::new(options.namespaces.clone()),
            options: Arc::new(options),
            directives: directives.filter(Directive::is_for_file).collect(),
            name: None,
            focus,
            variables: None,
            has_collation: false,
            report,
        }
    }

    /// With the comments before this element, and its name if it has one.
    pub(crate) fn at(&self, element: Element<'_>, name: Option<&str>) -> Self {
        let mut inner = self.clone();
        inner.directives.extend(element.directives());
        inner.name = name.map(str::to_owned).or(inner.name);
        inner
    }

    pub(crate) fn with_focus(&self, focus: FocusId) -> Self {
        Self {
            focus,
            ..self.clone()
        }
    }

    /// A name with its prefix resolved, since two prefixes may mean the same.
    pub(crate) fn expanded(&self, name: &str) -> String {
        let resolved = name.split_once(':').and_then(|(prefix, local)| {
            Some(format!("Q{{{}}}{local}", self.prefixes.get(prefix)?))
        });
        resolved.unwrap_or_else(|| name.trim_start_matches("Q{}").to_owned())
    }
}

impl Program {
    /// A new slot, which items of this origin reach.
    pub(crate) fn slot(&mut self, origin: Origin) -> Slot {
        self.origins.push(origin);
        self.causes.push(None);
        Slot(self.origins.len() - 1)
    }

    pub(crate) fn shared(&mut self, name: Shared) -> Slot {
        if let Some(&slot) = self.shared.get(&name) {
            return slot;
        }
        let slot = self.slot(Origin::NONE);
        self.shared.insert(name, slot);
        slot
    }

    /// Notes that items of this origin reach a slot.
    pub(crate) fn reach(&mut self, origin: Origin, slot: Slot) {
        self.origins[slot.0] = self.origins[slot.0] | origin;
    }

    /// Notes that the items of one slot reach another.
    pub(crate) fn pass(&mut self, from: Slot, to: Slot) {
        self.pass_only(from, Origin::ALL, to);
    }

    pub(crate) fn pass_only(&mut self, from: Slot, kinds: Origin, to: Slot) {
        self.flows.push(Flow::Pass(from, kinds, to));
    }

    pub(crate) fn focus(&mut self, items: Items, origin: Origin) -> FocusId {
        let slot = self.slot(origin);
        self.foci.push(Focus { items, slot });
        FocusId(self.foci.len() - 1)
    }

    pub(crate) fn focus_slot(&self, focus: FocusId) -> Slot {
        self.foci[focus.0].slot
    }

    pub(crate) fn value_slot(&self, site: SiteId) -> Slot {
        self.sites[site.0].value
    }

    pub(crate) fn site_mut(&mut self, site: SiteId) -> &mut Site {
        &mut self.sites[site.0]
    }

    pub(crate) fn fail(&mut self, environment: &Environment, error: Error) {
        self.errors
            .extend(environment.report.map(|report| (report, error)));
    }

    pub(crate) fn add(&mut self, role: Role, source: Source, environment: &Environment) -> SiteId {
        let syntax = syntax::parse(&source.text.text)
            .map_err(|fault| self.fail(environment, source.error(fault)))
            .ok();
        let mut mentions = Vec::new();
        for part in syntax.iter().flat_map(parts) {
            if let SyntaxKind::Variable(name) = &part.kind
                && !mentions.contains(name)
            {
                mentions.push(name.clone());
            }
        }
        let (site, value) = (SiteId(self.sites.len()), self.slot(Origin::NONE));
        self.sites.push(Site {
            role,
            text: Arc::new(source.text),
            place: source.place,
            syntax,
            mentions,
            environment: environment.clone(),
            value,
            earlier_rules: Vec::new(),
        });
        self.flows.push(Flow::Evaluate(site));
        site
    }

    /// The focus on what a pattern matches, among the items that its own focus is on.
    pub(crate) fn matched(&mut self, pattern: SiteId) -> FocusId {
        let focus = self.focus(Items::Matched(pattern), Origin::NONE);
        let site = &self.sites[pattern.0];
        let text = site.text.text.trim_start();
        let kinds = match () {
            () if text.starts_with('.') => Origin::ALL,
            () if text.contains("namespace::") || text.contains("namespace-node") => {
                Origin::ALL.nodes()
            }
            () => Origin::ALL.trees(),
        };
        self.pass_only(
            self.focus_slot(site.environment.focus),
            kinds,
            self.focus_slot(focus),
        );
        focus
    }

    /// Brings a local variable into scope.
    pub(crate) fn declare(&mut self, declaration: Declaration, environment: &mut Environment) {
        self.variables.push(Variable {
            declaration,
            focus: environment.focus,
            outer: environment.variables,
        });
        environment.variables = Some(VariableId(self.variables.len() - 1));
    }

    /// Declares a variable that is in scope everywhere, also before its declaration.
    pub(crate) fn declare_global(&mut self, declaration: Declaration, environment: &Environment) {
        let (name, variable) = (declaration.name.clone(), VariableId(self.variables.len()));
        let all = self.shared(Shared::Global(name.clone()));
        self.pass(declaration.slot, all);
        self.globals.entry(name).or_default().push(variable);
        self.declare(declaration, &mut environment.clone());
    }

    /// Whether any part of an expression passes a test.
    pub(crate) fn has_part(&self, site: SiteId, test: impl Fn(&SyntaxKind) -> bool) -> bool {
        let mut parts = self.sites[site.0].syntax.iter().flat_map(parts);
        parts.any(|part| test(&part.kind))
    }

    fn local(&self, name: &str, environment: &Environment) -> Option<VariableId> {
        std::iter::successors(environment.variables, |variable| {
            self.variables[variable.0].outer
        })
        .find(|variable| self.variables[variable.0].declaration.name == name)
    }

    /// The declaration of a variable, unless it has none or several, or the user gives its value.
    fn variable(&self, name: &str, environment: &Environment) -> Option<VariableId> {
        self.local(name, environment)
            .or_else(|| match self.globals.get(name)?[..] {
                [only] => {
                    let is_fixed =
                        self.variables[only.0].declaration.kind == VariableKind::Constant;
                    (is_fixed || !environment.options.variables.contains_key(name)).then_some(only)
                }
                _ => None,
            })
    }

    fn variable_origin(&self, name: &str, environment: &Environment) -> Origin {
        let slot = match self.local(name, environment) {
            Some(local) => Some(self.variables[local.0].declaration.slot),
            None => self.shared.get(&Shared::Global(name.into())).copied(),
        };
        slot.map_or(Origin::UNKNOWN, |slot| self.origins[slot.0])
    }

    fn focus_origin(&self, focus: FocusId) -> Origin {
        self.origins[self.focus_slot(focus).0]
    }
}

/// An expression and all inside it.
fn parts(syntax: &Syntax) -> impl Iterator<Item = &Syntax> {
    let mut waiting = vec![syntax];
    std::iter::from_fn(move || {
        let part = waiting.pop()?;
        waiting.extend(part.children().map(|(child, _)| child));
        Some(part)
    })
}
