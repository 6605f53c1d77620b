//! Expressions to operators. An operator that exists already is used again.

use hashbrown::HashMap;

use super::{CONTEXT, Cast, Kind, Label, Operator, OperatorId, Plan, Scope, StepTest, Test};
use crate::evaluate::cache::Facts;
use crate::functions::Builtin;
use crate::pattern::{
    Axis, Dependence, Expr, ExprKind, Form, NamespaceTest, NodeKind, NodeTest, Residual, Step,
    string_operation,
};
use crate::value::{Operation, Relation, Type};

/// A deeper expression is left to the evaluator, which alone guards the stack.
const MOST_DEPTH: usize = 64;

pub struct Planner {
    plan: Plan,
    known: HashMap<Kind, OperatorId>,
    /// For each operator, at least 2 if its result is likely to be asked for again.
    uses: Vec<u32>,
}

impl Default for Planner {
    fn default() -> Self {
        let mut planner = Self {
            plan: Plan::default(),
            known: HashMap::new(),
            uses: Vec::new(),
        };
        planner.shared(Kind::Context);
        planner
    }
}

impl Planner {
    /// The expression's effective Boolean value, with a single node as its context.
    pub fn test(&mut self, condition: &Expr) -> Test {
        let operator = match condition.depth() {
            ..=MOST_DEPTH => self.condition(condition),
            _ => self.evaluated(condition.clone(), Facts::of(condition)),
        };
        self.add_use(operator, Scope::Node);
        self.plan.test_count += 1;
        Test {
            number: self.plan.test_count as u32 - 1,
            operator,
        }
    }

    pub fn finish(self) -> Plan {
        let mut plan = self.plan;
        for (index, uses) in self.uses.into_iter().enumerate() {
            let Operator { kind, scope, .. } = &plan.operators[index];
            let is_trivial = match kind {
                Kind::Children(from, _) => *from == CONTEXT,
                Kind::Evaluated(_) => false,
                _ => kind.operands().0.is_empty(),
            };
            if uses > 1 && *scope != Scope::Call && !is_trivial {
                plan.operators[index].memo = Some(plan.memo_count as u32);
                plan.memo_count += 1;
            }
        }
        plan
    }

    fn add_use(&mut self, operand: OperatorId, within: Scope) {
        let is_invariant = self.plan.operator(operand).scope == Scope::Document;
        self.uses[operand.0 as usize] += 1 + u32::from(is_invariant && within > Scope::Document);
    }

    fn push(&mut self, kind: Kind, scope: Scope) -> OperatorId {
        let memo = None;
        self.plan.operators.push(Operator { kind, scope, memo });
        self.uses.push(0);
        OperatorId(self.uses.len() as u32 - 1)
    }

    fn shared(&mut self, kind: Kind) -> OperatorId {
        if let Some(&known) = self.known.get(&kind) {
            return known;
        }
        let (same, moved) = kind.operands();
        let scope_of = |id: &OperatorId| self.plan.operator(*id).scope;
        let scope = (same.iter().map(scope_of))
            .chain(moved.iter().map(scope_of).filter(|&of| of == Scope::Call))
            .chain((kind == Kind::Context).then_some(Scope::Node))
            .fold(Scope::Document, Ord::max);
        same.into_iter().for_each(|id| self.add_use(id, scope));
        moved
            .into_iter()
            .for_each(|id| self.add_use(id, Scope::Node));
        let id = self.push(kind.clone(), scope);
        self.known.insert(kind, id);
        id
    }

    fn evaluated(&mut self, expr: Expr, facts: Facts) -> OperatorId {
        let scope = match facts.dependence {
            _ if facts.varies => Scope::Call,
            Dependence::Nothing | Dependence::Document => Scope::Document,
            _ => Scope::Node,
        };
        self.plan.evaluated.push(expr);
        self.push(Kind::Evaluated(self.plan.evaluated.len() as u32 - 1), scope)
    }

    fn operator(&mut self, expr: &Expr) -> OperatorId {
        self.native(expr).unwrap_or_else(|| {
            let facts = Facts::of(expr);
            let rest = self.with_planned_parts(expr, facts);
            self.evaluated(rest, facts)
        })
    }

    fn operators(&mut self, exprs: &[Expr]) -> Box<[OperatorId]> {
        exprs.iter().map(|expr| self.operator(expr)).collect()
    }

    /// An operator of which only the truth matters.
    fn condition(&mut self, expr: &Expr) -> OperatorId {
        match &expr.kind {
            ExprKind::Apply {
                operation: Operation::Boolean,
                arguments,
            } => self.condition(&arguments[0]),
            _ => self.operator(expr),
        }
    }

    fn conditions(&mut self, exprs: &[Expr]) -> impl Iterator<Item = OperatorId> {
        exprs.iter().map(|expr| self.condition(expr))
    }

    fn nodes(&mut self, expr: &Expr) -> Option<OperatorId> {
        is_local(expr).then(|| self.operator(expr))
    }

