//! Witnesses for expressions with variables: first with every default, and then with other values for
//! the parameters, which are taken from the expression's own literals.

use std::collections::BTreeMap;

use xq_rules::{Expression, Goal, Input, Values};
use xq_source::Span;
use xq_xpath::automaton::{Automaton, StateId};
use xq_xpath::pattern::{self, Axis, Expr, ExprKind, NodeKind, NodeTest};
use xq_xpath::syntax;
use xq_xpath::tree::Tree;
use xq_xpath::value::Type;

use super::provers::{Documents, Provers};
use super::suggestions::go;
use crate::prove::Verdict;

/// How many sets of values are tried, and for how many of them a document is sought.
const MOST_CHOICES: usize = 200;
const MOST_SEARCHES: usize = 6;
const MOST_LITERALS: usize = 16;

/// The fraction of the budget for one search.
const SHARE: u64 = 16;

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
        if Automaton::new().condition(&instance.question) != StateId::FALSE
            && !asked.contains(&instance.question)
        {
            let found = search.document(&instance.question, &values, documents);
            if let Some(witness) = found
                .or_else(|| search.with_other_file(&instance.question, &values, &inputs, documents))
            {
                return Some(witness);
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
        if inputs.is_empty() || asked.len() >= MOST_SEARCHES {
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
        let Verdict::Satisfiable(found) = prover.decide(question, options) else {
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

    /// The witness first stands for the files that cannot be read too. Where the schema forbids that,
    /// a witness without the schema stands for them.
    fn with_other_file(
        &self,
        question: &Expr,
        values: &Values,
        inputs: &[Input],
        documents: Documents,
    ) -> Option<Witness> {
        let files: Vec<_> = inputs.iter().filter(|input| input.is_document).collect();
        if files.is_empty() || !documents.are_valid() {
            return None;
        }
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
    let elements = go(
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
