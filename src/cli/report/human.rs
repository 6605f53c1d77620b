//! Findings with their parts underlined.

use std::fmt;
use std::sync::Arc;

use miette::{Diagnostic, LabeledSpan, SourceCode};

use crate::cli::terminal;
use xq_prove::lint::{Finding, Record, Report, Severity, Verdict};
use xq_source::Excerpt;

/// Bytes shown on each side of the parts, where lines are long.
const CONTEXT: usize = 60;

/// A part that lies further from the one at fault is not shown with it.
const FARTHEST: usize = 1500;

pub(super) fn write(report: &Report, verdicts: bool) -> String {
    let colour = terminal::has_colour(&std::io::stdout());
    let mut text = String::new();
    for record in &report.records {
        for finding in &record.findings {
            text += terminal::render(&Shown::new(finding), colour).trim_start_matches('\n');
            text.push('\n');
        }
        if verdicts {
            text += &verdict(record);
        }
    }
    text
}

fn verdict(record: &Record) -> String {
    let name = record
        .query
        .as_ref()
        .map_or_else(String::new, |name| format!("{name}: "));
    let outcome = match (record.verdict, &record.witness, &record.reason) {
        (Verdict::Unsatisfiable, ..) => "unsatisfiable".to_owned(),
        (_, Some(witness), _) => {
            let given = record
                .parameters
                .iter()
                .map(|(name, value)| format!("{name} = {value}"));
            let given = given.collect::<Vec<_>>().join(" and ");
            let joint = if given.is_empty() { "" } else { " with " };
            format!("satisfiable{joint}{given}, as on\n\n{}", witness.trim_end())
        }
        (_, None, reason) => format!("unknown, because {}", reason.as_deref().unwrap_or_default()),
    };
    format!(
        "{}:{}:{}: {name}{outcome}\n\n",
        record.file, record.line, record.column
    )
}

#[derive(Debug)]
struct Shown<'a> {
    finding: &'a Finding,
    excerpt: Excerpt,
    labels: Vec<LabeledSpan>,
}

impl<'a> Shown<'a> {
    fn new(finding: &'a Finding) -> Self {
        let first = finding.place();
        let near: Vec<_> = finding
            .labels
            .iter()
            .filter(|(place, _)| {
                Arc::ptr_eq(&place.file, &first.file)
                    && place.span.start.abs_diff(first.span.start) <= FARTHEST
            })
            .collect();
        let (whole, text) = (
            near.iter()
                .fold(first.span, |whole, (place, _)| whole.to(place.span)),
            &first.file.text,
        );
        let (from, to) = (
            text.floor_char_boundary(whole.start),
            text.ceil_char_boundary(whole.end),
        );
        let start = text[..from]
            .rfind('\n')
            .map_or(0, |at| at + 1)
            .max(text.floor_char_boundary(from.saturating_sub(CONTEXT)));
        let end = text[to..]
            .find('\n')
            .map_or(text.len(), |at| to + at)
            .min(text.ceil_char_boundary(to + CONTEXT));
        let labels = near
            .iter()
            .map(|(place, label)| {
                LabeledSpan::at(place.span.start - start..place.span.end - start, label)
            })
            .collect();
        Self {
            finding,
            excerpt: Excerpt::new(&text[start..end], first.file.location(start).line),
            labels,
        }
    }
}

impl fmt::Display for Shown<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.finding.fmt(f)
    }
}

impl std::error::Error for Shown<'_> {}

impl Diagnostic for Shown<'_> {
    fn severity(&self) -> Option<miette::Severity> {
        Some(if self.finding.severity == Severity::Error {
            miette::Severity::Error
        } else {
            miette::Severity::Warning
        })
    }

    fn help(&self) -> Option<Box<dyn fmt::Display + '_>> {
        Some(Box::new(self.finding.help.as_ref()?))
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(&self.excerpt)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(self.labels.iter().cloned()))
    }
}
