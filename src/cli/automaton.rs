//! `automaton`: questions about RPDAs and grammars, and the constructions that make them.

use std::io::Read;
use std::path::{Path, PathBuf};

use clap::{Args, Subcommand, ValueEnum};
use serde_json::json;

use super::{Status, terminal};
use crate::Error;
use crate::corpus::Name;
use xq_pushdown::{Class, DEFAULT_BUDGET, Grammar, Rpda, Word};
use xq_xpath::syntax;

#[derive(Subcommand)]
#[command(after_help = "\
Examples:
  echo a:1 b:2 b:2 a:1 | xq-rpda automaton accepts mirror.rpda --trace
  xq-rpda automaton empty mirror.rpda
  xq-rpda automaton draw mirror.rpda | dot -Tsvg > mirror.svg")]
pub(super) enum Automaton {
    /// Say whether it accepts a data word
    #[command(
        after_help = "Example:\n  echo a:1 b:2 b:2 a:1 | xq-rpda automaton accepts mirror.rpda --trace"
    )]
    Accepts {
        #[command(flatten)]
        question: Question,
        /// `label:value` letters. None, or -, is standard input
        #[arg(value_name = "WORD_FILE")]
        word: Option<PathBuf>,
        /// Show an accepting run, step by step
        #[arg(long)]
        trace: bool,
        #[command(flatten)]
        budget: BudgetOption,
    },
    /// Say whether it accepts no word, or else give a short one
    #[command(after_help = "Example:\n  xq-rpda automaton empty mirror.rpda")]
    Empty {
        #[command(flatten)]
        question: Question,
        #[command(flatten)]
        budget: BudgetOption,
    },
    /// Give its narrowest class, and the complexity that follows
    #[command(after_help = "Example:\n  xq-rpda automaton classify mirror.rpda")]
    Classify(Question),
    /// Draw it, for Graphviz
    #[command(
        after_help = "Example:\n  xq-rpda automaton draw mirror.rpda | dot -Tsvg > mirror.svg"
    )]
    Draw {
        /// An automaton or a grammar
        file: PathBuf,
    },
    /// Write a grammar with the same language
    #[command(after_help = "Example:\n  xq-rpda automaton to-grammar mirror.rpda > mirror.rcfg")]
    ToGrammar {
        /// An automaton; - is standard input
        file: PathBuf,
    },
    /// Write the automaton of a construction
    #[command(after_help = "\
Example:
  xq-rpda automaton build cnf formula.cnf > formula.rpda
  xq-rpda automaton build cnf formula.cnf --word | xq-rpda automaton accepts formula.rpda")]
    Build {
        construction: Construction,
        /// What to build it from; - is standard input
        file: PathBuf,
        /// Write the word that goes with the automaton of `cnf` or `turing`
        #[arg(long)]
        word: bool,
    },
}

#[derive(Args)]
pub(super) struct Question {
    /// An automaton or a grammar
    #[arg(value_name = "FILE.rpda")]
    file: PathBuf,
    /// How the answer is written
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

#[derive(Args, Clone, Copy)]
pub(super) struct BudgetOption {
    /// Give up on an RPDA after this many steps of search, each about 30 bytes of memory
    #[arg(long = "budget", value_name = "STEPS", default_value_t = DEFAULT_BUDGET)]
    pub(super) steps: u64,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Format {
    #[default]
    Human,
    Json,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Construction {
    /// From a DIMACS formula: accepts its word if the formula is satisfiable
    Cnf,
    /// From a Turing machine with a bounded tape: accepts its word if the machine accepts
    Turing,
    /// From any automaton: a growing one that is empty if that is
    Growing,
    /// From a grammar: one of the same language
    Grammar,
}

enum Acceptor {
    Automaton(Rpda),
    Grammar(Grammar),
}

/// Parses a file, or standard input for `-`.
fn read<T>(path: &Path, parse: impl FnOnce(&str) -> Result<T, Error>) -> Result<T, Error> {
    let mut bytes = Vec::new();
    let read = if path == Path::new("-") {
        std::io::stdin().read_to_end(&mut bytes)
    } else {
        std::fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes))
    };
    let text = read
        .map_err(Error::from)
        .and_then(|_| syntax::decode(&bytes).map_err(Error::new));
    text.and_then(|text| parse(&text))
        .map_err(|error| error.in_file(Name::of(path).text()))
}

/// The automaton in a file, and the grammar's class if it is converted from one.
pub(super) fn load(path: &Path) -> Result<(Rpda, Option<Class>), Error> {
    read(path, Rpda::of_either)
}

impl Automaton {
    pub(super) fn run(self) -> Result<Status, Error> {
        match self {
            Self::Accepts {
                question,
                word,
                trace,
                budget,
            } => question.accepts(&word.unwrap_or("-".into()), trace, budget.steps),
            Self::Empty { question, budget } => question.empty(budget.steps),
            Self::Classify(question) => question.classify(),
            Self::Draw { file } => terminal::print(load(&file)?.0.to_dot()).map(|()| Status::Yes),
            Self::ToGrammar { file } => {
                let grammar = read(&file, |text| Rpda::of_either(text)?.0.to_grammar())?;
                terminal::print(grammar.to_string()).map(|()| Status::Yes)
            }
            Self::Build {
                construction,
                file,
                word,
            } => construction.build(&file, word),
        }
    }
}

impl Question {
    fn answer(&self, yes: bool, human: String, json: serde_json::Value) -> Result<Status, Error> {
        terminal::print(match self.format {
            Format::Human => human,
            Format::Json => format!("{json}\n"),
        })?;
        Ok(Status::of(yes))
    }

