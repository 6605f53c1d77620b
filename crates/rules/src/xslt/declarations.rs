//! What stands at the top of a stylesheet: templates, functions, keys and global variables.

use super::Reading;
use super::position::{Callee, Position, UNNAMED_MODE};
use super::{kind, standard};
use crate::markup::Element;
use crate::program::{Environment, FocusId, Function, Items, Shared};
use crate::{Origin, Role};

const INITIAL_TEMPLATE: &str = "Q{http://www.w3.org/1999/XSL/Transform}initial-template";

impl Reading<'_> {
    pub(super) fn module(&mut self, root: Element<'_>, report: Option<usize>) {
        let focus = self.program.focus(Items::Root, Origin::INPUT);
        let environment =
            Environment::new(self.names.cloned().unwrap_or_default(), root, focus, report);
        let top = self.enter(root, &Position::new(environment));
        // These are where a transformation starts, unless its caller names another place.
        let starts = [
            Shared::SomeMode,
            Shared::Mode(UNNAMED_MODE.into()),
            Shared::Mode(top.default_mode.to_string()),
            Shared::Template(INITIAL_TEMPLATE.into()),
        ];
        for start in starts {
            let slot = self.program.shared(start);
            self.program.reach(Origin::INPUT, slot);
        }
        if kind(root).is_none() {
            self.instruction(root, &top);
            return;
        }
        for child in root.children() {
            self.declaration(child, &top);
        }
    }

    pub(crate) fn declaration(&mut self, element: Element<'_>, outer: &Position) {
        let mut at = self.enter(element, outer);
        let name = element.node.get("name");
        let expanded = name
            .map(|name| at.environment.expanded(name))
            .unwrap_or_default();
        match kind(element) {
            Some("variable" | "param") => {
                if let Some(declaration) = self.variable(element, &at) {
                    self.program.declare_global(declaration, &at.environment);
                }
                return;
            }
            Some("strip-space") => return self.program.strips_space = true,
            Some("template") => {
                at.environment.name = name.map(str::to_owned);
                self.template(element, name.map(|_| expanded), &mut at);
            }
            Some("key") => {
                at.environment.name = name.map(str::to_owned);
                let documents = self.reached(Items::Root, [Shared::Keys, Shared::DynamicCalls]);
                self.program
                    .reach(Origin::INPUT, self.program.focus_slot(documents));
                let pattern = self.add(element, "match", Role::Pattern, &at.with_focus(documents));
                at.environment.focus =
                    pattern.map_or(documents, |pattern| self.program.matched(pattern));
                let value = self.add(element, "use", Role::Select, &at);
                let is_plain = !at.environment.has_collation
                    && ["collation", "composite"]
                        .iter()
                        .all(|name| element.node.get(name).is_none());
                self.program
                    .keys
                    .entry(expanded)
                    .or_default()
                    .push(pattern.zip(value).filter(|_| is_plain));
            }
            Some("function") => {
                // A function has no context item, and so none that is a node.
                at.environment.focus = self.program.focus(Items::Any, Origin::ATOMIC);
                let result = self.program.shared(Shared::Result(expanded.clone()));
                at.result = Some(self.converted(element, result));
                at.callee = Callee::Function(expanded.clone());
                let declared = |element: Element<'_>| element.node.get("as").map(str::to_owned);
                let function = Function {
                    parameters: element
                        .children()
                        .filter(|child| kind(*child) == Some("param"))
                        .map(declared)
                        .collect(),
                    result: declared(element),
                    body: self.content(element, &at),
                    options: at.environment.options,
                };
                return self
                    .program
                    .functions
                    .entry((expanded, function.parameters.len()))
                    .or_default()
                    .push(function);
            }
            Some("attribute-set") => {
                at.environment.focus = self.reached(Items::Any, [Shared::AttributeSets]);
            }
            // Accumulators run over any tree, and so may EXSLT's functions.
            Some("accumulator") => {
                at.environment.focus = self.program.focus(Items::Any, Origin::UNKNOWN)
            }
            None if element.node.kind() == "function" => {
                at.environment.focus = self.program.focus(Items::Any, Origin::UNKNOWN)
            }
            _ => return,
        }
        self.content(element, &at);
    }

    /// A focus that the items of these slots reach.
    fn reached(&mut self, items: Items, from: impl IntoIterator<Item = Shared>) -> FocusId {
        let focus = self.program.focus(items, Origin::NONE);
        for name in from.into_iter().chain([Shared::Unread]) {
            let slot = self.program.shared(name);
            self.program.pass(slot, self.program.focus_slot(focus));
        }
        focus
    }

    fn template(&mut self, template: Element<'_>, name: Option<String>, at: &mut Position) {
        let modes: Vec<_> = standard(template, "mode")
            .unwrap_or("#default")
            .split_ascii_whitespace()
            .map(|mode| at.mode(mode))
            .collect();
        let applied = self.reached(
            Items::Root,
            modes.iter().cloned().chain([Shared::EveryMode]),
        );
        let pattern = self.add(template, "match", Role::Pattern, &at.with_focus(applied));
        let matched = pattern.map(|pattern| self.program.matched(pattern));
        at.environment.focus = match (matched, &name) {
            (Some(matched), None) => {
                at.current_modes = Some((matched, modes));
                matched
            }
            _ => {
                let called = self.reached(Items::Any, name.clone().map(Shared::Template));
                if let Some(matched) = matched {
                    self.program.pass(
                        self.program.focus_slot(matched),
                        self.program.focus_slot(called),
                    );
                }
                called
            }
        };
        at.callee = Callee::Template {
            name,
            is_applied: matched.is_some(),
        };
    }
}
