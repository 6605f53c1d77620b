//! Witnesses for expressions with variables: first with every default, and then with other values for
//! the parameters, which are taken from the expression's own literals.

use std::collections::{BTreeMap, BTreeSet};

use xq_rules::{Expression, Goal, Input, Values, bare_step};
use xq_source::Span;
use xq_xpath::automaton::{Automaton, StateId};
use xq_xpath::evaluate::Evaluator;
use xq_xpath::item::Focus;
use xq_xpath::pattern::{self, Axis, Expr, ExprKind, Form, NodeKind, NodeTest};
use xq_xpath::syntax;
use xq_xpath::tree::{Node, Tree};
use xq_xpath::value::Type;

use super::provers::{Documents, Provers};
use crate::prove::Verdict;

/// How many sets of values are tried, and for how many of them a document is sought.
const MOST_CHOICES: usize = 200;
const MOST_SEARCHES: usize = 6;
const MOST_LITERALS: usize = 16;

/// A longer text in a file is no value to compare with.
const LONGEST_VALUE: usize = 200;

/// The fraction of the budget for one search.
const SHARE: u64 = 8;

pub(super) struct Witness {
    pub(super) document: String,
    /// The inputs that do not have their defaults, with their values in XPath.
    pub(super) parameters: BTreeMap<String, String>,
}

pub(super) fn search(
    provers: &Provers,
    expression: &Expression,
    goal: Goal,
    documents: Documents,
    budget: u64,
) -> Option<Witness> {
    let (mut random, mut values) = (fastrand::Rng::with_seed(0), Values::new());
    let (mut inputs, mut literals, mut asked) = (Vec::<Input>::new(), Vec::new(), Vec::new());
    collect_literals(&expression.expr, &mut literals);
    let search = Search {
        provers,
        expression,
        goal,
        budget: budget / SHARE,
    };
    for _ in 0..MOST_CHOICES {
        let instance = expression.instance(goal, &values)?;
        let has_value = |input: &Input| input.has_default || values.contains_key(&input.name);
        if instance.inputs.iter().all(has_value)
            && Automaton::new().condition(&instance.question) != StateId::FALSE
            && !asked.contains(&instance.question)
        {
            let found = match documents.are_valid() && inputs.iter().any(|input| input.is_document)
            {
                true => search.with_other_file(&instance.question, &values, &inputs, documents),
                false => search.document(&instance.question, &values, documents),
            };
            if found.is_some() {
                return found;
            }
            asked.push(instance.question.clone());
        }
        if values.is_empty() {
            collect_literals(&instance.question, &mut literals);
        }
        for input in instance.inputs {
            if inputs.iter().all(|known| known.name != input.name) {
                inputs.push(input);
            }
        }
        let has_choice = inputs
            .iter()
            .any(|input| !input.is_document || values.is_empty());
        if !has_choice || asked.len() >= MOST_SEARCHES {
            break;
        }
        values.clear();
        for input in &inputs {
            if input.is_document {
                values.insert(
                    input.name.clone(),
                    Expr::new(ExprKind::Root, Span::default()),
                );
            } else if !input.has_default || random.bool() {
                values.insert(
                    input.name.clone(),
                    random.choice(candidates(input.usage, &literals))?,
                );
            }
        }
    }
    None
}

struct Search<'a> {
    provers: &'a Provers,
    expression: &'a Expression,
    goal: Goal,
    budget: u64,
}

impl Search<'_> {
    /// A checked document, with as few of the values as it needs.
    fn document(&self, question: &Expr, values: &Values, documents: Documents) -> Option<Witness> {
        let (prover, options) = self.provers.prover(documents, self.budget);
        let Verdict::Satisfiable(found) = prover.decide(&with_file_values(question), options)
        else {
            return None;
        };
        let tree = Tree::parse(&found.document).ok()?;
        let is_enough = |values: &Values| self.expression.is_shown_by(&tree, self.goal, values);
        let mut needed = Some(values.clone()).filter(is_enough)?;
        for name in values.keys() {
            let mut fewer = needed.clone();
            fewer.remove(name);
            if is_enough(&fewer) {
                needed = fewer;
            }
        }
        let printed =
            |(name, value): (String, Expr)| (name, value.print(&self.expression.prefixes).xpath);
        Some(Witness {
            document: found.document,
            parameters: needed.into_iter().map(printed).collect(),
        })
    }

    /// Without a schema, a witness stands for the files that cannot be read too. With one, such a
    /// witness is found first, and then stands for those files alone.
    fn with_other_file(
        &self,
        question: &Expr,
        values: &Values,
        inputs: &[Input],
        documents: Documents,
    ) -> Option<Witness> {
        let files: Vec<_> = inputs.iter().filter(|input| input.is_document).collect();
        let other = self.document(question, values, Documents::All)?.document;
        let xpath = format!("parse-xml('{}')", other.replace('\'', "''"));
        let root = pattern::resolve(
            &syntax::parse(&format!("{xpath}/.")).ok()?,
            &Default::default(),
        )
        .ok()?;
        let mut values = values.clone();
        values.extend(files.iter().map(|file| (file.name.clone(), root.clone())));
        let mut witness = self.document(
            &self.expression.instance(self.goal, &values)?.question,
            &values,
            documents,
        )?;
        for file in files {
            witness
                .parameters
                .entry(file.name.clone())
                .and_modify(|value| value.clone_from(&xpath));
        }
        Some(witness)
    }
}