    fn accepts(&self, word: &Path, trace: bool, budget: u64) -> Result<Status, Error> {
        let verdict = |accepted| if accepted { "accepted\n" } else { "rejected\n" };
        let word = || read(word, str::parse::<Word>);
        if !trace {
            let parse = |text: &str| match Grammar::is_one(text) {
                true => text.parse().map(Acceptor::Grammar),
                false => text.parse().map(Acceptor::Automaton),
            };
            let accepted = match read(&self.file, parse)? {
                Acceptor::Grammar(grammar) => grammar.accepts(&word()?, budget)?,
                Acceptor::Automaton(rpda) => rpda.accepts(&word()?, budget)?,
            };
            return self.answer(
                accepted,
                verdict(accepted).into(),
                json!({ "accepted": accepted }),
            );
        }
        let ((rpda, _), word) = (load(&self.file)?, word()?);
        let run = rpda.run(&word, budget)?;
        let (mut table, mut lines) = (String::new(), None);
        match (&run, self.format) {
            (Some(run), Format::Human) => table = run.to_string(),
            (Some(run), Format::Json) => lines = Some(run.lines().collect::<Vec<_>>()),
            (None, _) => {}
        }
        self.answer(
            run.is_some(),
            table + verdict(run.is_some()),
            json!({ "accepted": run.is_some(), "run": lines }),
        )
    }

    fn empty(&self, budget: u64) -> Result<Status, Error> {
        let witness = load(&self.file)?
            .0
            .witness(budget)?
            .map(|word| word.to_string());
        let human = match witness.as_deref() {
            None => "empty\n".to_owned(),
            Some("") => "not empty: it accepts the empty word\n".to_owned(),
            Some(word) => format!("not empty: it accepts\n{word}\n"),
        };
        self.answer(
            witness.is_some(),
            human,
            json!({ "empty": witness.is_none(), "witness": witness }),
        )
    }

    fn classify(&self) -> Result<Status, Error> {
        let (rpda, grammar) = load(&self.file)?;
        let (class, [membership, emptiness]) = match grammar {
            None => (rpda.class().to_string(), rpda.complexity()),
            Some(Class::NonDecreasing) => (
                "epsilon-rule-free".to_owned(),
                Class::NonDecreasing.complexity(),
            ),
            Some(class) => (class.to_string(), class.complexity()),
        };
        let is_flat = grammar.is_none() && rpda.is_register_automaton();
        let kind = match (grammar, is_flat) {
            (Some(_), _) => "grammar",
            (None, true) => "register automaton (its stack never grows)",
            (None, false) => "register pushdown automaton",
        };
        self.answer(
            true,
            format!("class: {class}\nkind: {kind}\nmembership: {membership}\nemptiness: {emptiness}\n"),
            json!({ "class": class, "grammar": grammar.is_some(), "register_automaton": is_flat, "membership": membership, "emptiness": emptiness }),
        )
    }
}

impl Construction {
    fn build(self, file: &Path, wants_word: bool) -> Result<Status, Error> {
        let (rpda, word) = match self {
            Self::Cnf => read(file, Rpda::from_cnf).map(|(rpda, word)| (rpda, Some(word)))?,
            Self::Turing => {
                read(file, Rpda::from_turing_machine).map(|(rpda, word)| (rpda, Some(word)))?
            }
            Self::Growing => (load(file)?.0.to_growing(), None),
            Self::Grammar => (read(file, str::parse::<Grammar>)?.to_rpda(), None),
        };
        terminal::print(match word {
            _ if !wants_word => rpda.to_string(),
            Some(word) => format!("{word}\n"),
            None => return Err(Error::new("only `cnf` and `turing` come with a word")),
        })?;
        Ok(Status::Yes)
    }
}
