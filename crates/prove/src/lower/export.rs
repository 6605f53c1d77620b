//! A query's whole RPDA, as a file or as a picture.

use std::collections::BTreeMap;

use hashbrown::{HashMap, HashSet};

use super::alphabet::Alphabet;
use super::strict::{Phase, Strict};
use super::unfolded::{Action, Edge, Id, State, Unfolded};
use crate::unfold::{Goal, GoalId, Goals, Slot};
use xq_pushdown::rule::{LabelId, Register, Rule, StateId};
use xq_pushdown::search::{Machine, Reading};
use xq_pushdown::{Budget, Drawing, Exhausted, Quoted, Rpda};
use xq_xpath::pattern::Expr;

/// The unfolded automaton with all its edges, but for those that lead to no acceptance.
pub struct Export {
    unfolded: Unfolded,
    /// ε, then the labels.
    readings: Vec<Option<LabelId>>,
    /// Those that can be reached, the start first.
    states: Vec<Id>,
}

fn targets(edge: &Edge) -> impl Iterator<Item = Id> + use<> {
    let targets = match edge.action {
        Action::Go(state) => [Some(state), None],
        Action::Push(symbol, state) => [Some(state), Some(symbol)],
        Action::Pop | Action::Accept => [None, None],
    };
    targets.into_iter().flatten()
}

impl Export {
    /// The expression must bind all its prefixes.
    pub fn new(expr: &Expr, budget: &mut Budget) -> Result<Self, Exhausted> {
        let mut unfolded = Unfolded::new(super::goals(expr));
        let labels = unfolded.alphabet.complete(budget)?;
        let readings: Vec<_> = std::iter::once(None)
            .chain(labels.into_iter().map(Some))
            .collect();
        let mut next = 0;
        while next < unfolded.states.len() {
            for &reading in &readings {
                unfolded.edges(Id(next), reading, budget)?;
            }
            next += 1;
        }
        let mut export = Self {
            states: vec![unfolded.start],
            unfolded,
            readings,
        };
        export.drop_hopeless_edges(budget)?;
        let (mut seen, mut next) = (HashSet::<_>::from_iter([export.unfolded.start]), 0);
        while let Some(&state) = export.states.get(next) {
            let new: Vec<_> = export
                .edges(state)
                .flat_map(|(_, edge)| targets(edge))
                .filter(|&id| seen.insert(id))
                .collect();
            export.states.extend(new);
            next += 1;
        }
        Ok(export)
    }

    fn edges(&self, state: Id) -> impl Iterator<Item = (Option<LabelId>, &Edge)> {
        self.readings.iter().flat_map(move |&reading| {
            self.unfolded.edges[&(state, reading)]
                .iter()
                .map(move |edge| (reading, edge))
        })
    }

    fn drop_hopeless_edges(&mut self, budget: &mut Budget) -> Result<(), Exhausted> {
        let mut can_end = vec![false; self.unfolded.states.len()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            budget.spend(self.unfolded.edges.len() as u64 / 16)?;
            for state in (0..can_end.len()).rev() {
                if !can_end[state]
                    && self
                        .edges(Id(state))
                        .any(|(_, edge)| targets(edge).all(|id| can_end[id.0]))
                {
                    (can_end[state], changed) = (true, true);
                }
            }
        }
        for edges in self
            .unfolded
            .edges
            .values_mut()
            .filter(|edges| !edges.is_empty())
        {
            *edges = edges
                .iter()
                .filter(|edge| targets(edge).all(|id| can_end[id.0]))
                .cloned()
                .collect();
        }
        Ok(())
    }

    /// The states that stand on the stack.
    fn symbols(&self) -> Vec<Id> {
        let edges = self.states.iter().flat_map(|&state| self.edges(state));
        let mut symbols: Vec<_> = edges.filter_map(|(_, edge)| targets(edge).nth(1)).collect();
        symbols.sort();
        symbols.dedup();
        symbols
    }

    /// The text of a `.rpda` file.
    pub fn strict(self, budget: &mut Budget) -> Result<String, Exhausted> {
        let mut notes = legend(&self.unfolded.alphabet);
        notes.push(
            "Registers 1 and 2 hold the two values in which the stack's symbols are written."
                .to_owned(),
        );
        let symbols = self.symbols();
        let mut strict = Strict::new(
            self.unfolded,
            symbols.len().saturating_sub(1).max(1).ilog2() + 1,
        );
        symbols
            .into_iter()
            .for_each(|symbol| _ = strict.symbol(symbol));
        let mut rpda = Rpda::new(strict.registers(), &strict.name(Rpda::START));
        for label in self.readings.iter().flatten() {
            rpda.label(&strict.unfolded.alphabet.text(*label));
        }
        let mut next = 0;
        while next < strict.phases.len() {
            let (state, reads) = (
                StateId(next as u32),
                matches!(strict.phases[next], Phase::In(_)),
            );
            rpda.state(&strict.name(state));
            for reading in self
                .readings
                .iter()
                .filter(|reading| reads || reading.is_none())
            {
                let rules = strict.rules(
                    state,
                    reading.map_or(Reading::Nothing, Reading::Label),
                    budget,
                )?;
                rpda.rules
                    .extend(rules.map(|index| Rule::clone(strict.rule(index))));
            }
            next += 1;
        }
        Ok(notes
            .iter()
            .map(|note| format!("# {note}\n"))
            .collect::<String>()
            + &rpda.to_string())
    }

