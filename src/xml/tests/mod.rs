//! Every way to read an input must give what the careful path gives for it in one piece.

mod cases;
mod generate;
mod properties;
mod scale;
mod views;

use std::fmt::Write;
use std::io::{self, Read};

use super::vector::Level;
use super::{Error, Handler, Location, NameId, Options, Place, Reader, Source, Tag, Text, Wants};

/// Writes the letters down, with the pieces of a text node joined.
#[derive(Default)]
struct Transcript {
    out: String,
    /// Also writes locations and all else that a letter tells.
    detailed: bool,
    /// Varies what is wanted, by the name of the element.
    choosy: Option<usize>,
    in_text: bool,
    names: Vec<String>,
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
struct Trickle(io::Cursor<Vec<u8>>, usize);

impl Trickle {
    fn new(bytes: &[u8], size: usize) -> Self {
        Self(io::Cursor::new(bytes.to_vec()), size)
    }
}

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let size = self.1.min(buffer.len());
        self.0.read(&mut buffer[..size])
    }
}

fn describe(error: &Error) -> String {
    let Location { line, column } = error.location().unwrap_or_default();
    let help = error.help().map(|help| format!("; {help}"));
    format!("{line}:{column}: {error}{}", help.unwrap_or_default())
}

/// The letters, the warnings and the error, of a reader that is ready for an input.
fn transcribe(reader: &mut Reader, input: &mut dyn Read, mut transcript: Transcript) -> String {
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

fn read(options: Options, bytes: &[u8]) -> String {
    transcribe(
        &mut Reader::new(options),
        &mut &*bytes,
        Transcript::default(),
    )
}

fn multiple() -> Options {
    Options {
        multiple: true,
        ..Options::default()
    }
}
