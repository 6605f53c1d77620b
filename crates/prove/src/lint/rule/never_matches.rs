use super::{Description, Severity};

pub(super) const DESCRIPTION: Description = Description {
    name: "never-matches",
    severity: Some(Severity::Error),
    summary: "A query, a Schematron context or an XSLT pattern matches in no document.",
    details: r#"
Whatever depends on it never runs, and nothing says so. With a schema, only valid documents count.

```xpath
//item[@price > 50 and @price < 5]
```

The finding underlines the fewest parts that conflict. Change one of them.
"#,
};
