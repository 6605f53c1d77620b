//! The functions that the core has, and what the resolver knows of the others beyond their signatures.

use std::ops::RangeInclusive;

use super::resolve::Use;
use super::{Expr, ExprKind, NamePart, Role};
use crate::atomic::AtomicType;
use crate::functions::Builtin;
use crate::item::ItemType;
use crate::syntax::Occurrence;
use crate::value::{Matcher, Operation, Regex, Type, is_replacement, unknown_flag};
use xq_source::Fault;

pub(super) enum Function {
    /// Takes strings, but for the numbers of `substring`.
    OnStrings(Operation),
    Rounding(Operation),
    Number,
    Boolean,
    Not,
    Constant(bool),
    Position,
    Last,
    Count,
    Sum,
    Exists,
    Empty,
    Name(NamePart),
    Lang,
    Id,
    Matches,
    Replace,
}

/// The functions of the core, with how many arguments they take.
pub(super) static COMPUTED: [(&str, RangeInclusive<usize>, Function); 34] = [
    ("boolean", 1..=1, Function::Boolean),
    ("ceiling", 1..=1, Function::Rounding(Operation::Ceiling)),
    (
        "concat",
        2..=usize::MAX,
        Function::OnStrings(Operation::Concat),
    ),
    ("contains", 2..=2, Function::OnStrings(Operation::Contains)),
    ("count", 1..=1, Function::Count),
    ("empty", 1..=1, Function::Empty),
    ("ends-with", 2..=2, Function::OnStrings(Operation::EndsWith)),
    ("exists", 1..=1, Function::Exists),
    ("false", 0..=0, Function::Constant(false)),
    ("floor", 1..=1, Function::Rounding(Operation::Floor)),
    ("id", 1..=1, Function::Id),
    ("lang", 1..=1, Function::Lang),
    ("last", 0..=0, Function::Last),
    ("local-name", 0..=1, Function::Name(NamePart::Local)),
    (
        "lower-case",
        1..=1,
        Function::OnStrings(Operation::LowerCase),
    ),
    ("matches", 2..=3, Function::Matches),
    ("name", 0..=1, Function::Name(NamePart::Qualified)),
    (
        "namespace-uri",
        0..=1,
        Function::Name(NamePart::NamespaceUri),
    ),
    (
        "normalize-space",
        0..=1,
        Function::OnStrings(Operation::NormalizeSpace),
    ),
    ("not", 1..=1, Function::Not),
    ("number", 0..=1, Function::Number),
    ("position", 0..=0, Function::Position),
    ("replace", 3..=4, Function::Replace),
    ("round", 1..=1, Function::Rounding(Operation::Round)),
    (
        "starts-with",
        2..=2,
        Function::OnStrings(Operation::StartsWith),
    ),
    ("string", 0..=1, Function::OnStrings(Operation::String)),
    (
        "string-length",
        0..=1,
        Function::OnStrings(Operation::StringLength),
    ),
    (
        "substring",
        2..=3,
        Function::OnStrings(Operation::Substring),
    ),
    (
        "substring-after",
        2..=2,
        Function::OnStrings(Operation::SubstringAfter),
    ),
    (
        "substring-before",
        2..=2,
        Function::OnStrings(Operation::SubstringBefore),
    ),
    ("sum", 1..=1, Function::Sum),
    (
        "translate",
        3..=3,
        Function::OnStrings(Operation::Translate),
    ),
    ("true", 0..=0, Function::Constant(true)),
    (
        "upper-case",
        1..=1,
        Function::OnStrings(Operation::UpperCase),
    ),
];

/// What the core has for a function of the table that takes strings.
pub(crate) fn string_operation(function: &Builtin, arity: usize) -> Option<Operation> {
    match COMPUTED
        .iter()
        .find(|(name, ..)| *name == function.name.local)?
    {
        (name, arities, Function::OnStrings(operation))
            if function.is(name) && arities.contains(&arity) =>
        {
            Some(operation.clone())
        }
        _ => None,
    }
}

/// Whether XPath 1.0 lacks this function of the core.
pub(super) fn is_later(name: &str) -> bool {
    matches!(
        name,
        "empty" | "ends-with" | "exists" | "lower-case" | "matches" | "replace" | "upper-case"
    )
}

/// The result of a function of the table, where that is always one value of a type. Those that give
/// nodes give them in document order.
pub(super) fn result(function: &Builtin) -> Type {
    match (
        &function.signature.result.item,
        function.signature.result.occurrence,
    ) {
        (ItemType::Node(_), _) => Type::Nodes,
        (ItemType::Atomic(AtomicType::String), Occurrence::One) => Type::String,
        (ItemType::Atomic(AtomicType::Boolean), Occurrence::One) => Type::Boolean,
        _ => Type::Unknown,
    }
}

