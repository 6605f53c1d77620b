//! All the ways in which one node can meet its obligations, one at a time.
//!
//! A branch asserts goals at the node and its attributes, and ends with obligations for the
//! children and for the later siblings. Only what is demanded is decided: a goal that nobody asks
//! for is neither true nor false. Choices that concern other nodes are made first. Of those that
//! concern this node alone, one solution is enough.

use std::rc::Rc;

use smallvec::SmallVec;

use super::branch::{Branch, TableauNode};
use super::choice::{Answer, Choice};
use super::edges::Edge;
use super::{Letter, Rest, Siblings, Unfolding};
use crate::unfold::bits::Bits;
use crate::unfold::goals::GoalId;
use crate::unfold::labels::LabelId;
use xq_pushdown::{Budget, Exhausted};
use xq_xpath::pattern::NodeKind;

pub(super) struct Tableau {
    /// `None` for a node of whose surroundings nothing is known.
    siblings: Option<Rc<Siblings>>,
    edge: Edge,
    forks: Forks,
}

#[derive(Default)]
struct Forks {
    start: Option<Branch>,
    /// Branches to come back to, each with the answers that are left, the best last.
    open: Vec<Fork>,
    /// The last choice all of whose answers failed at once.
    last_conflict: Option<Choice>,
}

struct Fork {
    branch: Branch,
    answers: SmallVec<[Answer; 4]>,
    /// Whether the choice concerns this node alone.
    local: bool,
    /// The choice, until one of its answers has stood.
    untried: Option<Choice>,
}

impl Tableau {
    fn new(siblings: Option<Rc<Siblings>>, edge: Edge) -> Self {
        Self {
            siblings,
            edge,
            forks: Forks::default(),
        }
    }

    pub(super) fn alone(unfolding: &Unfolding<'_>, label: LabelId, goal: GoalId) -> Self {
        let grammar = unfolding.alphabet.grammar;
        let mut tableau = Self::new(
            None,
            Edge::plain(
                label,
                grammar.start(unfolding.alphabet.label(LabelId::COMMENT)),
            ),
        );
        let mut branch = Branch::default();
        tableau.forks.start = tableau
            .site(unfolding)
            .assert(&mut branch, 0, goal)
            .then_some(branch);
        tableau
    }

    pub(super) fn among(unfolding: &Unfolding<'_>, siblings: Rc<Siblings>, edge: Edge) -> Self {
        let mut tableau = Self::new(Some(siblings.clone()), edge);
        let site = tableau.site(unfolding);
        let mut branch = Branch::default();
        let existential = &unfolding.facts.existential;
        let sought: SmallVec<[GoalId; 8]> = siblings
            .obligations
            .iter()
            .filter(|&id| existential.has(id))
            .collect();
        let mut universal = siblings
            .obligations
            .iter()
            .filter(|&id| !existential.has(id));
        // The last choice to be raised is made first: what is sought leads, and the rest makes room.
        let consistent = universal.all(|id| {
            site.assert(&mut branch, 0, unfolding.goals.sought(id))
                && site.raise(&mut branch, Choice::Obligation(id))
        }) && sought
            .into_iter()
            .rev()
            .all(|id| site.raise(&mut branch, Choice::Obligation(id)));
        tableau.forks.start = consistent.then_some(branch);
        tableau
    }

    /// For a node that the query cannot see, and that passes everything on.
    pub(super) fn unseen(siblings: Rc<Siblings>, edge: Edge) -> Self {
        let branch = Branch::passing_on(&siblings);
        let mut tableau = Self::new(Some(siblings), edge);
        tableau.forks.start = Some(branch);
        tableau
    }

