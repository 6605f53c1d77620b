use super::{Description, Severity};

pub(super) const DESCRIPTION: Description = Description {
    name: "always-true",
    severity: Some(Severity::Warning),
    summary: "A condition holds wherever it is evaluated.",
    details: r#"
As a predicate it filters nothing, and as a Schematron assertion it can never fail.

```xpath
//item[not(@status = 'new') or not(@status = 'used')]
```

Often `or` should be `and`. If the schema already demands what the condition asks, remove it. The
predicate `[1]` is never reported.
"#,
};
