//! `lint`: dead queries, paths and rules.

mod baseline;
mod configuration;

use std::path::{Path, PathBuf};

use clap::Args;

use super::proving::ProvingOptions;
use super::queries::QueryOptions;
use super::report::{self, Format};
use super::{Status, terminal};
use crate::Error;
use baseline::Baseline;
use configuration::Configurations;
use xq_prove::lint::{Job, Linter, Report, Rule, lint_jobs};
use xq_rules::has_extension;

const EXTENSIONS: [&str; 9] = [
    "q", "rpda", "rcfg", "sch", "xsl", "xslt", "xsd", "rng", "rnc",
];

#[derive(Args)]
#[command(after_help = "\
Examples:
  xq-rpda lint queries/
  xq-rpda lint rules.sch --schema invoice.xsd --root Invoice --format sarif
  xq-rpda lint -e '//a[@n > 5 and @n < 3]'
  xq-rpda lint --explain dead-path")]
pub(super) struct Lint {
    /// Folders, or .q, .rpda, Schematron, XSLT, XSD and RELAX NG files
    #[arg(value_name = "PATH", required_unless_present_any = ["expressions", "explain"])]
    paths: Vec<PathBuf>,

    /// How findings are written
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    /// Show each verdict, with a document on which the expression matches
    #[arg(long)]
    witness: bool,

    /// Turn a rule off; may repeat
    #[arg(short = 'A', long, value_name = "RULE", value_delimiter = ',')]
    allow: Vec<Rule>,

    /// Make a rule's findings errors; `--deny unknown` fails on undecided expressions
    #[arg(short = 'D', long, value_name = "RULE", value_delimiter = ',')]
    deny: Vec<Rule>,

    /// Show a rule's documentation
    #[arg(long, value_name = "RULE", exclusive = true)]
    explain: Option<Rule>,

    /// Leave out the findings that this file lists
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,

    /// Write the present findings to the baseline, and pass
    #[arg(long)]
    update_baseline: bool,

    /// Use this configuration, not the xq-rpda.toml above each file
    #[arg(long = "config", value_name = "FILE")]
    configuration: Option<PathBuf>,

    #[command(flatten)]
    queries: QueryOptions,

    #[command(flatten)]
    proving: ProvingOptions,
}

impl Lint {
    pub(super) fn run(self) -> Result<Status, Error> {
        if let Some(rule) = self.explain {
            return terminal::print(rule.documentation()).map(|()| Status::Yes);
        }
        let mut configurations = Configurations::new(self.configuration.as_deref())?;
        let mut report = self.lint(&mut configurations)?;
        // A file without expressions has been given a note.
        let is_noted = self.queries.only.is_none()
            && !self.paths.iter().any(|path| path.is_dir())
            && !report.warnings.is_empty();
        if report.records.is_empty() && report.errors.is_empty() && !is_noted {
            let cause = self.queries.only.as_ref().map_or_else(
                || "there is nothing to lint".to_owned(),
                |name| format!("no query is named `{name}`"),
            );
            return Err(Error::new(cause));
        }
        let mut known = 0;
        match self.baseline.clone().or_else(|| configurations.baseline()) {
            Some(path) if self.update_baseline && report.errors.is_empty() => {
                Baseline::update(&path, &report)?;
                known = Baseline::load(&path)?.remove_from(&mut report);
            }
            Some(path) if !self.update_baseline => {
                known = Baseline::load(&path)?.remove_from(&mut report)
            }
            None if self.update_baseline => {
                return Err(Error::new("`--update-baseline` needs `--baseline FILE`"));
            }
            _ => {}
        }
        report
            .warnings
            .iter()
            .chain(&report.errors)
            .for_each(|error| terminal::report(error));
        terminal::print(report::write(&report, self.format, self.witness))?;
        if self.format == Format::Human {
            terminal::note(&report::summary(&report, known));
        }
        Ok(if report.errors.is_empty() {
            Status::of(report.findings().next().is_none())
        } else {
            Status::Failed
        })
    }

    fn linter(&self, configured: Linter) -> Linter {
        let linter = self.allow.iter().copied().fold(
            self.proving.configure(configured, &self.queries),
            Linter::allow,
        );
        let mut linter = self.deny.iter().copied().fold(linter, Linter::deny);
        linter.decides = self.witness || self.format == Format::Json;
        linter
    }

    fn lint(&self, configurations: &mut Configurations) -> Result<Report, Error> {
        let (base, mut errors, mut files) = (Linter::new(), Vec::new(), Vec::new());
        for path in &self.paths {
            let found = if path.is_dir() {
                walk(path, &mut errors)
            } else {
                vec![path.clone()]
            };
            for file in found {
                files.push((
                    self.linter(configurations.linter(&base, &file)?),
                    file != *path,
                    file,
                ));
            }
        }
        let jobs: Vec<_> = files
            .iter()
            .map(|(linter, is_found, path)| Job {
                path,
                linter,
                is_named: !is_found,
            })
            .collect();
        let mut report = self.proving.run(|| {
            let mut report = lint_jobs(&jobs);
            for xpath in &self.queries.expressions {
                match self.linter(base.clone()).expression(xpath) {
                    Ok(more) => {
                        report.records.extend(more.records);
                        report.warnings.extend(more.warnings);
                    }
                    Err(error) => report.errors.push(error),
                }
            }
            report
        })?;
        let is_bare = |folder: &&PathBuf| {
            folder.is_dir()
                && !files.iter().any(|(_, _, file)| {
                    file.starts_with(folder)
                        && (!["xsd", "rng", "rnc"]
                            .iter()
                            .any(|extension| has_extension(file, extension))
                            || report
                                .records
                                .iter()
                                .any(|record| Path::new(&record.file) == file))
                })
        };
        errors.extend(self.paths.iter().filter(is_bare).map(|folder| {
            Error::new("there is nothing to lint in this folder").in_file(folder.to_string_lossy())
        }));
        report.errors.extend(errors);
        Ok(report)
    }
}

/// The files to lint in a folder, by name, without the hidden and the ignored ones.
fn walk(folder: &Path, errors: &mut Vec<Error>) -> Vec<PathBuf> {
    let entries = ignore::WalkBuilder::new(folder)
        .sort_by_file_name(Ord::cmp)
        .build();
    let paths = entries
        .filter_map(|entry| {
            entry
                .map_err(|error| errors.push(Error::new(error.to_string())))
                .ok()
        })
        .map(ignore::DirEntry::into_path);
    paths
        .filter(|path| {
            !path.is_dir()
                && EXTENSIONS
                    .iter()
                    .any(|extension| has_extension(path, extension))
        })
        .collect()
}
