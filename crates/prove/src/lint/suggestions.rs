//! What the writer of a dead step likely meant. A correction is offered only if the prover finds it alive.

use super::data_model::last_test;
use super::paths::{Analysis, At};
use super::vocabulary::{DeclaredName, Vocabulary};
use super::wording::{list, quote};
use xq_rules::bare_step;
use xq_source::Span;
use xq_xpath::pattern::{Axis, Expr, ExprKind, NamespaceTest, NodeKind, NodeTest, Step};
use xq_xpath::syntax::nearest;

/// The most names that are tried in a step's place.
const MOST_TRIED: usize = 6;

/// The functions and node tests that are written without their brackets by mistake.
const WITHOUT_ARGUMENTS: [&str; 7] = [
    "true", "false", "position", "last", "current", "text", "node",
];

impl Analysis<'_> {
    /// A name as the user would write it here.
    pub(super) fn spelling(&self, test: &NodeTest) -> Option<String> {
        let prefix = match &test.namespace {
            NamespaceTest::Uri(uri) if **uri == *xq_xpath::pattern::XML_NAMESPACE => Some("xml"),
            NamespaceTest::Uri(uri) => self
                .expression
                .prefixes
                .iter()
                .find(|(_, bound)| ***bound == **uri)
                .map(|(prefix, _)| &**prefix),
            _ => None,
        };
        let sigil = if test.kind == Some(NodeKind::Attribute) {
            "@"
        } else {
            ""
        };
        Some(format!(
            "{sigil}{}{}",
            prefix.map_or_else(String::new, |prefix| format!("{prefix}:")),
            test.local.as_ref()?
        ))
    }

    fn word(&self, word: &DeclaredName) -> String {
        self.spelling(&word.test()).unwrap_or_default()
    }

    pub(super) fn suggest(&self, from: &Expr, step: &Step, at: &At) -> Option<String> {
        let (vocabulary, before) = (self.provers.vocabulary()?, at.then(from));
        step.test.local.as_ref()?;
        let written = self.expression.text.slice(step.span);
        if WITHOUT_ARGUMENTS.contains(&written) && !vocabulary.has(&step.test) {
            return Some(format!("did you mean `{written}()`?"));
        }
        self.other_name(vocabulary, &before, step, at, true)
            .or_else(|| self.other_route(vocabulary, from, step, at))
            .or_else(|| {
                self.other_name(vocabulary, &before, step, at, false)
                    .filter(|_| !vocabulary.has(&step.test))
            })
    }

    /// The same local name in another namespace or on the other axis; or else a near spelling.
    fn other_name(
        &self,
        vocabulary: &Vocabulary,
        before: &Expr,
        step: &Step,
        at: &At,
        same_local: bool,
    ) -> Option<String> {
        let (local, goes_down) = (
            step.test.local.as_deref()?,
            matches!(step.axis, Axis::Child | Axis::Attribute),
        );
        let near: Vec<_> = last_test(before)
            .filter(|_| goes_down)
            .map(|parent| vocabulary.inside(&parent).into_iter().collect())
            .unwrap_or_default();
        let is_attribute = step.test.kind == Some(NodeKind::Attribute);
        // A name that differs in spelling must differ in nothing else.
        let is_alike = |word: &&DeclaredName| match same_local {
            true => *word.local == *local,
            false => {
                let is_elsewhere =
                    matches!(&step.test.namespace, NamespaceTest::Uri(uri) if *uri != word.uri);
                word.is_attribute == is_attribute
                    && !is_elsewhere
                    && local.len() > 2
                    && nearest(local, [&*word.local]).is_some()
            }
        };
        let pool = if near.is_empty() || same_local {
            vocabulary.words().collect()
        } else {
            near.clone()
        };
        let mut words: Vec<_> = pool
            .into_iter()
            .filter(|word| goes_down || !word.is_attribute)
            .filter(is_alike)
            .collect();
        words.sort_by_key(|word| {
            (
                strsim::osa_distance(local, &word.local),
                word.is_attribute != is_attribute,
            )
        });
        let axis = |word: &DeclaredName| match (goes_down, word.is_attribute) {
            (true, true) => Axis::Attribute,
            (true, false) => Axis::Child,
            (false, _) => step.axis,
        };
        let word = words.into_iter().take(MOST_TRIED).find(|word| {
            !self.is_empty(
                &bare_step(before.clone(), axis(word), word.test()),
                at.documents,
            )
        })?;
        let spelling = self.word(word);
        if word.uri.is_empty()
            || spelling.contains(':')
            || step.test.namespace == NamespaceTest::Any
            || matches!(&step.test.namespace, NamespaceTest::Uri(uri) if *uri == word.uri)
        {
            return Some(format!("did you mean `{spelling}`?"));
        }
        Some(format!(
            "the schema has `{spelling}` in the namespace {}: bind a prefix to that, and write it before the name",
            word.uri
        ))
    }

    /// The same name, reached by another way.
    fn other_route(
        &self,
        vocabulary: &Vocabulary,
        from: &Expr,
        step: &Step,
        at: &At,
    ) -> Option<String> {
        let (name, before) = (self.expression.text.slice(step.span), at.then(from));
        let is_alive = |before: Expr| {
            !self.is_empty(
                &bare_step(before, step.axis, step.test.clone()),
                at.documents,
            )
        };
        let up = |nodes| bare_step(nodes, Axis::Parent, NodeTest::ANY);
        if !matches!(step.axis, Axis::Child | Axis::Attribute) || !vocabulary.has(&step.test) {
            return None;
        }
        if let ExprKind::Step {
            from: lower,
            step: Step {
                axis: Axis::Parent, ..
            },
        } = &from.kind
            && is_alive(at.then(lower))
        {
            return Some(format!("did you mean {} with one `../` less?", quote(name)));
        }
        let (parents, inside) = (
            vocabulary.parents(&step.test),
            last_test(&before)
                .map(|owner| vocabulary.inside(&owner))
                .unwrap_or_default(),
        );
        let between = parents
            .iter()
            .filter(|parent| inside.contains(*parent))
            .take(MOST_TRIED)
            .filter(|parent| is_alive(bare_step(before.clone(), Axis::Child, parent.test())));
        let routes: Vec<_> = between
            .map(|parent| quote(&format!("{}/{name}", self.word(parent))))
            .collect();
        let is_first = from.kind == ExprKind::Context;
        let root = || Expr::new(ExprKind::Root, Span::default());
        let route = match () {
            () if !routes.is_empty() => {
                return Some(format!("did you mean {}?", list(routes, "or")));
            }
            () if before.kind == ExprKind::Root => "//",
            () if is_first && is_alive(up(before.clone())) => "../",
            () if is_first && is_alive(root()) => "/",
            () if is_first && is_alive(up(up(before.clone()))) => "../../",
            () if is_first
                && vocabulary
                    .tops()
                    .take(MOST_TRIED)
                    .any(|top| is_alive(bare_step(root(), Axis::Child, top.test()))) =>
            {
                "/*/"
            }
            () => return None,
        };
        Some(format!(
            "did you mean {}?",
            quote(&format!("{route}{name}"))
        ))
    }

    /// Where there is no suggestion, the places at which the schema does allow the name.
    pub(super) fn allowed_places(&self, before: &Expr, step: &Step) -> Option<String> {
        let vocabulary = self
            .provers
            .vocabulary()
            .filter(|_| step.test.local.is_some())?;
        let words = |words: Vec<&DeclaredName>| {
            list(
                words
                    .into_iter()
                    .map(|word| format!("`{}`", self.word(word)))
                    .collect(),
                "or",
            )
        };
        let parents = vocabulary.parents(&step.test);
        if before.kind == ExprKind::Root && parents.is_empty() {
            return Some(format!(
                "the document element is {}",
                words(vocabulary.roots.iter().collect())
            ));
        }
        let preposition = if step.axis == Axis::Attribute {
            "on"
        } else {
            "in"
        };
        (!parents.is_empty()).then(|| {
            format!(
                "it may stand {preposition} {}",
                words(parents.into_iter().collect())
            )
        })
    }

    /// For a comparison with a string that the schema does not list, the values that it does.
    pub(super) fn suggest_value(&self, condition: &Expr, at: &At) -> Option<String> {
        let ExprKind::Compare { left, right, .. } = &condition.kind else {
            return None;
        };
        let (((nodes, ExprKind::String(written)), _) | (_, (nodes, ExprKind::String(written)))) =
            ((left, &right.kind), (right, &left.kind))
        else {
            return None;
        };
        if nodes.result() != xq_xpath::value::Type::Nodes {
            return None;
        }
        let values = self
            .provers
            .vocabulary()?
            .values(&last_test(&at.then(nodes))?);
        match nearest(written, values.iter().copied()) {
            _ if values.is_empty() || values.contains(&**written) => None,
            Some(near) if written.len() > 2 => Some(format!("did you mean `'{near}'`?")),
            _ => Some(format!(
                "the schema lists {}",
                list(
                    values
                        .iter()
                        .map(|value| quote(&format!("'{value}'")))
                        .collect(),
                    "and"
                )
            )),
        }
    }
}
