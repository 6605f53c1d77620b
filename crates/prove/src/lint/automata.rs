//! `.rpda` files: the question is whether they accept any word.

use super::review::{Review, Reviewed};
use super::{Finding, Linter, Record, Rule, Verdict};
use xq_rules::AutomatonFile;

pub(super) fn review(linter: &Linter, file: &AutomatonFile) -> Review {
    let (mut review, mut levels) = (Review::default(), linter.levels.clone());
    let failures = file
        .directives
        .iter()
        .map(|directive| levels.obey(directive));
    review.errors.extend(failures.filter_map(Result::err));
    let mut record = record(file, linter.budget);
    record.grade(&levels);
    review.records.push(Reviewed {
        record,
        place: file.start.clone(),
        is_reached: true,
        cause: None,
    });
    review
}

fn record(file: &AutomatonFile, budget: u64) -> Record {
    let start = &file.start;
    let mut record = Record::new(
        start,
        file.name.clone(),
        &start.file.text[start.span.start..start.span.end],
    );
    let noun = if file.is_grammar {
        "grammar"
    } else {
        "automaton"
    };
    match file.rpda.witness(budget) {
        Ok(Some(word)) => {
            (record.verdict, record.witness) = (Verdict::Satisfiable, Some(word.to_string()))
        }
        Ok(None) => {
            record.verdict = Verdict::Unsatisfiable;
            let message = format!("the {noun} accepts no word");
            record.findings.push(Finding::new(
                Rule::EmptyAutomaton,
                message,
                start.clone(),
                "nothing is accepted from here",
            ));
        }
        Err(_) => {
            let reason = format!("the budget of {budget} steps ran out");
            let message =
                format!("it is not known whether the {noun} accepts a word, because {reason}");
            let mut finding = Finding::new(Rule::Unknown, message, start.clone(), "not decided");
            finding.help = Some("a larger `--budget` may decide it".to_owned());
            record.findings.push(finding);
            record.reason = Some(reason);
        }
    }
    record
}
