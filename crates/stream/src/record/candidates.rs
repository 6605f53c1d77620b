//! The candidates in document order. They leave at the front when decided and complete; those that
//! fail also leave from the back at once, and from the middle at the next sweep.

use std::collections::VecDeque;
use std::io::Read;

use super::capture::Capture;
use super::log::Log;
use super::packed::{PackedCandidates, Parts};
use super::paths::{Path, Paths};
use super::{Field, Needs, NodeRecord, Pending, Sink};
use crate::tuning::Tuning;
use xq_xpath::pattern::NodeKind;

/// A match with more bytes than this is passed on in pieces, to a sink that takes it so.
const LONG: u64 = 1 << 20;

/// A deeper candidate is never packed, since writing out its path might be wasted work.
const DEEPEST_PACKED: usize = 256;

/// A field counts as shared if one of so many later candidates has it too.
const NEIGHBOURS: usize = 4;

pub(super) struct Candidate<P> {
    pub(super) verdict: P,
    pub(super) fields: Vec<P>,
    pub(super) path: Path,
    pub(super) parts: Parts,
    /// Whether its text or XML is still to come.
    pub(super) open: bool,
}

enum Waiting<P> {
    One(Candidate<P>),
    Many(PackedCandidates<P>),
}

struct Slot<P> {
    /// The number of the first candidate's node.
    node: u64,
    /// No candidate from here on reads the logs of values and of XML before these offsets.
    floors: [u64; 2],
    waiting: Waiting<P>,
}

pub(super) struct Candidates<P> {
    needs: Needs,
    tuning: Tuning,
    slots: VecDeque<Slot<P>>,
    pub(super) paths: Paths,
    pub(super) capture: Capture,
    pub(super) packed: Log,
    runs: usize,
    /// The nodes of candidates that failed while open.
    pub(super) given_up: Vec<u64>,
    next_sweep: usize,
    candidates: u64,
    pub(super) peak: u64,
}

impl<P: Pending> Candidates<P> {
    pub(super) fn new(needs: Needs, tuning: Tuning) -> Self {
        Self {
            needs,
            tuning,
            slots: VecDeque::new(),
            paths: Paths::new(),
            capture: Capture::new(tuning.log_in_memory),
            packed: Log::new(tuning.log_in_memory),
            runs: 0,
            given_up: Vec::new(),
            next_sweep: tuning.unpacked_candidates,
            candidates: 0,
            peak: 0,
        }
    }

    #[inline]
    pub(super) fn push(&mut self, node: u64, floors: [u64; 2], candidate: Candidate<P>) {
        if self.slots.len() >= self.next_sweep {
            self.sweep();
        }
        self.slots.push_back(Slot {
            node,
            floors,
            waiting: Waiting::One(candidate),
        });
        self.candidates += 1;
        self.peak = self.peak.max(self.candidates);
    }

    /// The node has ended, and so have its candidates' ranges.
    #[inline]
    pub(super) fn complete(&mut self, node: u64) {
        let ends = [self.capture.values.end(), self.capture.xml.end()];
        let first = self.slots.partition_point(|slot| slot.node < node);
        for slot in self
            .slots
            .range_mut(first..)
            .take_while(|slot| slot.node == node)
        {
            if let Waiting::One(Candidate {
                parts,
                open: open @ true,
                ..
            }) = &mut slot.waiting
            {
                parts.value.range.end = ends[0];
                if parts.kind != NodeKind::Text {
                    parts.xml.range.end = ends[1];
                }
                *open = false;
            }
        }
    }

    fn has_failed(&self, slot: &Slot<P>) -> bool {
        matches!(&slot.waiting, Waiting::One(candidate) if !self.needs.each && candidate.verdict.verdict() == Some(false))
    }

    fn drop_failed(&mut self, slot: Slot<P>) {
        self.candidates -= 1;
        if matches!(slot.waiting, Waiting::One(Candidate { open: true, .. })) {
            self.given_up.push(slot.node);
        }
    }

    /// Drops the failed candidates at the back, and gives the floors of the first of them.
    #[inline]
    pub(super) fn trim(&mut self) -> Option<(u64, [u64; 2])> {
        let mut trimmed = None;
        while self.slots.back().is_some_and(|slot| self.has_failed(slot)) {
            let slot = self.slots.pop_back()?;
            trimmed = Some((slot.node, slot.floors));
            self.drop_failed(slot);
        }
        trimmed
    }

    pub(super) fn last_node(&self) -> Option<u64> {
        self.slots.back().map(|slot| slot.node)
    }

    #[cold]
    fn sweep(&mut self) {
        let crowded = self
            .slots
            .iter()
            .filter(|slot| !self.has_failed(slot))
            .count()
            > self.tuning.unpacked_candidates / 2;
        let mut unswept = std::mem::take(&mut self.slots);
        while let Some(slot) = unswept.pop_front() {
            if self.has_failed(&slot) {
                self.drop_failed(slot);
            } else if !crowded || slot.may_fail_with_own_field(&unswept) {
                self.slots.push_back(slot);
            } else if let Some(slot) = self.pack(slot) {
                self.slots.push_back(slot);
            }
        }
        self.next_sweep = 2 * self.slots.len() + self.tuning.unpacked_candidates;
    }

