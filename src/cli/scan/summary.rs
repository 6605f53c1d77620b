//! The closing summary of a scan: matches by query, failures, and what was passed over.

use crate::Error;
use crate::corpus::{Entries, PassedOver};
use crate::output::Layout;

/// More failures are only counted; each has been reported in its turn.
const LISTED_FAILURES: usize = 20;

/// With more queries, those without a match share a line.
const LISTED_QUERIES: usize = 20;

const LISTED_EXTENSIONS: usize = 4;

#[derive(Default)]
pub(super) struct Summary {
    /// By query, in the files that ended well.
    pub(super) counts: Vec<u64>,
    /// Whether there is a match, or under `-L` a file without one.
    pub(super) is_yes: bool,
    pub(super) is_cut_short: bool,
    read: u64,
    matched: u64,
    failed: u64,
    failures: Vec<String>,
}

pub(in crate::cli) fn counted(count: u64, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

impl Summary {
    pub(super) fn new(queries: usize) -> Self {
        Self {
            counts: vec![0; queries],
            ..Self::default()
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.read + self.failed == 0
    }

    pub(super) fn has_failures(&self) -> bool {
        self.failed > 0
    }

    pub(super) fn add_read(&mut self, counts: &[(usize, u64)]) {
        self.read += 1;
        self.matched += u64::from(!counts.is_empty());
        for &(query, count) in counts {
            self.counts[query] += count;
        }
    }

    pub(super) fn add_failure(&mut self, name: String, error: &Error, written: u64) {
        self.failed += 1;
        if self.failures.len() < LISTED_FAILURES {
            let written = match written {
                0 => String::new(),
                _ => format!(
                    " ({} written, not counted)",
                    counted(written, "match", "matches")
                ),
            };
            self.failures
                .push(format!("  failed: {name}: {}{written}", error.message()));
        }
    }

    /// `by_query` is false where the results themselves are counts, or say nothing of queries.
    pub(super) fn text(&self, layout: &Layout, passed_over: &PassedOver, by_query: bool) -> String {
        let read = counted(self.read, "file", "files");
        let mut lines = vec![format!(
            "{read} read, {} with a match, {} failed",
            self.matched, self.failed
        )];
        if by_query {
            lines.extend(self.query_lines(layout));
        }
        lines.extend(self.failures.iter().cloned());
        if let more @ 1.. = self.failed - self.failures.len() as u64 {
            lines.push(format!("  failed: {more} more, as reported above"));
        }
        if self.is_cut_short {
            lines.push("  stopped at the first failure".to_owned());
        } else {
            let passed_over = passed_over_lines(passed_over).into_iter();
            lines.extend(passed_over.map(|line| format!("  {line}")));
        }
        lines.join("\n")
    }

    fn query_lines(&self, layout: &Layout) -> Vec<String> {
        let queries = layout.patterns.iter().zip(&self.counts);
        let mut lines: Vec<_> = queries
            .filter(|(_, count)| **count > 0 || self.counts.len() <= LISTED_QUERIES)
            .map(|(pattern, &count)| {
                let matches = counted(count, "match", "matches");
                match &pattern.name {
                    Some(name) => format!("  {name}: {matches}"),
                    None => format!("  {matches}"),
                }
            })
            .collect();
        if let more @ 1.. = (self.counts.len() - lines.len()) as u64 {
            lines.push(format!(
                "  {}: 0 matches",
                counted(more, "other query", "other queries")
            ));
        }
        lines
    }
}

pub(in crate::cli) fn no_document(passed_over: &PassedOver) -> Error {
    match passed_over_lines(passed_over).join("\n") {
        lines if lines.is_empty() => Error::new("no document was found"),
        lines => Error::new("no document was found").with_help(lines),
    }
}

/// A line for each reason, with the flag that would take those files.
pub(in crate::cli) fn passed_over_lines(passed_over: &PassedOver) -> Vec<String> {
    let mut lines = Vec::new();
    if passed_over.by_name > 0 {
        let extensions = passed_over.extensions();
        let mut listed: Vec<_> = (extensions.iter().take(LISTED_EXTENSIONS))
            .map(|(extension, count)| match extension.as_str() {
                "" => format!("{count} without an extension"),
                _ => format!("{count} .{extension}"),
            })
            .collect();
        listed.extend((extensions.len() > LISTED_EXTENSIONS).then(|| "…".to_owned()));
        let glob = (extensions
            .iter()
            .find(|(extension, _)| !extension.is_empty()))
        .map_or("NAME".to_owned(), |(extension, _)| {
            format!("'*.{extension}'")
        });
        lines.push(format!(
            "passed over: {} ({}); see `--glob {glob}`",
            counted(passed_over.by_name, "file", "files"),
            listed.join(", ")
        ));
    }
    for (Entries { files, folders }, word, flag) in [
        (passed_over.hidden, "hidden", "--hidden"),
        (passed_over.ignored, "ignored", "--no-ignore"),
    ] {
        let parts: Vec<_> = [(files, "file"), (folders, "folder")]
            .into_iter()
            .filter(|&(count, _)| count > 0)
            .map(|(count, noun)| {
                counted(count, &format!("{word} {noun}"), &format!("{word} {noun}s"))
            })
            .collect();
        if !parts.is_empty() {
            lines.push(format!("passed over: {}; see `{flag}`", parts.join(", ")));
        }
    }
    lines
}
