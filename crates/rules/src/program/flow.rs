//! The origin of every slot: the least solution of the program's flows.
//!
//! It ignores which calls can really happen, so an origin may be too large, never too small. Each
//! round is linear in the program, and there are as many as its longest chain of calls backwards.

use xq_xpath::pattern::Axis;
use xq_xpath::syntax::{Binder, Name, Operator, Separator, Syntax, SyntaxKind, TypeOperator};

use super::{Environment, Flow, Program, Shared, SiteId, Slot};
use crate::Origin;

const FUNCTIONS: &str = "Q{http://www.w3.org/2005/xpath-functions}";

/// The standard functions whose items are among those of their arguments.
const SELECTING: &str = "exactly-one head innermost insert-before one-or-more outermost remove reverse \
    subsequence tail trace unordered zero-or-one";
/// Those that find nodes in the document of an argument, or else of the context node.
const FINDING: &str = "element-with-id id idref root";
/// Those that make trees, or give what another function has made.
const MAKING: &str = "accumulator-after accumulator-before analyze-string apply collection copy-of \
    current-merge-group filter fold-left fold-right for-each for-each-pair function-lookup json-to-xml \
    parse-xml-fragment snapshot sort transform";

impl Program {
    pub(super) fn solve(&mut self) {
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for index in 0..self.flows.len() {
                let (cause, arrivals) = match self.flows[index] {
                    Flow::Pass(from, kinds, to) => {
                        has_grown |=
                            self.grow(to, self.origins[from.0] & kinds, self.causes[from.0]);
                        continue;
                    }
                    Flow::Evaluate(site) => self.evaluate(site),
                };
                for (slot, origin) in arrivals {
                    has_grown |= self.grow(slot, origin, Some(cause));
                }
            }
        }
    }

    fn grow(&mut self, slot: Slot, origin: Origin, cause: Option<SiteId>) -> bool {
        let before = self.origins[slot.0];
        self.reach(origin, slot);
        if origin.nodes().without(Origin::INPUT) != Origin::NONE {
            self.causes[slot.0] = self.causes[slot.0].or(cause);
        }
        self.origins[slot.0] != before
    }

    /// What is to blame if an expression gives other nodes than the input's, and all that it gives.
    fn evaluate(&self, id: SiteId) -> (SiteId, Vec<(Slot, Origin)>) {
        let site = &self.sites[id.0];
        let focus = self.focus_slot(site.environment.focus);
        let mut evaluation = Evaluation {
            program: self,
            environment: &site.environment,
            locals: Vec::new(),
            arrivals: Vec::new(),
        };
        let origin = match &site.syntax {
            Some(syntax) => evaluation.origin(syntax, self.origins[focus.0]),
            None => Origin::UNKNOWN,
        };
        evaluation.arrivals.push((site.value, origin));
        (self.causes[focus.0].unwrap_or(id), evaluation.arrivals)
    }
}

struct Evaluation<'a> {
    program: &'a Program,
    environment: &'a Environment,
    /// The variables that the expression itself binds.
    locals: Vec<(&'a str, Origin)>,
    arrivals: Vec<(Slot, Origin)>,
}