/// The same question, with values from the files that it reads as literals, for the prover to try.
fn with_file_values(question: &Expr) -> Expr {
    let (mut files, mut tests) = (Vec::new(), BTreeSet::new());
    question.visit(&mut |part| match &part.kind {
        ExprKind::Step { step, .. } if step.test.local.is_some() => _ = tests.insert(&step.test),
        ExprKind::Residual(residual) if let Form::Call(function, _) = &residual.form => files
            .extend(
                matches!(&*function.name.local, "doc" | "document" | "parse-xml").then_some(part),
            ),
        _ => {}
    });
    let paths = files.iter().flat_map(|&file| {
        tests.iter().map(|&test| {
            let axis = if test.kind == Some(NodeKind::Attribute) {
                Axis::Attribute
            } else {
                Axis::Child
            };
            bare_step(
                bare_step(file.clone(), Axis::DescendantOrSelf, NodeTest::ANY),
                axis,
                test.clone(),
            )
        })
    });
    let (paths, mut values) = (Vec::from_iter(paths), vec![ExprKind::Boolean(true)]);
    let Some(tree) = (!paths.is_empty())
        .then(|| Tree::parse("<any/>").ok())
        .flatten()
    else {
        return question.clone();
    };
    let mut evaluator = Evaluator::on(&tree);
    for path in &paths {
        if let Some(&first) = evaluator
            .nodes(path, &Focus::on(Node::ROOT))
            .iter()
            .find_map(|nodes| nodes.first())
        {
            let text = evaluator.string_value(first);
            values.extend((text.len() <= LONGEST_VALUE).then(|| ExprKind::String(text.into())));
        }
    }
    let plain = |kind| Expr::new(kind, Span::default());
    let truth = plain(ExprKind::Or(values.into_iter().map(plain).collect()));
    plain(ExprKind::And(vec![question.clone(), truth]))
}

fn collect_literals(expr: &Expr, into: &mut Vec<ExprKind>) {
    expr.visit(&mut |part| {
        let near = match part.kind {
            ExprKind::String(_) => vec![part.kind.clone()],
            ExprKind::Number(number) => {
                vec![ExprKind::Number(number), ExprKind::Number(number + 1.0)]
            }
            _ => return,
        };
        for literal in near {
            if into.len() < MOST_LITERALS && !into.contains(&literal) {
                into.push(literal);
            }
        }
    });
}

/// Values for an input that is taken as this type.
fn candidates(usage: Type, literals: &[ExprKind]) -> Vec<Expr> {
    let plain = |kind| Expr::new(kind, Span::default());
    let elements = bare_step(
        plain(ExprKind::Root),
        Axis::Descendant,
        NodeTest {
            kind: Some(NodeKind::Element),
            ..NodeTest::ANY
        },
    );
    let others = [
        ExprKind::String(String::new()),
        ExprKind::String("a".into()),
        ExprKind::Number(0.0),
        ExprKind::Number(1.0),
        ExprKind::Number(2.0),
        ExprKind::Context,
        elements.kind,
        ExprKind::Union(Vec::new()),
    ];
    let truths = [true, false]
        .map(ExprKind::Boolean)
        .into_iter()
        .filter(|_| usage == Type::Boolean);
    // The literals count twice, since most tests want one of them.
    let all = literals
        .iter()
        .chain(literals)
        .cloned()
        .chain(others)
        .chain(truths)
        .map(plain);
    all.filter(|value| usage == Type::Unknown || value.result() == usage)
        .collect()
}
