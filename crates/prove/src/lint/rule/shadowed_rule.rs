use super::{Description, Severity};

pub(super) const DESCRIPTION: Description = Description {
    name: "shadowed-rule",
    severity: Some(Severity::Error),
    summary: "Earlier rules of a Schematron pattern take every node that a context, or a branch of it, matches.",
    details: r#"
In a pattern, a node fires only the first rule that matches it, so the later rule's assertions are never
tested there.

```xml
<rule context="item">…</rule>
<rule context="section/item">…</rule>
```

Put the narrower rule first, or into a pattern of its own.
"#,
};