/// Likewise for the functions that XSLT adds.
pub(super) fn xslt_result(name: &str) -> Type {
    match name {
        "key" => Type::Nodes,
        "element-available" | "function-available" | "type-available" => Type::Boolean,
        "regex-group" | "unparsed-entity-public-id" | "unparsed-entity-uri" => Type::String,
        _ => Type::Unknown,
    }
}

pub(super) fn role(name: &str, arity: usize) -> Role {
    match (name, arity) {
        ("key", 2) | ("id" | "idref" | "element-with-id", 1) => Role::SameDocument,
        (
            "reverse" | "subsequence" | "remove" | "head" | "tail" | "unordered" | "zero-or-one"
            | "one-or-more" | "exactly-one" | "innermost" | "outermost" | "sort" | "filter",
            1..,
        ) => Role::Among,
        _ => Role::Other,
    }
}

/// Whether two calls with the same arguments can give different nodes.
pub(super) fn makes_new_values(function: &Builtin) -> bool {
    [
        "document",
        "parse-xml",
        "parse-xml-fragment",
        "analyze-string",
        "json-to-xml",
    ]
    .iter()
    .any(|name| function.is(name))
}

/// Whether its first argument names a file.
pub(super) fn opens_file(function: &Builtin) -> bool {
    ["doc", "doc-available", "document", "json-doc"]
        .iter()
        .any(|name| function.is(name))
        || function.name.local.starts_with("unparsed-text")
}

impl Function {
    /// What it does with the argument at `index`.
    pub(super) fn usage(&self, index: usize) -> Use {
        match self {
            Self::OnStrings(Operation::Substring) if index > 0 => Use::Number,
            Self::OnStrings(_) | Self::Lang | Self::Matches | Self::Replace => Use::String,
            Self::Number => Use::Number,
            Self::Boolean | Self::Not => Use::Boolean,
            Self::Name(_) => Use::Nodes,
            Self::Exists | Self::Empty | Self::Count => Use::Counted,
            _ => Use::Any,
        }
    }
}

/// The value of a literal, or of literals joined by `concat`.
fn constant(expr: &Expr) -> Option<String> {
    match &expr.kind {
        ExprKind::String(text) => Some(text.clone()),
        ExprKind::Apply {
            operation: Operation::Concat,
            arguments,
        } => arguments.iter().map(constant).collect(),
        _ => None,
    }
}

/// The pattern and flags of `matches` or `replace`, if they are constant, and the replacement if that is.
fn regex_arguments(
    function: &Function,
    arguments: &[Expr],
) -> Option<(String, String, Option<String>)> {
    let (flags, replacement) = match function {
        Function::Matches => (arguments.get(2), None),
        Function::Replace => (arguments.get(3), constant(&arguments[2])),
        _ => return None,
    };
    Some((
        constant(&arguments[1])?,
        flags.map_or(Some(String::new()), constant)?,
        replacement,
    ))
}

/// The regular expression of a call that the core can make, since it raises no error.
pub(super) fn constant_regex(
    function: &Function,
    arguments: &[Expr],
    raises_errors: bool,
) -> Option<Regex> {
    let (pattern, flags, replacement) = regex_arguments(function, arguments)?;
    let regex = Regex::new(&pattern, &flags).ok()?;
    let is_sound = || {
        !regex.is_match("")
            && replacement.map_or(!raises_errors, |text| regex.admits_replacement(&text))
    };
    (matches!(function, Function::Matches) || is_sound()).then_some(regex)
}

/// Refuses a constant regular expression that is wrong, before any document is read.
pub(super) fn check_regex(function: &Function, arguments: &[Expr]) -> Result<(), Fault> {
    let Some((pattern, flags, replacement)) = regex_arguments(function, arguments) else {
        return Ok(());
    };
    let replaces = matches!(function, Function::Replace);
    let (code, cause) = match Matcher::new(&pattern, &flags) {
        Err(cause) if unknown_flag(&flags).is_some() => ("FORX0001", cause),
        Err(cause) => ("FORX0002", cause),
        Ok(regex) if replaces && regex.is_match("") == Ok(true) => (
            "FORX0003",
            "`replace` needs one that does not match the empty string".into(),
        ),
        Ok(_) if !flags.contains('q') && replacement.is_some_and(|text| !is_replacement(&text)) => {
            (
                "FORX0004",
                r"in its replacement, write `\$` for `$` and `\\` for `\`".into(),
            )
        }
        Ok(_) => return Ok(()),
    };
    Err(Fault::new(
        format!("{code}: bad regular expression: {cause}"),
        arguments[1].span,
    ))
}
