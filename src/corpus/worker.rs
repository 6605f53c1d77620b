//! One thread of a scan: it opens files, takes archives apart, and searches the documents.
//!
//! Small members are gathered into jobs for any thread. A large one is never held whole: it is piped
//! to a thread that has nothing to do, or else searched on the spot.

use std::io::Read;
use std::ops::{ControlFlow, Range};
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use super::content::{Content, MOST_LAYERS, Metered, Peeked, too_deep};
use super::decompress::Decoder;
use super::schedule::{Job, Owner, Schedule, Work};
use super::search::{Document, Searcher};
use super::sequence::{Sequence, Slot};
use super::zipped::Zip;
use super::{Event, Input, Name, Scan, Totals, explain_damage, pipe, tarball};
use crate::Error;
use xq_xml::Source;

/// A job ends with this many bytes or members, so that sharing it costs little beside doing it.
const JOB_BYTES: u64 = 128 << 10;
const JOB_MEMBERS: usize = 128;

const LARGE_MEMBER: u64 = 1 << 20;

pub(super) struct Worker<'s, 'a, 'c> {
    scan: &'a Scan<'a>,
    schedule: &'s Schedule<'a, 'c>,
    sequence: &'a Sequence<'c>,
    searcher: Searcher<'a, 'c>,
}

/// An archive that this thread is dividing into jobs.
struct Archive<'s, 'a, 'c> {
    owner: Owner,
    slot: &'s mut Slot<'a, 'c>,
    /// Of its members.
    depth: usize,
}

/// The members of a tar archive that are to be the next job.
#[derive(Default)]
struct Batch {
    members: Vec<(Name, Range<usize>)>,
    bytes: Vec<u8>,
}

impl<'s, 'a, 'c> Worker<'s, 'a, 'c> {
    pub(super) fn new(
        scan: &'a Scan<'a>,
        schedule: &'s Schedule<'a, 'c>,
        sequence: &'a Sequence<'c>,
    ) -> Self {
        let searcher = Searcher::new(scan, sequence.nowhere());
        Self {
            scan,
            schedule,
            sequence,
            searcher,
        }
    }

    pub(super) fn run(mut self) -> Totals {
        while !self.sequence.is_stopped()
            && let Some(job) = self.schedule.next()
        {
            self.work(job);
        }
        self.searcher.take_totals()
    }

    fn work(
        &mut self,
        Job {
            work,
            mut slot,
            depth,
        }: Job<'a, 'c>,
    ) {
        let slot = &mut slot;
        match work {
            Work::File(found) => {
                match found {
                    Ok(path) => self.file(&path, slot),
                    Err(event) => slot.send(event),
                }
                self.schedule.finish_file();
            }
            Work::Unpacked(members, bytes) => {
                for (name, range) in members {
                    self.member(name, &mut &bytes[range], slot, depth);
                }
            }
            Work::Zipped(mut zip, members) => {
                for (name, index) in members {
                    self.zip_member(&mut zip, name, index, slot, depth);
                }
            }
            Work::Piped(name, mut bytes) => self.member(name, &mut bytes, slot, depth),
        }
    }

    fn file(&mut self, path: &Path, slot: &mut Slot<'a, 'c>) {
        let name = Name::of(path);
        let read =
            Input::open(path, &self.scan.meter).and_then(|input| match input.bytes.content {
                Content::Document => {
                    self.document(name.clone(), path, input, slot);
                    Ok(())
                }
                _ => self.archive(&name, input, slot),
            });
        if let Err(error) = read {
            slot.send(Event::failure(name, error));
        }
    }

    fn document(&mut self, name: Name, path: &Path, mut input: Input, slot: &Slot<'a, 'c>) {
        let is_compressed = input.is_compressed;
        let meter = (!is_compressed).then_some(&self.scan.meter);
        let document = match self.schedule.share() {
            1 => Document::Borrowed(&mut input.bytes),
            threads => Document::Shared(input.into_source(), threads),
        };
        slot.send(match self.searcher.search(name, document, meter, slot) {
            Event::Failed {
                name,
                error,
                written,
            } if is_compressed => Event::Failed {
                name,
                error: explain_damage(error, path),
                written,
            },
            event => event,
        });
    }

