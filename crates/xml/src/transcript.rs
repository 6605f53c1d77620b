//! All that a reader tells of an input, as text, so that tests and fuzzers can compare two readings.

use std::fmt::Write;
use std::io::{self, Read};

use super::vector::Level;
use super::{
    Error, Handler, Location, NameId, Options, Place, Reader, Source, Tag, Text, Tuning, Wants,
    write,
};

/// Panics unless every vector level, at this size of a read and of a chunk, gives what the careful
/// path gives for the input in one piece. `choosy` varies which parts are wanted.
pub fn assert_levels_agree(bytes: &[u8], options: &Options, size: usize, choosy: Option<usize>) {
    let reading = |reader: &mut Reader, input: &mut dyn Read| {
        let transcript = Transcript {
            detailed: true,
            choosy,
            ..Transcript::default()
        };
        transcribe(reader, input, transcript)
    };
    let expected = reading(
        &mut Reader::at_level(options.clone(), Level::SCALAR),
        &mut &*bytes,
    );
    for level in Level::available() {
        let mut reader = Reader::at_level(options.clone(), level);
        assert_eq!(
            reading(&mut reader, &mut Trickle::new(bytes, size)),
            expected,
            "{level:?}"
        );
        // Again, with the spellings that it has learnt.
        reader.reset();
        assert_eq!(
            reading(&mut reader, &mut &*bytes),
            expected,
            "{level:?} again"
        );
    }
    let mut reader = Reader::new(options.clone());
    reader.read_ahead_with(
        Source::Stream(Box::new(Trickle::new(bytes, size))),
        2,
        Tuning::eager(size.max(8)),
    );
    assert_eq!(
        reading(&mut reader, &mut io::empty()),
        expected,
        "in chunks"
    );
}

/// Panics unless recovery fails only for a limit or for want of an element, changes nothing where strict
/// reading succeeds, and gives elements that read back the same. Gives those, as XML.
pub fn assert_recovers(bytes: &[u8]) -> Vec<String> {
    let options = |recover| Options {
        recover,
        ..Options::default()
    };
    let write = |recover, mut bytes: &[u8]| {
        let (mut reader, mut writer) = (Reader::new(options(recover)), Writer::default());
        while reader.pump(&mut bytes, &mut writer)? {}
        Ok::<_, Error>(writer.documents)
    };
    if write(false, bytes).is_ok() {
        let [strict, lenient] = [false, true].map(|recover| {
            let transcript = Transcript {
                detailed: true,
                ..Transcript::default()
            };
            transcribe(&mut Reader::new(options(recover)), &mut &*bytes, transcript)
        });
        assert_eq!(strict, lenient);
    }
    let documents = write(true, bytes).unwrap_or_else(|error| {
        assert!(!error.is_recoverable(), "{}", describe(&error));
        Vec::new()
    });
    let is_1_1 = memchr::memmem::find(bytes, b"1.1").is_some();
    for xml in &documents {
        let declared = match is_1_1 {
            true => format!("<?xml version='1.1'?>{xml}"),
            false => xml.clone(),
        };
        let again = write(false, declared.as_bytes()).expect(xml);
        // These are line ends in XML 1.1 alone.
        assert!(
            again == [xml.as_str()] || is_1_1 && xml.contains(['\u{85}', '\u{2028}']),
            "{xml}"
        );
    }
    documents
}

/// Writes each document element as XML.
#[derive(Default)]
struct Writer {
    documents: Vec<String>,
    xml: String,
    open: Vec<String>,
}

impl Handler for Writer {
    fn start_document(&mut self) -> Wants {
        Wants::ELEMENTS
    }

    fn end_document(&mut self) {
        assert!(self.open.is_empty());
        let xml = std::mem::take(&mut self.xml);
        self.documents.extend((!xml.is_empty()).then_some(xml));
    }

    fn open(&mut self, tag: &Tag<'_>) -> Wants {
        self.xml.extend(["<", tag.name().written]);
        for (prefix, uri) in tag.declarations() {
            write::write_declaration(prefix, uri, &mut self.xml);
        }
        for attribute in tag.attributes() {
            write::write_attribute(attribute.name().written, attribute.value(), &mut self.xml);
        }
        self.xml.push('>');
        self.open.push(tag.name().written.to_owned());
        Wants::ALL
    }

    fn close(&mut self) {
        self.xml.extend(["</", &self.open.pop().unwrap(), ">"]);
    }

    fn text(&mut self, piece: &Text<'_>) {
        write::write_text(piece.value(), &mut self.xml);
    }

    fn comment(&mut self, text: &str, _: &Place<'_>) {
        write::write_comment(text, &mut self.xml);
    }

    fn instruction(&mut self, target: &str, data: &str, _: &Place<'_>) {
        write::write_instruction(target, data, &mut self.xml);
    }
}

