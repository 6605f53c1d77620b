//! Sequence constructors: the focus that each instruction gives its content, and where it sends items.

use xq_xpath::pattern::Options;
use xq_xpath::syntax::SyntaxKind;

use super::position::{Callee, Position};
use super::{NAMESPACE, kind, standard};
use crate::markup::{Content, Element, Source};
use crate::program::{FocusId, Items, Output, Program, Shared, SiteId, Slot, VariableKind};
use crate::value_template::{Segment, segments};
use crate::{Origin, Role};

/// Stands for a template's name, for the parameters of `xsl:iterate`.
pub(super) const ITERATION: &str = "#iterate";

/// The attributes of instructions that are value templates, apart from `name`.
const VALUE_TEMPLATES: &str = "base-uri case-order collation data-type error-code flags format \
    grouping-separator grouping-size href lang letter-value namespace order ordinal regex separator \
    stable start-at terminate";

pub(crate) struct Reading<'a> {
    pub(super) program: &'a mut Program,
    /// The bindings that the user gives. `None` inside Schematron, whose own bindings hold.
    pub(super) names: Option<&'a Options>,
}

impl<'a> Reading<'a> {
    pub(crate) fn new(program: &'a mut Program, names: Option<&'a Options>) -> Self {
        Self { program, names }
    }

    pub(super) fn add(
        &mut self,
        element: Element<'_>,
        attribute: &str,
        role: Role,
        at: &Position,
    ) -> Option<SiteId> {
        Some(
            self.program
                .add(role, element.attribute(attribute)?, &at.environment),
        )
    }

    pub(super) fn send(&mut self, from: Slot, to: Shared) {
        let to = self.program.shared(to);
        self.program.pass(from, to);
    }

    fn value_template(&mut self, source: &Source, at: &Position) -> Vec<Output> {
        let segments = segments(source).map_err(|error| self.program.fail(&at.environment, error));
        let Ok(segments) = segments else {
            return vec![Output::Unknown];
        };
        let output = |segment| match segment {
            Segment::Text(text) => Output::Text(text),
            Segment::Expression(source) => {
                Output::ValueOf(self.program.add(Role::Select, source, &at.environment))
            }
        };
        segments.into_iter().map(output).collect()
    }

    fn attribute_value_templates(&mut self, element: Element<'_>, at: &Position) {
        for (name, _) in element
            .node
            .attributes
            .iter()
            .filter(|(_, value)| value.contains('{'))
        {
            let is_template = match kind(element) {
                None => name.uri != NAMESPACE,
                Some("element" | "attribute" | "processing-instruction" | "namespace")
                    if name.written == "name" =>
                {
                    true
                }
                Some("result-document") => name.uri.is_empty(),
                Some(_) => VALUE_TEMPLATES
                    .split(' ')
                    .any(|known| known == name.written),
            };
            if let Some(source) = element.attribute(&name.written).filter(|_| is_template) {
                self.value_template(&source, at);
            }
        }
    }

    /// Reads the children of an element, and gives what they make.
    pub(super) fn content(&mut self, parent: Element<'_>, outer: &Position) -> Vec<Output> {
        self.content_with(parent, outer, outer)
    }

