//! Which steps of each path a name passes, worked out once for each name.

use hashbrown::HashMap;

use super::{DirectQuery, NameTests, Steps};
use xq_xml::{Name, NameId};

/// The names that pass the same tests: where their row begins in the table.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct NameClass(u32);

#[derive(Default)]
pub(super) struct NameTable {
    /// By `NameId`.
    classes: Vec<NameClass>,
    /// A row for each class, with a column for each path.
    steps: Vec<Steps>,
    rows: HashMap<Vec<Steps>, NameClass>,
}

impl NameTable {
    /// Of what has no name.
    pub(super) const NO_TEST: NameClass = NameClass(u32::MAX - 1);
    const UNKNOWN: NameClass = NameClass(u32::MAX);

    #[inline(always)]
    pub(super) fn class<'a>(
        &mut self,
        query: &DirectQuery,
        tests: &dyn NameTests,
        id: NameId,
        name: impl FnOnce() -> Name<'a>,
    ) -> NameClass {
        match self.classes.get(id.0 as usize) {
            Some(&class) if class != Self::UNKNOWN => class,
            _ => self.learn(query, tests, id, name()),
        }
    }

    #[inline(always)]
    pub(super) fn steps(&self, class: NameClass, path: usize) -> Steps {
        self.steps
            .get(class.0 as usize + path)
            .copied()
            .unwrap_or(0)
    }

    #[cold]
    #[inline(never)]
    fn learn(
        &mut self,
        query: &DirectQuery,
        tests: &dyn NameTests,
        id: NameId,
        name: Name<'_>,
    ) -> NameClass {
        let row = query.tests.iter().map(|path| {
            let passed = path
                .iter()
                .filter(|(_, test)| tests.takes(test, name.uri, name.local));
            passed.map(|(step, _)| step).sum()
        });
        let class = *self.rows.entry(row.collect()).or_insert_with_key(|row| {
            self.steps.extend(row);
            NameClass((self.steps.len() - row.len()) as u32)
        });
        if id != NameId::UNLISTED {
            let index = id.0 as usize;
            self.classes
                .resize(self.classes.len().max(index + 1), Self::UNKNOWN);
            self.classes[index] = class;
        }
        class
    }
}
