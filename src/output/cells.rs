//! Cells of CSV and TSV. Most have nothing to escape, which is seen a word at a time, and are one copy.

use super::{Format, Layout};

const QUOTED: [u8; 4] = *b",\"\n\r";
const BACKSLASHED: [u8; 4] = *b"\t\\\n\r";
/// A text of more bytes is worth a vector search.
pub(super) const LONG: usize = 96;

/// Writes rows a cell at a time.
#[derive(Clone, Copy)]
pub(super) struct RowWriter {
    is_tsv: bool,
    guards_formulas: bool,
    /// How many cells the row has so far.
    cells: usize,
    is_last_empty: bool,
    /// Whether any cell has been kept from running as a formula.
    pub(super) has_guarded: bool,
}

impl RowWriter {
    pub(super) fn new(layout: &Layout) -> Self {
        Self {
            is_tsv: layout.format == Format::Tsv,
            guards_formulas: layout.guards_formulas,
            cells: 0,
            is_last_empty: false,
            has_guarded: false,
        }
    }

    /// For the rest of a row, of which another writer has written so many cells.
    pub(super) fn after(self, cells: usize) -> Self {
        Self { cells, ..self }
    }

    /// A name is the user's own or an XML name, so it needs no guard.
    pub(super) fn header<'n>(&mut self, out: &mut Vec<u8>, names: impl Iterator<Item = &'n str>) {
        names.for_each(|name| self.raw_cell(out, name));
        self.end(out);
    }

    #[inline(always)]
    pub(super) fn cell(&mut self, out: &mut Vec<u8>, cell: &str) {
        let is_harmless = cell
            .as_bytes()
            .first()
            .is_none_or(u8::is_ascii_alphanumeric);
        if self.guards_formulas && !is_harmless && is_formula(cell) {
            self.has_guarded = true;
            return self.raw_cell(out, &format!("'{cell}"));
        }
        self.raw_cell(out, cell);
    }

    #[inline(always)]
    fn raw_cell(&mut self, out: &mut Vec<u8>, cell: &str) {
        let cell = cell.as_bytes();
        if self.cells > 0 {
            out.push(if self.is_tsv { b'\t' } else { b',' });
        }
        (self.cells, self.is_last_empty) = (self.cells + 1, cell.is_empty());
        match self.is_tsv {
            true if needs_escaping(cell, BACKSLASHED) => with_backslashes(out, cell),
            false if needs_escaping(cell, QUOTED) => quoted(out, cell),
            _ => out.extend_from_slice(cell),
        }
    }

    #[inline]
    pub(super) fn end(&mut self, out: &mut Vec<u8>) {
        // Readers of CSV skip an empty line.
        if std::mem::take(&mut self.cells) == 1 && self.is_last_empty && !self.is_tsv {
            out.extend_from_slice(b"\"\"");
        }
        out.push(b'\n');
    }
}

/// Whether any of the bytes is below `least`, or among the `sought`. It looks at eight at a time, which
/// for a short text is quicker than setting up a vector search. The letter `a` must not be sought.
#[inline(always)]
pub(super) fn has_byte<const N: usize>(bytes: &[u8], least: u8, sought: [u8; N]) -> bool {
    const ONES: u64 = u64::MAX / 0xFF;
    let below = |word: u64, least: u8| word.wrapping_sub(ONES * u64::from(least)) & !word;
    let has = |word: u64| {
        let mut found = below(word, least);
        for byte in sought {
            found |= below(word ^ (ONES * u64::from(byte)), 1);
        }
        found & (ONES << 7) != 0
    };
    if let Some(&last) = bytes.last_chunk() {
        for &word in bytes.as_chunks().0 {
            if has(u64::from_ne_bytes(word)) {
                return true;
            }
        }
        has(u64::from_ne_bytes(last))
    } else if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        has(u64::from(u32::from_ne_bytes(first)) << 32 | u64::from(u32::from_ne_bytes(last)))
    } else if let [first, .., last] | [first @ last] = *bytes {
        has(u64::from_ne_bytes([
            first,
            bytes[bytes.len() / 2],
            last,
            b'a',
            b'a',
            b'a',
            b'a',
            b'a',
        ]))
    } else {
        false
    }
}

