//! What an element of a stylesheet inherits from those around it.

use std::sync::Arc;

use xq_xpath::pattern::{Binding, Mode};

use super::{Reading, kind, standard};
use crate::Origin;
use crate::markup::Element;
use crate::program::{Environment, FocusId, Shared, Slot};

pub(super) const UNNAMED_MODE: &str = "#unnamed";

const CODEPOINT_COLLATION: &str = "http://www.w3.org/2005/xpath-functions/collation/codepoint";

/// What holds at an element of a stylesheet.
#[derive(Clone)]
pub(crate) struct Position {
    pub(super) environment: Environment,
    /// Zero until an element states it.
    pub(super) version: f64,
    pub(super) default_mode: Arc<str>,
    pub(super) expands_text: bool,
    /// In a template that only modes can run, its focus and those modes.
    pub(super) current_modes: Option<(FocusId, Vec<Shared>)>,
    pub(super) callee: Callee,
    /// Where the items go that instructions give, unless they are copied into a tree.
    pub(super) result: Option<Slot>,
}

/// Whose parameter an `xsl:param` is.
#[derive(Clone)]
pub(super) enum Callee {
    Stylesheet,
    Template {
        name: Option<String>,
        is_applied: bool,
    },
    Function(String),
}

impl Position {
    pub(crate) fn new(environment: Environment) -> Self {
        Self {
            environment,
            version: 0.0,
            default_mode: UNNAMED_MODE.into(),
            expands_text: false,
            current_modes: None,
            callee: Callee::Stylesheet,
            result: None,
        }
    }

    pub(super) fn with_focus(&self, focus: FocusId) -> Self {
        let mut inner = self.clone();
        inner.environment.focus = focus;
        inner
    }

    pub(super) fn mode(&self, name: &str) -> Shared {
        match name {
            "#all" => Shared::SomeMode,
            "#default" => Shared::Mode(self.default_mode.to_string()),
            _ => Shared::Mode(self.environment.expanded(name)),
        }
    }

    /// The kinds of item that can be a context item, from this version of XSLT on, or else only nodes.
    pub(super) fn kinds_from(&self, version: f64) -> Origin {
        if self.version > 0.0 && self.version < version {
            Origin::ALL.nodes()
        } else {
            Origin::ALL
        }
    }
}

impl Reading<'_> {
    /// The position with the element's namespaces, standard attributes and comments.
    pub(super) fn enter(&mut self, element: Element<'_>, outer: &Position) -> Position {
        let mut at = outer.clone();
        at.environment.directives.extend(element.directives());
        let version = standard(element, "version")
            .filter(|_| !matches!(kind(element), Some("output" | "result-document")));
        at.version = version
            .and_then(|version| version.parse().ok())
            .unwrap_or(at.version);
        let default_namespace = standard(element, "xpath-default-namespace");
        let is_root = std::ptr::eq(element.node, &element.document.root);
        if is_root
            || version.is_some()
            || default_namespace.is_some()
            || !element.node.declared.is_empty()
        {
            let mut options = (*at.environment.options).clone();
            let bindings = element
                .node
                .in_force
                .iter()
                .filter(|(prefix, _)| !prefix.is_empty());
            if let Some(names) = self.names {
                options.namespaces.clone_from(&names.namespaces);
                options.mode = Mode::Lint(if at.version >= 2.0 {
                    Binding::XPath2
                } else {
                    Binding::XPath1
                });
            }
            options.namespaces.extend(bindings.cloned());
            options.default_namespace = default_namespace
                .map(str::to_owned)
                .or(options.default_namespace);
            at.environment.prefixes = Arc::new(options.namespaces.clone());
            at.environment.options = Arc::new(options);
        }
        if let Some(mode) = standard(element, "default-mode") {
            at.default_mode = at.environment.expanded(mode).into();
        }
        if let Some(collations) = standard(element, "default-collation") {
            at.environment.has_collation = !collations.starts_with(CODEPOINT_COLLATION);
        }
        if let Some(setting) = standard(element, "expand-text") {
            at.expands_text = matches!(setting, "yes" | "true" | "1");
        }
        // A shadow attribute is computed when the stylesheet is compiled.
        if kind(element).is_some()
            && element
                .node
                .attributes
                .iter()
                .any(|(name, _)| name.written.starts_with('_'))
        {
            let unread = self.program.shared(Shared::Unread);
            self.program.reach(Origin::UNKNOWN, unread);
        }
        at
    }
}
