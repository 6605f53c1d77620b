//! The automaton as text: a line for each state that the start state leads to.

use std::collections::BTreeSet;

use super::{Automaton, Move, Operand, Pick, State, StateId, ValueTest, Walk, WalkId};
use crate::pattern::{NamePart, NamespaceTest, NodeKind, NodeTest};
use crate::value::{Operation, Relation, format_number};

/// Words one state, and notes the states that it names.
struct Wording<'a> {
    automaton: &'a Automaton,
    named: BTreeSet<StateId>,
    /// The members of unions that the present line has spelled out.
    spelled: BTreeSet<WalkId>,
}

impl Automaton {
    /// Each state that `start` leads to, itself first, with its wording.
    fn worded(&self, start: StateId) -> Vec<(StateId, String)> {
        let mut wording = Wording {
            automaton: self,
            named: BTreeSet::from([start]),
            spelled: BTreeSet::new(),
        };
        let mut lines = Vec::new();
        while let Some(id) = wording.named.pop_last() {
            wording.spelled.clear();
            lines.push((id, wording.state(id)));
        }
        lines
    }

    pub fn listing(&self, start: StateId) -> String {
        self.worded(start)
            .iter()
            .map(|(id, text)| format!("  q{} = {text}\n", id.0))
            .collect()
    }

    /// How many joins, and so registers, the state leads to.
    pub fn joins(&self, start: StateId) -> usize {
        self.worded(start)
            .iter()
            .filter(|(id, _)| matches!(self.state(*id), State::Join { .. }))
            .count()
    }
}

impl Wording<'_> {
    /// A state with no parts stands for itself.
    fn name(&mut self, id: StateId) -> String {
        if matches!(
            self.automaton.state(id),
            State::Boolean(_)
                | State::Is(_)
                | State::Number(_)
                | State::String(_)
                | State::Value
                | State::Name(_)
                | State::Position
                | State::Last
        ) {
            return self.state(id);
        }
        self.named.insert(id);
        format!("q{}", id.0)
    }

    fn names(&mut self, ids: &[StateId], between: &str) -> String {
        ids.iter()
            .map(|&id| self.name(id))
            .collect::<Vec<_>>()
            .join(between)
    }

    fn state(&mut self, id: StateId) -> String {
        match self.automaton.state(id) {
            State::Boolean(truth) => truth.to_string(),
            State::Is(test) => format!("is {}", label(test)),
            State::Holds { subject, test } => {
                format!("{} {test}", self.name(*subject))
            }
            State::Not(inner) => format!("not {}", self.name(*inner)),
            State::And(parts) => self.names(parts, " and "),
            State::Or(parts) => self.names(parts, " or "),
            State::Exists(direction, goal) => {
                format!("some {}: {}", axis(*direction), self.name(*goal))
            }
            State::Join {
                relation,
                numeric,
                left,
                right,
            } => format!(
                "load {}, test {} {}{}",
                self.operand(*left),
                symbol(*relation),
                self.operand(*right),
                if *numeric { ", as numbers" } else { "" }
            ),
            State::Picks { pick, goal } => {
                format!("some {}: {}", self.pick(pick), self.name(*goal))
            }
            State::Picked { from, pick } => format!(
                "in {} of a node where {}",
                self.pick(pick),
                self.name(*from)
            ),
            State::Number(number) => format_number(number.get()),
            State::String(text) => format!("{text:?}"),
            State::Value => "value".into(),
            State::Name(NamePart::Qualified) => "name".into(),
            State::Name(NamePart::Local) => "local name".into(),
            State::Name(NamePart::NamespaceUri) => "namespace".into(),
            State::Count(walk) => format!("count of {}", self.walk(*walk)),
            State::Sum(walk) => format!("sum of {}", self.walk(*walk)),
            State::First { walk, of } => {
                format!("{} of the first {}", self.name(*of), self.walk(*walk))
            }
            State::Position => "position".into(),
            State::Last => "last".into(),
            State::Apply {
                operation,
                arguments,
            } => format!(
                "{}({})",
                operation_name(operation),
                self.names(arguments, ", ")
            ),
            State::If {
                condition,
                then,
                otherwise,
            } => format!(
                "if {} then {} else {}",
                self.name(*condition),
                self.name(*then),
                self.name(*otherwise)
            ),
            State::Free(free) => format!("free: {}", free.construct),
        }
    }

    fn operand(&mut self, operand: Operand) -> String {
        if operand.walk == WalkId::HERE {
            self.name(operand.value)
        } else {
            self.walk(operand.walk)
        }
    }

    fn pick(&mut self, pick: &Pick) -> String {
        format!(
            "({})[{}]",
            self.walk(pick.among),
            self.names(&pick.filters, "][")
        )
    }

    fn walk(&mut self, walk: WalkId) -> String {
        let (step, next) = match self.automaton.walk(walk) {
            Walk::Here => return "self".into(),
            Walk::Stay { guard, next } => (format!("self[{}]", self.name(*guard)), *next),
            Walk::Step {
                direction,
                guard: StateId::TRUE,
                next,
            } => (axis(*direction).into(), *next),
            Walk::Step {
                direction,
                guard,
                next,
            } => (
                format!("{}[{}]", axis(*direction), self.name(*guard)),
                *next,
            ),
            Walk::Either(members) => return self.either(members),
            Walk::Pick { pick, next } => (self.pick(pick), *next),
            Walk::Free { free, next } => (format!("({})", free.construct), *next),
        };
        if next == WalkId::HERE {
            step
        } else {
            format!("{step}/{}", self.walk(next))
        }
    }

    /// Members share their rests, so spelling out a union within a union could take exponential room.
    fn either(&mut self, members: &[WalkId]) -> String {
        let words: Vec<_> = members
            .iter()
            .map(|&member| {
                if self.spelled.insert(member) {
                    self.walk(member)
                } else {
                    "…".into()
                }
            })
            .collect();
        format!("({})", words.join(" | "))
    }
}

