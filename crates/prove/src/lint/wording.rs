//! Why a part is dead or constant, in the user's terms.

use super::Rule;
use super::conflict::{Conflict, minimise};
use super::data_model::last_test;
use super::paths::{Analysis, At, Mistake, Outcome};
use xq_rules::Role;
use xq_source::Span;
use xq_xpath::pattern::{Axis, Expr, ExprKind, NodeKind, Step};

/// The most characters of a quoted part, and the most items of a list.
const LONGEST_QUOTE: usize = 60;
const LONGEST_LIST: usize = 6;

pub(super) fn quote(text: &str) -> String {
    // Only line breaks go, since spaces may be a literal's.
    let lines: Vec<_> = text
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty())
        .collect();
    let words = lines
        .join(" ")
        .replace('\t', " ")
        .replace(char::is_control, "\u{fffd}");
    match words.char_indices().nth(LONGEST_QUOTE) {
        Some((end, _)) => format!("`{}…`", &words[..end]),
        None => format!("`{words}`"),
    }
}

/// `a`, `a and b`, `a, b and c`.
pub(super) fn list(mut items: Vec<String>, last_joint: &str) -> String {
    if items.len() > LONGEST_LIST {
        let more = items.split_off(LONGEST_LIST - 1).len();
        items.push(format!("{more} more"));
    }
    match items.split_last() {
        Some((last, before)) if !before.is_empty() => {
            format!("{} {last_joint} {last}", before.join(", "))
        }
        _ => items.concat(),
    }
}

