//! What is in some documents: each distinct path, with how often it occurs and what its values are like.
//!
//! The paths form a tree, which `outliner` grows in one pass. Its size is limited, and so is all that
//! is kept of a path, so memory does not depend on the input. `records` picks the likely rows of a table.

mod outliner;
mod records;

use std::io::Read;

use hashbrown::HashMap;
use serde::Serialize;
use xq_xml::{Name, Reader};

pub(crate) use outliner::Outliner;

use crate::table::{Datatype, Datatypes};
use crate::{Error, QueryBuilder};

const MOST_PATHS: usize = 10_000;
pub(crate) const EXAMPLES: usize = 3;

/// An index of `Outline::paths`. A parent's is smaller than its children's.
pub(crate) type PathId = usize;

/// Stands for the documents themselves.
pub(crate) const ROOT: PathId = 0;

/// The distinct paths of some documents. [`QueryBuilder::outline`] makes one.
///
/// ```
/// let document = r#"<r><a n="1"/><a n="2"/><a/></r>"#;
/// let outline = xq_rpda::Query::builder().outline(document.as_bytes())?;
/// let last = outline.paths().last().unwrap();
/// assert_eq!((&*last.path, last.count, last.datatype), ("/r/a/@n", 2, Some("integer")));
/// # Ok::<(), xq_rpda::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Outline {
    pub(crate) paths: Vec<Path>,
    /// By parent, whether it is an attribute, local name and namespace.
    index: HashMap<(PathId, bool, Box<str>, Box<str>), PathId>,
    others: u64,
    /// The prefixes that the first document element declares.
    pub(crate) bindings: Vec<(String, String)>,
    most_examples: usize,
    /// The reader's, as text so that an outline can be cloned.
    notes: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Path {
    pub(crate) parent: PathId,
    pub(crate) children: Vec<PathId>,
    pub(crate) is_attribute: bool,
    /// As it was first written.
    written: Box<str>,
    pub(crate) uri: Box<str>,
    pub(crate) count: u64,
    /// How many parents have any, and the fewest and the most that one of those has.
    parents: u64,
    fewest: u64,
    pub(crate) most: u64,
    /// The number of the latest one's parent, and how many that has had. Not yet in the three above.
    run: (u64, u64),
    pub(crate) datatypes: Datatypes,
    pub(crate) examples: Vec<String>,
    /// Whether any value has had no white space around it.
    pub(crate) has_trimmed_value: bool,
}

/// One path of an [`Outline`]. It serialises as a line of `outline --format json`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct PathSummary {
    /// Such as `/a/b/@c`, with names as they were first written.
    pub path: String,
    /// That of its last name.
    pub namespace: Option<String>,
    /// How many nodes have it.
    pub count: u64,
    /// The fewest that one parent has.
    pub least: u64,
    /// The most that one parent has.
    pub most: u64,
    /// `integer`, `decimal`, `boolean`, `date`, `dateTime` or `string`. `None` without text.
    #[serde(rename = "type")]
    pub datatype: Option<&'static str>,
    /// The first three distinct values, trimmed. A long one is cut short, and ends with `…`.
    pub examples: Vec<String>,
}

impl QueryBuilder {
    /// Reads an input to its end, and says what is in it.
    pub fn outline(&self, mut input: impl Read) -> Result<Outline, Error> {
        let (mut reader, mut outliner) = (Reader::new(self.reading()?), Outliner::new(EXAMPLES));
        while reader
            .pump(&mut input, &mut outliner)
            .map_err(xq_xml::Error::into_error)?
        {}
        let notes = reader
            .take_warnings()
            .into_iter()
            .map(|warning| warning.into_error().to_string());
        Ok(Outline {
            notes: notes.collect(),
            ..outliner.finish()
        })
    }
}

impl Path {
    /// `name` or `@name`.
    pub(crate) fn step(&self) -> String {
        [if self.is_attribute { "@" } else { "" }, &self.written].concat()
    }

    /// Empty if it has none.
    pub(crate) fn prefix(&self) -> &str {
        self.written
            .split_once(':')
            .map_or("", |(prefix, _)| prefix)
    }

    pub(crate) fn local(&self) -> &str {
        self.written
            .split_once(':')
            .map_or(&self.written, |(_, local)| local)
    }

    pub(crate) fn type_name(&self) -> Option<&'static str> {
        if self
            .datatypes
            .are_among(&[Datatype::LocalTime, Datatype::Instant])
        {
            return Some("dateTime");
        }
        Some(match self.datatypes.common()? {
            Datatype::Integer => "integer",
            Datatype::Double => "decimal",
            Datatype::Boolean => "boolean",
            Datatype::Date => "date",
            _ => "string",
        })
    }

    fn add_parents(&mut self, parents: u64, fewest: u64, most: u64) {
        if parents > 0 {
            self.fewest = if self.parents == 0 {
                fewest
            } else {
                self.fewest.min(fewest)
            };
            self.most = self.most.max(most);
            self.parents += parents;
        }
    }

    fn end_run(&mut self) {
        let (_, length) = std::mem::take(&mut self.run);
        self.add_parents(length.min(1), length, length);
    }

    fn add_example(&mut self, example: &str, most: usize) {
        if self.examples.len() < most && self.examples.iter().all(|other| other != example) {
            self.examples.push(example.to_owned());
        }
    }
}

