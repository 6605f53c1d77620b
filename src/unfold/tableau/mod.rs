//! All the ways in which one node can meet its obligations, one at a time.
//!
//! A branch asserts goals at the node and its attributes, and ends with obligations for the
//! children and for the later siblings. Only what is demanded is decided: a goal that nobody asks
//! for is neither true nor false. Choices that concern other nodes are made first. Of those that
//! concern this node alone, one solution is enough.

mod branch;
mod choice;
mod guards;

use std::rc::Rc;

use smallvec::SmallVec;

pub(super) use self::guards::GuardCache;

use self::branch::{Branch, Site};
use self::choice::{Answer, Choice};
use super::bits::Bits;
use super::goals::{Goal, GoalId};
use super::grammar::LabelId;
use super::product::{Edge, Letter, Rest, Siblings, Unfolding};
use crate::pattern::NodeKind;
use crate::rpda::{Budget, Exhausted};

pub(super) struct Tableau {
    /// `None` for a node of whose surroundings nothing is known.
    siblings: Option<Rc<Siblings>>,
    edge: Edge,
    /// Branches to come back to, each with the answers that are left, the best last.
    forks: Vec<Fork>,
    start: Option<Branch>,
}

struct Fork {
    branch: Branch,
    answers: SmallVec<[Answer; 4]>,
    /// Whether the choice concerns this node alone.
    local: bool,
}

impl Tableau {
    fn new(siblings: Option<Rc<Siblings>>, edge: Edge) -> Self {
        Self {
            siblings,
            edge,
            forks: Vec::new(),
            start: None,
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
        tableau.start = tableau
            .site(unfolding)
            .assert(&mut branch, 0, goal)
            .then_some(branch);
        tableau
    }

    pub(super) fn among(unfolding: &Unfolding<'_>, siblings: Rc<Siblings>, edge: Edge) -> Self {
        let mut tableau = Self::new(Some(siblings.clone()), edge);
        let site = tableau.site(unfolding);
        let mut branch = Branch::default();
        let consistent = siblings
            .obligations
            .iter()
            .all(|id| match *unfolding.goals.get(id) {
                Goal::Every { goal, .. } if !site.assert(&mut branch, 0, goal) => false,
                _ => site.raise(&mut branch, Choice::Obligation(id)),
            });
        tableau.start = consistent.then_some(branch);
        tableau
    }

    /// For a node that the query cannot see, and that passes everything on.
    pub(super) fn unseen(siblings: Rc<Siblings>, edge: Edge) -> Self {
        let branch = Branch::passing_on(&siblings);
        Self {
            start: Some(branch),
            ..Self::new(Some(siblings), edge)
        }
    }

    fn site<'a>(&'a self, unfolding: &'a Unfolding<'a>) -> Site<'a> {
        Site {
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
        let site = Site {
            unfolding,
            siblings: self.siblings.as_deref(),
            edge: &self.edge,
        };
        'branches: loop {
            let mut branch = match (self.start.take(), self.forks.last_mut()) {
                (Some(branch), _) => branch,
                (None, None) => return Ok(None),
                (None, Some(fork)) => {
                    let Some(answer) = fork.answers.pop() else {
                        self.forks.pop();
                        continue;
                    };
                    let mut branch = if fork.answers.is_empty() {
                        std::mem::take(&mut fork.branch)
                    } else {
                        fork.branch.clone()
                    };
                    let consistent = site.apply(&mut branch, answer);
                    budget.spend(1 + branch.take_effort())?;
                    if !consistent {
                        continue;
                    }
                    branch
                }
            };
            while let Some((choice, local)) = site.next_choice(&mut branch) {
                budget.spend(1 + branch.take_effort())?;
                if local && site.is_pointless(&branch) {
                    continue 'branches;
                }
                let mut answers = site.answers(&branch, choice);
                match answers[..] {
                    [only] if site.apply(&mut branch, only) => continue,
                    [] | [_] => {}
                    _ if site.guards_agree(&mut branch, budget)? => {
                        answers.reverse();
                        self.forks.push(Fork {
                            branch,
                            answers,
                            local,
                        });
                    }
                    _ => {}
                }
                continue 'branches;
            }
            budget.spend(branch.take_effort())?;
            if !site.is_pointless(&branch) && site.guards_agree(&mut branch, budget)? {
                while self.forks.pop_if(|fork| fork.local).is_some() {}
                return Ok(Some(site.conclude(branch)));
            }
        }
    }
}

impl Site<'_> {
    fn is_pointless(&self, branch: &Branch) -> bool {
        self.edge.optional && !branch.progress
    }

    fn conclude(&self, branch: Branch) -> (Letter, Siblings, Siblings) {
        let Unfolding {
            alphabet, facts, ..
        } = self.unfolding;
        let label = alphabet.label(self.edge.label);
        // Before the first child, all that is asked of every earlier sibling holds.
        let vacuous = facts.of_earlier.clone().without(&facts.seeks);
        let children = Siblings {
            position: alphabet.grammar.start(label),
            facts: branch
                .made_true
                .clone()
                .and(&facts.of_parent)
                .or(&vacuous)
                .and(&facts.consulted(&branch.children)),
            obligations: branch.children,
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
            obligations: branch.later,
            // An `all` group is read in one order of many, in which nothing may part the texts.
            after_text: label.kind == NodeKind::Text
                && !alphabet.grammar.shapes[self.edge.next.shape.index()].has_all_group,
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
