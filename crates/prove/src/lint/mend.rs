//! What the writer of a dead step likely meant. A mend is offered only if the prover finds it alive.

use super::paths::{Analysis, At};
use super::vocabulary::{Vocabulary, Word};
use super::wording::{last_test, list, quote};
use xq_source::Span;
use xq_xpath::pattern::{Axis, Expr, ExprKind, NamespaceTest, NodeKind, NodeTest, Step};
use xq_xpath::syntax::nearest;

/// The most names that are tried in a step's place.
const MOST_TRIED: usize = 6;

/// How alike, by Jaro and Winkler's measure, a name of the same parent must be.
const LEAST_LIKENESS: f64 = 0.88;

/// Whether one name is the other cut short: `b` for a child `bold`, `listID` for `listIdentifier`.
fn is_abbreviation(written: &str, declared: &str, is_near: bool) -> bool {
    let (written, declared) = (written.to_lowercase(), declared.to_lowercase());
    let (short, long) = if written.len() < declared.len() {
        (written, declared)
    } else {
        (declared, written)
    };
    long.starts_with(&short)
        && (is_near && long.len() <= short.len() + 4
            || short.len() >= 8 && 2 * short.len() > long.len())
}

fn go(from: Expr, axis: Axis, test: NodeTest) -> Expr {
    Expr::new(
        ExprKind::Step {
            from: from.into(),
            step: Step {
                axis,
                test,
                predicates: Vec::new(),
                span: Span::default(),
            },
        },
        Span::default(),
    )
}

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

    fn word(&self, word: &Word) -> String {
        self.spelling(&word.test()).unwrap_or_default()
    }

    pub(super) fn mend(&self, from: &Expr, step: &Step, at: &At) -> Option<String> {
        let (vocabulary, before) = (self.judge.vocabulary()?, at.then(from));
        step.test.local.as_ref()?;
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
        let likeness = |word: &Word| match strsim::jaro_winkler(
            &local.to_lowercase(),
            &word.local.to_lowercase(),
        ) {
            _ if same_local => (*word.local == *local).then_some(1.0),
            likeness if nearest(local, [&*word.local]).is_some() && local.len() > 2 => {
                Some(1.0 + likeness)
            }
            likeness
                if !near.is_empty() && likeness >= LEAST_LIKENESS
                    || is_abbreviation(local, &word.local, !near.is_empty()) =>
            {
                Some(likeness)
            }
            _ => None,
        };
        let pool = if near.is_empty() || same_local {
            vocabulary.words().collect()
        } else {
            near.clone()
        };
        let is_attribute = step.test.kind == Some(NodeKind::Attribute);
        let mut words: Vec<_> = pool
            .into_iter()
            .filter(|word| goes_down || !word.is_attribute)
            .filter_map(|word| {
                Some((
                    likeness(word)? - f64::from(word.is_attribute != is_attribute) / 10.0,
                    word,
                ))
            })
            .collect();
        words.sort_by(|left, right| right.0.total_cmp(&left.0));
        let axis = |word: &Word| match (goes_down, word.is_attribute) {
            (true, true) => Axis::Attribute,
            (true, false) => Axis::Child,
            (false, _) => step.axis,
        };
        let (_, word) = words.into_iter().take(MOST_TRIED).find(|(_, word)| {
            !self.is_empty(&go(before.clone(), axis(word), word.test()), at.documents)
        })?;
        let spelling = self.word(word);
        if word.uri.is_empty()
            || spelling.contains(':')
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
        let is_alive =
            |before: Expr| !self.is_empty(&go(before, step.axis, step.test.clone()), at.documents);
        let up = |nodes| go(nodes, Axis::Parent, NodeTest::ANY);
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
            .filter(|parent| is_alive(go(before.clone(), Axis::Child, parent.test())));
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
                    .any(|top| is_alive(go(root(), Axis::Child, top.test()))) =>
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

    /// Where there is no mend, the places at which the schema does allow the name.
    pub(super) fn rightful_places(&self, before: &Expr, step: &Step) -> Option<String> {
        let vocabulary = self
            .judge
            .vocabulary()
            .filter(|_| step.test.local.is_some())?;
        let words = |words: Vec<&Word>| {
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
    pub(super) fn mend_value(&self, condition: &Expr, at: &At) -> Option<String> {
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
            .judge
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
