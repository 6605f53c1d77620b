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

Often `or` should be `and`. A condition that only repeats the schema or its context is a
`redundant-test`, and the predicate `[1]` is never reported.
"#,
};
