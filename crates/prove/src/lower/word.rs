//! The data word of a document.
//!
//! The root and each element have a letter before their attributes and children and one after, which
//! has the string value. Every other node is one letter.

use super::alphabet::{Alphabet, LetterPart};
use crate::unfold::{Slot, Test};
use xq_pushdown::rule::LabelId;
use xq_xpath::pattern::Expr;
use xq_xpath::tree::{Node, Tree};

/// The value of a word's first letter. Any but ⊥ would do: `strict` needs two values to start with.
const FIRST_VALUE: &str = "document";

impl LetterPart {
    pub(super) fn value(self, tree: &Tree, node: Node) -> Option<&str> {
        match self {
            Self::Open => (node == Node::ROOT).then_some(FIRST_VALUE),
            _ => Some(tree.string_value(node)),
        }
    }
}

/// In order.
pub(super) fn letters(tree: &Tree) -> impl Iterator<Item = (LetterPart, Node)> {
    let (mut nodes, mut open) = (tree.nodes().peekable(), Vec::new());
    std::iter::from_fn(move || {
        let parent = nodes.peek().and_then(|&next| tree.parent(next));
        if let Some(ended) = open.pop_if(|innermost| parent != Some(*innermost)) {
            return Some((LetterPart::Close, ended));
        }
        let node = nodes.next()?;
        let part = LetterPart::of(tree.kind(node))[0];
        open.extend((part == LetterPart::Open).then_some(node));
        Some((part, node))
    })
}

impl Alphabet {
    pub(super) fn label_of(
        &mut self,
        tree: &Tree,
        (part, node): (LetterPart, Node),
        is_marked: bool,
    ) -> LabelId {
        let name = tree.name(node);
        let class = self.class(tree.kind(node), name, &|prefix| {
            tree.document_binding(prefix)
        });
        let passes = |slot, test: &Test| match slot {
            _ if test.plain() == Some(&super::mark()) => is_marked,
            Slot::QualifiedName => test.accepts(name.written) == Some(true),
            Slot::LocalName => test.accepts(name.local) == Some(true),
            Slot::NamespaceUri => test.accepts(name.uri) == Some(true),
            _ => test.accepts(tree.string_value(node)) == Some(true),
        };
        self.refine(part, class, passes)
    }
}

/// Which labels a word has: the names as they are written, or those of a query's RPDA.
#[derive(Default)]
pub struct Labelling {
    alphabet: Option<Alphabet>,
    /// By `LabelId`.
    texts: Vec<String>,
}

impl Labelling {
    pub fn of_query(expr: &Expr) -> Self {
        Self {
            alphabet: Some(Alphabet::new(super::goals(expr))),
            texts: Vec::new(),
        }
    }
}

/// Visits the label and the value of each letter.
pub fn for_each_letter<E>(
    tree: &Tree,
    labelling: &mut Labelling,
    mut visit: impl FnMut(&str, Option<&str>) -> Result<(), E>,
) -> Result<(), E> {
    letters(tree).try_for_each(|(part, node)| {
        let Labelling {
            alphabet: Some(alphabet),
            texts,
        } = labelling
        else {
            return visit(
                &part.label(tree.kind(node), tree.name(node).written),
                part.value(tree, node),
            );
        };
        let label = alphabet.label_of(tree, (part, node), false);
        if texts.len() == label.0 as usize {
            texts.push(alphabet.text(label));
        }
        visit(&texts[label.0 as usize], part.value(tree, node))
    })
}
