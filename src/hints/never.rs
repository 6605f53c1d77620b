//! Queries that no document can match, by a quick try of the prover.

use hashbrown::HashMap;
use xq_prove::lint::{Linter, Rule};
use xq_prove::prove::{Options, Prover};
use xq_source::{Fault, Span};
use xq_xml::is_name_char;
use xq_xpath::pattern::{Axis, Expr, ExprKind, NamespaceTest};
use xq_xpath::value::{Relation, Type};

use crate::query::Compiled;
use crate::{Error, QueryBuilder};

/// Steps for each proof; `lint` allows far more.
const BUDGET: u64 = 20_000;

/// A warning for each of them.
pub(crate) fn never_matching<'a>(
    queries: impl IntoIterator<Item = &'a Compiled>,
    builder: &QueryBuilder,
) -> Vec<Error> {
    let prover = Prover::new(None);
    let options = Options {
        budget: BUDGET,
        ..Options::default()
    };
    let mut verdicts = HashMap::new();
    let is_empty = |query: &&Compiled| {
        let expr = &query.pattern.expr;
        let prove = || {
            expr.result() == Type::Nodes
                && xq_xpath::value::apart_from_documents(|| prover.is_empty(expr, options))
        };
        match without_its_literal(expr) {
            Some(shape) => *verdicts.entry(shape).or_insert_with(prove),
            None => prove(),
        }
    };
    let warning = |query: &Compiled| {
        let subject = match &query.pattern.name {
            Some(name) => format!("the query `{name}` can never match"),
            None => "this query can never match".to_owned(),
        };
        let fault = match reason(query, builder) {
            Some(fault) => Fault {
                message: format!("{subject}: {}", fault.message),
                ..fault
            },
            None => {
                Fault::new(subject, query.pattern.expr.span).with_help("`xq-rpda lint` says why")
            }
        };
        query.source.error(fault).into_warning()
    };
    queries.into_iter().filter(is_empty).map(warning).collect()
}

/// What `lint` finds in the query's own text.
fn reason(query: &Compiled, builder: &QueryBuilder) -> Option<Fault> {
    let (expr, mut linter) = (&query.pattern.expr, Linter::new().budget(BUDGET));
    linter.names = builder.names.clone();
    let text = query.source.text.get(expr.span.start..expr.span.end)?;
    // The query file or the document has bound these.
    expr.visit(&mut |part| {
        if let ExprKind::Step { step, .. } = &part.kind
            && let Some(written) = query.source.text.get(step.span.start..step.span.end)
            && let Some((prefix, _)) = written
                .rsplit("::")
                .next()
                .and_then(|test| test.split_once(':'))
            && let NamespaceTest::Uri(uri) | NamespaceTest::Prefix(uri) = &step.test.namespace
        {
            let prefix = prefix.trim_start_matches('@').to_owned();
            linter.names.namespaces.insert(prefix, uri.to_string());
        }
    });
    let report = linter.expression(text).ok()?;
    let finding = report
        .findings()
        .find(|finding| finding.rule == Rule::NeverMatches)?;
    let (span, start) = (finding.place().span, expr.span.start);
    let message = finding.message.split_once(": ")?.1;
    Some(Fault {
        help: finding.help.clone(),
        ..Fault::new(message, Span::new(start + span.start, start + span.end))
    })
}

/// The query's text with a blank for its literal, if all that it asks of values is that one attribute
/// equals that literal. Whether it can match then does not depend on which that is.
fn without_its_literal(expr: &Expr) -> Option<String> {
    let (mut blank, mut comparisons, mut is_plain) = (expr.clone(), 0, true);
    blank.rewrite(&mut |part| match &mut part.kind {
        ExprKind::Compare {
            relation: Relation::Equal,
            left,
            right,
        } => {
            comparisons += 1;
            is_plain &=
                matches!(&left.kind, ExprKind::Step { step, .. } if step.axis == Axis::Attribute);
            match &mut right.kind {
                ExprKind::String(text) if !text.is_empty() && text.chars().all(is_name_char) => {
                    *text = "_".to_owned()
                }
                ExprKind::Number(number) if number.is_finite() => *number = 0.0,
                _ => {}
            }
        }
        ExprKind::String(_) | ExprKind::Number(_) => {}
        ExprKind::Context | ExprKind::Root | ExprKind::Step { .. } => {}
        ExprKind::And(_) | ExprKind::Or(_) | ExprKind::Not(_) | ExprKind::Union(_) => {}
        _ => is_plain = false,
    });
    (is_plain && comparisons == 1).then(|| blank.canonical())
}