    /// Likewise. The parameters, and what else belongs to the parent itself, are read at `around`.
    fn content_with(
        &mut self,
        parent: Element<'_>,
        inside: &Position,
        around: &Position,
    ) -> Vec<Output> {
        let (mut at, mut outputs, mut arguments) = (inside.clone(), Vec::new(), 0);
        if standard(parent, "use-attribute-sets").is_some() {
            self.send(
                self.program.focus_slot(at.environment.focus),
                Shared::AttributeSets,
            );
        }
        for content in parent.content() {
            let child = match content {
                Content::Element(child) => child,
                Content::Text(text)
                    if text.trim_ascii().is_empty() && kind(parent) != Some("text") =>
                {
                    continue;
                }
                Content::Text(text) => {
                    match at.expands_text && text.contains(['{', '}']) {
                        true => outputs.extend(self.value_template(&parent.text(text), &at)),
                        false => outputs.push(Output::Text(text.into())),
                    }
                    self.makes(Origin::TREE, &at);
                    continue;
                }
            };
            let mut inner = self.enter(child, &at);
            match kind(child) {
                Some("variable") => {
                    if let Some(declaration) = self.variable(child, &inner) {
                        self.program.declare(declaration, &mut at.environment);
                    }
                }
                Some("param") => {
                    inner.environment.focus = around.environment.focus;
                    if let Some(mut declaration) = self.variable(child, &inner) {
                        if matches!(inner.callee, Callee::Function(_)) {
                            declaration.kind = VariableKind::Argument(arguments);
                        }
                        self.receive(child, &declaration, arguments, &inner);
                        // It is bound once, before the first item of an iteration.
                        let mut outside = at.environment.with_focus(around.environment.focus);
                        self.program.declare(declaration, &mut outside);
                        at.environment.variables = outside.variables;
                    }
                    arguments += 1;
                }
                Some("with-param") => {
                    inner.environment.focus = around.environment.focus;
                    self.with_param(child, parent, &inner);
                }
                Some("sort") => {
                    self.attribute_value_templates(
                        child,
                        &inner.with_focus(around.environment.focus),
                    );
                    self.add(child, "select", Role::Select, &inner);
                    self.content(
                        child,
                        &Position {
                            result: None,
                            ..inner
                        },
                    );
                }
                // These have the parent's focus, or none.
                _ if kind(child) == Some("on-completion")
                    || kind(parent) == Some("perform-sort") =>
                {
                    outputs.extend(
                        self.instruction(child, &inner.with_focus(around.environment.focus)),
                    )
                }
                _ => outputs.extend(self.instruction(child, &inner)),
            }
        }
        outputs
    }

    fn makes(&mut self, origin: Origin, at: &Position) {
        if let Some(result) = at.result {
            self.program.reach(origin, result);
        }
    }

    /// The focus on the items of `select`, or without one on any that are reached from `otherwise`.
    fn selected(
        &mut self,
        select: Option<SiteId>,
        is_in_order: bool,
        kinds: Origin,
        otherwise: Slot,
    ) -> FocusId {
        let items = select.map_or(Items::Any, |select| Items::Selected(select, is_in_order));
        let focus = self.program.focus(items, Origin::NONE);
        let from = select.map_or(otherwise, |select| self.program.value_slot(select));
        self.program
            .pass_only(from, kinds, self.program.focus_slot(focus));
        focus
    }

    fn apply_templates(
        &mut self,
        element: Element<'_>,
        select: Option<SiteId>,
        at: &Position,
    ) -> FocusId {
        let kinds = if select.is_some() {
            at.kinds_from(3.0)
        } else {
            Origin::ALL.trees()
        };
        let focus = self.selected(
            select,
            false,
            kinds,
            self.program.focus_slot(at.environment.focus),
        );
        let leaves = |part: &SyntaxKind| match part {
            SyntaxKind::Step(step) => step.axis == xq_xpath::pattern::Axis::Namespace,
            _ => !matches!(
                part,
                SyntaxKind::Context | SyntaxKind::Path(..) | SyntaxKind::List(..)
            ),
        };
        let stays = select.is_none_or(|select| !self.program.has_part(select, leaves));
        let modes = match (
            standard(element, "mode").unwrap_or("#default"),
            &at.current_modes,
        ) {
            // The current mode has been given nodes of this tree already.
            ("#current", Some((matched, _))) if stays && *matched == at.environment.focus => {
                Vec::new()
            }
            ("#current", Some((_, modes))) if !modes.contains(&Shared::SomeMode) => {
                [modes, &[Shared::SomeMode][..]].concat()
            }
            ("#current", _) => vec![Shared::EveryMode],
            (mode, _) => vec![at.mode(mode), Shared::SomeMode],
        };
        for mode in modes {
            self.send(self.program.focus_slot(focus), mode);
        }
        focus
    }

