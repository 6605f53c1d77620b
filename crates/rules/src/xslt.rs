//! XSLT: each `match`, `select` and `test`, in the context that its template and the enclosing
//! `for-each` give it. Every file is read by itself; others only tell it which of its templates
//! they run over a temporary tree.

use std::sync::Arc;

use hashbrown::HashSet;

use super::markup::{Document, Element, Surroundings};
use super::{Context, Role, RuleSet};
use xq_xpath::pattern::{Binding, Expr, ExprKind, Mode, Options, Role as Origin};
use xq_xpath::value::Type;

pub const NAMESPACE: &str = "http://www.w3.org/1999/XSL/Transform";

/// The templates that one instruction may run.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Callee {
    Mode(String),
    Named(String),
    Keys,
    AttributeSets,
}

/// How a stylesheet bears on the others of a run.
#[derive(Debug, Default)]
pub(crate) struct Calls {
    /// Its own templates.
    pub(crate) defined: HashSet<Callee>,
    /// Those that it runs over a temporary tree or another document. The default mode is not among
    /// them: large stylesheets all do that somewhere, on a copy of their input.
    pub(crate) given_trees: HashSet<Callee>,
}

const DEFAULT_MODE: &str = "#default";

pub(super) fn read(document: &Document, names: &Options, given_trees: &HashSet<Callee>) -> RuleSet {
    let mut untyped = given_trees.clone();
    loop {
        let mut reading = Reading {
            set: RuleSet::default(),
            names,
            untyped: &untyped,
            given_trees: HashSet::new(),
            trees: Vec::new(),
            in_tree: 0,
        };
        let root = Element::root(document);
        reading.content(
            root,
            &reading.enter(root, &Surroundings::new(names.clone(), root), true),
        );
        let Reading {
            mut set,
            mut given_trees,
            ..
        } = reading;
        if given_trees.is_subset(&untyped) {
            given_trees.remove(&Callee::Mode(DEFAULT_MODE.into()));
            set.calls.given_trees = given_trees;
            return set;
        }
        untyped.extend(given_trees);
    }
}

struct Reading<'a> {
    set: RuleSet,
    names: &'a Options,
    /// The templates that the last reading saw run over a temporary tree or another document.
    untyped: &'a HashSet<Callee>,
    given_trees: HashSet<Callee>,
    /// The variables that hold such a tree.
    trees: Vec<String>,
    /// How many of the enclosing instructions are sure to run over one.
    in_tree: usize,
}

/// The name of an XSLT element.
pub fn kind(element: Element<'_>) -> Option<&str> {
    (element.node.name.uri == NAMESPACE).then(|| element.node.kind())
}

/// An attribute that any element may have: plain on XSLT's own, prefixed on others.
fn standard<'a>(element: Element<'a>, name: &str) -> Option<&'a str> {
    element.node.raw(
        if kind(element).is_some() {
            ""
        } else {
            NAMESPACE
        },
        name,
    )
}

fn modes(element: Element<'_>) -> impl Iterator<Item = Callee> {
    let names = element
        .node
        .get("mode")
        .unwrap_or(DEFAULT_MODE)
        .split_ascii_whitespace();
    names.map(move |name| Callee::Mode(expanded(element, name)))
}

/// A name with its prefix resolved, since two prefixes may mean the same.
fn expanded(element: Element<'_>, name: &str) -> String {
    let resolved = name.split_once(':').and_then(|(prefix, local)| {
        let (_, uri) = element
            .node
            .in_force
            .iter()
            .rfind(|(bound, _)| **bound == *prefix)?;
        Some(format!("{{{uri}}}{local}"))
    });
    resolved.unwrap_or_else(|| name.to_owned())
}

fn named(element: Element<'_>) -> Option<Callee> {
    Some(Callee::Named(expanded(element, element.node.get("name")?)))
}