    fn archive(&mut self, name: &Name, input: Input, slot: &mut Slot<'a, 'c>) -> Result<(), Error> {
        let content = input.bytes.content;
        let meter = if input.is_compressed {
            Default::default()
        } else {
            self.scan.meter.clone()
        };
        match (content, input.into_source()) {
            (Content::Zip, Source::File(file)) => {
                self.zip(name, &Zip::of_file(file)?, true, slot, 0)
            }
            (_, source) => self.unpack(name, &mut Metered(source, meter), slot, 0, 0),
        }
    }

    fn member(&mut self, name: Name, bytes: &mut dyn Read, slot: &mut Slot<'a, 'c>, depth: usize) {
        if let Err(error) = self.unpack(&name, bytes, slot, depth, 0) {
            slot.send(Event::failure(name, error));
        }
    }

    /// `depth` counts the archives around the bytes, and `layers` the compression within the last.
    fn unpack(
        &mut self,
        name: &Name,
        bytes: &mut dyn Read,
        slot: &mut Slot<'a, 'c>,
        depth: usize,
        layers: usize,
    ) -> Result<(), Error> {
        let mut bytes = Peeked::new(bytes)?;
        match bytes.content {
            Content::Document => {
                let document = Document::Borrowed(&mut bytes);
                slot.send(self.searcher.search(name.clone(), document, None, slot));
                Ok(())
            }
            Content::Compressed(_) if layers == MOST_LAYERS => Err(too_deep("compression is")),
            Content::Compressed(codec) => self.unpack(
                name,
                &mut Decoder::new(codec, bytes)?,
                slot,
                depth,
                layers + 1,
            ),
            _ if depth == MOST_LAYERS => Err(too_deep("archives are")),
            Content::Tar => self.tar(name, &mut bytes, slot, depth),
            Content::Zip => self.zip(name, &Zip::of_stream(&mut bytes)?, false, slot, depth),
        }
    }

    fn tar(
        &mut self,
        name: &Name,
        input: &mut dyn Read,
        slot: &mut Slot<'a, 'c>,
        depth: usize,
    ) -> Result<(), Error> {
        let (mut archive, mut batch) = (self.begin(slot, depth), Batch::default());
        let result = tarball::for_each_member(input, |member| {
            if self.sequence.is_stopped() {
                return ControlFlow::Break(());
            }
            if self.scan.roots.selection.takes_member(member.path) {
                self.tar_member(name.member(member.path), member, &mut archive, &mut batch);
            }
            ControlFlow::Continue(())
        });
        self.catch_up(&mut archive, &mut batch);
        Ok(result?)
    }

    fn tar_member(
        &mut self,
        name: Name,
        member: tarball::Member<'_>,
        archive: &mut Archive<'_, 'a, 'c>,
        batch: &mut Batch,
    ) {
        let Some(bytes) = member.bytes else {
            self.catch_up(archive, batch);
            return archive.slot.send(link_warning(&name));
        };
        if member.size > LARGE_MEMBER {
            self.catch_up(archive, batch);
            return self.large_member(name, bytes, archive.slot, archive.depth);
        }
        let start = batch.bytes.len();
        batch.bytes.resize(start + member.size as usize, 0);
        if let Err(error) = bytes.read_exact(&mut batch.bytes[start..]) {
            self.catch_up(archive, batch);
            return archive.slot.send(Event::failure(name, error.into()));
        }
        batch.members.push((name, start..batch.bytes.len()));
        if batch.bytes.len() as u64 >= JOB_BYTES || batch.members.len() == JOB_MEMBERS {
            let Batch { members, bytes } = std::mem::take(batch);
            self.offer(archive, Work::Unpacked(members, bytes));
        }
    }

