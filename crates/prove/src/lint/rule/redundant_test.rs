use super::Description;

pub(super) const DESCRIPTION: Description = Description {
    name: "redundant-test",
    severity: None,
    summary: "A test only repeats what the schema, or its own context, already makes sure of.",
    details: r#"
It cannot fail on a valid document, but it is seldom a mistake: rule sets are also run without the
schema, and stylesheets guard against bad input.

```xml
<rule context="item[@id]"><assert test="@id"/></rule>
```

Deny this rule to find the tests that can be removed.
"#,
};
