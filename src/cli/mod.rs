//! The command line: a file for each command. Nothing else in the crate prints.

mod automaton;
mod compare;
mod destination;
mod documents;
mod eval;
mod explain;
mod fields;
mod interruption;
mod lint;
mod manual;
mod outline;
mod progress;
mod proving;
mod queries;
mod remarks;
mod report;
mod results;
mod scan;
mod slips;
mod terminal;
mod validate;
mod word;
mod writer;

use std::ffi::OsString;

use clap::error::ErrorKind;
use clap::{ColorChoice, Parser, Subcommand};

use crate::Error;

/// Streaming XPath queries, and proofs of dead rules, by register pushdown automata
#[derive(Parser)]
#[command(
    name = "xq-rpda",
    version,
    after_help = "\
Examples:
  xq-rpda outline library.xml
  xq-rpda eval -e //book --all-fields -o books.csv library.xml
  xq-rpda eval -e '//loan[not(@book = //book/@id)]' library.xml
  xq-rpda scan queries/ articles/ --format csv
  xq-rpda validate rules.sch invoices/
  xq-rpda lint queries/

Exit status: 0 for a match, or clean; 1 for no match, or findings; 2 for an error."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// When to use colour
    #[arg(long, value_name = "WHEN", default_value_t, global = true)]
    color: ColorChoice,
}

// Only the options of the command that runs are built, since a short run would notice the others.
#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    /// Show what is in documents: their paths, with counts, types and examples
    Outline(outline::Outline),
    /// Write the nodes that a query selects, in one pass over each document
    Eval(eval::Eval),
    /// Run many queries over folders, archives and compressed files, in one pass on every core
    Scan(scan::Scan),
    /// Run Schematron rules over documents
    Validate(validate::Validate),
    /// Show which engine answers a query, and its automaton
    Explain(explain::Explain),
    /// Write a document's data word, a letter a line
    Word(word::Word),
    /// Ask about a register pushdown automaton or a grammar
    #[command(subcommand)]
    Automaton(automaton::Automaton),
    /// Prove that queries, parts of them, Schematron rules or XSLT templates can never match
    Lint(lint::Lint),
    /// Decide whether every node that the first query selects is also selected by the second
    Compare(compare::Compare),
    /// Write a shell's completion script
    Completions(manual::Completions),
    /// Write the manual page, or a page for each command
    Man(manual::Man),
}

/// How a command ended. The worst of several is the largest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    /// A match, or clean.
    Yes,
    /// No match, or findings.
    No,
    /// An error that has been reported.
    Failed,
}

impl Status {
    fn of(yes: bool) -> Self {
        if yes { Self::Yes } else { Self::No }
    }
}

/// Runs the command line, whose first word is the program's name, and gives the exit status.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments: Vec<_> = arguments.into_iter().collect();
    let command = match Cli::try_parse_from(&arguments) {
        Ok(cli) => {
            terminal::choose_colour(cli.color);
            cli.command
        }
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::InvalidSubcommand | ErrorKind::UnknownArgument
            ) && let Some(slip) = slips::missing_command(&arguments[1..]) =>
        {
            terminal::report(&slip);
            return Status::Failed as u8;
        }
        Err(error) => {
            let _ = error.print();
            return error.exit_code() as u8;
        }
    };
    let outcome: Result<Status, Error> = match command {
        Command::Outline(command) => {
            let name = arguments.iter().position(|word| word == "outline");
            command.run(&arguments[name.map_or(1, |name| name + 1)..])
        }
        Command::Eval(command) => command.run(),
        Command::Scan(command) => command.run(),
        Command::Validate(command) => command.run(),
        Command::Explain(command) => command.run(),
        Command::Word(command) => command.run(),
        Command::Automaton(command) => command.run(),
        Command::Lint(command) => command.run(),
        Command::Compare(command) => command.run(),
        Command::Completions(command) => command.run(),
        Command::Man(command) => command.run(),
    };
    let status = match outcome {
        Ok(status) => status,
        Err(error) if error.is_closed_pipe() => Status::Yes,
        Err(error) => {
            terminal::report(&error);
            Status::Failed
        }
    };
    status as u8
}