impl Reading<'_> {
    /// The surroundings with the element's namespaces, version and comments.
    fn enter(&self, element: Element<'_>, outer: &Surroundings, is_root: bool) -> Surroundings {
        let mut inner = outer.at(element, None);
        let version = standard(element, "version").filter(|_| kind(element) != Some("output"));
        let default_namespace = standard(element, "xpath-default-namespace");
        if is_root
            || version.is_some()
            || default_namespace.is_some()
            || !element.node.declared.is_empty()
        {
            let mut options = (*inner.options).clone();
            options.namespaces.clone_from(&self.names.namespaces);
            options.namespaces.extend(
                element
                    .node
                    .in_force
                    .iter()
                    .filter(|(prefix, _)| !prefix.is_empty())
                    .cloned(),
            );
            options.default_namespace = default_namespace
                .map(str::to_owned)
                .or(options.default_namespace);
            if is_root || version.is_some() {
                let is_later = version
                    .and_then(|version| version.trim().parse().ok())
                    .is_some_and(|version: f64| version >= 2.0);
                options.mode = Mode::Lint(if is_later {
                    Binding::XPath2
                } else {
                    Binding::XPath1
                });
            }
            inner.prefixes = Arc::new(options.namespaces.clone());
            inner.options = Arc::new(options);
        }
        inner
    }

    fn add(
        &mut self,
        element: Element<'_>,
        attribute: &str,
        role: Role,
        around: &Surroundings,
    ) -> Option<Expr> {
        let expression = around.add(&mut self.set, role, element.attribute(attribute)?)?;
        let (expr, has_key) = (
            expression.expr.clone(),
            expression
                .text
                .text
                .split("key")
                .skip(1)
                .any(|rest| rest.trim_start().starts_with('(')),
        );
        // A key is looked up in whichever document is current.
        let mut leaves_document = !around.context.is_typed;
        expr.visit(&mut |part| {
            leaves_document |= has_key
                && matches!(part.result(), Type::Nodes | Type::Unknown)
                && self.is_tree(part)
        });
        self.given_trees
            .extend((has_key && leaves_document).then_some(Callee::Keys));
        Some(expr)
    }

    fn content(&mut self, parent: Element<'_>, outer: &Surroundings) {
        let is_top = matches!(kind(parent), Some("stylesheet" | "transform" | "package"));
        let mut around = outer.clone();
        // Global variables are in force before their declarations too.
        let (globals, others): (Vec<_>, Vec<_>) = parent
            .children()
            .filter(|child| !is_top || kind(*child).is_some())
            .partition(|child| is_top && matches!(kind(*child), Some("variable" | "param")));
        for child in globals.into_iter().chain(others) {
            let value = self.instruction(child, &self.enter(child, &around, false));
            if let (Some(declaration @ ("variable" | "param")), Some(name)) =
                (kind(child), child.node.get("name"))
            {
                if value
                    .as_ref()
                    .map_or(!child.node.children.is_empty(), |value| self.is_tree(value))
                {
                    self.trees.push(name.to_owned());
                }
                // Another module may override a global one, and a declared type converts the value.
                let is_fixed =
                    declaration == "variable" && !is_top && child.node.get("as").is_none();
                around.scope.bind(name, value.filter(|_| is_fixed));
            }
        }
    }

    /// Whether these are sure to be nodes of a temporary tree or of another document.
    fn is_tree(&self, items: &Expr) -> bool {
        match &items.start().kind {
            ExprKind::Union(members) => members.iter().any(|member| self.is_tree(member)),
            ExprKind::Opaque(opaque) => match &opaque.role {
                Origin::Outer(name) => self.trees.contains(name),
                Origin::Among => self.is_tree(&opaque.parts[0]),
                role => *role == Origin::Other,
            },
            _ => false,
        }
    }

    /// Gives the element's `select`, if it has one.
    fn instruction(&mut self, element: Element<'_>, around: &Surroundings) -> Option<Expr> {
        if !around.context.is_typed && standard(element, "use-attribute-sets").is_some() {
            self.given_trees.insert(Callee::AttributeSets);
        }
        let Some(kind) = kind(element) else {
            self.content(element, around);
            return None;
        };
        let select = self.add(element, "select", Role::Select, around);
        let mut inner = around.clone();
        match kind {
            "template" | "key" => inner = self.template(element, around),
            "function" | "analyze-string" | "source-document" | "merge" | "accumulator" => {
                inner = around.moved(Context::unknown(false))
            }
            "attribute-set" => {
                self.set.calls.defined.insert(Callee::AttributeSets);
                inner = around.moved(Context::unknown(
                    !self.untyped.contains(&Callee::AttributeSets),
                ));
            }
            "if" | "when" | "assert" => _ = self.add(element, "test", Role::Test, around),
            "copy" if select.is_none() => {}
            "for-each" | "for-each-group" | "iterate" | "perform-sort" | "copy"
            | "apply-templates" => {
                let items = select.as_ref().map(|items| around.context.within(items));
                inner = around.moved(items.unwrap_or_else(|| {
                    Context::unknown(
                        around.context.is_typed && element.node.get("select").is_none(),
                    )
                }));
            }
            _ => {}
        }
        for attribute in ["use", "group-by", "group-adjacent"] {
            self.add(element, attribute, Role::Select, &inner);
        }
        let leaves_document = select.as_ref().is_some_and(|items| self.is_tree(items));
        let is_in_tree = leaves_document || self.in_tree > 0;
        match kind {
            // The default mode keeps the schema unless its nodes are sure to be foreign.
            "apply-templates" => self.given_trees.extend(modes(element).filter(|mode| {
                is_in_tree || !inner.context.is_typed && *mode != Callee::Mode(DEFAULT_MODE.into())
            })),
            "call-template" if is_in_tree || !around.context.is_typed => {
                self.given_trees.extend(named(element))
            }
            _ => {}
        }
        let enters_tree = leaves_document && kind != "variable" && kind != "param"
            || kind == "template"
                && modes(element).any(|mode| mode == Callee::Mode(DEFAULT_MODE.into()))
                && element.node.get("name").is_none()
                && !inner.context.is_typed;
        self.in_tree += usize::from(enters_tree);
        if kind == "apply-templates" {
            // Only a sort key sees the selected nodes.
            for child in element.children() {
                let around = if child.node.kind() == "sort" {
                    &inner
                } else {
                    around
                };
                self.instruction(child, &self.enter(child, around, false));
            }
        } else {
            self.content(element, &inner);
        }
        self.in_tree -= usize::from(enters_tree);
        select
    }

    fn template(&mut self, template: Element<'_>, outer: &Surroundings) -> Surroundings {
        let name = template.node.get("name");
        self.set.calls.defined.extend(
            modes(template)
                .chain(named(template))
                .chain((kind(template) == Some("key")).then_some(Callee::Keys)),
        );
        let by_mode = template.node.get("match").is_some()
            && modes(template).any(|mode| {
                self.untyped.contains(&mode)
                    || mode == Callee::Mode("#all".into()) && !self.untyped.is_empty()
            });
        let by_name = named(template).is_some_and(|name| self.untyped.contains(&name));
        let is_typed = if kind(template) == Some("key") {
            !self.untyped.contains(&Callee::Keys)
        } else {
            !by_mode && !by_name
        };
        let around = Surroundings {
            name: name.map(str::to_owned),
            ..outer.moved(Context::root(is_typed))
        };
        let matched = self
            .add(template, "match", Role::Pattern, &around)
            .filter(|_| name.is_none() || kind(template) == Some("key"));
        around.moved(matched.map_or_else(
            || Context::unknown(is_typed),
            |nodes| around.context.within(&nodes),
        ))
    }
}
