//! Membership and emptiness, as the library offers them.

use std::fmt;

use super::rule::{LabelId, Rule};
use super::search::{self, Machine, Step, Table, Words};
use super::word::{Letter, WrittenValue};
use super::{Budget, Exhausted, Grammar, Rpda, Word};
use xq_source::Error;

/// The steps of search that a question may take unless the caller says otherwise. A step takes
/// about 30 bytes of memory.
pub const DEFAULT_BUDGET: u64 = 30_000_000;

/// Steps that go into finding a short witness, before and after the search for any.
const SHORTENING: u64 = 200_000;
/// Cells that a line of a run shows.
const SHOWN_CELLS: usize = 8;

impl Exhausted {
    pub(crate) fn into_error(self, budget: u64) -> Error {
        Error::new(format!("no answer within the budget of {budget} steps"))
            .with_help("these problems are exponential; raise the budget with `--budget`, at about 30 bytes of memory a step")
    }
}

/// Runs a search, and words its failure.
pub fn within<T>(
    budget: u64,
    search: impl FnOnce(&mut Budget) -> Result<T, Exhausted>,
) -> Result<T, Error> {
    search(&mut Budget::new(budget)).map_err(|exhausted| exhausted.into_error(budget))
}

impl Grammar {
    /// Whether it derives the word. This is much quicker than to ask its automaton.
    pub fn accepts(&self, word: &Word, budget: u64) -> Result<bool, Error> {
        within(budget, |budget| search::derives(self, word, budget))
    }
}

impl Rpda {
    /// Whether it accepts the word. The only error is that the budget, in steps, has run out.
    pub fn accepts(&self, word: &Word, budget: u64) -> Result<bool, Error> {
        self.on_word(word, budget, |table, words, budget| {
            search::accepts(table, words, budget)
        })
    }

    /// An accepting run on the word, if there is one.
    pub fn run<'a>(&'a self, word: &'a Word, budget: u64) -> Result<Option<Run<'a>>, Error> {
        self.on_word(word, budget, |table, words, budget| {
            let steps = search::run(table, words, budget)?;
            let with_rule = |step: Step| (table.original(step.rule), step.value);
            Ok(steps.map(|steps| Run {
                rpda: self,
                word,
                steps: steps.into_iter().map(with_rule).collect(),
            }))
        })
    }

    fn on_word<'a, T>(
        &'a self,
        word: &Word,
        budget: u64,
        ask: impl FnOnce(&mut Table<'a>, Words<'_>, &mut Budget) -> Result<T, Exhausted>,
    ) -> Result<T, Error> {
        // A label that no rule has gets a number that none has.
        let own = |label| {
            LabelId(
                self.labels
                    .find(word.labels.text(label as u32))
                    .unwrap_or(u32::MAX),
            )
        };
        let labels: Vec<_> = (0..word.labels.len()).map(own).collect();
        let letters: Vec<_> = word
            .letters
            .iter()
            .map(|&(label, value)| (labels[label as usize], value))
            .collect();
        let words = Words::This {
            letters: &letters,
            values: word.values.len() as u32 + 1,
        };
        within(budget, |budget| {
            ask(&mut Table::new(self, budget)?, words, budget)
        })
    }

    /// Whether it accepts no word at all.
    pub fn is_empty(&self, budget: u64) -> Result<bool, Error> {
        within(budget, |budget| {
            Ok(!search::accepts(
                &mut Table::new(self, budget)?,
                Words::Any,
                budget,
            )?)
        })
    }

    /// A short word that it accepts, or `None` if it accepts none.
    pub fn witness(&self, budget: u64) -> Result<Option<Word>, Error> {
        within(budget, |budget| {
            let table = &mut Table::new(self, budget)?;
            // Every word that is accepted is at least this long.
            let mut least = 0;
            let mut best = budget.lend(SHORTENING.min(budget.left() / 4), |share| {
                while least <= 64 {
                    match self.find(table, Words::UpTo(2 * least), share) {
                        Ok(None) => least = 2 * least + 1,
                        found => return found.ok().flatten(),
                    }
                }
                None
            });
            if best.is_none() {
                best = self.find(table, Words::Any, budget)?;
            }
            budget.lend(SHORTENING, |share| {
                while let Some(length) = best
                    .as_ref()
                    .map(|word| word.letters.len() as u32)
                    .filter(|&length| length > least)
                {
                    let most = least.midpoint(length - 1);
                    match self.find(table, Words::UpTo(most), share) {
                        Ok(None) => least = most + 1,
                        Ok(shorter) => best = shorter,
                        Err(Exhausted) => break,
                    }
                }
            });
            Ok(best)
        })
    }

    fn find(
        &self,
        table: &mut Table<'_>,
        words: Words<'_>,
        budget: &mut Budget,
    ) -> Result<Option<Word>, Exhausted> {
        let Some(steps) = search::run(table, words, budget)? else {
            return Ok(None);
        };
        let (mut word, mut numbers) = (Word::default(), hashbrown::HashMap::new());
        for Step { rule, value } in steps {
            if let Some(label) = table.rule(rule).label {
                let next = numbers.len();
                let value =
                    (value > 0).then(|| format!("d{}", numbers.entry(value).or_insert(next)));
                word.push(self.labels.text(label.0), value.as_deref());
            }
        }
        Ok(Some(word))
    }
}

