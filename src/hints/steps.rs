//! What a step that finds nothing was meant to be.

use xq_source::Fault;
use xq_xpath::pattern::{Axis, NamespaceTest, NodeKind, Step};
use xq_xpath::syntax::nearest;

use super::walk::{OutlineWalk, Paths};
use super::{Cause, Hint};
use crate::outline::{Path, ROOT};

/// Shorter names are all near each other, and so only their case is compared.
const SHORTEST_MISSPELT: usize = 4;

/// The names that are listed where none is near.
const LISTED: usize = 12;

impl OutlineWalk<'_> {
    pub(super) fn missing(&self, from: &Paths, step: &Step) -> Option<Hint> {
        let (local, written) = (step.test.local.as_deref()?, self.text(step.span));
        let is_attribute = step.test.kind == Some(NodeKind::Attribute);
        let there: Vec<_> = (self.along(from, step.axis)?.into_iter())
            .filter(|&id| id != ROOT)
            .map(|id| &self.outline.paths[id])
            .collect();
        let is_top = step.axis == Axis::Child && from.len() == 1 && from.contains(&ROOT);
        let place = match from.first() {
            _ if is_top => " at the top".to_owned(),
            Some(&ROOT) => String::new(),
            Some(&id) if from.len() == 1 && matches!(step.axis, Axis::Child | Axis::Attribute) => {
                format!(" in {}", self.outline.relative(ROOT, id, Path::step))
            }
            _ => " there".to_owned(),
        };
        let hint = |cause, help: String| {
            let fault =
                Fault::new(format!("there is no `{written}`{place}"), step.span).with_help(help);
            Some(Hint { fault, cause })
        };
        let mean = |name: &str| hint(Cause::Slip, format!("did you mean `{name}`?"));

        if let Some(path) = there.iter().find(|path| path.local() == local) {
            return hint(Cause::Slip, namespace_mend(path, &step.test.namespace));
        }
        if let Some(path) = there
            .iter()
            .find(|path| path.local().to_lowercase() == local.to_lowercase())
        {
            return mean(&self.spelling(path, step));
        }
        if matches!(step.axis, Axis::Child | Axis::Attribute) {
            let other_axis = if is_attribute {
                Axis::Child
            } else {
                Axis::Attribute
            };
            let mut others = self
                .along(from, other_axis)?
                .into_iter()
                .map(|id| &self.outline.paths[id]);
            if let Some(path) = others.find(|path| path.local() == local) {
                return mean(&path.step());
            }
            let way_down = |is_attribute| self.way_down(from, local, is_attribute);
            if let Some(path) = way_down(is_attribute).or_else(|| way_down(!is_attribute)) {
                return mean(&path);
            }
            let is_itself = |&id: &usize| id != ROOT && self.outline.paths[id].local() == local;
            if !is_attribute && from.iter().all(is_itself) {
                return hint(
                    Cause::Slip,
                    format!("this is a `{written}` already: `.` stands for it"),
                );
            }
        }
        let is_long =
            |name: &&str| name.chars().count().max(local.chars().count()) >= SHORTEST_MISSPELT;
        let near = nearest(local, there.iter().map(|path| path.local()).filter(is_long));
        if let Some(path) = there.iter().find(|path| Some(path.local()) == near) {
            return mean(&self.spelling(path, step));
        }
        let mut seen = hashbrown::HashSet::new();
        let names = there.iter().map(|path| format!("`{}`", path.step()));
        let mut names: Vec<_> = names
            .filter(|name| seen.insert(name.clone()))
            .take(LISTED + 1)
            .collect();
        if let Some(last) = names.get_mut(LISTED) {
            *last = "…".to_owned();
        }
        match &names[..] {
            [] if is_top => None,
            [] => hint(
                Cause::Absence,
                "`xq-rpda outline` shows what there is".to_owned(),
            ),
            _ if is_top => hint(
                Cause::Slip,
                format!("the document element is {}", names.join(" or ")),
            ),
            _ => hint(Cause::Absence, format!("there is {}", names.join(", "))),
        }
    }

    /// For `text()` of elements whose text all lies in their children.
    pub(super) fn missing_text(&self, from: &Paths, step: &Step) -> Option<Hint> {
        let has_text = |&id: &usize| self.outline.paths[id].datatypes.common().is_some();
        if step.axis != Axis::Child || from.iter().any(has_text) {
            return None;
        }
        let holder = self
            .along(from, Axis::Descendant)?
            .into_iter()
            .find(has_text)?;
        let fault = Fault::new("there is no text directly in these elements", step.span).with_help(
            format!(
                "it lies further down, as in `{}`; `.` stands for all the text in an element",
                self.outline.paths[holder].step()
            ),
        );
        Some(Hint {
            fault,
            cause: Cause::Slip,
        })
    }

    /// The path's name, with the step's own prefix if that is right.
    fn spelling(&self, path: &Path, step: &Step) -> String {
        let (written, local) = (
            self.text(step.span),
            step.test.local.as_deref().unwrap_or_default(),
        );
        match written.strip_suffix(local) {
            Some(start) if self.is_in(path, &step.test.namespace) => [start, path.local()].concat(),
            _ => path.step(),
        }
    }

    /// The shortest path from the context to a deeper node of this name.
    fn way_down(&self, from: &Paths, local: &str, is_attribute: bool) -> Option<String> {
        let all = &self.outline.paths;
        let named = (1..all.len())
            .filter(|&id| all[id].local() == local && all[id].is_attribute == is_attribute);
        let ways = named.take(LISTED).filter_map(|id| {
            let above = self.outline.lineage(id).chain([ROOT]).skip(1);
            let (steps, start) = above.enumerate().find(|(_, id)| from.contains(id))?;
            Some((steps, start, id))
        });
        let (_, start, id) = ways.min()?;
        Some(self.outline.relative(start, id, Path::step))
    }
}

/// For a node that has the step's local name, in another namespace.
fn namespace_mend(path: &Path, wanted: &NamespaceTest) -> String {
    let (name, uri) = (path.step(), path.uri.replace(char::is_control, "?"));
    match (path.prefix(), wanted) {
        _ if uri.is_empty() => format!(
            "`{name}` is in no namespace there: leave the namespace out, or add `--ignore-ns`"
        ),
        ("", _) => {
            format!("it is in a default namespace: add `--default-ns '{uri}'`, or `--ignore-ns`")
        }
        (prefix, NamespaceTest::Uri(other)) if !other.is_empty() => {
            format!(
                "`{name}` is in another namespace: add `--ns '{prefix}={uri}'`, or `--ignore-ns`"
            )
        }
        _ => format!("did you mean `{name}`? With `--ignore-ns`, prefixes do not matter"),
    }
}
