//! Carries a large member from the thread that unpacks it to the thread that parses it.

use std::io::{self, Read};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

const CHUNK: u64 = 128 << 10;
const CHUNKS_UNDER_WAY: usize = 4;

pub(super) struct Inlet(SyncSender<io::Result<Vec<u8>>>);

pub(super) struct Outlet {
    chunks: Receiver<io::Result<Vec<u8>>>,
    chunk: io::Cursor<Vec<u8>>,
}

pub(super) fn pipe() -> (Inlet, Outlet) {
    let (sender, chunks) = sync_channel(CHUNKS_UNDER_WAY);
    let chunk = io::Cursor::default();
    (Inlet(sender), Outlet { chunks, chunk })
}

impl Inlet {
    /// Passes on the bytes, and any error after them. True if all came, and the other end took them.
    pub(super) fn feed(&self, input: &mut dyn Read) -> bool {
        loop {
            let mut chunk = Vec::with_capacity(CHUNK as usize);
            let result = input.take(CHUNK).read_to_end(&mut chunk);
            let is_wanted = self.0.send(Ok(chunk)).is_ok();
            match result {
                Ok(length) if is_wanted && length as u64 == CHUNK => {}
                Ok(_) => return is_wanted,
                Err(error) => {
                    self.fail(error);
                    return false;
                }
            }
        }
    }

    pub(super) fn fail(&self, error: io::Error) {
        _ = self.0.send(Err(error));
    }
}

impl Read for Outlet {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.chunk.position() == self.chunk.get_ref().len() as u64 {
            match self.chunks.recv() {
                Ok(chunk) => self.chunk = io::Cursor::new(chunk?),
                Err(_) => break,
            }
        }
        self.chunk.read(buffer)
    }
}
