//! Comparisons that fail for another reason than the one that their author had in mind.

use xq_source::{Fault, Span};
use xq_xpath::pattern::{Expr, ExprKind};
use xq_xpath::value::Relation;

use super::walk::{OutlineWalk, Paths};
use super::{Cause, Hint};
use crate::outline::Path;
use crate::table::Datatype;

/// An operand, and its paths if it is nodes.
type Side<'e> = (&'e Expr, Option<Paths>);

impl OutlineWalk<'_> {
    pub(super) fn comparison(
        &self,
        span: Span,
        relation: Relation,
        sides: &[Side<'_>; 2],
    ) -> Option<Hint> {
        let [left, right] = sides;
        let operator = match relation {
            Relation::Equal => {
                return self
                    .spelling_of(left, right)
                    .or_else(|| self.spelling_of(right, left));
            }
            Relation::NotEqual => return None,
            Relation::Less => "<",
            Relation::LessOrEqual => "<=",
            Relation::Greater => ">",
            Relation::GreaterOrEqual => ">=",
        };
        let [left, right] = [left, right].map(|side| self.as_date(side));
        // A literal says how finely to compare.
        let common = right.1.or(left.1)?;
        let cast = |(text, own): (String, Option<&str>)| match own {
            Some(own) if own != common => format!("xs:{common}(xs:{own}({text}))"),
            None if text.parse::<f64>().is_ok() => format!("xs:{common}('…')"),
            _ => format!("xs:{common}({text})"),
        };
        let fault = Fault::new(
            format!("`{operator}` compares numbers here, and a date is none"),
            span,
        );
        let help = format!(
            "compare them as dates: `{} {operator} {}`",
            cast(left),
            cast(right)
        );
        Some(Hint {
            fault: fault.with_help(help),
            cause: Cause::Comparison,
        })
    }

    fn paths_of<'s>(&'s self, (_, paths): &'s Side<'_>) -> impl Iterator<Item = &'s Path> + Clone {
        paths.iter().flatten().map(|&id| &self.outline.paths[id])
    }

    /// An operand's text, and `date` or `dateTime` if that is what it has.
    fn as_date(&self, side: &Side<'_>) -> (String, Option<&'static str>) {
        let text = self.text(side.0.span);
        // Without quotes it is a subtraction, and meant as a date all the same.
        let literal = match &side.0.kind {
            ExprKind::String(value) => value,
            _ => text.trim_matches(['\'', '"']),
        };
        let quoted = if text == literal {
            format!("'{text}'")
        } else {
            text.to_owned()
        };
        match Datatype::guess(literal) {
            Datatype::Date => (quoted, Some("date")),
            Datatype::LocalTime | Datatype::Instant => (quoted, Some("dateTime")),
            _ => {
                let mut types = self.paths_of(side).filter_map(Path::type_name);
                let first = types
                    .next()
                    .filter(|first| first.starts_with("date") && types.all(|it| it == *first));
                (text.to_owned(), first)
            }
        }
    }

    /// For a name that selects nothing, and is one of the values that it is compared with.
    fn unquoted(&self, nodes: &Side<'_>, (name, paths): &Side<'_>) -> Option<Hint> {
        let word = self.text(name.span);
        let mut values = self.paths_of(nodes).flat_map(|path| &path.examples);
        (paths.is_none() && values.any(|value| value == word)).then(|| Hint {
            fault: Fault::new(
                format!("`{word}` is the name of an element here, and there is none"),
                name.span,
            )
            .with_help(format!(
                "a string needs quotes, \"{word}\", which the shell must not take off"
            )),
            cause: Cause::Slip,
        })
    }

    /// For a string that the document has only in another case, or with white space around it.
    fn spelling_of(&self, nodes: &Side<'_>, other @ (literal, _): &Side<'_>) -> Option<Hint> {
        let wanted = match &literal.kind {
            ExprKind::String(wanted) => wanted,
            ExprKind::Step { .. } => return self.unquoted(nodes, other),
            _ => return None,
        };
        let (name, paths) = (self.text(nodes.0.span), self.paths_of(nodes));
        let mut exact = paths
            .clone()
            .filter(|path| path.examples.contains(wanted))
            .peekable();
        let help = if exact.peek().is_none() {
            let mut examples = paths.flat_map(|path| &path.examples);
            let near = examples.find(|example| example.to_lowercase() == wanted.to_lowercase())?;
            format!("did you mean {near:?}?")
        } else if exact.all(|path| !path.has_trimmed_value) {
            format!("it has white space around it: compare `normalize-space({name})`")
        } else {
            return None;
        };
        let fault = Fault::new(format!("no `{name}` is exactly {wanted:?}"), literal.span);
        Some(Hint {
            fault: fault.with_help(help),
            cause: Cause::Slip,
        })
    }
}
