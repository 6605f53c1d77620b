//! What is left to do at a node once its label has decided all that it can.
//!
//! Each gather has one register. A node that needs its own value there swaps it in when it opens
//! and back when it closes, so a node with no program touches nothing.

use std::rc::Rc;
use std::sync::Arc;

use crate::circuit::{
    Circuit, Cutoff, Fold, Function, Literals, Reach, Role, Sought, TermId, Test,
};
use crate::graph::Signal;
use xq_xpath::automaton::{Move, ValueTest};
use xq_xpath::pattern::NamePart;
use xq_xpath::value::{Operation, Scalar, Type};

#[derive(Default)]
pub(crate) struct Program {
    pub(crate) open: Phase,
    /// Whether there are any `Closing::after_attributes`.
    pub(crate) gathers_attributes: bool,
    pub(crate) closing: Option<Rc<Closing>>,
    pub(crate) specialisation: Option<Specialisation>,
}

/// A way to count leaves that does not depend on which they are, so that many can go at once.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum LeafTally {
    /// Each is a match of this query.
    Certain(usize),
    /// For this output, each has the verdict in this register.
    Inherited(usize, TermId),
    /// Each counts as one, or as true, for a gather that does not belong to their siblings.
    Gathered(GatherInput),
}

/// The query that an element is a match of.
#[derive(Clone, Copy)]
pub(crate) enum Selects {
    Certain(u32),
    /// For this output, the one of its family whose literal is in this register.
    Inherited(u32, TermId),
}

/// A look-up of an attribute's value among a family's literals.
pub(crate) struct LiteralLookup {
    pub(crate) attribute: Sought,
    pub(crate) literals: Literals,
    pub(crate) purpose: Purpose,
}

#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    /// The literal is in this register while the element is open.
    Bind(TermId),
    /// It is the element's verdict, for this output.
    Tally(usize),
}

impl Program {
    /// The look-up that it makes, if it does no more and matches are only counted.
    pub(super) fn lookup(&self, circuit: &Circuit) -> Option<LiteralLookup> {
        let (code, purpose) = match (&self.open.slots[..], &self.open.effects[..], &self.closing) {
            ([code], &[Effect::Swap(register, _)], Some(closing))
                if closing.endings.len() == 1 && closing.phase.effects.is_empty() =>
            {
                (code, Purpose::Bind(register))
            }
            ([], [Effect::Report(output, codes)], None) => (&codes[0], Purpose::Tally(*output)),
            _ => return None,
        };
        let Code::Literal(Subject::Attribute(attribute), literals) = code else {
            return None;
        };
        let only_counts = circuit
            .outputs
            .iter()
            .all(|output| output.role != Role::Offer);
        only_counts.then(|| LiteralLookup {
            attribute: *attribute,
            literals: literals.clone(),
            purpose,
        })
    }

    /// How it counts the node, as a match or for a gather, if it does no more.
    pub(super) fn tally(&self, circuit: &Circuit) -> Option<LeafTally> {
        match (&self.open.effects[..], &self.closing) {
            (&[Effect::Count(query)], None) => Some(LeafTally::Certain(query)),
            ([Effect::Report(output, codes)], None)
                if let [Code::Register(register)] = codes[..]
                    && circuit.outputs[*output].role == Role::Tally =>
            {
                Some(LeafTally::Inherited(*output, register))
            }
            _ => match self.actions()?[..] {
                [Action::Give(input, Signal::True)] if !input.register.axis.is_sideways() => {
                    Some(LeafTally::Gathered(input))
                }
                _ => None,
            },
        }
    }

    /// To which query it offers the node, without fields, if it does no more.
    pub(super) fn selects(&self, circuit: &Circuit) -> Option<Selects> {
        let ([Effect::Report(index, codes)], None) = (&self.open.effects[..], &self.closing) else {
            return None;
        };
        let (output, index) = (&circuit.outputs[*index], u32::try_from(*index).ok()?);
        match (&codes[..], &output.family) {
            _ if output.role != Role::Offer => None,
            ([Code::Constant(Signal::True)], None) => {
                u32::try_from(output.query).ok().map(Selects::Certain)
            }
            (&[Code::Register(register)], Some(_)) => Some(Selects::Inherited(index, register)),
            _ => None,
        }
    }
}

/// First the slots are filled, in order; then the effects take place, in order.
#[derive(Default)]
pub(crate) struct Phase {
    pub(crate) slots: Vec<Code>,
    pub(crate) effects: Vec<Effect>,
}

#[derive(Default)]
pub(crate) struct Closing {
    /// How many slots the open phase left on the stack.
    pub(crate) kept: usize,
    pub(crate) text: TextUse,
    /// The registers of gathers from attributes, to be sealed once those have been read.
    pub(crate) after_attributes: Vec<TermId>,
    /// Ends what the open phase began, before the close phase reads it.
    pub(crate) endings: Vec<Effect>,
    pub(crate) phase: Phase,
}

/// How much of the node's string value the close needs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum TextUse {
    #[default]
    None,
    /// Only what the circuit's tests say of it.
    Tests,
    Whole,
}

