use super::{Description, Severity};

pub(super) const DESCRIPTION: Description = Description {
    name: "equivalent-queries",
    severity: Some(Severity::Warning),
    summary: "Two queries of a file select the same nodes in every document, and have the same fields.",
    details: r#"
One is likely a copy that was never finished.

```text
query priced = //item[price]
query costed = //price/parent::item
```

Remove one, or finish it. `xq-rpda compare` shows a document on which two queries differ.
"#,
};
