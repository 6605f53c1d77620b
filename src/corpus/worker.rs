//! One thread of a scan: it opens files, takes archives apart, and has the documents searched.
//!
//! Small members are gathered into jobs for any thread. A large one is never held whole: it is piped
//! to a thread that has nothing to do, or else searched on the spot.

use std::io::{self, Read};
use std::ops::{ControlFlow, Range};
use std::path::Path;
use std::sync::Mutex;

use super::archive::{Archive, Member, Zip};
use super::compression::Decoder;
use super::content::{Content, MOST_LAYERS, Peeked, too_deep};
use super::document::Bytes;
use super::schedule::{Job, Owner, Schedule, Work};
use super::selection::Members;
use super::sequence::{Sequence, Slot};
use super::{
    Document, Event, Input, Name, PassedOver, Scan, Sender, damage, explain_damage, lock, pipe,
};
use crate::Error;

/// A job ends with this many bytes or members, so that sharing it costs little beside doing it.
const JOB_BYTES: u64 = 128 << 10;
const JOB_MEMBERS: usize = 128;

const LARGE_MEMBER: u64 = 1 << 20;

/// One of the threads of a scan.
#[derive(Clone, Copy)]
pub(crate) struct Thread<'s, 'a, 'c> {
    pub(super) scan: &'a Scan<'a>,
    pub(super) schedule: &'s Schedule<'a, 'c>,
    pub(super) sequence: &'a Sequence<'c>,
    pub(super) passed_over: &'a Mutex<PassedOver>,
}

impl<'a, 'c> Thread<'_, 'a, 'c> {
    /// A sender to hold until there is a document. Nothing may be sent to it.
    pub(crate) fn sender(self) -> Sender<'a, 'c> {
        self.sequence.nowhere()
    }

    /// `search` may send events, and gives the last: `Event::Read` or `Event::Failed`.
    pub(crate) fn for_each_document(
        self,
        mut search: impl FnMut(Document<'_>, Sender<'a, 'c>) -> Event,
    ) {
        let mut worker = Worker {
            thread: self,
            search: &mut search,
        };
        while !self.sequence.is_stopped()
            && let Some(job) = self.schedule.next()
        {
            worker.work(job);
        }
    }

    fn takes(self, members: Members<'_>, path: &[u8], size: u64) -> bool {
        let count =
            |reason| lock(self.passed_over).add_file(reason, &String::from_utf8_lossy(path));
        members.judge(path, size).map_err(count).is_ok()
    }
}

struct Worker<'s, 'a, 'c> {
    thread: Thread<'s, 'a, 'c>,
    search: &'s mut dyn FnMut(Document<'_>, Sender<'a, 'c>) -> Event,
}

/// An archive that this thread is dividing into jobs.
struct Division<'s, 'a, 'c> {
    owner: Owner,
    slot: &'s mut Slot<'a, 'c>,
    /// Of its members.
    depth: usize,
}

/// The members of a tar or 7z archive that are to be the next job.
#[derive(Default)]
struct Batch {
    members: Vec<(Name, Range<usize>)>,
    bytes: Vec<u8>,
}

