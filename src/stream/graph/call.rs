//! Functions of values: at once if the arguments are settled, else in a cell that waits for them.

use std::mem::take;
use std::rc::Rc;
use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::Graph;
use super::cell::{Cell, Role, Status};
use super::fold::Addends;
use super::value::{Member, Value};
use crate::stream::circuit::{Filter, Function, Selection, Test, number_key};

pub(super) type Arguments = SmallVec<[Value; 2]>;

/// Brings the arguments up to date, and gives the first that the function must still wait for.
#[inline]
fn first_awaited(function: &Function, arguments: &mut [Value]) -> Option<Rc<Cell>> {
    let mut awaited = None;
    for (index, argument) in arguments.iter_mut().enumerate() {
        if argument.cell().is_some() {
            *argument = take(argument).refreshed();
        }
        if argument.is_nothing() && function.is_void_without(index) {
            return None;
        }
        if awaited.is_none() && function.awaits(index) {
            awaited = argument.cell().cloned();
        }
    }
    awaited
}

impl Graph {
    #[inline]
    pub(in crate::stream) fn call(
        &mut self,
        function: &Arc<Function>,
        arguments: &mut [Value],
    ) -> Value {
        let Some(awaited) = first_awaited(function, arguments) else {
            return self.compute(function, arguments);
        };
        let cell = Cell::awaited();
        self.wait(
            &cell,
            function.clone(),
            arguments.iter_mut().map(take).collect(),
            &awaited,
        );
        Value::Cell(cell)
    }

    fn wait(
        &mut self,
        cell: &Rc<Cell>,
        function: Arc<Function>,
        arguments: Arguments,
        awaited: &Cell,
    ) {
        if let (Function::Exceeds(relation), [Value::Number(number), _]) =
            (&*function, &arguments[..])
        {
            self.watch_extreme(cell, *number, *relation, awaited);
        }
        cell.inner.borrow_mut().status = Status::Call {
            function,
            arguments,
        };
        awaited.inner.borrow_mut().watch(cell, Role::Whole);
    }

    pub(super) fn retry(&mut self, cell: &Rc<Cell>) {
        let status = std::mem::replace(&mut cell.inner.borrow_mut().status, Status::Awaited);
        let Status::Call {
            function,
            mut arguments,
        } = status
        else {
            return;
        };
        if let Some(awaited) = first_awaited(&function, &mut arguments) {
            return self.wait(cell, function, arguments, &awaited);
        }
        let result = self.compute(&function, &mut arguments);
        self.forward(cell, function.fold(), result);
    }