fn label(test: &NodeTest) -> String {
    let local = test.local.as_deref().unwrap_or("*");
    let name = match &test.namespace {
        NamespaceTest::Any if test.local.is_some() => format!("*:{local}"),
        NamespaceTest::Uri(uri) if !uri.is_empty() => format!("{{{uri}}}{local}"),
        NamespaceTest::Prefix(prefix) => format!("{prefix}:{local}"),
        _ => local.to_owned(),
    };
    match test.kind {
        Some(NodeKind::Element) => name,
        Some(NodeKind::Attribute) => format!("@{name}"),
        Some(NodeKind::Instruction) => format!("processing-instruction({local})"),
        Some(NodeKind::Root) => "root".into(),
        Some(NodeKind::Text) => "text()".into(),
        Some(NodeKind::Comment) => "comment()".into(),
        Some(NodeKind::Namespace) | None => "node()".into(),
    }
}

impl std::fmt::Display for ValueTest {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Equals(text) => write!(f, "= {text:?}"),
            Self::Number(relation, bound) => {
                write!(f, "{} {}", symbol(*relation), format_number(bound.get()))
            }
            Self::StartsWith(text) => write!(f, "starts with {text:?}"),
            Self::EndsWith(text) => write!(f, "ends with {text:?}"),
            Self::Contains(text) => write!(f, "contains {text:?}"),
            Self::Matches(regex) => write!(f, "matches {:?}", regex.pattern()),
        }
    }
}

fn operation_name(operation: &Operation) -> String {
    match operation {
        Operation::Matches(_) => "Matches".into(),
        Operation::Replace(_) => "Replace".into(),
        other => format!("{other:?}"),
    }
}

fn symbol(relation: Relation) -> &'static str {
    match relation {
        Relation::Equal => "=",
        Relation::NotEqual => "!=",
        Relation::Less => "<",
        Relation::LessOrEqual => "<=",
        Relation::Greater => ">",
        Relation::GreaterOrEqual => ">=",
    }
}

fn axis(direction: Move) -> &'static str {
    match direction {
        Move::Child => "child",
        Move::Attribute => "attribute",
        Move::Descendant => "descendant",
        Move::Parent => "parent",
        Move::Ancestor => "ancestor",
        Move::FollowingSibling => "following-sibling",
        Move::PrecedingSibling => "preceding-sibling",
        Move::Following => "following",
        Move::Preceding => "preceding",
        Move::Root => "root",
    }
}
