//! The expressions of a program as witnesses take them: every variable has one value.
//!
//! That is its definition, or for an *input* (a parameter, a fact about the processor,
//! or a file that cannot be read) whatever
//! the caller chooses. A value that was computed at an outer focus is written as a path from the
//! root through that focus. To guide a search, the path goes through all nodes of the focus at once;
//! to check a document, through one at a time, which is exact.

mod calls;
mod outputs;
mod variables;

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashMap;
use xq_source::Span;
use xq_xpath::pattern::{Dependence, Expr, ExprKind};
use xq_xpath::tree::{Node, Tree};
use xq_xpath::value::{Operation, Relation, Type};

use self::variables::VariableValue;
use super::{FocusId, Items, Program, SiteId, VariableId};
use crate::context::{any_node, rewrite_own, root, selected_from};
use crate::{Expression, from_each};

/// How many parts the values of one instance may have.
const MOST_PARTS: usize = 20_000;

/// How many choices of one node for each focus are tried on a document.
const MOST_CHOICES: usize = 200;

/// What a witness must show of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// That it is evaluated.
    Reached,
    True,
    False,
}

/// Values for inputs, by the XPath that reads each: `$name`, or a call.
pub type Values = BTreeMap<String, Expr>;

#[derive(Clone, Debug)]
pub struct Input {
    pub name: String,
    /// What an expression takes it as, where that shows.
    pub usage: Type,
    pub has_default: bool,
    /// Whether it is a file that cannot be read.
    pub is_document: bool,
}

pub struct Instance {
    /// Holds at the root of a document that is likely to meet the goal.
    pub question: Expr,
    pub inputs: Vec<Input>,
    /// The foci whose nodes it takes all at once. Without any, the question is exact.
    foci: BTreeSet<FocusId>,
}

impl Expression {
    /// `None` for a query, which has no surroundings to take values from.
    pub fn instance(&self, goal: Goal, values: &Values) -> Option<Instance> {
        self.instance_at(goal, values, &BTreeMap::new())
            .map(|(instance, _)| instance)
    }

    /// Whether a document meets the goal, with these values.
    pub fn is_shown_by(&self, tree: &Tree, goal: Goal, values: &Values) -> bool {
        let mut waiting = vec![BTreeMap::new()];
        for _ in 0..MOST_CHOICES {
            let Some(positions) = waiting.pop() else {
                break;
            };
            let Some((instance, contexts)) = self.instance_at(goal, values, &positions) else {
                break;
            };
            match instance
                .foci
                .iter()
                .find(|focus| !positions.contains_key(*focus))
            {
                Some(focus) => {
                    let count = tree.select(&contexts[focus]).map_or(0, |nodes| nodes.len());
                    waiting.extend((1..=count).map(|position| {
                        let mut more = positions.clone();
                        more.insert(*focus, position);
                        more
                    }));
                }
                None if tree.test(&instance.question, Node::ROOT) == Some(true) => return true,
                None => {}
            }
        }
        false
    }

    fn instance_at(
        &self,
        goal: Goal,
        values: &Values,
        positions: &BTreeMap<FocusId, usize>,
    ) -> Option<(Instance, HashMap<FocusId, Expr>)> {
        let (program, site) = self.site.as_ref()?;
        let mut building = Building {
            program,
            values,
            positions,
            inputs: Vec::new(),
            foci: BTreeSet::new(),
            variables: HashMap::new(),
            calls: Vec::new(),
            contexts: HashMap::new(),
            depth: 0,
            parts: 0,
        };
        let question = building.question(*site, goal)?;
        let Building {
            inputs,
            foci,
            contexts,
            ..
        } = building;
        Some((
            Instance {
                question,
                inputs,
                foci,
            },
            contexts,
        ))
    }
}

struct Building<'a> {
    program: &'a Program,
    values: &'a Values,
    /// For some foci, the one node that is meant.
    positions: &'a BTreeMap<FocusId, usize>,
    inputs: Vec<Input>,
    foci: BTreeSet<FocusId>,
    variables: HashMap<VariableId, Option<VariableValue>>,
    /// For each function whose body is being built, the number of its first parameter.
    calls: Vec<u32>,
    contexts: HashMap<FocusId, Expr>,
    depth: usize,
    parts: usize,
}

fn literal(kind: ExprKind) -> Expr {
    Expr::new(kind, Span::default())
}

fn unknown(result: Type) -> Expr {
    Expr::unknown(
        "a value that instructions compute",
        result,
        Vec::new(),
        Span::default(),
    )
}