    /// Adds the slot's candidate to the run at the back, or gives back the slot.
    fn pack(&mut self, slot: Slot<P>) -> Option<Slot<P>> {
        let Waiting::One(candidate) = &slot.waiting else {
            return Some(slot);
        };
        if candidate.open || candidate.path.depth > DEEPEST_PACKED {
            return Some(slot);
        }
        if !matches!(self.slots.back(), Some(Slot { waiting: Waiting::Many(run), .. }) if run.can_grow(&self.packed))
        {
            self.slots.push_back(Slot {
                node: slot.node,
                floors: slot.floors,
                waiting: Waiting::Many(PackedCandidates::new(
                    &self.packed,
                    self.tuning.shared_answers,
                )),
            });
            self.runs += 1;
        }
        if let Some(Slot {
            waiting: Waiting::Many(run),
            ..
        }) = self.slots.back_mut()
        {
            let path = if self.needs.path {
                self.paths.text(&candidate.path)
            } else {
                ""
            };
            run.push(
                &mut self.packed,
                candidate.verdict.simplified(),
                &candidate.parts,
                path,
                &candidate.fields,
            );
        }
        None
    }

    /// Whether the front may be ready to leave.
    #[inline]
    pub(super) fn may_release(&self) -> bool {
        match self.slots.front() {
            None => false,
            Some(Slot {
                waiting: Waiting::One(candidate),
                ..
            }) => candidate
                .verdict
                .verdict()
                .is_some_and(|selected| !selected || !candidate.open),
            Some(_) => true,
        }
    }

    pub(super) fn release(&mut self, sink: &mut dyn Sink) {
        while self.capture.values.error.is_none()
            && self.capture.xml.error.is_none()
            && self.release_front(sink).is_some()
        {}
    }

    fn release_front(&mut self, sink: &mut dyn Sink) -> Option<()> {
        if self.has_failed(self.slots.front()?) {
            let slot = self.slots.pop_front()?;
            self.drop_failed(slot);
            return Some(());
        }
        let is_spent = match &mut self.slots.front_mut()?.waiting {
            Waiting::One(candidate) => {
                let selected = candidate.verdict.verdict().filter(|_| !candidate.open)?;
                let fields = if selected {
                    candidate.settled_fields()?
                } else {
                    Vec::new()
                };
                let path = if self.needs.path {
                    self.paths.text(&candidate.path)
                } else {
                    ""
                };
                deliver(
                    sink,
                    self.needs,
                    &mut self.capture,
                    &mut candidate.parts,
                    selected,
                    path,
                    &fields,
                )?;
                true
            }
            Waiting::Many(run) => {
                let (selected, mut front) = run.pop_decided(&mut self.packed)?;
                if selected || self.needs.each {
                    deliver(
                        sink,
                        self.needs,
                        &mut self.capture,
                        &mut front.parts,
                        selected,
                        &front.path,
                        &front.fields,
                    )?;
                }
                self.runs -= usize::from(run.candidates == 0);
                run.candidates == 0
            }
        };
        self.candidates -= 1;
        if is_spent {
            self.slots.pop_front();
        }
        Some(())
    }

    /// Lets go of the text that no candidate reads any more.
    #[inline]
    pub(super) fn discard(&mut self) {
        let Capture { values, xml, .. } = &mut self.capture;
        let floors = self
            .slots
            .front()
            .map_or([values.end(), xml.end()], |slot| slot.floors);
        values.discard(floors[0]);
        xml.discard(floors[1]);
        match (self.runs, self.slots.front().map(|slot| &slot.waiting)) {
            (0, _) => self.packed.discard(self.packed.end()),
            (1, Some(Waiting::Many(run))) => self.packed.discard(run.start()),
            _ => {}
        }
    }
}

impl<P: Pending> Slot<P> {
    /// A run would keep such a field to the end, even if the candidate failed.
    fn may_fail_with_own_field(&self, later: &VecDeque<Self>) -> bool {
        let is_own = |field: &P| {
            let mut neighbours = later.iter().take(NEIGHBOURS).flat_map(Self::fields);
            field.verdict().is_none() && !neighbours.any(|other| other.same(field))
        };
        matches!(&self.waiting, Waiting::One(candidate) if candidate.verdict.verdict().is_none())
            && self.fields().iter().any(is_own)
    }

    fn fields(&self) -> &[P] {
        match &self.waiting {
            Waiting::One(candidate) => &candidate.fields,
            Waiting::Many(_) => &[],
        }
    }
}

impl<P: Pending> Candidate<P> {
    fn settled_fields(&self) -> Option<Vec<Field>> {
        self.fields.iter().map(P::field).collect()
    }
}

/// `None` if the temporary file has failed, so that a part would be missing.
fn deliver(
    sink: &mut dyn Sink,
    needs: Needs,
    capture: &mut Capture,
    parts: &mut Parts,
    selected: bool,
    path: &str,
    fields: &[Field],
) -> Option<()> {
    let lengths = [&parts.value, &parts.xml]
        .map(|part| part.head.len() as u64 + part.range.end - part.range.start);
    let record = NodeRecord {
        query: parts.query,
        selected,
        kind: parts.kind,
        location: parts.location,
        path,
        value: "",
        xml: "",
        fields,
    };
    if needs.value != needs.xml && lengths[0].max(lengths[1]) > LONG {
        let (part, log) = if lengths[0] > lengths[1] {
            (&parts.value, &mut capture.values)
        } else {
            (&parts.xml, &mut capture.xml)
        };
        if sink.long_node(
            &record,
            &mut part.head.as_bytes().chain(log.stream(part.range.clone())),
        ) {
            return Some(());
        }
    }
    let value = parts.value.read(&mut capture.values);
    let xml = parts.xml.read(&mut capture.xml);
    if [value.len() as u64, xml.len() as u64] != lengths {
        return None;
    }
    let xml = if needs.xml && matches!(parts.kind, NodeKind::Attribute | NodeKind::Text) {
        value
    } else {
        xml
    };
    let value = if needs.value { value } else { "" };
    sink.node(&NodeRecord {
        value,
        xml,
        ..record
    });
    Some(())
}