    /// The operator of an expression that needs no evaluator at its top.
    fn native(&mut self, expr: &Expr) -> Option<OperatorId> {
        let kind = match &expr.kind {
            ExprKind::Boolean(value) => Kind::Boolean(*value),
            ExprKind::Number(number) => Kind::Number(number.to_bits()),
            ExprKind::String(text) => Kind::String(text.as_str().into()),
            ExprKind::Context => Kind::Context,
            ExprKind::Root => Kind::Root,
            ExprKind::Step { from, step } => return self.step(from, step),
            ExprKind::Filter { nodes, predicate } if !predicate.uses_position() => {
                Kind::Filter(self.nodes(nodes)?, self.condition(predicate))
            }
            // `//(a | b)` is `//a | //b`, which need not visit every node.
            ExprKind::Chain { from, to }
                if below(from)
                    .is_some_and(|top| matches!(top.kind, ExprKind::Root | ExprKind::Context))
                    && let Some(paths) = to.after(from) =>
            {
                return self.native(&paths);
            }
            ExprKind::Chain { from, to } if is_local(expr) && !to.uses_position() => {
                Kind::Chain(self.nodes(from)?, self.nodes(to)?)
            }
            ExprKind::Union(members) if members.iter().all(is_local) => {
                Kind::Union(self.operators(members))
            }
            ExprKind::And(parts) => Kind::And(self.conditions(parts).collect()),
            ExprKind::Or(parts) => Kind::Or(self.conditions(parts).collect()),
            ExprKind::Not(inner) => Kind::Not(self.condition(inner)),
            ExprKind::Compare {
                relation,
                left,
                right,
            } => self.comparison(*relation, left, right)?,
            ExprKind::Apply {
                operation: Operation::Boolean,
                arguments,
            } => Kind::Or(self.conditions(arguments).collect()),
            ExprKind::Apply {
                operation,
                arguments,
            } => Kind::Apply(operation.clone(), self.operators(arguments)),
            ExprKind::Count(nodes) => Kind::Count(self.nodes(nodes)?),
            ExprKind::Name { part, nodes } => Kind::Name(*part, self.nodes(nodes)?),
            _ => match expr.as_form()? {
                (Form::Call(function, _), arguments) => self.call(function, arguments)?,
                (
                    &Form::Compare {
                        relation,
                        is_general: true,
                        is_compatible: false,
                    },
                    [left, right],
                ) => self
                    .cast_comparison(relation, left, right)
                    .or_else(|| self.cast_comparison(relation.flipped(), right, left))?,
                _ => return None,
            },
        };
        Some(self.shared(kind))
    }

    fn step_test(&mut self, test: &NodeTest) -> StepTest {
        let (
            Some(kind @ (NodeKind::Element | NodeKind::Attribute)),
            NamespaceTest::Uri(uri),
            Some(local),
        ) = (test.kind, &test.namespace, &test.local)
        else {
            return StepTest::Other(test.clone().into());
        };
        let Plan {
            labels,
            label_count,
            ..
        } = &mut self.plan;
        let namesakes = labels.entry(local.clone()).or_default();
        let place = namesakes.iter().position(|(known, _)| known == uri);
        let place = place.unwrap_or_else(|| {
            namesakes.push((uri.clone(), [None; 2]));
            namesakes.len() - 1
        });
        let label = &mut namesakes[place].1[usize::from(kind == NodeKind::Attribute)];
        StepTest::Label(*label.get_or_insert_with(|| {
            *label_count += 1;
            Label(*label_count as u32 - 1)
        }))
    }

    fn step(&mut self, from: &Expr, step: &Step) -> Option<OperatorId> {
        if !is_local(from)
            || step.axis == Axis::Namespace
            || matches!(step.test.namespace, NamespaceTest::Prefix(_))
            || step.predicates.iter().any(Expr::uses_position)
        {
            return None;
        }
        let is_attribute = step.test.kind == Some(NodeKind::Attribute);
        let kind = match (step.axis, is_attribute, self.step_test(&step.test)) {
            (Axis::Child, false, StepTest::Label(label))
            | (Axis::Attribute, true, StepTest::Label(label)) => match below(from) {
                Some(top) => Kind::Descendants(self.operator(top), label),
                None => Kind::Children(self.operator(from), label),
            },
            (Axis::Descendant, false, StepTest::Label(label)) => {
                Kind::Descendants(self.operator(from), label)
            }
            (Axis::Child, _, test) if let Some(top) = below(from) => {
                Kind::Step(self.operator(top), Axis::Descendant, test)
            }
            (axis, _, test) => Kind::Step(self.operator(from), axis, test),
        };
        let mut nodes = self.shared(kind);
        for predicate in &step.predicates {
            let predicate = self.condition(predicate);
            nodes = self.shared(Kind::Filter(nodes, predicate));
        }
        Some(nodes)
    }

