//! The first MiB of a run's input, which is all that hints know of it.

use xq_xml::Reader;

use crate::corpus::Head;
use crate::outline::{Outline, Outliner};

const MOST_BYTES: usize = Head::LONGEST;

/// Each may hold a file open.
const MOST_DOCUMENTS: usize = 64;

/// The distinct values of a path among which a misspelt one is looked for.
const EXAMPLES: usize = 100;

/// The heads of the first inputs.
#[derive(Default)]
pub(crate) struct Sample {
    heads: Vec<Head>,
    bytes: u64,
    /// All of them, also those without a head.
    inputs: usize,
}

impl Sample {
    pub(crate) fn is_full(&self) -> bool {
        self.bytes >= MOST_BYTES as u64 || self.heads.len() == MOST_DOCUMENTS
    }

    pub(crate) fn add(&mut self, head: Head) {
        if !self.is_full() {
            self.bytes += head.length;
            self.heads.push(head);
        }
    }

    pub(crate) fn count_input(&mut self) {
        self.inputs += 1;
    }

    /// Also words how much of the input that is, if it is not all.
    pub(super) fn outline(&self, reading: &xq_xml::Options) -> (Outline, &'static str) {
        let (mut outline, mut room) = (Outline::new(EXAMPLES), MOST_BYTES);
        let mut reader = Reader::new(reading.clone());
        for head in &self.heads {
            let (bytes, mut outliner) = (head.take(room), Outliner::new(EXAMPLES));
            room -= bytes.len();
            let mut rest = &bytes[..];
            reader.reset();
            while reader.pump(&mut rest, &mut outliner).unwrap_or(false) {}
            outline.merge(&outliner.finish());
        }
        let scope = match self.bytes > MOST_BYTES as u64 {
            true => ", going by the first MiB of the input",
            false if self.inputs > self.heads.len() => ", going by the first documents",
            false => "",
        };
        (outline, scope)
    }
}
