//! Several values at once: those that a register or a literal makes equal must agree on all tests.

use hashbrown::{HashMap, HashSet};

use super::refute::comparisons;
use super::{Condition, Domain, Function, Test, refutes};
use xq_xpath::value::Relation;

#[derive(Clone, Debug, Default)]
pub(crate) struct Constraints<'a> {
    pub(crate) conditions: Vec<Condition<'a>>,
    pub(crate) domain: Option<Domain<'a>>,
}

/// Values that must be equal.
#[derive(Clone, Debug, Default)]
pub(crate) struct Class<'a> {
    /// Indices of the values.
    pub(crate) members: Vec<usize>,
    pub(crate) conditions: Vec<Condition<'a>>,
    pub(crate) domains: Vec<Domain<'a>>,
}

impl Test {
    /// Whether just one value passes.
    pub(crate) fn names_a_value(&self) -> bool {
        matches!(self, Self::Same(_)) || self.literal().is_some()
    }
}

pub(crate) fn classes<'a>(values: &[Constraints<'a>]) -> Vec<Class<'a>> {
    let mut leaders: Vec<_> = (0..values.len()).collect();
    let leader = |leaders: &[usize], mut index: usize| {
        while leaders[index] != index {
            index = leaders[index];
        }
        index
    };
    let mut named = HashMap::new();
    for (index, value) in values.iter().enumerate() {
        for &(test, _) in value
            .conditions
            .iter()
            .filter(|(test, holds)| *holds && test.names_a_value())
        {
            let (one, other) = (
                leader(&leaders, index),
                leader(&leaders, *named.entry(test).or_insert(index)),
            );
            leaders[one.max(other)] = one.min(other);
        }
    }
    let mut seen = HashSet::new();
    let mut classes = vec![Class::default(); values.len()];
    for (index, value) in values.iter().enumerate() {
        let leader = leader(&leaders, index);
        let class = &mut classes[leader];
        class.members.push(index);
        class.conditions.extend(
            value
                .conditions
                .iter()
                .filter(|&&condition| seen.insert((leader, condition))),
        );
        class.domains.extend(
            value
                .domain
                .filter(|domain| !class.domains.contains(domain)),
        );
    }
    classes.retain(|class| !class.members.is_empty());
    classes
}

/// Classes that cannot all have values, if some are found.
pub(crate) fn conflict<'a>(values: &[Constraints<'a>]) -> Option<Vec<Class<'a>>> {
    let mut classes = classes(values);
    if let Some(index) = classes
        .iter()
        .position(|class| refutes(&class.conditions, &class.domains))
    {
        return Some(vec![classes.swap_remove(index)]);
    }
    let compared: Vec<_> = classes
        .iter()
        .flat_map(|class| &class.conditions)
        .filter_map(|(test, _)| match test {
            Test::Order(_, register) => Some(*register),
            _ => None,
        })
        .collect();
    classes.retain(|class| {
        class.conditions.iter().any(|(test, _)| {
            test.register()
                .is_some_and(|register| compared.contains(&register))
        })
    });
    (classes.len() <= MOST_ORDERED && orders_conflict(&classes)).then_some(classes)
}

/// The closure of an order costs the cube of this.
const MOST_ORDERED: usize = 32;

/// How far one number is known to lie below another.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Gap {
    Unknown,
    AtMost,
    Less,
}

fn orders_conflict(classes: &[Class<'_>]) -> bool {
    let mut orders = Vec::new();
    for (left, class) in classes.iter().enumerate() {
        for &(test, holds) in &class.conditions {
            if let &Test::Order(relation, register) = test
                && let Some(right) = classes
                    .iter()
                    .position(|class| class.conditions.contains(&(&Test::Same(register), true)))
            {
                orders.push(match relation {
                    Relation::Greater | Relation::GreaterOrEqual => {
                        (right, relation.flipped(), left, holds)
                    }
                    Relation::NotEqual => (left, Relation::Equal, right, !holds),
                    _ => (left, relation, right, holds),
                });
            }
        }
    }
    let count = classes.len();
    let mut gaps = vec![vec![Gap::Unknown; count]; count];
    for &(left, relation, right, _) in orders.iter().filter(|order| order.3) {
        gaps[left][right] = gaps[left][right].max(if relation == Relation::Less {
            Gap::Less
        } else {
            Gap::AtMost
        });
        if relation == Relation::Equal {
            gaps[right][left] = gaps[right][left].max(Gap::AtMost);
        }
    }
    let pairs = || (0..count).flat_map(|left| (0..count).map(move |right| (left, right)));
    for middle in 0..count {
        for (left, right) in pairs() {
            let (first, second) = (gaps[left][middle], gaps[middle][right]);
            if first.min(second) > Gap::Unknown {
                gaps[left][right] = gaps[left][right].max(first).max(second);
            }
        }
    }
    let implied = |&(left, relation, right, holds): &(usize, Relation, usize, bool)| {
        !holds
            && match relation {
                Relation::Less => gaps[left][right] == Gap::Less,
                Relation::LessOrEqual => gaps[left][right] > Gap::Unknown,
                _ => gaps[left][right].min(gaps[right][left]) > Gap::Unknown,
            }
    };
    orders.iter().any(implied)
        || pairs().any(|(left, right)| match gaps[left][right] {
            Gap::Unknown => false,
            Gap::Less if left == right => true,
            gap => bounds_conflict(&classes[left], gap, &classes[right]),
        })
}

/// Both are numbers, so the lower one has the upper bounds of the other.
fn bounds_conflict(lower: &Class<'_>, gap: Gap, upper: &Class<'_>) -> bool {
    let numeric = Test::number(Relation::GreaterOrEqual, f64::NEG_INFINITY);
    let mut bounds = comparisons(&upper.conditions, |function| {
        *function == Function::Argument
    });
    let literals = upper
        .conditions
        .iter()
        .filter(|(_, holds)| *holds)
        .filter_map(|(test, _)| test.literal());
    bounds.extend(literals.map(|literal| {
        (
            Relation::Equal,
            xq_xpath::value::parse_number(literal),
            true,
        )
    }));
    let inherited: Vec<_> = bounds
        .into_iter()
        .filter_map(|(relation, bound, holds)| {
            let strict = match (relation, holds) {
                _ if bound.is_nan() => return None,
                (Relation::Less, true) | (Relation::GreaterOrEqual, false) => true,
                (Relation::LessOrEqual | Relation::Equal, true) | (Relation::Greater, false) => {
                    gap == Gap::Less
                }
                _ => return None,
            };
            Some(Test::number(
                if strict {
                    Relation::Less
                } else {
                    Relation::LessOrEqual
                },
                bound,
            ))
        })
        .collect();
    let with = |class: &Class<'_>, more: &[Test]| {
        let more = more.iter().chain([&numeric]).map(|test| (test, true));
        refutes(
            &class
                .conditions
                .iter()
                .copied()
                .chain(more)
                .collect::<Vec<_>>(),
            &class.domains,
        )
    };
    with(lower, &inherited) || with(upper, &[])
}
