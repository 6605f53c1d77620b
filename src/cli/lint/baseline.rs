//! The findings that a team has accepted for now. One is known by what is written, not by its line, so
//! it stays known when lines move.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::Error;
use xq_prove::lint::{Finding, Record, Report};

const VERSION: u32 = 1;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Entry {
    /// From the baseline's folder, with `/` between the parts.
    file: String,
    /// Kept as text, so that a rule of another release is no error.
    rule: String,
    id: Option<String>,
    expression: String,
    part: String,
}

#[derive(Serialize, Deserialize)]
struct Written {
    version: u32,
    #[serde(default)]
    findings: Vec<Entry>,
}

pub(super) struct Baseline {
    /// Absolute.
    folder: PathBuf,
    /// Each with how often it is listed.
    entries: BTreeMap<Entry, usize>,
}

fn absolute(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}

fn tidy(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

impl Baseline {
    fn empty(path: &Path) -> Self {
        Self {
            folder: absolute(&path.with_file_name(".")),
            entries: BTreeMap::new(),
        }
    }

    pub(super) fn load(path: &Path) -> Result<Self, Error> {
        let bytes = std::fs::read(path).map_err(|error| {
            Error::of_file(path, error).with_help("`--update-baseline` writes one")
        })?;
        let failure = |cause: String| Error::new(cause).in_file(path.to_string_lossy());
        let text = xq_xpath::syntax::decode(&bytes).map_err(failure)?;
        let written: Written = serde_json::from_str(&text)
            .map_err(|error| failure(format!("this is no baseline: {error}")))?;
        if written.version != VERSION {
            return Err(failure(format!(
                "this is format version {}, and this release reads version {VERSION}",
                written.version
            )));
        }
        let mut baseline = Self::empty(path);
        written
            .findings
            .into_iter()
            .for_each(|entry| *baseline.entries.entry(entry).or_default() += 1);
        Ok(baseline)
    }

    /// Lists the report's findings, and keeps those of the files that it does not cover.
    pub(super) fn update(path: &Path, report: &Report) -> Result<(), Error> {
        let old = if path.exists() {
            Self::load(path)?
        } else {
            Self::empty(path)
        };
        let covered: hashbrown::HashSet<_> = report
            .records
            .iter()
            .map(|record| &record.file)
            .collect::<hashbrown::HashSet<_>>()
            .into_iter()
            .map(|file| old.name(file))
            .collect();
        let kept = old.entries.iter().filter(|(entry, _)| {
            !covered.contains(&entry.file) && old.folder.join(&entry.file).exists()
        });
        let mut findings: Vec<_> = kept
            .flat_map(|(entry, &count)| std::iter::repeat_n(entry.clone(), count))
            .collect();
        findings.extend(report.records.iter().flat_map(|record| {
            record
                .findings
                .iter()
                .map(|finding| old.entry(record, finding))
        }));
        findings.sort();
        let text = serde_json::to_string_pretty(&Written {
            version: VERSION,
            findings,
        })
        .map_err(std::io::Error::from)?
            + "\n";
        // Written beside it first, so that a failure leaves the old one whole.
        let draft = path.with_added_extension("new");
        std::fs::write(&draft, text)
            .and_then(|()| std::fs::rename(&draft, path))
            .map_err(|error| Error::of_file(path, error))
    }

    fn name(&self, file: &str) -> String {
        let file = absolute(Path::new(file));
        if file.is_relative() {
            return file.to_string_lossy().into_owned();
        }
        let shared = file
            .components()
            .zip(self.folder.components())
            .take_while(|(one, other)| one == other)
            .count();
        let parts = self
            .folder
            .components()
            .skip(shared)
            .map(|_| Component::ParentDir)
            .chain(file.components().skip(shared));
        parts
            .map(|part| part.as_os_str().to_string_lossy())
            .collect::<Vec<_>>()
            .join("/")
    }

    fn entry(&self, record: &Record, finding: &Finding) -> Entry {
        let place = finding.place();
        let part = place
            .file
            .text
            .get(place.span.start..place.span.end)
            .unwrap_or_default();
        Entry {
            file: self.name(&record.file),
            rule: finding.rule.to_string(),
            id: record.query.clone(),
            expression: tidy(&record.expression),
            part: tidy(part),
        }
    }

    /// Takes the listed findings out of the report, and says how many there were.
    pub(super) fn remove_from(mut self, report: &mut Report) -> usize {
        let before = report.findings().count();
        for record in &mut report.records {
            for finding in std::mem::take(&mut record.findings) {
                let entry = self.entry(record, &finding);
                match self.entries.get_mut(&entry) {
                    Some(count @ 1..) => *count -= 1,
                    _ => record.findings.push(finding),
                }
            }
        }
        before - report.findings().count()
    }
}
