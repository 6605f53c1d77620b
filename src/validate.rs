//! Runs Schematron rules over documents.
//!
//! ```
//! use xq_rpda::validate::Rules;
//!
//! let rules = Rules::load("queries/loans.sch")?;
//! let library = r#"<library xmlns="https://example.org/library"><loan book="b9"/></library>"#;
//! let report = rules.validator().validate(library.as_bytes())?;
//! assert_eq!(report.findings[0].id.as_deref(), Some("known-book"));
//! assert_eq!(report.findings[0].path, "/library[1]/loan[1]");
//! # Ok::<(), xq_rpda::Error>(())
//! ```

use std::fmt;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;
use xq_validate::{Outcome, Program, Session, Settings};
use xq_xml::Reader;
use xq_xpath::tree::Builder;

use crate::Error;
use crate::query::describe;

/// A compiled Schematron schema. It is `Send + Sync`, and cheap to clone.
#[derive(Clone)]
pub struct Rules(pub(crate) Arc<Program>);

/// The phase and the variables of [`Rules`], and the files that they may open.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct RulesBuilder(pub(crate) Settings);

/// Validates one document after another, and keeps the files that the rules have opened.
/// It stays on the thread that made it.
pub struct Validator {
    program: Arc<Program>,
    pub(crate) session: Session,
    pub(crate) reader: Reader,
}

/// What the rules say of a document.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// By the document order of the rules' context nodes.
    pub findings: Vec<Finding>,
    /// The errors that assertions raised, the first of each. The other assertions were still tested.
    pub errors: Vec<Error>,
    /// The entity references that were left out.
    pub warnings: Vec<Error>,
}

/// An assertion that failed, or a report that succeeded. It serialises as a line of
/// `validate --format json`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// The file that the node is in, if that is known.
    pub file: Option<String>,
    /// Of the subject, or else the context node; from 1.
    pub line: u64,
    /// In characters, from 1.
    pub column: u64,
    /// Such as `/library[1]/loan[2]`.
    pub path: String,
    /// `assert` or `report`.
    pub kind: &'static str,
    /// The assertion's `id`.
    pub id: Option<String>,
    /// Its `role`.
    pub role: Option<String>,
    /// Its `flag`.
    pub flag: Option<String>,
    /// Its `test`, with an abstract pattern's parameters filled in.
    pub test: String,
    /// With its white space normalised.
    pub message: String,
    /// The diagnostics that it names.
    pub diagnostics: Vec<Note>,
    /// The properties that it names.
    pub properties: Vec<Note>,
}

/// A diagnostic or a property.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Note {
    /// Its `id`.
    pub id: String,
    /// With its white space normalised.
    pub text: String,
}

impl Rules {
    /// Compiles the default phase of a Schematron file, or of the rules in an XSD or RELAX NG schema.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::builder().load(path)
    }

    /// For a phase, variables and allowed folders.
    pub fn builder() -> RulesBuilder {
        RulesBuilder::default()
    }

    /// Each thread needs one of its own.
    pub fn validator(&self) -> Validator {
        self.validator_reading(xq_xml::Options::default())
    }

    pub(crate) fn validator_reading(&self, options: xq_xml::Options) -> Validator {
        Validator {
            program: self.0.clone(),
            session: Session::new(self.0.clone()),
            reader: Reader::new(options),
        }
    }
}

impl RulesBuilder {
    /// The id of a phase, `#ALL` or `#DEFAULT`.
    pub fn phase(mut self, id: impl Into<String>) -> Self {
        self.0.phase = Some(id.into());
        self
    }

    /// Binds `$name`, in place of a variable of the schema, its phase or a pattern.
    pub fn variable(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.0.variables.insert(name.into(), value.into());
        self
    }

    /// Lets the rules open files under this folder by names that come from a document.
    pub fn allow_files(mut self, folder: impl Into<PathBuf>) -> Self {
        self.0.allowed.push(folder.into());
        self
    }

    /// Compiles the rules in a file, and in those that it includes.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Rules, Error> {
        Program::load(path.as_ref(), &self.0).map(|program| Rules(program.into()))
    }
}

impl Validator {
    /// The error is that of a document which cannot be read.
    pub fn validate(&mut self, mut input: impl Read) -> Result<Report, Error> {
        self.report(&mut input, None)
    }

    /// Likewise. The findings and errors name the file.
    pub fn validate_file(&mut self, path: impl AsRef<Path>) -> Result<Report, Error> {
        let path = path.as_ref();
        let mut file = std::fs::File::open(path).map_err(|error| Error::of_file(path, error))?;
        self.report(&mut file, Some(path))
    }

    fn report(&mut self, input: &mut dyn Read, path: Option<&Path>) -> Result<Report, Error> {
        let (name, mut report, mut outcomes) = (
            path.map(Path::to_string_lossy),
            Report::default(),
            Vec::new(),
        );
        let named = |error: Error| {
            name.iter()
                .fold(error, |error, name| error.in_file(&**name))
        };
        let read = self.run(input, path, &mut outcomes);
        report.warnings.extend(
            self.reader
                .take_warnings()
                .into_iter()
                .map(|warning| named(warning.into_error()).into_warning()),
        );
        read.map_err(named)?;
        for outcome in outcomes {
            report.findings.extend(
                outcome
                    .findings
                    .iter()
                    .map(|finding| Finding::new(&self.program, finding, name.as_deref())),
            );
            report.errors.extend(outcome.errors.into_iter().map(named));
        }
        Ok(report)
    }

    /// Adds the outcome of each document of the input that is whole.
    pub(crate) fn run(
        &mut self,
        input: &mut dyn Read,
        path: Option<&Path>,
        outcomes: &mut Vec<Outcome>,
    ) -> Result<(), Error> {
        let mut builder = Builder::new(true);
        self.reader.reset();
        loop {
            let more = xq_stream::tree_engine::build(&mut self.reader, input, &mut builder);
            outcomes.extend(
                builder
                    .take_finished()
                    .into_iter()
                    .map(|tree| self.session.validate(tree, path)),
            );
            if !more.map_err(|failure| describe(failure, &[]))? {
                return Ok(());
            }
        }
    }
}

impl Finding {
    pub(crate) fn new(
        program: &Program,
        finding: &xq_validate::Finding,
        file: Option<&str>,
    ) -> Self {
        let assertion = &program.assertions[finding.assertion];
        let notes = |notes: &[(String, String)]| {
            notes
                .iter()
                .cloned()
                .map(|(id, text)| Note { id, text })
                .collect()
        };
        Self {
            file: finding
                .file
                .as_ref()
                .map(|path| path.to_string_lossy().into_owned())
                .or(file.map(str::to_owned)),
            line: finding.location.line,
            column: finding.location.column,
            path: finding.path.clone(),
            kind: assertion.kind(),
            id: assertion.id.clone(),
            role: assertion.role.clone(),
            flag: assertion.flag.clone(),
            test: assertion.test.text.text.clone(),
            message: finding.message.clone(),
            diagnostics: notes(&finding.diagnostics),
            properties: notes(&finding.properties),
        }
    }
}

impl fmt::Debug for Rules {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Rules").finish_non_exhaustive()
    }
}

impl fmt::Debug for Validator {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Validator").finish_non_exhaustive()
    }
}