impl Outline {
    pub(crate) fn new(most_examples: usize) -> Self {
        Self {
            paths: vec![Path::default()],
            index: HashMap::new(),
            others: 0,
            bindings: Vec::new(),
            most_examples,
            notes: Vec::new(),
        }
    }

    /// As a tree in order of first appearance, with attributes first.
    pub fn paths(&self) -> impl Iterator<Item = PathSummary> {
        self.descendants(ROOT).map(|id| {
            let path = &self.paths[id];
            PathSummary {
                path: self.relative(ROOT, id, Path::step),
                namespace: Some(path.uri.to_string()).filter(|uri| !uri.is_empty()),
                count: path.count,
                least: self.least(id),
                most: path.most,
                datatype: path.type_name(),
                examples: path.examples.clone(),
            }
        })
    }

    /// How many elements and attributes have none of those paths, which are at most 10,000.
    pub fn others(&self) -> u64 {
        self.others
    }

    /// That there are such others, and what was repaired or left out in reading.
    pub fn warnings(&self) -> impl Iterator<Item = Error> {
        let others = self.others;
        let full = format!(
            "there are more than 10,000 distinct paths; the rest have {others} nodes, counted together"
        );
        let notes = self
            .notes
            .iter()
            .cloned()
            .chain((others > 0).then_some(full));
        notes.map(|note| Error::new(note).into_warning())
    }

    /// The others, as one more line of JSON.
    pub(crate) fn others_summary(&self) -> Option<PathSummary> {
        (self.others > 0).then(|| PathSummary {
            path: "(others)".to_owned(),
            namespace: None,
            count: self.others,
            least: 0,
            most: 0,
            datatype: None,
            examples: Vec::new(),
        })
    }

    /// Adds the outline of later documents.
    pub fn merge(&mut self, later: &Self) {
        self.others += later.others;
        self.notes.extend_from_slice(&later.notes);
        self.paths[ROOT].count += later.paths[ROOT].count;
        if self.bindings.is_empty() {
            self.bindings.clone_from(&later.bindings);
        }
        let mut ids = vec![Some(ROOT)];
        for other in &later.paths[1..] {
            let name = Name {
                written: &other.written,
                local: other.local(),
                uri: &other.uri,
            };
            let id =
                ids[other.parent].and_then(|parent| self.child(parent, other.is_attribute, name));
            ids.push(id);
            let Some(path) = id.map(|id| &mut self.paths[id]) else {
                self.others += other.count;
                continue;
            };
            path.count += other.count;
            path.add_parents(other.parents, other.fewest, other.most);
            path.datatypes.merge(other.datatypes);
            path.has_trimmed_value |= other.has_trimmed_value;
            for example in &other.examples {
                path.add_example(example, self.most_examples);
            }
        }
    }

    /// `None` for a new one, once the outline is full.
    fn child(&mut self, parent: PathId, is_attribute: bool, name: Name<'_>) -> Option<PathId> {
        let (key, id) = (
            (parent, is_attribute, name.local.into(), name.uri.into()),
            self.paths.len(),
        );
        if id > MOST_PATHS || self.index.contains_key(&key) {
            return self.index.get(&key).copied();
        }
        self.index.insert(key, id);
        self.paths[parent].children.push(id);
        self.paths.push(Path {
            parent,
            is_attribute,
            written: name.written.into(),
            uri: name.uri.into(),
            ..Path::default()
        });
        Some(id)
    }

    pub(crate) fn least(&self, id: PathId) -> u64 {
        let path = &self.paths[id];
        if path.parents < self.paths[path.parent].count {
            0
        } else {
            path.fewest
        }
    }

    /// Attributes first.
    pub(crate) fn children(&self, id: PathId) -> Vec<PathId> {
        let mut children = self.paths[id].children.clone();
        children.sort_by_key(|&child| !self.paths[child].is_attribute);
        children
    }

    /// Each before its own, and with the attributes.
    pub(crate) fn descendants(&self, id: PathId) -> impl Iterator<Item = PathId> {
        let mut waiting = vec![id];
        std::iter::from_fn(move || {
            let next = waiting.pop()?;
            waiting.extend(self.children(next).into_iter().rev());
            Some(next)
        })
        .skip(1)
    }

    /// Itself and those above it, without the root.
    pub(crate) fn lineage(&self, id: PathId) -> impl Iterator<Item = PathId> {
        std::iter::successors(Some(id), |&id| Some(self.paths[id].parent))
            .take_while(|&id| id != ROOT)
    }

    /// The XPath that leads down from one to the other.
    pub(crate) fn relative(
        &self,
        from: PathId,
        to: PathId,
        step: impl Fn(&Path) -> String,
    ) -> String {
        let ids = self.lineage(to).take_while(|&id| id != from);
        let mut steps: Vec<_> = ids.map(|id| step(&self.paths[id])).collect();
        steps.extend((from == ROOT).then(String::new));
        steps.reverse();
        if steps.is_empty() {
            ".".to_owned()
        } else {
            steps.join("/")
        }
    }
}
