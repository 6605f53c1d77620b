//! One rule set: a verdict and the findings of each of its expressions.

use std::sync::Arc;

use hashbrown::HashMap;
use rayon::prelude::*;

use super::conditions::Asked;
use super::equivalence::equivalent;
use super::levels::Levels;
use super::paths::{Analysis, At, Mistake};
use super::provers::{Documents, Provers};
use super::shadowing::shadowed;
use super::verdict::{ContextFacts, Question};
use super::{Finding, Linter, Proof, Record, Rule, Verdict};
use xq_rules::{Expression, Goal, Origin, Place, Role, RuleSet, without_focus};
use xq_source::Error;
use xq_xpath::pattern::{Expr, ExprKind};
use xq_xpath::value::Type;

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
    /// What leads to its context from outside the input document.
    pub(super) cause: Option<Place>,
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
        warnings: set.warnings,
        ..Review::default()
    };
    let provers = match linter.provers(&set.schemas, &mut review.warnings) {
        Ok(provers) if set.strips_space => provers.for_stripped_input().into(),
        Ok(provers) => provers,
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
    let key = |expression: &Expression| Arc::as_ptr(&expression.context).addr();
    let contexts: HashMap<_, _> = expressions
        .iter()
        .map(|expression| (key(expression), ContextFacts::default()))
        .collect();
    let examine = |(expression, levels): (&&Expression, &Levels)| {
        let decides = linter.decides || has_queries || levels.severity(Rule::Unknown).is_some();
        let mut reviewed = examine(
            linter,
            &provers,
            expression,
            &contexts[&key(expression)],
            decides,
        );
        if !expression.earlier_rules.is_empty() && levels.severity(Rule::ShadowedRule).is_some() {
            reviewed.record.findings.extend(shadowed(
                &provers,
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
        for (later, earlier) in equivalent(&provers, linter.budget, &expressions, &witnesses) {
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
            parameters: Default::default(),
            schema_set_aside: false,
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

fn examine(
    linter: &Linter,
    provers: &Provers,
    expression: &Expression,
    context: &ContextFacts,
    decides: bool,
) -> Reviewed {
    let budget = linter.budget;
    let mut record = Record::new(
        &expression.place,
        expression.name.clone().filter(|name| !name.is_empty()),
        expression.text.slice(expression.written),
    );
    let origin = expression.context.origin;
    record.schema_set_aside =
        provers.vocabulary().is_some() && ![Origin::INPUT, Origin::ATOMIC].contains(&origin);
    let reviewed = |record, is_reached| Reviewed {
        record,
        place: expression.place.clone(),
        is_reached,
        cause: expression.context.cause.clone(),
    };
    let Some(documents) = context.documents(provers, &expression.context, budget) else {
        record.verdict = Verdict::Unsatisfiable;
        return reviewed(record, false);
    };
    let at = At::new(expression.context.nodes.clone(), documents);
    let expr = if expression.role == Role::Query {
        expression.expr.clone()
    } else {
        without_focus(&expression.expr)
    };
    let is_test = matches!(expression.role, Role::Assert | Role::Report | Role::Test)
        || expr.result() == Type::Boolean;
    let mut analysis = Analysis::new(provers, budget, expression, at.clone());
    let cause = if is_test {
        analysis.condition(&expr, &at, Asked::BOTH)
    } else {
        analysis.value(&expr, &at)
    }
    .cause;
    let (goal, question) = match expr.result() {
        _ if linter.exercises && expression.role == Role::Assert => {
            (Goal::False, at.passing(expr.clone().negated()))
        }
        _ if is_test => (Goal::True, at.passing(expr.clone())),
        Type::Nodes if !expr.uses_position() => (Goal::True, at.then(&expr)),
        _ => (Goal::Reached, at.nodes.clone()),
    };
    // No finding but `unknown` rests on the verdict, so they are the same whether or not that is wanted.
    let must_match =
        matches!(expression.role, Role::Query | Role::Pattern) && expr.result() == Type::Nodes;
    let never_matches = must_match && provers.is_empty(&question, documents.sound(), budget);
    if decides && !never_matches {
        let asked = Question {
            provers,
            expression,
            context,
            goal,
            expr: &question,
            documents: documents.sound(),
            budget,
        };
        asked.answer(&mut record);
    }
    if never_matches {
        record.verdict = Verdict::Unsatisfiable;
        blame(&mut analysis, cause, question);
    } else if expr.result() == Type::Nodes && cause.is_none() {
        let at = At::new(
            if matches!(expr.kind, ExprKind::Residual(_)) {
                xq_rules::any_node()
            } else {
                question.unplaced()
            },
            if expr.may_be_foreign() {
                Documents::Items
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
    reviewed(record, true)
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