impl<'a, 'c> Worker<'_, 'a, 'c> {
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
                self.thread.schedule.finish_file();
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
        let (name, meter) = (Name::of(path), &self.thread.scan.meter);
        let threads = self.thread.schedule.share();
        let read = Input::open(path, meter, threads).and_then(|input| {
            let Some(format) = input.archive_format(&name) else {
                self.document(name.clone(), path, input, threads, slot);
                return Ok(());
            };
            self.archive(&name, input.into_archive(format, meter)?, slot, 0)
        });
        if let Err(error) = read {
            slot.send(Event::failure(name, error));
        }
    }

    fn document(
        &mut self,
        name: Name,
        path: &Path,
        mut input: Input,
        threads: usize,
        slot: &Slot<'a, 'c>,
    ) {
        let is_compressed = input.is_compressed;
        let meter = (!is_compressed).then_some(&self.thread.scan.meter);
        let bytes = match threads {
            1 => Bytes::Borrowed(&mut input.bytes),
            _ => Bytes::Shared(input.into_source(), threads),
        };
        let document = Document::new(name, bytes, meter);
        slot.send(match (self.search)(document, slot.sender()) {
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
        match (bytes.content, bytes.archive_format(name, layers > 0)) {
            (Content::Compressed(_), _) if layers == MOST_LAYERS => Err(too_deep("compression is")),
            (Content::Compressed(codec), _) => {
                let mut decoder = Decoder::new(codec, bytes);
                self.unpack(name, &mut decoder, slot, depth, layers + 1)
            }
            (_, Some(_)) if depth == MOST_LAYERS => Err(too_deep("archives are")),
            (_, Some(format)) => {
                self.archive(name, Archive::of_stream(format, bytes)?, slot, depth)
            }
            (_, None) => {
                let document = Document::new(name.clone(), Bytes::Borrowed(&mut bytes), None);
                slot.send((self.search)(document, slot.sender()));
                Ok(())
            }
        }
    }

    fn archive(
        &mut self,
        name: &Name,
        mut archive: Archive<impl Read>,
        slot: &mut Slot<'a, 'c>,
        depth: usize,
    ) -> Result<(), Error> {
        let thread = self.thread;
        let members = thread.scan.roots.selection.members(name);
        let mut takes = |path: &[u8], size| thread.takes(members, path, size);
        let (mut division, mut batch) = (self.begin(slot, depth), Batch::default());
        let result = match &mut archive {
            Archive::Zip(zip) => self.zip(name, zip, &mut takes, &mut division),
            // Past a stop, any member will do to end the visit.
            archive => archive.for_each_member(
                &mut |path, size| thread.sequence.is_stopped() || takes(path, size),
                &mut |member| {
                    if thread.sequence.is_stopped() {
                        return ControlFlow::Break(());
                    }
                    let name = name.member(member.path);
                    self.next_member(name, member, &mut division, &mut batch);
                    ControlFlow::Continue(())
                },
            ),
        };
        self.catch_up(&mut division, &mut batch);
        Ok(result?)
    }

    /// Of an archive that is unpacked in one pass.
    fn next_member(
        &mut self,
        name: Name,
        member: Member<'_>,
        archive: &mut Division<'_, 'a, 'c>,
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
        batch.bytes.reserve(member.size as usize);
        if let Err(error) = bytes.read_to_end(&mut batch.bytes) {
            let arrived = io::Cursor::new(batch.bytes.split_off(start));
            self.catch_up(archive, batch);
            let mut bytes = arrived.chain(Failing(error));
            return self.member(name, &mut bytes, archive.slot, archive.depth);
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
        if self.thread.schedule.hand_over(job) {
            inlet.feed(bytes);
        } else {
            self.member(name, bytes, slot, depth);
        }
    }

    /// Its members are unpacked by whichever thread searches them.
    fn zip(
        &mut self,
        name: &Name,
        zip: &Zip,
        takes: &mut dyn FnMut(&[u8], u64) -> bool,
        archive: &mut Division<'_, 'a, 'c>,
    ) -> io::Result<()> {
        let (mut members, mut size, sequence) = (Vec::new(), 0, self.thread.sequence);
        let result = (0..zip.len())
            .take_while(|_| !sequence.is_stopped())
            .try_for_each(|index| {
                let entry = zip.entry(index)?;
                if !entry.is_folder && takes(&entry.path, entry.size) {
                    members.push((name.member(&entry.path), index));
                    size = entry.size.saturating_add(size);
                }
                if size >= JOB_BYTES || members.len() == JOB_MEMBERS {
                    let members = std::mem::take(&mut members);
                    self.offer(archive, Work::Zipped(zip.clone(), members));
                    size = 0;
                }
                Ok(())
            });
        self.offer(archive, Work::Zipped(zip.clone(), members));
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
            Err(error) => slot.send(Event::failure(name, error.into())),
        }
    }

    fn begin<'t>(&self, slot: &'t mut Slot<'a, 'c>, depth: usize) -> Division<'t, 'a, 'c> {
        Division {
            owner: self.thread.schedule.new_owner(),
            slot,
            depth: depth + 1,
        }
    }

    fn offer(&mut self, archive: &mut Division<'_, 'a, 'c>, work: Work) {
        let job = Job {
            work,
            slot: archive.slot.split(),
            depth: archive.depth,
        };
        if let Some(oldest) = self.thread.schedule.offer(archive.owner, job) {
            self.work(oldest);
        }
    }

    /// Sees that all the members so far have been started, as must be before a later event is sent.
    fn catch_up(&mut self, archive: &mut Division<'_, 'a, 'c>, batch: &mut Batch) {
        let Batch { members, bytes } = std::mem::take(batch);
        if !members.is_empty() {
            self.offer(archive, Work::Unpacked(members, bytes));
        }
        while let Some(job) = self.thread.schedule.take_back(archive.owner) {
            self.work(job);
        }
    }
}

/// Also a thread that panics must not leave the others waiting.
impl Drop for Worker<'_, '_, '_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.thread.sequence.stop();
        }
        self.thread.schedule.close();
    }
}

/// Stands for the rest of a member that could not be read.
struct Failing(io::Error);

impl Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(damage::copy(&self.0))
    }
}

fn link_warning(name: &Name) -> Event {
    Event::warning(
        name,
        Error::new("not following this link within an archive"),
    )
}