fn apply(operation: Operation, arguments: Vec<Expr>) -> Expr {
    literal(ExprKind::Apply {
        operation,
        arguments,
    })
}

fn compare(relation: Relation, left: Expr, right: Expr) -> Expr {
    literal(ExprKind::Compare {
        relation,
        left: left.into(),
        right: right.into(),
    })
}

fn filter(nodes: Expr, predicate: Expr) -> Expr {
    literal(ExprKind::Filter {
        nodes: nodes.into(),
        predicate: predicate.into(),
    })
}

impl Building<'_> {
    fn question(&mut self, site: SiteId, goal: Goal) -> Option<Expr> {
        let focus = self.program.sites[site.0].environment.focus;
        let mut condition = match goal {
            Goal::Reached => return Some(self.context(focus)),
            Goal::True => self.expr(site)?,
            Goal::False => self.expr(site)?.negated(),
        };
        if condition.result() == Type::Number {
            condition = apply(Operation::Boolean, vec![condition]);
        }
        if condition.uses_position() {
            match self.program.foci[focus.0].items {
                Items::Selected(select, true) if !self.foci.contains(&focus) => {
                    let outer = self.context(self.program.sites[select.0].environment.focus);
                    let items = self
                        .expr(select)
                        .filter(|items| items.result() == Type::Nodes && !items.uses_position())?;
                    return Some(from_each(&outer, &filter(items, condition)));
                }
                Items::Selected(..) => return None,
                // A template's caller decides these.
                _ => {
                    let [position, last] =
                        ["position()", "last()"].map(|name| self.input(name, Type::Number));
                    rewrite_own(&mut condition, &mut |part| match part.kind {
                        ExprKind::Position => part.clone_from(&position),
                        ExprKind::Last => part.clone_from(&last),
                        _ => {}
                    });
                    let ordered = |low, high| compare(Relation::LessOrEqual, low, high);
                    let first = literal(ExprKind::Number(1.0));
                    condition = literal(ExprKind::And(vec![
                        ordered(first, position.clone()),
                        ordered(position, last),
                        condition,
                    ]));
                }
            }
        }
        Some(self.context(focus).filtered(condition))
    }

    fn context(&mut self, id: FocusId) -> Expr {
        if let Some(known) = self.contexts.get(&id) {
            return known.clone();
        }
        let items = self.program.foci[id.0].items;
        let mut nodes = match items {
            Items::Root => root(),
            Items::Any => any_node(),
            Items::Matched(site) | Items::Selected(site, _) => {
                let outer = self.context(self.program.sites[site.0].environment.focus);
                match self.expr(site) {
                    Some(items) => selected_from(&outer, &items),
                    None => unknown(Type::Nodes),
                }
            }
        };
        if let Some(&position) = self.positions.get(&id) {
            let [here, wanted] =
                [ExprKind::Position, ExprKind::Number(position as f64)].map(literal);
            nodes = filter(nodes, compare(Relation::Equal, here, wanted));
        }
        self.contexts.insert(id, nodes.clone());
        nodes
    }

    /// A value that is computed at a focus, in a form that has that value anywhere.
    fn absolute(&mut self, mut value: Expr, focus: FocusId) -> Expr {
        if value.dependence() <= Dependence::Document {
            return value;
        }
        let nodes = self.context(focus);
        if nodes.kind != ExprKind::Root {
            self.foci.insert(focus);
        }
        rewrite_own(&mut value, &mut |part| match part.kind {
            ExprKind::Context => *part = nodes.clone(),
            ExprKind::Position | ExprKind::Last | ExprKind::Lang(_) => {
                *part = unknown(part.result())
            }
            _ => {}
        });
        value
    }

    fn note(&mut self, name: &str, usage: Type, has_default: bool) {
        match self.inputs.iter_mut().find(|input| input.name == name) {
            Some(known) if known.usage != Type::Nodes && usage != Type::Unknown => {
                known.usage = usage
            }
            Some(_) => {}
            None => self.inputs.push(Input {
                name: name.into(),
                usage,
                has_default,
                is_document: !name.starts_with('$') && usage == Type::Nodes,
            }),
        }
    }

    fn input(&mut self, name: &str, usage: Type) -> Expr {
        self.note(name, usage, false);
        let chosen = self
            .values
            .get(name)
            .filter(|value| value.result() == usage);
        chosen.cloned().unwrap_or_else(|| unknown(usage))
    }
}
