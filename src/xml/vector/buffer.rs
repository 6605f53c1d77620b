//! Bytes whose front part is checked: UTF-8, characters that XML allows, and line feeds as the
//! only line ends. That part is a `str` at no further cost.

/// Why the checked part cannot grow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::xml) enum Flaw {
    NotUtf8(u8),
    Forbidden(char),
}

#[derive(Default)]
pub(in crate::xml) struct Buffer {
    bytes: Vec<u8>,
    /// `bytes[..checked]` is UTF-8.
    checked: usize,
    filled: usize,
    /// The last checked byte was a carriage return, so a line feed after it is dropped.
    after_return: bool,
}

impl Buffer {
    #[inline]
    pub(in crate::xml) fn text(&self) -> &str {
        // SAFETY: `check` alone extends the checked part, by validated bytes, and it is only ever
        // cut at the boundary of a character. Validating again would double the cost.
        unsafe { std::str::from_utf8_unchecked(&self.bytes[..self.checked]) }
    }

    pub(in crate::xml) fn unchecked(&self) -> &[u8] {
        &self.bytes[self.checked..self.filled]
    }

    pub(in crate::xml) fn clear(&mut self) {
        (self.checked, self.filled, self.after_return) = (0, 0, false);
    }

    /// Room after the bytes held, which `commit` adds to them.
    pub(in crate::xml) fn spare(&mut self, length: usize) -> &mut [u8] {
        let end = self.filled + length;
        if self.bytes.len() < end {
            self.bytes.resize(end, 0);
        }
        &mut self.bytes[self.filled..end]
    }

    pub(in crate::xml) fn commit(&mut self, length: usize) {
        self.filled += length;
        assert!(self.filled <= self.bytes.len());
    }

    pub(in crate::xml) fn append(&mut self, bytes: &[u8]) {
        self.spare(bytes.len()).copy_from_slice(bytes);
        self.commit(bytes.len());
    }

    /// Drops the start of the text.
    pub(in crate::xml) fn discard(&mut self, length: usize) {
        assert!(self.text().is_char_boundary(length));
        self.bytes.copy_within(length..self.filled, 0);
        self.checked -= length;
        self.filled -= length;
    }

    /// Takes back the text from an offset on, and the unchecked bytes.
    pub(in crate::xml) fn split_off(&mut self, offset: usize) -> (String, Vec<u8>) {
        let mut text = self.text()[offset..].to_owned();
        if std::mem::take(&mut self.after_return) && text.pop().is_some() {
            text.push('\r');
        }
        let unchecked = self.unchecked().to_vec();
        (self.checked, self.filled) = (offset, offset);
        (text, unchecked)
    }

    /// Extends the text as far as it can. A character that is cut short waits for its rest.
    pub(in crate::xml) fn check(&mut self) -> Option<Flaw> {
        let new = self.unchecked();
        let (mut length, mut flaw) = match simdutf8::compat::from_utf8(new) {
            Ok(_) => (new.len(), None),
            Err(error) => {
                let valid = error.valid_up_to();
                (valid, error.error_len().map(|_| Flaw::NotUtf8(new[valid])))
            }
        };
        if let Some((at, c)) = first_forbidden(&new[..length]) {
            (length, flaw) = (at, Some(Flaw::Forbidden(c)));
        }
        self.accept(length);
        flaw
    }

    /// Adds this many valid bytes to the text, with their line ends normalised.
    fn accept(&mut self, length: usize) {
        let end = self.checked + length;
        let (mut from, mut to) = (self.checked, self.checked);
        while from < end {
            if std::mem::take(&mut self.after_return) && self.bytes[from] == b'\n' {
                from += 1;
            }
            let next = memchr::memchr(b'\r', &self.bytes[from..end]);
            let run = next.map_or(end - from, |at| at + 1);
            if from != to {
                self.bytes.copy_within(from..from + run, to);
            }
            from += run;
            to += run;
            if next.is_some() {
                self.bytes[to - 1] = b'\n';
                self.after_return = true;
            }
        }
        self.bytes.copy_within(end..self.filled, to);
        self.filled -= end - to;
        self.checked = to;
    }
}

fn first_forbidden(utf8: &[u8]) -> Option<(usize, char)> {
    utf8.iter().enumerate().find_map(|(at, &byte)| match byte {
        b'\t' | b'\n' | b'\r' => None,
        ..b' ' => Some((at, char::from(byte))),
        0xEF => match utf8[at + 1..] {
            [0xBF, 0xBE, ..] => Some((at, '\u{FFFE}')),
            [0xBF, 0xBF, ..] => Some((at, '\u{FFFF}')),
            _ => None,
        },
        _ => None,
    })
}
