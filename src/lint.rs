//! Proofs that queries, parts of them, Schematron rules and XSLT templates are dead.
//!
//! ```
//! use xq_rpda::lint::{Linter, Rule, Verdict};
//!
//! let report = Linter::new().expression("//item[@price > 50 and @price < 5]")?;
//! let record = &report.records[0];
//! assert_eq!(record.verdict, Verdict::Unsatisfiable);
//! assert_eq!(record.findings[0].rule, Rule::NeverMatches);
//! # Ok::<(), xq_rpda::Error>(())
//! ```

pub use xq_prove::lint::{
    Comparison, Containment, Finding, Linter, ParseRuleError, Proof, Record, Report, Rule,
    Severity, Verdict,
};
