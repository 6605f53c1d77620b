//! An `Expr` back to text that needs no file around it.
//!
//! What XPath 1.0 can say comes out as XPath 1.0. The rest comes out as the XPath 2.0 that `eval`
//! takes, and a residual as a variable.

use std::collections::BTreeMap;

use super::library::{COMPUTED, Function};
use super::{
    Axis, Expr, ExprKind, NamePart, NamespaceTest, NodeKind, NodeTest, Step, XML_NAMESPACE,
};
use crate::value::{Operation, Relation, format_number};

/// Writing out a union step repeats the path before it, which is exponential in their number.
const MAX_DISTRIBUTED: usize = 4;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Printed {
    pub xpath: String,
    /// The prefixes that it uses, and their URIs.
    pub namespaces: BTreeMap<String, String>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Any,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Sign,
    Union,
    Path,
    Primary,
}

impl Expr {
    /// A namespace gets its prefix in `preferred`, if it has one.
    pub fn print(&self, preferred: &BTreeMap<String, String>) -> Printed {
        let mut printer = Printer {
            preferred: Some(preferred),
            printed: Printed::default(),
            unknowns: 0,
        };
        printer.expr(self, Precedence::Any);
        printer.printed
    }

    /// A text that two expressions share only if they mean the same, when their residuals have keys.
    pub fn canonical(&self) -> String {
        let mut printer = Printer {
            preferred: None,
            printed: Printed::default(),
            unknowns: 0,
        };
        printer.expr(self, Precedence::Any);
        printer.printed.xpath
    }

    fn precedence(&self) -> Precedence {
        match &self.kind {
            ExprKind::If { .. } | ExprKind::Root => Precedence::Any,
            ExprKind::Or(_) => Precedence::Or,
            ExprKind::And(_) => Precedence::And,
            ExprKind::Compare { .. } => Precedence::Comparison,
            ExprKind::Union(members) if !members.is_empty() => Precedence::Union,
            ExprKind::Union(_)
            | ExprKind::Context
            | ExprKind::Step { .. }
            | ExprKind::Chain { .. } => Precedence::Path,
            ExprKind::Number(number) if !number.is_finite() => Precedence::Product,
            ExprKind::Number(number) if number.is_sign_negative() => Precedence::Sign,
            ExprKind::Apply { operation, .. } => match operation {
                Operation::Compare(_) | Operation::CompareStrings(_) => Precedence::Comparison,
                Operation::Add | Operation::Subtract => Precedence::Sum,
                Operation::Multiply | Operation::Divide | Operation::Modulo => Precedence::Product,
                Operation::Negate => Precedence::Sign,
                _ => Precedence::Primary,
            },
            _ => Precedence::Primary,
        }
    }
}

struct Printer<'a> {
    /// `None` asks for the canonical text.
    preferred: Option<&'a BTreeMap<String, String>>,
    printed: Printed,
    unknowns: usize,
}