    fn large_member(
        &mut self,
        name: Name,
        bytes: &mut dyn Read,
        slot: &mut Slot<'a, 'c>,
        depth: usize,
    ) {
        let (inlet, outlet) = pipe::pipe();
        let job = || Job {
            work: Work::Piped(name.clone(), outlet),
            slot: slot.split(),
            depth,
        };
        if self.schedule.hand_over(job) {
            inlet.feed(bytes);
        } else {
            self.member(name, bytes, slot, depth);
        }
    }

    /// `is_file` says that nothing else has counted the archive's bytes on the meter.
    fn zip(
        &mut self,
        name: &Name,
        zip: &Zip,
        is_file: bool,
        slot: &mut Slot<'a, 'c>,
        depth: usize,
    ) -> Result<(), Error> {
        let (mut archive, mut members, mut size) = (self.begin(slot, depth), Vec::new(), 0);
        let sequence = self.sequence;
        let result = (0..zip.len())
            .take_while(|_| !sequence.is_stopped())
            .try_for_each(|index| {
                let entry = zip.entry(index)?;
                if is_file {
                    self.scan.meter.fetch_add(entry.packed_size, Relaxed);
                }
                if self.scan.roots.selection.takes_member(&entry.path) {
                    members.push((name.member(&entry.path), index));
                    size = entry.size.saturating_add(size);
                }
                if size >= JOB_BYTES || members.len() == JOB_MEMBERS {
                    self.offer(
                        &mut archive,
                        Work::Zipped(zip.clone(), std::mem::take(&mut members)),
                    );
                    size = 0;
                }
                Ok(())
            });
        self.offer(&mut archive, Work::Zipped(zip.clone(), members));
        self.catch_up(&mut archive, &mut Batch::default());
        result.and_then(|()| zip.check_names())
    }

    fn zip_member(
        &mut self,
        zip: &mut Zip,
        name: Name,
        index: usize,
        slot: &mut Slot<'a, 'c>,
        depth: usize,
    ) {
        match zip
            .entry(index)
            .and_then(|entry| Ok((entry, zip.open(index)?)))
        {
            Ok((entry, _)) if entry.is_link => slot.send(link_warning(&name)),
            Ok((entry, mut bytes)) if entry.size > LARGE_MEMBER => {
                self.large_member(name, &mut bytes, slot, depth)
            }
            Ok((_, mut bytes)) => self.member(name, &mut bytes, slot, depth),
            Err(error) => slot.send(Event::failure(name, error)),
        }
    }

    fn begin<'t>(&self, slot: &'t mut Slot<'a, 'c>, depth: usize) -> Archive<'t, 'a, 'c> {
        Archive {
            owner: self.schedule.new_owner(),
            slot,
            depth: depth + 1,
        }
    }

    fn offer(&mut self, archive: &mut Archive<'_, 'a, 'c>, work: Work) {
        let job = Job {
            work,
            slot: archive.slot.split(),
            depth: archive.depth,
        };
        if let Some(oldest) = self.schedule.offer(archive.owner, job) {
            self.work(oldest);
        }
    }

    /// Sees that all the members so far have been started, as must be before a later event is sent.
    fn catch_up(&mut self, archive: &mut Archive<'_, 'a, 'c>, batch: &mut Batch) {
        let Batch { members, bytes } = std::mem::take(batch);
        if !members.is_empty() {
            self.offer(archive, Work::Unpacked(members, bytes));
        }
        while let Some(job) = self.schedule.take_back(archive.owner) {
            self.work(job);
        }
    }
}

/// Also a thread that panics must not leave the others waiting.
impl Drop for Worker<'_, '_, '_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.sequence.stop();
        }
        self.schedule.close();
    }
}

fn link_warning(name: &Name) -> Event {
    Event::warning(
        name,
        Error::new("not following this link within an archive"),
    )
}
