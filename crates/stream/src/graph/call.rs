//! Functions of values: at once if the arguments are settled, else in a cell that waits for them.

use std::mem::take;
use std::rc::Rc;
use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::cell::{Cell, Interest, Status};
use super::signal::{Arguments, Member, Signal};
use super::{Event, Graph};
use crate::circuit::{Function, Test, number_key};

/// Brings the arguments up to date, and gives the first that the function must still wait for.
#[inline]
fn first_awaited(function: &Function, arguments: &mut [Signal]) -> Option<Rc<Cell>> {
    let mut awaited = None;
    for (index, argument) in arguments.iter_mut().enumerate() {
        if argument.cell().is_some() {
            *argument = take(argument).refreshed();
        }
        if argument.is_nothing() && function.is_void_without_any() {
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
    pub(crate) fn call(&mut self, function: &Arc<Function>, arguments: &mut [Signal]) -> Signal {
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
        Signal::Cell(cell)
    }

    fn wait(
        &mut self,
        cell: &Rc<Cell>,
        function: Arc<Function>,
        arguments: Arguments,
        awaited: &Cell,
    ) {
        if let (Function::Exceeds(relation), [Signal::Number(number), _]) =
            (&*function, &arguments[..])
        {
            // The running extreme decides the comparison as soon as it is true.
            awaited.with_gather(|gather| {
                let so_far = gather.so_far.clone();
                let thresholds = &mut gather.extras().thresholds;
                thresholds.push(cell, *number, *relation);
                if let Signal::Number(extreme) = so_far {
                    let met = thresholds.passed_by(extreme);
                    self.events
                        .extend(met.map(|comparison| Event::last(comparison, Signal::True)));
                }
            });
        }
        cell.inner.borrow_mut().status = Status::Call {
            function,
            arguments,
        };
        awaited.inner.borrow_mut().watch(cell, Interest::Whole);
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

    #[inline]
    pub(super) fn compute(&mut self, function: &Function, arguments: &mut [Signal]) -> Signal {
        let reads_text = matches!(
            function,
            Function::Apply(_)
                | Function::Test(_)
                | Function::Magnitude
                | Function::NumberKey { .. }
        );
        match reads_text
            && arguments
                .iter()
                .any(|value| self.repeats.is_long_and_shared(value))
        {
            true => self.compute_once(function, arguments),
            false => self.compute_anew(function, arguments),
        }
    }

    /// The function has no effect, and gives a scalar.
    #[inline(never)]
    fn compute_once(&mut self, function: &Function, arguments: &mut [Signal]) -> Signal {
        self.repeats.get(function, arguments).unwrap_or_else(|| {
            let known = arguments.iter().cloned().collect();
            let result = self.compute_anew(function, arguments);
            self.repeats.insert(function, known, result.clone());
            result
        })
    }

    fn compute_anew(&mut self, function: &Function, arguments: &mut [Signal]) -> Signal {
        match (function, arguments) {
            (Function::Apply(operation), arguments) => {
                let scalars: SmallVec<[_; 3]> = arguments.iter().map(Signal::as_scalar).collect();
                operation.apply(&scalars).into()
            }
            (Function::Member { .. }, [order, values @ ..]) => {
                Signal::Members(Rc::new(smallvec![Member {
                    order: order.amount() as u64,
                    values: values.iter_mut().map(take).collect()
                }]))
            }
            (Function::OrElse, [Signal::Nothing, value] | [value, _]) => take(value),
            (Function::Counted, [count]) => Signal::Number(count.amount()),
            (Function::Counts(relation, bound), [count]) => count.counts(*relation, *bound),
            (Function::Length, [members]) => Signal::Number(members.len() as f64),
            (Function::List, [Signal::Nothing]) => Signal::Members(Rc::default()),
            (Function::List, [members]) => take(members),
            (Function::Sum, [addends]) => Signal::Number(self.add_up(0.0, take(addends))),
            (Function::Balance, [left, right]) => Signal::Number(
                self.compare_sums([take(left), take(right)])
                    .map_or(f64::NAN, |order| (order as i8).into()),
            ),
            (_, [Signal::Nothing, ..]) => Signal::Nothing,
            (Function::When(_), [_, value]) | (Function::AtClose, [value]) => take(value),
            (Function::Test(Test::Value(test)), [value]) => {
                Signal::of(test.accepts_scalar(&value.as_scalar()))
            }
            (Function::Test(test), [value]) => {
                Signal::of(test.accepts(&value.as_scalar().to_text()))
            }
            (Function::Literal(literals), [value]) => literals
                .find(value.as_scalar().to_text().as_bytes())
                .map_or(Signal::Nothing, |number| Signal::Number(number as f64)),
            (Function::Magnitude, [value]) => Some(value.as_scalar().to_number())
                .filter(|number| !number.is_nan())
                .map_or(Signal::Nothing, Signal::Number),
            (Function::NumberKey { nan_differs }, [value]) => match value.as_scalar().to_number() {
                number if number.is_nan() => Signal::of(*nan_differs),
                number => Signal::Text(number_key(number).into()),
            },
            (Function::Exceeds(relation), [Signal::Number(left), Signal::Number(right)]) => {
                Signal::of(relation.holds(left, right))
            }
            (Function::Differ, [Signal::Text(left), Signal::Text(right)]) => {
                Signal::of(left != right)
            }
            (Function::Differ, [_, right]) => Signal::of(!right.is_nothing()),
            (Function::Join | Function::JoinLater, [keys, table]) => {
                self.join(take(keys), take(table))
            }
            (Function::Enter, [Signal::Index(index), Signal::Extent(node), keys]) => {
                self.enter(index.clone(), node.clone(), take(keys))
            }
            (Function::Region, [Signal::Index(index), context, entering, _]) => {
                let context = match context {
                    Signal::Extent(extent) => extent.clone(),
                    order => Rc::new((order.amount() as u64).into()),
                };
                Signal::Region(index.region(context, entering.cell().cloned()))
            }
            (Function::Head, [Signal::Members(members)]) => members[0].values[0].clone(),
            (Function::Addend, [order, number]) => {
                Signal::addend(order.amount() as u64, number.amount())
            }
            (Function::Select(selection, fold), [members]) => {
                self.select(selection, *fold, members)
            }
            (Function::Mark(selection), [members, condition]) => {
                if !condition.is_nothing() {
                    self.mark(selection, members, condition);
                }
                Signal::Nothing
            }
            (Function::Marks, [Signal::Token(token)]) => Signal::Cell(token.marks.clone()),
            // A comparison with a side that has no value.
            _ => Signal::Nothing,
        }
    }
}
