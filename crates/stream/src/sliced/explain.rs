//! What a query keeps in memory, and why.

use xq_source::{Fault, Span};
use xq_xpath::functions::Aggregate;
use xq_xpath::pattern::{Axis, NamespaceTest, NodeKind, Pattern};
use xq_xpath::tree::{PathId, Projection};

use super::reach::Analysis;
use super::reach_answer;
use super::split::{Combine, Split};
use crate::record::Needs;

/// For a query whose matches are only counted, or give their fields.
pub struct Explanation {
    /// Why the projected tree of the whole document is held, if it is: in which field, if in one, and where.
    pub holder: Option<(Option<usize>, Fault)>,
    /// The paths of the outermost elements that are held whole.
    pub records: Vec<String>,
    /// The paths that the trees have, besides the elements on the way to them.
    pub paths: Vec<String>,
    /// The parts of the query that the automaton answers.
    pub selections: Vec<Span>,
    /// The parts that are folded, each with what it holds.
    pub folds: Vec<(Span, &'static str)>,
}

impl Explanation {
    pub fn of(pattern: &Pattern) -> Self {
        let (split, mut analysis) = (Split::new(&pattern.expr), Analysis::default());
        let matches = reach_answer(&mut analysis, pattern, &split, Needs::default());
        let mut holder = analysis.holder().map(|span| (None, span));
        for (index, (_, field)) in pattern.fields.iter().enumerate() {
            analysis.value(field, &matches);
            holder = holder.or(analysis.holder().map(|span| (Some(index), span)));
        }
        let projection = &analysis.projection;
        let is_record = |path| projection[path].record.is_some();
        let records = projection.paths().filter(|&path| {
            is_record(path)
                && !above(projection, path).skip(1).any(is_record)
                && (path == PathId::ROOT || !is_record(PathId::ROOT))
        });
        let inner: hashbrown::HashSet<_> = projection
            .paths()
            .map(|path| projection[path].parent)
            .collect();
        let ends = projection
            .paths()
            .filter(|path| !inner.contains(path) && projection[*path].is_kept);
        Self {
            holder: holder.map(|(field, span)| {
                // The automaton has a name for a construct that it lacks.
                let named =
                    crate::refusal(field.map_or(&pattern.expr, |index| &pattern.fields[index].1))
                        .filter(|fault| fault.span == span);
                (
                    field,
                    named.unwrap_or_else(|| {
                        Fault::new(
                            "this reaches beyond any record, and so does not stream",
                            span,
                        )
                    }),
                )
            }),
            records: records.map(|path| written(projection, path)).collect(),
            paths: ends.map(|path| written(projection, path)).collect(),
            selections: split
                .selections
                .iter()
                .map(|selection| selection.selected.span)
                .collect(),
            folds: split
                .folds
                .iter()
                .map(|fold| (fold.span, held_by(fold.combine)))
                .collect(),
        }
    }
}

fn held_by(combine: Combine) -> &'static str {
    match combine {
        Combine::Aggregate(Aggregate::Distinct, _) => "each distinct value",
        Combine::All => "every value",
        _ => "one value",
    }
}

/// The path and those that it extends, without the root's.
fn above(projection: &Projection, path: PathId) -> impl Iterator<Item = PathId> {
    std::iter::successors(Some(path), |&path| Some(projection[path].parent))
        .take_while(|&path| path != PathId::ROOT)
}

fn written(projection: &Projection, path: PathId) -> String {
    let steps = above(projection, path).map(|path| {
        let step = &projection[path];
        let axis = match step.axis {
            Axis::Descendant => "//",
            Axis::Attribute => "/@",
            _ => "/",
        };
        let local = step.test.local.as_deref().unwrap_or("*");
        let test = match (step.test.kind, &step.test.namespace) {
            (None, _) if step.axis == Axis::Attribute => "*".into(),
            (None, _) => "node()".into(),
            (Some(NodeKind::Text), _) => "text()".into(),
            (Some(NodeKind::Comment), _) => "comment()".into(),
            (Some(NodeKind::Instruction), _) => "processing-instruction()".into(),
            (Some(NodeKind::Namespace), _) => return "/namespace::*".into(),
            (_, NamespaceTest::Prefix(prefix)) => format!("{prefix}:{local}"),
            (_, NamespaceTest::Uri(uri)) if !uri.is_empty() => format!("Q{{{uri}}}{local}"),
            _ => local.to_owned(),
        };
        format!(
            "{axis}{test}{}",
            if step.needs_id { " with an ID" } else { "" }
        )
    });
    steps
        .reduce(|inner, outer| outer + &inner)
        .unwrap_or_else(|| "/".into())
}
