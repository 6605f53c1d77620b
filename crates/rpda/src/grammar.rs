//! Register context-free grammars, and their conversion to RPDAs.
//!
//! The automaton derives from the left. To call a nonterminal it saves its registers on the stack,
//! and over them the number of the place to return to, in bits: ⊥ and one guessed other value.

use std::fmt;
use std::str::FromStr;

use super::lexer::{Line, Quoted, lines};
use super::rule::{Guard, Register, Rule, StateId, Write};
use super::text::Header;
use super::{Class, Rpda};
use xq_source::Error;
use xq_source::{Fault, Span};

/// Rules in the automaton of a grammar.
pub(super) const LARGEST: usize = 5_000_000;

/// A register context-free grammar (RCFG), read with [`str::parse`] and written with
/// [`Display`](fmt::Display), in the format of `.rcfg` files.
///
/// ```
/// # mod xq_rpda { pub use xq_pushdown as rpda; pub use xq_source::Error; }
/// use xq_rpda::rpda::{DEFAULT_BUDGET, Grammar};
///
/// let palindromes: Grammar = "
///     grammar
///     registers 1
///     start S
///     S load 1 -> a:1 S a:1
///     S -> eps"
///     .parse()?;
/// assert!(palindromes.accepts(&"a:1 a:2 a:2 a:1".parse()?, DEFAULT_BUDGET)?);
/// # Ok::<(), xq_rpda::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Grammar {
    pub(super) registers: usize,
    pub(super) start: String,
    pub(super) productions: Vec<Production>,
}

#[derive(Clone, Debug)]
pub(super) struct Production {
    pub(super) left: String,
    pub(super) guard: Guard,
    pub(super) load: Option<Register>,
    pub(super) right: Vec<Symbol>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Symbol {
    Nonterminal(String),
    Terminal(String, Register),
}

impl Rpda {
    /// From the text of an automaton, or of a grammar, whose class then comes with it.
    #[doc(hidden)]
    pub fn of_either(text: &str) -> Result<(Self, Option<Class>), Error> {
        if !Grammar::is_one(text) {
            return Ok((text.parse()?, None));
        }
        let grammar: Grammar = text.parse()?;
        Ok((grammar.to_rpda(), Some(grammar.class())))
    }
}

impl Grammar {
    /// Whether the text is meant as a grammar, and not as an automaton.
    #[doc(hidden)]
    pub fn is_one(text: &str) -> bool {
        lines(text)
            .next()
            .is_some_and(|line| line.is_ok_and(|mut line| line.declares("grammar")))
    }

    fn read(text: &str) -> Result<Self, Fault> {
        if !Self::is_one(text) {
            return Err(Fault::new(
                "a grammar starts with the line `grammar`",
                Span::default(),
            ));
        }
        let Header {
            registers,
            start,
            rules,
        } = Header::read(lines(text).skip(1))?;
        let (mut productions, mut size) = (Vec::new(), 0);
        for mut line in rules {
            let production = Production::read(&mut line, registers)?;
            size += production.size(registers);
            if size > LARGEST {
                return Err(Fault::new(
                    format!("the grammar's automaton would exceed the limit of {LARGEST} rules"),
                    line.last,
                ));
            }
            productions.push(production);
        }
        Ok(Self {
            registers,
            start,
            productions,
        })
    }

    /// The narrowest class that it is in. An ε-rule free grammar is [`Class::NonDecreasing`].
    pub fn class(&self) -> Class {
        let class = |production: &Production| match production.right[..] {
            [] => Class::General,
            [Symbol::Nonterminal(_)] => Class::NonDecreasing,
            _ => Class::Growing,
        };
        self.productions
            .iter()
            .map(class)
            .min()
            .unwrap_or(Class::Growing)
    }

    /// An automaton of the same language, with two more registers. Its class may be wider.
    pub fn to_rpda(&self) -> Rpda {
        let is_call = |symbol: &&Symbol| matches!(symbol, Symbol::Nonterminal(_));
        let calls = self
            .productions
            .iter()
            .flat_map(|production| production.right.iter().rev().skip(1))
            .filter(is_call);
        let mut conversion = Conversion {
            rpda: Rpda::new(self.registers + 2, "start"),
            bits: [Register(self.registers), Register(self.registers + 1)],
            width: calls.count().max(1).ilog2() + 1,
            returns: Vec::new(),
        };
        conversion.begin(&self.start);
        for (number, production) in self.productions.iter().enumerate() {
            conversion.production(number + 1, production);
        }
        conversion.returns();
        conversion.rpda
    }
}

impl Production {
    /// About how many rules of an automaton it takes. A nonterminal before the end is a call.
    pub(super) fn size(&self, registers: usize) -> usize {
        let is_call = |symbol: &&Symbol| matches!(symbol, Symbol::Nonterminal(_));
        let calls = self.right.iter().rev().skip(1).filter(is_call).count();
        1 + self.right.len() + calls * (2 * registers + 22)
    }

    fn read(line: &mut Line, registers: usize) -> Result<Self, Fault> {
        let left = line.name("a nonterminal")?;
        let (guard, load) = line.condition(registers, false)?;
        let mut right = Vec::new();
        if line.eat("eps") {
            line.end()?;
        }
        while !line.is_empty() {
            let name = line.name("a nonterminal, or a terminal such as `a:1`")?;
            right.push(match line.eat(":") {
                true => Symbol::Terminal(name, line.register(registers)?),
                false => Symbol::Nonterminal(name),
            });
        }
        Ok(Self {
            left,
            guard,
            load,
            right,
        })
    }
}

impl FromStr for Grammar {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::read(text).map_err(|fault| Error::at(text, fault))
    }
}

