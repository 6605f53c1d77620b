use super::{Description, Severity};

pub(super) const DESCRIPTION: Description = Description {
    name: "always-false",
    severity: Some(Severity::Warning),
    summary: "A condition fails wherever it is evaluated.",
    details: r#"
As an alternative it adds nothing, a Schematron report with it never fires, and an assertion with it
always does.

```xpath
//item[@new or (@price > 50 and @price < 5)]
```

The finding underlines the fewest parts that conflict. Change one of them.
"#,
};
