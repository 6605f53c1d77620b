//! A Turing machine with a bounded tape as membership in a non-decreasing automaton, which shows
//! that to be PSPACE-hard.
//!
//! The first registers hold a different value for each symbol, ⊥ for the blank, and the others are
//! the cells. A state holds the machine's state, the head's cell and the symbol there.

use super::lexer::{Line, lines};
use super::rule::{Guard, Numbering, Register, Rule, StateId, Write};
use super::{Rpda, Word};
use xq_source::Error;
use xq_source::{Fault, Span};

/// Rules in the automaton of a machine.
const LARGEST: usize = 2_000_000;
const BLANK: Register = Register(0);

struct Transition {
    from: String,
    read: usize,
    to: String,
    written: usize,
    shift: isize,
}

#[derive(Default)]
struct TuringMachine {
    cells: usize,
    start: Option<String>,
    accepting: Vec<String>,
    input: Vec<usize>,
    symbols: Numbering,
    transitions: Vec<Transition>,
}

impl TuringMachine {
    fn read(text: &str) -> Result<Self, Fault> {
        let mut machine = Self::default();
        machine.symbols.number("_");
        for line in lines(text) {
            machine.statement(&mut line?)?;
        }
        let symbols = machine.symbols.len();
        let complaint = if machine.cells == 0 || machine.start.is_none() {
            "a machine needs the lines `cells N` and `start STATE`".to_owned()
        } else if machine.input.len() > machine.cells {
            "the input is longer than the tape".to_owned()
        } else if symbols + machine.cells > Rpda::MOST_REGISTERS {
            format!(
                "the symbols and cells are more than the limit of {}",
                Rpda::MOST_REGISTERS
            )
        } else if (2 * machine.transitions.len() + machine.accepting.len() + symbols)
            * machine.cells
            * symbols
            > LARGEST
        {
            format!("the machine's automaton would exceed the limit of {LARGEST} rules")
        } else {
            return Ok(machine);
        };
        Err(Fault::new(complaint, Span::default()))
    }

    fn symbol(&mut self, line: &mut Line) -> Result<usize, Fault> {
        Ok(self.symbols.number(&line.name("a symbol")?) as usize)
    }

    fn statement(&mut self, line: &mut Line) -> Result<(), Fault> {
        if line.declares("cells") {
            self.cells = line.number("the number of cells", Rpda::MOST_REGISTERS)?;
        } else if line.declares("start") {
            self.start = Some(line.name("a state")?);
        } else if line.declares("accept") {
            self.accepting.push(line.name("a state")?);
        } else if line.declares("input") {
            while !line.is_empty() {
                let symbol = self.symbol(line)?;
                self.input.push(symbol);
            }
        } else {
            let (from, read) = (line.name("a state")?, self.symbol(line)?);
            line.expect("->")?;
            let (to, written) = (line.name("a state")?, self.symbol(line)?);
            let shift = [("left", -1), ("stay", 0), ("right", 1)]
                .into_iter()
                .find(|(word, _)| line.eat(word));
            let (_, shift) = shift.ok_or_else(|| line.expected("`left`, `right` or `stay`"))?;
            self.transitions.push(Transition {
                from,
                read,
                to,
                written,
                shift,
            });
        }
        line.end()
    }
}

fn step(from: StateId, guard: Guard, load: Option<Register>, to: StateId) -> Rule {
    Rule {
        guard,
        load,
        ..Rule::silent(from, to, Write::Replace(BLANK))
    }
}

impl Rpda {
    /// From a Turing machine with a bounded tape and its input: a non-decreasing automaton, and a
    /// word that it accepts exactly if the machine accepts.
    pub fn from_turing_machine(text: &str) -> Result<(Self, Word), Error> {
        let machine = TuringMachine::read(text).map_err(|fault| Error::at(text, fault))?;
        let (symbols, cells) = (machine.symbols.len(), machine.cells);
        let (symbol, cell) = (
            |symbol| Guard::register(Register(symbol)),
            |cell| Register(symbols + cell),
        );
        let mut rpda = Self::new(symbols + cells, "setup0");
        let at = |rpda: &mut Self, state: &str, cell: usize, symbol: usize| {
            rpda.state(&format!("{state}.{}.{}", cell + 1, symbol + 1))
        };

        let guesses = (1..symbols).map(|next| {
            (
                Guard::all((0..next).map(|known| symbol(known).is(false))),
                Register(next),
            )
        });
        let copies = machine
            .input
            .iter()
            .enumerate()
            .map(|(index, &given)| (symbol(given), cell(index)));
        let mut from = Self::START;
        for (index, (guard, register)) in guesses.chain(copies).enumerate() {
            let to = rpda.state(&format!("setup{}", index + 1));
            rpda.rules.push(step(
                std::mem::replace(&mut from, to),
                guard,
                Some(register),
                to,
            ));
        }
        let first = machine.input.first().copied().unwrap_or_default();
        let start = at(
            &mut rpda,
            machine.start.as_deref().unwrap_or_default(),
            0,
            first,
        );
        rpda.rules.push(step(from, Guard::TRUE, None, start));

        let mut checked = hashbrown::HashSet::new();
        for (transition, head) in machine
            .transitions
            .iter()
            .flat_map(|transition| (0..cells).map(move |head| (transition, head)))
        {
            let next = head.saturating_add_signed(transition.shift);
            let from = at(&mut rpda, &transition.from, head, transition.read);
            for guess in (0..symbols).filter(|_| next < cells) {
                let to = at(&mut rpda, &transition.to, next, guess);
                let check = rpda.state(&format!("{}.check", rpda.states.text(to.0)));
                rpda.rules.push(step(
                    from,
                    symbol(transition.written),
                    Some(cell(head)),
                    check,
                ));
                if checked.insert(check) {
                    rpda.rules.push(step(
                        check,
                        Guard::all([symbol(guess), Guard::register(cell(next))]),
                        None,
                        to,
                    ));
                }
            }
        }

        let (label, end) = (Some(rpda.label("a")), rpda.state("end"));
        for state in &machine.accepting {
            for place in 0..cells * symbols {
                let from = at(&mut rpda, state, place / symbols, place % symbols);
                rpda.rules.push(Rule {
                    label,
                    guard: symbol(0),
                    ..Rule::silent(from, end, Write::Pop)
                });
            }
        }
        let mut word = Word::default();
        word.push("a", None);
        Ok((rpda, word))
    }
}