    /// That of XPath 1.0.
    fn comparison(&mut self, relation: Relation, left: &Expr, right: &Expr) -> Option<Kind> {
        let cast = match (left.result(), right.result()) {
            (Type::Nodes, Type::Boolean) | (Type::Boolean, Type::Nodes) => {
                let [left, right] = [left, right].map(|side| {
                    let side = self.operator(side);
                    self.shared(Kind::Or([side].into()))
                });
                return Some(Kind::Compare(relation, left, right));
            }
            (Type::Nodes, Type::Nodes) if !is_local(right) => return None,
            (Type::Nodes, Type::Nodes) => Cast::Nodes,
            (Type::Nodes, _) => Cast::Scalar,
            (_, Type::Nodes) => return self.comparison(relation.flipped(), right, left),
            _ => {
                return Some(Kind::Compare(
                    relation,
                    self.operator(left),
                    self.operator(right),
                ));
            }
        };
        Some(Kind::CompareNodes(
            relation,
            cast,
            self.nodes(left)?,
            self.operator(right),
        ))
    }

    /// That of XPath 3.1, between nodes and a number or a Boolean.
    fn cast_comparison(&mut self, relation: Relation, nodes: &Expr, other: &Expr) -> Option<Kind> {
        let cast = match other.result() {
            Type::Number => Cast::Double,
            Type::Boolean => Cast::Boolean,
            _ => return None,
        };
        Some(Kind::CompareNodes(
            relation,
            cast,
            self.nodes(nodes)?,
            self.scalar(other),
        ))
    }

    /// A part of a residual, of which only the value as a scalar matters.
    fn scalar(&mut self, expr: &Expr) -> OperatorId {
        match expr.as_form() {
            Some((Form::Literal(exact), _)) if let Some(number) = exact.to_f64() => {
                self.shared(Kind::Number(number.to_bits()))
            }
            _ => self.operator(expr),
        }
    }

    /// A function on strings that is outside the core only because several nodes are an error.
    fn call(&mut self, function: &Builtin, arguments: &[Expr]) -> Option<Kind> {
        let operation = string_operation(function, arguments.len())?;
        let mut typed = arguments
            .iter()
            .zip(&function.signature.parameters)
            .enumerate();
        let fits = typed.all(|(index, (argument, wanted))| match argument.result() {
            found if operation == Operation::Substring && index > 0 => found == Type::Number,
            Type::Nodes => is_local(argument) && wanted.occurrence.allows(0),
            found => found == Type::String,
        });
        let operands = arguments.iter().map(|argument| match self.nodes(argument) {
            Some(nodes) => self.shared(Kind::Only(nodes)),
            None => self.scalar(argument),
        });
        fits.then(|| Kind::Apply(operation, operands.collect()))
    }

    /// A copy for the evaluator, in which the plan stands in for the parts that it is quicker at.
    fn with_planned_parts(&mut self, expr: &Expr, facts: Facts) -> Expr {
        // The evaluator keeps such a value from one document to the next.
        let is_constant = facts.dependence == Dependence::Nothing && !facts.varies;
        let residual = match &expr.kind {
            ExprKind::Residual(residual) if !is_constant && takes_values(&residual.form) => {
                residual
            }
            _ => return expr.clone(),
        };
        let keeps_to_document = !residual.form.moves_focus() || is_local(&residual.parts[0]);
        let parts = residual.parts.iter().map(|part| match keeps_to_document {
            true => self.part(part),
            false => part.clone(),
        });
        let residual = Residual {
            form: residual.form.clone(),
            parts: parts.collect(),
            construct: String::new(),
            role: residual.role.clone(),
            key: None,
            ..**residual
        };
        Expr::new(ExprKind::Residual(residual.into()), expr.span)
    }

    fn part(&mut self, expr: &Expr) -> Expr {
        let facts = Facts::of(expr);
        // A scalar of the plan has lost the exact type of a residual's number.
        let keeps_type = expr.result() != Type::Number || expr.as_form().is_none();
        let operator = match facts.dependence {
            Dependence::Nothing | Dependence::Position => None,
            _ if expr.kind == ExprKind::Context || !keeps_type => None,
            Dependence::Document if !facts.varies => Some(self.operator(expr)),
            _ => self.native(expr),
        };
        let Some(operator) = operator else {
            return self.with_planned_parts(expr, facts);
        };
        self.add_use(operator, Scope::Node);
        let form = Form::Planned {
            operator: operator.0,
            varies: facts.varies,
        };
        let context = Expr::new(ExprKind::Context, expr.span);
        Expr::residual(form, "", expr.result(), vec![context], expr.span)
    }
}

/// Whether these are nodes, and sure to be in the context's document.
fn is_local(expr: &Expr) -> bool {
    expr.result() == Type::Nodes && !expr.may_be_foreign()
}

/// Of `top//`, the top.
fn below(expr: &Expr) -> Option<&Expr> {
    match &expr.kind {
        ExprKind::Step { from, step } if step.is_double_slash() => Some(from),
        _ => None,
    }
}

/// Whether the evaluator asks only for the values of its parts, and does not look into them.
fn takes_values(form: &Form) -> bool {
    !matches!(
        form,
        Form::Unknown
            | Form::Filter
            | Form::Function { .. }
            | Form::DynamicCall
            | Form::ContextItem
    )
}