    fn site<'a>(&'a self, unfolding: &'a Unfolding<'a>) -> TableauNode<'a> {
        TableauNode {
            unfolding,
            siblings: self.siblings.as_deref(),
            edge: &self.edge,
        }
    }

    /// The node, and the states for its children and its later siblings.
    pub(super) fn next(
        &mut self,
        unfolding: &Unfolding<'_>,
        budget: &mut Budget,
    ) -> Result<Option<(Letter, Siblings, Siblings)>, Exhausted> {
        let site = TableauNode {
            unfolding,
            siblings: self.siblings.as_deref(),
            edge: &self.edge,
        };
        while let Some(mut branch) = self.forks.resume(site, budget)? {
            if self.forks.extend(site, &mut branch, budget)? {
                while self.forks.open.pop_if(|fork| fork.local).is_some() {}
                return Ok(Some(site.conclude(branch)));
            }
        }
        Ok(None)
    }
}

impl Forks {
    /// The next branch that is not contradictory as it stands.
    fn resume(
        &mut self,
        site: TableauNode<'_>,
        budget: &mut Budget,
    ) -> Result<Option<Branch>, Exhausted> {
        if self.start.is_some() {
            return Ok(self.start.take());
        }
        while let Some(fork) = self.open.last_mut() {
            site.unfolding.pay(budget)?;
            let Some(answer) = fork.answers.pop() else {
                self.last_conflict = fork.untried.or(self.last_conflict);
                self.open.pop();
                continue;
            };
            let mut branch = match fork.answers.is_empty() {
                true => std::mem::take(&mut fork.branch),
                false => fork.branch.clone(),
            };
            if site.apply(&mut branch, answer) && site.guards_agree(&mut branch, budget)? {
                fork.untried = None;
                return Ok(Some(branch));
            }
        }
        Ok(None)
    }

    /// Makes choices until the branch is complete, or else fails or forks.
    fn extend(
        &mut self,
        site: TableauNode<'_>,
        branch: &mut Branch,
        budget: &mut Budget,
    ) -> Result<bool, Exhausted> {
        while let Some((choice, local)) = site.next_choice(branch, self.last_conflict) {
            site.unfolding.pay(budget)?;
            if local && site.is_pointless(branch) {
                return Ok(false);
            }
            let mut answers = site.answers(branch, choice);
            match answers[..] {
                [only] if site.apply(branch, only) => continue,
                [] | [_] => self.last_conflict = Some(choice),
                _ if site.guards_agree(branch, budget)? => {
                    answers.reverse();
                    self.open.push(Fork {
                        branch: std::mem::take(branch),
                        answers,
                        local,
                        untried: Some(choice),
                    });
                }
                _ => {}
            }
            return Ok(false);
        }
        Ok(!site.is_pointless(branch) && site.guards_agree(branch, budget)?)
    }
}

impl TableauNode<'_> {
    fn is_pointless(&self, branch: &Branch) -> bool {
        self.edge.optional && !branch.progress
    }

    fn conclude(&self, branch: Branch) -> (Letter, Siblings, Siblings) {
        let Unfolding {
            alphabet,
            facts,
            goals,
            ..
        } = self.unfolding;
        let label = alphabet.label(self.edge.label);
        // Before the first child, all that is asked of every earlier sibling holds.
        let vacuous = facts.of_earlier.clone().without(&facts.existential);
        let children = Siblings {
            position: alphabet.grammar.start(label),
            facts: branch
                .made_true
                .clone()
                .and(&facts.of_parent)
                .or(&vacuous)
                .and(&facts.consulted(&branch.children)),
            obligations: goals.without_looser(branch.children),
            after_text: false,
        };
        let of_parent = self.siblings.map_or_else(Bits::default, |siblings| {
            siblings.facts.clone().and(&facts.of_parent)
        });
        let later = Siblings {
            position: self.edge.next.clone(),
            facts: branch
                .made_true
                .and(&facts.of_earlier)
                .or(&of_parent)
                .and(&facts.consulted(&branch.later)),
            obligations: goals.without_looser(branch.later),
            // An interleaving is read in one order of many, in which nothing may part the texts.
            after_text: label.kind == NodeKind::Text
                && !alphabet.grammar.shapes[self.edge.next.shape.index()].has_interleave,
        };
        let letter = Letter {
            label: self.edge.label,
            attributes: branch.attributes,
            guards: branch.guards,
            children: Rest::Read,
            siblings: Rest::Read,
        };
        (letter, children, later)
    }
}
