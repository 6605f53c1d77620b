//! The textbook method: a node is selected if the RPDA accepts the word in which it is marked.
//! Nothing here is shared with the other engines but the tree that holds the document.

use std::sync::Arc;

use super::alphabet::LetterPart;
use super::strict::Strict;
use super::unfolded::Unfolded;
use super::word::{Labelling, for_each_letter, letters};
use crate::unfold::Goals;
use xq_pushdown::rule::{LabelId, Numbering};
use xq_pushdown::search::{self, Words};
use xq_pushdown::{DEFAULT_BUDGET, Rpda, Word, within};
use xq_source::Error;
use xq_source::Fault;
use xq_xpath::evaluate::Judge;
use xq_xpath::item::{NodeSet, Sequence};
use xq_xpath::pattern::Pattern;
use xq_xpath::tree::{Node, Tree};
use xq_xpath::value::Type;

/// The steps of one question, and the further ones for each letter, unless the user gives a budget.
/// There is a question for each node, so a hopeless one must end sooner than it would alone.
const USUAL_BUDGET: (u64, u64) = (1_000_000, 2_000);

pub struct Textbook {
    /// For each query, with the type of its result.
    machines: Vec<(Strict, Type)>,
    /// For each question.
    budget: Option<u64>,
}

fn goals(pattern: &Pattern) -> Goals {
    match pattern.expr.result() {
        Type::Nodes => super::marking_goals(&pattern.expr),
        _ => super::goals(&pattern.expr),
    }
}

impl Textbook {
    /// Why it cannot answer a query exactly, if it cannot.
    pub fn refusal(pattern: &Pattern, needs_fields: bool) -> Option<Fault> {
        let refuse = |message| Some(Fault::new(message, pattern.expr.span));
        match pattern.expr.result() {
            _ if needs_fields && !pattern.fields.is_empty() => {
                refuse("an RPDA selects nodes, and cannot give their fields")
            }
            Type::Nodes | Type::Boolean => super::weakening(&goals(pattern)),
            _ => refuse("an RPDA says yes or no, and cannot give a number or a string"),
        }
    }

    /// No pattern may have a `refusal`.
    pub fn new(patterns: &[Pattern], budget: Option<u64>) -> Self {
        let machine = |pattern: &Pattern| {
            (
                Strict::new(Unfolded::new(goals(pattern)), 3),
                pattern.expr.result(),
            )
        };
        Self {
            machines: patterns.iter().map(machine).collect(),
            budget,
        }
    }
}

/// A document's word for one machine.
struct Question<'a> {
    tree: &'a Tree,
    parts: Vec<(LetterPart, Node)>,
    letters: Vec<(LabelId, u32)>,
    values: u32,
}

impl<'a> Question<'a> {
    /// A value that no rule can test becomes ⊥, so that no guess has to try it.
    fn new(tree: &'a Tree, machine: &mut Strict) -> Self {
        let (alphabet, mut values) = (&mut machine.unfolded.alphabet, Numbering::default());
        let parts: Vec<_> = letters(tree).collect();
        let letter = |&(part, node): &(LetterPart, Node)| {
            let label = alphabet.label_of(tree, (part, node), false);
            let value = part
                .value(tree, node)
                .filter(|_| part == LetterPart::Open || alphabet.label(label).1.is_joined);
            (label, value.map_or(0, |value| values.number(value) + 1))
        };
        let letters = parts.iter().map(letter).collect();
        Self {
            tree,
            parts,
            letters,
            values: values.len() as u32 + 1,
        }
    }

    fn ask(&self, machine: &mut Strict, budget: u64) -> Result<bool, Error> {
        let words = Words::This {
            letters: &self.letters,
            values: self.values,
        };
        loop {
            let answer = within(budget, |budget| search::accepts(machine, words, budget));
            if !machine.overflowed {
                return answer;
            }
            machine.widen();
        }
    }

    fn select(&mut self, machine: &mut Strict, budget: u64) -> Result<Vec<Node>, Error> {
        let mut selected = Vec::new();
        for (index, &(part, node)) in self
            .parts
            .iter()
            .enumerate()
            .filter(|(_, (part, _))| *part != LetterPart::Close)
        {
            let plain = self.letters[index].0;
            self.letters[index].0 =
                machine
                    .unfolded
                    .alphabet
                    .label_of(self.tree, (part, node), true);
            // Where the mark changes no label, the query never looks for it.
            if self.letters[index].0 != plain && self.ask(machine, budget)? {
                selected.push(node);
            }
            self.letters[index].0 = plain;
        }
        Ok(selected)
    }
}

impl Judge for Textbook {
    fn answer(&mut self, tree: &Tree, query: usize) -> Result<Sequence, Error> {
        let (machine, result) = &mut self.machines[query];
        let mut question = Question::new(tree, machine);
        let usual = USUAL_BUDGET.0 + USUAL_BUDGET.1 * question.letters.len() as u64;
        let budget = self.budget.unwrap_or(usual.min(DEFAULT_BUDGET));
        Ok(match result {
            Type::Nodes => NodeSet::sorted(
                question
                    .select(machine, budget)?
                    .into_iter()
                    .map(Into::into)
                    .collect(),
            )
            .into(),
            _ => question.ask(machine, budget)?.into(),
        })
    }
}

/// A hand-written automaton, as a query that is true where it accepts the document's word.
#[derive(Clone, Debug)]
pub struct Acceptor {
    pub rpda: Arc<Rpda>,
    pub budget: u64,
}

impl Judge for Acceptor {
    fn answer(&mut self, tree: &Tree, _: usize) -> Result<Sequence, Error> {
        let mut word = Word::default();
        for_each_letter(tree, &mut Labelling::default(), |label, value| {
            word.push(label, value);
            Ok::<_, Error>(())
        })?;
        Ok(self.rpda.accepts(&word, self.budget)?.into())
    }
}
