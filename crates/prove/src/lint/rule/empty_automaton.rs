use super::{Description, Severity};

pub(super) const DESCRIPTION: Description = Description {
    name: "empty-automaton",
    severity: Some(Severity::Error),
    summary: "The automaton or grammar of a `.rpda` file accepts no word.",
    details: r#"
No run ends with an empty stack.

```text
registers 1
start q0
q0 a [x1 & !top] -> q1 pop
```

Here the register and the top cell both hold ⊥, so no value meets the guard.
"#,
};
