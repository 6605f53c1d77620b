//! What `eval` and `scan` say of an empty answer, once they have ended.

use std::io::{IsTerminal, stderr};

use xq_xpath::atomic::quoted;
use xq_xpath::value::UNREAD_NUMBER;

use super::terminal;
use crate::hints::{Hints, Sample, never_matching, searches_everywhere};
use crate::output::Layout;
use crate::query::Compiled;
use crate::{Error, QueryBuilder};

/// Among more queries, many are expected to match nothing.
const MOST_EXPLAINED: usize = 16;

pub(super) struct Answer<'a> {
    pub(super) builder: &'a QueryBuilder,
    pub(super) queries: &'a [Compiled],
    pub(super) layout: &'a Layout,
    /// The matches of each query.
    pub(super) counts: &'a [u64],
    /// See `Printer::has_found`.
    pub(super) has_found: bool,
    /// See `Runner::missed_namespace`.
    pub(super) missed_namespace: Option<&'a str>,
    /// Whether it has been said already which queries can never match.
    pub(super) has_proved: bool,
}

impl Answer<'_> {
    pub(super) fn explain(&self, sample: &Sample) {
        unread_number(self.builder, self.queries);
        let (mut empty, mut suspect) = (Vec::new(), Vec::new());
        for (index, query) in self.queries.iter().enumerate().take(MOST_EXPLAINED) {
            // Past a limit, another query may only have been too late.
            if !self.has_found || self.counts[index] == 0 && self.layout.limit.is_none() {
                empty.push(query);
            } else if self.counts[index] > 0 && self.layout.shows_fields() {
                let fields = 0..query.pattern.fields.len();
                let fields =
                    fields.map(|field| (query, field, self.layout.seen.is_filled(index, field)));
                suspect.extend(fields.filter(|&(_, field, is_filled)| {
                    !is_filled || searches_everywhere(query, field)
                }));
            }
        }
        if empty.is_empty() && suspect.is_empty() || self.layout.limit == Some(0) {
            return;
        }
        let hints = Hints::new(sample, &self.builder.reading().unwrap_or_default());
        let namespace = self
            .missed_namespace
            .filter(|_| !self.has_found)
            .map(namespace_hint);
        let mut remarks = Vec::new();
        for query in empty {
            // A script that asks for what is absent has its answer. A person may not know the names.
            let hint = hints.of_query(query, stderr().is_terminal());
            remarks.extend(match hint {
                Some((hint, true)) => Some(hint),
                _ if let Some(never) = never_matching([query], self.builder).pop() => {
                    Some(never).filter(|_| !self.has_proved)
                }
                hint => hint.filter(|_| namespace.is_none()).map(|(hint, _)| hint),
            });
        }
        remarks.extend(namespace);
        remarks.extend(suspect.into_iter().filter_map(
            |(query, field, is_filled)| match is_filled {
                true => hints.of_absolute_field(query, field),
                false => hints.of_field(query, field),
            },
        ));
        remarks.iter().for_each(|remark| terminal::report(remark));
    }
}

/// Says so if a document had a number that only XPath 3.1 reads, and the user chose no version.
fn unread_number(builder: &QueryBuilder, queries: &[Compiled]) {
    let is_unasked = |number: &&String| {
        builder.names.version.is_none()
            && queries.iter().all(|query| {
                !query.source.text.contains(*number) && !query.source.text.contains("xpath \"")
            })
    };
    if let Some(number) = UNREAD_NUMBER.get().filter(is_unasked) {
        let warning = Error::new(format!(
            "{} was read as NaN, since a number of XPath 1.0 has no exponent and no `+`",
            quoted(number)
        ));
        terminal::report(
            &warning
                .with_help("`--xpath 3.1` reads such numbers")
                .into_warning(),
        );
    }
}

/// The engines notice this anywhere in the input, not only in the sample.
fn namespace_hint(uri: &str) -> Error {
    Error::new(format!(
        "nothing matched, but the document has such names in the default namespace {uri}"
    ))
    .with_help(format!("add `--default-ns '{uri}'`, or `--ignore-ns`"))
    .into_warning()
}
