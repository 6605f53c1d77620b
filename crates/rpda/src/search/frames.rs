//! Pushing and popping. A push renames the values in sight, so that all pushes of one equality type
//! share their summaries; the frame keeps the old names, to rename the exits back.

use super::Machine;
use super::configuration::{Control, Depth, Name, Names, Origin, index_in};
use super::steps::Configurations;
use crate::rule::Place;

/// With it go the outer names of the inner frame's `Buried` values, and then of its `Given` ones.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Frame {
    cell: Name,
    depth: Depth,
    inner_buried: usize,
}

/// The ways to come back to a frame: each value that was guessed above it is new, or is one of the
/// buried values that were out of sight there, no two the same.
pub(super) struct Identifications {
    control: Control,
    names: Names,
    guessed: Names,
    hidden: Names,
    /// For each guessed value: 0, or one more than the index of a hidden one. `None` after the last.
    choices: Option<Vec<usize>>,
}

impl<M: Machine> Configurations<'_, M> {
    /// The numbers of the frame that holds the cell, and of the configuration above it.
    pub(super) fn enter(
        &mut self,
        mut control: Control,
        names: &mut [Name],
        cell: Name,
    ) -> (u32, u32) {
        self.drop_dead(control, names);
        let cell = if self.machine.tests_buried_cells() {
            cell
        } else {
            Name::DEAD
        };
        let (mut buried, mut given) = (Names::new(), Names::new());
        for name in names.iter_mut() {
            *name = match name.origin() {
                None | Some(Origin::Constant) => *name,
                Some(origin) if origin == Origin::Buried || *name == cell => {
                    Name::new(Origin::Buried, index_in(&mut buried, *name))
                }
                Some(_) => Name::new(Origin::Given, index_in(&mut given, *name)),
            };
        }
        let frame = Frame {
            cell,
            depth: control.depth,
            inner_buried: buried.len(),
        };
        control.depth = Depth {
            buried: buried.len() as u16,
            is_bottom: false,
        };
        buried.extend(given);
        (
            self.frames.number(frame, &buried),
            self.store.number(control, names),
        )
    }

    pub(super) fn identifications(&self, frame: u32, exit: u32) -> Identifications {
        let ((frame, outer), (mut control, inner)) = (self.frames.get(frame), self.store.get(exit));
        control.depth = frame.depth;
        let mut guessed = Names::new();
        let outside = |&name: &Name| match name.origin() {
            None | Some(Origin::Constant) => name,
            Some(Origin::Buried) => outer[name.index()],
            Some(Origin::Given) => outer[frame.inner_buried + name.index()],
            Some(Origin::Guessed) => {
                // Beyond the names that the outer frame has guessed.
                let apart = Name::new(Origin::Guessed, inner.len() + name.index());
                index_in(&mut guessed, apart);
                apart
            }
        };
        let mut names: Names = inner.iter().map(outside).collect();
        let mut hidden: Names = (0..frame.depth.buried.into())
            .map(|index| Name::new(Origin::Buried, index))
            .collect();
        if self.machine.is_live(control.state, Place::Top) {
            names[0] = frame.cell;
            if frame.cell.origin() != Some(Origin::Constant) {
                index_in(&mut hidden, frame.cell);
            }
        }
        hidden.retain(|name| !outer.contains(name));
        let choices = Some(if hidden.is_empty() {
            Vec::new()
        } else {
            vec![0; guessed.len()]
        });
        Identifications {
            control,
            names,
            guessed,
            hidden,
            choices,
        }
    }
}

impl Identifications {
    pub(super) fn has_choices(&self) -> bool {
        !self.guessed.is_empty() && !self.hidden.is_empty()
    }
}

impl Iterator for Identifications {
    type Item = (Control, Names);

    fn next(&mut self) -> Option<Self::Item> {
        let mut choices = self.choices.take()?;
        let mut names = self.names.clone();
        for (guessed, choice) in self
            .guessed
            .iter()
            .zip(&choices)
            .filter(|(_, choice)| **choice > 0)
        {
            names
                .iter_mut()
                .filter(|name| *name == guessed)
                .for_each(|name| *name = self.hidden[choice - 1]);
        }
        for index in (0..choices.len()).rev() {
            let after = std::mem::take(&mut choices[index]);
            if let Some(free) =
                (after + 1..=self.hidden.len()).find(|choice| !choices.contains(choice))
            {
                choices[index] = free;
                self.choices = Some(choices);
                break;
            }
        }
        Some((self.control, names))
    }
}
