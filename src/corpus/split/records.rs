//! The elements of which a query needs one at a time, and only the names of their ancestors.

use std::sync::Arc;

use crate::query::Compiled;
use crate::{Error, Query};
use xq_source::{Fault, Span};
use xq_xpath::item::ItemType;
use xq_xpath::pattern::{Axis, Expr, ExprKind, Form, NodeKind};

/// The functions that look beyond their arguments' subtrees.
const OUTWARD: &[&str] = &[
    "base-uri",
    "document-uri",
    "element-with-id",
    "function-lookup",
    "generate-id",
    "id",
    "idref",
    "lang",
    "path",
    "root",
];

/// The records of each of a query's paths.
#[derive(Debug)]
pub struct Records(pub(super) Vec<Record>);

#[derive(Debug)]
pub(super) struct Record {
    /// `None` is any name.
    pub(super) local: Option<Arc<str>>,
    /// At least; that of the document element is 1.
    pub(super) depth: usize,
    pub(super) may_be_deeper: bool,
}

impl Record {
    /// Namespaces aside.
    pub(super) fn may_be(&self, name: &[u8], depth: usize) -> bool {
        let local = name.rsplit(|&byte| byte == b':').next();
        // Past ASCII, the file's encoding may spell the name otherwise.
        let is_named =
            |own: &str| local == Some(own.as_bytes()) || !own.is_ascii() && !name.is_ascii();
        self.local.as_deref().is_none_or(is_named)
            && (depth == self.depth || depth > self.depth && self.may_be_deeper)
    }
}

impl Records {
    /// The error says what in the query looks out of its records.
    pub fn of(query: &Query) -> Result<Self, Error> {
        let mut records = Vec::new();
        for query in query.counting.queries.iter() {
            add(query, &query.pattern.expr, &mut records)?;
        }
        Ok(Self(records))
    }
}

fn refusal(cause: &str, span: Span) -> Fault {
    Fault::new(format!("a file cannot be split, since {cause}"), span)
}

fn add(query: &Compiled, path: &Expr, records: &mut Vec<Record>) -> Result<(), Error> {
    let mut links = Vec::new();
    let mut start = path;
    while let ExprKind::Step { from, .. }
    | ExprKind::Filter { nodes: from, .. }
    | ExprKind::Chain { from, .. } = &start.kind
    {
        links.insert(0, start);
        start = from;
    }
    match &path.kind {
        ExprKind::Union(paths) => return paths.iter().try_for_each(|own| add(query, own, records)),
        ExprKind::Chain { from, to } if let Some(path) = to.after(from) => {
            return add(query, &path, records);
        }
        _ if !matches!(start.kind, ExprKind::Root | ExprKind::Context) => links.clear(),
        _ => {}
    }
    // The deepest that will do, so that a file can be cut in as many places as possible.
    let mut error = None;
    for (index, record) in candidates(&links).into_iter().rev() {
        match check(query, &links[index..]) {
            Ok(()) => {
                records.push(record);
                return Ok(());
            }
            Err(own) => error = Some(own),
        }
    }
    let cause = "this does not select records, or parts of them, below the document element";
    Err(error.unwrap_or_else(|| query.source.error(refusal(cause, path.span))))
}

/// The steps to elements that come by names alone.
fn candidates(links: &[&Expr]) -> Vec<(usize, Record)> {
    let (mut found, mut depth, mut may_be_deeper) = (Vec::new(), 0, false);
    for (index, link) in links.iter().enumerate() {
        let ExprKind::Step { step, .. } = &link.kind else {
            break;
        };
        match step.axis {
            Axis::Child | Axis::Descendant => depth += 1,
            Axis::DescendantOrSelf if step.is_double_slash() => {}
            _ => break,
        }
        may_be_deeper |= step.axis != Axis::Child;
        let local = step.test.local.clone();
        if step.test.kind == Some(NodeKind::Element)
            && (depth > 1 || may_be_deeper && local.is_some())
        {
            let record = Record {
                local,
                depth,
                may_be_deeper,
            };
            found.push((index, record));
        }
        if !step.predicates.is_empty() {
            break;
        }
    }
    found
}

/// The first link is the step to the record.
fn check(query: &Compiled, links: &[&Expr]) -> Result<(), Error> {
    let mut depth = 0;
    for (index, link) in links.iter().enumerate() {
        let (_, moved) = link.parts();
        let counts_records = index == 0 || matches!(link.kind, ExprKind::Filter { .. });
        if let Some(counting) = moved
            .iter()
            .find(|part| counts_records && is_positional(part))
        {
            return Err(query
                .source
                .error(refusal("this counts records", counting.span)));
        }
        let reached = match index {
            0 => moved
                .iter()
                .try_for_each(|part| reach(part, 0).map(drop))
                .map(|()| 0),
            _ => follow(link, depth),
        };
        depth = reached.map_err(|fault| query.source.error(fault))?;
    }
    for (index, (_, field)) in query.pattern.fields.iter().enumerate() {
        reach(field, depth).map_err(|fault| query.field_source(index).error(fault))?;
    }
    Ok(())
}

fn is_positional(predicate: &Expr) -> bool {
    match predicate.as_form() {
        Some((Form::Predicate, [part])) => {
            let item = part.static_type().item;
            let is_boolean = item == ItemType::Atomic(xq_xpath::atomic::AtomicType::Boolean);
            part.uses_position() || !(is_boolean || matches!(item, ItemType::Node(_)))
        }
        _ => predicate.uses_position(),
    }
}

/// How far below the record any nodes of the value are, at least, if the context is so far below it.
fn reach(expr: &Expr, context: usize) -> Result<usize, Fault> {
    let (same, _) = expr.parts();
    let mut least = usize::MAX;
    for part in &same {
        least = least.min(reach(part, context)?);
    }
    let is_outward = match &expr.kind {
        ExprKind::Root | ExprKind::Id(_) | ExprKind::Lang(_) => true,
        ExprKind::Residual(residual) => match &residual.form {
            Form::Call(function, _) | Form::FunctionName(function, _) => {
                function.name.prefix.is_empty() && OUTWARD.contains(&&*function.name.local)
            }
            form => matches!(form, Form::Unknown | Form::Extension(_)),
        },
        _ => false,
    };
    match expr.kind {
        _ if is_outward => Err(refusal("this looks out of a record", expr.span)),
        ExprKind::Context => Ok(context),
        _ => follow(expr, least),
    }
}

/// The same, given that for the parts which have the expression's own context.
fn follow(expr: &Expr, from: usize) -> Result<usize, Fault> {
    let mut depth = from;
    if let ExprKind::Step { step, .. } = &expr.kind {
        depth = match step.axis {
            Axis::Itself | Axis::DescendantOrSelf => from,
            Axis::Child | Axis::Descendant | Axis::Attribute | Axis::Namespace => {
                from.saturating_add(1)
            }
            Axis::FollowingSibling | Axis::PrecedingSibling if from > 0 => from,
            Axis::Parent if from > 0 => from - 1,
            _ => return Err(refusal("this looks out of a record", step.span)),
        };
    }
    let mut last = depth;
    for part in expr.parts().1 {
        last = reach(part, depth)?;
    }
    Ok(match expr.kind {
        ExprKind::Chain { .. } => last,
        // A variable or a function may give any node that has been reached.
        ExprKind::Residual(_) => 0,
        _ => depth,
    })
}