impl<'a> Evaluation<'a> {
    fn origin(&mut self, syntax: &'a Syntax, context: Origin) -> Origin {
        match &syntax.kind {
            SyntaxKind::Context => context,
            SyntaxKind::Root => context.trees(),
            SyntaxKind::Variable(name) => {
                match self.locals.iter().rfind(|(local, _)| local == name) {
                    Some(&(_, origin)) => origin,
                    None => self.program.variable_origin(name, self.environment),
                }
            }
            SyntaxKind::Step(step) => {
                let nodes = match step.axis {
                    Axis::Namespace => context.nodes() | Origin::NAMESPACE,
                    Axis::Itself | Axis::AncestorOrSelf | Axis::DescendantOrSelf => context.nodes(),
                    _ => context.trees(),
                };
                self.of_parts(syntax, nodes);
                nodes
            }
            SyntaxKind::Path(from, to) => {
                let from = self.origin(from, context);
                self.origin(to, from.nodes())
            }
            SyntaxKind::Binary(Operator::Map, parts) => {
                let from = self.origin(&parts[0], context);
                self.origin(&parts[1], from)
            }
            SyntaxKind::Filter(items, predicate) => {
                let items = self.origin(items, context);
                self.origin(predicate, items);
                items
            }
            SyntaxKind::If(parts) => {
                self.origin(&parts[0], context);
                self.origin(&parts[1], context) | self.origin(&parts[2], context)
            }
            SyntaxKind::Binding(binder, name, parts) => {
                let range = self.origin(&parts[0], context);
                self.locals.push((name, range));
                let body = self.origin(&parts[1], context);
                self.locals.pop();
                if matches!(binder, Binder::For | Binder::Let) {
                    body
                } else {
                    Origin::ATOMIC
                }
            }
            SyntaxKind::Call(name, arguments) => {
                let arguments: Vec<_> = arguments
                    .iter()
                    .map(|part| self.origin(part, context))
                    .collect();
                self.call(name, &arguments, context)
            }
            SyntaxKind::List(Separator::Comma, _) | SyntaxKind::Typed(TypeOperator::Treat, ..) => {
                self.of_parts(syntax, context)
            }
            SyntaxKind::List(Separator::Union, _)
            | SyntaxKind::Binary(Operator::Intersect | Operator::Except, _) => {
                self.of_parts(syntax, context).nodes()
            }
            SyntaxKind::Function(header, body) => {
                let outer = self.locals.len();
                self.locals.extend(
                    header
                        .parameters
                        .iter()
                        .map(|(name, _)| (&*name.local, Origin::UNKNOWN)),
                );
                let result = self.origin(body, Origin::NONE);
                self.locals.truncate(outer);
                result | Origin::UNKNOWN
            }
            SyntaxKind::FunctionName(..) | SyntaxKind::Placeholder => {
                self.give(Origin::UNKNOWN, &Shared::DynamicCalls);
                Origin::UNKNOWN
            }
            // What is in a map or an array, or is given by a function item, is not followed.
            SyntaxKind::DynamicCall(_)
            | SyntaxKind::Map(_)
            | SyntaxKind::Array(_)
            | SyntaxKind::ArrayOfItems(_)
            | SyntaxKind::Lookup(_) => self.of_parts(syntax, context) | Origin::UNKNOWN,
            SyntaxKind::Number(_)
            | SyntaxKind::String(_)
            | SyntaxKind::List(..)
            | SyntaxKind::Binary(..)
            | SyntaxKind::Sign(..)
            | SyntaxKind::Typed(..) => {
                self.of_parts(syntax, context);
                Origin::ATOMIC
            }
        }
    }

    fn of_parts(&mut self, syntax: &'a Syntax, context: Origin) -> Origin {
        let parts = syntax
            .children()
            .map(|(part, _)| self.origin(part, context));
        parts.fold(Origin::NONE, |all, part| all | part)
    }

    /// A slot that nothing has named is one that nothing reads.
    fn give(&mut self, origin: Origin, name: &Shared) {
        self.arrivals
            .extend(self.program.shared.get(name).map(|&slot| (slot, origin)));
    }

    fn take(&self, name: &Shared) -> Option<Origin> {
        Some(self.program.origins[self.program.shared.get(name)?.0])
    }

    fn call(&mut self, name: &Name, arguments: &[Origin], context: Origin) -> Origin {
        let name = self.environment.expanded(&name.to_string());
        let all = arguments.iter().fold(Origin::NONE, |all, &part| all | part);
        if let Some(result) = self.take(&Shared::Result(name.clone())) {
            for (index, &argument) in arguments.iter().enumerate() {
                self.give(argument, &Shared::Argument(name.clone(), index));
            }
            return result;
        }
        let name = name.trim_start_matches(FUNCTIONS);
        let is_among = |names: &str| names.split(' ').any(|known| known == name);
        match name {
            "current" => self.program.focus_origin(self.environment.focus),
            "current-group" => self.take(&Shared::Groups).unwrap_or(Origin::UNKNOWN),
            "doc" | "document" | "parse-xml" => Origin::DOCUMENT,
            "key" => {
                let trees = arguments.get(2).unwrap_or(&context).trees();
                self.give(trees, &Shared::Keys);
                trees
            }
            "root" if !arguments.is_empty() => all.nodes(),
            _ if is_among(FINDING) => arguments.get(1).unwrap_or(&context).trees(),
            _ if is_among(SELECTING) => all,
            _ if is_among(MAKING) || name.contains([':', '{']) && !is_atomic_namespace(name) => {
                if name == "function-lookup" || name.ends_with("}evaluate") {
                    self.give(Origin::UNKNOWN, &Shared::DynamicCalls);
                }
                all | Origin::UNKNOWN
            }
            _ => Origin::ATOMIC,
        }
    }
}

/// Whether an expanded name is that of a constructor or a mathematical function.
fn is_atomic_namespace(name: &str) -> bool {
    name.starts_with("Q{http://www.w3.org/2001/XMLSchema}")
        || name.starts_with("Q{http://www.w3.org/2005/xpath-functions/math}")
}
