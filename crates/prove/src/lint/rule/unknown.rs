use super::Description;

pub(super) const DESCRIPTION: Description = Description {
    name: "unknown",
    severity: None,
    summary: "There is neither a proof that an expression is dead nor a document on which it matches.",
    details: r#"
XPath with comparisons of values is undecidable, so this verdict has to exist. The finding names the
construct or the budget that is the reason.

```xpath
//item[@width * @height = 7919 and @width > 1 and @height > 1]
```

Deny this rule to demand a witness for every expression. `--budget` gives the search more steps.
"#,
};
