//! One rule set: a verdict and the findings of each of its expressions.

use rayon::prelude::*;

use super::conditions::Asked;
use super::equivalence::equivalent;
use super::judge::{Documents, Judge};
use super::levels::Levels;
use super::paths::{Analysis, At, Mistake, documents_of, without_focus};
use super::shadowing::shadowed;
use super::{Finding, Linter, Proof, Record, Rule, Verdict};
use crate::prove::{self, Prover};
use xq_rules::{Context, Expression, Place, Role, RuleSet};
use xq_source::Error;
use xq_xpath::pattern::{Expr, ExprKind};
use xq_xpath::value::Type;

/// The fraction of the budget for an expression whose context is in doubt.
const SHARE_IN_DOUBT: u64 = 32;

#[derive(Default)]
pub(super) struct Review {
    pub(super) records: Vec<Reviewed>,
    pub(super) errors: Vec<Error>,
    pub(super) warnings: Vec<Error>,
}

pub(super) struct Reviewed {
    pub(super) record: Record,
    pub(super) place: Place,
    /// False if its context has no node, so that nothing can be said of it.
    pub(super) is_reached: bool,
}

pub(super) fn review(linter: &Linter, set: RuleSet) -> Review {
    review_some(linter, set, |expression| {
        linter.only.is_none() || expression.name == linter.only
    })
}

pub(super) fn review_some(
    linter: &Linter,
    set: RuleSet,
    is_wanted: impl Fn(&Expression) -> bool,
) -> Review {
    let mut review = Review {
        errors: set.errors,
        ..Review::default()
    };
    let judge = match linter.judge(&set.schemas, &mut review.warnings) {
        Ok(judge) => judge,
        Err(error) => {
            review.errors.push(error);
            return review;
        }
    };
    let expressions: Vec<_> = set
        .expressions
        .iter()
        .filter(|expression| is_wanted(expression))
        .collect();
    let levels_of = |expression: &&Expression| {
        let mut levels = linter.levels.clone();
        review.errors.extend(
            expression
                .directives
                .iter()
                .filter_map(|directive| levels.obey(directive).err()),
        );
        levels
    };
    let levels: Vec<_> = expressions.iter().map(levels_of).collect();
    let has_queries = expressions.len() > 1 && expressions[0].role == Role::Query;
    let examine = |(expression, levels): (&&Expression, &Levels)| {
        let decides = linter.decides || has_queries || levels.severity(Rule::Unknown).is_some();
        let mut reviewed = examine(&judge, linter.budget, expression, decides);
        if !expression.rivals.is_empty() && levels.severity(Rule::ShadowedRule).is_some() {
            reviewed.record.findings.extend(shadowed(
                &judge,
                linter.budget,
                expression,
                &set.expressions,
            ));
        }
        reviewed
    };
    // The hard ones stand together, so each is a job of its own.
    review.records = expressions
        .par_iter()
        .zip(&levels)
        .with_max_len(1)
        .map(examine)
        .collect();
    if has_queries
        && levels
            .iter()
            .any(|levels| levels.severity(Rule::EquivalentQueries).is_some())
    {
        let witnesses: Vec<_> = review
            .records
            .iter()
            .map(|reviewed| &reviewed.record)
            // A dead part can make two queries the same, and is one mistake.
            .map(|record| {
                record
                    .witness
                    .as_deref()
                    .filter(|_| record.findings.is_empty())
            })
            .collect();
        for (later, earlier) in equivalent(&judge, linter.budget, &expressions, &witnesses) {
            review.records[later]
                .record
                .findings
                .push(same_as(expressions[later], expressions[earlier]));
        }
    }
    for (reviewed, levels) in review.records.iter_mut().zip(&levels) {
        reviewed.record.grade(levels);
    }
    review
}

impl Record {
    pub(super) fn new(place: &Place, query: Option<String>, expression: &str) -> Self {
        let location = place.file.location(place.span.start);
        let (file, expression) = (place.file.name.clone(), expression.to_owned());
        Self {
            file,
            line: location.line,
            column: location.column,
            query,
            expression,
            verdict: Verdict::Unknown,
            witness: None,
            reason: None,
            findings: Vec::new(),
        }
    }

    /// Gives the findings their severity, and drops those of rules that are off.
    pub(super) fn grade(&mut self, levels: &Levels) {
        self.findings.retain_mut(|finding| {
            levels
                .severity(finding.rule)
                .map(|severity| finding.severity = severity)
                .is_some()
        });
        self.findings
            .sort_by_key(|finding| (finding.line, finding.column));
    }
}

fn same_as(later: &Expression, earlier: &Expression) -> Finding {
    let [later_name, earlier_name] =
        [later, earlier].map(|query| query.name.as_deref().unwrap_or_default());
    let message = format!("`{later_name}` selects the same nodes as `{earlier_name}`");
    let mut finding = Finding::new(
        Rule::EquivalentQueries,
        message,
        later.text.place(later.written),
        "the same",
    );
    finding
        .labels
        .push((earlier.text.place(earlier.written), "as this".into()));
    finding
}

