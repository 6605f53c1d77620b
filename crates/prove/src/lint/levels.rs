//! Which rules are on, and how grave they are: by default, then by option, then by comment.

use super::{Rule, Severity};
use xq_rules::Directive;
use xq_source::Error;
use xq_source::{Fault, Span};

/// The latest setting of a rule wins.
#[derive(Clone, Debug, Default)]
pub(super) struct Levels(Vec<(Rule, Option<Severity>)>);

impl Levels {
    pub(super) fn set(&mut self, rule: Rule, severity: Option<Severity>) {
        self.0.push((rule, severity));
    }

    /// `None` if the rule is off.
    pub(super) fn severity(&self, rule: Rule) -> Option<Severity> {
        self.0
            .iter()
            .rfind(|(other, _)| *other == rule)
            .map_or(rule.default_severity(), |&(_, severity)| severity)
    }

    pub(super) fn obey(&mut self, directive: &Directive) -> Result<(), Error> {
        let error = |message: String| directive.place.error(Fault::new(message, Span::default()));
        let malformed = || {
            error("this comment is not understood".into()).with_help(
                "write `xq-rpda: allow(RULE, …)`, `deny(…)`, `allow-file(…)` or `deny-file(…)`",
            )
        };
        let (verb, names) = directive.parts().ok_or_else(malformed)?;
        let severity = match verb.trim_end_matches("-file") {
            "allow" => None,
            "deny" => Some(Severity::Error),
            _ => return Err(malformed()),
        };
        for name in names {
            self.set(
                name.parse()
                    .map_err(|unknown| error(format!("{unknown}")))?,
                severity,
            );
        }
        Ok(())
    }
}