/// An accepting run. It displays as a table, with a line for each step.
#[derive(Debug)]
pub struct Run<'a> {
    rpda: &'a Rpda,
    word: &'a Word,
    pub(super) steps: Vec<(&'a Rule, usize)>,
}

/// One step of a run, in words.
#[derive(serde::Serialize)]
pub struct Line {
    rule: String,
    /// The letter, or the value that an ε-rule picks.
    takes: String,
    registers: Vec<String>,
    /// The top cells, top first.
    stack: Vec<String>,
    height: usize,
}

impl Run<'_> {
    #[doc(hidden)]
    pub fn lines(&self) -> impl Iterator<Item = Line> {
        let constants = self.word.values.len() + 1;
        let mut mark = "g".to_owned();
        while (0..constants as u32 - 1).any(|value| {
            self.word
                .values
                .text(value)
                .strip_prefix(&mark)
                .is_some_and(|rest| rest.parse::<u64>().is_ok())
        }) {
            mark.push('g');
        }
        let text = move |value: usize| match value.checked_sub(constants) {
            Some(guess) => format!("{mark}{}", guess + 1),
            None => WrittenValue(self.word.value(value as u32)).to_string(),
        };
        let (mut registers, mut stack) = (vec![0; self.rpda.registers], vec![0]);
        self.steps.iter().map(move |&(rule, value)| {
            stack.pop();
            rule.apply(value, &mut registers, &mut stack);
            Line {
                rule: self.rpda.rule_text(rule),
                takes: match rule.label {
                    Some(label) => Letter(
                        self.rpda.labels.text(label.0),
                        self.word.value(value as u32),
                    )
                    .to_string(),
                    None => text(value),
                },
                registers: registers.iter().map(|&value| text(value)).collect(),
                stack: stack
                    .iter()
                    .rev()
                    .take(SHOWN_CELLS)
                    .map(|&value| text(value))
                    .collect(),
                height: stack.len(),
            }
        })
    }
}

impl fmt::Display for Run<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cells = |line: Line| {
            let more = if line.height > line.stack.len() {
                " …"
            } else {
                ""
            };
            [
                line.rule,
                line.takes,
                line.registers.join(" "),
                line.stack.join(" ") + more,
            ]
        };
        let heading = ["rule", "takes", "registers", "stack"].map(str::to_owned);
        let rows = || std::iter::once(heading.clone()).chain(self.lines().map(cells));
        let widths = rows().fold([0; 3], |widths, row| {
            std::array::from_fn(|column| widths[column].max(row[column].chars().count().min(60)))
        });
        for [rule, takes, registers, stack] in rows() {
            let line = format!(
                "{rule:0$}  {takes:1$}  {registers:2$}  {stack}",
                widths[0], widths[1], widths[2]
            );
            writeln!(f, "{}", line.trim_end())?;
        }
        Ok(())
    }
}