pub(crate) enum Code {
    Constant(Signal),
    /// A slot of the open phase.
    Kept(usize),
    /// A slot of the close phase.
    Late(usize),
    Register(TermId),
    /// A register that counts only while it belongs to this node's parent.
    SiblingRegister(TermId),
    Text(Subject),
    Test(Subject, Test),
    Literal(Subject, Literals),
    Formula(Formula),
    Passes(Formula, ValueTest),
    Order,
    NewExtent,
    NewIndex(Move),
    NewToken(Fold),
    NewGather(Fold),
    /// The register's gather, if that has had no item and so will get the same as a new one. Otherwise a new one.
    Successor(Register),
    /// A cell that this node's close will decide.
    Promise,
    Not(Box<Code>),
    And(Box<[Code]>),
    Merge(Fold, Box<[Code]>),
    Call(Arc<Function>, Box<[Code]>),
}

/// A scalar of the letter alone, which is worked out without a copy of its strings.
pub(crate) enum Formula {
    Constant(Scalar<'static>),
    Text(Subject),
    Name(NamePart),
    Apply(Operation, Box<[Formula]>),
}

impl Code {
    /// The call, as a formula if all its arguments are such.
    pub(super) fn call(function: &Arc<Function>, arguments: Vec<Self>) -> Self {
        let is_formula = |code: &Self| {
            matches!(
                code,
                Self::Formula(_)
                    | Self::Text(_)
                    | Self::Constant(Signal::Number(_) | Signal::Text(_))
            )
        };
        let formulas = |arguments: Vec<Self>| arguments.into_iter().filter_map(Self::into_formula);
        match (&**function, &arguments[..]) {
            (Function::Apply(operation), _) if arguments.iter().all(is_formula) => Self::Formula(
                Formula::Apply(operation.clone(), formulas(arguments).collect()),
            ),
            (Function::Test(Test::Value(test)), [Self::Formula(formula)])
                if formula.is_never_boolean() =>
            {
                formulas(arguments)
                    .next()
                    .map_or(Self::Constant(Signal::Nothing), |formula| {
                        Self::Passes(formula, test.clone())
                    })
            }
            _ => Self::Call(function.clone(), arguments.into()),
        }
    }

    /// The index and the `entering` of a region that looks back, if reading them twice does no harm.
    #[inline]
    pub(crate) fn as_region_behind(&self) -> Option<[&Self; 2]> {
        let is_read = |code: &Self| {
            matches!(
                code,
                Self::Register(_) | Self::SiblingRegister(_) | Self::Kept(_)
            )
        };
        match self {
            Self::Call(function, parts)
                if let (Function::Region, [index, Self::Order, entering, _]) =
                    (&**function, &**parts)
                    && is_read(index)
                    && is_read(entering) =>
            {
                Some([index, entering])
            }
            _ => None,
        }
    }

    fn into_formula(self) -> Option<Formula> {
        match self {
            Self::Formula(formula) => Some(formula),
            Self::Text(subject) => Some(Formula::Text(subject)),
            Self::Constant(value) => Some(Formula::Constant(value.as_scalar().into_owned())),
            _ => None,
        }
    }
}

impl Formula {
    /// No test holds of a false value, so only other values can be tested as they are.
    fn is_never_boolean(&self) -> bool {
        matches!(self, Self::Name(_))
            || matches!(self, Self::Apply(operation, _) if operation.result() != Type::Boolean)
    }
}

/// A string of the letter itself, which can be tested where it stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Subject {
    Own,
    Attribute(Sought),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Register {
    pub(crate) id: TermId,
    pub(crate) axis: Reach,
    pub(crate) fold: Fold,
}

pub(crate) enum Effect {
    /// Gives an item to the cell in a register.
    Give(Register, Code),
    /// Folds an item into the value in a register.
    Accumulate(Register, Code),
    /// Lets the cell in a slot take the items from now on, for itself and for the register's last cell.
    Succeed(Register, usize),
    /// Lets the cell in a slot wait for so many of the items that the register takes from now on.
    Read(Register, usize, u64),
    Swap(TermId, usize),
    Seal(usize),
    SealRegister(TermId),
    /// Comes after the node has been counted.
    CutOff(Box<Cutoff>),
    Decide(usize, Code),
    CloseExtent(usize),
    Forget(usize),
    /// Counts a match of a query.
    Count(usize),
    /// Gives an output its values.
    Report(usize, Box<[Code]>),
    /// The offers between these two are made in the order of their queries.
    HoldOffers,
    MakeOffers,
}

pub(crate) struct Specialisation {
    pub(crate) guards: Vec<RegisterGuard>,
    /// By the ranges that the guards are in, the last guard counting fastest. `None` needs the whole program.
    pub(crate) cases: Vec<Option<Box<[Action]>>>,
}

/// A register of earlier siblings, whose amounts fall into ranges that a program cannot tell apart.
pub(crate) struct RegisterGuard {
    pub(crate) register: TermId,
    /// Where each range begins. A smaller amount has no case.
    pub(crate) cuts: Vec<f64>,
}

/// An effect that needs no letter.
pub(crate) enum Action {
    /// Counts a match of a query.
    Count(usize),
    /// Gives a constant to a gather.
    Give(GatherInput, Signal),
}

/// A gather's register, and whether it takes items by way of a cell.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct GatherInput {
    pub(crate) register: Register,
    pub(crate) has_cell: bool,
}
