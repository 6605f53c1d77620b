//! What an evaluator remembers: what each expression depends on, and the values of constant ones.

use hashbrown::HashMap;

use super::Evaluator;
use super::compare::Summary;
use super::index::{Index, NameIndex};
use crate::atomic::Result;
use crate::item::{Focus, Item, NodeRef, Sequence};
use crate::pattern::{Dependence, Expr, ExprKind, Form};

/// An expression, by its address.
pub(super) type Identity = *const Expr;

#[derive(Clone, Copy)]
pub(super) struct Facts {
    /// How much of the focus it uses.
    pub(super) dependence: Dependence,
    /// Whether the same focus can give it another value, as a variable can.
    pub(super) varies: bool,
}

#[derive(Default)]
pub(super) struct Caches {
    facts: HashMap<Identity, Facts>,
    /// Of the expressions that depend on no document.
    lasting: HashMap<Identity, Sequence>,
    /// Of those that depend on the context's tree alone.
    constants: HashMap<(Identity, u32), Sequence>,
    /// By predicate, node, position and size.
    pub(super) verdicts: HashMap<(Identity, NodeRef, usize, usize), bool>,
    /// For each side of a comparison that has given a long sequence.
    pub(super) strings: HashMap<Identity, Summary>,
    pub(super) indexes: HashMap<Identity, Index>,
    pub(super) names: HashMap<u32, NameIndex>,
    /// The number of each inline function.
    pub(super) functions: HashMap<Identity, usize>,
}

impl Caches {
    /// Keeps what is about the trees from 1 to `lasting` alone.
    pub(super) fn forget_document(&mut self, lasting: u32) {
        let is_lasting = |tree: &u32| (1..=lasting).contains(tree);
        let constants = &self.lasting;
        let stays = |value: &Sequence| {
            constants
                .values()
                .any(|constant| constant.is_shared_with(value))
        };
        self.constants.retain(|(_, tree), _| is_lasting(tree));
        self.names.retain(|tree, _| is_lasting(tree));
        self.strings.retain(|_, (value, _)| stays(value));
        self.indexes.retain(|_, index| stays(&index.origin));
        self.verdicts.clear();
    }
}

impl Facts {
    pub(super) fn of(expr: &Expr) -> Self {
        let (mut has_variable, mut may_hide_one) = (false, false);
        expr.visit(&mut |part| {
            if let ExprKind::Residual(residual) = &part.kind {
                has_variable |= matches!(residual.form, Form::Variable(_));
                may_hide_one |= matches!(
                    residual.form,
                    Form::Extension(_) | Form::Planned { varies: true, .. }
                );
            }
        });
        let varies = may_hide_one || has_variable && !expr.free_variables().is_empty();
        let dependence = dependence(expr);
        Self { dependence, varies }
    }
}

fn dependence(expr: &Expr) -> Dependence {
    let own = match &expr.kind {
        // The prover must assume more of a residual than its form shows.
        ExprKind::Residual(residual) if !residual.positional => Dependence::Nothing,
        _ => expr.own_dependence(),
    };
    expr.parts()
        .0
        .into_iter()
        .map(dependence)
        .fold(own, Ord::max)
}

impl Evaluator<'_> {
    pub(super) fn facts(&mut self, expr: &Expr) -> Facts {
        *(self.caches.facts.entry(expr)).or_insert_with(|| Facts::of(expr))
    }

    /// The value of an expression that will be asked for again, and will then be the same.
    pub(super) fn constant(&mut self, expr: &Expr, focus: &Focus) -> Option<Result<Sequence>> {
        if !self.is_repeated || is_cheap_or_relative(expr) {
            return None;
        }
        let Facts {
            dependence,
            varies: false,
        } = self.facts(expr)
        else {
            return None;
        };
        let tree = match (dependence, &focus.item) {
            (Dependence::Nothing, _) => None,
            (Dependence::Document, Some(Item::Node(node))) => Some(node.tree),
            _ => return None,
        };
        let known = match tree {
            Some(tree) => self.caches.constants.get(&(Identity::from(expr), tree)),
            None => self.caches.lasting.get(&Identity::from(expr)),
        };
        if let Some(known) = known {
            return Some(Ok(known.clone()));
        }
        self.is_repeated = false;
        let value = self.value(expr, focus);
        self.is_repeated = true;
        Some(value.inspect(|value| {
            if tree != Some(0) && tree.is_none_or(|tree| tree as usize <= self.lasting) {
                self.keep_trees();
            }
            match tree {
                Some(tree) => self.caches.constants.insert((expr, tree), value.clone()),
                None => self.caches.lasting.insert(expr, value.clone()),
            };
        }))
    }
}

fn is_cheap_or_relative(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Step { from, .. } => from.start().kind == ExprKind::Context,
        ExprKind::Residual(residual) => matches!(
            residual.form,
            Form::Variable(_) | Form::Literal(_) | Form::ContextItem | Form::Planned { .. }
        ),
        ExprKind::Context
        | ExprKind::Root
        | ExprKind::Boolean(_)
        | ExprKind::Number(_)
        | ExprKind::Position
        | ExprKind::Last => true,
        ExprKind::String(text) => text.len() < 24,
        _ => false,
    }
}
