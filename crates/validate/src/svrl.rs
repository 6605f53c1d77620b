//! The Schematron Validation Report Language.

use std::io::{Result, Write};

use quick_xml::Writer;
use quick_xml::events::BytesText;

use crate::{Finding, Outcome, Program};

const NAMESPACE: &str = "http://purl.oclc.org/dsdl/svrl";

fn present<'a, const N: usize>(
    attributes: [(&'a str, Option<&'a str>); N],
) -> impl Iterator<Item = (&'a str, &'a str)> {
    attributes
        .into_iter()
        .filter_map(|(name, value)| Some((name, value?)))
}

fn text(writer: &mut Writer<impl Write>, text: &str) -> Result<()> {
    writer
        .create_element("svrl:text")
        .write_text_content(BytesText::new(text))
        .map(drop)
}

impl Program {
    /// The report of one document, from a session that keeps details.
    pub fn write_svrl(&self, outcome: &Outcome, document: &str, out: impl Write) -> Result<()> {
        let mut writer = Writer::new_with_indent(out, b' ', 2);
        let attributes = present([
            ("xmlns:svrl", Some(NAMESPACE)),
            ("title", self.title.as_deref()),
            ("phase", self.phase.as_deref()),
        ]);
        writer
            .create_element("svrl:schematron-output")
            .with_attributes(attributes)
            .write_inner_content(|writer| {
                for (prefix, uri) in &self.namespaces {
                    writer
                        .create_element("svrl:ns-prefix-in-attribute-values")
                        .with_attributes([("prefix", &**prefix), ("uri", uri)])
                        .write_empty()?;
                }
                let ends = outcome
                    .fired
                    .iter()
                    .skip(1)
                    .map(|&(_, start)| start)
                    .chain([outcome.findings.len()]);
                let mut fired = vec![Vec::new(); self.patterns.len()];
                for (&(rule, start), end) in outcome.fired.iter().zip(ends) {
                    fired[self.rules[rule].pattern]
                        .push((&self.rules[rule], &outcome.findings[start..end]));
                }
                for (pattern, fired) in self.patterns.iter().zip(fired) {
                    let attributes = present([
                        ("id", pattern.id.as_deref()),
                        ("name", pattern.title.as_deref()),
                        ("documents", Some(document)),
                    ]);
                    writer
                        .create_element("svrl:active-pattern")
                        .with_attributes(attributes)
                        .write_empty()?;
                    for (rule, findings) in fired {
                        let attributes = present([
                            ("context", Some(&rule.context.text.text)),
                            ("id", rule.id.as_deref()),
                            ("role", rule.role.as_deref()),
                            ("flag", rule.flag.as_deref()),
                        ]);
                        writer
                            .create_element("svrl:fired-rule")
                            .with_attributes(attributes)
                            .write_empty()?;
                        findings
                            .iter()
                            .try_for_each(|finding| self.write_finding(writer, finding))?;
                    }
                }
                Ok(())
            })?;
        writer.into_inner().write_all(b"\n")
    }

    fn write_finding(&self, writer: &mut Writer<impl Write>, finding: &Finding) -> Result<()> {
        let assertion = &self.assertions[finding.assertion];
        let attributes = present([
            ("test", Some(&assertion.test.text.text)),
            ("location", Some(&finding.expanded_path)),
            ("id", assertion.id.as_deref()),
            ("role", assertion.role.as_deref()),
            ("flag", assertion.flag.as_deref()),
        ]);
        let name = if assertion.is_report {
            "svrl:successful-report"
        } else {
            "svrl:failed-assert"
        };
        writer
            .create_element(name)
            .with_attributes(attributes)
            .write_inner_content(|writer| {
                for (kind, notes) in [
                    ("diagnostic", &finding.diagnostics),
                    ("property", &finding.properties),
                ] {
                    for (id, message) in notes {
                        writer
                            .create_element(format!("svrl:{kind}-reference"))
                            .with_attribute((kind, &**id))
                            .write_inner_content(|writer| text(writer, message))?;
                    }
                }
                text(writer, &finding.message)
            })?;
        Ok(())
    }
}
