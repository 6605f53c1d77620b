use super::{Description, Severity};

pub(super) const DESCRIPTION: Description = Description {
    name: "wildcard-only",
    severity: Some(Severity::Warning),
    summary: "A path can match only inside content that a wildcard of the schema allows.",
    details: r#"
An `xs:any` or `xs:anyAttribute` lets anything stand in some corner of a document, so such a path is
not dead. But it matches nothing that the schema declares, which is almost always a typo.

```xpath
//cac:Price/cbc:AllowanceCharge
```

Correct the name, or allow the rule where you do mean the content of an extension.
"#,
};
