//! The names of functions: those that the engines compute, and the other standard ones.

use std::ops::RangeInclusive;

use super::NamePart;
use super::resolve::Use;
use crate::value::{Operation, Type};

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

/// The functions that every engine computes, with how many arguments they take.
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

/// The other functions of XPath and XSLT, by their result where that is always one value of a type.
const OTHERS: [(Type, &str); 4] = [
    (
        Type::Nodes,
        "collection current doc document element-with-id idref key root",
    ),
    (
        Type::Boolean,
        "contains-token deep-equal doc-available element-available function-available has-children \
         type-available unparsed-text-available",
    ),
    (
        Type::String,
        "codepoints-to-string default-collation encode-for-uri escape-html-uri format-integer \
         format-number generate-id iri-to-uri normalize-unicode regex-group serialize string-join \
         unparsed-entity-public-id unparsed-entity-uri",
    ),
    (
        Type::Unknown,
        "abs adjust-date-to-timezone adjust-dateTime-to-timezone adjust-time-to-timezone \
         analyze-string avg base-uri codepoint-equal compare current-date current-dateTime \
         current-group current-grouping-key current-time \
         data dateTime day-from-date day-from-dateTime days-from-duration \
         distinct-values document-uri error exactly-one format-date format-dateTime format-time \
         head hours-from-dateTime hours-from-duration hours-from-time implicit-timezone \
         in-scope-prefixes index-of innermost insert-before local-name-from-QName max min \
         minutes-from-dateTime minutes-from-duration minutes-from-time month-from-date \
         month-from-dateTime months-from-duration namespace-uri-for-prefix namespace-uri-from-QName \
         nilled node-name one-or-more outermost parse-xml path prefix-from-QName QName remove \
         resolve-QName resolve-uri reverse round-half-to-even seconds-from-dateTime \
         seconds-from-duration seconds-from-time sort static-base-uri string-to-codepoints \
         subsequence system-property tail timezone-from-date timezone-from-dateTime \
         timezone-from-time tokenize trace unordered unparsed-text year-from-date \
         year-from-dateTime years-from-duration zero-or-one",
    ),
];

pub(super) fn other_result(name: &str) -> Option<Type> {
    let listed = OTHERS
        .iter()
        .find(|(_, names)| names.split(' ').any(|other| other == name));
    listed.map(|&(result, _)| result)
}

/// Whether another standard function's value is fixed by its arguments and the context node.
pub(super) fn is_pure(name: &str) -> bool {
    !name.starts_with("current-group")
        && !matches!(
            name,
            "regex-group" | "document" | "parse-xml" | "analyze-string"
        )
}

impl Function {
    /// What it does with the argument at `index`.
    pub(super) fn usage(&self, index: usize, is_xpath2: bool) -> Use {
        match self {
            Self::OnStrings(Operation::Substring) if index > 0 => Use::Number,
            Self::OnStrings(_) | Self::Lang | Self::Matches | Self::Replace => Use::String,
            Self::Rounding(_) if is_xpath2 => Use::Any,
            Self::Rounding(_) | Self::Number => Use::Number,
            Self::Boolean | Self::Not => Use::Boolean,
            Self::Name(_) => Use::Nodes,
            _ => Use::Any,
        }
    }
}
