//! Satisfiability as membership in a growing automaton, which shows that to be NP-hard.
//!
//! Register 1 holds the word's one value. Each variable has two more, and the automaton makes it
//! true or false by loading that value into one of them. Then each clause tests one of its literals.

use super::rule::{Guard, Register, Rule, Write};
use super::{Rpda, Word};
use xq_source::Error;
use xq_source::{Fault, Span};

/// Each clause has the registers of its literals.
struct Formula {
    variables: usize,
    clauses: Vec<Vec<Register>>,
}

fn literal(variable: usize, negated: bool) -> Register {
    Register(2 * variable - 1 + usize::from(negated))
}

impl Formula {
    fn read(text: &str) -> Result<Self, Fault> {
        let span = |word: &str| {
            let start = word.as_ptr().addr() - text.as_ptr().addr();
            Span::new(start, start + word.len())
        };
        let lines = text
            .trim_start_matches('\u{FEFF}')
            .lines()
            .map(str::trim)
            .take_while(|line| !line.starts_with('%'));
        let mut lines = lines.filter(|line| !line.is_empty() && !line.starts_with('c'));
        let header = lines.next().unwrap_or(&text[..0]);
        let counts = match header.split_whitespace().collect::<Vec<_>>()[..] {
            ["p", "cnf", variables, clauses] => variables
                .parse::<usize>()
                .ok()
                .zip(clauses.parse::<usize>().ok()),
            _ => None,
        };
        let (variables, count) =
            counts.ok_or_else(|| Fault::new("expected `p cnf VARIABLES CLAUSES`", span(header)))?;
        let most = (Rpda::MOST_REGISTERS - 1) / 2;
        if variables > most {
            return Err(Fault::new(
                format!("there are more variables than the limit of {most}"),
                span(header),
            ));
        }
        let (mut clauses, mut clause) = (Vec::new(), Vec::new());
        for word in lines.flat_map(str::split_whitespace) {
            match word
                .parse::<isize>()
                .ok()
                .filter(|number| number.unsigned_abs() <= variables)
            {
                Some(0) => clauses.push(std::mem::take(&mut clause)),
                Some(number) => clause.push(literal(number.unsigned_abs(), number < 0)),
                None => {
                    return Err(Fault::new(
                        format!("expected a number from -{variables} to {variables}"),
                        span(word),
                    ));
                }
            }
        }
        clauses.extend((!clause.is_empty()).then_some(clause));
        if clauses.len() != count {
            return Err(Fault::new(
                format!(
                    "this announces {count} clauses, but {} follow",
                    clauses.len()
                ),
                span(header),
            ));
        }
        Ok(Self { variables, clauses })
    }
}

impl Rpda {
    /// From a formula in the DIMACS CNF format: a growing automaton, and a word that it accepts
    /// exactly if the formula is satisfiable.
    pub fn from_cnf(dimacs: &str) -> Result<(Self, Word), Error> {
        let Formula { variables, clauses } =
            Formula::read(dimacs).map_err(|fault| Error::at(dimacs, fault))?;
        let (truth, keep) = (Register(0), Write::Replace(Register(0)));
        let is_true = || Guard::register(truth);
        let mut steps = vec![(
            "start".to_owned(),
            vec![(Guard::register(truth).is(false), Some(truth))],
        )];
        for variable in 1..=variables {
            let choices =
                [false, true].map(|negated| (is_true(), Some(literal(variable, negated))));
            steps.push((format!("variable{variable}"), choices.into()));
        }
        for (index, clause) in clauses.iter().enumerate() {
            let choices = clause
                .iter()
                .map(|&literal| (Guard::register(literal), None));
            steps.push((format!("clause{}", index + 1), choices.collect()));
        }
        steps.push(("satisfied".to_owned(), vec![(is_true(), None)]));

        let (mut rpda, mut word) = (Self::new(2 * variables + 1, "start"), Word::default());
        let label = Some(rpda.label("a"));
        for (index, (name, choices)) in steps.iter().enumerate() {
            let from = rpda.state(name);
            let (to, write) = match steps.get(index + 1) {
                Some((next, _)) => (rpda.state(next), keep),
                None => (rpda.state("end"), Write::Pop),
            };
            let rule = |(guard, load): &(Guard, _)| Rule {
                from,
                label,
                guard: guard.clone(),
                load: *load,
                to,
                write,
            };
            rpda.rules.extend(choices.iter().map(rule));
            word.push("a", Some("d"));
        }
        Ok((rpda, word))
    }
}
