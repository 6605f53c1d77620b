use super::{Description, Severity};

pub(super) const DESCRIPTION: Description = Description {
    name: "dead-path",
    severity: Some(Severity::Warning),
    summary: "A path inside an expression selects nothing in its context.",
    details: r#"
The expression as a whole still works, so tests pass, but a check is switched off: `not(path)` is
always true, `count(path)` is 0, a field is empty, a branch of a union adds nothing.

```xpath
//item[not(prise)]
```

Most often a name is misspelt, has the wrong prefix, or lacks `@` or `../`; the finding offers the
change that makes the path live. A test that is nothing but `not(name)`, for an unprefixed name that the
schema has nowhere and nothing like, is taken for a placeholder and not reported. So are, in a
rule file, `/..` and a selection that is nothing but such a `/name`.
"#,
};
