//! Patterns to direct queries. `None` is for what has no direct form, and leaves it to the automaton.

use super::walk::fingerprint;
use super::{Column, DirectQuery, Expression, Filter, Key, Path, Steps, UpStep};
use crate::record::Needs;
use xq_xpath::pattern::{Axis, Expr, ExprKind, NamespaceTest, NodeKind, NodeTest, Pattern, Step};
use xq_xpath::value::{Operation, Relation, Scalar, Type};

/// A step of the query's own path that goes to elements.
pub(crate) struct Arrival<'a> {
    pub(crate) step: Steps,
    /// The nodes that it starts from.
    pub(crate) from: &'a Expr,
    /// Whether it goes to any depth.
    pub(crate) descends: bool,
}

/// A step, which has taken in any `//` before it.
struct Link<'a> {
    from: &'a Expr,
    step: &'a Step,
    after_double_slash: bool,
}

#[derive(Default)]
struct Compiler {
    tests: Vec<Vec<(Steps, NodeTest)>>,
    looks_up: bool,
}

impl DirectQuery {
    pub(crate) fn new(pattern: &Pattern, needs: Needs) -> Option<(Self, Vec<Arrival<'_>>)> {
        if needs.only_counts() || needs.xml || needs.each {
            return None;
        }
        let mut compiler = Compiler::default();
        let (mut selection, mut arrivals) = (compiler.new_path(), Vec::new());
        for member in members(&pattern.expr) {
            let (start, links) = links(member)?;
            matches!(start.kind, ExprKind::Root | ExprKind::Context).then_some(())?;
            arrivals.extend(compiler.add_member(&mut selection, &links)?);
        }
        if selection.siblings != 0 || selection.texts != 0 && (needs.path || needs.location) {
            return None;
        }
        let fields = pattern.fields.iter().filter(|_| needs.fields);
        let fields = fields.map(|(_, field)| match field.result() {
            Type::Nodes => Some(Column::Nodes(*compiler.path(field)?)),
            _ => Some(Column::Scalar(compiler.scalar(field)?)),
        });
        let query = Self {
            selection,
            fields: fields.collect::<Option<_>>()?,
            tests: compiler.tests,
            looks_up: compiler.looks_up,
            needs,
        };
        Some((query, arrivals))
    }
}

fn members(nodes: &Expr) -> &[Expr] {
    match &nodes.kind {
        ExprKind::Union(members) => members,
        _ => std::slice::from_ref(nodes),
    }
}

/// What a path starts from, and its steps.
fn links(mut path: &Expr) -> Option<(&Expr, Vec<Link<'_>>)> {
    let mut links: Vec<Link<'_>> = Vec::new();
    while let ExprKind::Step { from, step } = &path.kind {
        if step.is_double_slash() {
            let next = links.last_mut()?;
            (next.from, next.after_double_slash) = (from, true);
        } else {
            links.push(Link {
                from,
                step,
                after_double_slash: false,
            });
        }
        path = from;
    }
    links.reverse();
    Some((path, links))
}

impl Compiler {
    fn new_path(&mut self) -> Path {
        self.tests.push(Vec::new());
        Path {
            number: self.tests.len() - 1,
            ..Path::default()
        }
    }

