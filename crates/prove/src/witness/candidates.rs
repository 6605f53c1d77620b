//! Values to try where a residual reads a node: those that the question's own literals, patterns
//! and types suggest, the likeliest first.

use hashbrown::HashSet;
use xq_xpath::atomic::AtomicType;
use xq_xpath::automaton::ValueTest;
use xq_xpath::item::ItemType;
use xq_xpath::pattern::{Expr, ExprKind, Form, NodeKind};
use xq_xpath::value::{Operation, Regex, format_number};

use super::draft::Draft;
use super::repair::SplitMix;
use crate::schema::SimpleType;
use crate::unfold::{Goals, Test, solutions};

/// Of each kind: types, patterns, strings and numbers.
const MOST_LITERALS: usize = 12;
/// A number up to this may be a length.
const LONGEST: f64 = 300.0;
/// How many nodes of a draft get new values.
const MOST_LEAVES: usize = 24;
const TURNS_OF_A_LEAF: usize = 256;

pub(crate) struct Candidates {
    values: Vec<String>,
    /// The local names in the question.
    names: HashSet<String>,
}

#[derive(Default)]
struct Literals {
    types: Vec<AtomicType>,
    patterns: Vec<Regex>,
    strings: Vec<String>,
    numbers: Vec<f64>,
}

fn add<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if list.len() < MOST_LITERALS && !list.contains(&item) {
        list.push(item);
    }
}

impl Literals {
    fn note(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::String(text) => add(&mut self.strings, text.clone()),
            ExprKind::Number(number) => add(&mut self.numbers, *number),
            ExprKind::Apply {
                operation: Operation::Matches(regex),
                ..
            } => add(&mut self.patterns, regex.clone()),
            ExprKind::Residual(residual) => match &residual.form {
                Form::Literal(value) => match value.to_f64().filter(|_| value.is_numeric()) {
                    Some(number) => add(&mut self.numbers, number),
                    None => add(&mut self.strings, value.text().into()),
                },
                Form::Call(function, _) | Form::Castable(function, _) => {
                    for wanted in function
                        .signature
                        .parameters
                        .iter()
                        .chain([&function.signature.result])
                    {
                        if let ItemType::Atomic(atomic) = wanted.item
                            && atomic != AtomicType::String
                            && atomic != AtomicType::AnyAtomic
                        {
                            add(&mut self.types, atomic);
                        }
                    }
                    if matches!(
                        &*function.name.local,
                        "matches" | "replace" | "tokenize" | "analyze-string"
                    ) && let Some(ExprKind::String(pattern)) =
                        residual.parts.get(1).map(|part| &part.kind)
                        && let Ok(regex) = Regex::new(pattern, "")
                    {
                        add(&mut self.patterns, regex);
                    }
                }
                _ => {}
            },
            _ => {}
        }
    }

    fn values(mut self) -> Vec<String> {
        let matches = |regex| {
            solutions(&[(&Test::of(ValueTest::Matches(regex)), true)], &[], 1)
                .into_iter()
                .take(2)
        };
        self.strings
            .splice(..0, self.patterns.into_iter().flat_map(matches));
        let mut values = Vec::from(["1", "0"].map(String::from));
        for atomic in self.types {
            let builtin = SimpleType::builtin(atomic.name().trim_start_matches("xs:"));
            let samples = builtin
                .iter()
                .flat_map(|builtin| builtin.samples().iter().take(2));
            // A date may have to lie after today.
            values.extend(
                samples.flat_map(|sample| [sample.clone(), sample.replacen("200", "299", 1)]),
            );
        }
        values.extend_from_slice(&self.strings);
        values.extend(self.numbers.iter().copied().map(format_number));
        values.extend(["2", "", "x", "X", "-1", "0.5", "x y", "x x", " x"].map(String::from));
        for &number in &self.numbers {
            values.extend([number + 1.0, number - 1.0].map(format_number));
            // Zeros pass most check sums.
            let lengths = [number, number + 1.0]
                .into_iter()
                .filter(|length| (2.0..=LONGEST).contains(length));
            values.extend(
                lengths.flat_map(|length| ["0", "1"].map(|digit| digit.repeat(length as usize))),
            );
        }
        for text in &self.strings {
            let word = text
                .split([' ', ',', '|'])
                .find(|word| !word.is_empty())
                .unwrap_or_default();
            values.extend([
                word.into(),
                format!("1{text}1"),
                format!("{text}x"),
                text.to_lowercase(),
                text.to_uppercase(),
            ]);
        }
        values.extend(
            self.strings
                .array_windows()
                .flat_map(|[one, other]| [format!("{one}{other}"), format!("{other}{one}")]),
        );
        let mut seen = HashSet::new();
        values.retain(|value| seen.insert(value.clone()));
        values
    }
}

