//! Findings in each format, and which of them count.

use clap::ValueEnum;
use serde_json::json;
use xq_source::Excerpt;
use xq_validate::{Outcome, Program};

use crate::Error;
use crate::cli::report::{github, json_line, sarif};
use crate::cli::terminal;
use crate::validate::Finding;

/// Characters of a document's line that are shown on each side of a finding.
const CONTEXT: usize = 100;

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(super) enum Format {
    /// Each finding with its line of the document
    #[default]
    Human,
    /// An object for each finding
    Json,
    /// A report in the Schematron Validation Report Language for each document
    Svrl,
    /// SARIF 2.1.0, for code scanning
    Sarif,
    /// Annotations of GitHub Actions
    Github,
}

pub(super) struct Layout<'a> {
    pub(super) program: &'a Program,
    format: Format,
    fail_on: &'a [String],
    colour: bool,
}

impl<'a> Layout<'a> {
    /// A flag that no assertion has is an error, since a typo in it would let every document pass.
    pub(super) fn new(
        program: &'a Program,
        format: Format,
        fail_on: &'a [String],
        colour: bool,
    ) -> Result<Self, Error> {
        let layout = Self {
            program,
            format,
            fail_on,
            colour,
        };
        let flags = || (0..program.assertions.len()).flat_map(|assertion| layout.flags(assertion));
        match fail_on
            .iter()
            .find(|flag| !flags().any(|known| known.eq_ignore_ascii_case(flag)))
        {
            None => Ok(layout),
            Some(flag) => {
                let known: std::collections::BTreeSet<_> = flags().collect();
                let help = if known.is_empty() {
                    "these rules have no flags or roles".into()
                } else {
                    format!(
                        "those of these rules are {}",
                        Vec::from_iter(known).join(", ")
                    )
                };
                Err(
                    Error::new(format!("no assertion has the flag or role `{flag}`"))
                        .with_help(help),
                )
            }
        }
    }

    /// An assertion's flag and role, or else its rule's.
    pub(super) fn flags(&self, assertion: usize) -> impl Iterator<Item = &'a str> + use<'a> {
        let assertion = &self.program.assertions[assertion];
        let rule = &self.program.rules[assertion.rule];
        let flags = if assertion.flag.is_some() || assertion.role.is_some() {
            [&assertion.flag, &assertion.role]
        } else {
            [&rule.flag, &rule.role]
        };
        flags.into_iter().filter_map(Option::as_deref)
    }

    /// Whether a finding of this assertion gives status 1.
    pub(super) fn fails(&self, assertion: usize) -> bool {
        let mut flags = self.flags(assertion).peekable();
        self.fail_on.is_empty()
            || flags.peek().is_none()
            || flags.any(|flag| {
                self.fail_on
                    .iter()
                    .any(|given| given.eq_ignore_ascii_case(flag))
            })
    }

    fn is_warning(&self, assertion: usize) -> bool {
        let is_mild = |flag: &str| {
            ["warn", "info", "note", "hint"]
                .iter()
                .any(|mild| flag.to_lowercase().starts_with(mild))
        };
        if self.fail_on.is_empty() {
            self.flags(assertion).next().is_some_and(is_mild)
        } else {
            !self.fails(assertion)
        }
    }

    pub(super) fn lists_errors(&self) -> bool {
        matches!(self.format, Format::Sarif | Format::Github)
    }

    /// What comes before a document's findings.
    pub(super) fn separator(&self, has_written: bool) -> String {
        match (self.format, has_written) {
            (Format::Sarif, false) => {
                format!(
                    r#"{{"$schema":"{}","version":"2.1.0","runs":[{{"results":["#,
                    sarif::SCHEMA
                ) + "\n"
            }
            (Format::Sarif, true) => ",\n".into(),
            _ => String::new(),
        }
    }

