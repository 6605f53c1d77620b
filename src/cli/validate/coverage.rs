//! `--coverage`: the rules that no document reached, and the assertions that none made fire. The
//! prover says of each that it is dead, or gives a document for it, which is then run to make sure.

use std::path::{Path, PathBuf};

use clap::Args;
use hashbrown::HashMap;
use serde::Serialize;
use xq_prove::lint::{Linter, Record, Rule, Verdict};
use xq_rules::markup::Source;
use xq_validate::Outcome;

use super::formats::Format;
use super::summary::Counts;
use crate::Error;
use crate::cli::proving::on_large_stacks;
use crate::cli::report::json_line;
use crate::cli::terminal;
use crate::validate::{Rules, Validator};

#[derive(Args)]
#[command(next_help_heading = "Coverage")]
pub(super) struct CoverageOptions {
    /// In place of the findings, list the rules that no document reached and the assertions that never fired
    #[arg(long = "coverage")]
    pub(super) is_wanted: bool,

    /// Count only documents that are valid against this DTD, XSD or RELAX NG schema; may repeat
    #[arg(long = "schema", value_name = "FILE", requires = "is_wanted")]
    schemas: Vec<PathBuf>,

    /// A local name that the document element may have; may repeat
    #[arg(long = "root", value_name = "NAME", requires = "is_wanted")]
    roots: Vec<String>,

    /// An XML catalog through which a schema's files find each other; may repeat
    #[arg(long = "catalog", value_name = "FILE", requires = "is_wanted")]
    catalogs: Vec<PathBuf>,
}

/// A rule or an assertion that the documents did not exercise.
#[derive(Serialize)]
struct Gap<'a> {
    file: &'a str,
    line: u64,
    column: u64,
    /// `rule`, `assert` or `report`.
    kind: &'static str,
    id: Option<&'a str>,
    expression: &'a str,
    verdict: Verdict,
    witness: Option<&'a str>,
    reason: Option<&'a str>,
}

type Records<'a> = HashMap<(&'a str, u64, u64, &'a str), &'a Record>;

impl CoverageOptions {
    pub(super) fn check(&self, format: Format) -> Result<(), Error> {
        if self.is_wanted && !matches!(format, Format::Human | Format::Json) {
            return Err(Error::new(
                "`--coverage` is written for people, or with `--format json`",
            ));
        }
        Ok(())
    }

    /// Says whether the documents exercised everything.
    pub(super) fn report(
        &self,
        path: &Path,
        rules: &Rules,
        variables: &[(String, String)],
        counts: &Counts,
        format: Format,
    ) -> Result<bool, Error> {
        let linter = self.schemas.iter().fold(Linter::new(), Linter::schema);
        let linter = self.catalogs.iter().fold(
            self.roots.iter().fold(linter, Linter::root),
            Linter::catalog,
        );
        let mut linter = variables
            .iter()
            .fold(linter, |linter, (name, value)| linter.variable(name, value));
        linter.exercises = true;
        let mut report = on_large_stacks(0, || linter.files(&[path]))?;
        if report.records.is_empty() && !report.errors.is_empty() {
            return Err(report.errors.remove(0));
        }
        let records: Records<'_> = report
            .records
            .iter()
            .map(|record| {
                (
                    (
                        &*record.file,
                        record.line,
                        record.column,
                        record.expression.trim(),
                    ),
                    record,
                )
            })
            .collect();
        let (program, mut validator, mut gaps) = (&rules.0, rules.validator(), Vec::new());
        validator.session.keeps_details = true;
        for (index, rule) in program.rules.iter().enumerate() {
            if !counts.is_reached[index] {
                let is_reached =
                    |outcome: &Outcome| outcome.fired.iter().any(|&(fired, _)| fired == index);
                gaps.push(
                    Gap::new("rule", rule.id.as_deref(), &rule.context, &records)
                        .checked(&mut validator, is_reached),
                );
            }
            let is_dead = !counts.is_reached[index]
                && gaps
                    .last()
                    .is_some_and(|gap| gap.verdict == Verdict::Unsatisfiable);
            for number in rule
                .assertions
                .clone()
                .filter(|&number| counts.findings[number] == 0)
            {
                let assertion = &program.assertions[number];
                let gap = Gap::new(
                    assertion.kind(),
                    assertion.id.as_deref(),
                    &assertion.test,
                    &records,
                );
                let fires = |outcome: &Outcome| {
                    outcome
                        .findings
                        .iter()
                        .any(|finding| finding.assertion == number)
                };
                gaps.push(if is_dead {
                    gap.dead()
                } else {
                    gap.checked(&mut validator, fires)
                });
            }
        }
        terminal::print(
            gaps.iter()
                .map(|gap| {
                    if format == Format::Json {
                        json_line(gap)
                    } else {
                        gap.text()
                    }
                })
                .collect::<String>(),
        )?;
        let reached = counts
            .is_reached
            .iter()
            .filter(|&&is_reached| is_reached)
            .count();
        let fired = counts.findings.iter().filter(|&&count| count > 0).count();
        let of = |verdict| gaps.iter().filter(|gap| gap.verdict == verdict).count();
        terminal::note(&format!(
            "{reached} of {} rules reached, {fired} of {} assertions fired; of the rest, {} dead, {} with a witness, {} unknown",
            program.rules.len(),
            program.assertions.len(),
            of(Verdict::Unsatisfiable),
            of(Verdict::Satisfiable),
            of(Verdict::Unknown),
        ));
        Ok(gaps.is_empty())
    }
}

