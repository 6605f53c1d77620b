//! Many files at once. Whatever is written in one place is reported once, however often it is
//! included or instantiated.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use hashbrown::{HashMap, HashSet};
use rayon::prelude::*;

use super::review::{Review, Reviewed, review, review_some};
use super::{Linter, Report};
use xq_rules::{Contents, RuleSet, has_extension};
use xq_source::{Error, Fault, Span};

pub struct Job<'a> {
    pub path: &'a Path,
    pub linter: &'a Linter,
    /// Whether the user named the file, rather than its folder. It must then have something to lint.
    pub is_named: bool,
}

pub fn lint(jobs: &[Job<'_>]) -> Report {
    let canonical: Vec<_> = jobs
        .iter()
        .map(|job| job.path.canonicalize().unwrap_or_else(|_| job.path.into()))
        .collect();
    let files: Vec<_> = jobs
        .iter()
        .map(|job| (job.path, &job.linter.names))
        .collect();
    let mut contents = xq_rules::read(&files);
    let warnings = join_schemas(jobs, &mut contents);
    let mut included = HashSet::new();
    for (contents, path) in contents.iter().zip(&canonical) {
        // Of files that include each other, the first stays.
        if let Ok(Contents::Rules(set)) = contents
            && !(included.contains(path)
                && set.included.iter().any(|other| canonical.contains(other)))
        {
            included.extend(set.included.iter().cloned());
        }
    }
    let mut seen = HashSet::new();
    let work: Vec<_> = jobs
        .iter()
        .zip(contents)
        .zip(&canonical)
        .filter(|(_, path)| !included.contains(*path) && seen.insert(*path))
        .collect();
    let failed = |error| Review {
        errors: vec![error],
        ..Review::default()
    };
    let reviews = work
        .into_par_iter()
        .with_max_len(1)
        .flat_map_iter(|((job, contents), path)| match contents {
            Err(error) => vec![failed(error)],
            Ok(Contents::Rules(set))
                if set.expressions.is_empty()
                    && set.errors.is_empty()
                    && !has_extension(job.path, "q") =>
            {
                let note = Error::new("this has no expressions to lint")
                    .in_file(job.path.to_string_lossy());
                let mut warnings = set.warnings;
                warnings.extend(job.is_named.then(|| note.into_warning()));
                vec![Review {
                    warnings,
                    ..Review::default()
                }]
            }
            Ok(Contents::Rules(set)) => vec![review(job.linter, set)],
            Ok(Contents::Automaton(file)) => vec![super::automata::review(job.linter, &file)],
            Ok(Contents::Fragment) => {
                through_includers(job, path).unwrap_or_else(|error| vec![failed(error)])
            }
            Ok(Contents::Other) if job.is_named => vec![failed(
                Error::new(
                    "there is nothing to lint: this is no query file, Schematron, XSLT or schema",
                )
                .in_file(job.path.to_string_lossy()),
            )],
            Ok(Contents::Other) => Vec::new(),
        });
    let mut report = merge(reviews.collect());
    report.warnings.splice(0..0, warnings);
    report
}

/// Gives the rules inside an XSD all XSDs of its folder that are linted with it, if those load together:
/// they may add to its substitution groups, and what they share is then read once.
fn join_schemas(jobs: &[Job<'_>], contents: &mut [Result<Contents, Error>]) -> Vec<Error> {
    let (mut folders, mut warnings): (BTreeMap<_, Vec<_>>, _) = (BTreeMap::new(), Vec::new());
    for (job, contents) in jobs.iter().zip(contents) {
        if let Ok(Contents::Rules(set)) = contents
            && has_extension(job.path, "xsd")
            && set.schemas == [job.path]
        {
            folders
                .entry(job.path.parent())
                .or_default()
                .push((job, set));
        }
    }
    for members in folders.into_values().filter(|members| members.len() > 1) {
        let all: Vec<_> = members.iter().map(|(job, _)| job.path.to_owned()).collect();
        for (job, set) in members
            .into_iter()
            .filter(|(_, set)| !set.expressions.is_empty())
        {
            if job.linter.provers(&all, &mut warnings).is_err() {
                break;
            }
            set.schemas.clone_from(&all);
        }
    }
    warnings
}

/// Lints a fragment in each schema near it that includes it, and keeps what is written in the fragment.
fn through_includers(job: &Job<'_>, fragment: &PathBuf) -> Result<Vec<Review>, Error> {
    for folder in xq_rules::folders_near(job.path) {
        let entries = std::fs::read_dir(folder.join("."))
            .into_iter()
            .flatten()
            .flatten();
        let mut paths: Vec<_> = entries
            .map(|entry| folder.join(entry.file_name()))
            .filter(|path| has_extension(path, "sch"))
            .collect();
        paths.sort();
        let sets = paths.iter().filter_map(|path| {
            match xq_rules::read(&[(path, &job.linter.names)]).remove(0) {
                Ok(Contents::Rules(set)) if set.included.contains(fragment) => Some(set),
                _ => None,
            }
        });
        let reviews: Vec<_> = sets
            .map(|set| review_fragment(job.linter, set, fragment))
            .collect();
        if !reviews.is_empty() {
            return Ok(reviews);
        }
    }
    Err(
        Error::new("this is a fragment of a Schematron schema, and no schema near it includes it")
            .with_help("name the schema that includes it too")
            .in_file(job.path.to_string_lossy()),
    )
}

fn review_fragment(linter: &Linter, mut set: RuleSet, fragment: &Path) -> Review {
    set.errors.retain(|error| {
        error
            .file()
            .and_then(|file| Path::new(file).canonicalize().ok())
            .as_deref()
            == Some(fragment)
    });
    review_some(linter, set, |expression| {
        expression.text.is_partly_in(fragment)
    })
}

/// One note on all expressions that were judged without the schema, at the commonest cause.
fn set_aside(readings: &[Vec<Reviewed>]) -> Option<Error> {
    let untyped = readings
        .iter()
        .filter_map(|uses| uses.iter().find(|reading| reading.record.schema_set_aside));
    let (mut causes, mut count) = (BTreeMap::new(), 0);
    for reading in untyped {
        count += 1;
        let place = reading.cause.as_ref().unwrap_or(&reading.place);
        causes
            .entry(place.key())
            .or_insert((0, place, reading.cause.is_some()))
            .0 += 1;
    }
    let (_, place, is_cause) = causes
        .into_values()
        .rev()
        .max_by_key(|&(count, ..)| count)?;
    let (why, help) = match is_cause {
        true => (
            "this may give a temporary tree or another document",
            "give such trees a mode and templates of their own",
        ),
        false => (
            "nothing shows that this one is evaluated on the input document",
            "name the stylesheet that uses it too",
        ),
    };
    let message = format!(
        "the schema is set aside for {count} of {} expressions: {why}",
        readings.len()
    );
    Some(
        place
            .error(Fault::new(message, Span::default()).with_help(help))
            .into_warning(),
    )
}

/// Joins the readings of each place. A part of an abstract rule or pattern is at fault only if it is
/// so in every use; a parameter's value is written once for each use, and so is at fault in any.
pub(super) fn merge(reviews: Vec<Review>) -> Report {
    let mut report = Report::default();
    let (mut places, mut readings): (HashMap<_, usize>, Vec<Vec<Reviewed>>) = Default::default();
    let mut reported = HashSet::new();
    for review in reviews {
        report.errors.extend(
            review
                .errors
                .into_iter()
                .filter(|error| reported.insert(error.to_string())),
        );
        report.warnings.extend(review.warnings);
        for reviewed in review.records {
            let index = *places.entry(reviewed.place.key()).or_insert(readings.len());
            readings.resize_with(readings.len().max(index + 1), Vec::new);
            readings[index].push(reviewed);
        }
    }
    report.warnings.extend(set_aside(&readings));
    let mut found = HashSet::new();
    for uses in readings {
        let mut records: Vec<super::Record> = Vec::new();
        for reading in &uses {
            let is_at_fault = |finding: &&super::Finding| {
                let (place, whole) = (finding.place(), &reading.place);
                let is_shared =
                    place.file.path == whole.file.path && whole.span.to(place.span) == whole.span;
                let is_in = |other: &Reviewed| {
                    !other.is_reached
                        || other
                            .record
                            .findings
                            .iter()
                            .any(|same| same.place().key() == place.key())
                };
                !is_shared || uses.iter().all(is_in)
            };
            let findings = reading
                .record
                .findings
                .iter()
                .filter(is_at_fault)
                .filter(|finding| found.insert((finding.place().key(), finding.rule)));
            let mut record = super::Record {
                findings: findings.cloned().collect(),
                ..reading.record.clone()
            };
            // The uses that fill in the same text share a record, with the liveliest verdict.
            let Some(twin) = records
                .iter_mut()
                .find(|twin| twin.expression == record.expression)
            else {
                records.push(record);
                continue;
            };
            twin.findings.append(&mut record.findings);
            if record.verdict < twin.verdict {
                *twin = super::Record {
                    findings: std::mem::take(&mut twin.findings),
                    ..record
                };
            }
        }
        report.records.append(&mut records);
    }
    report
}