impl Analysis<'_> {
    pub(super) fn quoted(&self, span: Span) -> String {
        quote(self.expression.text.slice(span))
    }

    /// The nodes of a path, as a noun.
    fn noun(&self, nodes: &Expr) -> Option<String> {
        if let ExprKind::Step { from, step } = &nodes.kind
            && step.axis == Axis::Parent
            && last_test(nodes).is_none()
        {
            return Some(format!("the parent of {}", self.noun(from)?));
        }
        if let ExprKind::Union(members) = &nodes.kind {
            let mut nouns = members
                .iter()
                .map(|member| self.noun(member))
                .collect::<Option<Vec<_>>>()?;
            nouns.sort();
            nouns.dedup();
            return Some(list(nouns, "or"));
        }
        let test = last_test(nodes)?;
        Some(match test.kind? {
            NodeKind::Root => "the root".to_owned(),
            NodeKind::Text => "a text node".to_owned(),
            NodeKind::Comment => "a comment".to_owned(),
            NodeKind::Instruction => "a processing instruction".to_owned(),
            _ => format!("`{}`", self.spelling(&test)?),
        })
    }

    /// A condition. A predicate such as `[2]` is spelt out.
    fn quoted_condition(&self, part: &Expr) -> String {
        match &part.kind {
            ExprKind::Compare { left, .. }
                if left.kind == ExprKind::Position && left.span == part.span =>
            {
                quote(&format!(
                    "position() = {}",
                    self.expression.text.slice(part.span)
                ))
            }
            _ => self.quoted(part.span),
        }
    }

    pub(super) fn needs_schema(&self, conflict: &Conflict, at: &At) -> bool {
        at.documents.are_valid() && !self.is_empty(&conflict.proof, at.documents.untyped())
    }

    /// " at `item` in a valid document", as far as the proof rests on each.
    fn circumstances(&self, conflict: &Conflict, at: &At) -> String {
        let needs_schema = self.needs_schema(conflict, at);
        let place = match self.noun(&at.nodes) {
            _ if conflict.rests_on_context => " in this context".to_owned(),
            Some(noun) if needs_schema || conflict.parts.len() == 1 => format!(" at {noun}"),
            _ => String::new(),
        };
        place
            + if needs_schema {
                " in a valid document"
            } else {
                ""
            }
    }

    /// The rule for a path that is empty in `at`'s documents, and its smallest conflict.
    fn conflict(&self, path: Expr, at: &At) -> (Rule, Conflict) {
        let sound = at.documents.sound();
        let (rule, documents) = if sound == at.documents || self.is_empty(&path, sound) {
            (Rule::DeadPath, sound)
        } else {
            (Rule::WildcardOnly, at.documents)
        };
        (rule, minimise(path, |path| self.is_empty(path, documents)))
    }

    pub(super) fn dead_step(&mut self, from: &Expr, step: &Step, at: &At) -> Outcome {
        // Outside a query, `/..` is the way to write "no nodes".
        let means_nothing = self.expression.role != Role::Query
            && from.kind == ExprKind::Root
            && step.axis == Axis::Parent;
        if !self.is_written(step.span) || means_nothing {
            return Outcome::FAULTY;
        }
        let before = at.then(from);
        let (rule, conflict) = self.conflict(
            Expr::new(
                ExprKind::Step {
                    from: before.clone().into(),
                    step: step.clone(),
                },
                step.span,
            ),
            at,
        );
        let (part, owner) = (self.quoted(step.span), self.noun(&before));
        let mut help = None;
        let message = if !conflict.parts.is_empty() {
            let parts = self.quoted_parts(&conflict);
            format!(
                "{part} selects nothing where {parts} {}",
                if conflict.parts.len() == 1 {
                    "holds"
                } else {
                    "hold"
                }
            )
        } else if conflict.rests_on_context {
            format!("{part} selects nothing in this context, whose own conditions rule it out")
        } else if !self.needs_schema(&conflict, at) {
            impossible_step(
                &part,
                step,
                last_test(&before).and_then(|test| test.kind),
                owner,
            )
        } else {
            help = self.suggest(from, step, at);
            if help.is_none() && self.is_placeholder(step) {
                return Outcome::FAULTY;
            }
            help = help.or_else(|| self.allowed_places(&before, step));
            let is_declared = step.test.local.is_none()
                || self
                    .provers
                    .vocabulary()
                    .is_some_and(|vocabulary| vocabulary.has(&step.test));
            match (step.axis, owner) {
                (Axis::Child, Some(_)) if before.kind == ExprKind::Root => {
                    format!("the schema does not allow {part} as the document element")
                }
                (Axis::Child, Some(owner)) => format!("the schema allows no {part} in {owner}"),
                (Axis::Attribute, Some(owner)) => format!("the schema allows no {part} on {owner}"),
                (_, Some(owner)) if is_declared => {
                    format!("the schema allows no {part} from {owner}")
                }
                (_, None) if is_declared => format!("the schema allows no {part} here"),
                _ => format!(
                    "the schema allows no {} anywhere",
                    self.spelling(&step.test)
                        .map_or(part.clone(), |name| quote(&name))
                ),
            }
        };
        let message = if rule == Rule::WildcardOnly {
            format!("{part} can match only inside wildcard content; outside it, {message}")
        } else {
            message
        };
        let labels = [(step.span, "selects nothing")]
            .into_iter()
            .chain(
                conflict
                    .parts
                    .iter()
                    .map(|part| (part.span, "rules it out")),
            )
            .collect();
        self.report(Mistake {
            rule,
            message,
            help,
            labels,
            proof: (rule == Rule::DeadPath).then_some(conflict.proof),
        })
    }

    /// Whether the whole is `not(name)` in an assertion, `name` in a report or `/name` in a selection,
    /// for a plain name that the schema has nowhere.
    fn is_placeholder(&self, step: &Step) -> bool {
        let name = self.expression.text.slice(step.span);
        let test: String = self.expression.text.text.split_whitespace().collect();
        let is_alone = match self.expression.role {
            Role::Assert => test == format!("not({name})"),
            Role::Report => test == name,
            Role::Select => test == format!("/{name}"),
            _ => false,
        };
        is_alone
            && xq_xml::is_ncname(name)
            && self
                .provers
                .vocabulary()
                .is_some_and(|vocabulary| vocabulary.words().all(|word| *word.local != *name))
    }

    /// A path is empty from its latest predicate on. The mistakes from `earlier` on were found in that.
    pub(super) fn dead_predicate(&mut self, path: Expr, inside: &At, earlier: usize) -> Outcome {
        let (rule, conflict) = self.conflict(path, inside);
        let is_inside = |mistake: &Mistake| {
            conflict
                .parts
                .iter()
                .any(|part| part.span.to(mistake.labels[0].0) == part.span)
        };
        if let Some(index) =
            (earlier..self.mistakes.len()).find(|&index| is_inside(&self.mistakes[index]))
        {
            let mistake = &mut self.mistakes[index];
            if matches!(
                mistake.rule,
                Rule::AlwaysTrue | Rule::AlwaysFalse | Rule::RedundantTest
            ) && rule == Rule::DeadPath
            {
                (mistake.rule, mistake.proof) = (rule, Some(conflict.proof));
            }
            return Outcome {
                is_faulty: true,
                cause: Some(index),
            };
        }
        if !conflict.parts.iter().any(|part| {
            self.is_written(part.span) && part.dependence() > xq_xpath::pattern::Dependence::Nothing
        }) && self.expression.role != Role::Query
            || conflict.parts.is_empty()
        {
            return Outcome::FAULTY;
        }
        let mut mistake = self.contradiction(rule, conflict, inside);
        if rule == Rule::WildcardOnly {
            (mistake.message, mistake.proof) = (
                format!(
                    "this can match only inside wildcard content; outside it, {}",
                    mistake.message
                ),
                None,
            );
        }
        self.report(mistake)
    }

    fn quoted_parts(&self, conflict: &Conflict) -> String {
        let parts = conflict.parts.iter();
        list(
            parts.map(|part| self.quoted_condition(part)).collect(),
            "and",
        )
    }

    fn contradiction(&self, rule: Rule, conflict: Conflict, at: &At) -> Mistake {
        let parts = self.quoted_parts(&conflict);
        let verb = ["never holds", "cannot both hold", "cannot all hold"]
            [conflict.parts.len().clamp(1, 3) - 1];
        let label = |index| {
            if conflict.parts.len() == 1 {
                "never holds"
            } else if index == 0 {
                "this"
            } else {
                "conflicts with this"
            }
        };
        Mistake {
            rule,
            message: format!("{parts} {verb}{}", self.circumstances(&conflict, at)),
            help: conflict
                .parts
                .iter()
                .find_map(|part| self.suggest_value(part, at)),
            labels: conflict
                .parts
                .iter()
                .enumerate()
                .map(|(index, part)| (part.span, label(index)))
                .collect(),
            proof: Some(conflict.proof),
        }
    }

    /// `counterexamples` is the empty path of the nodes at which the condition is otherwise.
    pub(super) fn constant_condition(
        &self,
        condition: &Expr,
        holds: bool,
        counterexamples: Expr,
        at: &At,
    ) -> Mistake {
        let mut conflict = minimise(counterexamples, |path| {
            self.is_empty(path, at.documents.sound())
        });
        let is_own = |part: &Expr| condition.span.to(part.span) == condition.span;
        if !conflict.parts.iter().any(is_own) {
            conflict.parts.push(condition.clone());
        }
        let is_redundant = self.is_redundant(condition, holds, &conflict, at);
        let mut mistake = if holds {
            let (own, given): (Vec<_>, Vec<_>) =
                conflict.parts.iter().partition(|part| is_own(part));
            let words = |parts: &[&Expr]| {
                list(
                    parts
                        .iter()
                        .map(|part| self.quoted_condition(part))
                        .collect(),
                    "and",
                )
            };
            let given_words = if given.is_empty() {
                String::new()
            } else {
                format!(" after {}", words(&given))
            };
            let label = if own.len() == 1 {
                "always holds"
            } else {
                "one of these"
            };
            Mistake {
                rule: Rule::AlwaysTrue,
                message: format!(
                    "{}{} always holds{given_words}{}",
                    if own.len() == 1 { "" } else { "one of " },
                    words(&own),
                    self.circumstances(&conflict, at)
                ),
                help: None,
                labels: own
                    .iter()
                    .map(|part| (part.span, label))
                    .chain(given.iter().map(|part| (part.span, "given this")))
                    .collect(),
                proof: Some(conflict.proof),
            }
        } else {
            self.contradiction(Rule::AlwaysFalse, conflict, at)
        };
        let consequence = match (self.expression.role, holds) {
            _ if condition.span != self.expression.expr.span => "",
            (Role::Assert, true) => "the assertion can never fail: ",
            (Role::Assert, false) => "the assertion can never hold: ",
            (Role::Report, true) => "the report always fires: ",
            (Role::Report, false) => "the report can never fire: ",
            _ => "",
        };
        mistake.message.insert_str(0, consequence);
        if is_redundant {
            mistake.rule = Rule::RedundantTest;
        }
        mistake
    }
}

/// A step that no document at all allows from nodes of this kind.
fn impossible_step(
    part: &str,
    step: &Step,
    from: Option<NodeKind>,
    owner: Option<String>,
) -> String {
    let reason = match (step.axis, from) {
        (
            Axis::Child | Axis::Descendant,
            Some(NodeKind::Attribute | NodeKind::Text | NodeKind::Comment | NodeKind::Instruction),
        ) => "only elements and the root have children",
        (Axis::Attribute, Some(kind)) if kind != NodeKind::Element => {
            "only elements have attributes"
        }
        (Axis::FollowingSibling | Axis::PrecedingSibling, Some(NodeKind::Attribute)) => {
            "an attribute has no siblings"
        }
        (Axis::Child, Some(NodeKind::Root)) => "no text stands outside the document element",
        (_, Some(NodeKind::Root)) => "the root has no name, and nothing above or beside it",
        (Axis::Itself, _) => "a node has only one name and kind",
        _ => "no document has such a node there",
    };
    format!(
        "{part} selects nothing{}: {reason}",
        owner.map_or_else(String::new, |owner| format!(" from {owner}"))
    )
}
