//! Follows `xsl:include` and `xsl:import`, from the named files and to them.
//!
//! The modules that are connected by those make one program, so each is read once however many
//! stylesheets share it, and what is said of it holds in all of them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use hashbrown::HashMap;
use rayon::prelude::*;
use xq_xpath::pattern::Options;

use super::{Reading, kind};
use crate::markup::{Document, Element};
use crate::program::{Program, Shared};
use crate::{Origin, RuleSet, folders_near, has_extension};

/// A stylesheet that is to be linted, with the bindings that the user gives.
pub(crate) struct Named<'a> {
    pub(crate) document: Document,
    pub(crate) names: &'a Options,
}

struct Module<'a> {
    /// `None` if it cannot be read.
    document: Option<Document>,
    names: &'a Options,
    /// The named stylesheet that first led to it.
    owner: usize,
    /// Another module of its program, or itself for one of them: a union-find forest.
    link: usize,
}

#[derive(Default)]
struct Modules<'a> {
    all: Vec<Module<'a>>,
    /// By canonical path.
    indices: HashMap<PathBuf, usize>,
    /// How many have had their inclusions loaded.
    followed: usize,
}

/// A set for each stylesheet. It has the expressions of the modules that it uses in or below its
/// folder too, unless those are named themselves.
pub(crate) fn read(named: Vec<Named<'_>>) -> Vec<RuleSet> {
    let mut sets: Vec<_> = named.iter().map(|_| RuleSet::default()).collect();
    let mut modules = Modules::default();
    for (owner, Named { document, names }) in named.into_iter().enumerate() {
        modules.add(Some(document), names, owner);
    }
    modules.follow(&mut sets);
    let used = modules.all.len();
    modules.add_includers(&mut sets);
    let mut programs = vec![Vec::new(); modules.all.len()];
    for index in 0..modules.all.len() {
        programs[modules.representative(index)].push(index);
    }
    programs.retain(|members| !members.is_empty());
    let programs: Vec<_> = programs
        .par_iter()
        .map(|members| modules.program(members, used))
        .collect();
    for program in programs {
        program.report(&mut sets);
    }
    sets
}

/// The elements that name another module, each with its local file if it has one.
fn inclusions(document: &Document) -> impl Iterator<Item = (Element<'_>, Option<PathBuf>)> {
    let top = Element::root(document).children();
    top.filter(|element| matches!(kind(*element), Some("include" | "import" | "use-package")))
        .map(|element| {
            (
                element,
                element
                    .node
                    .get("href")
                    .and_then(|href| document.beside(href)),
            )
        })
}

impl<'a> Modules<'a> {
    fn add(&mut self, document: Option<Document>, names: &'a Options, owner: usize) -> usize {
        let link = self.all.len();
        if let Some(path) = document
            .as_ref()
            .and_then(|document| document.file.path.clone())
        {
            self.indices.entry(path).or_insert(link);
        }
        self.all.push(Module {
            document,
            names,
            owner,
            link,
        });
        link
    }

    fn index(&self, path: &Path) -> Option<usize> {
        self.indices.get(&path.canonicalize().ok()?).copied()
    }

    fn path(&self, index: usize) -> Option<&Path> {
        self.all[index].document.as_ref()?.file.path.as_deref()
    }

    fn representative(&self, mut index: usize) -> usize {
        while self.all[index].link != index {
            index = self.all[index].link;
        }
        index
    }

    /// Loads all that the modules include.
    fn follow(&mut self, sets: &mut [RuleSet]) {
        while let Some(Module {
            document,
            names,
            owner,
            ..
        }) = self.all.get(self.followed)
        {
            let (names, owner) = (*names, *owner);
            let targets: Vec<_> = document
                .iter()
                .flat_map(inclusions)
                .map(|(element, path)| (element.place(), path))
                .collect();
            for (place, path) in targets {
                let target = path.as_ref().and_then(|path| self.index(path)).unwrap_or_else(|| {
                    let document = path.and_then(|path| Document::load(&path).ok());
                    if document.is_none() {
                        let message = "this module cannot be read, so it may apply any template to any tree";
                        sets[owner].warnings.push(place.error(xq_source::Fault::new(message, place.span)).into_warning());
                    }
                    self.add(document, names, owner)
                });
                let [first, second] =
                    [self.followed, target].map(|index| self.representative(index));
                self.all[first.max(second)].link = first.min(second);
            }
            self.followed += 1;
        }
    }

    /// Loads the stylesheets near the named files that use one of them, since they say what it is given.
    fn add_includers(&mut self, sets: &mut [RuleSet]) {
        let named = self.all[..sets.len()]
            .iter()
            .filter_map(|module| module.document.as_ref());
        let folders: BTreeSet<_> = named
            .flat_map(|document| folders_near(&document.path))
            .collect();
        let entries = folders.iter().flat_map(|folder| {
            let entries = std::fs::read_dir(folder.join("."))
                .into_iter()
                .flatten()
                .flatten();
            entries.map(|entry| folder.join(entry.file_name()))
        });
        let is_other = |path: &PathBuf| {
            (has_extension(path, "xsl") || has_extension(path, "xslt"))
                && path.is_file()
                && self.index(path).is_none_or(|index| index >= sets.len())
        };
        let paths: BTreeSet<_> = entries.filter(is_other).collect();
        let mut others: Vec<_> = paths
            .par_iter()
            .filter_map(|path| Document::load(path).ok())
            .collect();
        let mut used: Vec<_> = (0..sets.len()).collect();
        while let Some(module) = used.pop() {
            let uses = |other: &mut Document| {
                inclusions(other)
                    .any(|(_, path)| path.and_then(|path| self.index(&path)) == Some(module))
            };
            for includer in others.extract_if(.., uses).collect::<Vec<_>>() {
                let Module { names, owner, .. } = self.all[module];
                used.push(
                    self.index(&includer.path)
                        .unwrap_or_else(|| self.add(Some(includer), names, owner)),
                );
            }
        }
        self.follow(sets);
    }

    /// The named files lead to the first `used` modules.
    fn program(&self, members: &[usize], used: usize) -> Program {
        let mut program = Program::default();
        for &index in members {
            let Module {
                document,
                names,
                owner,
                ..
            } = &self.all[index];
            let Some(document) = document else {
                let unread = program.shared(Shared::Unread);
                program.reach(Origin::UNKNOWN, unread);
                continue;
            };
            let folder = self.path(*owner).and_then(Path::parent);
            let is_below = self
                .path(index)
                .zip(folder)
                .is_some_and(|(path, folder)| path.starts_with(folder));
            let is_reported = index == *owner || index < used && is_below;
            Reading::new(&mut program, Some(names))
                .module(Element::root(document), is_reported.then_some(*owner));
        }
        program
    }
}