#[inline(always)]
fn needs_escaping(cell: &[u8], [one, two, three, rare]: [u8; 4]) -> bool {
    if cell.len() > LONG {
        return memchr::memchr3(one, two, three, cell)
            .or_else(|| memchr::memchr(rare, cell))
            .is_some();
    }
    has_byte(cell, 0, [one, two, three, rare])
}

fn quoted(out: &mut Vec<u8>, cell: &[u8]) {
    out.push(b'"');
    let mut from = 0;
    // Each quote ends one piece and begins the next.
    for quote in memchr::memchr_iter(b'"', cell) {
        out.extend_from_slice(&cell[from..=quote]);
        from = quote;
    }
    out.extend_from_slice(&cell[from..]);
    out.push(b'"');
}

fn with_backslashes(out: &mut Vec<u8>, cell: &[u8]) {
    for block in cell.chunks(16) {
        if !has_byte(block, 0, BACKSLASHED) {
            out.extend_from_slice(block);
            continue;
        }
        for &byte in block {
            match byte {
                b'\t' => out.extend_from_slice(b"\\t"),
                b'\n' => out.extend_from_slice(b"\\n"),
                b'\r' => out.extend_from_slice(b"\\r"),
                b'\\' => out.extend_from_slice(b"\\\\"),
                _ => out.push(byte),
            }
        }
    }
}

/// Whether a spreadsheet would run the cell. It skips leading white space, and a signed number is safe.
fn is_formula(cell: &str) -> bool {
    let trimmed = cell.trim();
    let is_number = || {
        trimmed == "-Infinity"
            || trimmed.bytes().any(|byte| byte.is_ascii_digit()) && trimmed.parse::<f64>().is_ok()
    };
    trimmed.starts_with(['=', '@'])
        || trimmed.starts_with(['+', '-']) && trimmed.len() > 1 && !is_number()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn written(is_tsv: bool, cells: &[String]) -> String {
        let mut writer = RowWriter {
            is_tsv,
            guards_formulas: false,
            cells: 0,
            is_last_empty: false,
            has_guarded: false,
        };
        let mut out = Vec::new();
        cells.iter().for_each(|cell| writer.cell(&mut out, cell));
        writer.end(&mut out);
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn a_special_character_is_escaped_wherever_it_stands() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let character = |rng: &mut fastrand::Rng| {
                *[',', '"', '\n', '\r', '\t', '\\', 'é']
                    .get(rng.usize(..120))
                    .unwrap_or(&'a')
            };
            let cells: Vec<String> = (0..rng.u8(2..4))
                .map(|_| {
                    (0..rng.u8(..130) >> rng.u8(..5))
                        .map(|_| character(&mut rng))
                        .collect()
                })
                .collect();
            let csv = cells
                .iter()
                .map(|cell| match cell.contains([',', '"', '\n', '\r']) {
                    true => format!("\"{}\"", cell.replace('"', "\"\"")),
                    false => cell.clone(),
                });
            assert_eq!(
                written(false, &cells),
                csv.collect::<Vec<_>>().join(",") + "\n"
            );
            let escapes = [("\\", "\\\\"), ("\t", "\\t"), ("\n", "\\n"), ("\r", "\\r")];
            let tsv = cells.iter().map(|cell| {
                escapes
                    .iter()
                    .fold(cell.clone(), |cell, (old, new)| cell.replace(old, new))
            });
            assert_eq!(
                written(true, &cells),
                tsv.collect::<Vec<_>>().join("\t") + "\n"
            );
        }
    }

    #[test]
    fn a_row_of_one_empty_cell_is_no_empty_line_of_csv() {
        assert_eq!(written(false, &[String::new()]), "\"\"\n");
        assert_eq!(written(false, &[String::new(), String::new()]), ",\n");
    }

    #[test]
    fn signed_numbers_are_no_formulas() {
        assert!(
            !["-1", "+1.5e3", "-", "-Infinity"]
                .into_iter()
                .any(is_formula)
        );
        assert!(["-1+1", " =a", "@a", "-inf"].into_iter().all(is_formula));
    }
}