    pub(super) fn instruction(&mut self, element: Element<'_>, at: &Position) -> Vec<Output> {
        self.attribute_value_templates(element, at);
        let copying = Position {
            result: None,
            ..at.clone()
        };
        let Some(kind) = kind(element) else {
            self.makes(Origin::UNKNOWN, at);
            let outputs = self.content(element, &copying);
            let is_extension = element
                .subtree()
                .into_iter()
                .any(|part| super::kind(part) == Some("fallback"));
            return if is_extension {
                vec![Output::Unknown]
            } else {
                vec![Output::Element(outputs)]
            };
        };
        let select = self.add(element, "select", Role::Select, at);
        let here = self.program.focus_slot(at.environment.focus);
        let mut inner = at.clone();
        match (kind, select, at.result) {
            (
                "sequence" | "perform-sort" | "break" | "on-completion" | "try" | "catch"
                | "on-empty" | "on-non-empty",
                Some(select),
                Some(result),
            ) => self.program.pass(self.program.value_slot(select), result),
            (
                "sequence" | "perform-sort" | "break" | "on-completion" | "try" | "catch" | "if"
                | "choose" | "when" | "otherwise" | "for-each" | "for-each-group" | "iterate"
                | "next-iteration",
                ..,
            ) => {}
            ("message" | "assert", ..) => inner.result = None,
            ("namespace", ..) => self.makes(Origin::TREE | Origin::NAMESPACE, at),
            ("copy" | "copy-of", ..) => {
                self.makes(Origin::UNKNOWN, at);
                if let Some(result) = at.result {
                    self.program.pass(
                        select.map_or(here, |select| self.program.value_slot(select)),
                        result,
                    );
                }
            }
            _ => self.makes(Origin::UNKNOWN, at),
        }
        let mut test = None;
        match kind {
            "if" | "when" | "assert" => test = self.add(element, "test", Role::Test, at),
            "number" => _ = self.add(element, "value", Role::Select, at),
            "apply-templates" => {
                inner.environment.focus = self.apply_templates(element, select, at)
            }
            "call-template" => {
                let name = at
                    .environment
                    .expanded(element.node.get("name").unwrap_or_default());
                self.send(here, Shared::Template(name));
            }
            "copy" if select.is_none() => {}
            "for-each" | "for-each-group" | "iterate" | "perform-sort" | "copy" => {
                let is_sorted = element
                    .children()
                    .any(|child| super::kind(child) == Some("sort"));
                let unknown = self.program.slot(Origin::UNKNOWN);
                inner.environment.focus = self.selected(
                    select,
                    matches!(kind, "for-each" | "iterate") && !is_sorted,
                    at.kinds_from(2.0),
                    unknown,
                );
                if kind == "iterate" {
                    inner.callee = Callee::Template {
                        name: Some(ITERATION.into()),
                        is_applied: false,
                    };
                }
                if kind == "for-each-group" {
                    self.send(
                        self.program.focus_slot(inner.environment.focus),
                        Shared::Groups,
                    );
                    self.add(element, "group-by", Role::Select, &inner);
                    self.add(element, "group-adjacent", Role::Select, &inner);
                }
            }
            "analyze-string" => {
                inner.environment.focus = self.program.focus(Items::Any, Origin::ATOMIC)
            }
            "source-document" => {
                inner.environment.focus = self.program.focus(Items::Root, Origin::DOCUMENT)
            }
            "merge" => inner.environment.focus = self.program.focus(Items::Any, Origin::UNKNOWN),
            "evaluate" => {
                let calls = self.program.shared(Shared::DynamicCalls);
                self.program.reach(Origin::UNKNOWN, calls);
            }
            _ => {}
        }
        let outputs = self.content_with(element, &inner, at);
        match (kind, select) {
            _ if standard(element, "use-when").is_some() => vec![Output::Unknown],
            ("value-of", Some(select)) => vec![Output::ValueOf(select)],
            ("sequence", Some(select)) => vec![Output::Sequence(select)],
            ("sequence", None) => outputs,
            ("text" | "element", _) => vec![Output::Element(outputs)],
            ("if" | "when" | "otherwise", _) => vec![Output::Choice(vec![(test, outputs)])],
            ("choose", _) => {
                let branches = outputs.into_iter().flat_map(|branch| match branch {
                    Output::Choice(branch) => branch,
                    _ => vec![(None, vec![Output::Unknown])],
                });
                vec![Output::Choice(branches.collect())]
            }
            ("message", _) => Vec::new(),
            // These add no text to a tree.
            ("attribute" | "comment" | "processing-instruction" | "namespace", _)
                if at.result.is_none() =>
            {
                Vec::new()
            }
            _ => vec![Output::Unknown],
        }
    }
}
