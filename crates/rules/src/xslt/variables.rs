//! Variables and parameters: their definitions, and what reaches them.

use super::instructions::ITERATION;
use super::position::{Callee, Position};
use super::{Reading, kind, standard};
use crate::markup::{Element, Source};
use crate::program::{Declaration, Definition, Output, Shared, Slot, VariableKind};
use crate::{Origin, Role};

impl Reading<'_> {
    /// The slot for what an element's content gives, which its `as` type converts on the way to `slot`.
    pub(super) fn converted(&mut self, element: Element<'_>, slot: Slot) -> Slot {
        match element.node.get("as") {
            Some(declared) if !declared.contains('(') => {
                self.program.reach(Origin::ATOMIC, slot);
                self.program.slot(Origin::NONE)
            }
            _ => slot,
        }
    }

    /// Reads a variable, a parameter or a parameter's value.
    pub(crate) fn variable(&mut self, element: Element<'_>, at: &Position) -> Option<Declaration> {
        let select = element.attribute("select");
        self.definition(element, select, at)
    }

    /// Likewise, given its expression if it has one.
    pub(crate) fn definition(
        &mut self,
        element: Element<'_>,
        select: Option<Source>,
        at: &Position,
    ) -> Option<Declaration> {
        let (slot, declared_type) = (self.program.slot(Origin::NONE), element.node.get("as"));
        let given = self.converted(element, slot);
        let is_parameter = kind(element) == Some("param");
        let mut definition = if let Some(select) = select {
            let site = self.program.add(Role::Select, select, &at.environment);
            self.program.pass(self.program.value_slot(site), given);
            Definition::Select(site)
        } else {
            let result = declared_type.map(|_| given);
            let outputs = self.content(
                element,
                &Position {
                    result,
                    ..at.clone()
                },
            );
            let is_empty = element.node.children.is_empty() && outputs.is_empty();
            let is_required = is_parameter
                && (matches!(at.callee, Callee::Function(_))
                    || matches!(element.node.get("required"), Some("yes" | "true" | "1")));
            match () {
                () if is_required => Definition::Unknown,
                () if declared_type.is_some() => Definition::Content(outputs),
                () if is_empty => {
                    self.program.reach(Origin::ATOMIC, slot);
                    Definition::Content(outputs)
                }
                () => {
                    self.program.reach(Origin::TREE, slot);
                    Definition::Content(
                        outputs
                            .into_iter()
                            .chain([Output::Text(String::new())])
                            .collect(),
                    )
                }
            }
        };
        if standard(element, "use-when").is_some() {
            // It may be left out, and its name then means another variable.
            definition = Definition::Unknown;
            self.program.reach(Origin::UNKNOWN, slot);
        }
        if is_parameter && matches!(at.callee, Callee::Stylesheet) {
            self.program.reach(Origin::UNKNOWN, given);
        }
        Some(Declaration {
            name: element.node.get("name")?.into(),
            kind: if is_parameter {
                VariableKind::Parameter
            } else {
                VariableKind::Constant
            },
            definition,
            declared_type: declared_type.map(str::to_owned),
            slot,
        })
    }

    /// Lets what callers pass reach a parameter.
    pub(super) fn receive(
        &mut self,
        element: Element<'_>,
        parameter: &Declaration,
        index: usize,
        at: &Position,
    ) {
        let (own, mut from) = (
            at.environment.expanded(&parameter.name),
            vec![Shared::Unread],
        );
        match &at.callee {
            Callee::Stylesheet => {}
            Callee::Function(name) => {
                from.extend([Shared::Argument(name.clone(), index), Shared::DynamicCalls])
            }
            Callee::Template { name, is_applied } => {
                from.extend(
                    name.clone()
                        .map(|name| Shared::Parameter(Some(name), own.clone())),
                );
                from.extend(
                    (*is_applied || element.node.get("tunnel").is_some())
                        .then_some(Shared::Parameter(None, own)),
                );
            }
        }
        let slot = self.converted(element, parameter.slot);
        for name in from {
            let from = self.program.shared(name);
            self.program.pass(from, slot);
        }
    }

    pub(super) fn with_param(&mut self, element: Element<'_>, call: Element<'_>, at: &Position) {
        let Some(value) = self.variable(element, at) else {
            return;
        };
        let callee = match kind(call) {
            Some("next-iteration") => Some(ITERATION.into()),
            _ if element.node.get("tunnel").is_some() => None,
            _ => call
                .node
                .get("name")
                .map(|name| at.environment.expanded(name)),
        };
        let name = at.environment.expanded(&value.name);
        if callee.is_none()
            && let Some(named) = call.node.get("name")
        {
            self.send(
                value.slot,
                Shared::Parameter(Some(at.environment.expanded(named)), name.clone()),
            );
        }
        self.send(value.slot, Shared::Parameter(callee, name));
    }
}