fn examine(judge: &Judge, budget: u64, expression: &Expression, decides: bool) -> Reviewed {
    let mut record = Record::new(
        &expression.place,
        expression.name.clone().filter(|name| !name.is_empty()),
        expression.text.slice(expression.written),
    );
    let Some(documents) = documents_of(judge, &expression.context, budget) else {
        record.verdict = Verdict::Unsatisfiable;
        return Reviewed {
            record,
            place: expression.place.clone(),
            is_reached: false,
        };
    };
    let at = At::new(expression.context.nodes.clone(), documents);
    let expr = if expression.role == Role::Query {
        expression.expr.clone()
    } else {
        without_focus(&expression.expr)
    };
    let is_test = matches!(expression.role, Role::Assert | Role::Report | Role::Test)
        || expr.result() == Type::Boolean;
    let mut analysis = Analysis::new(judge, budget, expression, at.clone());
    let cause = if is_test {
        analysis.condition(&expr, &at, Asked::BOTH)
    } else {
        analysis.value(&expr, &at)
    }
    .cause;
    let question = match expr.result() {
        _ if is_test => at.passing(expr.clone()),
        Type::Nodes if !expr.uses_position() => at.then(&expr),
        _ => at.nodes.clone(),
    };
    let (prover, options) = judge.prover(documents.sound(), budget);
    let must_match =
        matches!(expression.role, Role::Query | Role::Pattern) && expr.result() == Type::Nodes;
    let verdict = match decides {
        true => Some(decide(prover, options, &expression.context, &question)),
        false => {
            (must_match && !analysis.mistakes.is_empty() && prover.is_empty(&question, options))
                .then_some(prove::Verdict::Unsatisfiable)
        }
    };
    match verdict {
        Some(prove::Verdict::Satisfiable(witness)) => {
            (record.verdict, record.witness) = (Verdict::Satisfiable, Some(witness.document))
        }
        Some(prove::Verdict::Unsatisfiable) => record.verdict = Verdict::Unsatisfiable,
        Some(prove::Verdict::Unknown(doubt)) => {
            let span = doubt
                .span
                .filter(|span| !span.is_empty())
                .unwrap_or(expression.written);
            let mut finding = Finding::new(
                Rule::Unknown,
                format!(
                    "it is not known whether this can match, because {}",
                    doubt.reason
                ),
                expression.text.place(span),
                "not decided",
            );
            finding.help = doubt
                .out_of_budget
                .then(|| "a larger `--budget` may decide it".to_owned());
            record.findings.push(finding);
            record.reason = Some(doubt.reason);
        }
        None => {}
    }
    if must_match && record.verdict == Verdict::Unsatisfiable {
        blame(&mut analysis, cause, question);
    } else if expr.result() == Type::Nodes && cause.is_none() {
        let at = At::new(
            if matches!(expr.kind, ExprKind::Opaque(_)) {
                xq_rules::any_node()
            } else {
                question.unplaced()
            },
            if expr.may_be_foreign() {
                Documents::All
            } else {
                documents
            },
        );
        for (_, field) in &expression.fields {
            analysis.value(&without_focus(field), &at);
        }
    }
    for mistake in analysis.mistakes {
        let finding = finding(expression, mistake);
        let is_repeated = |earlier: &&mut Finding| {
            earlier.message == finding.message
                && earlier.help == finding.help
                && (&earlier.file, earlier.line) == (&finding.file, finding.line)
        };
        match record.findings.iter_mut().find(is_repeated) {
            // A parameter that is used twice is written once.
            Some(earlier) if earlier.place().key() == finding.place().key() => {}
            Some(earlier) => earlier
                .labels
                .push((finding.place().clone(), "and so here".into())),
            None => record.findings.push(finding),
        }
    }
    Reviewed {
        record,
        place: expression.place.clone(),
        is_reached: true,
    }
}

/// Where no document has been found for the context alone, none is sought for what stands in it.
fn decide(
    prover: &Prover,
    options: prove::Options,
    context: &Context,
    question: &Expr,
) -> prove::Verdict {
    let doubt = context.doubt.get_or_init(|| {
        match (context.nodes.kind != ExprKind::Root)
            .then(|| prover.decide(&context.nodes, options))?
        {
            prove::Verdict::Unknown(doubt) => Some(doubt),
            _ => None,
        }
    });
    match doubt {
        None => prover.decide(question, options),
        Some(_)
            if prover.is_empty(
                question,
                prove::Options {
                    budget: options.budget / SHARE_IN_DOUBT,
                    ..options
                },
            ) =>
        {
            prove::Verdict::Unsatisfiable
        }
        Some(doubt) => prove::Verdict::Unknown(doubt.clone()),
    }
}

/// Makes the mistake that leaves a whole query or pattern empty say so.
fn blame(analysis: &mut Analysis<'_>, cause: Option<usize>, question: Expr) {
    let subject = if analysis.expression.role == Role::Query {
        "the query"
    } else {
        "the pattern"
    };
    match cause.map(|index| &mut analysis.mistakes[index]) {
        Some(mistake) => {
            mistake.rule = Rule::NeverMatches;
            mistake
                .message
                .insert_str(0, &format!("{subject} never matches: "));
            mistake.proof.get_or_insert(question);
        }
        None => {
            let labels = vec![(analysis.expression.written, "selects nothing")];
            analysis.mistakes.push(Mistake {
                rule: Rule::NeverMatches,
                message: format!("{subject} never matches"),
                help: None,
                labels,
                proof: Some(question),
            });
        }
    }
}

fn finding(expression: &Expression, mistake: Mistake) -> Finding {
    let place = |span| expression.text.place(span);
    let message = match &expression.name {
        Some(name) if !name.is_empty() => format!("{name}: {}", mistake.message),
        _ => mistake.message,
    };
    let mut finding = Finding::new(
        mistake.rule,
        message,
        place(mistake.labels[0].0),
        mistake.labels[0].1,
    );
    finding.labels.extend(
        mistake.labels[1..]
            .iter()
            .map(|&(span, label)| (place(span), label.to_owned())),
    );
    finding.help = mistake.help;
    finding.proved_empty = mistake
        .proof
        .map(|proof| proof.print(&expression.prefixes))
        .map(|printed| Proof {
            xpath: printed.xpath,
            namespaces: printed.namespaces,
        });
    finding
}
