//! The closing summary of a scan: matches by query, and failures.

use crate::Error;
use crate::output::Layout;

/// More failures are only counted; each has been reported in its turn.
const LISTED_FAILURES: usize = 20;

/// With more queries, those without a match share a line.
const LISTED_QUERIES: usize = 20;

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

pub(super) fn counted(count: u64, one: &str, many: &str) -> String {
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
    pub(super) fn text(&self, layout: &Layout, by_query: bool) -> String {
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