impl fmt::Display for Grammar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (registers, start) = (self.registers, Quoted(&self.start));
        writeln!(f, "grammar\nregisters {registers}\nstart {start}")?;
        (self.productions.iter()).try_for_each(|production| writeln!(f, "{production}"))
    }
}

impl fmt::Display for Production {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Quoted(&self.left).fmt(f)?;
        if self.guard != Guard::TRUE {
            write!(f, " [{}]", self.guard)?;
        }
        if let Some(register) = self.load {
            write!(f, " load {register}")?;
        }
        f.write_str(if self.right.is_empty() {
            " -> eps"
        } else {
            " ->"
        })?;
        self.right.iter().try_for_each(|symbol| match symbol {
            Symbol::Nonterminal(name) => write!(f, " {}", Quoted(name)),
            Symbol::Terminal(label, register) => write!(f, " {}:{register}", Quoted(label)),
        })
    }
}

/// Every rule overwrites the top cell, so a spare one is kept there.
struct Conversion {
    rpda: Rpda,
    /// The registers of ⊥ and of the other value.
    bits: [Register; 2],
    width: u32,
    /// The places to return to, from number 1 on, with the registers that they need. 0 is the end.
    returns: Vec<(StateId, Vec<Register>)>,
}

impl Conversion {
    fn keep(&self) -> Write {
        Write::Replace(self.bits[0])
    }

    fn nonterminal(&mut self, name: &str) -> StateId {
        self.rpda.state(&format!("derive.{name}"))
    }

    fn fresh_state(&mut self) -> StateId {
        self.rpda.state(&format!("s{}", self.rpda.states.len()))
    }

    fn begin(&mut self, start: &str) {
        let marked = self.fresh_state();
        let guess = Rule::silent(Rpda::START, marked, self.keep());
        let guard = Guard::register(self.bits[0]).is(false);
        self.rpda.rules.push(Rule {
            guard,
            load: Some(self.bits[1]),
            ..guess
        });
        self.call(marked, &[], 0, start);
    }

    fn call(&mut self, mut from: StateId, saved: &[Register], number: usize, callee: &str) {
        let bits = (0..self.width).map(|bit| self.bits[number >> bit & 1]);
        let cells: Vec<_> = saved.iter().copied().chain(bits).collect();
        for (index, &cell) in cells.iter().enumerate() {
            let to = if index + 1 == cells.len() {
                self.nonterminal(callee)
            } else {
                self.fresh_state()
            };
            self.rpda
                .rules
                .push(Rule::silent(from, to, Write::Push(self.bits[0], cell)));
            from = to;
        }
    }

    fn production(&mut self, number: usize, production: &Production) {
        let Production {
            left,
            guard,
            load,
            right,
        } = production;
        let place = |this: &mut Self, index: usize| match &right[index..] {
            [] => this.rpda.state("return"),
            [Symbol::Nonterminal(last)] => this.nonterminal(last),
            _ => this.rpda.state(&format!("rule{number}.{index}")),
        };
        let choice = Rule::silent(self.nonterminal(left), place(self, 0), self.keep());
        self.rpda.rules.push(Rule {
            guard: guard.clone(),
            load: *load,
            ..choice
        });
        for (index, symbol) in right.iter().enumerate() {
            let (from, to) = (place(self, index), place(self, index + 1));
            match symbol {
                Symbol::Terminal(label, register) => {
                    let (label, guard) = (Some(self.rpda.label(label)), Guard::register(*register));
                    self.rpda.rules.push(Rule {
                        label,
                        guard,
                        ..Rule::silent(from, to, self.keep())
                    });
                }
                Symbol::Nonterminal(callee) if index + 1 < right.len() => {
                    let needs = |register: &Register| {
                        right[index + 1..].iter().any(
                            |later| !matches!(later, Symbol::Terminal(_, used) if used != register),
                        )
                    };
                    let saved: Vec<_> = (0..self.bits[0].0).map(Register).filter(needs).collect();
                    self.call(from, &saved, self.returns.len() + 1, callee);
                    self.returns.push((to, saved));
                }
                Symbol::Nonterminal(_) => {}
            }
        }
    }

    /// Pops the spare cell, then the bits, highest first, and then the saved registers.
    fn returns(&mut self) {
        let (from, root) = (self.rpda.state("return"), self.fresh_state());
        self.rpda.rules.push(Rule::silent(from, root, Write::Pop));
        let mut pending = vec![(root, 0, self.width)];
        while let Some((from, high_bits, left)) = pending.pop() {
            for bit in [0, 1] {
                let number = high_bits << 1 | bit;
                if number << (left - 1) > self.returns.len() {
                    continue;
                }
                let guard = Guard::all([Guard::TOP, Guard::register(self.bits[bit])]);
                if left > 1 || number == 0 {
                    let to = self.fresh_state();
                    self.rpda.rules.push(Rule {
                        guard,
                        ..Rule::silent(from, to, Write::Pop)
                    });
                    pending.extend((left > 1).then_some((to, number, left - 1)));
                } else {
                    self.restore(from, guard, number);
                }
            }
        }
    }

    /// The last cell that is read stays, as the spare one.
    fn restore(&mut self, mut from: StateId, last_bit: Guard, number: usize) {
        let (place, saved) = self.returns[number - 1].clone();
        let loads = saved
            .iter()
            .rev()
            .map(|&register| (Guard::TOP, Some(register)));
        for (index, (guard, load)) in std::iter::once((last_bit, None)).chain(loads).enumerate() {
            let (to, write) = if index == saved.len() {
                (place, self.keep())
            } else {
                (self.fresh_state(), Write::Pop)
            };
            self.rpda.rules.push(Rule {
                guard,
                load,
                ..Rule::silent(from, to, write)
            });
            from = to;
        }
    }
}
