//! SARIF 2.1.0.

use std::path::Path;

use hashbrown::HashMap;
use serde_json::{Value, json};

use super::{full_message, plain_path};
use crate::Error;
use xq_prove::lint::{Finding, Report, Rule, Severity};

pub(in crate::cli) const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";

pub(super) fn log(report: &Report) -> Value {
    json!({
        "$schema": SCHEMA,
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": {"name": "xq-rpda", "version": env!("CARGO_PKG_VERSION"), "rules": Rule::ALL.iter().map(rule).collect::<Vec<_>>()}},
            "columnKind": "unicodeCodePoints",
            "invocations": [invocation(&report.errors)],
            "results": results(report),
        }],
    })
}

fn rule(rule: &Rule) -> Value {
    json!({
        "id": rule.name(),
        "shortDescription": {"text": rule.summary()},
        "fullDescription": {"text": full_description(*rule)},
        "help": {"text": rule.summary(), "markdown": rule.documentation()},
        "defaultConfiguration": {"enabled": rule.default_severity().is_some(), "level": rule.default_severity().map_or("note", Severity::name)},
    })
}

/// The summary, and the first paragraph of the documentation.
fn full_description(rule: Rule) -> String {
    let documentation = rule.documentation();
    let why = documentation.split("\n\n").nth(2).unwrap_or_default();
    format!("{} {}", rule.summary(), why.replace('\n', " "))
}

/// A finding's fingerprint is made of what a baseline knows it by, so lines may move.
fn results(report: &Report) -> Vec<Value> {
    let (mut results, mut counts) = (Vec::new(), HashMap::new());
    for record in &report.records {
        for finding in &record.findings {
            let place = finding.place();
            let part = place
                .file
                .text
                .get(place.span.start..place.span.end)
                .unwrap_or_default();
            let file = plain_path(&finding.file);
            let texts = [
                &*file,
                finding.rule.name(),
                record.query.as_deref().unwrap_or_default(),
                &record.expression,
                part,
            ];
            let words = texts
                .into_iter()
                .flat_map(|text| text.split_whitespace().chain([""]));
            // FNV-1a, which unlike the standard library's hashers is the same in every release.
            let hash = words
                .flat_map(|word| word.bytes().chain([0]))
                .fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| {
                    (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
                });
            let count = counts
                .entry(hash)
                .and_modify(|count| *count += 1)
                .or_insert(1);
            results.push(result(finding, &format!("{hash:016x}:{count}")));
        }
    }
    results
}

fn result(finding: &Finding, fingerprint: &str) -> Value {
    json!({
        "ruleId": finding.rule.name(),
        "ruleIndex": Rule::ALL.iter().position(|rule| *rule == finding.rule),
        "level": finding.severity.name(),
        "message": message(&full_message(finding)),
        "partialFingerprints": {"expression/v1": fingerprint},
        "locations": [{"physicalLocation": {
            "artifactLocation": {"uri": uri(&finding.file)},
            "region": {"startLine": finding.line, "startColumn": finding.column, "endLine": finding.end_line, "endColumn": finding.end_column},
        }}],
    })
}

pub(in crate::cli) fn invocation(errors: &[Error]) -> Value {
    json!({
        "executionSuccessful": errors.is_empty(),
        "toolExecutionNotifications": errors.iter().map(notification).collect::<Vec<_>>(),
    })
}

fn notification(error: &Error) -> Value {
    json!({"level": "error", "message": message(&error.to_string())})
}

/// A viewer takes `{0}` for a placeholder and `[text](target)` for a link, and XPath can look just so.
pub(in crate::cli) fn message(text: &str) -> Value {
    let text = text.replace('{', "{{").replace('}', "}}");
    json!({"text": if text.contains("](") { text.replace('\\', "\\\\").replace('[', "\\[").replace(']', "\\]") } else { text }})
}

pub(in crate::cli) fn uri(file: &str) -> String {
    let escape = |byte: u8| {
        if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
            char::from(byte).to_string()
        } else {
            format!("%{byte:02X}")
        }
    };
    let escaped: String = plain_path(file).bytes().map(escape).collect();
    if Path::new(file).is_absolute() {
        format!("file:///{}", escaped.trim_start_matches('/'))
    } else {
        escaped
    }
}
