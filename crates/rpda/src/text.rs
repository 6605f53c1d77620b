//! The format of `.rpda` files.

use std::fmt;
use std::str::FromStr;

use super::Rpda;
use super::lexer::{Line, Quoted, lines};
use super::rule::{Guard, Rule, Write};
use xq_source::Error;
use xq_source::{Fault, Span};

/// What automata and grammars both declare, and their other lines.
pub(super) struct Header {
    pub(super) registers: usize,
    pub(super) start: String,
    pub(super) rules: Vec<Line>,
}

impl Header {
    pub(super) fn read(lines: impl Iterator<Item = Result<Line, Fault>>) -> Result<Self, Fault> {
        let (mut registers, mut start, mut rules) = (None, None, Vec::new());
        for line in lines {
            let mut line = line?;
            let keyword = line.last;
            let repeated = if line.declares("registers") {
                registers.replace(line.register_count()?).is_some()
            } else if line.declares("start") {
                start.replace(line.name("a name")?).is_some()
            } else {
                rules.push(line);
                continue;
            };
            if repeated {
                return Err(Fault::new("this is declared twice", keyword));
            }
            line.end()?;
        }
        let first = rules.first().map_or(Span::default(), |line| line.last);
        let missing = |keyword, example| {
            Fault::new(format!("`{keyword}` is not declared"), first)
                .with_help(format!("add a line such as `{keyword} {example}`"))
        };
        Ok(Self {
            registers: registers.ok_or_else(|| missing("registers", "2"))?,
            start: start.ok_or_else(|| missing("start", "q0"))?,
            rules,
        })
    }
}

impl Rpda {
    fn read(text: &str) -> Result<Self, Fault> {
        let Header {
            registers,
            start,
            rules,
        } = Header::read(lines(text))?;
        let mut rpda = Self::new(registers, &start);
        for mut line in rules {
            let help = "a rule is `FROM LABEL [GUARD] load I -> TO ACTION`";
            let rule = rpda.read_rule(&mut line).map_err(|fault| {
                if fault.help.is_some() {
                    fault
                } else {
                    fault.with_help(help)
                }
            })?;
            rpda.rules.push(rule);
        }
        Ok(rpda)
    }

    fn read_rule(&mut self, line: &mut Line) -> Result<Rule, Fault> {
        let from = self.state(&line.name("a state")?);
        let label = if line.eat("eps") {
            None
        } else {
            Some(self.label(&line.name("a label or `eps`")?))
        };
        let (guard, load) = line.condition(self.registers, true)?;
        let to = self.state(&line.name("a state")?);
        let write = if line.eat("pop") {
            Write::Pop
        } else if line.eat("replace") {
            Write::Replace(line.register(self.registers)?)
        } else if line.eat("push") {
            Write::Push(
                line.register(self.registers)?,
                line.register(self.registers)?,
            )
        } else {
            return Err(line.expected("`pop`, `replace` or `push`"));
        };
        line.end()?;
        Ok(Rule {
            from,
            label,
            guard,
            load,
            to,
            write,
        })
    }

    /// The label, the guard and the load of a rule.
    pub(super) fn condition_text(&self, rule: &Rule) -> String {
        let mut text = rule.label.map_or("eps".to_owned(), |label| {
            Quoted(self.labels.text(label.0)).to_string()
        });
        if rule.guard != Guard::TRUE {
            text += &format!(" [{}]", rule.guard);
        }
        if let Some(register) = rule.load {
            text += &format!(" load {register}");
        }
        text
    }

    pub(super) fn rule_text(&self, rule: &Rule) -> String {
        let [from, to] = [rule.from, rule.to].map(|state| Quoted(self.states.text(state.0)));
        format!(
            "{from} {} -> {to} {}",
            self.condition_text(rule),
            rule.write
        )
    }
}

impl FromStr for Rpda {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::read(text).map_err(|fault| Error::at(text, fault))
    }
}

impl fmt::Display for Write {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pop => f.write_str("pop"),
            Self::Replace(register) => write!(f, "replace {register}"),
            Self::Push(top, below) => write!(f, "push {top} {below}"),
        }
    }
}

impl fmt::Display for Rpda {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "registers {}\nstart {}",
            self.registers,
            Quoted(self.states.text(Self::START.0))
        )?;
        self.rules
            .iter()
            .try_for_each(|rule| writeln!(f, "{}", self.rule_text(rule)))
    }
}