    /// The automaton before its symbols are written as values.
    pub fn picture(&self) -> String {
        let (unfolded, pop) = (&self.unfolded, self.states.len());
        let numbers: HashMap<Id, usize> = self.states.iter().copied().zip(0..).collect();
        let mut drawing = Drawing::default();
        drawing.states.extend(
            self.states
                .iter()
                .map(|&state| unfolded.name(state) + &owed(unfolded, state)),
        );
        drawing.caption = legend(&unfolded.alphabet);
        drawing
            .caption
            .extend((!unfolded.registers.is_empty()).then(|| "x1 is always ⊥".to_owned()));
        for (from, &state) in self.states.iter().enumerate() {
            let mut labels: BTreeMap<&Edge, Vec<String>> = BTreeMap::new();
            for (reading, edge) in self.edges(state) {
                labels
                    .entry(edge)
                    .or_default()
                    .push(reading.map_or("ε".to_owned(), |label| {
                        Quoted(&unfolded.alphabet.text(label)).to_string()
                    }));
            }
            for (edge, labels) in labels {
                let (to, action) = match edge.action {
                    Action::Go(state) => (numbers[&state], String::new()),
                    Action::Push(symbol, state) => (
                        numbers[&state],
                        format!(" / push {}", unfolded.name(symbol)),
                    ),
                    Action::Pop => (pop, String::new()),
                    Action::Accept => (from, " / accept".to_owned()),
                };
                for some in labels.chunks(3) {
                    drawing.rule(
                        from,
                        to,
                        format!("{}{}{action}", some.join(", "), condition(edge)),
                    );
                }
            }
        }
        for symbol in self.symbols() {
            drawing.states.resize(pop + 1, "pop".to_owned());
            drawing.rule(
                pop,
                numbers[&symbol],
                format!("pop {}", unfolded.name(symbol)),
            );
        }
        drawing.to_string()
    }
}

/// A line for each obligation of a state, with the name that it is about.
fn owed(unfolded: &Unfolded, state: Id) -> String {
    let (State::Attributes { pending, .. } | State::Content { pending, .. }) =
        &unfolded.states[state.0]
    else {
        return String::new();
    };
    let goals = &unfolded.alphabet.goals;
    let line = |&id: &GoalId| {
        let verb = if matches!(goals.get(id), Goal::Exists { .. }) {
            "existential"
        } else {
            "checks each"
        };
        format!(
            "\n{verb} {}",
            first_name(goals, goals.sought(id)).unwrap_or("node")
        )
    };
    pending.iter().map(line).collect()
}

fn first_name(goals: &Goals, id: GoalId) -> Option<&str> {
    match goals.get(id) {
        Goal::Is(test, _) => test.local.as_deref(),
        Goal::All(parts) | Goal::Any(parts) => {
            parts.iter().find_map(|&part| first_name(goals, part))
        }
        Goal::Cycle(cycle) => first_name(goals, cycle.body),
        _ => None,
    }
}

fn condition(edge: &Edge) -> String {
    let test = |&(register, holds): &(Register, bool)| {
        format!("{}x{register}", if holds { "" } else { "!" })
    };
    let tests: Vec<_> = edge.tests.iter().map(test).collect();
    let guard = if tests.is_empty() {
        String::new()
    } else {
        format!(" [{}]", tests.join(" & "))
    };
    guard
        + &edge
            .load
            .map_or(String::new(), |register| format!(" load {register}"))
}

/// What the reader of the automaton should know.
fn legend(alphabet: &Alphabet) -> Vec<String> {
    let mut lines = Vec::from_iter(super::weakening(&alphabet.goals).map(|fault| {
        format!(
            "It accepts more than the query: {}.",
            fault.message.escape_debug()
        )
    }));
    for (index, (slot, test)) in alphabet.refinements().into_iter().enumerate() {
        let subject = match slot {
            Slot::QualifiedName => "name",
            Slot::LocalName => "local name",
            Slot::NamespaceUri => "namespace",
            _ => "value",
        };
        lines.push(match alphabet.goals.test(test).plain() {
            Some(test) => format!("+{} in a label: the {subject} {test}", index + 1),
            None => format!(
                "+{} in a label: a function of the {subject} passes its test",
                index + 1
            ),
        });
    }
    lines
}