/// Writes the letters down, with the pieces of a text node joined.
#[derive(Default)]
pub(super) struct Transcript {
    pub(super) out: String,
    /// Also writes locations and all else that a letter tells.
    pub(super) detailed: bool,
    /// Varies what is wanted, by the name of the element.
    pub(super) choosy: Option<usize>,
    pub(super) in_text: bool,
    pub(super) names: Vec<String>,
}

impl Transcript {
    fn letter(&mut self, letter: &str, location: impl FnOnce() -> Location) {
        self.in_text = false;
        if self.detailed {
            let Location { line, column } = location();
            write!(self.out, "\n{line}:{column} ").unwrap();
        }
        self.out += letter;
    }

    /// The name with its namespace. Checks that an id always stands for the same.
    fn name(&mut self, id: NameId, name: super::Name<'_>) -> String {
        assert!(name.written.ends_with(name.local));
        let full = match name.uri {
            "" => name.written.to_owned(),
            uri => format!("{{{uri}}}{}", name.written),
        };
        if id != NameId::UNLISTED {
            let index = id.0 as usize;
            self.names
                .resize(self.names.len().max(index + 1), String::new());
            let known = std::mem::replace(&mut self.names[index], full.clone());
            assert!(known.is_empty() || known == full);
        }
        full
    }
}

impl Handler for Transcript {
    fn start_document(&mut self) -> Wants {
        self.choosy
            .map_or(Wants::ALL, |seed| Wants(seed as u8 & 7) | Wants::ELEMENTS)
    }

    fn end_document(&mut self) {
        self.letter(".", Location::default);
    }

    fn open(&mut self, tag: &Tag<'_>) -> Wants {
        let name = self.name(tag.id(), tag.name());
        self.letter(&format!("({name}"), || tag.location());
        for attribute in tag.attributes() {
            let name = self.name(attribute.id(), attribute.name());
            let sign = if attribute.is_id() { "#" } else { "=" };
            self.letter(&format!(" {name}{sign}{}", attribute.value()), || {
                attribute.location()
            });
        }
        self.out.push('|');
        if self.detailed {
            let declared: Vec<_> = tag.declarations().collect();
            let in_force: Vec<_> = tag.namespaces().collect();
            write!(self.out, "{declared:?}{in_force:?}{:?}", tag.verbatim()).unwrap();
        }
        let choices = [7, 1, 0, 3, 1, 2, 5, 7, 0, 6, 1];
        let sum: usize = name.bytes().map(usize::from).sum();
        self.choosy.map_or(Wants::ALL, |seed| {
            Wants(choices[(seed + sum) % choices.len()])
        })
    }

    fn close(&mut self) {
        self.letter(")", Location::default);
    }

    fn text(&mut self, piece: &Text<'_>) {
        let value = piece.value();
        assert!(!value.is_empty());
        assert!(!piece.is_plain() || !value.contains(['<', '>', '&', '\r']));
        if !self.in_text {
            self.letter("", || piece.location());
        }
        self.out += value;
        self.in_text = true;
    }

    fn comment(&mut self, text: &str, place: &Place<'_>) {
        self.letter(&format!("[!{text}]"), || place.location());
    }

    fn instruction(&mut self, target: &str, data: &str, place: &Place<'_>) {
        self.letter(&format!("[?{target} {data}]"), || place.location());
    }
}

/// Gives at most so many bytes a read.
pub struct Trickle(io::Cursor<Vec<u8>>, usize);

impl Trickle {
    pub fn new(bytes: &[u8], size: usize) -> Self {
        Self(io::Cursor::new(bytes.to_vec()), size)
    }
}

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let size = self.1.min(buffer.len());
        self.0.read(&mut buffer[..size])
    }
}

pub(super) fn describe(error: &Error) -> String {
    let Location { line, column } = error.location().unwrap_or_default();
    let help = error.help().map(|help| format!("; {help}"));
    format!("{line}:{column}: {error}{}", help.unwrap_or_default())
}

/// The letters, the warnings and the error, of a reader that is ready for an input.
pub(super) fn transcribe(
    reader: &mut Reader,
    input: &mut dyn Read,
    mut transcript: Transcript,
) -> String {
    let error = loop {
        match reader.pump(input, &mut transcript) {
            Ok(true) => {}
            Ok(false) => break None,
            Err(error) => break Some(error),
        }
    };
    let mut out = transcript.out;
    for warning in reader.take_warnings() {
        write!(out, " warning {}", describe(&warning)).unwrap();
    }
    match (error, transcript.detailed) {
        (Some(error), true) => write!(out, " error {} {:?}", describe(&error), error.snippet()),
        (Some(error), false) => write!(out, " error {}", describe(&error)),
        (None, true) => write!(out, " {} {}", reader.elements_read(), reader.bytes_read()),
        (None, false) => Ok(()),
    }
    .unwrap();
    out
}
