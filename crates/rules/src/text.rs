//! The text of an expression, and the way back from each of its bytes to where it is written:
//! through references, normalised white space and the parameters of abstract patterns.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use xq_source::Error;
use xq_source::{Fault, Span};
use xq_xml::Location;

#[derive(Debug)]
pub struct File {
    /// As it is shown.
    pub name: String,
    /// Canonical; `None` for a text that was given directly.
    pub path: Option<PathBuf>,
    /// Decoded, with line feeds as line ends.
    pub text: String,
    line_starts: Vec<usize>,
}

impl File {
    pub fn new(name: String, path: Option<PathBuf>, text: String) -> Arc<Self> {
        let line_starts = [0]
            .into_iter()
            .chain(text.match_indices('\n').map(|(at, _)| at + 1))
            .collect();
        Arc::new(Self {
            name,
            path,
            text,
            line_starts,
        })
    }

    /// A file that is no XML.
    pub(super) fn read(path: &Path) -> Result<Arc<Self>, Error> {
        let name = path.to_string_lossy().into_owned();
        let bytes = std::fs::read(path).map_err(|error| Error::of_file(path, error))?;
        let text =
            xq_xpath::syntax::decode(&bytes).map_err(|cause| Error::new(cause).in_file(&name))?;
        Ok(Self::new(name, path.canonicalize().ok(), text))
    }

    pub fn location(&self, offset: usize) -> Location {
        let line = self.line_starts.partition_point(|&start| start <= offset);
        let before = &self.text[self.line_starts[line - 1]..self.text.floor_char_boundary(offset)];
        Location {
            line: line as u64,
            column: 1 + before.chars().count() as u64,
        }
    }

    pub(super) fn offset(&self, location: Location) -> usize {
        let start = self
            .line_starts
            .get(location.line.saturating_sub(1) as usize)
            .copied()
            .unwrap_or(self.text.len());
        let column = self.text[start..]
            .char_indices()
            .nth(location.column.saturating_sub(1) as usize);
        column.map_or(self.text.len(), |(at, _)| start + at)
    }
}

#[derive(Clone, Debug)]
pub struct Place {
    pub file: Arc<File>,
    pub span: Span,
}

impl Place {
    pub fn error(&self, fault: Fault) -> Error {
        Error::at(
            &self.file.text,
            Fault {
                span: self.span,
                ..fault
            },
        )
        .in_file(&self.file.name)
    }

    /// The same for all readings of one place.
    pub fn key(&self) -> (Option<PathBuf>, Option<usize>, usize) {
        let unnamed = self
            .file
            .path
            .is_none()
            .then_some(Arc::as_ptr(&self.file) as usize);
        (self.file.path.clone(), unnamed, self.span.start)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Text {
    pub text: String,
    /// Each with the offset at which it begins. One as long as its place maps byte by byte.
    pieces: Vec<(usize, Place)>,
}

impl Text {
    pub(super) fn of_file(file: &Arc<File>) -> Self {
        let mut text = Self::default();
        text.push(&file.text, file, Span::new(0, file.text.len()));
        text
    }

    fn push(&mut self, piece: &str, file: &Arc<File>, span: Span) {
        // Most texts are one piece.
        self.pieces
            .reserve_exact(usize::from(self.pieces.is_empty()));
        self.pieces.push((
            self.text.len(),
            Place {
                file: file.clone(),
                span,
            },
        ));
        self.text.push_str(piece);
    }

    /// An attribute's value, given the place of what stands between its quotes.
    pub(super) fn of_attribute(value: &str, written: &Place) -> Self {
        let (mut text, file) = (Self::default(), &written.file);
        let (mut at, end) = (written.span.start, written.span.end);
        while at < end && text.text.len() < value.len() {
            let (raw, rest) = (&file.text[at..end], &value[text.text.len()..]);
            let literal = |raw: &str| raw.find('&').unwrap_or(raw.len());
            let (taken, given) = match raw.strip_prefix('&').and_then(|name| name.split_once(';')) {
                None => (literal(raw).max(1), literal(raw).max(1)),
                Some((name, _))
                    if name.starts_with('#')
                        || ["lt", "gt", "amp", "quot", "apos"].contains(&name) =>
                {
                    (name.len() + 2, 1)
                }
                // An entity reaches up to where the text after it is found again.
                Some((name, after)) => {
                    let next = after[..literal(after)].replace(['\n', '\t'], " ");
                    (
                        name.len() + 2,
                        if next.len() == after.len() {
                            rest.rfind(&next)
                        } else {
                            rest.find(&next)
                        }
                        .unwrap_or(rest.len()),
                    )
                }
            };
            text.push(
                &rest[..rest.ceil_char_boundary(given)],
                file,
                Span::new(at, at + taken),
            );
            at += taken;
        }
        if text.text.len() < value.len() || text.pieces.is_empty() {
            text.push(&value[text.text.len()..], file, written.span);
        }
        text
    }

    /// Adds a part of another text, with its places.
    pub(super) fn append(&mut self, other: &Self, span: Span) {
        for (index, (start, _)) in other.pieces.iter().enumerate() {
            let part = Span::new(span.start.max(*start), span.end.min(other.piece_end(index)));
            if part.start < part.end {
                let place = other.place(part);
                self.push(&other.text[part.start..part.end], &place.file, place.span);
            }
        }
    }

    pub fn is_partly_in(&self, file: &Path) -> bool {
        self.pieces
            .iter()
            .any(|(_, place)| place.file.path.as_deref() == Some(file))
    }

    pub(super) fn is_placed(&self) -> bool {
        !self.pieces.is_empty()
    }

    fn piece_end(&self, index: usize) -> usize {
        self.pieces
            .get(index + 1)
            .map_or(self.text.len(), |(start, _)| *start)
    }

    /// Where the byte at this offset begins and ends in its file.
    fn place_of_byte(&self, offset: usize) -> Place {
        let index = self
            .pieces
            .partition_point(|(start, _)| *start <= offset)
            .saturating_sub(1);
        let (start, place) = &self.pieces[index];
        if self.piece_end(index) - start != place.span.end - place.span.start {
            return place.clone();
        }
        let at = (place.span.start + offset - start).min(place.span.end);
        Place {
            file: place.file.clone(),
            span: Span::new(at, (at + 1).min(place.span.end)),
        }
    }

    /// A span that runs on into another attribute ends with the piece in which it begins.
    pub fn place(&self, span: Span) -> Place {
        let (mut first, last) = (
            self.place_of_byte(span.start),
            self.place_of_byte(span.end.saturating_sub(1).max(span.start)),
        );
        let between = first
            .file
            .text
            .get(first.span.start..last.span.end)
            .filter(|_| Arc::ptr_eq(&first.file, &last.file));
        first.span.end = match between {
            Some(text) if self.pieces.len() == 1 || !text.contains('<') => last.span.end,
            _ => {
                self.pieces[self
                    .pieces
                    .partition_point(|(start, _)| *start <= span.start)
                    .saturating_sub(1)]
                .1
                .span
                .end
            }
        };
        first
    }

    pub fn slice(&self, span: Span) -> &str {
        self.text.get(span.start..span.end).unwrap_or_default()
    }

    pub(super) fn whole(&self) -> Span {
        Span::new(0, self.text.len())
    }

    pub(super) fn error(&self, fault: Fault) -> Error {
        self.place(fault.span).error(fault)
    }
}