impl Candidates {
    pub(crate) fn new<'a>(exprs: impl IntoIterator<Item = &'a Expr>) -> Self {
        let (mut all, mut names) = (Vec::new(), HashSet::new());
        exprs
            .into_iter()
            .for_each(|expr| expr.visit(&mut |part| all.push(part)));
        let mut literals = Literals::default();
        // A rule's test is written after its context, and is what needs the help.
        for part in all.into_iter().rev() {
            literals.note(part);
            if let ExprKind::Step { step, .. } = &part.kind {
                names.extend(step.test.local.as_deref().map(String::from));
            }
        }
        Self {
            values: literals.values(),
            names,
        }
    }

    /// Variants of a draft: with one value at all the leaves that the question may read, then with
    /// one such leaf changed, and then with mixtures.
    pub(crate) fn variants<'s, 'a>(
        &'s self,
        draft: &'s Draft<'a>,
        goals: &'s Goals,
    ) -> impl Iterator<Item = Draft<'a>> {
        let mut leaves = draft.in_order();
        leaves.retain(|&leaf| draft.is_leaf(leaf) && !draft.nodes[leaf].is_filler);
        // A leaf's text is changed through the leaf.
        leaves.retain(|&leaf| {
            draft.nodes[leaf].kind != NodeKind::Text || !draft.is_leaf(draft.nodes[leaf].parent)
        });
        let is_named = |leaf: &usize| self.names.contains(&*draft.nodes[*leaf].name.local);
        leaves.sort_by_key(|leaf| !is_named(leaf));
        leaves.truncate(MOST_LEAVES.min(leaves.iter().filter(|leaf| is_named(leaf)).count() + 2));
        let options = |leaf: usize| {
            let typed = draft
                .domain(leaf)
                .map_or(Vec::new(), |domain| solutions(&[], &[domain], 1));
            let all = self.values.iter().cloned().chain(typed);
            (
                leaf,
                Vec::from_iter(all.filter(|value| draft.may_take(goals, leaf, value, true))),
            )
        };
        let mut options: Vec<_> = leaves.into_iter().map(options).collect();
        options.retain(|(_, values)| !values.is_empty());
        let mut changes: Vec<Vec<(usize, String)>> = Vec::new();
        let typed = options
            .iter()
            .filter_map(|(_, values)| values.iter().find(|value| !self.values.contains(value)));
        for value in self.values.iter().chain(typed) {
            let takers = options.iter().filter(|(_, values)| values.contains(value));
            changes.push(takers.map(|(leaf, _)| (*leaf, value.clone())).collect());
        }
        // Mixtures take turns with single changes, and at first draw on the likeliest values alone.
        let (mut random, count, mut seen) = (SplitMix::new(0), options.len(), HashSet::new());
        let later = (0..TURNS_OF_A_LEAF * count).map(move |turn| {
            let (leaf, values) = &options[turn / 2 % count];
            let mut any = |(leaf, values): &(usize, Vec<String>)| {
                (
                    *leaf,
                    values[random.below(values.len().min(4 + turn / 4))].clone(),
                )
            };
            match values.get(turn / 2 / count) {
                Some(value) if turn.is_multiple_of(2) => vec![(*leaf, value.clone())],
                _ => options.iter().map(&mut any).collect(),
            }
        });
        let changes = changes.into_iter().chain(later);
        changes
            .filter(move |change| !change.is_empty() && seen.insert(change.clone()))
            .map(|change| {
                let mut variant = draft.clone();
                change
                    .iter()
                    .for_each(|(leaf, value)| variant.set_value(*leaf, value));
                variant
            })
    }
}
