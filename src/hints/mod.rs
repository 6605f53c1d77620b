//! Why an answer is empty.
//!
//! `never` asks the prover whether any document could match. Otherwise `sample` outlines the start of the
//! input, and `walk` follows the query through that outline, leaving its conditions aside, to a step that
//! finds nothing. `steps` and `values` then look for what was meant. All this happens after the run, and
//! takes time linear in the sample.

mod never;
mod sample;
mod steps;
mod values;
mod walk;

use xq_source::Fault;
use xq_xpath::pattern::ExprKind;
use xq_xpath::value::Type;

pub(crate) use never::never_matching;
pub(crate) use sample::Sample;

use crate::Error;
use crate::outline::ROOT;
use crate::query::Compiled;
use walk::OutlineWalk;

struct Hint {
    fault: Fault,
    cause: Cause,
}

/// From the surest to the least sure.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cause {
    /// A comparison that cannot hold.
    Comparison,
    /// The document has something that was likely meant.
    Slip,
    /// The document has nothing like it, which may be just what the user wanted to know.
    Absence,
}

/// Whether a field is a path that begins with `//`, and so may be worth [`Hints::of_absolute_field`].
pub(crate) fn searches_everywhere(query: &Compiled, index: usize) -> bool {
    let field = &query.pattern.fields[index].1;
    let text = query.field_source(index).text.get(field.span.start..);
    matches!(field.kind, ExprKind::Step { .. }) && text.is_some_and(|text| text.starts_with("//"))
}

/// Explains the empty answers of one run.
pub(crate) struct Hints {
    outline: crate::outline::Outline,
    /// Ends each message that rests on the sample.
    scope: &'static str,
}

impl Hints {
    pub(crate) fn new(sample: &Sample, reading: &xq_xml::Options) -> Self {
        let (outline, scope) = sample.outline(reading);
        Self { outline, scope }
    }

    /// For a query without a match. A name that is simply absent is mentioned only `with_absence`.
    pub(crate) fn of_query(&self, query: &Compiled, with_absence: bool) -> Option<(Error, bool)> {
        let mut walk = OutlineWalk::new(&self.outline, &query.source.text);
        walk.follow(&query.pattern.expr, Some(&[ROOT].into()));
        let hint = walk
            .best()
            .filter(|hint| with_absence || hint.cause != Cause::Absence)?;
        let subject = match &query.pattern.name {
            Some(name) => format!("`{name}` matched nothing"),
            None => "nothing matched".to_owned(),
        };
        let is_comparison = hint.cause == Cause::Comparison;
        Some((
            query
                .source
                .error(self.worded(&subject, hint))
                .into_warning(),
            is_comparison,
        ))
    }

    /// For a field that no match has had a value for.
    pub(crate) fn of_field(&self, query: &Compiled, index: usize) -> Option<Error> {
        let ((name, field), source) = (&query.pattern.fields[index], query.field_source(index));
        let matches = OutlineWalk::new(&self.outline, &query.source.text)
            .follow(&query.pattern.expr, Some(&[ROOT].into()));
        let mut walk = OutlineWalk::new(&self.outline, &source.text);
        walk.follow(field, matches.as_ref());
        let is_path = field.result() == Type::Nodes;
        let hint = walk
            .best()
            .filter(|hint| is_path || hint.cause != Cause::Absence)?;
        let subject = match is_path {
            true => format!("the field `{name}` is empty in every row"),
            false => format!("the field `{name}` found nothing in any row"),
        };
        Some(source.error(self.worded(&subject, hint)).into_warning())
    }

    /// For a field that begins with `//`, where each of several matches has such nodes of its own.
    pub(crate) fn of_absolute_field(&self, query: &Compiled, index: usize) -> Option<Error> {
        let ((name, field), source) = (&query.pattern.fields[index], query.field_source(index));
        let top = [ROOT].into();
        let matches = OutlineWalk::new(&self.outline, &query.source.text)
            .follow(&query.pattern.expr, Some(&top))?;
        let nodes = OutlineWalk::new(&self.outline, &source.text).follow(field, Some(&top))?;
        let count: u64 = matches.iter().map(|&id| self.outline.paths[id].count).sum();
        let is_inside = |&id: &usize| {
            self.outline
                .lineage(id)
                .skip(1)
                .any(|id| matches.contains(&id))
        };
        (count > self.outline.paths[ROOT].count && nodes.iter().all(is_inside)).then(|| {
            let message = format!(
                "the field `{name}` searches the whole document, and is the same in every row"
            );
            let fault =
                Fault::new(message, field.span).with_help("`.//` searches within the match");
            source.error(fault).into_warning()
        })
    }

    fn worded(&self, subject: &str, Hint { mut fault, cause }: Hint) -> Fault {
        let scope = if cause == Cause::Comparison {
            ""
        } else {
            self.scope
        };
        fault.message = format!("{subject}: {}{scope}", fault.message);
        fault
    }
}