    pub(super) fn closing(&self, has_written: bool, errors: &[Error]) -> String {
        match self.format {
            Format::Sarif => {
                let opening = if has_written {
                    String::new()
                } else {
                    self.separator(false)
                };
                let rest = json!({
                    "tool": {"driver": {"name": "xq-rpda", "version": env!("CARGO_PKG_VERSION")}},
                    "columnKind": "unicodeCodePoints",
                    "invocations": [sarif::invocation(errors)],
                });
                format!("{opening}\n],{}]}}\n", &rest.to_string()[1..])
            }
            _ => errors.iter().map(github::error).collect(),
        }
    }

    /// `bytes` are those of the document, for people.
    pub(super) fn document(&self, outcome: &Outcome, name: &str, bytes: &[u8]) -> Vec<u8> {
        let text = xq_xml::decode(bytes).unwrap_or_default();
        let lines: Vec<_> = text.split('\n').collect();
        let mut parts = Vec::new();
        for found in outcome
            .findings
            .iter()
            .filter(|_| self.format != Format::Svrl)
        {
            let finding = Finding::new(self.program, found, Some(name));
            let (file, is_warning) = (
                finding.file.as_deref().unwrap_or(name),
                self.is_warning(found.assertion),
            );
            let (level, id) = (
                if is_warning { "warning" } else { "error" },
                finding.id.as_deref().unwrap_or(finding.kind),
            );
            let (line, column) = (finding.line, finding.column);
            parts.push(match self.format {
                Format::Json => json_line(&finding),
                Format::Github => format!("::{level} file={},line={line},col={column},title={}::{}\n", github::file(file), github::property(id), github::data(&message(&finding))),
                Format::Sarif => json!({
                    "ruleId": id,
                    "level": level,
                    "message": sarif::message(&message(&finding)),
                    "locations": [{
                        "physicalLocation": {"artifactLocation": {"uri": sarif::uri(file)}, "region": {"startLine": line, "startColumn": column}},
                        "logicalLocations": [{"fullyQualifiedName": finding.path, "kind": "element"}],
                    }],
                })
                .to_string(),
                _ => {
                    let shown = lines.get(line as usize - 1).filter(|_| found.file.is_none());
                    terminal::render(&drawn(&finding, file, shown.copied(), is_warning), self.colour) + "\n"
                }
            });
        }
        let mut written = parts
            .join(if self.format == Format::Sarif {
                ",\n"
            } else {
                ""
            })
            .into_bytes();
        if self.format == Format::Svrl {
            // Writing to a vector cannot fail.
            let _ = self.program.write_svrl(outcome, name, &mut written);
        }
        written
    }
}

fn message(finding: &Finding) -> String {
    match (finding.message.is_empty(), finding.kind) {
        (false, _) => finding.message.clone(),
        (_, "assert") => format!("`{}` does not hold", finding.test),
        _ => format!("`{}` holds", finding.test),
    }
}

/// A finding in the form in which errors are shown.
fn drawn(finding: &Finding, file: &str, line: Option<&str>, is_warning: bool) -> Error {
    let plain = |text: &str| text.replace(char::is_control, " ");
    let (message, id) = (message(finding), finding.id.as_deref().unwrap_or_default());
    // Many rule sets begin a message with its id.
    let message = if message.contains(id) {
        message
    } else {
        format!("{id}: {message}")
    };
    let excerpt = line.and_then(|line| {
        let (start, _) = line.char_indices().nth(finding.column as usize - 1)?;
        let (before, rest) = (
            &line[line.ceil_char_boundary(start.saturating_sub(CONTEXT))..start],
            &line[start..],
        );
        let rest = &rest[..rest.floor_char_boundary(CONTEXT)];
        let marked = rest.find([' ', '>', '=', '/']).unwrap_or(rest.len());
        Some((
            Excerpt::new(&[before, rest].concat(), finding.line),
            before.len()..before.len() + marked,
        ))
    });
    let error = Error::new(plain(&message))
        .placed(finding.line, finding.column, excerpt)
        .in_file(plain(file));
    let help: Vec<_> = finding
        .diagnostics
        .iter()
        .map(|note| plain(&note.text))
        .collect();
    let error = if help.is_empty() {
        error
    } else {
        error.with_help(help.join("\n"))
    };
    if is_warning {
        error.into_warning()
    } else {
        error
    }
}
