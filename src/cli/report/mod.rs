//! A lint report as text, in each of the formats.

pub(super) mod github;
mod human;
pub(super) mod sarif;

use clap::ValueEnum;

use xq_prove::lint::{Report, Severity};

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(super) enum Format {
    /// Each finding with its parts underlined
    #[default]
    Human,
    /// A record an expression, with its verdict and findings
    Json,
    /// SARIF 2.1.0, for code scanning
    Sarif,
    /// Annotations of GitHub Actions
    Github,
}

pub(super) fn write(report: &Report, format: Format, verdicts: bool) -> String {
    match format {
        Format::Human => human::write(report, verdicts),
        Format::Json => report.records.iter().map(json_line).collect(),
        Format::Sarif => format!("{:#}\n", sarif::log(report)),
        Format::Github => github::write(report),
    }
}

pub(super) fn json_line(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("records have only strings as keys") + "\n"
}

/// `known` findings were left out for the baseline.
pub(super) fn summary(report: &Report, known: usize) -> String {
    let counted =
        |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    let of = |severity| {
        report
            .findings()
            .filter(|finding| finding.severity == severity)
            .count()
    };
    let outcome = match (of(Severity::Error), of(Severity::Warning)) {
        (0, 0) => "no findings".to_owned(),
        (errors, warnings) => format!(
            "{} and {}",
            counted(errors, "error"),
            counted(warnings, "warning")
        ),
    };
    let known = if known > 0 {
        format!(", {known} more in the baseline")
    } else {
        String::new()
    };
    let unread = if report.errors.is_empty() {
        String::new()
    } else {
        format!(
            "; {} could not be read",
            counted(report.errors.len(), "part")
        )
    };
    format!(
        "{}: {outcome}{known}{unread}",
        counted(report.records.len(), "expression")
    )
}

/// The message with its help, as one text.
fn full_message(finding: &xq_prove::lint::Finding) -> String {
    finding.help.as_ref().map_or_else(
        || finding.message.clone(),
        |help| format!("{}\nhelp: {help}", finding.message),
    )
}

/// A path with `/` between its parts, and without any `.` among them.
pub(super) fn plain_path(file: &str) -> String {
    let path = file.replace(std::path::MAIN_SEPARATOR, "/");
    let parts = path.split('/').enumerate();
    let kept = parts.filter(|&(index, part)| part != "." && (index == 0 || !part.is_empty()));
    kept.map(|(_, part)| part).collect::<Vec<_>>().join("/")
}