impl<'a> Gap<'a> {
    fn new(
        kind: &'static str,
        id: Option<&'a str>,
        source: &'a Source,
        records: &Records<'a>,
    ) -> Self {
        let (file, expression) = (&source.place.file, source.text.text.trim());
        let xq_xml::Location { line, column } = file.location(source.place.span.start);
        let gap = Self {
            file: &file.name,
            line,
            column,
            kind,
            id,
            expression,
            verdict: Verdict::Unknown,
            witness: None,
            reason: Some("the linter could not read it"),
        };
        match records.get(&(&*file.name, line, column, expression)) {
            Some(record)
                if record
                    .findings
                    .iter()
                    .any(|finding| finding.rule == Rule::ShadowedRule) =>
            {
                gap.dead()
            }
            Some(record) => Self {
                verdict: record.verdict,
                witness: record.witness.as_deref(),
                reason: record.reason.as_deref(),
                ..gap
            },
            None => gap,
        }
    }

    fn dead(self) -> Self {
        Self {
            verdict: Verdict::Unsatisfiable,
            witness: None,
            reason: None,
            ..self
        }
    }

    fn checked(self, validator: &mut Validator, is_exercised: impl Fn(&Outcome) -> bool) -> Self {
        let mut outcomes = Vec::new();
        match self
            .witness
            .map(|witness| validator.run(&mut witness.as_bytes(), None, &mut outcomes))
        {
            Some(read) if read.is_err() || !outcomes.iter().any(is_exercised) => {
                let reason = Some(
                    "the document that was found for it does not exercise it when the rules run, as where an earlier rule takes the node",
                );
                Self {
                    verdict: Verdict::Unknown,
                    witness: None,
                    reason,
                    ..self
                }
            }
            _ => self,
        }
    }

    fn text(&self) -> String {
        let what = match self.kind {
            "rule" => "no document reached the rule",
            "assert" => "no document failed the assertion",
            _ => "no document fired the report",
        };
        let verdict = match (self.verdict, self.witness) {
            (Verdict::Unsatisfiable, _) => "dead: no document can".into(),
            (_, Some(witness)) => format!("this one would: {}", witness.trim()),
            _ => format!("unknown, because {}", self.reason.unwrap_or_default()),
        };
        let name = xq_xpath::atomic::collapse_space(self.id.unwrap_or(self.expression));
        format!(
            "{}:{}:{}: {what} `{name}`\n  {verdict}\n",
            self.file, self.line, self.column
        )
        .replace(|c: char| c.is_control() && c != '\n', " ")
    }
}