    fn compute(&mut self, function: &Function, arguments: &mut [Value]) -> Value {
        match (function, arguments) {
            (Function::Apply(operation), arguments) => {
                let scalars: SmallVec<[_; 3]> = arguments.iter().map(Value::as_scalar).collect();
                operation.apply(&scalars).into()
            }
            (Function::Member { .. }, [order, values @ ..]) => {
                Value::Members(Rc::new(smallvec![Member {
                    order: order.amount() as u64,
                    values: values.iter_mut().map(take).collect()
                }]))
            }
            (Function::OrElse, [Value::Nothing, value] | [value, _]) => take(value),
            (Function::Counted, [count]) => Value::Number(count.amount()),
            (Function::Counts(relation, bound), [count]) => count.counts(*relation, *bound),
            (Function::Length, [members]) => Value::Number(members.members().len() as f64),
            (Function::List, [Value::Nothing]) => Value::Members(Rc::default()),
            (Function::List, [members]) => take(members),
            (Function::Sum, [Value::Members(members)]) => Value::Number(
                members
                    .iter()
                    .fold(0.0, |total, member| total + member.values[0].amount()),
            ),
            (Function::Sum, [addends]) => Value::Number(addends.amount()),
            (_, [Value::Nothing, ..]) => Value::Nothing,
            (Function::When(_), [_, value]) | (Function::AtClose, [value]) => take(value),
            (Function::Bound, [Value::Region(region), keys, _]) => region.bound(keys),
            (Function::Test(Test::Value(test)), [value]) => {
                Value::of(test.accepts_scalar(&value.as_scalar()))
            }
            (Function::Test(test), [value]) => {
                Value::of(test.accepts(&value.as_scalar().to_text()))
            }
            (Function::Literal(literals), [value]) => literals
                .find(&value.as_scalar().to_text())
                .map_or(Value::Nothing, |number| Value::Number(number as f64)),
            (Function::Magnitude, [value]) => Some(value.as_scalar().to_number())
                .filter(|number| !number.is_nan())
                .map_or(Value::Nothing, Value::Number),
            (Function::NumberKey { nan_differs }, [value]) => match value.as_scalar().to_number() {
                number if number.is_nan() => Value::of(*nan_differs),
                number => Value::Text(number_key(number).into()),
            },
            (Function::Exceeds(relation), [Value::Number(left), Value::Number(right)]) => {
                Value::of(relation.holds(left, right))
            }
            (Function::NoneSince, [first, second]) => Value::of(first.amount() >= second.amount()),
            (Function::Differ, [Value::Text(left), Value::Text(right)]) => Value::of(left != right),
            (Function::Differ, [_, right]) => Value::of(!right.is_nothing()),
            (Function::Join | Function::JoinLater, [keys, table]) => {
                self.join(take(keys), take(table))
            }
            (Function::Side(second), [keys]) => self.side(keys, *second),
            (Function::Met, [meeting]) => Value::of(matches!(meeting, Value::True)),
            (Function::Enter, [Value::Index(index), Value::Extent(node), keys]) => {
                self.enter(index.clone(), node.clone(), take(keys))
            }
            (Function::Region, [Value::Index(index), Value::Extent(context), entering, _]) => {
                index.region(context.clone(), take(entering))
            }
            (Function::Head, [Value::Members(members)]) => members[0].values[0].clone(),
            (Function::Addend, [order, number]) => {
                Addends::one(order.amount() as u64, number.amount())
            }
            (Function::Select(selection, fold), [members]) => {
                let chosen = self.select(selection, members.members());
                chosen
                    .iter()
                    .filter_map(|member| member.values.last())
                    .fold(Value::Nothing, |all, carried| {
                        self.merge(*fold, all, carried.clone())
                    })
            }
            (Function::Mark(selection), [members, condition]) => {
                for member in self.select(selection, members.members()) {
                    if let Some(Value::Token(token)) = member.values.last() {
                        self.add(&token.marks, condition.clone());
                    }
                }
                Value::Nothing
            }
            (Function::Marks, [Value::Token(token)]) => Value::Cell(token.marks.clone()),
            // A comparison with a side that has no value.
            _ => Value::Nothing,
        }
    }

    /// The members that pass, in document order.
    fn select<'a>(
        &mut self,
        selection: &Selection,
        members: &'a [Member],
    ) -> SmallVec<[&'a Member; 4]> {
        let mut chosen: SmallVec<[_; 4]> = members.iter().collect();
        for filter in &selection.filters {
            let (mut index, last) = (0, chosen.len());
            chosen.retain(|member| {
                index += 1;
                let position = if selection.reverse {
                    last + 1 - index
                } else {
                    index
                };
                !self.filter(filter, member, [position, last]).is_nothing()
            });
        }
        chosen
    }

    fn filter(&mut self, filter: &Filter, member: &Member, focus: [usize; 2]) -> Value {
        match filter {
            Filter::Position => Value::Number(focus[0] as f64),
            Filter::Last => Value::Number(focus[1] as f64),
            Filter::Held(index) => member.values[*index].clone(),
            Filter::Not(inner) => self.filter(inner, member, focus).negated(),
            Filter::And(parts) => Value::of(
                parts
                    .iter()
                    .all(|part| !self.filter(part, member, focus).is_nothing()),
            ),
            Filter::Merge(fold, parts) => parts.iter().fold(Value::Nothing, |all, part| {
                let part = self.filter(part, member, focus);
                self.merge(*fold, all, part)
            }),
            Filter::Call(function, parts) => {
                let mut arguments: Arguments = parts
                    .iter()
                    .map(|part| self.filter(part, member, focus))
                    .collect();
                self.compute(function, &mut arguments)
            }
        }
    }
}