impl Printer<'_> {
    fn write(&mut self, text: &str) {
        self.printed.xpath.push_str(text);
    }

    fn expr(&mut self, expr: &Expr, least: Precedence) {
        let needs_parentheses = expr.precedence() < least;
        self.write(if needs_parentheses { "(" } else { "" });
        match &expr.kind {
            ExprKind::Boolean(value) => self.write(if *value { "true()" } else { "false()" }),
            ExprKind::Number(number) => self.number(*number),
            ExprKind::String(text) => self.string(text),
            ExprKind::Context => self.write("."),
            ExprKind::Root => self.write("/"),
            ExprKind::Position => self.write("position()"),
            ExprKind::Last => self.write("last()"),
            ExprKind::Step { from, step } => {
                self.origin(from);
                self.step(step);
            }
            ExprKind::Chain { from, to } => self.chain(from, to),
            ExprKind::Filter { nodes, predicate } => {
                self.expr(nodes, Precedence::Primary);
                self.predicate(predicate);
            }
            ExprKind::Union(members) => self.list(members, " | ", Precedence::Path, "/.."),
            ExprKind::And(parts) => self.list(parts, " and ", Precedence::Comparison, "true()"),
            ExprKind::Or(parts) => self.list(parts, " or ", Precedence::And, "false()"),
            ExprKind::If {
                condition,
                then,
                otherwise,
            } => {
                self.call("if ", condition);
                self.write(" then ");
                self.expr(then, Precedence::Or);
                self.write(" else ");
                self.expr(otherwise, Precedence::Or);
            }
            ExprKind::Compare {
                relation,
                left,
                right,
            } => {
                self.expr(left, Precedence::Sum);
                self.write(symbols(*relation)[0]);
                self.expr(right, Precedence::Sum);
            }
            ExprKind::Apply {
                operation,
                arguments,
            } => self.apply(operation, arguments),
            ExprKind::Not(inner) => self.call("not", inner),
            ExprKind::Count(nodes) => self.call("count", nodes),
            ExprKind::Sum(nodes) => self.call("sum", nodes),
            ExprKind::Lang(tag) => self.call("lang", tag),
            ExprKind::Id(names) => self.call("id", names),
            ExprKind::Name {
                part: NamePart::Qualified,
                nodes,
            } => self.call("name", nodes),
            ExprKind::Name {
                part: NamePart::Local,
                nodes,
            } => self.call("local-name", nodes),
            ExprKind::Name {
                part: NamePart::NamespaceUri,
                nodes,
            } => self.call("namespace-uri", nodes),
            ExprKind::Residual(residual) => self.unknown(residual.key.as_deref()),
        }
        self.write(if needs_parentheses { ")" } else { "" });
    }

    fn unknown(&mut self, key: Option<&str>) {
        self.unknowns += 1;
        match (self.preferred, key) {
            (None, Some(key)) => self.write(&format!("{{{key}}}")),
            _ => self.write(&format!("$unknown{}", self.unknowns)),
        }
    }

    fn number(&mut self, number: f64) {
        match number {
            f64::INFINITY => self.write("1 div 0"),
            f64::NEG_INFINITY => self.write("-1 div 0"),
            _ if number.is_nan() => self.write("0 div 0"),
            _ if number.is_sign_negative() => self.write(&format!("-{}", format_number(-number))),
            _ => self.write(&format_number(number)),
        }
    }

    fn string(&mut self, text: &str) {
        self.write(&match (text.contains('\''), text.contains('"')) {
            (false, _) => format!("'{text}'"),
            (true, false) => format!("\"{text}\""),
            (true, true) => format!("concat('{}')", text.replace('\'', "', \"'\", '")),
        });
    }

    fn list(&mut self, parts: &[Expr], separator: &str, least: Precedence, empty: &str) {
        for (index, part) in parts.iter().enumerate() {
            self.write(if index > 0 { separator } else { "" });
            self.expr(part, least);
        }
        self.write(if parts.is_empty() { empty } else { "" });
    }

    fn call(&mut self, name: &str, argument: &Expr) {
        self.write(name);
        self.write("(");
        self.expr(argument, Precedence::Any);
        self.write(")");
    }

    fn predicate(&mut self, predicate: &Expr) {
        self.write("[");
        match &predicate.kind {
            ExprKind::Compare {
                relation: Relation::Equal,
                left,
                right,
            } if left.kind == ExprKind::Position
                && matches!(right.kind, ExprKind::Number(_) | ExprKind::Last) =>
            {
                self.expr(right, Precedence::Any)
            }
            _ => self.expr(predicate, Precedence::Any),
        }
        self.write("]");
    }

    /// Writes all that comes before a step.
    fn origin(&mut self, from: &Expr) {
        match &from.kind {
            ExprKind::Context => return,
            ExprKind::Root => {}
            ExprKind::Step { from, step }
                if step.is_double_slash()
                    && !matches!(&from.kind, ExprKind::Step { step, .. } if step.is_double_slash()) =>
            {
                self.write(if from.kind == ExprKind::Context {
                    "./"
                } else {
                    ""
                });
                self.origin(from);
            }
            _ => self.expr(from, Precedence::Path),
        }
        self.write("/");
    }

    /// XPath 1.0 has no `a/(b | c)`, so the path is written out for each member.
    fn chain(&mut self, from: &Expr, to: &Expr) {
        let mut chains = 0;
        from.visit(&mut |part| chains += usize::from(matches!(part.kind, ExprKind::Chain { .. })));
        match to
            .after(from)
            .filter(|_| chains < MAX_DISTRIBUTED && self.preferred.is_some())
        {
            Some(joined) => self.expr(&joined, Precedence::Path),
            None => {
                self.write(if from.kind == ExprKind::Context {
                    "./"
                } else {
                    ""
                });
                self.origin(from);
                self.expr(to, Precedence::Primary);
            }
        }
    }

    fn step(&mut self, step: &Step) {
        match step.axis {
            Axis::Parent if step.test == NodeTest::ANY && step.predicates.is_empty() => {
                return self.write("..");
            }
            Axis::Child => {}
            Axis::Attribute => self.write("@"),
            axis => self.write(&format!("{}::", axis.name())),
        }
        match (step.test.kind, &step.test.local) {
            (None, _) => self.write("node()"),
            (Some(NodeKind::Text), _) => self.write("text()"),
            (Some(NodeKind::Comment), _) => self.write("comment()"),
            (Some(NodeKind::Root), _) => self.write("node()[not(..)]"),
            (Some(NodeKind::Instruction), target) => {
                self.write("processing-instruction(");
                target.iter().for_each(|target| self.string(target));
                self.write(")");
            }
            (Some(kind), _) if kind == step.axis.principal_kind() => self.name_test(&step.test),
            (Some(kind), _) => self.unusual_test(kind, &step.test),
        }
        for predicate in &step.predicates {
            self.predicate(predicate);
        }
    }

    fn name_test(&mut self, test: &NodeTest) {
        let local = test.local.as_deref().unwrap_or("*");
        let text = match &test.namespace {
            NamespaceTest::Any if test.local.is_some() => format!("*[local-name() = '{local}']"),
            NamespaceTest::Any => "*".into(),
            NamespaceTest::Uri(uri) if uri.is_empty() && test.local.is_none() => {
                "*[namespace-uri() = '']".into()
            }
            NamespaceTest::Uri(uri) if uri.is_empty() => local.into(),
            NamespaceTest::Uri(uri) => format!("{}:{local}", self.prefix(uri)),
            NamespaceTest::Prefix(prefix) => format!("{prefix}:{local}"),
        };
        self.write(&text);
    }

    /// A test for a kind of node that a name on this axis would not select.
    fn unusual_test(&mut self, kind: NodeKind, test: &NodeTest) {
        let axis = match kind {
            NodeKind::Element => {
                self.write("node()[self::");
                self.name_test(test);
                return self.write("]");
            }
            NodeKind::Attribute => "@",
            _ => "namespace::",
        };
        self.write(&format!("node()[count(. | ../{axis}"));
        self.name_test(test);
        self.write(&format!(") = count(../{axis}"));
        self.name_test(test);
        self.write(")]");
    }

    fn prefix(&mut self, uri: &str) -> String {
        let Some(preferred) = self.preferred else {
            return format!("{uri:?}");
        };
        if uri == XML_NAMESPACE {
            return "xml".into();
        }
        let used = &mut self.printed.namespaces;
        let known = used
            .iter()
            .chain(preferred)
            .find(|&(prefix, bound)| bound == uri && !prefix.is_empty());
        let is_free =
            |prefix: &String| !used.contains_key(prefix) && !preferred.contains_key(prefix);
        let fresh = || (1..).map(|number| format!("ns{number}")).find(is_free);
        let prefix = known
            .map(|(prefix, _)| prefix.clone())
            .or_else(fresh)
            .unwrap_or_default();
        used.insert(prefix.clone(), uri.into());
        prefix
    }

    fn apply(&mut self, operation: &Operation, arguments: &[Expr]) {
        let (symbol, sides) = match operation {
            Operation::Add => (" + ", [Precedence::Sum, Precedence::Product]),
            Operation::Subtract => (" - ", [Precedence::Sum, Precedence::Product]),
            Operation::Multiply => (" * ", [Precedence::Product, Precedence::Sign]),
            Operation::Divide => (" div ", [Precedence::Product, Precedence::Sign]),
            Operation::Modulo => (" mod ", [Precedence::Product, Precedence::Sign]),
            Operation::Compare(relation) => (symbols(*relation)[0], [Precedence::Sum; 2]),
            Operation::CompareStrings(relation) => {
                self.call("string", &arguments[0]);
                self.write(symbols(*relation)[1]);
                return self.call("string", &arguments[1]);
            }
            Operation::Negate => {
                self.write("-");
                return self.expr(&arguments[0], Precedence::Path);
            }
            _ => return self.function(operation, arguments),
        };
        self.expr(&arguments[0], sides[0]);
        self.write(symbol);
        self.expr(&arguments[1], sides[1]);
    }

    fn function(&mut self, operation: &Operation, arguments: &[Expr]) {
        let listed = COMPUTED.iter().find(|(.., function)| {
            matches!(function, Function::OnStrings(listed) | Function::Rounding(listed) if listed == operation)
        });
        self.write(match (operation, listed) {
            (_, Some((name, ..))) => name,
            (Operation::Boolean, _) => "boolean",
            (Operation::Matches(_), _) => "matches",
            (Operation::Replace(_), _) => "replace",
            (Operation::Double, _) if self.preferred.is_none() => "double",
            _ => "number",
        });
        self.write("(");
        let mut arguments = arguments.to_vec();
        if let Operation::Matches(regex) | Operation::Replace(regex) = operation {
            let literal = |text: &str| Expr::new(ExprKind::String(text.into()), Default::default());
            arguments.insert(1, literal(regex.pattern()));
            arguments.extend((!regex.flags().is_empty()).then(|| literal(regex.flags())));
        }
        self.list(&arguments, ", ", Precedence::Any, "");
        self.write(")");
    }
}

/// The general comparison, and the value comparison.
fn symbols(relation: Relation) -> [&'static str; 2] {
    match relation {
        Relation::Equal => [" = ", " eq "],
        Relation::NotEqual => [" != ", " ne "],
        Relation::Less => [" < ", " lt "],
        Relation::LessOrEqual => [" <= ", " le "],
        Relation::Greater => [" > ", " gt "],
        Relation::GreaterOrEqual => [" >= ", " ge "],
    }
}