    fn path(&mut self, nodes: &Expr) -> Option<Box<Path>> {
        if let ExprKind::Filter { nodes, predicate } = &nodes.kind {
            let mut path = is_first_position(predicate).then(|| self.path(nodes))??;
            path.takes_first = true;
            return Some(path);
        }
        let (mut path, members) = (self.new_path(), members(nodes));
        for member in members {
            let (start, links) = links(member)?;
            matches!(start.kind, ExprKind::Context).then_some(())?;
            let is_up = |link: &&Link<'_>| {
                let axes = [
                    Axis::Itself,
                    Axis::Parent,
                    Axis::Ancestor,
                    Axis::AncestorOrSelf,
                ];
                members.len() == 1 && !link.after_double_slash && axes.contains(&link.step.axis)
            };
            let ups = links
                .iter()
                .take_while(is_up)
                .map(|link| self.up_step(link.step));
            path.ups = ups.collect::<Option<_>>()?;
            let downs = &links[path.ups.len()..];
            self.add_member(&mut path, downs)?;
        }
        Some(path.into())
    }

    fn up_step(&mut self, step: &Step) -> Option<UpStep> {
        let levels = match step.axis {
            Axis::Itself => 0..=0,
            Axis::Parent => 1..=1,
            Axis::Ancestor => 1..=usize::MAX,
            _ => 0..=usize::MAX,
        };
        let is_single = levels.start() == levels.end();
        self.looks_up |= *levels.end() > 0;
        let test = match step.test.kind {
            Some(NodeKind::Element) => {
                self.tests.push(vec![(1, step.test.clone())]);
                Some(self.tests.len() - 1)
            }
            None if is_single => None,
            _ => return None,
        };
        let (predicates, takes_nearest) = without_first_position(&step.predicates);
        let (predicates, takes_nearest) =
            (self.unpositioned(predicates)?, takes_nearest || is_single);
        Some(UpStep {
            levels,
            test,
            predicates,
            takes_nearest,
        })
    }

    /// Adds a member to the path's union, and gives its steps to elements.
    fn add_member<'a>(&mut self, path: &mut Path, links: &[Link<'a>]) -> Option<Vec<Arrival<'a>>> {
        (path.filters.len() + links.len() < Steps::BITS as usize).then_some(())?;
        path.first |= 1 << path.filters.len();
        let mut arrivals = Vec::new();
        for (
            index,
            &Link {
                from,
                step,
                after_double_slash,
            },
        ) in links.iter().enumerate()
        {
            let (predicates, is_nearest) = match step.axis {
                Axis::FollowingSibling => without_first_position(&step.predicates),
                _ => (&step.predicates[..], false),
            };
            let (bit, filter) = (1 << path.filters.len(), self.filter(predicates)?);
            let is_positional = !filter.positional.is_empty();
            let can_be_leaf = index + 1 == links.len() && !after_double_slash && !filter.needs_size;
            let descends = after_double_slash || step.axis == Axis::Descendant;
            match (step.axis, step.test.kind?) {
                (Axis::Descendant | Axis::FollowingSibling, _) if is_positional => return None,
                (Axis::FollowingSibling, NodeKind::Element) if index > 0 && !descends => {
                    path.elements |= bit;
                    path.siblings |= bit;
                    path.nearest |= bit * Steps::from(is_nearest);
                }
                (Axis::Child | Axis::Descendant, NodeKind::Element) => {
                    path.elements |= bit;
                    path.descendants |= bit * Steps::from(descends);
                    arrivals.push(Arrival {
                        step: bit,
                        from,
                        descends,
                    });
                }
                (Axis::Attribute, NodeKind::Attribute) if can_be_leaf => {
                    let is_named =
                        step.test.local.is_some() && step.test.namespace != NamespaceTest::Any;
                    path.has_one_attribute =
                        path.attributes == 0 && is_named && step.predicates.is_empty();
                    path.attributes |= bit;
                }
                (Axis::Child, NodeKind::Text) if can_be_leaf => path.texts |= bit,
                _ => return None,
            }
            path.filtered |= bit * Steps::from(!predicates.is_empty());
            path.positional |= bit * Steps::from(is_positional);
            path.filters.push(filter);
            self.tests[path.number].push((bit, step.test.clone()));
        }
        path.ends |= 1 << path.filters.len();
        path.filters.push(Filter::default());
        Some(arrivals)
    }

    fn filter(&mut self, predicates: &[Expr]) -> Option<Filter> {
        let plain = predicates
            .iter()
            .take_while(|predicate| !predicate.uses_position());
        let (before, rest) = predicates.split_at(plain.count());
        let mut filter = Filter {
            before: self.unpositioned(before)?,
            ..Filter::default()
        };
        if let Some(Expression::Any(path, Relation::Equal, other)) = filter.before.first()
            && let Expression::Constant(Scalar::String(literal)) = &**other
            && path.has_one_attribute
            && path.ups.is_empty()
            && path.filters.len() == 2
        {
            let first = self
                .tests
                .iter()
                .position(|tests| *tests == self.tests[path.number])?;
            filter.key = Some(Key {
                path: first as u32,
                literal: literal.to_string(),
                fingerprint: fingerprint(literal),
            });
            filter.before.remove(0);
        }
        if let Some((first, after)) = rest.split_first() {
            filter.positional.push(self.boolean(first)?);
            filter.positional.extend(self.unpositioned(after)?);
            first.visit(&mut |part| filter.needs_size |= matches!(part.kind, ExprKind::Last));
        }
        Some(filter)
    }

    fn unpositioned(&mut self, predicates: &[Expr]) -> Option<Vec<Expression>> {
        (!predicates.iter().any(Expr::uses_position)).then(|| self.booleans(predicates))?
    }

    fn booleans(&mut self, parts: &[Expr]) -> Option<Vec<Expression>> {
        parts.iter().map(|part| self.boolean(part)).collect()
    }

    /// Nodes stand for whether there are any; a scalar stays as it is.
    fn boolean(&mut self, expr: &Expr) -> Option<Expression> {
        match expr.result() {
            Type::Nodes => Some(Expression::Exists(self.path(expr)?)),
            _ => self.scalar(expr),
        }
    }

    /// Nodes stand for their first string value.
    fn scalar(&mut self, expr: &Expr) -> Option<Expression> {
        Some(match &expr.kind {
            _ if expr.result() == Type::Nodes => Expression::First(self.path(expr)?),
            ExprKind::Boolean(truth) => Expression::Constant(Scalar::Boolean(*truth)),
            ExprKind::Number(number) => Expression::Constant(Scalar::Number(*number)),
            ExprKind::String(text) => Expression::Constant(Scalar::String(text.clone().into())),
            ExprKind::Position => Expression::Position,
            ExprKind::Last => Expression::Last,
            ExprKind::And(parts) => Expression::And(self.booleans(parts)?),
            ExprKind::Or(parts) => Expression::Or(self.booleans(parts)?),
            ExprKind::Not(inner) => Expression::Not(self.boolean(inner)?.into()),
            ExprKind::If {
                condition,
                then,
                otherwise,
            } => Expression::If(
                [
                    self.boolean(condition)?,
                    self.scalar(then)?,
                    self.scalar(otherwise)?,
                ]
                .into(),
            ),
            ExprKind::Compare {
                relation,
                left,
                right,
            } => self.compare(*relation, left, right)?,
            ExprKind::Apply {
                operation: Operation::Boolean,
                arguments,
            } => Expression::And(self.booleans(arguments)?),
            ExprKind::Apply {
                operation,
                arguments,
            } => {
                let arguments = arguments.iter().map(|argument| self.scalar(argument));
                Expression::Apply(operation.clone(), arguments.collect::<Option<_>>()?)
            }
            ExprKind::Count(nodes) => Expression::Count(self.path(nodes)?),
            ExprKind::Sum(nodes) => Expression::Sum(self.path(nodes)?),
            ExprKind::Name { part, nodes } => Expression::Name(*part, self.path(nodes)?),
            _ => return None,
        })
    }

    fn compare(&mut self, relation: Relation, left: &Expr, right: &Expr) -> Option<Expression> {
        if let (ExprKind::Position, ExprKind::Number(number)) = (&left.kind, &right.kind) {
            return Some(Expression::AtPosition(relation, *number));
        }
        Some(match (left.result(), right.result()) {
            (Type::Nodes, Type::Nodes) => {
                Expression::Join(self.path(left)?, relation, self.path(right)?)
            }
            (Type::Nodes, Type::Number | Type::String) => {
                Expression::Any(self.path(left)?, relation, self.scalar(right)?.into())
            }
            (Type::Number | Type::String, Type::Nodes) => {
                self.compare(relation.flipped(), right, left)?
            }
            _ => Expression::Apply(
                Operation::Compare(relation),
                vec![self.boolean(left)?, self.boolean(right)?],
            ),
        })
    }
}

/// Takes a last `[1]` off, and says whether there was one.
fn without_first_position(predicates: &[Expr]) -> (&[Expr], bool) {
    match predicates.split_last() {
        Some((last, others)) if is_first_position(last) => (others, true),
        _ => (predicates, false),
    }
}

/// Whether the predicate is `[1]`.
fn is_first_position(predicate: &Expr) -> bool {
    matches!(&predicate.kind, ExprKind::Compare { relation: Relation::Equal, left, right }
        if matches!((&left.kind, &right.kind), (ExprKind::Position, ExprKind::Number(1.0))))
}
