//! Containment: does the second query select every node that the first does?

use serde::Serialize;

use super::Linter;
use crate::prove::Verdict;
use xq_rules::RuleSet;
use xq_source::Error;
use xq_source::Fault;
use xq_xpath::value::Type;

/// Whether every node of one query is a node of another, in every document.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Containment {
    /// It is proved.
    Contained,
    /// There is a document with a node that only the one selects.
    NotContained,
    /// Neither could be shown.
    Unknown,
}

/// The outcome of [`Linter::compare`]. It serialises as the output of `compare --format json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// Whether the first query is contained in the second.
    pub verdict: Containment,
    /// If not, a document that shows it.
    pub witness: Option<String>,
    /// The path of a node there that only the first selects.
    pub node: Option<String>,
    /// If it is unknown, the construct or the budget that is to blame.
    pub reason: Option<String>,
    /// Whether the second query is contained in the first.
    pub reverse: Containment,
    /// If not, a document that shows it.
    pub reverse_witness: Option<String>,
    /// The path of a node there that only the second selects.
    pub reverse_node: Option<String>,
    /// Whether both are proved.
    pub equivalent: bool,
}

impl Linter {
    /// Compares two XPath expressions that select nodes.
    ///
    /// ```
    /// # mod xq_rpda { pub use xq_prove::lint; pub use xq_source::Error; }
    /// use xq_rpda::lint::{Containment, Linter};
    ///
    /// let comparison = Linter::new().compare("//item[@price > 50]", "//item[@price]")?;
    /// assert_eq!(comparison.verdict, Containment::Contained);
    /// assert_eq!(comparison.reverse, Containment::NotContained);
    /// # Ok::<(), xq_rpda::Error>(())
    /// ```
    pub fn compare(&self, first: &str, second: &str) -> Result<Comparison, Error> {
        let read = |xpath| xq_rules::expression(xpath, "--expr", &self.names);
        self.compare_sets([read(first)?, read(second)?], &mut Vec::new())
    }

    /// Each set has one query, or an error.
    #[doc(hidden)]
    pub fn compare_sets(
        &self,
        mut sets: [RuleSet; 2],
        warnings: &mut Vec<Error>,
    ) -> Result<Comparison, Error> {
        if let Some(error) = sets.iter_mut().find_map(|set| set.errors.drain(..).next()) {
            return Err(error);
        }
        let [first, second] = [&sets[0], &sets[1]].map(|set| &set.expressions[0]);
        if let Some(query) = [first, second]
            .into_iter()
            .find(|query| query.expr.result() != Type::Nodes)
        {
            return Err(query.text.place(query.written).error(Fault::new(
                "only queries that select nodes can be compared",
                query.written,
            )));
        }
        let mut named = [&sets[0].schemas[..], &sets[1].schemas].concat();
        named.dedup_by_key(|path| path.canonicalize().unwrap_or_else(|_| path.clone()));
        let provers = self.provers(&named, warnings)?;
        let (prover, options) = provers.prover(
            provers.narrowest(xq_rules::Origin::INPUT).sound(),
            self.budget,
        );
        let decide = |one: &xq_rules::Expression, other: &xq_rules::Expression| match prover
            .escapes(&one.expr, &other.expr, options)
        {
            Verdict::Unsatisfiable => (Containment::Contained, None, None, None),
            Verdict::Satisfiable(witness) => (
                Containment::NotContained,
                Some(witness.document),
                witness.node,
                None,
            ),
            Verdict::Unknown(doubt) => (Containment::Unknown, None, None, Some(doubt.reason)),
        };
        let ((verdict, witness, node, reason), (reverse, reverse_witness, reverse_node, _)) =
            rayon::join(|| decide(first, second), || decide(second, first));
        Ok(Comparison {
            verdict,
            witness,
            node,
            reason,
            reverse,
            reverse_witness,
            reverse_node,
            equivalent: [verdict, reverse] == [Containment::Contained; 2],
        })
    }
}
