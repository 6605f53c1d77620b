//! Follows `xsl:include` and `xsl:import`.
//!
//! The modules that are connected by those make one program, so each is read once however many
//! stylesheets share it, and what is said of it holds in all of them.

use std::path::PathBuf;

use hashbrown::HashMap;
use rayon::prelude::*;
use xq_xpath::pattern::Options;

use super::{Reading, kind};
use crate::markup::{Document, Element};
use crate::program::{Program, Shared};
use crate::{Origin, RuleSet};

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

fn representative(modules: &[Module<'_>], mut index: usize) -> usize {
    while modules[index].link != index {
        index = modules[index].link;
    }
    index
}

/// A set for each stylesheet. It has the expressions of the modules in or below its folder too,
/// unless those are named themselves.
pub(crate) fn read(named: Vec<Named<'_>>) -> Vec<RuleSet> {
    let mut sets: Vec<_> = named.iter().map(|_| RuleSet::default()).collect();
    let modules = load(named, &mut sets);
    let mut programs: Vec<Vec<usize>> = vec![Vec::new(); modules.len()];
    for index in 0..modules.len() {
        programs[representative(&modules, index)].push(index);
    }
    programs.retain(|members| !members.is_empty());
    let programs: Vec<_> = programs
        .par_iter()
        .map(|members| program(&modules, members))
        .collect();
    for program in programs {
        program.report(&mut sets);
    }
    sets
}

fn load<'a>(named: Vec<Named<'a>>, sets: &mut [RuleSet]) -> Vec<Module<'a>> {
    let mut indices: HashMap<Option<PathBuf>, usize> = HashMap::new();
    let mut modules = Vec::new();
    for (index, Named { document, names }) in named.into_iter().enumerate() {
        indices.entry(document.file.path.clone()).or_insert(index);
        modules.push(Module {
            document: Some(document),
            names,
            owner: index,
            link: index,
        });
    }
    let mut next = 0;
    while let Some(&Module { names, owner, .. }) = modules.get(next) {
        let (mut found, mut targets) = (Vec::new(), Vec::new());
        let top = modules[next]
            .document
            .iter()
            .flat_map(|document| Element::root(document).children());
        for element in top
            .filter(|element| matches!(kind(*element), Some("include" | "import" | "use-package")))
        {
            let path = element
                .node
                .get("href")
                .and_then(|href| element.document.beside(href));
            let canonical = path.as_ref().and_then(|path| path.canonicalize().ok());
            if let Some(&known) = indices.get(&canonical).filter(|_| canonical.is_some()) {
                targets.push(known);
                continue;
            }
            let document = path.and_then(|path| Document::load(&path).ok());
            if document.is_none() {
                let warning = element
                    .error("this module cannot be read, so it may apply any template to any tree");
                sets[owner].warnings.push(warning.into_warning());
            }
            let link = modules.len() + found.len();
            indices.insert(canonical, link);
            targets.push(link);
            found.push(Module {
                document,
                names,
                owner,
                link,
            });
        }
        modules.extend(found);
        for target in targets {
            let [first, second] = [next, target].map(|index| representative(&modules, index));
            modules[first.max(second)].link = first.min(second);
        }
        next += 1;
    }
    modules
}

fn program(modules: &[Module<'_>], members: &[usize]) -> Program {
    let mut program = Program::default();
    let path = |index: usize| modules[index].document.as_ref()?.file.path.as_deref();
    for &index in members {
        let Module {
            document,
            names,
            owner,
            ..
        } = &modules[index];
        let Some(document) = document else {
            let unread = program.shared(Shared::Unread);
            program.reach(Origin::UNKNOWN, unread);
            continue;
        };
        let folder = path(*owner).and_then(|path| path.parent());
        let is_reported = index == *owner
            || path(index)
                .zip(folder)
                .is_some_and(|(path, folder)| path.starts_with(folder));
        Reading::new(&mut program, Some(names))
            .module(Element::root(document), is_reported.then_some(*owner));
    }
    program
}
